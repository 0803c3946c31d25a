"""The inputs of `winkler.beam` and `winkler.influence`, and the step from them to numbers."""

import math
from collections.abc import Sequence

from sweep.description import ANGLE, LENGTH, MOMENT, NUMBER, STRESS, Inputs
from sweep.description.fields import Either, Field, Flag, ListOf, Points, Real, Record, Stiffness, Word
from sweep.models.beams import inputs as shared
from sweep.models.beams.inputs import BENDING_STIFFNESS, INTENSITY, MOST_PARTS, Ruler, end_pairs
from sweep.models.beams.mechanics.loads import NumberRows
from sweep.models.beams.mechanics.stations import entries, running_sum
from sweep.models.winkler.mechanics.influence import BASIS, LONGEST, SHORTEST
from sweep.models.winkler.mechanics.structure import vesic_bedding
from sweep.numerics.types import Scalar

# The vertical and rotational stiffness of the support at an end.
END_SUPPORTS = {"pinned": (math.inf, 0.0), "fixed": (math.inf, math.inf), "guided": (0.0, math.inf)}
END_KINDS = ("free", *END_SUPPORTS)
ENDS, LOADS = end_pairs(list(BASIS)), ["force", "moment"]  # Of `winkler.influence`.

_BAR = {
    "length": Real("Of the segment.", LENGTH, above=0),
    "EI": Real("Bending stiffness.", BENDING_STIFFNESS, above=0),
}
_WIDTH = {"width": Real("Of the face on the soil.", LENGTH, above=0)}
_K = {"k": Real("The subgrade modulus times the width; may be 0.", STRESS, at_least=0)}
_SUBGRADE = {"subgrade_modulus": Real("Pressure per deflection.", STRESS / LENGTH, at_least=0)}
_HALF_SPACE = {
    "soil_modulus": Real("Young's modulus of the soil.", STRESS, above=0),
    "poisson": Real("Poisson's ratio of the soil.", NUMBER, at_least=0, at_most=0.5),
}
_SOILS = (
    Record("With k given.", _BAR | _K),
    Record("With k as a product.", _BAR | _WIDTH | _SUBGRADE),
    Record("With k by Vesic's formula.", _BAR | _WIDTH | _HALF_SPACE),
)
_SEGMENT = Either("A prismatic stretch on uniform soil.", _SOILS)
_AT = {"at": Real("Its position.", LENGTH)}
_SPRINGS = {
    "vertical": Stiffness("Force per deflection.", INTENSITY, words={"rigid": math.inf}, default="rigid"),
    "rotational": Stiffness("Moment per rotation.", MOMENT / ANGLE, default="pinned"),
}
_SUPPORT = Record("A support or a spring to the ground.", {**_AT, **_SPRINGS})
_HINGE = Record(
    "A joint in the beam. At the same place, a couple acts right of it and a support holds the left part.",
    {**_AT, "rotational": Stiffness("Moment per relative rotation.", MOMENT / ANGLE, default="pinned")},
)
_WHERE_HARMFUL = "A uniform load on the whole of each stretch between supports or ends where it does harm."
_PATTERN = Real(_WHERE_HARMFUL, INTENSITY, at_least=0, default=None)
_NUMBERING = "Numbered from 0: a held left end, then these in their order, then a held right end."

BEAM_INPUTS: dict[str, Field] = {
    "segments": ListOf(
        "From the left end, where positions start.", _SEGMENT, at_least=1, at_most=MOST_PARTS, lone=True
    ),
    "ends": Word("A guided end may translate but not rotate.", end_pairs(END_KINDS), default="free-free"),
    "supports": ListOf(_NUMBERING, _SUPPORT, default=[], at_most=MOST_PARTS),
    "hinges": ListOf("Inside the beam.", _HINGE, default=[], at_most=MOST_PARTS),
    "tensionless": Flag("The soil cannot pull, so the beam may lift off it.", default=False),
    **shared.fields("segment", 40, _PATTERN),
}

_TENTHS = {"from": 0, "to": 1, "count": 11}
INFLUENCE_INPUTS = {
    "SL": Real("Relative length, L (k / 4EI)^¼", NUMBER, at_least=SHORTEST, at_most=LONGEST),
    "x": Points("Sections, as fractions of L", NUMBER, at_least=0, at_most=1, default=_TENTHS),
    "z": Points("Load positions, as fractions of L", NUMBER, at_least=0, at_most=1, default=_TENTHS),
    "ends": Word("The left and the right end", ENDS, default="free-free"),
    "load": Word("A downward unit force or a clockwise unit moment", LOADS, default="force"),
}


def all_supports(length: Scalar, ends: Sequence[str], supports: NumberRows) -> list[Sequence[Scalar]]:
    """Rows (at, vertical, rotational) in the order of their numbers: left end, those listed, right end."""
    outer = zip((0.0, length), ends, strict=True)
    left, right = ([(at, *END_SUPPORTS[end])] if end != "free" else [] for at, end in outer)
    return [*left, *map(tuple, supports), *right]


def bedding(segment: Inputs) -> Scalar:
    if "k" in segment:
        return segment["k"]
    if "subgrade_modulus" in segment:
        return segment["subgrade_modulus"] * segment["width"]
    return vesic_bedding(*(segment[key] for key in ("soil_modulus", "poisson", "width", "EI")))


def ruler_of(inputs: Inputs) -> Ruler:
    lengths = [segment["length"] for segment in inputs["segments"]]
    stations = running_sum(lengths)
    return Ruler("segment", lengths, stations, 0.0, entries(stations)[-1])


def support_rows(inputs: Inputs, ruler: Ruler) -> list[Sequence[Scalar]]:
    listed = [(item["at"], item["vertical"], item["rotational"]) for item in inputs["supports"]]
    return all_supports(ruler.end, inputs["ends"].split("-"), listed)
