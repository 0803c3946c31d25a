"""Reads `[optimise]`: the objective, the constraints and the variables."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sweep.description import Count, Dimension, Label, ListOf, Output, Table
from sweep.description.dimensions import ANY_DIMENSION
from sweep.errors import Fault, Stray, Unreadable, noting, shown, unknown_name
from sweep.grid.axes import read_range
from sweep.language.expressions import Call, Literal, Node, Reference, is_condition
from sweep.language.quantities import Quantity
from sweep.study.inputs import Reader
from sweep.study.references import Resolver
from sweep.study.scope import Scope
from sweep.study.settings import without_equals

MOST_VARIABLES = 50
MOST_CHOICES = 2_000
# Up to these numbers of combinations every one is tried: with no continuous variable, and with some.
MOST_EVALUATED = 20_000
MOST_SEARCHED = 128
_WIDTH = 16  # Combinations, or branches, that are searched side by side.
_EVALUATED_WIDTH = 64

_SETTINGS = {
    "minimise": Label("an expression", default=None),
    "maximise": Label("an expression", default=None),
    "subject_to": ListOf("inequalities or equalities", Label(""), lone=True, at_most=1_000, default=[]),
    "starts": Count("", at_least=1, at_most=256, default=None),
    "iterations": Count("", at_least=1, at_most=10_000, default=None),
}
_VARIABLE_KEYS = ("from", "to", "scale", "start", "step", "count", "choices")
_VARIABLE_FORMS = "Write { from = 1, to = 9 }, { from = 1, to = 9, step = 2 } or { choices = [1, 2, 5] }."
_OWN_COLUMNS = ("objective", "iteration", "violation", "tightest", "lower_bound", "upper_bound")


class Variable(NamedTuple):
    name: str
    low: Node
    high: Node
    log: bool
    choices: tuple[float, ...] = ()  # Rising; empty for a continuous variable.
    start: Node | None = None


class Constraint(NamedTuple):
    """`lesser <= greater`, or else `lesser == greater`."""

    text: str
    lesser: Node
    greater: Node
    equality: bool


@dataclass
class Optimisation:
    """Its repr identifies it. `dimensions` are those of the columns that it adds to the first table."""

    objective: Node
    maximise: bool
    constraints: list[Constraint]
    variables: list[Variable]
    starts: int
    iterations: int
    needed: list[tuple[str, str]]  # The outputs that the objective and the constraints use.
    constrained: list[tuple[str, str]]  # Those that the constraints use.
    dimensions: dict[str, Dimension | None]

    @property
    def combinations(self) -> int:
        return math.prod(len(variable.choices) or 1 for variable in self.variables)

    @property
    def all_discrete(self) -> bool:
        return all(variable.choices for variable in self.variables)

    @property
    def enumerated(self) -> bool:
        return self.combinations <= (MOST_EVALUATED if self.all_discrete else MOST_SEARCHED)

    @property
    def lanes(self) -> int:
        """How many evaluations of the model one case runs side by side."""
        if not self.enumerated:
            return max(_WIDTH, self.starts)
        jobs = self.combinations * (1 if self.all_discrete else self.starts)
        rounds = math.ceil(jobs / (_EVALUATED_WIDTH if self.all_discrete else max(2 * _WIDTH, self.starts)))
        return math.ceil(jobs / rounds)

    def expressions(self) -> list[tuple[str, str, Node]]:
        """The place, the text and the tree of each constraint, and of the objective."""
        limits = [
            ("optimise.subject_to", c.text, Call("<=", (c.lesser, c.greater))) for c in self.constraints
        ]
        return [*limits, ("optimise.maximise" if self.maximise else "optimise.minimise", "", self.objective)]

    @property
    def bound_column(self) -> str:
        return "upper_bound" if self.maximise else "lower_bound"

    @property
    def tables(self) -> dict[str, Table]:
        dimensions = {name: dimension or ANY_DIMENSION for name, dimension in self.dimensions.items()}
        constraints = {
            "margin": Output("By how much the constraint holds, in the unit of its sides.", ANY_DIMENSION),
            "relative_margin": Output("The margin over the constraint's largest term."),
            "active": Output("The design is on this limit."),
            "multiplier": Output("What the objective gains per unit that the limit yields.", ANY_DIMENSION),
        }
        rows = {"constraint": Output("As written."), "row": Output("Of the table that it covers, if any.")}
        history = {
            "objective": Output("The objective.", dimensions["objective"]),
            "violation": Output("Of the constraint that is furthest from being met, as a share."),
            "tightest": Output(
                "The constraint with the least relative margin.", words=[c.text for c in self.constraints]
            ),
            self.bound_column: Output("The best that any open branch may hold.", dimensions["objective"]),
            **{
                variable.name: Output("A variable.", dimensions[variable.name]) for variable in self.variables
            },
        }
        return {
            "constraints": Table("Each constraint at the optimum.", constraints, rows),
            "history": Table("The designs that led to the last.", history, {"iteration": Output("From 0.")}),
        }


def read_optimisation(written: dict[str, Any], resolver: Resolver) -> tuple[Optimisation | None, list[Fault]]:
    reader = _OptimisationReader(resolver)
    optimisation = reader.read(written)
    return None if reader.faults else optimisation, reader.faults


class _OptimisationReader:
    def __init__(self, resolver: Resolver) -> None:
        self.study_resolver = resolver
        # Its own resolver notes what the search needs, which is less than what the tables need.
        self.resolver = Resolver(resolver.tables, resolver.kept, resolver.variants)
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
            self.faults.append(Fault("optimise", cause, "Give one of `minimise` and `maximise`."))
        objective: Node = Literal(math.nan)
        for sense in (sense for sense in senses if settings[sense] is not None):
            with noting(self.faults, f"optimise.{sense}"):
                objective = self._objective(settings[sense])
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
        )

    def _objective(self, text: str) -> Node:
        node = self.resolver.expression(text)
        if is_condition(node):
            raise Unreadable(
                f"{text!r} is a condition", "Give a quantity, and put conditions in `subject_to`."
            )
        self.dimensions["objective"] = self.resolver.dimension(node)
        return node

    def _constraints(self, text: str) -> list[Constraint]:
        links = list(_links(self.resolver.expression(text)))
        constraints = []
        for number, link in enumerate(links, 1):
            if not (isinstance(link, Call) and link.function in ("<", "<=", ">", ">=", "==")):
                remedy = 'Write it like "load_factor >= 600". For either of two limits, use min() or max().'
                raise Unreadable(f"{text!r} is not an inequality or an equality", remedy)
            lesser, greater = link.arguments[:: -1 if ">" in link.function else 1]
            label = text if len(links) == 1 else f"{text} ({number})"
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
        self.names, variables = list(written), []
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
        for key in (key for key in raw if key not in _VARIABLE_KEYS):
            raise Unreadable.unknown("key", key, _VARIABLE_KEYS)
        if (scale := raw.get("scale", "linear")) not in ("linear", "log"):
            raise Unreadable.unknown("scale", scale, ("linear", "log"))
        self.dimensions[name] = self.resolver.dimension(Reference(name))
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

    def _number(self, name: str, raw: object) -> Node:
        """A bound or a choice of the variable `name`."""
        node, *_ = [scope.node(raw) for scope in self.scopes]
        for other in sorted(self.scopes[0].sources(node).intersection(self.names)):
            raise Unreadable(f"it depends on the variable {other}", "Write that limit in `subject_to`.")
        found, needed = self.scopes[0].dimension(node), self.dimensions[name]
        if found is not None and needed is not None and not found.matches(needed):
            has, needs = (dimension.spelled() or "a pure number" for dimension in (found, needed))
            raise Unreadable(f"{shown(raw)} is {has}, where {needs} is needed", "Correct its unit.")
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
            steps = read_range({key: raw[key] for key in raw if key != "start"}, constant, MOST_CHOICES)
            return tuple(sorted(set(steps.numbers(np.arange(steps.size)).tolist())))
        if raw.keys() - {"choices", "scale", "start"}:
            raise Unreadable("it has both `choices` and a range", _VARIABLE_FORMS)
        listed = raw["choices"].tolist() if isinstance(raw["choices"], np.ndarray) else raw["choices"]
        if not isinstance(listed, list | tuple) or not 1 <= len(listed) <= MOST_CHOICES:
            raise Unreadable(f"the choices are {shown(listed)}", f"List from 1 to {MOST_CHOICES:,} numbers.")
        values = [constant(item).value for item in listed]
        if not all(map(math.isfinite, values)):
            raise Unreadable("a choice is not finite", "Give a large number in its place.")
        return tuple(sorted(set(values)))


def _links(node: Node) -> Iterator[Node]:
    if isinstance(node, Call) and node.function == "and":
        for argument in node.arguments:
            yield from _links(argument)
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
