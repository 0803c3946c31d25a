"""Runs the searches of one limit, for some points of a study's axes at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import jax
import numpy as np
from jaxtyping import Float, Int

from sweep.analysis.design_point import JOINT, LimitSearch, Reached
from sweep.case.keys import Key, Role
from sweep.compute.solver import Solver, solver_for
from sweep.compute.stream import solved
from sweep.errors import Doubt
from sweep.grid.correlation import Joint
from sweep.study.check import Study
from sweep.study.questions import Probe
from sweep.study.randomness import ways
from sweep.study.variant import Variant

_AT_A_TIME = 512  # Points of the axes.
_WAYS_AT_A_TIME = 128  # Points times ways, each of which holds thousands of draws.
_SEARCHES_A_POINT = 200  # Roughly.
NEARER = (
    "is passed, or the model fails, nearer to the medians than any design point that was found",
    'Do not rely on its probability; use "sampling".',
)


@dataclass(eq=False)
class Searcher:
    """For some points of one variant, whose first `cases` are given. It counts each point's `evaluations`."""

    variant: Variant
    cases: Int[np.ndarray, " points"]
    axes: Mapping[str, Float[np.ndarray, " points"]]
    joint: Joint
    ways: tuple[int, int]  # How many there are to fail, and to hold.
    solver: Solver
    device: jax.Device

    def __post_init__(self) -> None:
        self.evaluations = np.zeros(len(self.cases), np.int64)

    def __call__(
        self,
        points: Int[np.ndarray, " rows"],
        starts: Float[np.ndarray, "rows starts names"],
        steps: int,
        way: Int[np.ndarray, " rows"] | int = 0,
    ) -> Reached:
        rows, each, names = starts.shape
        numbers = [np.repeat(values[points], each) for values in self.axes.values()]
        numbers += list(starts.reshape(-1, names).T)
        numbers += [np.repeat(np.broadcast_to(number, rows), each) for number in (steps, way)]
        computed = solved(self.solver, numbers, rows * each, self.device)
        arrays = (computed.by_case(Key(Role.PROBE, name)) for name in Reached._fields)
        reached = Reached._make(array.reshape(rows, each, *array.shape[1:]) for array in arrays)
        np.add.at(self.evaluations, points, reached.steps.sum(1))
        return reached


def searchers(study: Study, probe: Probe, device: jax.Device, by_ways: bool) -> Iterator[Searcher]:
    assert study.design
    joint = Joint(tuple(each.law for each in study.names.random.values()), study.design.mixing)
    case = LimitSearch(list(study.names.random), jax.tree.map(np.zeros_like, joint), by_ways)
    given = {JOINT: np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(joint)])}
    questions = replace(study.questions, shown={}, of=[], by=[], probes=[probe])
    counts = len(ways(probe.node, to_hold=False)), len(ways(probe.node, to_hold=True))
    size = _WAYS_AT_A_TIME // max(counts) if by_ways else _AT_A_TIME
    firsts = np.arange(0, study.grid.size, study.design.size)
    for number, variant in enumerate(study.variants):
        own = firsts[study.grid.variant_of(firsts) == number]
        axes = [name for name in variant.traced if name not in case.random]
        searches = _SEARCHES_A_POINT * min(len(own) * max(counts), _AT_A_TIME)
        solver = solver_for(variant, questions, [*axes, *case.names], searches, case, given=given)
        for cases in np.split(own, range(size, len(own), size)):
            values = {name: study.grid.numbers(cases, name) for name in axes}
            yield Searcher(variant, cases, values, joint, counts, solver, device)


def doubts_of(study: Study, probe: Probe, flagged: Mapping[tuple[str, str], list[int]]) -> Iterator[Doubt]:
    """`flagged` has the first cases of the points that each cause and remedy are meant for."""
    assert study.design
    points = study.grid.size // study.design.size
    for (cause, remedy), cases in flagged.items():
        if cases:
            where = f" at {len(cases):,} of {points:,} points, first in case {min(cases)}" * (points > 1)
            yield Doubt(probe.place, f"{probe.text!r} {cause}{where}", remedy)
