"""How a chapter is made to fit: what it folds away until the reader asks, and where a wide table is cut."""

import html
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sweep.description import Listing
from sweep.report.blocks import Block, Figure, shown

# What a chapter shows at once.
_OPEN_LINES = 2  # Of pictures, which stand alone or in pairs.
_OPEN_ROWS = 12  # Of all its tables together.
_WIDTH = 125  # The characters that fit across the page.


class Fold(NamedTuple):
    label: str
    detail: str
    blocks: Sequence[Block]


def folded(blocks: Sequence[Block]) -> Iterator[Block | Fold]:
    """Tables fold if they are long together. So do lesser pictures, with the text that leads to them."""
    lesser, hidden = _lesser_figures(blocks), list[Block]()
    tables = [block for block in blocks if isinstance(block, Listing)]
    is_long = sum(len(table.rows) * len(pieces(table)) for table in tables) > _OPEN_ROWS
    for at, block in enumerate(blocks):
        led_to = next((to for to in range(at, len(blocks)) if not isinstance(blocks[to], str)), None)
        if led_to in lesser:
            hidden.append(block)
            continue
        yield from _of_pictures(hidden)
        hidden = []
        yield _of_table(block) if isinstance(block, Listing) and is_long else block
    yield from _of_pictures(hidden)


def pieces(listing: Listing) -> list[list[int]]:
    """The columns of each piece of a table. Text can wrap, so it counts for half its length."""

    def width(cell: str) -> int:
        return min(max([len(cell) // 2, *map(len, cell.split())]), 30)

    columns = [[shown(row[at], 3000) for row in listing.rows] for at in range(len(listing.header))]
    widths = [3 + max(map(width, (t, *column))) for t, column in zip(listing.header, columns, strict=True)]
    keys = list(range(min(listing.keys, len(widths))))
    groups = [keys.copy()]
    for column in (at for at in range(len(keys), len(widths)) if any(columns[at])):
        if len(groups[-1]) > len(keys) and sum(widths[i] for i in (*groups[-1], column)) > _WIDTH:
            groups.append(keys.copy())
        groups[-1].append(column)
    return groups


def title_of(figure: Figure) -> str:
    return html.unescape(figure.layout["title"]["text"])


def _lesser_figures(blocks: Sequence[Block]) -> set[int]:
    """Where they stand in `blocks`. One alone is not worth a fold."""
    figures = {at: block for at, block in enumerate(blocks) if isinstance(block, Figure)}
    if any(figure.is_key for figure in figures.values()):
        lesser = {at for at in list(figures)[1:] if not figures[at].is_key}
    else:
        lines = itertools.accumulate(0.5 if figure.narrow else 1 for figure in figures.values())
        lesser = {at for at, line in zip(figures, lines, strict=True) if line > _OPEN_LINES}
    runs = (list(run) for is_lesser, run in itertools.groupby(figures, lesser.__contains__) if is_lesser)
    return {at for run in runs if len(run) > 1 for at in run}


def _of_pictures(blocks: list[Block]) -> Iterator[Fold]:
    if titles := [title_of(block) for block in blocks if isinstance(block, Figure)]:
        label = f"{len(titles)} more picture{'s' * (len(titles) > 1)}"
        yield Fold(label, shown("; ".join(titles), 330), blocks)


def _of_table(listing: Listing) -> Fold:
    count = len(listing.rows)
    return Fold(listing.caption or "Table", f"{count} row{'s' * (count != 1)}", [listing])
