"""What a beam model supplies: a `Structure`, which solves loads into an exact `Diagram`."""

import abc
import enum
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar, runtime_checkable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int, PyTree

from sweep.models.beams.mechanics.curves import Jet, Values
from sweep.models.beams.mechanics.layout import LEFT, RIGHT, SAME_PLACE, SLACK, Events, Rank
from sweep.models.beams.mechanics.loads import Cut, Loads, Numbers, Vector, reals
from sweep.numerics.arrays import select
from sweep.numerics.elements.bedded import CutState
from sweep.numerics.types import Arrays, Index, Indices, Mask, Reals, Scalar, Truth

Ordinates = Sequence[Float[Array, "x z"]] | Float[Array, "lines x z"]
Tree = TypeVar("Tree")
_ORDINATES_AT_ONCE = 2**15


class Effect(enum.IntEnum):
    DEFLECTION = 0
    ROTATION = 1
    MOMENT = 2
    SHEAR = 3
    PRESSURE = 4
    REACTION = 5


@runtime_checkable
class Pieces(Protocol):
    """A pytree of solved pieces, elementwise in `t`, the distance from each one's start."""

    @property
    def cells(self) -> int:
        """How many equal cells resolve a piece that has no waves; 1 says that it is a cubic."""

    @property
    def wavenumber(self) -> Values | None:
        """S of each piece, or None without a foundation."""

    @property
    def bedding(self) -> Values | None:
        """k of each piece, or None without a foundation."""

    def jets(self, t: Reals) -> list[Jet]:
        """Of each `Effect` that varies along the beam."""

    def area(self, t: Values) -> Reals:
        """An antiderivative of the deflection, where no distributed load acts."""


class Diagram(NamedTuple):
    """A solved beam."""

    events: Events
    pieces: Pieces
    bay: Int[Array, " events"]  # How many supports lie before each piece.
    reactions: Float[Array, " supports"]
    status: Int[Array, ""]
    detail: PyTree  # The model's own record: the soil, or the working of the spans.

    def take(self, index: Indices) -> Pieces:
        return jax.tree.map(lambda leaf: jnp.take(leaf, index, mode="clip"), self.pieces)

    def piece_at(self, x: Reals, side: Indices) -> Int[Array, "..."]:
        return jnp.maximum(self.events.piece_at(x, side * Rank.RIGHT_SECTION), 0)

    def jets(self, x: Reals, side: Indices = RIGHT) -> list[Jet]:
        index = self.piece_at(x, side)
        return self.take(index).jets(x - self.events.position[index])

    def at(self, x: Reals, side: Indices = RIGHT) -> list[Values]:
        """Each effect just left or right of `x`."""
        return [jet[0] for jet in self.jets(x, side)]

    def both_sides(self, x: Vector) -> tuple[list[Float[Array, " x"]], list[Float[Array, " x"]]]:
        values = self.at(jnp.stack([x, x]), np.array([[LEFT], [RIGHT]]))
        return [value[0] for value in values], [value[1] for value in values]


def choose(number: Indices | Mask, options: Sequence[Tree]) -> Tree:
    """`options[number]` of a list of pytrees, where `number` may be traced."""
    chosen = options[0]
    for index, option in enumerate(options[1:], 1):
        chosen = select(number == index, option, chosen)
    return chosen


def in_batches(function: Callable[[PyTree], Tree], items: PyTree, most: int) -> Tree:
    """vmap over `items`, at `most` so many at once. The last batch is padded, so that one shape compiles."""
    count = len(jax.tree.leaves(items)[0])
    if count <= most:
        return jax.vmap(function)(items)
    batches = -(-count // max(most, 1))
    padded = np.minimum(np.arange(batches * -(-count // batches)), count - 1).reshape(batches, -1)
    found = lax.map(jax.vmap(function), jax.tree.map(lambda leaf: leaf[padded], items))
    return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[:count], found)


class Supports(NamedTuple):
    """The bending moment just right and just left of each support, and its reaction."""

    moment: Float[Array, " supports"]
    moment_left: Float[Array, " supports"]
    reaction: Float[Array, " supports"]
    status: Index


class Structure(abc.ABC):
    """A linear beam, as a pytree."""

    start: Scalar
    end: Scalar
    supports: Numbers

    @property
    @abc.abstractmethod
    def size(self) -> int:
        """About how many pieces the unloaded beam has."""

    @abc.abstractmethod
    def solve(self, loads: Loads, cut: Cut | None = None) -> Diagram: ...

    def support_forces(self, loads: Loads, solved: Callable[[], Diagram]) -> Supports:
        """`solved()` gives the diagram under `loads`, which a model may be able to do without."""
        diagram = solved()
        left, right = diagram.both_sides(reals(self.supports))
        return Supports(right[Effect.MOMENT], left[Effect.MOMENT], diagram.reactions, diagram.status)

    def influence_line(self, effect: Index, x: Scalar, side: Index, supports: Vector) -> Diagram:
        """Its deflection is the line of `effect` at `x`. `supports` weighs those whose reaction is meant."""
        settlements = supports * (effect == Effect.REACTION)
        return self.solve(Loads(settlements=settlements), unit_cut(effect, x, side))

    def influence(self, lines: Sequence[tuple[Effect, int]], x: Vector, z: Vector) -> Ordinates:
        """For each (effect, side), its value at the sections `x` under a unit force at `z`, as [x, z].

        A force at the section is on the side that the section has passed.
        """

        def ordinates(query: tuple[Index, Index, Scalar]) -> Float[Array, " z"]:
            effect, side, x = query
            line = self.influence_line(effect, x, side, reals(self.supports_at(x)))
            return line.at(z, -side)[0] * pressure_factor(line, effect, x, side)

        effects, sides = np.repeat(lines, len(x), axis=0).T
        at_once = _ORDINATES_AT_ONCE // (len(z) + 10 * self.size)
        found = in_batches(ordinates, (effects, sides, jnp.tile(x, len(lines))), at_once)
        return found.reshape(len(lines), len(x), len(z))

    def is_surely_stable(self) -> bool:
        """Whether no case can fail, so that a status needs no solve."""
        return False

    def covers(self, x: Float[Arrays, "..."]) -> Truth:
        near = SLACK * (self.end - self.start)
        return ((x >= self.start - near) & (x <= self.end + near)).all()

    def supports_at(self, x: Scalar) -> Vector:
        """1 for each support that stands at `x`, else 0."""
        return 1.0 * (abs(reals(self.supports) - x) <= SAME_PLACE * (self.end - self.start))


def unit_cut(effect: Index, x: Scalar, side: Index) -> Cut:
    """Müller-Breslau's action, under which the deflection is the influence line of `effect` at `x`."""
    force = (effect == Effect.DEFLECTION) | (effect == Effect.PRESSURE)
    slip, kink, couple = (effect == each for each in (Effect.SHEAR, Effect.MOMENT, Effect.ROTATION))
    return Cut(x, side, CutState(1.0 * slip, -1.0 * kink, 1.0 * couple, -1.0 * force))


def pressure_factor(line: Diagram, effect: Index, x: Scalar, side: Index) -> Scalar:
    """The line of a pressure is that of the deflection, times k at the section."""
    k = line.pieces.bedding
    return 1.0 if k is None else jnp.where(effect == Effect.PRESSURE, k[line.piece_at(x, side)], 1.0)
