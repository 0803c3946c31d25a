"""How a study writes a connection, and the step from that to a stiffness."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp

from sweep.description import Count, Either, Flag, Inputs, ListOf, Points, Stiffness, Tagged, Word
from sweep.description.dimensions import ANGLE, ANY_DIMENSION, LENGTH, MOMENT, NUMBER, STRESS, Units
from sweep.description.fields import REQUIRED, Caption, Field, Real, Record
from sweep.models.frame.connections.inputs import eurocode
from sweep.models.frame.connections.mechanics import curves
from sweep.models.frame.connections.mechanics.eurocode.materials import greatest
from sweep.models.frame.connections.mechanics.response import curve_of
from sweep.models.frame.inputs.sections import I_SECTION
from sweep.numerics.types import Mask, Reals, Scalar, Truth
from sweep.xla.tracing import is_constant, known

ROTATIONAL_STIFFNESS = MOMENT / ANGLE
MODULUS = Real("Young's modulus.", STRESS, above=0)
INERTIA = Real("Second moment of area.", LENGTH**4, above=0)
NO_DIMENSIONS = ("type", "use", "rotation", "name", "price")
USES = ("initial", "half", "secant", "tangent", "curve")
_USE = (
    "Which stiffness a frame uses: the initial one, half of it, the secant or the tangent at `rotation`, "
    "or the whole curve. A frame needs it for every nonlinear connection."
)


def _size(meaning: str, default: object = REQUIRED) -> Real:
    return Real(meaning, LENGTH, above=0, default=default)


def _kind(meaning: str, **fields: Field) -> Record:
    use = Word(_USE, USES, default=None)
    rotation = Real("Where the secant and the tangent are taken.", ANGLE, at_least=0, default=None)
    name = Caption("What tables call it, where it is an axis.", default=None)
    price = Real("Not used here: a study's formulas may read it from a record.", ANY_DIMENSION, default=None)
    return Record(meaning, {**fields, "use": use, "rotation": rotation, "name": name, "price": price})


_BETA = (
    "Shear in the web panel: 1 for one beam, 0 for two with balanced moments, 2 where both turn the "
    "joint the same way."
)
_RESISTANCE = "Moment resistance. With it the joint softens above two thirds of it; without, it is linear."
JOINT: dict[str, Field] = {
    "E": MODULUS,
    "beam": replace(I_SECTION, meaning="The beam's I section."),
    "column": replace(I_SECTION, meaning="The column's I section."),
    "column_fillet": Real(
        "Root radius, or weld leg, between the column's web and flange; at least its `fillet`.",
        LENGTH,
        at_least=0,
        default=0,
    ),
    "weld": Real("Leg of the fillet weld at the beam's flange; 0 if butt.", LENGTH, at_least=0, default=0),
    "stiffeners": Record(
        "A pair of plates across the column's web, level with each flange of the beam.",
        {"width": _size("Width of one plate."), "thickness": _size("Thickness of a plate.")},
        default=None,
    ),
    "column_end": Flag("The column ends at a beam flange, so only its stiffeners count.", default=False),
    "beta": Real(_BETA, NUMBER, at_least=0, at_most=2, default=1),
    "resistance": Real(_RESISTANCE, MOMENT, above=0, default=None),
}
_INITIAL = Real("Slope of the curve at the origin.", ROTATIONAL_STIFFNESS, above=0)

BY_TYPE = Tagged(
    "A connection, by its dimensions or its curve.",
    "type",
    {
        "single_angle": _kind(
            "One web angle (Ang and Morris).",
            depth=_size("Length of the angle."),
            thickness=_size("Thickness of the angle."),
            gauge=_size("From the bolt line on the column to the beam's centreline."),
        ),
        "double_angle": _kind(
            "Two web angles (Ang and Morris).",
            depth=_size("Length of the angles."),
            thickness=_size("Thickness of an angle."),
            gauge=_size("Between the two bolt lines on the column."),
        ),
        "header_plate": _kind(
            "An end plate on the beam's web alone (Ang and Morris).",
            depth=_size("Depth of the plate."),
            thickness=_size("Thickness of the plate."),
            gauge=_size("Between the two bolt lines."),
            beam_web=_size("Thickness of the beam's web."),
        ),
        "single_plate": _kind(
            "A fin plate with one line of A325 bolts, 70 to 80 mm apart (Richard).",
            bolts=Count("Number of bolts.", at_least=2, at_most=12),
            bolt_diameter=_size("Diameter of a bolt."),
            thickness=_size("Thickness of the plate, from 6 to 13 mm."),
        ),
        "welded": _kind("A beam welded to a column's flange (component method).", **JOINT),
        "end_plate": _kind(
            "An extended end plate with four bolts around the tension flange (component method).",
            thickness=_size("Thickness of the plate."),
            width=_size("Width of the plate."),
            bolt_diameter=_size("Diameter of a bolt."),
            gauge=_size("Between the two bolts of a row."),
            pitch=_size("Between the rows on either side of the tension flange."),
            end_distance=_size("From the outer row to the end of the plate."),
            bolt_length=_size("Stretched length of a bolt; by default grip plus diameter.", default=None),
            column_end_distance=_size(
                "From the outer row to the end of an unstiffened column, if that is near.", default=None
            ),
            **JOINT,
        ),
        "power_law": _kind(
            "M = Rθ / (1 + |Rθ/Mu|^n)^(1/n).",
            initial_stiffness=_INITIAL,
            ultimate_moment=Real("Mu, at which the curve levels off.", MOMENT, above=0),
            exponent=Real("n: the larger, the sharper the knee.", NUMBER, above=0),
        ),
        "ramberg_osgood": _kind(
            "θ = (M/R) (1 + |M/M0|^(n-1)).",
            initial_stiffness=_INITIAL,
            reference_moment=Real("M0, at which the secant has halved.", MOMENT, above=0),
            exponent=Real("n: the larger, the sharper the knee.", NUMBER, above=1, at_most=100),
        ),
        "table": _kind(
            "Straight lines from the origin through given points, and level beyond the last.",
            rotations=ListOf(
                "Those of the curve's points, in rising order.",
                Real("A rotation.", ANGLE, at_least=0),
                at_least=1,
                at_most=200,
            ),
            moments=ListOf(
                "The moment at each rotation; it may not fall.",
                Real("A moment.", MOMENT, at_least=0),
                at_least=1,
                at_most=200,
            ),
        ),
    },
)
BY_STANDARD = Tagged(
    "A joint by EN 1993-1-8.",
    "type",
    {
        "welded": _kind("With `standard`: a beam welded to a column's flange.", **eurocode.WELDED),
        "end_plate": _kind("With `standard`: a flush or extended end plate.", **eurocode.END_PLATE),
    },
    marked_by="standard",
)
DESCRIBED = Either(BY_TYPE.meaning, (BY_TYPE, BY_STANDARD))
_SPRING = Stiffness('Moment per radian, or "pinned" or "rigid".', ROTATIONAL_STIFFNESS)
CONNECTION = Either("The connection at one end of a member.", (_SPRING, *DESCRIBED.options))

_STOREY = {"I": INERTIA, "height": _size("Of the storey.")}
_IN_FRAME = {
    "E": MODULUS,
    "I": INERTIA,
    "span": _size("Between column centres."),
    "braced": Flag("Bracing cuts the frame's sway by at least 80 %.", default=False),
    "column": Record(
        "The storey's columns, which in an unbraced frame bear on the class too.", _STOREY, default=None
    ),
}
_BEAM = Record("The connected beam, against which the connection is classed.", _IN_FRAME, default=None)
_ROTATIONS = Points(
    "Where the curve is reported.", ANGLE, default={"from": 0, "to": 0.03, "count": 31}, coordinate="rotation"
)
INPUTS = {"connection": DESCRIBED, "beam": _BEAM, "rotations": _ROTATIONS}


def table_points(value: Inputs) -> list[tuple[Scalar, Scalar]]:
    """A table's points after the origin, which a user may or may not write."""
    points = list(zip(value["rotations"], value["moments"], strict=True))
    first = tuple(map(known, points[0]))
    return points[1:] if is_constant(first) and first == (0, 0) else points


def is_curved(value: Inputs) -> bool:
    return "resistance" not in value or value["resistance"] is not None


def is_nonlinear(value: Inputs | Scalar) -> bool:
    """Whether a static analysis follows this connection's curve."""
    return isinstance(value, Mapping) and is_curved(value) and value["use"] == "curve"


def dimensions_of(value: Inputs) -> dict[str, Any]:
    if value["type"] == "table":
        return {"points": table_points(value)}
    dimensions = {key: size for key, size in value.items() if key not in NO_DIMENSIONS}
    if "column_fillet" in value and value["column"]["fillet"] is not None:
        dimensions["column_fillet"] = greatest(value["column_fillet"], value["column"]["fillet"])
    return dimensions


def curve(value: Inputs, units: Units | None) -> curves.Checked:
    sizes = None if units is None else (units.newtons, units.metres)
    return curve_of(value["type"], dimensions_of(value), sizes)


def stiffness_used(value: Inputs, law: curves.Curve) -> tuple[Reals, Mask]:
    """The one that `use` names, and whether it is valid."""
    if value["use"] == "secant":
        secant = law.secant(jnp.asarray(value["rotation"], float))
        return secant, curves.all_positive(secant)
    if value["use"] == "tangent":
        slope = curves.tangent(law, value["rotation"])
        # On a level stretch rounding could leave it just below zero.
        return jnp.maximum(slope, 0.0), jnp.isfinite(slope)
    return law.initial / 2 if value["use"] == "half" else law.initial, True


def _chosen(value: Inputs, units: Units | None) -> tuple[Scalar, Truth]:
    law, valid = curve(value, units)
    stiffness, is_sound = stiffness_used(value, law)
    return stiffness, valid if is_sound is True else valid & is_sound


def linear_stiffness(value: Inputs | Scalar, units: Units | None) -> tuple[Scalar, Truth]:
    """The stiffness chosen (the initial one where the curve is followed), and whether it is valid.

    Both are Python values if the connection is the same in every case.
    """
    if not isinstance(value, Mapping):
        return value, True
    stiffness, valid = _chosen(value, units)
    if not is_constant(value):
        return stiffness, valid
    if not is_constant((stiffness, valid)):
        # Run apart from the caller's trace, as one program.
        stiffness, valid = jax.jit(lambda: _chosen(value, units)).lower().compile()()
    return float(stiffness), bool(valid)
