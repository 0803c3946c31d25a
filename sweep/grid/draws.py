"""The draws of a random name."""

import functools
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import ndtri
from jaxtyping import Array, Float, Int

from sweep.grid.axes import Values
from sweep.grid.designs import Design
from sweep.grid.recipes import Recipe, on_host
from sweep.grid.sampling import Distribution, Law
from sweep.xla.rounding import product


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Quantiles:
    """The recipe of a random name."""

    probabilities: Recipe
    law: Law

    def at(self, position: Int[Array, " cases"]) -> Float[Array, " cases"]:
        return jnp.asarray(self.law.quantile(self.probabilities.at(position)))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Mixed:
    """The recipe of a correlated name. Its normal is a weighted sum of those of several columns."""

    columns: Recipe  # Stacked along a first axis.
    weights: Float[np.ndarray, " columns"]
    law: Law

    def at(self, position: Int[Array, " cases"]) -> Float[Array, " cases"]:
        def added(u: Float[Array, " cases"], term: tuple[Recipe, np.ndarray]) -> tuple[Array, None]:
            column, weight = term
            return u + product(ndtri(column.at(position)), weight), None

        u, _ = lax.scan(added, jnp.zeros(position.shape), (self.columns, self.weights), unroll=4)
        return jnp.asarray(self.law.at(u))


class Draws(Values):
    """One random name's column of a design."""

    def __init__(self, distribution: Distribution, design: Design, column: int) -> None:
        self.law, self.design, self.column = distribution.law, design, column
        self.size, self.dimension = design.size, distribution.dimension

    def numbers(self, index: np.ndarray) -> np.ndarray:
        return on_host(self.recipe, index)

    @functools.cached_property
    def recipe(self) -> Recipe:
        design = self.design
        if design.mixing is None or len(used := np.flatnonzero(design.mixing[self.column])) == 1:
            return Quantiles(design.probabilities(self.column), self.law)
        columns = jax.tree.map(lambda *each: np.stack(each), *map(design.probabilities, used.tolist()))
        return Mixed(columns, design.mixing[self.column, used], self.law)
