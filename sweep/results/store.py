"""A run's folder. Files appear whole or not at all, and a part counts only once its receipt is written."""

import contextlib
import json
import os
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import filelock

from sweep.errors import refusal
from sweep.results.digest import Digest
from sweep.results.parts import Packed
from sweep.results.record import FORMAT_VERSION, Record

RECORD, CASES_COPY = "run.json", "_cases"
_RECEIPTS, _LOCK, _DRAFT = "_parts", "_lock", "_draft-"
_OURS = re.compile(rf"({_DRAFT})?(part-\d{{8}}\.parquet|\d{{8}}\.json)")


def part_path(folder: Path, table: str, number: int) -> Path:
    return folder / f"{table}.parquet" / f"part-{number:08d}.parquet"


def read_record(folder: Path) -> Record:
    try:
        record = json.loads((folder / RECORD).read_bytes())
        version = int(record["format_version"])
    except OSError as error:
        raise refusal(
            str(folder), f"cannot read {RECORD} ({error.strerror})", "Give the folder of a run."
        ) from None
    except (ValueError, KeyError, TypeError):
        raise refusal(
            str(folder), f"{RECORD} is damaged, or not a run's", "Run the study into a new folder."
        ) from None
    if version > FORMAT_VERSION:
        cause = f"the run has format {version}, and this release reads up to {FORMAT_VERSION}"
        raise refusal(str(folder), cause, "Upgrade structsweep.")
    return {"warnings": []} | record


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
        """An export or a report. It is listed first, so that `--overwrite` knows it for a run's own."""
        if name not in self.record["files"]:
            _refuse_foreign(self.folder, [name])
            self.record["files"].append(name)
            self.save()
        with drafted(self.folder / name) as draft:
            write(draft)


@contextlib.contextmanager
def opened(
    folder: Path, record: Record, files: list[str], overwrite: bool, admit: Callable[[float], None]
) -> Iterator[Store]:
    """The store of a new run, or of the same study's earlier one. `files` will be written beside the tables.

    `admit` is given the share of the run that is still to be written, and may refuse.
    """
    earlier = _earlier(folder, record, files, overwrite)
    admit(1 - len(receipts(folder)) / earlier["parts"]["count"] if earlier and not overwrite else 1.0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise refusal(str(folder), f"cannot make this folder ({error.strerror})", "Choose another.") from None
    with locked(folder):
        earlier = _earlier(folder, record, files, overwrite)  # Another run may have come and gone.
        if earlier and overwrite:
            _remove(folder, earlier)
        store = Store(folder, earlier if earlier and not overwrite else record)
        store.record["complete"] = False
        store.save()
        yield store


def _earlier(folder: Path, record: Record, files: list[str], overwrite: bool) -> Record | None:
    if folder.exists() and not folder.is_dir():
        raise refusal(str(folder), "this is a file", "Give a folder for the results.")
    present = {path.name for path in folder.glob("*")} - {_LOCK, _DRAFT + RECORD}
    earlier = read_record(folder) if RECORD in present else None
    replace = "Choose another folder, or pass --overwrite (overwrite=True)"
    if earlier is None and present and not overwrite:
        raise refusal(str(folder), "the folder holds other files", f"{replace} to write beside them.")
    if earlier and not overwrite:
        if earlier["fingerprint"] != record["fingerprint"]:
            raise refusal(
                str(folder), "the folder holds the results of another study", f"{replace} to replace them."
            )
        if earlier["code"] != record["code"]:
            raise refusal(
                str(folder),
                "another version of structsweep made these results",
                f"{replace} to compute them again.",
            )
    ours = {*_folders(earlier), *earlier["files"]} if earlier else set()
    _refuse_foreign(folder, [name for name in (*_folders(record), *files) if name not in ours])
    return earlier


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
    for name in record["files"]:
        for path in filter(None, (present.get(name), present.get(_DRAFT + name))):
            path.unlink()
