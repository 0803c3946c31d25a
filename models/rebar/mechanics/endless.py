"""An endless bar on even ties, in closed form. It is safe for a bar of any length between fixed ends.

With u = s √(P/EI) and κ = Ks³/EI, the bar buckles where √κ (1 + √sinc u) = 2u sin(u/2). At κ = 4π² the ties
hold still and u = π: stiffer ones gain nothing.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp

from sweep.models.rebar.mechanics.bar import is_positive
from sweep.numerics.elements.axial import bulge, sinc
from sweep.numerics.roots import bracketed_root
from sweep.numerics.types import Reals, Scalar, Truth

FULL_BRACING = 4 * math.pi**2


def _sincs(u: Reals) -> tuple[Reals, Reals]:
    """sinc u/2 and sinc u."""
    z2 = u * u / 4
    half = sinc(z2)
    return half, half * (half - z2 * bulge(z2))


def _reserve(u: Reals, root_kappa: Reals) -> Reals:
    """Zero at buckling, and smooth through u = π, where √sinc u is not."""
    half, whole = _sincs(u)
    excess = u * u * half / root_kappa - 1
    return whole - excess * jnp.abs(excess)


def critical_u(kappa: Reals) -> Reals:
    root_kappa = jnp.sqrt(jnp.minimum(kappa, FULL_BRACING))
    smeared = jnp.minimum(jnp.sqrt(2 * root_kappa), math.pi)
    return bracketed_root(lambda u: _reserve(u, root_kappa), 0.85 * smeared, 1.1 * smeared, 6)


class EndlessBar(NamedTuple):
    """With the methods of `design.FiniteBar`."""

    EI: Scalar

    def admits(self, spacing: Scalar) -> Truth:
        return is_positive(self.EI / spacing**3)

    def stands_untied(self, load: Scalar) -> Truth:
        return False

    def critical_load(self, K: Scalar, spacing: Scalar) -> Scalar:
        return self.EI * (critical_u(K * spacing**3 / self.EI) / spacing) ** 2

    def required_stiffness(self, load: Scalar, spacing: Scalar) -> tuple[Scalar, Truth]:
        wanted = spacing * jnp.sqrt(load / self.EI)
        u = jnp.minimum(wanted, math.pi)
        half, whole = _sincs(u)
        root = jnp.where(whole > 0, jnp.sqrt(jnp.where(whole > 0, whole, 1.0)), 0.0)
        return (u * u * half / (1 + root)) ** 2 * self.EI / spacing**3, wanted <= math.pi * (1 + 1e-12)

    def required_spacing(self, load: Scalar, K: Scalar) -> tuple[Scalar, Truth]:
        reach = jnp.sqrt(self.EI / load)
        tie = jnp.minimum(K * reach / load, 4 / math.pi)  # κ/u³, which the spacing does not change.
        smeared = jnp.minimum(4 * tie, math.pi)
        u = bracketed_root(lambda u: _reserve(u, jnp.sqrt(tie * u**3)), 0.75 * smeared, 1.1 * smeared, 8)
        return jnp.where(tie > 1e-75, u, jnp.nan) * reach, jnp.bool_(True)  # On softer ties, κ underflows.
