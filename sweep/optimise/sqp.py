"""Sequential quadratic programming in a trust region, as an optax transformation.

The parameters are a trial point in the unit cube. An update judges that trial against the centre, learns
from it whether it is accepted or not, and leads to the next one. So a turn costs one evaluation of the model,
and there is no line search for the other lanes to wait on.
"""

import enum
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Bool, Float, Int

from sweep.numerics.arrays import select
from sweep.numerics.types import Reals, Scalar
from sweep.optimise import bundle as planes
from sweep.optimise import quadratic
from sweep.optimise.space import ByFunction, Flag, Point
from sweep.xla.hints import cases_last_in_memory
from sweep.xla.lanes import greatest, materialised, total

# At an optimum, the shares of the objective that could still be gained by following its slope across the
# whole box, and by using up the margins of the active constraints. A kink's slope is known less closely.
_SMOOTH_GAPS = 1e-6, 1e-8
_KINK_GAPS = 1e-4, 1e-7
_STALLED_GAP = 1e-5  # For both, once the model's own rounding stops all progress.
_FIRST_RADIUS, _LEAST_RADIUS, _MOST_RADIUS = 0.25, 1e-11, 0.5


class Verdict(enum.IntEnum):
    SEARCHING = 0
    CONVERGED = 1
    INFEASIBLE = 2
    STALLED = 3


class Reading(NamedTuple):
    """The model at one point. Entry 0 is the objective; each other is an excess over a limit."""

    values: ByFunction
    sizes: ByFunction
    allowed: ByFunction  # The excess that still counts as none.
    aims: ByFunction  # How far inside its limit a step aims.
    valid: Flag

    @property
    def unmet(self) -> Bool[Array, "... function"]:
        return (self.values > self.allowed) & (np.arange(self.values.shape[-1]) > 0)

    @property
    def feasible(self) -> Bool[Array, "..."]:
        return self.valid & ~greatest(self.unmet)


class SearchState(NamedTuple):
    centre: Point
    reading: Reading  # At the centre; not valid until the model has answered once.
    bundle: planes.Bundle
    curvature: Float[Array, "n n"]
    weights: ByFunction  # They bring the functions to one scale.
    knee: Scalar  # Below this size, a logarithmic objective turns linear.
    radius: Scalar
    penalty: Scalar  # The price of violation in the merit that judges a trial.
    stride: Point  # The last move that was accepted.
    step: quadratic.Step
    accepted: Flag
    verdict: Int[Array, ""]


def sqp(functions: int, logarithmic: bool) -> optax.GradientTransformationExtraArgs:
    """`update(jacobian, state, trial, reading=..., low=..., high=...)`, where low and high bound the point.

    With `logarithmic`, the search follows the objective's logarithm until that has fallen a thousandfold.
    """
    is_objective = np.arange(functions) == 0

    def init(params: Point) -> SearchState:
        n, zero, zeros = len(params), jnp.zeros(()), jnp.zeros(functions)
        bundle = planes.empty(functions, n)
        return SearchState(
            centre=params,
            reading=Reading(zeros, zeros, zeros, zeros, jnp.bool_(False)),
            bundle=bundle,
            curvature=jnp.eye(n),
            weights=zeros + 1,
            knee=zero + 1,
            radius=zero + _FIRST_RADIUS,
            penalty=zero,
            stride=jnp.zeros(n),
            step=quadratic.Step(jnp.zeros(n), zero, zero, jnp.zeros(bundle.levels.shape)),
            accepted=jnp.bool_(False),
            verdict=jnp.asarray(Verdict.SEARCHING, int),
        )

    def update(
        updates: Any,
        state: Any,
        params: Any = None,
        *,
        reading: Reading,
        low: Point,
        high: Point,
        **_: object,
    ) -> tuple[Point, SearchState]:
        values, gradients, started = reading.values, updates, state.reading.valid
        if logarithmic:
            size = _or_one(abs(values[0]) + 0.1 * total(abs(gradients[0])))
            state = state._replace(knee=jnp.where(started, state.knee, 1e-3 * size))
            gradients = gradients / jnp.where(is_objective, jnp.hypot(values[0], state.knee), 1.0)[:, None]
            values = jnp.where(is_objective, jnp.arcsinh(values[0] / state.knee), values)
        trial = materialised(planes.Trial(state.step.move, values, gradients))
        learnt = _learn(state, params, reading, trial)
        retreat = jnp.where(started, 0.3 * greatest(abs(state.step.move)), state.radius)
        state = select(reading.valid, learnt, state._replace(radius=retreat, accepted=False))
        state = cases_last_in_memory(state)
        state = _propose(state, low, high, unit_of(state, logarithmic))
        return state.centre + state.step.move - params, state

    return optax.GradientTransformationExtraArgs(init, update)


def restarted(state: SearchState, again: Flag) -> SearchState:
    """If `again`, a state that takes its next trial for a start, and leaves it by short steps."""
    return state._replace(
        reading=state.reading._replace(valid=state.reading.valid & ~again),
        bundle=planes.emptied(state.bundle, again),
        radius=jnp.where(again, _FIRST_RADIUS / 16, state.radius),
        verdict=jnp.where(again, Verdict.SEARCHING, state.verdict),
    )


def unit_of(state: SearchState, logarithmic: bool) -> Scalar:
    """The change of the objective itself that a step sees as 1."""
    return (jnp.hypot(state.reading.values[0], state.knee) if logarithmic else 1.0) / state.weights[0]


def _or_one(size: Reals) -> Reals:
    return jnp.where(size > 1e-100, size, 1.0)


def _levels(reading: Reading, weights: ByFunction) -> ByFunction:
    """Each constraint's excess as a step sees it. One that is met is never asked to move further inside."""
    aimed = reading.values + reading.aims
    levels = weights * jnp.where(reading.unmet, aimed, jnp.minimum(aimed, 0.0))
    return jnp.where(np.arange(len(weights)) == 0, 0.0, levels)


def _learn(state: SearchState, point: Point, reading: Reading, trial: planes.Trial) -> SearchState:
    """Accepts the trial or not, and takes its planes and its curvature."""
    first, step, bundle, weights = ~state.reading.valid, state.step, state.bundle, state.weights
    is_objective = np.arange(len(weights)) == 0
    multipliers, restoring = materialised(total(step.multipliers)), step.violation > 0
    needed = 1.5 * total(jnp.where(is_objective, 0.0, multipliers))
    penalty = jnp.maximum(needed, jnp.sqrt(needed * state.penalty))
    penalty = materialised(jnp.where(needed > 0, penalty, jnp.maximum(state.penalty, 1.0)))

    before, after = greatest(_levels(state.reading, weights)), greatest(_levels(reading, weights))
    bend = total(state.curvature * step.move)
    promised = penalty * (before - step.violation) - step.rise - 0.5 * total(bend * step.move)
    gained = penalty * (before - after) + weights[0] * (bundle.levels[0, 0] - trial.values[0])
    promised, gained = materialised((promised, gained))
    rounding = 1e-14 * weights[0] * abs(trial.values[0])
    accepted = materialised(first | (gained + rounding >= 0.01 * promised))
    # Where the trial's planes pass above the centre, the functions are concave and the planes teach little.
    above = weights * (trial.values - total(trial.gradients * step.move) - bundle.levels[:, 0])
    instructive = total(jnp.where(is_objective, 1.0, penalty) * jnp.maximum(above, 0.0)) < 0.25 * promised
    radius = materialised(_radius(state, accepted, gained >= 0.5 * promised, instructive))

    twin = planes.twins(bundle, step.multipliers, trial)
    move, change, smooth = planes.secant(bundle, twin, multipliers * weights, trial)
    reach = total(abs(trial.gradients))
    rescaled = 1 / _or_one(jnp.where(is_objective, reach, reach + reading.sizes))
    curved = smooth & ~first & ~restoring
    return state._replace(
        centre=jnp.where(accepted, point, state.centre),
        reading=select(accepted, reading, state.reading),
        bundle=planes.extended(bundle, step.multipliers, twin, trial, accepted),
        curvature=jnp.where(curved, _bfgs(state.curvature, move, change), state.curvature),
        weights=jnp.where(first | (accepted & ~restoring & ~is_objective), rescaled, weights),
        radius=jnp.where(first, state.radius, radius),
        penalty=jnp.where(first | restoring, state.penalty, penalty),
        stride=jnp.where(accepted, step.move, state.stride),
        accepted=accepted,
    )


def _radius(state: SearchState, accepted: Flag, as_promised: Flag, instructive: Flag) -> Scalar:
    move, stride = state.step.move, state.stride
    length = greatest(abs(move))
    onward = jnp.where(as_promised, jnp.clip(2 * length, state.radius, _MOST_RADIUS), state.radius)
    # The merit changes from step to step, so a search could swing between two points for ever.
    reverses = total(move * stride) < -0.7 * jnp.sqrt(total(move**2) * total(stride**2))
    onward = jnp.where(reverses & (length > 0.7 * greatest(abs(stride))), 0.5 * length, onward)
    back = jnp.where(instructive, jnp.minimum(0.6 * state.radius, 4 * length), 0.5 * length)
    return jnp.where(accepted, onward, back)


def _bfgs(curvature: Float[Array, "n n"], move: Point, change: Point) -> Float[Array, "n n"]:
    """The BFGS update, damped so that the matrix stays positive definite and changes by degrees."""
    identity, bend = np.eye(len(move)), materialised(total(curvature * move))
    expected, trace = total(bend * move), total(total(curvature * identity))
    ratio = total(change * move) / expected
    sideways = materialised(change - ratio * bend)
    ratio = jnp.clip(ratio, 0.2, 30.0)
    share = jnp.minimum(jnp.sqrt(0.5 * trace * ratio * expected / (total(sideways**2) + 1e-300)), 1.0)
    change = materialised(ratio * bend + share * sideways)
    updated = curvature - bend[:, None] * (bend / expected) + change[:, None] * (change / (ratio * expected))
    return jnp.where(expected > 1e-200, updated + 1e-12 * trace * identity, curvature)


def _propose(state: SearchState, low: Point, high: Point, unit: Scalar) -> SearchState:
    """The next step, and whether its multipliers show that the centre is already the answer."""
    weights, reading = state.weights, state.reading
    excess = materialised(_levels(reading, weights))
    levels = materialised(excess[:, None] - weights[:, None] * planes.drops(state.bundle))
    gradients = cases_last_in_memory(weights[:, None, None] * state.bundle.gradients)
    down, up = low - state.centre, high - state.centre
    box = cases_last_in_memory((jnp.maximum(down, -state.radius), jnp.minimum(up, state.radius)))
    wanted = reading.valid & (state.verdict == Verdict.SEARCHING)
    step = quadratic.solve(state.curvature, levels, gradients, *box, wanted)

    # By duality, a convex problem has no design better than the centre by more than these two gaps. They
    # depend neither on the curvature nor on the radius, so a search that merely slows down does not pass.
    slope = materialised(total(total(step.multipliers[..., None] * gradients, 1), 0))
    slope_gap = total(jnp.maximum(-slope * down, -slope * up))
    slack_gap = -total(total(step.multipliers * levels))
    gap, violation, length = slope_gap + slack_gap, greatest(excess), greatest(abs(step.move))
    scale = jnp.minimum(abs(reading.values[0]) / unit, 1.0)
    scale += 0.1 * total(total(step.multipliers[0, :, None] * abs(gradients[0]), 0))
    kinked = greatest(greatest(step.multipliers[:, 1:])) > 0
    most_slope, most_slack = select(kinked, _KINK_GAPS, _SMOOTH_GAPS)
    stalled = (state.radius < _LEAST_RADIUS) | ~(length > 0)
    optimal = (slope_gap <= most_slope * scale) & (slack_gap <= most_slack * scale)
    optimal |= stalled & (gap <= _STALLED_GAP * scale)
    # An objective that falls to zero has no size of its own to be compared with.
    optimal |= (length < jnp.minimum(1e-8, 0.5 * state.radius)) & (gap <= 1e-7)
    # While the violation comes first, the same gaps say how much of it must remain. Early on, only a
    # dead end counts, since a flat stretch may steepen.
    lasting = -gap / quadratic.PRICE >= jnp.where(state.radius > 3e-3, 1 - 1e-7, 0.7) * violation
    verdict = jnp.where(
        violation > 0,
        jnp.where((step.violation > 0) & lasting, Verdict.INFEASIBLE, Verdict.SEARCHING),
        jnp.where(optimal, Verdict.CONVERGED, Verdict.SEARCHING),
    )
    # A search stuck within the model's rounding of a limit has not shown that there is no design.
    stuck = jnp.where(violation > 1e-6, Verdict.INFEASIBLE, Verdict.STALLED)
    verdict = jnp.where((verdict == Verdict.SEARCHING) & stalled, stuck, verdict)
    verdict = materialised(jnp.where(reading.valid, verdict, Verdict.SEARCHING))
    return state._replace(step=step, verdict=verdict)
