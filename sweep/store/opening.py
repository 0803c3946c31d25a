"""What becomes of a folder's earlier run: it is continued, replaced, or the new one is refused."""

import contextlib
import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from sweep.errors import StudyError, refusal
from sweep.store.folder import (
    CASES_COPY,
    DRAFT,
    LOCK,
    RECEIPTS,
    RECORD,
    REPORT,
    WORKBOOK,
    checksum,
    folders_of,
    locked,
    read_record,
    receipts,
    refuse_foreign,
    spare_if_edited,
)
from sweep.store.record import CLOSING_TABLES, Record
from sweep.store.shelves import OnDisk

_OURS = re.compile(rf"({DRAFT})?(part-\d{{8}}\.parquet|\d{{8}}\.json)")
_SHORT_SECONDS = 60


@contextlib.contextmanager
def opened(
    folder: Path, record: Record, files: list[str], overwrite: bool, admit: Callable[[float], None]
) -> Iterator[OnDisk]:
    """The shelf of a new run, or of the same study's earlier one. `files` will be written beside the tables.

    `admit` is given the share of the run that is still to be written, and may refuse.
    """
    earlier = _earlier(folder, record, files, overwrite)
    if earlier and not overwrite:
        admit(0.0 if earlier["complete"] else 1 - len(receipts(folder)) / earlier["parts"]["count"])
    else:
        admit(1.0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise refusal(str(folder), f"cannot make this folder ({error.strerror})", "Choose another.") from None
    with locked(folder):
        earlier = _earlier(folder, record, files, overwrite)  # Another run may have come and gone.
        if earlier and overwrite:
            _remove(folder, earlier)
        shelf = OnDisk(folder, earlier if earlier and not overwrite else record)
        if shelf.record is record:
            shelf.save()
        yield shelf


def _earlier(folder: Path, record: Record, files: list[str], overwrite: bool) -> Record | None:
    if folder.exists() and not folder.is_dir():
        raise refusal(str(folder), "this is a file", "Give a folder for the results.")
    present = {path.name for path in folder.glob("*")} - {LOCK, DRAFT + RECORD}
    earlier = None
    if RECORD in present:
        earlier = (overwrite and _salvaged(folder, record, files)) or read_record(folder)
    replace = "Choose another folder, or pass --overwrite (overwrite=True)"
    if earlier is None and present and not overwrite:
        raise refusal(str(folder), "the folder holds other files", f"{replace} to write beside them.")
    if earlier and not overwrite:
        if earlier["fingerprint"] != record["fingerprint"]:
            raise refusal(
                str(folder), "the folder holds the results of another study", f"{replace} to replace them."
            )
        if not earlier["complete"]:
            refuse_other_code(folder, earlier, record["code"])
    ours = {*folders_of(earlier), *earlier["files"]} if earlier else set()
    refuse_foreign(folder, [name for name in (*folders_of(record), *files) if name not in ours])
    return earlier


def short_run_of(file: str, folder: Path) -> Record | None:
    """The folder's run, if little is lost with it: of that study file, finished, quick and untouched."""
    try:
        record = read_record(folder)
    except StudyError:
        return None
    is_quick = sum(record["timings"].values()) < _SHORT_SECONDS and not record.get("continued")
    if record.get("file") != file or not record["complete"] or not is_quick:
        return None
    ours = {RECORD, LOCK, *folders_of(record), *record["files"]}
    inner = (path for name in folders_of(record) for path in (folder / name).glob("[!.]*"))
    untouched = (
        all(path.name in ours for path in folder.glob("[!.]*"))  # File browsers leave hidden files.
        and all(_OURS.fullmatch(path.name) for path in inner)
        and all(
            checksum(folder / name) == record["checksums"].get(name)
            for name in record["files"]
            if (folder / name).exists()
        )
        and len(OnDisk(folder, record).sound_parts()) == record["parts"]["count"]
    )
    return record if untouched else None


def refuse_other_code(folder: Path, earlier: Record, code: str) -> None:
    """One table must not hold the numbers of two versions."""
    if earlier["code"] != code:
        cause = "another version of structsweep began these results, and parts are missing"
        remedy = "Finish them with that version, or pass --overwrite (overwrite=True) to compute them again."
        raise refusal(str(folder), cause, remedy)


def _salvaged(folder: Path, record: Record, files: list[str]) -> Record | None:
    """What the folder shows of a run whose record is cut short. None if it is whole, or not a run's."""
    with contextlib.suppress(StudyError):
        read_record(folder)
        return None
    with contextlib.suppress(ValueError):
        json.loads((folder / RECORD).read_bytes())
        return None
    if not ((folder / RECEIPTS).is_dir() or b'"format_version"' in (folder / RECORD).read_bytes()[:40]):
        return None
    stored = [table for digest in receipts(folder).values() for table in digest["files"]]
    tables = list(dict.fromkeys([*record["parts"]["tables"], *stored]))
    exports = [f"{table}.{suffix}" for table in (*tables, *CLOSING_TABLES) for suffix in ("csv", "html")]
    return record | {
        "parts": record["parts"] | {"tables": tables},
        "closing_tables": list(CLOSING_TABLES),
        "files": list(dict.fromkeys([*files, *exports, CASES_COPY, REPORT, WORKBOOK])),
        "fingerprint": "",
    }


def _remove(folder: Path, record: Record) -> None:
    """Receipts go first and the record stays, so a kill halfway leaves a run that is merely unfinished."""
    OnDisk(folder, record | {"complete": False}).save()
    # Only names in the folder itself count, whatever the record says.
    present = {path.name: path for path in folder.iterdir()}
    for inner in (present[name] for name in folders_of(record) if name in present):
        for path in inner.glob("*"):
            if _OURS.fullmatch(path.name):
                path.unlink()
        with contextlib.suppress(OSError):  # It holds a file of the user's.
            inner.rmdir()
    for name, path in present.items():
        if name in record["files"]:
            spare_if_edited(path, record["checksums"].get(name))
        if name in record["files"] or name.startswith(DRAFT):
            path.unlink(missing_ok=True)
