"""One part of a run as the bytes of its Parquet files."""

from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from sweep.compute.plan import Batch, Plan
from sweep.tables.columns import columns_of
from sweep.tables.digest import Digest, digest_of
from sweep.tables.rows import rows_of, table_names


class Packed(NamedTuple):
    files: dict[str, pa.Buffer]
    digest: Digest


def packed(plan: Plan, batches: list[Batch]) -> Packed:
    files, rows = {}, {}
    for name in table_names(plan):
        table = rows_of(plan, batches, name)
        several_rows = table.num_rows > 2 * sum(len(batch.ranks) for batch in batches)
        repeating = [c.name for c in columns_of(plan).get(name, ()) if c.key.role in ("axis", "coordinate")]
        files[name], rows[name] = as_parquet(table, repeating if several_rows else []), table.num_rows
    return Packed(files, digest_of(plan, batches) | {"rows": rows})


def parquet_options(table: pa.Table, repeating: list[str]) -> dict[str, object]:
    """Computed floats neither repeat nor compress, and trying costs more than computing them."""
    words = [field.name for field in table.schema if pa.types.is_dictionary(field.type)]
    has_case = "case" in table.column_names
    return {
        "use_dictionary": [*words, *repeating],
        "column_encoding": {"case": "DELTA_BINARY_PACKED"} if has_case else None,
        "compression": "none",
        "write_statistics": ["case"] if has_case else False,
        "write_page_checksum": True,
        "store_schema": False,  # So that words are read back as plain text.
    }


def as_parquet(table: pa.Table, repeating: list[str]) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, **parquet_options(table, repeating))
    return sink.getvalue()
