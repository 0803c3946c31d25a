"""An endless bar on even ties, in closed form. It is safe for a bar of any length between fixed ends.

With u = s √(P/EI) and κ = Ks³/EI, the bar buckles where √κ (1 + √sinc u) = 2u sin(u/2). At κ = 4π² the ties
hold still and u = π: stiffer ones gain nothing.
"""

import math
from typing import Any

import jax.numpy as jnp

from sweep.numerics.elements.axial import bulge, sinc
from sweep.numerics.roots import bracketed_root

FULL_BRACING = 4 * math.pi**2


def _reserve(u: Any, root_kappa: Any) -> Any:
    """Zero at buckling, and smooth through u = π, where √sinc u is not."""
    z2 = u * u / 4
    S = sinc(z2)
    excess = u * u * S / root_kappa - 1
    return S * (S - z2 * bulge(z2)) - excess * abs(excess)


def critical_u(kappa: Any) -> Any:
    root_kappa = jnp.sqrt(jnp.minimum(kappa, FULL_BRACING))
    smeared = jnp.minimum(jnp.sqrt(2 * root_kappa), math.pi)
    return bracketed_root(lambda u: _reserve(u, root_kappa), 0.85 * smeared, 1.1 * smeared, 6)


def required_kappa(u: Any) -> Any:
    """For u up to π."""
    z2 = u * u / 4
    S = sinc(z2)
    whole = S * (S - z2 * bulge(z2))
    root = jnp.where(whole > 0, jnp.sqrt(jnp.where(whole > 0, whole, 1.0)), 0.0)
    return (u * u * S / (1 + root)) ** 2


def widest_u(tie: Any) -> Any:
    """The greatest u at a given load, from `tie`, the stiffness K √(EI/P³) = κ/u³."""
    tie = jnp.minimum(tie, 4 / math.pi)
    smeared = jnp.minimum(4 * tie, math.pi)
    return bracketed_root(lambda u: _reserve(u, jnp.sqrt(tie * u**3)), 0.75 * smeared, 1.1 * smeared, 8)
