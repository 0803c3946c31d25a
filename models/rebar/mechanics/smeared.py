"""The lowest root of w'''' + Γw'' + ηw = 0 on a bar of unit length, in closed form.

With r = √η, a² = (Γ + 2r)/4 and b² = (Γ - 2r)/4, the characteristic equations reduce to

    fixed-fixed:  sinc b = |sinc a|, where sin a < 0 marks a symmetric mode
    fixed-free:   (Γ - r) sinc² b + (Γ + r) sinc² a = 4

which have no false root at b = 0, and one well-conditioned root in a short known range for every η.
"""

import math

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from sweep.numerics.elements.axial import sinc
from sweep.numerics.roots import newton
from sweep.numerics.trig import sincos
from sweep.numerics.types import Mask, Reals

PI2 = math.pi**2
_SLIGHT = 1e-8  # Below this η the tangent at 0 is exact to rounding, and avoids the slope of √η.


def untied_load(free: bool) -> float:
    return PI2 / 4 if free else 4 * PI2


def _waves(r: Reals) -> Array:
    """Its whole part counts the half waves of a fixed-fixed bar; two modes cross where it is whole."""
    return jnp.sqrt(1 + r * (1 / PI2))


def parity(eta: Reals) -> Reals:
    """1 where the mode of a fixed-fixed bar is symmetric, and -1 where it is antisymmetric."""
    half_waves = jnp.floor(_waves(jnp.sqrt(lax.stop_gradient(eta))))
    return 2 * (half_waves - 2 * jnp.floor(0.5 * half_waves)) - 1


def is_double_root(eta: Reals, free: bool) -> Mask:
    waves = _waves(jnp.sqrt(lax.stop_gradient(eta)))
    return (abs(waves - jnp.round(waves)) < 1e-7) & (waves > 1.5) & (not free)


def _fixed_fixed(eta: Reals) -> Reals:
    r, sign = jnp.sqrt(eta), parity(eta)

    def residual(b2: Reals) -> Reals:
        a = jnp.sqrt(b2 + r)
        return sinc(b2) + sign * sincos(a)[0] / a

    return 2 * r + 4 * newton(residual, jnp.full_like(r, PI2), 5)


def _fixed_free(eta: Reals) -> Reals:
    r = jnp.sqrt(eta)

    def residual(excess: Reals) -> Reals:
        a2, b2 = (excess + 3 * r) / 4, (excess - r) / 4
        near = b2 > -1
        beta2 = jnp.where(near, 1.0, -b2)
        decay = jnp.exp(-2 * jnp.sqrt(beta2))
        inverse = jnp.where(near, sinc(jnp.where(near, b2, 0.0)) ** -2, 4 * beta2 * decay / (1 - decay) ** 2)
        return excess - inverse * (4 - (excess + 2 * r) * sincos(jnp.sqrt(a2))[0] ** 2 / a2)

    return r + newton(residual, jnp.full_like(r, 1.8), 5)


def critical_load(eta: Reals, free: bool) -> Array:
    """Γ. At a crossing its derivative is that of one of the two modes."""
    slight = eta < _SLIGHT
    Gamma = (_fixed_free if free else _fixed_fixed)(jnp.where(slight, 1.0, eta))
    slope = (12 - 32 / math.pi) / PI2 if free else 0.75 / PI2
    return jnp.where(slight, untied_load(free) + slope * eta, Gamma)


def required_stiffness(Gamma: Reals, free: bool) -> Array:
    """The η whose critical load is Γ; 0 where the bar needs no ties."""
    needs_ties = Gamma > untied_load(free)
    target = jnp.where(needs_ties, Gamma, 100.0)
    # Γ(η) is concave and this start is below the root, so Newton's steps rise to it, across any kink.
    start = ((target - untied_load(free)) / (1 if free else 2)) ** 2
    return jnp.where(needs_ties, newton(lambda eta: critical_load(eta, free) - target, start, 6), 0.0)
