"""How a study writes a connection, and the step from that to a stiffness."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import jax
import jax.numpy as jnp

from sweep.description import (
    ANGLE,
    LENGTH,
    MOMENT,
    NUMBER,
    STRESS,
    Count,
    Either,
    Fault,
    Field,
    Flag,
    Label,
    ListOf,
    Real,
    Record,
    Request,
    Stiffness,
    Tagged,
    Units,
    Word,
)
from sweep.models.frame.connections.mechanics import components, curves
from sweep.models.frame.connections.mechanics.flexible import SINGLE_PLATE_THICKNESS
from sweep.models.frame.connections.mechanics.response import FITTED, curve_of
from sweep.models.frame.sections import I_SECTION, check_i_section
from sweep.xla.tracing import is_constant, known

ROTATIONAL_STIFFNESS = MOMENT / ANGLE
NO_DIMENSIONS = ("type", "use", "rotation", "name")
_USES = ("initial", "half", "secant", "tangent", "curve")


def _size(meaning: str, **options: Any) -> Real:
    return Real(meaning, LENGTH, above=0, **options)


def _kind(meaning: str, **fields: Field) -> Record:
    use = Word(
        "Which stiffness a frame uses: the initial one, half of it, the secant or the tangent at `rotation`, "
        "or the whole curve. A frame needs it for every nonlinear connection.",
        _USES,
        default=None,
    )
    rotation = Real("Where the secant and the tangent are taken.", ANGLE, at_least=0, default=None)
    name = Label("What tables call it, where it is an axis.", default=None)
    return Record(meaning, {**fields, "use": use, "rotation": rotation, "name": name})


_JOINT: dict[str, Field] = {
    "E": Real("Young's modulus.", STRESS, above=0),
    "beam": replace(I_SECTION, meaning="The beam's I section."),
    "column": replace(I_SECTION, meaning="The column's I section."),
    "column_fillet": Real(
        "Root radius, or weld leg, between the column's web and flange.", LENGTH, at_least=0, default=0
    ),
    "weld": Real("Leg of the fillet weld at the beam's flange; 0 if butt.", LENGTH, at_least=0, default=0),
    "stiffeners": Record(
        "A pair of plates across the column's web, level with each flange of the beam.",
        {"width": _size("Width of one plate."), "thickness": _size("Thickness of a plate.")},
        default=None,
    ),
    "column_end": Flag("The column ends at a beam flange, so only its stiffeners count.", default=False),
    "beta": Real(
        "Shear in the web panel: 1 for one beam, 0 for two with balanced moments, 2 where both turn the "
        "joint the same way.",
        NUMBER,
        at_least=0,
        at_most=2,
        default=1,
    ),
    "resistance": Real(
        "Moment resistance. With it the joint softens above two thirds of it; without, it is linear.",
        MOMENT,
        above=0,
        default=None,
    ),
}
_INITIAL = Real("Slope of the curve at the origin.", ROTATIONAL_STIFFNESS, above=0)

DESCRIBED = Tagged(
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
        "welded": _kind("A beam welded to a column's flange (component method).", **_JOINT),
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
            **_JOINT,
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
            rotations=ListOf("Rising.", Real("A rotation.", ANGLE, at_least=0), at_least=1, at_most=200),
            moments=ListOf("Never falling.", Real("A moment.", MOMENT, at_least=0), at_least=1, at_most=200),
        ),
    },
)
CONNECTION = Either(
    "The connection at one end of a member.",
    (Stiffness('Moment per radian, or "pinned" or "rigid".', ROTATIONAL_STIFFNESS), DESCRIBED),
)


def _points(value: Mapping[str, Any]) -> list[tuple[Any, Any]]:
    """A table's points after the origin, which a user may or may not write."""
    points = list(zip(value["rotations"], value["moments"], strict=True))
    first = tuple(map(known, points[0]))
    return points[1:] if is_constant(first) and first == (0, 0) else points


def _check_table(place: str, value: Mapping[str, Any]) -> Iterator[Fault]:
    counts = len(value["rotations"]), len(value["moments"])
    if counts[0] != counts[1]:
        cause = "{} rotations but {} moments".format(*counts)
        yield Fault(f"{place}.moments", cause, "Give one moment for each rotation.")
        return
    points = _points(value)
    if not points or 0 in points[0]:
        yield Fault(place, "the curve has no finite, positive first slope", "Start with a point above zero.")
    if any(b[0] <= a[0] for a, b in pairwise(points)):
        yield Fault(f"{place}.rotations", "the rotations do not rise", "Sort the points; drop repeated ones.")
    if any(b[1] < a[1] for a, b in pairwise(points)):
        yield Fault(f"{place}.moments", "the moment falls", "End the table at its peak.")


def _check_joint(place: str, value: Mapping[str, Any]) -> Iterator[Fault]:
    yield from check_i_section(f"{place}.beam", value["beam"])
    yield from check_i_section(f"{place}.column", value["column"])
    if value["column_end"] and not value["stiffeners"]:
        yield Fault(f"{place}.column_end", "a column's end needs stiffeners", "Give `stiffeners`.")
    if value["type"] == "end_plate":
        joint = components.Joint(**{key: value[key] for key in _JOINT})
        clearances = components.bolt_clearances(joint, value["width"], value["gauge"], value["pitch"])
        for part, clearance in clearances.items():
            key = "pitch" if part in ("beam's flange", "stiffeners") else "gauge"
            if clearance <= 0:
                yield Fault(f"{place}.{key}", f"the bolts do not clear the {part}", f"Change the {key}.")


def check_described(place: str, value: Mapping[str, Any], request: Request) -> Iterator[Fault]:
    """The faults of a connection itself, whether or not it is in a frame."""
    kind = value["type"]
    if value["use"] in ("secant", "tangent") and value["rotation"] is None:
        yield Fault(f"{place}.rotation", f"a {value['use']} is taken at a rotation", "Give `rotation`.")
    if kind in FITTED and request.units is None:
        cause = f"a {kind} is fitted to tests, so its dimensions need units"
        yield Fault(place, cause, 'Give the study its units, such as units = "kN cm".')
    elif kind == "single_plate" and request.units is not None:
        cm = value["thickness"] * request.units.metres * 100
        if cm < SINGLE_PLATE_THICKNESS[0] or cm > SINGLE_PLATE_THICKNESS[1]:
            cause = f"no single plate of {10 * cm:g} mm was tested"
            yield Fault(f"{place}.thickness", cause, "Keep within 6 to 13 mm, or give the curve as a table.")
    elif kind == "table":
        yield from _check_table(place, value)
    elif kind in ("welded", "end_plate"):
        yield from _check_joint(place, value)


def _is_curved(value: Any) -> bool:
    return isinstance(value, Mapping) and not ("resistance" in value and value["resistance"] is None)


def check_connection(place: str, value: Any, request: Request) -> Iterator[Fault]:
    """The faults of a `CONNECTION` in a frame."""
    if isinstance(value, Mapping):
        yield from check_described(place, value, request)
    if _is_curved(value) and value["use"] is None:
        remedy = f"Give `use`, one of: {', '.join(_USES)}. The initial stiffness is the least safe."
        yield Fault(f"{place}.use", "a nonlinear connection has no one stiffness", remedy)


def is_nonlinear(value: Any) -> bool:
    """Whether a static analysis follows this connection's curve."""
    return _is_curved(value) and value["use"] == "curve"


def dimensions_of(value: Mapping[str, Any]) -> dict[str, Any]:
    if value["type"] == "table":
        return {"points": _points(value)}
    return {key: size for key, size in value.items() if key not in NO_DIMENSIONS}


def curve(value: Mapping[str, Any], units: Units | None) -> tuple[curves.Curve, Any]:
    """The curve of a described connection, and whether its dimensions are valid."""
    sizes = None if units is None else (units.newtons, units.metres)
    return curve_of(value["type"], dimensions_of(value), sizes)


def _chosen(value: Mapping[str, Any], units: Units | None) -> tuple[Any, Any]:
    law, valid = curve(value, units)
    match value["use"]:
        case "half":
            return law.initial / 2, valid
        case "secant":
            return law.secant(jnp.asarray(value["rotation"], float)), valid
        case "tangent":
            # On a level stretch rounding could leave it just below zero.
            return jnp.maximum(curves.tangent(law, value["rotation"]), 0.0), valid
    return law.initial, valid


def linear_stiffness(value: Any, units: Units | None) -> tuple[Any, Any]:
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


def secant_stiffness(value: Any, units: Units | None, rotation: Any) -> Any:
    """M(θ)/θ, elementwise; a connection whose curve is not followed keeps its chosen stiffness."""
    rotation = jnp.asarray(rotation, float)
    law = curve(value, units)[0] if is_nonlinear(value) else curves.Linear(linear_stiffness(value, units)[0])
    return law.secant(rotation)
