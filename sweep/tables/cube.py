"""A long table as a labelled cube."""

import numpy as np
import pandas as pd
import xarray as xr

from sweep.errors import refusal
from sweep.store.record import AxisEntry, ColumnEntry

_MOST_CELLS = 2**31


def as_cube(rows: pd.DataFrame, columns: list[ColumnEntry], axes: list[AxisEntry]) -> xr.Dataset:
    """Cases files give `row`, `row_2`, ..., samples `sample`, and a moving coordinate `<name>_index`."""
    roles = {column["name"]: column["role"] for column in columns}
    if "finding" in roles.values():
        raise refusal("to_xarray", "this table is not a grid of cases", "Use table() for it.")
    codes: dict[str, np.ndarray] = {}
    sizes: dict[str, int] = {}
    along: dict[str, str] = {}  # The dimension that each label column lies along.
    positions = np.unravel_index(rows["case"].to_numpy(), [axis["size"] for axis in axes]) if axes else ()
    for axis, position in zip(axes, positions, strict=True):
        dimension = {"cases": "row", "sample": "sample"}.get(axis["kind"], axis["names"][0])
        if axis["kind"] == "cases" and dimension in sizes:
            dimension += f"_{len(sizes) + 1}"
        several_points = (
            roles.get(dimension) == "coordinate" and rows.groupby("case")[dimension].nunique().max() > 1
        )
        if several_points:
            dimension += "_list"
        else:
            along |= {name: dimension for name in axis["names"] if name in rows}
        codes[dimension], sizes[dimension] = position, axis["size"]
    for name in (name for name, role in roles.items() if role == "coordinate" and name not in along):
        code, labels = pd.factorize(rows[name], use_na_sentinel=False)
        if rows[name].dtype.kind == "f" and len(labels) > rows.groupby("case")[name].nunique().max():
            code = rows.groupby("case")[name].rank(method="dense", na_option="bottom").to_numpy(int) - 1
            codes[f"{name}_index"], sizes[f"{name}_index"] = code, int(code.max()) + 1
        else:
            codes[name], sizes[name], along[name] = code, len(labels), name
    shape = tuple(sizes.values())
    if np.prod(shape, dtype=float) > _MOST_CELLS or pd.DataFrame(codes, index=rows.index).duplicated().any():
        raise refusal(
            "to_xarray", "the rows repeat a point, or are too sparse for a cube", "Use table() for it."
        )
    flat = np.ravel_multi_index(tuple(codes.values()), shape) if codes else np.zeros(len(rows), int)
    units = {column["name"]: {"units": column["unit"]} if column["unit"] else {} for column in columns}

    def spread(name: str, index: np.ndarray, size: int) -> np.ndarray:
        values = pd.Series(rows[name].to_numpy(), index)
        return values[~values.index.duplicated()].reindex(range(size)).to_numpy()

    coordinates = {name: (d, spread(name, codes[d], sizes[d]), units[name]) for name, d in along.items()}
    variables = {
        name: (tuple(sizes), spread(name, flat, int(np.prod(shape))).reshape(shape), units[name])
        for name in roles
        if name not in along and name != "case"
    }
    return xr.Dataset(variables, coordinates)
