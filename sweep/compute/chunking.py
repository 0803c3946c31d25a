"""How many cases one call of a compiled program takes, and the loop over them inside that call."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jax import Array, ShapeDtypeStruct, lax
from jaxtyping import Int

_CHUNK_BYTES = 2 * 2**20  # On a CPU: enough to hide the call, and still in the cache.
_BLOCK_BYTES = 32 * 2**20
_IDLE_BYTES = 128 * 2**20
_MOST_BLOCKS = 64
_BLOCK_OPERATIONS = 2**17  # Enough to hide a turn of the loop over blocks.
_CARD_CASES = 2**20  # Four times the threads that the largest cards hold.
_CARD_CHUNK_BYTES = 128 * 2**20


class Chunking(NamedTuple):
    """A chunk is `blocks` vmapped blocks of `block` cases, run one after another inside one call."""

    blocks: int
    block: int

    @property
    def cases(self) -> int:
        return self.blocks * self.block

    def blocks_for(self, cases: int) -> int:
        return -(-cases // self.block)

    def array(self, shape: tuple[int, ...], dtype: np.dtype) -> ShapeDtypeStruct:
        """For a chunk of cases that each have an array of `shape`."""
        return ShapeDtypeStruct((self.blocks, *shape, self.block), dtype)

    def smaller(self) -> "Chunking":
        return Chunking(1, self.block if self.blocks > 1 else max(self.block // 4, 1))


ONE_CASE = Chunking(1, 1)


def usual_block(operations: int) -> int:
    """For a model that names no block of its own."""
    return min(max(_power_of_two(_BLOCK_OPERATIONS / max(operations, 1)), 256), 8192)


def affordable(block: int, working_bytes: int, cases: int) -> int:
    """A block is padded to its full size, which heavy cases cannot afford if there are few of them."""
    return (
        min(block, _power_of_two(2 * cases - 1)) if (block - cases) * working_bytes > _IDLE_BYTES else block
    )


def for_cpu(block: int, case_bytes: int, slow: bool) -> Chunking:
    """The same for any number of cases: a call runs only the blocks that it needs."""
    block = max(1, min(block, _BLOCK_BYTES // case_bytes))
    blocks = _CHUNK_BYTES // (block * case_bytes)
    # A loop copies each block's outputs once more, which only many small blocks repay.
    return Chunking(1 if slow or blocks < 4 else min(blocks, _MOST_BLOCKS), block)


def for_card(case_bytes: int, working_bytes: int, cases: int, memory: int) -> Chunking:
    """One block for all `cases` if they fit. Its size is a power of four then, so few studies compile anew.

    `working_bytes`, of one case, is a generous estimate: to ask the compiler would mean compiling twice.
    """
    fitting = min(memory / 2 / (case_bytes + working_bytes), min(_CARD_CHUNK_BYTES, memory / 32) / case_bytes)
    enough = 4 ** -(-(cases - 1).bit_length() // 2)
    return Chunking(1, min(enough, _power_of_two(fitting), _CARD_CASES))


def _power_of_two(most: float) -> int:
    return 1 << max(int(most).bit_length() - 1, 0)


def over_blocks(
    chunking: Chunking, block: Callable[[Array], list[Array]], needed: Int[Array, ""], buffers: list[Array]
) -> list[Array]:
    """`block(i)` for the first `needed` blocks, each written into row i of `buffers`."""
    if chunking.blocks == 1:
        return [array[None] for array in block(np.int32(0))]  # type: ignore[arg-type]

    def step(i: Array, results: list[Array]) -> list[Array]:
        pairs = zip(results, block(i), strict=True)
        return [lax.dynamic_update_index_in_dim(old, new, i, 0) for old, new in pairs]

    return lax.fori_loop(np.int32(0), needed.astype(np.int32), step, buffers)
