"""A table as CSV, with every digit."""

import codecs
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from sweep.store.parquet import plain_text
from sweep.store.shelves import Shelf

_READ_AS_FORMULA = r"^([=+\-@\t\r])"


def write_csv(table: str, shelf: Shelf, path: Path) -> None:
    with path.open("wb") as file:
        if not _is_ascii(table, shelf):
            file.write(codecs.BOM_UTF8)  # Without it, Excel reads the file in the system's code page.
        for number, rows in enumerate(shelf.scan(table)):
            columns = [_cells(column) for column in plain_text(rows).columns]
            names = _cells(pa.array(rows.column_names)).to_pylist()
            options = pyarrow.csv.WriteOptions(include_header=number == 0)
            pyarrow.csv.write_csv(pa.table(columns, names), file, options)


def _is_ascii(table: str, shelf: Shelf) -> bool:
    schema = plain_text(next(shelf.scan(table)).slice(0, 0)).schema
    texts = [field.name for field in schema if pa.types.is_string(field.type)]
    columns = (column for rows in shelf.scan(table, texts) for column in plain_text(rows).columns)
    return "".join(schema.names).isascii() and all(
        pc.all(pc.string_is_ascii(column), min_count=0).as_py() for column in columns
    )


def _cells(column: pa.Array) -> pa.Array:
    """NaN is an empty cell. An apostrophe keeps a spreadsheet from running text as a formula."""
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_nan(column), None, column)
    if pa.types.is_string(column.type):
        return pc.replace_substring_regex(column, _READ_AS_FORMULA, r"'\1")
    return column
