"""A study as plain data, from a file or a dict, with the bytes of the files that it names."""

import hashlib
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sweep import limits
from sweep.errors import StudyError, refusal, shown, unknown_name
from sweep.language.text import decode
from sweep.models.registry import CATALOGUES

_BACKSLASHES = 'Write a path with forward slashes, as in "C:/jobs/footings.csv".'


@dataclass(frozen=True)
class Source:
    """All that defines a study, so that a worker or a later report needs none of the user's files."""

    content: dict[str, Any]
    name: str = "study"
    cases: tuple[tuple[str, bytes], ...] = ()  # The title and the bytes of each table.
    file: str = ""  # A digest of the file's path, which tells it from others of its name.
    catalogues: tuple[tuple[str, bytes], ...] = ()  # The key and the bytes of each table of its own entries.

    @property
    def files(self) -> list[bytes]:
        return [data for _, data in (*self.cases, *self.catalogues)]

    @staticmethod
    def restored(content: dict[str, Any], name: str, read: Callable[[int], list[bytes]]) -> "Source":
        """`read` gives so many `files` as they were kept."""
        titles, keys = titles_of(content), _keys_of_files(content)
        files = read(len(titles) + len(keys))
        cases, own = zip(titles, files, strict=False), zip(keys, files[len(titles) :], strict=True)
        return Source(content, name, tuple(cases), catalogues=tuple(own))


def read_source(study: str | os.PathLike[str] | Mapping[str, Any] | Source) -> Source:
    if isinstance(study, Source):
        return study
    if isinstance(study, Mapping):
        content, name, folder, file = dict(study), "study", Path(), ""
    elif isinstance(study, str | os.PathLike):
        path = Path(study)
        content, name, folder = _read_toml(path), path.stem, path.parent
        file = hashlib.sha256(bytes(path.resolve())).hexdigest()
    else:
        raise refusal("study", f"{shown(study)} is not a study", "Pass the path of a TOML file, or a dict.")
    given = content.get("cases")
    tables = list(given) if isinstance(given, list | tuple) else [given]
    frames = {at: table for at, table in enumerate(tables) if hasattr(table, "columns")}
    if frames:
        titles = [f"DataFrame {at + 1}" if at in frames else table for at, table in enumerate(tables)]
        content["cases"] = titles if isinstance(given, list | tuple) else "DataFrame"
    own = {key: content[key] for key in CATALOGUES if hasattr(content.get(key), "columns")}
    content |= {key: f"DataFrame of {key}" for key in own}
    content = {
        str(key): value if key == "model" else plain(value, str(key), 0) for key, value in content.items()
    }
    _repeat_variables(content)
    cases = []
    for at, title in enumerate(titles_of(content)):
        if at in frames:
            cases.append((str(title), _frame_bytes(str(title), frames[at])))
        elif found := _cases_file(title, folder):
            cases.append(found)
    catalogues = [
        (key, _frame_bytes(content[key], own[key]) if key in own else _table_bytes(content[key], folder, key))
        for key in _keys_of_files(content)
    ]
    return Source(content, name, tuple(cases), file, tuple(catalogues))


def _repeat_variables(content: dict[str, Any]) -> None:
    """Writes out each design variable that is `{ like = "other" }`."""
    section = content.get("optimise")
    variables = section.get("variables") if isinstance(section, dict) else None
    if not isinstance(variables, dict):
        return
    whole = {name: raw for name, raw in variables.items() if isinstance(raw, dict) and "like" not in raw}
    for name, raw in variables.items():
        if isinstance(raw, dict) and "like" in raw:
            if (other := str(raw["like"])) not in whole:
                place = f"optimise.variables.{name}.like"
                raise StudyError([unknown_name(place, "written-out variable", other, whole)])
            variables[name] = whole[other] | {key: value for key, value in raw.items() if key != "like"}


def _keys_of_files(content: Mapping[str, object]) -> list[str]:
    return [key for key in CATALOGUES if isinstance(content.get(key), str)]


def _frame_bytes(title: str, frame: object) -> bytes:
    from sweep.spreadsheets.frames import as_parquet

    return as_parquet(title, frame)


def titles_of(content: Mapping[str, Any]) -> list[Any]:
    """What `cases` lists."""
    given = content.get("cases")
    return given if isinstance(given, list) else [] if given is None else [given]


def _cases_file(path: object, folder: Path) -> tuple[str, bytes] | None:
    if isinstance(path, int | float):
        remedy = (
            'Give a file, as in cases = "footings.csv". The number of random cases is `count` in [sample].'
        )
        raise refusal("cases", f"{shown(path)} is not the path of a file", remedy)
    if not isinstance(path, str):
        return None  # Refused with the other settings.
    return path, _table_bytes(path, folder, "cases")


def _table_bytes(path: str, folder: Path, place: str) -> bytes:
    if re.search(r"[\x01-\x1f]", path):
        raise refusal(place, f"in {path!r}, a backslash and its letter became one character", _BACKSLASHES)
    return _read_bytes(beside(folder, path), place, limits.CASES_FILE_BYTES)


def beside(folder: Path, path: str) -> Path:
    """A file that a study in `folder` names, perhaps as Windows spells it."""
    return folder / path.replace("\\", "/")


def _read_bytes(path: Path, place: str, limit: int) -> bytes:
    try:
        if (size := path.stat().st_size) <= limit:
            return path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise refusal(place, f"cannot read {str(path)!r} ({cause})", "Check the path.") from None
    raise refusal(place, f"the file has {size:,} bytes, over the limit of {limit:,}", "Split it.")


def _read_toml(path: Path) -> dict[str, Any]:
    text = decode(_read_bytes(path, str(path), limits.STUDY_BYTES))
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ").rstrip("\x1a")
    text = re.sub(r"(?m)^```\w*$", "", text)  # Copied from a manual with its fence.
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise refusal(str(path), f"it nests over {limits.NESTING} deep", "Flatten it.") from None
    except ValueError as error:
        line = re.search(r"at line (\d+)", str(error))
        if re.search(r'"[^"]*\\', text.split("\n")[int(line[1]) - 1 if line else -1]):
            cause = f"not valid TOML: {error}. Between double quotes a backslash starts an escape"
            raise refusal(str(path), cause, _BACKSLASHES) from None
        remedy = (
            'Put words, units and expressions in straight quotes ("1,5 m"), and keep each { } on one line.'
        )
        raise refusal(str(path), f"not valid TOML: {error}", remedy) from None


def plain(value: Any, place: str, depth: int) -> Any:
    """Python's own containers and numbers. A long axis of reals stays an array."""
    if depth > limits.NESTING:
        raise refusal(place, f"it nests over {limits.NESTING} deep", "Flatten it.")
    if isinstance(value, Mapping):
        return {str(key): plain(item, f"{place}.{key}", depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, place, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "__array__"):
        array = np.array(value)
        is_axis = depth == 1 and place.startswith("sweep.") and array.ndim == 1 and array.dtype.kind in "fiu"
        return array.astype(float) if is_axis else array.tolist()
    return value
