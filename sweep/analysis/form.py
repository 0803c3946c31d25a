"""The first-order reliability method (FORM), for every point of a study's axes."""

from dataclasses import replace

import jax
import numpy as np
from jaxtyping import Float, Int
from scipy.special import ndtr

from sweep.analysis.design_point import LimitSearch, Reached
from sweep.analysis.findings import Findings
from sweep.analysis.planes import Reliability, reliability
from sweep.case.answer import Key, Role
from sweep.compute.solver import solver_for
from sweep.compute.stream import solved
from sweep.description import NUMBER
from sweep.errors import Doubt
from sweep.numerics.status import STATUS_WORDS, Status
from sweep.study.check import Study
from sweep.study.questions import Probe
from sweep.study.variant import Variant

_AT_A_TIME = 512  # Points of the axes.
_SEARCHES_A_POINT = 200  # Roughly.
_DOUBTS = {
    "curved": "is too curved for FORM's planes",
    "nearer": "is passed, or the model fails, nearer to the medians than any design point that FORM found",
}


def add_reliability(findings: Findings, study: Study, probe: Probe, device: jax.Device) -> None:
    assert study.design
    firsts = np.arange(0, study.grid.size, study.design.size)
    doubted: dict[str, list[int]] = {name: [] for name in _DOUBTS}
    for number, variant in enumerate(study.variants):
        own = firsts[study.grid.variant_of(firsts) == number]
        for cases in np.split(own, range(_AT_A_TIME, len(own), _AT_A_TIME)):
            found = _of_points(study, variant, probe, cases, device)
            _add_rows(findings, study, variant, probe, cases, found)
            for name in doubted:
                doubted[name] += cases[getattr(found, name) & (found.status == Status.OK)].tolist()
    for name, flagged in doubted.items():
        if flagged:
            where = f" at {len(flagged):,} of {len(firsts):,} points, first in case {min(flagged)}"
            cause = f"{probe.text!r} {_DOUBTS[name]}{where * (len(firsts) > 1)}"
            findings.doubts.append(
                Doubt(probe.place, cause, 'Do not rely on its probability; use "sampling".')
            )


def _of_points(
    study: Study, variant: Variant, probe: Probe, cases: Int[np.ndarray, " points"], device: jax.Device
) -> Reliability:
    case = LimitSearch({name: each.kind for name, each in study.names.random.items()})
    axes = {name: study.grid.numbers(cases, name) for name in variant.traced if name not in case.random}
    questions = replace(study.questions, shown={}, of=[], by=[], probes=[probe])
    solver = solver_for(variant, questions, [*axes, *case.names], _SEARCHES_A_POINT * len(cases), case)
    moments = [number for each in study.names.random.values() for number in (each.location, each.spread)]

    def search(
        points: Int[np.ndarray, " rows"], starts: Float[np.ndarray, "rows starts names"], steps: int
    ) -> Reached:
        rows, each, names = starts.shape
        numbers = [np.repeat(values[points], each) for values in axes.values()]
        numbers += [*starts.reshape(-1, names).T, *(np.full(rows * each, n) for n in (*moments, steps))]
        computed = solved(solver, numbers, rows * each, device)
        arrays = (computed.by_case(Key(Role.PROBE, name)) for name in Reached._fields)
        return Reached._make(array.reshape(rows, each, *array.shape[1:]) for array in arrays)

    return reliability(search, len(cases), len(case.random))


def _add_rows(
    findings: Findings,
    study: Study,
    variant: Variant,
    probe: Probe,
    cases: Int[np.ndarray, " points"],
    found: Reliability,
) -> None:
    near_side = np.where(found.design_points == 1, ndtr(abs(found.beta)), 1 - found.far_side)
    violated, holds = np.where(
        np.signbit(found.beta), [near_side, found.far_side], [found.far_side, near_side]
    )
    statistics = {"violated": (violated, NUMBER), "holds": (holds, NUMBER), "beta": (found.beta, NUMBER)}
    for name, values in zip(study.names.random, found.values.T, strict=True):
        statistics[f"at_{name}"] = values, variant.dimension(name)  # type: ignore[assignment]
    for at, case in enumerate(cases.tolist()):
        ok = found.status[at] == Status.OK
        checks = int(found.design_points[at] * ok), bool(ok and (found.curved[at] or found.nearer[at]))
        for statistic, (values, dimension) in statistics.items():
            numbers = values[at] if ok else np.nan, np.nan, np.nan
            status = STATUS_WORDS[found.status[at]]
            findings.add(case, probe.text, statistic, *numbers, dimension, "form", 0, 0, status, *checks)
