"""The stations: the ends of the parts (spans or segments), from which a study may measure its positions."""

import itertools
from collections.abc import Sequence

import numpy as np

from sweep.models.beams.mechanics.loads import Numbers, Vector, reals
from sweep.xla.rounding import product
from sweep.xla.unrolled import Unrolled, library

FEW_SPANS = 8  # Up to here a row is unrolled into scalars; beyond, it is one array.
Row = Unrolled | Vector  # A number for each part, or for each station.


def entries(row: Row) -> Numbers:
    """To count the entries, or to take one."""
    return row.entries if isinstance(row, Unrolled) else row


def running_sum(lengths: Numbers) -> Row:
    """0 and the end of each length."""
    if len(lengths) <= FEW_SPANS:
        return Unrolled([0.0, *itertools.accumulate(lengths)])
    sums = library(lengths)
    return sums.concatenate([np.zeros(1), sums.cumsum(reals(lengths))])


def pick(row: Row, indices: Sequence[int]) -> Vector:
    return reals(row[indices].entries) if isinstance(row, Unrolled) else row[np.array(indices, int)]


def divided(stations: Row, parts: Sequence[int], divisions: int) -> Vector:
    """Points that cut each of these `parts` into equal divisions."""
    part = [*np.repeat(parts, divisions).tolist(), parts[-1]]
    fraction = np.append(np.tile(np.arange(divisions) / divisions, len(parts)), 1.0)
    start = pick(stations, part)
    return start + product(pick(stations, [i + 1 for i in part]) - start, fraction)
