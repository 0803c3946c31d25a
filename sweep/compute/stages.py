"""The small programs around a model's own: they make a chunk's cases, and pick the kept ones from it.

Each is compiled for shapes alone, so all studies share them.
"""

import functools
from collections.abc import Callable, Hashable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.stages import Compiled, Lowered
from jaxtyping import Int, PyTree

from sweep.compute.chunking import Chunking, over_blocks
from sweep.compute.devices import shapes_on
from sweep.grid.subgrid import Walk
from sweep.numerics.precision import precision
from sweep.xla import cache, compiler

Span = Int[Array, " 2"]  # The rank of a chunk's first case, and how many cases it has.


def numbers_of(chunking: Chunking, single: bool, buffers: list[Array], walk: Walk, span: Span) -> list[Array]:
    """One name's number in each case, and if `single`, in float32 too. The last case fills the last block."""
    first, cases = span

    def block(i: Array) -> list[Array]:
        numbers = walk.at(first + jnp.minimum(i * chunking.block + jnp.arange(chunking.block), cases - 1))
        return [numbers, numbers.astype(np.float32)] if single else [numbers]

    return over_blocks(chunking, block, (cases - 1) // chunking.block + 1, buffers)


def chosen(chunking: Chunking, arrays: list[Array], places: Int[Array, " chosen"]) -> list[Array]:
    """The cases at `places` in the chunk, each array as [chosen, the case's own axes...]."""
    return [array[places // chunking.block, ..., places % chunking.block] for array in arrays]


def lowered(
    function: Callable[..., PyTree], settings: tuple[Hashable, ...], arguments: PyTree, device: jax.Device
) -> Lowered:
    """`function(*settings, *arguments)` for arrays like `arguments`. `numbers_of` reuses its buffers."""
    reused = (0,) if function is numbers_of else ()
    with precision():
        bound = jax.jit(functools.partial(function, *settings), donate_argnums=reused, keep_unused=True)
        return bound.lower(*shapes_on(device, arguments))


def compiled(
    function: Callable[..., PyTree],
    settings: tuple[Hashable, ...],
    arguments: PyTree,
    device: jax.Device,
    effort: compiler.Effort,
) -> Compiled:
    """The same, compiled."""
    leaves, structure = jax.tree.flatten(arguments)
    shapes = tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves)
    return _compiled(function, settings, structure, shapes, device, effort)


@functools.lru_cache(maxsize=512)
def _compiled(
    function: Callable[..., PyTree],
    settings: tuple[Hashable, ...],
    structure: jax.tree_util.PyTreeDef,
    shapes: tuple[jax.ShapeDtypeStruct, ...],
    device: jax.Device,
    effort: compiler.Effort,
) -> Compiled:
    def compile() -> Compiled:
        program = lowered(function, settings, jax.tree.unflatten(structure, shapes), device)
        return program.compile(compiler.options(device.platform, effort))

    return cache.executable(repr((function.__name__, settings, structure, shapes, effort)), device, compile)
