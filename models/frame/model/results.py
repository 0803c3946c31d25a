"""The outputs of one combination, as arrays by table."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from sweep.models.frame.mechanics import diagrams, equilibrium, validity
from sweep.models.frame.mechanics.critical import critical, shape
from sweep.models.frame.mechanics.members import (
    Actions,
    Axial,
    Turns,
    actions,
    bending,
    elastic,
    is_column,
    load_parameter,
)
from sweep.models.frame.mechanics.search import Root, greatest
from sweep.models.frame.mechanics.structure import EndForces, Frame, Loads
from sweep.models.frame.mechanics.system import Response, end_forces, on_nodes
from sweep.numerics.peaks import extremes, peak
from sweep.numerics.status import Status
from sweep.xla.unrolled import ZERO, as_array, take

Tables = dict[str, dict[str, Any]]
Wants = Callable[..., bool]

EXTREMES = ("ux", "uy", "axial", "shear", "moment")
_SCALE_POINTS = np.linspace(0, 1, 25)


def _unless(meaningless: Any, value: Any) -> Any:
    """Selects NaN rather than multiplying by it, which would spoil the other outputs' gradients."""
    return jnp.where(meaningless, jnp.nan, value)


def _member_forces(frame: Frame, forces: EndForces) -> dict[str, Any]:
    layout = frame.layout
    return {
        name: take(as_array(force, layout.elements), layout.first if name.endswith("i") else layout.last)
        for name, force in forces._asdict().items()
    }


def _max_drift(frame: Frame, ux: Any) -> Any:
    i, j = np.transpose(frame.layout.members)
    first = frame.layout.first
    column = take(as_array(is_column(frame)), first)
    height = take(as_array(frame.length * frame.sin), first) * np.array(frame.layout.divisions)
    drift = abs((take(ux, j) - take(ux, i)) / jnp.where(column, height, 1.0))
    return _unless(~column.any(), peak(jnp.where(column, drift, 0.0)))


def _connections(frame: Frame, response: Response, forces: dict[str, Any], loose: Any) -> dict[str, Any]:
    layout, turns = frame.layout, response.turns

    def at_ends(i: Any, j: Any) -> Any:
        return jnp.stack([take(as_array(i), layout.first), take(as_array(j), layout.last)], 1).ravel()

    return {
        "moment": jnp.stack([forces["Mi"], forces["Mj"]], 1).ravel(),
        "rotation": _unless(take(loose, np.ravel(layout.members)), at_ends(response.slip_i, response.slip_j)),
        "end_rotation": at_ends(turns.i + turns.chord, turns.j + turns.chord),
    }


def _inside(frame: Frame, inside: diagrams.Interior, points: Any, wants: Wants) -> Tables:
    layout = frame.layout
    opaque = np.isin(np.arange(len(layout.members)), layout.opaque)
    tables: Tables = {"summary": {}, "members": {}}
    in_members = {name for name in EXTREMES if wants("members", f"min_{name}", f"max_{name}")}
    names = [
        n for n in EXTREMES if n in in_members or wants("summary", f"min_{n}", f"max_{n}", f"max_abs_{n}")
    ]
    for name, (low, high) in diagrams.extremes(layout, inside, names).items() if names else ():
        if name in in_members:
            tables["members"] |= {f"min_{name}": _unless(opaque, low), f"max_{name}": _unless(opaque, high)}
        low, high = (_unless(bool(layout.opaque), x) for x in (-peak(-low), peak(high)))
        tables["summary"] |= extremes(name, high, low)
    if wants("sections"):
        right, left = (diagrams.sections(layout, inside, points, side) for side in (False, True))
        found = right._asdict() | {"shear_left": left.shear, "moment_left": left.moment}
        tables["sections"] = {name: _unless(opaque[:, None], value) for name, value in found.items()}
    return tables


def static(
    frame: Frame, loads: Loads, points: Any, tolerance: Any, order: int, wants: Wants
) -> tuple[Tables, Any]:
    layout = frame.layout
    response, status = equilibrium.solve(frame, loads, order, tolerance)
    axial = Axial(response.compression, loads.pieces) if order == 2 else None
    inner = actions(frame, loads, bending(frame, axial) if axial else elastic(frame), axial)
    forces = end_forces(frame, response.compression, response.moments, inner)
    displacement = layout.among_freedoms(response.movement) + loads.settlement

    def by_node(by_freedom: Any) -> Any:
        return as_array(by_freedom)[: 3 * layout.joints].reshape(-1, 3).T

    (ux, uy, rz), loose = by_node(displacement), by_node(frame.loose)[2] > 0
    members = _member_forces(frame, forces)
    flags: dict[str, validity.Truth] = {}
    tables: Tables = {
        "flags": flags,
        "summary": {},
        "members": members,
        "nodes": {"ux": ux, "uy": uy, "rz": _unless(loose, rz)},
    }
    if wants("reactions"):
        unbalanced = by_node(on_nodes(frame, forces, layout.ends, layout.freedoms) - loads.nodal)
        reactions = jnp.where(by_node(frame.support) > 0, unbalanced, 0.0)
        tables["reactions"] = dict(zip(("fx", "fy", "mz"), reactions, strict=True))
    if wants("connections"):
        tables["connections"] = _connections(frame, response, members, loose)
    if wants("summary") or wants("sections") or wants("members"):
        inside = diagrams.interior(frame, loads.qy, loads.pieces, displacement, response, forces, axial)
        for name, outputs in _inside(frame, inside, points, wants).items():
            tables.setdefault(name, {}).update(outputs)
    if wants("summary", "max_drift"):
        tables["summary"]["max_drift"] = _max_drift(frame, ux)
    if wants("flags", "past_buckling"):
        # In second order that is the status `unstable`.
        flags["past_buckling"] = order == 1 and validity.is_past_buckling(frame, response.compression)
    if wants("flags", "large_displacement"):
        flags["large_displacement"] = validity.is_displaced_far(frame, loads, response, order)
    if wants("flags", "beyond_method"):
        # The sway terms alone need L √(P / EI) ≤ 1; Taylor's is 2 % off at the Euler load.
        limit = {"chord": 1.0, "fictitious_loads": 1.0, "taylor": np.pi**2}.get(layout.method, np.inf)
        x = as_array(load_parameter(frame, response.compression))
        flags["beyond_method"] = order == 2 and limit < np.inf and x.max() > limit
    if wants("summary", "load_factor"):
        lowest = critical(frame, loads, 1)
        tables["summary"]["load_factor"] = lowest.roots.factor[0]
        status = jnp.where(status == Status.OK, lowest.status, status)
        if wants("summary", "snap_through"):
            tables["summary"]["snap_through"] = validity.may_snap_through(frame, loads, lowest)
    return tables, validity.told_apart(frame, loads, status)


def _shape(frame: Frame, axial: Axial, root: Root, points: Any) -> dict[str, Any]:
    layout = frame.layout
    axial, response = shape(frame, axial, root)
    forces = end_forces(frame, ZERO, response.moments, Actions(Turns(ZERO, ZERO, ZERO)))
    displacement = layout.among_freedoms(response.movement)
    inside = diagrams.interior(frame, ZERO, axial.pieces, displacement, response, forces, axial, weight=0.0)
    found = diagrams.sections(layout, inside, jnp.concatenate([jnp.asarray(points, float), _SCALE_POINTS]))
    shifts = jnp.stack([found.ux, found.uy]).ravel()
    # The first of the nearly greatest sets the sign, so that rounding does not flip a symmetric mode.
    size = peak(abs(shifts))
    scale = size * jnp.sign(shifts[jnp.argmax(abs(shifts) >= (1 - 1e-6) * size)])
    return {name: getattr(found, name)[:, : len(points)] / scale for name in ("ux", "uy", "rotation")}


def buckling(
    frame: Frame, loads: Loads, points: Any, folded: Any, modes: int, wants: Wants
) -> tuple[Tables, Any]:
    layout = frame.layout
    lowest = critical(frame, loads, modes, folded)
    roots, axial, noise, status = lowest[:4]
    factor = roots.factor[0]
    tables: Tables = {
        "summary": {"load_factor": factor, "double_root": roots.double[0]},
        "modes": {"load_factor": roots.factor, "double_root": roots.double},
    }
    if wants("flags", "snap_through"):
        tables["flags"] = {"snap_through": validity.may_snap_through(frame, loads, lowest)}
    if wants("members"):
        compression = peak(take(as_array(greatest(axial)), diagrams.by_member(layout)), 1)
        compressed, divisions = compression > noise, np.array(layout.divisions)
        euler = (
            take(as_array(frame.EI / (frame.length * frame.length)), layout.first) * (np.pi / divisions) ** 2
        )
        K = jnp.sqrt(euler / (factor * jnp.where(compressed, compression, 1.0)))
        tables["members"] = {
            "axial": compression,
            "critical_axial": factor * compression,
            "K": _unless(~compressed, K),
        }
    if wants("shapes"):
        tables["shapes"] = jax.vmap(lambda root: _shape(frame, axial, root, points))(roots)
    return tables, validity.told_apart(frame, loads, status)
