"""Linear algebra on a few unknowns, unrolled over scalars: under vmap it is many times faster than LAPACK.

Matrices are nested lists. Compile time grows with the cube of the size, so past a dozen unknowns use a band.
"""

from collections.abc import Sequence

import jax.numpy as jnp

from sweep.numerics.arrays import magnitude
from sweep.numerics.types import Reals

Matrix = Sequence[Sequence[Reals]]


def solve(matrix: Matrix, rhs: Sequence[Reals], *, pivot: bool = True) -> list[Reals]:
    """Gaussian elimination. An entry of `rhs` may be an array, for several right-hand sides."""
    size = len(rhs)
    rows = [[*row, b] for row, b in zip(matrix, rhs, strict=True)]
    for k in range(size):
        for i in range(k + 1, size if pivot else 0):
            swap = magnitude(rows[i][k]) > magnitude(rows[k][k])
            for j in range(k, size + 1):
                upper, lower = rows[k][j], rows[i][j]
                rows[k][j], rows[i][j] = jnp.where(swap, lower, upper), jnp.where(swap, upper, lower)
        rows[k][k] = 1.0 / rows[k][k]
        for i in range(k + 1, size):
            factor = rows[i][k] * rows[k][k]
            for j in range(k + 1, size + 1):
                rows[i][j] = rows[i][j] - factor * rows[k][j]
    x: list[Reals] = [0.0] * size
    for k in reversed(range(size)):
        x[k] = (rows[k][size] - sum(rows[k][j] * x[j] for j in range(k + 1, size))) * rows[k][k]
    return x
