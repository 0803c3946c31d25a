"""Calls a function that runs only a few times, as for a picture, without waiting for the compiler twice."""

import functools
from collections.abc import Callable, Hashable
from typing import TypeVar

import jax
import numpy as np
from jax.stages import Compiled

from sweep.xla import cache
from sweep.xla.compiler import Effort, options
from sweep.xla.tracing import collector_paused

Returned = TypeVar("Returned")


def run_once(function: Callable[..., Returned], *given: object, **named: object) -> Returned:
    """A module's own `function`, on the CPU. Floats and arrays are arguments, and all else is compiled in."""
    leaves, structure = jax.tree.flatten((given, named))
    numbers = [np.asarray(leaf) for leaf in leaves if isinstance(leaf, float | np.ndarray)]
    shapes = (jax.ShapeDtypeStruct(each.shape, each.dtype) for each in numbers)
    pattern = tuple(next(shapes) if isinstance(leaf, float | np.ndarray) else leaf for leaf in leaves)
    return jax.device_get(_compiled(function, structure, pattern)(numbers))


@functools.lru_cache(maxsize=16)
def _compiled(
    function: Callable[..., object], structure: jax.tree_util.PyTreeDef, pattern: tuple[Hashable, ...]
) -> Compiled:
    def of_numbers(numbers: list[jax.Array]) -> object:
        rest = iter(numbers)
        leaves = [next(rest) if isinstance(each, jax.ShapeDtypeStruct) else each for each in pattern]
        given, named = jax.tree.unflatten(structure, leaves)
        return function(*given, **named)

    def compile() -> Compiled:
        shapes = [each for each in pattern if isinstance(each, jax.ShapeDtypeStruct)]
        with jax.default_device(cpu), collector_paused():
            return jax.jit(of_numbers).lower(shapes).compile(options("cpu", Effort.QUICK))

    cpu = jax.local_devices(backend="cpu")[0]
    return cache.executable(repr((function.__module__, function.__name__, structure, pattern)), cpu, compile)
