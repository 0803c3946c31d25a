"""The exact element for EI w'''' + k w = q with a linear q, from k = 0 to any SL. All is elementwise.

S = (k / 4EI)^¼. A short element (SL up to SERIES_LIMIT) is written in Krylov's series, which are
polynomials in k; a long one in waves that decay from its two ends.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp

from sweep.numerics.elements.element import Element
from sweep.numerics.elements.krylov import SERIES_LIMIT, krylov_series
from sweep.numerics.trig import sincos
from sweep.numerics.types import Mask, Reals


class CutState(NamedTuple):
    """w, w', M = -EI w'' and V = M'. With w downward, rotations are clockwise and moments sagging."""

    deflection: Reals
    rotation: Reals
    moment: Reals
    shear: Reals


class Fundamental(NamedTuple):
    """The unloaded solutions that start as 1, x, x²/2 and x³/6, at the far end, times `damping`."""

    A: Reals
    B: Reals
    C: Reals
    D: Reals
    damping: Reals  # e^-SL on a long element, else 1


def _regime(EI: Reals, k: Reals, length: Reals) -> tuple[Mask, Reals]:
    """Whether the element is long, and S if so. A short one gets S = 1, which keeps derivatives finite."""
    quartic = k / (4 * EI)
    long = quartic * (length * length) ** 2 > SERIES_LIMIT**4
    return long, jnp.sqrt(jnp.sqrt(jnp.where(long, quartic, 1.0)))


def _series(EI: Reals, k: Reals, x: Reals) -> list[Reals]:
    """The six solutions that start as xʲ / j!; the last two are EI times those under q = 1 and q = x."""
    ratios = krylov_series(k / (4 * EI) * (x * x) ** 2, 6)
    return [ratios[0], *(ratios[j] * x**j for j in range(1, 6))]


def _choose(long: Mask, waves: Sequence[Reals], series: Sequence[Reals]) -> list[Reals]:
    return [jnp.where(long, far, near) for far, near in zip(waves, series, strict=True)]


def fundamental(EI: Reals, k: Reals, length: Reals) -> Fundamental:
    long, S = _regime(EI, k, length)
    u = jnp.where(long, S * length, 0.0)
    decay, (sin, cos) = jnp.exp(-u), sincos(u)
    cosh, sinh = 0.5 + 0.5 * decay * decay, 0.5 - 0.5 * decay * decay
    waves = (
        cosh * cos,
        (cosh * sin + sinh * cos) / (2 * S),
        sinh * sin / (2 * S**2),
        (cosh * sin - sinh * cos) / (4 * S**3),
    )
    A, B, C, D = _choose(long, waves, _series(EI, k, jnp.where(long, 0.0, length))[:4])
    return Fundamental(A, B, C, D, decay)


def stiffness(EI: Reals, k: Reals, length: Reals) -> Element:
    A, B, C, D, damping = fundamental(EI, k, length)
    near = EI / (C * C - B * D)
    far = near * damping
    shear = near * (A * B + k / EI * C * D)
    return Element(shear, near * (B * B - A * C), near * (B * C - A * D), -far * B, far * C, far * D)


def particular(EI: Reals, k: Reals, length: Reals, load: Reals, slope: Reals) -> tuple[CutState, CutState]:
    """The two end states of one solution under q = load + slope x: q / k if long, else the one from rest."""
    long, _ = _regime(EI, k, length)
    _, B, C, D, E, F = _series(EI, k, jnp.where(long, 0.0, length))
    give = jnp.where(long, 1 / jnp.where(long, k, 1.0), 0.0)
    zero = jnp.zeros_like(give * load)
    return CutState(give * load, give * slope, zero, zero), CutState(
        give * (load + slope * length) + (load * E + slope * F) / EI,
        give * slope + (load * D + slope * E) / EI,
        -(load * C + slope * D),
        -(load * B + slope * C),
    )


class Shape(NamedTuple):
    """A solved element. `weights` are its state at the start or, if long, the amplitudes of its waves."""

    EI: Reals
    k: Reals
    length: Reals
    load: Reals
    slope: Reals
    long: Mask
    S: Reals
    weights: tuple[Reals, ...]

    def basis(self, x: Reals) -> list[Reals]:
        """The costly part of `state`: the last four series or, if long, the waves.

        These are e⁻ᵘ (a cos u + b sin u) from each end, each followed by the same a quarter of a period on.
        """
        waves = []
        for distance, (a, b) in ((x, self.weights[:2]), (self.length - x, self.weights[2:])):
            u = jnp.where(self.long, self.S * distance, 0.0)
            decay, (sin, cos) = jnp.exp(-u), sincos(u)
            waves += [decay * (a * cos + b * sin), decay * (b * cos - a * sin)]
        return _choose(self.long, waves, _series(self.EI, self.k, jnp.where(self.long, 0.0, x))[2:])

    def state(self, x: Reals, basis: list[Reals] | None = None) -> CutState:
        EI, k, _, load, slope, long, S, (w, phi, M, V) = self
        C, D, E, F = left, left_turned, right, right_turned = basis or self.basis(x)
        f, give = 1 / EI, 1 / jnp.where(long, k, 1.0)
        A, B = 1 - k * f * E, x - k * f * F
        series = (
            w * A + phi * B + (load * E + slope * F - M * C - V * D) * f,
            phi * A + ((load - k * w) * D + slope * E - M * B - V * C) * f,
            M * A + V * B + (k * w - load) * C + (k * phi - slope) * D,
            V * A + (k * w - load) * B + (k * phi - slope) * C - k * f * M * D,
        )
        waves = (
            left + right + give * (load + slope * x),
            S * (left_turned - left - right_turned + right) + give * slope,
            2 * EI * S**2 * (left_turned + right_turned),
            2 * EI * S**3 * (right + right_turned - left - left_turned),
        )
        return CutState(*_choose(long, waves, series))

    def area(self, x: Reals, basis: list[Reals] | None = None) -> Reals:
        """An antiderivative of the deflection of an element without load."""
        w, phi, M, V = self.weights
        C, D, E, F = left, left_turned, right, right_turned = basis or self.basis(x)
        waves = (right + right_turned - left - left_turned) * (0.5 / self.S)
        return jnp.where(self.long, waves, w * x + phi * C - (M * D + V * E + self.k * w * F) * (1 / self.EI))


def shape(
    EI: Reals, k: Reals, length: Reals, start: CutState, end: CutState, load: Reals = 0.0, slope: Reals = 0.0
) -> Shape:
    """The element between two known end states, under q = load + slope x. Its length may be 0."""
    long, S = _regime(EI, k, length)
    give = 1 / jnp.where(long, k, 1.0)
    amplitudes = []
    for (w, phi, M, V), q, inward in ((start, load, 1), (end, load + slope * length, -1)):
        turn, bend, twist = inward * (phi - give * slope) / S, M / (EI * S**2), inward * V / (EI * S**3)
        amplitudes += [(w - give * q) / 2 - turn / 4 - twist / 8, turn / 4 + bend / 4 - twist / 8]
    return Shape(EI, k, length, load, slope, long, S, tuple(_choose(long, amplitudes, start)))
