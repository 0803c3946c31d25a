"""Many searches side by side. Each gives what it would give alone, whatever runs beside it.

Sums and choices along the short axes of one lane take the forms that XLA vectorises across the lanes.
"""

import functools
from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import PyTree

from sweep.xla import release
from sweep.xla.hints import arrays_computed_once, cases_last_in_memory
from sweep.xla.tracing import Traced, over_lanes

Tree = TypeVar("Tree")
_WRITTEN_OUT = 16  # Longer axes are left to XLA's own loops.


def while_any(
    going: Callable[[Tree], Array], step: Callable[[Array | int, Tree], Tree], state: Tree, most: int
) -> Tree:
    """`step(turn, state)` while any lane is `going`. The step itself must leave a finished lane as it is.

    Under vmap a plain loop gives each lane its own counter, and copies the whole state at every turn.
    """
    in_any_lane = release.primitives.in_any_lane.bind if release.primitives else jnp.asarray
    # If all of the state is batched from the start, vmap traces the step fewer times.
    flag = going(state)
    state = jax.tree.map(lambda leaf: jnp.where(flag, leaf, leaf), state)
    return lax.while_loop(
        lambda carried: (carried[0] < most) & in_any_lane(going(carried[1])),
        lambda carried: (carried[0] + 1, step(*carried)),
        (0, state),
    )[1]


def lane(results: Tree, number: Array | int | slice) -> Tree:
    return jax.tree.map(lambda leaf: leaf[number], results)


def joined(*results: Tree) -> Tree:
    return jax.tree.map(lambda *leaves: jnp.stack(leaves), *results)


class Mapped:
    """`function(common, shared, item)`, traced once for an item like `example`, and called with many items.

    It is vmap, except that a vmap around it lengthens the same axis. The cases times their starts then fill
    the vector registers, and the model is batched once. `common` must be the same in all those cases.
    """

    def __init__(
        self, function: Callable[..., PyTree], common: PyTree, shared: PyTree, example: PyTree
    ) -> None:
        self.common, self.shared = jax.tree.leaves(common), shared
        given = common, shared, example
        self._traced = Traced(
            function, *jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype), given)
        )
        self.shapes = self._traced.shapes

    def __call__(self, items: PyTree) -> PyTree:
        own = [jnp.asarray(leaf) for leaf in jax.tree.leaves(items)]
        spread = [jnp.broadcast_to(leaf, (len(own[0]), *leaf.shape)) for leaf in jax.tree.leaves(self.shared)]
        run = release.primitives.mapped.bind if release.primitives else over_lanes
        found = run(*self.common, *spread, *own, function=self._traced, common=len(self.common))
        return self._traced.as_tree(found)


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
