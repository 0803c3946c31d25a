"""What a report is made of. All text here is plain; the page escapes it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from sweep.description import Listing, Sketch

_LONGEST_TEXT = 600


class Notice(NamedTuple):
    """What the reader must not miss."""

    text: str


class Figure(NamedTuple):
    data: list[dict[str, Any]]
    layout: dict[str, Any]
    narrow: bool = False  # Two fit side by side.
    is_key: bool = False  # It is never folded away.


Block = str | Notice | Listing | Figure


class Chapter(NamedTuple):
    title: str
    blocks: list[Block]
    folds: bool = True  # Its long parts may fold away.


def figure_of(sketch: Sketch, narrow: bool = False) -> Figure:
    return Figure(**sketch.figure(), narrow=narrow, is_key=sketch.is_key)


def prose(text: str) -> str:
    """A model's own words, which mark names for Markdown."""
    return text.replace("`", "")


def shown(value: object, longest: int = _LONGEST_TEXT) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:z.0f}" if 1e6 <= abs(value) < 1e7 else f"{value:z.6g}"
    text = str(value)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def assigned(values: Mapping[str, object], units: Mapping[str, str | None]) -> str:
    """As in `R = 784000 kN*cm/rad, ends = fixed-free`."""
    ends = {name: "" if isinstance(value, str) else units.get(name) or "" for name, value in values.items()}
    return ", ".join(f"{name} = {shown(value, 40)} {ends[name]}".strip() for name, value in values.items())
