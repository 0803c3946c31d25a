"""The cases that share one compiled program: one model, and one value of every count, word and list."""

import collections
import functools
import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxtyping import Array

from sweep.description import Dimension, Inputs, Model, Record
from sweep.description.fields import catalogue_of
from sweep.description.trees import leaves
from sweep.errors import Fault
from sweep.grid.axes import Listed
from sweep.language.expressions import Constant, Literal, Node, Numbers, Reference, evaluate
from sweep.numerics.types import Mask, Scalar, Truth
from sweep.study.entries import EntryTable
from sweep.study.inputs import Reader, Slot, a_column_may_feed, map_slots, slots_in
from sweep.study.scope import Scope, is_formula
from sweep.xla.tracing import nudged


class Bound(NamedTuple):
    """A variant with numbers put in. `named` and `placed` give the value of a name and of an input."""

    inputs: Inputs
    valid: Truth
    named: Callable[[str], Scalar]
    placed: dict[str, Scalar]


@dataclass(eq=False)
class Variant:
    model: Model
    static: dict[str, Any]
    cases: int
    scope: Scope
    inputs: dict[str, Any]
    dimensions: dict[str, Dimension]
    faults: list[Fault]
    intact: bool
    choices: dict[str, list[str]]  # Of the names that feed a word.
    written: list[Slot]  # The reals that the study gives, each at its place in the study.
    # Under [optimise], as study/search.py explains them.
    options: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    alternatives: Sequence["Variant"] = ()
    peers: Sequence["Peer"] = ()

    @property
    def traced(self) -> list[str]:
        """The names that have a number per case."""
        return [name for name in self.scope.varying if name in self.scope.used]

    @functools.cached_property
    def slots(self) -> dict[str, Slot]:
        found: dict[str, Slot] = {}
        for slot in slots_in(self.inputs):
            found.setdefault(slot.place, slot)
        return found

    @functools.cached_property
    def derived(self) -> list[str]:
        """The names given by a formula that differ between the study's cases."""
        moving = {*self.scope.varying, *self.static}
        formulas = self.scope.formulas
        return [
            name
            for name, raw in self.scope.fixed.items()
            if is_formula(raw)
            and name in formulas
            and name not in moving
            and self.scope.depends(name, moving)
        ]

    def is_number(self, name: str) -> bool:
        """Whether `name` is one of the study's, and stands for one number rather than a list or a word."""
        return name in self.scope.formulas or name in self.scope.varying

    @functools.cached_property
    def feeding(self) -> set[str]:
        """The names that some real input depends on."""
        return set().union(*(self.scope.behind(slot.formula) for slot in slots_in(self.inputs)))

    def nominal(self) -> Inputs:
        """The inputs, with NaN for each real that varies: the very same one wherever the formula is."""
        unknown: dict[Node, float] = collections.defaultdict(lambda: float("nan"))

        def number(slot: Slot) -> float:
            return (
                unknown[slot.formula]
                if self.scope.sources(slot.formula)
                else self.scope.nominal(slot.formula)
            )

        return map_slots(number, self.inputs)

    def bind(self, values: Mapping[str, Scalar], nudges: Mapping[str, Array] = {}) -> Bound:
        """`nudges` are zeros to differentiate by, added to a name or, failing that, to a place."""

        @functools.cache
        def named(name: str) -> Scalar:
            value = values[name] if name in values else number(self.scope.formulas[name])
            return nudged(value, nudges[name]) if name in nudges else value

        @functools.cache
        def number(formula: Node) -> Scalar:
            return evaluate(formula, lambda reference: named(reference.name))

        checks: dict[tuple[int, int], Mask] = {}
        placed: dict[str, Scalar] = {}

        def fill(slot: Slot) -> Scalar:
            value = number(slot.formula)
            key = id(slot.kind), id(value)
            if not isinstance(slot.formula, Literal | Constant) and key not in checks:
                checks[key] = slot.kind.admits(value)
            if slot.place in nudges and not self.is_number(slot.place):
                value = nudged(value, nudges[slot.place])
            several = slot.place in placed or bool(getattr(value, "shape", ()))
            placed[slot.place] = math.nan if several else value  # Points have no one value.
            return value

        inputs = map_slots(fill, self.inputs)
        return Bound(inputs, functools.reduce(operator.and_, checks.values(), True), named, placed)

    def dimension(self, by: str) -> Dimension | None:
        """Of a name or a place."""
        if by in self.slots and not self.is_number(by):
            return self.slots[by].kind.dimension
        return self.dimensions.get(by) or self.scope.dimension_of_name(Reference(by))


class Peer(NamedTuple):
    """Those values of the axes in `for_all` that belong to one variant, and a label for each."""

    variant: Variant
    numbers: Mapping[str, Numbers]
    labels: Sequence[str]


def mentions(raw: object, name: str) -> bool:
    """Whether `name` stands in a formula anywhere in `raw`."""
    formulas = filter(is_formula, leaves(raw))
    return any(re.search(rf"(?<![\w.]){re.escape(name)}(?!\w)", formula) for formula in formulas)


def read_variant(
    model: Model,
    written: Mapping[str, object],
    scope: Scope,
    static: dict[str, object],
    cases: int,
    reader: Reader | None = None,
) -> Variant:
    """Reads `[inputs]`, where a name that is also a top-level input feeds that input."""
    given, faults = dict(written), []
    for name in scope:
        kind = model.inputs.get(name)
        if kind is None or (kind.added_later and mentions([dict(written), dict(scope.fixed)], name)):
            continue
        if (
            isinstance(scope.fixed.get(name), EntryTable)
            and isinstance(kind, Record)
            and not catalogue_of(kind)
        ):
            continue  # An entry may well be called `beam`, as an input of another shape is.
        column = scope.varying.get(name)
        if (
            not a_column_may_feed(kind)
            and isinstance(column, Listed)
            and not isinstance(column.written[0], dict)
        ):
            continue
        if name not in given:
            given[name] = f"={name}"
        elif not mentions(given[name], name):
            scope.used.add(name)
            faults.append(
                Fault(f"inputs.{name}", "it is also given as a name of the study", "Keep one of the two.")
            )
    reader = reader or Reader(scope)
    inputs = reader.record(model.inputs, given, "")

    def in_study(place: str) -> str:
        name = place.split(".")[0]
        return f"sweep.{place}" if name in scope and name not in written else f"inputs.{place}"

    faults += [fault._replace(place=in_study(fault.place)) for fault in reader.faults]
    reals = [Slot(in_study(slot.place), slot.formula, slot.kind) for slot in reader.written]
    return Variant(
        model, static, cases, scope, inputs, reader.dimensions, faults, reader.intact, reader.choices, reals
    )
