"""The cases of a study: every crossing of its factors, the last varying fastest."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep import limits
from sweep.errors import refusal
from sweep.grid.axes import Listed, Values
from sweep.grid.recipes import LookUp
from sweep.grid.subgrid import Share, Subgrid

# Names that step together: one axis, the columns of a cases file, or the random names.
Factor = Mapping[str, Values]


@dataclass(eq=False)
class Grid:
    """A `static` name is a count, a word or a list to the model. Each set of their values is a variant."""

    factors: Sequence[Factor]
    static: frozenset[str] = frozenset()

    @functools.cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(next(iter(factor.values())).size for factor in self.factors)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @functools.cached_property
    def columns(self) -> dict[str, Values]:
        return {name: values for factor in self.factors for name, values in factor.items()}

    def factor_of(self, name: str) -> int:
        return next(axis for axis, factor in enumerate(self.factors) if name in factor)

    def position(self, cases: np.ndarray, name: str) -> np.ndarray:
        """Where along its factor each case finds the value of `name`."""
        axis = self.factor_of(name)
        stride, size = math.prod(self.shape[axis + 1 :]), self.shape[axis]
        position = cases // stride if stride > 1 else cases
        return position - position // size * size if stride * size < self.size else position

    def numbers(self, cases: np.ndarray, name: str) -> np.ndarray:
        return self.columns[name].numbers(self.position(cases, name))

    def variant_of(self, cases: np.ndarray) -> np.ndarray:
        variant = np.zeros_like(cases)
        for name, combinations, codes in self._static_factors:
            variant = variant * len(combinations) + codes[self.position(cases, name)]
        return variant

    def variants(self) -> Iterator[tuple[dict[str, Any], int]]:
        """Each variant's static values and its number of cases, in the order that `variant_of` counts."""
        static = self._static_factors
        counted = [list(zip(each, np.bincount(codes), strict=True)) for _, each, codes in static]
        if (count := math.prod(map(len, counted))) > limits.VARIANTS:
            raise self._too_many(count)
        others = self.size // math.prod(len(codes) for _, _, codes in static)
        for crossing in itertools.product(*counted):
            values = {name: raw for combination, _ in crossing for name, raw in combination.items()}
            yield values, others * math.prod(int(times) for _, times in crossing)

    @functools.cached_property
    def subgrids(self) -> list[Subgrid]:
        """The cases of each variant, in the same order."""
        shares = [[Share(size)] for size in self.shape]
        for name, _, codes in self._static_factors:
            order, sizes = LookUp.of(np.argsort(codes, kind="stable")), np.bincount(codes).tolist()
            firsts = itertools.accumulate(sizes, initial=0)
            shares[self.factor_of(name)] = list(map(Share, sizes, itertools.repeat(order), firsts))
        return [Subgrid(self.shape, crossing) for crossing in itertools.product(*shares)]

    @functools.cached_property
    def _static_factors(self) -> list[tuple[str, list[dict[str, Any]], np.ndarray]]:
        found = []
        for factor in self.factors:
            levels = {name: self.levels(values) for name, values in factor.items() if name in self.static}
            if levels:
                rows = np.stack([codes for _, codes in levels.values()], axis=1)
                distinct, codes = np.unique(rows, axis=0, return_inverse=True)
                combined = [
                    {n: levels[n][0][c] for n, c in zip(levels, row, strict=True)} for row in distinct
                ]
                found.append((next(iter(factor)), combined, codes.ravel()))
        return found

    def levels(self, values: Values) -> tuple[list[Any], np.ndarray]:
        """The distinct values of a static name, and which of them each entry is."""
        if isinstance(values, Listed):
            return values.levels
        if values.size > limits.VARIANTS:
            raise self._too_many(values.size)
        return values.numbers(np.arange(values.size)).tolist(), np.arange(values.size)

    def _too_many(self, count: int) -> Exception:
        stray = next(filter(None, (self.columns[name].not_numeric for name in sorted(self.static))), None)
        cause = f"{', '.join(sorted(self.static))} give {count:,} variants; the limit is {limits.VARIANTS:,}"
        remedy = "Counts, words and lists are read once per value: use fewer, or split the study."
        hint = f" If these are meant as numbers, see {stray.place}: {stray.cause}." if stray else ""
        return refusal("sweep", cause, remedy + hint)
