"""A bar of unit length on discrete ties of stiffness κ = KL³/EI: its lowest critical load, and the inverse.

Roots are found by bisection on stability, which cannot miss a double or a local mode, and then take their
derivatives from the determinant.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from sweep.models.rebar.mechanics.condensed import Behind, Span, from_fixed_end, span
from sweep.models.rebar.mechanics.smeared import PI2, untied_load
from sweep.numerics.roots import bisect, implicit
from sweep.numerics.types import Arrays, Index, Reals, Scalar, Truth
from sweep.xla.hints import cases_last_in_memory

MAX_TIES = 2000
# At a double root the determinant's slopes are 0/0. Just below it they are the mean of the two modes'.
_STANDOFF = 1e-12
_DOUBLE_ROOT_GAP = 1e-6

Verdict = tuple[Scalar, Truth]  # The determinant, up to a positive factor, and whether the bar is stable.
Gaps = Float[Array, " gaps"]


@functools.partial(jax.jit, static_argnums=0)
def _even_sweep(
    free: bool, count: Index, load: Scalar, kappa: Scalar, first: Scalar, last: Scalar
) -> Verdict:
    """In units of the spacing."""
    spans = span(jnp.stack([load] * 3), cases_last_in_memory(jnp.stack([first, jnp.ones_like(first), last])))
    start, between, end = (Span._make(entry[i] for entry in cases_last_in_memory(spans)) for i in range(3))

    def advance(tie: Index, behind: Behind) -> Behind:
        ahead = Span._make(jnp.where(tie < count - 1, a, b) for a, b in zip(between, end, strict=True))
        return behind.tied(kappa).along(ahead)

    return lax.fori_loop(0, count, advance, from_fixed_end(start)).ended(free)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _even_determinant(free: bool, count: Index, numbers: Float[Array, " 4"]) -> Scalar:
    return _even_sweep(free, count, *numbers)[0]


@_even_determinant.defjvp
def _four_slopes(
    free: bool, primals: tuple[Index, Array], tangents: tuple[object, Array]
) -> tuple[Scalar, Scalar]:
    """A loop of traced length has no reverse mode, but four forward passes give the whole gradient."""
    count, numbers = primals
    slopes = jax.jacfwd(lambda numbers: _even_sweep(free, count, *numbers)[0])(numbers)
    return _even_determinant(free, count, numbers), jnp.sum(slopes * tangents[1])


@functools.partial(jax.jit, static_argnums=0)
def _uneven_sweep(free: bool, load: Scalar, kappa: Float[Array, " ties"], gaps: Gaps) -> Verdict:
    """In units of the mean spacing."""

    def advance(behind: Behind, tie: tuple[Scalar, Span]) -> tuple[Behind, None]:
        return behind.tied(tie[0]).along(tie[1]), None

    spans = cases_last_in_memory(span(jnp.full_like(gaps, load), gaps))
    start, ahead = Span._make(entry[0] for entry in spans), Span._make(entry[1:] for entry in spans)
    return lax.scan(advance, from_fixed_end(start), (kappa, ahead))[0].ended(free)


class Even(NamedTuple):
    """Equal ties, whose `number` may be traced, with a gap of its own at each end."""

    kappa: Scalar
    spacing: Scalar
    first: Scalar
    last: Scalar
    number: Index

    @property
    def longest(self) -> Scalar:
        return jnp.maximum(jnp.maximum(self.first, self.last), jnp.where(self.number > 1, self.spacing, 0.0))

    @property
    def positions(self) -> Float[Arrays, " ties"]:
        return self.first + self.spacing * jnp.arange(self.number)

    def _numbers(self, Gamma: Scalar) -> tuple[Scalar, ...]:
        s = self.spacing
        return Gamma * s**2, self.kappa * s**3, self.first / s, self.last / s

    def sweep(self, Gamma: Scalar, free: bool) -> Verdict:
        return _even_sweep(free, self.number, *self._numbers(Gamma))

    def determinant(self, Gamma: Scalar, free: bool) -> Scalar:
        return _even_determinant(free, self.number, jnp.stack(self._numbers(Gamma)))


class Uneven(NamedTuple):
    """Ties at rising positions, each with its own stiffness."""

    kappa: Scalar | Float[Array, " #ties"]
    positions: Float[Array, " ties"]

    @property
    def gaps(self) -> Gaps:
        return jnp.diff(self.positions, prepend=0.0, append=1.0)

    @property
    def longest(self) -> Scalar:
        return jnp.max(self.gaps)

    def sweep(self, Gamma: Scalar, free: bool) -> Verdict:
        unit = 1 / (len(self.positions) + 1)
        kappa = jnp.broadcast_to(self.kappa * unit**3, self.positions.shape)
        return _uneven_sweep(free, Gamma * unit**2, kappa, self.gaps / unit)

    def determinant(self, Gamma: Scalar, free: bool) -> Scalar:
        return self.sweep(Gamma, free)[0]


Ties = Even | Uneven
Loaded = tuple[Ties, Scalar]  # With their Γ.


def is_stable(ties: Ties, Gamma: Scalar, free: bool) -> Truth:
    return ties.sweep(Gamma, free)[1] & (Gamma * ties.longest**2 < 4 * PI2)


def _is_double_root(ties: Ties, Gamma: Scalar, free: bool) -> Truth:
    """The determinant's logarithmic slope, just below Γ, counts the roots that are that near."""
    ties, Gamma = lax.stop_gradient((ties, Gamma))
    gap = _DOUBLE_ROOT_GAP * Gamma
    value, slope = jax.jvp(lambda load: ties.sweep(load, free)[0], (Gamma - gap,), (gap,))
    return -slope > 1.5 * value


def stability_limit(
    layout: Callable[[Scalar], Loaded], free: bool, stable: Scalar, unstable: Scalar, active: Truth = True
) -> tuple[Scalar, Truth]:
    """The positive x at which `layout(x)` buckles, and whether it does in two modes.

    x lies between a `stable` and an `unstable` one. Unless `active` there may be none; the answer is then of
    no use, but its derivatives are finite.
    """

    def holds(log_x: Scalar) -> Truth:
        return is_stable(*layout(jnp.exp(log_x)), free)

    root = jnp.exp(bisect(holds, jnp.log(stable), jnp.log(unstable), 52)[0])
    double = _is_double_root(*layout(root), free)
    share = jnp.where(active, jnp.where(double, 1 - _STANDOFF, 1.0), 0.0)

    def determinant(x: Scalar) -> Scalar:
        ties, Gamma = layout(x)
        return jnp.where(active, ties.determinant(Gamma * share, free), x)

    return implicit(determinant, root), double


def critical_load(ties: Ties, free: bool) -> tuple[Scalar, Truth]:
    """Γ, and whether a second mode has the same load."""
    return stability_limit(lambda Gamma: (ties, Gamma), free, untied_load(free), 4 * PI2 / ties.longest**2)


def can_be_scaled(shares: Reals) -> Truth:
    """Whether the bracket of `required_stiffness` stays in range, for ties of these stiffnesses."""
    return (jnp.max(shares) > 1e-280) & (jnp.max(shares) < 1e280)


def required_stiffness(ties: Ties, Gamma: Scalar, free: bool) -> tuple[Scalar, Truth]:
    """The least multiple of these ties' stiffness that carries Γ, and whether any does."""

    def scaled(factor: Scalar) -> Loaded:
        return ties._replace(kappa=ties.kappa * factor), Gamma

    strongest = lax.stop_gradient(jnp.max(ties.kappa))
    strongest = jnp.where(strongest > 0, strongest, 1.0)
    least, most = 1e-14 / strongest, 1e22 / strongest
    needs_ties, feasible = Gamma > untied_load(free), is_stable(*scaled(most), free)
    factor, _ = stability_limit(scaled, free, most, least, active=needs_ties & feasible)
    return jnp.where(needs_ties, factor, 0.0), feasible
