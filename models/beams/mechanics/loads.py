"""Loads as numbers. Forces and settlements are positive downward, couples and rotations clockwise."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from sweep.numerics.arrays import stack
from sweep.numerics.elements.bedded import CutState
from sweep.xla.tracing import is_constant


class Loads(NamedTuple):
    """Each field is a list of rows, or an array.

    forces, couples: rows (at, value).
    distributed: rows (from, to, intensity at `from`, intensity at `to`).
    curvatures: rows (from, to, sagging curvature), which is α ΔT / depth under a temperature gradient.
    settlements, rotations: nothing, or one value for each support.
    """

    forces: Any = ()
    couples: Any = ()
    distributed: Any = ()
    curvatures: Any = ()
    settlements: Any = ()
    rotations: Any = ()

    def as_arrays(self) -> "Loads":
        tables = (columns(rows, width).T for rows, width in zip(self[:4], (2, 2, 4, 3), strict=True))
        return Loads._make([*tables, reals(self.settlements), reals(self.rotations)])


class Cut(NamedTuple):
    """A jump forced on the state at a section, which is just left (`side` -1) or right (+1) of `at`."""

    at: Any
    side: Any
    jump: CutState


class Traffic(NamedTuple):
    """Loads that stand wherever they do most harm. What is absent is None.

    axles, offsets: the weight of each axle, and its distance behind the first.
    directions: +1 for a train that heads to the right, -1 to the left.
    lane: an intensity on any parts of the beam.
    pattern: an intensity for each bay (before, between and after the supports), on all of it or none.
    """

    axles: Any = None
    offsets: Any = None
    directions: Any = None
    lane: Any = None
    pattern: Any = None


def reals(values: Any) -> Any:
    """A list of scalars, or an array, as an array of reals."""
    return stack(values) if isinstance(values, list | tuple) else values * 1.0


def columns(rows: Any, width: int) -> Any:
    """The columns of a list or array of rows."""
    return reals(rows).reshape(-1, width).T if len(rows) else np.zeros((width, 0))


def side_by_side(*parts: Any) -> Any:
    """Columns and tables as one table; NumPy's if nothing is traced."""
    return (np if is_constant(parts) else jnp).column_stack(parts)


def point_jumps(loads: Loads) -> tuple[Any, CutState]:
    """Where the forces and couples stand, and how the state jumps at each."""
    (force_at, force), (couple_at, couple) = columns(loads.forces, 2), columns(loads.couples, 2)
    at = jnp.concatenate([force_at, couple_at])
    none = np.zeros(len(at))
    moment = jnp.concatenate([np.zeros(len(force)), couple])
    return at, CutState(none, none, moment, jnp.concatenate([-force, np.zeros(len(couple))]))


def total_load(loads: Loads) -> Any:
    start, end, first, last = columns(loads.distributed, 4)
    return columns(loads.forces, 2)[1].sum() + (0.5 * (first + last) * (end - start)).sum()
