"""What the public kernels of both beam models take and return."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from sweep.models.beams.mechanics.diagram import Diagram, Effect, Structure
from sweep.models.beams.mechanics.loads import Loads, reals
from sweep.numerics.status import Status, first_failure, nan_unless


class BeamResult(NamedTuple):
    """NaN unless `status` is OK. At a jump the value is that just right of it, unless named `_left`."""

    deflection: Float[Array, " x"]
    rotation: Float[Array, " x"]
    moment: Float[Array, " x"]
    shear: Float[Array, " x"]
    moment_left: Float[Array, " x"]
    shear_left: Float[Array, " x"]
    pressure: Float[Array, " x"]  # Per length; 0 where there is no foundation.
    support_moments: Float[Array, " support"]
    reactions: Float[Array, " support"]
    status: Int[Array, ""]


def end_pairs(kinds: Sequence[str]) -> list[str]:
    return [f"{left}-{right}" for left in kinds for right in kinds]


def split_ends(ends: str, kinds: Sequence[str]) -> list[str]:
    if ends not in end_pairs(kinds):
        raise ValueError(f"ends is {ends!r}: write two of {', '.join(kinds)}, joined by a hyphen")
    return ends.split("-")


def beam_result(
    structure: Structure, loads: Loads, x: Any, valid: Any, solve: Callable[[], Diagram]
) -> BeamResult:
    for name in ("settlements", "rotations"):
        if len(getattr(loads, name)) not in (0, len(structure.supports)):
            raise ValueError(
                f"loads.{name} needs one value for each of the {len(structure.supports)} supports"
            )
    x, tables = jnp.atleast_1d(reals(x)), loads.as_arrays()
    stretches = jnp.concatenate([tables.distributed[:, :2], tables.curvatures[:, :2]])
    places = jnp.concatenate([x, tables.forces[:, 0], tables.couples[:, 0], stretches.ravel()])
    valid &= structure.covers(places) & (stretches[:, 0] <= stretches[:, 1]).all()
    valid &= jnp.isfinite(jnp.concatenate([table.ravel() for table in tables])).all()

    solved = functools.cache(solve)
    supports = structure.support_forces(loads, solved)
    left, right = solved().both_sides(x)
    pressure = right[Effect.PRESSURE] if len(right) > Effect.PRESSURE else jnp.zeros_like(x)
    status = first_failure((~valid, Status.INVALID_INPUT), (supports.status != Status.OK, supports.status))
    values = (
        *right[:4],
        left[Effect.MOMENT],
        left[Effect.SHEAR],
        pressure,
        supports.moment,
        supports.reaction,
    )
    return BeamResult._make([*nan_unless(status == Status.OK, values), status])
