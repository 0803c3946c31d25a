"""A case of a finished run, solved again on the CPU for a picture, with programs that compile quickly."""

import dataclasses
from collections.abc import Mapping, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sweep.case.keys import STATUS, Answer, Key, Role, as_coordinate
from sweep.compute.solver import Solver, solver_for
from sweep.compute.stream import Computed, solved
from sweep.description import Field, Points, Rows
from sweep.description.trees import as_plain
from sweep.language.expressions import Literal
from sweep.numerics.types import Scalar
from sweep.study.inputs import Slot
from sweep.study.questions import Questions
from sweep.study.variant import Variant

_MEASURES = Key(Role.PROBE, "measures")


def tables_of(
    variant: Variant,
    of_run: Questions,
    values: Mapping[str, float],
    asked: Sequence[str],
    changed: Mapping[str, object],
) -> tuple[int, dict[str, Rows]]:
    """The status, and the tables (or `table.output`) that are `asked`, with some inputs `changed`."""
    shown: dict[str, list[str]] = {}
    for table, _, output in (text.partition(".") for text in asked):
        usual = [name for name, o in variant.model.tables[table].outputs.items() if not o.on_request]
        shown.setdefault(table, []).extend([output] if output else usual)
    is_plain = not (changed or of_run.optimise or of_run.probes)
    if is_plain and all(set(outputs) <= set(of_run.shown.get(table, ())) for table, outputs in shown.items()):
        solver = solver_for(variant, of_run, list(values), variant.cases)  # The run has compiled it.
    else:
        kinds = variant.model.inputs
        inputs = variant.inputs | {key: _as_slots(key, kinds[key], value) for key, value in changed.items()}
        altered = dataclasses.replace(variant, inputs=inputs, alternatives=(), peers=())
        solver = solver_for(altered, Questions(shown), list(values), 1, few=True)
    arrays = arrays_of(solver, values)
    return int(arrays[STATUS]), rows_of(solver, arrays)


def on_the_cpu(solver: Solver, numbers: Sequence[Float[np.ndarray, " cases"]], cases: int) -> Computed:
    return solved(solver, numbers, cases, jax.local_devices(backend="cpu")[0])


def arrays_of(solver: Solver, values: Mapping[str, float]) -> dict[Key, np.ndarray]:
    computed = on_the_cpu(solver, [np.array([value]) for value in values.values()], 1)
    return {key: computed.by_case(key)[0] for key in solver.signature.arrays}


def rows_of(solver: Solver, arrays: Mapping[Key, np.ndarray]) -> dict[str, Rows]:
    tables = {}
    for table, axes in solver.signature.axes.items():
        filled = [
            {n: arrays[Key(Role.COORDINATE, table, n)] if c is None else c for n, c in a.items()}
            for a in axes
        ]
        outputs = {key.name: array for key, array in arrays.items() if key[:2] == (Role.OUTPUT, table)}
        tables[table] = Rows(outputs, dict(map(as_coordinate, filled)))
    return tables


def measures_of(
    variant: Variant, questions: Questions, designs: Mapping[str, Float[np.ndarray, " designs"]]
) -> Float[np.ndarray, "designs measures"]:
    """The objective, then each constraint's margin; NaN for a design that fails."""
    numbers = list(designs.values())
    solver = solver_for(variant, questions, list(designs), len(numbers[0]), _measures, few=True)
    return on_the_cpu(solver, numbers, len(numbers[0])).by_case(_MEASURES)


def _as_slots(key: str, kind: Field, value: object) -> object:
    """Points become slots again, which a general program takes as an argument."""
    plain = as_plain(value)
    if isinstance(kind, Points) and isinstance(plain, list):
        return [Slot(key, Literal(float(point)), kind) for point in plain]
    return plain


def _measures(variant: Variant, questions: Questions, values: Mapping[str, Scalar]) -> Answer:
    from sweep.case.problem import DesignProblem  # Optax is slow to import.

    problem = DesignProblem(questions, variant)
    (excess, _), status = problem.measured(values)
    owners = np.array([-1, *problem.entries.owners])
    margins = [-excess[owners == at].max() for at in range(len(problem.optimisation.constraints))]
    measures = jnp.stack([-excess[0] if problem.optimisation.maximise else excess[0], *margins])
    return Answer({_MEASURES: jnp.where(status == 0, measures, jnp.nan)}, {})
