"""A run's folder. Files appear whole or not at all, and a part counts only once its receipt is written."""

import contextlib
import itertools
import json
import os
import re
import warnings
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import filelock

from sweep.errors import StudyError, refusal
from sweep.store.parquet import Packed
from sweep.tables.closing import CLOSING_TABLES
from sweep.tables.digest import Digest
from sweep.tables.record import FORMAT_VERSION, Record

RECORD, CASES_COPY, REPORT, WORKBOOK = "run.json", "_cases", "report.html", "results.xlsx"
_RECEIPTS, _LOCK, _DRAFT = "_parts", "_lock", "_draft-"
_OURS = re.compile(rf"({_DRAFT})?(part-\d{{8}}\.parquet|\d{{8}}\.json)")


def part_path(folder: Path, table: str, number: int) -> Path:
    return folder / f"{table}.parquet" / f"part-{number:08d}.parquet"


def read_record(folder: Path) -> Record:
    try:
        record = json.loads((folder / RECORD).read_bytes())
        version = int(record["format_version"])
        if version <= FORMAT_VERSION:
            _folders(record)
    except OSError as error:
        raise refusal(
            str(folder), f"cannot read {RECORD} ({error.strerror})", "Give the folder of a run."
        ) from None
    except (ValueError, KeyError, TypeError):
        remedy = "Run the study into a new folder; or, if a run wrote it, with --overwrite (overwrite=True)."
        raise refusal(str(folder), f"{RECORD} is damaged, or not a run's", remedy) from None
    if version > FORMAT_VERSION:
        cause = f"the run has format {version}, and this release reads up to {FORMAT_VERSION}"
        raise refusal(str(folder), cause, "Upgrade structsweep.")
    return {"warnings": [], "checksums": {}} | record


def receipts(folder: Path) -> dict[int, Digest]:
    """The digest of each part that was committed."""
    found = {}
    for path in sorted((folder / _RECEIPTS).glob("[0-9]*.json")):
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            receipt = json.loads(path.read_bytes())
            if receipt["crc32"] == zlib.crc32(json.dumps(receipt["digest"]).encode()):
                found[int(path.stem)] = receipt["digest"]
    return found


@contextlib.contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A file to write, which then takes the place of `path` in one step. Readers skip its leading `_`."""
    draft = path.with_name(_DRAFT + path.name)
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _write(path: Path, content: Any, durable: bool = False) -> None:
    # A part need not reach the disk at once: if power fails first, its checksum shows it.
    with drafted(path) as draft, draft.open("wb") as file:
        file.write(content)
        if durable:
            file.flush()
            os.fsync(file.fileno())


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system drops the lock when its process dies, so a killed run leaves none."""
    lock = filelock.FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise refusal(
            str(folder), "another run is writing here", "Wait for it, or choose another folder."
        ) from None
    try:
        yield
    finally:
        lock.release()


class Store:
    """Writes into a folder whose lock is held."""

    def __init__(self, folder: Path, record: Record) -> None:
        self.folder, self.record = folder, record

    def save(self) -> None:
        _write(
            self.folder / RECORD, json.dumps(self.record, indent=1, allow_nan=False).encode(), durable=True
        )

    def commit(self, number: int, part: Packed) -> Digest:
        for table, content in part.files.items():
            self.write_part(table, number, content)
        digest = part.digest | {
            "files": {table: zlib.crc32(content) for table, content in part.files.items()}
        }
        receipt = {"digest": digest, "crc32": zlib.crc32(json.dumps(digest).encode())}
        (self.folder / _RECEIPTS).mkdir(exist_ok=True)
        _write(self.folder / _RECEIPTS / f"{number:08d}.json", json.dumps(receipt).encode())
        return digest

    def write_part(self, table: str, number: int, content: Any) -> None:
        path = part_path(self.folder, table, number)
        path.parent.mkdir(exist_ok=True)
        _write(path, content)

    def sound_parts(self) -> dict[int, Digest]:
        """The committed parts whose files are still what was written."""

        def is_sound(number: int, table: str, crc: int) -> bool:
            path = part_path(self.folder, table, number)
            return path.is_file() and zlib.crc32(path.read_bytes()) == crc

        found = receipts(self.folder)
        return {
            n: digest
            for n, digest in found.items()
            if all(is_sound(n, *file) for file in digest["files"].items())
        }

    def add_file(self, name: str, write: Callable[[Path], Any]) -> None:
        """An export or a report. It is listed once it is written, but before it takes its name."""
        path, record = self.folder / name, self.record
        if name not in record["files"]:
            _refuse_foreign(self.folder, [name])
        with drafted(path) as draft:
            write(draft)
            written = _checksum(draft)
            _spare_if_edited(path, record["checksums"].get(name), written)
            record["files"] = list(dict.fromkeys([*record["files"], name]))
            record["checksums"][name] = written
            self.save()


def _checksum(path: Path) -> int:
    crc = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            crc = zlib.crc32(block, crc)
    return crc


def _spare_if_edited(path: Path, written: int | None, coming: int | None = None) -> None:
    """Renames a file that is not as a run wrote it. `written` is None if the record does not tell."""
    if path.is_file() and _checksum(path) not in (written, coming):
        names = (path.with_stem(f"{path.stem}.kept-{number}") for number in itertools.count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        edited = "may have been edited" if written is None else "was edited"
        warnings.warn(f"{path} {edited}, so it is kept as {kept.name}.", stacklevel=2)


@contextlib.contextmanager
def opened(
    folder: Path, record: Record, files: list[str], overwrite: bool, admit: Callable[[float], None]
) -> Iterator[Store]:
    """The store of a new run, or of the same study's earlier one. `files` will be written beside the tables.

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
        store = Store(folder, earlier if earlier and not overwrite else record)
        if store.record is record:
            store.save()
        yield store


def _earlier(folder: Path, record: Record, files: list[str], overwrite: bool) -> Record | None:
    if folder.exists() and not folder.is_dir():
        raise refusal(str(folder), "this is a file", "Give a folder for the results.")
    present = {path.name for path in folder.glob("*")} - {_LOCK, _DRAFT + RECORD}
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
    ours = {*_folders(earlier), *earlier["files"]} if earlier else set()
    _refuse_foreign(folder, [name for name in (*_folders(record), *files) if name not in ours])
    return earlier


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
    if not ((folder / _RECEIPTS).is_dir() or b'"format_version"' in (folder / RECORD).read_bytes()[:40]):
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


def _folders(record: Record) -> list[str]:
    return [
        _RECEIPTS,
        *(f"{table}.parquet" for table in (*record["parts"]["tables"], *record["closing_tables"])),
    ]


def _refuse_foreign(folder: Path, names: list[str]) -> None:
    for name in names:
        if (folder / name).exists():
            raise refusal(
                str(folder / name),
                "no run wrote this, and it would be replaced",
                "Move it, or choose another folder.",
            )


def _remove(folder: Path, record: Record) -> None:
    """Receipts go first and the record stays, so a kill halfway leaves a run that is merely unfinished."""
    Store(folder, record | {"complete": False}).save()
    # Only names in the folder itself count, whatever the record says.
    present = {path.name: path for path in folder.iterdir()}
    for inner in (present[name] for name in _folders(record) if name in present):
        for path in inner.glob("*"):
            if _OURS.fullmatch(path.name):
                path.unlink()
        with contextlib.suppress(OSError):  # It holds a file of the user's.
            inner.rmdir()
    for name, path in present.items():
        if name in record["files"]:
            _spare_if_edited(path, record["checksums"].get(name))
        if name in record["files"] or name.startswith(_DRAFT):
            path.unlink(missing_ok=True)
