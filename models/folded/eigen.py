"""The symmetric eigenproblem, with derivatives that stay right where eigenvalues repeat."""

import itertools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sweep.xla.hints import stored

_LARGEST_ROTATED = 6
_GAP = 2e-8


@jax.custom_jvp
def eigh(matrix: Any, floor: Any) -> tuple[Any, Any]:
    """Eigenvalues and eigenvectors (in columns), fit for building a smooth function of the matrix.

    Eigenvalues within 2e-8 of each other are parted by as much. The vectors then turn fast but finitely,
    and the derivative of any sum over modes becomes the divided difference that it should be. The caller
    must treat alike all modes whose eigenvalue is at most `floor`: their mixing is left out.
    """
    values, vectors = _jacobi(matrix) if len(matrix) <= _LARGEST_ROTATED else jnp.linalg.eigh(matrix)
    close = abs(values[:, None] - values) < _GAP * abs(values)
    twins = jnp.where(close & np.tri(len(matrix), k=-1, dtype=bool), 1.0, 0.0).sum(1)
    return values * (1 + 2 * _GAP * twins), vectors


@eigh.defjvp
def _eigh_jvp(primals: Any, tangents: Any) -> Any:
    (_, floor), (change, _) = primals, tangents
    values, vectors = eigh(*primals)
    change = vectors.T @ (0.5 * (change + change.T)) @ vectors
    gap = values - values[:, None]
    mixes = (gap != 0) & (jnp.maximum(values, values[:, None]) > floor)
    turn = jnp.where(mixes, 1 / jnp.where(mixes, gap, 1.0), 0.0) * change
    return (values, vectors), (jnp.diagonal(change), vectors @ turn)


def _jacobi(matrix: Any) -> tuple[Any, Any]:
    """Cyclic rotations: under vmap, many times faster than LAPACK on a small matrix."""
    size = len(matrix)
    sweeps = 1 if size <= 2 else min(size + 1, 8)
    pairs = np.array(list(itertools.combinations(range(size), 2)) * sweeps, int).reshape(-1, 2)
    index = np.arange(size)

    def rotate(state: Any, pair: Any) -> tuple[Any, None]:
        (a, v), (p, q) = state, pair
        half, off = 0.5 * (_line(_line(a, q), q) - _line(_line(a, p), p)), _line(_line(a, p), q)
        root = jnp.sqrt(half * half + off * off)
        tan = off / jnp.where(root == 0, 1.0, half + jnp.where(half < 0, -root, root))
        cos = 1 / jnp.sqrt(1 + tan * tan)

        def turned(rows: Any) -> Any:
            first, second = _line(rows, p), _line(rows, q)
            rows = jnp.where(index[:, None] == p, cos * (first - tan * second), rows)
            return stored(jnp.where(index[:, None] == q, cos * (tan * first + second), rows))

        return (turned(turned(a).T), turned(v)), None

    a, v = (
        lax.scan(rotate, stored((matrix, np.eye(size) + 0 * matrix)), pairs)[0]
        if size > 1
        else (matrix, np.eye(1))
    )
    return jnp.stack([a[i, i] for i in range(size)]), v.T


def _line(array: Any, index: Any) -> Any:
    return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)
