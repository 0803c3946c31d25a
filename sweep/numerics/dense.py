"""Dense eigenproblems and solves. Small ones are loops over whole batches, with no call to a library.

A GPU's library runs apart from the rest of a program, and any loop around it must then be steered by the
host. On a CPU, LAPACK is the faster for all but the smallest eigenproblems.

LAPACK gets one matrix a call. jaxlib shares a batch out among the threads that also run whole programs, and
waits for them: once every thread waits, none is left to work.
"""

import functools
import itertools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_batching import sequential_vmap
from jaxtyping import Array, Float, Int

from sweep.numerics.types import Arrays, Index
from sweep.xla.hints import cases_last_in_memory

Matrix = Float[Array, "size size"]
Vector = Float[Array, " size"]
Sides = Float[Array, "size *sides"]
_ROTATED_ON_CPU = 6
LARGEST_ROTATED, LARGEST_ELIMINATED = 12, 17


@jax.custom_jvp
def eigh(matrix: Matrix) -> tuple[Vector, Matrix]:
    """The eigenvalues of a symmetric matrix, in no particular order, and its eigenvectors in columns."""

    def by_library(matrix: Matrix) -> tuple[Vector, Matrix]:
        values, vectors = jnp.linalg.eigh(matrix)
        return values, vectors

    if len(matrix) <= _ROTATED_ON_CPU:
        return jacobi(matrix)
    elsewhere = by_library if len(matrix) > LARGEST_ROTATED else jacobi
    return lax.platform_dependent(matrix, cpu=sequential_vmap(by_library), default=elsewhere)


@eigh.defjvp
def _eigh_jvp(
    primals: tuple[Matrix], tangents: tuple[Matrix]
) -> tuple[tuple[Vector, Matrix], tuple[Vector, Matrix]]:
    values, vectors = eigh(*primals)
    change = vectors.T @ (0.5 * (tangents[0] + tangents[0].T)) @ vectors
    own = np.eye(len(values))
    turn = change * (1 / (values - values[:, None] + own) - own)
    return (values, vectors), (jnp.diagonal(change), vectors @ turn)


def jacobi(matrix: Matrix) -> tuple[Vector, Matrix]:
    """`eigh` by cyclic rotations."""
    size = len(matrix)
    sweeps = 1 if size <= 2 else size + 1
    pairs = np.array(list(itertools.combinations(range(size), 2)) * sweeps, int).reshape(-1, 2)
    index = np.arange(size)

    def rotate(state: tuple[Matrix, Matrix], pair: Int[Arrays, " 2"]) -> tuple[tuple[Matrix, Matrix], None]:
        (a, v), (p, q) = state, pair
        half, off = 0.5 * (_line(_line(a, q), q) - _line(_line(a, p), p)), _line(_line(a, p), q)
        root = jnp.sqrt(half * half + off * off)
        tan = off / jnp.where(root == 0, 1.0, half + jnp.where(half < 0, -root, root))
        cos = 1 / jnp.sqrt(1 + tan * tan)

        def turned(rows: Matrix) -> Matrix:
            first, second = _line(rows, p), _line(rows, q)
            rows = jnp.where(index[:, None] == p, cos * (first - tan * second), rows)
            return cases_last_in_memory(jnp.where(index[:, None] == q, cos * (tan * first + second), rows))

        return (turned(turned(a).T), turned(v)), None

    a, v = (
        lax.scan(rotate, cases_last_in_memory((matrix, jnp.asarray(np.eye(size) + 0 * matrix))), pairs)[0]
        if size > 1
        else (matrix, np.eye(1))
    )
    return jnp.stack([a[i, i] for i in range(size)]), jnp.transpose(v)


def _line(array: Float[Array, "lines ..."], index: Index) -> Float[Array, "..."]:
    return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)


def solve(matrix: Matrix, rhs: Sides) -> Sides:
    by_lapack = functools.partial(_differentiable, sequential_vmap(jnp.linalg.solve))
    elsewhere = jnp.linalg.solve if len(matrix) > LARGEST_ELIMINATED else gauss_jordan
    return lax.platform_dependent(matrix, jnp.asarray(rhs), cpu=by_lapack, default=elsewhere)


def gauss_jordan(matrix: Matrix, rhs: Sides) -> Sides:
    """`solve` by elimination with row exchanges."""
    return _differentiable(_eliminated, matrix, rhs)


def _differentiable(solver: Callable[[Matrix, Sides], Sides], matrix: Matrix, rhs: Sides) -> Sides:
    fixed = lax.stop_gradient(matrix)
    return lax.custom_linear_solve(
        lambda x: matrix @ x, rhs, lambda _, b: solver(fixed, b), lambda _, b: solver(fixed.T, b)
    )


def _eliminated(matrix: Matrix, rhs: Sides) -> Sides:
    size = len(matrix)
    row = np.arange(size)[:, None]

    def clear_column(k: Array, rows: Float[Array, "size columns"]) -> Float[Array, "size columns"]:
        best = jnp.argmax(jnp.where(row[:, 0] >= k, abs(rows[:, k]), -1.0))
        pivot_row = rows[best] / rows[best, k]
        rows = jnp.where(row == best, rows[k], rows)
        return jnp.where(row == k, pivot_row, rows - rows[:, k, None] * pivot_row)

    augmented = jnp.hstack([matrix, rhs.reshape(size, -1)])
    return lax.fori_loop(0, size, clear_column, augmented)[:, size:].reshape(rhs.shape)
