"""The inputs that both beam models share, and the step from them to numbers.

`part` is a model's word for the parts of its beam: span or segment.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from sweep.description import ANGLE, FORCE, LENGTH, MOMENT, TEMPERATURE, Inputs, Request
from sweep.description.fields import Count, Field, Label, ListOf, Points, Real, Record, Tagged, Word
from sweep.description.own_words import OwnWords
from sweep.models.beams.mechanics.layout import SLACK
from sweep.models.beams.mechanics.loads import Loads, NumberRows, Traffic, Train, reals, side_by_side
from sweep.models.beams.mechanics.stations import Row, entries, pick
from sweep.models.beams.mechanics.vehicles import Trains
from sweep.models.combinations.codes import Factors
from sweep.models.combinations.inputs import COMBINATIONS, GROUP, factored
from sweep.numerics.types import Scalar
from sweep.xla.unrolled import Unrolled

BENDING_STIFFNESS = FORCE * LENGTH**2
INTENSITY = FORCE / LENGTH
MOST_PARTS = 2000
DIRECTIONS = {"forward": [1.0], "backward": [-1.0], "both": [1.0, -1.0]}
TRAFFIC_INPUTS = ("train", "lane", "pattern", "vehicle")
TRAFFIC = "traffic"  # The group of the moving loads.
_SIZES = ("value", "values", "difference", "axles")  # The keys of a load that its factor multiplies.
_FEW_ROWS = 32
MOST_VEHICLES = 12


class VehicleNames(OwnWords):
    """First the trains: by their places in `vehicle`, or by a `name` that is not taken."""

    def given(self, inputs: Inputs) -> list[str]:
        words = list(self)
        for place, item in enumerate(inputs["vehicle"] or ()):
            if is_train(item) and (name := item["name"]) and name != words[place]:
                words[place] = f"{words[place]} ({name})" if name in (*self, *words) else name
        return words


TRAIN_NAMES = VehicleNames(f"train {number + 1}" for number in range(MOST_VEHICLES))

_WEIGHT, _GAP = Real("A weight.", FORCE, at_least=0), Real("A distance.", LENGTH, above=0)
_TRAIN: dict[str, Field] = {
    "axles": ListOf("The weight of each axle, from the first.", _WEIGHT, at_least=1, at_most=200, lone=True),
    "spacings": ListOf("The distance from each axle to the next.", _GAP, default=[], lone=True),
}
_MOVING = {**_TRAIN, "direction": Word("Forward heads to the right.", tuple(DIRECTIONS), default="both")}
LISTED_TRAIN = Record(
    "A train.",
    {
        **_MOVING,
        "lane": Real(
            "A uniform load that comes with it, where it does harm.", INTENSITY, at_least=0, default=None
        ),
        "name": Label("For the tables, the report and paths such as `vehicle.crane.axles`.", default=None),
    },
)
_TRAINS = ListOf(
    "Several trains, of which the worst counts.",
    LISTED_TRAIN,
    at_least=1,
    at_most=MOST_VEHICLES,
    lone=True,
    default=None,
    added_later=True,
)


def stretch_fields(part: str) -> dict[str, Field]:
    whole = f"of the {part} or beam"
    return {
        "from": Real(f"Where it starts; by default at the start {whole}.", LENGTH, default=None),
        "to": Real(f"Where it ends; by default at the end {whole}.", LENGTH, default=None),
        part: Count(f"Measure from the start of this {part}, counted from 1.", at_least=1, default=None),
    }


def _load(part: str) -> Tagged:
    stretch = stretch_fields(part)
    point = {"at": Real("Its position.", LENGTH), part: stretch[part]}
    support = {"support": Count("The support's number, from 0.")}
    intensity = Real("Downward, per length.", INTENSITY)
    varying = ListOf("At its start and at its end.", intensity, at_least=2, at_most=2)
    heat = {
        "difference": Real("How much warmer the bottom is than the top.", TEMPERATURE),
        "depth": Real("Of the section, taken as constant along the stretch.", LENGTH, above=0),
        "expansion": Real("The coefficient of thermal expansion.", TEMPERATURE**-1),
    }
    turn = Real("The clockwise rotation.", ANGLE)
    direction = Word("Forward heads to the right.", ("forward", "backward"), default="forward")
    train = {"at": Real("The position of the first axle.", LENGTH), **_TRAIN, "direction": direction}
    kinds: dict[str, tuple[str, dict[str, Field]]] = {
        "force": ("A point force.", {"value": Real("The downward force.", FORCE), **point}),
        "couple": ("A point couple.", {"value": Real("The clockwise couple.", MOMENT), **point}),
        "uniform": ("A uniform load.", {"value": intensity, **stretch}),
        "linear": ("A load that varies linearly.", {"values": varying, **stretch}),
        "temperature": ("A temperature that varies linearly through the depth.", {**heat, **stretch}),
        "settlement": ("A support sinks.", {"value": Real("How far it sinks.", LENGTH), **support}),
        "rotation": ("A clamp, or the foot of a rotational spring, turns.", {"value": turn, **support}),
        "train": ("A train that stands still. An axle beyond the beam is left out.", train),
    }
    name = {"name": Label("For messages and for paths such as `loads.truck.value`.", default=None)}
    records = {kind: Record(meaning, fields | name | GROUP) for kind, (meaning, fields) in kinds.items()}
    return Tagged("A load.", "type", records)


def fields(part: str, divisions: int, pattern: Field) -> dict[str, Field]:
    lane = "A uniform load on just the parts where it does harm."
    parts, by_default = f"Equal parts of each {part}, for `x` and `z`.", "by default the `divisions`."
    return {
        "loads": ListOf("The permanent loads.", _load(part), default=[], at_most=2 * MOST_PARTS),
        "train": Record("Axles that cross the beam.", _MOVING, default=None),
        "vehicle": _TRAINS,
        "lane": Real(lane, INTENSITY, at_least=0, default=None),
        "pattern": pattern,
        "combinations": COMBINATIONS,
        "x": Points(f"The sections to tabulate; {by_default}", LENGTH, default=None),
        "z": Points(f"The positions of the unit force of `influence`; {by_default}", LENGTH, default=None),
        "divisions": Count(parts, at_least=1, at_most=1000, default=divisions),
    }


def end_pairs(kinds: Sequence[str]) -> list[str]:
    return [f"{left}-{right}" for left in kinds for right in kinds]


class Ruler(NamedTuple):
    """Where a study's positions are measured from. `stations` are 0 and the running sums of `lengths`."""

    part: str
    lengths: Sequence[Scalar]
    stations: Row
    start: Scalar
    end: Scalar

    def rows(self, items: Sequence[Inputs], keys: Sequence[str], values: list[list[Scalar]]) -> NumberRows:
        """For each item, the positions under `keys` along the whole beam, then its `values`."""
        marks = [[self._mark(item, key) for item in items] for key in keys]
        if isinstance(self.stations, Unrolled) and len(items) <= _FEW_ROWS:
            anchors = [*self.stations.entries, self.start, self.end]
            # A station stays the very same object, which tells a whole span from part of one.
            places = [[anchors[i] if by is None else anchors[i] + by for i, by in column] for column in marks]
            return [(*at, *rest) for *at, rest in zip(*places, values, strict=True)]
        if not items:
            return []
        table = side_by_side(reals(entries(self.stations))[None], reals([[self.start, self.end]]))[0]
        at = [
            pick(table, [i for i, _ in column]) + reals([0.0 if by is None else by for _, by in column])
            for column in marks
        ]
        return side_by_side(*at, reals(values))

    def _mark(self, item: Inputs, key: str) -> tuple[int, Scalar | None]:
        """The index of a station (-2 and -1 are the beam's ends), and the distance from it, if any."""
        number = item.get(self.part)
        if item[key] is not None:
            return (number or 1) - 1, item[key]
        return (number + 1 if number else 0) - (2 if key == "from" else 1), None


def read_loads(
    loads: Sequence[Inputs], ruler: Ruler, support_count: int, factors: Factors | None = None
) -> Loads:
    loads = factored(loads, _SIZES, factors)

    def of(*kinds: str) -> list[Inputs]:
        return [load for load in loads if load["type"] in kinds]

    def movements(kind: str) -> Sequence[Scalar]:
        moved = [0.0] * support_count if of(kind) else []
        for load in of(kind):
            moved[load["support"]] += load["value"]
        return moved

    forces = [*of("force"), *(axle for train in of("train") for axle in _standing_axles(train, ruler))]
    spread, heated = of("uniform", "linear"), of("temperature")
    intensities = [load.get("values") or [load["value"]] * 2 for load in spread]
    curvatures = [[load["expansion"] * load["difference"] / load["depth"]] for load in heated]
    return Loads(
        ruler.rows(forces, ["at"], [[force["value"]] for force in forces]),
        ruler.rows(of("couple"), ["at"], [[couple["value"]] for couple in of("couple")]),
        ruler.rows(spread, ["from", "to"], intensities),
        ruler.rows(heated, ["from", "to"], curvatures),
        movements("settlement"),
        movements("rotation"),
    )


def _offsets(train: Inputs) -> list[Scalar]:
    return [0.0, *itertools.accumulate(train["spacings"])]


def _standing_axles(train: Inputs, ruler: Ruler) -> Iterator[dict[str, Scalar]]:
    slack = SLACK * (ruler.end - ruler.start)
    for weight, offset in zip(train["axles"], _offsets(train), strict=True):
        at = train["at"] - DIRECTIONS[train["direction"]][0] * offset
        on_beam = (at >= ruler.start - slack) & (at <= ruler.end + slack)
        yield {"at": jnp.where(on_beam, at, ruler.start), "value": weight * on_beam}


def traffic_keys(inputs: Inputs) -> list[str]:
    """The moving loads that the study has."""
    return [key for key in TRAFFIC_INPUTS if inputs[key] is not None]


def padded_train(nominal: Inputs, _: Request) -> Inputs:
    """With weightless axles up to 4 or 8, so that short trains share a program. More would be slow."""
    train = nominal["train"]
    if not train or len(train["axles"]) > 8 or np.isnan([*train["axles"], *train["spacings"]]).any():
        return {}
    more = [0.0] * (-len(train["axles"]) % 4)
    return {"train": train | {key: train[key] + more for key in ("axles", "spacings")}}


def read_traffic(inputs: Inputs, pattern: Sequence[Scalar] | None, factors: Factors | None) -> Traffic | None:
    """`pattern` has an intensity for each bay."""
    if not traffic_keys(inputs):
        return None
    if train := inputs["train"]:
        values = (train["axles"], _offsets(train), DIRECTIONS[train["direction"]])
        train = Train(*(jnp.asarray(reals(column)) for column in values))
    bays = None if pattern is None else jnp.asarray(reals(pattern))
    return Traffic(
        train, inputs["lane"], bays, None if factors is None else factors[TRAFFIC], listed_trains(inputs)
    )


def is_train(vehicle: Inputs | str) -> bool:
    """Whether an item of `vehicle` is the user's own, and not a code's."""
    return not isinstance(vehicle, str) and "axles" in vehicle


def listed_trains(inputs: Inputs) -> tuple[Trains, ...]:
    """Those of `vehicle` as one, if there are any. The shorter are filled up with weightless axles."""
    listed = {place: item for place, item in enumerate(inputs["vehicle"] or ()) if is_train(item)}
    if not listed:
        return ()
    most = max(len(train["axles"]) for train in listed.values())

    def filled(train: Inputs) -> tuple[Sequence[Scalar], ...]:
        more, offsets = most - len(train["axles"]), _offsets(train)
        return (
            train["axles"] + [0.0] * more,
            offsets + offsets[-1:] * more,
            (DIRECTIONS[train["direction"]] * 2)[:2],
        )

    trains = Train(
        *(jnp.asarray(reals(column)) for column in zip(*map(filled, listed.values()), strict=True))
    )
    lanes = [train["lane"] for train in listed.values()]
    loaded = any(lane is not None for lane in lanes)
    spread = reals([0.0 if lane is None else lane for lane in lanes]) if loaded else None
    return (Trains(trains, spread, np.array(list(listed))),)
