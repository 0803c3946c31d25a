"""A run as the engine reads it: its record, its tables part by part, and its study."""

import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.case.view import Worded
from sweep.errors import Doubt, StudyError, refusal, refusing_at, shown, unknown_name
from sweep.language.expressions import Node, evaluate, references
from sweep.language.parser import parse
from sweep.language.units import read_units
from sweep.numerics.status import STATUS_WORDS
from sweep.store.shelves import Shelf
from sweep.study.check import Study
from sweep.study.variant import Variant
from sweep.tables.record import Record


class Run:
    """The tables of a run. They are built or read only when asked for."""

    def __init__(
        self, record: Record, shelf: Shelf, study: Callable[[], Study | None], directory: Path | None = None
    ) -> None:
        self.record, self._shelf, self._find_study = record, shelf, study
        self.directory = directory

    @property
    def tables(self) -> list[str]:
        return list(self.record["tables"])

    @property
    def cases(self) -> int:
        """How many cases the study has."""
        return self.record["cases"]

    @property
    def counts(self) -> dict[str, int]:
        """The computed cases by status."""
        return dict(self.record["counts"])

    @property
    def doubts(self) -> list[Doubt]:
        return [Doubt(**entry) for entry in self.record["warnings"]]

    @property
    def complete(self) -> bool:
        return self.record["complete"]

    def units(self, table: str | None = None) -> dict[str, str | None]:
        """The unit of each column: empty for a pure number, None where the study does not tell."""
        return {column["name"]: column["unit"] for column in self.columns(table)}

    @functools.cached_property
    def study(self) -> Study | None:
        """None for a stored run of a model that this process cannot find."""
        return self._find_study()

    def case(self, case: int) -> tuple[Variant, dict[str, float]] | None:
        """The variant of a case and its number for each traced name, an optimum's variables included."""
        if (study := self.study) is None:
            return None
        grid, at = study.grid, np.array([case])
        variant = study.variants[int(grid.variant_of(at)[0])]
        values = {name: float(grid.numbers(at, name)[0]) for name in variant.traced if name in grid.columns}
        if variables := list(study.names.variables):
            stored = set(variables) <= self.units().keys()
            rows = pa.concat_tables(self.scan(None, variables, case)).to_pylist() if stored else []
            if not rows:
                return None
            values |= rows[0]
        return variant, values

    def _name(self, table: str | None) -> str:
        if table is None and not self.tables:
            raise refusal("table", "the run is unfinished, and has no table yet", "Run its study again.")
        if table is not None and table not in self.tables:
            fault = unknown_name("table", "table", table, self.tables)
            raise StudyError(
                [fault._replace(remedy=f"{fault.remedy} A study lists what it produces in `tables`.")]
            )
        return table or self.tables[0]

    def columns(self, table: str | None) -> list[dict[str, Any]]:
        return self.record["tables"][self._name(table)]["columns"]

    def scan(
        self,
        name: str | None = None,
        columns: Sequence[str] | None = None,
        cases: int | range | None = None,
        where: str | None = None,
    ) -> Iterator[pa.Table]:
        """At least one Arrow table, if only an empty one."""
        table, known = self._name(name), list(self.units(name))
        wanted = known if columns is None else [columns] if isinstance(columns, str) else list(columns)
        condition = self._condition(where, known) if where else None
        tested = [_column_name(reference) for reference in references(condition)] if condition else []
        read = list(dict.fromkeys([*wanted, *tested, *([] if cases is None else ["case"])]))
        if faults := [unknown_name(table, "column", column, known) for column in read if column not in known]:
            raise StudyError(faults)
        is_case = isinstance(cases, int | np.integer) and 0 <= cases < self.cases
        if not (cases is None or is_case or isinstance(cases, range)):
            remedy = f"Give a number from 0 to {self.cases - 1}, or a range."
            raise refusal("cases", f"{shown(cases)} is not a case", remedy)
        chosen = None if cases is None else cases if isinstance(cases, range) else range(cases, cases + 1)
        chosen = chosen[::-1] if chosen and chosen.step < 0 else chosen
        found = False
        for rows in self._shelf.scan(table, read, chosen):
            if chosen is not None:
                case = rows["case"].to_numpy()
                rows = rows.filter(
                    (case >= chosen.start) & (case < chosen.stop) & ((case - chosen.start) % chosen.step == 0)
                )
            found = True
            yield (_filtered(rows, condition) if condition else rows).select(wanted)
        if not found:
            yield pa.table({column: pa.nulls(0) for column in wanted})

    def _condition(self, where: str, known: list[str]) -> Node:
        units = self.record["units"]
        with refusing_at("where"):
            return parse(where, read_units(f"{units['force']} {units['length']}") if units else None, known)


def _column_name(reference: Any) -> str:
    name = f"{reference.table}.{reference.name}" if reference.table else reference.name
    return name + "".join(f"[{label}]" for _, label in reference.keys)


def _filtered(rows: pa.Table, condition: Node) -> pa.Table:
    def column(reference: Any) -> Any:
        name = _column_name(reference)
        # Straight from its codes, a missing word would become the last one of the dictionary.
        values = plain_text(rows.select([name]))[name]
        if name == "status":
            return Worded(pc.index_in(values, pa.array(STATUS_WORDS)).to_numpy(), STATUS_WORDS)
        return values.to_numpy()

    with refusing_at("where"):
        holds = evaluate(condition, column)
    return rows.filter(np.broadcast_to(np.asarray(holds, bool), rows.num_rows))


def plain_text(rows: pa.Table) -> pa.Table:
    """Words as strings, as they are read from disk."""
    return rows.cast(
        pa.schema([f.with_type(pa.string()) if pa.types.is_dictionary(f.type) else f for f in rows.schema])
    )
