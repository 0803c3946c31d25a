"""The model `frame.connection`: one connection's stiffnesses, curve and class."""

from collections.abc import Iterator

import jax.numpy as jnp

from sweep.description import (
    ANGLE,
    LENGTH,
    MOMENT,
    STRESS,
    Fault,
    Flag,
    Inputs,
    Model,
    Outcome,
    Output,
    Points,
    Real,
    Record,
    Request,
    Rows,
    Status,
    Table,
)
from sweep.models.frame.connections import drawing
from sweep.models.frame.connections import inputs as description
from sweep.models.frame.connections.inputs import ROTATIONAL_STIFFNESS
from sweep.models.frame.connections.mechanics.curves import tangent
from sweep.models.frame.connections.mechanics.flexible import is_untested_plate
from sweep.models.frame.connections.mechanics.response import CLASSES, stiffness_class
from sweep.numerics.arrays import stack
from sweep.numerics.status import first_failure

_AT_A_ROTATION = {
    "moment": Output("M at the rotation.", MOMENT),
    "secant_stiffness": Output("M/θ at the rotation.", ROTATIONAL_STIFFNESS),
    "tangent_stiffness": Output("dM/dθ at the rotation.", ROTATIONAL_STIFFNESS),
}


def _check(inputs: Inputs, request: Request) -> Iterator[Fault]:
    return description.check_described("connection", inputs["connection"], request)


def _evaluate(inputs: Inputs, request: Request) -> Outcome:
    given, beam = inputs["connection"], inputs["beam"]
    curve, valid = description.curve(given, request.units)

    def at(rotation: object) -> dict[str, object]:
        angle = jnp.asarray(rotation, float)
        secant = curve.secant(angle)
        return {
            "moment": secant * angle,
            "secant_stiffness": secant,
            "tangent_stiffness": tangent(curve, angle),
        }

    summary = {
        "stiffness": description.linear_stiffness(given, request.units)[0],
        "initial_stiffness": curve.initial,
    }
    if given["rotation"] is not None:
        summary |= at(given["rotation"])
    if beam is not None:
        relative = curve.initial * beam["span"] / (beam["E"] * beam["I"])
        column = beam["column"]
        ratio = beam["I"] * column["height"] / (beam["span"] * column["I"]) if column else 1.0
        grade = stiffness_class(relative, beam["braced"], ratio)
        summary |= {
            "relative_stiffness": relative,
            "classification": grade,
            "rigid_unconfirmed": (grade == CLASSES.index("rigid")) & (not (beam["braced"] or column)),
        }
    if given["type"] == "single_plate" and request.units:
        cm = 1e-2 / request.units.metres
        summary["beyond_tests"] = is_untested_plate(given["bolts"], given["bolt_diameter"], cm)
    tables = {"summary": Rows(summary)}
    if request.wants("curve"):
        rotations = stack(inputs["rotations"])
        tables["curve"] = Rows(at(rotations), {"rotation": rotations})
    return Outcome(tables, first_failure((jnp.logical_not(valid), Status.INVALID_INPUT)))


CONNECTION = Model(
    "frame.connection",
    "The stiffness, moment-rotation curve and class of a beam-to-column connection, from its dimensions.",
    {
        "connection": description.DESCRIBED,
        "beam": Record(
            "The connected beam, against which the connection is classed.",
            {
                "E": Real("Young's modulus.", STRESS, above=0),
                "I": Real("Second moment of area.", LENGTH**4, above=0),
                "span": Real("Between column centres.", LENGTH, above=0),
                "braced": Flag("Bracing cuts the frame's sway by at least 80 %.", default=False),
                "column": Record(
                    "The storey's columns, which in an unbraced frame bear on the class too.",
                    {
                        "I": Real("Second moment of area.", LENGTH**4, above=0),
                        "height": Real("Of the storey.", LENGTH, above=0),
                    },
                    default=None,
                ),
            },
            default=None,
        ),
        "rotations": Points(
            "Where the curve is reported.", ANGLE, default={"from": 0, "to": 0.03, "count": 31}
        ),
    },
    {
        "summary": Table(
            "The stiffnesses and the class.",
            {
                "stiffness": Output(
                    "The one that `use` names; without it, the initial.", ROTATIONAL_STIFFNESS
                ),
                "initial_stiffness": Output("The slope of the curve at the origin.", ROTATIONAL_STIFFNESS),
                **_AT_A_ROTATION,
                "relative_stiffness": Output("The initial stiffness over the beam's EI/L."),
                "classification": Output("By the limits of EN 1993-1-8.", words=CLASSES),
                "rigid_unconfirmed": Output(
                    "Classed rigid in an unbraced frame, whose columns are not given.",
                    caveat="That holds only if the beams' I/L is at least 0.1 of the columns' in every "
                    "storey. Give `beam.column`.",
                ),
                "beyond_tests": Output(
                    "A single plate has other than 3 to 9 bolts of 19 to 22 mm.",
                    caveat="The curve is extrapolated from the tests. Confirm it, or give it as a table.",
                ),
            },
        ),
        "curve": Table(
            "The moment-rotation curve.",
            _AT_A_ROTATION,
            {"rotation": Output("θ, beam against column.", ANGLE)},
        ),
    },
    _evaluate,
    method="Ang and Morris's fits for web angles and header plates, Richard's for single plates, and the "
    "component method of ENV 1993-1-1 for welded joints and end plates.",
    limits=(
        "The fitted curves hold only near the sizes that were tested, and none of them ends at a rupture.",
        "No resistance is computed. Axial force, shear and unloading are ignored.",
        "The component formulas are not EN 1993-1-8's, which were 43 and 48 % stiffer in two examples.",
        "The class limits were not checked against the standard itself.",
    ),
    check=_check,
    draw=drawing.draw,
    governing=("min", "stiffness"),
)
