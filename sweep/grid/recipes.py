"""A recipe makes a name's values from their positions, inside a compiled program and on any device.

Its numbers are arguments of that program, so studies that differ only in them share it.
"""

import functools
import math
from dataclasses import dataclass, field
from typing import Any, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax.stages import Compiled
from jaxtyping import Array, Float, Int, Shaped

from sweep.language.quantities import rounded
from sweep.numerics.precision import precision
from sweep.xla import cache
from sweep.xla.rounding import product, quotient

TABLE_SIZE = 2**16  # Every shorter table is padded to this, so that its length is no part of a program.
_AT_A_TIME = 4096


class Recipe(Protocol):
    def at(self, position: Int[Array, " cases"]) -> Float[Array, " cases"]: ...


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LookUp:
    entries: Shaped[np.ndarray, " padded"]

    @staticmethod
    def of(entries: Shaped[np.ndarray, " entries"]) -> "LookUp":
        padded = np.zeros(max(TABLE_SIZE, 1 << (len(entries) - 1).bit_length()), entries.dtype)
        padded[: len(entries)] = entries
        return LookUp(padded)

    def at(self, position: Int[Array, " cases"]) -> Shaped[Array, " cases"]:
        return (
            jnp.asarray(self.entries).at[position].get(mode="promise_in_bounds", wrap_negative_indices=False)
        )


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Spacing:
    """`steps` equal steps from `start` to `end`, of the value or its logarithm, rounded to 15 digits."""

    start: float
    end: float
    steps: float
    magnitude: float  # Of a range that crosses zero, whose digits count from its larger end. Otherwise 0.
    decades: float
    powers: Float[np.ndarray, " 601"]  # `start` times each power of ten from 1e-300 to 1e300.
    log: bool = field(metadata={"static": True})

    @staticmethod
    def of(start: float, end: float, size: int, log: bool) -> "Spacing":
        magnitude = max(abs(start), abs(end)) if start * end < 0 else 0.0
        with np.errstate(over="ignore"):
            powers = start * 10.0 ** np.arange(-300.0, 301.0)
        decades = math.log10(end / start) if log else 0.0
        return Spacing(start, end, max(size - 1.0, 1.0), magnitude, decades, powers, log)

    def at(self, position: Int[Array | np.ndarray, " cases"]) -> Float[Array, " cases"]:
        """By NumPy, if `position` is NumPy's."""
        xp, round_off = (np, rounded) if isinstance(position, np.ndarray) else (jnp, _rounded)
        i: Any = position.astype(float)
        if self.log:
            # Whole decades are split off, so that a round value stays round.
            decades = quotient(i * self.decades, self.steps)
            whole = xp.floor(decades)
            power = xp.take(self.powers, whole.astype(np.int32) + 300, mode="clip")
            values = power * xp.exp((decades - whole) * math.log(10))
        else:
            values = quotient(product(self.steps - i, self.start) + product(i, self.end), self.steps)
        values = round_off(values, xp.where(self.magnitude > 0, self.magnitude, values))
        return xp.where(i == 0, self.start, xp.where(i == self.steps, self.end, values))


def _rounded(values: Float[Array, " cases"], magnitude: Float[Array, " cases"]) -> Float[Array, " cases"]:
    """`quantities.rounded` for magnitudes from 1e-8 to 1e15, where one division rounds correctly."""
    size, scale = abs(magnitude), jnp.full_like(values, 1e22)
    for decade in range(-7, 15):
        scale = jnp.where(size >= float(f"1e{decade}"), float(10 ** (14 - decade)), scale)
    nearest = jnp.rint(values * scale) / scale
    return jnp.where((size >= 1e-8) & (size < 1e15), jnp.where(nearest == 0, 0.0, nearest), values)


@functools.cache
def _compiled(structure: jax.tree_util.PyTreeDef, shapes: tuple[jax.ShapeDtypeStruct, ...]) -> Compiled:
    def compile() -> Compiled:
        recipe, positions = jax.tree.unflatten(structure, shapes), np.zeros(_AT_A_TIME, np.int64)
        with jax.default_device(cpu):
            return jax.jit(lambda recipe, position: recipe.at(position)).lower(recipe, positions).compile()

    cpu = jax.local_devices(backend="cpu")[0]
    return cache.executable(repr(("recipe", structure, shapes)), cpu, compile)


def on_host(recipe: Recipe, positions: Int[np.ndarray, " cases"]) -> Float[np.ndarray, " cases"]:
    """The values that a run on the CPU makes, to the last digit."""
    padded = np.zeros((-(-len(positions) // _AT_A_TIME), _AT_A_TIME), np.int64)
    padded.flat[: len(positions)] = positions
    with precision():
        placed = jax.device_put(jax.tree.map(np.asarray, recipe), jax.local_devices(backend="cpu")[0])
        leaves, structure = jax.tree.flatten(placed)
        at = _compiled(structure, tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves))
        return np.ravel([at(placed, row) for row in padded])[: len(positions)]


def divided(number: Int[Array, " cases"], by: int) -> tuple[Int[Array, " cases"], Int[Array, " cases"]]:
    """`divmod`, exact below 1e15. Neither a CPU's vector lanes nor a GPU can divide integers."""
    times = ((number.astype(float) + 0.5) * (1.0 / by)).astype(np.int64)
    return times, number - times * by
