"""The rows that a study adds to a catalogue: a file, as in `sections = "stock.csv"`, or a list of records."""

import difflib
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep.description import Dimension, Units
from sweep.description.catalogues import OWN, Catalogue, Entry, parsed
from sweep.description.dimensions import NUMBER, wrong_dimension
from sweep.errors import (
    Doubt,
    Fault,
    StudyError,
    Unreadable,
    any_refuses,
    noting,
    refusal,
    refusing_at,
    shown,
)
from sweep.grid.axes import Listed
from sweep.language.quantities import Quantity, read_quantity
from sweep.study.source import Source

_NAME_TITLES = ("name", "designation", "profile", "shape")


class _Row(NamedTuple):
    place: str
    name: object
    quantities: dict[str, Quantity]  # By title, in the study's units.
    unread: list[str]  # The other titles.


def with_own_rows(
    catalogue: Catalogue, source: Source, units: Units | None, keys: Collection[str], faults: list[Fault]
) -> Catalogue:
    """`keys` are all that the study reads of any name. Of the further columns, only those are read."""
    if units is None:
        raise refusal(catalogue.key, "the study has no `units`", 'Add units = "kN m".')
    further = sorted(set(keys) - {*catalogue.quantities, *catalogue.titles, "name"})
    wanted = [*catalogue.inputs, *catalogue.titles, *further]
    given, data = source.content[catalogue.key], dict(source.catalogues).get(catalogue.key)
    if data is None:
        rows = list(_of_records(catalogue.key, given, wanted, units))
    else:
        rows = _of_file(given, data, [*_NAME_TITLES, catalogue.noun], wanted, units, faults)
    reader = _RowReader(catalogue, units)
    for row in rows:
        with noting(reader.faults, row.place):
            reader.add(row)
    if any_refuses(reader.faults):
        raise StudyError([*faults, *reader.faults])
    faults += list({fault.remedy: fault for fault in reversed(reader.faults)}.values())  # Each kind once.
    kept = {name: row for name, row in catalogue.entries.items() if parsed(name) not in reader.taken}
    return replace(
        catalogue, rows=lambda: kept | reader.rows, quantities=reader.sizes, own=tuple(reader.rows)
    )


def _of_records(key: str, given: object, wanted: list[str], units: Units) -> Iterator[_Row]:
    if not isinstance(given, list) or not given or not all(isinstance(each, dict) for each in given):
        remedy = f'Give a file, as in {key} = "stock.csv", or a list of records that each have a `name`.'
        raise refusal(key, f"{shown(given)} is no table of {key}", remedy)
    for at, record in enumerate(given):
        quantities = {}
        for title in (title for title in record if title in wanted):
            with refusing_at(f"{key}.{at}.{title}"):
                quantities[title] = read_quantity(record[title], units)
        yield _Row(f"{key}.{at}", record.get("name"), quantities, [t for t in record if t not in wanted])


def _of_file(
    title: str, data: bytes, name_titles: list[str], wanted: list[str], units: Units, faults: list[Fault]
) -> list[_Row]:
    from sweep.spreadsheets.cases_file import read_cases
    from sweep.spreadsheets.sheets import sheets_of
    from sweep.spreadsheets.titles import titles_of

    # As labels the names stay as they are written, and a row of totals shows. Only a bare list needs them
    # to find its header.
    tops = (row for sheet in sheets_of(title, data) for row in sheet.top)
    has_numbers = any(each.names for row in tops for each in titles_of(row, wanted))
    columns = read_cases(title, data, wanted if has_numbers else name_titles, units, faults)
    by_title = {key.casefold(): column for key, column in columns.items()}
    if (names := next((by_title[key] for key in name_titles if key in by_title), None)) is None:
        raise refusal(title, "no column holds the names", 'Title one "name".')
    read: Mapping[str, Listed] = {key: column for key, column in columns.items() if key in wanted}
    if strays := [column.not_numeric for column in read.values() if column.not_numeric]:
        raise StudyError(strays)
    numbers = {key: column.numbers(np.arange(column.size)).tolist() for key, column in read.items()}
    unread = [key for key in columns if key not in read]
    return [
        _Row(names.place(at), name, {k: Quantity(numbers[k][at], read[k].dimension) for k in read}, unread)
        for at, name in enumerate(names.written)
    ]


class _RowReader:
    def __init__(self, catalogue: Catalogue, units: Units) -> None:
        self.catalogue, self.units = catalogue, units
        self.sizes: dict[str, Dimension | None] = dict(catalogue.quantities)
        self.rows: dict[str, Entry] = {}
        self.taken: dict[object, str] = {}
        self.faults: list[Fault] = []

    def add(self, row: _Row) -> None:
        catalogue, name, entry = self.catalogue, self._name(row.name), self._entry(row.quantities)
        if entry.keys().isdisjoint(catalogue.inputs):  # A list of stock or of prices.
            name = catalogue.name(name)
            entry = {**catalogue.entries[name], **entry}
        elif missing := [key for key in catalogue.required if key not in entry]:
            remedy = (
                f"Give {', '.join(catalogue.required)}; or none of them, for a built-in {catalogue.noun}."
            )
            raise Unreadable(f"{name!r} has no {' and no '.join(missing)}", remedy)
        for fault in catalogue.faults(entry):
            self.faults.append(fault._replace(place=row.place, cause=f"in {name!r}, {fault.cause}"))
        absent = [key for key in catalogue.inputs if key not in entry]
        for title in row.unread:
            for near in difflib.get_close_matches(re.split(r" ?[\[(]", title)[0].lower(), absent, 1, 0.7):
                self.faults.append(Doubt(row.place, f"{title!r} is not read", f"Did you mean {near!r}?"))
        self.rows[name] = entry

    def _name(self, given: object) -> str:
        if not isinstance(given, str) or not re.search(r"[^\W\d_]|×", given) or given.casefold() == OWN:
            cause = "it has no name" if given in (None, "") else f"{shown(str(given))} cannot be a name"
            raise Unreadable(cause, 'Give it a `name` with a letter in it, such as "PG 600".')
        if (key := parsed(given)) in self.taken:
            raise Unreadable(f"{given!r} reads the same as {self.taken[key]!r}", "Rename one of the two.")
        self.taken[key] = given
        return given.strip()

    def _entry(self, quantities: Mapping[str, Quantity]) -> dict[str, float]:
        entry = {}
        for title, (value, found) in quantities.items():
            if (key := self.catalogue.titles.get(title, title)) in entry:
                raise Unreadable(f"its {key} is given twice, once as {title}", "Keep one of the two.")
            needed = self.sizes.setdefault(key, found)
            if found is not None and (needed is None or not found.matches(needed)):
                raise wrong_dimension(f"its {title}", found, needed or NUMBER)
            if not math.isfinite(value):
                raise Unreadable(f"its {title} is not finite", "Give a number.")
            entry[key] = value if needed is None else value / self.units.from_si(1.0, needed)
        return entry
