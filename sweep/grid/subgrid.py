"""The cases of one variant. They are a grid too, and a case's *rank* is its number among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from sweep.grid.recipes import LookUp, Recipe, divided


class Share(NamedTuple):
    """A variant's positions along one factor: all `size`, or so many of `order` from `first` on."""

    size: int
    order: LookUp | None = None
    first: int = 0

    def positions(self, step: Int[np.ndarray, " cases"]) -> Int[np.ndarray, " cases"]:
        return step if self.order is None else self.order.entries[self.first + step]

    def before(self, position: int) -> int:
        if self.order is None:
            return min(position, self.size)
        return int(np.searchsorted(self.order.entries[self.first : self.first + self.size], position))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Walk:
    """The recipe of one name by rank. The name moves on to its next value every `stride` cases."""

    values: Recipe
    share: Share
    stride: int = 1

    def at(self, rank: Int[Array, " cases"]) -> Float[Array, " cases"]:
        size, order, first = self.share
        step = divided(divided(rank, self.stride)[0], size)[1]
        return self.values.at(step if order is None else order.at(first + step))


@dataclass(frozen=True)
class Subgrid:
    shape: Sequence[int]  # Of the whole grid.
    shares: Sequence[Share]

    def _stride(self, factor: int) -> int:
        return math.prod(share.size for share in self.shares[factor + 1 :])

    def walk(self, factor: int, values: Recipe) -> Walk:
        return Walk(values, self.shares[factor], self._stride(factor))

    def ranks(self, cases: range) -> range:
        """Of those among the consecutive `cases` that are this variant's."""
        return range(self._before(cases.start), self._before(cases.stop))

    def _before(self, case: int) -> int:
        count = 0
        for factor, share in enumerate(self.shares):
            position, case = divmod(case, math.prod(self.shape[factor + 1 :]))
            count += share.before(position) * self._stride(factor)
            if share.before(position + 1) == share.before(position):
                return count
        return count + case  # Only a grid without factors has any left.

    def cases(self, ranks: Int[np.ndarray, " cases"]) -> Int[np.ndarray, " cases"]:
        if all(share.order is None for share in self.shares):
            return ranks
        steps = np.unravel_index(ranks, [share.size for share in self.shares])
        positions = [share.positions(step) for share, step in zip(self.shares, steps, strict=True)]
        return np.ravel_multi_index(positions, self.shape)
