"""Points in the unit cube. Each depends on the seed and its index alone, not on chunks or restarts."""

import functools
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int, UInt32, UInt64

from sweep.grid.recipes import LookUp, divided
from sweep.xla.rounding import quotient

METHODS = ("sobol", "lhs", "random")
_SOBOL_BITS, _DIGIT_BITS = 30, 10


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Coordinate:
    """The recipe of one coordinate of `count` points. `keys` are Sobol's `_by_digits`, or random seeds."""

    count: int
    keys: UInt32[np.ndarray, "3 1024"] | UInt64[np.ndarray, " 7"]
    method: str = field(metadata={"static": True})

    def at(self, point: Int[Array, " cases"]) -> Float[Array, " cases"]:
        if self.method == "median":
            return jnp.full(point.shape, 0.5)
        if self.method == "sobol":
            gray, bits = (point ^ (point >> 1)).astype(np.uint32), jnp.uint32(0)
            for place, table in enumerate(self.keys):
                bits ^= LookUp(table).at((gray >> (_DIGIT_BITS * place)) & (2**_DIGIT_BITS - 1))
            return (bits.astype(float) + 0.5) / 2**_SOBOL_BITS
        index = point.astype(np.uint64)
        jitter = ((_mix(index, self.keys[0]) >> 12).astype(float) + 0.5) / 2**52
        if self.method == "random":
            return jitter
        stratum = _permuted(index, jnp.asarray(self.count, np.uint64), jnp.asarray(self.keys[1:]))
        return jnp.minimum(quotient(stratum.astype(float) + jitter, self.count), 1 - 2**-53)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Crossed:
    """One column through Saltelli's matrices: A, B, then A with each column in turn from B."""

    a: Coordinate
    b: Coordinate
    column: int

    def at(self, position: Int[Array, " cases"]) -> Float[Array, " cases"]:
        matrix, point = divided(position, self.a.count)
        return jnp.where((matrix == 1) | (matrix == self.column + 2), self.b.at(point), self.a.at(point))


@dataclass(eq=False)
class Design:
    """`count` points for `names` random names, or with `crossed`, Saltelli's matrices of so many.

    The method `median` is the single point at the centre.
    """

    method: str
    count: int
    seed: int
    names: int
    crossed: bool = False
    mixing: Float[np.ndarray, "names names"] | None = None  # Of correlated names; see `Joint`.

    @property
    def size(self) -> int:
        return self.count * (self.names + 2 if self.crossed else 1)

    def probabilities(self, column: int) -> Coordinate | Crossed:
        if not self.crossed:
            return self._coordinate(column)
        return Crossed(self._coordinate(column), self._coordinate(self.names + column), column)

    def _coordinate(self, column: int) -> Coordinate:
        if self.method == "sobol":
            return Coordinate(self.count, _by_digits(self._sobol_directions[column]), self.method)
        keys = np.random.SeedSequence([self.seed, column]).generate_state(7, np.uint64)
        return Coordinate(self.count, keys, self.method)

    @functools.cached_property
    def _sobol_directions(self) -> UInt32[np.ndarray, "columns 31"]:
        """SciPy's first scrambled point and its directions, since its own generator can only walk."""
        from scipy.stats import qmc

        engine = qmc.Sobol(self.names * (2 if self.crossed else 1), bits=_SOBOL_BITS, rng=self.seed)

        def draw() -> UInt32[np.ndarray, " columns"]:
            return (engine.random(1)[0] * 2**_SOBOL_BITS).astype(np.uint32)

        directions = np.zeros((engine.d, 1 + _SOBOL_BITS), np.uint32)
        directions[:, 0] = first = draw()
        for bit in range((self.count - 1).bit_length()):
            if skipped := 2 ** (bit + 1) - 1 - engine.num_generated:
                engine.fast_forward(skipped)
            directions[:, 1 + bit] = draw() ^ first
        return directions


def _by_digits(directions: UInt32[np.ndarray, " 31"]) -> UInt32[np.ndarray, "3 1024"]:
    """A Sobol point is the first one XOR a direction for each bit of its index's Gray code.

    These tables hold what ten bits at a time contribute, and the first of them the first point too.
    """
    tables = np.array([[directions[0]], [0], [0]], np.uint32)
    for direction in directions[1:].reshape(-1, _DIGIT_BITS).T:
        tables = np.hstack([tables, tables ^ direction[:, None]])
    return tables


def _mix(counter: UInt64[Array, " cases"], key: UInt64[Array, ""]) -> UInt64[Array, " cases"]:
    """The output of the SplitMix64 generator at any position of its stream."""
    x = counter * np.uint64(0x9E3779B97F4A7C15) + key
    x = (x ^ (x >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> 27)) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> 31)


def _permuted(
    index: UInt64[Array, " cases"], count: UInt64[Array, ""], keys: UInt64[Array, " rounds"]
) -> UInt64[Array, " cases"]:
    """A keyed shuffle of range(count): a Feistel network, applied again until it lands inside."""
    half = jnp.maximum(2, (65 - lax.clz(count - 1)) >> 1)
    mask = (1 << half) - 1

    def shuffled(x: UInt64[Array, " cases"]) -> UInt64[Array, " cases"]:
        left, right = x >> half, x & mask
        for key in keys:
            left, right = right, left ^ (_mix(right, key) & mask)
        return (left << half) | right

    return lax.while_loop(
        lambda x: x.max() >= count, lambda x: jnp.where(x >= count, shuffled(x), x), shuffled(index)
    )
