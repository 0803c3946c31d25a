"""The worst that traffic can do at one section, from the exact influence line."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sweep.models.beams.mechanics import curves
from sweep.models.beams.mechanics.diagram import (
    Diagram,
    Effect,
    Jet,
    Structure,
    choose,
    pressure_factor,
    reciprocal,
)
from sweep.models.beams.mechanics.layout import GRAIN, SAME_PLACE, Rank
from sweep.models.beams.mechanics.loads import Traffic

_AXLES_AT_ONCE = 32_000


class EffectAt(NamedTuple):
    """An effect just left or right of `x`; for a reaction, that of `support`."""

    effect: Any
    x: Any
    side: Any
    support: Any = 0


class Extreme(NamedTuple):
    """With the permanent loads. `coincident` is the shear that goes with a moment, else the moment.

    `position` is that of the train's first axle, and `direction` its heading, +1 or -1.
    """

    value: Any
    coincident: Any
    position: Any
    direction: Any


class _Stops(NamedTuple):
    """Stretches of a train's travel in which no axle passes an event. Each axle is at `t` in its `piece`."""

    position: Any
    direction: Any
    length: Any
    piece: Any
    t: Any
    weight: Any


def extreme(
    structure: Structure, permanent: Diagram, traffic: Traffic, section: EffectAt, sign: Any, coincident: bool
) -> Extreme:
    """The greatest (`sign` +1) or least (-1) effect. Without `coincident`, that field is only a copy."""
    effect, x, side, support = section
    other = jnp.where(effect == Effect.MOMENT, Effect.SHEAR, Effect.MOMENT)
    effects = jnp.stack([effect, other] if coincident else [effect])
    supports = 1.0 * (np.arange(len(permanent.reactions)) == support)
    solved = jax.vmap(lambda effect: structure.solve(*reciprocal(effect, x, side, supports)))(effects)
    line = jax.tree.map(lambda leaf: leaf[0], solved)

    def on_lines(function: Any) -> Any:
        return jax.vmap(lambda pieces: function(line._replace(pieces=pieces)))(solved.pieces)

    total, position, direction, on_section = jnp.zeros(len(effects)), 0.0 * x, 1.0, 0.0
    if traffic.axles is not None:
        stop, t = _worst_stop(line, traffic, sign)
        total += on_lines(lambda line: (stop.weight * line.take(stop.piece).jets(stop.t + t)[0][0]).sum())
        position, direction = stop.position + t, stop.direction
        on_section = _shear_to_other_side(line, stop, t, x, side)
    if traffic.lane is not None:
        pieces = line.pieces
        fractions = curves.grid(line.events.length, pieces.wavenumber, pieces.cells, even=24, growing=2)
        parts = curves.one_signed_parts(lambda t: line.pieces.jets(t)[0], line.events.length, fractions)
        areas = on_lines(lambda line: jnp.diff(line.pieces.area(parts), axis=0))
        total += traffic.lane * jnp.where(sign * areas[0] > 0, areas, 0.0).sum((1, 2, 3))
    if traffic.pattern is not None:
        ends = line.events.length * np.array([[0.0], [1.0]])
        areas = on_lines(lambda line: jnp.diff(line.pieces.area(ends), axis=0)[0])
        bays = (areas[:, None] * (line.bay == np.arange(len(traffic.pattern))[:, None])).sum(-1)
        total += (traffic.pattern * jnp.where(sign * bays[0] > 0, bays, 0.0)).sum(1)

    standing = permanent.at(x, side)
    standing += [0.0] * (Effect.REACTION - len(standing)) + [(supports * permanent.reactions).sum()]
    value = choose(effect, standing) + total[0] * pressure_factor(line, effect, x, side)
    if not coincident:
        return Extreme(value, value, position, direction)
    with_it = choose(other, standing) + total[1]
    # An axle on the section gives one moment but two shears: report the larger.
    across = with_it + jnp.where(effect == Effect.MOMENT, on_section, 0.0)
    return Extreme(value, jnp.where(abs(across) > abs(with_it), across, with_it), position, direction)


def _stops(line: Diagram, traffic: Traffic, numbers: Any) -> _Stops:
    """A stretch starts whenever an axle reaches an event. The last one has the train off the beam.

    `numbers` count through the headings, the events and the axles.
    """
    events = line.events
    shape = (len(traffic.directions), len(events.keys), len(traffic.axles))
    heading, event, axle = (
        numbers // (shape[1] * shape[2]),
        numbers // shape[2] % shape[1],
        numbers % shape[2],
    )
    direction = traffic.directions[heading]
    behind = direction[:, None] * traffic.offsets
    lead = direction * traffic.offsets[axle]
    apart = lead[:, None] - behind
    z = events.position[event, None] + apart
    piece = events.piece_at(events.keys[event, None] + apart, 0.25)
    on_beam = (piece >= 0) & (piece < shape[1] - 1)
    room = jnp.append(events.position, jnp.inf)[piece + 1] - z
    nearest = jnp.take_along_axis(room, room.argmin(1, keepdims=True), 1)[:, 0]
    length = jnp.where(on_beam.any(1), nearest, 0.0)
    piece = jnp.maximum(piece, 0)
    t = jnp.where(on_beam, z - events.position[piece], 0.0)
    weight = jnp.where(on_beam, traffic.axles, 0.0)
    return _Stops(events.position[event] + lead, direction, length, piece, t, weight)


def _effect(line: Diagram, stops: _Stops, sign: Any, t: Any) -> Jet:
    """The effect to the whole train, moved on by `t`."""

    def axle(piece: Any, start: Any, weight: Any) -> Jet:
        moved = start + jnp.where(weight != 0, t, 0.0)
        return jax.tree.map(lambda d: weight * d, line.take(piece).jets(moved)[0])

    by_axle = jax.vmap(axle, -1)(stops.piece, stops.t, stops.weight)
    return jax.tree.map(lambda d: sign * d.sum(0), by_axle)


def _highest(line: Diagram, stops: _Stops, sign: Any) -> tuple[Any, Any]:
    """The worst of the stops, and how far along it."""
    waves = line.pieces.wavenumber
    waves = None if waves is None else jnp.where(stops.weight != 0, waves[stops.piece], 0.0).max(1)
    fractions = curves.grid(stops.length, waves, line.pieces.cells)
    effect = functools.partial(_effect, line, stops, sign)
    return curves.highest(effect, stops.length, fractions, True, lambda arrays: arrays)


def _worst_stop(line: Diagram, traffic: Traffic, sign: Any) -> tuple[_Stops, Any]:
    count = len(traffic.directions) * len(line.events.keys) * len(traffic.axles)
    numbers: Any = np.arange(count)
    if (heats := -(-count * len(traffic.axles) // _AXLES_AT_ONCE)) > 1:
        # To bound the memory, the stops of a long train compete in heats, and then their winners do.
        fixed_line, fixed_traffic = lax.stop_gradient((line, traffic))
        numbers = lax.map(
            lambda heat: heat[_highest(fixed_line, _stops(fixed_line, fixed_traffic, heat), sign)[0]],
            np.resize(numbers, (heats, -(-count // heats))),
        )
    stops = _stops(line, traffic, numbers)
    best, fraction = _highest(*lax.stop_gradient((line, stops)), sign)
    stop = jax.tree.map(lambda leaf: jnp.asarray(leaf)[best], stops)
    return stop, curves.following_peak(functools.partial(_effect, line, stop, sign), stop.length, fraction)[0]


def _shear_to_other_side(line: Diagram, stop: _Stops, t: Any, x: Any, side: Any) -> Any:
    """How the shear changes if an axle that stands on the section steps across it."""
    events = line.events
    on_section = abs(events.position[stop.piece] + stop.t + t - x) <= SAME_PLACE / GRAIN * events.grain
    beyond = stop.piece >= events.piece_at(x, side * Rank.RIGHT_CUT + 0.25)
    return jnp.where(on_section, jnp.where(beyond, -stop.weight, stop.weight), 0.0).sum()
