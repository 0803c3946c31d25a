"""Reads `[optimise]`: the objective, the constraints and the variables."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sweep import limits
from sweep.description import Count, Dimension, Label, ListOf
from sweep.description.catalogues import parsed
from sweep.description.dimensions import wrong_dimension
from sweep.errors import Doubt, Fault, Stray, Unreadable, any_refuses, noting, shown, unknown_name
from sweep.grid.axes import Listed, label, read_range
from sweep.language.expressions import Call, Literal, Node, Reference, compared_words, is_condition
from sweep.language.quantities import Quantity
from sweep.models.registry import CATALOGUES
from sweep.study.entries import EntryTable, selects
from sweep.study.inputs import Reader
from sweep.study.optimisation import MOST_ON_A_FRONT, OBJECTIVES, Constraint, Optimisation, Variable
from sweep.study.references import Resolver
from sweep.study.scope import Scope
from sweep.study.search import Search
from sweep.study.settings import without_equals

MOST_VARIABLES = 50
MOST_EXCHANGES = 5_000_000
_OBJECTIVES = ListOf("an expression, or two", Label(""), lone=True, at_least=1, at_most=2, default=None)
_SETTINGS = {
    "minimise": _OBJECTIVES,
    "maximise": _OBJECTIVES,
    "for_all": ListOf("axes", Label(""), lone=True, default=[]),
    "points": Count("", at_least=2, at_most=1_000, default=None),
    "subject_to": ListOf("inequalities or equalities", Label(""), lone=True, at_most=1_000, default=[]),
    "starts": Count("", at_least=1, at_most=256, default=None),
    "iterations": Count("", at_least=1, at_most=10_000, default=None),
}
_VARIABLE_KEYS = ("from", "to", "scale", "start", "step", "count", "choices")
_VARIABLE_FORMS = "Write { from = 1, to = 9 }, { from = 1, to = 9, step = 2 } or { choices = [1, 2, 5] }."
_OWN_COLUMNS = ("objective", "iteration", "violation", "tightest", "lower_bound", "upper_bound")


def read_optimisation(
    written: dict[str, Any], resolver: Resolver, search: Search
) -> tuple[Optimisation | None, list[Fault]]:
    reader = _OptimisationReader(resolver, search)
    optimisation = reader.read(written)
    faults = reader.faults or list(_faults_of_size(optimisation))
    return None if any_refuses(faults) else optimisation, faults


def _faults_of_size(asked: Optimisation) -> Iterator[Fault]:
    others = [len(variable.choices) - 1 for variable in asked.variables if variable.choices]
    exchanges = sum(a * b for a, b in itertools.combinations(others, 2))
    if asked.any_listed and not asked.enumerated and exchanges > MOST_EXCHANGES:
        cause = f"two of them can change in {exchanges:,} ways, over the limit of {MOST_EXCHANGES:,}"
        yield Fault("optimise.variables", cause, "Shorten their lists.")
    if asked.second and asked.all_discrete and not asked.enumerated:
        cause = f"there are over {MOST_ON_A_FRONT:,} designs, so the front is searched for and is not exact"
        yield Doubt(asked.place, cause, "Shorten the lists, or raise `points` to see more of it.")


class _OptimisationReader:
    def __init__(self, resolver: Resolver, search: Search) -> None:
        self.study_resolver, self.search = resolver, search
        # Its own resolver notes what the search needs, which is less than what the tables need.
        self.resolver = resolver.apart()
        self.scopes = [variant.scope for variant in resolver.variants]
        self.names: list[str] = []
        self.dimensions: dict[str, Dimension | None] = {}
        self.faults: list[Fault] = []

    def read(self, written: dict[str, Any]) -> Optimisation:
        known = [*_SETTINGS, "variables"]
        self.faults += [
            Stray(*unknown_name(f"optimise.{key}", "key", key, known)) for key in written if key not in known
        ]
        reader = Reader(Scope({}, {}, None), "optimise.")
        given = {key: without_equals(raw) for key, raw in written.items() if key in _SETTINGS}
        settings = reader.record(_SETTINGS, given, "")
        self.faults += reader.faults
        variables = self._variables(written.get("variables"))
        senses = [key for key in ("minimise", "maximise") if written.get(key) is not None]
        if len(senses) != 1:
            cause = "it has two objectives" if senses else "it has no objective"
            remedy = (
                'Give one of `minimise` and `maximise`; for a front, as minimise = ["mass", "-load_factor"].'
            )
            self.faults.append(Fault("optimise", cause, remedy))
        objectives: list[Node] = []
        for sense in (sense for sense in senses if settings[sense] is not None):
            with noting(self.faults, f"optimise.{sense}"):
                objectives = [self._objective(text) for text in settings[sense] if text is not None]
        objective, second, *_ = *(objectives or [Literal(math.nan)]), None
        self.dimensions["objective"] = self.resolver.dimension(objective)
        if second:
            for name in (name for name in (*OBJECTIVES, "point") if name in self.scopes[0]):
                self.faults.append(Fault(name, "the table `front` has a column of that name", "Rename it."))
            self.dimensions |= dict(zip(OBJECTIVES, map(self.resolver.dimension, objectives), strict=True))
        elif settings["points"] and objectives:
            self.faults.append(Fault("optimise.points", "one objective has no front", "Remove the key."))
        aimed_at, self.resolver.needed = self.resolver.needed, {}
        constraints: list[Constraint] = []
        for text in dict.fromkeys(text for text in settings["subject_to"] or () if text is not None):
            with noting(self.faults, "optimise.subject_to"):
                constraints += self._constraints(text)
        self.study_resolver.needed |= aimed_at | self.resolver.needed
        return Optimisation(
            objective,
            senses == ["maximise"],
            constraints,
            variables,
            settings["starts"] or 4,
            settings["iterations"] or 150 + 3 * len(variables) ** 2,
            list(aimed_at | self.resolver.needed),
            list(self.resolver.needed),
            self.dimensions,
            second,
            (settings["points"] or 21) * bool(second),
        )

    def _objective(self, text: str) -> Node:
        node = self.resolver.expression(text)
        if is_condition(node):
            raise Unreadable(
                f"{text!r} is a condition", "Give a quantity, and put conditions in `subject_to`."
            )
        return node

    def _constraints(self, text: str) -> list[Constraint]:
        parts = list(links(self.resolver.expression(text)))
        constraints = []
        for number, link in enumerate(parts, 1):
            if not (isinstance(link, Call) and link.function in ("<", "<=", ">", ">=", "==")):
                remedy = 'Write it like "load_factor >= 600". For either of two limits, use min() or max().'
                raise Unreadable(f"{text!r} is not an inequality or an equality", remedy)
            if any(compared_words(link)) and link.function == "==":
                remedy = f'Leave the other choices out, or write "({text}) >= 1".'
                raise Unreadable(f"{text!r} compares words, which have no margin", remedy)
            lesser, greater = link.arguments[:: -1 if ">" in link.function else 1]
            label = text if len(parts) == 1 else f"{text} ({number})"
            constraints.append(Constraint(label, lesser, greater, link.function == "=="))
        return constraints

    def _variables(self, written: object) -> list[Variable]:
        place = "optimise.variables"
        if not isinstance(written, dict) or not written:
            remedy = "Add [optimise.variables], with a line such as h = { from = 1, to = 9 }."
            self.faults.append(Fault(place, "there is no table of variables", remedy))
            return []
        if len(written) > MOST_VARIABLES:
            cause = f"there are {len(written)}, over the limit of {MOST_VARIABLES}"
            self.faults.append(Fault(place, cause, "Let one variable feed several inputs."))
        self.names = [*written, *(part for factor in self.search.listed.values() for part in factor)]
        variables = []
        for name, raw in written.items():
            if not isinstance(raw, dict):
                self.faults.append(
                    Stray(f"{place}.{name}", f"{shown(raw)} is not a variable's range", _VARIABLE_FORMS)
                )
                continue
            with noting(self.faults, f"{place}.{name}"):
                variables.append(self._variable(name, raw))
        return variables

    def _variable(self, name: str, raw: dict[str, Any]) -> Variable:
        if name in _OWN_COLUMNS:
            raise Unreadable("the tables have a column of that name", "Rename it.")
        for key in (key for key in raw if key not in (*_VARIABLE_KEYS, selects(raw))):
            raise Unreadable.unknown("key", key, [*_VARIABLE_KEYS, *CATALOGUES])
        if (scale := raw.get("scale", "linear")) not in ("linear", "log"):
            raise Unreadable.unknown("scale", scale, ("linear", "log"))
        self.dimensions[name] = self.resolver.dimension(Reference(name))
        if name in self.search.listed:
            return self._listed(name, raw)
        if raw.keys() & {"choices", "step", "count"}:
            choices = self._choices(name, raw)
            variable = Variable(name, Literal(choices[0]), Literal(choices[-1]), scale == "log", choices)
        elif {"from", "to"} <= raw.keys():
            low, high = self._number(name, raw["from"]), self._number(name, raw["to"])
            variable = Variable(name, low, high, scale == "log")
        else:
            raise Unreadable("a bound is missing", _VARIABLE_FORMS)
        if "start" in raw:
            variable = variable._replace(start=self._number(name, raw["start"]))
        for scope in self.scopes:
            _check_bounds(variable, scope)
        return variable

    def _listed(self, name: str, raw: dict[str, Any]) -> Variable:
        if "choices" in raw and raw.keys() - {"choices", "start"}:
            raise Unreadable("its choices have no order, so no range or scale", "Give only `choices`.")
        factor = self.search.listed[name]
        items = factor[name]
        assert isinstance(items, Listed)
        if len(items.levels[0]) < items.size:
            raise Unreadable("a choice is listed twice", "Remove one.")
        numbers = {
            part: tuple(values.numbers(np.arange(items.size)).tolist())
            for part, values in factor.items()
            if not values.not_numeric
        }
        self.dimensions |= {part: self.resolver.dimension(Reference(part)) for part in numbers}
        labels = tuple(map(label, items.levels[0]))
        count, start = len(self.resolver.variants[0].options[name]), None
        if "start" in raw:
            given = label(raw["start"])
            if given not in labels and isinstance(self.scopes[0].fixed.get(name), EntryTable):
                given = next((each for each in labels if parsed(each) == parsed(given)), given)
            if given not in labels:
                raise Unreadable.unknown("start", given, labels)
            start = Literal(float(labels.index(given)))
        ends, choices = (Literal(0.0), Literal(count - 1.0)), tuple(map(float, range(count)))
        return Variable(name, *ends, False, choices, start, labels * (name not in numbers), numbers)

    def _number(self, name: str, raw: object) -> Node:
        """A bound or a choice of the variable `name`."""
        node, *_ = [scope.node(raw) for scope in self.scopes]
        for other in sorted(self.scopes[0].sources(node).intersection(self.names)):
            raise Unreadable(f"it depends on the variable {other}", "Write that limit in `subject_to`.")
        for other in sorted(self.scopes[0].behind(node) & self.search.shared):
            raise Unreadable(
                f"it depends on {other}, which is in `for_all`", "Write that limit in `subject_to`."
            )
        found, needed = self.scopes[0].dimension(node), self.dimensions[name]
        if found is not None and needed is not None and not found.matches(needed):
            raise wrong_dimension(shown(raw), found, needed)
        self.dimensions[name] = needed or found
        return node

    def _choices(self, name: str, raw: dict[str, Any]) -> tuple[float, ...]:
        def constant(item: object) -> Quantity:
            node = self._number(name, item)
            if self.scopes[0].sources(node) or len({scope.constant(item).value for scope in self.scopes}) > 1:
                remedy = "Give one list for all cases, and write the limit in `subject_to`."
                raise Unreadable(f"{shown(item)} differs between cases", remedy)
            return self.scopes[0].constant(item)

        if "choices" not in raw:
            steps = read_range({key: raw[key] for key in raw if key != "start"}, constant, limits.CHOICES)
            return tuple(sorted(set(steps.numbers(np.arange(steps.size)).tolist())))
        if raw.keys() - {"choices", "scale", "start"}:
            raise Unreadable("it has both `choices` and a range", _VARIABLE_FORMS)
        listed = raw["choices"].tolist() if isinstance(raw["choices"], np.ndarray) else raw["choices"]
        if not isinstance(listed, list | tuple) or not 1 <= len(listed) <= limits.CHOICES:
            raise Unreadable(
                f"the choices are {shown(listed)}", f"List from 1 to {limits.CHOICES:,} numbers."
            )
        values = [constant(item).value for item in listed]
        if not all(map(math.isfinite, values)):
            raise Unreadable("a choice is not finite", "Give a large number in its place.")
        return tuple(sorted(set(values)))


def links(node: Node) -> Iterator[Node]:
    """The conditions that `and` joins, or a chain such as `1 <= a <= 2`."""
    if isinstance(node, Call) and node.function == "and":
        for argument in node.arguments:
            yield from links(argument)
    else:
        yield node


def _check_bounds(variable: Variable, scope: Scope) -> None:
    """What varies between cases is NaN here and passes; the search gives such a case `invalid_input`."""
    low, high = scope.nominal(variable.low), scope.nominal(variable.high)
    for node in (variable.low, variable.high, variable.start):
        if node is not None and not scope.sources(node) and not abs(scope.nominal(node)) < 1e150:
            raise Unreadable("a bound or its start is not finite", 'Give a large number, and scale = "log".')
    if low >= high and not variable.choices:
        raise Unreadable(f"the bounds from {low:g} to {high:g} are empty", "Give `from` below `to`.")
    if variable.log and low <= 0:
        raise Unreadable(f"a log scale cannot reach {low:g}", "Keep it above 0, or remove `scale`.")
    if variable.start is not None and ((start := scope.nominal(variable.start)) < low or start > high):
        raise Unreadable(f"the start, {start:g}, is outside the bounds", "Move it inside, or remove it.")
