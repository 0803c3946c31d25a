"""The three models of a bar of unit length: `rebar.buckling`, `rebar.restraint` and `rebar.path`."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import jax.numpy as jnp
import numpy as np

from sweep.description import (
    ANGLE,
    NUMBER,
    Count,
    Either,
    Fault,
    Field,
    Inputs,
    ListOf,
    Model,
    Outcome,
    Output,
    Points,
    Real,
    Request,
    Rows,
    Stiffness,
    Table,
    Word,
)
from sweep.models.rebar import drawing, kernels
from sweep.models.rebar.mechanics import ritz
from sweep.models.rebar.mechanics.bar import ENDS, METHODS
from sweep.models.rebar.mechanics.discrete import MAX_TIES
from sweep.numerics.arrays import stack

_MAX_TIES_IN_A_SHAPE = 400  # Beyond it, rounding in a mesh of that many elements shows in the result.

ENDS_FIELD = Word('The ends of the bar. "fixed-free" is a lap splice.', ENDS, default="fixed-fixed")
NOT_MODELLED = (
    "Ties stay elastic and their hooks stay closed.",
    "Ties resist movement both ways: contact with the core, its dilation and the cover are not modelled.",
)
_LAYOUT: dict[str, Field] = {
    "ends": ENDS_FIELD,
    "ties": Count("The number of discrete ties, evenly spaced.", at_most=MAX_TIES, default=None),
    "positions": ListOf(
        "In place of `ties`: where each tie is.",
        Real("A share of the length, from the fixed end.", NUMBER, above=0, at_most=1),
        at_least=1,
        at_most=MAX_TIES,
        lone=True,
        default=None,
    ),
    "overhang": Real(
        "From the last of `ties` to a free end, as a share of the length; by default one spacing.",
        NUMBER,
        at_least=0,
        below=1,
        default=None,
    ),
}
_KAPPA = Stiffness("κ = KL³/EI.", NUMBER)
_STIFFNESS: dict[str, Field] = {
    "eta": Real("The stiffness of smeared ties, η = KL⁴/(sEI).", NUMBER, at_least=0, default=None),
    "kappa": Either(
        "In place of `eta`: the stiffness of discrete ties.",
        (_KAPPA, ListOf("One for each tie; 0 is a missing tie.", _KAPPA, at_least=1, at_most=MAX_TIES)),
        default=None,
    ),
}
_METHOD: dict[str, Field] = {
    "method": Word("A Ritz basis is for comparison only: it overstates the load.", METHODS, default="exact"),
    "terms": Count("The number of terms of a Ritz basis.", at_least=1, at_most=ritz.MAX_TERMS, default=6),
}
_GAMMA = Output("The lowest critical load, Γ = PL²/EI.")
_DOUBLE_ROOT = Output(
    "Two modes share the critical load.",
    caveat="The load has a kink here: its derivatives are one mode's, or lie between the two modes'.",
    harmless=True,
)


def _check_layout(inputs: Inputs, per_tie: str) -> Iterator[Fault]:
    ties, positions, free = inputs["ties"], inputs["positions"], inputs["ends"] == "fixed-free"
    if ties is not None and positions is not None:
        yield Fault("positions", "the ties are placed twice", "Give `ties` or `positions`, not both.")
    if inputs["overhang"] is not None and not (free and ties):
        yield Fault("overhang", "only even ties on a fixed-free bar have an overhang", "Remove it.")
    for index, (before, at) in enumerate(pairwise(positions or ()), 1):
        if at <= before:
            yield Fault(f"positions.{index}", "this tie is not beyond the one before", "List them in order.")
    if positions and positions[-1] == 1 and not free:
        yield Fault(f"positions.{len(positions) - 1}", "this tie is at a fixed end", "Remove it.")
    count, values = len(positions) if positions else ties or 0, inputs[per_tie]
    if isinstance(values, list | tuple) and len(values) != count:
        yield Fault(per_tie, f"{len(values)} values for {count} ties", "Give one for each tie.")
    method = inputs.get("method", "exact")
    if ritz.BASES.get(method, free) != free:
        bases = " or ".join(f'"{name}"' for name, has_free_end in ritz.BASES.items() if has_free_end == free)
        yield Fault("method", f"{method} does not fit {inputs['ends']} ends", f"Use {bases}.")


def _check_bar(inputs: Inputs, request: Request) -> Iterator[Fault]:
    yield from _check_layout(inputs, "kappa")
    eta, kappa = inputs["eta"], inputs["kappa"]
    discrete = inputs["ties"] is not None or inputs["positions"] is not None
    remedy = "Give `eta` alone for smeared ties, or `kappa` with `ties` or `positions` for discrete ones."
    if eta is not None and (discrete or kappa is not None):
        yield Fault("eta", "the ties are both smeared and discrete", remedy)
    elif eta is None and kappa is None:
        yield Fault("kappa" if discrete else "eta", "the ties have no stiffness", remedy)
    elif eta is None and not discrete:
        yield Fault("kappa", "the ties have no places", remedy)
    exact = inputs.get("method", "exact") == "exact"
    if not exact and kappa is not None and math.inf in np.ravel(kappa):
        yield Fault(
            "kappa", "a Ritz basis cannot hold a rigid tie", "Give a number, or use the exact method."
        )
    needs_shape = exact and ("steps" in inputs or request.wants("mode"))
    if needs_shape and (inputs["ties"] or len(inputs["positions"] or ())) > _MAX_TIES_IN_A_SHAPE:
        place = "ties" if inputs["ties"] else "positions"
        cause = f"a mode or a path takes at most {_MAX_TIES_IN_A_SHAPE} ties"
        yield Fault(place, cause, "Shorten the bar, or smear the ties.")


def _arguments(inputs: Inputs) -> dict[str, Any]:
    """The keywords of a kernel."""
    given = {key: value for key, value in inputs.items() if key != "x" and value is not None}
    lists = {
        key: stack(given[key]) for key in ("kappa", "shares") if isinstance(given.get(key), list | tuple)
    }
    return given | lists


def _buckling(inputs: Inputs, request: Request) -> Outcome:
    arguments = _arguments(inputs)
    Gamma, double_root, status = kernels.buckling(**arguments)
    tables = {"summary": Rows({"Gamma": Gamma, "double_root": double_root})}
    if request.wants("mode"):
        x = stack(inputs["x"])
        deflection, slope, status = kernels.mode(x, **arguments)
        tables["mode"] = Rows({"deflection": deflection, "slope": slope}, {"x": x})
    return Outcome(tables, status)


def _block(inputs: Inputs, request: Request) -> int:
    if inputs["method"] != "exact" or request.wants("mode"):
        return 16
    # A list of ties is an array in every case; even ties are not.
    return 64 if any(isinstance(inputs.get(key), list) for key in ("positions", "kappa", "shares")) else 256


BUCKLING = Model(
    "rebar.buckling",
    "The critical load and mode of a bar on smeared or discrete ties.",
    {
        **_STIFFNESS,
        **_LAYOUT,
        **_METHOD,
        "x": Points(
            "Where the mode is reported, as shares of the length.",
            NUMBER,
            at_least=0,
            at_most=1,
            default={"from": 0, "to": 1, "count": 101},
        ),
    },
    {
        "summary": Table("The critical load.", {"Gamma": _GAMMA, "double_root": _DOUBLE_ROOT}),
        "mode": Table(
            "The buckled shape.",
            {
                "deflection": Output("w, scaled to +1 at its first greatest crest."),
                "slope": Output("dw/dx."),
            },
            {"x": Output("A share of the length, from a fixed end.")},
        ),
    },
    _buckling,
    method="The exact solution of w'''' + Γw'' + ηw = 0: in closed form on smeared ties, and by bisection on "
    "stability, with exact spans, on discrete ones.",
    limits=(*NOT_MODELLED, "Smearing is unsafe for ties more than 0.75 π√(EI/P) apart, and at a free end."),
    check=_check_bar,
    draw=drawing.draw_buckling,
    governing=("min", "Gamma"),
    block=_block,
)


def _check_restraint(inputs: Inputs, request: Request) -> Iterator[Fault]:
    yield from _check_layout(inputs, "shares")
    if inputs["ties"] == 0:
        yield Fault("ties", "there is no tie to size", "Give at least one, or leave it out for smeared ties.")
    if inputs["shares"] and all(share == 0 for share in inputs["shares"]):
        yield Fault("shares", "every tie is missing", "Give at least one a share above zero.")


def _restraint(inputs: Inputs, request: Request) -> Outcome:
    eta, kappa, status = kernels.restraint(**_arguments(inputs))
    is_smeared = inputs["ties"] is None and inputs["positions"] is None
    return Outcome({"summary": Rows({"eta": eta} if is_smeared else {"eta": eta, "kappa": kappa})}, status)


RESTRAINT = Model(
    "rebar.restraint",
    "The least tie stiffness at which a bar carries a load.",
    {
        "Gamma": Real("The load to carry, Γ = PL²/EI.", NUMBER, at_least=0),
        **_LAYOUT,
        "shares": ListOf(
            "For unequal ties: the stiffness of each, as a multiple of `kappa`.",
            Real("0 is a missing tie.", NUMBER, at_least=0),
            at_least=1,
            at_most=MAX_TIES,
            default=None,
        ),
        **_METHOD,
    },
    {
        "summary": Table(
            "The stiffness required; 0 where the bar needs no ties.",
            {
                "eta": Output("η = KL⁴/(sEI); for n discrete ties, n + 1 times their mean κ."),
                "kappa": Output("κ = KL³/EI of a discrete tie."),
            },
        )
    },
    _restraint,
    method="The inverse of rebar.buckling. A load that buckles the bar between rigid ties is infeasible.",
    limits=BUCKLING.limits,
    check=_check_restraint,
    draw=drawing.draw_restraint,
    governing=("max", "eta"),
    block=_block,
)


def _path(inputs: Inputs, request: Request) -> Outcome:
    path = kernels.path(**_arguments(inputs))
    summary = {
        "Gamma": path.Gamma,
        "post_buckling": path.post_buckling,
        "peak_Gamma": path.peak_Gamma,
        "peak_ratio": path.peak_ratio,
        "peak_amplitude": path.peak_amplitude,
        "no_peak": jnp.isnan(path.peak_Gamma) & (path.status == 0),
        "cut_short": path.cut_short,
        "double_root": path.double_root,
    }
    points = {
        "amplitude": path.amplitude,
        "load": path.load,
        "shortening": path.shortening,
        "stable": path.stable,
    }
    steps = {"step": list(range(inputs["steps"] + 1))}
    return Outcome({"summary": Rows(summary), "path": Rows(points, steps)}, path.status)


PATH = Model(
    "rebar.path",
    "The load-deflection path of a perfect or a bent bar on ties, through its peak.",
    {
        **_STIFFNESS,
        **_LAYOUT,
        "imperfection": Real(
            "The greatest deflection of the unloaded bar, in the shape of its mode, over its length.",
            NUMBER,
            at_least=0,
            below=0.5,
            default=0,
        ),
        "max_slope": Real(
            "The path ends at the amplitude at which the mode would have this slope. The imperfection's "
            "slope must be less.",
            ANGLE,
            above=0,
            at_most=0.9,
            default=0.7,
        ),
        "steps": Count("Points on the path after the first.", at_least=8, at_most=1000, default=40),
    },
    {
        "summary": Table(
            "The critical load and the peak.",
            {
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
            },
        ),
        "path": Table(
            "Points of equilibrium.",
            {
                "amplitude": Output("a: the added deflection at the mode's crest, over the length."),
                "load": Output("Γ = PL²/EI."),
                "shortening": Output("The approach of the ends, over the length."),
                "stable": Output("The state is stable under a fixed load."),
            },
            {"step": Output("From 0.")},
        ),
    },
    _path,
    method="The inextensible elastica on elements of degree 9, by Newton's method at rising amplitudes.",
    limits=(
        *NOT_MODELLED,
        "The bar stays elastic.",
        "Beyond a bifurcation the path keeps to its first branch.",
    ),
    check=_check_bar,
    draw=drawing.draw_path,
    governing=("min", "peak_Gamma"),
    block=8,
)
