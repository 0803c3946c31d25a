"""A table as the bytes of a Parquet file."""

import pyarrow as pa
import pyarrow.parquet as pq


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


def plain_text(rows: pa.Table) -> pa.Table:
    """Words as strings, as they are read from disk."""
    return rows.cast(
        pa.schema([f.with_type(pa.string()) if pa.types.is_dictionary(f.type) else f for f in rows.schema])
    )
