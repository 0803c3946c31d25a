"""Soil that cannot pull: find where the beam touches it.

Solving on the present contact and moving its edges to the zeros of the deflection is Newton's method on
the energy. It converges quadratically, since an edge that moves changes no force to first order.

But an edge moves only about 1/S in a round. So if a few rounds do not settle it, the search starts again on
soil so soft that the beam is short, and stiffens it step by step. First it thins the k under the lifted parts
down to a trace: if that trace still carries load, nothing else can, and the beam has overturned. A lightly
loaded part hardly shows in the misfit, and may come loose only because the trace went before it had settled.
So a loose beam gets the trace back once, to settle on it fully.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int

from sweep.models.beams.mechanics import curves
from sweep.models.beams.mechanics.curves import Values
from sweep.models.beams.mechanics.diagram import Diagram, choose
from sweep.models.beams.mechanics.loads import Loads
from sweep.models.winkler.mechanics.structure import BeddedBeam, Contact
from sweep.numerics.status import Status, first_failure
from sweep.numerics.types import Arrays, Index, Truth
from sweep.xla.hints import arrays_computed_once

MOST_ROUNDS = 200
_DIRECT_ROUNDS = 14
_PATIENT_ROUNDS = 180  # Until then a beam may settle on the trace, which an unloaded part may never do.
_SOFT_LENGTH = 6.0  # SL of the whole beam on the softened soil.
_TRACE = 1e-12  # Of k. It tells overturning from a contact of about 1e-4 of the length.
_MISFIT = 1e-10  # Of the greatest settlement into the soil.
_IDLE = 1e-10  # Of all that the soil and the supports carry.


class _Round(NamedTuple):
    contact: Contact
    status: Int[Array, ""]
    number: Index
    age: Index  # The rounds on soil of this softness.
    restarted: Truth
    retried: Truth  # Whether the trace has been given back.


def most_zones(beam: BeddedBeam, loads: Loads) -> int:
    """Room for a zone at each load, support, hinge and segment, and at the ends."""
    features = (*loads[:4], loads.distributed, beam.supports, beam.hinges, beam.EI)
    return sum(map(len, features)) + 2


def solve_tensionless(beam: BeddedBeam, loads: Loads) -> Diagram:
    loads = loads.as_arrays()
    last = _search(*lax.stop_gradient((beam, loads)))
    used = np.arange(len(last.contact.changes)) < last.contact.edges

    def solve_and_step(changes: Values, _: None) -> tuple[Values, Diagram]:
        changes = jnp.where(used, changes, beam.end)
        diagram = beam.solve(loads, contact=last.contact._replace(changes=changes))
        w, phi = diagram.jets(changes)[0][:2]
        simple = used & (abs(w) < 1e-5 * abs(phi) * (beam.end - beam.start))
        return changes - jnp.where(simple, w, 0.0) / lax.stop_gradient(jnp.where(simple, phi, 1.0)), diagram

    # One more step, which is differentiated, gives the edges their derivatives.
    diagrams = lax.scan(solve_and_step, last.contact.changes, length=2)[1]
    diagram = jax.tree.map(lambda leaf: leaf[1], diagrams)
    loose = diagram.status != Status.OK
    if len(beam.hinges):
        first = jax.tree.map(lambda leaf: leaf[0], diagrams)
        loose |= _hangs_loose(*lax.stop_gradient((beam, loads, first, last.contact)))
    status = first_failure((last.status != Status.OK, last.status), (loose, Status.OVERTURNED))
    return diagram._replace(status=status)


def _hangs_loose(beam: BeddedBeam, loads: Loads, diagram: Diagram, contact: Contact) -> Bool[Array, ""]:
    """Whether some part is held only by soil that it touches without pressing on it."""
    push = abs(diagram.detail.push)
    idle = push < _IDLE * (push.sum() + abs(diagram.reactions).sum())
    return beam.solve(loads, contact=contact._replace(softness=jnp.where(idle, 0.0, 1.0))).status != Status.OK


def _search(beam: BeddedBeam, loads: Loads) -> _Round:
    everywhere = Contact(True, jnp.full(2 * most_zones(beam, loads), beam.end), 0)
    whole_length = ((beam.k / (4 * beam.EI)) ** 0.25 * jnp.diff(beam.stations)).sum()
    softened = everywhere._replace(softness=jnp.minimum(_SOFT_LENGTH / whole_length, 1.0) ** 4, kept=1e-2)
    trace = _TRACE * softened.softness

    def improve(last: _Round) -> _Round:
        softness, kept = last.contact[3:]
        diagram = beam.solve(loads, contact=last.contact)
        found, misfit, lift = _redrawn(diagram, last.contact, last.age)
        loose = diagram.status != Status.OK
        final = (softness == 1) & (kept == 0)
        strict = final | (last.retried & (last.number < _PATIENT_ROUNDS))
        fits = ~loose & (misfit <= jnp.where(strict, _MISFIT, 1e-2))
        retry = loose & final & last.restarted & jnp.invert(last.retried)
        thinning = softness * kept > 2 * trace
        carried = abs(diagram.detail.push).sum() + abs(diagram.reactions).sum()
        held_down = fits & ~thinning & (softness * kept * lift > 1e-4 * carried)
        status = first_failure(
            (loose & (last.number == 0), Status.MECHANISM),
            ((loose & last.restarted & ~retry) | held_down, Status.OVERTURNED),
            (~(fits & final), Status.NOT_CONVERGED),
        )
        stiffer = jnp.minimum(16 * softness, 1.0)
        stiffened = found._replace(softness=stiffer, kept=jnp.where(softness < 1, trace / stiffer, 0.0))
        restart = jnp.invert(last.restarted) & ~fits & (loose | (last.number >= _DIRECT_ROUNDS))
        thinned, traced = found._replace(kept=kept / 100), last.contact._replace(kept=trace)
        reasons = [status != Status.NOT_CONVERGED, restart, retry, fits & thinning, fits]
        choice = jnp.select(reasons, [0, 1, 2, 3, 4], 5)
        contact = choose(choice, [last.contact, softened, traced, thinned, stiffened, found])
        age = jnp.where(restart | retry | fits, 0, last.age + 1)
        return _Round(contact, status, last.number + 1, age, last.restarted | restart, last.retried | retry)

    first = _Round(everywhere, jnp.int32(Status.NOT_CONVERGED), 0, 0, False, False)
    return lax.while_loop(
        lambda r: (r.status == Status.NOT_CONVERGED) & (r.number < MOST_ROUNDS), improve, first
    )


def _redrawn(diagram: Diagram, contact: Contact, age: Index) -> tuple[Contact, Values, Values]:
    """The contact that the deflection calls for, the present one's misfit, and about k times the gap."""
    room = len(contact.changes)
    events, soil, pieces = diagram.events, diagram.detail, diagram.pieces
    t = curves.grid(events.length, pieces.wavenumber, pieces.cells) * events.length
    parts = curves.Cubics.through(t, *pieces.jets(t)[0][:2]).monotone_parts()
    t = (t[:-1] + parts[1:] * jnp.diff(t, axis=0)).T.reshape(len(events.length), -1)
    t = arrays_computed_once(jnp.pad(t, ((0, 0), (1, 0))))
    w = arrays_computed_once(jax.vmap(lambda piece, t: piece.jets(t)[0][0])(pieces, t))
    on_soil = ((soil.k > 0) & (events.length > 0))[:, None]
    depth = jnp.where(on_soil & soil.touching[:, None], abs(w), 0.0).max()
    misfit = jnp.where(on_soil, jnp.where(soil.touching[:, None], -w, w), 0.0).max()
    misfit -= 1e-14 * abs(w).max()  # Rounding, where a long lever lifts far.
    lift = jnp.where(soil.touching, 0.0, soil.k * events.length * abs(w).max(1)).sum()

    # Far from the loads the first rounds show many small waves, which will not last. A wave that is small
    # beside the present misfit takes the sign of the one before it.
    small = jnp.maximum(0.1 * 0.7**age * jnp.minimum(misfit, depth), 0.1 * _MISFIT * depth)
    x, w, clear = (events.position[:, None] + t).ravel(), w.ravel(), (on_soil & (abs(w) > small)).ravel()
    point = np.arange(len(w))
    crossing = jnp.where((w >= 0) != jnp.roll(w >= 0, 1), point, 0)
    last_clear, last_crossing = lax.cummax(jnp.stack([jnp.where(clear, point, 0), crossing]), axis=1)
    first = clear.argmax()
    down = (w[jnp.maximum(last_clear, first)] >= 0) | ~clear.any()
    flips = jnp.cumsum(jnp.diff(down, prepend=down[:1]))
    flipped = jnp.minimum(jnp.searchsorted(flips, np.arange(room) + 1), len(w) - 1)
    high = jnp.maximum(last_crossing[flipped], 1)
    low = high - 1
    piece = low // t.shape[1]
    origin, holder = events.position[piece], diagram.take(piece)
    zeros = curves.zero_between(lambda x: holder.jets(x - origin)[0], x[low], x[high], w[low], w[high])
    count = jnp.minimum(flips[-1], room)
    changes = jnp.where(np.arange(room) < count, zeros, events.position[-1])
    return Contact(down[0], changes, count, *contact[3:]), jnp.where(misfit <= 0, 0.0, misfit / depth), lift


def bearing(diagram: Diagram) -> Bool[Arrays, " events"]:
    """Whether each piece bears on soil."""
    return diagram.detail.touching & (diagram.detail.k > 0)


def contact_zones(diagram: Diagram, room: int) -> tuple[Int[Array, ""], Values, Values]:
    """How many stretches bear on soil, and where each of the first `room` starts and ends (else NaN)."""
    events = diagram.events
    piece = np.arange(len(events.length))
    real = events.length > 0
    bears = real & bearing(diagram)
    previous = jnp.roll(lax.cummax(jnp.where(real, piece, 0)), 1).at[0].set(0)
    opens = bears & ~(bears[previous] & (previous < piece))
    member = bears & (jnp.cumsum(opens) == np.arange(room)[:, None] + 1)
    first, last = member.argmax(1), jnp.where(member, piece, 0).max(1)
    start, end = (jnp.where(member.any(1), events.position[i], jnp.nan) for i in (first, last + 1))
    return opens.sum(), start, end
