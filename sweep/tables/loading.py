"""From a stored run back to its tables, its study and its cases."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sweep.errors import StudyError
from sweep.store.folder import CASES_COPY, locked, read_record, receipts
from sweep.store.record import decoded
from sweep.store.shelves import OnDisk, Shelf
from sweep.study.check import Study, check_study
from sweep.study.source import Source
from sweep.study.variant import Variant
from sweep.tables.digest import total


def open_run(folder: Path) -> OnDisk:
    """An unfinished run holds the parts that were committed."""
    record = read_record(folder)
    if record["complete"]:
        return OnDisk(folder, record)
    digests = receipts(folder)
    record["counts"] = total(digests.values(), "counts")
    record["caveats"] = total(digests.values(), "caveats")
    record["tables"] = {
        name: t for name, t in record["tables"].items() if name not in record["closing_tables"]
    }
    return OnDisk(folder, record, digests)


@contextlib.contextmanager
def reopened(folder: Path) -> Iterator[OnDisk]:
    """To add files to."""
    read_record(folder)  # Leaves no lock file in a folder that is not a run's.
    with locked(folder):
        yield open_run(folder)


def stored_study(shelf: Shelf) -> Study | None:
    """None if this process cannot find its model, or cannot read it."""
    record = shelf.record
    if not (shelf.directory and record["registered"]):
        return None
    try:
        cases = (shelf.directory / CASES_COPY).read_bytes() if "cases" in record["study"] else None
        return check_study(Source(decoded(record["study"]), record["name"], cases))
    except (StudyError, OSError):
        return None


def numbers_of_case(shelf: Shelf, study: Study | None, case: int) -> tuple[Variant, dict[str, float]] | None:
    """The variant of a case and its number for each traced name, an optimum's variables included."""
    if study is None:
        return None
    grid, variant = study.grid, study.variant_of(case)
    values = {
        name: float(grid.numbers(np.array([case]), name)[0])
        for name in variant.traced
        if name in grid.columns
    }
    if not (variables := list(study.names.variables)):
        return variant, values
    rows = shelf.rows(None, case, variables).to_pylist() if set(variables) <= shelf.units().keys() else []
    return (variant, values | rows[0]) if rows else None
