"""The inputs of a frame."""

import math
from collections.abc import Mapping
from dataclasses import replace

from sweep.description import Count, Either, Flag, Label, ListOf, Named, Points, Stiffness, Word
from sweep.description.dimensions import ANGLE, AREA, FORCE, LENGTH, MOMENT, NUMBER, STRESS, Dimension
from sweep.description.fields import REQUIRED, Field, Real, Record
from sweep.models.combinations.inputs import COMBINATIONS, GROUP
from sweep.models.frame.connections.inputs import CONNECTION, INERTIA, MODULUS
from sweep.models.frame.inputs.design import BRACING, DESIGN, GRID_BRACING
from sweep.models.frame.inputs.leaning import IMPERFECTION
from sweep.models.frame.inputs.sections import I_SECTION

DIRECTIONS = ("ux", "uy", "rz")
HOLDS = {"fixed": DIRECTIONS, "pinned": ("ux", "uy"), "roller": ("uy",)}
END_FORCES = {"Ni": FORCE, "Vi": FORCE, "Mi": MOMENT, "Nj": FORCE, "Vj": FORCE, "Mj": MOMENT}
MOST_DIVISIONS = 256
MOST_RODS = 400  # The search for the slack ones grows with the cube of their number.
WIDEST_BAND = 200  # Compile time grows with it.

_YIELD = Real("Yield strength.", STRESS, above=0, default=None)
_NAME = Label("A member; * stands for any letters, and ? for one.")
_NAMES = _NAME, ListOf("Several members.", _NAME, at_least=1)
_SHEAR_STIFFNESS = Real(
    "Shear modulus times shear area; by default there is no shear strain.",
    FORCE,
    above=0,
    words={"rigid": math.inf},
    default=None,
)
_MEMBER_NAME = {
    "member": Either('The loaded members: a name, a wildcard such as "beam_*", or a list.', _NAMES)
}
_FORCES = {
    "fx": Real("Force to the right.", FORCE, default=0),
    "fy": Real("Force upward.", FORCE, default=0),
    "mz": Real("Anticlockwise moment.", MOMENT, default=0),
}

_SPRINGS = {
    "ux": Stiffness("Horizontal spring.", FORCE / LENGTH, default=0),
    "uy": Stiffness("Vertical spring.", FORCE / LENGTH, default=0),
    "rz": Stiffness("Rotational spring.", MOMENT / ANGLE, default=0),
    "angle": Real(
        "Turns ux and uy anticlockwise. With a rigid uy alone, it is the slope on which a roller runs.",
        ANGLE,
        at_least=-math.pi,
        at_most=math.pi,
        default=None,
    ),
}
_SUPPORT = Either(
    "A kind of support, the directions held, or a spring in each direction.",
    (
        Word("A roller holds uy.", tuple(HOLDS)),
        ListOf("The directions held.", Word("A direction.", DIRECTIONS), at_least=1, at_most=3),
        Record('Springs to the ground; "rigid" holds.', _SPRINGS),
    ),
)

_OFFSET = Real("From the node to the face.", LENGTH, at_least=0)
_MEMBER = Record(
    "A straight prismatic member.",
    {
        "name": Label("The member's name."),
        "nodes": ListOf("From end i to end j.", Label("A node."), at_least=2, at_most=2),
        "E": MODULUS,
        "fy": _YIELD,
        "A": Real("Area, unless `section` is given.", AREA, above=0, default=None),
        "I": Real("Second moment of area, unless `section` is given.", LENGTH**4, above=0, default=None),
        "section": replace(I_SECTION, default=None),
        "connections": ListOf(
            "At ends i and j, or one for both.",
            CONNECTION,
            at_least=1,
            at_most=2,
            lone=True,
            default=["rigid", "rigid"],
        ),
        "GAs": _SHEAR_STIFFNESS,
        "bow": Real("Height of an initial half sine, to the left looking from i to j.", LENGTH, default=None),
        "offsets": ListOf(
            "Rigid zones at ends i and j, or one for both. Connections and end forces are at their faces.",
            _OFFSET,
            at_least=1,
            at_most=2,
            lone=True,
            default=None,
        ),
        "tension_only": Flag(
            "A rod that goes slack under compression. It is pinned at both ends, and needs no `I`.",
            default=None,
        ),
        **BRACING,
    },
)


def _even_or_linear(meaning: str, dimension: Dimension, default: float | None = None) -> Either:
    size = Real("The same all along.", dimension)
    ends = ListOf("At its start and its end.", Real("A value.", dimension), at_least=2, at_most=2)
    return Either(f"{meaning} Two values make it linear.", (size, ends), default=default)


_SPREAD = {
    "qx": _even_or_linear("To the right, per length.", FORCE / LENGTH, default=0),
    "qy": _even_or_linear("Upward, per length.", FORCE / LENGTH, default=0),
    "per": Word(
        "By default `length` of member. With `plan`, qy is per horizontal and qx per vertical projection.",
        ("length", "plan"),
        default=None,
    ),
    "qn": _even_or_linear("To the left, looking from i to j, per length of member.", FORCE / LENGTH),
    "strain": _even_or_linear("The lengthening of a free member, such as α ΔT.", NUMBER),
    "curvature": _even_or_linear("The sagging of a free member, such as α ΔT / depth.", LENGTH**-1),
    "from": Real("Distance from end i at which it starts.", LENGTH, at_least=0, default=None),
    "to": Real("Distance from end i at which it stops.", LENGTH, at_least=0, default=None),
}
_AT = {"at": Real("Distance from end i.", LENGTH, at_least=0)}
_CLAMPED = {key: Real("A fixed-end action.", size, default=0) for key, size in END_FORCES.items()}
_SETTLEMENT = {
    "support": Label("The supported node."),
    "ux": Real("Its movement to the right.", LENGTH, default=0),
    "uy": Real("Its movement upward.", LENGTH, default=0),
    "rz": Real("Its anticlockwise rotation.", ANGLE, default=0),
}
_LOADS: dict[str, Mapping[str, Field]] = {
    "At a node.": {"node": Label("The loaded node."), **_FORCES},
    "Spread along a member, or along part of it.": {**_MEMBER_NAME, **_SPREAD},
    "At a point of a member.": {**_MEMBER_NAME, **_AT, **_FORCES},
    "Given as the actions on a member whose ends are clamped, in its own axes.": {**_MEMBER_NAME, **_CLAMPED},
    "A settlement: the ground moves under a support.": _SETTLEMENT,
}
_LOAD = Either(
    "A load, in global components.", [Record(meaning, {**keys, **GROUP}) for meaning, keys in _LOADS.items()]
)

_SELF_WEIGHT = Record(
    "The members' own weight, from their areas.",
    {
        "unit_weight": Real("Weight per volume; steel's is 78.5 kN/m^3.", FORCE / LENGTH**3, at_least=0),
        "members": Either("Only these, named as in a load; by default all.", _NAMES, default=None),
        **GROUP,
    },
    default=None,
    added_later=True,
)

_PROPERTIES = Record(
    "By its properties.", {"A": Real("Area.", AREA, above=0), "I": INERTIA, "GAs": _SHEAR_STIFFNESS}
)
_SECTION = Either("A section.", (_PROPERTIES, I_SECTION))
_BY_COLUMN = {
    "exterior": Either("At the two outer columns.", CONNECTION.options),
    "interior": Either("At the inner columns.", CONNECTION.options),
}
_BEAM_ENDS = Either(
    "One connection for all, or one for the outer columns and one for the inner.",
    (*CONNECTION.options, Record("By column.", _BY_COLUMN)),
)


def _per_floor(meaning: str, item: Field, default: object = REQUIRED) -> ListOf:
    meaning += " One for all floors, or one for each from the bottom."
    return ListOf(meaning, item, at_least=1, at_most=300, lone=True, default=default)


_ON_FLOORS = {
    "fx": _per_floor("To the right, at the left node.", Real("A force.", FORCE), default=0),
    "fy": _per_floor("Upward, at every node.", Real("A force.", FORCE), default=0),
    "qy": _per_floor("Upward, on every beam.", Real("A load.", FORCE / LENGTH), default=0),
    **GROUP,
}
_GRID = Record(
    "A regular frame. Its nodes are A0, B0, ... on the ground and A1, B1, ... on the first floor; "
    "column_A1 is below A1, and beam_AB1 joins A1 to B1.",
    {
        "storeys": Count("Number of storeys.", at_least=1, at_most=300),
        "bays": Count("Number of bays.", at_least=1, at_most=25),
        "height": _per_floor("Storey height.", Real("A height.", LENGTH, above=0)),
        "span": ListOf(
            "One for all bays, or one for each from the left.",
            Real("A span.", LENGTH, above=0),
            at_least=1,
            at_most=25,
            lone=True,
        ),
        "E": MODULUS,
        "fy": _YIELD,
        "columns": _per_floor("The columns' section.", _SECTION),
        "beams": _per_floor("The beams' section.", _SECTION),
        "connections": _per_floor("At the ends of each beam.", _BEAM_ENDS, default="rigid"),
        "offsets": _per_floor("The rigid zone at both ends of each beam.", _OFFSET, default=None),
        **GRID_BRACING,
        "base": Either("The support of every column.", _SUPPORT.options),
        "loads": ListOf(
            "Loads on the floors.", Record("One set of loads.", _ON_FLOORS), at_most=32, lone=True, default=[]
        ),
    },
    default=None,
)

_POINT = ListOf("[x, y]", Real("A coordinate.", LENGTH, aligned=True), at_least=2, at_most=2)
_ON_MEMBER = Record(
    "A node that divides a member and joins it. The member keeps its name and its rows.",
    {"on": Label("The member."), "at": Real("Distance from its end i.", LENGTH, above=0, aligned=True)},
)

_FRAME: dict[str, Field] = {
    "nodes": Named(
        "The nodes by name; x is to the right and y up.",
        Either("A point, or a place on a member.", (_POINT, _ON_MEMBER)),
        default={},
    ),
    "supports": Named("The supports, by node. They replace those of a `grid`.", _SUPPORT, default={}),
    "members": ListOf("The members, besides those of a `grid`.", _MEMBER, default=[]),
    "loads": ListOf("The loads and settlements.", _LOAD, default=[]),
    "self_weight": _SELF_WEIGHT,
    "grid": _GRID,
    "combinations": replace(COMBINATIONS, added_later=False),
    "imperfection": IMPERFECTION,
    "divisions": Count(
        "Elements in a member whose loads need a series. Raise it if a slender tie gives `not_converged`.",
        at_least=1,
        at_most=MOST_DIVISIONS,
        default=None,
    ),
    "points": Points(
        "Where members are looked into, as shares of their length.",
        NUMBER,
        at_least=0,
        at_most=1,
        default=[k / 10 for k in range(11)],
        coordinate="x",
    ),
}

_METHODS = "`exact`; for comparison, King and Chen's `taylor` matrix or the `chord` term P/L alone"
STATIC_INPUTS = _FRAME | {
    "order": Count("1, or 2 for equilibrium in the displaced position.", at_least=1, at_most=2),
    "method": Word(
        f"How the second order is taken: {_METHODS}, or NBR 8800's `fictitious_loads`.",
        ("exact", "taylor", "chord", "fictitious_loads"),
        default="exact",
    ),
    "tolerance": Real(
        "The iteration stops when axial forces and connection rotations change by this share.",
        NUMBER,
        at_least=1e-14,
        at_most=1e-3,
        default=1e-9,
    ),
    **DESIGN,
}
BUCKLING_INPUTS = _FRAME | {
    "modes": Count("How many of the lowest modes to find.", at_least=1, at_most=12, default=1),
    "method": Word(f"{_METHODS}.", ("exact", "taylor", "chord"), default="exact"),
}
