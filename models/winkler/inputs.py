"""The inputs of `winkler.beam` and `winkler.influence`, and the step from them to numbers."""

import math
from collections.abc import Mapping, Sequence

from sweep.description import ANGLE, FORCE, LENGTH, MOMENT, NUMBER, STRESS, Inputs
from sweep.description.fields import (
    Count,
    Either,
    Field,
    Flag,
    ListOf,
    Named,
    Points,
    Real,
    Record,
    Stiffness,
    Tagged,
    Word,
)
from sweep.models.beams import inputs as shared
from sweep.models.beams.inputs import BENDING_STIFFNESS, INTENSITY, MOST_PARTS, Ruler, end_pairs
from sweep.models.beams.mechanics.loads import NumberRows
from sweep.models.beams.mechanics.stations import entries, running_sum
from sweep.models.combinations.codes import Factors
from sweep.models.winkler.mechanics.influence import BASIS, LONGEST, SHORTEST
from sweep.models.winkler.mechanics.layers import Varying, linear
from sweep.models.winkler.mechanics.structure import vesic_bedding
from sweep.numerics.types import Scalar

# The vertical and rotational stiffness of the support at an end.
END_SUPPORTS = {"pinned": (math.inf, 0.0), "fixed": (math.inf, math.inf), "guided": (0.0, math.inf)}
END_KINDS = ("free", *END_SUPPORTS)
ENDS, LOADS = end_pairs(list(BASIS)), ["force", "moment"]  # Of `winkler.influence`.
FITTED_CURVES = ("api_sand", "soft_clay")  # To tests on piles. They depend on the depth and the stress.
MOST_ELEMENTS = 4000


def _varying(value: Real) -> Either:
    pair = ListOf("At the start and at the end of the segment; linear between.", value, at_least=2, at_most=2)
    return Either(value.meaning, (value, pair))


_BAR: dict[str, Field] = {
    "length": Real("Of the segment.", LENGTH, above=0),
    "EI": _varying(Real("Bending stiffness.", BENDING_STIFFNESS, above=0)),
    "GAs": Real("Shear stiffness; without it there is no shear strain.", FORCE, above=0, default=None),
}
_WIDTH = {"width": Real("Of the face on the soil.", LENGTH, above=0)}
_K = {"k": _varying(Real("The subgrade modulus times the width; may be 0.", STRESS, at_least=0))}
_SUBGRADE = {"subgrade_modulus": _varying(Real("Pressure per deflection.", STRESS / LENGTH, at_least=0))}
_HALF_SPACE = {
    "soil_modulus": Real("Young's modulus of the soil.", STRESS, above=0),
    "poisson": Real("Poisson's ratio of the soil.", NUMBER, at_least=0, at_most=0.5),
}
_EFFECTIVE = "Effective: under water, less that of water."
_WEIGHT = {"unit_weight": Real(_EFFECTIVE, STRESS / LENGTH, above=0)}
_BURDEN = {
    "unit_weight": Real(f"{_EFFECTIVE} Needed above sand or clay.", STRESS / LENGTH, at_least=0, default=None)
}
_CYCLIC = {"cyclic": Flag("Take the curve for cyclic loads.", default=False)}
_FRICTION = {"at_least": math.radians(20) - 1e-12, "at_most": math.radians(40) + 1e-12}
_SAND = {
    "phi": Real('The angle of friction, from "20 deg" to "40 deg".', ANGLE, **_FRICTION),  # type: ignore[arg-type]
    "modulus": Real("The curve's first slope is this times the depth.", STRESS / LENGTH, above=0),
}
_CLAY = {
    "c": _varying(Real("The undrained shear strength.", STRESS, at_least=0)),
    "eps50": Real("The strain at half the peak stress.", NUMBER, above=0, at_most=0.1),
    "J": Real("0.5 for soft clay, 0.25 for medium.", NUMBER, at_least=0.25, at_most=0.5, default=0.5),
}
_PLASTIC = {
    "k": _varying(Real("Force per length per deflection, until it yields.", STRESS, at_least=0)),
    "resistance": _varying(Real("The greatest force per length.", INTENSITY, at_least=0)),
}
_TABLE = {
    "y": ListOf(
        "Deflections, in rising order.", Real("A deflection.", LENGTH, at_least=0), at_least=1, at_most=30
    ),
    "p": ListOf(
        "The soil's resistance at each `y`; it may not fall.",
        Real("Force per length.", INTENSITY, at_least=0),
        at_least=1,
        at_most=30,
    ),
}
CURVES = {
    "api_sand": Record("API's sand.", {**_SAND, **_WEIGHT, **_CYCLIC}),
    "soft_clay": Record("Matlock's soft clay.", {**_CLAY, **_WEIGHT, **_CYCLIC}),
    "elastic_plastic": Record("Linear, then level.", {**_PLASTIC, **_BURDEN}),
    "table": Record("Straight from the origin through the points, then level.", {**_TABLE, **_BURDEN}),
}
_LAYER = {"soil": Tagged("Its p-y curve. Depth counts from the first segment that has one.", "curve", CURVES)}
_SOILS = (
    Record("With k given.", _BAR | _K),
    Record("With k as a product.", _BAR | _WIDTH | _SUBGRADE),
    Record("With k by Vesic's formula.", _BAR | _WIDTH | _HALF_SPACE),
    Record("On p-y curves.", _BAR | _WIDTH | _LAYER),
)
_SEGMENT = Either("A stretch on one kind of soil.", _SOILS)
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
_AXIAL = Real("A compression.", FORCE)
_NUMBERING = "Numbered from 0: a held left end, then these in their order, then a held right end."

BEAM_INPUTS: dict[str, Field] = {
    "segments": ListOf(
        "From the left end, where positions start.", _SEGMENT, at_least=1, at_most=MOST_PARTS, lone=True
    ),
    "ends": Word("A guided end may translate but not rotate.", end_pairs(END_KINDS), default="free-free"),
    "supports": ListOf(_NUMBERING, _SUPPORT, default=[], at_most=MOST_PARTS),
    "hinges": ListOf("Inside the beam.", _HINGE, default=[], at_most=MOST_PARTS),
    "tensionless": Flag("The soil cannot pull, so the beam may lift off it.", default=False),
    "axial": Either(
        "Compression, the same all along, in second order. Tension is negative.",
        (_AXIAL, Named("Its parts by group, for `combinations`.", _AXIAL, at_most=64)),
        default=None,
        added_later=True,
    ),
    "GAs": Real(
        "The shear stiffness of each segment that has none of its own.",
        FORCE,
        above=0,
        default=None,
        added_later=True,
    ),
    "elements": Count(
        "Of the mesh, where one is needed; by default 24, plus 4 a segment, support, hinge or load.",
        at_least=4,
        at_most=MOST_ELEMENTS,
        default=None,
        added_later=True,
    ),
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


def bedding(segment: Inputs) -> Varying:
    """The linear k, of which a segment on p-y curves has none."""
    if "k" in segment or "soil" in segment:
        return segment.get("k", 0.0)

    def k(value: Scalar) -> Scalar:
        if "subgrade_modulus" in segment:
            return value * segment["width"]
        return vesic_bedding(segment["soil_modulus"], segment["poisson"], segment["width"], value)

    given = segment.get("subgrade_modulus", segment["EI"])
    return [k(value) for value in given] if isinstance(given, list) else k(given)


def middle(value: Varying) -> Scalar:
    return sum(linear(value)) / 2 if isinstance(value, list | tuple) else value  # type: ignore[return-value]


def segments_of(inputs: Inputs) -> list[Inputs]:
    """With the beam's `GAs` in those that have none."""
    return [{**each, "GAs": inputs["GAs"]} if each["GAs"] is None else each for each in inputs["segments"]]


def beyond_exact(inputs: Inputs) -> list[str]:
    """The places of the inputs that exact elements cannot take."""
    places = [
        f"segments.{index}.{key}"
        for index, segment in enumerate(inputs["segments"])
        for key, value in segment.items()
        if isinstance(value, list | tuple) or (key in ("soil", "GAs") and value is not None)
    ]
    return places + [key for key in ("axial", "GAs") if inputs[key] is not None]


def axial_force(inputs: Inputs, factors: Factors | None) -> Scalar | None:
    """A lone number has no group, and takes no factor."""
    if not isinstance(axial := inputs["axial"], Mapping):
        return axial
    return sum((part if factors is None else part * factors[group] for group, part in axial.items()), 0.0)


def element_count(given: int | None, features: int) -> int:
    return given or min(24 + 4 * features, MOST_ELEMENTS)


def ruler_of(inputs: Inputs) -> Ruler:
    lengths = [segment["length"] for segment in inputs["segments"]]
    stations = running_sum(lengths)
    return Ruler("segment", lengths, stations, 0.0, entries(stations)[-1])


def support_rows(inputs: Inputs, ruler: Ruler) -> list[Sequence[Scalar]]:
    listed = [(item["at"], item["vertical"], item["rotational"]) for item in inputs["supports"]]
    return all_supports(ruler.end, inputs["ends"].split("-"), listed)
