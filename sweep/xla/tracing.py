"""What can be learnt of values and functions while JAX traces them."""

import contextlib
import functools
import gc
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import numpy as np
from jaxtyping import PyTree


def is_traced(tree: object) -> bool:
    """Whether any number in `tree` is being traced."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def split_traced(tree: PyTree) -> tuple[list[jax.Array], Callable[[Sequence[jax.Array]], PyTree]]:
    """The JAX arrays in `tree`, and a function that puts others in their places. Constants stay constant."""
    leaves, structure = jax.tree.flatten(tree)
    constants = {at: leaf for at, leaf in enumerate(leaves) if not isinstance(leaf, jax.Array)}
    count = len(leaves)

    def rebuild(arrays: Sequence[jax.Array]) -> PyTree:
        rest = iter(arrays)
        filled = [constants[at] if at in constants else next(rest) for at in range(count)]
        return jax.tree.unflatten(structure, filled)

    return [leaf for leaf in leaves if isinstance(leaf, jax.Array)], rebuild


def nudged(value: jax.Array | np.ndarray | float, nudge: jax.Array) -> jax.Array:
    """`value + nudge`, for a `nudge` of zero that is differentiated by. A constant stays `known`."""
    if isinstance(value, jax.Array):
        return value + nudge
    constant = np.asarray(value, nudge.dtype)
    shifted = jax.custom_jvp(lambda _: constant)
    shifted.defjvp(lambda _, tangents: (constant, tangents[0]))
    return shifted(nudge)  # type: ignore[return-value]


def known(value: Any) -> Any:
    """The float behind a scalar that is traced only to be differentiated by; any other value as it is."""
    concrete = value.to_concrete_value() if isinstance(value, jax.core.Tracer) else None
    return value if concrete is None else float(concrete)


class Traced:
    """`function`, traced once for arguments like `examples`. Called with their arrays, it gives a list.

    `shapes` is the function's own result, with a shape in place of each array.
    """

    def __init__(self, function: Callable[..., PyTree], *examples: PyTree) -> None:
        self.program, self.shapes = jax.make_jaxpr(function, return_shape=True)(*examples)
        self.results = list(self.program.out_avals)
        self._open = False

    def __call__(self, *arrays: jax.Array) -> list[jax.Array]:
        if self._open:
            return jax.core.eval_jaxpr(self.program.jaxpr, arrays)
        return jax.core.eval_jaxpr(self.program.jaxpr, self.program.consts, *arrays)

    def opened(self) -> list[jax.Array]:
        """The arrays that a function without arguments closed over. From now on they are its arguments."""
        self._open = True
        return list(self.program.consts)

    def as_tree(self, arrays: list[jax.Array]) -> PyTree:
        return jax.tree.unflatten(jax.tree.structure(self.shapes), arrays)


def over_lanes(*arrays: jax.Array, function: Traced, common: int) -> list[jax.Array]:
    """`function` along the first axis of all `arrays` but so many `common` ones, which come first."""
    return jax.vmap(functools.partial(function, *arrays[:common]))(*arrays[common:])


def is_constant(value: Any) -> bool:
    """Whether every number in `value` is known while tracing."""
    return not any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(value))


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Tracing makes millions of objects that live on. Searching them for garbage is a quarter of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
