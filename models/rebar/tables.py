"""The tables of the four models."""

from sweep.description import AREA, FORCE, LENGTH, STRESS, Output, Table
from sweep.models.rebar.inputs import FACES

NOT_CHECKED = (
    "Not checked: strength, cover, the column's least size, the gaps between bars, least tie spacings, "
    "hooks, seismic and confinement rules and, with `leg`, the area of bars."
)
_GAMMA = Output("The lowest critical load, Γ = PL²/EI.")
_DOUBLE_ROOT = Output(
    "Two modes share the critical load.",
    caveat="The load has a kink here: its derivatives are one mode's, or lie between the two modes'.",
    harmless=True,
)
_MODE = {"deflection": Output("w, scaled to +1 at its first greatest crest."), "slope": Output("dw/dx.")}
BUCKLING_TABLES = {
    "summary": Table("The critical load.", {"Gamma": _GAMMA, "double_root": _DOUBLE_ROOT}),
    "mode": Table("The buckled shape.", _MODE, {"x": Output("A share of the length, from a fixed end.")}),
}

_REQUIRED = {
    "eta": Output("η = KL⁴/(sEI); for n discrete ties, n + 1 times their mean κ."),
    "kappa": Output("κ = KL³/EI of a discrete tie."),
}
RESTRAINT_TABLES = {"summary": Table("The stiffness required; 0 where the bar needs no ties.", _REQUIRED)}

_PEAK = {
    "Gamma": Output("The critical load of the perfect bar, Γc = PL²/EI."),
    "post_buckling": Output("c in Γ/Γc = 1 + ca². If negative, imperfections lower the peak."),
    "peak_Gamma": Output("The load at which the path first loses stability."),
    "peak_ratio": Output("`peak_Gamma` over `Gamma`."),
    "peak_amplitude": Output("The amplitude there."),
    "no_peak": Output(
        "The bar is stable to the end of the path.",
        caveat="The peak columns are empty. Raise `max_slope` to look further.",
    ),
    "cut_short": Output(
        "The path could not be followed to its end.",
        caveat="The peak stands, but the last rows of the path are empty. Raise `steps`.",
    ),
    "double_root": _DOUBLE_ROOT,
}
_POINTS = {
    "amplitude": Output("a: the added deflection at the mode's crest, over the length."),
    "load": Output("Γ = PL²/EI."),
    "shortening": Output("The approach of the ends, over the length."),
    "stable": Output("The state is stable under a fixed load."),
}
PATH_TABLES = {
    "summary": Table("The critical load and the peak.", _PEAK),
    "path": Table("Points of equilibrium.", _POINTS, {"step": Output("From 0.")}),
}

_DESIGN = {
    "critical_load": Output("The buckling load of the bar that is held least.", FORCE),
    "gamma": Output("The critical load over the yield load."),
    "tie_stiffness": Output("K, of one tie at that bar.", FORCE / LENGTH),
    "euler_spacing": Output(
        "π√(EI/P) at the target load, or else the yield load. No wider ties bring a long bar to it.", LENGTH
    ),
    "tie_volume": Output("The volume of tie steel per length of bar.", AREA),
    "tie_kg_per_m": Output("That steel in kg per metre, if the study has units."),
    "modulus": Output("The bar's modulus as used.", STRESS),
    "required_spacing": Output("The spacing at which these ties reach the target.", LENGTH),
    "required_tie_diameter": Output("The diameter at which this spacing reaches the target.", LENGTH),
    "out_of_reach": Output(
        "A required value is empty, because none reaches the target.",
        caveat="The bar buckles between ties, or beyond the last one. Close them up.",
    ),
    "beyond_yield": Output(
        "The modulus is an elastic one, and the load is above yield.",
        caveat="The bar yields first, and then buckles sooner. Use the reduced or the tangent modulus.",
    ),
    "governing_face": Output("The face of a column that has the bar held least.", words=FACES),
    "governing_bar": Output("That bar: from 0 at the face's first corner, or along a leg's `bars`."),
    "steel_ratio": Output("A column's area of bars over its gross area."),
    "spacing_utilisation": Output("The spacing over the code's limit."),
    "diameter_utilisation": Output("The code's least tie diameter over the actual one."),
    "restraint_utilisation": Output("The worst bar's distance from a corner or cross-tie, over the limit."),
    "bar_utilisation": Output("NBR 6118 and EN 1992-1-1: the bar's diameter against its limits."),
    "min_steel_utilisation": Output("The code's least area of a column's bars over the actual one."),
    "max_steel_utilisation": Output("The area of a column's bars, doubled at a splice, over the limit."),
    "code_utilisation": Output(
        "The greatest of these utilisations, but for `max_steel_utilisation` under EN 1992-1-1, whose 4 % "
        f"may be waived: check that one yourself. {NOT_CHECKED}"
    ),
}
_BARS = {
    "position": Output("From the leg's end, or the face's first corner bar.", LENGTH),
    "stiffness": Output("K, of one tie at this bar, with every bar pushing.", FORCE / LENGTH),
}
_WHICH_BAR = {"face": Output("The column's face, or `leg`."), "bar": Output("From 0.")}
STIRRUPS_TABLES = {
    "summary": Table("The bar that is held least.", _DESIGN),
    "bars": Table("How well each bar is held.", _BARS, _WHICH_BAR),
}
