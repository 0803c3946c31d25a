"""One connection as a function for a caller's own jit, vmap and grad."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from sweep.description import Word
from sweep.description.keywords import read_keywords
from sweep.models.frame.connections.inputs import DESCRIBED, NO_DIMENSIONS, dimensions_of
from sweep.models.frame.connections.mechanics import curves
from sweep.models.frame.connections.mechanics.response import curve_of
from sweep.numerics.precision import require_float64
from sweep.numerics.status import Status, first_failure, nan_unless


class Connection(NamedTuple):
    initial_stiffness: Float[Array, ""]
    secant_stiffness: Float[Array, "..."]
    tangent_stiffness: Float[Array, "..."]
    moment: Float[Array, "..."]
    status: Int[Array, ""]


def connection(
    type: str, rotation: Any = 0.0, *, units: tuple[float, float] | None = None, **dimensions: Any
) -> Connection:
    """The stiffnesses and the moment of a connection at `rotation`, which may be an array.

    `type` and `dimensions` are as in a study. `units` is the size of the caller's units of force and length
    in newtons and metres; the angles, the header plate and the single plate need it.
    """
    require_float64()
    type = read_keywords({"type": Word("", list(DESCRIBED.kinds))}, {"type": type})[0]["type"]
    if type != "table" or dimensions.keys() != {"points"}:
        fields = {key: kind for key, kind in DESCRIBED.kinds[type].fields.items() if key not in NO_DIMENSIONS}
        dimensions = dimensions_of({"type": type} | read_keywords(fields, dimensions, arrays=True)[0])
    static = {key: dimensions.pop(key) for key in ("bolts", "column_end") if key in dimensions}
    # As arrays, bad sizes give NaN, where Python's floats would raise or turn complex.
    sizes = jax.tree.map(lambda size: jnp.asarray(size, float), dimensions)
    curve, valid = curve_of(type, sizes | static, units)
    rotation = jnp.asarray(rotation, float)
    secant = curve.secant(rotation)
    values = nan_unless(valid, (curve.initial, secant, curves.tangent(curve, rotation), secant * rotation))
    return Connection(*values, first_failure((jnp.logical_not(valid), Status.INVALID_INPUT)))
