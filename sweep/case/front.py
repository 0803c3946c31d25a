"""The front of two objectives: from every design if all can be evaluated, else from a row of searches."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from sweep.case.optimum import search, side_by_side
from sweep.case.problem import Case, DesignProblem
from sweep.description import Rows
from sweep.language.expressions import Call, Literal, Node, Reference
from sweep.numerics.types import Scalar
from sweep.optimise.dominance import non_dominated
from sweep.optimise.enumeration import combination
from sweep.optimise.space import Point
from sweep.study.optimisation import OBJECTIVES, POINTS_LOST, Constraint
from sweep.study.questions import Questions
from sweep.study.variant import Variant

MOST_POINTS = 20_000
_AIM, _LEVEL = "@aim", "@level"  # Names that no study can have.
_SLACK = 1e-6  # At an end of the front, the share of its range that one objective yields to the other.
Pair = Float[Array, " 2"]


class Front(NamedTuple):
    rows: Rows
    kept: Bool[Array, " points"]  # The rows that hold a design.
    whole: Bool[Array, ""]  # It has a design, and rows enough for all.


def front_of(questions: Questions, variants: Sequence[Variant], names: Mapping[str, Scalar]) -> Front:
    """Of all the alternatives in `variants` together."""
    asked = questions.optimise
    assert asked
    lost: dict[str, Array] = {}
    found, whole = [], jnp.bool_(True)
    for variant in variants:
        problem = DesignProblem(aimed := _aimed(questions), variant)
        case = problem.case(lax.stop_gradient(dict(names)) | {_AIM: jnp.ones(()), _LEVEL: jnp.zeros(())})
        if asked.all_discrete and asked.enumerated:
            objectives = _of_every_design(problem, case)
            at, count = non_dominated(objectives, min(asked.combinations, MOST_POINTS))
            points, whole = combination(problem.space, at), whole & (count <= len(at))
            objectives = jnp.where((np.arange(len(at)) < count)[:, None], objectives[at], jnp.inf)
        else:
            points, objectives, unsettled = _at_levels(aimed, problem, case)
            lost = {POINTS_LOST: lost.get(POINTS_LOST, False) | unsettled}
        found.append((problem.design(case, problem.values_at(case, points)), objectives))
    designs, objectives = jax.tree.map(lambda *parts: jnp.concatenate(parts), *found)
    at, count = non_dominated(objectives, len(objectives))
    shown = dict(zip(OBJECTIVES, (-1.0 if asked.maximise else 1.0) * objectives[at].T, strict=True))
    rows = Rows(
        {name: designs[name][at] for name in asked.chosen} | shown | lost, {"point": np.arange(len(at))}
    )
    return Front(rows, jnp.arange(len(at)) < count, whole & (count > 0))


def _aimed(questions: Questions) -> Questions:
    """The least first objective with the second under a level; with an aim of 0, the other way round."""
    asked = questions.optimise
    assert asked and asked.second
    first, second = (
        Call("negative", (each,)) if asked.maximise else each for each in (asked.objective, asked.second)
    )

    def either(one: Node, other: Node) -> Node:
        rest = Call("-", (Literal(1.0), Reference(_AIM)))
        return Call("+", (Call("*", (Reference(_AIM), one)), Call("*", (rest, other))))

    level = Constraint("", either(second, first), Reference(_LEVEL), equality=False)
    aimed = replace(
        asked, objective=either(first, second), maximise=False, constraints=[*asked.constraints, level]
    )
    return replace(questions, optimise=aimed)


def _objectives(problem: DesignProblem, case: Case, point: Point) -> tuple[Pair, Bool[Array, ""]]:
    """And whether the design is feasible. `case` has an aim of 1 and a level of 0."""
    reading, _ = problem.read(case, point, [])
    owners = np.array([-1, *problem.entries.owners])[problem.functions[0]]
    is_level = owners == len(problem.optimisation.constraints) - 1
    both = jnp.stack([reading.values[0], reading.values[np.flatnonzero(is_level)].max()])
    return both, reading.valid & ~jnp.any(reading.unmet & ~is_level)


def _of_every_design(problem: DesignProblem, case: Case) -> Float[Array, "designs 2"]:
    def of_design(case: Case, point: Point) -> Pair:
        both, feasible = _objectives(problem, case, point)
        return jnp.where(feasible, both, jnp.inf)

    space, count = problem.space, problem.optimisation.combinations
    evaluate = side_by_side(problem, case, of_design, jnp.zeros(len(space.marks)))
    numbers = np.arange(space.lanes)
    firsts = jnp.arange(math.ceil(count / space.lanes)) * space.lanes
    return lax.map(lambda first: evaluate(combination(space, first + numbers)), firsts).reshape(-1, 2)[:count]


def _at_levels(
    aimed: Questions, problem: DesignProblem, case: Case
) -> tuple[Float[Array, "points n"], Float[Array, "points 2"], Bool[Array, ""]]:
    """Searches 0 and 1 find each objective's least, 2 and 3 improve the other there, the rest lie between."""
    between = problem.optimisation.points - 2

    def ends(objectives: Float[Array, "searches 2"]) -> Int[Array, " 2"]:
        spans = abs(objectives[0] - objectives[1])
        gains = jnp.stack([objectives[0, 1] - objectives[2, 1], objectives[1, 0] - objectives[3, 0]])
        return jnp.where(gains > 100 * _SLACK * spans[::-1], np.array([2, 3]), np.array([0, 1]))

    def searched(
        objectives: Float[Array, "searches 2"], number: Int[Array, ""]
    ) -> tuple[Array, tuple[Point, Array]]:
        least, most = jnp.diagonal(objectives[:2]), jnp.diagonal(objectives[1::-1])
        yielded = least + _SLACK * abs(most - least)
        high, low = objectives[ends(objectives), 1]
        inner = high + (low - high) * (number - 3) / (between + 1)
        level = jnp.select([number < 2, number == 2, number == 3], [jnp.inf, yielded[0], yielded[1]], inner)
        aim = jnp.where((number == 1) | (number == 2), 0.0, 1.0)
        found = search(aimed, problem.variant, {**case.names, _AIM: aim, _LEVEL: level}).found
        # A search that did not settle gives no point of the front, but still shows how far that reaches.
        usable = (found.violation == 0) & (found.settled | (number < 2))
        both = jnp.where(usable, _objectives(problem, case, found.point)[0], jnp.inf)
        return objectives.at[number].set(both), (found.point, found.settled)

    nothing = jnp.full((between + 4, 2), jnp.inf)
    points: Float[Array, "searches n"]
    settled: Bool[Array, " searches"]
    objectives, (points, settled) = lax.scan(searched, nothing, jnp.arange(between + 4))
    kept = jnp.append(ends(objectives), 4 + np.arange(between))
    lost = ~(settled[:2].all() & settled[kept].all())
    return points[kept], jnp.where(settled[kept, None], objectives[kept], jnp.inf), lost
