"""The rows of a finished table for which a condition holds."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.case.view import Worded
from sweep.errors import refusing_at
from sweep.language.expressions import Reference, evaluate, references
from sweep.language.parser import parse
from sweep.language.units import read_units
from sweep.numerics.status import STATUS_WORDS
from sweep.store.parquet import plain_text
from sweep.store.shelves import Shelf


def scan_where(
    shelf: Shelf, table: str | None, columns: Sequence[str] | None, cases: int | range | None, where: str
) -> Iterator[pa.Table]:
    known, units = list(shelf.units(table)), shelf.record["units"]

    def column(reference: Reference) -> Worded | np.ndarray:
        name = _column_name(reference)
        # Straight from its codes, a missing word would become the last one of the dictionary.
        values = plain_text(rows.select([name]))[name]
        if name == "status":
            return Worded(pc.index_in(values, pa.array(STATUS_WORDS)).to_numpy(), STATUS_WORDS)
        return values.to_numpy()

    with refusing_at("where"):
        condition = parse(where, read_units(f"{units['force']} {units['length']}") if units else None, known)
        wanted = known if columns is None else list(columns)
        read = dict.fromkeys([*wanted, *map(_column_name, references(condition))])
        for rows in shelf.scan(table, list(read), cases):
            holds = np.asarray(evaluate(condition, column) if rows.num_rows else False, bool)
            yield rows.filter(np.broadcast_to(holds, rows.num_rows)).select(wanted)


def _column_name(reference: Reference) -> str:
    name = f"{reference.table}.{reference.name}" if reference.table else reference.name
    return name + "".join(f"[{label}]" for _, label in reference.keys)
