"""Takes the real numbers out of a variant and its questions, so that one program serves every edit of them.

What is left is their *structure*. A zero, an infinity and a number at the limit of its range stay in it,
since a model leaves work out for them: a spring that is rigid, a load that is absent.
"""

import copy
import functools
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from sweep.description import LENGTH, Points, Real
from sweep.description.dimensions import ANY_DIMENSION
from sweep.description.fields import Caption
from sweep.description.trees import map_leaves
from sweep.language.expressions import Call, Constant, Literal, Node, Reference, references
from sweep.numerics.arrays import padded_size
from sweep.study.inputs import Slot, slots_in
from sweep.study.optimisation import Optimisation
from sweep.study.questions import Questions, Use
from sweep.study.variant import Variant

_KEPT_APART = ("and", "or", "<", "<=", ">", ">=", "+", "-", "negative")


class General(NamedTuple):
    """A structure, and the `constants` that make it one variant again."""

    variant: Variant
    questions: Questions
    constants: Float[np.ndarray, " constants"]
    places: Mapping[str, int | range] = {}  # Where each `Constant` is among them.
    points: Mapping[str, int] = {}  # How many points each padded coordinate really has.
    texts: Mapping[str, str] = {}  # The constraints, by the labels that stand for them.


def generalised(variant: Variant, questions: Questions) -> General:
    lifter = _Lifter(variant, questions)
    settle, request = variant.model.settled, questions.request(variant.scope.units)
    settled = settle(variant.nominal(), request) if settle else {}
    # A derivative may be by a place that it would replace.
    settled = {
        key: new for key, new in settled.items() if not (questions.by and slots_in(variant.inputs.get(key)))
    }
    inputs = {key: lifter.input(key, given) for key, given in variant.inputs.items() if key not in settled}
    inputs |= {key: map_leaves(functools.partial(lifter.settled, key), new) for key, new in settled.items()}
    for name in (*variant.derived, *lifter.nudged):
        lifter.define(name)
    probes = [p._replace(text="", node=lifter.by_terms(p.node), bins=None) for p in questions.probes]
    asked = replace(questions, probes=probes, optimise=lifter.optimisation(questions.optimise))
    scope = copy.copy(variant.scope)
    # Every name is still a number, but to read one that was not lifted must fail.
    scope.formulas = dict.fromkeys(scope.formulas, Reference("")) | lifter.formulas
    structure = replace(variant, inputs=inputs, scope=scope)
    structure.derived = variant.derived
    return General(structure, asked, np.array(lifter.numbers), lifter.places, lifter.points, lifter.texts)


class _Lifter:
    """Puts a `Constant` for each part of a formula that is the same in every case, and notes its number."""

    def __init__(self, variant: Variant, questions: Questions) -> None:
        self.scope, self.kinds = variant.scope, variant.model.inputs
        self.nudged = [name for name in questions.by if name in self.scope.formulas]
        self._differentiated = bool(questions.by)
        self.numbers: list[float] = []
        self.places: dict[str, int | range] = {}
        self.points: dict[str, int] = {}
        self.texts: dict[str, str] = {}
        self.formulas: dict[str, Node] = {}
        self._shared: dict[Hashable, Node] = {}
        self._coordinates = {
            key: kind.coordinate or key for key, kind in self.kinds.items() if isinstance(kind, Points)
        }
        self._read, self._labelled = _coordinates_used(variant, questions)
        # A model that is given no points spaces them along its lengths.
        spaced = {name for key, name in self._coordinates.items() if variant.inputs[key] is None}
        self._keeps_lengths = bool(spaced & self._labelled)

    def input(self, key: str, given: object) -> object:
        if key not in self._coordinates or not isinstance(given, list):
            return map_leaves(self._leaf, given)
        if (coordinate := self._coordinates[key]) in self._labelled:
            return [replace(slot, formula=self._built_in(slot.formula)) for slot in given]
        if len(given) == 1 or not all(self._is_fixed(slot.formula) for slot in given):
            return [replace(slot, formula=self.node(slot.formula)) for slot in given]
        points = [self.scope.nominal(slot.formula) for slot in given]
        if coordinate not in self._read:  # A sum or a count would take in the padding.
            self.points[coordinate] = len(points)
            points += points[-1:] * (padded_size(len(points)) - len(points))
        return replace(given[0], formula=self._constant(points))

    def settled(self, key: str, leaf: object) -> object:
        return Slot(key, self._constant(leaf), Real("", ANY_DIMENSION)) if isinstance(leaf, float) else leaf

    def _leaf(self, leaf: object) -> object:
        if not isinstance(leaf, Slot):
            return None if isinstance(leaf, Caption.Text) else leaf
        # An inner place may hold a caption, and only derivatives need it.
        place = leaf.place if self._differentiated or "." not in leaf.place else ""
        return Slot(place, self._formula(leaf), leaf.kind)

    def _formula(self, slot: Slot) -> Node:
        kind, formula = slot.kind, slot.formula
        alike: Hashable = formula
        if self._is_fixed(formula):
            alike = value = self.scope.nominal(formula)
            is_kept = self._keeps_lengths and kind.dimension.matches(LENGTH)
            if is_kept or value in (0.0, kind.at_least, kind.at_most):
                return Literal(value)
        if not kind.aligned:
            return self.node(formula)
        if (key := (slot.place.rpartition(".")[2], alike)) not in self._shared:
            self._shared[key] = self.node(formula)
        return self._shared[key]

    def node(self, node: Node) -> Node:
        if self._is_fixed(node):
            value = self.scope.nominal(node)
            if isinstance(value, str) or not math.isfinite(value):
                return Literal(value)
            if not isinstance(node, Reference):
                return self._constant(value)
            if node not in self._shared:
                self._shared[node] = self._constant(value)
            return self._shared[node]
        if isinstance(node, Reference):
            if node.bare:
                self.define(node.name)
            return node
        assert isinstance(node, Call)
        # A whole power is a product, and a number may be compared with a label.
        whole = node.function == "^" and self._is_whole(node.arguments[1])
        kept = (1,) if whole else (0, 1) if node.function in ("==", "!=") else ()
        arguments = (
            self._built_in(each) if at in kept else self.node(each) for at, each in enumerate(node.arguments)
        )
        return Call(node.function, tuple(arguments))

    def _built_in(self, node: Node) -> Node:
        return Literal(self.scope.nominal(node)) if self._is_fixed(node) else self.node(node)

    def by_terms(self, node: Node) -> Node:
        """Keeps apart the sides of a limit, which give its margin, and their terms, which give its size."""
        if isinstance(node, Call) and node.function in _KEPT_APART:
            return Call(node.function, tuple(map(self.by_terms, node.arguments)))
        return self.node(node)

    def define(self, name: str) -> None:
        if name in self.scope.formulas and name not in self.formulas:
            self.formulas[name] = self.node(self.scope.formulas[name])

    def optimisation(self, asked: Optimisation | None) -> Optimisation | None:
        """A variable's choices stay in the structure, since they lay out the search."""
        if asked is None:
            return None
        self.texts = {str(number): each.text for number, each in enumerate(asked.constraints)}
        constraints = [
            each._replace(text=label, lesser=self.by_terms(each.lesser), greater=self.by_terms(each.greater))
            for label, each in zip(self.texts, asked.constraints, strict=True)
        ]
        variables = [
            each if each.choices else each._replace(low=self.node(each.low), high=self.node(each.high))
            for each in asked.variables
        ]
        variables = [each._replace(start=each.start and self.node(each.start)) for each in variables]
        return replace(
            asked, objective=self.node(asked.objective), constraints=constraints, variables=variables
        )

    def _constant(self, value: float | Sequence[float]) -> Constant:
        first, name = len(self.numbers), f"{Constant.MARK}{len(self.places)}"
        self.numbers += value if isinstance(value, Sequence) else [value]
        self.places[name] = range(first, len(self.numbers)) if isinstance(value, Sequence) else first
        return Constant(name)

    def _is_fixed(self, node: Node) -> bool:
        """Whether it is one number in all cases, and nothing is differentiated through it."""
        scope = self.scope
        return isinstance(node, Literal) or (
            all(each.bare and each.name in scope.formulas for each in references(node))
            and not scope.sources(node)
            and not (self.nudged and scope.behind(node).intersection(self.nudged))
        )

    def _is_whole(self, node: Node) -> bool:
        return self._is_fixed(node) and float(self.scope.nominal(node)).is_integer()


def _coordinates_used(variant: Variant, questions: Questions) -> tuple[set[str], set[str]]:
    """Those of the tables that expressions read; and those whose values must be known while tracing.

    The values select rows, label the rows of a constraint, and match the rows of two tables.
    """

    def coordinates(tables: set[str | None]) -> list[str]:
        return [
            c for name, table in variant.model.tables.items() if name in tables for c in table.coordinates
        ]

    used = [each for _, _, node in questions.expressions() for each in references(node)]
    read: set[str | None] = {each.table for each in used}
    limited = {table for table, _ in questions.optimise.constrained} if questions.optimise else set()
    matched = coordinates(read | set(questions.shown if questions.using(Use.KEEP) else ()))
    labelled = coordinates({each.table for each in used if each.keys} | limited)
    known = {*labelled, *(name for name in matched if matched.count(name) > 1)}
    return set(coordinates(read)), known
