"""A case of a finished run, solved again on the CPU for a picture, with programs that compile quickly."""

import dataclasses
from collections.abc import Mapping, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sweep.case.answer import STATUS, Answer, Key, Role, as_coordinate
from sweep.case.view import look
from sweep.compute.cache import value as cached
from sweep.compute.plan import program_for
from sweep.compute.stream import solved
from sweep.description import Rows
from sweep.description.trees import as_plain
from sweep.language.expressions import Call
from sweep.numerics.types import Scalar
from sweep.study.questions import Questions
from sweep.study.variant import Variant

__all__ = ["cached", "measures_of", "tables_of"]
_MEASURES = Key(Role.PROBE, "measures")


def tables_of(
    variant: Variant, values: Mapping[str, float], asked: Sequence[str], changed: Mapping[str, object]
) -> tuple[int, dict[str, Rows]]:
    """The status, and the tables (or `table.output`) that are `asked`, with some inputs `changed`."""
    shown: dict[str, list[str]] = {}
    for table, _, output in (text.partition(".") for text in asked):
        usual = [name for name, o in variant.model.tables[table].outputs.items() if not o.on_request]
        shown.setdefault(table, []).extend([output] if output else usual)
    altered = dataclasses.replace(variant, inputs=variant.inputs | as_plain(changed))
    program = program_for(altered, Questions(shown), list(values), single=False, alone=True)
    computed = solved(
        program, [np.array([v]) for v in values.values()], 1, jax.local_devices(backend="cpu")[0]
    )
    arrays, tables = {key: computed.by_case(key)[0] for key in program.signature.arrays}, {}
    for table, axes in program.signature.axes.items():
        filled = [
            {n: arrays[Key(Role.COORDINATE, table, n)] if c is None else c for n, c in a.items()}
            for a in axes
        ]
        outputs = {key.name: array for key, array in arrays.items() if key[:2] == (Role.OUTPUT, table)}
        tables[table] = Rows(outputs, dict(map(as_coordinate, filled)))
    return int(arrays[STATUS]), tables


def measures_of(
    variant: Variant, questions: Questions, designs: Mapping[str, Float[np.ndarray, " designs"]]
) -> Float[np.ndarray, "designs measures"]:
    """The objective, then each constraint's margin; NaN for a design that fails."""
    program, numbers = (
        program_for(variant, questions, list(designs), False, _measures, alone=True),
        [*designs.values()],
    )
    return solved(program, numbers, len(numbers[0]), jax.local_devices(backend="cpu")[0]).by_case(_MEASURES)


def _measures(variant: Variant, questions: Questions, values: Mapping[str, Scalar]) -> Answer:
    asked = questions.optimise
    assert asked
    view = look(variant, Questions(needed=asked.needed), values)
    margins = [view.margin(Call("<=", (each.lesser, each.greater))) for each in asked.constraints]
    measures = jnp.stack([view.value(asked.objective).reshape(()), *margins]).astype(float)
    return Answer({_MEASURES: jnp.where(view.status == 0, measures, jnp.nan)}, {})
