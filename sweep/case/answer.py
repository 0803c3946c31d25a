"""One case of a study as a pure function: the model, its optimum, derivatives, responses and the masks."""

import enum
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from sweep.case.derivatives import jacobian
from sweep.case.view import Axis, View, axes_of, length, look
from sweep.description import Outcome, Rows, Statuses
from sweep.errors import Unreadable, refusal, refusing_at
from sweep.numerics.status import Status
from sweep.numerics.types import Mask, Reals, Scalar
from sweep.study.questions import Probe, Questions, Use, targets
from sweep.study.user_function import OwnFunction
from sweep.study.variant import Variant
from sweep.xla.hints import computed_once


class Role(enum.StrEnum):
    """What an array is to the tables. `run.json` keeps these words."""

    CASE = enum.auto()
    STATUS = enum.auto()
    AXIS = enum.auto()  # A varying name.
    NAME = enum.auto()  # One that a formula derives from them.
    OPTIMUM = enum.auto()
    COORDINATE = enum.auto()
    OUTPUT = enum.auto()
    DERIVATIVE = enum.auto()
    ELASTICITY = enum.auto()
    CAVEAT = enum.auto()  # A flag that is counted, though no row holds it.
    UNDEFINED = enum.auto()  # Whether an output of a user's function is NaN.
    PROBE = enum.auto()
    KEEP = enum.auto()  # The rows of a table that are wanted.


class Key(NamedTuple):
    """Names one array that a case returns."""

    role: Role
    table: str = ""
    name: str = ""
    by: str = ""

    @property
    def column(self) -> str:
        spellings = {
            Role.DERIVATIVE: f"d_{self.name}_d_{self.by}",
            Role.ELASTICITY: f"e_{self.name}_by_{self.by}",
        }
        return spellings.get(self.role, self.name or self.role.value)


STATUS = Key(Role.STATUS)


class Answer(NamedTuple):
    arrays: dict[Key, jax.Array]
    axes: dict[str, list[dict[str, np.ndarray | None]]]  # None stands for a coordinate among the arrays.


def answer(variant: Variant, questions: Questions, values: Mapping[str, Scalar]) -> Answer:
    design = None
    if questions.optimise:
        from sweep.case.optimum import search  # Optax is slow to import.

        design = search(questions.optimise, variant, values)
        values = {**values, **design.variables}
    view, slopes = _differentiated(variant, questions, values)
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
        status, optimum, extra = design.judged(view)
        view.overruled(status)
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
        columns |= _moving_coordinates(table, all_axes[table])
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
    static = {
        table: [{name: c if isinstance(c, np.ndarray) else None for name, c in axis.items()} for axis in axes]
        for table, axes in all_axes.items()
    }
    return Answer({STATUS: view.status} | {key: jnp.asarray(value) for key, value in columns.items()}, static)


def _moving_coordinates(table: str, axes: list[Axis]) -> dict[Key, jax.Array]:
    columns = {name: column for axis in axes for name, column in axis.items()}
    return {Key(Role.COORDINATE, table, name): c for name, c in columns.items() if isinstance(c, jax.Array)}


def _masked(value: jax.Array, ok: Mask) -> jax.Array:
    """A failed case's flag is false and its count is 0, which the tables show as missing."""
    if jnp.issubdtype(value.dtype, jnp.floating):
        factor = jnp.where(ok, 1.0, jnp.nan).astype(value.dtype)
        return value * (factor if factor.shape else computed_once(factor))
    return jnp.where(ok, value, jnp.zeros((), value.dtype))


def _as_shown(value: jax.Array, ok: Mask) -> jax.Array:
    """A failed case's count or word is missing, and must not compare as 0 or as the first word."""
    return _masked(value.astype(float) if jnp.issubdtype(value.dtype, jnp.integer) else value, ok)


def _differentiated(
    variant: Variant, questions: Questions, values: Mapping[str, Scalar]
) -> tuple[View, dict[Key, jax.Array]]:
    by = list(dict.fromkeys(target for pattern in questions.by for target in targets(variant, pattern)))
    if not by:
        return look(variant, questions, values), {}
    labels: dict[str, list[Axis]] = {}
    order: dict[str, list[str]] = {}
    along: list[str] = []

    def outputs(nudges: list[Any]) -> tuple[dict[tuple[str, str], Any], Any]:
        view = look(variant, questions, values, dict(zip(by, nudges, strict=True)))
        along.append(view.along)
        chosen = {
            (t, o): jnp.asarray(view.tables[t].outputs[o])
            for t, o in questions.of
            if o in view.tables.get(t, Rows({})).outputs
        }
        for (_, name), value in chosen.items():
            if not jnp.issubdtype(value.dtype, jnp.floating):
                raise refusal("derivatives.of", f"{name} is a count, a word or a flag", "Name a real output.")
        # Only arrays can leave a transformation; labels go round it.
        moving: dict[Key, Any] = {}
        for table, rows in view.tables.items():
            labels[table], order[table] = axes_of(rows), list(rows.outputs)
            moving |= _moving_coordinates(table, labels[table])
        return chosen, (
            {table: dict(rows.outputs) for table, rows in view.tables.items()},
            moving,
            view.codes,
        )

    found, (tables, moving, codes) = jacobian(outputs, [jnp.zeros(()) for _ in by])
    rebuilt = {}
    for table, axes in labels.items():
        columns = [
            {n: moving.get(Key(Role.COORDINATE, table, n), c) for n, c in axis.items()} for axis in axes
        ]
        rebuilt[table] = Rows(
            {name: tables[table][name] for name in order[table]}, dict(map(as_coordinate, columns))
        )
    status = Statuses(along[0], codes) if along[0] else codes
    view = View(variant, variant.bind(values), Outcome(rebuilt, status))
    slopes = {}
    for table, name in (pair for pair in questions.of if pair in found):
        value = tables[table][name]
        for target, slope in zip(by, found[table, name], strict=True):
            slopes[Key(Role.DERIVATIVE, table, name, target)] = slope = jnp.where(
                jnp.isnan(value), jnp.nan, slope
            )
            if questions.elasticities:
                at = view.bound.named(target) if variant.is_number(target) else view.bound.placed[target]
                slopes[Key(Role.ELASTICITY, table, name, target)] = elasticity(slope, at, value)
    return view, slopes


def elasticity(slope: Reals, by: Reals, of: Reals) -> jax.Array:
    """Percent per percent. A rigid spring has none to give, and an output of zero has no percent."""
    change = slope * jnp.where(jnp.abs(by) == math.inf, 0.0, by)
    return jnp.where(of == 0, jnp.nan, change / jnp.where(of == 0, 1.0, of))


def as_coordinate(axis: Axis) -> tuple[Any, Any]:
    if len(axis) == 1:
        return next(iter(axis.items()))
    return tuple(axis), list(zip(*axis.values(), strict=True))


def _probed(view: View, probe: Probe, number: str, tables: Mapping[str, Rows]) -> dict[Key, jax.Array]:
    ok = view.status == Status.OK
    if probe.use in (Use.KEEP, Use.COUNT):
        # Outputs are compared as the tables show them: NaN in a failed case.
        seen = view.of_tables({})
        for table, rows in (view.tables | dict(tables)).items():
            sound = view.status_of(rows) == Status.OK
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
