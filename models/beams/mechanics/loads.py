"""Loads as numbers. Forces and settlements are positive downward, couples and rotations clockwise."""

import operator
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from sweep.numerics.arrays import stack
from sweep.numerics.elements.bedded import CutState
from sweep.numerics.types import Arrays, Index, Reals, Scalar
from sweep.xla.unrolled import library

Vector = Float[Arrays, " _entries"]
# Numbers as a user or a study gives them. Those in a list may each be constant or traced.
Numbers = Sequence[Scalar] | Vector
ListedRows = Sequence[Sequence[Scalar]]
NumberRows = ListedRows | Float[Arrays, "_rows _width"]


class Loads(NamedTuple):
    """The loads on a beam. Forces and settlements are positive downward, and couples and rotations clockwise.

    forces: a row (position, force) for each point force.
    couples: a row (position, moment) for each point couple.
    distributed: a row (from, to, force per length at `from`, and at `to`) for each load that varies linearly.
    curvatures: a row (from, to, sagging curvature) for each imposed curvature. Under a temperature gradient
        it is α ΔT / depth.
    settlements: either nothing, or how far each support sinks.
    rotations: either nothing, or the angle through which each support turns.
    """

    forces: Float[Arrays, "forces 2"] | ListedRows = ()
    couples: Float[Arrays, "couples 2"] | ListedRows = ()
    distributed: Float[Arrays, "distributed 4"] | ListedRows = ()
    curvatures: Float[Arrays, "curvatures 3"] | ListedRows = ()
    settlements: Numbers = ()
    rotations: Numbers = ()

    def as_arrays(self) -> "Loads":
        tables = (columns(rows, width).T for rows, width in zip(self[:4], (2, 2, 4, 3), strict=True))
        return Loads._make([*tables, reals(self.settlements), reals(self.rotations)])


class Cut(NamedTuple):
    """A jump forced on the state at a section, which is just left (`side` -1) or right (+1) of `at`."""

    at: Scalar
    side: Index
    jump: CutState


class Train(NamedTuple):
    axles: Float[Array, "*trains axles"]  # Their weights.
    offsets: Float[Array, "*trains axles"]  # Their distances behind the first.
    directions: Float[Array, "*trains headings"]  # +1 heads to the right, -1 to the left.


@runtime_checkable
class Vehicle(Protocol):
    """A pytree that finds its own worst place, with the lane load that belongs to it."""

    @property
    def axle_count(self) -> int: ...

    def corners(self, events: Float[Array, " events"], x: Scalar) -> Vector:
        """The sections, at least those near `x`, where its envelope may turn a corner."""

    def worst(self, lines: Any) -> Any:
        """Its `moving.Standing` on some `moving.Lines`."""


class Traffic(NamedTuple):
    """Loads that stand wherever they do most harm. A bay lies before, between or after the supports."""

    train: Train | None
    lane: Scalar | None  # Force per length, on any parts of the beam.
    pattern: Float[Array, " bays"] | None  # Force per length, on all of a bay or none of it.
    factor: Scalar | None = None  # On them all, once they are placed. It is not negative.
    vehicles: tuple[Vehicle, ...] = ()  # In place of `train`. The worst of them counts.

    @property
    def axle_count(self) -> int:
        return len(self.train.axles) if self.train else max([0, *(each.axle_count for each in self.vehicles)])


def reals(values: NumberRows | Numbers | Reals) -> Any:
    """Lists as an array, NumPy's if nothing is traced. An array or a lone number is only made real."""
    return stack(values) if isinstance(values, list | tuple) else operator.mul(values, 1.0)


def columns(rows: NumberRows, width: int) -> Float[Arrays, "width rows"]:
    return reals(rows).reshape(-1, width).T if len(rows) else np.zeros((width, 0))


def side_by_side(*parts: Float[Arrays, "rows ..."]) -> Float[Arrays, "rows width"]:
    """Columns and tables as one table; NumPy's if nothing is traced."""
    return library(parts).column_stack(parts)


def point_jumps(loads: Loads) -> tuple[Float[Array, " points"], CutState]:
    """Where the forces and couples stand, and how the state jumps at each."""
    (force_at, force), (couple_at, couple) = columns(loads.forces, 2), columns(loads.couples, 2)
    at = jnp.concatenate([force_at, couple_at])
    none = np.zeros(len(at))
    moment = jnp.concatenate([np.zeros(len(force)), couple])
    return at, CutState(none, none, moment, jnp.concatenate([-force, np.zeros(len(couple))]))


def total_load(loads: Loads) -> Scalar:
    start, end, first, last = columns(loads.distributed, 4)
    return columns(loads.forces, 2)[1].sum() + (0.5 * (first + last) * (end - start)).sum()
