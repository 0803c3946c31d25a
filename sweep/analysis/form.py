"""The first-order reliability method (FORM), for every point of a study's axes."""

import jax
import numpy as np

from sweep.analysis.findings import Findings
from sweep.analysis.planes import Reliability, reliability
from sweep.analysis.polyhedra import joined_reliability
from sweep.analysis.searcher import NEARER, Searcher, doubts_of, searchers
from sweep.description import NUMBER
from sweep.language.expressions import inequalities
from sweep.numerics.status import STATUS_WORDS, Status
from sweep.study.check import Study
from sweep.study.questions import Probe

_CURVED = "is too curved for FORM's planes", 'Do not rely on its probability; use "importance".'


def add_reliability(findings: Findings, study: Study, probe: Probe, device: jax.Device) -> None:
    joined = len(inequalities(probe.node)) > 1
    flagged: dict[tuple[str, str], list[int]] = {_CURVED: [], NEARER: []}
    for search in searchers(study, probe, device, by_ways=joined):
        sizes = len(search.cases), len(study.names.random)
        found = joined_reliability(search) if joined else reliability(search, *sizes)
        _add_rows(findings, study, search, probe, found)
        for doubt, flags in ((_CURVED, found.curved), (NEARER, found.nearer)):
            flagged[doubt] += search.cases[flags & (found.status == Status.OK)].tolist()
    findings.doubts += doubts_of(study, probe, flagged)


def _add_rows(findings: Findings, study: Study, search: Searcher, probe: Probe, found: Reliability) -> None:
    far, near = found.far_side, 1 - found.far_side
    violated, holds = np.where(np.signbit(found.beta), [near, far], [far, near])
    statistics = {"violated": (violated, NUMBER), "holds": (holds, NUMBER), "beta": (found.beta, NUMBER)}
    for name, values in zip(study.names.random, found.values.T, strict=True):
        statistics[f"at_{name}"] = values, search.variant.dimension(name)  # type: ignore[assignment]
    for at, case in enumerate(search.cases.tolist()):
        ok = found.status[at] == Status.OK
        checks = int(found.design_points[at] * ok), bool(ok and (found.curved[at] or found.nearer[at]))
        for statistic, (values, dimension) in statistics.items():
            numbers = values[at] if ok else np.nan, np.nan, np.nan
            status = STATUS_WORDS[found.status[at]]
            findings.add(case, probe.text, statistic, *numbers, dimension, "form", 0, 0, status, *checks)
