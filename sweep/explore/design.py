"""One design, solved: its results, its flags and how it stands against the study's limits."""

import dataclasses
import functools
import math
from collections.abc import Iterator

import numpy as np

from sweep.case.keys import STATUS, Key, Role
from sweep.compute import single
from sweep.compute.solver import solver_for
from sweep.description import Output
from sweep.description.own_words import words_for
from sweep.explore.controls import Settings
from sweep.explore.explored import Explored
from sweep.explore.margins import Margin, limits_of
from sweep.language.expressions import Call, Reference, unreduced
from sweep.numerics.status import Status
from sweep.study.check import Study
from sweep.study.questions import Probe, Use
from sweep.study.references import COLUMNS
from sweep.tables.columns import unit_of

UTILISATIONS = "utilisation", "max_utilisation"  # A study's own, and a design code's.
_NOISE = 1e-12  # Beside another result in the same unit.


@dataclasses.dataclass(frozen=True)
class Measure:
    """One number of a design: an output of the first table, or the least or the greatest of its rows.

    That of another design is equal to it, whatever its value.
    is_picked: it tells of another output's peak, as where that lies, and comes from the row that has it.
    """

    output: str
    reduction: str  # "min", "max", or "" if it has one row.
    value: float | str = dataclasses.field(compare=False)
    unit: str = dataclasses.field(compare=False)
    described: Output = dataclasses.field(compare=False)
    is_picked: bool = False

    @property
    def name(self) -> str:
        return f"{self.reduction}({self.output})" if self.reduction else self.output

    def probe(self, study: Study) -> Probe:
        table = COLUMNS if self.output in study.questions.columns else first_table(study)
        return Probe(
            Use.RESPONSE, self.name, Call(self.reduction or "max", (Reference(self.output, table),)), ""
        )


def first_table(study: Study) -> str:
    return next(iter(study.questions.shown))


def caveats_of(study: Study) -> list[tuple[str, str]]:
    """The flags of the tables that are shown, and of those that an objective or a limit reads."""
    shown, read = study.questions.shown, dict(study.questions.needed)
    return [
        (table, name)
        for table, described in study.tables.items()
        for name, output in described.outputs.items()
        if output.caveat and (name in shown.get(table, ()) or (table in read and not output.on_request))
    ]


class Design:
    def __init__(self, explored: Explored, settings: Settings) -> None:
        self.explored, self.settings = explored, explored.start | dict(settings)
        self.study = study = explored.checked(explored.content(settings))
        self.variant, self.table = study.variants[0], first_table(study)
        self.limits = limits_of(explored, study)
        probes = [probe for limit in self.limits for probe in (limit.share, limit.signed)]
        self.values = {n: float(study.grid.numbers(np.zeros(1, int), n)[0]) for n in self.variant.traced}
        unseen = [(table, name) for table, name in caveats_of(study) if table not in study.questions.shown]
        asked = dataclasses.replace(study.questions, probes=probes, caveats=unseen)
        solver = solver_for(self.variant, asked, list(self.values), 1)
        self.arrays = single.arrays_of(solver, self.values)
        self.tables = single.rows_of(solver, self.arrays)
        self.status, self.operations = Status(int(self.arrays[STATUS])), solver.signature.cost.operations

    @property
    def flags(self) -> dict[str, str]:
        """The advice on each that is raised, in any row of any table."""
        tables, roles = self.study.tables, (Role.OUTPUT, Role.CAVEAT)
        described = {key: tables[key.table].outputs[key.name] for key in self.arrays if key.role in roles}
        return {
            key.name: each.caveat for key, each in described.items() if each.caveat and self.arrays[key].any()
        }

    @functools.cached_property
    def measures(self) -> dict[str, Measure]:
        """By name, with those first that the study is about."""
        repeated = (text for text in self.explored.objectives.values() if text not in self.variant.scope)
        found, left_out = [], {*self.explored.limits, *repeated}
        for key in self.arrays:
            if key[:2] == (Role.OUTPUT, self.table) and key.name not in left_out:
                described = self.study.tables[self.table].outputs[key.name]
                found += [] if described.caveat else self._reduced(key.name, described)
        wanted = self._wanted()
        found.sort(key=lambda each: wanted.index(each.output) if each.output in wanted else len(wanted))
        return {each.name: each for each in found}

    @property
    def charted(self) -> list[Measure]:
        """Those that a chart can follow."""
        return [m for m in self.measures.values() if isinstance(m.value, float) and not m.is_picked]

    def _reduced(self, name: str, described: Output) -> list[Measure]:
        """As in the tables, nothing of a failed case is a number: its other rows could hide the worst."""
        outputs, column = self.tables[self.table].outputs, self.study.questions.columns.get(name)
        values, peak, is_sound = np.ravel(outputs[name]), name.rpartition("_")[0], self.status == Status.OK
        is_extreme = not column and name.startswith(("max_", "min_"))
        if is_picked := is_extreme and peak in outputs and values.size > 1:
            values = values[[(np.argmax if name.startswith("max_") else np.argmin)(outputs[peak])]]
        # A factor that is moved to 1.356 or 12 would look like a conversion, and leave the unit in doubt.
        in_the_file = self.explored.study.tables[self.table].outputs.get(name) if column else None
        unit = unit_of(self.study, (in_the_file or described).dimension) or ""
        if described.words or values.dtype == bool:
            words = words_for(described.words, self.variant.inputs) or ("false", "true")
            text = ", ".join(dict.fromkeys(words[int(v)] for v in values)) if is_sound else "–"
            return [Measure(name, "", text, unit, described, is_picked)]
        side, *governing = self.variant.model.governing or ("",)
        if values.size == 1 or (column and not any(each.table for each in unreduced(column.node))):
            sides = [""]
        elif is_extreme and peak not in self.study.tables[self.table].outputs:
            sides = [name[:3]]
        else:
            sides = ["min"] if side == "min" and name in governing else ["max", "min"]
        found = {
            s: float(values.min() if s == "min" else values.max()) if is_sound else np.nan for s in sides
        }
        return [Measure(name, side, value, unit, described, is_picked) for side, value in found.items()]

    def noise(self, unit: str | None) -> float:
        """What is round-off beside the results in that unit."""
        alike = (each.value for each in self.measures.values() if unit and each.unit == unit)
        sizes = [abs(each) for each in alike if isinstance(each, float) and math.isfinite(each)]
        return _NOISE * max(sizes, default=0)

    def cleaned(self, value: float, unit: str | None) -> float:
        return 0.0 if abs(value) < self.noise(unit) else value

    def _wanted(self) -> list[str]:
        whole = self.explored.study
        named = [output for _, output in (*whole.questions.named, *whole.questions.of)]
        asked = [output for _, output in whole.questions.needed if output in whole.questions.columns]
        optimised = [o for _, o in whole.questions.optimise.needed] if whole.questions.optimise else []
        governing = self.variant.model.governing or ()
        columns = {text: column for column, text in self.explored.objectives.items()}
        aims = [columns.get(text, text) for text in self.explored.aims]
        return [*aims, *UTILISATIONS, *optimised, *named, *asked, *governing[1:]]

    def margins(self) -> Iterator[Margin]:
        for number, limit in enumerate(self.limits):
            share, signed = (float(self.arrays[Key(Role.PROBE, str(2 * number + at))]) for at in (0, 1))
            yield Margin(limit, share, self.cleaned(signed, limit.unit))
