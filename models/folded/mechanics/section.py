"""The cross-section: edges joined by flat plates. x is to the right and y up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from sweep.numerics.types import Arrays, Reals, Truth
from sweep.xla.unrolled import library

NARROWEST = 1e-9  # A plate under this share of the widest has no width.
# Within these factors of 1, no product that either method forms can overflow or underflow.
LENGTHS, STRESSES = 1e15, 1e50

PerPlate = Float[Arrays, " plates"]
Plates = Int[np.ndarray, " plates"]
Edges = Float[Arrays, "edges 2"]  # x and y
Joints = Sequence[Sequence[int]]  # The two edges of each plate.


class CrossSection(NamedTuple):
    """Plate p runs from edge `first[p]` to edge `last[p]` along the unit tangent e = (cos, sin).

    Its normal is n = (sin, -cos): downward on a level plate drawn from left to right.
    """

    x: Float[Arrays, " edges"]
    y: Float[Arrays, " edges"]
    first: Plates
    last: Plates
    thickness: PerPlate
    width: PerPlate
    cos: PerPlate
    sin: PerPlate

    @property
    def area(self) -> PerPlate:
        return self.width * self.thickness

    @property
    def valid(self) -> Truth:
        widest = self.width.max()
        return (
            (self.width > NARROWEST * widest).all()
            & within(widest, LENGTHS)
            & within(self.thickness, LENGTHS)
        )

    def across(self, s: Float[Arrays, " s"]) -> tuple[Plates, Float[Arrays, "plates s"]]:
        """Every plate, and the same fractions of each."""
        return np.arange(len(self.first)), s * np.ones((len(self.first), 1))

    def edge_places(self) -> tuple[Int[np.ndarray, " edges"], Float[np.ndarray, " edges"]]:
        """The plate and the fraction that speak for each edge: the first to start, else to end, there."""
        ends = np.concatenate([self.first, self.last])
        _, found = np.unique(ends, return_index=True)
        side, plate = np.divmod(found, len(self.first))
        return plate, side.astype(float)


def within(values: Reals, factor: float) -> Truth:
    """Whether all are within this factor of 1."""
    return library(values).all((values >= 1 / factor) & (values <= factor))


def chain(plates: int) -> list[list[int]]:
    """The pairs of edges of an open section."""
    return [[k, k + 1] for k in range(plates)]


def edges_from(widths: Float[Arrays, " #plates"], angles: PerPlate) -> Edges:
    """The edges of a chain that starts at the origin; an angle is anticlockwise from the x axis."""
    xp = library(widths, angles)
    steps = xp.stack([widths * xp.cos(angles), widths * xp.sin(angles)], axis=1)
    return np.tri(len(steps) + 1, len(steps), -1) @ steps


def section_of(
    edges: Edges, thickness: Float[Arrays, " _plates"], plates: Joints | None = None
) -> CrossSection:
    first, last = np.array(chain(len(edges) - 1) if plates is None else plates).T
    x, y = edges[:, 0], edges[:, 1]
    run, rise = x[last] - x[first], y[last] - y[first]
    width = library(edges).sqrt(run * run + rise * rise)
    with np.errstate(invalid="ignore"):
        cos, sin = run / width, rise / width
    return CrossSection(x, y, first, last, thickness * np.ones(len(first)), width, cos, sin)
