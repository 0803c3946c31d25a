"""Pictures of samples, or of a long cases file: an output's histogram, and its scatter against each name."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sweep.description import Sketch
from sweep.report.blocks import Block, figure_of
from sweep.report.charts import heading, per_case, quantities
from sweep.report.subject import Span, Subject, reals
from sweep.report.thinning import Peaks

_MOST_OUTPUTS = 2
_MOST_NAMES = 5
_CLOUD = 1000
_RIM_BINS = 60


def histogram(title: str, label: str, edges: Any, counts: Any) -> Block:
    sketch = Sketch(title, label, "count", height=300)
    sketch.area(np.repeat(edges, 2), np.pad(np.repeat(counts, 2), 1))
    return figure_of(sketch, narrow=True)


def _bin(values: np.ndarray, span: Span, bins: int) -> np.ndarray:
    share = (values - span.least.value) / (span.greatest.value - span.least.value)
    return np.clip(np.nan_to_num(share * bins), 0, bins - 1).astype(np.intp)


def over_samples(subject: Subject) -> Iterator[Block]:
    if not subject.tables or not subject.scattered:
        return
    table, cases_in_all = subject.tables[0], subject.shelf.cases
    spans = subject.spans[table]
    names = [name for name in subject.scattered if name in spans and spans[name].varies][:_MOST_NAMES]
    closing = [name for name in ("sensitivity", "statistics") if name in subject.shelf.tables]
    asked = {output for name in closing for output in subject.shelf.rows(name)["output"].unique().to_pylist()}
    charted = [q for q in quantities(subject, table, asked) if spans[q.name].varies][:_MOST_OUTPUTS]
    charted = [quantity for quantity in charted if quantity.name in asked] or charted
    if not names or not charted:
        return
    bins = int(np.clip(cases_in_all**0.5, 5, 60))
    counts = np.zeros((len(charted), bins), np.int64)
    rims = [[Peaks(_RIM_BINS) for _ in names] for _ in charted]
    # Every n-th point of a Sobol sequence would lie in a stripe.
    picked = np.random.default_rng(0).choice(cases_in_all, min(_CLOUD, cases_in_all), replace=False)
    cloud = []
    for cases, rows, values in per_case(subject, table, names, charted):
        places = [reals(rows[name]) for name in names]
        cells = [_bin(x, spans[name], _RIM_BINS) for x, name in zip(places, names, strict=True)]
        for quantity, count, rim, each in zip(charted, counts, rims, values, strict=True):
            count += np.bincount(_bin(each[~np.isnan(each)], spans[quantity.name], bins), minlength=bins)
            for peaks, cell, x in zip(rim, cells, places, strict=True):
                peaks.add(cell, x, each)
        kept = np.flatnonzero(np.isin(cases, picked))
        cloud.append([column[kept] for column in (*places, *values)])
    points = np.concatenate(cloud, axis=1)
    if sum(axis.size > 1 for axis in subject.axes) > 1:
        yield "These pool every point of the axes."
    if cases_in_all > _CLOUD:
        yield f"A histogram counts every case. A scatter shows {_CLOUD:,}, and in grey the extremes."
    for quantity, count, rim, y in zip(charted, counts, rims, points[len(names) :], strict=True):
        title, span = heading(subject, table, quantity), spans[quantity.name]
        edges = np.linspace(span.least.value, span.greatest.value, bins + 1)
        yield histogram(title, quantity.title, edges, count)
        for name, peaks, x in zip(names, rim, points, strict=False):
            sketch = Sketch(f"{title} against {name}", subject.title(table, name), quantity.title, height=300)
            if cases_in_all > _CLOUD:
                sketch.points(*peaks.curve(), role="guide", size=4)
            sketch.points(x, y, size=3)
            yield figure_of(sketch, narrow=True)
