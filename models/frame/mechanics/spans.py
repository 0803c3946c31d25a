"""Inside an element: EI φ' = M, M' = T - P φ and T' = qy, carried from load to load.

T is the force across the undeformed axis and P the compression, which grows by qx per length.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from sweep.models.frame.mechanics.structure import PerPiece, Pieces
from sweep.numerics.arrays import magnitude
from sweep.numerics.elements.axial import CLAMPED, stability_functions, stumpff
from sweep.numerics.peaks import peak
from sweep.numerics.types import Arrays, Index, Reals, Truth
from sweep.xla.hints import cases_last_in_memory
from sweep.xla.unrolled import dense

REACH = CLAMPED  # The series hold every digit up to this |P| L² / EI, and no element buckles within it.
TAUT_REACH = 3 * REACH  # The Taylor series holds ten digits this far into a nearly constant tension.
_TERMS = 48
_SHORTEST = 1e-7  # Of its element: an empty piece of a chain, and the stub that it starts from.
_LINKS = 8  # In each piece of a chain.

Ordinate: TypeAlias = Float[Arrays, "*#places"] | float
ByElement: TypeAlias = Float[Arrays, " elements"]


class BeamState(NamedTuple):
    w: Ordinate
    slope: Ordinate
    M: Ordinate
    T: Ordinate


class Stretch(NamedTuple):
    """What acts along a piece. `qx` is None if P is constant, and P is None in first order."""

    EI: PerPiece
    P: PerPiece | None
    qx: PerPiece | None
    qy: PerPiece


def _advance_constant(state: BeamState, on: Stretch, s: Arrays) -> BeamState:
    """By Stumpff's functions: c0 = cos ks, c1 = sin ks / ks, and c(n) = 1 / n! - (ks)² c(n + 2)."""
    w, slope, M, T = state
    unloaded: tuple[Reals, ...] = 1.0, 1.0, 1 / 2, 1 / 6, 1 / 24, T
    c0, c1, c2, c3, c4, V = unloaded
    if on.P is not None:
        z = jnp.clip(on.P * s * s / on.EI, -2 * REACH, 2 * REACH)
        c3, c4 = stumpff(3, z), stumpff(4, z)
        c1, c2 = 1 - z * c3, 0.5 - z * c4
        c0, V = 1 - z * c2, T - on.P * slope
    return BeamState(
        w + s * (slope + s * (M * c2 + s * (V * c3 + s * on.qy * c4)) / on.EI),
        slope + s * (M * c1 + s * (V * c2 + s * on.qy * c3)) / on.EI,
        M * c0 + s * (V * c1 + s * on.qy * c2),
        T + s * on.qy,
    )


def _advance_varying(state: BeamState, on: Stretch, s: Arrays) -> BeamState:
    """By the Taylor series of the slope, whose terms follow from EI φ'' + (P + qx s) φ = T + qy s."""
    w, slope, M, T = state
    assert on.P is not None and on.qx is not None
    flexibility = s / on.EI
    a, b = (jnp.clip(x * s * flexibility, -2 * TAUT_REACH, 2 * TAUT_REACH) for x in (on.P, on.qx * s))

    # Terms of (φ(s) - φ(0)) / s, which stay finite on an empty piece.
    first = M / on.EI
    second = flexibility * (T - on.P * slope) / 2
    third = (flexibility * s * (on.qy - on.qx * slope) - a * first) / 6

    def add_term(carry: tuple[Array, ...], n: Arrays) -> tuple[tuple[Array, ...], None]:
        oldest, older, old, area, turn, curvature = carry
        term = -(a * older + b * oldest) / (n * (n - 1))
        return (older, old, term, area + term / (n + 1), turn + term, curvature + n * term), None

    sums = first / 2 + second / 3 + third / 4, first + second + third, first + 2 * second + 3 * third
    start = tuple(jnp.broadcast_arrays(first, second, third, *sums))
    *_, area, turn, curvature = lax.scan(add_term, start, np.arange(4.0, _TERMS + 1), unroll=3)[0]
    return BeamState(w + s * (slope + s * area), slope + s * turn, on.EI * curvature, T + s * on.qy)


def advance(state: BeamState, on: Stretch, s: Arrays) -> BeamState:
    """The state a distance `s` further along a piece."""
    return (_advance_constant if on.qx is None else _advance_varying)(state, on, s)


def march(start: BeamState, on: Stretch, pieces: Pieces, weight: Reals = 1.0) -> tuple[BeamState, BeamState]:
    """The state at each element's end, and just inside each piece, under `weight` times the loads.

    `on` and `pieces` are [elements, pieces]. The states may have leading axes.
    """

    def cross(state: BeamState, piece: tuple[Stretch, Array, Array, Array]) -> tuple[BeamState, BeamState]:
        stretch, length, fy, mz = piece
        state = state._replace(M=state.M - weight * mz, T=state.T + weight * fy)
        return advance(state, stretch._replace(qy=weight * stretch.qy), length), state

    shape = jnp.broadcast_shapes(pieces.length.shape[:1], *map(jnp.shape, start))
    given = on, pieces.length, pieces.fy, pieces.mz
    by_piece = jax.tree.map(lambda x: jnp.broadcast_to(x, pieces.length.shape).T, given)
    end, starts = lax.scan(cross, BeamState(*(jnp.broadcast_to(1.0 * x, shape) for x in start)), by_piece)
    return end, jax.tree.map(lambda x: jnp.moveaxis(x, 0, -1), starts)


def clamped_forces(on: Stretch, pieces: Pieces, moved: Sequence[Reals], weight: float) -> tuple[Array, ...]:
    """(Vi, Mi, Vj, Mj) under `weight` times the loads, with the ends `moved` by (slope i, w j, slope j)."""
    slope_i, w_j, slope_j = moved
    # One march for each unit start, and one for the loads.
    unit = np.eye(4)[:, :, None]
    end = list(map(dense, march(BeamState(0.0, unit[0], unit[1], unit[2]), on, pieces, unit[3])[0]))
    w, slope, M, T = (x[0] * slope_i + x[3] * weight for x in end)
    (w_M, w_T), (slope_M, slope_T), (M_M, M_T) = ((x[1], x[2]) for x in end[:3])
    determinant = w_M * slope_T - w_T * slope_M
    M0 = ((w_j - w) * slope_T - (slope_j - slope) * w_T) / determinant
    T0 = ((slope_j - slope) * w_M - (w_j - w) * slope_M) / determinant
    return T0, -M0, -(T + T0), M + M0 * M_M + T0 * M_T


def has_buckled(on: Stretch, pieces: Pieces) -> Bool[Arrays, " elements"]:
    """Whether each element, if clamped, has passed a critical load. It must not have passed two."""
    unit = np.eye(2)[:, :, None]
    w, slope, _, _ = map(dense, march(BeamState(0.0, 0.0, unit[0], unit[1]), on, pieces, 0.0)[0])
    return w[0] * slope[1] <= w[1] * slope[0]


def chained(on: Stretch, pieces: Pieces, needed: Truth) -> tuple[list[ByElement], Bool[Array, " elements"]]:
    """Each element's `members.Bending` under any forces, nearly, and whether it buckles if clamped.

    Where the series are out of reach, a chain of links still serves, each under its mean compression. The
    energy of a link is a form in its end slopes a and b and in T, which holds the chain to its chord.
    Unless it is `needed`, no link is worked and the result means nothing.
    """
    assert on.P is not None and on.qx is not None
    whole, EI = pieces.length.sum(1), on.EI[:, 0]
    lengths = jnp.maximum(pieces.length, _SHORTEST * whole[:, None]) / _LINKS
    by_piece = cases_last_in_memory([x.T for x in (lengths, on.P, on.qx)])

    def join(link: Index, chain: list[Array]) -> list[Array]:
        """The chain's form, with the next link's added and the slope between them condensed out."""
        aa, ab, bb, aT, bT, TT, roots = cases_last_in_memory(chain)
        length, P, qx = (lax.dynamic_index_in_dim(x, link // _LINKS, keepdims=False) for x in by_piece)
        k = EI / length
        x = cases_last_in_memory((P + qx * length * (link % _LINKS + 0.5)) * length / k)
        single, double = cases_last_in_memory(stability_functions(x, False))
        sway = 2 * double - x
        even, odd, pull = -0.5 * k * double * x / sway, 0.5 * k * single, -length * double / sway
        # The compression is greater at one end. In tension that tells less, as the slope dies out inward.
        tilt = qx * length**2 / (6 * jnp.maximum(single, 2.0))
        pivot, bc, cc, bT = bb + even + odd + tilt, even - odd, even + odd - tilt, bT + pull
        left, right, TT = ab / pivot, bc / pivot, TT - length**2 / (k * sway) - bT * bT / pivot
        roots += 1.0 * (sway <= 0) + (pivot <= 0) + 2 * (x >= CLAMPED)
        form = aa - left * ab, -left * bc, cc - right * bc, aT - left * bT, pull - right * bT, TT
        return cases_last_in_memory([*form, roots])

    stub = jnp.asarray(EI / (_SHORTEST * whole))
    start = [stub, -stub, stub, *4 * [0 * stub]]
    aa, ab, bb, i, j, TT, roots = lax.fori_loop(0, needed * _LINKS * lengths.shape[1], join, start)
    c = i + j + whole
    free = aa, ab, bb, aa + ab, ab + bb, aa + 2 * ab + bb
    held = [a - b / TT for a, b in zip(free, (i * i, i * j, j * j, i * c, j * c, c * c), strict=True)]
    return held, roots > (TT > 0)


def demand(compression: ByElement, pieces: Pieces) -> ByElement:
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
    varied = 0.5 * (magnitude(pieces.qx) * length**3).max(1)
    return jnp.maximum(jnp.maximum(pressed, varied), -least * whole**2 * (REACH / TAUT_REACH))


def compression_range(compression: ByElement, pieces: Pieces) -> tuple[ByElement, ByElement]:
    """The least and the greatest compression along each element, from its mean."""
    start = compression[:, None] + pieces.excess
    ends = jnp.concatenate([start, start + pieces.qx * pieces.length], 1)
    real = jnp.tile(is_real(pieces), 2)
    return -peak(jnp.where(real, -ends, -jnp.inf), 1), peak(jnp.where(real, ends, -jnp.inf), 1)


def is_real(pieces: Pieces) -> Bool[Arrays, "*#pieces"]:
    """False for the empty pieces between loads that coincide."""
    return pieces.length > 2e-9 * pieces.length.sum(1, keepdims=True)
