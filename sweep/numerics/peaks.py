"""Maxima whose derivative is that of the entry that wins.

JAX's own find that entry by equality, which fails, giving 0 or NaN, when XLA computes it a second time with
another rounding. Use these wherever a maximum is differentiated.
"""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Float

from sweep.numerics.types import Arrays, Reals


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def peak(values: Float[Arrays, "..."], axis: int = 0) -> Float[Arrays, "..."]:
    """The maximum along one axis."""
    return values.max(axis)


@peak.defjvp
def _peak_jvp(
    axis: int, primals: tuple[Float[Arrays, "..."]], tangents: tuple[Float[Arrays, "..."]]
) -> tuple[Float[Arrays, "..."], Float[Arrays, "..."]]:
    (values,), (change,) = primals, tangents
    wins = jax.lax.broadcasted_iota(int, values.shape, axis) == values.argmax(axis, keepdims=True)
    return peak(values, axis), jnp.where(wins, change, 0.0).sum(axis)


def larger(*values: Reals) -> Reals:
    """The elementwise maximum; NaN if any is."""
    return functools.reduce(lambda a, b: jnp.where((a < b) | jnp.isnan(b), b, a), values)


def extremes(name: str, high: Reals, low: Reals) -> dict[str, Reals]:
    """The three columns that a summary has for each response."""
    return {f"max_{name}": high, f"min_{name}": low, f"max_abs_{name}": larger(high, -low)}
