"""A beam without exact elements, cut into cells. Soil and spread loads act at three points in each."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from sweep.models.beams.mechanics.layout import Events, Layout, PerEvent, PieceLoads, Rank
from sweep.models.beams.mechanics.loads import Cut, Loads
from sweep.models.winkler.mechanics.links import Inside, Node, links, solve_cells
from sweep.models.winkler.mechanics.resistance import Ground, Linear
from sweep.models.winkler.mechanics.structure import BeddedBeam, at_supports
from sweep.numerics.elements.bedded import CutState
from sweep.numerics.types import Scalar
from sweep.xla.hints import cases_last_in_memory

Sampled = Float[Array, "3 events"]  # At the three points of each cell.
Nodes = Float[Array, " nodes"]  # As fractions of the beam's length.


class Rule(NamedTuple):
    """Three points in a cell of length 1, and their weights.

    `flexing` turns 1 / EI at Gauss's points into a constant for each link, keeping its moments.
    """

    at: Float[np.ndarray, " 3"]
    weight: Float[np.ndarray, " 3"]
    flexing: Float[np.ndarray, "4 3"]


_GAUSS_POINTS = 0.5 + 0.15**0.5 * np.array([-1.0, 0.0, 1.0])


def _rule(at: Float[np.ndarray, " 3"], weight: Float[np.ndarray, " 3"], moments: int) -> Rule:
    power = np.arange(moments)[:, None]
    of_links = np.diff(np.r_[0.0, at, 1.0] ** (power + 1), axis=1) / (power + 1)
    flexing = np.linalg.pinv(of_links) @ (np.array([5, 8, 5]) / 18 * _GAUSS_POINTS**power)
    return Rule(at, weight, flexing)


GAUSS = _rule(_GAUSS_POINTS, np.array([5, 8, 5]) / 18, 4)
SIMPSON = _rule(np.array([0.0, 0.5, 1.0]), np.array([1, 4, 1]) / 6, 2)


@jax.tree_util.register_dataclass
@dataclasses.dataclass
class MeshedBeam:
    """`plain` has the segments, supports and hinges. Its own EI and k are not used."""

    plain: BeddedBeam
    EI: Linear
    shear: Float[Array, " segments"]  # 1 / GAs.
    axial: Scalar | None  # Compression.
    ground: Ground
    tensionless: bool = dataclasses.field(metadata={"static": True})

    @property
    def is_linear(self) -> bool:
        return not (self.ground.curves or self.tensionless)


class Cells(NamedTuple):
    """A cell follows each event, and may have no length."""

    events: Events
    offset: PerEvent  # From the start of its segment.
    ground: Ground
    EI: Linear  # Of its segment.
    shear: PerEvent
    axial: Scalar | None
    loads: PieceLoads
    curved: tuple[()] | None  # None unless a curvature is imposed.
    supports: tuple[PerEvent, PerEvent, PerEvent, PerEvent] | None
    hinge: PerEvent | None
    slots: Int[Array, " supports"]
    bay: Int[Array, " events"]

    def sampled(self, rule: Rule) -> "Samples":
        length = self.events.length
        t, weight = rule.at[:, None] * length, rule.weight[:, None] * length
        bending = 1 / self.EI.at((self.offset + GAUSS.at[:, None] * length) / self.ground.length)
        of_links = sum(rule.flexing[:, i, None] * bending[i] for i in range(3))
        of_links = jnp.where(of_links > 0.1 * bending[1], of_links, 0.1 * bending[1])
        spans = jnp.diff(jnp.pad(rule.at, 1, constant_values=(0, 1)))[:, None] * length
        jump, load, slope, curvature = self.loads
        turn = None if self.curved is None else _by_link(-curvature * weight)
        push = _by_link((load + slope * t) * weight)
        inside = Inside(links(spans, of_links, self.shear, self.axial), 0 * push, push, turn)
        nodes = Node(jump, self.supports, self.hinge)
        return cases_last_in_memory(Samples(self.ground, self.offset + t, weight, nodes, inside))


def _by_link(values: Sampled) -> Float[Array, "4 events"]:
    return jnp.pad(values, ((0, 1), (0, 0)))


class Solution(NamedTuple):
    """The states at the ends of each cell, as in `links`, and the soil inside it."""

    start: CutState
    end: CutState
    w: Sampled
    pressure: Sampled

    @staticmethod
    def blank(w: Sampled) -> "Solution":
        state = CutState(*[jnp.zeros(w.shape[1])] * 4)
        return Solution(state, state, w, jnp.zeros_like(w))


class Samples(NamedTuple):
    ground: Ground
    along: Sampled  # From the start of the segment.
    weight: Sampled
    nodes: Node
    inside: Inside  # Without the soil.

    def tangent(self, w: Sampled) -> tuple[Sampled, Sampled]:
        return cases_last_in_memory(self.ground.tangent(w, self.along))

    def solve(
        self, w: Sampled, pressure: Sampled, k: Sampled, *, search: bool
    ) -> tuple[Solution, Bool[Array, ""]]:
        """On soil that has this `pressure` at `w` and the slope `k`; and whether that is stable."""
        push = self.inside.push + _by_link((k * w - pressure) * self.weight)
        inside = cases_last_in_memory(self.inside._replace(spring=_by_link(k * self.weight), push=push))
        start, end, found, stable = solve_cells(self.nodes, inside, search)
        return cases_last_in_memory(Solution(start, end, found[:3], pressure + k * (found[:3] - w))), stable


def cut_into_cells(beam: MeshedBeam, loads: Loads, cut: Cut | None, nodes: Nodes) -> Cells:
    plain = beam.plain
    places = {"segments": plain.stations[1:-1], "hinges": plain.hinges, "mesh": nodes * plain.end}
    groups = {name: (at, Rank.JOINT) for name, at in places.items()}
    layout = Layout(plain.start, plain.end, plain.supports, loads, cut, **groups)
    segment = layout.passed("segments")

    a, b, c, d = at_supports(layout, plain, loads)
    ground, EI, shear = jax.tree.map(lambda leaf: leaf[segment], (beam.ground, beam.EI, beam.shear))
    return Cells(
        layout.events,
        layout.events.position - plain.stations[segment],
        ground,
        EI,
        shear,
        beam.axial,
        jax.tree.map(jnp.asarray, layout.loads()),
        () if len(loads.curvatures) else None,
        (a, b, c, d) if len(plain.supports) else None,
        layout.place({"hinges": plain.hinge_stiffness}, np.inf) if len(plain.hinges) else None,
        layout.slots["supports"],
        layout.passed("supports"),
    )
