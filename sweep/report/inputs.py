"""The inputs of the drawn case with their units, what varies, and the method."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sweep.description import Field, Listing, Record
from sweep.description.catalogues import Catalogue
from sweep.description.fields import catalogues_in
from sweep.description.wording import titled
from sweep.language.expressions import Literal, evaluate
from sweep.models.registry import CATALOGUES
from sweep.numerics.precision import precision
from sweep.report.blocks import Block, prose, shown
from sweep.report.subject import Subject
from sweep.study.check import Study
from sweep.study.inputs import Slot, slots_in
from sweep.study.variant import Variant
from sweep.tables.columns import name_dimension, unit_of

_MOST_ROWS = 120
_MOST_ITEMS = 24
_ASKED = (
    "cases",
    *CATALOGUES,
    "columns",
    "sample",
    "derivatives",
    "sensitivity",
    "statistics",
    "optimise",
    "reduce",
    "precision",
)


def inputs(subject: Subject) -> Iterator[Block]:
    study, content = subject.study, subject.content
    yield from _names(subject, study, content.get("sweep", {}))
    if carried := subject.record["carried"]:
        yield f"Carried from the cases file into the results, but used by no input: {', '.join(carried)}."
    if study:
        variant = study.variant_of(subject.case)
        found = subject.numbers(subject.case)
        with precision():
            yield from _Inputs(study, variant, found[1] if found else {}).listings()
    elif rows := [[name, _written(raw)] for name, raw in content.get("inputs", {}).items()]:
        yield Listing("Inputs, as written", ["input", "value"], rows[:_MOST_ROWS])
    asked = []
    for key in filter(content.__contains__, _ASKED):
        for name, raw in content[key].items() if isinstance(content[key], dict) else [("", content[key])]:
            if name == "variables":
                asked += [[f"{key}.{name}.{variable}", _written(bounds)] for variable, bounds in raw.items()]
            else:
                asked.append([f"{key}.{name}".rstrip("."), _written(raw)])
    if asked:
        yield Listing("What the study asks", ["key", "value"], asked)


def method(subject: Subject) -> Iterator[Block]:
    for model in subject.record["models"]:
        yield prose(f"{model['name']}: {model['summary'].rstrip('.')}. {model['method']}")
        if model["limits"]:
            yield Listing(f"Limits of {model['name']}", [""], [[prose(limit)] for limit in model["limits"]])


def _names(subject: Subject, study: Study | None, written: Mapping[str, Any]) -> Iterator[Listing]:
    drawn, rows = subject.values(subject.case), []
    if subject.tables and (derived := subject.columns(subject.tables[0], "name")):
        first = subject.shelf.rows(subject.tables[0], subject.case, derived).slice(0, 1)
        drawn = dict(*first.to_pylist(), **drawn)
    for name in dict.fromkeys([*subject.varying, *written]):
        unit = subject.name_units.get(name) or (study and unit_of(study, name_dimension(study, name)))
        record = name.partition(".")[0]
        is_key = record in written or (record != name and record in subject.varying)
        origin = "listed" if name == "model" else f"a key of {record}" if is_key else "cases file"
        given = _written(written[name]) if name in written else origin
        size = next((f"{axis.size:,}" for axis in subject.axes if name in axis.names), "")
        rows.append([name, given, size, drawn.get(name, ""), unit or ""])
    if rows:
        header = ["name", "as written", "values", f"in case {subject.case}", "unit"]
        yield Listing("Names", header, rows[:_MOST_ROWS], left_out=max(len(rows) - _MOST_ROWS, 0))


def _written(raw: object, inner: bool = False) -> str:
    if inner and isinstance(raw, dict) and isinstance(raw.get("name"), str):
        return raw["name"]
    if isinstance(raw, dict):
        text = ", ".join(f"{key} = {_written(item, True)}" for key, item in raw.items())
        return f"{{{text}}}" if inner else text
    if isinstance(raw, list | np.ndarray):
        text = _joined(raw, lambda item: _written(item, True))
        return f"[{text}]" if inner else text
    return shown(raw)


def _joined(
    items: Sequence[object] | np.ndarray, text: Callable[[object], str], most: int = _MOST_ITEMS
) -> str:
    if len(items) <= most:
        return ", ".join(map(text, items))
    return f"{', '.join(map(text, items[:3]))}, … {text(items[-1])} ({len(items):,} in all)"


class _Inputs:
    """A list of records, such as the members, gets a table of its own. The rest shares one."""

    def __init__(self, study: Study, variant: Variant, values: Mapping[str, float]) -> None:
        self.study, self.variant = study, variant
        self.named = variant.bind(dict.fromkeys(variant.traced, math.nan) | dict(values)).named
        own = variant.scope.catalogues
        catalogues = [own.get(each.key, each) for each in catalogues_in(variant.model.inputs.values())]
        self.in_use: dict[Catalogue, dict[str, None]] = {catalogue: {} for catalogue in catalogues}

    def listings(self) -> Iterator[Listing]:
        entries = list(self._entries("", self._by_name(self.variant.inputs), self.variant.model.inputs))
        if rows := [entry for entry in entries if not isinstance(entry, Listing)]:
            caption = "Inputs, defaults included; * marks a number that varies"
            yield Listing(caption, ["input", "value", "unit", "meaning"], rows)
        yield from (entry for entry in entries if isinstance(entry, Listing))
        yield from (
            self._catalogue(catalogue, list(names)) for catalogue, names in self.in_use.items() if names
        )

    def _by_name(self, value: Any) -> Any:
        """With its name for each entry of a catalogue."""
        if isinstance(value, list):
            return list(map(self._by_name, value))
        if not isinstance(value, dict):
            return value
        for catalogue, names in self.in_use.items():
            if tuple(value) == tuple(catalogue.inputs):
                numbers = {key: self._value(slot) for key, slot in value.items() if isinstance(slot, Slot)}
                if name := catalogue.name_of(numbers, self.study.units):
                    names[name] = None
                    return name + "*" * any(map(self._varies, slots_in(value)))
        return {key: self._by_name(item) for key, item in value.items()}

    def _catalogue(self, catalogue: Catalogue, names: list[str]) -> Listing:
        kept = [(name, catalogue.numbers(name, self.study.units)) for name in names[:_MOST_ROWS]]
        header = [titled(key, unit_of(self.study, size)) for key, size in catalogue.quantities.items()]
        rows = [[name, *(numbers.get(key, "") for key in catalogue.quantities)] for name, numbers in kept]
        return Listing(f"The {catalogue.key} in use", ["name", *header], rows, 1, len(names) - len(kept))

    def _entries(
        self, path: str, record: dict[str, object], fields: Mapping[str, Field]
    ) -> Iterator[list[str] | Listing]:
        for key, value in record.items():
            kind = fields.get(key, Field(""))
            caption = f"{path}{key}: {prose(kind.meaning)}".rstrip(": ")
            if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
                yield self._records(caption, value)
            elif isinstance(value, dict) and isinstance(kind, Record):
                yield from self._entries(f"{path}{key}.", value, kind.fields)
            elif isinstance(value, dict) and len(value) > _MOST_ITEMS:
                yield self._records(caption, [{"name": name, "value": item} for name, item in value.items()])
            elif not _is_absent(value):
                unit = self._unit(value)
                yield [path + key, self._text(value, unit is None), unit or "", prose(kind.meaning)]

    def _records(self, caption: str, records: list[dict[str, object]]) -> Listing:
        kept = records[:_MOST_ROWS]
        keys = dict.fromkeys(key for record in kept for key, item in record.items() if not _is_absent(item))
        units = {key: self._unit([record.get(key) for record in kept]) for key in keys}
        rows = [[self._text(record.get(key), units[key] is None) for key in keys] for record in kept]
        return Listing(caption, [titled(key, units[key]) for key in keys], rows, 1, len(records) - len(kept))

    def _unit(self, value: object) -> str | None:
        """The unit that all the numbers in `value` share; None if they differ."""
        units = {unit_of(self.study, slot.kind.dimension) or "" for slot in slots_in(value)}
        return None if len(units) > 1 else next(iter(units), "")

    def _text(self, value: object, with_units: bool, inner: bool = False) -> str:
        if isinstance(value, Slot):
            return self._number(value, with_units)
        if with_units and (unit := self._unit(value)) and isinstance(value, list):
            return f"{self._text(value, False, inner)} {unit}"
        if isinstance(value, dict):
            given = {key: item for key, item in value.items() if not _is_absent(item)}
            text = ", ".join(f"{key} = {self._text(item, with_units, True)}" for key, item in given.items())
            return f"{{{text}}}" if inner else text
        if isinstance(value, list):
            most = 12 if all(isinstance(item, Slot) for item in value) else _MOST_ROWS
            text = _joined(value, lambda item: self._text(item, with_units, True), most)
            return f"[{text}]" if inner and len(value) > 1 else text
        return "" if value is None else shown(value)

    def _value(self, slot: Slot) -> float:
        return float(evaluate(slot.formula, lambda reference: self.named(reference.name)))

    def _varies(self, slot: Slot) -> bool:
        moving = {*self.variant.scope.varying, *self.variant.static}
        return not isinstance(slot.formula, Literal) and bool(
            self.variant.scope.behind(slot.formula) & moving
        )

    def _number(self, slot: Slot, with_unit: bool) -> str:
        number, varies = self._value(slot), self._varies(slot)
        word = next((word for word, value in slot.kind.words.items() if value == number and number), None)
        unit = unit_of(self.study, slot.kind.dimension) if with_unit and not word else None
        return f"{word or shown(number)}{'*' if varies else ''} {unit or ''}".strip()


def _is_absent(value: object) -> bool:
    return value is None or (isinstance(value, str | list | dict) and not value)
