"""Many searches side by side. Each gives what it would give alone, whatever runs beside it."""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, PyTree

from sweep.xla import release
from sweep.xla.tracing import Traced

Tree = TypeVar("Tree")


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
    """`function(shared, item)`, traced once for an item like `example`, and called with items along an axis.

    It is vmap, except that a vmap around it lengthens the same axis. The cases times their starts then fill
    the vector registers, and the model is batched once.
    """

    def __init__(self, function: Callable[..., PyTree], shared: PyTree, example: PyTree) -> None:
        self.shared = shared
        abstract = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype), (shared, example))
        self._traced = Traced(function, *abstract)
        self.shapes = self._traced.shapes

    def __call__(self, items: PyTree) -> PyTree:
        own = [jnp.asarray(leaf) for leaf in jax.tree.leaves(items)]
        spread = [jnp.broadcast_to(leaf, (len(own[0]), *leaf.shape)) for leaf in jax.tree.leaves(self.shared)]
        if release.primitives:
            return self._traced.as_tree(release.primitives.mapped.bind(*spread, *own, function=self._traced))
        return self._traced.as_tree(jax.vmap(self._traced)(*spread, *own))
