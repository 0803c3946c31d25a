"""The files that are written from a finished run's tables."""

import functools
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from sweep.compute.plan import Plan
from sweep.errors import StudyError, refusal, unknown_name
from sweep.export.csv_files import write_csv
from sweep.export.pages import refuse_unprintable, write_pages
from sweep.export.workbook import refuse_oversized, write_workbook
from sweep.report import write_report
from sweep.store.folder import REPORT, WORKBOOK
from sweep.store.shelves import Shelf
from sweep.study.settings import FORMATS
from sweep.tables.closing import closing_names
from sweep.tables.columns import columns_of
from sweep.tables.loading import reopened

Writer = Callable[[Shelf, Path], object]


def writers(plan: Plan, formats: str | Sequence[str], report: bool, draw: int | None) -> dict[str, Writer]:
    """What writes each file, by its name. A format that cannot hold the run is refused now."""
    wanted = {*_read_formats(formats), *plan.study.settings["formats"]}
    printed = [name for name, table in plan.study.tables.items() if table.page and name in columns_of(plan)]
    files = _exports(wanted, [*columns_of(plan), *closing_names(plan.study)], printed, plan.study.grid.size)
    if "xlsx" in wanted:
        refuse_oversized(plan)
    return ({REPORT: functools.partial(write_report, plan.study, draw)} if report else {}) | files


def export_stored(folder: Path, formats: Sequence[str]) -> list[Path]:
    """Needs only the tables, so it serves a run whose study this release cannot read."""
    wanted = _read_formats(formats)
    with reopened(folder) as shelf:
        if not shelf.record["complete"]:
            raise refusal(str(folder), "the run is unfinished", "Run its study again.")
        printed = [name for name, table in shelf.record["tables"].items() if "page" in table]
        files = _exports(wanted, shelf.tables, printed, shelf.cases)
        for name, write in files.items():
            shelf.add_file(name, functools.partial(write, shelf))
    return [folder / name for name in files]


def _read_formats(formats: str | Sequence[str]) -> list[str]:
    texts = [formats] if isinstance(formats, str) else formats
    asked = [word.strip().lower() for text in texts for word in text.split(",")]
    if faults := [unknown_name("format", "format", word, FORMATS) for word in asked if word not in FORMATS]:
        raise StudyError(faults)
    return asked


def _exports(wanted: Collection[str], tables: list[str], printed: list[str], cases: int) -> dict[str, Writer]:
    files: dict[str, Writer] = {}
    if "csv" in wanted:
        files |= {f"{table}.csv": functools.partial(write_csv, table) for table in tables}
    if "pages" in wanted:
        if not printed:
            raise refusal("format", "none of these tables has a printed layout", 'Use "xlsx" or "csv".')
        refuse_unprintable(cases)
        files |= {f"{table}.html": functools.partial(write_pages, table) for table in printed}
    if "xlsx" in wanted:  # Last, since the rows that a filter keeps may still prove too many.
        files[WORKBOOK] = write_workbook
    return files
