"""Which input matters most in one case, from the derivatives that a run holds."""

import math
from typing import NamedTuple

import numpy as np

from sweep.store.parquet import plain_text
from sweep.store.shelves import Shelf
from sweep.study.check import Study
from sweep.tables.loading import numbers_of_case


class Effect(NamedTuple):
    by: str
    derivative: float
    elasticity: float  # Percent per percent; NaN where the input or the output has no percent.


class Ranking(NamedTuple):
    """The effects on one output, greatest first, on the row where it is largest, or a capacity least."""

    of: str
    where: str
    value: float
    effects: list[Effect]


def typical_case(shelf: Shelf) -> int | None:
    """The sound case nearest the middle of a run that holds derivatives."""
    tables = [name for name in shelf.tables if any(c["role"] == "derivative" for c in shelf.columns(name))]
    middle, near = shelf.cases // 2, shelf.record["parts"]["size"]
    for cases in (range(middle - near, middle + near), None) if tables else ():
        for rows in shelf.scan(tables[0], ["case", "status"], cases):
            numbers, ok = rows["case"].to_numpy(), plain_text(rows)["status"].to_numpy() == "ok"
            found = np.setdiff1d(numbers[ok], numbers[~ok])  # A case's rows may differ in status.
            if len(found) and (cases is None or found[-1] >= middle):
                return int(found[np.argmin(abs(found - middle))])
    return None


def ranking(shelf: Shelf, study: Study | None, case: int) -> list[Ranking]:
    rankings = []
    known: dict[str, float] | None = None
    for table in shelf.tables:
        slopes = [column for column in shelf.columns(table) if column["role"] == "derivative"]
        if not slopes:
            continue
        rows = shelf.rows(table, case)
        coordinates = [column["name"] for column in shelf.columns(table) if column["role"] == "coordinate"]
        for of in dict.fromkeys(column["of"] for column in slopes):
            values = rows[f"{table}.{of}" if f"{table}.{of}" in rows.column_names else of].to_numpy()
            if not np.isfinite(values).any():
                continue
            is_capacity = study is not None and study.models[0].governing == ("min", of)
            severity = -values if is_capacity else abs(values)
            at = int(np.argmax(np.where(np.isfinite(values), severity, -np.inf)))
            row = rows.slice(at, 1).to_pylist()[0]
            known = _inputs_of(shelf, study, case) if known is None else known
            given = known | {
                name: value for name, value in row.items() if name in coordinates or name not in known
            }
            effects = [
                _effect(c["by"], row[c["name"]], given.get(c["by"]), values[at])
                for c in slopes
                if c["of"] == of
            ]
            effects.sort(key=lambda effect: -np.nan_to_num(abs(effect.elasticity), nan=-1))
            place = ", ".join(f"{name} = {_short(row[name])}" for name in coordinates)
            rankings.append(Ranking(of, f" ({place})" if place else "", float(values[at]), effects))
    return rankings


def _effect(by: str, slope: float, at: float | None, value: float) -> Effect:
    if at is None or value == 0:
        return Effect(by, slope, math.nan)
    return Effect(by, slope, 0.0 if math.isinf(at) else slope * at / value)


def _inputs_of(shelf: Shelf, study: Study | None, case: int) -> dict[str, float]:
    """The value of every name and real input."""
    found = numbers_of_case(shelf, study, case)
    if found is None:
        return {}
    variant, values = found
    bound = variant.bind(values)
    numbers = bound.placed | {name: bound.named(name) for name in (*variant.scope.formulas, *values)}
    return {name: float(number) for name, number in numbers.items()}


def _short(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
