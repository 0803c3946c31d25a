"""The names that a study defines: constants, formulas, axes, random names and columns of a cases file."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep import limits
from sweep.description import Units
from sweep.description.fields import is_range
from sweep.errors import Fault, StudyError, Unreadable
from sweep.grid.axes import Listed, Values, read_range
from sweep.grid.factors import Factor
from sweep.grid.sampling import DISTRIBUTIONS, Distribution, read_distribution
from sweep.language.quantities import Quantity
from sweep.study.scope import NeedsStatic, Scope
from sweep.study.source import Source

RESERVED = ("case", "status", "model")


@dataclass
class Names:
    fixed: dict[str, Any] = field(default_factory=dict)
    axes: dict[str, Values] = field(default_factory=dict)
    random: dict[str, Distribution] = field(default_factory=dict)
    rows: Factor = field(default_factory=dict)  # The cases file.
    variables: dict[str, Values] = field(default_factory=dict)
    broken: dict[str, Values] = field(default_factory=dict)  # Already reported; nothing more is said of them.
    used: set[str] = field(default_factory=set)
    faults: list[Fault] = field(default_factory=list)

    def groups(self) -> list[tuple[str, list[str]]]:
        in_sweep = [*self.fixed, *self.axes, *self.random]
        return [("sweep", in_sweep), ("cases", list(self.rows)), ("optimise.variables", list(self.variables))]


def read_names(source: Source, units: Units | None, inputs: list[str], outputs: set[str]) -> Names:
    """`inputs` are the model's top-level ones, which a column's header may spell in another case."""
    names = Names()
    written = source.content.get("sweep", {})
    if len(written) > limits.NAMES:
        cause = f"it has {len(written):,} names, over the limit of {limits.NAMES:,}"
        raise StudyError([Fault("sweep", cause, "Use fewer.")])
    varying = {name: raw for name, raw in written.items() if _varies(raw)}
    names.fixed = {name: raw for name, raw in written.items() if name not in varying}
    scope = Scope(names.fixed, dict.fromkeys(varying, Values()), units)

    def constant(raw: object) -> Quantity:
        try:
            return scope.constant(raw)
        except NeedsStatic as error:
            remedy = 'Sweep a ratio instead, and derive this name from it with "=...".'
            raise Unreadable(f"it depends on {error.name}, which varies", remedy) from None

    for name, raw in varying.items():
        try:
            if isinstance(raw, dict) and not is_range(raw):
                names.random[name] = read_distribution(raw, constant)
            elif isinstance(raw, dict):
                names.axes[name] = read_range(raw, constant, limits.CASES)
            elif len(raw) == 0:
                raise Unreadable("the axis is empty", "List at least one value.")
            else:
                names.axes[name] = Listed(_quickly(raw), constant, lambda i, name=name: f"sweep.{name}.{i}")  # type: ignore[misc]
        except Unreadable as error:
            names.faults.append(error.at(f"sweep.{name}"))
            names.broken[name] = Values()
    names.used = scope.used
    if source.cases_bytes is not None:
        from sweep.spreadsheets.cases_file import read_cases

        # A label column "Volume" must not take the place of the output `volume` that the study asks about.
        formulas = _words_in([source.content.get("inputs"), written])
        wanted = [*inputs, *sorted((formulas | (_words_in(source.content) - outputs)) - {*written})]
        try:
            names.rows = read_cases(source.content["cases"], source.cases_bytes, wanted, units, names.faults)
        except StudyError as error:
            raise StudyError([*names.faults, *error.faults]) from None
    variables = source.content.get("optimise", {}).get("variables")
    names.variables = dict.fromkeys(variables if isinstance(variables, dict) else (), Values())
    names.faults += _clashes(names)
    return names


def _varies(raw: object) -> bool:
    random = isinstance(raw, dict) and not raw.keys().isdisjoint(DISTRIBUTIONS)
    return random or is_range(raw) or isinstance(raw, list | np.ndarray)


def _quickly(values: Any) -> Any:
    """A list of bare numbers as an array, which needs no reading one by one."""
    bare = isinstance(values, list) and all(
        type(v) is float or (type(v) is int and abs(v) < 2**53) for v in values
    )
    return np.array(values, float) if bare else values


def _words_in(raw: object, expression: bool = False) -> set[str]:
    """Every word that could be a name in one of the study's expressions."""
    if isinstance(raw, dict):
        asks = ("optimise", "statistics", "sensitivity", "reduce", "derivatives")
        return set().union(*(_words_in(item, expression or key in asks) for key, item in raw.items()))
    if isinstance(raw, list):
        return set().union(*(_words_in(item, expression) for item in raw))
    if isinstance(raw, str) and (expression or raw.lstrip().startswith("=")):
        return set(re.findall(r"(?<![\w.])[^\W\d]\w*", raw))
    return set()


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
