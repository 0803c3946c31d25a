"""How the outputs change over the axes: curves, families of curves, bars and contour maps."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sweep.description import Sketch
from sweep.description.sketch import plain
from sweep.grid.axes import Listed
from sweep.report.blocks import Block, assigned, figure_of, shown
from sweep.report.key_outputs import ranked
from sweep.report.subject import MOST_LABELS, ROUNDING, Axis, Subject, is_numeric, reals
from sweep.report.thinning import BINS, Peaks, binned

_MOST_OUTPUTS = 4
_MOST_CURVES = 16
_MOST_LEVELS = 8  # A second numeric axis of more values makes a map.
_MAP_BINS = 120


class Charted(NamedTuple):
    """A charted column. Where a case has several rows, it stands for their least or their greatest."""

    name: str
    title: str
    greatest: bool


def quantities(subject: Subject, table: str, analysed: Iterable[str] = ()) -> list[Charted]:
    """The few that say most: the optimum, what the study asks about, then the governing output."""
    spans, optimum = subject.spans[table], subject.columns(table, "optimum")
    names = [name for name in subject.columns(table, "optimum", "output") if name in spans]
    varying = [name for name in names if spans[name].varies]
    names = [name for name in varying if isinstance(spans[name].peak.value, float)] or varying or names[:1]
    chosen = ranked(subject, table, names, {*analysed})[: max(_MOST_OUTPUTS, min(len(optimum), 8))]
    chosen += [name for name in subject.columns(table, "derivative") if name in spans and spans[name].varies]

    def sides(name: str) -> list[bool]:
        if subject.has_one_value_a_case(table, name):
            return [True]
        if side := subject.worse_side(name):
            return [side == "max"]
        if spans[name].least.value > 0:  # It may be a demand or a capacity.
            return [False, True]
        return [spans[name].peak is spans[name].greatest]

    return [Charted(name, subject.title(table, name), each) for name in chosen for each in sides(name)]


def per_case(
    subject: Subject, table: str, names: list[str], charted: list[Charted]
) -> Iterator[tuple[np.ndarray, pa.Table, list[np.ndarray]]]:
    return subject.per_case(table, names, [(quantity.name, quantity.greatest) for quantity in charted])


def heading(subject: Subject, table: str, quantity: Charted) -> str:
    if subject.has_one_value_a_case(table, quantity.name):
        return quantity.name
    return f"{'Greatest' if quantity.greatest else 'Least'} {quantity.name}"


class Scale(NamedTuple):
    """An axis as a chart shows it. `column` names its values; one that is not `numeric` goes by position."""

    axis: Axis
    column: str
    numeric: bool

    def at(self, cases: np.ndarray, rows: pa.Table) -> np.ndarray:
        return reals(rows[self.column]) if self.numeric else self.axis.position(cases).astype(float)


def scales(subject: Subject, table: str) -> list[Scale]:
    """The axes that vary, the best to lay along x first."""
    known = subject.named(table)
    rows, found = next(subject.shelf.scan(table, known or ["case"])), []
    for axis in (axis for axis in subject.axes if axis.size > 1 and axis.kind != "sample"):
        names = [name for name in axis.names if name in known]
        if labels := [name for name in names if not is_numeric(rows[name])]:
            label = min(labels, key=lambda name: name not in subject.record["carried"])
            found.append(Scale(axis, label, False))
        elif len(names) == 1:
            found.append(_numeric_scale(subject, axis, names[0]))
        else:
            found.append(Scale(axis, "case", False))
    return sorted(found, key=lambda scale: (not scale.numeric, -scale.axis.size))


def _numeric_scale(subject: Subject, axis: Axis, name: str) -> Scale:
    """Two values make no curve, "rigid" has no place on one, and a list of decades wants a log scale."""
    written = subject.written(name)
    if not isinstance(written, Listed) or written.not_numeric or axis.size > MOST_LABELS:
        return Scale(axis, name, axis.size > 2)
    values = written.numbers(np.arange(axis.size))
    log = bool(0 < 300 * values.min() < values.max())
    return Scale(axis._replace(log=log), name, axis.size > 2 and bool(np.isfinite(values).all()))


def over_axes(subject: Subject) -> Iterator[Block]:
    if not subject.tables or subject.random:
        return
    table = subject.tables[0]
    if not (charted := quantities(subject, table)) or not (found := scales(subject, table)):
        return
    if not all(subject.has_one_value_a_case(table, quantity.name) for quantity in charted):
        coordinates = " and ".join(subject.coordinates(table))
        yield f"A point is the least or the greatest of one case, over every {coordinates}."
    along, *others = found
    if others and along.numeric and others[0].numeric and others[0].axis.size > _MOST_LEVELS:
        yield from _maps(subject, table, charted, along, others[0], others[1:])
        if len(others) == 1:
            return
    family: list[Scale] = []
    for scale in others:
        few = not scale.numeric or scale.axis.size <= _MOST_LEVELS
        if few and math.prod(each.axis.size for each in (*family, scale)) <= _MOST_CURVES:
            family.append(scale)
    yield from _curves(subject, table, charted, along, family, [s for s in others if s not in family])


def _through_drawn_case(subject: Subject, cases: np.ndarray, held: list[Scale]) -> np.ndarray | slice:
    same = [scale.axis.position(cases) == scale.axis.position(subject.case) for scale in held]
    return np.flatnonzero(np.logical_and.reduce(same)) if held else slice(None)


def _held(subject: Subject, held: list[Scale]) -> str:
    return subject.described(subject.case, [name for scale in held for name in scale.axis.names])


def _curves(
    subject: Subject, table: str, charted: list[Charted], along: Scale, family: list[Scale], held: list[Scale]
) -> Iterator[Block]:
    size, units = along.axis.size, subject.shelf.units(table)
    bins, count = size if size <= 2 * BINS else BINS, math.prod(scale.axis.size for scale in family)
    curves, bands = [Peaks(count * bins) for _ in charted], [Peaks(bins) for _ in charted]
    legend: dict[int, str] = {}
    ticks: dict[int, str] = {}
    drawn: list[tuple[float, float]] = []
    names = [scale.column for scale in (along, *family) if scale.column != "case"]
    for cases, rows, values in per_case(subject, table, names, charted):
        x, cell = along.at(cases, rows), binned(along.axis.position(cases), size, bins)
        curve = np.zeros_like(cases)
        for scale in family:
            curve = curve * scale.axis.size + scale.axis.position(cases)
        kept = _through_drawn_case(subject, cases, held)
        cells = (curve * bins + cell)[kept]
        for peaks, band, each in zip(curves, bands, values, strict=True):
            peaks.add(cells, x[kept], each[kept])
            if held:
                band.add(cell, x, each)
        for code, at in _unseen(curve, legend, count):
            legend[code] = assigned({s.column: _label(subject, s, cases, rows, at) for s in family}, units)
        for code, at in _unseen(cell, ticks, size if not along.numeric and size <= MOST_LABELS else 0):
            ticks[code] = shown(_label(subject, along, cases, rows, at), 40)
        for own in np.flatnonzero(cases == subject.case):
            drawn = [(x[own], each[own]) for each in values]
    if held:
        yield f"The curves hold {_held(subject, held)}, as the drawn case does. Grey covers every case."
    if size > bins:
        yield f"Each of {bins} stretches of the axis is thinned to its least and its greatest value."
    source = "the cases file" if along.axis.kind == "cases" else along.column
    label = subject.title(table, along.column) if along.numeric or ticks else f"position in {source}, from 0"
    for number, (quantity, peaks, band) in enumerate(zip(charted, curves, bands, strict=True)):
        title = heading(subject, table, quantity)
        lines = {legend[c]: peaks.curve(slice(c * bins, (c + 1) * bins)) for c in sorted(legend)}
        if ticks and count == 1 and not held:
            yield _bars(f"{title} by {label}", quantity.title, ticks, *lines[""])
            continue
        if number and count > 1 and not held and all(_is_level(y) for _, y in lines.values()):
            continue  # It does not depend on this axis.
        extent = (band if held else peaks).values
        least, greatest = np.nanmin(extent, initial=np.inf), np.nanmax(extent, initial=-np.inf)
        log_x = along.axis.log and np.nanmin(peaks.x, initial=1) > 0
        log_y = log_x and 0 < 30 * least < greatest
        title += f" against {along.column}" if along.numeric else f" by {along.column}"
        sketch = Sketch(title, label, quantity.title, log_x=log_x, log_y=log_y, height=340)
        if 0 < greatest - least <= ROUNDING * abs(greatest):  # Or the axis would magnify it into a trend.
            sketch.layout["yaxis"]["range"] = [least - 0.1 * abs(least), least + 0.1 * abs(least)]
        if held:
            (x_low, low), (x_high, high) = band.side(0), band.side(1)
            sketch.area([*x_low, *x_high[::-1]], [*low, *high[::-1]], "every case", "guide")
        for name, (x, y) in lines.items():
            sketch.series(x, y, name, joined=along.numeric, marked=size <= 25 or not along.numeric)
        if drawn:
            sketch.ring(*drawn[number], "drawn case")
        if ticks:
            sketch.layout["xaxis"] |= {"tickvals": list(ticks), "ticktext": list(map(plain, ticks.values()))}
        narrow = count == 1 and not held and len(charted) > 1
        sketch.layout["showlegend"] = not narrow
        yield figure_of(sketch, narrow)


def _is_level(values: np.ndarray) -> bool:
    return len(values) > 2 and bool(np.ptp(values) <= ROUNDING * abs(values).max())


def _label(subject: Subject, scale: Scale, cases: np.ndarray, rows: pa.Table, at: int) -> object:
    if scale.column == "case":
        return int(cases[at])
    return subject.worded(scale.column, rows[scale.column][at].as_py())


def _unseen(codes: np.ndarray, seen: dict[int, str], count: int) -> list[tuple[int, int]]:
    """Each code that `seen` lacks, with where it first stands."""
    if len(seen) >= count:
        return []
    new = (code for code in np.flatnonzero(np.bincount(codes)).tolist() if code not in seen)
    return [(code, int(np.argmax(codes == code))) for code in new]


def _bars(title: str, label: str, ticks: dict[int, str], positions: np.ndarray, values: np.ndarray) -> Block:
    sketch = Sketch(title, label, height=130 + 24 * len(ticks))
    names = [ticks[int(position)] for position in positions]
    if len(set(names)) < len(names):  # Bars of one name would be added up.
        names = [f"{name} ({position:.0f})" for name, position in zip(names, positions, strict=True)]
    sketch.bars(names, values)
    return figure_of(sketch, narrow=True)


def _maps(
    subject: Subject, table: str, charted: list[Charted], along: Scale, up: Scale, held: list[Scale]
) -> Iterator[Block]:
    pair = along, up
    nx, ny = bins = [min(scale.axis.size, _MAP_BINS) for scale in pair]
    edges = [Peaks(count) for count in bins]
    maps = [Peaks(nx * ny) for _ in charted]
    drawn: list[float] = []
    for cases, rows, values in per_case(subject, table, [along.column, up.column], charted):
        kept = _through_drawn_case(subject, cases, held)
        places = [scale.at(cases, rows)[kept] for scale in pair]
        cases = cases[kept]
        i, j = cells = [binned(s.axis.position(cases), s.axis.size, _MAP_BINS) for s in pair]
        for edge, cell, place in zip(edges, cells, places, strict=True):
            turns = np.flatnonzero(np.diff(cell, prepend=-1) | np.diff(cell, append=-1))
            edge.add(cell[turns], place[turns], place[turns])
        for peaks, each in zip(maps, values, strict=True):
            peaks.add(j * nx + i, places[0], each[kept])
        for at in np.flatnonzero(cases == subject.case):
            drawn = [place[at] for place in places]
    (x, columns), (y, lines) = (_centres(edge) for edge in edges)
    if held:
        yield f"The maps hold {_held(subject, held)}, as the drawn case does."
    if max(scale.axis.size for scale in pair) > _MAP_BINS:
        yield f"The maps are thinned to {nx} by {ny} cells, each of which shows its most extreme case."
    for quantity, peaks in zip(charted, maps, strict=True):
        title = f"{heading(subject, table, quantity)} over {along.column} and {up.column}"
        labels = (subject.title(table, scale.column) for scale in pair)
        log_x, log_y = along.axis.log and all(x > 0), up.axis.log and all(y > 0)
        sketch = Sketch(title, *labels, log_x=log_x, log_y=log_y, height=420)
        sketch.contours(x, y, peaks.farthest().reshape(ny, nx)[np.ix_(lines, columns)], quantity.title)
        if drawn:
            sketch.ring(drawn[0], drawn[1])
        yield figure_of(sketch)


def _centres(edge: Peaks) -> tuple[np.ndarray, np.ndarray]:
    """The places of a map's cells in rising order, and which cell each is."""
    centres, order = np.unique(edge.values.mean(axis=0), return_index=True)
    return centres[np.isfinite(centres)], order[np.isfinite(centres)]
