"""The fields of the four models, and the step from them to the arguments of the kernels."""

from collections.abc import Mapping
from typing import Any

from sweep.description import Inputs, Points, Real, Record, Stiffness, Tagged, Word
from sweep.description.dimensions import ANGLE, AREA, FORCE, LENGTH, NUMBER, STRESS
from sweep.description.fields import Caption, Count, Either, Field, Flag, ListOf
from sweep.models.rebar.mechanics.bar import ENDS, METHODS
from sweep.models.rebar.mechanics.codes import CODES
from sweep.models.rebar.mechanics.design import reduced_modulus
from sweep.models.rebar.mechanics.discrete import MAX_TIES
from sweep.models.rebar.mechanics.layouts import BendingLeg, Column, Face, Layout, TensionLeg
from sweep.models.rebar.mechanics.ritz import MAX_TERMS
from sweep.numerics.arrays import stack
from sweep.numerics.types import Scalar, Truth
from sweep.xla.tracing import is_constant

FACES = ("along_width", "along_depth")
_MAX_BARS = 60


def _per_tie(meaning: str, item: Field, **options: Any) -> ListOf:
    return ListOf(meaning, item, at_least=1, at_most=MAX_TIES, **options)


def _ratio(meaning: str, **options: Any) -> Real:
    return Real(meaning, NUMBER, at_least=0, **options)


_ENDS = Word('The ends of the bar. "fixed-free" is a lap splice.', ENDS, default="fixed-fixed")
_POSITION = Real("A share of the length, from the fixed end.", NUMBER, above=0, at_most=1)
_SHARE = _ratio("0 is a missing tie.")
_OVERHANG = "From the last of `ties` to a free end, as a share of the length; by default one spacing."
_LAYOUT: dict[str, Field] = {
    "ends": _ENDS,
    "ties": Count("The number of discrete ties, evenly spaced.", at_most=MAX_TIES, default=None),
    "positions": _per_tie("In place of `ties`: where each tie is.", _POSITION, lone=True, default=None),
    "overhang": _ratio(_OVERHANG, below=1, default=None),
}
_KAPPA = Stiffness("κ = KL³/EI.", NUMBER)
_KAPPAS = _per_tie("One for each tie; 0 is a missing tie.", _KAPPA)
_STIFFNESS: dict[str, Field] = {
    "eta": _ratio("The stiffness of smeared ties, η = KL⁴/(sEI).", default=None),
    "kappa": Either("In place of `eta`: the stiffness of discrete ties.", (_KAPPA, _KAPPAS), default=None),
}
_METHOD: dict[str, Field] = {
    "method": Word("A Ritz basis is for comparison only: it overstates the load.", METHODS, default="exact"),
    "terms": Count("The number of terms of a Ritz basis.", at_least=1, at_most=MAX_TERMS, default=6),
}
_FINELY = {"from": 0, "to": 1, "count": 101}
_WHERE = "Where the mode is reported, as shares of the length."
_X = Points(_WHERE, NUMBER, at_least=0, at_most=1, default=_FINELY)
BUCKLING_INPUTS = _STIFFNESS | _LAYOUT | _METHOD | {"x": _X}
_UNEQUAL = "For unequal ties: the stiffness of each, as a multiple of `kappa`."
RESTRAINT_INPUTS = {
    "Gamma": _ratio("The load to carry, Γ = PL²/EI."),
    **_LAYOUT,
    "shares": _per_tie(_UNEQUAL, _SHARE, default=None),
    **_METHOD,
}
_IMPERFECTION = "The greatest deflection of the unloaded bar, in the shape of its mode, over its length."
_MAX_SLOPE = (
    "The path ends at the amplitude at which the mode would have this slope. The imperfection's "
    "slope must be less."
)
PATH_INPUTS = {
    **_STIFFNESS,
    **_LAYOUT,
    "imperfection": _ratio(_IMPERFECTION, below=0.5, default=0),
    "max_slope": Real(_MAX_SLOPE, ANGLE, above=0, at_most=0.9, default=0.7),
    "steps": Count("Points on the path after the first.", at_least=8, at_most=1000, default=40),
}


def _size(meaning: str, **options: Any) -> Real:
    return Real(meaning, LENGTH, above=0, **options)


def _face(side: str) -> Record:
    fraction = Real("From 0 at one corner bar to 1 at the other.", NUMBER, above=0, below=1)
    even = Count("How many, evenly spaced, with the two corner bars.", at_least=2, at_most=_MAX_BARS)
    placed = ListOf("Where the inner bars are.", fraction, at_most=_MAX_BARS - 2)
    pattern = Word("None of them, every second one, or all.", ("none", "alternate", "all"))
    listed = ListOf("Their numbers.", Count("From 0 at the first corner.", at_most=_MAX_BARS))
    joined = "The inner bars that a cross-tie joins to the opposite face."
    fields = {
        "bars": Either("The bars of one face.", (even, placed), default=2),
        "cross_ties": Either(joined, (pattern, listed), default="none"),
    }
    return Record(f"The two faces as long as the {side}.", fields, default={})


_NAME = Caption("What tables call it, where it is an axis.", default=None)
_YOUNG = Real("Young's modulus.", STRESS, above=0)
_UNUSED = Real("Young's modulus, which this theory does not use.", STRESS, above=0, default=None)
_HARDENING = Real("The slope of the stress-strain curve after yield.", STRESS, above=0)
_THEORIES = {
    "elastic": Record("Holds only below yield.", {"E": _YOUNG}),
    "reduced": Record("The upper estimate after yield.", {"E": _YOUNG, "hardening": _HARDENING}),
    "tangent": Record("The cautious estimate after yield.", {"E": _UNUSED, "hardening": _HARDENING}),
}
_ON_LEG = ListOf("Where its bars are.", _size("From one end."), at_least=1, at_most=_MAX_BARS, lone=True)
_FACTOR = Real("Legs per bar.", NUMBER, above=0, default=1)
_BENT = {"name": _NAME, "length": _size("Its span."), "bars": _ON_LEG}
_STRETCHED = {"name": _NAME, "length": _size("Its length."), "factor": _FACTOR}
_LEGS = {
    "bending": Record("A leg fixed at both ends, with bars along it.", _BENT),
    "tension": Record("A leg that the bar stretches: K = factor Et At / length.", _STRETCHED),
}
_AXIAL_LOAD = "The design load, for the least steel of NBR 6118 and EN 1992-1-1."
_COLUMN = {
    "name": _NAME,
    "width": _size("One side of the concrete section."),
    "depth": _size("The other side of the concrete section."),
    "cover": Real("Concrete outside the hoop.", LENGTH, at_least=0),
    "along_width": _face("width"),
    "along_depth": _face("depth"),
    "hook": _ratio("The length of each hook, in tie diameters.", default=0),
    "axial_load": Real(_AXIAL_LOAD, FORCE, at_least=0, default=None),
}
STIRRUPS_INPUTS = {
    "bar_diameter": _size("The diameter of a longitudinal bar."),
    "bar_area": Real(
        "Its area, if not that of a circle; only for the yield load.", AREA, above=0, default=None
    ),
    "fy": Real("Its yield stress.", STRESS, above=0),
    "bar_modulus": Either(
        "Its modulus in bending. A bar that is to reach yield needs the reduced or the tangent one.",
        (Real("The value to use.", STRESS, above=0), Tagged("The theory to use.", "kind", _THEORIES)),
    ),
    "tie_modulus": Real("The modulus of the ties.", STRESS, above=0),
    "tie_diameter": _size("The diameter of the ties. Leave it out to have it found.", default=None),
    "spacing": _size("Between ties, centre to centre. Leave it out to have it found.", default=None),
    "target_gamma": Real("The critical load wanted, over the yield load.", NUMBER, above=0, default=None),
    "length": _size("The length of the bar; endless if left out.", default=None),
    "ends": _ENDS,
    "overhang": Real(
        "From the last tie to a free end; by default one spacing.", LENGTH, at_least=0, default=None
    ),
    "leg": Tagged("The leg of a tie that holds the bar.", "action", _LEGS, default=None),
    "column": Record(
        "In place of `leg`: a rectangular column with a hoop and cross-ties.", _COLUMN, default=None
    ),
    "code": Word("The code whose detailing limits are reported.", tuple(CODES), default=None),
    "least_side": _size("With `leg` and `code`: the least side of the column.", default=None),
    "near_joint": Flag("The ties are next to a beam or slab, for EN 1992-1-1.", default=False),
}


def keywords_of(inputs: Inputs) -> dict[str, Any]:
    """For the kernel of a bar of unit length."""
    given = {key: value for key, value in inputs.items() if key != "x" and value is not None}
    if not is_constant(inputs["ties"]):
        given["ties"] = inputs["ties"].astype(int)
    return given | {key: stack(given[key]) for key in ("kappa", "shares") if is_listed(given, key)}


def is_listed(inputs: Inputs, key: str) -> bool:
    return isinstance(inputs.get(key), list | tuple)


def face_of(given: Inputs) -> Face:
    bars, cross_ties = given["bars"], given["cross_ties"]
    if isinstance(cross_ties, str):
        inner = range(1, bars - 1 if isinstance(bars, int) else len(bars) + 1)
        cross_ties = {"none": (), "alternate": inner[1::2], "all": inner}[cross_ties]
    return Face(bars, tuple(cross_ties))


def layout_of(inputs: Inputs) -> Layout:
    if column := inputs["column"]:
        faces = {face: face_of(column[face]) for face in FACES}
        return Column(**{key: (column | faces)[key] for key in Column._fields})
    leg = inputs["leg"]
    if leg["action"] == "bending":
        return BendingLeg(leg["length"], leg["bars"])
    return TensionLeg(leg["length"], leg["factor"])


def modulus_of(given: Inputs | Scalar) -> tuple[Scalar, Truth]:
    """The bar's modulus, and whether its inputs agree."""
    if not isinstance(given, Mapping):
        return given, True
    if given["kind"] == "elastic":
        return given["E"], True
    E, hardening = given["E"], given["hardening"]
    modulus = hardening if given["kind"] == "tangent" else reduced_modulus(E, hardening)
    return modulus, E is None or hardening <= E
