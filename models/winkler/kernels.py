"""Real beams on a Winkler foundation: the public kernels."""

import math
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from sweep.models.beams.kernels import BeamResult, beam_result, split_ends
from sweep.models.beams.mechanics.layout import SAME_PLACE
from sweep.models.beams.mechanics.loads import Loads, columns, reals
from sweep.models.beams.mechanics.stations import running_sum
from sweep.models.winkler.mechanics.contact import solve_tensionless
from sweep.models.winkler.mechanics.structure import BeddedBeam
from sweep.numerics.precision import require_float64

# The vertical and rotational stiffness of the support at an end.
END_SUPPORTS = {"pinned": (math.inf, 0.0), "fixed": (math.inf, math.inf), "guided": (0.0, math.inf)}
END_KINDS = ("free", *END_SUPPORTS)


def vesic_bedding(modulus: Any, poisson: Any, width: Any, EI: Any) -> Any:
    """Vesic's k, a force per length per deflection, for a long beam on an elastic half-space."""
    return 0.65 * modulus / (1 - poisson**2) * (modulus * width**4 / EI) ** (1 / 12)


def all_supports(length: Any, ends: Sequence[str], supports: Sequence[Any]) -> list[Any]:
    """Rows (at, vertical, rotational) in the order of their numbers: left end, those listed, right end."""
    left, right = (
        [(at, *END_SUPPORTS[end])] if end != "free" else []
        for at, end in zip((0.0, length), ends, strict=True)
    )
    return [*left, *map(tuple, supports), *right]


def bedded_beam(stations: Any, EI: Any, k: Any, supports: Any, hinges: Any) -> BeddedBeam:
    parts = (reals(stations), reals(EI), reals(k), *columns(supports, 3), *columns(hinges, 2))
    return BeddedBeam(0.0, stations[-1], *(jnp.asarray(part) for part in parts))


def is_determinate(structure: BeddedBeam) -> Any:
    """False if two supports at one place are rigid in the same way, or a hinge is at an end."""
    near = SAME_PLACE * structure.end
    ok = ((structure.hinges > near) & (structure.hinges < structure.end - near)).all()
    if len(structure.supports) < 2:
        return ok
    for stiffness in (structure.vertical, structure.rotational):
        ok &= ~(jnp.diff(jnp.sort(jnp.where(stiffness == np.inf, structure.supports, jnp.nan))) <= near).any()
    return ok


def beam(
    lengths: Any,
    EI: Any,
    k: Any,
    loads: Loads,
    x: ArrayLike | Sequence[float] = (),
    *,
    ends: str = "free-free",
    supports: Any = (),
    hinges: Any = (),
    tensionless: bool = False,
) -> BeamResult:
    """One beam of segments on a foundation. Positions run from its left end.

    EI, k: one value, or one for each segment; k is a force per length per deflection, and may be 0.
    ends: two of free, pinned, fixed and guided, joined by a hyphen.
    supports: rows (at, vertical stiffness, rotational stiffness), each from 0 to infinity. Supports are
        numbered from a held left end, through these, to a held right end.
    hinges: rows (at, rotational stiffness).
    tensionless: the soil cannot pull, so the beam may lift off it.
    """
    require_float64()
    lengths = jnp.atleast_1d(reals(lengths))
    EI, k = (jnp.broadcast_to(reals(values), lengths.shape) for values in (EI, k))
    stations = running_sum(lengths)
    structure = bedded_beam(
        stations, EI, k, all_supports(stations[-1], split_ends(ends, END_KINDS), supports), hinges
    )

    springs = jnp.concatenate([structure.vertical, structure.rotational, structure.hinge_stiffness])
    valid = ((lengths > 0) & (EI > 0) & (k >= 0) & jnp.isfinite(lengths + EI + k)).all() & (
        springs >= 0
    ).all()
    valid &= structure.covers(structure.supports) & is_determinate(structure)
    solve = solve_tensionless if tensionless else BeddedBeam.solve
    return beam_result(structure, loads, x, valid, lambda: solve(structure, loads))
