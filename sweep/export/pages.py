"""Tables in their classical layout, a page per case, for printing."""

import html
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sweep.description.walk import as_label
from sweep.errors import refusal
from sweep.store.shelves import Shelf

MOST_PAGES = 5_000
_STYLE = """
body { font: 11px system-ui, sans-serif; margin: 0 auto; max-width: 60em; }
section { break-after: page; margin: 2em 0; }
h2 { font-size: 14px; margin: 0 0 .5em; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
td, th { padding: 1px 5px; text-align: right; white-space: nowrap; }
tbody { border-top: 1px solid #777; break-inside: avoid; }
@page { size: A4; margin: 12mm; }
@media print { body { font-size: 8pt; } section { margin: 0; } }
"""


class PrintedPage(NamedTuple):
    """One page: `cells[output]` is [down, across], already multiplied as its name says."""

    title: str
    down: list[float]
    across: list[float]
    cells: dict[str, np.ndarray]


def refuse_unprintable(cases: int) -> None:
    if cases > MOST_PAGES:
        cause = f"the study has {cases:,} cases, over the limit of {MOST_PAGES:,} pages"
        raise refusal("format", cause, "Print a smaller one.")


def sheets(shelf: Shelf, table: str) -> Iterator[PrintedPage]:
    """Cases that differ only in a swept coordinate share a page."""
    page, columns = shelf.record["tables"][table]["page"], shelf.columns(table)
    rows = shelf.rows(table)
    names = [column["name"] for column in columns if column["role"] == "axis"]
    outputs = {c["name"]: rows[c["name"]].to_numpy() for c in columns if c["role"] == "output"}
    down, across, failed = (rows[name].to_numpy() for name in (page["down"], page["across"], "status"))
    for title, at in _groups(rows, names).items():
        (lines, line), (positions, position) = (np.unique(v[at], return_inverse=True) for v in (down, across))
        cells = {}
        for name, values in outputs.items():
            factor, grid = page["factors"].get(name, 1), np.full((len(lines), len(positions)), np.nan)
            grid[line, position] = factor * values[at]
            cells[name if factor == 1 else f"{factor} {name}"] = grid
        heading = ", ".join(filter(None, [title, *sorted(set(failed[at]) - {"ok"})]))
        yield PrintedPage(heading, lines.tolist(), positions.tolist(), cells)


def _groups(rows: pa.Table, names: list[str]) -> dict[str, np.ndarray]:
    cases = rows["case"].to_numpy()
    starts = np.flatnonzero(np.diff(cases, prepend=-1))
    firsts = rows.select(names).take(starts).to_pylist() if names else [{}] * len(starts)
    groups: dict[str, list[np.ndarray]] = {}
    for values, (start, stop) in zip(firsts, itertools.pairwise([*starts, len(cases)]), strict=True):
        title = ", ".join(f"{name} = {as_label(value)}" for name, value in values.items())
        groups.setdefault(title, []).append(np.arange(start, stop))
    return {title: np.concatenate(ranges) for title, ranges in groups.items()}


def write_pages(table: str, shelf: Shelf, path: Path) -> None:
    page = shelf.record["tables"][table]["page"]
    digits = page["decimals"]
    with path.open("w", encoding="utf-8") as file:
        file.write(f'<!doctype html><meta charset="utf-8"><title>{table}</title><style>{_STYLE}</style>\n')
        for number, sheet in enumerate(sheets(shelf, table), 1):
            head = "".join(f"<th>{position:g}" for position in sheet.across)
            file.write(f"<section><h2>Table {number}. {html.escape(sheet.title)}</h2><table>\n")
            file.write(f"<thead><tr><th>{page['down']}<th>{page['across']} =" + head + "</thead>\n")
            for i, line in enumerate(sheet.down):
                file.write("<tbody>")
                for j, (name, grid) in enumerate(sheet.cells.items()):
                    cells = "".join(f"<td>{value:z.{digits}f}" for value in grid[i].tolist())
                    file.write(f"<tr><th>{'' if j else f'{line:g}'}<th>{name}{cells.replace('nan', '')}\n")
            file.write("</table></section>\n")
