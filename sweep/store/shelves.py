"""The two places that a result's tables can be: in memory as the program's arrays, or on disk."""

from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import pyarrow as pa
import pyarrow.parquet as pq

from sweep.compute.plan import Batch, Plan
from sweep.errors import refusal
from sweep.store.folder import part_path
from sweep.tables.record import Record
from sweep.tables.rows import rows_of


class Shelf(Protocol):
    def scan(
        self, table: str, columns: list[str] | None = None, cases: range | None = None
    ) -> Iterator[pa.Table]:
        """A table, part by part, in case order. Parts with none of `cases` are skipped."""


def _reaches(number: int, size: int, cases: range | None) -> bool:
    return cases is None or (number * size < cases.stop and cases.start < (number + 1) * size)


class InMemory:
    def __init__(self, plan: Plan, part_size: int) -> None:
        self.plan, self.part_size = plan, part_size
        self.parts: dict[int, list[Batch] | dict[str, pa.Table]] = {}  # Arrays, or rows already filtered.
        self.closing: dict[str, pa.Table] = {}

    def scan(
        self, table: str, columns: list[str] | None = None, cases: range | None = None
    ) -> Iterator[pa.Table]:
        if table in self.closing:
            yield self.closing[table].select(columns or self.closing[table].column_names)
            return
        for number, part in sorted(self.parts.items()):
            if _reaches(number, self.part_size, cases):
                if isinstance(part, dict):
                    yield part[table].select(columns or part[table].column_names)
                else:
                    yield rows_of(self.plan, part, table, columns)


class OnDisk:
    def __init__(self, folder: Path, record: Record, parts: list[int] | range) -> None:
        self.folder, self.record, self.parts = folder, record, parts

    def scan(
        self, table: str, columns: list[str] | None = None, cases: range | None = None
    ) -> Iterator[pa.Table]:
        closing = table in self.record["closing_tables"]
        for number in [0] if closing else self.parts:
            if closing or _reaches(number, self.record["parts"]["size"], cases):
                path = part_path(self.folder, table, number)
                try:
                    with pq.ParquetFile(path, page_checksum_verification=True) as file:
                        rows = file.read(columns)
                except (OSError, pa.ArrowException) as error:
                    remedy = "Run the study again into the same folder: only this part is computed."
                    raise refusal(str(path), "this part is missing or damaged", remedy) from error
                yield rows
