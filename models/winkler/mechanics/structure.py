"""A beam of segments on a Winkler foundation, with supports and hinges, cut into exact elements."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sweep.models.beams.mechanics.diagram import Diagram, Jet, Structure
from sweep.models.beams.mechanics.layout import Layout, Rank
from sweep.models.beams.mechanics.loads import Cut, Loads
from sweep.models.winkler.mechanics.chain import Elements, Joints, solve_chain
from sweep.numerics.elements import bedded
from sweep.numerics.elements.bedded import CutState
from sweep.numerics.status import Status, first_failure
from sweep.xla.hints import arrays_computed_once


class Bedded(NamedTuple):
    """Solved pieces. The moment in `shape` includes `held_moment`, EI times the imposed curvature."""

    shape: bedded.Shape
    held_moment: Any
    wavenumber: Any

    @property
    def cells(self) -> int:
        return 4

    @property
    def bedding(self) -> Any:
        return self.shape.k

    def jets(self, t: Any) -> list[Jet]:
        shape = self.shape
        w, phi, M, V = shape.state(t, arrays_computed_once(shape.basis(t)))
        bend, net = M * (-1 / shape.EI), shape.k * w - shape.load - shape.slope * t
        return [
            (w, phi, bend),
            (phi, bend, V * (-1 / shape.EI)),
            (M - self.held_moment, V, net),
            (V, net, shape.k * phi - shape.slope),
            (shape.k * w, shape.k * phi, shape.k * bend),
        ]

    def area(self, t: Any) -> Any:
        return self.shape.area(t, arrays_computed_once(self.shape.basis(t)))


class Contact(NamedTuple):
    """Where the beam meets its soil: whether it does at the start, and the `count` places where that changes.

    While it is being sought, k is multiplied by `softness`, and by `kept` too where the beam has lifted.
    """

    at_start: Any
    changes: Any
    count: Any
    softness: Any = 1.0
    kept: Any = 0.0


class Soil(NamedTuple):
    """Each piece's k (lifted or not), whether it touches, and the soil's push; each support's couple."""

    k: Any
    touching: Any
    push: Any
    couples: Any


@jax.tree_util.register_dataclass
@dataclasses.dataclass
class BeddedBeam(Structure):
    """`stations` are the ends of the segments. Supports and hinges have positions and stiffnesses."""

    start: Any
    end: Any
    stations: Any
    EI: Any
    k: Any
    supports: Any
    vertical: Any
    rotational: Any
    hinges: Any
    hinge_stiffness: Any

    @property
    def size(self) -> int:
        return len(self.stations) + len(self.supports) + len(self.hinges)

    def solve(self, loads: Loads, cut: Cut | None = None, contact: Contact | None = None) -> Diagram:
        return _solve(self, loads.as_arrays(), cut, contact)


@jax.jit
def _solve(beam: BeddedBeam, loads: Loads, cut: Cut | None, contact: Contact | None) -> Diagram:
    changes = contact.changes if contact else np.zeros(0)
    places = {"segments": beam.stations[1:-1], "hinges": beam.hinges, "changes": changes}
    groups = {name: (at, Rank.JOINT) for name, at in places.items()}
    layout = Layout(beam.start, beam.end, beam.supports, loads, cut, **groups)
    length, segment, applied = layout.events.length, layout.passed("segments"), layout.loads()
    EI, soil = beam.EI[segment], beam.k[segment]
    k, touching = soil, np.ones(len(length), bool)
    if contact:
        touching = (jnp.minimum(layout.passed("changes"), contact.count) % 2 == 0) == contact.at_start
        k = soil * contact.softness * jnp.where(touching, 1.0, contact.kept)

    def at_supports(values: Any) -> Any:
        return layout.place({"supports": values} if len(values) else {})

    held = EI * applied.curvature
    ground = map(at_supports, (beam.vertical, beam.rotational, loads.settlements, loads.rotations))
    joints = Joints._make([*ground, layout.place({"hinges": beam.hinge_stiffness}, np.inf), applied.jump])
    EI, k, load, slope = arrays_computed_once((EI, k, applied.load, applied.slope))
    ends = bedded.particular(EI, k, length, load, slope)
    start, end = (state._replace(moment=state.moment - held) for state in ends)
    before, after, stable = solve_chain(
        joints, Elements(EI, k, bedded.fundamental(EI, k, length), start, end)
    )

    reached = CutState(*(jnp.roll(value, -1) for value in before))
    start, end = (state._replace(moment=state.moment + held) for state in (after, reached))
    shape = bedded.shape(EI, k, length, start, end, load, slope)
    pieces = Bedded(shape, held, jax.lax.stop_gradient(k / (4 * EI)) ** 0.25)
    push = (end.shear - start.shear + (load + slope * length / 2) * length).at[-1].set(0.0)
    slots = layout.slots["supports"]
    reactions = (after.shear - before.shear)[slots]
    detail = Soil(soil, touching, push, (after.moment - before.moment)[slots])
    status = first_failure((~stable, Status.MECHANISM))
    return Diagram(layout.events, pieces, layout.passed("supports"), reactions, status, detail)
