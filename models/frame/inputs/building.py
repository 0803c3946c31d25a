"""From a frame's nested inputs to the vectors of its mechanics."""

import contextlib
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sweep.description import Inputs, Units
from sweep.description.trees import map_leaves
from sweep.models.frame.connections.inputs import curve, is_nonlinear, linear_stiffness
from sweep.models.frame.connections.mechanics.curves import Curve
from sweep.models.frame.inputs.fields import DIRECTIONS, HOLDS, MOST_DIVISIONS
from sweep.models.frame.inputs.member_loads import loaded_members, loaded_names
from sweep.models.frame.inputs.sections import section_of
from sweep.models.frame.inputs.stations import Cut, cut, stations_of
from sweep.models.frame.mechanics.numbering import Numbering
from sweep.models.frame.mechanics.structure import RIGID_SUPPORT, Frame
from sweep.numerics.arrays import distinct, same
from sweep.numerics.types import Scalar, Truth
from sweep.xla.hints import Tree
from sweep.xla.tracing import is_constant, known
from sweep.xla.unrolled import ZERO, Vector, equals, how_many, library, sqrt, where

# A series element spans kL = 2π, so this many per L/r carry a tie to a strain of 0.4 %.
_DIVISIONS_PER_SLENDERNESS = 0.01
_FINER_FOR_BUCKLING = 3  # A critical load may be many times the working one: this reaches a strain of 10 %.
_STOCKY = 4  # Elements, which most loads call for in any case.
_ROD_SLENDERNESS = 1500  # Assumed of a member that is pinned at both ends, if its own varies.


class Built(NamedTuple):
    frame: Frame
    drawn_length: Float[Vector, " members"]  # As written, before it leans.
    valid: Truth
    area: Float[Vector, " members"]
    cut: Cut | None


def support_springs(support: str | Sequence[str] | Inputs) -> list[Scalar]:
    if isinstance(support, Mapping):
        return [support[direction] for direction in DIRECTIONS]
    held = HOLDS[support] if isinstance(support, str) else support
    return [math.inf if direction in held else 0.0 for direction in DIRECTIONS]


def support_angle(support: str | Sequence[str] | Inputs) -> Scalar | None:
    """None if the support's axes are the global ones."""
    angle = support["angle"] if isinstance(support, Mapping) else None
    return None if angle is None or equals(angle, 0) else angle


def _is_any_turned(inputs: Inputs) -> bool:
    return any(support_angle(support) is not None for support in inputs["supports"].values())


def rods_of(inputs: Inputs) -> tuple[int, ...]:
    return tuple(at for at, member in enumerate(inputs["members"]) if member.get("tension_only"))


def member_ends(inputs: Inputs) -> list[tuple[int, int]]:
    nodes = {name: at for at, name in enumerate(inputs["nodes"])}
    return [(nodes[member["nodes"][0]], nodes[member["nodes"][1]]) for member in inputs["members"]]


def end_points(inputs: Inputs, end: int) -> list[list[Scalar]]:
    """This end of a member, and its other. Member m has the ends 2 m and 2 m + 1."""
    names = inputs["members"][end // 2]["nodes"]
    return [inputs["nodes"][names[k]] for k in (end % 2, 1 - end % 2)]


def direction(inputs: Inputs, end: int) -> tuple[Scalar, Scalar]:
    """From this end of a member to its other."""
    (x, y), (far_x, far_y) = end_points(inputs, end)
    return far_x - x, far_y - y


def both_connections(member: Inputs) -> list[Inputs | Scalar]:
    return [member["connections"][0], member["connections"][-1]]


def connections_of(inputs: Inputs) -> list[Any]:
    return [connection for member in inputs["members"] for connection in both_connections(member)]


def area_and_inertia(member: Inputs) -> tuple[Scalar, Scalar]:
    if member["section"] is None:
        return member["A"], member["I"]
    section = section_of(member["section"])
    return section.A, section.Iy


def _slenderness(inputs: Inputs, member: Inputs) -> float:
    """L/r, as far as it is the same in every case. A number that varies is traced, or NaN."""
    ends = [inputs["nodes"][name] for name in member["nodes"]]
    member, ends = map_leaves(lambda x: known(x) if is_constant(known(x)) else math.nan, [member, ends])
    sides = [b - a for a, b in zip(*ends, strict=True) if not math.isnan(b - a)]
    A, I = area_and_inertia(member)
    if any(sides) and not math.isnan(A * I):
        return math.hypot(*sides) * math.sqrt(A / I) if A > 0 and I > 0 else 0.0
    return _ROD_SLENDERNESS * all(equals(connection, 0) for connection in member["connections"])


def tie_elements(inputs: Inputs) -> dict[str, int]:
    """For each loaded member, how many elements keep a series within reach if it is a tie, up to buckling."""
    loaded = loaded_names(inputs)
    each = _DIVISIONS_PER_SLENDERNESS * _FINER_FOR_BUCKLING
    counts = {m["name"]: each * _slenderness(inputs, m) for m in inputs["members"] if m["name"] in loaded}
    return {
        name: math.ceil(np.clip(n, _STOCKY, _FINER_FOR_BUCKLING * MOST_DIVISIONS))
        for name, n in counts.items()
    }


def is_upright(inputs: Inputs) -> bool:
    if _is_any_turned(inputs):
        return False
    nodes = map_leaves(known, inputs["nodes"])
    ground = [nodes[name][1] for name in inputs["supports"]]
    chords = [[nodes[name] for name in member["nodes"]] for member in inputs["members"]]
    return all(same(y, ground[0]) for y in ground) and all(
        same(xi, xj) or (same(yi, yj) and not any(same(yi, y) for y in ground[:1]))
        for (xi, yi), (xj, yj) in chords
    )


def numbering_of(
    inputs: Inputs, *, critical: bool = False, bent: bool = False, modes: int = 0, follow: bool = False
) -> Numbering:
    """`inputs` are written out, with no grid left to expand. The options say how finely to divide members.

    critical: a critical load is sought.
    bent: axial forces change the members' stiffness and their fixed-end actions.
    modes: this many modes must show between the nodes; 0 if only the lowest root is wanted.
    follow: nonlinear connections follow their curves.
    """
    method = inputs["method"]
    nodes = {name: at for at, name in enumerate(inputs["nodes"])}
    members = inputs["members"]
    local, varying, opaque, posts = loaded_members(inputs)

    divisions = [(modes + 3) // 2 if modes and method == "exact" else 1] * len(members)
    as_ties = inputs.get("tie_elements") or (tie_elements(inputs) if varying | local else {})
    for at in (varying | local if bent else varying) if (critical or bent) and method == "exact" else ():
        least = 2 if at not in varying else (max(modes, 1) + 1) * (4 if at in local else 2)
        as_tie = as_ties[members[at]["name"]] / (1 if critical and at in varying else _FINER_FOR_BUCKLING)
        least = max(least, min(math.ceil(as_tie), MOST_DIVISIONS))
        if at in posts and not modes and as_ties[members[at]["name"]] == _STOCKY:
            least = 1  # A frame buckles well before its stocky column would with both ends clamped.
        divisions[at] = max(divisions[at], inputs["divisions"] or least)
    for at in (rods := rods_of(inputs)):
        divisions[at] = 1
    inner = tuple(tuple(nodes[name] for name in stations_of(member)) for member in members)
    held = [
        3 * nodes[name] + k
        for name, support in inputs["supports"].items()
        for k, stiffness in enumerate(support_springs(support))
        if equals(stiffness, math.inf)
    ]
    followed: dict[Hashable, list[int]] = {}
    for at, connection in enumerate(connections_of(inputs)):
        if follow and is_nonlinear(connection):
            # Curves are stacked, so those of one stack must have one form.
            form = connection["type"], *(equals(x, 0) for x in connection.get("rotations", ()))
            followed.setdefault(form, []).append(at)
    return Numbering(
        joints=len(nodes),
        members=tuple(member_ends(inputs)),
        divisions=tuple(count * (1 + len(on)) for count, on in zip(divisions, inner, strict=True)),
        held=tuple(held),
        irregular=tuple(sorted(local | varying)),
        varying=tuple(sorted(varying)),
        opaque=tuple(sorted(opaque)),
        followed=tuple(map(tuple, followed.values())),
        method=method,
        upright=inputs["upright"] if "upright" in inputs else is_upright(inputs),
        rods=rods,
        inner=inner if any(inner) else (),
    )


def _once_each(compute: Callable[[Any], Tree], values: Sequence[object]) -> list[Tree]:
    """`compute` of every value, traced once for those that are alike."""
    kept, places = distinct(values)
    results = []
    for value in kept:
        with jax.ensure_compile_time_eval() if is_constant(value) else contextlib.nullcontext():
            results.append(compute(value))
    return [results[at] for at in places]


def _all(conditions: list[Truth]) -> Truth:
    once = list({id(condition): condition for condition in conditions}.values())
    traced = [condition for condition in once if isinstance(condition, jax.Array)]
    plain = all(condition for condition in once if not isinstance(condition, jax.Array))
    return jnp.stack(traced).all() & plain if traced else plain


def _stacked_curves(connections: list[Inputs], units: Units | None) -> Curve:
    kept, places = distinct(connections)
    laws = _once_each(lambda connection: curve(connection, units)[0], kept)
    return jax.tree.map(lambda *x: jnp.stack([jnp.asarray(v, float) for v in x])[places], *laws)


def _axes(inputs: Inputs, numbering: Numbering) -> tuple[Vector, Vector] | None:
    if not _is_any_turned(inputs):
        return None
    own: list[Scalar] = [1.0] * numbering.freedoms
    other: list[Scalar] = [0.0] * numbering.freedoms
    for at, name in enumerate(inputs["nodes"]):
        if (angle := support_angle(inputs["supports"].get(name, ()))) is not None:
            cos, sin = library(angle).cos(angle), library(angle).sin(angle)
            own[3 * at : 3 * at + 2], other[3 * at : 3 * at + 2] = (cos, cos), (-sin, sin)
    return numbering.vector(own), numbering.vector(other)


def _shearing(members: Sequence[Inputs], numbering: Numbering) -> Vector:
    stiffness = [math.inf if member.get("GAs") is None else member["GAs"] for member in members]
    if all(equals(GAs, math.inf) for GAs in stiffness):
        return ZERO
    return (1 / numbering.vector(stiffness))[numbering.member]


def build(inputs: Inputs, units: Units | None, numbering: Numbering) -> Built:
    members, connections = inputs["members"], connections_of(inputs)
    curves = tuple(_stacked_curves([connections[at] for at in kind], units) for kind in numbering.followed)
    vector, member, rows = numbering.vector, numbering.member, np.arange(numbering.elements)

    i, j = np.transpose(numbering.members)
    x, y = (vector([point[k] for point in inputs["nodes"].values()]) for k in (0, 1))
    dx, dy = x[j] - x[i], y[j] - y[i]
    length = drawn = sqrt(dx * dx + dy * dy)
    if not equals(inputs["imperfection"], 0):
        dx = dx + dy * inputs["imperfection"]
        length = sqrt(dx * dx + dy * dy)

    shapes = [{key: m[key] for key in ("A", "I", "section")} for m in members]
    A, I = map(vector, zip(*_once_each(area_and_inertia, shapes), strict=True))
    E = vector([m["E"] for m in members])
    R, sound = zip(*_once_each(lambda given: linear_stiffness(given, units), connections), strict=True)
    plates = _once_each(lambda s: section_of(s).is_sound, [m["section"] for m in members if m["section"]])
    spring_i = vector([R[2 * m] if e == numbering.first[m] else math.inf for e, m in enumerate(member)])
    spring_j = vector([R[2 * m + 1] if e == numbering.last[m] else math.inf for e, m in enumerate(member)])

    springs: list[Scalar] = [0.0] * numbering.freedoms
    for at, name in enumerate(inputs["nodes"]):
        springs[3 * at : 3 * at + 3] = support_springs(inputs["supports"].get(name, ()))
    support = vector(springs)
    support = where(support < RIGID_SUPPORT, support, RIGID_SUPPORT)
    is_rotation = vector(1.0 * (np.arange(numbering.freedoms) % 3 == 2))
    uneven = cut(members, numbering, drawn)
    zones = uneven.zones if uneven else (ZERO, ZERO)
    ends = zip((spring_i, spring_j), zones, numbering.ends[[2, 5]], strict=True)
    holding = [(where(R + zone > 0, 1.0, 0.0), to, rows, 1) for R, zone, to in ends]
    loose = is_rotation * where(numbering.summed(numbering.freedoms, holding) + support > 0, 0.0, 1.0)

    each = length / vector(1.0 * np.array(numbering.divisions)), dx / length, dy / length, E * A, E * I
    L, cos, sin, EA, EI = (by_member[member] for by_member in each)
    if uneven:
        leaning = (length / drawn)[member]
        L, zones = uneven.extent * leaning, (zones[0] * leaning, zones[1] * leaning)
    if numbering.rods:
        # Between its pins a rod's bending stiffness does nothing. One this great keeps it from ever buckling.
        EI = where(np.isin(member, numbering.rods), EA * L * L, EI)
    frame = Frame(numbering, L, cos, sin, EA, EI, spring_i, spring_j, support, loose, curves)
    frame = frame._replace(axes=_axes(inputs, numbering), shearing=_shearing(members, numbering), zones=zones)
    spaced = uneven.valid if uneven else how_many(drawn > 0) == len(members)
    return Built(frame, drawn, _all([*sound, *plates, spaced]), A, uneven)
