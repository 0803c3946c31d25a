"""Figures of a run's report, laid out in a browser's page."""

import json
import re
from typing import TYPE_CHECKING, NamedTuple

from plotly.offline import get_plotlyjs

from sweep import Result

if TYPE_CHECKING:
    from playwright.sync_api import Page

_DRAW = """async figures => {
  for (const { data, layout } of figures) {
    const place = document.body.appendChild(document.createElement("div"));
    await Plotly.newPlot(place, data, layout, { displayModeBar: false });
  }
}"""


class View(NamedTuple):
    """Which figures a picture holds."""

    rows: list[str]  # From the top. Each is a pattern for a figure's title, or two joined by " & ".
    case: int | None = None  # The case to draw; by default the governing one.
    height: int = 640  # The most that a row may take.
    width: int = 900


def draw(page: "Page", run: Result, view: View) -> bytes:
    """The picture, as a PNG file."""
    figures = {figure.layout.title.text: figure for figure in run.plot(view.case)}
    chosen = []
    for patterns in (row.split(" & ") for row in view.rows):
        row = [figures[_title(pattern, list(figures))] for pattern in patterns]
        size = {
            "width": view.width // len(row),
            "height": min(view.height, *(each.layout.height for each in row)),
        }
        chosen += [json.loads(figure.update_layout(size).to_json()) for figure in row]
    page.set_viewport_size({"width": view.width, "height": 1})  # The screenshot grows to hold the figures.
    page.set_content('<!doctype html><body style="margin: 0; display: flex; flex-wrap: wrap">')
    page.add_script_tag(content=get_plotlyjs())
    page.evaluate(_DRAW, chosen)
    return page.screenshot(full_page=True)


def _title(pattern: str, titles: list[str]) -> str:
    for title in titles:
        if re.search(pattern, title):
            return title
    raise LookupError(f"No figure is called {pattern!r}. There are: {titles}")
