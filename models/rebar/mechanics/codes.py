"""Detailing limits of three codes for the ties and bars of a column, as utilisations: 1 or less complies.

Lengths are in mm, stresses in MPa and forces in N. docs/models/rebar.md lists the clauses, and what each was
checked against.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from sweep.models.rebar.mechanics.layouts import Row
from sweep.numerics.peaks import larger, peak
from sweep.numerics.types import Indices, Reals, Scalar

Utilisations = dict[str, Scalar]


class Detail(NamedTuple):
    bar: Scalar  # The diameter, as is `tie`.
    tie: Scalar
    spacing: Scalar
    least_side: Scalar
    fy: Scalar
    row: Row
    lapped: bool
    near_joint: bool


def _worst_loose_bar(row: Row, rule: Callable[..., Reals], stretch: Scalar = 0.0) -> Scalar:
    """`rule(distance, count)` gets, for each side of each loose bar, the distance to the held bar there, and
    the number of loose bars within that distance of it, or within `stretch` if that is longer."""
    left, right, same_span = row.reaches()
    distances = jnp.stack([left, right])
    within = distances[:, None, :] <= jnp.maximum(distances, stretch)[:, :, None]
    return peak(jnp.append(rule(distances, jnp.sum(same_span & within, axis=2)), 0.0))


def _too_many(count: Indices, allowed: int) -> Array:
    """Zero while allowed: a whole number at its limit would hide how near the distances are to theirs."""
    return jnp.where(count > allowed, count / allowed, 0.0)


def _nbr_6118(d: Detail) -> Utilisations:
    def protected(distance: Float[Array, "2 loose"], count: Int[Array, "2 loose"]) -> Reals:
        return -peak(-larger(distance / (20 * d.tie), _too_many(count, 2)))

    bars = jnp.where(d.fy < 250.001, 24, 12) * d.bar
    spacing = d.spacing * larger(1 / 200, 1 / d.least_side, 1 / bars)
    restraint = _worst_loose_bar(d.row, protected, 20 * d.tie)
    tie, bar = larger(5.0, d.bar / 4) / d.tie, larger(10 / d.bar, 8 * d.bar / d.least_side)
    return {"spacing": spacing, "diameter": tie, "restraint": restraint, "bar": bar}


def _en_1992(d: Detail) -> Utilisations:
    reduced = jnp.where(d.near_joint | (d.lapped & (d.bar > 14.001)), 0.6, 1.0)
    spacing = d.spacing * larger(1 / 400, 1 / d.least_side, 1 / (20 * d.bar)) / reduced
    restraint = _worst_loose_bar(d.row, lambda distance, _: -peak(-distance) / 150)
    tie = larger(6.0, d.bar / 4) / d.tie
    return {"spacing": spacing, "diameter": tie, "restraint": restraint, "bar": 8 / d.bar}


def _aci_318(d: Detail) -> Utilisations:
    def supported(distance: Float[Array, "2 loose"], count: Int[Array, "2 loose"]) -> Reals:
        return larger((distance - d.bar) / 150, _too_many(count, 1))

    spacing = d.spacing * larger(1 / (16 * d.bar), 1 / (48 * d.tie), 1 / d.least_side)
    tie = jnp.where(d.bar < 32.31, 9.5, 12.7) / d.tie  # A No. 3 tie up to a No. 10 bar, and a No. 4 above.
    return {"spacing": spacing, "diameter": tie, "restraint": _worst_loose_bar(d.row, supported)}


CODES = {"NBR 6118": _nbr_6118, "EN 1992-1-1": _en_1992, "ACI 318": _aci_318}
# The least area of bars: as a share of the gross area, and as a share of the design load that they carry.
_LEAST_STEEL = {"NBR 6118": (0.004, 0.15), "EN 1992-1-1": (0.002, 0.10), "ACI 318": (0.01, 0.0)}


def steel_limits(
    code: str, steel: Scalar, concrete: Scalar, axial_load: Scalar | None, fy: Scalar, lapped: bool
) -> Utilisations:
    """The utilisations of the least and the greatest area of bars, in any units. Laps count twice."""
    of_area, of_load = _LEAST_STEEL[code]
    least = larger(of_load * (0.0 if axial_load is None else axial_load) / (fy / 1.15), of_area * concrete)
    most = 0.04 if code == "EN 1992-1-1" and not lapped else 0.08
    excess = (2 if lapped else 1) * steel / (most * concrete)
    return {"min_steel_utilisation": least / steel, "max_steel_utilisation": excess}
