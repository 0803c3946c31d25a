"""The optimisation of one case, from its search to its status and its tables."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int, PyTree

from sweep.case.problem import FEASIBLE, Case, DesignProblem, position
from sweep.case.view import View
from sweep.description import Rows
from sweep.language.expressions import Constant
from sweep.numerics.status import Status, first_failure
from sweep.numerics.types import Scalar
from sweep.optimise.branching import branch_and_bound
from sweep.optimise.enumeration import enumerate_all
from sweep.optimise.exchange import exchange
from sweep.optimise.local import Found, History, Job, Standing, best_of, descend, evaluated, scattered
from sweep.study.questions import Questions
from sweep.study.variant import Variant
from sweep.xla.lanes import Mapped, joined

Item = TypeVar("Item")
ACTIVE = 1e-6  # A smaller relative margin is on the limit.


def search(questions: Questions, variant: Variant, names: Mapping[str, Scalar]) -> "Optimum":
    """The best design of one case. No derivative passes through the search."""
    problem = DesignProblem(questions, variant)
    optimisation, case = problem.optimisation, problem.case(lax.stop_gradient(dict(names)))
    moving = [
        i
        for i, v in enumerate(problem.variables)
        if not v.choices or (optimisation.branches and not v.listed)
    ]

    def solve(case: Case, job: Job) -> tuple[Found, History]:
        measure = functools.partial(problem.read, case, moving=moving)
        if not moving:
            return evaluated(measure, job)
        return descend(measure, job, optimisation.iterations, any(problem.variables[i].log for i in moving))

    point = jnp.zeros(len(problem.variables))
    mapped = side_by_side(problem, case, solve, Job(point, point, point, jnp.zeros((), int)))
    strategy = (
        enumerate_all if optimisation.enumerated else branch_and_bound if optimisation.branches else exchange
    )
    starts = _starts(problem, case, several=bool(moving) or not optimisation.enumerated)
    return Optimum(problem, case, *strategy(problem.space, mapped, starts))


def best_among(optima: Sequence["Optimum"]) -> Int[Array, ""]:
    found = [each.found for each in optima]
    return best_of(
        joined(*(Standing(each.objective, each.violation, each.settled, each.unit) for each in found))
    )


def side_by_side(
    problem: DesignProblem, case: Case, solve: Callable[[Case, Item], PyTree], example: Item
) -> Mapped:
    """`solve`, for many items like `example`."""
    constants = {name: value for name, value in case.names.items() if name.startswith(Constant.MARK)}
    varying = {name: value for name, value in case.names.items() if name not in constants}

    def of_item(constants: dict[str, Scalar], varying: dict[str, Scalar], item: Item) -> PyTree:
        return solve(problem.case(constants | varying), item)

    return Mapped(of_item, constants, varying, example)


def _starts(problem: DesignProblem, case: Case, several: bool) -> Float[Array, "starts n"]:
    """The first is the middle of the bounds, or the variables' own `start`."""
    starts = scattered(np.arange(problem.optimisation.starts if several else 1), len(problem.variables))
    for i, variable in enumerate(problem.variables):
        if variable.start is not None:
            start = problem.number(variable.start, case.names)
            if variable.listed:
                start = jnp.argmax(np.array(problem.variant.options[variable.name]) == start).astype(float)
            given = position(variable, case.low[i], case.high[i], start)
            starts = starts.at[0, i].set(jnp.clip(jnp.nan_to_num(given), 0.0, 1.0))
    return starts


class Optimum:
    def __init__(self, problem: DesignProblem, case: Case, found: Found, history: History) -> None:
        self.problem, self.case, self.found, self.history = problem, case, found, history
        self.sign = -1.0 if problem.optimisation.maximise else 1.0
        self.variables = self.named(found.point)

    @property
    def history_rows(self) -> jax.Array:
        """Which rows of the history hold a design."""
        return ~jnp.isnan(self.history[:, 0])

    def decides(self, name: str) -> bool:
        """Whether a derived name depends on the variables."""
        return self.problem.variant.scope.depends(name, self.variables)

    def judged(
        self, view: View, names: Mapping[str, Scalar]
    ) -> tuple[Int[Array, ""], Float[Array, ""], dict[str, Rows]]:
        """The status, the objective, and two more tables. `view` is the model at `names`."""
        problem, found = self.problem, self.found
        (values, sizes), of_model = problem.measured(names, view=view)
        equality = problem.equalities
        # The search's tolerance is larger only for an equality with zero on one side.
        allowed = jnp.where(equality, 2 * found.reading.allowed[: len(values)], FEASIBLE * sizes)
        met = jnp.all((jnp.where(equality, abs(values), values) <= allowed)[1:]) & jnp.isfinite(values[0])
        bounds = zip(problem.variables, self.case.low, self.case.high, strict=True)
        sound = jnp.all(
            jnp.array([(a <= b) & jnp.isfinite(b - a) & (a > 0 if v.log else True) for v, a, b in bounds])
        )
        status = first_failure(
            (~sound | (~found.reading.valid & (of_model == Status.INVALID_INPUT)), Status.INVALID_INPUT),
            (~found.settled, Status.NOT_CONVERGED),
            (found.violation > 0, Status.INFEASIBLE),
            (~met | (of_model != Status.OK) | (view.status != Status.OK), Status.NOT_CONVERGED),
        )
        tables = {"constraints": self._constraints(values)} if len(values) > 1 else {}
        return (
            status,
            self.sign * values[0],
            tables | {"history": self._history()},
        )

    def named(self, point: Float[Array, "... n"]) -> dict[str, Array]:
        return self.problem.design(self.case, self.problem.values_at(self.case, point))

    @property
    def multipliers(self) -> Float[Array, " entry"]:
        entry, sign = self.problem.functions
        return jnp.zeros(len(self.problem.equalities)).at[entry].add(sign * self.found.multipliers)

    def _constraints(self, values: Float[Array, " entry"]) -> Rows:
        problem = self.problem
        margins = jnp.where(values == 0, 0.0, -values)
        shares = margins / jnp.maximum(self.found.reading.sizes[: len(values)], 1e-300)
        outputs = {
            "margin": margins,
            "relative_margin": shares,
            "active": problem.equalities | (shares <= ACTIVE),
            "multiplier": self.multipliers * (jnp.nan if problem.optimisation.all_discrete else 1.0),
        }
        texts = [problem.optimisation.constraints[owner].text for owner in problem.entries.owners]
        rows = {("constraint", "row"): list(zip(texts, problem.entries.rows, strict=True))}
        return Rows({name: column[1:] for name, column in outputs.items()}, rows)

    def _history(self) -> Rows:
        problem, history, n = self.problem, self.history, len(self.problem.variables)
        outputs = {"objective": self.sign * history[:, 0], "violation": history[:, 1]}
        if problem.entries.owners:
            owners = np.array([0, *problem.entries.owners], np.int32)[problem.functions[0]]
            outputs["tightest"] = jnp.asarray(owners)[
                jnp.where(self.history_rows, history[:, 2], 0).astype(int)
            ]
        if problem.optimisation.branches:
            outputs[problem.optimisation.bound_column] = self.sign * history[:, -1]
        iterations = jnp.where(self.history_rows, history[:, 3], 0).astype(jnp.int32)
        return Rows(outputs | self.named(history[:, 4 : 4 + n]), {"iteration": iterations})
