"""Inside an element: EI φ' = M, M' = T - P φ and T' = qy, carried from load to load.

T is the force across the undeformed axis and P the compression, which grows by qx per length.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sweep.models.frame.mechanics.structure import Pieces
from sweep.numerics.elements.axial import CLAMPED, stumpff
from sweep.numerics.peaks import peak

REACH = CLAMPED  # The series hold every digit up to this |P| L² / EI, and no element buckles within it.
TAUT_REACH = 3 * REACH  # The Taylor series holds ten digits this far into a nearly constant tension.
_TERMS = 48


class State(NamedTuple):
    w: Any
    slope: Any
    M: Any
    T: Any


class Stretch(NamedTuple):
    """What acts along a piece. `qx` is None if P is constant, and P is None in first order."""

    EI: Any
    P: Any
    qx: Any
    qy: Any


def _advance_constant(state: State, on: Stretch, s: Any) -> State:
    """By Stumpff's functions: c0 = cos ks, c1 = sin ks / ks, and c(n) = 1 / n! - (ks)² c(n + 2)."""
    w, slope, M, T = state
    c0, c1, c2, c3, c4, V = 1.0, 1.0, 1 / 2, 1 / 6, 1 / 24, T
    if on.P is not None:
        z = jnp.clip(on.P * s * s / on.EI, -2 * REACH, 2 * REACH)
        c3, c4 = stumpff(3, z), stumpff(4, z)
        c1, c2 = 1 - z * c3, 0.5 - z * c4
        c0, V = 1 - z * c2, T - on.P * slope
    return State(
        w + s * (slope + s * (M * c2 + s * (V * c3 + s * on.qy * c4)) / on.EI),
        slope + s * (M * c1 + s * (V * c2 + s * on.qy * c3)) / on.EI,
        M * c0 + s * (V * c1 + s * on.qy * c2),
        T + s * on.qy,
    )


def _advance_varying(state: State, on: Stretch, s: Any) -> State:
    """By the Taylor series of the slope, whose terms follow from EI φ'' + (P + qx s) φ = T + qy s."""
    w, slope, M, T = state
    flexibility = s / on.EI
    a, b = (jnp.clip(x * s * flexibility, -2 * TAUT_REACH, 2 * TAUT_REACH) for x in (on.P, on.qx * s))

    # Terms of (φ(s) - φ(0)) / s, which stay finite on an empty piece.
    first = M / on.EI
    second = flexibility * (T - on.P * slope) / 2
    third = (flexibility * s * (on.qy - on.qx * slope) - a * first) / 6

    def add_term(carry: tuple[Any, ...], n: Any) -> tuple[tuple[Any, ...], None]:
        oldest, older, old, area, turn, curvature = carry
        term = -(a * older + b * oldest) / (n * (n - 1))
        return (older, old, term, area + term / (n + 1), turn + term, curvature + n * term), None

    sums = first / 2 + second / 3 + third / 4, first + second + third, first + 2 * second + 3 * third
    start = tuple(jnp.broadcast_arrays(first, second, third, *sums))
    *_, area, turn, curvature = lax.scan(add_term, start, np.arange(4.0, _TERMS + 1), unroll=3)[0]
    return State(w + s * (slope + s * area), slope + s * turn, on.EI * curvature, T + s * on.qy)


def advance(state: State, on: Stretch, s: Any) -> State:
    """The state a distance `s` further along a piece."""
    return (_advance_constant if on.qx is None else _advance_varying)(state, on, s)


def march(start: State, on: Stretch, pieces: Pieces, weight: Any = 1.0) -> tuple[State, State]:
    """The state at each element's end, and just inside each piece, under `weight` times the loads.

    `on` and `pieces` are [elements, pieces]. The states may have leading axes.
    """

    def cross(state: State, piece: tuple[Stretch, Any, Any, Any]) -> tuple[State, State]:
        stretch, length, fy, mz = piece
        state = state._replace(M=state.M - weight * mz, T=state.T + weight * fy)
        return advance(state, stretch._replace(qy=weight * stretch.qy), length), state

    shape = jnp.broadcast_shapes(pieces.length.shape[:1], *map(jnp.shape, start))
    by_piece = jax.tree.map(
        lambda x: jnp.broadcast_to(x, pieces.length.shape).T, (on, pieces.length, pieces.fy, pieces.mz)
    )
    end, starts = lax.scan(cross, State(*(jnp.broadcast_to(1.0 * x, shape) for x in start)), by_piece)
    return end, jax.tree.map(lambda x: jnp.moveaxis(x, 0, -1), starts)


def clamped_forces(on: Stretch, pieces: Pieces, slope_i: Any, w_j: Any, slope_j: Any, weight: Any) -> Any:
    """(Vi, Mi, Vj, Mj) for given end movements and `weight` times the loads, each [movements, elements]."""
    # One march for each unit start, and one for the loads.
    unit = np.eye(4)[:, :, None]
    end, _ = march(State(0.0, unit[0], unit[1], unit[2]), on, pieces, unit[3])
    w, slope, M, T = (x[0] * slope_i + x[3] * weight for x in end)
    determinant = end.w[1] * end.slope[2] - end.w[2] * end.slope[1]
    M0 = ((w_j - w) * end.slope[2] - (slope_j - slope) * end.w[2]) / determinant
    T0 = ((slope_j - slope) * end.w[1] - (w_j - w) * end.slope[1]) / determinant
    return T0, -M0, -(T + T0), M + M0 * end.M[1] + T0 * end.M[2]


def has_buckled(on: Stretch, pieces: Pieces) -> Any:
    """Whether each element, if clamped, has passed a critical load. It must not have passed two."""
    unit = np.eye(2)[:, :, None]
    end, _ = march(State(0.0, 0.0, unit[0], unit[1]), on, pieces, 0.0)
    return end.w[0] * end.slope[1] <= end.w[1] * end.slope[0]


def demand(compression: Any, pieces: Pieces) -> Any:
    """Each element's P L², measured so that up to `REACH` EI its series hold and it has at most one root.

    Where only a length l of it is much compressed, the second clamped root is above P l² = π² EI.
    """
    start, length = compression[:, None] + pieces.excess, pieces.length
    least, most = compression_range(compression, pieces)
    whole = length.sum(1)
    pressed = most * whole**2
    if length.shape[1] > 1:
        each = jnp.where(is_real(pieces), jnp.maximum(start, start + pieces.qx * length), 0.0)
        heavy = is_real(pieces) & (4 * each * whole[:, None] ** 2 >= (each * length**2).max(1, keepdims=True))
        first = jnp.where(heavy, pieces.start, whole[:, None]).min(1)
        last = jnp.where(heavy, pieces.start + length, 0.0).max(1)
        pressed = most * jnp.minimum(whole, 2 * (last - first)) ** 2
    varied = 0.5 * (abs(pieces.qx) * length**3).max(1)
    return jnp.maximum(jnp.maximum(pressed, varied), -least * whole**2 * (REACH / TAUT_REACH))


def compression_range(compression: Any, pieces: Pieces) -> tuple[Any, Any]:
    """The least and the greatest compression along each element, from its mean."""
    start = compression[:, None] + pieces.excess
    ends = jnp.concatenate([start, start + pieces.qx * pieces.length], 1)
    real = jnp.tile(is_real(pieces), 2)
    return -peak(jnp.where(real, -ends, -jnp.inf), 1), peak(jnp.where(real, ends, -jnp.inf), 1)


def is_real(pieces: Pieces) -> Any:
    """False for the empty pieces between loads that coincide."""
    return pieces.length > 2e-9 * pieces.length.sum(1, keepdims=True)
