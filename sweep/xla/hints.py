"""Hints that make a batch of cases faster on a CPU. None of them changes a result.

Each has a plain twin, which is what other devices get, and every device where `release` turns hints off.
"""

import functools
from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

from sweep.xla import release
from sweep.xla.tracing import Traced, is_traced, split_traced

Tree = TypeVar("Tree")


def computed_once(values: Tree) -> Tree:
    """`values`, unchanged, but each traced scalar, and its derivative, is computed once.

    On a CPU, XLA gives every output its own loop and repeats in each all the cheap work that leads to it.
    """
    return jax.tree.map(lambda x: x if jnp.ndim(x) else arrays_computed_once(x), values)


def arrays_computed_once(values: Tree) -> Tree:
    """The same for real arrays of any shape."""
    if not (own := release.primitives):
        return values
    return jax.tree.map(lambda x: own.computed_once.bind(x) if is_traced(x) else x, values)


def cases_last_in_memory(values: Tree) -> Tree:
    """`values`, unchanged, but under vmap laid out in memory with the cases side by side.

    vmap puts the cases first, so XLA's inner loops run over a case's own short axes and leave the vector
    registers empty. The order asked for here spreads to the elementwise work that feeds `values`, and keeps
    that work from being repeated inside every consumer of a broadcast.
    """
    arrays = jax.tree.map(jnp.asarray, values)
    if not (own := release.primitives):
        return arrays
    return jax.tree.map(lambda array: own.cases_last.bind(array, case_axes=0), arrays)


def computed_cases_last(arrays: list[Array]) -> list[Array]:
    """Results of one shape, for a caller whose own vmap wants the cases first.

    They are computed with the cases last and then transposed, twice as fast. Held in one block meanwhile,
    they also keep the allocator from handing their memory back to the system after every call.
    """
    if not (own := release.primitives):
        return arrays
    return cases_last_in_memory(list(own.fenced.bind(cases_last_in_memory(jnp.stack(arrays)))))


def cases_last(function: Callable[..., Array]) -> Callable[..., Array]:
    """A function of one case, from one whose arrays all end in an axis of cases. It has no derivative.

    `vmap` would put the cases first, which leaves the CPU's vector lanes to a short, shifting axis. A GPU too
    reads neighbouring cases together, so only the plain twin leaves this to `vmap`.
    """

    @custom_vmap
    def on_lanes(*arrays: Array) -> Array:
        return function(*arrays)

    @on_lanes.def_vmap
    def merge_into_lanes(size: int, batched: list[bool], *arrays: Array) -> tuple[Array, bool]:
        whole = [
            a if has else jnp.broadcast_to(a, (size, *a.shape))
            for a, has in zip(arrays, batched, strict=True)
        ]
        result = on_lanes(*(jnp.moveaxis(a, 0, -2).reshape(*a.shape[1:-1], -1) for a in whole))
        return jnp.moveaxis(result.reshape(*result.shape[:-1], size, -1), -2, 0), True

    chosen = on_lanes if release.primitives else function
    return lambda *arrays: chosen(*(lax.stop_gradient(a)[..., None] for a in arrays))[..., 0]


def reduced_cases_last(reduce: Callable[..., Array], vector: Array) -> Array:
    """`reduce(vector, axis=0)`. With the cases first, XLA would transpose the batch and go case by case."""
    along = functools.partial(reduce, axis=0)
    if not (own := release.primitives):
        return along(vector)
    on_lanes = jax.custom_jvp(cases_last(lambda lanes: along(own.fenced.bind(lanes))))
    on_lanes.defjvp(lambda primals, tangents: jax.jvp(along, primals, tangents))
    return on_lanes(cases_last_in_memory(vector))


def laid_out_in_order(array: Array) -> Array:
    """A whole batch, laid out in memory as its axes are ordered, and so all the work that feeds it."""
    return release.primitives.cases_last.bind(array, case_axes=0) if release.primitives else array


def in_one_kernel(compute: Callable[[], Tree]) -> Tree:
    """`compute()`, compiled for a CPU into one function, loops included, instead of a call per operation.

    With no cost per operation, blocks can be small enough for the first-level cache. It takes arithmetic,
    slices and loops, but no sum or maximum of reals, scatter, sort or LAPACK call. A gradient may hold a sum
    over cases, so give it only values without derivatives.
    """
    if not (own := release.primitives):
        return compute()
    rebuilders = []

    def arrays() -> list[Array]:
        traced, rebuild = split_traced(compute())
        rebuilders.append(rebuild)
        return traced

    function = Traced(arrays)
    return rebuilders[0](own.one_kernel.bind(*function.opened(), function=function))
