"""A limit as the planes that touch it at its design points, and the checks of that picture.

The first axis of every array is the points of the study's axes. The *far side* of a limit is the one that
the medians are not on.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp
from scipy.stats import qmc

from sweep.analysis.design_point import Reached
from sweep.numerics.status import Status

# Searches from each start for so many steps. It is told the point of the axes that each row belongs to.
Search = Callable[[Int[np.ndarray, " rows"], Float[np.ndarray, "rows starts names"], int], Reached]
ByStart = Float[np.ndarray, "points starts"]
Side = Float[np.ndarray, "points 1"]  # The sign of the margin at the medians.

_MOST_STEPS = 400
_MOST_AXES = 8  # With more random names, the starts lie along so many scattered directions.
_SAME_POINT = 1e-2
_FURTHER_STARTS, _MOST_ROUNDS = 6, 12  # A round follows only if the last one found a new design point.
_INSIDE = 0.98
_LIKELY = 0.1  # A small sample can check a probability as large as this.
_LINES, _LINE_STEPS = 64, 4
# FORM is often a fifth too low or half too high. Past these ratios it is no longer a fair estimate.
LEAST_RATIO, MOST_RATIO = 0.5, 1.35


class Reliability(NamedTuple):
    beta: Float[np.ndarray, " points"]  # Of the nearest design point; negative if the medians violate.
    values: Float[np.ndarray, "points names"]  # There.
    far_side: Float[np.ndarray, " points"]  # Its probability.
    design_points: Int[np.ndarray, " points"]
    curved: Bool[np.ndarray, " points"]
    nearer: Bool[np.ndarray, " points"]  # The limit is passed, or the model fails, nearer than `beta`.
    status: Int[np.ndarray, " points"]


def reliability(search: Search, points: int, names: int) -> Reliability:
    every = np.arange(points)
    medians = search(every, np.zeros((points, 1, names)), 1)
    side = np.where(medians.margin < 0, -1.0, 1.0)
    ends, distances = design_points(search, side, names)
    normals, signed = _planes(ends, side)
    nearest, least = distances.argmin(1), distances.min(1)

    shares = _shares(normals, distances)
    far_side = shares.sum(1)
    behind = np.where(ends.settled & (signed < -1e-9), ndtr(signed), 0).max(1)
    checked = (shares * _curvature(search, normals, distances, side)).sum(1) - behind
    if len(likely := np.flatnonzero(far_side > _LIKELY)):
        drawn = search(likely, np.broadcast_to(spread_normals(512, names), (len(likely), 512, names)), 1)
        sound = drawn.status == Status.OK
        checked[likely] = (sound & (side[likely] * drawn.margin < 0)).sum(1) / np.maximum(sound.sum(1), 1)
    inside, radius = just_inside(search, least, names), _INSIDE * np.nan_to_num(least, posinf=0)[:, None]
    passed = (inside.status != Status.OK) | (side * inside.margin < 0)
    on_the_way = (
        (ends.status == Status.OK) & (side * ends.margin < 0) & (np.linalg.norm(ends.u, axis=-1) < radius)
    )
    status = medians.status[:, 0]
    return Reliability(
        side[:, 0] * least,
        ends.values[every, nearest],
        far_side,
        np.isfinite(distances).sum(1),
        (checked < LEAST_RATIO * far_side) | (checked > MOST_RATIO * far_side),
        (passed.any(1) | on_the_way.any(1)) & (least > 1e-6),
        np.where((status == Status.OK) & np.isinf(least), Status.NOT_CONVERGED, status),
    )


def design_points(search: Search, side: Side, names: int) -> tuple[Reached, ByStart]:
    """The end of every search, and its distance if it is the first to reach a design point."""
    every, starts = np.arange(len(side)), _starts(names)
    ends = search(every, np.broadcast_to(starts, (len(side), *starts.shape)), _MOST_STEPS)
    distances = _distances(ends, _planes(ends, side)[1])
    for _ in range(_MOST_ROUNDS):
        further = search(every, _further_starts(search, ends, distances, side), _MOST_STEPS)
        ends = Reached._make(np.concatenate(pair, 1) for pair in zip(ends, further, strict=True))
        distances = _distances(ends, _planes(ends, side)[1])
        if np.isinf(distances[:, -_FURTHER_STARTS:]).all():
            break
    return ends, distances


def just_inside(search: Search, least: Float[np.ndarray, " points"], names: int) -> Reached:
    """The limit at points all around the medians, a little nearer than `least`."""
    radius = _INSIDE * np.nan_to_num(least, posinf=0)
    return search(np.arange(len(least)), radius[:, None, None] * _directions(128, names), 1)


def _planes(at: Reached, side: Side) -> tuple[Float[np.ndarray, "points starts names"], ByStart]:
    """The normal of each tangent plane, and its distance from the medians."""
    steepness = side * np.linalg.norm(at.slope, axis=-1)
    with np.errstate(all="ignore"):
        normals = np.nan_to_num(-at.slope / steepness[..., None], posinf=0, neginf=0)
        signed = (at.margin - np.vecdot(at.slope, at.u)) / steepness
    return normals, signed


def _distances(ends: Reached, signed: ByStart) -> ByStart:
    """Of each design point, once, or else infinite. A plane that faces the medians ends the far side."""
    return np.where(_distinct(ends.u, ends.settled & ~(signed < -1e-9)), signed, np.inf)


def _further_starts(
    search: Search, ends: Reached, distances: ByStart, side: Side
) -> Float[np.ndarray, "points starts names"]:
    """Where other ways to fail show. Inside a `min` or `max`, one may govern only far from the medians.

    Of many points beyond the nearest design point, they are those with the nearest planes of a new direction.
    """
    known, _ = _planes(ends, side)
    every, least, names = np.arange(len(side)), distances.min(1), known.shape[-1]
    reach = np.where(np.isfinite(least), least, 3.0) + 1.5
    directions = np.vstack([np.eye(names), -np.eye(names), _directions(128, names)])
    around = search(every, reach[:, None, None] * directions, 1)
    normals, signed = _planes(around, side)
    explained = ((normals @ known.mT > 0.9) & np.isfinite(distances)[:, None]).any(2)
    hope = np.where((around.status == Status.OK) & ~explained & (signed > 0), signed, np.inf)
    starts, settled = [], ends.u[every, distances.argmin(1)]
    for _ in range(_FURTHER_STARTS):
        best = hope.argmin(1)
        starts.append(np.where((hope[every, best] < reach + 1)[:, None], around.u[every, best], settled))
        hope[np.vecdot(normals, normals[every, best, None]) > 0.9] = np.inf
    return np.stack(starts, 1)


def spread_normals(count: int, names: int) -> Float[np.ndarray, "count names"]:
    """Evenly spread standard normals in opposite pairs, the same in every run."""
    half = ndtri(qmc.Sobol(names, rng=0).random(count // 2))
    return np.vstack([half, -half])


def _directions(count: int, names: int) -> Float[np.ndarray, "count names"]:
    normals = spread_normals(count, names)
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _starts(names: int) -> Float[np.ndarray, "starts names"]:
    """The medians, a point beside them, and points all around. Only the first can be symmetric."""
    axes = (
        np.vstack([np.eye(names), -np.eye(names)])
        if names <= _MOST_AXES
        else _directions(2 * _MOST_AXES, names)
    )
    starts = np.vstack([np.zeros(names), 2 * axes]) + 0.05 * spread_normals(64, names)[: len(axes) + 1]
    return np.vstack([np.zeros(names), starts])


def _distinct(
    u: Float[np.ndarray, "points starts names"], found: Bool[np.ndarray, "points starts"]
) -> Bool[np.ndarray, "points starts"]:
    """The first search to reach each design point."""
    same = found[:, None] & (np.linalg.norm(u[:, :, None] - u[:, None], axis=-1) < _SAME_POINT)
    # A search from the very medians can stop on a saddle, which the one from beside them then leaves.
    saddle = found[:, 1] & ~same[:, 0, 1:].any(1)
    return found & ~np.tril(same, -1).any(2) & ~(saddle[:, None] & (np.arange(found.shape[1]) == 0))


def _shares(normals: Float[np.ndarray, "points starts names"], distances: ByStart) -> ByStart:
    """The probability beyond each plane, less its share of what is beyond others too."""
    shares, found = ndtr(-distances), np.isfinite(distances)
    draws = spread_normals(512, normals.shape[-1] + 1)
    for start in range(distances.shape[1]):
        several = np.flatnonzero(found[:, start] & (found.sum(1) > 1))
        own = normals[several, start, None]
        depth = -ndtri_exp(log_ndtr(-distances[several, start, None]) + log_ndtr(draws[:, 0]))
        u = draws[:, 1:] + (depth - np.vecdot(draws[:, 1:], own))[..., None] * own
        beyond = u @ normals[several].mT >= distances[several, None]
        shares[several, start] *= (1 / np.maximum(beyond.sum(2), 1)).mean(1)
    return shares


def _curvature(
    search: Search,
    normals: Float[np.ndarray, "points starts names"],
    distances: ByStart,
    side: Side,
) -> ByStart:
    """The probability beyond the limit itself over that beyond each plane, along lines across the plane."""
    ratios = np.ones_like(distances)
    points, starts = np.nonzero(np.isfinite(distances))
    if not len(points):
        return ratios
    normal, plane = normals[points, starts, None], distances[points, starts, None]
    offsets = spread_normals(_LINES, normals.shape[-1])
    offsets = offsets - np.vecdot(offsets, normal)[..., None] * normal
    along = np.repeat(plane, _LINES, 1)
    with np.errstate(all="ignore"):
        for _ in range(_LINE_STEPS):
            at = search(points, offsets + along[..., None] * normal, 1)
            rate = np.vecdot(at.slope, normal)
            usable = (at.status == Status.OK) & (side[points] * rate < 0)
            step = np.where(usable, -at.margin / rate, np.nan)
            along += np.clip(np.nan_to_num(step), -1, 1)
        # A line says nothing against its plane if it finds no crossing, or one that is nearer another plane.
        beyond = (offsets + along[..., None] * normal) @ normals[points].mT - distances[points, None]
        crossing = np.where((abs(step) < 0.1) & (beyond.argmax(2) == starts[:, None]), along, plane)
        ratios[points, starts] = np.exp(log_ndtr(-crossing) - log_ndtr(-plane)).mean(1)
    return ratios
