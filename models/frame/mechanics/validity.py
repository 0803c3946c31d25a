"""Whether a case is within the theory: stable, and with displacements too small to change its shape.

The theory leaves out that a member's ends draw together as it turns and bends, by half its length times
its mean square slope. Each check estimates what that would change. None of them has a derivative.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int

from sweep.models.frame.mechanics.critical import Critical
from sweep.models.frame.mechanics.members import (
    Actions,
    Turns,
    actions,
    elastic,
    load_parameter,
    uniform_bending,
)
from sweep.models.frame.mechanics.structure import RIGID_SUPPORT, Frame, Loads
from sweep.models.frame.mechanics.system import (
    Response,
    System,
    factorise,
    is_mechanism,
    respond,
    with_factors,
)
from sweep.numerics.elements.axial import CLAMPED
from sweep.numerics.status import Status
from sweep.xla.tracing import split_traced
from sweep.xla.unrolled import ZERO, Vector, how_many, largest, total, where, without_derivatives

Truth = Bool[Array, ""] | bool

_STEEPEST = 0.1  # Of a member's root mean square slope.
_SLOPES_CHANGE = 0.05
_CRITICAL_FALL = 0.15


class _Slopes(NamedTuple):
    square: Vector  # The mean square along each element.
    bow: Vector  # The part of it that is measured from the chord.
    rate: Turns  # Half its derivative by each turn.


def _slopes(turns: Turns, sag: Vector = ZERO, growth: Vector = 1.0) -> _Slopes:
    """Of a cubic, plus the quartic of a uniform load with clamped moments `sag` EI / L, times `growth`."""
    single, double = growth * 0.5 * (turns.i - turns.j), growth * 0.5 * (turns.i + turns.j)
    sag = growth * sag
    bow = single * (single / 3 + sag / 15) + double * double / 5 + sag * sag / 210
    even, odd = growth * (single / 6 + sag / 60), growth * double / 10
    return _Slopes(bow + turns.chord * turns.chord, bow, Turns(odd + even, odd - even, turns.chord))


def _sag(frame: Frame, loads: Loads) -> Vector:
    clamped = actions(frame, loads, elastic(frame), None).moments
    return 0.5 * (clamped.j - clamped.i) * frame.length / frame.EI


def _correction(frame: Frame, system: System, slopes: _Slopes, compression: Vector) -> Response:
    """The response to the ends drawing together, and to a further `compression` acting on the slopes."""
    push = Turns(*(-(compression * frame.length * rate) for rate in slopes.rate))
    drawn = Loads(ZERO, ZERO, ZERO, None, None, -0.5 * frame.EA * slopes.square)  # type: ignore[arg-type]
    return respond(frame, system, Actions(push), drawn, differentiable=False)


def is_past_buckling(frame: Frame, compression: Vector) -> Truth:
    """Whether these forces exceed a critical load, of the frame or of one member. Each is a mean."""
    frame, compression = without_derivatives((frame, compression))

    def count() -> Truth:
        passed = factorise(frame, uniform_bending(frame, compression, "exact")).roots_passed
        return passed + how_many(load_parameter(frame, compression) >= CLAMPED) > 0

    return frame.layout.compiled(count)


def is_displaced_far(frame: Frame, loads: Loads, response: Response, order: int) -> Truth:
    """Whether a member is steep, or the terms left out would change the slopes noticeably."""
    frame, loads, response = without_derivatives((frame, loads, response))
    layout = frame.layout
    compression = response.compression if order == 2 else layout.vector(np.zeros(layout.elements))
    spare = 1 - load_parameter(frame, compression) / CLAMPED
    growth = 1 / where(spare > 0.1, spare, 0.1)
    slopes = _slopes(response.turns, _sag(frame, loads), growth)
    greatest = largest(slopes.square)
    if layout.upright:
        return greatest > _STEEPEST**2

    def greatest_change() -> Array:
        system = factorise(frame, uniform_bending(frame, compression, layout.method))
        gained = _correction(frame, system, slopes, ZERO).compression
        turned = _correction(frame, system, slopes, gained).turns
        bowed = slopes.bow * growth * load_parameter(frame, gained) / CLAMPED
        return largest(abs(slopes.rate.dot(turned) + bowed))

    return (greatest > _STEEPEST**2) | (layout.compiled(greatest_change) > _SLOPES_CHANGE * greatest)


def may_snap_through(frame: Frame, loads: Loads, lowest: Critical) -> Truth:
    """Whether the frame deflects so far before it buckles that the forces which drive its mode grow."""
    if frame.layout.upright:
        return False
    frame, loads, lowest = without_derivatives((frame, loads, lowest))
    factor, compression, root = lowest.roots.factor[0], lowest.first.compression, lowest.lowest_root
    # The ends are not drawn together: a tie sags far less at the critical load than first order has it.
    slopes = _slopes(lowest.first.turns, _sag(frame, loads))._replace(square=ZERO)
    # The gain grows with the square of the load, so it is found at a factor of 1.
    gained = _correction(frame, with_factors(frame, elastic(frame), lowest.factors), slopes, compression)
    x = load_parameter(frame, compression)
    # An element that buckles with its ends clamped has no mode at the nodes.
    alone = where(x >= largest(x), 1.0, 0.0)
    weight = where(root.at_ceiling, alone, _slopes(root.mode.turns).square * frame.length)
    return factor * total(weight * gained.compression) > _CRITICAL_FALL * total(weight * abs(compression))


def told_apart(frame: Frame, loads: Loads, status: Int[Array, ""]) -> Int[Array, ""]:
    """`status`, except that a frame which stands once its parts are made alike is no mechanism."""
    arrays, rebuild = split_traced(without_derivatives((frame, loads.nodal)))

    def retry(state: tuple[Array, Array]) -> tuple[Array, Array]:
        # XLA would move work that does not depend on the state out of the loop, and so always do it.
        frame, nodal = rebuild([jnp.where(state[1], array, 1.0) for array in arrays])
        longest = largest(frame.length)
        alike = frame._replace(
            EA=0 * frame.length + longest,
            EI=frame.length * frame.length * longest,
            spring_i=where(frame.spring_i > 0, np.inf, 0.0),
            spring_j=where(frame.spring_j > 0, np.inf, 0.0),
            support=where(frame.support > 0, RIGID_SUPPORT, 0.0),
        )
        moves = is_mechanism(alike, factorise(alike, elastic(alike)), nodal)
        return jnp.where(moves, state[0], Status.ILL_CONDITIONED.value), jnp.zeros_like(state[1])

    # Unlike a condition, a loop is skipped by a batch in which no case needs it.
    return lax.while_loop(lambda state: state[1], retry, (status, status == Status.MECHANISM))[0]
