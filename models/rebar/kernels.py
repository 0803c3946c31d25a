"""The kernels of a bar of unit length: Γ = PL²/EI, on smeared ties η = KL⁴/(sEI) or discrete ones κ = KL³/EI.

Give `eta`, or `kappa` (one value, or one a tie) with a number of even `ties` or with their `positions` as
fractions of the length. `overhang` is the gap beyond the last even tie of a fixed-free bar. The exact
`buckling` and `restraint` also take a traced number of equal `ties`.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from sweep.models.rebar.mechanics import continuation, discrete, ritz, smeared
from sweep.models.rebar.mechanics.bar import is_free, tied_bar
from sweep.models.rebar.mechanics.mesh import mesh_of
from sweep.models.rebar.mechanics.shape import buckled_shape, post_buckling_coefficient
from sweep.numerics import peaks
from sweep.numerics.precision import require_float64
from sweep.numerics.status import Status, first_failure, nan_unless
from sweep.numerics.types import Scalar
from sweep.xla.tracing import is_constant


class Buckling(NamedTuple):
    Gamma: Scalar
    double_root: Bool[Array, ""]
    status: Int[Array, ""]


class Mode(NamedTuple):
    deflection: Float[Array, " x"]
    slope: Float[Array, " x"]
    status: Int[Array, ""]


class Restraint(NamedTuple):
    eta: Scalar  # Of discrete ties: their mean κ times their number plus one.
    kappa: Scalar  # NaN for smeared ties.
    status: Int[Array, ""]


class Path(NamedTuple):
    Gamma: Scalar
    post_buckling: Scalar
    peak_Gamma: Scalar  # NaN where the bar is stable to the end of the path.
    peak_ratio: Scalar
    peak_amplitude: Scalar
    cut_short: Bool[Array, ""]
    double_root: Bool[Array, ""]
    amplitude: Float[Array, " step"]
    load: Float[Array, " step"]  # NaN from where the path could be followed no further.
    shortening: Float[Array, " step"]
    stable: Bool[Array, " step"]
    status: Int[Array, ""]


def buckling(
    eta: Any = None,
    ends: str = "fixed-fixed",
    *,
    kappa: Any = None,
    ties: int | None = None,
    positions: Any = None,
    overhang: Any = None,
    method: str = "exact",
    terms: int = 6,
) -> Buckling:
    """The lowest critical load. `method` may name a Ritz basis of `terms` terms, which overstates it."""
    require_float64()
    bar = tied_bar(is_free(ends, method), eta, kappa, ties, positions, overhang)
    if method == "exact":
        Gamma, double_root = bar.critical_load()
    else:
        loads = ritz.critical_loads(method, terms, *bar.springs)
        Gamma, double_root = loads[0], jnp.any(loads[1:2] < loads[0] * (1 + 1e-6))
    valid = bar.valid & jnp.isfinite(Gamma)
    return Buckling(
        nan_unless(valid, Gamma), double_root & valid, first_failure((~valid, Status.INVALID_INPUT))
    )


def mode(
    x: Any,
    eta: Any = None,
    ends: str = "fixed-fixed",
    *,
    kappa: Any = None,
    ties: int | None = None,
    positions: Any = None,
    overhang: Any = None,
    method: str = "exact",
    terms: int = 6,
) -> Mode:
    """The lowest mode at fractions `x` of the length, with a greatest deflection of +1.

    An exact mode has first derivatives; its second ones are NaN.
    """
    require_float64()
    bar = tied_bar(is_free(ends, method), eta, kappa, ties, positions, overhang)
    x = jnp.atleast_1d(jnp.asarray(x, float))
    if method == "exact":
        mesh = mesh_of(bar)
        shape = buckled_shape(bar, mesh, bar.critical_load()[0])
        (w, slope, _), converged = mesh.at(shape.u, x), shape.converged
    else:
        w, slope = ritz.mode(method, terms, *bar.springs, x)
        converged = jnp.all(jnp.isfinite(w))
    valid = bar.valid & jnp.all((x >= 0) & (x <= 1))
    status = first_failure((~valid, Status.INVALID_INPUT), (~converged, Status.NOT_CONVERGED))
    return Mode(*nan_unless(status == Status.OK, (w, slope)), status)


def restraint(
    Gamma: Any,
    ends: str = "fixed-fixed",
    *,
    ties: int | None = None,
    positions: Any = None,
    overhang: Any = None,
    shares: Any = 1.0,
    method: str = "exact",
    terms: int = 6,
) -> Restraint:
    """The least stiffness at which the bar carries Γ: smeared, or `kappa` times `shares` in discrete ties."""
    require_float64()
    Gamma, shares = jnp.asarray(Gamma, float), jnp.asarray(shares, float)
    is_smeared = ties is None and positions is None
    if is_constant(ties) and ties == 0:
        raise ValueError("`ties` must be at least 1")
    eta, kappa = (1.0, None) if is_smeared else (None, shares)
    bar = tied_bar(is_free(ends, method), eta, kappa, ties, positions, overhang)
    if method != "exact":
        factor, feasible = ritz.required_stiffness(method, terms, Gamma, *bar.springs)
    elif bar.ties is None:
        factor, feasible = smeared.required_stiffness(Gamma, bar.free), jnp.bool_(True)
    else:
        factor, feasible = discrete.required_stiffness(bar.ties, Gamma, bar.free)
    valid = bar.valid & (Gamma >= 0) & (Gamma < jnp.inf) & (jnp.max(shares) > 0) & (jnp.max(shares) < jnp.inf)
    status = first_failure((~valid, Status.INVALID_INPUT), (~feasible, Status.INFEASIBLE))
    factor = nan_unless(status == Status.OK, factor)
    if bar.ties is None:
        return Restraint(factor, jnp.full((), jnp.nan), status)
    count = len(bar.ties.positions) if ties is None else ties
    return Restraint(factor * jnp.mean(shares) * (count + 1), factor, status)


def path(
    eta: Any = None,
    ends: str = "fixed-fixed",
    *,
    imperfection: Any = 0.0,
    kappa: Any = None,
    ties: int | None = None,
    positions: Any = None,
    overhang: Any = None,
    max_slope: Any = 0.7,
    steps: int = 40,
) -> Path:
    """The path of a bar that starts bent in its mode by `imperfection`, a share of its length.

    It runs to the amplitude at which the mode's slope would be `max_slope`. The results have first
    derivatives; their second ones are NaN.
    """
    require_float64()
    bar = tied_bar(is_free(ends), eta, kappa, ties, positions, overhang)
    imperfection = jnp.asarray(imperfection, float)
    Gamma, double_root = bar.critical_load()
    mesh = mesh_of(bar)
    shape = buckled_shape(bar, mesh, Gamma)
    coefficient = post_buckling_coefficient(mesh, shape, Gamma)

    problem = continuation.Problem(mesh, shape, Gamma, imperfection)
    reach = max_slope / peaks.peak(abs(mesh.fields(shape.u)[1]).ravel()) - imperfection
    # Short steps at first, where a nearly perfect bar turns sharply.
    amplitudes = reach * (np.arange(1, steps + 1) / steps) ** 1.5
    points, edge, has_peak = continuation.trace(problem, amplitudes)
    u, loads, _ = jax.vmap(problem.equilibrium)(points, amplitudes)
    shortening = jax.vmap(mesh.shortening, (0, None))(u, problem.initial)

    peaks_at_once = (imperfection == 0) & ~points.stable[0] & has_peak & (coefficient < 0)
    is_smooth = has_peak & ~peaks_at_once & (edge.amplitude > 0)
    # Any settled point keeps the derivatives of an unused peak finite.
    at = jax.tree.map(lambda used, spare: jnp.where(is_smooth, used, spare[-1]), edge, points)
    top, top_amplitude = continuation.peak(problem, at)
    top, top_amplitude = jnp.where(is_smooth, top, Gamma), jnp.where(is_smooth, top_amplitude, 0.0)
    peak = [jnp.where(has_peak, value, jnp.nan) for value in (top, top / Gamma, top_amplitude)]

    valid = bar.valid & (imperfection >= 0) & (max_slope > 0) & (max_slope < 1) & ~(reach <= 0)
    settled = shape.converged & (has_peak | jnp.all(points.converged))
    status = first_failure((~valid, Status.INVALID_INPUT), (~settled, Status.NOT_CONVERGED))
    ok = status == Status.OK

    def from_rest(start: Any, values: Any) -> Any:
        return nan_unless(ok, jnp.append(start, jnp.where(points.converged, values, jnp.nan)))

    summary = nan_unless(ok, (Gamma, coefficient, peak[0], peak[1], peak[2]))
    return Path(
        *summary,
        ~points.converged[-1] & ok,
        double_root & ok,
        from_rest(0.0, amplitudes),
        from_rest(jnp.where(imperfection > 0, 0.0, Gamma), loads),
        from_rest(0.0, shortening),
        jnp.append(True, points.stable) & ok,
        status,
    )
