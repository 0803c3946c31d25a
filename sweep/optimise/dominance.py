"""The designs that no other beats in both of two objectives."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

_TIE = 1e-12  # Objectives that differ by a smaller share differ by rounding.


def non_dominated(
    objectives: Float[Array, "designs 2"], most: int
) -> tuple[Int[Array, " most"], Int[Array, ""]]:
    """Their indices, by rising first objective, and how many there are. Both objectives are made least.

    An infinite objective marks no design. Of designs that tie in both, one is kept.
    """
    order = jnp.lexsort((objectives[:, 1], objectives[:, 0]))
    first, second = objectives[order].T
    before = jnp.append(jnp.inf, lax.cummin(second)[:-1])
    kept = second + _TIE * abs(second) < before
    after = jnp.append(lax.cummin(jnp.where(kept, first, jnp.inf), reverse=True)[1:], jnp.inf)
    kept &= first + _TIE * abs(first) < after
    return order[jnp.nonzero(kept, size=most, fill_value=0)[0]], kept.sum()
