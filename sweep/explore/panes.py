"""The four things that the page asks for, each as HTML and figures. It sends its whole state each time."""

import functools
from collections.abc import Callable, Iterable
from typing import TypedDict

from sweep.errors import StudyError
from sweep.explore import results
from sweep.explore.chart import chart
from sweep.explore.controls import Number, Setting
from sweep.explore.design import Design, Measure
from sweep.explore.elasticities import ranking
from sweep.explore.explored import Explored
from sweep.explore.optimum import optimised
from sweep.report.blocks import Block, Figure, Notice, prose
from sweep.report.folding import Fold
from sweep.report.page import as_html


class State(TypedDict):
    """`version` counts the readings of the file."""

    version: int
    settings: dict[str, Setting]


class Asked(State):
    """`result` and `inputs` are those of the chart."""

    pinned: State | None
    result: str | None
    inputs: list[str]


Pane = dict[str, object]
Versions = Callable[[int], Explored]


@functools.lru_cache(maxsize=16)
def _design(explored: Explored, settings: tuple[tuple[str, Setting], ...]) -> Design:
    return Design(explored, dict(settings))


def design_of(explored: Explored, settings: dict[str, Setting]) -> Design:
    return _design(explored, tuple((key, settings.get(key, start)) for key, start in explored.start.items()))


def _designs(versions: Versions, asked: Asked) -> tuple[Design, Design | None]:
    now, pinned = design_of(versions(asked["version"]), asked["settings"]), asked["pinned"]
    return now, design_of(versions(pinned["version"]), pinned["settings"]) if pinned else None


def pane_of(blocks: Iterable[Block | Fold], **more: object) -> Pane:
    blocks = list(blocks)
    figures = [{"data": each.data, "layout": each.layout} for each in blocks if isinstance(each, Figure)]
    return {
        "html": "".join(as_html(each) for each in blocks if not isinstance(each, Figure)),
        "figures": figures,
    } | more


def refused(error: StudyError) -> list[Block]:
    return [Notice(prose(line)) for line in str(error).splitlines()]


def _measure(design: Design, asked: Asked) -> Measure | None:
    charted = design.charted
    return next((each for each in charted if each.name == asked["result"]), next(iter(charted), None))


def design_pane(versions: Versions, asked: Asked) -> Pane:
    design, pinned = _designs(versions, asked)
    controls = design.explored.controls
    typed = {key: text for key, text in design.settings.items() if isinstance(text, str)}
    return pane_of(
        [*results.results(design, pinned), *results.figures(design, pinned)],
        results=[{"label": results.title_of(design, each), "value": each.name} for each in design.charted],
        numbers={
            k: min(c.number(text), 1e308) for k, text in typed.items() if isinstance(c := controls[k], Number)
        },
    )


def chart_pane(versions: Versions, asked: Asked) -> Pane:
    design, pinned = _designs(versions, asked)
    measure = _measure(design, asked)
    return pane_of(chart(design, pinned, measure, asked["inputs"]) if measure and asked["inputs"] else [])


def ranking_pane(versions: Versions, asked: Asked) -> Pane:
    design = design_of(versions(asked["version"]), asked["settings"])
    return pane_of(ranking(design, measure) if (measure := _measure(design, asked)) else [])


def optimum_pane(versions: Versions, asked: Asked) -> Pane:
    found, blocks = optimised(versions(asked["version"]), asked["settings"])
    return pane_of(blocks, settings=found)


def download_pane(versions: Versions, asked: Asked) -> Pane:
    explored = versions(asked["version"])
    return pane_of(
        [], content=explored.as_toml(asked["settings"]), filename=f"{explored.study.source.name}_design.toml"
    )


PANES = {
    "design": design_pane,
    "chart": chart_pane,
    "ranking": ranking_pane,
    "optimum": optimum_pane,
    "download": download_pane,
}
