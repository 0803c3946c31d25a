"""A value for each span, as an array or, for a few spans, as a list of scalars.

The same formulas serve both. Under vmap a list vectorises across the cases, many times faster; an array
keeps the program small however many spans there are.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sweep.xla.hints import computed_once


def each(formula: Callable[..., tuple[Any, ...]], *rows: Any) -> tuple[Any, ...]:
    """The rows of an elementwise `formula`."""
    if isinstance(rows[0], list):
        return tuple(
            map(
                list, zip(*(computed_once(formula(*items)) for items in zip(*rows, strict=True)), strict=True)
            )
        )
    return formula(*rows)


def accumulate(step: Callable[..., tuple[Any, Any]], first: Any, *rows: Any, reverse: bool = False) -> Any:
    """The row of what `step(carry, *items) -> (carry, value)` gives along the rows."""
    if not isinstance(rows[0], list):
        first = jax.tree.map(lambda leaf: jnp.asarray(leaf, float), first)
        return lax.scan(lambda carry, items: step(carry, *items), first, rows, reverse=reverse)[1]
    order, values = -1 if reverse else 1, []
    for items in list(zip(*rows, strict=True))[::order]:
        first, value = computed_once(step(first, *items))
        values.append(value)
    return values[::order]


def joined(before: list[Any], row: Any, after: list[Any]) -> Any:
    if isinstance(row, list):
        return [*before, *row, *after]
    return jnp.concatenate([jnp.array(before, float), row, jnp.array(after, float)])


def raised(row: Any, first: Any, last: Any) -> Any:
    """`row`, with `first` added to its first entry and `last` to its last."""
    if len(row) == 1:
        return joined([row[0] + first + last], row[:0], [])
    return joined([row[0] + first], row[1:-1], [row[-1] + last])


def stacked(row: list[Any]) -> Any:
    """A list as an array. XLA vectorises these selects, where it would not a concatenation."""
    array = jnp.full(len(row), row[0], float)
    for index, value in enumerate(row[1:], 1):
        array = jnp.where(np.arange(len(row)) == index, value, array)
    return array
