"""A table of one row a case, pivoted as people print it: one axis down, another across."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sweep.store.parquet import plain_text
from sweep.store.shelves import Shelf


class DesignTable(NamedTuple):
    """`cells` is [down, across]. A failed case holds its status."""

    output: str
    held: dict[str, Any]  # The other axes.
    down: tuple[str, list[Any]]
    across: tuple[str, list[Any]]
    cells: np.ndarray


def design_tables(shelf: Shelf, table: str) -> Iterator[DesignTable]:
    """None unless the table has a row for every crossing of two or more axes."""
    axes = [axis for axis in shelf.record["axes"] if axis["size"] > 1]
    names, shape = [axis["names"][0] for axis in axes], [axis["size"] for axis in axes]
    if len(axes) < 2 or any(axis["kind"] != "axis" for axis in axes):
        return
    if not {"case", *names} <= {*shelf.units(table)} or shelf.record["tables"][table]["rows"] != shelf.cases:
        return
    rows = plain_text(shelf.rows(table))
    if not np.array_equal(rows["case"].to_numpy(), np.arange(shelf.cases)):
        return
    firsts = [np.arange(size) * math.prod(shape[at + 1 :]) for at, size in enumerate(shape)]
    levels = [rows[name].take(cases).to_pylist() for name, cases in zip(names, firsts, strict=True)]
    down, across, *rest = sorted(range(len(axes)), key=lambda at: -shape[at])
    rest.sort()
    statuses = rows["status"].to_numpy()
    for column in shelf.columns(table):
        if column["role"] in ("optimum", "output") and "caveat" not in column:
            values = np.where(statuses == "ok", np.array(rows[column["name"]].to_pylist(), object), statuses)
            cube = values.reshape(shape).transpose(*rest, down, across)
            for index in np.ndindex(*cube.shape[:-2]):
                held = {names[at]: levels[at][i] for at, i in zip(rest, index, strict=True)}
                sides = ((names[at], levels[at]) for at in (down, across))
                yield DesignTable(column["name"], held, next(sides), next(sides), cube[index])
