"""Outputs along a table's own coordinate, such as a beam's length, for a few cases side by side."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from sweep.description import Sketch
from sweep.report.blocks import Block, Figure, assigned, figure_of
from sweep.report.charts import quantities, scales
from sweep.report.subject import Subject, is_numeric, reals
from sweep.report.thinning import thinned

_MOST_CURVES = 8
_LEAST_POINTS = 8
_MOST_OUTPUTS = 2
_MOST_TABLES = 2
_STEP = "step"  # A table along this coordinate is a path: its second output against its first.


def along_coordinates(subject: Subject, drawing: list[Figure]) -> Iterator[Block]:
    """What the model's own `drawing` shows positive downward, these do too."""
    axes = (figure.layout["yaxis"] for figure in drawing)
    downward = {axis["title"]["text"] for axis in axes if axis.get("autorange") == "reversed"}
    if subject.random or (drawing and subject.shelf.cases == 1):
        return
    for table in [table for table in subject.tables if len(subject.coordinates(table)) == 1][:_MOST_TABLES]:
        (coordinate,) = subject.coordinates(table)
        points = subject.shelf.rows(table, subject.case, [coordinate])[coordinate]
        # A model's whole-number coordinate counts supports, modes or steps: nothing to draw a curve along.
        suits = pa.types.is_floating(points.type) if drawing else is_numeric(points)
        if coordinate == _STEP and len(subject.columns(table, "output")) > 1:
            yield from _paths(subject, table)
        elif suits and len(points) >= _LEAST_POINTS:
            yield from _profiles(subject, table, coordinate, downward)


def _neighbours(subject: Subject, table: str) -> tuple[list[int], list[str]]:
    """Every case, or else the drawn one among others of the main axis; and the names that tell them apart."""
    found = scales(subject, table)
    if subject.shelf.cases <= _MOST_CURVES or not found:
        return list(range(min(subject.shelf.cases, _MOST_CURVES))), [scale.column for scale in found]
    axis = found[0].axis
    own = axis.position(subject.case)
    count = axis.size if axis.size <= _MOST_CURVES else _MOST_CURVES - 2
    spread = np.linspace(0, axis.size - 1, count).round().astype(int)
    positions = sorted({own, *spread.tolist()})
    return [subject.case + (position - own) * axis.stride for position in positions], [found[0].column]


def _profiles(subject: Subject, table: str, coordinate: str, downward: set[str]) -> Iterator[Block]:
    outputs = subject.columns(table, "output")
    charted = list({q.name: q for q in quantities(subject, table) if q.name in outputs}.values())
    charted.sort(key=lambda quantity: not subject.is_kin(quantity.name))
    label, sketches = subject.title(table, coordinate), {}
    for name, title, _ in charted[:_MOST_OUTPUTS]:
        down = title.removeprefix("max_").removeprefix("min_") in downward
        sketches[name] = Sketch(f"{name} along {coordinate}", label, title, y_down=down, height=340)
    yield from _held(subject, table)
    for legend, rows in _curves(subject, table, [coordinate, *sketches]):
        for name, sketch in sketches.items():
            sketch.series(*thinned(reals(rows[coordinate]), reals(rows[name])), legend)
    yield from map(figure_of, sketches.values())


def _paths(subject: Subject, table: str) -> Iterator[Block]:
    x, y = subject.columns(table, "output")[:2]
    sketch = Sketch(f"{y} against {x}", subject.title(table, x), subject.title(table, y))
    yield from _held(subject, table)
    for legend, rows in _curves(subject, table, [x, y]):
        sketch.series(reals(rows[x]), reals(rows[y]), legend)
    yield figure_of(sketch)


def _held(subject: Subject, table: str) -> Iterator[str]:
    names = {*_neighbours(subject, table)[1]}
    others = [axis for axis in subject.axes if axis.size > 1 and not {*axis.names, "case"} & names]
    if held := [name for axis in others for name in axis.names]:
        yield f"From the table {table}, with {subject.described(subject.case, held)} as in the drawn case:"


def _curves(subject: Subject, table: str, columns: list[str]) -> Iterator[tuple[str, pa.Table]]:
    cases, names = _neighbours(subject, table)
    for case in cases:
        if (rows := subject.shelf.rows(table, case, [*dict.fromkeys([*names, *columns])])).num_rows:
            yield assigned({name: rows[name][0].as_py() for name in names}, subject.shelf.units(table)), rows
