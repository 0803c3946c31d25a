"""Joints by EN 1993-1-8 in a frame: each reads its beam, its column and their steel from the members."""

import functools
import math
import operator
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from sweep.description import Inputs, Units
from sweep.description.fields import given_or
from sweep.description.trees import map_leaves
from sweep.models.frame.connections.inputs import stiffness_used
from sweep.models.frame.connections.inputs.eurocode import is_eurocode, joint_of
from sweep.models.frame.connections.mechanics.curves import Yielding, all_positive
from sweep.models.frame.connections.mechanics.eurocode.assembly import resistance_of, stiffness_of
from sweep.models.frame.connections.mechanics.eurocode.layout import Joint, fits
from sweep.models.frame.connections.mechanics.eurocode.parts import parts_of
from sweep.models.frame.inputs.building import both_connections, connections_of, direction, end_points
from sweep.models.frame.mechanics.joints import Alike, Joints, Seat, is_softer
from sweep.numerics.arrays import distinct, magnitude, same, select, stack
from sweep.numerics.types import Arrays, Mask, Reals, Truth
from sweep.xla.hints import cases_last_in_memory
from sweep.xla.tracing import is_constant, known
from sweep.xla.unrolled import equals

_BETA_IN_SWAY = 2.0
_LINEAR = {"initial": 1.0, "half": 2.0}  # How many times their initial flexibility such joints have.
_OF_THE_ANALYSIS = ("use", "rotation", "beta", "column_stress", "assume_prying")
_STEEPEST_BEAM = 0.25  # Its slope, and that of a column from the plumb.


class _Springs(NamedTuple):
    """Of joints that are alike."""

    joints: Alike
    curves: Yielding
    stiffness: Float[Array, " seats"]  # The one that they use.
    panel: Float[Array, " seats"]  # The web panel's rotation under a unit moment.
    valid: Truth


def is_askew(along: Reals, across: Reals) -> Any:
    return magnitude(across) > _STEEPEST_BEAM * magnitude(along)


def seats_of(inputs: Inputs) -> list[Seat]:
    """A column is a member that is rigidly joined at the node, unless it is known to be flatter than 45°."""
    connections = connections_of(inputs)
    joints = [end for end, connection in enumerate(connections) if is_eurocode(connection)]
    if not joints:
        return []
    if "seats" in inputs:
        return [Seat(beam, tuple(columns), tuple(others)) for beam, columns, others in inputs["seats"]]
    nodes = map_leaves(lambda x: known(x) if is_constant(known(x)) else math.nan, inputs["nodes"])
    names, at_node = (
        [name for member in inputs["members"] for name in member["nodes"]],
        dict[str, list[int]](),
    )
    for end, name in enumerate(names):
        at_node.setdefault(name, []).append(end)

    def is_column(end: int) -> bool:
        dx, dy = direction({**inputs, "nodes": nodes}, end)
        return equals(known(connections[end]), math.inf) and not (dy == 0 or math.fabs(dy) < math.fabs(dx))

    def seat(beam: int) -> Seat:
        rest = [end for end in at_node[names[beam]] if end != beam and not equals(known(connections[end]), 0)]
        return Seat(beam, tuple(filter(is_column, rest)), tuple(end for end in rest if not is_column(end)))

    return list(map(seat, joints))


def _as_beam(value: Inputs, member: Inputs) -> dict[str, Any]:
    """What a joint reads of its beam. Its own keys only stand in for what a member lacks."""
    return {
        "E": member["E"],
        "beam": given_or(member["section"], value["beam"]),
        "fy": given_or(member["fy"], value["fy"]),
    }


def _as_column(value: Inputs, member: Inputs, beam: Inputs) -> dict[str, Any]:
    fy = given_or(member["fy"], value["column_fy"], value["fy"], beam["fy"])
    return {"column": given_or(member["section"], value["column"]), "column_fy": fy}


def as_seated(inputs: Inputs, seat: Seat) -> tuple[dict[str, Any], tuple[bool, bool]]:
    """For plain numbers: what a joint reads, and whether its column stops above the beam and below it."""
    beam = inputs["members"][seat.beam // 2]
    value, rises = both_connections(beam)[seat.beam % 2], [direction(inputs, end)[1] for end in seat.columns]
    assert isinstance(value, Mapping)
    column = inputs["members"][seat.columns[-1 if rises[-1] < rises[0] else 0] // 2]
    ends = len(rises) == 1 and bool(rises[0] < 0), len(rises) == 1 and bool(rises[0] > 0)
    return _as_beam(value, beam) | _as_column(value, column, beam), ends


def _dimensions(section: Inputs) -> dict[str, Any]:
    """Only what a joint reads, and in one form for all sections."""
    return {**section, "fillet": given_or(section["fillet"], 0.0), "It": None, "Iw": None}


def _stacked(trees: Sequence[Any]) -> Any:
    """A number that all share stays one."""

    def leaf(*values: Any) -> Any:
        is_word = isinstance(values[0], str | int)
        return values[0] if is_word or all(same(values[0], value) for value in values) else stack(values)

    return jax.tree.map(leaf, *trees)


def _form(value: Inputs) -> Hashable:
    leaves, structure = jax.tree.flatten(value)
    return structure, *(leaf if isinstance(leaf, str | int) else None for leaf in leaves)


def _directions(inputs: Inputs, ends: list[int]) -> Float[Arrays, "2 ends"]:
    points = stack([end_points(inputs, end) for end in ends])
    return (points[:, 1] - points[:, 0]).T


def _sketched(inputs: Inputs, seat: Seat, value: Inputs) -> dict[str, Any]:
    """All that shapes a joint: its own keys, and its first and last column with their levels."""
    columns = []
    for end in (seat.columns[0], seat.columns[-1]):
        read = _as_column(value, inputs["members"][end // 2], value)
        levels = [y for _, y in end_points(inputs, end)]
        columns.append(read | {"column": _dimensions(read["column"]), "levels": levels})
    return {
        "own": {**value, "column": None, "column_fy": None},
        "columns": columns,
        "count": float(len(seat.columns)),
    }


def _computed_once(tree: Any) -> Any:
    return jax.tree.map(lambda x: cases_last_in_memory(x) if isinstance(x, jax.Array) else x, tree)


def _joint(sketches: list[Any], units: Units) -> Joint:
    stacked, is_alone = _stacked(sketches), np.array([each["count"] == 1 for each in sketches])
    rises = [far - near for near, far in (column.pop("levels") for column in stacked["columns"])]
    # A column is spliced above a floor, so the joint is on the lower one.
    value = stacked["own"] | select(rises[0] <= rises[1], *stacked["columns"])
    return joint_of(value, units, (is_alone & (rises[0] < 0), is_alone & (rises[0] > 0)))


def _is_square(inputs: Inputs, seats: list[Seat], beams: Float[Arrays, "2 seats"]) -> Mask:
    (x0, y0), (x1, y1) = (_directions(inputs, [seat.columns[side] for seat in seats]) for side in (0, -1))
    is_alone = np.array([len(seat.columns) == 1 for seat in seats])
    return ~(is_askew(*beams) | is_askew(y0, x0) | is_askew(y1, x1)) & (is_alone | (y0 * y1 < 0))


def _shares_panel(connections: list[Any], seat: Seat) -> bool:
    """Whether the web panel between two joints is a spring of its own, on the ends of the columns.

    It then carries the sum of the beams' moments, whatever their ratio, so that no β has to be assumed. A
    curve cannot be split in that way, and takes the β of sway, which makes it softest.
    """
    joints = [connections[end] for end in (seat.beam, *seat.others)]
    return len(joints) > 1 and all(
        is_eurocode(c) and c["beta"] is None and c["use"] in _LINEAR for c in joints
    )


def _alike(inputs: Inputs, seats: list[Seat], values: list[Inputs], units: Units) -> _Springs:
    # The joints of a floor are often one.
    sketches, places = distinct([_sketched(inputs, *each) for each in zip(seats, values, strict=True)])
    joint, beams = _joint(sketches, units), _directions(inputs, [seat.beam for seat in seats])
    value = _stacked([{key: each.get(key) for key in _OF_THE_ANALYSIS} for each in values])
    parts = parts_of(_computed_once(joint), value["assume_prying"] is not False)
    beam, column = joint.beam, joint.column
    sizes = joint.lever_arm, beam.A * joint.fy / joint.factors.M0, column.A, 2 * column.Iy / column.flat

    def by_seat(each: Any) -> Any:
        is_stacked = np.ndim(each) and np.shape(each)[-1] > 1
        return jnp.asarray(each).at[..., places].get(mode="promise_in_bounds") if is_stacked else each

    parts, sizes, valid = jax.tree.map(by_seat, _computed_once((parts, sizes, fits(joint))))
    connections = connections_of(inputs)
    betas = [0.0 if _shares_panel(connections, s) else _BETA_IN_SWAY if s.others else 1.0 for s in seats]
    beta = given_or(value["beta"], np.array(betas))
    initial, z, _ = stiffness_of(parts, beta)
    valid = valid & _is_square(inputs, seats, beams) & all_positive(*initial)
    is_linear, softening = value["use"] in _LINEAR, _LINEAR.get(value["use"], 1.0)
    plateau = 1.0 if is_linear else resistance_of(parts, beta, value["column_stress"]).moment[0]
    # A joint that does not fit must not keep the analysis of its whole batch iterating.
    law = Yielding(*(jnp.where(valid, size, parts.E * sizes[0] ** 3) for size in (initial[0], plateau)))
    stiffness, is_sound = stiffness_used(value, law)
    alike = Alike(
        *(tuple(seats), value["use"], parts, value["beta"], value["column_stress"]),
        *(jnp.where(beams[0] > 0, 1.0, -1.0), sizes[0], sizes[1], sizes[2], sizes[3]),
        *(is_softer(initial), law.resistance),
    )
    panel = jnp.where(valid, softening * parts.panel_flexibility(z[0]) / (parts.E * z[0] ** 2), 1 / stiffness)
    return _Springs(
        alike, law, *cases_last_in_memory((jnp.asarray(stiffness), panel)), jnp.all(valid & is_sound)
    )


def _with_springs(connections: list[Any], found: list[_Springs]) -> list[Any]:
    ends, panels = list(connections), dict[tuple[int, ...], list[Array]]()
    for springs in found:
        for at, seat in enumerate(springs.joints.seats):
            if springs.joints.use == "curve":
                curve = {key: jnp.asarray(size)[at] for key, size in springs.curves._asdict().items()}
                ends[seat.beam] = {"type": "yielding", "use": "curve", **curve}
            else:
                ends[seat.beam] = springs.stiffness[at]
            if _shares_panel(connections, seat):
                panels.setdefault(seat.columns, []).append(springs.panel[at])
    for columns, flexibilities in panels.items():
        # Exact for one column, and for two with equal moments. Otherwise it is a little soft.
        spring = len(flexibilities) / (len(columns) * sum(flexibilities))
        for end in columns:
            ends[end] = spring
    return ends


def with_joints(inputs: Inputs, units: Units | None) -> Inputs:
    """`inputs`, written out, with a stiffness or a curve for each joint by the standard, and with `joints`.

    That is None unless a connection has a resistance.
    """
    connections, members = connections_of(inputs), inputs["members"]
    given = {end: c["resistance"] for end, c in enumerate(connections) if _has_resistance(c)}
    forms: dict[Hashable, list[tuple[Seat, Inputs]]] = {}
    for seat in seats_of(inputs):
        value = connections[seat.beam] | _as_beam(connections[seat.beam], members[seat.beam // 2])
        value |= {"beam": _dimensions(value["beam"]), "name": None, "price": None}
        value |= {key: given_or(value[key], inputs.get(key)) for key in ("gamma_M0", "gamma_M1")}
        forms.setdefault(_form(value), []).append((seat, value))
    if not (forms or given):
        return {**inputs, "joints": None}
    found = []
    for pairs in forms.values():
        assert units is not None
        found.append(_alike(inputs, [seat for seat, _ in pairs], [value for _, value in pairs], units))
    ends = _with_springs(connections, found)
    members = [member | {"connections": ends[2 * at : 2 * at + 2]} for at, member in enumerate(members)]
    valid = functools.reduce(operator.and_, (each.valid for each in found), True)
    joints = Joints(tuple(each.joints for each in found), tuple(given), stack(list(given.values())), valid)
    return {**inputs, "members": members, "joints": joints}


def _has_resistance(connection: object) -> bool:
    return isinstance(connection, Mapping) and connection.get("resistance") is not None
