"""Choices that have no order, in too many combinations to try: exchange one or two of them at a time.

From each start, a design gives way to any better one that differs from it in one or two variables, by any of
their choices, until it has met them all. So nothing is assumed of what lies between two choices.
"""

import itertools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from sweep.numerics.arrays import select
from sweep.optimise.local import HISTORY_ROWS, IDLE, Found, History, Job, beats, best_of
from sweep.optimise.space import ByFunction, Flag, Space, nearest
from sweep.xla.lanes import Mapped, lane, total

_MOST_PASSES = 64  # Over all exchanges, from one start.


class _Progress(NamedTuple):
    rounds: Int[Array, ""]
    start: Int[Array, ""]
    centre: Found
    tried: Int[Array, ""]  # Exchanges of the centre; negative until the start itself is evaluated.
    best: Found
    history: History
    rows: Int[Array, ""]


class _Exchanges:
    """Numbers every change of one or two discrete variables, in a shuffled order."""

    def __init__(self, space: Space) -> None:
        self.marks, others = space.marks, [max(len(marks) - 1, 0) for marks in space.marks]
        free = [i for i, count in enumerate(others) if count]
        self.pairs = np.array(list(itertools.combinations_with_replacement(free, 2)))
        self.inner = np.array([1 if i == j else others[j] for i, j in self.pairs])
        self.firsts = np.cumsum([0, *(np.array(others)[self.pairs[:, 0]] * self.inner)])
        self.count = int(self.firsts[-1])
        strides = itertools.count(round(0.618 * self.count))
        self.stride = next(stride for stride in strides if math.gcd(stride, self.count) == 1)

    def applied(
        self, points: Float[Array, "lanes n"], numbers: Int[Array, " lanes"], moving: Flag
    ) -> Float[Array, "lanes n"]:
        numbers = numbers % self.count * self.stride % self.count
        pair = jnp.sum(numbers[:, None] >= self.firsts[1:], axis=-1)
        outer, inner = divmod(numbers - jnp.asarray(self.firsts)[pair], jnp.asarray(self.inner)[pair])
        first, second = jnp.asarray(self.pairs)[pair].T
        columns = list(points.T)
        for i, marks in ((i, marks) for i, marks in enumerate(self.marks) if len(marks)):
            steps = moving * jnp.where(first == i, outer + 1, jnp.where(second == i, inner + 1, 0))
            columns[i] = jnp.asarray(marks)[(nearest(marks, columns[i]) + steps) % len(marks)]
        return jnp.stack(columns, -1)


def exchange(space: Space, solve: Mapped, starts: Float[Array, "starts n"]) -> tuple[Found, History]:
    """The best design, and a row of history for each improvement."""
    exchanges, width, discrete = _Exchanges(space), space.lanes, space.discrete
    lanes, most_rounds = np.arange(width), len(starts) * _MOST_PASSES * math.ceil(exchanges.count / width + 1)
    # A catalogue tends to end with its strongest, where a structure is sure to stand.
    starts = jnp.where(discrete & (np.arange(len(starts)) == 1)[:, None], 1.0, starts)

    def going(at: _Progress) -> Flag:
        return (at.start < len(starts)) & (at.rounds < most_rounds)

    def next_round(at: _Progress) -> _Progress:
        fresh = at.tried < 0
        origins = jnp.where(discrete, starts[at.start], starts[lanes % len(starts)])
        points = exchanges.applied(
            jnp.where(fresh, origins, at.centre.point), at.rounds * width + lanes, ~fresh
        )
        low, high = jnp.where(discrete, points, 0.0), jnp.where(discrete, points, 1.0)
        found, _ = solve(Job(low, high, points, jnp.where(going(at), lanes, IDLE)))

        # Far from feasible, one exchange may mend one constraint of many: their sum shows that.
        known = at.centre.reading.valid & ~fresh
        excess = _excess(found, jnp.where(known, at.centre.reading.sizes, found.reading.sizes))
        leader = jnp.where((found.violation == 0).any(), best_of(found), jnp.argmin(excess))
        candidate = lane(found, leader)
        nearer = excess[leader] < (1 - 1e-4) * _excess(at.centre, at.centre.reading.sizes)
        moves = fresh | jnp.where(at.centre.violation == 0, beats(candidate, at.centre), nearer)
        centre, tried = select(moves, candidate, at.centre), jnp.where(moves, 0, at.tried + width)
        ended = tried >= exchanges.count

        # Only the end of a descent has met all its exchanges.
        better = ended & beats(centre, at.best)
        leads = centre.reading.valid & (better | (moves & (at.start == 0)))
        row = jnp.minimum(at.rows, HISTORY_ROWS - 1)
        history = jnp.where(
            leads & (np.arange(HISTORY_ROWS)[:, None] == row), centre.row(at.rounds), at.history
        )
        best = select(better, centre, at.best)
        return _Progress(
            at.rounds + 1,
            at.start + ended,
            centre,
            jnp.where(ended, -1, tried),
            best,
            history,
            at.rows + leads,
        )

    zero = jnp.zeros((), int)
    nothing = jax.tree.map(jnp.zeros_like, solve.shapes[0])._replace(settled=jnp.bool_(True))
    history = jnp.full((HISTORY_ROWS, len(discrete) + 4), jnp.nan)
    end = lax.while_loop(going, next_round, _Progress(zero, zero, nothing, zero - 1, nothing, history, zero))
    return end.best._replace(settled=end.best.settled & (end.start == len(starts))), end.history


def _excess(found: Found, sizes: ByFunction) -> Float[Array, "..."]:
    reading = found.reading
    shares = jnp.where(reading.unmet, reading.values / jnp.maximum(sizes, 1e-100), 0.0)
    return jnp.where(reading.valid, total(shares), jnp.inf)
