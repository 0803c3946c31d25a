"""The inputs and tables of `continuous.beam`."""

from sweep.description import (
    ANGLE,
    FORCE,
    LENGTH,
    MOMENT,
    Count,
    Field,
    ListOf,
    Output,
    Real,
    Record,
    Stiffness,
    Table,
    Word,
)
from sweep.models.beams.fields import BENDING_STIFFNESS, INTENSITY, MOST_PARTS, shared_fields, stretch_fields
from sweep.models.beams.kernels import end_pairs
from sweep.models.beams.mechanics.diagram import Effect
from sweep.models.beams.tables import shared_tables
from sweep.models.continuous.kernels import END_KINDS

ALONG = (Effect.DEFLECTION, Effect.ROTATION, Effect.MOMENT, Effect.SHEAR)
SIDES = ("left", "right")
# A column's rotational stiffness over EI / height, by what holds its far end.
COLUMN_FACTORS = {"pinned": 3.0, "fixed": 4.0, "storey": 6.0}
HAUNCH_POWERS = {"linear": 1.0, "parabolic": 2.0}

_EI = Real("Bending stiffness.", BENDING_STIFFNESS, above=0)
_COLUMN = Record(
    "A column above or below an end support, held against sway.",
    {
        "end": Word("The end of the beam.", SIDES),
        "EI": _EI,
        "height": Real("Of the storey.", LENGTH, above=0),
        "far_end": Word(
            "pinned gives 3EI/h, fixed 4EI/h, and storey (no moment at mid-height) 6EI/h.",
            tuple(COLUMN_FACTORS),
        ),
    },
)
_HAUNCH = Record(
    "A depth that grows toward a support, with EI as its cube.",
    {
        "span": Count("Counted from 1.", at_least=1),
        "end": Word("The end of the span.", (*SIDES, "both")),
        "length": Real("Of the haunch.", LENGTH, above=0),
        "EI": Real("At the support: from 1/8 to 125 times the span's.", BENDING_STIFFNESS, above=0),
        "shape": Word(
            "Of the soffit. A parabola is tangent to the span.", tuple(HAUNCH_POWERS), default="linear"
        ),
    },
)
_PATTERN = ListOf(
    "A uniform load on each whole span or overhang where it does harm: one value, or one for each span.",
    Real("Downward, per length.", INTENSITY, at_least=0),
    at_least=1,
    lone=True,
    default=None,
)


def _pair(meaning: str, item: Field) -> ListOf:
    return ListOf(meaning, item, at_least=2, at_most=2, default=[0, 0])


INPUTS: dict[str, Field] = {
    "spans": ListOf(
        "Their lengths. Positions run from the start of the first.",
        Real("A length.", LENGTH, above=0),
        at_least=1,
        at_most=MOST_PARTS,
        lone=True,
    ),
    "EI": ListOf(
        "One value, or one for each span. An overhang has its neighbour's.", _EI, at_least=1, lone=True
    ),
    "ends": Word(
        "Of the first and the last span. A free end has no support.",
        end_pairs(END_KINDS),
        default="pinned-pinned",
    ),
    "overhangs": _pair("Beyond the first and the last support.", Real("A length.", LENGTH, at_least=0)),
    "springs": _pair(
        "Restrain the left and the right end from turning. A free end still deflects.",
        Stiffness("Rotational stiffness.", MOMENT / ANGLE),
    ),
    "columns": ListOf("Restrain pinned ends, together with the springs.", _COLUMN, default=[], at_most=8),
    "steps": ListOf(
        "Stretches with another EI.",
        Record("A stretch.", {"EI": _EI, **stretch_fields("span")}),
        default=[],
        at_most=2 * MOST_PARTS,
    ),
    "haunches": ListOf(
        "They may not overlap each other or a step.", _HAUNCH, default=[], at_most=2 * MOST_PARTS
    ),
    **shared_fields("span", 10, _PATTERN),
}

_SPANS = Table(
    "The working of the propagation method under the permanent loads.",
    {
        "alpha_leftward": Output("The share of a moment at the right end that is carried to the left end."),
        "alpha_rightward": Output("The share of a moment at the left end that is carried to the right end."),
        "flexibility_left": Output(
            "G': the left end's rotation under a unit moment there, on simple supports.", ANGLE / MOMENT
        ),
        "flexibility_right": Output("G: the same at the right end.", ANGLE / MOMENT),
        "flexibility_far": Output("F: the rotation of the other end.", ANGLE / MOMENT),
        "stiffness_left": Output(
            "Of the left end, with all that lies to the right attached.", MOMENT / ANGLE
        ),
        "stiffness_right": Output(
            "Of the right end, with all that lies to the left attached.", MOMENT / ANGLE
        ),
        "load_term_left": Output("E: the left end's rotation under the span's loads, over F.", MOMENT),
        "load_term_right": Output("D: the same at the right end.", MOMENT),
        "own_moment_left": Output("At the left end, under this span's load terms alone.", MOMENT),
        "own_moment_right": Output("The same at the right end.", MOMENT),
        "shear_start": Output("The shear just inside the left end.", FORCE),
        "shear_end": Output("The shear just inside the right end.", FORCE),
    },
    {"span": Output("Its number, from 1. A span with a free end is an overhang, and has no row.")},
)
_SUPPORT_PULLS = Output(
    "Whether a support must hold down a beam whose permanent loads are downward in sum.",
    caveat="A reaction is negative. Anchor that support, or add weight: a beam that rests on it lifts off.",
)
TABLES = shared_tables(ALONG, {"support_pulls": _SUPPORT_PULLS}, {}) | {"spans": _SPANS}
