"""A DataFrame as the bytes of a Parquet file, so that it is read, stored and resumed like any cases file."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from sweep.errors import refusal


def as_parquet(title: str, frame: object) -> bytes:
    """`frame` is pandas', or any table that Arrow can take."""
    # A file's empty row would be skipped, and the cases renumbered.
    if isinstance(frame, pd.DataFrame) and (empty := frame.isna().all(axis=1)).any():
        remedy = 'Fill it, or use dropna(how="all").'
        raise refusal(f"{title}, row {empty.argmax() + 1}", "it is empty", remedy)
    try:
        table = _from_pandas(title, frame) if isinstance(frame, pd.DataFrame) else pa.table(frame)
        sink = pa.BufferOutputStream()
        pq.write_table(table.replace_schema_metadata(), sink)
    except (pa.ArrowException, TypeError, ValueError, OverflowError) as error:
        raise refusal(
            title, f"it is no plain table ({error})", "Give one number or word in each cell."
        ) from None
    return bytes(sink.getvalue())


def _from_pandas(title: str, frame: pd.DataFrame) -> pa.Table:
    # An index that only counts rows is no column.
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        names = [name or title.replace("DataFrame", "index") for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    columns = []
    for _, column in frame.infer_objects().items():
        if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype == object:
            column = column.astype(object).map(str, na_action="ignore")  # It may mix numbers with words.
        columns.append(pa.array(column, from_pandas=True))
    return pa.table(columns, names=list(map(str, frame.columns)))
