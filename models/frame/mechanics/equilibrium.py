"""The static analysis: solve, update the axial forces and the connections' tangents, and solve again."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sweep.models.frame.connections.mechanics.curves import tangent
from sweep.models.frame.mechanics import spans
from sweep.models.frame.mechanics.members import (
    Axial,
    Spring,
    actions,
    bending,
    elastic,
    load_parameter,
    spring,
)
from sweep.models.frame.mechanics.structure import Frame, Loads
from sweep.models.frame.mechanics.system import (
    Response,
    System,
    elastic_response,
    factorise,
    first_order,
    respond,
    rounding_force,
    with_factors,
)
from sweep.numerics.elements.axial import CLAMPED
from sweep.numerics.fixed_point import implicit_fixed_point
from sweep.numerics.status import Status, first_failure
from sweep.xla.hints import cases_last_in_memory
from sweep.xla.unrolled import Vector, how_many, largest, take, without_derivatives

MOST_SOLVES = 300
_NEWTON_SOLVES = 30  # Then the connections start again on their secants, which are slow but sure.
_ROUNDING = 1e-7  # A change this small that has stopped falling is the rounding of a large frame.
_LARGE_BAND = 500  # From so many entries, a pass on old factors saves more than it takes to compile.
_BRISK = 0.25  # Such passes go on while each cuts the change to this share.


class _Iteration(NamedTuple):
    solves: Any
    response: Response
    change: Any
    settled: Any
    unstable: Any


def _linearised(frame: Frame, last: Response, least: Any) -> tuple[Spring, Spring] | None:
    """The springs that touch each curve at its last slip, but no softer than `least` times its secant."""
    layout = frame.layout
    if not layout.followed:
        return None
    slips = jnp.concatenate([last.slip_i, last.slip_j])
    R, offsets = jnp.concatenate([frame.spring_i, frame.spring_j]), jnp.zeros_like(slips)
    for curves, connections in zip(frame.curves, layout.followed, strict=True):
        member, end = np.divmod(connections, 2)
        places = np.where(end, layout.elements + layout.last[member], layout.first[member])
        slip = take(slips, places)
        secant = jax.vmap(lambda curve, at: curve.secant(at))(curves, slip)
        # The slope only steers the iteration, so the answer's derivatives do not pass through it.
        slope = lax.stop_gradient(
            jnp.maximum(jax.vmap(tangent)(*without_derivatives((curves, slip))), least * secant)
        )
        R, offsets = R.at[places].set(slope), offsets.at[places].set((secant - slope) * slip)
    i, j = slice(layout.elements), slice(layout.elements, None)
    return spring(frame, R[i], offsets[i]), spring(frame, R[j], offsets[j])


def _solve(
    frame: Frame, loads: Loads, order: int, last: Response, least: Any = 1e-7, differentiable: bool = False
) -> tuple[System, Response]:
    axial = Axial(last.compression, loads.pieces) if order == 2 else None
    bare = bending(frame, axial) if axial else elastic(frame)
    system = factorise(frame, bare, _linearised(frame, last, least))
    return system, respond(frame, system, actions(frame, loads, bare, axial), loads, differentiable)


def _hastened(
    frame: Frame, loads: Loads, factors: Any, last: Response, moved: Any, noise: Any, tolerance: float
) -> Response:
    """`last`, which had `moved` the axial forces, brought nearer to equilibrium on the same `factors`.

    This only proposes forces: the answer and its stability always come from a new factorisation.
    """

    def correct(state: tuple[Any, ...]) -> tuple[Any, ...]:
        (movement, compression), before = cases_last_in_memory(state[:2]), state[2]
        axial = Axial(compression, loads.pieces)
        bare = bending(frame, axial)
        inside = actions(frame, loads, bare, axial)
        new = respond(frame, with_factors(frame, bare, factors), inside, loads, guess=movement)
        change = _change(new.compression, compression, noise)
        brisk = change < _BRISK * before
        # The first pass gains more than later ones, so its rate foretells nothing.
        next_change = change * jnp.where(before == moved, 1.0, change / before)
        goes_on = brisk & (next_change > _BRISK * tolerance)
        return (
            *cases_last_in_memory((new.movement, jnp.where(brisk, new.compression, compression))),
            change,
            goes_on,
        )

    start = last.movement, last.compression, moved, moved > tolerance
    return last._replace(compression=lax.while_loop(lambda state: state[-1], correct, start)[1])


def _change(new: Vector, old: Vector, floor: Any) -> Any:
    return largest(abs(new - old)) / (largest(abs(new)) + floor)


def _beyond_reach(frame: Frame, loads: Loads, compression: Any) -> tuple[Any, Any]:
    """Whether an element has buckled even if clamped, and whether one needs more divisions."""
    layout = frame.layout
    if layout.method != "exact":
        return False, False
    if loads.pieces is None:
        return how_many(load_parameter(frame, compression) >= CLAMPED) > 0, False
    least, most = (load_parameter(frame, P) for P in spans.compression_range(compression, loads.pieces))
    series = layout.elements_of(layout.irregular)
    return jnp.any(least >= CLAMPED), jnp.any(take(jnp.maximum(-least, most), series) >= spans.REACH)


def _iterate(frame: Frame, loads: Loads, order: int, tolerance: float) -> tuple[Response, Any]:
    layout = frame.layout
    _, first, mechanism = first_order(frame, loads)
    noise = rounding_force(frame, first) / tolerance + 1e-300

    def change(new: Response, old: Response) -> Any:
        forces = _change(new.compression, old.compression, noise)
        if not layout.followed:
            return forces
        slips, old_slips = (jnp.concatenate([r.slip_i, r.slip_j]) for r in (new, old))
        return jnp.maximum(forces, _change(slips, old_slips, 1e-5))

    def is_unstable(system: System, last: Response) -> Any:
        return (system.roots_passed > 0) | (order == 2 and _beyond_reach(frame, loads, last.compression)[0])

    def again(state: _Iteration) -> _Iteration:
        last, least = layout.stored(state.response), 1e-7
        if layout.followed:
            last = jax.tree.map(lambda a, b: jnp.where(state.solves == _NEWTON_SOLVES, a, b), start, last)
            least = jnp.where(state.solves < _NEWTON_SOLVES, least, 1.0)  # type: ignore[assignment]
        system, response = _solve(frame, loads, order, last, least)
        moved, unstable = change(response, last), is_unstable(system, last)
        settled = (moved <= tolerance) | ((moved <= _ROUNDING) & (moved >= state.change))
        # The first pass has the forces of linear buckling, so it fails just when the load is above critical.
        hopeless = unstable & ((state.solves == 0) | (state.solves > _NEWTON_SOLVES))
        if not layout.followed and layout.size * layout.width >= _LARGE_BAND:
            left = jnp.where(settled | unstable, 0.0, moved)
            response = _hastened(frame, loads, system.factors, response, left, noise, tolerance)
        return _Iteration(state.solves + 1, layout.stored(response), moved, settled | hopeless, unstable)

    def goes_on(state: _Iteration) -> Any:
        retry = bool(layout.followed) & (state.solves > 1) & (state.solves <= _NEWTON_SOLVES)
        lost = jnp.isnan(state.change) & ~retry
        return ~(state.settled | lost | mechanism) & (state.solves < MOST_SOLVES)

    start = _start(first, frame, order)
    end = lax.while_loop(goes_on, again, _Iteration(0, start, jnp.inf, False, False))
    unstable, short = end.unstable, False
    if order == 2:
        buckled, short = _beyond_reach(frame, loads, end.response.compression)
        if layout.followed:
            unstable |= is_unstable(_solve(frame, loads, order, end.response)[0], end.response)
        unstable = buckled | (unstable & ~jnp.asarray(short))
    return end.response, first_failure(
        (mechanism, Status.MECHANISM),
        (unstable, Status.UNSTABLE),
        (short | ~end.settled, Status.NOT_CONVERGED),
    )


def _start(first: Response, frame: Frame, order: int) -> Response:
    """First-order axial forces and unstrained connections, in the form of the later passes."""
    nothing = frame.layout.vector(np.zeros(frame.layout.elements))
    moments = first.moments._replace(chord=nothing) if order == 2 else first.moments
    return first._replace(moments=moments, slip_i=nothing, slip_j=nothing)


def solve(frame: Frame, loads: Loads, order: int, tolerance: float) -> tuple[Response, Any]:
    """The response in equilibrium, and its status."""
    if order == 1 and not frame.layout.followed:
        given = without_derivatives((frame, loads))
        system, found, mechanism = frame.layout.compiled(lambda: first_order(*given))
        return elastic_response(frame, loads, system.factors, found), first_failure(
            (mechanism, Status.MECHANISM)
        )

    def step(last: Response, given: tuple[Frame, Loads]) -> Response:
        response = _solve(*given, order, last, differentiable=True)[1]
        return jax.tree.map(lambda x: jnp.asarray(x, float), response)

    plain, plain_loads, tolerance = without_derivatives((frame, loads, tolerance))
    found, status = frame.layout.compiled(lambda: _iterate(plain, plain_loads, order, tolerance))
    return implicit_fixed_point(step, found, (frame, loads)), status
