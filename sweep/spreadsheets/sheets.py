"""The cells of a CSV, Excel or Parquet file, before anything is known of what they mean."""

import contextlib
import csv
import functools
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.errors import refusal
from sweep.language.quantities import is_bare_number
from sweep.language.text import decode

TOP_ROWS = 100  # The header is looked for among these.
DATE, UNCALCULATED = "#DATE ", "#FORMULA "  # Lead the text of cells that hold no usable value.
_DELIMITERS = ",;\t|"


class Cells(NamedTuple):
    """One column. `text` is trimmed. `numbers` are those stored as numbers, whose text is empty; else NaN."""

    text: pa.Array
    numbers: np.ndarray
    formats: np.ndarray | None = None  # A workbook's number format of each cell; empty where it has none.

    @property
    def filled(self) -> np.ndarray:
        return mask(pc.not_equal(self.text, "")) | ~np.isnan(self.numbers)

    def take(self, rows: np.ndarray) -> "Cells":
        formats = None if self.formats is None else self.formats[rows]
        return Cells(self.text.take(rows), self.numbers[rows], formats)


class Merged(NamedTuple):
    """Cells shown as one. Rows are numbered as the user sees them, and columns from 0."""

    name: str
    rows: range
    columns: range


class _Formatted(NamedTuple):
    number: float
    format: str


class Sheet(NamedTuple):
    """One way to read the file: a worksheet, or the text split at one delimiter.

    `top` is the text of its first rows. `columns` reads all the rows after a given one.
    """

    top: list[list[str]]
    columns: Callable[[int], list[Cells]]
    title: str = ""
    delimiter: str = ""
    first_row: int = 1  # The number by which a user knows the first row of `top`.
    merged: Callable[[], list[Merged]] = list
    formulas: Callable[[], list[tuple[int, int]]] = list  # Each one's row and column, counted as in `Merged`.
    stale: str = ""  # Why the stored results of formulas may be out of date.


def mask(condition: pa.Array) -> np.ndarray:
    return condition.to_numpy(zero_copy_only=False)


def matching(text: pa.Array, pattern: str) -> np.ndarray:
    return mask(pc.match_substring_regex(text, pattern))


def sheets_of(name: str, data: bytes) -> list[Sheet]:
    """The content decides, whatever the file's extension."""
    if data.startswith(b"PAR1") and b"\0" in data:
        return [_parquet(name, data)]
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(name, data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        cause = "it is an .xls workbook, or one with a password"
        raise refusal(name, cause, "Save it as .xlsx without a password, or as CSV.")
    text = re.sub(r"\r+\n?", "\n", decode(data)).rstrip("\x1a\0").replace("\ufeff", "")
    text = unicodedata.normalize("NFC", text)
    lines = text.split("\n", TOP_ROWS)[:TOP_ROWS]
    return [_delimited(name, text, lines, delimiter) for delimiter in _DELIMITERS]


def _delimited(name: str, text: str, lines: list[str], delimiter: str) -> Sheet:
    def records(source: Any, strict: bool = False) -> Any:
        return csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=strict)

    def quoted_rows(after: int) -> list[list[str]]:
        reader, rows = records(io.StringIO(text)), list[list[str]]()
        try:
            rows.extend(reader)
            if reader.line_num > len(rows):  # A cell spans lines. An unclosed quote would swallow cases.
                rows = []
                rows.extend(records(io.StringIO(text), strict=True))
        except csv.Error:
            remedy = 'Close it, and write a quote inside a quoted cell as "".'
            raise refusal(f"{name}, row {len(rows) + 1}", "a quote is not closed", remedy) from None
        return rows[after + 1 :]

    def columns(after: int) -> list[Cells]:
        head = "\n".join(lines[: after + 1])
        if text.find('"', len(head)) >= 0 or any(line.count('"') % 2 for line in lines[: after + 1]):
            rows = pa.array(quoted_rows(after), pa.list_(pa.string()))
        else:
            rows = pc.split_pattern(pc.split_pattern(pa.array([text]), "\n").values[after + 1 :], delimiter)
        return list(_transposed(rows, len(top[after]) + 1))

    top: list[list[str]] = []
    with contextlib.suppress(csv.Error):  # `columns` says what is wrong, if this is the delimiter.
        top.extend(records(line + "\n" for line in lines))
    return Sheet([[cell.strip() for cell in row] for row in top], columns, delimiter=delimiter)


def _transposed(rows: pa.ListArray, width: int) -> Iterator[Cells]:
    """Of the cells beyond `width` columns, the first filled one of each row moves into the last column."""
    offsets = rows.offsets.to_numpy()
    cells = pa.concat_arrays([pc.utf8_trim_whitespace(rows.values), pa.array([""])])
    filled = np.append(np.flatnonzero(mask(pc.not_equal(cells, ""))), len(cells) - 1)
    for column in range(width):
        at = offsets[:-1] + column
        if column == width - 1:
            at = filled[np.minimum(np.searchsorted(filled, at), len(filled) - 1)]
        yield Cells(cells.take(np.where(at < offsets[1:], at, len(cells) - 1)), np.full(len(rows), np.nan))


def _parquet(name: str, data: bytes) -> Sheet:
    import pyarrow.parquet as pq

    try:
        table = pq.ParquetFile(pa.BufferReader(data)).read()
    except (pa.ArrowException, OSError):
        raise refusal(name, "this Parquet file is damaged", "Write it again.") from None
    kept = [at for at, title in enumerate(table.column_names) if not title.startswith("__index_level_")]

    def cells(column: pa.Array) -> Cells:
        blank = pa.repeat("", len(column))
        if column.type == pa.float64():
            return Cells(blank, column.to_numpy(zero_copy_only=False))
        if pa.types.is_floating(column.type):  # By its digits, so that a single-precision 0.1 is 0.1.
            return cells(column.cast(pa.float32()).cast(pa.string()).cast(pa.float64()))
        if pa.types.is_decimal(column.type):
            return cells(column.cast(pa.string()).cast(pa.float64()))
        if pa.types.is_integer(column.type) or pa.types.is_string(column.type):
            text = pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))
            return Cells(text, np.full(len(column), np.nan))
        return _stored(column.to_pylist())

    def columns(after: int) -> list[Cells]:
        return [cells(table.column(at).combine_chunks()) for at in kept]

    return Sheet([[table.column_names[at].strip() for at in kept]], columns, first_row=0)


def _stored(values: Sequence[object]) -> Cells:
    formats = [value.format if isinstance(value, _Formatted) else "" for value in values]
    values = [value.number if isinstance(value, _Formatted) else value for value in values]
    numbers = [value if is_bare_number(value) else np.nan for value in values]
    text = ["" if is_bare_number(value) else _text(value) for value in values]
    shown = np.array(formats, object) if any(formats) else None
    return Cells(pa.array(text, pa.string()), np.array(numbers, float), shown)


def _text(value: object) -> str:
    if isinstance(value, _Formatted):
        return str(value.number)
    if hasattr(value, "isoformat") or hasattr(value, "total_seconds"):
        return DATE + str(value).removesuffix(" 00:00:00")
    return "" if value is None else unicodedata.normalize("NFC", str(value).strip())


def _worksheets(name: str, data: bytes) -> list[Sheet]:
    import openpyxl
    from openpyxl.utils import range_boundaries

    @contextlib.contextmanager
    def guarded() -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # Of styles and extensions, which are not needed.
                yield
        except Exception:  # openpyxl has no error of its own for a damaged file.
            remedy = "Save it as .xlsx or as CSV."
            raise refusal(name, "it is damaged, or no Excel workbook", remedy) from None

    def book(calculated: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=calculated)

    @functools.cache
    def read(title: str, most: int | None = None) -> tuple[list[list[Any]], list[tuple[int, int]]]:
        def of(workbook: Any) -> Iterator[Any]:
            workbook[title].reset_dimensions()  # Some programs state them wrongly.
            return itertools.islice(workbook[title].iter_rows(), most)

        found, formulas = list[list[Any]](), list[tuple[int, int]]()
        for cells in of(written):
            formulas += [(len(found) + 1, at) for at, cell in enumerate(cells) if cell.data_type == "f"]
            found.append([_value(cell) for cell in cells])
        if formulas:
            results = [list(cells) for cells in of(book(calculated=True))]
            for row, at in formulas:
                cells, result = found[row - 1], results[row - 1][at]
                cells[at] = f"{UNCALCULATED}{cells[at]}" if pending and not result.value else _value(result)
        return found, formulas

    @guarded()
    def merged(title: str) -> list[Merged]:
        content = archive.read(written[title]._worksheet_path)  # A read-only sheet does not list them.
        names = map(bytes.decode, re.findall(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""", content))
        bounds = ((each, range_boundaries(each)) for each in names)
        return [Merged(n, range(y, bottom + 1), range(x - 1, right)) for n, (x, y, right, bottom) in bounds]

    def sheet(title: str) -> Sheet:
        def columns(after: int) -> list[Cells]:
            with guarded():
                below = read(title)[0][after + 1 :]
            return [_stored(column) for column in itertools.zip_longest(*below)]

        top = [[_text(value) for value in row] for row in read(title, TOP_ROWS)[0]]
        found = Sheet(top, columns, title, stale=stale)
        return found._replace(merged=lambda: merged(title), formulas=lambda: read(title)[1])

    with guarded():
        archive = zipfile.ZipFile(io.BytesIO(data))
        settings = b"".join(archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
    if b"purl.oclc.org/ooxml/spreadsheetml" in settings:
        remedy = 'Save it as "Excel Workbook (.xlsx)", or as CSV.'
        raise refusal(name, "it is saved as Strict Open XML, which cannot be read", remedy)
    # A program that cannot calculate stores 0, nothing or an old result, and asks Excel to do so on opening.
    pending = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)|calcCompleted=["'](0|false)""", settings))
    stale = "the workbook is marked as not yet calculated" if pending else ""
    if re.search(rb"""calcMode=["']manual""", settings):
        stale = "the workbook is set to manual calculation"
    with guarded():
        written = book(calculated=False)
        return [sheet(each.title) for each in written.worksheets if each.sheet_state == "visible"]


def _value(cell: Any) -> Any:
    """With its format, which may change the meaning: 5 %, 0.85 MN, or 007."""
    if is_bare_number(cell.value) and (shown := cell.number_format) != "General":
        if re.fullmatch("00+", shown) and isinstance(cell.value, int):
            return str(cell.value).zfill(len(shown))
        return _Formatted(cell.value, shown)
    return cell.value
