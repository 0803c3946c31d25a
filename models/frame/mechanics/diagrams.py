"""Forces and displacements inside the members, at given points and at their true extremes."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from sweep.models.frame.mechanics import spans
from sweep.models.frame.mechanics.members import Axial
from sweep.models.frame.mechanics.numbering import Numbering
from sweep.models.frame.mechanics.structure import (
    Deformation,
    EndForces,
    Extra,
    Frame,
    Loads,
    PerPiece,
    Pieces,
)
from sweep.models.frame.mechanics.system import displacements
from sweep.numerics.peaks import peak
from sweep.numerics.types import Arrays, Index
from sweep.xla.unrolled import ZERO, Operand, Vector, as_array, dense, take

_STARTS = 4  # A piece is under one wave long, so a quarter of it holds at most one turning point.
_NEWTON_STEPS = 6
_HAIR = 1e-9

Range: TypeAlias = tuple[Float[Arrays, " members"], Float[Arrays, " members"]]  # The least and the greatest.


class Candidates(NamedTuple):
    """Where the quantities of these `names` may peak. Those that are `curved` have a row of `shares` each."""

    names: Sequence[str]
    curved: Sequence[str]
    shares: Float[Array, "rows candidates elements pieces"]

    def row(self, name: str) -> int:
        """Every row has the ends, where a straight quantity peaks."""
        return self.curved.index(name) if name in self.curved else 0


class Ordinates(NamedTuple):
    """Compression and sagging are positive. The shear is the slope of the moment."""

    axial: spans.Ordinate
    shear: spans.Ordinate
    moment: spans.Ordinate
    ux: spans.Ordinate
    uy: spans.Ordinate
    rotation: spans.Ordinate
    deflection: spans.Ordinate


class Interior(NamedTuple):
    """All that is needed to evaluate any piece, as [elements, pieces]."""

    pieces: Pieces
    on: spans.Stretch
    start: spans.BeamState
    axial: PerPiece  # Compression at the start.
    along: PerPiece  # Displacement along the element at the start.
    EA: PerPiece
    cos: PerPiece
    sin: PerPiece
    end_moment: PerPiece  # At end j of the element.
    zones: tuple[tuple[Extra, Extra], ...]  # At ends i and j: the rigid length, and its rotation.


def _column(row: Vector) -> Extra:
    return row if row is ZERO else as_array(row)[:, None]


def _shortening(pieces: Pieces, compression: PerPiece, EA: PerPiece, s: Arrays) -> Arrays:
    """Of the first `s` of a piece, which has this `compression` at its start."""
    elastic = spans.integral(s, compression, pieces.qx, pieces.dqx) / EA
    return dense(elastic - spans.integral(s, pieces.strain, pieces.dstrain))


def interior(
    frame: Frame, loads: Loads, found: Deformation, forces: EndForces, axial: Axial | None, weight: float
) -> Interior:
    """`axial` is None in first order. A `weight` of 0 leaves out the loads, for a mode."""
    numbering, size = frame.numbering, frame.numbering.elements
    each = frame.length, frame.cos, frame.sin, frame.EA + frame.slack, frame.EI
    L, c, s, EA, EI = (as_array(x)[:, None] for x in each)
    if (pieces := loads.pieces) is None:
        nothing = jnp.zeros((size, 1))
        pieces = Pieces(nothing, L, nothing, nothing, as_array(loads.qy, size)[:, None], nothing, nothing)
        strain, curvature = map(_column, (loads.strain, loads.curvature))
        pieces = pieces._replace(strain=strain, curvature=curvature)
    ux, uy, _, ux_j, uy_j, _ = take(as_array(displacements(frame, loads, found)), numbering.ends)[..., None]
    turns = found.turns.zone_i, found.turns.zone_j
    zones = tuple((_column(zone), _column(turn)) for zone, turn in zip(frame.zones, turns, strict=True))
    rise_i, rise_j = (zone * turn for zone, turn in zones)
    _, Vi, Mi, _, _, Mj = (as_array(force, size) for force in forces)
    slope = as_array(found.turns.i + found.turns.chord)
    on = spans.Stretch.of(pieces, EI, _column(frame.shearing))
    if loads.bowed and weight:
        on = on.bowed(pieces, as_array(found.compression))
    if axial is not None and numbering.method == "exact":
        on = on.compressed(pieces, as_array(axial.mean), axial.factor, bool(numbering.varying))
    elif axial is not None:
        # The approximate methods have first-order diagrams between their end moments.
        Vi = Vi + as_array(found.moments.chord, size) / L[:, 0]
    end, start = spans.march(
        spans.BeamState(dense(c * uy - s * ux + rise_i)[:, 0], slope, -Mi, Vi), on, pieces, weight
    )
    if numbering.method == "taylor":
        turn = dense(c * uy_j - s * ux_j - rise_j - dense(end.w)[:, None]) / L
        start = start._replace(w=start.w + turn * pieces.start, slope=start.slope + turn)
    pieces = pieces._replace(**{k: weight * getattr(pieces, k) for k in ("qx", "dqx", "strain", "dstrain")})
    compression = as_array(found.compression)[:, None] + weight * pieces.excess
    shortening = _shortening(pieces, compression, EA, pieces.length)
    if frame.slack is not ZERO:
        # A slack rod is shown straight, so its slack is spread along it.
        gap = c * (ux_j - ux) + s * (uy_j - uy) + shortening.sum(1, keepdims=True)
        strain = jnp.where(_column(frame.slack) > 0, gap / L, 0.0)
        pieces, shortening = (
            pieces._replace(strain=pieces.strain + strain),
            shortening - strain * pieces.length,
        )
    along = c * ux + s * uy - (jnp.cumsum(shortening, 1) - shortening)
    whole = Interior(pieces, on.weighted(weight), start, compression, along, EA, c, s, Mj[:, None], zones)
    return jax.tree.map(lambda x: jnp.broadcast_to(x, pieces.length.shape), whole)


def _state(piece: Interior, s: Arrays) -> spans.BeamState:
    on, start, L = piece.on, piece.start, piece.pieces.length
    state = spans.advance(start, on, s)
    if on.P is None:
        return state
    # In strong tension a march would lose its digits, so the moment comes from both ends instead.
    reach = spans.REACH if on.qx is None else spans.TAUT_REACH
    taut = -reach * on.EI > spans.softened(on.P, on.shearing) * on.P * L * L
    P, L = jnp.where(taut, on.P, -on.EI), jnp.where(taut, L, 1.0)
    k = jnp.sqrt(-dense(spans.softened(P, on.shearing) * P) / on.EI)
    level = dense(on.qy * on.EI / P - on.curvature * on.EI)
    decay, within = jnp.exp(-k * L), jnp.where(taut, s, 0.0)
    near, far = start.M - level, piece.end_moment - level
    near, far = (near - decay * far) * jnp.exp(-k * within), (far - decay * near) * jnp.exp(-k * (L - within))
    M, shear = level + (near + far) / (1 - decay**2), k * (far - near) / (1 - decay**2)
    w = start.w + (start.M + s * (start.T + 0.5 * s * on.qy) - M) / P
    tight = spans.BeamState.of(w, (state.T - shear) / P + on.shearing * shear, M, state.T)
    return jax.tree.map(lambda a, b: jnp.where(taut, a, b), tight, state)


def _shears(on: spans.Stretch, state: spans.BeamState, s: Arrays) -> tuple[list[Vector], list[Vector]]:
    """V with its first two derivatives, and the first two of w and of φ."""

    def along(value: Vector, rate: Vector, growth: Vector) -> list[Vector]:
        return [value + spans.integral(s, rate, growth), rate + growth * s, growth]

    P, T = along(*on.forces), [state.T, on.qy + on.dqy * s, on.dqy]
    if on.bow is not None:
        slope, bend, k = on.bow
        cos, sin, N = jnp.cos(k * s), jnp.sin(k * s), along(*on.thrust)
        e0, e1 = slope * cos + bend * sin / k, bend * cos - slope * k * sin
        moment = N[0] * e0, N[1] * e0 + N[0] * e1, (N[2] - k * k * N[0]) * e0 + 2 * N[1] * e1
        T = [a - b for a, b in zip(T, moment, strict=True)]
    gain, curvature = spans.softened(P[0], on.shearing), state.M / on.EI + on.curvature + on.dcurvature * s
    V = gain * (T[0] - P[0] * state.slope)
    w1 = state.slope - on.shearing * V
    dV = gain * (T[1] - P[0] * curvature - P[1] * w1)
    w2, bending = curvature - on.shearing * dV, V / on.EI + on.dcurvature
    ddV = gain * (T[2] - P[0] * bending - 2 * P[1] * w2 - P[2] * w1)
    return [V, dV, 0 * V + ddV], [w1, w2, curvature, bending]


def _with_derivatives(piece: Interior, s: Arrays) -> tuple[Ordinates, Ordinates, Ordinates]:
    """The section a distance `s` into a piece, and its first and second derivatives along it."""
    state, loads, c, sin = _state(piece, s), piece.pieces, piece.cos, piece.sin
    (V, dV, ddV), (w1, w2, curvature, bending) = _shears(piece.on, state, s)
    axial, qx = piece.axial + spans.integral(s, loads.qx, loads.dqx), loads.qx + loads.dqx * s
    u = piece.along - _shortening(loads, piece.axial, piece.EA, s)
    u1, u2 = loads.strain + loads.dstrain * s - axial / piece.EA, loads.dstrain - qx / piece.EA

    def section(
        axial: Operand, shear: Operand, moment: Operand, u: Operand, w: Operand, turn: Operand
    ) -> Ordinates:
        return Ordinates(*map(dense, (axial, shear, moment, c * u - sin * w, sin * u + c * w, turn, w)))

    return (
        section(axial, V, state.M, u, state.w, state.slope),
        section(qx, dV, V, u1, w1, curvature),
        section(0 * qx + loads.dqx, ddV, dV, u2, w2, bending),
    )


def by_member(numbering: Numbering, pieces: int = 1) -> Int[np.ndarray, "members places"]:
    """Each member's pieces in order, as flat places; a short row repeats its last."""
    counts = np.array(numbering.divisions)[:, None] * pieces
    return numbering.first[:, None] * pieces + np.minimum(np.arange(counts.max()), counts - 1)


def _origins(numbering: Numbering, lengths: Float[Arrays, "elements 1"]) -> tuple[Arrays, Arrays]:
    """Each element's distance from the first of its member, and the length of each member's elements."""
    counts = np.array(numbering.divisions)[:, None]
    if not numbering.inner:
        return numbering.rank[:, None] * lengths, take(lengths, numbering.first) * counts
    rows = take(lengths[:, 0], by_member(numbering)) * (np.arange(counts.max()) < counts)
    return (jnp.cumsum(rows, 1) - rows)[numbering.member, numbering.rank, None], rows.sum(1, keepdims=True)


def sections(
    numbering: Numbering, inside: Interior, points: Float[Arrays, "*#members points"], left: bool = False
) -> Ordinates:
    """[members, points] at shares of each member's length, just right of any load there unless `left`.

    A point in a rigid zone moves with the zone, and has the forces at its face.
    """
    table = by_member(numbering, inside.axial.shape[1])
    origin, clear = _origins(numbering, inside.pieces.length.sum(1, keepdims=True))
    ends = zip(inside.zones, (numbering.first, numbering.last), strict=True)
    (zone_i, turn_i), (zone_j, turn_j) = ([x[row, :1] for x in zone] for zone, row in ends)
    starts, span = inside.pieces.start + origin, dense(clear + zone_i + zone_j)
    at = dense(span * jnp.asarray(points, float) - zone_i)
    passed = take(starts.ravel(), table)[:, None] <= (at + (-2e-9 if left else 2e-9) * span)[..., None]
    places = jnp.take_along_axis(table, jnp.maximum(passed.sum(-1) - 1, 0), 1)
    piece, start = jax.tree.map(lambda x: take(x.ravel(), places), (inside, starts))
    if zone_i is ZERO:
        return _with_derivatives(piece, at - start)[0]
    before, past = at < -2e-9 * span, at > clear + 2e-9 * span
    face = jnp.where(before, 0.0, jnp.where(past, clear, at))
    found, turn = _with_derivatives(piece, face - start)[0], jnp.where(before, dense(turn_i), dense(turn_j))
    rise = (at - face) * turn
    moved = found.ux - piece.sin * rise, found.uy + piece.cos * rise
    return Ordinates(
        *found[:3], *moved, jnp.where(before | past, turn, found.rotation), found.deflection + rise
    )


def _may_turn_twice(on: spans.Stretch) -> bool:
    """Whether two turning points may lie close together, so that each needs a search from its own side."""
    return on.bow is not None or any(x is not ZERO for x in (on.dqy, on.curvature, on.shearing))


def candidates(inside: Interior, names: Sequence[str]) -> Candidates:
    """As shares of each piece: its two ends, and wherever each of the named quantities may turn."""
    curved = [name for name in names if name != "axial" or inside.pieces.dqx is not ZERO]
    shape, edges = inside.pieces.length.shape, np.linspace(0, 1, _STARTS + 1)[:, None, None]
    ends = jnp.broadcast_to(edges[[0, -1]], (max(len(curved), 1), 2, *shape))
    if not curved:
        return Candidates(names, curved, ends)
    low, high, fixed = edges[:-1], edges[1:], lax.stop_gradient(inside)
    starts, steps = 0.5 * (low + high), _NEWTON_STEPS
    if _may_turn_twice(inside.on):
        starts, steps = np.concatenate([low, high]), _NEWTON_STEPS + 3
        low, high = np.concatenate([low, low]), np.concatenate([high, high])

    def newton(_step: Index, share: Array) -> Array:
        _, first, second = _with_derivatives(fixed, share * fixed.pieces.length)
        step = jnp.stack([(getattr(first, n) / getattr(second, n))[k] for k, n in enumerate(curved)])
        return jnp.clip(share - jnp.nan_to_num(step / fixed.pieces.length), low, high)

    # A turning point's own movement does not change the value there, so its place needs no derivative.
    shares = jnp.broadcast_to(starts, (len(curved), len(starts), *shape))
    return Candidates(names, curved, jnp.concatenate([ends, lax.fori_loop(0, steps, newton, shares)], 1))


def _in_members(table: np.ndarray, value: Array) -> Float[Array, "members places"]:
    """`value` is [candidates, elements, pieces], and `table` is `by_member`."""
    return jnp.moveaxis(value.reshape(len(value), -1)[:, table], 0, 1).reshape(len(table), -1)


def notable(
    numbering: Numbering, inside: Interior, peaks: Candidates | None
) -> tuple[Ordinates, Float[Array, "members places"]]:
    """On both sides of every load, and at every peak of the moment; and those places as shares of the member.

    An empty piece gives zeros. The moment is searched only if `peaks` lacks it.
    """
    length, table = inside.pieces.length, by_member(numbering, inside.axial.shape[1])
    peaks = peaks if peaks and "moment" in peaks.names else candidates(inside, ["moment"])
    at = peaks.shares[peaks.row("moment")] * length
    origin, clear = _origins(numbering, length.sum(1, keepdims=True))
    ends = zip(inside.zones, (numbering.first, numbering.last), strict=True)
    zone_i, zone_j = (zone[end, :1] for (zone, _), end in ends)
    shares = (_in_members(table, origin + inside.pieces.start + at) + zone_i) / (clear + zone_i + zone_j)
    real = jnp.broadcast_to(spans.is_real(inside.pieces), at.shape)
    found = (_in_members(table, jnp.where(real, x, 0.0)) for x in _with_derivatives(inside, at)[0])
    return Ordinates(*found), as_array(shares)


def extremes(numbering: Numbering, inside: Interior, peaks: Candidates) -> dict[str, Range]:
    """The range of each quantity of `peaks` in each member."""
    length, real = inside.pieces.length, spans.is_real(inside.pieces)
    values, slopes, _ = _with_derivatives(inside, peaks.shares * length)
    table = by_member(numbering, length.shape[1])

    def greatest(value: Array, slope: Array, share: Array) -> Float[Arrays, " members"]:
        top = peak(take(jnp.where(real, peak(value), -jnp.inf).ravel(), table), 1)
        if length.shape[1] == 1:
            return top
        # Cuts that coincide tie. Opening the empty pieces by a hair shows which of them the peak moves with.
        hair = _HAIR * length.sum(1, keepdims=True)
        rise = jnp.where(real, 0.0, slope[0] * hair)
        lift = jnp.cumsum(rise).reshape(rise.shape) - rise * (1 - share)
        top, value, lift = lax.stop_gradient(top), _in_members(table, value), _in_members(table, lift)
        reached = value <= top[:, None] + 10 * _HAIR * abs(value).max(1, keepdims=True)
        best = jnp.where(reached, value + lift, -jnp.inf).argmax(1, keepdims=True)
        moving = jnp.take_along_axis(value, best, 1)[:, 0]
        return top + (moving - lax.stop_gradient(moving))

    def both(name: str) -> Range:
        found = jnp.broadcast_arrays(getattr(values, name), getattr(slopes, name), peaks.shares)
        value, slope, share = (x[peaks.row(name)] for x in found)
        return -greatest(-value, -slope, share), greatest(value, slope, share)

    return {name: both(name) for name in peaks.names}
