"""A run as an Excel workbook: a sheet a table, its design tables, and a sheet that explains them."""

import io
import itertools
import math
import re
import tempfile
import traceback
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sweep.compute.plan import Plan
from sweep.description.walk import as_label
from sweep.description.wording import titled
from sweep.errors import refusal
from sweep.export import pages
from sweep.export.design_tables import design_tables
from sweep.numerics.status import advice_on
from sweep.store.shelves import Shelf
from sweep.tables.columns import columns_of
from sweep.tables.sizes import table_sizes

MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 2**20, 2**14, 2**15 - 1  # Excel's own limits.
_MOST_PAGE_BREAKS = 1023


class _Block(NamedTuple):
    """One pivoted table. The first `keys` cells of each row label it."""

    title: str
    header: list[Any]
    rows: list[list[Any]]
    keys: int


def refuse_oversized(plan: Plan) -> None:
    """How many rows a filter keeps is known only afterwards."""
    for table, (rows, _) in table_sizes(plan).items():
        _check_size(table, 0 if plan.study.settings["reduce"] else rows, len(columns_of(plan)[table]))


def _check_size(table: str, rows: int, columns: int) -> None:
    for count, most, what in ((rows, MOST_ROWS - 1, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > most:
            cause = f"the table {table} has {count:,} {what}, and an Excel sheet holds {most:,}"
            raise refusal("format", cause, 'Use "csv" or the Parquet files, or make the study smaller.')


def write_workbook(shelf: Shelf, path: Path) -> None:
    import xlsxwriter

    for name, table in shelf.record["tables"].items():
        _check_size(name, table["rows"], len(table["columns"]))
    # XlsxWriter's zip file would try to finish itself on a full disk again, whenever it is collected.
    content = io.BytesIO()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = xlsxwriter.Workbook(content, {"constant_memory": True, "use_zip64": True, "tmpdir": scratch})
        try:
            _fill(book, shelf)
            book.close()
        except (OSError, xlsxwriter.exceptions.FileCreateError) as error:
            cause = error if isinstance(error, OSError) else error.args[0]
            traceback.clear_frames(cause.__traceback__)  # The zip file goes while its buffer is open.
            raise OSError(cause.errno, cause.strerror, tempfile.gettempdir()) from None
    path.write_bytes(content.getbuffer())


def _fill(book: Any, shelf: Shelf) -> None:
    writer, notes = _Writer(book), []
    for name in shelf.tables:
        writer.tidy(shelf, name)
    for name in shelf.tables:
        page = shelf.record["tables"][name].get("page")
        blocks = list(_printed(shelf, name) if page else _designed(shelf, name))
        if blocks and not writer.pivot(f"{name} pivot", blocks, page["decimals"] if page else None):
            notes.append(f"The table {name} is too large to pivot on one sheet. Its own sheet is complete.")
    writer.about(shelf, notes)


def _printed(shelf: Shelf, table: str) -> Iterator[_Block]:
    page = shelf.record["tables"][table]["page"]
    for sheet in pages.sheets(shelf, table) if shelf.record["tables"][table]["rows"] else ():
        rows = [
            [None if at else line, name, *grid[i].tolist()]
            for i, line in enumerate(sheet.down)
            for at, (name, grid) in enumerate(sheet.cells.items())
        ]
        yield _Block(sheet.title, [page["down"], f"{page['across']} =", *sheet.across], rows, 2)


def _designed(shelf: Shelf, table: str) -> Iterator[_Block]:
    units = shelf.units(table)
    for output, held, (down, lines), (across, positions), cells in design_tables(shelf, table):
        at = (f"{name} = {as_label(value)} {units[name] or ''}".strip() for name, value in held.items())
        corner = f"{titled(down, units[down])} ↓   {titled(across, units[across])} →"
        rows = [[line, *row] for line, row in zip(lines, cells.tolist(), strict=True)]
        yield _Block(", ".join([titled(output, units[output]), *at]), [corner, *positions], rows, 1)


class _Writer:
    def __init__(self, book: Any) -> None:
        self.book = book
        self.bold = book.add_format({"bold": True})
        self.head = book.add_format({"bold": True, "bottom": 1})
        self.head_right = book.add_format({"bold": True, "bottom": 1, "align": "right"})

    def tidy(self, shelf: Shelf, table: str) -> None:
        sheet = self._sheet(table)
        header = [titled(name, unit) for name, unit in shelf.units(table).items()]
        for column, title in enumerate(header):
            sheet.set_column(column, column, min(max(len(title) + 4, 12), 50))
        self._row(sheet, 0, header, self.head)
        parts = (batch for part in shelf.scan(table) for batch in part.to_batches(10_000))
        rows = (row for part in parts for row in zip(*(c.to_pylist() for c in part.columns), strict=True))
        for line, row in enumerate(rows, 1):
            self._row(sheet, line, row)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, shelf.record["tables"][table]["rows"], len(header) - 1)
        sheet.repeat_rows(0)

    def pivot(self, name: str, blocks: Sequence[_Block], decimals: int | None) -> bool:
        """False, with nothing written, if the blocks do not fit on a sheet."""
        width = max(len(block.header) for block in blocks)
        if sum(len(block.rows) + 3 for block in blocks) > MOST_ROWS or width > MOST_COLUMNS:
            return False
        sheet, line, starts = self._sheet(name), 0, []
        sheet.set_column(0, 0, max(len(blocks[0].header[0]) + 2, 8))
        sheet.set_column(1, width - 1, 12)
        fixed = self.book.add_format({"num_format": f"0.{'0' * decimals}"}) if decimals else None
        for block in blocks:
            starts.append(line)
            self._row(sheet, line, [block.title], self.bold)
            self._row(sheet, line + 1, block.header, self.head_right)
            for at, row in enumerate(block.rows, line + 2):
                self._row(sheet, at, row[: block.keys], self.bold)
                self._row(sheet, at, row[block.keys :], fixed, block.keys)
            line += len(block.rows) + 3
        if len(blocks[0].rows) > 20:
            sheet.set_h_pagebreaks(starts[1 : _MOST_PAGE_BREAKS + 1])
        return True

    def about(self, shelf: Shelf, notes: list[str]) -> None:
        record, sheet = shelf.record, self._sheet("about")
        sheet.set_column(0, 2, 24)
        lines: list[list[Any]] = [["study", record["name"]], ["started", record["started"]]]
        lines += [["structsweep", record["versions"]["structsweep"]], ["cases", shelf.cases]]
        lines += [[word, count, advice_on(word)] for word, count in shelf.record["counts"].items()]
        lines += [[name, count] for name, count in record["caveats"].items()]
        for model in record["models"]:
            lines += [["model", model["name"], model["summary"]]]
            lines += [["limit", text] for text in (model["warning"], *model["limits"]) if text]
        lines += [["note", note] for note in notes]
        for line, row in enumerate(lines):
            self._row(sheet, line, row)
        self._row(sheet, len(lines) + 1, ["table", "column", "unit", "meaning"], self.head)
        columns = ((table, column) for table in shelf.tables for column in shelf.columns(table))
        for line, (table, column) in enumerate(columns, len(lines) + 2):
            meaning = ". ".join(filter(None, [column.get("meaning"), column.get("caveat")]))
            self._row(sheet, line, [table, column["name"], column["unit"], meaning])

    def _sheet(self, name: str) -> Any:
        taken = {sheet.name.casefold() for sheet in self.book.worksheets()}
        allowed = re.sub(r"[][:*?/\\']", "_", name)
        numbered = (f"{allowed[:26]} {number}" for number in itertools.count(2))
        # Excel keeps the name "History" for itself.
        first = "search history" if allowed.casefold() == "history" else allowed[:31]
        free = next(each for each in itertools.chain([first], numbered) if each.casefold() not in taken)
        sheet = self.book.add_worksheet(free)
        sheet.fit_to_pages(1, 0)
        return sheet

    def _row(self, sheet: Any, line: int, values: Iterable[Any], style: Any = None, first: int = 0) -> None:
        for column, value in enumerate(values, first):
            if isinstance(value, bool):
                sheet.write_boolean(line, column, value, style)
            elif isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(line, column, value, style)
            elif value and value == value:
                self._text(sheet, line, column, str(value), style)

    def _text(self, sheet: Any, line: int, column: int, text: str, style: Any) -> None:
        if len(text) > MOST_CHARACTERS:
            cause = f"a label has {len(text):,} characters, and an Excel cell holds {MOST_CHARACTERS:,}"
            raise refusal("format", cause, 'Shorten it, or use "csv".')
        if text.startswith("<r>"):  # XlsxWriter would take it for markup of its own.
            sheet.write_rich_string(line, column, text[0], text[1], text[2:])
        else:
            sheet.write_string(line, column, text, style)
