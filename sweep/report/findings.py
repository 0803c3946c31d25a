"""Pictures of the analyses: a tornado of derivatives, Sobol indices, statistics and histograms."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from sweep.description import Listing, Sketch
from sweep.description.wording import titled
from sweep.report.blocks import Block, Figure, assigned, figure_of, shown
from sweep.report.listings import listed
from sweep.report.samples import histogram
from sweep.report.subject import Subject, is_numeric, reals
from sweep.report.thinning import thinned
from sweep.store.parquet import plain_text

_MOST_OUTPUTS = 6
_MOST_BARS = 20
_MOST_ANSWERS = 12
_HEADINGS = {"low": "95 % from", "high": "to"}


def tornado(title: str, of: str, elasticities: Mapping[str, float], falls: Sequence[float] = ()) -> Figure:
    """`falls` are the changes as each input falls, if they do not mirror those as it rises."""
    names, changes = list(elasticities), np.array(list(elasticities.values()))
    sketch = Sketch(title, f"change in {of} [%]", height=140 + 26 * len(names))
    sketch.bars(names, changes, "input × 1.01")
    sketch.bars(names, np.array(falls) if falls else -changes, "input × 0.99")
    sketch.layout["barmode"] = "group" if falls else "overlay"
    return figure_of(sketch)


def tornadoes(subject: Subject) -> Iterator[Block]:
    for found in subject.rankings[:_MOST_OUTPUTS]:
        title = f"{found.of}{found.where} = {shown(found.value)} in case {subject.case}"
        effects = found.effects[:_MOST_BARS]
        if relative := {each.by: each.elasticity for each in effects if math.isfinite(each.elasticity)}:
            yield tornado(title, found.of, relative)
        units = {
            column["by"]: column["unit"] or ""
            for table in subject.tables
            for column in subject.shelf.columns(table)
            if column["role"] == "derivative" and column["of"] == found.of
        }
        rows = [[effect.by, effect.derivative, units[effect.by], effect.elasticity] for effect in effects]
        header = ["by", "derivative", "unit", "% per %"]
        yield Listing(f"Derivatives of {title}", header, rows, left_out=len(found.effects) - len(effects))


def _at_drawn_point(subject: Subject, table: str, free: str = "") -> tuple[pa.Table, str]:
    """The rows of a closing table at the drawn case's point of the axes, `free` apart, and that point."""
    rows, drawn, point = plain_text(subject.shelf.rows(table)), subject.values(subject.case), {}
    for column in (name for name in subject.columns(table, "axis") if name != free):
        name, values = column.removeprefix("sweep."), rows[column].to_numpy()
        point[name] = drawn[name] if (values == drawn.get(name)).any() else rows[column][0].as_py()
        rows = rows.filter(values == point[name]) if point[name] == point[name] else rows
    return rows, f", at {assigned(point, subject.shelf.units(table))}" if point else ""


def _listed(subject: Subject, table: str) -> Listing:
    """The whole table if it is short, or else its rows at the drawn case's point."""
    if not (whole := listed(subject, table)).left_out:
        return whole
    own = listed(subject, table, only=_at_drawn_point(subject, table)[0])
    return own._replace(left_out=len(whole.rows) + whole.left_out - len(own.rows))


def _by_output(rows: pa.Table) -> Iterator[tuple[str, pa.Table]]:
    outputs = rows["output"].to_numpy()
    for output in list(dict.fromkeys(outputs))[:_MOST_OUTPUTS]:
        yield output, rows.filter(outputs == output)


def by_total_index(subject: Subject) -> Iterator[tuple[str, str, pa.Table]]:
    """Of each output: the drawn case's point, and the Sobol indices there from the greatest down."""
    if "sensitivity" not in subject.shelf.tables:
        return
    rows, point = _at_drawn_point(subject, "sensitivity")
    for output, own in _by_output(rows):
        firsts = np.unique(own["name"].to_numpy(), return_index=True)[1]  # Two cases may share a point.
        yield output, point, own.take(firsts[np.argsort(-reals(own["total"])[firsts])][:_MOST_BARS])


def sobol_indices(subject: Subject) -> Iterator[Block]:
    if "sensitivity" not in subject.shelf.tables:
        return
    yield "Each bar is a share of the output's variance, with its 95 % interval."
    for output, point, own in by_total_index(subject):
        title = f"Sobol indices of {output}{point}"
        sketch = Sketch(title, "share of the variance", height=140 + 36 * len(own))
        for column, name in (("first_order", "alone (first order)"), ("total", "with interactions (total)")):
            values, low, high = (reals(own[column + end]) for end in ("", "_low", "_high"))
            sketch.bars(own["name"].to_pylist(), values, name, (low, high))
        yield figure_of(sketch)
    yield _listed(subject, "sensitivity")


def probabilities(subject: Subject) -> Iterator[Listing]:
    """The chance of violating each limit, then the means and percentiles; of many points, the two ends."""
    if "statistics" not in subject.shelf.tables:
        return
    every = plain_text(subject.shelf.rows("statistics"))
    kinds = every["statistic"].to_numpy().astype(str)
    is_spread = np.isin(kinds, ["mean", "sd"]) | np.char.startswith(kinds, "p")
    for caption, rows, own in (
        ("The probability that a limit is violated", every.filter(kinds == "violated"), ["value"]),
        ("Means and percentiles", every.filter(is_spread), ["statistic", "value", "unit"]),
    ):
        if rows.num_rows > _MOST_ANSWERS:
            rows = _ends(rows)
            caption += ": the least and the greatest over the axes"
        doubtful = set(rows["status"].to_pylist()) != {"ok"} or any(rows["failed"].to_pylist())
        keys = ["output", *subject.columns("statistics", "axis")]
        names = [*keys, *own, "low", "high", "method", *["failed", "status"] * doubtful]
        headings = _HEADINGS | ({} if "statistic" in own else {"output": "limit", "value": "probability"})
        header = [headings.get(name) or subject.title("statistics", name) for name in names]
        if lines := [list(row.values()) for row in rows.select(names).to_pylist()]:
            yield Listing(caption, header, lines, len(keys))


def _ends(rows: pa.Table) -> pa.Table:
    """The least and the greatest of each statistic, and a point that has none if there is one."""
    values, groups = reals(rows["value"]), dict[tuple[str, str], list[int]]()
    for at, key in enumerate(zip(rows["output"].to_pylist(), rows["statistic"].to_pylist(), strict=True)):
        groups.setdefault(key, []).append(at)
    kept: list[int] = []
    for own in map(np.array, groups.values()):
        order, missing = own[np.argsort(values[own])], np.isnan(values[own])
        rising = order[: np.count_nonzero(~missing)]
        kept += dict.fromkeys([*rising[:1], *rising[-1:], *own[missing][:1]])
    return rows.take(kept)


def statistics(subject: Subject) -> Iterator[Block]:
    if "statistics" not in subject.shelf.tables:
        return
    every, named = subject.shelf.rows("statistics"), subject.columns("statistics", "axis")
    if "importance" in every["method"].to_pylist():
        yield "The probabilities come from weighted draws around design points, which no other table holds."
    axes = [a for a in subject.axes if a.kind == "axis" and a.size > 2 and a.names[0] in named]
    if axes := [axis for axis in axes if is_numeric(every[axis.names[0]])]:
        axis = max(axes, key=lambda axis: axis.size)
        name = axis.names[0]
        rows, point = _at_drawn_point(subject, "statistics", name)
        for output, own in _by_output(rows):
            kinds, x, y = own["statistic"].to_numpy(), reals(own[name]), reals(own["value"])
            limit = "violated" in kinds
            label = "probability of violation" if limit else titled(output, own["unit"][0].as_py())
            logs: dict[str, Any] = {"log_x": axis.log, "log_y": limit and all(y[kinds == "violated"] > 0)}
            sketch = Sketch(output + point, subject.title("statistics", name), label, **logs, height=340)
            for kind in ["violated"] if limit else [kind for kind in dict.fromkeys(kinds) if kind != "sd"]:
                sketch.series(*thinned(x[kinds == kind], y[kinds == kind]), kind, marked=axis.size <= 25)
            yield figure_of(sketch)
    yield _listed(subject, "statistics")


def histograms(subject: Subject) -> Iterator[Block]:
    if "histograms" in subject.shelf.tables:
        for output, own in _by_output(plain_text(subject.shelf.rows("histograms"))):
            below, *inside, above = own["count"].to_pylist()
            title = output + (f" ({below:,} below, {above:,} above)" if below or above else "")
            yield histogram(title, titled(output, own["unit"][0].as_py()), reals(own["from"])[1:], inside)
