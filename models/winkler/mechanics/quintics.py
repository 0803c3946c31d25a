"""The diagrams of a solved mesh: in each cell, the quintics that obey the beam's equations at both ends."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from sweep.models.beams.mechanics import curves
from sweep.models.beams.mechanics.curves import Jet, Values
from sweep.models.beams.mechanics.diagram import Diagram
from sweep.models.beams.mechanics.layout import PerEvent
from sweep.models.winkler.mechanics.links import magnifier
from sweep.models.winkler.mechanics.mesh import GAUSS, Cells, Solution
from sweep.models.winkler.mechanics.resistance import Ground
from sweep.models.winkler.mechanics.structure import Soil
from sweep.numerics import peaks
from sweep.numerics.arrays import horner
from sweep.numerics.elements.bedded import CutState
from sweep.numerics.roots import bisect
from sweep.numerics.types import Index, Reals, Scalar
from sweep.xla.hints import cases_last_in_memory

Polynomial = tuple[Values, ...]  # In the distance from the cell's start, from the constant term.
_TINY = 1e-6  # Of the beam. In a shorter cell the higher terms would be rounding.


def _derivative(polynomial: Polynomial) -> Polynomial:
    return tuple(power * term for power, term in enumerate(polynomial) if power)


def _jet(polynomial: Polynomial, t: Reals) -> Jet:
    slope = _derivative(polynomial)
    value, first, second = (jnp.asarray(horner(each, t)) for each in (polynomial, slope, _derivative(slope)))
    return value, first, second


class Quintics(NamedTuple):
    deflection: Polynomial
    rotation: Polynomial
    moment: Polynomial
    ground: Ground
    offset: PerEvent  # From the start of the segment.

    @property
    def cells(self) -> int:
        return 2

    @property
    def wavenumber(self) -> None:
        return None

    @property
    def bedding(self) -> None:
        return None

    def pressure(self, t: Reals) -> Values:
        return self.ground.pressure(horner(self.deflection, t), self.offset + t)

    def jets(self, t: Reals) -> list[Jet]:
        """The pressure has corners, so it comes without slopes: `pressure_peaks` finds its extremes."""
        smooth, pressure = (*self[:3], _derivative(self.moment)), self.pressure(t)
        return [*(_jet(each, t) for each in smooth), (pressure, pressure * np.nan, pressure * np.nan)]

    def area(self, t: Values) -> Reals:
        return t * horner([term / (power + 1) for power, term in enumerate(self.deflection)], t)

    def mobilised(self, t: Reals) -> Values:
        return self.ground.mobilised(horner(self.deflection, t), self.offset + t)


class Meshed(NamedTuple):
    """The `detail` of a diagram."""

    push: PerEvent  # The soil's force on each cell.
    couples: Float[Array, " supports"]
    error: Scalar
    softens: Bool[Array, ""]  # Whether the soil is past the peak of its curve somewhere.


def _end_jets(cells: Cells, state: CutState, t: Reals) -> list[Jet]:
    w, phi, M, H = map(jnp.asarray, state)
    along, (_, load, slope, curvature) = cells.offset + t, cells.loads
    axial, gain = 0.0 if cells.axial is None else cells.axial, magnifier(cells.shear, cells.axial)
    bending = 1 / cells.EI.at(along / cells.ground.length)
    taper = (cells.EI.end - cells.EI.start) / cells.ground.length * bending
    net, bend, V = (
        cells.ground.pressure(w, along) - load - slope * t,
        -M * bending - curvature,
        gain * (H + axial * phi),
    )
    return [
        (w, phi + cells.shear * V, jnp.asarray(gain * (bend + cells.shear * net))),
        (phi, bend, (M * taper - V) * bending),
        (M, jnp.asarray(V), jnp.asarray(gain * (net + axial * bend))),
    ]


def _through(start: Jet, end: Jet, h: PerEvent) -> Polynomial:
    value, slope, bend = start
    long = h > _TINY * h.sum()
    per = jnp.where(long, 1.0, 0.0) / jnp.where(long, h, 1.0)
    a = (end[0] - value - h * (slope + h * bend / 2)) * per**3
    b, c = (end[1] - slope - h * bend) * per**2, (end[2] - bend) * per / 2
    return (
        value,
        slope,
        bend / 2,
        10 * a - 4 * b + c,
        (7 * b - 15 * a - 2 * c) * per,
        (6 * a - 3 * b + c) * per**2,
    )


def diagram_of(cells: Cells, solution: Solution, status: Index, error: Scalar) -> Diagram:
    h, (start, end, _, pressure) = cells.events.length, solution
    ends = zip(_end_jets(cells, start, 0.0), _end_jets(cells, end, h), strict=True)
    pieces = Quintics._make([*(_through(a, b, h) for a, b in ends), cells.ground, cells.offset])
    _, _, couples, reactions = (
        a[cells.slots] - b[cells.slots - 1] for a, b in map(jnp.broadcast_arrays, start, end)
    )
    falls = cells.ground.is_past_peak(start.deflection, cells.offset)
    detail = Meshed((pressure * GAUSS.weight[:, None]).sum(0) * h, couples, error, jnp.any(falls & (h > 0)))
    return Diagram(
        cells.events, cases_last_in_memory(pieces), cells.bay, reactions, jnp.asarray(status), detail
    )


def pressure_peaks(diagram: Diagram) -> Float[Array, " 2"]:
    """The greatest and the least pressure, by bisection on its slope in each half of each cell.

    The values on both sides of a peak are blended so that their slopes cancel. The blend then has the
    derivatives of the peak, even at a corner that moves, such as the edge of the soil that has yielded.
    """
    pieces, h, sign = diagram.pieces, diagram.events.length, np.array([1.0, -1.0])[:, None, None]
    assert isinstance(pieces, Quintics)
    fixed, length = lax.stop_gradient((pieces, h))

    def slope(fraction: Reals) -> Values:
        t = jnp.asarray(fraction * length)
        return sign * jax.jvp(fixed.pressure, (t,), (jnp.ones_like(t),))[1]

    halves = np.array([[0.0], [0.5]]) * np.ones((2, 1, len(h)))
    low, high = bisect(lambda at: slope(at) > 0, halves, halves + 0.5, 20)
    rise, fall = jnp.maximum(slope(low), 0.0), jnp.maximum(-slope(high), 0.0)
    onward = rise / (rise + fall + 1e-300)
    blend = (1 - onward) * pieces.pressure(low * h) + onward * pieces.pressure(high * h)
    ends = jnp.broadcast_to(pieces.pressure(np.array([[0.0], [1.0]]) * h), blend.shape)
    heights = jnp.where(h > 0, sign * jnp.concatenate([blend, ends], 1), -jnp.inf)
    return sign.ravel() * peaks.peak(heights.reshape(2, -1), 1)


def split_at_contact(diagram: Diagram, tensionless: bool) -> Diagram:
    """For `contact_zones`: each cell in two, parted where the beam leaves its soil."""
    pieces, (position, h, *_) = diagram.pieces, diagram.events
    assert isinstance(pieces, Quintics)
    first, last = pieces.deflection[0], jnp.asarray(horner(pieces.deflection, h))
    # On a rigid support the deflection is round-off, whose sign would open a zone of no length.
    first, last = (jnp.where(abs(a) < 1e-8 * abs(b), b, a) for a, b in ((first, last), (last, first)))
    crosses = ((first >= 0) != (last >= 0)) & tensionless
    fixed, *bracket = lax.stop_gradient((pieces.deflection, 0 * h, h, first, last))
    t = curves.zero_between(lambda t: _jet(fixed, t), *bracket)
    w, slope, _ = _jet(pieces.deflection, t)
    simple = crosses & (abs(w) < 1e-5 * abs(slope) * h)
    t = jnp.where(crosses, t, 0.0) - jnp.where(simple, w, 0.0) / lax.stop_gradient(
        jnp.where(simple, slope, 1.0)
    )

    def paired(a: Reals, b: Reals) -> Values:
        return jnp.stack([a, b], 1).ravel()

    soil, touching = 1.0 * pieces.ground.is_soil(), (paired(first, last) >= 0) | (not tensionless)
    events = diagram.events._replace(position=paired(position, position + t), length=paired(t, h - t))
    push, couples = diagram.detail[:2]  # Only the push's sum is read, so one half of a cell takes it.
    detail = Soil(paired(soil, soil), touching, paired(push, 0 * push), couples)
    return diagram._replace(events=events, detail=detail)
