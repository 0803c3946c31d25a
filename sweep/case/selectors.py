"""The rows that a selector such as `[left | right]` or `[service, column_*]` picks from a table."""

import re
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Shaped

from sweep.description import Units
from sweep.errors import Unreadable
from sweep.language.expressions import Reference
from sweep.language.quantities import read_quantity
from sweep.numerics.types import Arrays

Axis = dict[str, Any]  # The coordinates along one axis of a table: NumPy arrays, or JAX's where they vary.
Labels = Shaped[Arrays, " rows"]
Cells = Shaped[Arrays, "..."]


def picks_several(reference: Reference) -> bool:
    return any("|" in label or "*" in label for _, label in reference.keys)


def selected(
    values: Cells, axes: list[Axis], reference: Reference, units: Units | None
) -> tuple[Cells, list[Axis]]:
    """`values`, which lie along `axes`, cut to the reference's keys."""
    axes = list(axes)
    for coordinate, label in _keys(reference, axes, units):
        at = next(i for i, axis in enumerate(axes) if coordinate in axis)
        column = axes[at][coordinate]
        matches = {item: _matches(column, item, units) for item in _items(column, label)}
        for item, found in matches.items():
            if isinstance(found, np.ndarray) and not found.any():
                known = map(str, column) if isinstance(column, np.ndarray) else ()
                raise Unreadable.unknown(coordinate, item, dict.fromkeys(known))
        if isinstance(column, jax.Array):  # The points move with the case: NaN where none is there.
            taken = [
                jnp.take(values, jnp.argmax(found)[None], axis=at) * jnp.where(found.any(), 1.0, jnp.nan)
                for found in matches.values()
            ]
            values = jnp.concatenate(taken, at)
            axes[at] = {name: np.array(list(matches)) for name in axes[at]}
        else:
            rows = np.flatnonzero(np.any(list(matches.values()), axis=0))
            values = values[(slice(None),) * at + (rows,)]
            axes[at] = {name: labels[rows] for name, labels in axes[at].items()}
    return values, axes


def _keys(reference: Reference, axes: list[Axis], units: Units | None) -> list[tuple[str, str]]:
    """Each key with the coordinate that it is meant for."""
    columns = {name: column for axis in axes for name, column in axis.items()}

    def could_hold(name: str, label: str) -> bool:
        matches = (_matches(columns[name], item, units) for item in _items(columns[name], label))
        return any(isinstance(found, jax.Array) or found.any() for found in matches)

    keys = [(coordinate, label) for coordinate, label in reference.keys if coordinate]
    for coordinate, _ in keys:
        if coordinate not in columns:
            raise Unreadable.unknown("coordinate", coordinate, columns)
    free = [name for name in columns if name not in dict(keys)]
    unnamed = [label for coordinate, label in reference.keys if not coordinate]
    fits = [[name for name in free if could_hold(name, label)] for label in unnamed]
    if len(unnamed) == len(free) and all(name in fit for name, fit in zip(free, fits, strict=True)):
        return [*keys, *zip(free, unnamed, strict=True)]
    for label, fit in zip(unnamed, fits, strict=True):
        if not fit:
            known = [str(v) for name in free if isinstance(columns[name], np.ndarray) for v in columns[name]]
            raise Unreadable.unknown(f"row of {reference.table}", label, dict.fromkeys(known))
        if len(fit) > 1:
            raise Unreadable(f"[{label}] could be {' or '.join(fit)}", f"Write [{fit[-1]}={label}].")
        keys.append((fit[0], label))
    return keys


def _items(column: Labels, label: str) -> list[str]:
    """Those of a list. A row whose own name has a bar in it is no list."""
    if "|" not in label or (column.dtype.kind in "OU" and label in column):
        return [label]
    items = (item.strip() for item in re.findall(r"""(?:"[^"]*"|'[^']*'|[^|])+""", label))
    return [re.sub(r"""^(["'])(.*)\1$""", r"\2", item) for item in items] or [label]


def _matches(column: Labels, label: str, units: Units | None) -> Bool[Arrays, " rows"]:
    if column.dtype.kind in "OU":
        if "*" not in label or label in column:
            return np.asarray(column == label)
        pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", label))))
        return np.array([bool(pattern.fullmatch(str(each))) for each in column])
    try:
        wanted = read_quantity(label, units).value
    except Unreadable:
        return np.zeros(len(column), bool)
    xp = jnp if isinstance(column, jax.Array) else np
    return xp.abs(column - wanted) <= 1e-9 * xp.abs(column).max(initial=0)
