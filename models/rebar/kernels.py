"""The kernels, as plain JAX functions of one case.

All but `stirrups` take a bar of unit length, whose load is Γ = PL²/EI. Their problem, and the Ritz bases, are
those of the thesis that docs/models/rebar.md cites. A case that overflows has the status `INVALID_INPUT`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from sweep.models.rebar.mechanics import continuation, discrete, ritz, smeared
from sweep.models.rebar.mechanics.bar import PerTie, is_free, is_positive, tied_bar
from sweep.models.rebar.mechanics.design import FiniteBar, diameter_for
from sweep.models.rebar.mechanics.endless import EndlessBar
from sweep.models.rebar.mechanics.layouts import Column, Layout, area, inertia
from sweep.models.rebar.mechanics.mesh import mesh_of
from sweep.models.rebar.mechanics.shape import buckled_shape, post_buckling_coefficient
from sweep.numerics.peaks import peak
from sweep.numerics.precision import require_float64
from sweep.numerics.status import Status, first_failure, nan_unless
from sweep.numerics.types import Arrays, Index, Reals, Scalar
from sweep.xla.tracing import is_constant


class Buckling(NamedTuple):
    """A bar's critical load.

    Gamma: the lowest critical load, Γ = PL²/EI.
    double_root: whether two modes share it.
    """

    Gamma: Scalar
    double_root: Bool[Array, ""]
    status: Int[Array, ""]


class Mode(NamedTuple):
    """A bar's buckled shape.

    deflection: w at each `x`.
    slope: dw/dx there.
    """

    deflection: Float[Array, " x"]
    slope: Float[Array, " x"]
    status: Int[Array, ""]


class Restraint(NamedTuple):
    """The stiffness of ties that a load needs.

    eta: η of smeared ties. For discrete ties it is their mean κ times their number plus one.
    kappa: κ of discrete ties, which is NaN for smeared ones.
    """

    eta: Scalar
    kappa: Scalar
    status: Int[Array, ""]


class Path(NamedTuple):
    """A bar's path of load against deflection. Lengths are shares of the bar's, and loads are Γ = PL²/EI.

    Gamma: the critical load Γc of the perfect bar.
    post_buckling: c in Γ/Γc = 1 + ca².
    peak_Gamma: the load at which the path first loses stability, or NaN if it is stable to its end.
    peak_ratio: `peak_Gamma` over `Gamma`.
    peak_amplitude: the amplitude at that peak.
    cut_short: whether the path could not be followed to its end.
    double_root: whether two modes share the critical load.
    amplitude: the added deflection a at the mode's crest, at rest and after each step.
    load: the load at each step. It is NaN from where the path could be followed no further.
    shortening: the approach of the ends.
    stable: whether the state is stable under a fixed load.
    """

    Gamma: Scalar
    post_buckling: Scalar
    peak_Gamma: Scalar
    peak_ratio: Scalar
    peak_amplitude: Scalar
    cut_short: Bool[Array, ""]
    double_root: Bool[Array, ""]
    amplitude: Float[Array, " step"]
    load: Float[Array, " step"]
    shortening: Float[Array, " step"]
    stable: Bool[Array, " step"]
    status: Int[Array, ""]


class Stirrups(NamedTuple):
    """The bar that its ties hold least, and the ties that reach a target.

    critical_load: the bar's buckling load.
    gamma: the critical load over the yield load.
    tie_stiffness: the force per deflection of one tie at that bar.
    euler_spacing: π√(EI/P) at the target load, or else at the yield load.
    tie_volume: the volume of tie steel per length of bar.
    spacing, tie_diameter: each as it was given or found.
    required_spacing, required_tie_diameter: each as it reaches the target together with the other one. It is
        NaN without a target, or where none reaches it.
    flexibilities: the deflection per force at each bar. It is 0 at the ends of a `BendingLeg`, and infinite
        with no tie.
    """

    critical_load: Scalar
    gamma: Scalar
    tie_stiffness: Scalar
    euler_spacing: Scalar
    tie_volume: Scalar
    spacing: Scalar
    tie_diameter: Scalar
    required_spacing: Scalar
    required_tie_diameter: Scalar
    flexibilities: Float[Array, " bar"]
    status: Int[Array, ""]


def buckling(
    eta: Scalar | None = None,
    ends: str = "fixed-fixed",
    *,
    kappa: PerTie | None = None,
    ties: Index | None = None,
    positions: PerTie | None = None,
    overhang: Scalar | None = None,
    method: str = "exact",
    terms: int = 6,
) -> Buckling:
    """The lowest Γ = PL²/EI at which w'''' + Γw'' + ηw = 0 has a solution, with a force κw at each discrete
    tie.

    The bar has unit length. A real one has the length L, and ties of stiffness K at the spacing s.

    eta: the stiffness KL⁴/(sEI) of smeared ties.
    ends: "fixed-fixed" or "fixed-free".
    kappa: in place of `eta`, the stiffness KL³/EI of discrete ties, as one number or one for each. It needs
        `ties` or `positions`.
    ties: the number of evenly spaced ties. It may be traced, in the exact `buckling` and `restraint` of equal
        ties.
    positions: the place of each tie, as rising shares of the length.
    overhang: the share of the length from the last of `ties` to a free end, by default one spacing.
    method: "exact", or one of the source's Ritz bases, "ritz-general", "ritz-symmetric" and "ritz-splice". A
        basis overstates Γ.
    terms: the number of terms of a Ritz basis.
    """
    require_float64()
    bar = tied_bar(is_free(ends, method), eta, kappa, ties, positions, overhang)
    if method == "exact":
        Gamma, double_root = bar.critical_load()
        solved: Index = first_failure((~is_positive(Gamma), Status.INVALID_INPUT))
    else:
        loads = ritz.critical_loads(method, terms, bar.springs)
        Gamma, double_root = loads[0], jnp.any(loads[1:2] < loads[0] * (1 + 1e-6))
        solved = ritz.status_of(loads)
    status = first_failure((~bar.valid, Status.INVALID_INPUT), (True, solved))
    return Buckling(nan_unless(status == Status.OK, Gamma), (status == Status.OK) & double_root, status)


def mode(
    x: Scalar | Sequence[Scalar] | Float[Arrays, " x"],
    eta: Scalar | None = None,
    ends: str = "fixed-fixed",
    *,
    kappa: PerTie | None = None,
    ties: Index | None = None,
    positions: PerTie | None = None,
    overhang: Scalar | None = None,
    method: str = "exact",
    terms: int = 6,
) -> Mode:
    """The w of `buckling` and its slope, with a greatest deflection of +1.

    An exact mode has first derivatives; its second ones are NaN. The other arguments are those of `buckling`.

    x: the positions at which to give them, as shares of the length.
    """
    require_float64()
    bar = tied_bar(is_free(ends, method), eta, kappa, ties, positions, overhang)
    x = jnp.atleast_1d(jnp.asarray(x, float))
    if method == "exact":
        mesh = mesh_of(bar)
        shape = buckled_shape(bar, mesh, bar.critical_load()[0])
        (w, slope, _), converged = mesh.at(shape.u, x), shape.converged
        solved: Index = Status.OK
    else:
        w, slope, solved = ritz.mode(method, terms, bar.springs, x)
        converged = jnp.all(jnp.isfinite(w))
    valid = bar.valid & jnp.all((x >= 0) & (x <= 1))
    status = first_failure(
        (~valid, Status.INVALID_INPUT), (solved != Status.OK, solved), (~converged, Status.NOT_CONVERGED)
    )
    return Mode(*nan_unless(status == Status.OK, (w, slope)), status)


def restraint(
    Gamma: Scalar,
    ends: str = "fixed-fixed",
    *,
    ties: Index | None = None,
    positions: PerTie | None = None,
    overhang: Scalar | None = None,
    shares: PerTie = 1.0,
    method: str = "exact",
    terms: int = 6,
) -> Restraint:
    """The inverse of `buckling`: the least stiffness of the ties at which the bar carries a load.

    Without `ties` or `positions` the ties are smeared. The other arguments are those of `buckling`.

    Gamma: the load to carry, Γ = PL²/EI.
    shares: the stiffness of each discrete tie as a multiple of the result's `kappa`, or one number for all.
    """
    require_float64()
    Gamma, shares = jnp.asarray(Gamma, float), jnp.asarray(shares, float)
    if is_constant(ties) and ties == 0:
        raise ValueError("`ties` must be at least 1")
    unit_eta, unit_kappa = (1.0, None) if ties is None and positions is None else (None, shares)
    bar = tied_bar(is_free(ends, method), unit_eta, unit_kappa, ties, positions, overhang)
    if method != "exact":
        factor, solved = ritz.required_stiffness(method, terms, Gamma, bar.springs)
    elif bar.ties is None:
        factor, solved = smeared.required_stiffness(Gamma, bar.free), Status.OK
    else:
        factor, feasible = discrete.required_stiffness(bar.ties, Gamma, bar.free)
        solved = first_failure((jnp.logical_not(feasible), Status.INFEASIBLE))
    eta, kappa = factor, jnp.nan if bar.ties is None else factor
    if bar.ties is not None:
        count = len(bar.ties.positions) if ties is None else ties
        eta = factor * jnp.mean(shares) * (count + 1)
    untied = smeared.untied_load(bar.free) if method == "exact" else ritz.untied_load(method, terms)
    overflowed = ~is_positive(eta) & ~((Gamma <= untied * (1 + 1e-9)) & (eta == 0)) & (solved == Status.OK)
    valid = bar.valid & (Gamma >= 0) & (Gamma < jnp.inf) & discrete.can_be_scaled(shares) & ~overflowed
    status = first_failure((~valid, Status.INVALID_INPUT), (True, solved))
    return Restraint(*nan_unless(status == Status.OK, (eta, kappa)), status)


def path(
    eta: Scalar | None = None,
    ends: str = "fixed-fixed",
    *,
    imperfection: Scalar = 0.0,
    kappa: PerTie | None = None,
    ties: Index | None = None,
    positions: PerTie | None = None,
    overhang: Scalar | None = None,
    max_slope: Scalar = 0.7,
    steps: int = 40,
) -> Path:
    """The path of load against deflection of a bar that starts bent in its mode.

    The bar is an inextensible elastica: ∫ ½(θ' - θ0')² + ½ηw² - Γ(cos θ0 - cos θ) is stationary. The results
    have first derivatives; their second ones are NaN. The other arguments are those of `buckling`.

    imperfection: the greatest deflection of the unloaded bar, as a share of its length.
    max_slope: the path ends at the amplitude at which the mode would have this slope.
    steps: the number of steps to that amplitude.
    """
    require_float64()
    bar = tied_bar(is_free(ends), eta, kappa, ties, positions, overhang)
    imperfection = jnp.asarray(imperfection, float)
    Gamma, double_root = bar.critical_load()
    mesh = mesh_of(bar)
    shape = buckled_shape(bar, mesh, Gamma)
    coefficient = post_buckling_coefficient(mesh, shape, Gamma)

    bent = continuation.BentBar(mesh, shape, Gamma, imperfection)
    reach = max_slope / peak(jnp.abs(mesh.fields(shape.u)[1]).ravel()) - imperfection
    # Short steps at first, where a nearly perfect bar turns sharply.
    amplitudes = reach * (np.arange(1, steps + 1) / steps) ** 1.5
    points, edge, has_peak = continuation.trace(bent, amplitudes)
    u, loads, _ = jax.vmap(bent.equilibrium)(points, amplitudes)
    shortening = jax.vmap(mesh.shortening, (0, None))(u, bent.initial)

    peaks_at_once = (imperfection == 0) & ~points.stable[0] & has_peak & (coefficient < 0)
    is_smooth = has_peak & ~peaks_at_once & (edge.amplitude > 0)
    # Any settled point keeps the derivatives of an unused peak finite.
    at = jax.tree.map(lambda used, spare: jnp.where(is_smooth, used, spare[-1]), edge, points)
    top, top_amplitude = continuation.peak(bent, at)
    top, top_amplitude = jnp.where(is_smooth, top, Gamma), jnp.where(is_smooth, top_amplitude, 0.0)
    summit = [jnp.where(has_peak, value, jnp.nan) for value in (top, top / Gamma, top_amplitude)]

    settled = shape.converged & (has_peak | jnp.all(points.converged))
    # The shortening goes as the square of the amplitude, and must not underflow.
    overflowed = (settled & has_peak & ~jnp.isfinite(top)) | (reach <= 1e-140)
    valid = bar.valid & (imperfection >= 0) & (max_slope > 0) & (max_slope < 1) & ~overflowed
    status = first_failure((~valid, Status.INVALID_INPUT), (~settled, Status.NOT_CONVERGED))
    ok = status == Status.OK

    def from_rest(start: Scalar, values: Reals) -> Float[Array, " _step"]:
        return nan_unless(ok, jnp.append(start, jnp.where(points.converged, values, jnp.nan)))

    return Path(
        *nan_unless(ok, (Gamma, coefficient, summit[0], summit[1], summit[2])),
        ~points.converged[-1] & ok,
        ok & double_root,
        from_rest(0.0, amplitudes),
        from_rest(jnp.where(imperfection > 0, 0.0, Gamma), loads),
        from_rest(0.0, shortening),
        jnp.append(True, points.stable) & ok,
        status,
    )


def stirrups(
    layout: Layout,
    *,
    bar_diameter: Scalar,
    fy: Scalar,
    bar_modulus: Scalar,
    tie_modulus: Scalar,
    tie_diameter: Scalar | None = None,
    spacing: Scalar | None = None,
    target_gamma: Scalar | None = None,
    length: Scalar | None = None,
    ends: str = "fixed-fixed",
    overhang: Scalar | None = None,
    bar_area: Scalar | None = None,
) -> Stirrups:
    """The critical load P of the bar that `layout` holds least, and γ = P / (fy A), in any consistent units.

    It is `buckling` on discrete ties. The design problem is that of the source in docs/models/rebar.md.

    layout: how a tie holds its bars.
    bar_diameter: the diameter of a longitudinal bar.
    fy: its yield stress.
    bar_modulus: its modulus in bending, which with its diameter gives EI.
    tie_modulus: the modulus of the ties, which with their diameter gives their stiffness K.
    tie_diameter: the diameter of the ties.
    spacing: the distance between ties, centre to centre.
    target_gamma: the γ to reach. With it, one of `tie_diameter` and `spacing` may be left out, and is then
        found.
    length: the length of the bar, which is otherwise endless.
    ends: "fixed-fixed", or "fixed-free" for a lap splice, which needs a `length`.
    overhang: the distance from the last tie to a free end, by default one spacing.
    bar_area: the area A of the bar, by default that of its circle.
    """
    require_float64()
    free = is_free(ends)
    if (tie_diameter is None) + (spacing is None) > (target_gamma is not None):
        raise ValueError("give `tie_diameter` and `spacing`, or one of them and `target_gamma`")
    if (free and length is None) or (overhang is not None and not free):
        raise ValueError("fixed-free ends need a `length`, and only they have an `overhang`")
    given = bar_diameter, fy, bar_modulus, tie_modulus, tie_diameter, spacing, target_gamma, length, bar_area
    sizes = jax.tree.map(lambda size: jnp.asarray(size, float), given)
    bar_diameter, fy, bar_modulus, tie_modulus, tie_diameter, spacing, target_gamma, length, bar_area = sizes

    EI = bar_modulus * inertia(bar_diameter)
    bar = EndlessBar(EI) if length is None else FiniteBar(EI, length, free, overhang)
    yield_load = fy * (area(bar_diameter) if bar_area is None else bar_area)
    target = yield_load * (1.0 if target_gamma is None else target_gamma)

    def stiffness(diameter: Scalar) -> Scalar:
        return tie_modulus / peak(layout.arranged(bar_diameter, diameter).row.flexibilities(diameter))

    valid = is_positive(*jax.tree.leaves(sizes), target / EI, EI / target)
    valid &= layout.arranged(bar_diameter, 0.0 if tie_diameter is None else tie_diameter).valid
    if (gap := length if spacing is None else spacing) is not None:
        valid &= bar.admits(gap)
    diameter: Scalar = jnp.nan
    widest: Scalar = jnp.nan
    has_diameter = has_spacing = feasible = jnp.bool_(True)
    if target_gamma is not None and spacing is not None:
        (K, stiff_enough), start = bar.required_stiffness(target, spacing), bar_diameter / 4
        diameter, found = diameter_for(jnp.where(stiff_enough, K, 0.0), stiffness, start)
        has_diameter = stiff_enough & found & layout.arranged(bar_diameter, diameter).valid
        # Short of overflow, the search fails only for a tie so thick that it outgrows its column.
        outgrown = isinstance(layout, Column) and stiffness(start) < K
        valid &= ~stiff_enough | bar.stands_untied(target) | (is_positive(K) & (found | outgrown))
    if target_gamma is not None and tie_diameter is not None:
        widest, has_spacing = bar.required_spacing(target, stiffness(tie_diameter))
        valid &= ~has_spacing | is_positive(widest**3)
    if tie_diameter is None:
        tie_diameter, widest, feasible = diameter, spacing, has_diameter
    elif spacing is None:
        spacing, diameter, feasible = widest, tie_diameter, has_spacing

    tied = tie_diameter > 0  # A short bar may need no tie at all.
    row, tie_length, _ = layout.arranged(bar_diameter, tie_diameter)
    flexibilities = row.flexibilities(jnp.where(tied, tie_diameter, 1.0)) / tie_modulus
    K = jnp.where(tied, 1 / peak(flexibilities), 0.0)
    load, volume = bar.critical_load(K, spacing), area(tie_diameter) * tie_length / spacing
    ties_in_range = is_positive(K, volume) & jnp.all(is_positive(flexibilities[row.real]))
    valid &= ~feasible | (is_positive(load, load / yield_load) & (~tied | ties_in_range))
    values = (
        *(load, load / yield_load, K, math.pi * jnp.sqrt(EI / target), volume, spacing, tie_diameter),
        *(jnp.where(has_spacing, widest, jnp.nan), jnp.where(has_diameter, diameter, jnp.nan)),
        jnp.where(tied, flexibilities, jnp.inf),
    )
    status = first_failure((~valid, Status.INVALID_INPUT), (~feasible, Status.INFEASIBLE))
    return Stirrups._make([*nan_unless(status == Status.OK, values), status])
