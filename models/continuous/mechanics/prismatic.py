"""Closed forms for a few prismatic spans: support forces and influence lines, without cutting the beam."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from sweep.models.beams.mechanics.diagram import Effect, Supports, unit_cut
from sweep.models.beams.mechanics.layout import GRAIN, RIGHT, SAME_PLACE, Rank
from sweep.models.beams.mechanics.loads import Cut, Loads, Numbers, Vector
from sweep.models.beams.mechanics.stations import entries
from sweep.models.continuous.mechanics.bays import Bays, Geometry, solve_bays
from sweep.models.continuous.mechanics.pieces import Piece
from sweep.models.continuous.mechanics.propagation import Factors
from sweep.numerics.arrays import horner, magnitude, same
from sweep.numerics.elements.bedded import CutState
from sweep.numerics.status import Status, first_failure
from sweep.numerics.types import Index, Scalar, Truth
from sweep.xla.hints import cases_last_in_memory, computed_once
from sweep.xla.unrolled import Unrolled, each, equals

_REST = CutState(0.0, 0.0, 0.0, 0.0)


class ClosedForms:
    """Of a beam whose rows are unrolled. A load's share is the state that it builds up at a bay's end."""

    def __init__(self, beam: Geometry) -> None:
        self.beam = beam
        self.nodes, self.lengths, self.EI = map(entries, beam[:3])
        self.extent = self.nodes[-1] - self.nodes[0]

    def support_forces(self, loads: Loads) -> Supports:
        bays, near = self._solve(loads), SAME_PLACE * self.extent
        couples = [sum(C * (magnitude(at - x) <= near) for at, C in loads.couples) for x in self.nodes[1:-1]]
        left = list(entries(bays.moments))
        right = [moment + couple for moment, couple in zip(left, couples, strict=True)]
        # Without an overhang, both sides of an end support are inside it.
        left[0] = jnp.where(self.lengths[0] > near, bays.overhang_moments[0], left[0])
        right[-1] = jnp.where(self.lengths[-1] > near, bays.overhang_moments[1] + couples[-1], left[-1])
        left[-1] -= jnp.where(self.lengths[-1] > near, 0.0, couples[-1])
        reactions = entries(bays.reactions)  # An overflow anywhere reaches them.
        status = first_failure((~jnp.isfinite(sum(reactions)), Status.INVALID_INPUT))
        return Supports(_stacked(right), _stacked(left), _stacked(reactions), status)

    def ordinates(self, effect: Effect, side: int, z: Vector, x: Scalar) -> Float[Array, " z"]:
        """An influence line. On each bay it is a cubic, and past the cut in its bay another is added."""
        grain = GRAIN * self.extent
        supports = [1.0 * (magnitude(node - x) <= SAME_PLACE / GRAIN * grain) for node in self.nodes[1:-1]]
        loads, cut = (
            Loads(settlements=supports if effect == Effect.REACTION else ()),
            unit_cut(effect, x, side),
        )
        used = [bay for bay, length in enumerate(self.lengths) if not equals(length, 0)]

        starts = [entries(row) for row in self._solve(loads, cut).starts]
        limit = flexibility = jnp.zeros(())
        for bay in used:
            inside = self._holds(bay, x, side)
            limit = jnp.where(inside, self._threshold(bay + 1, -side), limit)
            flexibility = jnp.where(inside, 1 / self.EI[bay], flexibility)
        bays = [[self.nodes[bay], *_cubic([s[bay] for s in starts], 1 / self.EI[bay])] for bay in used]
        shared = bays, [self._threshold(bay, -side) for bay in used], limit, flexibility
        bays, thresholds, limit, flexibility = cases_last_in_memory(computed_once(shared))

        chosen = bays[0]
        for threshold, cubic in zip(thresholds[1:], bays[1:], strict=True):
            chosen = [jnp.where(z >= threshold, new, old) for new, old in zip(cubic, chosen, strict=True)]
        past = (z > x + side * (Rank.RIGHT_CUT + Rank.RIGHT_SECTION) * grain) & (z < limit)
        added = _cubic(cut.jump, flexibility)
        while len(added) > 1 and equals(added[-1], 0):
            added.pop()
        return jnp.add(horner(chosen[1:], z - chosen[0]), jnp.where(past, horner(added, z - x), 0.0))

    def _threshold(self, node: int, side: Index) -> Scalar:
        """From here on, a point just to that `side` of its position is past `node`.

        Nothing falls into an overhang that has no length.
        """
        if node in (0, len(self.lengths)):
            return jnp.inf if node else -jnp.inf
        near = SAME_PLACE / 4 * self.extent
        threshold = self.nodes[node] - side * near
        ends = (1, self.lengths[0], -jnp.inf), (len(self.lengths) - 1, self.lengths[-1], jnp.inf)
        for end, overhang, never in ends:
            if node == end:
                threshold = never if equals(overhang, 0) else jnp.where(overhang > 4 * near, threshold, never)
        return threshold

    def _holds(self, bay: int, x: Scalar, side: Index) -> Truth:
        return (x >= self._threshold(bay, side)) & (x < self._threshold(bay + 1, side))

    def _solve(self, loads: Loads, cut: Cut | None = None) -> Bays:
        jumps = [Cut(at, RIGHT, CutState(0.0, 0.0, 0.0, -value)) for at, value in loads.forces]
        jumps += [Cut(at, RIGHT, CutState(0.0, 0.0, value, 0.0)) for at, value in loads.couples]
        spreads = [(*load, 0.0) for load in loads.distributed]
        spreads += [(start, end, 0.0, 0.0, curvature) for start, end, curvature in loads.curvatures]
        loaded = []
        for bay, length in enumerate(self.lengths):
            shares = [_REST]
            if not equals(length, 0):
                shares += [self._jump_share(bay, jump) for jump in [*jumps, *([cut] if cut else [])]]
                shares += [self._spread_share(bay, spread) for spread in spreads]
            loaded.append(computed_once([sum(parts) for parts in zip(*shares, strict=True)]))

        def factors(length: Scalar, EI: Scalar) -> tuple[Scalar, Scalar, Scalar]:
            F = length * (1 / (6 * EI))
            return 2 * F, F, 2 * F

        spans = Factors(*computed_once(each(factors, self.beam.lengths[1:-1], self.beam.EI[1:-1])))
        ends = [Unrolled(part) for part in zip(*loaded, strict=True)]
        return solve_bays(self.beam, spans, ends, *self.beam.movements(loads))

    def _jump_share(self, bay: int, cut: Cut) -> CutState:
        inside = self._holds(bay, cut.at, cut.side)
        reached = Piece(cut.jump, 1 / self.EI[bay]).state(self.nodes[bay + 1] - cut.at)
        return CutState(*(jnp.where(inside, value, 0.0) for value in reached))

    def _spread_share(self, bay: int, spread: Sequence[Scalar]) -> CutState:
        start, end, first, last, curvature = spread
        (left, right), flexibility = self.nodes[bay : bay + 2], 1 / self.EI[bay]
        slope: Scalar = 0.0
        if not same(first, last):
            wide = end - start > SAME_PLACE * self.extent
            slope = jnp.where(wide, (last - first) / jnp.where(wide, end - start, 1.0), 0.0)

        def loaded_from(x: Scalar) -> Piece:
            load = first if equals(slope, 0) else first + slope * (x - start)
            return Piece(_REST, flexibility, (load, slope, curvature))

        def clipped(x: Scalar) -> Scalar:
            """At a node a load's end counts in the bay that follows, so that its derivative counts once."""
            beside = jnp.where(x < self._threshold(bay, RIGHT), left, right)
            return jnp.where(self._holds(bay, x, RIGHT), x, beside)

        opens, closes = ([i for i, node in enumerate(self.nodes) if same(node, x)] for x in (start, end))
        if opens and closes:  # From node to node, whatever the case.
            return loaded_from(left).state(self.lengths[bay]) if opens[0] <= bay < closes[-1] else _REST
        low, high = clipped(start), clipped(end)
        return Piece(loaded_from(low).state(high - low), flexibility).state(right - high)


def _cubic(start: Sequence[Scalar], flexibility: Scalar) -> list[Scalar]:
    w, phi, M, V = start
    return [w, phi, *(0.0 if equals(v, 0) else v * flexibility * c for v, c in ((M, -1 / 2), (V, -1 / 6)))]


def _stacked(values: Numbers) -> Float[Array, " supports"]:
    """XLA vectorises these selects, where it would not a concatenation."""
    array = jnp.full(len(values), values[0], float)
    for index, value in enumerate(values[1:], 1):
        array = jnp.where(np.arange(len(values)) == index, value, array)
    return array
