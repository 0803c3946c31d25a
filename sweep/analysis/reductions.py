"""Extremes, counts and histograms, found chunk by chunk and merged, so that no row has to be kept."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sweep.analysis.findings import Findings
from sweep.compute.plan import Batch, Plan
from sweep.compute.tally import Tally
from sweep.study.questions import Use

Reduced = dict[str, list[Any]]


def of_part(plan: Plan, batches: list[Batch]) -> Reduced:
    return merged(plan, (_of_chunk(batch, tally) for batch in batches for _, tally in batch.crossed.tallies))


def _of_chunk(batch: Batch, tally: Tally) -> Reduced:
    """Extremes are (value, case) of the least and of the negated greatest, or empty if all are NaN."""
    reduced = {number: totals.tolist() for number, totals in (tally.counts | tally.histograms).items()}
    for number, extremes in tally.extremes.items():
        values, ranks = np.transpose(extremes)
        cases = [] if np.isnan(ranks[0]) else batch.subgrid.cases(ranks.astype(np.int64)).tolist()
        reduced[number] = [[float(value), case] for value, case in zip(values, cases, strict=False)]
    return reduced


def merged(plan: Plan, parts: Iterable[Reduced]) -> Reduced:
    """The same whatever the order of the parts: of equal extremes, the first case wins."""
    total: Reduced = {}
    for part in parts:
        for number, new in part.items():
            old = total.get(number)
            if plan.study.questions.probes[int(number)].use == Use.EXTREMES:
                total[number] = list(map(min, old, new)) if old and new else old or new
            else:
                total[number] = np.add(old, new).tolist() if old else new
    return total


def findings(plan: Plan, total: Reduced) -> dict[str, Findings]:
    extremes = Findings(["output", "extreme", "value", "unit"], of_case=True)
    counts = Findings(["condition", "cases", "rows", "rows_tested"])
    histograms = Findings(["output", "from", "to", "count", "unit"])
    for number, probe in plan.study.questions.using(Use.EXTREMES, Use.COUNT, Use.HISTOGRAM).items():
        found = total[str(number)]
        if probe.use == Use.COUNT:
            counts.add(None, probe.text, *found)
        elif probe.use == Use.EXTREMES:
            (least, least_case), (negated, greatest_case) = found or [(np.nan, None)] * 2
            extremes.add(least_case, probe.text, "min", least, probe.dimension)
            extremes.add(greatest_case, probe.text, "max", -negated, probe.dimension)
        else:
            edges = [-np.inf, *probe.edges, np.inf]
            for low, high, count in zip(edges, edges[1:], found, strict=False):
                histograms.add(None, probe.text, low, high, count, probe.dimension)
    tables = {"extremes": extremes, "counts": counts, "histograms": histograms}
    return {name: table for name, table in tables.items() if table.rows}
