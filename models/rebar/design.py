"""A real bar on real ties, in any consistent units: its critical load, and the ties that a load needs."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from sweep.models.rebar.mechanics import discrete, endless
from sweep.models.rebar.mechanics.bar import is_free
from sweep.models.rebar.mechanics.layouts import Layout, area, inertia
from sweep.numerics.peaks import peak
from sweep.numerics.precision import require_float64
from sweep.numerics.roots import implicit
from sweep.numerics.status import Status, first_failure, nan_unless
from sweep.numerics.types import Scalar


class Stirrups(NamedTuple):
    critical_load: Scalar
    gamma: Scalar  # The critical load over the yield load.
    tie_stiffness: Scalar  # At the bar that is held least.
    euler_spacing: Scalar  # At the target load, or else the yield load.
    tie_volume: Scalar  # Per length of bar.
    spacing: Scalar
    tie_diameter: Scalar
    required_spacing: Scalar  # NaN without a target, or where none reaches it.
    required_tie_diameter: Scalar  # Likewise.
    flexibilities: Float[Array, " bar"]
    status: Int[Array, ""]


class EndlessBar(NamedTuple):
    EI: Any

    def holds(self, spacing: Any) -> Any:
        return True

    def critical_load(self, K: Any, spacing: Any) -> Any:
        return self.EI * (endless.critical_u(K * spacing**3 / self.EI) / spacing) ** 2

    def required_stiffness(self, load: Any, spacing: Any) -> tuple[Any, Any]:
        u = spacing * jnp.sqrt(load / self.EI)
        return endless.required_kappa(jnp.minimum(u, math.pi)) * self.EI / spacing**3, u <= math.pi * (
            1 + 1e-12
        )

    def required_spacing(self, load: Any, K: Any) -> tuple[Any, Any]:
        reach = jnp.sqrt(self.EI / load)
        return endless.widest_u(K * reach / load) * reach, jnp.bool_(True)


class FiniteBar(NamedTuple):
    """Ties run from `overhang` short of the far end back to the fixed end, where the odd gap is left."""

    EI: Any
    length: Any
    free: bool
    overhang: Any

    def holds(self, spacing: Any) -> Any:
        fits = True if self.overhang is None else (self.overhang >= 0) & (self.overhang < self.length)
        return fits & (self.length > 0) & (self.length <= discrete.MAX_TIES * spacing)

    def ties(self, K: Any, spacing: Any) -> discrete.Even:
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

    def critical_load(self, K: Any, spacing: Any) -> Any:
        return discrete.critical_load(self.ties(K, spacing), self.free)[0] * self.EI / self.length**2

    def required_stiffness(self, load: Any, spacing: Any) -> tuple[Any, Any]:
        unit, Gamma = self.EI / self.length**3, load * self.length**2 / self.EI
        factor, feasible = discrete.required_stiffness(self.ties(unit, spacing), Gamma, self.free)
        return factor * unit, feasible

    def required_spacing(self, load: Any, K: Any) -> tuple[Any, Any]:
        def layout(spacing: Any) -> tuple[discrete.Ties, Any]:
            return self.ties(K, spacing), load * self.length**2 / self.EI

        def carries(spacing: Any) -> Any:
            return discrete.is_stable(*layout(spacing), self.free)

        closest = self.length / discrete.MAX_TIES
        if not self.free:
            closest = jnp.clip(EndlessBar(self.EI).required_spacing(load, K)[0], closest, self.length)
        untied, feasible = carries(self.length), carries(closest)
        searched = feasible & ~untied
        spacing, _ = discrete.stability_limit(layout, self.free, closest, self.length, active=searched)
        return jnp.where(untied, self.length, spacing), feasible | untied


def _diameter_for(K: Any, stiffness: Any, start: Any) -> tuple[Any, Any]:
    """The tie diameter at which `stiffness`, which grows about as a power of it, is K; 0 if K is."""
    needed = K > 0

    def excess(log_diameter: Any) -> Any:
        ratio = stiffness(jnp.exp(log_diameter)) / jnp.where(needed, K, 1.0)
        return jnp.where(needed, jnp.log(ratio), log_diameter - jnp.log(start))

    def secant(_: int, state: tuple[Any, Any, Any]) -> tuple[Any, Any, Any]:
        x, step, last = state
        value = lax.stop_gradient(excess(x))
        power = jnp.where(step == 0, 4.0, jnp.clip((last - value) / step, 1.0, 50.0))
        return x - value / power, value / power, value

    zero = jnp.zeros(())
    root, _, left = lax.fori_loop(0, 12, secant, (lax.stop_gradient(jnp.log(start)), zero, zero))
    return jnp.where(needed, jnp.exp(implicit(excess, root)), 0.0), abs(left) < 1e-9


def stirrups(
    layout: Layout,
    *,
    bar_diameter: Any,
    fy: Any,
    bar_modulus: Any,
    tie_modulus: Any,
    tie_diameter: Any = None,
    spacing: Any = None,
    target_gamma: Any = None,
    length: Any = None,
    ends: str = "fixed-fixed",
    overhang: Any = None,
    bar_area: Any = None,
) -> Stirrups:
    """The bar that `layout` holds least, on discrete ties. With no `length` it is endless.

    With `target_gamma`, one of `tie_diameter` and `spacing` may be left out, and is then found. Fixed-free
    ends are a lap splice, whose last tie is `overhang` from the bar's end: by default, one spacing.
    """
    require_float64()
    free = is_free(ends)
    if (tie_diameter is None) + (spacing is None) > (target_gamma is not None):
        raise ValueError("give `tie_diameter` and `spacing`, or one of them and `target_gamma`")
    if (free and length is None) or (overhang is not None and not free):
        raise ValueError("fixed-free ends need a `length`, and only they have an `overhang`")
    given = bar_diameter, fy, bar_modulus, tie_modulus, tie_diameter, spacing, target_gamma, length, bar_area
    sizes = [None if size is None else jnp.asarray(size, float) for size in given]
    bar_diameter, fy, bar_modulus, tie_modulus, tie_diameter, spacing, target_gamma, length, bar_area = sizes
    valid = jnp.all(jnp.array([(size > 0) & (size < jnp.inf) for size in sizes if size is not None]))

    EI = bar_modulus * inertia(bar_diameter)
    bar = EndlessBar(EI) if length is None else FiniteBar(EI, length, free, overhang)
    yield_load = fy * (area(bar_diameter) if bar_area is None else bar_area)
    target = yield_load * (1.0 if target_gamma is None else target_gamma)

    def stiffness(diameter: Any) -> Any:
        return tie_modulus / peak(layout.arranged(bar_diameter, diameter).flexibilities(diameter))

    def find_diameter() -> tuple[Any, Any]:
        K, feasible = bar.required_stiffness(target, spacing)
        diameter, found = _diameter_for(jnp.where(feasible, K, 0.0), stiffness, bar_diameter / 4)
        return diameter, feasible & found & layout.arranged(bar_diameter, diameter).valid

    valid &= layout.arranged(bar_diameter, 0.0 if tie_diameter is None else tie_diameter).valid
    valid &= bar.holds(length if spacing is None else spacing)
    diameter = widest = jnp.nan
    has_diameter = has_spacing = feasible = jnp.bool_(True)
    if target_gamma is not None and spacing is not None:
        diameter, has_diameter = find_diameter()
    if target_gamma is not None and tie_diameter is not None:
        widest, has_spacing = bar.required_spacing(target, stiffness(tie_diameter))
    if tie_diameter is None:
        tie_diameter, widest, feasible = diameter, spacing, has_diameter
    elif spacing is None:
        spacing, diameter, feasible = widest, tie_diameter, has_spacing

    # A short bar may need no tie at all.
    tied = tie_diameter > 0
    arrangement = layout.arranged(bar_diameter, tie_diameter)
    flexibilities = arrangement.flexibilities(jnp.where(tied, tie_diameter, 1.0)) / tie_modulus
    K = jnp.where(tied, 1 / peak(flexibilities), 0.0)
    load = bar.critical_load(K, spacing)
    values = (
        *(load, load / yield_load, K, math.pi * jnp.sqrt(EI / target)),
        *(area(tie_diameter) * arrangement.tie_length / spacing, spacing, tie_diameter),
        *(jnp.where(has_spacing, widest, jnp.nan), jnp.where(has_diameter, diameter, jnp.nan)),
        jnp.where(tied, flexibilities, jnp.inf),
    )
    status = first_failure((~valid, Status.INVALID_INPUT), (~feasible, Status.INFEASIBLE))
    return Stirrups._make([*nan_unless(status == Status.OK, values), status])
