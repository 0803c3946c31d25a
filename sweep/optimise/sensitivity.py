"""How an optimum moves when its functions change: the conditions of an optimum, differentiated.

The active constraints stay on their limits. Along them, the slope of the Lagrangian stays zero.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from sweep.numerics.dense import eigh

_INDEPENDENT = 1e-6  # A gradient with a smaller share outside the span of the others adds no condition.
_FLAT = 1e-7  # With less curvature than this share, the optimum is not one point.
_NEAR = 1e-3  # The farthest that the true optimum may lie, in the unit cube.


class Response(NamedTuple):
    """The optimum moves by `by_limits @ (change of each function) + by_slope @ (change of the slope)`."""

    by_limits: Float[Array, "n function"]
    by_slope: Float[Array, "n n"]
    holding: Bool[Array, " function"]  # An independent set of the active constraints.
    regular: Bool[Array, ""]  # The point is a strict, smooth optimum.


def response(
    gradients: Float[Array, "function n"],
    active: Bool[Array, " function"],
    free: Bool[Array, " n"],
    slope: Float[Array, " n"],
    curvature: Float[Array, "n n"],
) -> Response:
    """`slope` and `curvature` are the Lagrangian's. A variable that is not `free` stays on its bound."""
    count, n = gradients.shape
    normals = jnp.where(active[:, None] & free, gradients, 0.0)
    lengths = jnp.linalg.norm(jnp.where(active[:, None], gradients, 0.0), axis=1) + 1e-300

    def hold_one(_: int, carried: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        along, moves, holding = carried
        outside = normals @ along
        shares = jnp.linalg.norm(outside, axis=1) / lengths
        k = jnp.argmax(shares)
        is_new = (np.arange(count) == k) & (shares[k] > _INDEPENDENT)
        direction = jnp.where(is_new.any(), outside[k] / (outside[k] @ outside[k]), 0.0)
        moves -= jnp.outer(direction, is_new + normals[k] @ moves)
        return along - jnp.outer(direction, outside[k]), moves, holding | is_new

    start = jnp.diag(free.astype(float)), jnp.zeros((n, count)), jnp.zeros(count, bool)
    along, moves, holding = lax.fori_loop(0, n, hold_one, start)
    size = abs(curvature).max() + abs(gradients[0]).max() + 1e-300
    reduced = along @ (curvature + curvature.T) @ along / (2 * size) + np.eye(n) - along
    values, vectors = eigh(reduced)
    by_slope = -along @ (vectors / values) @ vectors.T @ along / size
    regular = (values.min() > _FLAT) & (abs(by_slope @ slope).max() <= _NEAR)
    return Response(moves + by_slope @ curvature @ moves, by_slope, holding, regular)
