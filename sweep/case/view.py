"""One evaluated case, as the study's expressions see it."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from sweep.case.spelling import misspelt
from sweep.description import Outcome, Rows, Statuses
from sweep.errors import StudyError, Unreadable
from sweep.language.expressions import Call, Literal, Node, Reference, compared_words, evaluate, references
from sweep.language.quantities import read_quantity
from sweep.numerics.arrays import stack
from sweep.numerics.status import STATUS_WORDS, Status
from sweep.numerics.types import Scalar
from sweep.study.catalogue import is_built_in
from sweep.study.questions import Questions
from sweep.study.references import INPUTS, STATUS, word_of
from sweep.study.variant import Bound, Variant

_SLIVER = Literal(1e-30)  # It changes a margin of zero only, in float32 too.
Axis = dict[str, Any]  # The coordinates along one axis of a table: NumPy arrays, or JAX's where they vary.


def axes_of(rows: Rows) -> list[Axis]:
    axes = []
    for key, values in rows.coordinates.items():
        columns = (
            {key: values} if isinstance(key, str) else {n: [v[i] for v in values] for i, n in enumerate(key)}
        )
        axes.append({name: _as_array(column) for name, column in columns.items()})
    return axes


def length(axis: Axis) -> int:
    return len(next(iter(axis.values())))


def _as_array(column: Any) -> Any:
    if isinstance(column, jax.Array):
        return column
    return stack(list(column)) if any(isinstance(v, jax.Array) for v in column) else np.asarray(column)


class Worded:
    """Codes that stand for words, for comparing with a word."""

    def __init__(self, codes: Any, words: Sequence[str]) -> None:
        self.codes, self.words = codes, list(words)

    def __eq__(self, word: object) -> Any:
        if not isinstance(word, str) or word not in self.words:
            raise Unreadable.unknown("word", word, self.words)
        return self.codes == self.words.index(word)

    def __ne__(self, word: object) -> Any:
        return ~self.__eq__(word)


class _Picked(NamedTuple):
    values: Any
    axes: tuple[Hashable, ...] = ()
    words: Sequence[str] = ()


class View:
    """Outputs broadcast against each other by their coordinates, whichever tables they come from."""

    def __init__(self, variant: Variant, bound: Bound, outcome: Outcome) -> None:
        self.variant, self.bound, self.tables = variant, bound, dict(outcome.tables)
        self.along, codes = outcome.status if isinstance(outcome.status, Statuses) else ("", outcome.status)
        self.codes = jnp.where(bound.valid, jnp.asarray(codes), Status.INVALID_INPUT).astype(jnp.int32)
        self.status = self.codes[jnp.argmax(self.codes != Status.OK)] if self.along else self.codes

    def of_tables(self, tables: Mapping[str, Rows]) -> "View":
        """The same case, with other tables."""
        status = Statuses(self.along, self.codes) if self.along else self.status
        return View(self.variant, self.bound._replace(valid=True), Outcome(tables, status))

    def overruled(self, status: Int[Array, ""]) -> None:
        """Gives every row this status."""
        self.along, self.codes, self.status = "", status, status

    def status_of(self, rows: Rows) -> Int[Array, "..."]:
        """The status of each row, shaped to broadcast against the outputs."""
        if self.along not in rows.coordinates:
            return self.status
        return self.codes.reshape([-1 if key == self.along else 1 for key in rows.coordinates])

    def value(self, node: Node) -> jax.Array:
        """A scalar, or an array over the rows that no selector fixed."""
        return self.over_axes(node)[0]

    def margin(self, limit: Node) -> jax.Array:
        """By how much a limit holds, on the row where it holds least."""
        return self.value(Call("min", (_margin(limit),)))

    def on_rows(self, condition: Node, table: str) -> jax.Array:
        """For each row of `table`: whether `condition` holds there, at any of its other coordinates."""
        holds, axes = self.over_axes(condition)
        own = [_identity(table, axis) for axis in axes_of(self.tables[table])]
        holds = jnp.any(holds != 0, axis=[i for i, axis in enumerate(axes) if axis not in own])
        laid = _laid(holds, [axis for axis in axes if axis in own], own)
        return jnp.broadcast_to(laid, [length(axis) for axis in axes_of(self.tables[table])])

    def over_axes(self, node: Node) -> tuple[jax.Array, list[Hashable]]:
        """The value, and the coordinates along each of its axes."""
        picked = {reference: self._pick(reference) for reference in references(node)}
        # Where there are variants, another may have the row.
        for reference, word in () if self.variant.static else compared_words(node):
            labels = picked[reference].values
            if isinstance(labels, np.ndarray) and labels.dtype.kind in "OU" and word not in labels:
                known = dict.fromkeys(map(str, labels.flat))
                raise Unreadable.unknown(reference.name, word, known)
        axes = list(dict.fromkeys(axis for each in picked.values() for axis in each.axes))

        def look_up(reference: Reference) -> Any:
            values, own, words = picked[reference]
            values = _laid(values, list(own), axes) if own else values
            return Worded(values, words) if words else values

        value = evaluate(node, look_up)
        if isinstance(value, str | Worded) or getattr(value, "dtype", np.dtype(float)).kind in "OU":
            raise Unreadable("it gives text, not a number", "Compare it with a word in quotes.")
        return jnp.asarray(value), axes if jnp.ndim(value) else []

    def _pick(self, reference: Reference) -> _Picked:
        name, table = reference.name, reference.table
        if reference == STATUS:
            return _Picked(self.status, (), STATUS_WORDS)
        if table is None:
            word = word_of(self.variant, name)
            return _Picked(self.bound.named(name) if word is None else word)
        if table == INPUTS:
            return _Picked(self.bound.placed[name])
        rows = self.tables.get(table, Rows({}))
        axes = axes_of(rows)
        shape = [length(axis) for axis in axes]
        if name in rows.outputs:
            values = jnp.broadcast_to(rows.outputs[name], shape)
            words = self.variant.model.tables[table].outputs[name].words
        elif holding := [i for i, axis in enumerate(axes) if name in axis]:
            values, words = _laid(axes[holding[0]][name], [holding[0]], list(range(len(axes)))), ()
            values = (jnp if isinstance(values, jax.Array) else np).broadcast_to(values, shape)
        else:
            raise Unreadable(
                f"these inputs give no {table}.{name}", "See `sweep models` for when it applies."
            )
        for coordinate, label in self._keys(reference, axes):
            at = next(i for i, axis in enumerate(axes) if coordinate in axis)
            values, axes[at] = self._select(values, at, axes[at], coordinate, label)
        kept = [i for i, axis in enumerate(axes) if length(axis) != 1]
        values = values.reshape([values.shape[i] for i in kept])
        return _Picked(values, tuple(_identity(table, axes[i]) for i in kept), words)

    def _keys(self, reference: Reference, axes: list[Axis]) -> list[tuple[str, str]]:
        """Each key with the coordinate that it is meant for."""
        columns = {name: column for axis in axes for name, column in axis.items()}
        keys = [(coordinate, label) for coordinate, label in reference.keys if coordinate]
        for coordinate, _ in keys:
            if coordinate not in columns:
                raise Unreadable.unknown("coordinate", coordinate, columns)
        free = [name for name in columns if name not in dict(keys)]
        unnamed = [label for coordinate, label in reference.keys if not coordinate]
        fits = [[name for name in free if self._could_hold(columns[name], label)] for label in unnamed]
        if len(unnamed) == len(free) and all(name in fit for name, fit in zip(free, fits, strict=True)):
            return [*keys, *zip(free, unnamed, strict=True)]
        for label, fit in zip(unnamed, fits, strict=True):
            if not fit:
                known = [
                    str(v) for name in free if isinstance(columns[name], np.ndarray) for v in columns[name]
                ]
                raise Unreadable.unknown(f"row of {reference.table}", label, dict.fromkeys(known))
            if len(fit) > 1:
                raise Unreadable(f"[{label}] could be {' or '.join(fit)}", f"Write [{fit[-1]}={label}].")
            keys.append((fit[0], label))
        return keys

    def _could_hold(self, column: Any, label: str) -> bool:
        matches = self._matches(column, label)
        return isinstance(matches, jax.Array) or bool(matches.any())

    def _matches(self, column: Any, label: str) -> Any:
        if column.dtype.kind in "OU":
            return column == label
        try:
            wanted = read_quantity(label, self.variant.scope.units).value
        except Unreadable:
            return np.zeros(len(column), bool)
        return abs(column - wanted) <= 1e-9 * abs(column).max(initial=0)

    def _select(self, values: Any, at: int, axis: Axis, coordinate: str, label: str) -> tuple[Any, Axis]:
        matches = self._matches(axis[coordinate], label)
        if isinstance(matches, jax.Array):  # The points move with the case: NaN where none is there.
            found = jnp.take(values, jnp.argmax(matches)[None], axis=at) * jnp.where(
                matches.any(), 1.0, jnp.nan
            )
            return found, {name: np.zeros(1) for name in axis}
        if not matches.any():
            raise Unreadable.unknown(coordinate, label, map(str, axis[coordinate]))
        rows = np.flatnonzero(matches)
        return values[(slice(None),) * at + (rows,)], {name: column[rows] for name, column in axis.items()}


def look(
    variant: Variant, questions: Questions, values: Mapping[str, Scalar], nudges: Mapping[str, Array] = {}
) -> View:
    """The model's answer for one number of each traced name."""
    bound = variant.bind(values, nudges)
    request = questions.request(variant.scope.units)
    outcome = variant.model.evaluate(bound.inputs, request)
    if not is_built_in(variant.model) and (faults := list(misspelt(variant.model, request, outcome))):
        raise StudyError(faults)
    return View(variant, bound, outcome)


def _margin(limit: Node, joined: bool = False) -> Node:
    """Positive where `limit` holds. `and` takes the lesser of two margins, and `or` the greater."""
    assert isinstance(limit, Call)
    if limit.function in ("and", "or"):
        sides = tuple(_margin(side, joined=True) for side in limit.arguments)
        return Call("min" if limit.function == "and" else "max", sides)
    low, high = limit.arguments[:: 1 if "<" in limit.function else -1]
    margin = Call("-", (high, low))
    # A joined limit holds at zero, which a strict inequality does not.
    return Call("-", (margin, _SLIVER)) if joined and "=" not in limit.function else margin


def _identity(table: str, axis: Axis) -> Hashable:
    return tuple(
        (name, tuple(c) if isinstance(c, np.ndarray) else (table, len(c))) for name, c in axis.items()
    )


def _laid(values: Any, own: list[Any], axes: list[Any]) -> Any:
    """`values`, whose axes are `own`, shaped to broadcast over `axes`."""
    ordered = values.transpose(sorted(range(len(own)), key=lambda i: axes.index(own[i])))
    return ordered.reshape([values.shape[own.index(axis)] if axis in own else 1 for axis in axes])
