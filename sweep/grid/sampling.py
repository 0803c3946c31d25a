"""Random inputs: their distributions, and their draws."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr, ndtri
from jaxtyping import Array, Float, Int

from sweep.description import Dimension
from sweep.errors import Unreadable
from sweep.grid.axes import Values
from sweep.grid.designs import Design
from sweep.grid.recipes import Recipe, on_host
from sweep.language.quantities import Quantity
from sweep.numerics.types import Scalar
from sweep.xla.rounding import product

DISTRIBUTIONS = {"uniform": "[low, high]", "normal": "[mean, sd]", "lognormal": "[mean, sd]"}


@dataclass(frozen=True)
class Distribution:
    """`location` and `spread` are low and width, or the mean and sd of the variable or of its logarithm."""

    kind: str
    location: float
    spread: float
    dimension: Dimension | None


def from_standard_normal(kind: str, location: Scalar, spread: Scalar, u: Float[Array, ""]) -> Scalar:
    value = location + spread * (ndtr(u) if kind == "uniform" else u)
    return jnp.exp(value) if kind == "lognormal" else value


def read_distribution(raw: dict[str, Any], number: Callable[[Any], Quantity]) -> Distribution:
    (kind, given), *others = raw.items()
    if others or not isinstance(given, list) or len(given) != 2:
        kind = next(key for key in raw if key in DISTRIBUTIONS)
        raise Unreadable("a distribution takes two numbers", f"Write {{ {kind} = {DISTRIBUTIONS[kind]} }}.")
    (a, first), (b, second) = map(number, given)
    if first and second and not first.matches(second):
        raise Unreadable("its two numbers differ in dimension", "Give both the same kind of unit.")
    if not (abs(a) < 1e150 and abs(b) < 1e150):
        raise Unreadable("its numbers are not finite", "Give two finite numbers.")
    if kind == "uniform":
        if not a < b:
            raise Unreadable(f"the interval from {a:g} to {b:g} is empty", "Give [low, high], low first.")
        return Distribution(kind, a, b - a, first or second)
    if not b > 0:
        raise Unreadable(f"the standard deviation is {b:g}", "Give a positive one, or a constant instead.")
    if kind == "normal":
        return Distribution(kind, a, b, first or second)
    if not a > b * 1e-100:
        raise Unreadable(f"a lognormal variable cannot have the mean {a:g}", "Give a positive mean.")
    variance = math.log1p((b / a) ** 2)
    return Distribution(kind, math.log(a) - variance / 2, math.sqrt(variance), first or second)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Quantiles:
    """The recipe of a random name."""

    probabilities: Recipe
    location: float
    spread: float
    kind: str = field(metadata={"static": True})

    def at(self, position: Int[Array, " cases"]) -> Float[Array, " cases"]:
        p = self.probabilities.at(position)
        value = self.location + product(p if self.kind == "uniform" else ndtri(p), self.spread)
        return jnp.exp(value) if self.kind == "lognormal" else value


class Draws(Values):
    """One random name's column of a design."""

    def __init__(self, distribution: Distribution, design: Design, column: int) -> None:
        self.distribution, self.design, self.column = distribution, design, column
        self.size, self.dimension = design.size, distribution.dimension

    def numbers(self, index: np.ndarray) -> np.ndarray:
        return on_host(self.recipe, index)

    @functools.cached_property
    def recipe(self) -> Recipe:
        given = self.distribution
        return Quantiles(self.design.probabilities(self.column), given.location, given.spread, given.kind)
