"""A compressed bar on springs, swept from its fixed end, with EI = 1.

All that lies behind a section acts on it as a 2 x 2 stiffness on (w, w'). Held in homogeneous form, that
stiffness passes along a span by a linear map with no poles, so rigid ties, very short spans and any number
of ties lose no digits. The signs of the pivots tell whether the load is below the lowest critical one.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from sweep.numerics.elements.axial import bulge, sinc
from sweep.numerics.types import Scalar, Truth


class Span(NamedTuple):
    """Entire functions of the load; without load, f1 to f4 are h, h²/2, h³/3 and h⁴/12."""

    load: Float[Array, "*spans"]  # P/EI
    length: Float[Array, "*spans"]
    cos: Float[Array, "*spans"]
    f1: Float[Array, "*spans"]
    f2: Float[Array, "*spans"]
    f3: Float[Array, "*spans"]
    f4: Float[Array, "*spans"]


def span(load: Float[Array, "*spans"], h: Float[Array, "*spans"]) -> Span:
    """For load h² up to 4π², at which the span would buckle even between clamps."""
    z2 = load * h * h / 4
    S, T = sinc(z2), bulge(z2)
    C = S - z2 * T
    f2 = (h * S) ** 2 / 2
    return Span(load, h, 1 - load * f2, h * S * C, f2, h**3 * (C * T + S * S) / 4, h**4 * S * T / 4)


class Behind(NamedTuple):
    """The stiffness [[A, B], [B, C]] / d, whose determinant is e / d, and whether all pivots were > 0."""

    d: Scalar
    A: Scalar
    B: Scalar
    C: Scalar
    e: Scalar
    stable: Truth

    def along(self, span: Span) -> "Behind":
        d, A, B, C, e, stable = self
        load, h, cos, f1, f2, f3, f4 = span
        new_d = d * cos + C * f1 - 2 * B * f2 + A * f3 + e * f4
        new_C = C * cos + (A * h - 2 * B - load * d) * f1 + e * f3
        moved = new_d, A * cos + e * f1, B - A * f1 - e * f2, new_C, e * cos - load * A * f1
        # new_d has the sign of the pivot block's determinant, but at a double root only half the digits.
        p11, p12, p22 = A * f4 + d * f1, B * f4 + d * f2, C * f4 + d * f3
        definite = (p11 >= 0) & (p22 >= 0) & jnp.where(d * f4 > 0, p11 * p22 >= p12 * p12, new_d >= 0)
        scale = lax.stop_gradient(1 / sum(abs(entry) for entry in moved))
        return Behind._make([*(entry * scale for entry in moved), stable & definite])

    def tied(self, kappa: Scalar) -> "Behind":
        """With a spring on w, from 0 to infinity."""
        stiff = kappa > 1
        give, hold = 1 / jnp.where(stiff, kappa, 1.0), jnp.where(stiff, 1.0, kappa)
        d, A, B, C, e, stable = self
        return Behind(give * d, give * A + hold * d, give * B, give * C, give * e + hold * C, stable)

    def ended(self, free: bool) -> tuple[Scalar, Truth]:
        """The whole bar's determinant, up to a positive factor, and whether the bar is stable."""
        if free:
            return self.e, self.stable & (self.e >= 0) & (self.A + self.C >= 0)
        return self.d, self.stable


def from_fixed_end(first: Span) -> Behind:
    """The bar up to its first tie."""
    return Behind(first.f4, first.f1, -first.f2, first.f3, first.cos, jnp.isfinite(first.cos))
