"""Symmetric banded systems by L D Lᵀ, one loop step an unknown, so that compile time is flat in the size.

`band[j, k]` is the entry in row j + k of column j, and zero past the last row. There is no pivoting: the
matrix may be indefinite, and its negative pivots then count its negative eigenvalues.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from sweep.numerics.types import Arrays, Index
from sweep.xla.hints import cases_last, reduced_cases_last

Band = Float[Arrays, "size width"]
Vector = Float[Arrays, " size"]
Factors = Float[Array, "padded width"]
Rows = Float[Array, "_rows cases"]  # Inside the loops, every array ends in an axis of cases.


def _rows(array: Rows, start: Index, count: int = 1) -> Rows:
    return lax.dynamic_slice_in_dim(array, start, count, allow_negative_indices=False)


def _with_rows(array: Rows, rows: Rows, start: Index) -> Rows:
    return lax.dynamic_update_slice_in_dim(array, rows, start, 0, allow_negative_indices=False)


# Each loop below stores the result of its previous step, and slices every operand on its own. Otherwise
# XLA copies the whole window at each step, which doubles the time.


def _factor_lanes(band: Float[Array, "size width cases"]) -> Float[Array, "padded width cases"]:
    """The columns of L D, after `width` empty ones and before one more."""
    size, width, lanes = band.shape
    reach = width - 1
    if not reach:
        return jnp.pad(band, ((1, 1), (0, 0), (0, 0)))
    # Fewer earlier columns reach the lower half of a column, so it is worked apart.
    halves = (0, width // 2), (width // 2, width)

    def eliminate(j: Index, state: tuple[Rows, list[Rows]]) -> tuple[Rows, list[Rows]]:
        columns, last = state
        for (top, _), part in zip(halves, last, strict=True):
            columns = _with_rows(columns, part, (j + reach) * width + top)
        in_row, pivot = (
            lax.slice_in_dim(_rows(columns, (j + 1) * width + first, (reach - 1) * step + 1), 0, None, step)
            for first, step in ((reach, reach), (0, width))
        )
        multipliers = in_row / jnp.where(pivot == 0, 1.0, pivot)
        parts = []
        for top, bottom in halves:
            part = _rows(columns, (j + width) * width + top, bottom - top)
            for k in range(1, width - top):
                update = _rows(columns, (j + width - k) * width + k + top, bottom - top) * multipliers[-k]
                reached = np.arange(top, bottom)[:, None] < width - k
                part -= update if reached.all() else jnp.where(reached, update, 0.0)
            parts.append(part)
        return columns, parts

    padded = jnp.pad(band, ((width, 1), (0, 0), (0, 0))).reshape(-1, lanes)
    empty = [jnp.zeros((bottom - top, lanes), band.dtype) for top, bottom in halves]
    return lax.fori_loop(0, size + 1, eliminate, (padded, empty))[0].reshape(-1, width, lanes)


def _substitute_lanes(factors: Float[Array, "padded width cases"], rhs: Rows) -> Rows:
    size, (_, width, lanes) = rhs.shape[0], factors.shape
    columns = factors.reshape(-1, lanes)

    def forward(j: Index, state: tuple[Rows, Rows]) -> tuple[Rows, Rows]:
        y = _with_rows(*state, j - 1)
        known = sum(_rows(columns, (j - k) * width + k) * _rows(y, j - k) for k in range(1, width))
        return y, (_rows(y, j) - known) / _rows(columns, j * width)

    def backward(step: Index, state: tuple[Rows, Rows]) -> tuple[Rows, Rows]:
        j = size + width - 1 - step
        x = _with_rows(*state, j + 1)
        known = sum(_rows(columns, j * width + k) * _rows(x, j + k) for k in range(1, width))
        return x, _rows(x, j) - known / _rows(columns, j * width)

    zero = jnp.zeros((1, lanes), rhs.dtype)
    y, _ = lax.fori_loop(width, size + width + 1, forward, (jnp.pad(rhs, ((width, width), (0, 0))), zero))
    return lax.fori_loop(0, size + 1, backward, (y, zero))[0][width:-width]


def factor(band: Band) -> Factors:
    """The factors, for `pivots`, `negative_pivots` and `substitute`. They carry no derivative."""
    return cases_last(_factor_lanes)(band)


def substitute(factors: Factors, rhs: Vector) -> Vector:
    """The solution for one right-hand side. It carries no derivative: `solve` does."""
    return cases_last(_substitute_lanes)(factors, rhs)


def pivots(factors: Factors) -> Vector:
    return factors[factors.shape[1] : -1, 0]


def negative_pivots(factors: Factors) -> Int[Array, ""]:
    """The number of negative eigenvalues. A zero or NaN pivot counts too."""
    return reduced_cases_last(jnp.sum, jnp.where(pivots(factors) > 0, 0.0, 1.0)).astype(jnp.int32)


def multiply(band: Band, x: Vector) -> Vector:
    product = band[:, 0] * x
    for k in range(1, min(band.shape)):
        product += jnp.pad(band[:-k, k] * x[k:], (0, k)) + jnp.pad(band[:-k, k] * x[:-k], (k, 0))
    return product


def solve(band: Band, rhs: Vector, factors: Factors | None = None) -> Vector:
    """The solution, with derivatives by `band` and `rhs` that reuse its `factors`."""
    factors = factor(band) if factors is None else factors
    return jax.lax.custom_linear_solve(
        lambda x: multiply(band, x), rhs, lambda _, b: substitute(factors, b), symmetric=True
    )
