"""A study's inputs, in which a number may be a quantity, a formula or a name that varies."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep import description as kinds
from sweep import limits
from sweep.description import Dimension, Field
from sweep.description.dimensions import ANY_DIMENSION, wrong_dimension
from sweep.description.fields import RANGE_KEYS, catalogue_of, stiffness_word
from sweep.description.trees import leaves, map_leaves
from sweep.description.walk import AsNumber, FieldWalk, check_length, folded
from sweep.description.wording import expected
from sweep.errors import Unreadable, shown
from sweep.grid.axes import Values, name_of, read_range
from sweep.grid.sampling import DISTRIBUTIONS
from sweep.language.expressions import Call, Literal, Node
from sweep.language.quantities import looks_numeric
from sweep.study.entries import are_names
from sweep.study.scope import NeedsEntries, NeedsStatic, Scope, is_formula


@dataclass(frozen=True)
class Slot:
    """One real input. The points of one list share their `place`."""

    place: str
    formula: Node
    kind: kinds.Real = field(compare=False, repr=False)


def slots_in(inputs: object) -> list[Slot]:
    return [leaf for leaf in leaves(inputs) if isinstance(leaf, Slot)]


def map_slots(change: Callable[[Slot], object], inputs: object) -> Any:
    return map_leaves(lambda leaf: change(leaf) if isinstance(leaf, Slot) else leaf, inputs)


def a_column_may_feed(kind: Field) -> bool:
    """A cell cannot hold a table, and older studies may have a label under the title of a later one."""
    return not (kind.added_later and isinstance(kind, kinds.Named))


class Reader(FieldWalk):
    """What it reads has a `Slot` for each real."""

    def __init__(self, scope: Scope, prefix: str = "") -> None:
        super().__init__(prefix, scope.units, scope.catalogues)
        self.scope = scope
        self.dimensions: dict[str, Dimension] = {}  # Of the names that feed an input whole.
        self.choices: dict[str, list[str]] = {}  # Of the names that feed a word.
        self.written: list[Slot] = []  # The reals that the study gives, the ends of ranges among them.

    def value_of(self, raw: object, kind: Field | None = None) -> object:
        value = self.scope.written(raw)
        if kind is None or not isinstance(value, dict) or not value:
            return value
        if (catalogue := catalogue_of(kind)) and value.keys() in ({catalogue.noun}, {catalogue.key}):
            axis = f'x = {{ {catalogue.key} = "..." }}'
            remedy = f'Give a name alone; or, to try several, write {axis} in [sweep] and "=x" here.'
            raise Unreadable(f"{shown(value)} is no {catalogue.noun}", remedy)
        if _is_axis(value) and not _takes(kind, value):
            remedy = 'Give it a name in [sweep], as in x = { ... }, and write "=x" here.'
            raise Unreadable("a range or a distribution cannot stand in [inputs]", remedy)
        if is_formula(raw) and name_of(value) and not self._takes_a_name(kind, value):
            return {key: item for key, item in value.items() if key != "name"}  # It labels the results.
        return value

    def as_number(self, value: object) -> AsNumber:
        if isinstance(value, Values):
            return AsNumber(not value.not_numeric, True, value.words)
        words = frozenset(filter(None, [stiffness_word(value)]))
        return AsNumber(is_formula(value) or looks_numeric(value), False, words)

    def constant(self, value: object) -> float:
        return self.scope.constant(value).value

    def shaping(self, kind: Field, raw: object, value: object) -> object:
        aliases = self.scope.aliases(raw)
        if isinstance(value, Values):
            if (catalogue := catalogue_of(kind)) and are_names(value):
                raise NeedsEntries(aliases[-1], self.catalogues.get(catalogue.key, catalogue))
            raise NeedsStatic(aliases[-1])
        self.scope.structural.update(aliases)
        if isinstance(kind, kinds.Word):
            for name in aliases:
                self.choices.setdefault(name, []).extend(kind.choices)
        return self.constant(value) if is_formula(value) else value

    def default(self, kind: Field, place: str) -> object:
        given = len(self.written)
        value = super().default(kind, place)
        del self.written[given:]
        return value

    def unread(self, kind: Field, place: str) -> object:
        if isinstance(kind, kinds.Real) and not isinstance(kind, kinds.Points):
            return Slot(place, Literal(math.nan), kind)
        return super().unread(kind, place)

    def real(self, kind: kinds.Real, raw: object, value: object, place: str) -> Slot:
        if isinstance(raw, list):
            remedy = 'To try several, name the list in [sweep], as in x = [...], and write "=x" here.'
            raise Unreadable(f"{shown(raw)} is not one number", remedy)
        return self._slot(kind, raw, value, place)

    def _takes_a_name(self, kind: Field, table: dict[str, object]) -> bool:
        """Whether `name` is one of the keys of `kind`, or may be."""
        match kind:
            case kinds.Record():
                return "name" in kind.fields
            case kinds.Tagged():
                tag = folded(self.scope.written(table.get(kind.key)))
                return any("name" in of.fields for word, of in kind.kinds.items() if folded(word) == tag)
            case kinds.Named():
                return bool(self.fit(kind.item, table["name"]))
        return not isinstance(kind, kinds.Points)

    def _slot(self, kind: kinds.Real, raw: object, value: object, place: str) -> Slot:
        aliases = self.scope.aliases(raw)
        if isinstance(value, Values) and value.not_numeric and any(not stiffness_word(w) for w in kind.words):
            raise NeedsStatic(aliases[-1])
        if isinstance(value, str) and not stiffness_word(value) and folded(value) in kind.words:
            return Slot(place, Literal(kind.words[folded(value)]), kind)
        if stray := sorted(self.as_number(value).words - kind.words.keys()):
            raise Unreadable(f"{stray[0]!r} has no meaning here", f"Give {expected(kind)}.")
        node = self.scope.node(raw)
        if kind.dimension is not ANY_DIMENSION:
            found = self.scope.dimension(node)
            if found is not None and not found.matches(kind.dimension):
                raise wrong_dimension(shown(raw), found, kind.dimension)
            for name in aliases:
                self.dimensions.setdefault(name, kind.dimension)
        if not self.scope.sources(node) and not kind.admits(number := self.scope.nominal(node)):
            raise Unreadable(f"{number:g} is out of range", f"Give {expected(kind)}.")
        self.written.append(slot := Slot(place, node, kind))
        return slot

    def points(self, kind: kinds.Points, raw: object, value: object, place: str) -> list[Slot]:
        if isinstance(value, Values) and value.not_numeric:
            raise NeedsStatic(self.scope.aliases(raw)[-1])
        if isinstance(value, list | dict):
            self.scope.structural.update(self.scope.aliases(raw))
        if isinstance(value, list):
            check_length(len(value), 1, limits.POINTS)
            return [self._slot(kind, item, self.scope.written(item), place) for item in value]
        if not isinstance(value, dict):
            return [self._slot(kind, raw, value, place)]
        ends = [
            self._slot(kind, value[key], self.scope.written(value[key]), place)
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
            self._slot(kind, value["step"], self.scope.written(value["step"]), place)  # Refuses its unit.
        return [Slot(place, Literal(x), kind) for x in points.numbers(np.arange(points.size)).tolist()]


def _is_axis(value: dict[str, object]) -> bool:
    spaced = {"from", "to"} <= value.keys() <= set(RANGE_KEYS)
    return spaced or (
        value.keys() <= {*DISTRIBUTIONS, "within"} and isinstance(next(iter(value.values())), list)
    )


def _takes(kind: Field, axis: dict[str, object]) -> bool:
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
