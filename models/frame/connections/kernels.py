"""One connection as a function for a caller's own jit, vmap and grad."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from sweep.description import Inputs, Tagged, Units, Word
from sweep.description.keywords import read_keywords
from sweep.errors import StudyError, refusal
from sweep.models.frame.connections.checks import missing_members
from sweep.models.frame.connections.inputs import BY_STANDARD, BY_TYPE, NO_DIMENSIONS, dimensions_of
from sweep.models.frame.connections.inputs.eurocode import rated
from sweep.models.frame.connections.mechanics import curves
from sweep.models.frame.connections.mechanics.response import curve_of
from sweep.numerics.precision import require_float64
from sweep.numerics.status import Status, first_failure, nan_unless
from sweep.numerics.types import Mask, Scalar


class Connection(NamedTuple):
    """Points of a connection's curve. Stiffnesses are moments per radian.

    The axes `sizes` are those of the dimensions, and `rotations` those that they make with `rotation`.

    initial_stiffness: the slope of the curve at the origin.
    secant_stiffness: M/θ at each rotation.
    tangent_stiffness: dM/dθ at each rotation.
    moment: M at each rotation.
    """

    initial_stiffness: Float[Array, "*sizes"]
    secant_stiffness: Float[Array, "*rotations"]
    tangent_stiffness: Float[Array, "*rotations"]
    moment: Float[Array, "*rotations"]
    status: Int[Array, "*sizes"]


class RatedConnection(NamedTuple):
    """A joint by a standard, with its curve in hogging. Outside the standard's method it has no resistance.

    The other fields are those of `Connection`.

    moment_resistance: Mj,Rd in hogging.
    sagging_resistance: Mj,Rd with the bottom in tension.
    shear_resistance: the resistance to shear while the top rows of bolts are fully stretched.
    weak_weld: whether a weld limits the moment resistance, which EN 1993-1-8 does not allow.
    needs_stiffeners: whether the column's flange is too flexible for a welded beam without stiffeners.
    """

    initial_stiffness: Float[Array, "*sizes"]
    secant_stiffness: Float[Array, "*rotations"]
    tangent_stiffness: Float[Array, "*rotations"]
    moment: Float[Array, "*rotations"]
    status: Int[Array, "*sizes"]
    moment_resistance: Float[Array, "*sizes"]
    sagging_resistance: Float[Array, "*sizes"]
    shear_resistance: Float[Array, "*sizes"]
    weak_weld: Bool[Array, "*sizes"]
    needs_stiffeners: Bool[Array, "*sizes"]


def _read(kinds: Tagged, type: str, given: Inputs, units: Units | None) -> tuple[dict[str, Any], Mask]:
    type = read_keywords({"type": Word("", list(kinds.kinds))}, {"type": type})[0]["type"]
    fields = {key: kind for key, kind in kinds.kinds[type].fields.items() if key not in NO_DIMENSIONS}
    value, in_range = read_keywords(fields, given, True, units)
    return {"type": type} | value, in_range


def _along(curve: curves.Curve, valid: Mask, rotation: ArrayLike | list) -> Connection:
    found, finite = curves.at_rotation(curve, jnp.asarray(rotation, float))
    # Each set of sizes has one status, for all its rotations.
    shape = (1,) * (finite.ndim - jnp.ndim(valid)) + jnp.shape(valid)
    valid &= finite.all([axis for axis, size in enumerate(shape) if size == 1]).reshape(jnp.shape(valid))
    initial, found = nan_unless(valid, (jnp.asarray(curve.initial), found))
    status = first_failure((jnp.logical_not(valid), Status.INVALID_INPUT))
    return Connection(initial, **found, status=status)


def _by_standard(
    type: str, rotation: ArrayLike | list, given: Inputs, units: Units | None
) -> RatedConnection:
    if units is None:
        raise refusal("units", "the standard's rules need them", "Give them, as (1e3, 1.0) for kN and m.")
    value, in_range = _read(BY_STANDARD, type, given, units)
    if faults := missing_members("", value):
        raise StudyError(faults)
    found = rated(value, units)
    plain, parts = _along(found.curve[0], found.valid & in_range, rotation), found.parts
    ok = plain.status == Status.OK
    moment, shear = nan_unless(
        ok & ~parts.outside_method, (found.resistance.moment, jnp.asarray(found.shear))
    )
    return RatedConnection(
        *plain,
        moment[0],
        moment[1],
        shear,
        ok & found.resistance.weak_weld.any(0),
        ok & parts.needs_stiffeners,
    )


def connection(
    type: str,
    rotation: ArrayLike | list = 0.0,
    *,
    units: Sequence[Scalar] | None = None,
    **dimensions: object,
) -> Connection | RatedConnection:
    """The moment M(θ) of a beam-to-column connection, its secant M/θ and its tangent dM/dθ.

    Angles and header plates follow Ang and Morris's θ = aKM (1 + (bKM)^(n-1)), single plates Richard's power
    law, and welded joints and end plates R = E h² / Σ 1/k of ENV 1993-1-1, all as in Souza's thesis (UFMG).
    With `standard = "EN 1993-1-8"` the last two follow that, and the result has their resistances too.

    type: the type of connection, as in a study of `frame.connection`.
    rotation: θ in radians, of any shape.
    units: your units of force and of length, in newtons and metres, such as (1e3, 1) for kN and m. Fitted
        curves, standards and named sections need them.
    dimensions: the keys of that type, as in a study. A real may be an array, and all arrays broadcast
        together and with `rotation`.
    """
    require_float64()
    if "standard" in dimensions:
        return _by_standard(type, rotation, dimensions, Units.of(units))
    type = read_keywords({"type": Word("", list(BY_TYPE.kinds))}, {"type": type})[0]["type"]
    if type != "table" or dimensions.keys() != {"points"}:
        dimensions = dimensions_of(_read(BY_TYPE, type, dimensions, Units.of(units))[0])
    static = {key: dimensions.pop(key) for key in ("bolts", "column_end") if key in dimensions}
    sizes = jax.tree.map(lambda size: jnp.asarray(size, float), dimensions)
    return _along(*curve_of(type, sizes | static, units), rotation)
