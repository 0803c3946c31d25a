"""A stretch of beam without foundation, under a linear load. Its depth may vary, with EI as its cube."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from sweep.models.beams.mechanics.curves import Jet, Values
from sweep.numerics.arrays import horner
from sweep.numerics.elements.bedded import CutState
from sweep.numerics.types import Reals

# Between these ratios of a haunch's EI to its span's, Gauss's rule below is good to about 1e-11.
HAUNCH_RATIOS = (1 / 8, 125.0)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


class Piece(NamedTuple):
    """EI = 1 / (flexibility depth³), with depth = d0 + d1 t + d2 t². One piece, or arrays of several."""

    start: CutState
    flexibility: Reals
    spread: tuple[Reals, Reals, Reals] | None = None  # (force per length, its slope, imposed curvature)
    depth: tuple[Reals, Reals, Reals] | None = None  # (d0, d1, d2), or None if it is prismatic.

    @property
    def cells(self) -> int:
        return 8 if self.depth else 4 if self.spread else 1

    @property
    def wavenumber(self) -> None:
        return None

    @property
    def bedding(self) -> None:
        return None

    def state(self, t: Reals) -> CutState:
        w, phi, M, V = self.start
        load, slope, curvature = self.spread or (0.0, 0.0, 0.0)
        return CutState(
            w + t * (phi - curvature * t / 2) - self._bent(t, 2),
            phi - curvature * t - self._bent(t, 1),
            M + t * (V - t * (load / 2 + t * (slope / 6))),
            V - t * (load + t * (slope / 2)),
        )

    def jets(self, t: Reals) -> list[Jet]:
        w, phi, M, V = map(jnp.asarray, self.state(t))
        load, slope, curvature = self.spread or (0.0, 0.0, 0.0)
        flexibility = self.flexibility
        deepening: Reals = 0.0
        if self.depth:
            d0, d1, d2 = self.depth
            thinness = 1 / (d0 + t * (d1 + t * d2))
            flexibility, deepening = flexibility * thinness**3, 3 * (d1 + 2 * t * d2) * thinness
        bend, twist = -M * flexibility - curvature, (M * deepening - V) * flexibility
        q = jnp.asarray(load + slope * t)
        return [
            (w, phi, bend),
            (phi, bend, twist),
            (M, V, -q),
            (V, -q, jnp.multiply(-slope, jnp.ones_like(t))),
        ]

    def area(self, t: Values) -> Reals:
        return t * (self.start.deflection + self.start.rotation * t / 2) - self._bent(t, 3)

    def _bent(self, t: Reals, times: int) -> Reals:
        """M / EI integrated `times` times from the start."""
        terms = [*self.start[2:], *([-self.spread[0], -self.spread[1]] if self.spread else [])]
        if self.depth is None:
            series = [term * (1 / math.factorial(power)) for power, term in enumerate(terms, times)]
            return self.flexibility * t**times * horner(series, t)

        def at_nodes(value: Reals) -> Values:
            return jnp.asarray(value)[..., None]

        s = at_nodes(t) * _NODES
        moment = horner([at_nodes(term / math.factorial(power)) for power, term in enumerate(terms)], s)
        d0, d1, d2 = map(at_nodes, self.depth)
        weights = _WEIGHTS * (1 - _NODES) ** (times - 1) / math.factorial(times - 1)
        return self.flexibility * t**times * (weights * moment / (d0 + s * (d1 + s * d2)) ** 3).sum(-1)
