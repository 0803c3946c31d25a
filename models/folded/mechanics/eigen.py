"""The symmetric eigenproblem, with derivatives that stay right where eigenvalues repeat."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from sweep.numerics import dense

_GAP = 2e-8


@jax.custom_jvp
def eigh(matrix: Any, floor: Any) -> tuple[Any, Any]:
    """Eigenvalues and eigenvectors (in columns), fit for building a smooth function of the matrix.

    Eigenvalues within 2e-8 of each other are parted by as much. The vectors then turn fast but finitely,
    and the derivative of any sum over modes becomes the divided difference that it should be. The caller
    must treat alike all modes whose eigenvalue is at most `floor`: their mixing is left out.
    """
    values, vectors = dense.eigh(matrix)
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
