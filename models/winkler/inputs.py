"""From the inputs of `winkler.beam` to numbers, and the faults that they can have."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sweep.description import Fault, Inputs, Request
from sweep.models.beams import inputs as reading
from sweep.models.beams.inputs import TRAFFIC_INPUTS, Placement, Ruler
from sweep.models.beams.mechanics.layout import SAME_PLACE
from sweep.models.beams.mechanics.stations import running_sum
from sweep.models.winkler.kernels import all_supports, vesic_bedding

MOST_TENSIONLESS_FEATURES = 200


def bedding(segment: Mapping[str, Any]) -> Any:
    if "k" in segment:
        return segment["k"]
    if "subgrade_modulus" in segment:
        return segment["subgrade_modulus"] * segment["width"]
    return vesic_bedding(*(segment[key] for key in ("soil_modulus", "poisson", "width", "EI")))


def ruler_of(inputs: Inputs) -> Ruler:
    lengths = [segment["length"] for segment in inputs["segments"]]
    stations = running_sum(lengths)
    return Ruler("segment", lengths, stations, 0.0, stations[-1])


def support_rows(inputs: Inputs, ruler: Ruler) -> list[Any]:
    listed = [(item["at"], item["vertical"], item["rotational"]) for item in inputs["supports"]]
    return all_supports(ruler.end, inputs["ends"].split("-"), listed)


def placements(inputs: Inputs, ruler: Ruler) -> Iterator[Placement]:
    yield from reading.shared_placements(inputs, ruler)
    for key in ("supports", "hinges"):
        for index, item in enumerate(inputs[key]):
            yield from ruler.placements(f"{key}.{index}", item)


def check(inputs: Inputs, request: Request) -> Iterator[Fault]:
    ruler = ruler_of(inputs)
    count, supports = len(ruler.lengths), support_rows(inputs, ruler)
    features = count + len(inputs["supports"]) + len(inputs["hinges"])
    miscounts = list(reading.numbering_faults("loads", inputs["loads"], "segment", count))
    yield from miscounts or reading.placement_faults(placements(inputs, ruler), ruler)
    yield from reading.load_faults(inputs, [support[1:] for support in supports])
    yield from _joint_faults(inputs, ruler, supports)
    if inputs["tensionless"]:
        yield from _tensionless_faults(inputs, request, features + len(inputs["loads"]))
    else:
        yield from reading.request_faults(inputs, request, count, features)


def _joint_faults(inputs: Inputs, ruler: Ruler, supports: list[Any]) -> Iterator[Fault]:
    near = SAME_PLACE * np.nansum(ruler.lengths)
    for index, hinge in enumerate(inputs["hinges"]):
        if abs(hinge["at"]) <= near or abs(hinge["at"] - ruler.end) <= near:
            yield Fault(
                f"hinges.{index}.at",
                "a hinge at an end of the beam joins nothing",
                "Use `ends` to pin that end.",
            )
    for way in (1, 2):
        rigid = sorted(
            support[0] for support in supports if support[way] == math.inf and not math.isnan(support[0])
        )
        for at in {a for a, b in itertools.pairwise(rigid) if b - a <= near}:
            cause = f"two supports at {at:g} are both rigid, so how they share the load is unknown"
            yield Fault(
                "supports", cause, "Keep one; remember that an end that is not free is a support too."
            )


def _tensionless_faults(inputs: Inputs, request: Request, features: int) -> Iterator[Fault]:
    superposed = [f"`{key}`" for key in TRAFFIC_INPUTS if inputs[key] is not None]
    superposed += [f"the table `{table}`" for table in ("influence", "envelope") if request.wants(table)]
    if superposed:
        cause = f"{superposed[0]} rests on superposition, which does not hold once the beam can lift off"
        remedy = 'Solve each position: put { type = "train", at = "=p", ... } in `loads` and sweep `p`.'
        yield Fault("tensionless", cause, remedy)
    if features > MOST_TENSIONLESS_FEATURES:
        cause = f"segments, supports, hinges and loads are limited to {MOST_TENSIONLESS_FEATURES} in all"
        yield Fault("tensionless", cause, "Model a shorter stretch, or merge some of them.")
