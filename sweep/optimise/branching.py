"""Discrete variables with too many combinations to try: relax, round, search the neighbours, and branch.

Each round solves a few jobs side by side. The first relaxes every variable, and the second rounds that
optimum. From then on a round tries the neighbours of the best design, until none is better; and otherwise it
splits the open boxes of least relaxed objective (branch and bound), until none can hold a better design.
"""

import itertools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from sweep.numerics.arrays import select
from sweep.numerics.types import Indices
from sweep.optimise.local import BETTER, HISTORY_ROWS, IDLE, Found, History, Job, beats, best_of, scattered
from sweep.optimise.space import ON_THE_MARK, Flag, Point, Space, nearest
from sweep.xla.lanes import Mapped, lane

Points = Float[Array, "... n"]
MOST_BRANCH_ROUNDS = 128
_MOST_PASSES = 64  # Over all the neighbours.
_MOST_OPEN = 1024


class _Boxes(NamedTuple):
    """In rising order of `bound`, which is infinite in an empty place."""

    low: Float[Array, "box n"]
    high: Float[Array, "box n"]
    start: Float[Array, "box n"]
    bound: Float[Array, " box"]


class _Progress(NamedTuple):
    rounds: Int[Array, ""]
    branch_rounds: Int[Array, ""]
    boxes: _Boxes
    forgotten: Float[Array, ""]  # The least bound of the boxes that there was no room for.
    relaxed: Point
    best: Found
    tried: Int[Array, ""]  # Neighbours of the best design.
    history: Float[Array, "row column"]
    rows: Int[Array, ""]


class _Lattice:
    """Moves among the choices. A continuous variable is passed through."""

    def __init__(self, space: Space) -> None:
        self.marks, self.discrete = space.marks, space.discrete
        unit = np.eye(len(self.marks), dtype=int)[self.discrete]
        pairs = [a + sign * b for a, b in itertools.combinations(unit, 2) for sign in (-1, 1)]
        self.moves = np.array([sign * move for move in [*unit, *pairs] for sign in (-1, 1)])

    def shifted(self, point: Points, steps: Indices) -> Points:
        """The choices that lie `steps` beyond those nearest to `point`."""
        point, steps = jnp.broadcast_arrays(point, steps)
        columns = [
            jnp.take(marks, jnp.maximum(nearest(marks, point[..., i]) + steps[..., i], 0), mode="clip")
            if len(marks)
            else point[..., i]
            for i, marks in enumerate(self.marks)
        ]
        return jnp.stack(columns, -1)

    def around(self, point: Points) -> tuple[Points, Points, Points]:
        """The choices below and above, and the share of the way between them; on a choice, itself and 0."""
        off = point - self.shifted(point, 0)
        below = self.shifted(point, -1 * (off < -ON_THE_MARK))
        above = self.shifted(point, 1 * (off > ON_THE_MARK))
        return below, above, jnp.where(above > below, (point - below) / (above - below), 0.0)

    def fixing(self, points: Points, numbers: Int[np.ndarray, " lanes"]) -> Job:
        low, high = jnp.where(self.discrete, points, 0.0), jnp.where(self.discrete, points, 1.0)
        return Job(low, high, points, numbers)


def branch_and_bound(space: Space, solve: Mapped, starts: Float[Array, "starts n"]) -> tuple[Found, History]:
    """The best design, and a row of history for each improvement, with the bound in a last column."""
    lattice, width, n = _Lattice(space), space.lanes, len(space.marks)
    lanes, moves, rows = np.arange(width), len(lattice.moves), HISTORY_ROWS
    most_rounds = 2 + MOST_BRANCH_ROUNDS + _MOST_PASSES * math.ceil(moves / width)
    starts = jnp.concatenate([starts, scattered(lanes[len(starts) :], n)])

    def promising(at: _Progress) -> Bool[Array, " lanes"]:
        bar = jnp.where(at.best.violation == 0, at.best.objective - BETTER * abs(at.best.objective), jnp.inf)
        return at.boxes.bound[:width] < bar

    def going(at: _Progress) -> Flag:
        can_branch = promising(at)[0] & (at.branch_rounds < MOST_BRANCH_ROUNDS)
        return (at.rounds < most_rounds) & ((at.rounds < 2) | (at.tried < moves) | can_branch)

    def jobs(at: _Progress, branching: Flag) -> Job:
        whole = Job(jnp.zeros((width, n)), jnp.ones((width, n)), starts, jnp.asarray(lanes))
        below, above, share = lattice.around(at.relaxed)
        rounded = lattice.fixing(jnp.where(share > lanes[:, None] / (width - 1), above, below), lanes)
        steps = jnp.asarray(lattice.moves)[(at.tried + lanes) % moves]
        neighbours = lattice.fixing(lattice.shifted(at.best.point, steps), lanes)
        low, high, start, _ = lane(at.boxes, slice(width))
        branches = Job(low, high, start, jnp.where(promising(at), lanes, IDLE))
        later = select(at.rounds == 1, rounded, select(branching, branches, neighbours))
        job = select(at.rounds == 0, whole, later)
        return job._replace(number=jnp.where(going(at), job.number, IDLE))

    def next_round(at: _Progress) -> _Progress:
        first, branching = at.rounds == 0, (at.rounds > 1) & (at.tried >= moves)
        job = jobs(at, branching)
        found, _ = solve(job)
        below, above, share = lattice.around(found.point)
        is_design = jnp.all(share == 0, axis=-1)
        leader = best_of(found)

        # A search that did not settle proves nothing of its box, which keeps the bound that it had.
        inherited = jnp.where(first, -jnp.inf, at.boxes.bound[:width])
        bound = jnp.where(found.settled, jnp.where(found.violation == 0, found.objective, jnp.inf), inherited)
        bound = jnp.where(jnp.where(first, lanes == leader, branching) & ~is_design, bound, jnp.inf)
        cut = jnp.argmax(jnp.minimum(share, 1 - share), axis=-1)[:, None] == np.arange(n)
        down, up = jnp.where(cut, below, found.point), jnp.where(cut, above, found.point)
        halves = (
            _Boxes(job.low, jnp.where(cut, below, job.high), down, bound),
            _Boxes(jnp.where(cut, above, job.low), job.high, up, bound),
        )
        taken = branching & (np.arange(_MOST_OPEN) < width)
        left = at.boxes._replace(bound=jnp.where(taken, jnp.inf, at.boxes.bound))
        boxes = jax.tree.map(lambda *parts: jnp.concatenate(parts), left, *halves)
        order = jnp.argsort(boxes.bound)
        forgotten = jnp.minimum(at.forgotten, boxes.bound[order[_MOST_OPEN]])
        boxes = lane(boxes, order[:_MOST_OPEN])

        designs = found._replace(reading=found.reading._replace(valid=found.reading.valid & is_design))
        candidate = lane(designs, best_of(designs))
        better = beats(candidate, at.best)
        best = select(better, candidate, at.best)
        tried = jnp.where(better, 0, at.tried + jnp.where(at.rounds > 1, width, 0))
        # A last row follows the bound, beside the design that was found before.
        written = jnp.minimum(at.rows + better, rows - 1)
        least = jnp.minimum(boxes.bound[0], forgotten)
        least = jnp.where(best.violation == 0, jnp.minimum(least, best.objective), least)
        row = jnp.append(best.row(at.rounds), least)
        return _Progress(
            at.rounds + 1,
            at.branch_rounds + branching,
            boxes,
            forgotten,
            jnp.where(first, found.point[leader], at.relaxed),
            best,
            jnp.where(best.reading.valid, tried, moves),
            jnp.where(best.reading.valid & (np.arange(rows)[:, None] == written - better), row, at.history),
            written,
        )

    zero, points = jnp.zeros((), int), jnp.zeros((_MOST_OPEN, n))
    nothing = jax.tree.map(jnp.zeros_like, solve.shapes[0])._replace(settled=jnp.bool_(True))
    empty = _Boxes(points, points, points, jnp.full(_MOST_OPEN, jnp.inf))
    history = jnp.full((rows, n + 5), jnp.nan)
    start = _Progress(zero, zero, empty, jnp.asarray(jnp.inf), points[0], nothing, zero, history, zero)
    end = lax.while_loop(going, next_round, start)
    # Without a design, boxes still open mean that the search ran out, not that there is none.
    finished = (end.tried >= moves) & ((end.best.violation == 0) | (end.boxes.bound[0] == jnp.inf))
    return end.best._replace(settled=end.best.settled & finished), end.history
