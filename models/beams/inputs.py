"""From a study's loads and traffic to numbers, and the faults that they can have."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from sweep.description import Fault, Inputs, Request
from sweep.models.beams.fields import DIRECTIONS, MOST_PARTS_UNDER_TRAFFIC
from sweep.models.beams.mechanics.layout import SLACK
from sweep.models.beams.mechanics.loads import Loads, Traffic, reals, side_by_side
from sweep.models.beams.mechanics.stations import pick
from sweep.xla.tracing import is_constant

MOST_AXLE_STOPS = 500_000  # The work of one envelope grows as the pieces times the square of the axles.
MOST_ORDINATES = 2_000_000
TRAFFIC_INPUTS = ("train", "lane", "pattern")
_FEW_ROWS = 32


class Placement(NamedTuple):
    """A position that must lie from `low` to `high`, which are the ends of `within`."""

    place: str
    value: Any
    low: Any
    high: Any
    within: str


class Ruler(NamedTuple):
    """Where a study's positions are measured from. `stations` are 0 and the running sums of `lengths`."""

    part: str
    lengths: Sequence[Any]
    stations: Any
    start: Any
    end: Any

    def placements(self, place: str, item: Mapping[str, Any]) -> Iterator[Placement]:
        """Of the `at`, `from` and `to` of an item."""
        number = item.get(self.part)
        low, high, within = self.start, self.end, "the beam"
        if number:
            low, high, within = 0.0, self.lengths[number - 1], f"{self.part} {number}"
        for key in ("at", "from", "to"):
            if item.get(key) is not None:
                yield Placement(f"{place}.{key}", item[key], low, high, within)
        if item.get("from") is not None and item.get("to") is not None:
            yield Placement(
                f"{place}.to", item["to"], item["from"], high, f"the part of {within} after `from`"
            )

    def rows(
        self, items: Sequence[Mapping[str, Any]], keys: Sequence[str], values: Sequence[Sequence[Any]]
    ) -> Any:
        """For each item, the positions under `keys` along the whole beam, then its `values`."""
        marks = [[self._mark(item, key) for item in items] for key in keys]
        if isinstance(self.stations, list) and len(items) <= _FEW_ROWS:
            anchors = [*self.stations, self.start, self.end]
            # A station stays the very same object, which tells a whole span from part of one.
            places = [[anchors[i] if by is None else anchors[i] + by for i, by in column] for column in marks]
            return [(*at, *rest) for *at, rest in zip(*places, values, strict=True)]
        if not items:
            return []
        table = side_by_side(reals(self.stations)[None], reals([[self.start, self.end]]))[0]
        at = [
            pick(table, [i for i, _ in column]) + reals([0.0 if by is None else by for _, by in column])
            for column in marks
        ]
        return side_by_side(*at, reals(list(values)))

    def _mark(self, item: Mapping[str, Any], key: str) -> tuple[int, Any]:
        """The index of a station (-2 and -1 are the beam's ends), and the distance from it, if any."""
        number = item.get(self.part)
        if item[key] is not None:
            return (number or 1) - 1, item[key]
        return (number + 1 if number else 0) - (2 if key == "from" else 1), None


def path(key: str, index: int, item: Mapping[str, Any]) -> str:
    return f"{key}.{item.get('name') or index}"


def shared_placements(inputs: Inputs, ruler: Ruler) -> Iterator[Placement]:
    for index, load in enumerate(inputs["loads"]):
        if load["type"] != "train":
            yield from ruler.placements(path("loads", index, load), load)
    for key in ("x", "z"):
        for value in inputs[key] or ():
            yield Placement(key, value, ruler.start, ruler.end, "the beam")


def all_placed(placements: Iterable[Placement], ruler: Ruler) -> Any:
    """Whether the placements that vary hold in this case. The others were checked beforehand."""
    varying = [placement[1:4] for placement in placements if not is_constant(placement[1:4])]
    if not varying:
        return np.True_
    value, low, high = (reals(list(column)) for column in zip(*varying, strict=True))
    slack = SLACK * (ruler.end - ruler.start)
    return ((value >= low - slack) & (value <= high + slack)).all()


def placement_faults(placements: Iterable[Placement], ruler: Ruler) -> Iterator[Fault]:
    slack = SLACK * np.nansum([*ruler.lengths, -ruler.start])
    faulted = set()
    for place, value, low, high, within in placements:
        if (value < low - slack or value > high + slack) and place not in faulted:
            faulted.add(place)
            extent = " to ".join(
                "a position that varies" if np.isnan(end) else f"{end:.12g}" for end in (low, high)
            )
            yield Fault(
                place,
                f"{value:.12g} is off {within}, which runs from {extent}",
                "Move it within those limits.",
            )


def numbering_faults(key: str, items: Sequence[Mapping[str, Any]], part: str, count: int) -> Iterator[Fault]:
    for index, item in enumerate(items):
        if (item.get(part) or 0) > count:
            place = f"{path(key, index, item)}.{part}"
            yield Fault(place, f"there is no {part} {item[part]}", f"Count the {part}s from 1 to {count}.")


def load_faults(inputs: Inputs, holds: Sequence[tuple[Any, Any]]) -> Iterator[Fault]:
    """`holds` gives the vertical and the rotational stiffness of each support."""
    trains = [("train", inputs["train"])] if inputs["train"] else []
    for index, load in enumerate(inputs["loads"]):
        place = path("loads", index, load)
        if load["type"] == "train":
            trains.append((place, load))
        elif "support" in load and load["support"] >= len(holds):
            remedy = (
                f"Count the supports from 0 to {len(holds) - 1}."
                if holds
                else "Add a support, or remove this load."
            )
            yield Fault(f"{place}.support", f"there is no support {load['support']}", remedy)
        elif "support" in load and holds[load["support"]][load["type"] == "rotation"] == 0:
            cause = f"support {load['support']} is free that way, so its {load['type']} does nothing"
            yield Fault(f"{place}.support", cause, "Restrain that support, or choose another.")
    for place, train in trains:
        if len(train["spacings"]) != (gaps := len(train["axles"]) - 1):
            cause = f"{gaps + 1} axles have {gaps} gaps, not {len(train['spacings'])}"
            yield Fault(f"{place}.spacings", cause, "Give the distance from each axle to the next.")


def request_faults(inputs: Inputs, request: Request, parts: int, features: int) -> Iterator[Fault]:
    """`features` counts the spans, or the segments, supports and hinges."""
    traffic = [key for key in TRAFFIC_INPUTS if inputs[key] is not None]
    if request.wants("envelope") and not traffic:
        yield Fault(
            "train", "the table `envelope` needs a load that moves", "Give `train`, `lane` or `pattern`."
        )
    if traffic and features > MOST_PARTS_UNDER_TRAFFIC:
        cause = (
            f"moving loads are limited to {MOST_PARTS_UNDER_TRAFFIC} spans, or segments, supports and hinges"
        )
        remedy = "Model a shorter stretch, or sweep the position of a load of type `train`."
        yield Fault(traffic[0], f"{cause}, and this beam has {features}", remedy)
    elif inputs["train"] and (features + 2) * len(inputs["train"]["axles"]) ** 2 > MOST_AXLE_STOPS:
        cause = f"this beam can take {int((MOST_AXLE_STOPS / (features + 2)) ** 0.5)} axles at most"
        yield Fault("train.axles", cause, "Model a shorter stretch, or merge distant axles into `lane`.")
    sections, positions = (len(inputs[key] or range(parts * inputs["divisions"] + 1)) for key in ("x", "z"))
    if request.wants("influence") and sections * max(positions, features) > MOST_ORDINATES:
        cause = f"{sections} influence lines have over {MOST_ORDINATES:,} ordinates in all"
        yield Fault("x", cause, "List fewer sections in `x`, or fewer positions in `z`.")


def read_loads(loads: Sequence[Mapping[str, Any]], ruler: Ruler, support_count: int) -> Loads:
    def of(*kinds: str) -> list[Mapping[str, Any]]:
        return [load for load in loads if load["type"] in kinds]

    def movements(kind: str) -> list[Any]:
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


def _offsets(train: Mapping[str, Any]) -> list[Any]:
    return [0.0, *itertools.accumulate(train["spacings"])]


def _standing_axles(train: Mapping[str, Any], ruler: Ruler) -> Iterator[dict[str, Any]]:
    slack = SLACK * (ruler.end - ruler.start)
    for weight, offset in zip(train["axles"], _offsets(train), strict=True):
        at = train["at"] - DIRECTIONS[train["direction"]][0] * offset
        on_beam = (at >= ruler.start - slack) & (at <= ruler.end + slack)
        yield {"at": jnp.where(on_beam, at, ruler.start), "value": weight * on_beam}


def read_traffic(inputs: Inputs, pattern: Sequence[Any] | None) -> Traffic | None:
    """`pattern` has an intensity for each bay."""
    if all(inputs[key] is None for key in TRAFFIC_INPUTS):
        return None
    traffic = Traffic(lane=inputs["lane"], pattern=None if pattern is None else jnp.asarray(reals(pattern)))
    if train := inputs["train"]:
        values = (train["axles"], _offsets(train), DIRECTIONS[train["direction"]])
        axles, offsets, directions = (jnp.asarray(reals(column)) for column in values)
        return traffic._replace(axles=axles, offsets=offsets, directions=directions)
    return traffic
