"""One search from one start: the loop around the model."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from sweep.numerics.arrays import select
from sweep.numerics.types import Arrays, Index, Indices, Reals, Scalar
from sweep.optimise.space import ByFunction, Flag, Point
from sweep.optimise.sqp import Reading, SearchState, Verdict, restarted, sqp, unit_of
from sweep.xla.hints import cases_last_in_memory
from sweep.xla.lanes import greatest, joined, least_at, materialised, total, while_any
from sweep.xla.tracing import Traced

Measure = Callable[[Point], tuple[Reading, Float[Array, "function n"]]]  # With its Jacobian.
History = Float[Array, "row column"]
IDLE = -1
BETTER = 1e-7  # A smaller share of the objective is within the error of a search.
HISTORY_ROWS, _FULL_ROWS = 32, 20
_MOST_TRIES = 24  # Points tried in search of one where the model answers.


class Job(NamedTuple):
    """A box inside the unit cube, and a point in it. A variable whose ends meet is fixed."""

    low: Point
    high: Point
    start: Point
    number: Int[Arrays, ""]  # Of the start, or IDLE for a lane with nothing to do.


class Found(NamedTuple):
    point: Point
    reading: Reading
    settled: Flag  # The search ended in an optimum, or in finding that there is no design.
    multipliers: ByFunction
    unit: Scalar  # A typical change of the objective.

    @property
    def objective(self) -> Float[Array, "..."]:
        return self.reading.values[..., 0]

    @property
    def violation(self) -> Float[Array, "..."]:
        """Relative; zero if the design is feasible, and infinite if the model never answered."""
        reading = self.reading
        shares = jnp.where(reading.unmet, reading.values / jnp.maximum(reading.sizes, 1e-300), 0.0)
        return jnp.where(reading.valid, greatest(shares), jnp.inf)

    def row(self, iteration: Index) -> Float[Array, " column"]:
        """Of the history: the objective, the violation, the tightest function, `iteration`, and the point."""
        values, sizes = self.reading[:2]
        margins = jnp.where(np.arange(len(values)) > 0, -values / jnp.maximum(sizes, 1e-300), jnp.inf)
        head = jnp.stack([self.objective, *materialised((self.violation, least_at(margins)[1])), iteration])
        return jnp.concatenate([head, self.point])


class Standing(NamedTuple):
    """What it takes to compare designs whose constraints differ."""

    objective: Float[Array, "..."]
    violation: Float[Array, "..."]
    settled: Bool[Array, "..."]
    unit: Reals


_Carried = tuple[Point, SearchState, Found, History]  # From turn to turn; the point is the next trial.


def history_rows(turns: int) -> np.ndarray:
    """The row of the history for each turn. Late turns share a row, which shows the last of them."""
    growth, most = np.log(np.arange(1, turns + 1) / _FULL_ROWS), np.log(max(turns / _FULL_ROWS, 2))
    late = _FULL_ROWS + (HISTORY_ROWS - _FULL_ROWS) * growth / most
    return np.minimum(np.arange(turns), np.clip(late, _FULL_ROWS, HISTORY_ROWS - 1)).astype(int)


def best_of(found: Found | Standing) -> Int[Array, ""]:
    """Which of several is best: the feasible with the least objective, or else the nearest to feasible.

    One that did not settle wins only by a clear lead, which shows that the others are not the optimum.
    """
    doubt = jnp.where(found.settled, 0.0, 1e-4)
    cost = found.objective + doubt * (abs(found.objective) + 1e-5 * found.unit)
    violation = found.violation
    feasible = violation == 0
    ranks = jnp.where(feasible.any(), jnp.where(feasible, cost, jnp.inf), violation * (1 + 100 * doubt))
    return jnp.argmin(ranks)


def beats(new: Found, old: Found) -> Flag:
    """Whether `new` is better, and by more than two searches of one box could differ."""
    gap, scale = abs(old.objective - new.objective), abs(old.objective) + 1e-5 * old.unit
    nearer = new.violation < (1 - 1e-4) * old.violation
    differs = jnp.where(old.violation == 0, gap > BETTER * scale, nearer) | (new.settled & ~old.settled)
    return (best_of(joined(old, new)) == 1) & differs


def scattered(number: Indices, n: int) -> Float[Array, "... n"]:
    """Point `number` of a sequence that fills the unit cube evenly from its middle (Richtmyer's)."""
    primes = [p for p in range(2, 10 * n + 2) if all(p % q for q in range(2, p))][:n]
    point = 0.5 + jnp.asarray(number)[..., None] * np.sqrt(primes)
    return point - jnp.floor(point)


def evaluated(measure: Measure, job: Job) -> tuple[Found, Float[Array, "1 column"]]:
    """What `descend` gives for a job in which nothing can move."""
    reading, _ = measure(job.start)
    reading = reading._replace(valid=reading.valid & (job.number != IDLE))
    found = Found(job.start, reading, jnp.bool_(True), jnp.nan * reading.values, jnp.zeros(()))
    return found, jnp.where(reading.valid, found.row(0), jnp.nan)[None]


def descend(measure: Measure, job: Job, turns: int, logarithmic: bool) -> tuple[Found, History]:
    """The end of the search, and its history, whose rows are NaN where no trial was accepted."""
    # The model is traced once, both to learn the number of functions and for the loop.
    traced = Traced(measure, job.start)
    functions, n = traced.shapes[1].shape
    optimiser, rows = sqp(functions, logarithmic), history_rows(turns)
    low, high = cases_last_in_memory((job.low, job.high))
    movable = high > low

    def so_far(state: SearchState) -> Found:
        unit = unit_of(state, logarithmic)
        settled = (state.verdict == Verdict.CONVERGED) | (state.verdict == Verdict.INFEASIBLE)
        multipliers = total(state.step.multipliers) * state.weights * unit
        return Found(state.centre, state.reading, settled, multipliers, unit)

    def turn(number: Index, carried: _Carried) -> _Carried:
        trial, state, found, history = carried
        going = state.verdict == Verdict.SEARCHING
        reading, jacobian = traced.as_tree(traced(trial))
        jacobian = materialised(jnp.where(movable, jacobian, 0.0))
        finite = total(total(abs(jacobian))) < jnp.inf
        reading = materialised(reading._replace(valid=reading.valid & finite))
        updates, new = optimiser.update(jacobian, state, trial, reading=reading, low=low, high=high)

        # Until the model answers, try two corners, where a structure is often safest, and then anywhere.
        lost = ~new.reading.valid
        corner = jnp.bitwise_and(job.number + number + 1, 1)
        elsewhere = jnp.where(number < 2, corner, scattered(job.number + 101 * number, n))
        moved = jnp.where(lost, low + elsewhere * (high - low), optax.apply_updates(trial, updates))
        given_up = lost & ((number >= _MOST_TRIES) | ~greatest(movable))
        verdict = jnp.where(going, jnp.where(given_up, Verdict.INFEASIBLE, new.verdict), state.verdict)
        new = new._replace(verdict=materialised(verdict))
        latest, place = so_far(new), jnp.asarray(rows)[number]
        row = cases_last_in_memory(jnp.where(going & new.accepted, latest.row(number), history[place]))
        # The last feasible design is held on to, and from a dead end the search goes back to it.
        strayed = materialised(going & found.reading.feasible & ~new.reading.feasible)
        found = cases_last_in_memory(select(going & ~strayed, latest, found))
        again = strayed & (new.verdict == Verdict.INFEASIBLE)
        # A finished lane rests on a point that it knows, where the model's own loops end soon.
        inside = optax.projections.projection_box(moved, low, high)
        trial = jnp.where(new.verdict == Verdict.SEARCHING, inside, found.point)
        state, history = restarted(new, again), lax.dynamic_update_index_in_dim(history, row, place, 0)
        return cases_last_in_memory((trial, state, found, history))

    state: Any = optimiser.init(job.start)
    state = state._replace(verdict=jnp.where(job.number == IDLE, Verdict.INFEASIBLE, state.verdict))
    start = cases_last_in_memory((job.start, state, so_far(state), jnp.full((rows[-1] + 1, n + 4), jnp.nan)))
    return while_any(lambda carried: carried[1].verdict == Verdict.SEARCHING, turn, start, turns)[2:]
