"""The frame analyses as functions for a caller's own jit, vmap and grad."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from sweep.description import Units
from sweep.description.kernels import evaluated
from sweep.models.frame.inputs.fields import DIRECTIONS, END_FORCES
from sweep.models.frame.model import BUCKLING, STATIC
from sweep.numerics.status import Status, nan_unless
from sweep.numerics.types import Index


class Static(NamedTuple):
    """Rows follow the order of the nodes and members. With `combinations`, those are a leading axis.

    displacements: each node's ux to the right, uy upward and rz anticlockwise.
    end_forces: the actions Ni, Vi, Mi, Nj, Vj and Mj on each member's ends, as in the table `members`.
    reactions: each support's fx, fy and mz on the frame.
    connection_rotations: the node's rotation less the member's, at ends i and j.
    max_drift: the greatest sway over height of any member steeper than 45°.
    """

    displacements: Float[Array, "*combinations nodes 3"]
    end_forces: Float[Array, "*combinations members 6"]
    reactions: Float[Array, "*combinations supports 3"]
    connection_rotations: Float[Array, "*combinations members 2"]
    max_drift: Float[Array, "*combinations"]
    status: Int[Array, ""]


class Buckling(NamedTuple):
    """A frame's critical loads. With `combinations`, those are a leading axis.

    load_factor: the lowest factor on all the loads at which the frame buckles.
    factors: the factors of the lowest `modes` modes.
    axial: each member's greatest compression under the given loads.
    K: each member's effective length over its length, which is NaN without compression.
    double_root: whether another mode shares the lowest factor.
    """

    load_factor: Float[Array, "*combinations"]
    factors: Float[Array, "*combinations modes"]
    axial: Float[Array, "*combinations members"]
    K: Float[Array, "*combinations members"]
    double_root: Bool[Array, "*combinations"]
    status: Int[Array, ""]


def static(*, order: Index, units: Units | Sequence[float] | None = None, **frame: object) -> Static:
    """The response of a frame: K(N) u = f, where the stiffness K depends on the axial forces N.

    The elements solve EI w'''' + (N w')' = q exactly, in series with their springs (Souza's thesis, UFMG).

    order: 1 takes K(0), and 2 iterates on N for equilibrium in the displaced position.
    units: your units of force and of length, in newtons and metres, such as (1e3, 1) for kN and m. Named
        sections and fitted connections need them.
    frame: the inputs of `frame.static`, nested as in a study, such as `nodes` as `{name: [x, y]}`, `members`,
        `supports` and `loads`. Each real is a scalar in any consistent units, and may be traced.
    """
    columns = {"nodes": DIRECTIONS, "members": END_FORCES, "reactions": ("fx", "fy", "mz")}
    others = {"summary": ["max_drift"], "connections": ["rotation"]}
    tables, status = evaluated(STATIC, frame | {"order": order}, units, **columns, **others)
    nodes, members, reactions = (jnp.stack([tables[name][k] for k in columns[name]], -1) for name in columns)
    slips = tables["connections"]["rotation"].reshape(*members.shape[:-1], 2)
    values = nodes, members, reactions, slips, tables["summary"]["max_drift"]
    return Static(*nan_unless(status == Status.OK, values), status)


def buckling(*, units: Units | Sequence[float] | None = None, **frame: object) -> Buckling:
    """The lowest factors λ on a frame's loads for which det K(λ N) = 0, with N the first-order axial forces.

    Roots are counted by Wittrick and Williams's method. Their second derivatives are NaN. The other arguments
    are those of `static`.

    frame: the inputs of `frame.buckling`, such as the number of `modes`, given as to `static`.
    """
    columns = {"modes": ["load_factor", "double_root"], "members": ["axial", "K"]}
    tables, status = evaluated(BUCKLING, frame, units, **columns)
    factors, ok = tables["modes"]["load_factor"], status == Status.OK
    values = factors[..., 0], factors, tables["members"]["axial"], tables["members"]["K"]
    return Buckling(*nan_unless(ok, values), tables["modes"]["double_root"][..., 0] & ok, status)
