"""Krylov's functions A, B, C, D: the solutions of Y'''' + 4Y = 0 that start as 1, u, u²/2 and u³/6."""

import math
from collections.abc import Callable

import jax.numpy as jnp

from sweep.numerics.arrays import horner
from sweep.numerics.trig import sincos
from sweep.numerics.types import Reals

SERIES_LIMIT = 1.5  # Below it the closed forms cancel; up to it the series holds every digit.
_SERIES = [[(-4) ** n / math.factorial(4 * n + j) for n in range(7)] for j in range(6)]


def krylov_series(u4: Reals, count: int = 4) -> list[Reals]:
    """A, B/u, C/u², D/u³ and, with `count` 6, the next two integrals over u⁴ and u⁵, from u⁴.

    They stay smooth as the foundation vanishes. For u up to SERIES_LIMIT.
    """
    return [horner(series, u4) for series in _SERIES[:count]]


def damped_krylov(
    u: Reals, keep: Callable[[tuple[Reals, Reals]], tuple[Reals, Reals]] = lambda shared: shared
) -> list[Reals]:
    """A, B, C and D times e⁻ᵘ, for any u >= 0: they neither overflow nor cancel.

    `keep` is a hint for the work that all four share; `cases_last_in_memory` suits a long array of u.
    """
    small = u <= SERIES_LIMIT
    v = jnp.where(small, u, 0.0)
    decay = jnp.exp(-u)
    a, b, c, d = krylov_series((v * v) ** 2)
    series = [a, b * v, c * v * v, d * v * v * v]
    sin, cos = keep(sincos(u))
    cosh, sinh = 0.5 + 0.5 * decay * decay, 0.5 - 0.5 * decay * decay
    closed = [cosh * cos, 0.5 * (cosh * sin + sinh * cos), 0.5 * sinh * sin, 0.25 * (cosh * sin - sinh * cos)]
    return [jnp.where(small, near * decay, far) for near, far in zip(series, closed, strict=True)]


def krylov_derivative(functions: list[Reals], index: int, order: int) -> Reals:
    """A derivative, up to the fourth, of one of the four: D' = C, C' = B, B' = A and A' = -4D."""
    return functions[index - order] * (1 if index >= order else -4)
