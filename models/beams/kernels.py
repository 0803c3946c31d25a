"""What the public kernels of both beam models take and return."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from sweep.models.beams.inputs import end_pairs
from sweep.models.beams.mechanics.diagram import Diagram, Effect, Structure
from sweep.models.beams.mechanics.loads import Loads, Vector, reals
from sweep.numerics.status import Status, first_failure, nan_unless
from sweep.numerics.types import Scalar, Truth

Listed = Sequence[Scalar] | Scalar  # In place of an array: a list, or a lone number.


class BeamResult(NamedTuple):
    """A solved beam, which is NaN unless `status` is OK. At a jump, a diagram has the value just right of it.

    deflection: the downward deflection at each of the sections `x`.
    rotation: the clockwise rotation.
    moment: the sagging moment.
    shear: the shear, dM/dx.
    moment_left, shear_left: the moment and the shear just left of the section.
    pressure: the foundation's reaction as a force per length, which is 0 where there is no foundation.
    support_moments: the bending moment just right of each support, or just inside an end of the beam.
    reactions: the upward reaction of each support.
    """

    deflection: Float[Array, " x"]
    rotation: Float[Array, " x"]
    moment: Float[Array, " x"]
    shear: Float[Array, " x"]
    moment_left: Float[Array, " x"]
    shear_left: Float[Array, " x"]
    pressure: Float[Array, " x"]
    support_moments: Float[Array, " support"]
    reactions: Float[Array, " support"]
    status: Int[Array, ""]


def split_ends(ends: str, kinds: Sequence[str]) -> list[str]:
    if ends not in end_pairs(kinds):
        raise ValueError(f"ends is {ends!r}: write two of {', '.join(kinds)}, joined by a hyphen")
    return ends.split("-")


def beam_result(
    structure: Structure, loads: Loads, x: Vector | Listed, valid: Truth, solve: Callable[[Loads], Diagram]
) -> BeamResult:
    count = len(structure.supports)
    for name in ("settlements", "rotations"):
        if len(getattr(loads, name)) not in (0, count):
            raise ValueError(f"loads.{name} needs one value for each of the {count} supports")
    x = jnp.atleast_1d(reals(x))
    forces, couples, distributed, curvatures, *_ = tables = jax.tree.leaves(loads.as_arrays())
    stretches = jnp.concatenate([distributed[:, :2], curvatures[:, :2]])
    places = jnp.concatenate([x, forces[:, 0], couples[:, 0], stretches.ravel()])
    valid &= structure.covers(places) & (stretches[:, 0] <= stretches[:, 1]).all()
    valid &= jnp.isfinite(jnp.concatenate([table.ravel() for table in tables])).all()

    solved = functools.cache(lambda: solve(loads))
    supports = structure.support_forces(loads, solved)
    left, right = solved().both_sides(x)
    pressure = right[Effect.PRESSURE] if len(right) > Effect.PRESSURE else jnp.zeros_like(x)
    along = (*right[:4], left[Effect.MOMENT], left[Effect.SHEAR], pressure)
    values = (*along, supports.moment, supports.reaction)
    status = first_failure(
        (~valid, Status.INVALID_INPUT),
        (supports.status != Status.OK, supports.status),
        (~jnp.isfinite(jnp.concatenate(values)).all(), Status.INVALID_INPUT),
    )
    return BeamResult._make([*nan_unless(status == Status.OK, values), status])
