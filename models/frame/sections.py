"""A doubly symmetric I section from its plates."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from sweep.description import LENGTH, Fault, Real, Record

I_SECTION = Record(
    "A doubly symmetric I section, without fillets, bent about its strong axis.",
    {
        "depth": Real("Overall depth.", LENGTH, above=0),
        "width": Real("Width of a flange.", LENGTH, above=0),
        "flange": Real("Thickness of a flange.", LENGTH, above=0),
        "web": Real("Thickness of the web.", LENGTH, above=0),
    },
)


class Section(NamedTuple):
    A: Any
    I: Any


def i_section(depth: Any, width: Any, flange: Any, web: Any) -> Section:
    clear = depth - 2 * flange
    return Section(2 * width * flange + clear * web, (width * depth**3 - (width - web) * clear**3) / 12)


def is_i_section(depth: Any, width: Any, flange: Any, web: Any) -> Any:
    """Whether plates of these sizes make an I."""
    return (flange > 0) & (web > 0) & (depth > 2 * flange) & (width >= web)


def check_i_section(place: str, section: Mapping[str, float]) -> Iterator[Fault]:
    if section["depth"] <= 2 * section["flange"]:
        yield Fault(f"{place}.flange", "the two flanges fill the depth", "Make them thinner.")
    if section["width"] < section["web"]:
        yield Fault(f"{place}.web", "the web is thicker than the flanges are wide", "Make it thinner.")
