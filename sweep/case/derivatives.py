"""Derivatives of some outputs by some scalars, in whichever mode takes fewer passes."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array

Unit = list[Array] | Array  # A unit vector.
Line = TypeVar("Line")  # A row or a column of the Jacobian.
Aux = TypeVar("Aux")
Key = TypeVar("Key", bound=Hashable)
# A few passes are written out, since that keeps scalars scalar, which vectorises best over the cases.
_WRITTEN_OUT = 2


def is_reverse_cheaper(outputs: int, inputs: int) -> bool:
    return outputs < inputs


def jacobian(
    function: Callable[[list[Array]], tuple[dict[Key, Array], Aux]], point: Sequence[Array]
) -> tuple[dict[Key, list[Array]], Aux]:
    """For each output of `function`, its derivative by each scalar of `point`; and what else it returns."""
    point = list(point)
    outputs, forward, aux = jax.linearize(function, point, has_aux=True)
    sizes = {key: value.size for key, value in outputs.items()}
    if not is_reverse_cheaper(sum(sizes.values()), len(point)):
        columns = _by_unit_vectors(lambda unit: forward(list(unit)), len(point))
        return {key: [column[key] for column in columns] for key in outputs}, aux

    transposed = jax.linear_transpose(forward, point)
    starts = dict(zip(sizes, [sum(list(sizes.values())[:i]) for i in range(len(sizes))], strict=True))

    def backward(unit: Unit) -> list[Array]:
        parts = {key: jnp.asarray(unit[starts[key] : starts[key] + size]) for key, size in sizes.items()}
        return transposed({key: part.reshape(outputs[key].shape) for key, part in parts.items()})[0]

    rows = _by_unit_vectors(backward, sum(sizes.values()))

    def gathered(key: Key, by: int) -> Array:
        entries = [row[by] for row in rows[starts[key] : starts[key] + sizes[key]]]
        return jnp.stack(entries).reshape(outputs[key].shape) if outputs[key].shape else entries[0]

    return {key: [gathered(key, by) for by in range(len(point))] for key in outputs}, aux


def _by_unit_vectors(linear: Callable[[Unit], Line], count: int) -> list[Line]:
    if count <= _WRITTEN_OUT:
        return [linear([jnp.asarray(float(i == j), float) for j in range(count)]) for i in range(count)]
    stacked = jax.vmap(linear)(jnp.eye(count))
    return [jax.tree.map(lambda leaf, i=i: leaf[i], stacked) for i in range(count)]
