"""One case of a study as a pure function: the model, its optimum, derivatives, responses and the masks."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Int

from sweep.case.keys import STATUS, Answer, Key, Role, moving_coordinates
from sweep.case.slopes import evaluated
from sweep.case.view import View, axes_of, length
from sweep.description import Rows
from sweep.errors import Unreadable, refusal, refusing_at
from sweep.numerics.status import Status, first_failure
from sweep.numerics.types import Mask, Scalar
from sweep.study.questions import Probe, Questions, Use
from sweep.study.user_function import OwnFunction
from sweep.study.variant import Variant
from sweep.xla.hints import computed_once

if TYPE_CHECKING:
    from sweep.case.front import Front
    from sweep.case.optimum import Optimum


def answer(variant: Variant, questions: Questions, values: Mapping[str, Scalar]) -> Answer:
    if not questions.optimise:
        return _answer(variant, questions, values)
    from sweep.case.front import front_of  # Optax is slow to import.
    from sweep.case.optimum import best_among, search

    forms = variant.alternatives or [variant]
    optima = [search(questions, each, values) for each in forms]
    front = front_of(questions, forms, values) if questions.optimise.second and questions.keeps_rows else None
    answers = [_answer(each.problem.variant, questions, values, each, front) for each in optima]
    return _of_best(answers, best_among(optima)) if variant.alternatives else answers[0]


def _answer(
    variant: Variant,
    questions: Questions,
    values: Mapping[str, Scalar],
    design: "Optimum | None" = None,
    front: "Front | None" = None,
) -> Answer:
    view, variables, values, slopes = evaluated(variant, questions, values, design)
    columns: dict[Key, ArrayLike] = {
        Key(Role.NAME, name=name): view.bound.named(name) for name in variant.derived
    }
    masked: dict[Key, ArrayLike] = {}
    tables = {
        table: view.tables[table]
        for table in questions.shown
        if table in view.tables and questions.keeps_rows
    }
    if design:
        status, objective, extra = design.judged(view, values)
        if front:
            status = first_failure((status != Status.OK, status), (~front.whole, Status.NOT_CONVERGED))
            extra["front"] = front.rows
        view.overruled(status)
        optimum = variables | {"objective": objective}
        masked |= {Key(Role.OPTIMUM, name=name): value for name, value in optimum.items()}
        tables |= extra if questions.keeps_rows else {}
        masked |= {key: value for key, value in columns.items() if design.decides(key.name)}
    all_axes = {table: axes_of(rows) for table, rows in tables.items()}
    for table, rows in tables.items():
        shape = [length(axis) for axis in all_axes[table]]
        for name in questions.shown.get(table, rows.outputs):
            if name in rows.outputs:
                # An optimisation's history explains a failure, so it outlives one.
                into = columns if design and table == "history" else masked
                into[Key(Role.OUTPUT, table, name)] = jnp.broadcast_to(rows.outputs[name], shape)
        masked |= {key: jnp.broadcast_to(value, shape) for key, value in slopes.items() if key.table == table}
        columns |= moving_coordinates(table, all_axes[table])
        if view.along in rows.coordinates:
            columns[Key(Role.STATUS, table)] = jnp.broadcast_to(view.status_of(rows), shape)
    for table, name in questions.caveats:
        if name in view.tables.get(table, Rows({})).outputs:
            masked[Key(Role.CAVEAT, table, name)] = jnp.any(jnp.asarray(view.tables[table].outputs[name]))
    if isinstance(variant.model, OwnFunction):
        for name, value in view.tables["summary"].outputs.items():
            if jnp.issubdtype(jnp.result_type(value), jnp.floating):
                masked[Key(Role.UNDEFINED, name=name)] = jnp.isnan(value).any()
    ok = view.status == Status.OK
    by_row = {t: view.status_of(rows) == Status.OK for t, rows in tables.items() if view.along}
    for key, value in masked.items():
        own = ok if key.role == Role.CAVEAT else by_row.get(key.table, ok)
        columns[key] = _masked(jnp.asarray(value), own)
    for number, probe in enumerate(questions.probes):
        with refusing_at(probe.place):
            columns |= _probed(view, probe, str(number), tables)
    if design and "history" in tables:
        columns[Key(Role.KEEP, "history")] = (
            columns.get(Key(Role.KEEP, "history"), True) & design.history_rows
        )
    if front:  # A failed case has one row, for its status.
        rows_kept = jnp.where(ok, front.kept, np.arange(len(front.kept)) == 0)
        columns[Key(Role.KEEP, "front")] = columns.get(Key(Role.KEEP, "front"), True) & rows_kept
    static = {
        table: [{name: c if isinstance(c, np.ndarray) else None for name, c in axis.items()} for axis in axes]
        for table, axes in all_axes.items()
    }
    return Answer({STATUS: view.status} | {key: jnp.asarray(value) for key, value in columns.items()}, static)


def _of_best(answers: Sequence[Answer], best: Int[Array, ""]) -> Answer:
    """The arrays of one alternative. An output that it lacks is NaN, or false."""
    for table in dict.fromkeys(table for each in answers for table in each.axes):
        axes = (each.axes.get(table, ()) for each in answers)
        labels = {
            repr([{n: np.asarray(c).tolist() for n, c in axis.items()} for axis in own]) for own in axes
        }
        shapes = {
            (key, array.shape) for each in answers for key, array in each.arrays.items() if key.table == table
        }
        if len(labels) > 1 or len(shapes) > len(dict(shapes)):
            remedy = (
                "Leave it out of `tables` and constrain its max(...), or make the choice an axis in [sweep]."
            )
            raise refusal(
                "optimise.variables", f"their choices give the table {table!r} different rows", remedy
            )
    arrays = {}
    for key, like in {key: array for each in answers for key, array in each.arrays.items()}.items():
        missing = _masked(like, False)
        arrays[key] = jnp.stack([each.arrays.get(key, missing) for each in answers])[best]
    return Answer(arrays, answers[0].axes)


def _masked(value: jax.Array, ok: Mask) -> jax.Array:
    """A failed case's flag is false and its count is 0, which the tables show as missing."""
    if jnp.issubdtype(value.dtype, jnp.floating):
        factor = jnp.where(ok, 1.0, jnp.nan).astype(value.dtype)
        # XLA makes a product with a flag into a choice, in which a false one would escape the NaN.
        factor, zero = computed_once((factor, 1 - factor))
        return value * factor - zero
    return jnp.where(ok, value, jnp.zeros((), value.dtype))


def _as_shown(value: jax.Array, ok: Mask) -> jax.Array:
    """A failed case's count or word is missing, and must not compare as 0 or as the first word."""
    return _masked(value.astype(float) if jnp.issubdtype(value.dtype, jnp.integer) else value, ok)


def _probed(view: View, probe: Probe, number: str, tables: Mapping[str, Rows]) -> dict[Key, jax.Array]:
    ok = view.status == Status.OK
    if probe.use in (Use.KEEP, Use.COUNT):
        # Outputs are compared as the tables show them: NaN in a failed case.
        # No row of such a case is counted, or one that fails in a single combination would count as passing.
        seen = view.of_tables({})
        for table, rows in (view.tables | dict(tables)).items():
            sound = view.status_of(rows) == Status.OK if probe.use == Use.KEEP else ok
            seen.tables[table] = rows._replace(
                outputs={n: _as_shown(jnp.asarray(v), sound) for n, v in rows.outputs.items()}
            )
        if probe.use == Use.KEEP:
            return {Key(Role.KEEP, table): seen.on_rows(probe.node, table) for table in tables}
        return {Key(Role.PROBE, number): jnp.ravel(seen.value(probe.node) != 0)}
    value = view.margin(probe.node) if probe.use == Use.LIMIT else view.value(probe.node)
    value = _masked(value.astype(float), ok)
    if probe.use == Use.RESPONSE and value.size != 1:
        raise Unreadable(
            f"{probe.text!r} has {value.size} rows", "Select one, as in nodes.ux[B], or take max(...)."
        )
    if probe.use == Use.EXTREMES and value.size > 2:
        value = jnp.stack([jnp.nanmin(value), jnp.nanmax(value)])
    return {
        Key(Role.PROBE, number): value.reshape(())
        if probe.use in (Use.RESPONSE, Use.LIMIT)
        else value.ravel()
    }
