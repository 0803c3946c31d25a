"""The element with both an axial force and a foundation: a series on a short piece, then doubled."""

import math
from typing import Any

import jax.numpy as jnp
from jax import lax

from sweep.numerics.elements.element import Element

_TERMS = 12
_MAX_DOUBLINGS = 20  # Enough for a million half waves.


def _short(x: Any, y: Any) -> Element:
    """EI = 1 and length 2, so that w'''' + x w'' + y w = 0 on [-1, 1]; |x| and y are at most 1."""
    # The even derivatives at the middle of the solution that starts as t²/2. The other three follow from it.
    g = [0.0, 1.0]
    for _ in range(_TERMS):
        g.append(-x * g[-1] - y * g[-2])

    def at_end(shift: int) -> Any:
        return sum(g[n] / math.gamma(2 * n + shift + 1) for n in range(1, _TERMS) if 2 * n + shift >= 0)

    z5, z4, z3, z2, z1, z0 = (at_end(shift) for shift in (3, 2, 1, 0, -1, -2))
    # States (w, w', w'', w''' + x w') at t = 1 of two even solutions, then of two odd ones.
    even = (1 - y * z4, -y * z3, -y * z2, -y * (z1 + x * z3)), (z2, z1, z0, -y * z3)
    odd = (1 - y * z5, 1 - y * z4, -y * z3, x - y * (z2 + x * z4)), (z3, z2, z1, z0 + x * z2)

    def end_stiffness(p: Any, q: Any) -> tuple[Any, Any, Any]:
        def minor(i: int, j: int) -> Any:
            return (p[i] * q[j] - p[j] * q[i]) / (p[0] * q[1] - p[1] * q[0])

        return minor(1, 3), minor(2, 1), minor(0, 2)

    (a1, b1, c1), (a2, b2, c2) = end_stiffness(*even), end_stiffness(*odd)
    return Element((a1 + a2) / 2, -(b1 + b2) / 2, (c1 + c2) / 2, (a1 - a2) / 2, (b1 - b2) / 2, (c2 - c1) / 2)


def _doubled(element: Element) -> Element:
    """Two such elements in line, with the node between them condensed out."""
    a, b, c, d, e, f = element
    dd, de, ee = d * d / (2 * a), d * e / (2 * a), e * e / (2 * a)
    ee_c, ef, ff = e * e / (2 * c), e * f / (2 * c), f * f / (2 * c)
    return Element(a - dd - ee_c, b + de - ef, c - ee - ff, ee_c - dd, -de - ef, ee - ff)


def stiffness(EI: Any, P: Any, k: Any, length: Any) -> Element:
    """The exact element under a compression P of either sign, on a foundation of modulus k >= 0."""
    half = jnp.asarray(length / 2, float)
    waves = lax.stop_gradient(half * jnp.maximum(jnp.abs(P / EI) ** 0.5, jnp.abs(k / EI) ** 0.25))
    doublings = jnp.ceil(jnp.log2(jnp.maximum(waves, 1.0)))
    h = half * jnp.where(doublings <= _MAX_DOUBLINGS, 0.5**doublings, jnp.nan)
    piece = _short(P * h**2 / EI, k * h**4 / EI)

    def double(level: Any, element: Element) -> Element:
        pairs = zip(_doubled(element), element, strict=True)
        return Element(*(jnp.where(level < doublings, new, old) for new, old in pairs))

    whole = lax.fori_loop(0, _MAX_DOUBLINGS, double, piece)
    return Element(*(EI * entry / h**power for entry, power in zip(whole, (3, 2, 1, 3, 2, 1), strict=True)))
