"""The inputs that both beam models share. `part` is the model's word: span or segment."""

from sweep.description import (
    ANGLE,
    FORCE,
    LENGTH,
    MOMENT,
    TEMPERATURE,
    Count,
    Field,
    Label,
    ListOf,
    Points,
    Real,
    Record,
    Tagged,
    Word,
)

BENDING_STIFFNESS = FORCE * LENGTH**2
INTENSITY = FORCE / LENGTH
MOST_PARTS = 2000
MOST_PARTS_UNDER_TRAFFIC = 50
DIRECTIONS = {"forward": [1.0], "backward": [-1.0], "both": [1.0, -1.0]}

_TRAIN: dict[str, Field] = {
    "axles": ListOf(
        "The weight of each axle, from the first.",
        Real("A weight.", FORCE, at_least=0),
        at_least=1,
        at_most=200,
        lone=True,
    ),
    "spacings": ListOf(
        "The distance from each axle to the next.",
        Real("A distance.", LENGTH, above=0),
        default=[],
        lone=True,
    ),
}


def stretch_fields(part: str) -> dict[str, Field]:
    return {
        "from": Real(
            f"Where it starts; by default at the start of the {part} or beam.", LENGTH, default=None
        ),
        "to": Real(f"Where it ends; by default at the end of the {part} or beam.", LENGTH, default=None),
        part: Count(f"Measure from the start of this {part}, counted from 1.", at_least=1, default=None),
    }


def _load(part: str) -> Tagged:
    stretch = stretch_fields(part)
    point = {"at": Real("Its position.", LENGTH), part: stretch[part]}
    support = {"support": Count("The support's number, from 0.")}
    intensity = Real("Downward, per length.", INTENSITY)
    kinds: dict[str, tuple[str, dict[str, Field]]] = {
        "force": ("A point force.", {"value": Real("Downward.", FORCE), **point}),
        "couple": ("A point couple.", {"value": Real("Clockwise.", MOMENT), **point}),
        "uniform": ("A uniform load.", {"value": intensity, **stretch}),
        "linear": (
            "A load that varies linearly.",
            {"values": ListOf("At its start and at its end.", intensity, at_least=2, at_most=2), **stretch},
        ),
        "temperature": (
            "A temperature that varies linearly through the depth.",
            {
                "difference": Real("How much warmer the bottom is than the top.", TEMPERATURE),
                "depth": Real("Of the section, taken as constant along the stretch.", LENGTH, above=0),
                "expansion": Real("The coefficient of thermal expansion.", TEMPERATURE**-1),
                **stretch,
            },
        ),
        "settlement": ("A support sinks.", {"value": Real("Downward.", LENGTH), **support}),
        "rotation": (
            "A clamp, or the foot of a rotational spring, turns.",
            {"value": Real("Clockwise.", ANGLE), **support},
        ),
        "train": (
            "A train that stands still. An axle beyond the beam is left out.",
            {
                "at": Real("The position of the first axle.", LENGTH),
                **_TRAIN,
                "direction": Word("Forward heads to the right.", ("forward", "backward"), default="forward"),
            },
        ),
    }
    name = {"name": Label("For messages and for paths such as `loads.truck.value`.", default=None)}
    return Tagged(
        "A load.", "type", {kind: Record(meaning, fields | name) for kind, (meaning, fields) in kinds.items()}
    )


def shared_fields(part: str, divisions: int, pattern: Field) -> dict[str, Field]:
    direction = Word("Forward heads to the right.", tuple(DIRECTIONS), default="both")
    return {
        "loads": ListOf("The permanent loads.", _load(part), default=[], at_most=2 * MOST_PARTS),
        "train": Record("Axles that cross the beam.", {**_TRAIN, "direction": direction}, default=None),
        "lane": Real(
            "A uniform load on just the parts where it does harm.", INTENSITY, at_least=0, default=None
        ),
        "pattern": pattern,
        "x": Points("The sections to tabulate; by default the `divisions`.", LENGTH, default=None),
        "z": Points(
            "The positions of the unit force of `influence`; by default the `divisions`.",
            LENGTH,
            default=None,
        ),
        "divisions": Count(
            f"Equal parts of each {part}, for `x` and `z`.", at_least=1, at_most=1000, default=divisions
        ),
    }
