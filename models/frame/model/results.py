"""The outputs of one combination, as arrays by table."""

from collections.abc import Callable
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from sweep.models.frame.mechanics import diagrams, equilibrium, members, slack, validity
from sweep.models.frame.mechanics.critical import axial_forces, critical, shape
from sweep.models.frame.mechanics.joints import Joints
from sweep.models.frame.mechanics.members import Actions, Axial, actions, bending, elastic
from sweep.models.frame.mechanics.search import Root, greatest
from sweep.models.frame.mechanics.structure import Deformation, EndForces, Frame, Loads, PerElement
from sweep.models.frame.mechanics.system import displacements, end_forces, on_nodes, turned
from sweep.models.frame.model.design import Design, add_checks
from sweep.models.frame.model.joints import add_joints
from sweep.numerics.peaks import extremes, peak
from sweep.numerics.status import Status
from sweep.numerics.types import Arrays, Columns, Mask, Reals, Scalar
from sweep.xla.unrolled import ZERO, Vector, as_array, dense, take, where

Tables: TypeAlias = dict[str, Columns]
Analysed: TypeAlias = tuple[Tables, Int[Array, ""]]  # With the status.
Shares: TypeAlias = Float[Arrays, " points"]  # Of each member's length.
Wants: TypeAlias = Callable[..., bool]  # `Request.wants`.

EXTREMES = ("ux", "uy", "axial", "shear", "moment")
UNCOMPRESSED = "uncompressed"  # A flag of no table: whether this combination cannot buckle.
_SCALE_POINTS = np.linspace(0, 1, 25)


def _unless(meaningless: Mask, value: Reals) -> Array:
    """Selects NaN rather than multiplying by it, which would spoil the other outputs' gradients."""
    return jnp.where(meaningless, jnp.nan, value)


def _unbounded(tables: Tables, uncompressed: Mask) -> None:
    """Where nothing is compressed the load factor is infinite, and there is no mode."""
    for name, outputs in tables.items():
        for key, value in outputs.items():
            if key == "load_factor":
                outputs[key] = jnp.where(uncompressed, jnp.inf, value)
            elif key == "snap_through":
                outputs[key] = jnp.where(uncompressed, False, value)
            elif key == "critical_axial" or name == "shapes":
                outputs[key] = _unless(uncompressed, jnp.asarray(value))
    tables["flags"][UNCOMPRESSED] = uncompressed


def _at_ends(frame: Frame, i: PerElement, j: PerElement) -> tuple[Arrays, Arrays]:
    """`i` of each member's first element, and `j` of its last."""
    numbering, size = frame.numbering, frame.numbering.elements
    return take(as_array(i, size), numbering.first), take(as_array(j, size), numbering.last)


def _max_drift(frame: Frame, ux: Float[Array, " joints"]) -> Float[Array, ""]:
    numbering = frame.numbering
    (i, j), first = numbering.links.T, np.unique(numbering.link, return_index=True)[1]
    column = take(as_array(members.is_column(frame)), first)
    height = as_array(numbering.totals(frame.between_nodes * frame.sin, numbering.link))
    drift = abs((take(ux, j) - take(ux, i)) / jnp.where(column, height, 1.0))
    return _unless(~column.any(), peak(jnp.where(column, drift, 0.0)))


def _connections(frame: Frame, response: Deformation, forces: EndForces, loose: Arrays) -> Columns:
    def by_end(i: PerElement, j: PerElement) -> Float[Array, " ends"]:
        return jnp.stack(_at_ends(frame, i, j), 1).ravel()

    turns, slips = response.turns, by_end(response.slip_i, response.slip_j)
    return {
        "moment": by_end(forces.Mi, forces.Mj),
        "rotation": _unless(take(loose, np.ravel(frame.numbering.members)), slips),
        "end_rotation": by_end(turns.i + turns.chord, turns.j + turns.chord),
    }


def _wanted_extremes(wants: Wants) -> list[str]:
    return [
        name
        for name in EXTREMES
        if wants("members", f"min_{name}", f"max_{name}")
        or wants("summary", f"min_{name}", f"max_{name}", f"max_abs_{name}")
    ]


def _inside(
    frame: Frame, inside: diagrams.Interior, peaks: diagrams.Candidates | None, points: Shares, wants: Wants
) -> Tables:
    numbering = frame.numbering
    opaque = np.isin(np.arange(len(numbering.members)), numbering.opaque)
    tables: Tables = {"summary": {}, "members": {}}
    for name, (low, high) in diagrams.extremes(numbering, inside, peaks).items() if peaks else ():
        if wants("members", f"min_{name}", f"max_{name}"):
            tables["members"] |= {f"min_{name}": _unless(opaque, low), f"max_{name}": _unless(opaque, high)}
        if frame.zoned and name in ("ux", "uy"):
            ends = getattr(diagrams.sections(numbering, inside, np.array([0.0, 1.0])), name).ravel()
            low, high = jnp.concatenate([low, ends]), jnp.concatenate([high, ends])
        low, high = (_unless(bool(numbering.opaque), x) for x in (-peak(-low), peak(high)))
        tables["summary"] |= extremes(name, high, low)
    if wants("sections"):
        right, left = (diagrams.sections(numbering, inside, points, side) for side in (False, True))
        found = right._asdict() | {"shear_left": left.shear, "moment_left": left.moment}
        tables["sections"] = {name: _unless(opaque[:, None], value) for name, value in found.items()}
    return tables


def static(
    frame: Frame,
    loads: Loads,
    points: Shares,
    tolerance: Scalar,
    joints: Joints | None,
    order: int,
    wants: Wants,
    design: Design | None = None,
) -> Analysed:
    numbering, linear = frame.numbering, slack.in_first_order(frame, loads)
    frame, response, status = equilibrium.solve(linear, loads, order, tolerance)
    along = Axial(response.compression, loads.pieces)
    axial = along if order == 2 else None
    bare = bending(frame, axial) if axial else elastic(frame)
    clamped = actions(frame, loads, bare, axial, response.compression)
    forces = end_forces(frame, response.compression, response.moments, clamped)
    displacement = displacements(frame, loads, response)

    def by_node(by_freedom: Float[Vector, " freedoms"]) -> Float[Array, "3 joints"]:
        return as_array(by_freedom)[: 3 * numbering.joints].reshape(-1, 3).T

    (ux, uy, rz), loose = by_node(displacement), by_node(frame.loose)[2] > 0
    nodes: Columns = {"ux": ux, "uy": uy, "rz": _unless(loose, rz)}
    flags: Columns = {}
    tables: Tables = {"flags": flags, "summary": {}, "members": {}, "nodes": nodes}
    for name, i, j in zip("NVM", forces[:3], forces[3:], strict=True):
        tables["members"][f"{name}i"], tables["members"][f"{name}j"] = _at_ends(frame, i, j)
    if numbering.rods:
        tables["members"]["slack"] = slack.is_slack(frame)
    if wants("reactions"):
        unbalanced = (
            on_nodes(frame, forces, response.moments, numbering.ends, numbering.freedoms) - loads.nodal
        )
        reactions = by_node(turned(frame, where(frame.support > 0, turned(frame, unbalanced, -1), 0.0), 1))
        tables["reactions"] = dict(zip(("fx", "fy", "mz"), reactions, strict=True))
    if wants("connections"):
        tables["connections"] = _connections(frame, response, forces, loose)
    if joints is not None:
        add_joints(tables, joints)
    if wants("summary") or wants("sections") or wants("members") or design:
        inside = diagrams.interior(frame, loads, response, forces, axial, weight=1.0)
        peaks = diagrams.candidates(inside, names) if (names := _wanted_extremes(wants)) else None
        for name, outputs in _inside(frame, inside, peaks, points, wants).items():
            tables.setdefault(name, {}).update(outputs)
    if design:
        add_checks(tables, slack.braced(linear), loads, inside, peaks, response.compression, design, order)
    if wants("summary", "max_drift"):
        tables["summary"]["max_drift"] = _max_drift(frame, ux)
    if wants("flags", "past_buckling"):
        # In second order that is the status `unstable`.
        flags["past_buckling"] = order == 1 and (
            validity.is_past_buckling(frame, along) | slack.gives_way(frame, loads, along.mean, 1.0)
        )
    if wants("flags", "large_displacement"):
        flags["large_displacement"] = validity.is_displaced_far(frame, loads, response, order)
    if wants("flags", "beyond_method"):
        # The sway terms alone need L √(P / EI) ≤ 1; Taylor's is 2 % off at the Euler load.
        limit = {"chord": 1.0, "fictitious_loads": 1.0, "taylor": np.pi**2}.get(numbering.method, np.inf)
        x = as_array(members.load_parameter(frame, response.compression))
        flags["beyond_method"] = order == 2 and limit < np.inf and x.max() > limit
    if wants("summary", "load_factor"):
        lowest = critical(linear, loads, 1, optional=wants("flags", UNCOMPRESSED))
        tables["summary"]["load_factor"] = dense(lowest.roots.factor)[0]
        status = jnp.where(status == Status.OK, lowest.status, status)
        if wants("summary", "snap_through"):
            tables["summary"]["snap_through"] = validity.may_snap_through(linear, loads, lowest)
        if numbering.rods and wants("summary", "rod_may_slacken"):
            tables["summary"]["rod_may_slacken"] = validity.may_slacken(linear, loads, lowest)
        if wants("flags", UNCOMPRESSED):
            _unbounded(tables, ~lowest.compressed)
    return tables, validity.told_apart(linear, loads, status)


def _shape(frame: Frame, axial: Axial, root: Root, points: Shares) -> Columns:
    numbering = frame.numbering
    axial, response = shape(frame, axial, root)
    forces = end_forces(frame, ZERO, response.moments, Actions())
    inside = diagrams.interior(frame, Loads(pieces=axial.pieces), response, forces, axial, weight=0.0)
    found = diagrams.sections(numbering, inside, jnp.concatenate([jnp.asarray(points, float), _SCALE_POINTS]))
    shifts = jnp.stack([found.ux, found.uy]).ravel()
    # The first of the nearly greatest sets the sign, so that rounding does not flip a symmetric mode.
    size = peak(abs(shifts))
    scale = size * jnp.sign(shifts[jnp.argmax(abs(shifts) >= (1 - 1e-6) * size)])
    return {name: getattr(found, name)[:, : len(points)] / scale for name in ("ux", "uy", "rotation")}


def buckling(
    frame: Frame, loads: Loads, points: Shares, folded: tuple[Frame, Loads] | None, modes: int, wants: Wants
) -> Analysed:
    numbering, frame = frame.numbering, slack.in_first_order(frame, loads)
    lowest = critical(frame, loads, modes, folded, optional=wants("flags", UNCOMPRESSED))
    roots, axial = lowest.roots, axial_forces(frame, loads, lowest)
    factor = dense(roots.factor)[0]
    tables: Tables = {
        "flags": {},
        "summary": {"load_factor": factor, "double_root": jnp.asarray(roots.double)[0]},
        "modes": {"load_factor": roots.factor, "double_root": roots.double},
    }
    if wants("flags", "snap_through"):
        tables["flags"]["snap_through"] = validity.may_snap_through(frame, loads, lowest)
    if numbering.rods and wants("flags", "rod_may_slacken"):
        tables["flags"]["rod_may_slacken"] = validity.may_slacken(frame, loads, lowest)
    if wants("members"):
        compression = peak(take(as_array(greatest(axial)), diagrams.by_member(numbering)), 1)
        compressed = compression > lowest.noise
        euler = take(as_array(frame.EI), numbering.first) * (np.pi / as_array(frame.member_length())) ** 2
        K = _unless(~compressed, jnp.sqrt(euler / (factor * jnp.where(compressed, compression, 1.0))))
        tables["members"] = {"axial": compression, "critical_axial": factor * compression, "K": K}
        tables["members"] |= {"slack": slack.is_slack(frame)} if numbering.rods else {}
    if wants("shapes"):
        tables["shapes"] = jax.vmap(lambda root: _shape(frame, axial, root, points))(roots)
    if wants("flags", UNCOMPRESSED):
        _unbounded(tables, ~lowest.compressed)
    return tables, validity.told_apart(frame, loads, lowest.status)
