"""Closed forms for a few prismatic spans: support forces and influence lines, without cutting the beam."""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp

from sweep.models.beams.mechanics.diagram import Effect, Supports, reciprocal
from sweep.models.beams.mechanics.layout import GRAIN, RIGHT, SAME_PLACE, Rank
from sweep.models.beams.mechanics.loads import Cut, Loads
from sweep.models.continuous.mechanics.geometry import Geometry
from sweep.models.continuous.mechanics.pieces import Piece
from sweep.models.continuous.mechanics.propagation import Bays, Factors, solve_bays
from sweep.models.continuous.mechanics.rows import each, stacked
from sweep.numerics.arrays import horner, same
from sweep.numerics.elements.bedded import CutState
from sweep.numerics.status import Status
from sweep.xla.hints import cases_last_in_memory, computed_once

_REST = CutState(0.0, 0.0, 0.0, 0.0)


def support_forces(beam: Geometry, loads: Loads) -> Supports:
    bays = _solve(beam, loads)
    near = SAME_PLACE * (beam.nodes[-1] - beam.nodes[0])
    couples = [sum(value * (abs(at - x) <= near) for at, value in loads.couples) for x in beam.nodes[1:-1]]
    left = list(bays.moments)
    right = [moment + couple for moment, couple in zip(left, couples, strict=True)]
    # Without an overhang, both sides of an end support are inside it.
    left[0] = jnp.where(beam.lengths[0] > near, bays.overhang_moments[0], left[0])
    right[-1] = jnp.where(beam.lengths[-1] > near, bays.overhang_moments[1] + couples[-1], left[-1])
    left[-1] -= jnp.where(beam.lengths[-1] > near, 0.0, couples[-1])
    return Supports(stacked(right), stacked(left), stacked(bays.reactions), Status.OK)


def influence(beam: Geometry, lines: Sequence[tuple[Effect, int]], x: Any, z: Any) -> list[Any]:
    return [jax.vmap(functools.partial(_ordinates, beam, effect, side, z))(x) for effect, side in lines]


def _ordinates(beam: Geometry, effect: Effect, side: int, z: Any, x: Any) -> Any:
    """On each bay the line is a cubic, and past the cut in its bay another is added."""
    grain = GRAIN * (beam.nodes[-1] - beam.nodes[0])
    supports = [1.0 * (abs(node - x) <= SAME_PLACE / GRAIN * grain) for node in beam.nodes[1:-1]]
    loads, cut = reciprocal(effect, x, side, supports if effect == Effect.REACTION else ())
    used = [bay for bay, length in enumerate(beam.lengths) if not _is_zero(length)]

    starts = _solve(beam, loads, cut).starts
    limit = flexibility = jnp.zeros(())
    for bay in used:
        inside = _holds(beam, bay, x, side)
        limit = jnp.where(inside, _threshold(beam, bay + 1, -side), limit)
        flexibility = jnp.where(inside, 1 / beam.EI[bay], flexibility)
    bays = [[beam.nodes[bay], *_cubic([s[bay] for s in starts], 1 / beam.EI[bay])] for bay in used]
    thresholds = [_threshold(beam, bay, -side) for bay in used]
    bays, thresholds, limit, flexibility = cases_last_in_memory(
        computed_once((bays, thresholds, limit, flexibility))
    )

    chosen = bays[0]
    for threshold, cubic in zip(thresholds[1:], bays[1:], strict=True):
        chosen = [jnp.where(z >= threshold, new, old) for new, old in zip(cubic, chosen, strict=True)]
    past = (z > x + side * (Rank.RIGHT_CUT + Rank.RIGHT_SECTION) * grain) & (z < limit)
    added = _cubic(cut.jump, flexibility)
    while len(added) > 1 and _is_zero(added[-1]):
        added.pop()
    return horner(chosen[1:], z - chosen[0]) + jnp.where(past, horner(added, z - x), 0.0)


def _cubic(start: Sequence[Any], flexibility: Any) -> list[Any]:
    w, phi, M, V = start
    return [w, phi, *(0.0 if _is_zero(v) else v * flexibility * c for v, c in ((M, -1 / 2), (V, -1 / 6)))]


def _threshold(beam: Geometry, node: int, side: int) -> Any:
    """From here on, a point just to that `side` of its position is past `node`.

    Nothing falls into an overhang that has no length.
    """
    if node in (0, len(beam.lengths)):
        return jnp.inf if node else -jnp.inf
    near = SAME_PLACE / 4 * (beam.nodes[-1] - beam.nodes[0])
    threshold = beam.nodes[node] - side * near
    for end, overhang, never in (
        (1, beam.lengths[0], -jnp.inf),
        (len(beam.lengths) - 1, beam.lengths[-1], jnp.inf),
    ):
        if node == end:
            threshold = never if _is_zero(overhang) else jnp.where(overhang > 4 * near, threshold, never)
    return threshold


def _holds(beam: Geometry, bay: int, x: Any, side: int) -> Any:
    return (x >= _threshold(beam, bay, side)) & (x < _threshold(beam, bay + 1, side))


def _solve(beam: Geometry, loads: Loads, cut: Cut | None = None) -> Bays:
    jumps = [Cut(at, RIGHT, CutState(0.0, 0.0, 0.0, -value)) for at, value in loads.forces]
    jumps += [Cut(at, RIGHT, CutState(0.0, 0.0, value, 0.0)) for at, value in loads.couples]
    spreads = [(*load, 0.0) for load in loads.distributed]
    spreads += [(start, end, 0.0, 0.0, curvature) for start, end, curvature in loads.curvatures]
    loaded = []
    for bay, length in enumerate(beam.lengths):
        shares = [_REST]
        if not _is_zero(length):
            shares += [_jump_share(beam, bay, jump) for jump in [*jumps, *([cut] if cut else [])]]
            shares += [_spread_share(beam, bay, *spread) for spread in spreads]
        loaded.append(computed_once([sum(parts) for parts in zip(*shares, strict=True)]))

    def factors(length: Any, EI: Any) -> Factors:
        F = length * (1 / (6 * EI))
        return Factors(2 * F, F, 2 * F)

    spans = Factors(*each(factors, beam.lengths[1:-1], beam.EI[1:-1]))
    ends = CutState(*map(list, zip(*loaded, strict=True)))
    return solve_bays(beam.lengths, spans, ends, beam.springs, *beam.movements(loads))


def _jump_share(beam: Geometry, bay: int, cut: Cut) -> CutState:
    """The state that a jump builds up at the end of `bay`."""
    inside = _holds(beam, bay, cut.at, cut.side)
    reached = Piece(cut.jump, 1 / beam.EI[bay]).state(beam.nodes[bay + 1] - cut.at)
    return CutState(*(jnp.where(inside, value, 0.0) for value in reached))


def _spread_share(
    beam: Geometry, bay: int, start: Any, end: Any, first: Any, last: Any, curvature: Any
) -> CutState:
    left, right = beam.nodes[bay : bay + 2]
    flexibility = 1 / beam.EI[bay]
    slope: Any = 0.0
    if not same(first, last):
        wide = end - start > SAME_PLACE * (beam.nodes[-1] - beam.nodes[0])
        slope = jnp.where(wide, (last - first) / jnp.where(wide, end - start, 1.0), 0.0)

    def loaded_from(x: Any) -> Piece:
        return Piece(
            _REST, flexibility, (first if _is_zero(slope) else first + slope * (x - start), slope, curvature)
        )

    opens, closes = ([i for i, node in enumerate(beam.nodes) if same(node, x)] for x in (start, end))
    if opens and closes:  # From node to node, whatever the case.
        return loaded_from(left).state(beam.lengths[bay]) if opens[0] <= bay < closes[-1] else _REST
    # At a node a load's end counts in the bay that follows, so that its derivative is counted once.
    low, high = (
        jnp.where(_holds(beam, bay, x, RIGHT), x, jnp.where(x < _threshold(beam, bay, RIGHT), left, right))
        for x in (start, end)
    )
    return Piece(loaded_from(low).state(high - low), flexibility).state(right - high)


def _is_zero(value: Any) -> bool:
    return same(value, 0.0)
