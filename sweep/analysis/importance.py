"""Importance sampling: draws around every design point, each weighted by how much rarer it really is.

These draws are its own. They enter no table but `statistics`, and no other statistic.
"""

from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.special import logsumexp, ndtri

from sweep.analysis.findings import Findings
from sweep.analysis.regions import Mixture, Regions, regions_of
from sweep.analysis.searcher import NEARER, Searcher, doubts_of, searchers
from sweep.analysis.sobol import Z_95
from sweep.case.keys import Key, Role
from sweep.compute.solver import solver_for
from sweep.compute.stream import solved
from sweep.description import NUMBER
from sweep.grid.designs import Design
from sweep.grid.recipes import TABLE_SIZE, on_host
from sweep.numerics.status import STATUS_WORDS, Status
from sweep.study.check import Study

ByPoint = Float[np.ndarray, " points"]
_FEWEST = 50  # Draws of equal weight. The variance of fewer is itself too uncertain.
_NOTICEABLE = 0.01
_FEW = "is passed by too few draws of like weight", "Do not rely on its interval; raise `count`."
_FAILED = (
    "has no value where the model fails, which is over a hundredth as likely as passing it",
    "`value` leaves them out. Where a failed case is a failure of the structure, use `high` of `violated`.",
)


class _Sum(NamedTuple):
    """The logarithms of the summed weights of some draws, and of their summed squares."""

    weights: ByPoint
    squares: ByPoint

    def plus(
        self, weights: Float[np.ndarray, "points draws"], counted: Bool[np.ndarray, "points draws"]
    ) -> "_Sum":
        own = np.where(counted, weights, -np.inf)
        return _Sum(np.logaddexp(self[0], logsumexp(own, 1)), np.logaddexp(self[1], logsumexp(2 * own, 1)))

    @property
    def worth(self) -> ByPoint:
        """How many draws of equal weight would tell as much (Kish's effective size)."""
        return np.nan_to_num(np.exp(2 * self.weights - self.squares))

    def estimate(self, count: int) -> tuple[ByPoint, ByPoint, ByPoint]:
        """The probability and its interval, which is even in the logarithm, as the errors are skewed."""
        value = np.exp(self.weights) / count
        factor = np.exp(Z_95 * np.sqrt(np.maximum(1 / np.maximum(self.worth, 1) - 1 / count, 0)))
        return np.minimum(value, 1), np.minimum(value / factor, 1), np.minimum(value * factor, 1)


@np.errstate(all="ignore")
def add_importance(findings: Findings, study: Study, number: int, device: jax.Device) -> None:
    """Of the limit that is probe `number`."""
    probe, count = study.questions.probes[number], study.settings["sample"]["count"]
    flagged: dict[tuple[str, str], list[int]] = {_FEW: [], NEARER: [], _FAILED: []}
    for search in searchers(study, probe, device, by_ways=True):
        regions = regions_of(search)
        far, lost, either = [_Sum(*np.full((2, len(search.cases)), -np.inf))] * 3
        failed = np.zeros_like(search.cases)
        for weights, margins in _draws(study, number, search, regions):
            fails, holds = np.isnan(margins), margins >= 0 if probe.holds_at_zero else margins > 0
            passes = ~fails & (holds == regions.violated[:, None])
            far, lost = far.plus(weights, passes), lost.plus(weights, fails)
            either, failed = either.plus(weights, passes | fails), failed + fails.sum(1)
        (passing, low, _), failing = far.estimate(count), lost.estimate(count)[0]
        high = either.estimate(count)[2]
        far_side = np.stack([np.minimum(passing / (1 - failing), high), low, high])
        started = regions.status == Status.OK
        status = np.where(started & (far.worth == 0), Status.NOT_CONVERGED, regions.status)
        few, nearer = ((status == Status.OK) & flags for flags in (far.worth < _FEWEST, regions.nearer))
        for doubt, flags in ((_FEW, few), (NEARER, nearer), (_FAILED, failing > _NOTICEABLE * passing)):
            flagged[doubt] += search.cases[started & flags].tolist()
        _add_rows(findings, probe.text, search, regions, far_side, count, failed, status, few | nearer)
    findings.doubts += doubts_of(study, probe, flagged)


def _draws(
    study: Study, number: int, search: Searcher, regions: Regions
) -> Iterator[tuple[Float[np.ndarray, "points draws"], Float[np.ndarray, "points draws"]]]:
    """Slab by slab: the logarithms of the weights, and the margins, which are NaN where the model fails."""
    assert study.design
    sample, variant, points = study.settings["sample"], search.variant, len(search.cases)
    design = Design(sample["method"], sample["count"], sample["seed"], 1 + len(search.joint.laws))
    # The run's own program, which takes no slopes, compiled for so many cases.
    cases = design.count * (variant.cases // study.design.size)
    solver = solver_for(variant, study.questions, variant.traced, cases)
    mixture, key, size = Mixture.around(regions), Key(Role.PROBE, str(number)), TABLE_SIZE // points
    for first in range(0, design.count, size):
        index = np.arange(first, min(first + size, design.count))
        choices, *columns = (on_host(design.probabilities(column), index) for column in range(design.names))
        u, weights = mixture.drawn(choices, ndtri(np.stack(columns, 1)))
        values = {name: np.repeat(each, len(index)) for name, each in search.axes.items()}
        values |= dict(zip(study.names.random, map(np.ravel, search.joint.at(u)), strict=True))
        computed = solved(
            solver, [values[name] for name in variant.traced], weights.size, search.device, [key]
        )
        yield weights, computed.by_case(key).reshape(weights.shape)


def _add_rows(
    findings: Findings,
    limit: str,
    search: Searcher,
    regions: Regions,
    far_side: Float[np.ndarray, "3 points"],
    count: int,
    failed: Int[np.ndarray, " points"],
    status: Int[np.ndarray, " points"],
    contradicted: Bool[np.ndarray, " points"],
) -> None:
    far_side = np.where(status == Status.OK, far_side, np.nan)
    near_side = 1 - far_side[[0, 2, 1]]
    violated, holds = np.where(regions.violated, [near_side, far_side], [far_side, near_side])
    design_points = np.isfinite(regions.design).sum(1)
    for at, case in enumerate(search.cases.tolist()):
        source = "importance", int(count - failed[at]), int(failed[at]), STATUS_WORDS[status[at]]
        checks = int(design_points[at]), bool(contradicted[at]), int(count + search.evaluations[at])
        for statistic, numbers in (("violated", violated), ("holds", holds)):
            findings.add(case, limit, statistic, *numbers[:, at], NUMBER, *source, *checks)
