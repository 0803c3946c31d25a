"""Beams on a Winkler foundation: the public functions."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from sweep.models.beams.kernels import BeamResult, Listed, beam_result, split_ends
from sweep.models.beams.mechanics.loads import ListedRows, Loads, reals
from sweep.models.beams.mechanics.stations import entries, running_sum
from sweep.models.winkler.inputs import END_KINDS, ENDS, LOADS, all_supports
from sweep.models.winkler.mechanics.contact import solve_tensionless
from sweep.models.winkler.mechanics.influence import coefficients
from sweep.models.winkler.mechanics.structure import bedded_beam, is_determinate
from sweep.numerics.precision import require_float64
from sweep.numerics.types import Arrays, Scalar
from sweep.xla.hints import computed_cases_last
from sweep.xla.unrolled import library


def beam(
    lengths: Float[Arrays, " segments"] | Listed,
    EI: Float[Arrays, "#segments"] | Listed,
    k: Float[Arrays, "#segments"] | Listed,
    loads: Loads,
    x: Float[Arrays, " x"] | Listed = (),
    *,
    ends: str = "free-free",
    supports: Float[Arrays, "supports 3"] | ListedRows = (),
    hinges: Float[Arrays, "hinges 2"] | ListedRows = (),
    tensionless: bool = False,
) -> BeamResult:
    """One beam on a foundation, EI w'''' + k w = q, solved exactly, with the signs of Teramoto (1981).

    lengths: of its prismatic segments. Positions, of `loads` too, run from its left end.
    EI, k: one value, or one for each segment; k is a force per length per deflection, and may be 0.
    x: the sections at which to give the diagrams.
    ends: two of free, pinned, fixed and guided, joined by a hyphen.
    supports: rows (at, vertical stiffness, rotational stiffness), each from 0 to infinity. Supports are
        numbered from a held left end, through these, to a held right end.
    hinges: rows (at, rotational stiffness).
    tensionless: the soil cannot pull, so the beam may lift off it.
    """
    require_float64()
    lengths = jnp.atleast_1d(reals(lengths))
    EI, k = (jnp.broadcast_to(reals(values), lengths.shape) for values in (EI, k))
    stations = entries(running_sum(lengths))
    supports = all_supports(stations[-1], split_ends(ends, END_KINDS), supports)
    structure = bedded_beam(stations, EI, k, supports, hinges)

    springs = jnp.concatenate([structure.vertical, structure.rotational, structure.hinge_stiffness])
    valid = ((lengths > 0) & (EI > 0) & (k >= 0) & jnp.isfinite(lengths + EI + k)).all()
    valid &= (springs >= 0).all()
    valid &= structure.covers(structure.supports) & is_determinate(structure)
    solve = functools.partial(solve_tensionless, structure) if tensionless else structure.solve
    return beam_result(structure, loads, x, valid, solve)


class Influence(NamedTuple):
    """Coefficients at [section, load position], without the printed tables' factor of 100."""

    eta_phi: Float[Array, "x z"]  # k y' / S² under a force, k y' / S³ under a moment
    eta_p: Float[Array, "x z"]  # p L, or p L²
    eta_M: Float[Array, "x z"]  # M / L, or M
    eta_V: Float[Array, "x z"]  # V, or V L
    status: Int[Array, ""]


def influence(
    SL: Scalar,
    x: Float[Arrays, " x"] | Listed,
    z: Float[Arrays, " z"] | Listed,
    ends: str = "free-free",
    load: str = "force",
) -> Influence:
    """Rotation, pressure, moment and shear under a unit load, from EI y'''' + k y = q (Teramoto, 1981).

    SL: the relative length, L (k / 4EI)^¼. Outside 1e-6 to 1e6, or off the beam, all values are NaN.
    x, z: the sections and the load's positions, as fractions of L. At x = z the section is right of the load.
    ends: two of free, pinned and fixed, joined by a hyphen.
    load: a downward "force" or a clockwise "moment".
    """
    require_float64()
    if ends not in ENDS:
        raise ValueError(f"ends: unknown pair {ends!r}. Choose from: {', '.join(ENDS)}.")
    if load not in LOADS:
        raise ValueError(f"load: unknown load {load!r}. Choose from: {', '.join(LOADS)}.")
    sections, positions = (library(at).asarray(at, float).reshape(-1) for at in (x, z))
    tables, status = coefficients(jnp.asarray(SL, float), sections, positions, ends, load)
    return Influence._make([*computed_cases_last(tables), status])
