"""`run.json`: what was run, on what, and what the tables hold."""

import math
from typing import Any, NotRequired, TypedDict

import numpy as np

# A change to what is stored takes the next number, and a migration in `folder.read_record`. A new key of the
# record needs only its default there.
FORMAT_VERSION = 1
CLOSING_TABLES = (
    "sensitivity",
    "statistics",
    "extremes",
    "counts",
    "histograms",
)  # Made after the last part.


class ColumnEntry(TypedDict):
    name: str
    role: str
    unit: str | None  # Empty for a pure number, and None where the study does not tell.
    of: NotRequired[str]  # These two describe a derivative.
    by: NotRequired[str]
    meaning: NotRequired[str]
    caveat: NotRequired[str]
    derived: NotRequired[bool]  # It is one of the study's [columns].


class TableEntry(TypedDict):
    columns: list[ColumnEntry]
    rows: NotRequired[int]
    page: NotRequired[dict[str, Any]]


class AxisEntry(TypedDict):
    kind: str  # "axis", "cases" or "sample".
    names: list[str]
    size: int
    log: bool


class Parts(TypedDict):
    size: int  # In cases.
    count: int
    tables: list[str]


class Origin(TypedDict, total=False):
    """What a run on disk adds: enough to tell it from another, and to read its study again."""

    fingerprint: str
    code: str
    file: str  # A digest of the study file's path, if it has one.
    registered: bool  # Whether its models can be found by their names.
    study: dict[str, Any]
    resolved: dict[str, Any]


class Record(Origin):
    format_version: int
    name: str
    complete: bool
    cases: int
    resumed_cases: NotRequired[int]
    continued: NotRequired[bool]  # It was stopped once, so its timings lack the work before that.
    counts: dict[str, int]  # Cases by status.
    caveats: dict[str, int]  # Cases by flag.
    warnings: list[dict[str, str]]
    advice: dict[str, str]  # For the flags that no column holds.
    models: list[dict[str, Any]]
    units: dict[str, str] | None
    precision: str
    axes: list[AxisEntry]
    carried: list[str]
    tables: dict[str, TableEntry]
    parts: Parts
    closing_tables: list[str]
    files: list[str]
    checksums: dict[str, str]  # Of each of the files, to tell whether it was edited.
    versions: dict[str, str]
    device: str
    started: str
    timings: dict[str, float]


class Digest(TypedDict):
    """What is counted in a part, so that a summary never has to read the tables."""

    counts: dict[str, int]
    caveats: dict[str, int]
    undefined: dict[str, int]  # By output of a user's function, the sound cases in which it is NaN.
    reduced: dict[str, list[Any]]
    limits: dict[str, dict[str, list[int]]]
    rows: NotRequired[dict[str, int]]  # On disk: of each table,
    files: NotRequired[dict[str, int]]  # and the checksum of its file.


def advice_of(record: Record) -> dict[str, str]:
    """What to do about each flag."""
    columns = (column for table in record["tables"].values() for column in table["columns"])
    return record["advice"] | {c["name"]: c["caveat"] for c in columns if "caveat" in c}


def encoded(value: object) -> Any:
    """As strict JSON, which has neither infinity nor NaN."""
    if isinstance(value, dict):
        return {key: encoded(item) for key, item in value.items()}
    if isinstance(value, list | np.ndarray):
        return [encoded(item) for item in (value.tolist() if isinstance(value, np.ndarray) else value)]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else {"$float": str(value)}
    return value if value is None or isinstance(value, str | int | float) else str(value)


def decoded(value: Any) -> Any:
    if isinstance(value, dict):
        return (
            float(value["$float"])
            if "$float" in value
            else {key: decoded(item) for key, item in value.items()}
        )
    if isinstance(value, list):
        return [math.nan if item is None else decoded(item) for item in value]
    return value
