"""How a tie holds its bars: one leg, or a column's hoop and cross-ties.

Every bar pushes outward with the same force. A leg in bending is fixed at its ends, and a leg in tension
stretches over its whole length.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from sweep.numerics.arrays import stack
from sweep.numerics.types import Arrays, Reals, Scalar, Truth


def area(diameter: Reals) -> Reals:
    return math.pi * diameter**2 / 4


def inertia(diameter: Reals) -> Reals:
    return math.pi * diameter**4 / 64


class Row(NamedTuple):
    """Bars along straight legs, one leg after another. Those in `held` sit on a leg in tension.

    Both ends of every leg are held, and all other bars are loose.
    """

    positions: Float[Arrays, " bars"]
    held: Sequence[int]
    tension_length: Scalar | Float[Arrays, " bars"]
    real: slice = slice(None)  # Leaves out the ends of a leg in bending, which are not bars.

    def _selectors(self) -> tuple[Float[np.ndarray, "loose bars"], ...]:
        """Rows of the identity that pick each loose bar, and the held bars before and after it."""
        bars, held = np.eye(len(self.positions)), np.unique(self.held)
        loose = np.setdiff1d(np.arange(len(bars)), held)
        after = np.searchsorted(held, loose)
        return bars[loose], bars[held[after - 1]], bars[held[after]]

    def reaches(self) -> tuple[Float[Arrays, " loose"], Float[Arrays, " loose"], Bool[Arrays, "loose loose"]]:
        """From each loose bar to the held bar on either side, and which loose bars share a span."""
        loose, before, after = self._selectors()
        return (loose - before) @ self.positions, (after - loose) @ self.positions, before @ before.T > 0

    def flexibilities(self, diameter: Scalar) -> Float[Array, " bars"]:
        """Each bar's deflection under unit forces at all the bars, for a tie modulus of 1."""
        loose, before, after = self._selectors()
        left, right, same_span = self.reaches()
        span = left + right
        x, p = jnp.minimum(left[:, None], left), jnp.maximum(left[:, None], left)
        influence = (x * (span - p)) ** 2 * (3 * p * span - x * (span + 2 * p)) / (6 * span**3)
        bending = jnp.sum(jnp.where(same_span, influence, 0.0), axis=1) / inertia(diameter)

        # A loose bar loads its two supports, and moves with them, by the same shares.
        share = ((left / span) ** 2 * (3 - 2 * left / span))[:, None]
        shares = (1 - share) * before + share * after
        stretch = (1 - loose.sum(axis=0) + shares.sum(axis=0)) * self.tension_length / area(diameter)
        return stretch + (bending + jnp.sum(shares * stretch, axis=1)) @ loose


class Arrangement(NamedTuple):
    row: Row
    tie_length: Scalar
    valid: Truth


class BendingLeg(NamedTuple):
    """A tie's leg that is fixed at both ends, and that its bars bend.

    length: the span of the leg.
    bars: each bar's distance from one end.
    """

    length: Scalar
    bars: Sequence[Scalar]

    def arranged(self, bar_diameter: Scalar, tie_diameter: Scalar) -> Arrangement:
        positions = jnp.asarray(stack([0.0, *self.bars, self.length]))
        inside = jnp.all((positions[1:-1] > 0) & (positions[1:-1] < self.length))
        return Arrangement(Row(positions, (0, len(positions) - 1), 0.0, slice(1, -1)), self.length, inside)


class TensionLeg(NamedTuple):
    """A tie's leg that the bar stretches, so that K = factor Et At / length.

    length: the length of the leg.
    factor: the number of legs for each bar.
    """

    length: Scalar
    factor: Scalar = 1.0

    def arranged(self, bar_diameter: Scalar, tie_diameter: Scalar) -> Arrangement:
        row = Row(jnp.zeros(1), (0,), self.length / self.factor)
        return Arrangement(row, self.length, (self.length > 0) & (self.factor > 0))


class Face(NamedTuple):
    """One of two opposite faces of a column.

    bars: the number of evenly spaced bars, with those at the corners; or the positions of the inner ones,
        from 0 at one corner bar to 1 at the other.
    cross_ties: the bars that have a cross-tie, counted from 0 at the first corner.
    """

    bars: int | Sequence[Scalar] = 2
    cross_ties: Sequence[int] = ()

    @property
    def fractions(self) -> Float[Arrays, " bars"]:
        return np.linspace(0, 1, self.bars) if isinstance(self.bars, int) else stack([0.0, *self.bars, 1.0])


class Column(NamedTuple):
    """A rectangular column with a hoop and cross-ties.

    width, depth: the sides of the section.
    cover: the concrete outside the ties.
    along_width, along_depth: the two faces that are as long as the width, and the two as long as the depth.
    hook: the length of a hook, in tie diameters.
    """

    width: Scalar
    depth: Scalar
    cover: Scalar
    along_width: Face = Face()
    along_depth: Face = Face()
    hook: Scalar = 0.0

    @property
    def bar_count(self) -> int:
        return 2 * (len(self.along_width.fractions) + len(self.along_depth.fractions)) - 4

    def arranged(self, bar_diameter: Scalar, tie_diameter: Scalar) -> Arrangement:
        faces = self.along_width, self.along_depth
        counts = [len(face.fractions) for face in faces]
        held: list[int] = []
        for face, first, count in zip(faces, (0, counts[0]), counts, strict=True):
            if any(not 0 < bar < count - 1 for bar in face.cross_ties):
                raise ValueError("a cross-tie must be at an inner bar of its face")
            held += [first + bar for bar in (0, *face.cross_ties, count - 1)]

        width, depth = (side - 2 * self.cover - tie_diameter for side in (self.width, self.depth))
        on_width = np.repeat([True, False], counts)
        along, across = jnp.where(on_width, width, depth), jnp.where(on_width, depth, width)
        between_corners = along - tie_diameter - bar_diameter
        positions = jnp.concatenate([face.fractions for face in faces]) * between_corners
        apart = (jnp.diff(positions) >= bar_diameter) | np.diff(on_width)

        across_depth, across_width = (len(set(face.cross_ties)) for face in faces)
        hooks = 2 * (1 + across_depth + across_width) * self.hook * tie_diameter
        length = (2 + across_width) * width + (2 + across_depth) * depth + hooks
        valid = jnp.all(apart) & (self.cover >= 0) & (self.hook >= 0)
        return Arrangement(Row(positions, held, across), length, valid)


Layout = BendingLeg | TensionLeg | Column
