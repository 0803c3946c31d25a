"""The faults of a study of a tied bar that show without solving."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from sweep.description import Fault, Inputs, Request
from sweep.models.rebar.inputs import FACES, face_of, is_listed
from sweep.models.rebar.mechanics import ritz
from sweep.models.rebar.mechanics.discrete import MAX_TIES

_MAX_TIES_IN_A_SHAPE = 400  # Beyond it, rounding in a mesh of that many elements shows in the result.


def check_unit_bar(inputs: Inputs, request: Request) -> Iterator[Fault]:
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
        remedy = "Give a number, or use the exact method."
        yield Fault("kappa", "a Ritz basis cannot hold a rigid tie", remedy)
    needs_shape = exact and ("steps" in inputs or request.wants("mode"))
    if needs_shape and (inputs["ties"] or len(inputs["positions"] or ())) > _MAX_TIES_IN_A_SHAPE:
        place = "ties" if inputs["ties"] else "positions"
        cause = f"a mode or a path takes at most {_MAX_TIES_IN_A_SHAPE} ties"
        yield Fault(place, cause, "Shorten the bar, or smear the ties.")


def check_restraint(inputs: Inputs, request: Request) -> Iterator[Fault]:
    yield from _check_layout(inputs, "shares")
    if inputs["ties"] == 0:
        yield Fault("ties", "there is no tie to size", "Give at least one, or leave it out for smeared ties.")
    if inputs["shares"] and all(share == 0 for share in inputs["shares"]):
        yield Fault("shares", "every tie is missing", "Give at least one a share above zero.")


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
    if is_listed(inputs, per_tie) and len(values) != count:
        yield Fault(per_tie, f"{len(values)} values for {count} ties", "Give one for each tie.")
    method = inputs.get("method", "exact")
    if ritz.BASES.get(method, free) != free:
        bases = " or ".join(f'"{name}"' for name, has_free_end in ritz.BASES.items() if has_free_end == free)
        yield Fault("method", f"{method} does not fit {inputs['ends']} ends", f"Use {bases}.")


def check_stirrups(inputs: Inputs, request: Request) -> Iterator[Fault]:
    missing = [key for key in ("tie_diameter", "spacing") if inputs[key] is None]
    if len(missing) > (inputs["target_gamma"] is not None):
        remedy = "Give `tie_diameter` and `spacing`, or one of them and `target_gamma`."
        yield Fault(missing[0], "the ties are not fully given", remedy)
    yield from _check_real_bar(inputs)
    leg, column = inputs["leg"], inputs["column"]
    if (leg is None) == (column is None):
        yield Fault("leg", "the bar needs exactly one layout of ties", "Give either `leg` or `column`.")
    else:
        yield from _check_leg(leg) if leg else _check_column(inputs)
    if column and inputs["least_side"] is not None:
        yield Fault("least_side", "the column has its own sides", "Remove it.")
    if inputs["code"] is not None and request.units is None:
        yield Fault("code", "a code's limits need units", 'Give the study its units, such as units = "N mm".')
    if inputs["code"] is not None and leg and inputs["least_side"] is None:
        yield Fault("least_side", "every code limits the spacing to the column's least side", "Give it.")


def _check_leg(leg: Inputs) -> Iterator[Fault]:
    for index, at in enumerate(leg.get("bars", ())):
        if at >= leg["length"]:
            cause = f"a bar at {at:g} is outside its leg of length {leg['length']:g}"
            yield Fault(f"leg.bars.{index}", cause, "Measure it from one end of the leg, to a point inside.")


def _check_column(inputs: Inputs) -> Iterator[Fault]:
    column, bar = inputs["column"], inputs["bar_diameter"]
    for name, side in zip(FACES, ("width", "depth"), strict=True):
        face = face_of(column[name])
        inner = len(face.fractions) - 2
        remedy = f"The inner bars are numbered 1 to {inner}." if inner else "Give the face inner bars."
        for index, tied in enumerate(face.cross_ties):
            if not 1 <= tied <= inner:
                yield Fault(f"column.{name}.cross_ties.{index}", f"there is no inner bar {tied}", remedy)
        between_corners = column[side] - 2 * column["cover"] - 2 * (inputs["tie_diameter"] or 0) - bar
        if np.any(np.diff(face.fractions) <= 0):
            yield Fault(f"column.{name}.bars", "the bars are not in order", "List them from 0 to 1.")
        elif np.any(np.diff(face.fractions) * between_corners < bar):
            remedy = f"Use fewer or thinner bars, less cover, or a greater {side}."
            yield Fault(f"column.{name}.bars", "the bars overlap", remedy)


def _check_real_bar(inputs: Inputs) -> Iterator[Fault]:
    length, overhang, modulus = inputs["length"], inputs["overhang"], inputs["bar_modulus"]
    free = inputs["ends"] == "fixed-free"
    if free and length is None:
        yield Fault("length", "a lap splice needs a length", "Give that from the fixed end to the bar's end.")
    if overhang is not None and not free:
        yield Fault("overhang", "only a free end overhangs", 'Remove it, or set ends = "fixed-free".')
    elif overhang is not None and length is not None and overhang >= length:
        yield Fault("overhang", "it leaves no room for a tie", "Make it less than the length.")
    if length is not None and inputs["spacing"] is not None and length > MAX_TIES * inputs["spacing"]:
        remedy = "Shorten it, or leave it out if it is endless."
        yield Fault("length", f"the bar has over {MAX_TIES} ties", remedy)
    if isinstance(modulus, Mapping) and modulus.get("hardening", 0) > (modulus["E"] or math.inf):
        yield Fault("bar_modulus.hardening", "it is above E", "Give the slope after yield.")
