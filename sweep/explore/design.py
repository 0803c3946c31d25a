"""One design, solved: its results, its flags and how it stands against the study's limits."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sweep.case.keys import STATUS, Key, Role
from sweep.compute import single
from sweep.compute.solver import solver_for
from sweep.description import Output
from sweep.explore.controls import Settings
from sweep.explore.explored import Explored
from sweep.language.expressions import Call, Node, Reference, inequalities, unreduced
from sweep.numerics.status import Status
from sweep.study.check import Study
from sweep.study.optimise_section import links
from sweep.study.questions import Probe, Use
from sweep.study.references import COLUMNS
from sweep.tables.columns import unit_of

AT_LIMIT, BROKEN = "at its limit", "fails"
_HAIR = 1e-6  # As a share of the limit's larger side. An optimum's `active` has the same.


class Measure(NamedTuple):
    """One number of a design: an output of the first table, or the least or the greatest of its rows."""

    output: str
    reduction: str  # "min", "max", or "" if it has one row.
    value: float | str
    unit: str
    described: Output

    @property
    def name(self) -> str:
        return f"{self.reduction}({self.output})" if self.reduction else self.output

    def probe(self, study: Study) -> Probe:
        table = COLUMNS if self.output in study.questions.columns else first_table(study)
        return Probe(
            Use.RESPONSE, self.name, Call(self.reduction or "max", (Reference(self.output, table),)), ""
        )


class Limit(NamedTuple):
    """Its probes give its least margin and the size of its sides. An equality has no positive margin.

    signed: a margin that changes sign at the limit, for a chart to find it by.
    """

    text: str
    margin: Probe
    size: Probe
    signed: Probe
    is_equality: bool


def first_table(study: Study) -> str:
    return next(iter(study.questions.shown))


def limits_of(explored: Explored, study: Study) -> list[Limit]:
    def probe(node: Node, use: Use = Use.RESPONSE) -> Probe:
        return Probe(use, "", node, "optimise.subject_to")

    found = []
    for column, text in explored.limits.items():
        node = study.questions.columns[column].node
        assert isinstance(node, Call)
        for number, link in enumerate(parts := list(links(node.arguments[0])), 1):
            assert isinstance(link, Call)
            is_equality = link.function == "=="
            sides = (side for each in inequalities(link) or [link] for side in each.arguments)
            size = Call("min" if link.function == "or" else "max", tuple(map(_greatest_size, sides)))
            difference = Call("-", link.arguments)
            margin = signed = probe(link, Use.LIMIT)
            if is_equality:
                margin = probe(Call("negative", (_greatest_size(difference),)))
                signed = probe(Call("min", (difference,)))
            label = text + f" ({number})" * (len(parts) > 1)
            found.append(Limit(label, margin, probe(size), signed, is_equality))
    return found


def _greatest_size(node: Node) -> Node:
    return Call("max", (Call("abs", (node,)),))


class Design:
    def __init__(self, explored: Explored, settings: Settings) -> None:
        self.explored, self.settings = explored, explored.start | dict(settings)
        self.study = study = explored.checked(explored.content(settings))
        self.variant, self.table = study.variants[0], first_table(study)
        self.limits = limits_of(explored, study)
        probes = [probe for limit in self.limits for probe in (limit.margin, limit.size)]
        self.values = {n: float(study.grid.numbers(np.zeros(1, int), n)[0]) for n in self.variant.traced}
        asked = dataclasses.replace(study.questions, probes=probes)
        solver = solver_for(self.variant, asked, list(self.values), 1)
        self.arrays = single.arrays_of(solver, self.values)
        self.tables = single.rows_of(solver, self.arrays)
        self.status, self.operations = Status(int(self.arrays[STATUS])), solver.signature.cost.operations

    def _outputs(self) -> Iterator[tuple[str, str, Output, np.ndarray]]:
        for key, values in self.arrays.items():
            if key.role == Role.OUTPUT and key.name not in self.explored.limits:
                yield key.table, key.name, self.study.tables[key.table].outputs[key.name], values

    @property
    def flags(self) -> dict[str, str]:
        """The advice on each that is raised, in any row of any table."""
        return {
            name: each.caveat for _, name, each, values in self._outputs() if each.caveat and values.any()
        }

    @functools.cached_property
    def measures(self) -> dict[str, Measure]:
        """By name, with those first that the study is about."""
        found = []
        for table, name, described, values in self._outputs():
            if table == self.table and not described.caveat:
                unit = unit_of(self.study, described.dimension) or ""
                reduced = self._reduced(name, described, values)
                found += [Measure(name, reduction, value, unit, described) for reduction, value in reduced]
        wanted = self._wanted()
        found.sort(key=lambda each: wanted.index(each.output) if each.output in wanted else len(wanted))
        return {each.name: each for each in found}

    def _reduced(self, name: str, described: Output, values: np.ndarray) -> list[tuple[str, float | str]]:
        """As in the tables, nothing of a failed case is a number: its other rows could hide the worst."""
        is_sound = self.status == Status.OK
        if described.words or values.dtype == bool:
            words = described.words or ("false", "true")
            return [("", ", ".join(dict.fromkeys(words[int(v)] for v in values.flat)) if is_sound else "–")]
        column = self.study.questions.columns.get(name)
        is_repeated = column and not any(each.table for each in unreduced(column.node))
        least, greatest = (float(fold(values)) if is_sound else np.nan for fold in (np.min, np.max))
        if values.size == 1 or is_repeated:
            return [("", greatest)]
        side, *governing = self.variant.model.governing or ("",)
        if name.startswith("min_") or (side == "min" and name in governing):
            return [("min", least)]
        return [("max", greatest)] if name.startswith("max_") else [("max", greatest), ("min", least)]

    def _wanted(self) -> list[str]:
        whole = self.explored.study
        named = [output for _, output in (*whole.questions.named, *whole.questions.of)]
        asked = [output for _, output in whole.questions.needed if output in whole.questions.columns]
        optimised = [o for _, o in whole.questions.optimise.needed] if whole.questions.optimise else []
        governing = self.variant.model.governing or ()
        return [*self.explored.objectives, *optimised, *named, *asked, *governing[1:]]

    def margins(self) -> Iterator[tuple[Limit, float, str]]:
        """Each limit, with its margin as a share of its larger side, and in a word."""
        for number, limit in enumerate(self.limits):
            margin, size = (float(self.arrays[Key(Role.PROBE, str(2 * number + at))]) for at in (0, 1))
            share = margin / size if size else 0.0
            if np.isinf(margin):
                share = np.sign(margin)
            verdict = "holds" if share > 0 else BROKEN if share < 0 else "unknown"
            yield limit, share, AT_LIMIT if abs(share) <= _HAIR else verdict
