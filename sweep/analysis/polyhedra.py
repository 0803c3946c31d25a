"""FORM for a joined limit. At each design point, the far side is what lies past all the faces of its way."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.special import ndtr, ndtri

from sweep.analysis.planes import LEAST_RATIO, MOST_RATIO, Reliability, spread_normals
from sweep.analysis.regions import Mixture, nearest_first, regions_of
from sweep.analysis.searcher import Searcher
from sweep.numerics.status import Status

_LINES = 8192
_CHECKS = 2048
_NEGLIGIBLE = 2.0  # So much further out, a plane has under a twentieth of the probability.
_NEARER = 0.1  # An end so much nearer than every design point shows that one is missing.


class _Polyhedra(NamedTuple):
    normals: Float[np.ndarray, "points corners parts names"]
    distances: Float[np.ndarray, "points corners parts"]  # Infinite where a point has fewer corners.

    def holding(self, u: Float[np.ndarray, "points draws names"]) -> Int[np.ndarray, "points draws"]:
        """How many of them each draw is in."""
        corners = zip(self.normals.swapaxes(0, 1), self.distances.swapaxes(0, 1), strict=True)
        return np.sum([(u @ normals.mT >= distances[:, None]).all(2) for normals, distances in corners], 0)

    def share(self, corner: int, axis: Float[np.ndarray, "points 1 names"]) -> Float[np.ndarray, " points"]:
        """The probability of one, less its share of the overlaps. It is exact along lines beside `axis`."""
        draws, normals = spread_normals(_LINES, axis.shape[-1] + 1), self.normals[:, corner]
        offsets = draws[:, :-1] - np.vecdot(draws[:, :-1], axis)[..., None] * axis
        rates = axis @ normals.mT
        rates = np.where(abs(rates) < 1e-12, 1e-12, rates)
        crossings = (self.distances[:, corner, None] - offsets @ normals.mT) / rates
        past_entry = ndtr(-np.where(rates > 0, crossings, -np.inf).max(2))
        past_exit = ndtr(-np.where(rates < 0, crossings, np.inf).min(2))
        inside = np.maximum(past_entry - past_exit, 0)
        depth = np.clip(-ndtri(past_exit + inside * ndtr(draws[:, -1])), -40, 40)
        return (inside / np.maximum(self.holding(offsets + depth[..., None] * axis), 1)).mean(1)


def joined_reliability(search: Searcher) -> Reliability:
    regions = regions_of(search)
    order, ends = nearest_first(regions.design), regions.ends
    found, least = np.isfinite(regions.design[order]), regions.design.min(1)
    polyhedra = _Polyhedra(
        np.where(found[..., None, None], ends.normals[order], 0),
        np.where(found[..., None], ends.distances[order], np.inf),
    )
    slopes = np.where(found[..., None], ends.slope[order], 1)
    axes = -slopes / np.linalg.norm(slopes, axis=-1, keepdims=True)
    far_side = np.sum([polyhedra.share(corner, axes[:, corner, None]) for corner in range(found.shape[1])], 0)
    return Reliability(
        np.where(regions.violated, -least, least),
        ends.values[order][:, 0],
        np.minimum(far_side, 1),
        found.sum(1),
        _is_curved(search, Mixture.around(regions), regions.violated, polyhedra)
        | (regions.unsettled.min(1) < least + _NEGLIGIBLE),
        regions.nearer | (regions.beyond.min(1) < least - _NEARER),
        np.where((regions.status == Status.OK) & np.isinf(least), Status.NOT_CONVERGED, regions.status),
    )


def _is_curved(
    search: Searcher, mixture: Mixture, violated: Bool[np.ndarray, " points"], polyhedra: _Polyhedra
) -> Bool[np.ndarray, " points"]:
    """One sample weighs both the limit and its polyhedra, so chance plays a part only where they differ."""
    draws = spread_normals(_CHECKS, len(search.joint.laws) + 1)
    u, weights = mixture.drawn(ndtr(draws[:, 0]), draws[:, 1:])
    at, expected = search(np.arange(len(u)), u, 1), polyhedra.holding(u) > 0
    sound = (at.status == Status.OK) & ~np.isnan(at.whole)
    passed = np.where(sound, (at.whole < 0) != violated[:, None], expected)
    actual, of_planes = (
        np.exp(weights, out=np.zeros_like(weights), where=w).sum(1) for w in (passed, expected)
    )
    return (actual < LEAST_RATIO * of_planes) | (actual > MOST_RATIO * of_planes) | ~expected.any(1)
