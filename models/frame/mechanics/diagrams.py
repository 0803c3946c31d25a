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
from sweep.models.frame.mechanics.structure import Deformation, EndForces, Frame, Loads, PerPiece, Pieces
from sweep.numerics.peaks import peak
from sweep.numerics.types import Arrays, Index, Reals
from sweep.xla.unrolled import as_array, dense, take

_STARTS = 4  # A piece is under one wave long, so a quarter of it holds at most one turning point.
_NEWTON_STEPS = 6
_HAIR = 1e-9

Range: TypeAlias = tuple[Float[Arrays, " members"], Float[Arrays, " members"]]  # The least and the greatest.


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


def interior(
    frame: Frame, loads: Loads, found: Deformation, forces: EndForces, axial: Axial | None, weight: float
) -> Interior:
    """`axial` is None in first order. A `weight` of 0 leaves out the loads, for a mode."""
    numbering, size = frame.numbering, frame.numbering.elements
    L, c, s, EA, EI = (as_array(x)[:, None] for x in (frame.length, frame.cos, frame.sin, frame.EA, frame.EI))
    if (pieces := loads.pieces) is None:
        nothing = jnp.zeros((size, 1))
        pieces = Pieces(nothing, L, nothing, nothing, as_array(loads.qy, size)[:, None], nothing, nothing)
    displacement = numbering.among_freedoms(found.movement) + loads.settlement
    ux, uy, _, ux_j, uy_j, _ = take(as_array(displacement), numbering.ends)[..., None]
    _, Vi, Mi, _, _, Mj = (as_array(force, size) for force in forces)
    slope = as_array(found.turns.i + found.turns.chord)
    on = spans.Stretch(EI, None, None, pieces.qy)
    if axial is not None and numbering.method == "exact":
        P = axial.factor * (as_array(axial.mean)[:, None] + pieces.excess)
        on = on._replace(P=P, qx=axial.factor * pieces.qx if numbering.varying else None)
    elif axial is not None:
        # The approximate methods have first-order diagrams between their end moments.
        Vi = Vi + as_array(found.moments.chord, size) / L[:, 0]
    end, start = spans.march(spans.BeamState((c * uy - s * ux)[:, 0], slope, -Mi, Vi), on, pieces, weight)
    if numbering.method == "taylor":
        turn = (c * uy_j - s * ux_j - dense(end.w)[:, None]) / L
        start = start._replace(w=start.w + turn * pieces.start, slope=start.slope + turn)
    pieces = pieces._replace(qx=weight * pieces.qx)
    compression = as_array(found.compression)[:, None] + weight * pieces.excess
    shortening = (compression + 0.5 * pieces.qx * pieces.length) * pieces.length / EA
    along = c * ux + s * uy - (jnp.cumsum(shortening, 1) - shortening)
    whole = Interior(pieces, on._replace(qy=weight * on.qy), start, compression, along, EA, c, s, Mj[:, None])
    return jax.tree.map(lambda x: jnp.broadcast_to(x, pieces.length.shape), whole)


def _state(piece: Interior, s: Arrays) -> spans.BeamState:
    on, start, L = piece.on, piece.start, piece.pieces.length
    state = spans.advance(start, on, s)
    if on.P is None:
        return state
    # In strong tension a march would lose its digits, so the moment comes from both ends instead.
    taut = -(spans.REACH if on.qx is None else spans.TAUT_REACH) * on.EI > on.P * L * L
    P, L = jnp.where(taut, on.P, -on.EI), jnp.where(taut, L, 1.0)
    k, level = jnp.sqrt(-P / on.EI), on.qy * on.EI / P
    decay, within = jnp.exp(-k * L), jnp.where(taut, s, 0.0)
    near, far = start.M - level, piece.end_moment - level
    near, far = (near - decay * far) * jnp.exp(-k * within), (far - decay * near) * jnp.exp(-k * (L - within))
    M, shear = level + (near + far) / (1 - decay**2), k * (far - near) / (1 - decay**2)
    w = start.w + (start.M + s * (start.T + 0.5 * s * on.qy) - M) / P
    tight = spans.BeamState(w, (state.T - shear) / P, M, state.T)
    return jax.tree.map(lambda a, b: jnp.where(taut, a, b), tight, state)


def _with_derivatives(piece: Interior, s: Arrays) -> tuple[Ordinates, Ordinates, Ordinates]:
    """The section a distance `s` into a piece, and its first and second derivatives along it."""
    w, slope, M, T = _state(piece, s)
    on, qx, c, sin = piece.on, piece.pieces.qx, piece.cos, piece.sin
    growth = 0.0 if on.qx is None else on.qx
    P = 0.0 if on.P is None else on.P + growth * s
    V, curvature, axial = T - P * slope, M / on.EI, piece.axial + qx * s
    dV = on.qy - P * curvature - growth * slope
    u = piece.along - s * (piece.axial + 0.5 * qx * s) / piece.EA

    def section(axial: Reals, shear: Reals, moment: Reals, u: Reals, w: Reals, rotation: Reals) -> Ordinates:
        return Ordinates(axial, shear, moment, c * u - sin * w, sin * u + c * w, rotation, w)

    return (
        section(axial, V, M, u, w, slope),
        section(qx, dV, V, -axial / piece.EA, slope, curvature),
        section(0 * qx, -P * V / on.EI - 2 * growth * curvature, dV, -qx / piece.EA, curvature, V / on.EI),
    )


def by_member(numbering: Numbering, pieces: int = 1) -> Int[np.ndarray, "members places"]:
    """Each member's pieces in order, as flat places; a short row repeats its last."""
    counts = np.array(numbering.divisions)[:, None] * pieces
    return numbering.first[:, None] * pieces + np.minimum(np.arange(counts.max()), counts - 1)


def sections(
    numbering: Numbering, inside: Interior, points: Float[Arrays, " points"], left: bool = False
) -> Ordinates:
    """[members, points] at shares of each member's length, just right of any load there unless `left`."""
    table = by_member(numbering, inside.axial.shape[1])
    lengths = inside.pieces.length.sum(1, keepdims=True)
    starts = inside.pieces.start + numbering.rank[:, None] * lengths
    span = take(lengths, numbering.first) * np.array(numbering.divisions)[:, None]
    at = span * jnp.asarray(points, float)
    passed = take(starts.ravel(), table)[:, None] <= (at + (-2e-9 if left else 2e-9) * span)[..., None]
    places = jnp.take_along_axis(table, jnp.maximum(passed.sum(-1) - 1, 0), 1)
    piece, start = jax.tree.map(lambda x: take(x.ravel(), places), (inside, starts))
    return _with_derivatives(piece, at - start)[0]


def extremes(numbering: Numbering, inside: Interior, names: Sequence[str]) -> dict[str, Range]:
    """The range of each named quantity in each member."""
    length, real = inside.pieces.length, spans.is_real(inside.pieces)
    curved = [name for name in names if name != "axial"]
    edges = np.linspace(0, 1, _STARTS + 1)[:, None, None]
    candidates = jnp.broadcast_to(edges[[0, -1]], (max(len(curved), 1), 2, *length.shape))
    if curved:
        fixed = lax.stop_gradient(inside)

        def newton(_step: Index, share: Array) -> Array:
            _, first, second = _with_derivatives(fixed, share * fixed.pieces.length)
            step = jnp.stack([(getattr(first, n) / getattr(second, n))[k] for k, n in enumerate(curved)])
            return jnp.clip(share - jnp.nan_to_num(step / fixed.pieces.length), edges[:-1], edges[1:])

        # A turning point's own movement does not change the value there, so its place needs no derivative.
        middles = jnp.broadcast_to(0.5 * (edges[1:] + edges[:-1]), (len(curved), _STARTS, *length.shape))
        candidates = jnp.concatenate([candidates, lax.fori_loop(0, _NEWTON_STEPS, newton, middles)], 1)
    values, slopes, _ = _with_derivatives(inside, candidates * length)
    table = by_member(numbering, length.shape[1])

    def in_members(value: Array) -> Float[Array, "members candidates"]:
        return jnp.moveaxis(value.reshape(len(value), -1)[:, table], 0, 1).reshape(len(table), -1)

    def greatest(value: Array, slope: Array, share: Array) -> Float[Arrays, " members"]:
        top = peak(take(jnp.where(real, peak(value), -jnp.inf).ravel(), table), 1)
        if length.shape[1] == 1:
            return top
        # Cuts that coincide tie. Opening the empty pieces by a hair shows which of them the peak moves with.
        hair = _HAIR * length.sum(1, keepdims=True)
        rise = jnp.where(real, 0.0, slope[0] * hair)
        lift = jnp.cumsum(rise).reshape(rise.shape) - rise * (1 - share)
        top, value, lift = lax.stop_gradient(top), in_members(value), in_members(lift)
        reached = value <= top[:, None] + 10 * _HAIR * abs(value).max(1, keepdims=True)
        best = jnp.where(reached, value + lift, -jnp.inf).argmax(1, keepdims=True)
        moving = jnp.take_along_axis(value, best, 1)[:, 0]
        return top + (moving - lax.stop_gradient(moving))

    def both(name: str) -> Range:
        found = jnp.broadcast_arrays(getattr(values, name), getattr(slopes, name), candidates)
        value, slope, share = (x[curved.index(name) if name in curved else 0] for x in found)
        return -greatest(-value, -slope, share), greatest(value, slope, share)

    return {name: both(name) for name in names}
