"""A real bar on real ties, in any consistent units: its modulus, its load, and the ties that a load needs.

K is the stiffness of one tie. What is `required` comes with whether there is any that suffices.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from sweep.models.rebar.mechanics import discrete
from sweep.models.rebar.mechanics.bar import is_positive
from sweep.models.rebar.mechanics.endless import EndlessBar
from sweep.models.rebar.mechanics.smeared import untied_load
from sweep.numerics.arrays import horner
from sweep.numerics.precision import require_float64
from sweep.numerics.roots import bracketed_root, implicit
from sweep.numerics.types import Index, Reals, Scalar, Truth

# The Taylor series of `_segment`, in odd powers from the fifth and from the seventh.
_TAYLOR = {n: (-1) ** (n // 2) / math.factorial(n) for n in range(5, 27, 2)}
_FIRST = [c * (9 + 3**n - 12 * n) / 12 for n, c in _TAYLOR.items()]
_SECOND = [c * ((12 * n - 28) * 2**n - 4**n) / 48 for n, c in _TAYLOR.items()][1:]


def _segment(angle: Reals) -> tuple[Reals, Reals]:
    """The first and second moments, about its chord, of a unit circle's segment of this half angle."""
    sin, cos = jnp.sin(angle), jnp.cos(angle)
    first, second = sin - angle * cos - sin**3 / 3, angle * (0.25 + cos**2) - sin * cos * (1.25 - sin**2 / 6)
    thin = angle < 0.5  # Here the closed forms cancel.
    first = jnp.where(thin, angle**5 * horner(_FIRST, angle**2), first)
    return first, jnp.where(thin, angle**7 * horner(_SECOND, angle**2), second)


def reduced_modulus(E: Reals, hardening: Reals) -> Reals:
    """Von Kármán's bending modulus of a round bar that has yielded: (E I₁ + hardening I₂) / I, elementwise.

    I₁ and I₂ are the second moments of the two sides about the chord at which their forces balance.

    E: Young's modulus, at which one side unloads.
    hardening: the slope at which the other side loads, above 0 and up to `E`.
    """
    require_float64()

    def imbalance(angle: Reals) -> Reals:
        # A small segment's first moment grows as the fifth power of its angle.
        return (_segment(angle)[0] / _segment(jnp.pi - angle)[0]) ** 0.2 - (hardening / E) ** 0.2

    guess = jnp.asarray(hardening / E, float) ** 0.2
    angle = bracketed_root(imbalance, 1.5 * guess, 2 * guess, 6)
    return (E * _segment(angle)[1] + hardening * _segment(jnp.pi - angle)[1]) / (jnp.pi / 4)


class FiniteBar(NamedTuple):
    """Ties run from `overhang` short of the far end back to the fixed end, where the odd gap is left."""

    EI: Scalar
    length: Scalar
    free: bool
    overhang: Scalar | None

    def admits(self, spacing: Scalar) -> Truth:
        """Whether the bar can be solved on ties so far apart."""
        fits = True if self.overhang is None else (self.overhang >= 0) & (self.overhang < self.length)
        return fits & is_positive(self.EI / self.length**3) & (self.length <= discrete.MAX_TIES * spacing)

    def stands_untied(self, load: Scalar) -> Truth:
        return load * self.length**2 / self.EI <= untied_load(self.free) * (1 + 1e-9)

    def ties(self, K: Scalar, spacing: Scalar) -> discrete.Even:
        s = spacing / self.length
        last = s if self.overhang is None else self.overhang / self.length
        wanted = lax.stop_gradient(jnp.ceil((1 - last) / s - 1e-12))
        tied = wanted >= 1
        count = jnp.where(tied & (wanted <= discrete.MAX_TIES), wanted, 1).astype(int)
        first = 1 - last - (count - 1) * s
        # A bar shorter than the spacing has one tie of no stiffness, at its middle.
        kappa = jnp.where(tied, K * self.length**3 / self.EI, 0.0)
        s, first, last = (jnp.where(tied, gap, 0.5) for gap in (s, first, last))
        return discrete.Even(kappa, s, first, last, count)

    def critical_load(self, K: Scalar, spacing: Scalar) -> Scalar:
        return discrete.critical_load(self.ties(K, spacing), self.free)[0] * self.EI / self.length**2

    def required_stiffness(self, load: Scalar, spacing: Scalar) -> tuple[Scalar, Truth]:
        unit, Gamma = self.EI / self.length**3, load * self.length**2 / self.EI
        factor, feasible = discrete.required_stiffness(self.ties(unit, spacing), Gamma, self.free)
        return factor * unit, feasible

    def required_spacing(self, load: Scalar, K: Scalar) -> tuple[Scalar, Truth]:
        def layout(spacing: Scalar) -> discrete.Loaded:
            return self.ties(K, spacing), load * self.length**2 / self.EI

        def carries(spacing: Scalar) -> Truth:
            return discrete.is_stable(*layout(spacing), self.free)

        closest = self.length / discrete.MAX_TIES
        if not self.free:
            closest = jnp.clip(EndlessBar(self.EI).required_spacing(load, K)[0], closest, self.length)
        untied, feasible = carries(self.length), carries(closest)
        searched = feasible & jnp.logical_not(untied)
        spacing, _ = discrete.stability_limit(layout, self.free, closest, self.length, active=searched)
        return jnp.where(untied, self.length, spacing), feasible | untied


def diameter_for(K: Scalar, stiffness: Callable[[Scalar], Scalar], start: Scalar) -> tuple[Scalar, Truth]:
    """The tie diameter at which `stiffness`, which grows about as a power of it, is K; 0 if K is."""
    needed = K > 0

    def excess(log_diameter: Scalar) -> Scalar:
        ratio = stiffness(jnp.exp(log_diameter)) / jnp.where(needed, K, 1.0)
        return jnp.where(needed, jnp.log(ratio), log_diameter - jnp.log(start))

    def secant(_: Index, state: tuple[Scalar, Scalar, Scalar]) -> tuple[Scalar, Scalar, Scalar]:
        x, step, last = state
        value = lax.stop_gradient(excess(x))
        power = jnp.where(step == 0, 4.0, jnp.clip((last - value) / step, 1.0, 50.0))
        return x - value / power, value / power, value

    zero = jnp.zeros(())
    root, _, left = lax.fori_loop(0, 12, secant, (lax.stop_gradient(jnp.log(start)), zero, zero))
    return jnp.where(needed, jnp.exp(implicit(excess, root)), 0.0), jnp.abs(left) < 1e-9
