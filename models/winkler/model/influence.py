"""The inputs and tables of `winkler.influence`."""

import jax.numpy as jnp

from sweep.description import (
    NUMBER,
    Inputs,
    Model,
    Outcome,
    Output,
    Page,
    Points,
    Real,
    Request,
    Rows,
    Table,
    Word,
)
from sweep.models.winkler.influence_drawing import draw
from sweep.models.winkler.mechanics.influence import (
    ENDS,
    LENGTH_CLASSES,
    LOADS,
    LONGEST,
    SHORTEST,
    coefficients,
    length_class,
)
from sweep.numerics.arrays import stack

_TENTHS = {"from": 0, "to": 1, "count": 11}


def _evaluate(inputs: Inputs, request: Request) -> Outcome:
    x, z = stack(inputs["x"]), stack(inputs["z"])
    outputs = coefficients(jnp.asarray(inputs["SL"], float), x, z, inputs["ends"], inputs["load"])._asdict()
    status = outputs.pop("status")
    tables = {
        "coefficients": Rows(outputs, {"x": x, "z": z}),
        "summary": Rows({"length_class": length_class(inputs["SL"])}),
    }
    return Outcome(tables, status)


INFLUENCE = Model(
    "winkler.influence",
    "Influence coefficients of a finite beam on an elastic foundation",
    inputs={
        "SL": Real("Relative length, L (k / 4EI)^¼", NUMBER, at_least=SHORTEST, at_most=LONGEST),
        "x": Points("Sections, as fractions of L", NUMBER, at_least=0, at_most=1, default=_TENTHS),
        "z": Points("Load positions, as fractions of L", NUMBER, at_least=0, at_most=1, default=_TENTHS),
        "ends": Word("The left and the right end", ENDS, default="free-free"),
        "load": Word("A downward unit force or a clockwise unit moment", LOADS, default="force"),
    },
    tables={
        "coefficients": Table(
            "At x = z the section is just right of the load",
            {
                "eta_phi": Output("Rotation: k y' / S² under a force, k y' / S³ under a moment"),
                "eta_p": Output("Soil pressure: p L under a force, p L² under a moment"),
                "eta_M": Output("Bending moment: M / L under a force, M under a moment"),
                "eta_V": Output("Shear: V under a force, V L under a moment"),
            },
            {"x": Output("Section"), "z": Output("Load position")},
            Page(down="x", across="z", decimals=4, factors={"eta_phi": 100, "eta_M": 100}),
        ),
        "summary": Table(
            "The beam as a whole",
            {"length_class": Output("The classes change at SL = 0.80, 2.25 and 5.0", words=LENGTH_CLASSES)},
        ),
    },
    evaluate=_evaluate,
    method="The closed-form Green's function of EI y'''' + k y = q, in damped Krylov functions.",
    limits=(
        "The beam is prismatic and has no shear strain; the subgrade modulus is constant.",
        "The soil pulls as well as it pushes. For lift-off use winkler.beam.",
    ),
    draw=draw,
    governing=("max", "eta_p"),
    block=512,
    single_error=2e-4,
)
