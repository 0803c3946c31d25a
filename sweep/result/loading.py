"""Opens a stored run. An unfinished one holds the parts that were committed."""

from pathlib import Path

from sweep.errors import StudyError
from sweep.result.run import Run
from sweep.store import folder as store
from sweep.store.shelves import OnDisk
from sweep.study.check import Study, check_study
from sweep.study.source import Source
from sweep.tables.digest import total
from sweep.tables.record import Record, decoded


def open_run(folder: Path) -> Run:
    record = store.read_record(folder)
    parts: list[int] | range = range(record["parts"]["count"])
    if not record["complete"]:
        digests = store.receipts(folder)
        parts = list(digests)
        record["counts"], record["caveats"] = (
            total(digests.values(), "counts"),
            total(digests.values(), "caveats"),
        )
        record["tables"] = {
            name: t for name, t in record["tables"].items() if name not in record["closing_tables"]
        }
    return Run(record, OnDisk(folder, record, parts), lambda: _stored_study(folder, record), folder)


def _stored_study(folder: Path, record: Record) -> Study | None:
    try:
        cases = (folder / store.CASES_COPY).read_bytes() if "cases" in record["study"] else None
        return (
            check_study(Source(decoded(record["study"]), record["name"], cases))
            if record["registered"]
            else None
        )
    except (StudyError, OSError):
        return None
