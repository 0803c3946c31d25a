"""Sine and cosine as polynomials. XLA calls float64 `sin` one value at a time, over ten times slower."""

import math

import jax
import jax.numpy as jnp

from sweep.numerics.arrays import horner
from sweep.numerics.types import Reals

# π in three parts, of which the first two multiply a whole number under 2²⁶ exactly.
_PI = (3.141592651605606, 1.984187036896401e-09, 1.2246467991473532e-16)
_SINE = [(-1) ** n / math.factorial(2 * n + 1) for n in range(11)]
_COSINE = [(-1) ** n / math.factorial(2 * n) for n in range(11)]


@jax.custom_jvp
def sincos(x: Reals) -> tuple[Reals, Reals]:
    """(sin x, cos x) with an absolute error under 5e-16, for |x| up to 1e8."""
    if jnp.result_type(x) == jnp.float32:
        return jnp.sin(x), jnp.cos(x)
    half_turns = jnp.floor(x * (1 / math.pi) + 0.5)
    r = x - half_turns * _PI[0] - half_turns * _PI[1] - half_turns * _PI[2]
    sign = 1 - 2 * (half_turns - 2 * jnp.floor(0.5 * half_turns))
    return sign * r * horner(_SINE, r * r), sign * horner(_COSINE, r * r)


@sincos.defjvp
def _sincos_jvp(
    primals: tuple[Reals], tangents: tuple[Reals]
) -> tuple[tuple[Reals, Reals], tuple[Reals, Reals]]:
    sine, cosine = sincos(*primals)
    return (sine, cosine), (cosine * tangents[0], -sine * tangents[0])
