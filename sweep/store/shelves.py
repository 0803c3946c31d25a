"""A *shelf* holds a run's record and its tables, part by part: in memory, or in a folder."""

import abc
import json
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sweep.errors import Doubt, StudyError, refusal, shown, unknown_name
from sweep.store.folder import (
    RECORD,
    checksum,
    drafted,
    part_cases,
    part_path,
    receipts,
    refuse_foreign,
    spare_if_edited,
    write_receipt,
    write_whole,
)
from sweep.store.parquet import as_parquet
from sweep.store.record import ColumnEntry, Digest, Record

Content = TypeVar("Content")  # What a part's tables are kept as.


class Shelf(abc.ABC):
    directory: Path | None = None

    def __init__(self, record: Record, parts: Iterable[int] | None = None) -> None:
        """`parts` are those that it holds, if not all."""
        self.record = record
        self.parts = range(record["parts"]["count"]) if parts is None else list(parts)

    @abc.abstractmethod
    def _read(self, table: str, number: int, columns: list[str] | None) -> pa.Table: ...

    @abc.abstractmethod
    def add_closing(self, name: str, table: pa.Table) -> None: ...

    @abc.abstractmethod
    def save(self) -> None:
        """Keeps the record as it now is."""

    @property
    def tables(self) -> list[str]:
        return list(self.record["tables"])

    @property
    def cases(self) -> int:
        return self.record["cases"]

    @property
    def doubts(self) -> list[Doubt]:
        return [Doubt(**entry) for entry in self.record["warnings"]]

    def columns(self, table: str | None) -> list[ColumnEntry]:
        """Here and below, None stands for the first table."""
        if table is None and not self.tables:
            raise refusal("table", "the run is unfinished, and has no table yet", "Run its study again.")
        if table is not None and table not in self.tables:
            place, cause, remedy = unknown_name("table", "table", table, self.tables)
            raise refusal(place, cause, f"{remedy} A study lists what it produces in `tables`.")
        return self.record["tables"][table or self.tables[0]]["columns"]

    def units(self, table: str | None = None) -> dict[str, str | None]:
        return {column["name"]: column["unit"] for column in self.columns(table)}

    def pieces(
        self, table: str, columns: list[str] | None = None, cases: range | None = None
    ) -> Iterator[pa.Table]:
        """Whole parts of any stored table, in case order. Those with none of `cases` are skipped."""
        closing = table in self.record["closing_tables"]
        for number in [0] if closing else self.parts:
            own = part_cases(self.record, number)
            if closing or cases is None or (own.start < cases.stop and cases.start < own.stop):
                yield self._read(table, number, columns)

    def scan(
        self, table: str | None = None, columns: Sequence[str] | None = None, cases: int | range | None = None
    ) -> Iterator[pa.Table]:
        """The rows of `cases`, a part at a time. At least one piece, if only an empty one."""
        known = list(self.units(table))
        table, wanted = table or self.tables[0], known if columns is None else list(columns)
        read = list(dict.fromkeys([*wanted, *([] if cases is None else ["case"])]))
        if faults := [unknown_name(table, "column", column, known) for column in read if column not in known]:
            raise StudyError(faults)
        chosen, found = None if cases is None else self._rising(cases), False
        for rows in self.pieces(table, read, chosen):
            if chosen is not None:
                step, past = np.divmod(rows["case"].to_numpy() - chosen.start, chosen.step)
                rows = rows.filter((step >= 0) & (step < len(chosen)) & (past == 0))
            found = True
            yield rows.select(wanted)
        if not found:
            yield pa.table({column: pa.nulls(0) for column in wanted})

    def rows(
        self, table: str | None, case: int | None = None, columns: Sequence[str] | None = None
    ) -> pa.Table:
        return pa.concat_tables(self.scan(table, columns, case))

    def _rising(self, cases: int | range) -> range:
        if isinstance(cases, range):
            return cases[::-1] if cases.step < 0 else cases
        if isinstance(cases, int | np.integer) and 0 <= cases < self.cases:
            return range(cases, cases + 1)
        raise refusal(
            "cases", f"{shown(cases)} is not a case", f"Give a number from 0 to {self.cases - 1}, or a range."
        )


class InMemory(Shelf, Generic[Content]):
    """`make_rows(content, table, columns)` builds a table only when it is asked for."""

    def __init__(
        self, record: Record, make_rows: Callable[[Content, str, list[str] | None], pa.Table]
    ) -> None:
        super().__init__(record)
        self._make_rows = make_rows
        self._contents: dict[int, Content] = {}
        self._closing: dict[str, pa.Table] = {}

    def _read(self, table: str, number: int, columns: list[str] | None) -> pa.Table:
        if table in self._closing:
            return self._closing[table].select(columns or self._closing[table].column_names)
        return self._make_rows(self._contents[number], table, columns)

    def commit(self, number: int, content: Content, digest: Digest) -> Digest:
        self._contents[number] = content
        return digest

    def add_closing(self, name: str, table: pa.Table) -> None:
        self._closing[name] = table

    def save(self) -> None:
        pass


class OnDisk(Shelf):
    """Whoever writes to it holds the folder's lock."""

    directory: Path

    def __init__(self, directory: Path, record: Record, parts: Iterable[int] | None = None) -> None:
        super().__init__(record, parts)
        self.directory = directory

    def _read(self, table: str, number: int, columns: list[str] | None) -> pa.Table:
        path = part_path(self.directory, table, number)
        try:
            with pq.ParquetFile(path, page_checksum_verification=True) as file:
                return file.read(columns)
        except (OSError, pa.ArrowException) as error:
            remedy = "Run the study again into the same folder: only this part is computed."
            raise refusal(str(path), "this part is missing or damaged", remedy) from error

    def commit(self, number: int, files: dict[str, pa.Buffer], digest: Digest) -> Digest:
        for table, content in files.items():
            write_whole(part_path(self.directory, table, number), content)
        digest["files"] = {table: zlib.crc32(content) for table, content in files.items()}
        write_receipt(self.directory, number, digest)
        return digest

    def add_closing(self, name: str, table: pa.Table) -> None:
        write_whole(part_path(self.directory, name, 0), as_parquet(table, []))

    def save(self) -> None:
        text = json.dumps(self.record, indent=1, allow_nan=False)
        write_whole(self.directory / RECORD, text.encode(), durable=True)

    def sound_parts(self) -> dict[int, Digest]:
        """The committed parts whose files are still what was written."""

        def is_sound(number: int, table: str, crc: int) -> bool:
            path = part_path(self.directory, table, number)
            return path.is_file() and zlib.crc32(path.read_bytes()) == crc

        found = receipts(self.directory).items()
        return {
            n: digest for n, digest in found if all(is_sound(n, *file) for file in digest["files"].items())
        }

    def add_file(self, name: str, write: Callable[[Path], object]) -> None:
        """An export or a report. It is listed once it is written, but before it takes its name."""
        path, record = self.directory / name, self.record
        if name not in record["files"]:
            refuse_foreign(self.directory, [name])
        with drafted(path) as draft:
            write(draft)
            written = checksum(draft)
            spare_if_edited(path, record["checksums"].get(name), written)
            record["files"] = list(dict.fromkeys([*record["files"], name]))
            record["checksums"][name] = written
            self.save()
