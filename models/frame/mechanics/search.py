"""The search for a factor on the axial forces at which the frame's stiffness is singular.

Each trial factor is factorised once. The count of roots below it (Wittrick and Williams) keeps a bracket, so
no root is missed. One step of inverse iteration and its Rayleigh quotient propose the next trial.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sweep.models.frame.mechanics import spans
from sweep.models.frame.mechanics.members import Actions, Axial, Bending, Turns, bending, load_parameter
from sweep.models.frame.mechanics.numbering import Layout
from sweep.models.frame.mechanics.structure import Frame
from sweep.models.frame.mechanics.system import System, factorise, respond
from sweep.numerics.elements.axial import CLAMPED
from sweep.xla.hints import computed_once
from sweep.xla.unrolled import Vector, how_many, largest, total, where

DOUBLE_ROOT = 1e-6  # Roots closer than this share are flagged as one double root.
SHY = 1e-9  # Trials stay this share below an estimate, so that the count can confirm it.
_TILT = 1e-5
_MOST_TRIALS = 150
_FREE_TRIALS = 10  # After these, every other trial halves the bracket.
_NO_POLE = 1e6  # The approximate methods search up to this many times the clamped load.
_SEARCH, _PROBE, _TILTED, _DONE = 0.0, 1.0, 2.0, 3.0


class Mode(NamedTuple):
    movement: Vector
    turns: Turns


class Root(NamedTuple):
    factor: Any
    mode: Mode
    at_ceiling: Any
    double: Any
    found: Any


class _Search(NamedTuple):
    stage: Any
    trials: Any
    low: Any
    high: Any
    clear: Any  # The next root is known to lie above this.
    trial: Any
    fresh: Any  # The mode so far leads to another root, so start from the seed.
    mode: Mode
    factor: Any
    double: Any


def greatest(axial: Axial) -> Vector:
    return axial.mean if axial.pieces is None else spans.compression_range(axial.mean, axial.pieces)[1]


def ceiling(frame: Frame, axial: Axial) -> tuple[Any, Any]:
    """The highest factor to try, and whether it is itself a root: that of an element with clamped ends."""
    layout = frame.layout
    if layout.method != "exact":
        return _NO_POLE * CLAMPED / largest(load_parameter(frame, axial.mean)), False
    if not layout.varying or axial.pieces is None:
        return CLAMPED / largest(load_parameter(frame, axial.mean)), True
    series = np.isin(layout.member, layout.varying)
    reach = jnp.where(
        series, spans.demand(axial.mean, axial.pieces) / frame.EI, load_parameter(frame, axial.mean)
    )
    return CLAMPED / reach.max(), ~jnp.asarray(series)[reach.argmax()]


def _clamped_roots(frame: Frame, axial: Axial) -> Any:
    """How many elements would have buckled even with their ends clamped."""
    layout = frame.layout
    past = load_parameter(frame, axial.factor * greatest(axial)) > CLAMPED
    if axial.pieces is None or axial.pieces.length.shape[1] == 1:
        return how_many(past)
    series = layout.elements_of(layout.varying)
    return how_many(jnp.asarray(past).at[series].set(spans.has_buckled(*axial.along(frame, series, True))))


def softening(frame: Frame, axial: Axial, factor: Any) -> tuple[Bending, Bending]:
    """The stiffness at a factor, and how fast it falls."""
    factor = jnp.asarray(factor, float)
    both = jax.jvp(lambda at: bending(frame, axial._replace(factor=at)), (factor,), (-jnp.ones_like(factor),))
    return computed_once(both)


def _inverse_step(frame: Frame, system: System, rate: Bending, turns: Turns, scale: Any) -> tuple[Mode, Any]:
    """The mode after one inverse iteration, and how far on its energy vanishes; NaN if it does not fall."""
    push = computed_once(Turns(*(scale * moment for moment in rate.times(turns))))
    response = respond(frame, system, Actions(push), differentiable=False)
    mode = Mode(response.movement, computed_once(response.turns))
    fall = total(mode.turns.dot(rate.times(mode.turns)))
    return mode, -total(mode.turns.dot(push)) / jnp.where(fall > 0, fall, jnp.nan)


def tilted(frame: Frame, axial: Axial, tilt: Any) -> Axial:
    return axial._replace(mean=axial.mean * (1 + tilt * frame.layout.scatter(frame.layout.elements, seed=4)))


def _seed(layout: Layout, number: Any) -> Turns:
    a, b, c = (layout.scatter(layout.elements, seed) for seed in (1, 2, 3))
    return Turns(a + number * (b - 1), 2 * (b - 1.5), c - number * (a - 1))


def _start(frame: Frame, axial: Axial, elastic: System, number: Any, top: Any) -> _Search:
    """The first trial is the estimate of cubic elements, which the elastic factors give almost free."""
    weight = computed_once(where(greatest(axial) > 0, greatest(axial), 0.0) * frame.length)
    cubic = Bending(weight * (2 / 15), weight * (-1 / 30), weight * (2 / 15), cc=weight)
    mode, _ = _inverse_step(frame, elastic, cubic, _seed(frame.layout, number), top)
    mode, estimate = _inverse_step(frame, elastic, cubic, mode.turns, top)
    usable = estimate < 0.9 * top
    trial = jnp.where(usable, estimate, 0.5 * top)
    stage = jnp.where(top > 0, _SEARCH, _DONE)
    return _Search(stage, 0.0, 0.0, top, 0.0, trial, ~usable | (number > 0), mode, trial, False)


def search(frame: Frame, axial: Axial, elastic: System, number: Any, one_sided: bool) -> Root:
    """The root that has `number` others below it.

    Unless a trial has already shown it, one more trial just above the root tells whether it is double. There
    any mix of two modes is a mode, but only one of them gives a `one_sided` derivative: so the search is
    made again with the axial forces slightly tilted, for its mode alone.
    """
    top = computed_once(ceiling(frame, axial)[0])
    seed = _seed(frame.layout, number)

    def attempt(state: _Search) -> _Search:
        stage, at = state.stage, state.trial
        forces = tilted(frame, axial, jnp.where(stage == _TILTED, _TILT, 0.0)) if one_sided else axial
        stiffness, rate = softening(frame, forces, at)
        system = factorise(frame, stiffness)
        passed = system.roots_passed
        if frame.layout.method == "exact":
            passed += _clamped_roots(frame, forces._replace(factor=at))
        turns = Turns(*(where(state.fresh, a, b) for a, b in zip(seed, state.mode.turns, strict=True)))
        mode, step = _inverse_step(frame, system, rate, turns, at)

        passed = computed_once(passed)
        low, high = jnp.where(passed <= number, at, state.low), jnp.where(passed <= number, state.high, at)
        clear = jnp.where(passed <= number + 1, jnp.maximum(at, state.clear), state.clear)
        confirmed = (passed == number) & (step >= 0) & (step <= 5 * SHY * at)
        closed = confirmed | ~(high - low > 0.5 * SHY * high)
        trial = (at + step) * (1 - SHY)
        fresh = ~((trial > low) & (trial < high * (1 - 0.5 * SHY)))
        fresh |= (state.trials >= _FREE_TRIALS) & (jnp.floor(0.5 * state.trials) == 0.5 * state.trials)
        trial = jnp.where(fresh, jnp.where(low > 0, 0.5 * (low + high), 0.25 * high), trial)

        best = jnp.where(at + step >= low, jnp.minimum(at + step, high), high)
        factor = jnp.where(stage == _SEARCH, best, state.factor)
        probing, above = stage == _PROBE, factor * (1 + DOUBLE_ROOT)
        double = state.double | (probing & (passed > number + 1))
        after = jnp.where((stage == _SEARCH) & (clear < above), _PROBE, _DONE)
        stage = jnp.where(
            probing, jnp.where(double & one_sided, _TILTED, _DONE), jnp.where(closed, after, stage)
        )
        trial = jnp.where(stage == _PROBE, above, trial)
        if one_sided:
            low, high = jnp.where(probing, 0.0, low), jnp.where(probing, top * (1 - 2 * _TILT), high)
            trial = jnp.where(probing, factor * (1 - 3 * _TILT), trial)
        mode = jax.tree.map(lambda old, new: jnp.where(probing, old, new), state.mode, mode)
        trials = jnp.where(probing, 0.0, state.trials + 1)
        return _Search(stage, trials, low, high, clear, trial, fresh, mode, factor, double)

    def goes_on(state: _Search) -> Any:
        return (state.stage != _DONE) & (state.trials < _MOST_TRIALS)

    end = lax.while_loop(goes_on, attempt, _start(frame, axial, elastic, number, top))
    at_ceiling = end.factor >= top * (1 - 5 * SHY)
    return Root(jnp.where(at_ceiling, top, end.factor), end.mode, at_ceiling, end.double, end.stage == _DONE)
