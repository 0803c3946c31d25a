"""Faults of `winkler.beam` that show without solving. A number that varies is NaN here."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from sweep.description import Fault, Inputs, Request
from sweep.models.beams import checks as shared
from sweep.models.beams.inputs import Ruler, traffic_keys
from sweep.models.beams.mechanics.layout import SAME_PLACE
from sweep.models.winkler.inputs import ruler_of, support_rows
from sweep.numerics.types import Scalar

MOST_TENSIONLESS_FEATURES = 200


def placements(inputs: Inputs, ruler: Ruler) -> Iterator[shared.Placement]:
    return shared.placements(inputs, ruler, "supports", "hinges")


def check(inputs: Inputs, request: Request) -> Iterator[Fault]:
    ruler = ruler_of(inputs)
    count, supports = len(ruler.lengths), support_rows(inputs, ruler)
    features = count + len(inputs["supports"]) + len(inputs["hinges"])
    miscounts = list(shared.numbering_faults("loads", inputs["loads"], "segment", count))
    yield from miscounts or shared.placement_faults(placements(inputs, ruler), ruler)
    yield from shared.load_faults(inputs, [support[1:] for support in supports])
    yield from shared.group_faults(inputs)
    yield from _joint_faults(inputs, ruler, supports)
    if inputs["tensionless"]:
        yield from _tensionless_faults(inputs, request, features + len(inputs["loads"]))
    else:
        yield from shared.request_faults(inputs, request, count, features)


def _joint_faults(inputs: Inputs, ruler: Ruler, supports: list[Sequence[Scalar]]) -> Iterator[Fault]:
    near = SAME_PLACE * np.nansum(np.array(ruler.lengths))
    for index, hinge in enumerate(inputs["hinges"]):
        if abs(hinge["at"]) <= near or abs(hinge["at"] - ruler.end) <= near:
            cause = "a hinge at an end of the beam joins nothing"
            yield Fault(f"hinges.{index}.at", cause, "Use `ends` to pin that end.")
    for way in (1, 2):
        rigid = sorted(row[0] for row in supports if row[way] == math.inf and not math.isnan(row[0]))
        for at in {a for a, b in itertools.pairwise(rigid) if b - a <= near}:
            cause = f"two supports at {at:g} are both rigid, so how they share the load is unknown"
            remedy = "Keep one; remember that an end that is not free is a support too."
            yield Fault("supports", cause, remedy)


def _tensionless_faults(inputs: Inputs, request: Request, features: int) -> Iterator[Fault]:
    superposed = [f"`{key}`" for key in traffic_keys(inputs)]
    superposed += [f"the table `{table}`" for table in ("influence", "envelope") if request.wants(table)]
    if superposed:
        cause = f"{superposed[0]} rests on superposition, which does not hold once the beam can lift off"
        remedy = 'Solve each position: put { type = "train", at = "=p", ... } in `loads` and sweep `p`.'
        yield Fault("tensionless", cause, remedy)
    if features > MOST_TENSIONLESS_FEATURES:
        cause = f"segments, supports, hinges and loads are limited to {MOST_TENSIONLESS_FEATURES} in all"
        yield Fault("tensionless", cause, "Model a shorter stretch, or merge some of them.")
