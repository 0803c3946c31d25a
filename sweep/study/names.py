"""The names that a study defines: constants, formulas, axes, random names and columns of a cases file."""

import contextlib
import functools
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep import limits
from sweep.description import Model, Units
from sweep.description.catalogues import Catalogue, Catalogues
from sweep.description.fields import is_range
from sweep.description.trees import leaves
from sweep.errors import Fault, StudyError, Unreadable, refusing_at, shown
from sweep.grid.axes import Listed, Values, read_range
from sweep.grid.factors import Factor
from sweep.grid.sampling import DISTRIBUTIONS, Distribution, read_distribution
from sweep.language.quantities import Quantity, is_bare_number
from sweep.models import registry
from sweep.study.entries import Entries, are_names, selects
from sweep.study.inputs import a_column_may_feed
from sweep.study.own_entries import with_own_rows
from sweep.study.records import Parts, are_records, parts_of
from sweep.study.scope import NeedsStatic, Scope
from sweep.study.source import Source

RESERVED = ("case", "status", "model")
# The sections in which an expression needs no leading =.
ASKING = ("columns", "optimise", "statistics", "sensitivity", "reduce", "derivatives")
_WORD = r"(?<![\w.])([^\W\d]\w*)"


@dataclass
class Names:
    fixed: dict[str, Any] = field(default_factory=dict)
    axes: dict[str, Values] = field(default_factory=dict)
    random: dict[str, Distribution] = field(default_factory=dict)
    tables: list[dict[str, Listed]] = field(default_factory=list)  # The cases files.
    variables: dict[str, Values] = field(default_factory=dict)
    choices: dict[str, Listed] = field(default_factory=dict)  # Of the discrete variables.
    parts: dict[str, Parts] = field(default_factory=dict)  # Of the names that stand for records.
    broken: dict[str, Values] = field(default_factory=dict)  # Already reported; nothing more is said of them.
    used: set[str] = field(default_factory=set)
    faults: list[Fault] = field(default_factory=list)
    entries: Entries = field(default_factory=lambda: Entries({}, None))
    keys_read: dict[str, set[str]] = field(default_factory=dict)  # For each `name.key`, under the name.

    @property
    def rows(self) -> Factor:
        """The columns of all cases files."""
        return {name: values for table in self.tables for name, values in table.items()}

    @property
    def implied(self) -> dict[str, object]:
        """The fixed names that records bring."""
        return {name: raw for parts in self.parts.values() for name, raw in parts.fixed.items()}

    def with_parts(self, name: str, values: Values) -> Factor:
        """A part of a record has parts of its own if it names entries of a catalogue."""
        return {name: values, **self.each_with_parts(self.parts[name].varying if name in self.parts else {})}

    def each_with_parts(self, factor: Factor) -> Factor:
        return {
            n: each for name, values in factor.items() for n, each in self.with_parts(name, values).items()
        }

    @property
    def hidden(self) -> frozenset[str]:
        """The parts that no table shows."""
        return frozenset().union(*(parts.hidden for parts in self.parts.values()))

    def take_entries(self, name: str, catalogue: Catalogue, whole: Collection[str]) -> None:
        """Reads a varying name's values as entries. `whole` are the keys that it has where it is so used."""
        holders: list[Any] = [
            self.choices,
            self.axes,
            *self.tables,
            *(p.varying for p in self.parts.values()),
        ]
        holder = next(each for each in holders if name in each)
        holder[name] = listed = self.entries.spelt(holder[name], catalogue)
        self.parts[name] = self.entries.varying(name, listed, catalogue, self.keys_read.get(name, ()), whole)

    def groups(self) -> list[tuple[str, list[str]]]:
        in_sweep = [*self.fixed, *self.axes, *self.random]
        return [("sweep", in_sweep), ("cases", list(self.rows)), ("optimise.variables", list(self.variables))]


def read_names(source: Source, units: Units | None, models: Sequence[Model]) -> Names:
    names = Names()
    written = source.content.get("sweep", {})
    if len(written) > limits.NAMES:
        cause = f"it has {len(written):,} names, over the limit of {limits.NAMES:,}"
        raise StudyError([Fault("sweep", cause, "Use fewer.")])
    varying = {name: raw for name, raw in written.items() if _varies(raw)}
    names.fixed = {name: raw for name, raw in written.items() if name not in varying}
    names.keys_read = read_keys = _keys_read(source.content, models)
    names.entries = Entries(_own_catalogues(source, units, read_keys, names.faults), units)
    for name, raw in names.fixed.items():
        if name in read_keys and are_names(raw) and (catalogue := names.entries.knowing(read_keys[name])):
            with refusing_at(f"sweep.{name}"):
                names.parts[name] = names.entries.fixed(name, raw, catalogue, read_keys[name])
        if isinstance(raw, dict) and (keys := read_keys.get(name, set()) & raw.keys()):
            own = {f"{name}.{key}": raw[key] for key in raw if key in keys}
            names.parts[name] = Parts({}, {part: raw for part, raw in own.items() if part not in written})
    scope = Scope(names.implied | names.fixed, dict.fromkeys(varying, Values()), units)

    def constant(raw: object) -> Quantity:
        try:
            return scope.constant(raw)
        except NeedsStatic as error:
            remedy = 'Sweep a ratio instead, and derive this name from it with "=...".'
            raise Unreadable(f"it depends on {error.name}, which varies", remedy) from None

    def split(name: str, listed: Listed, always: bool) -> None:
        """Tables that are only used whole may differ in any way, and each is a variant."""
        tables = [each for each in listed.written if isinstance(each, dict)]
        keys = read_keys.get(name, set()) & set().union(*tables)
        if tables and (always or keys or (name in read_keys and are_records(list(listed.written)))):
            names.parts[name] = parts_of(name, listed, keys, _is_used_whole(name, source, models), constant)

    optimise = source.content.get("optimise", {})
    for name, raw in varying.items():
        try:
            if selects(raw):
                if "start" in raw:
                    raise Unreadable(
                        "an axis has no `start`", "Remove it, or move it to [optimise.variables]."
                    )
                names.axes[name] = names.entries.selected(f"sweep.{name}", raw)
            elif isinstance(raw, dict) and not is_range(raw):
                names.random[name] = read_distribution(raw, constant)
            elif isinstance(raw, dict):
                names.axes[name] = read_range(raw, constant, limits.CASES)
            elif len(raw) == 0:
                raise Unreadable("the axis is empty", "List at least one value.")
            else:
                listed = Listed(_quickly(raw), constant, functools.partial(_item, f"sweep.{name}"))
                if listed.not_numeric:
                    split(name, listed, name in leaves(optimise.get("for_all")) and are_records(raw))
                names.axes[name] = listed
        except Unreadable as error:
            names.faults.append(error.at(f"sweep.{name}"))
            names.broken[name] = Values()
    variables = optimise["variables"] if isinstance(optimise.get("variables"), dict) else {}
    names.variables = dict.fromkeys(variables, Values())
    unsplit = any(name in read_keys or selects(written[name]) for name in names.broken)
    for name, raw in variables.items():
        try:
            if selects(raw):
                names.choices[name] = names.entries.selected(f"optimise.variables.{name}", raw)
            elif isinstance(raw, dict) and (
                meant := [k for k in registry.CATALOGUES if {k, k[:-1]} & {*raw}]
            ):
                form = f'Write {{ {meant[0]} = "..." }} with text or a list of texts, and at most a `start`.'
                raise Unreadable(f"{shown(raw)} selects no {meant[0]}", form)
            elif (choices := _choices(name, raw, constant)) is not None:
                names.choices[name] = choices
                split(name, choices, always=True)
        except Unreadable as error:
            names.faults.append(error.at(f"optimise.variables.{name}"))
            unsplit = True
    if unsplit:
        raise StudyError(names.faults)  # Every use of their keys would fail too.
    names.used = scope.used
    if source.cases:
        names.tables = _read_tables(source, units, models, names.faults)
    names.faults += _clashes(names)
    _take_entries(names, written | variables, source, models)
    return names


def _is_used_whole(name: str, source: Source, models: Sequence[Model]) -> bool:
    fed = [source.content.get("inputs"), source.content.get("sweep")]
    return any(name in model.inputs for model in models) or name in _words_in(fed, whole=True)


def _own_catalogues(
    source: Source, units: Units | None, read_keys: Mapping[str, set[str]], faults: list[Fault]
) -> Catalogues:
    keys = set().union(*read_keys.values())
    given = (key for key in registry.CATALOGUES if key in source.content)
    return {key: with_own_rows(registry.catalogue(key), source, units, keys, faults) for key in given}


def _take_entries(
    names: Names, written: Mapping[str, object], source: Source, models: Sequence[Model]
) -> None:
    """Of the names that select from a catalogue, and of those whose texts are read by a catalogue's keys.

    Other texts may be anything, until a field with a catalogue is fed by them.
    """
    for name, values in {**names.axes, **names.rows, **names.choices}.items():
        if key := selects(written.get(name)):
            catalogue: Catalogue | None = names.entries.catalogue(key)
        elif name in names.keys_read and are_names(values):
            catalogue = names.entries.knowing(names.keys_read[name])
        else:
            continue
        if catalogue:
            whole = catalogue.inputs if models[0].tables else catalogue.quantities  # A function gets all.
            names.take_entries(name, catalogue, whole if _is_used_whole(name, source, models) else ())


def _read_tables(
    source: Source, units: Units | None, models: Sequence[Model], faults: list[Fault]
) -> list[dict[str, Listed]]:
    from sweep.spreadsheets.cases_file import read_cases

    written = source.content.get("sweep", {})
    words = _words_in(source.content)
    asked = words | {
        *map(str, leaves(source.content.get("tables"))),
        *(next(iter(m.tables), "") for m in models),
    }
    in_reach = (table for model in models for name, table in model.tables.items() if name in asked)
    outputs = {name for table in in_reach for name, each in table.outputs.items() if not each.added_later}
    # A label column "Volume" must not take the place of the output `volume` that the study asks about.
    named = _words_in([source.content.get("inputs"), written]) | (words - outputs)
    inputs = [key for model in models for key, kind in model.inputs.items() if a_column_may_feed(kind)]
    wanted = [*inputs, *sorted(named - {*written})]
    tables: list[dict[str, Listed]] = []
    holders: dict[str, str] = {}
    for title, data in source.cases:
        try:
            tables.append(read_cases(title, data, wanted, units, faults))
        except StudyError as error:
            raise StudyError([*faults, *error.faults]) from None
        for name in (name for name in tables[-1] if name in holders):
            cause = f"both {holders[name]} and {title} have this column"
            raise StudyError([*faults, Fault(f"cases.{name}", cause, "Rename it in one of them.")])
        holders |= dict.fromkeys(tables[-1], title)
    return tables


def _item(place: str, at: int) -> str:
    return f"{place}.{at}"


def _choices(name: str, raw: object, constant: Callable[[object], Quantity]) -> Listed | None:
    """What is wrong with a variable is said when [optimise] is read."""
    if not isinstance(raw, dict):
        return None
    values = raw.get("choices")
    if values is None and raw.keys() & {"step", "count"}:
        with contextlib.suppress(Unreadable):
            steps = read_range({key: raw[key] for key in raw if key != "start"}, constant, limits.CHOICES)
            values = steps.numbers(np.arange(steps.size)).tolist()
    if not isinstance(values, list) or not 1 <= len(values) <= limits.CHOICES:
        return None
    return Listed(_quickly(values), constant, functools.partial(_item, f"optimise.variables.{name}.choices"))


def _keys_read(content: Mapping[str, object], models: Sequence[Model]) -> dict[str, set[str]]:
    """For each `name.key` in the study's expressions, the key under the name. A table's own output wins."""
    tables = [pair for model in models for pair in model.tables.items()]
    own = {(name, key) for name, table in tables for key in (*table.outputs, *table.coordinates)}
    # An input's place, such as `leg.length`, is spelt alike.
    searched = {key: raw for key, raw in content.items() if key != "derivatives"}
    found: dict[str, set[str]] = {}
    for text in _expressions(searched):
        for name, key in set(re.findall(rf"{_WORD}\.(\w+)", text)) - own:
            found.setdefault(name, set()).add(key)
    return found


def _varies(raw: object) -> bool:
    random = isinstance(raw, dict) and not raw.keys().isdisjoint(DISTRIBUTIONS)
    return random or is_range(raw) or bool(selects(raw)) or isinstance(raw, list | np.ndarray)


def _quickly(values: Any) -> Any:
    """A list of bare numbers as an array, which needs no reading one by one."""
    bare = isinstance(values, list) and all(map(is_bare_number, values))
    return np.array(values, float) if bare else values


def _expressions(raw: object, asked: bool = False) -> Iterator[str]:
    """Every text that could be an expression."""
    if isinstance(raw, Mapping):
        for key, item in raw.items():
            yield from _expressions(item, asked or key in ASKING)
    elif isinstance(raw, list):
        for item in (item for item in raw if not isinstance(item, int | float)):
            yield from _expressions(item, asked)
    elif isinstance(raw, str) and (asked or raw.lstrip().startswith("=")):
        yield raw


def _words_in(raw: object, whole: bool = False) -> set[str]:
    """Every word that could be a name in those; with `whole`, not followed by a key."""
    pattern = _WORD + r"(?![\w.])" * whole
    return {word for text in _expressions(raw) for word in re.findall(pattern, text)}


def _clashes(names: Names) -> list[Fault]:
    faults, seen = [], dict[str, str]()
    for section, defined in names.groups():
        for name in defined:
            if name in RESERVED:
                faults.append(
                    Fault(f"{section}.{name}", "the tables have a column of that name", "Rename it.")
                )
            elif name in seen:
                faults.append(
                    Fault(f"{section}.{name}", f"it is also defined in {seen[name]}", "Keep one of the two.")
                )
            seen[name] = section
    return faults
