"""From the inputs of `rebar.stirrups` to its layout and modulus, and the faults between them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sweep.description import Fault, Inputs, Request
from sweep.models.rebar.mechanics.discrete import MAX_TIES
from sweep.models.rebar.mechanics.layouts import BendingLeg, Column, Face, Layout, TensionLeg
from sweep.models.rebar.mechanics.modulus import reduced_modulus

FACES = ("along_width", "along_depth")


def face_of(given: Inputs) -> Face:
    bars, cross_ties = given["bars"], given["cross_ties"]
    if isinstance(cross_ties, str):
        inner = range(1, bars - 1 if isinstance(bars, int) else len(bars) + 1)
        cross_ties = {"none": (), "alternate": inner[1::2], "all": inner}[cross_ties]
    return Face(bars, tuple(cross_ties))


def layout_of(inputs: Inputs) -> Layout:
    if column := inputs["column"]:
        along_width, along_depth = (face_of(column[face]) for face in FACES)
        return Column(
            column["width"], column["depth"], column["cover"], along_width, along_depth, column["hook"]
        )
    leg = inputs["leg"]
    if leg["action"] == "bending":
        return BendingLeg(leg["length"], leg["bars"])
    return TensionLeg(leg["length"], leg["factor"])


def bar_modulus(given: Any) -> tuple[Any, Any]:
    """The modulus to use, and whether its inputs agree."""
    if not isinstance(given, Mapping):
        return given, True
    if given["kind"] == "elastic":
        return given["E"], True
    E, hardening = given["E"], given["hardening"]
    return hardening if given["kind"] == "tangent" else reduced_modulus(
        E, hardening
    ), E is None or hardening <= E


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
        for index, tied in enumerate(face.cross_ties):
            if not 1 <= tied <= inner:
                remedy = (
                    f"The inner bars are numbered 1 to {inner}." if inner else "Give the face inner bars."
                )
                yield Fault(f"column.{name}.cross_ties.{index}", f"there is no inner bar {tied}", remedy)
        between_corners = column[side] - 2 * column["cover"] - 2 * (inputs["tie_diameter"] or 0) - bar
        if np.any(np.diff(face.fractions) <= 0):
            yield Fault(f"column.{name}.bars", "the bars are not in order", "List them from 0 to 1.")
        elif np.any(np.diff(face.fractions) * between_corners < bar):
            remedy = f"Use fewer or thinner bars, less cover, or a greater {side}."
            yield Fault(f"column.{name}.bars", "the bars overlap", remedy)


def _check_bar(inputs: Inputs) -> Iterator[Fault]:
    length, overhang, modulus = inputs["length"], inputs["overhang"], inputs["bar_modulus"]
    free = inputs["ends"] == "fixed-free"
    if free and length is None:
        yield Fault("length", "a lap splice needs a length", "Give that from the fixed end to the bar's end.")
    if overhang is not None and not free:
        yield Fault("overhang", "only a free end overhangs", 'Remove it, or set ends = "fixed-free".')
    elif overhang is not None and length is not None and overhang >= length:
        yield Fault("overhang", "it leaves no room for a tie", "Make it less than the length.")
    if length is not None and inputs["spacing"] is not None and length > MAX_TIES * inputs["spacing"]:
        yield Fault(
            "length", f"the bar has over {MAX_TIES} ties", "Shorten it, or leave it out if it is endless."
        )
    if (
        isinstance(modulus, Mapping)
        and modulus["E"] is not None
        and modulus.get("hardening", 0) > modulus["E"]
    ):
        yield Fault("bar_modulus.hardening", "it is above E", "Give the slope after yield.")


def check(inputs: Inputs, request: Request) -> Iterator[Fault]:
    missing = [key for key in ("tie_diameter", "spacing") if inputs[key] is None]
    if len(missing) > (inputs["target_gamma"] is not None):
        remedy = "Give `tie_diameter` and `spacing`, or one of them and `target_gamma`."
        yield Fault(missing[0], "the ties are not fully given", remedy)
    yield from _check_bar(inputs)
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
