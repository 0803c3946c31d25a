"""The bending modulus of a round bar that has yielded."""

from typing import Any

import jax.numpy as jnp

from sweep.numerics.precision import require_float64
from sweep.numerics.roots import bracketed_root


def _segment(angle: Any) -> tuple[Any, Any]:
    """The first and second moments, about its chord, of a unit circle's segment of this half angle."""
    sin, cos = jnp.sin(angle), jnp.cos(angle)
    return sin - angle * cos - sin**3 / 3, angle * (0.25 + cos**2) - sin * cos * (1.25 - sin**2 / 6)


def reduced_modulus(E: Any, hardening: Any) -> Any:
    """Von Kármán's modulus: one side unloads at E while the other hardens, for 0 < hardening <= E."""
    require_float64()

    def imbalance(angle: Any) -> Any:
        # A small segment's first moment grows as the fifth power of its angle.
        return (_segment(angle)[0] / _segment(jnp.pi - angle)[0]) ** 0.2 - (hardening / E) ** 0.2

    guess = jnp.asarray(hardening / E, float) ** 0.2
    angle = bracketed_root(imbalance, 1.5 * guess, 2 * guess, 6)
    return (E * _segment(angle)[1] + hardening * _segment(jnp.pi - angle)[1]) / (jnp.pi / 4)
