"""The run that is reported: its axes, its extremes and the case to draw."""

import functools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from sweep.description.wording import titled
from sweep.errors import refusal
from sweep.grid.axes import Values
from sweep.report.blocks import assigned
from sweep.report.governing import Choice, Passing, default_choice, governing_case, passing, rating
from sweep.store.record import decoded
from sweep.store.shelves import Shelf
from sweep.study.check import Study
from sweep.study.variant import Variant
from sweep.tables.columns import Column, axis_array, axis_column
from sweep.tables.loading import numbers_of_case
from sweep.tables.ranking import Ranking, ranking

OPTIMISER_TABLES = ("constraints", "history")
MOST_LABELS = 40  # Along one axis of a chart.
_SURVEYED_DERIVATIVES = 2
ROUNDING = 1e-10  # Values that differ by less than this share are constant.


class Extreme(NamedTuple):
    value: float  # An int for a count.
    case: int
    coordinates: dict[str, Any]


class Span(NamedTuple):
    least: Extreme
    greatest: Extreme

    @property
    def peak(self) -> Extreme:
        return self.least if -self.least.value > self.greatest.value else self.greatest

    @property
    def varies(self) -> bool:
        return self.greatest.value - self.least.value > ROUNDING * abs(self.peak.value)


class Axis(NamedTuple):
    """One factor of the cases: an axis of [sweep], the rows of a cases file, or the samples."""

    kind: str
    names: list[str]
    size: int
    log: bool
    stride: int

    def position(self, cases: Any) -> Any:
        steps = cases // self.stride
        return steps - steps // self.size * self.size  # NumPy's % is several times slower.


def is_numeric(column: pa.ChunkedArray) -> bool:
    return pa.types.is_floating(column.type) or pa.types.is_integer(column.type)


def reals(column: pa.ChunkedArray) -> np.ndarray:
    """A numeric column, with NaN for what is missing or infinite."""
    values = column.to_numpy().astype(float, copy=False)
    return np.where(endless, np.nan, values) if (endless := np.isinf(values)).any() else values


class Subject:
    def __init__(self, shelf: Shelf, study: Study | None, draw: int | None) -> None:
        if draw is not None and not (hasattr(draw, "__index__") and 0 <= draw < shelf.cases):
            raise refusal("draw", f"there is no case {draw!r}", f"Give one from 0 to {shelf.cases - 1}.")
        self.shelf, self.study, self.record = shelf, study, shelf.record
        self._draw = None if draw is None else operator.index(draw)
        closing = self.record["closing_tables"]
        self.has_front = "front" in shelf.tables and "objective_2" in shelf.units("front")
        apart = (*closing, *OPTIMISER_TABLES, *["front"] * self.has_front)
        self.tables = [name for name in shelf.tables if name not in apart]
        sizes = [axis["size"] for axis in self.record["axes"]]
        self.axes = [
            Axis(axis["kind"], axis["names"], axis["size"], axis["log"], math.prod(sizes[at + 1 :]))
            for at, axis in enumerate(self.record["axes"])
        ]
        self.varying = [name for axis in self.axes for name in axis.names]
        self.random = [name for axis in self.axes if axis.kind == "sample" for name in axis.names]
        many = [axis for axis in self.axes if axis.kind == "cases" and axis.size > MOST_LABELS]
        columns = [name for axis in many for name in axis.names if name not in self.record["carried"]]
        self.scattered = self.random or (columns if len(columns) > 1 else [])  # They form no grid.

    @property
    def is_sampled(self) -> bool:
        return any(axis.kind == "sample" and axis.size > 1 for axis in self.axes)

    @property
    def tries_alternatives(self) -> bool:
        """Unlike the values of an axis, the rows of a cases file and samples each have to pass."""
        return all(axis.kind == "axis" for axis in self.axes)

    def columns(self, table: str, *roles: str) -> list[str]:
        return [column["name"] for column in self.shelf.columns(table) if column["role"] in roles]

    def coordinates(self, table: str) -> list[str]:
        """Those that differ within a case."""
        swept = {name for name in self.varying if not getattr(self.written(name), "not_numeric", None)}
        return [name for name in self.columns(table, "coordinate") if name not in swept]

    def written(self, name: str) -> Values | None:
        """The values of a varying name, if the study is at hand."""
        return self.study.grid.columns.get(name) if self.study else None

    def worded(self, name: str, value: Any) -> Any:
        """An infinite stiffness by its word."""
        return "rigid" if value == math.inf and "rigid" in getattr(self.written(name), "words", ()) else value

    def named(self, table: str) -> list[str]:
        """The varying names that a table shows, with one value a case."""
        shown = self.shelf.units(table).keys() - self.coordinates(table)
        return [name for name in self.varying if name in shown]

    def has_one_row_a_case(self, table: str) -> bool:
        return not self.coordinates(table) or self.record["tables"][table].get("rows") == self.shelf.cases

    def has_one_value_a_case(self, table: str, name: str) -> bool:
        """Even in a table of several rows, as an optimum has, or a column that is reduced over them."""
        return self.has_one_row_a_case(table) or name in self._repeated[table]

    def worse_side(self, name: str) -> str:
        """Which of a case's rows counts, "min" or "max"; empty if the output's name does not tell."""
        side, governing = self.governing
        return side if name == governing else name[:3] if name.startswith(("max_", "min_")) else ""

    def per_case(
        self, table: str, names: list[str], outputs: Sequence[tuple[str, bool]], skip_nan: bool = True
    ) -> Iterator[tuple[np.ndarray, pa.Table, list[np.ndarray]]]:
        """Of each part: its cases, their `names`, and one value a case of each output; NaN if a row failed.

        With each output stands whether that is the greatest of the case's rows, or else the least.
        """
        status = ["status"] if self.record["counts"].keys() - {"ok"} else []
        read = ["case", *names, *(name for name, _ in outputs), *status]
        for rows in self.shelf.scan(table, list(dict.fromkeys(read))):
            if not rows.num_rows:
                continue
            cases, values = rows["case"].to_numpy(), [reals(rows[name]) for name, _ in outputs]
            if self.coordinates(table):
                starts = np.flatnonzero(np.diff(cases, prepend=-1))
                least, most = (np.fmin, np.fmax) if skip_nan else (np.minimum, np.maximum)
                folds = (most if greatest else least for _, greatest in outputs)
                values = [fold.reduceat(each, starts) for fold, each in zip(folds, values, strict=True)]
                if status:
                    failed = np.logical_or.reduceat(rows["status"].cast("string").to_numpy() != "ok", starts)
                    values = [np.where(failed, np.nan, each) for each in values]
                cases, rows = cases[starts], rows.select(["case", *names]).take(starts)
            yield cases, rows, values

    def is_kin(self, name: str) -> bool:
        """Whether `name` is the governing output, or a signed or tabled form of it."""
        bare = self.governing[1].removeprefix("max_abs_")
        return name in (self.governing[1], bare, f"max_{bare}", f"min_{bare}")

    def cleaned(self, table: str, name: str, value: Any) -> Any:
        """Round-off beside the table's other values of that unit is shown as 0."""
        spans, units = self.spans.get(table, {}), self.shelf.units(table)
        if table == "sensitivity" and name.startswith(("first_order", "total")) and name not in self.varying:
            return round(value, 4)  # Shares of the variance.
        if not isinstance(value, float) or name not in spans or not units[name]:
            return value
        # One case may be all small, so only what is near the last digit of the least peak is noise.
        peak = max(min(abs(e.value) for e in span) for n, span in spans.items() if units[n] == units[name])
        return 0.0 if abs(value) < 1e-12 * peak else value

    def title(self, table: str, column: str) -> str:
        return titled(column, self.shelf.units(table).get(column))

    def numbers(self, case: int) -> tuple[Variant, dict[str, float]] | None:
        return numbers_of_case(self.shelf, self.study, case)

    @functools.cached_property
    def content(self) -> dict[str, Any]:
        """The study as it was written."""
        return self.study.source.content if self.study else decoded(self.record.get("study", {}))

    def listed(self, table: str) -> list[str]:
        """The study's `outputs`, in its order."""
        texts = self.content.get("outputs") or ()
        return list(dict.fromkeys(text.removeprefix(f"{table}.") for text in texts))

    @property
    def objectives(self) -> list[str]:
        """Those of an optimisation, as they were written."""
        asked = self.content.get("optimise") or {}
        texts = asked.get("minimise") or asked.get("maximise") or []
        return [text.lstrip("= ") for text in ([texts] if isinstance(texts, str) else texts)]

    @functools.cached_property
    def _axis_columns(self) -> list[Column]:
        return [axis_column(self.study, name) for name in self.varying] if self.study else []

    @functools.cached_property
    def name_units(self) -> dict[str, str | None]:
        stored = self.shelf.units(self.tables[0]) if self.tables else {}
        return stored | {column.name: column.unit for column in self._axis_columns}

    def values(self, case: int) -> dict[str, Any]:
        """What the varying names are in one case. Without the study, only the tables can tell."""
        if study := self.study:
            row = {c.name: axis_array(study, c, np.array([case]))[0].as_py() for c in self._axis_columns}
            return {name: self.worded(name, value) for name, value in row.items()}
        names = self.named(self.tables[0]) if self.tables else []
        return dict(*self.shelf.rows(self.tables[0], case, names).slice(0, 1).to_pylist()) if names else {}

    def described(self, case: int, names: list[str] | None = None) -> str:
        values = {n: value for n, value in self.values(case).items() if names is None or n in names}
        return assigned(values, self.name_units)

    @functools.cached_property
    def spans(self) -> dict[str, dict[str, Span]]:
        """Of each table's numeric columns that hold a finite number."""
        return {table: self._survey(table) for table in self.tables}

    @property
    def case(self) -> int:
        return self.choice.case

    @functools.cached_property
    def rating(self) -> str:
        return rating(self)

    @functools.cached_property
    def governing(self) -> tuple[str, str]:
        if self.rating:
            return "max", self.rating
        side, *outputs = (self.study and self.study.models[0].governing) or ("", "")
        held = [output for output in outputs if any(output in spans for spans in self.spans.values())]
        return side, (held or outputs[::-1])[0]

    @functools.cached_property
    def governing_case(self) -> Choice | None:
        return governing_case(self)

    @functools.cached_property
    def passing(self) -> Passing:
        return passing(self)

    @functools.cached_property
    def choice(self) -> Choice:
        """The case to draw, and why."""
        return default_choice(self) if self._draw is None else Choice(self._draw, "as asked")

    @functools.cached_property
    def rankings(self) -> list[Ranking]:
        return ranking(self.shelf, self.study, self.case)

    @functools.cached_property
    def _repeated(self) -> dict[str, set[str]]:
        return {table: self._same_in_each_row(table) for table in self.tables}

    def _same_in_each_row(self, table: str) -> set[str]:
        same = set() if self.has_one_row_a_case(table) else {*self.spans[table]}
        for rows in self.shelf.scan(table, ["case", *same]) if same else ():
            for name in list(same) if rows.num_rows else ():
                values = rows[name].to_numpy().astype(float, copy=False)
                values, cases = (each[~np.isnan(values)] for each in (values, rows["case"].to_numpy()))
                if ((values[1:] != values[:-1]) & (cases[1:] == cases[:-1])).any():
                    same.remove(name)
            if not same:
                break
        return same | {*self.columns(table, "optimum")}

    def _survey(self, table: str) -> dict[str, Span]:
        names = self.columns(table, "optimum", "output")
        if table == self.tables[0]:
            names += self.columns(table, "derivative")[:_SURVEYED_DERIVATIVES]
            names += [name for name in self.scattered if name in self.shelf.units(table)]
        coordinates = self.coordinates(table)
        found: dict[tuple[str, int], Extreme] = {}
        for rows in self.shelf.scan(table, ["case", *coordinates, *names]):
            for name in (name for name in names if rows.num_rows and is_numeric(rows[name])):
                values = reals(rows[name])
                for sign, fold in ((-1, np.fmin), (1, np.fmax)):
                    value = float(fold.reduce(values))
                    if sign * value > (sign * found[name, sign].value if (name, sign) in found else -np.inf):
                        at = int(np.argmax(values == value))
                        place = {coordinate: rows[coordinate][at].as_py() for coordinate in coordinates}
                        found[name, sign] = Extreme(rows[name][at].as_py(), rows["case"][at].as_py(), place)
        return {name: Span(found[name, -1], found[name, 1]) for name in names if (name, 1) in found}
