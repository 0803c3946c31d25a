"""A beam of segments on a Winkler foundation, with supports and hinges, cut into exact elements."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from sweep.models.beams.mechanics.curves import Jet, Values
from sweep.models.beams.mechanics.diagram import Diagram, Structure
from sweep.models.beams.mechanics.layout import SAME_PLACE, Layout, PerEvent, Rank
from sweep.models.beams.mechanics.loads import Cut, Loads, NumberRows, Numbers, columns, reals
from sweep.models.winkler.mechanics.chain import Elements, Joints, solve_chain
from sweep.numerics.elements import bedded
from sweep.numerics.elements.bedded import CutState
from sweep.numerics.status import Status, first_failure
from sweep.numerics.types import Arrays, Index, Reals, Scalar, Truth
from sweep.xla.hints import arrays_computed_once


class Bedded(NamedTuple):
    """Solved pieces. The moment in `shape` includes `held_moment`."""

    shape: bedded.Shape
    held_moment: PerEvent  # EI times the imposed curvature.
    wavenumber: PerEvent  # S, per length.

    @property
    def cells(self) -> int:
        return 4

    @property
    def bedding(self) -> Values:
        return jnp.asarray(self.shape.k)

    def jets(self, t: Reals) -> list[Jet]:
        shape, (EI, k, _, load, slope) = self.shape, map(jnp.asarray, self.shape[:5])
        w, phi, M, V = map(jnp.asarray, shape.state(t, arrays_computed_once(shape.basis(t))))
        bend, net = M * (-1 / EI), k * w - load - slope * t
        return [
            (w, phi, bend),
            (phi, bend, V * (-1 / EI)),
            (M - self.held_moment, V, net),
            (V, net, k * phi - slope),
            (k * w, k * phi, k * bend),
        ]

    def area(self, t: Values) -> Reals:
        return self.shape.area(t, arrays_computed_once(self.shape.basis(t)))


class Contact(NamedTuple):
    """Where the beam meets its soil: whether it does at the start, and the places where that changes.

    While it is being sought, k is multiplied by `softness`, and by `kept` too where the beam has lifted.
    """

    at_start: Truth
    changes: Float[Array, " room"]  # The unused ones are at the beam's end.
    edges: Index  # How many are used.
    softness: Scalar = 1.0
    kept: Scalar = 0.0


class Soil(NamedTuple):
    k: PerEvent  # Of each piece, lifted or not.
    touching: Bool[Arrays, " events"]
    push: PerEvent  # The soil's force on each piece.
    couples: Float[Array, " supports"]


@jax.tree_util.register_dataclass
@dataclasses.dataclass
class BeddedBeam(Structure):
    start: Scalar
    end: Scalar
    stations: Float[Array, " stations"]  # The ends of the segments.
    EI: Float[Array, " segments"]
    k: Float[Array, " segments"]  # Force per length per deflection.
    supports: Float[Array, " supports"]  # Their positions, then their two stiffnesses.
    vertical: Float[Array, " supports"]
    rotational: Float[Array, " supports"]
    hinges: Float[Array, " hinges"]
    hinge_stiffness: Float[Array, " hinges"]

    @property
    def size(self) -> int:
        return len(self.stations) + len(self.supports) + len(self.hinges)

    def solve(self, loads: Loads, cut: Cut | None = None, contact: Contact | None = None) -> Diagram:
        return _solve(self, loads.as_arrays(), cut, contact)


def at_supports(layout: Layout, beam: BeddedBeam, loads: Loads) -> list[PerEvent]:
    """The supports' vertical and rotational stiffnesses, their settlements and their rotations."""
    given: list[Numbers] = [beam.vertical, beam.rotational, loads.settlements, loads.rotations]
    return [layout.place({"supports": jnp.asarray(values)} if len(values) else {}) for values in given]


@jax.jit
def _solve(beam: BeddedBeam, loads: Loads, cut: Cut | None, contact: Contact | None) -> Diagram:
    changes = contact.changes if contact else np.zeros(0)
    places = {"segments": beam.stations[1:-1], "hinges": beam.hinges, "changes": changes}
    groups = {name: (at, Rank.JOINT) for name, at in places.items()}
    layout = Layout(beam.start, beam.end, beam.supports, loads, cut, **groups)
    length, segment, applied = layout.events.length, layout.passed("segments"), layout.loads()
    EI, soil = beam.EI[segment], beam.k[segment]
    k = soil
    touching: Arrays = np.ones(len(length), bool)
    if contact:
        touching = (jnp.minimum(layout.passed("changes"), contact.edges) % 2 == 0) == contact.at_start
        k = soil * contact.softness * jnp.where(touching, 1.0, contact.kept)

    held = EI * applied.curvature
    ground = at_supports(layout, beam, loads)
    joints = Joints._make([*ground, layout.place({"hinges": beam.hinge_stiffness}, np.inf), applied.jump])
    EI, k, load, slope = arrays_computed_once((EI, k, applied.load, applied.slope))
    ends = bedded.particular(EI, k, length, load, slope)
    start, end = (state._replace(moment=state.moment - held) for state in ends)
    elements = Elements(EI, k, bedded.fundamental(EI, k, length), start, end)
    before, after, stable = solve_chain(joints, elements)

    reached = CutState(*(jnp.roll(value, -1) for value in before))
    start, end = (state._replace(moment=state.moment + held) for state in (after, reached))
    shape = bedded.shape(EI, k, length, start, end, load, slope)
    pieces = Bedded(shape, held, jax.lax.stop_gradient(k / (4 * EI)) ** 0.25)
    push = jnp.asarray(end.shear - start.shear + (load + slope * length / 2) * length).at[-1].set(0.0)
    _, _, couples, reactions = jax.tree.map(lambda a, b: (a - b)[layout.slots["supports"]], after, before)
    status, detail = first_failure((~stable, Status.MECHANISM)), Soil(soil, touching, push, couples)
    return Diagram(layout.events, pieces, layout.passed("supports"), reactions, status, detail)


def vesic_bedding(modulus: Scalar, poisson: Scalar, width: Scalar, EI: Scalar) -> Scalar:
    """Vesic's k, a force per length per deflection, for a long beam on an elastic half-space."""
    return 0.65 * modulus / (1 - poisson**2) * (modulus * width**4 / EI) ** (1 / 12)


def bedded_beam(
    stations: Numbers, EI: Numbers, k: Numbers, supports: NumberRows, hinges: NumberRows
) -> BeddedBeam:
    parts = (reals(stations), reals(EI), reals(k), *columns(supports, 3), *columns(hinges, 2))
    return BeddedBeam(0.0, stations[-1], *(jnp.asarray(part) for part in parts))


def is_determinate(structure: BeddedBeam) -> Bool[Array, ""]:
    """False if two supports at one place are rigid in the same way, or a hinge is at an end."""
    near = SAME_PLACE * structure.end
    ok = ((structure.hinges > near) & (structure.hinges < structure.end - near)).all()
    if len(structure.supports) < 2:
        return ok
    for stiffness in (structure.vertical, structure.rotational):
        ok &= ~(jnp.diff(jnp.sort(jnp.where(stiffness == np.inf, structure.supports, jnp.nan))) <= near).any()
    return ok
