"""Sums and choices along the short axes of one lane, in the forms that XLA vectorises across lanes."""

import functools
from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from sweep.xla.hints import arrays_computed_once, cases_last_in_memory

Tree = TypeVar("Tree")
_WRITTEN_OUT = 16  # Longer axes are left to XLA's own loops.


def materialised(values: Tree) -> Tree:
    """`values`, computed once and stored. XLA would repeat them, rounded anew, in all that use them."""

    def in_memory(value: Array) -> Array:
        laid = cases_last_in_memory(jnp.asarray(value, float))
        return cases_last_in_memory(arrays_computed_once(laid)).astype(value.dtype)

    return jax.tree.map(in_memory, values)


def _slices(values: Array, axis: int) -> list[Array]:
    return [lax.index_in_dim(values, i, axis, keepdims=False) for i in range(values.shape[axis])]


def _reduction(pairwise: Callable[..., Array], whole: Callable[..., Array]) -> Callable[..., Array]:
    def reduced(values: Array, axis: int = -1) -> Array:
        if values.shape[axis] > _WRITTEN_OUT:
            return whole(values, axis)
        return functools.reduce(pairwise, _slices(values, axis % values.ndim))

    return reduced


total = _reduction(lax.add, jnp.sum)
greatest = _reduction(lax.max, jnp.max)


def least_at(values: Array) -> tuple[Array, Array]:
    """The least of the last axis, and its first position."""
    if values.shape[-1] > _WRITTEN_OUT:
        return values.min(-1), jnp.argmin(values, -1)
    least, *others = _slices(values, values.ndim - 1)
    position = jnp.zeros(least.shape, int)
    for i, other in enumerate(others, 1):
        least, position = lax.min(least, other), jnp.where(other < least, i, position)
    return least, position


def marked(position: Array, size: int) -> Array:
    return position[..., None] == np.arange(size)


def picked(values: Array, position: Array) -> Array:
    """`values[position]`."""
    if len(values) > _WRITTEN_OUT:
        return lax.dynamic_index_in_dim(values, position, keepdims=False)
    chosen, *others = _slices(values, 0)
    for i, other in enumerate(others, 1):
        chosen = jnp.where(position == i, other, chosen)
    return chosen
