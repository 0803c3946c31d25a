"""Where the far side of a limit lies, searched for way by way, and the draws that cover it.

The first axis of every array is the points of the study's axes.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.special import log_ndtr, logsumexp

from sweep.analysis.design_point import Reached
from sweep.analysis.planes import design_points, just_inside
from sweep.analysis.searcher import Searcher
from sweep.numerics.status import Status

ByEnd = Float[np.ndarray, "points ends"]
_ON_THE_LIMIT = 1e-2
_LONGEST_LEAD = 10.0
_COVERED = 2.0  # Draws around a lead reach so far.
_SAME_CENTRE = 0.5
_WIDE_SHARE = 1 / 8
_USUAL_DISTANCE = 3.0


class Regions(NamedTuple):
    """The *far side* is the one that the medians are not on."""

    violated: Bool[np.ndarray, " points"]  # At the medians.
    status: Int[np.ndarray, " points"]  # There.
    ends: Reached
    design: ByEnd  # The distance of each design point, once. Infinite for other ends.
    beyond: ByEnd  # That of each end on the far side, settled or not.
    # A search can stop on a kink, or where the model fails. If all of a way's do, each has a *lead*: the
    # point that it would have tried next. Other ends lead to themselves.
    leads: Float[np.ndarray, "points ends names"]
    unsettled: ByEnd  # The distance of each lead in a way with no design point.
    nearer: Bool[np.ndarray, " points"]  # Away from leads, it is passed or fails nearer than any `beyond`.


@np.errstate(all="ignore")
def regions_of(search: Searcher) -> Regions:
    every, names = np.arange(len(search.cases)), len(search.joint.laws)
    medians = search(every, np.zeros((len(every), 1, names)), 1)
    violated, (to_fail, to_hold) = medians.whole[:, 0] < 0, search.ways
    counts = np.where(violated, to_hold, to_fail)
    real = np.arange(counts.max()) < counts[:, None]
    point, way = np.nonzero(real)
    way += to_fail * violated[point]
    ends, design = design_points(
        lambda rows, starts, steps: search(point[rows], starts, steps, way[rows]),
        np.ones((len(point), 1)),
        names,
    )
    sound, unfound = ends.status == Status.OK, np.isinf(design).all(1, keepdims=True)
    passed = (ends.distances - np.vecdot(ends.normals, ends.u[:, :, None])).max(-1) < _ON_THE_LIMIT
    beyond = np.where(sound & passed, np.linalg.norm(ends.u, axis=-1), np.inf)
    onward = -(ends.margin / np.vecdot(ends.slope, ends.slope))[..., None] * ends.slope
    led = sound & unfound & ~passed & (np.linalg.norm(onward, axis=-1) < _LONGEST_LEAD)
    leads = ends.u + np.where(led[..., None], onward, 0)
    unsettled = np.where(led, np.linalg.norm(leads, axis=-1), np.where(unfound, beyond, np.inf))

    row = np.cumsum(real).reshape(real.shape) - 1  # A point with fewer ways than others repeats its last.

    def by_point(array: np.ndarray) -> np.ndarray:
        return array[row].reshape(len(every), -1, *array.shape[2:])

    repeated = np.repeat(~real, design.shape[1], 1)
    design, beyond, unsettled = (np.where(repeated, np.inf, by_point(a)) for a in (design, beyond, unsettled))
    least = beyond.min(1)
    inside = just_inside(search, least, names)
    near_side = (inside.status == Status.OK) & np.where(
        violated[:, None], inside.whole < 0, inside.whole >= 0
    )
    ends, leads = Reached._make(map(by_point, ends)), by_point(leads)
    order = nearest_first(unsettled)
    apart = np.linalg.norm(inside.u[:, :, None] - leads[order][:, None], axis=-1)
    covered = ((apart < _COVERED) & np.isfinite(unsettled[order])[:, None]).any(2)
    nearer = ~(near_side | covered).all(1) & (least > 1e-6)
    return Regions(violated, medians.status[:, 0], ends, design, beyond, leads, unsettled, nearer)


def nearest_first(distances: ByEnd) -> tuple[Int[np.ndarray, "points 1"], Int[np.ndarray, "points kept"]]:
    """An index of the ends, cut short where no point has a finite distance left."""
    kept = max(1, np.isfinite(distances).sum(1).max())
    return np.arange(len(distances))[:, None], np.argsort(distances, 1, kind="stable")[:, :kept]


class Mixture(NamedTuple):
    """Normal distributions to draw from. The last is wide and stands on the medians.

    That one bounds the weights, and meets ways to fail that no search found.
    """

    centres: Float[np.ndarray, "points terms names"]
    widths: Float[np.ndarray, "points terms"]
    shares: Float[np.ndarray, "points terms"]

    @staticmethod
    def around(regions: Regions) -> "Mixture":
        """Saddles and leads are centres too: they lie where planes describe the limit worst."""
        nearest = np.nan_to_num(regions.beyond.min(1, keepdims=True), posinf=0)
        # A lead may lead nowhere, so it never outweighs a point that is known to be on the far side.
        distances = np.minimum(regions.beyond, np.maximum(regions.unsettled, nearest))
        order = nearest_first(distances)
        u, distances = regions.leads[order], distances[order]
        same = np.linalg.norm(u[:, :, None] - u[:, None], axis=-1) < _SAME_CENTRE
        distances = np.where(np.tril(same, -1).any(2), np.inf, distances)
        order = nearest_first(distances)
        u, distances = u[order], distances[order]
        found = np.isfinite(distances[:, :1])
        least = np.where(found, distances[:, :1], _USUAL_DISTANCE)
        # The root of FORM's probability, since that may be several times too low.
        shares = np.exp((log_ndtr(-distances) - log_ndtr(-least)) / 2)
        shares *= (1 - _WIDE_SHARE) / np.maximum(shares.sum(1, keepdims=True), 1)
        return Mixture(
            np.pad(u, ((0, 0), (0, 1), (0, 0))),
            np.hstack([np.ones_like(shares), np.sqrt(1 + least**2 / u.shape[-1])]),
            np.hstack([shares, np.where(found, _WIDE_SHARE, 1.0)]),
        )

    def drawn(
        self, choices: Float[np.ndarray, " draws"], normals: Float[np.ndarray, "draws names"]
    ) -> tuple[Float[np.ndarray, "points draws names"], Float[np.ndarray, "points draws"]]:
        """The draws, and the logarithm of each one's weight. `choices`, from 0 to 1, pick their terms."""
        centres, widths, shares = self
        term = np.arange(len(shares))[:, None], (choices[:, None] > shares.cumsum(1)[:, None, :-1]).sum(2)
        u = centres[term] + widths[term][..., None] * normals
        squared = np.vecdot(u, u)[..., None]
        apart = squared - 2 * u @ centres.mT + np.vecdot(centres, centres)[:, None]
        with np.errstate(divide="ignore"):
            heights = np.log(shares) - normals.shape[1] * np.log(widths)
        return u, -logsumexp(heights[:, None] + (squared - apart / widths[:, None] ** 2) / 2, axis=2)
