"""Derivatives that are not computed are NaN, never a plausible number."""

import jax
import jax.numpy as jnp

from sweep.numerics.types import Reals


@jax.custom_jvp
def one_without_a_slope(value: Reals) -> Reals:
    """One, with a derivative of NaN."""
    return jnp.where(value == value, 1.0, 1.0)  # Batched as `value` is, and one even at infinity.


@jax.custom_jvp
def change(value: Reals) -> Reals:
    """Zero, with the first derivatives of `value`. Second ones would be wrong here, so they are NaN."""
    # A constant would come out of vmap unbatched, unlike its tangent.
    return value - value


one_without_a_slope.defjvps(lambda tangent, *_: tangent * jnp.nan)
change.defjvps(lambda tangent, _, value: tangent * one_without_a_slope(value))
