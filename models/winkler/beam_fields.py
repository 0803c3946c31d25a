"""The inputs and tables of `winkler.beam`."""

import math
from dataclasses import replace

from sweep.description import (
    ANGLE,
    FORCE,
    LENGTH,
    MOMENT,
    NUMBER,
    STRESS,
    Either,
    Field,
    Flag,
    ListOf,
    Output,
    Real,
    Record,
    Stiffness,
    Table,
    Word,
)
from sweep.models.beams.fields import BENDING_STIFFNESS, INTENSITY, MOST_PARTS, shared_fields
from sweep.models.beams.kernels import end_pairs
from sweep.models.beams.mechanics.diagram import Effect
from sweep.models.beams.tables import shared_tables
from sweep.models.winkler.kernels import END_KINDS

ALONG = (Effect.DEFLECTION, Effect.ROTATION, Effect.MOMENT, Effect.SHEAR, Effect.PRESSURE)

_BAR = {
    "length": Real("Of the segment.", LENGTH, above=0),
    "EI": Real("Bending stiffness.", BENDING_STIFFNESS, above=0),
}
_WIDTH = {"width": Real("Of the face on the soil.", LENGTH, above=0)}
_SEGMENT = Either(
    "A prismatic stretch on uniform soil.",
    (
        Record(
            "With k given.",
            {**_BAR, "k": Real("The subgrade modulus times the width; may be 0.", STRESS, at_least=0)},
        ),
        Record(
            "With k as a product.",
            {
                **_BAR,
                **_WIDTH,
                "subgrade_modulus": Real("Pressure per deflection.", STRESS / LENGTH, at_least=0),
            },
        ),
        Record(
            "With k by Vesic's formula.",
            {
                **_BAR,
                **_WIDTH,
                "soil_modulus": Real("Young's modulus of the soil.", STRESS, above=0),
                "poisson": Real("Poisson's ratio of the soil.", NUMBER, at_least=0, at_most=0.5),
            },
        ),
    ),
)
_AT = {"at": Real("Its position.", LENGTH)}
_SUPPORT = Record(
    "A support or a spring to the ground.",
    {
        **_AT,
        "vertical": Stiffness("Force per deflection.", INTENSITY, words={"rigid": math.inf}, default="rigid"),
        "rotational": Stiffness("Moment per rotation.", MOMENT / ANGLE, default="pinned"),
    },
)
_HINGE = Record(
    "A joint in the beam. At the same place, a couple acts right of it and a support holds the left part.",
    {**_AT, "rotational": Stiffness("Moment per relative rotation.", MOMENT / ANGLE, default="pinned")},
)
_PATTERN = Real(
    "A uniform load on the whole of each stretch between supports or ends where it does harm.",
    INTENSITY,
    at_least=0,
    default=None,
)

INPUTS: dict[str, Field] = {
    "segments": ListOf(
        "From the left end, where positions start.", _SEGMENT, at_least=1, at_most=MOST_PARTS, lone=True
    ),
    "ends": Word("A guided end may translate but not rotate.", end_pairs(END_KINDS), default="free-free"),
    "supports": ListOf(
        "Numbered from 0: a held left end, then these in their order, then a held right end.",
        _SUPPORT,
        default=[],
        at_most=MOST_PARTS,
    ),
    "hinges": ListOf("Inside the beam.", _HINGE, default=[], at_most=MOST_PARTS),
    "tensionless": Flag("The soil cannot pull, so the beam may lift off it.", default=False),
    **shared_fields("segment", 40, _PATTERN),
}

_SUMMARY = {
    "soil_reaction": Output("The resultant of the soil pressure under the permanent loads.", FORCE),
    "contact_length": Output("The length that bears on soil.", LENGTH),
    "contact_zones": Output("How many separate stretches bear on soil."),
    "soil_pulls": Output(
        "Whether the pressure is negative somewhere.",
        caveat="The soil holds the beam back. That suits a pile; for a footing, set tensionless = true.",
    ),
}
_SUPPORTS = {
    "reaction_couple": Output("The couple that it applies to the beam, clockwise.", MOMENT),
    "deflection": Output("Of the beam there, downward.", LENGTH),
}
_SHORT_FOR_VESIC = Output(
    "Whether a segment takes k from Vesic's formula, and the whole beam's SL is under 2.25.",
    caveat="Vesic's formula is for long beams. Give this one `k` or `subgrade_modulus`.",
)
_TABLES = shared_tables(ALONG, _SUMMARY, _SUPPORTS) | {
    "segments": Table(
        "The foundation of each segment.",
        {
            "k": Output("Force per length per deflection.", STRESS),
            "SL": Output("Its length times (k / 4EI)^¼."),
        },
        {"segment": Output("Its number, from 1.")},
    ),
    "contact": Table(
        "The stretches that bear on soil, from the left. Rows beyond `contact_zones` are NaN.",
        {"start": Output("Where it starts.", LENGTH), "end": Output("Where it ends.", LENGTH)},
        {"zone": Output("Its number, from 1.")},
    ),
}
TABLES = {
    name: replace(table, outputs={**table.outputs, "short_for_vesic": _SHORT_FOR_VESIC})
    for name, table in _TABLES.items()
}
