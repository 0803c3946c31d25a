"""Reads what a user wrote against a model's fields, and collects every fault."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sweep import description as kinds
from sweep import limits
from sweep.description import Dimension, Field
from sweep.description.dimensions import ANY_DIMENSION
from sweep.description.fields import REQUIRED
from sweep.description.wording import expected
from sweep.errors import Fault, Unreadable, shown, unknown_name
from sweep.grid.axes import RANGE_KEYS, Values, is_range, name_of, read_range
from sweep.grid.sampling import DISTRIBUTIONS
from sweep.language.expressions import Call, Literal, Node
from sweep.language.quantities import looks_numeric, stiffness_word
from sweep.study.scope import NeedsStatic, Scope, is_formula


@dataclass(frozen=True)
class Slot:
    """One real input. The points of one list share their `place`."""

    place: str
    formula: Node
    kind: kinds.Real = field(compare=False, repr=False)


def map_slots(change: Callable[[Slot], Any], tree: Any) -> Any:
    """Unlike `jax.tree.map`, keeps the order of dicts, which is the order of a study's nodes."""
    if isinstance(tree, dict):
        return {key: map_slots(change, item) for key, item in tree.items()}
    if isinstance(tree, list):
        return [map_slots(change, item) for item in tree]
    return change(tree) if isinstance(tree, Slot) else tree


class Reader:
    """`read` returns the value with a `Slot` for each real. It stays `intact` while the shape is sound."""

    def __init__(self, scope: Scope, prefix: str = "") -> None:
        self.scope, self.prefix = scope, prefix
        self.faults: list[Fault] = []
        self.dimensions: dict[str, Dimension] = {}  # Of the names that feed an input whole.
        self.choices: dict[str, list[str]] = {}  # Of the names that feed a word.
        self.written: list[Slot] = []  # The reals that the study gives, the ends of ranges among them.
        self.intact = True

    def read(self, kind: Field, raw: Any, place: str) -> Any:
        try:
            return self._read(kind, raw, place)
        except Unreadable as error:
            self.faults.append(error.at(self.prefix + place))
            if isinstance(kind, kinds.Real) and not isinstance(kind, kinds.Points):
                return Slot(place, Literal(math.nan), kind)
            self.intact = False
            return None

    def _read(self, kind: Field, raw: Any, place: str) -> Any:
        value = self.scope.written(raw)
        if _is_axis(value) and not _takes(kind, value):
            remedy = 'Give it a name in [sweep], as in x = { ... }, and write "=x" here.'
            raise Unreadable("a range or a distribution cannot stand in [inputs]", remedy)
        if is_formula(raw) and name_of(value) and not self._takes_a_name(kind, value):
            value = {key: item for key, item in value.items() if key != "name"}  # It labels the results.
        if isinstance(kind, kinds.Either):
            return self.read(self._choose(kind, raw, value), raw, place)
        if (
            isinstance(kind, kinds.ListOf)
            and kind.lone
            and self._fit(kind.item, value) > self._fit(replace(kind, lone=False), value)
        ):
            return [self.read(kind.item, raw, f"{place}.0")]
        if isinstance(kind, kinds.Points):
            return self._points(kind, raw, value, place)
        if isinstance(kind, kinds.Real):
            if isinstance(raw, list):
                remedy = 'To try several, name the list in [sweep], as in x = [...], and write "=x" here.'
                raise Unreadable(f"{shown(raw)} is not one number", remedy)
            return self._real(kind, raw, value, place)
        if isinstance(value, Values):
            raise NeedsStatic(self.scope.aliases(raw)[-1])
        self.scope.structural.update(self.scope.aliases(raw))
        if is_formula(value):
            value = self.scope.constant(value).value
        if not self._fit(kind, value, loosely=True):
            raise Unreadable(f"{shown(value)} does not fit here", f"Give {expected(kind)}.")
        match kind:
            case kinds.Count():
                return self._count(kind, value)
            case kinds.Flag():
                return value if isinstance(value, bool) else _TRUTH[_folded(value)]
            case kinds.Word():
                for name in self.scope.aliases(raw):
                    self.choices.setdefault(name, []).extend(kind.choices)
                return _word(value, list(kind.choices))
            case kinds.Label():
                return f"{value:.15g}" if isinstance(value, float) else str(value)
            case kinds.ListOf():
                _check_length(len(value), kind.at_least, kind.at_most)
                return [
                    self.read(kind.item, item, f"{place}.{_key(item, i)}") for i, item in enumerate(value)
                ]
            case kinds.Named():
                _check_length(len(value), 0, kind.at_most)
                return {name: self.read(kind.item, item, f"{place}.{name}") for name, item in value.items()}
            case kinds.Tagged():
                return self._tagged(kind, value, place)
            case kinds.Record():
                return self.record(kind.fields, value, place)
        raise TypeError(f"{place}: {kind!r} is no kind of field")

    def record(self, fields: Mapping[str, Field], given: Mapping[str, Any], place: str) -> dict[str, Any]:
        inside = f"{place}." if place else ""
        strays = [
            unknown_name(self.prefix + inside + key, "key", key, fields) for key in given if key not in fields
        ]
        self.faults += strays
        record: dict[str, Any] = {}
        for key, kind in fields.items():
            raw = given[key] if given.get(key) is not None else kind.default
            before = len(self.written)
            record[key] = None if raw is None or raw is REQUIRED else self.read(kind, raw, inside + key)
            if given.get(key) is None:
                del self.written[before:]
            if raw is REQUIRED:
                self.intact = False
                if not any(f"mean {key!r}" in stray.remedy for stray in strays):
                    remedy = f"Give {expected(kind)} ({kind.meaning})." if kind.meaning else "Give it."
                    self.faults.append(Fault(self.prefix + inside + key, "it is missing", remedy))
        return record

    def _tagged(self, kind: kinds.Tagged, given: dict[str, Any], place: str) -> Any:
        if kind.key not in given:
            raise Unreadable(f"`{kind.key}` is missing", f"Give one of: {', '.join(kind.kinds)}.")
        word = self.read(kinds.Word("", list(kind.kinds)), given[kind.key], f"{place}.{kind.key}")
        if word is None:
            return None
        rest = {key: item for key, item in given.items() if key != kind.key}
        return {kind.key: word} | self.record(kind.kinds[word].fields, rest, place)

    def _takes_a_name(self, kind: Field, table: dict[str, Any]) -> bool:
        """Whether `name` is one of the keys of `kind`, or may be."""
        match kind:
            case kinds.Record():
                return "name" in kind.fields
            case kinds.Tagged():
                tag = _folded(self.scope.written(table.get(kind.key)))
                return any("name" in of.fields for word, of in kind.kinds.items() if _folded(word) == tag)
            case kinds.Named():
                return bool(self._fit(kind.item, table["name"]))
        return not isinstance(kind, kinds.Points)

    def _count(self, kind: kinds.Count, value: Any) -> int:
        number = value if isinstance(value, int) else self.scope.constant(value).value
        if not (kind.at_least <= number <= kind.at_most and abs(number - round(number)) < 1e-9):
            raise Unreadable(f"{shown(value)} is out of range", f"Give {expected(kind)}.")
        return round(number)

    def _real(self, kind: kinds.Real, raw: Any, value: Any, place: str) -> Slot:
        aliases = self.scope.aliases(raw)
        if isinstance(value, Values) and value.not_numeric and any(not stiffness_word(w) for w in kind.words):
            raise NeedsStatic(aliases[-1])
        if isinstance(value, str) and not stiffness_word(value) and _folded(value) in kind.words:
            return Slot(place, Literal(kind.words[_folded(value)]), kind)
        words = value.words if isinstance(value, Values) else set(filter(None, [stiffness_word(value)]))
        if stray := sorted(words - kind.words.keys()):
            raise Unreadable(f"{stray[0]!r} has no meaning here", f"Give {expected(kind)}.")
        node = self.scope.node(raw)
        if kind.dimension is not ANY_DIMENSION:
            found = self.scope.dimension(node)
            if found is not None and not found.matches(kind.dimension):
                has, needs = (d.spelled() or "a pure number" for d in (found, kind.dimension))
                raise Unreadable(f"{shown(raw)} is {has}, where {needs} is needed", "Correct its unit.")
            for name in aliases:
                self.dimensions.setdefault(name, kind.dimension)
        if not self.scope.sources(node) and not kind.admits(number := self.scope.nominal(node)):
            raise Unreadable(f"{number:g} is out of range", f"Give {expected(kind)}.")
        self.written.append(slot := Slot(place, node, kind))
        return slot

    def _points(self, kind: kinds.Points, raw: Any, value: Any, place: str) -> list[Slot]:
        if isinstance(value, Values) and value.not_numeric:
            raise NeedsStatic(self.scope.aliases(raw)[-1])
        if isinstance(value, list | dict):
            self.scope.structural.update(self.scope.aliases(raw))
        if isinstance(value, list):
            _check_length(len(value), 1, limits.POINTS)
            return [self._real(kind, item, self.scope.written(item), place) for item in value]
        if not isinstance(value, dict):
            return [self._real(kind, raw, value, place)]
        ends = [
            self._real(kind, value[key], self.scope.written(value[key]), place)
            for key in ("from", "to")
            if key in value
        ]
        named = len(ends) == 2 and not all(isinstance(end.formula, Literal) for end in ends)
        if named and "step" not in value and value.get("scale", "linear") == "linear":
            shares = read_range(value | {"from": 0, "to": 1}, self.scope.constant, limits.POINTS).size - 1
            formulas = (ends[0].formula, ends[1].formula)
            inner = [Call("between", (*formulas, Literal(i / shares))) for i in range(1, shares)]
            return [ends[0], *(Slot(place, formula, kind) for formula in inner), ends[1]]
        if any(self.scope.sources(end.formula) for end in ends):
            raise Unreadable("the ends of this range vary", "Give it a `count` and a linear scale.")
        points = read_range(value, self.scope.constant, limits.POINTS)
        if points.dimension and not points.dimension.matches(kind.dimension):
            self._real(kind, value["step"], self.scope.written(value["step"]), place)  # Refuses its unit.
        return [Slot(place, Literal(x), kind) for x in points.numbers(np.arange(points.size)).tolist()]

    def _choose(self, kind: kinds.Either, raw: Any, value: Any) -> Field:
        for loosely in (False, True):
            fits = [self._fit(option, value, loosely) for option in kind.options]
            if max(fits) > 0:
                return kind.options[fits.index(max(fits))]
            if isinstance(value, Values):
                raise NeedsStatic(self.scope.aliases(raw)[-1])
        raise Unreadable(f"{shown(value)} does not fit here", f"Give {expected(kind)}.")

    def _fit(self, kind: Field, value: Any, loosely: bool = False) -> float:
        """How well `value` suits `kind`; 0 is not at all. `loosely` admits what is only of the right type."""
        varying = isinstance(value, Values)
        numeric = is_formula(value) or (not value.not_numeric if varying else looks_numeric(value))
        words = value.words if varying else set(filter(None, [stiffness_word(value)]))
        match kind:
            case kinds.Either():
                return max(self._fit(option, value, loosely) for option in kind.options)
            case kinds.Points() if isinstance(value, list) or is_range(value):
                return 1
            case kinds.Real():
                own_word = isinstance(value, str) and _folded(value) in kind.words
                return own_word or (numeric and (loosely or words <= kind.words.keys()))
            case kinds.Count():
                return numeric and not words and not varying
            case kinds.Flag():
                return isinstance(value, bool) or (loosely and _folded(value) in _TRUTH)
            case kinds.Word():
                return isinstance(value, str) and (loosely or _folded(value) in map(_folded, kind.choices))
            case kinds.Label():
                return (isinstance(value, str) or (numeric and not varying)) * (0.5 if numeric else 1)
            case kinds.ListOf() if isinstance(value, list):
                first = self._fit(kind.item, self.scope.written(value[0])) if value else 1
                sized = kind.at_least <= len(value) <= kind.at_most
                return (1 + 0.25 * sized + 0.01 * first) if first else 0.5 * loosely
            case kinds.ListOf():
                return kind.lone and self._fit(kind.item, value, loosely)
            case kinds.Tagged() if isinstance(value, dict):
                return 3 if kind.key in value else 0.5
            case kinds.Record() if isinstance(value, dict):
                needed = {key for key, inner in kind.fields.items() if inner.default is REQUIRED}
                unknown, missing = len(value.keys() - {*kind.fields, "name"}), len(needed - value.keys())
                return 2 / (1 + unknown + 0.5 * missing)
            case kinds.Named():
                return isinstance(value, dict)
        return 0


_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def _is_axis(value: Any) -> bool:
    if not isinstance(value, dict) or not value:
        return False
    spaced = {"from", "to"} <= value.keys() <= set(RANGE_KEYS)
    return spaced or (value.keys() <= DISTRIBUTIONS.keys() and isinstance(next(iter(value.values())), list))


def _takes(kind: Field, axis: dict[str, Any]) -> bool:
    """Whether what looks like an axis may be meant as points, or as a table with the same keys."""
    match kind:
        case kinds.Either():
            return any(_takes(option, axis) for option in kind.options)
        case kinds.ListOf():
            return kind.lone and _takes(kind.item, axis)
        case kinds.Tagged():
            return any(_takes(record, axis) for record in kind.kinds.values())
        case kinds.Record():
            return axis.keys() <= kind.fields.keys()
    return isinstance(kind, kinds.Points | kinds.Named)


def _folded(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).strip().casefold()


def _word(value: str, choices: list[str]) -> str:
    matches = [value] if value in choices else [c for c in choices if _folded(c) == _folded(value)]
    if len(matches) != 1:
        raise Unreadable(*unknown_name("", "choice", value, choices)[1:])
    return matches[0]


def _key(item: Any, index: int) -> str | int:
    name = item.get("name") if isinstance(item, dict) else None
    return name if isinstance(name, str | int) and not is_formula(name) else index


def _check_length(length: int, least: int, most: int) -> None:
    if not least <= length <= most:
        wanted = least if least == most else f"at least {least}" if length < least else f"at most {most:,}"
        raise Unreadable(f"it has {length:,} items", f"Give {wanted}.")
