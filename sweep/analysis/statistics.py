"""Means, percentiles and probabilities from samples, with 95 % intervals.

A value is that of the cases that did not fail. The interval of a percentile or a probability also covers
every outcome that the failed ones could have had.
"""

from collections.abc import Iterable

import numpy as np

from sweep.analysis.findings import Findings
from sweep.analysis.sobol import Z_95
from sweep.compute.plan import Batch, Plan
from sweep.description import NUMBER
from sweep.study.questions import Probe

COLUMNS = ["output", "statistic", "value", "low", "high", "unit", "method", "samples", "failed", "status"]
_OF_SEARCHES = ["design_points", "contradicted"]
FURTHER_COLUMNS = {"sampling": [], "form": _OF_SEARCHES, "importance": [*_OF_SEARCHES, "evaluations"]}
USUAL_PERCENTILES = [5.0, 50.0, 95.0]
# By a limit's number and the first case of a point of the axes: the samples that violate it, hold and fail.
Outcomes = dict[str, dict[str, list[int]]]


@np.errstate(invalid="ignore")
def add_spread(
    findings: Findings, case: int, probe: Probe, values: np.ndarray, percentiles: list[float]
) -> None:
    from scipy.stats import binom

    sound = np.sort(values[~np.isnan(values)])
    count, failed = sound.size, values.size - sound.size

    def add(statistic: str, *numbers: float) -> None:
        source = "sampling", count, failed, "ok" if count > 1 else "invalid_input"
        findings.add(case, probe.text, statistic, *numbers, probe.dimension, *source)

    if count < 2:
        for statistic in ("mean", "sd", *(f"p{percent:g}" for percent in percentiles)):
            add(statistic, np.nan, np.nan, np.nan)
        return
    endless = np.isinf(sound[[0, -1]]).any()  # Then no line can be drawn between two samples.
    mean, sd = sound.mean(), np.inf if endless else sound.std(ddof=1)
    add("mean", mean, mean - Z_95 * sd / count**0.5, mean + Z_95 * sd / count**0.5)
    half_width = Z_95 * np.std((sound - mean) ** 2) / count**0.5
    add("sd", sd, max(sd**2 - half_width, 0) ** 0.5, (sd**2 + half_width) ** 0.5)
    for percent in percentiles:
        below, above = binom.ppf([0.025, 0.975], values.size, percent / 100).astype(int)
        low = sound[below - 1 - failed] if below > failed else -np.inf
        high = sound[above] if above < count else np.inf
        value = np.percentile(sound, percent, method="inverted_cdf" if endless else "linear")
        add(f"p{percent:g}", value, low, high)


def outcomes_of_part(plan: Plan, batches: list[Batch]) -> Outcomes:
    found = []
    for batch in batches:
        for first, tally in batch.crossed.tallies:
            for number, outcomes in tally.limits.items():
                assert plan.study.design
                size, points = plan.study.design.size, np.flatnonzero(np.any(outcomes, axis=1))
                cases = batch.subgrid.cases((first // size + points) * size)
                found.append({number: dict(zip(map(str, cases), outcomes[points].tolist(), strict=True))})
    return merged(found)


def merged(parts: Iterable[Outcomes]) -> Outcomes:
    total: Outcomes = {}
    for part in parts:
        for number, points in part.items():
            sums = total.setdefault(number, {})
            for case, new in points.items():
                sums[case] = [a + b for a, b in zip(sums.get(case, (0, 0, 0)), new, strict=True)]
    return total


def add_probability(findings: Findings, case: int, probe: Probe, outcomes: list[int]) -> None:
    """With Clopper and Pearson's interval, which holds when no sample passes the limit too."""
    from scipy.stats import beta

    violated, holds, failed = outcomes
    count, samples = violated + holds, sum(outcomes)
    for statistic, times in (("violated", violated), ("holds", holds)):
        most = times + failed
        low = beta.ppf(0.025, times, samples - times + 1) if times else 0.0
        high = beta.ppf(0.975, most + 1, samples - most) if most < samples else 1.0
        value, status = (times / count, "ok") if count else (np.nan, "invalid_input")
        findings.add(case, probe.text, statistic, value, low, high, NUMBER, "sampling", count, failed, status)
