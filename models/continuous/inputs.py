"""From the inputs of `continuous.beam` to its structure, and the faults that they can have."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sweep.description import Fault, Inputs, Request
from sweep.models.beams import inputs as reading
from sweep.models.beams.inputs import Placement, Ruler
from sweep.models.beams.mechanics.layout import SAME_PLACE
from sweep.models.beams.mechanics.loads import reals, side_by_side
from sweep.models.beams.mechanics.stations import pick, running_sum
from sweep.models.continuous.fields import COLUMN_FACTORS, HAUNCH_POWERS, SIDES
from sweep.models.continuous.kernels import ContinuousBeam, continuous_beam, held_stations
from sweep.models.continuous.mechanics.pieces import HAUNCH_RATIOS
from sweep.models.continuous.mechanics.rows import joined
from sweep.xla.tracing import is_constant


def per_span(inputs: Inputs, key: str) -> list[Any]:
    return list(inputs[key]) * (len(inputs["spans"]) if len(inputs[key]) == 1 else 1)


def held(inputs: Inputs) -> range:
    return held_stations(len(inputs["spans"]), inputs["ends"].split("-"))


def restraints(inputs: Inputs) -> list[Any]:
    """The rotational stiffness that the spring and the columns give each end."""
    return [
        spring
        + sum(
            COLUMN_FACTORS[c["far_end"]] * c["EI"] / c["height"]
            for c in inputs["columns"]
            if c["end"] == side
        )
        for side, spring in zip(SIDES, inputs["springs"], strict=True)
    ]


def ruler_of(inputs: Inputs) -> Ruler:
    stations = running_sum(inputs["spans"])
    start, end = (
        station if is_constant(overhang) and overhang == 0 else station + outward * overhang
        for station, overhang, outward in zip((0.0, stations[-1]), inputs["overhangs"], (-1, 1), strict=True)
    )
    return Ruler("span", inputs["spans"], stations, start, end)


def structure_of(inputs: Inputs, ruler: Ruler) -> ContinuousBeam:
    places = joined([ruler.start], ruler.stations, [ruler.end])
    lengths = [inputs["overhangs"][0], *inputs["spans"], inputs["overhangs"][1]]
    ends = inputs["ends"].split("-")
    return continuous_beam(
        places, lengths, per_span(inputs, "EI"), ends, restraints(inputs), variations(inputs, ruler)
    )


def _haunches(inputs: Inputs) -> list[tuple[int, Any, str]]:
    """Each single haunch: the index of its item, the item, and its side."""
    return [
        (i, item, side)
        for i, item in enumerate(inputs["haunches"])
        for side in SIDES
        if item["end"] in (side, "both")
    ]


def variations(inputs: Inputs, ruler: Ruler) -> Any:
    """The rows that `Geometry` takes: the steps, then the haunches."""
    steps, haunches, EI = inputs["steps"], _haunches(inputs), per_span(inputs, "EI")
    tables = (
        [reals(ruler.rows(steps, ["from", "to"], [[step["EI"], step["EI"], 1.0] for step in steps]))]
        if steps
        else []
    )
    if haunches:
        support = pick(ruler.stations, [item["span"] - (side == "left") for _, item, side in haunches])
        inward = np.array([1.0 if side == "left" else -1.0 for _, _, side in haunches])
        thin = support + inward * reals([item["length"] for _, item, _ in haunches])
        sections = reals(
            [[EI[item["span"] - 1], item["EI"], HAUNCH_POWERS[item["shape"]]] for _, item, _ in haunches]
        )
        tables.append(side_by_side(thin, support, sections))
    return side_by_side(*(table.T for table in tables)).T if tables else None


def placements(inputs: Inputs, ruler: Ruler) -> Iterator[Placement]:
    yield from reading.shared_placements(inputs, ruler)
    for index, step in enumerate(inputs["steps"]):
        yield from ruler.placements(f"steps.{index}", step)
    for index, haunch in enumerate(inputs["haunches"]):
        span = haunch["span"]
        yield Placement(
            f"haunches.{index}.length", haunch["length"], 0.0, inputs["spans"][span - 1], f"span {span}"
        )


def unused_restraints(inputs: Inputs) -> Iterator[tuple[Fault, Any]]:
    """What an end cannot have, each with the value that must be 0."""
    for index, (side, end) in enumerate(zip(SIDES, inputs["ends"].split("-"), strict=True)):
        if end == "free":
            cause = f"the {side} end is free, so its span is already an overhang"
            yield (
                Fault(f"overhangs.{index}", cause, "Lengthen that span, or pin the end."),
                inputs["overhangs"][index],
            )
        has_column = any(column["end"] == side for column in inputs["columns"])
        if end == "free" and has_column:
            cause = f"the {side} end is free, but a column there would support it"
            yield Fault("columns", cause, "Make that end pinned in `ends`, or use `springs`."), 1.0
        if end == "fixed":
            cause = f"the {side} end is fixed, so a spring or column there would do nothing"
            key = "columns" if has_column else f"springs.{index}"
            yield Fault(key, cause, "Make that end pinned in `ends`."), restraints(inputs)[index]


def check(inputs: Inputs, request: Request) -> Iterator[Fault]:
    count = len(inputs["spans"])
    miscounts = [
        Fault(key, f"{len(inputs[key])} values for {count} spans", "Give one value, or one for each span.")
        for key in ("EI", "pattern")
        if inputs[key] and len(inputs[key]) not in (1, count)
    ]
    for key in ("loads", "steps", "haunches"):
        miscounts += reading.numbering_faults(key, inputs[key], "span", count)
    if miscounts:
        yield from miscounts
        return
    ruler = ruler_of(inputs)
    misplaced = list(reading.placement_faults(placements(inputs, ruler), ruler))
    yield from misplaced or _section_faults(inputs, ruler)
    yield from (fault for fault, value in unused_restraints(inputs) if value > 0)
    yield from reading.load_faults(inputs, holds(inputs))
    yield from reading.request_faults(inputs, request, count, count)


def holds(inputs: Inputs) -> Sequence[tuple[Any, Any]]:
    """The vertical and the rotational stiffness of each support."""
    ends = zip((0, len(inputs["spans"])), inputs["ends"].split("-"), restraints(inputs), strict=True)
    turning = {station: math.inf if end == "fixed" else spring for station, end, spring in ends}
    return [(math.inf, turning.get(station, 0.0)) for station in held(inputs)]


def _section_faults(inputs: Inputs, ruler: Ruler) -> Iterator[Fault]:
    table = variations(inputs, ruler)
    if table is None:
        return
    names = [
        *(f"steps.{i}" for i in range(len(inputs["steps"]))),
        *(f"haunches.{i}" for i, _, _ in _haunches(inputs)),
    ]
    table = np.asarray(table)
    for name, ratio in dict(zip(names, table[:, 3] / table[:, 2], strict=True)).items():
        if ratio < HAUNCH_RATIOS[0] or ratio > HAUNCH_RATIOS[1]:
            remedy = "Keep it from 1/8 to 125 times the span's, or describe the section with `steps`."
            yield Fault(f"{name}.EI", f"it is {ratio:.4g} times the span's EI", remedy)
    low, high = table[:, :2].min(1), table[:, :2].max(1)
    order, slack = np.argsort(low), SAME_PLACE * np.nansum(inputs["spans"])
    for first, second in itertools.pairwise(order):
        if low[second] < high[first] - slack:
            other = "the haunch at the span's other end" if names[first] == names[second] else names[first]
            yield Fault(names[second], f"it overlaps {other}", "Shorten one of them.")
