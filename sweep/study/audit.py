"""Carries dimensions through every expression of a study, once it is known what each name feeds."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from sweep.description import NUMBER, STRESS, Dimension, Units
from sweep.description.dimensions import ANY_DIMENSION
from sweep.description.trees import leaves
from sweep.errors import Doubt, Fault, Unreadable
from sweep.language import terms
from sweep.language.expressions import COMPARISONS, Call, Literal, Node, Reference, evaluate, references
from sweep.language.slips import certain_dimension, foreign_stress_unit, slip
from sweep.language.terms import OPAQUE, PURE, Bare, Term, Terms
from sweep.study.questions import Questions
from sweep.study.references import COLUMNS, INPUTS, Derived
from sweep.study.scope import Scope, is_formula
from sweep.study.variant import Variant

_OF_PURE_NUMBERS = ("sin", "cos", "tan", "asin", "acos", "atan", "exp")


def audit(variants: list[Variant], questions: Questions, content: Mapping[str, Any]) -> list[Fault]:
    """Adds to each variant the faults of its inputs, and returns those of the questions."""
    if not questions.optimise:  # Its faults have been named.
        content = {key: raw for key, raw in content.items() if key != "optimise"}
    faults: list[Fault] = []
    for variant in variants:
        auditor = _Auditor(variant, questions.columns, content)
        variant.faults += auditor.inputs()
        faults += auditor.questions(questions)
    return faults


def column_dimension(
    name: str, variant: Variant, columns: Mapping[str, Derived], content: Mapping[str, Any]
) -> Dimension | None:
    """Of a derived column, where it is certain."""
    return certain_dimension(_Auditor(variant, columns, content).measure(columns[name].node))


def _texts(raw: Any) -> Iterator[str]:
    """The values of an axis, a distribution or a variable that are written as text."""
    if isinstance(raw, dict):
        for key in sorted(raw.keys() - {"count", "scale"}):
            yield from _texts(raw[key] if isinstance(raw[key], list) else [raw[key]])
    elif isinstance(raw, list):
        yield from dict.fromkeys(item for item in raw if isinstance(item, str))


class _Auditor:
    """`given` holds the texts from which each varying name takes its values."""

    def __init__(self, variant: Variant, columns: Mapping[str, Derived], content: Mapping[str, Any]) -> None:
        self.variant, self.columns, self.names = variant, columns, content.get("sweep", {})
        self.given = {name: list(filter(is_formula, _texts(raw))) for name, raw in self.names.items()}
        if isinstance(variables := content.get("optimise", {}).get("variables"), dict):
            self.given |= {name: list(_texts(raw)) for name, raw in variables.items()}
        # Its own scope, so that what it reads does not count as used by the model.
        self.scope = Scope(variant.scope.fixed, variant.scope.varying, variant.scope.units)
        self.place, self.quoted = "", ""
        self.weighted = False  # An objective may add anything, with a weight of 1.
        self.faults: list[Fault] = []
        self._own: dict[str, Terms] = {}

    def inputs(self) -> list[Fault]:
        self.faults = []
        slots = [slot for slot in self.variant.written if not isinstance(slot.formula, Literal)]
        used = set().union(*(self.variant.scope.behind(slot.formula) for slot in slots))
        for name in self.variant.scope.formulas:  # Each comes after those that it uses.
            if name in used:
                self.place = f"sweep.{name}"
                self.own(name)
        for slot in slots:
            self.place = slot.place
            found = self.whole(slot.formula)
            if slot.kind.dimension is not ANY_DIMENSION:
                self.require(found, slot.kind.dimension)
        return self.faults

    def questions(self, questions: Questions) -> list[Fault]:
        self.faults = []
        for self.place, text, node in questions.expressions():
            self.quoted, self.weighted = f"in {text!r} " * bool(text), self.place.endswith("imise")
            self.measure(node)
        return self.faults

    def require(self, found: Terms, needed: Dimension) -> None:
        self.compare(found, (Term(needed),), needed=True)

    def compare(self, left: Terms, right: Terms, needed: bool = False) -> None:
        for term, other in itertools.product(left, right):
            if term.suits_any or (other.suits_any and not needed):
                continue
            if fault := slip(self.place, term, other, self.scope.units, lambda: self.has_bare_quantities):
                self.faults.append(fault._replace(cause=self.quoted + fault.cause))
                return

    @functools.cached_property
    def has_bare_quantities(self) -> bool:
        """Whether some input with a force or a length in it is given with no unit at all."""
        scope = self.variant.scope

        def is_bare(node: Node) -> bool:
            names = scope.behind(node)
            nodes = [node, *(scope.formulas[name] for name in names if name in scope.formulas)]
            values = [scope.varying[name] for name in names if name in scope.varying]
            return not (
                any(map(_has_unit, nodes))
                or any(each.dimension for each in values)
                or any(self.given.get(name) for name in names)
                or abs(scope.nominal(node)) in (0, math.inf)
            )

        needed = ((slot.kind.dimension, slot.formula) for slot in self.variant.written)
        return any(is_bare(node) for d, node in needed if d is not ANY_DIMENSION and (d.force or d.length))

    def whole(self, node: Node) -> Terms:
        """As written, without the dimension that a name takes from the input that it feeds."""
        return self.own(node.name) if isinstance(node, Reference) else self.measure(node)

    def own(self, name: str) -> Terms:
        if name not in self._own:
            self._own[name] = OPAQUE  # A range that names itself is refused elsewhere.
            found = self._written(name)
            plain = all(term.suits_any and not term.opaque for term in found)
            is_number = plain and (not found or any(term.bare for term in found))
            self._own[name] = (Term(bare=(Bare(name),)),) if is_number else found
        return self._own[name]

    def _written(self, name: str) -> Terms:
        values = self.scope.varying.get(name)
        if values is not None and values.dimension is not None and not self.given.get(name):
            return (Term(values.dimension, frozenset([name]), has_unit=True),)
        try:
            if values is None:
                nodes = [self.variant.scope.formulas.get(name) or self.scope.node(self.scope.fixed[name])]
            else:
                nodes = [self.scope.node(text) for text in self.given.get(name, ())]
        except Unreadable:  # A word, or a fault that is reported where it stands.
            return OPAQUE
        if values is not None and values.dimension is not None:
            nodes.append(Literal(1.0, values.dimension))
        found = [
            term
            for node in nodes
            for term in (_literal(node, name) if isinstance(node, Literal) else self.whole(node))
        ]
        return self.joined(found) if found else ()

    @functools.cached_property
    def fed(self) -> dict[str, Dimension]:
        """The dimension of each name that feeds inputs of one kind whole."""
        found: dict[str, list[Dimension]] = {}
        for slot in self.variant.written:
            node: Node | None = slot.formula
            while isinstance(node, Reference) and slot.kind.dimension is not ANY_DIMENSION:
                found.setdefault(node.name, []).append(slot.kind.dimension)
                node = self.variant.scope.formulas.get(node.name)
        return {name: each[0] for name, each in found.items() if all(map(each[0].matches, each))}

    def named(self, reference: Reference) -> Terms:
        name, table = reference.name, reference.table
        if table is None:
            own = self.own(name)
            if name not in self.fed or any(term.has_unit and not term.bare for term in own):
                return own
            has_unit = any(term.has_unit for term in own)
            return (Term(self.fed[name], frozenset([name]), has_unit=has_unit, assumed=True),)
        if table == COLUMNS:
            return self._column(name)
        if table == INPUTS:
            dimension: Dimension | None = self.variant.inputs[name].kind.dimension
        else:
            columns = (
                {**held.coordinates, **held.outputs} if (held := self.variant.model.tables.get(table)) else {}
            )
            dimension = columns[name].dimension if name in columns else None
        return (
            OPAQUE
            if dimension is None or dimension is ANY_DIMENSION
            else (Term(dimension, frozenset([name])),)
        )

    def _column(self, name: str) -> Terms:
        """Its own slips are reported at its own place."""
        if name not in self._own:
            known = len(self.faults)
            self._own[name] = self.measure(self.columns[name].node) if name in self.columns else OPAQUE
            del self.faults[known:]
        return self._own[name]

    def joined(self, found: list[Term]) -> Terms:
        """Terms with bare factors may be a weighted sum, so they are judged only where they are used."""
        total = terms.added(found)
        certain = tuple(term for term in total if not term.bare)
        if not self.weighted:
            self.compare(certain[:1], certain[1:])
        return tuple(term for term in total if term.bare or term.dimension.matches(certain[0].dimension))

    def measure(self, node: Node) -> Terms:
        if isinstance(node, Literal):
            return _literal(
                node, f"{node.value:g} {self._unit(node.dimension)}".strip() if node.dimension else ""
            )
        if isinstance(node, Reference):
            return self.named(node)
        function, parts = node.function, [self.measure(argument) for argument in node.arguments]
        if function in ("+", "-", "min", "max"):
            for name, number in itertools.permutations(node.arguments, 2):
                self._doubt_bare_stress(name, number)
            return self.joined([term for part in parts for term in part])
        if function in ("negative", "abs", "sum"):
            return parts[0]
        if function in ("*", "/"):
            return terms.multiplied(parts[0], parts[1] if function == "*" else terms.raised(parts[1], -1))
        if function == "sqrt":
            return terms.raised(parts[0], 0.5)
        if function == "^":
            self.require(parts[1], NUMBER)
            if math.isfinite(power := self._constant(node.arguments[1])):
                return terms.raised(parts[0], power)
        elif function in _OF_PURE_NUMBERS:
            self.require(parts[0], NUMBER)
            return PURE
        elif function in (*COMPARISONS, "atan2"):
            self.compare(parts[0], parts[1])
            return PURE
        elif function in ("and", "or", "not", "log", "log10"):
            return PURE  # A logarithm of a value in the study's units is usual.
        is_pure = all(term.dimension.matches(NUMBER) and not (term.bare or term.opaque) for term in parts[0])
        return PURE if is_pure else OPAQUE

    def _doubt_bare_stress(self, name: Node, number: Node) -> None:
        """In `fck + 8` the 8 is meant in the unit that fck is written in, which may not be the study's."""
        match name, number, self.scope.units:
            case Reference(written), Literal(float(value), None), Units() as units if value:
                texts = (text for text in leaves(self.names.get(written)) if isinstance(text, str))
                if unit := next(filter(None, (foreign_stress_unit(text, units) for text in texts)), None):
                    cause = f"{written} is written in {unit}, but the {value:g} beside it is taken in "
                    remedy = "Write the number with its unit."
                    self.faults.append(Doubt(self.place, self.quoted + cause + units.label(STRESS), remedy))

    def _unit(self, dimension: Dimension) -> str:
        return self.scope.units.label(dimension) if self.scope.units else dimension.spelled()

    def _constant(self, node: Node) -> float:
        if any(
            found.table is not None or found.name not in self.variant.scope.formulas
            for found in references(node)
        ):
            return math.nan
        try:
            return float(evaluate(node, self.variant.scope.nominal))
        except (Unreadable, ValueError):
            return math.nan


def _literal(node: Literal, source: str) -> Terms:
    if isinstance(node.value, str):
        return OPAQUE
    if node.dimension is None:
        return terms.number(node.value)
    return (Term(node.dimension, frozenset([source]), has_unit=True),)


def _has_unit(node: Node) -> bool:
    if isinstance(node, Call):
        return any(map(_has_unit, node.arguments))
    return isinstance(node, Literal) and node.dimension is not None
