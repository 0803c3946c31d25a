"""The frame's linear equations for given axial forces: assembled, factorised, counted and solved."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sweep.models.frame.mechanics.members import (
    Actions,
    Bending,
    Jointed,
    Spring,
    Turns,
    actions,
    elastic,
    jointed,
    springs_of,
)
from sweep.models.frame.mechanics.numbering import Layout
from sweep.models.frame.mechanics.structure import EndForces, Frame, Loads
from sweep.numerics import banded
from sweep.numerics.linear import linear_solve
from sweep.xla.hints import cases_last, cases_last_in_memory, computed_once
from sweep.xla.tracing import split_traced
from sweep.xla.unrolled import (
    ZERO,
    Term,
    Unrolled,
    Vector,
    how_many,
    largest,
    minus,
    over,
    sqrt,
    summed,
    times,
    total,
    without_derivatives,
)

# A mode this soft, against the stiffness of the members it moves, is lost in rounding.
_SOFTEST = 1e-12
_STILL = Turns(ZERO, ZERO, ZERO)


class System(NamedTuple):
    bare: Bending
    jointed: Jointed
    factors: Any
    roots_passed: Any  # Wittrick and Williams's count, but for the elements' own clamped roots.


class Response(NamedTuple):
    movement: Vector  # Of each unknown, from where the settlements put it.
    compression: Vector  # The mean along each element.
    moments: Turns
    turns: Turns
    slip_i: Vector
    slip_j: Vector


def _ground(frame: Frame) -> Vector:
    idle = 1.0 * (frame.layout.freedoms == len(frame.layout.held))
    return frame.layout.among_unknowns(frame.support + frame.loose) + idle


def _matrix_terms(frame: Frame, k: Bending) -> list[Term]:
    """The lower triangle as terms of a sum, whose places are column * width + (row - column)."""
    layout, c, s = frame.layout, frame.cos, frame.sin
    nx, ny, stretch = -s / frame.length, c / frame.length, frame.EA / frame.length
    at_i, at_j = k.ic - k.ii - k.ij, k.jc - k.ij - k.jj
    sway = k.cc - at_i - at_j - k.ic - k.jc
    # The matrix on (Δx, Δy, rotation of i, rotation of j), and each freedom's part in those four.
    entries = {
        (0, 0): stretch * c * c + sway * (nx * nx),
        (0, 1): stretch * c * s + sway * (nx * ny),
        (1, 1): stretch * s * s + sway * (ny * ny),
        (0, 2): at_i * nx,
        (1, 2): at_i * ny,
        (0, 3): at_j * nx,
        (1, 3): at_j * ny,
        (2, 2): k.ii,
        (2, 3): k.ij,
        (3, 3): k.jj,
    }
    part, sign = np.array([0, 1, 2, 0, 1, 3]), np.array([-1, -1, 1, 1, 1, 1])
    a, b = np.triu_indices(6)
    unknowns = layout.unknown[layout.ends]
    column = np.minimum(unknowns[a], unknowns[b])
    places = np.where(column < 0, -1, column * layout.width + abs(unknowns[a] - unknowns[b]))
    terms: list[Term] = [(_ground(frame), np.arange(layout.size) * layout.width, np.arange(layout.size), 1)]
    for (low, high), entry in entries.items():
        pairs = (np.minimum(part[a], part[b]) == low) & (np.maximum(part[a], part[b]) == high)
        terms.append((entry, places[pairs], np.arange(layout.elements), (sign[a] * sign[b])[pairs, None]))
    return terms


def _factorised(layout: Layout, terms: list[Term]) -> tuple[Any, Any]:
    """The factors of L D Lᵀ, and the number of negative pivots."""
    size, width = layout.size, layout.width
    if not layout.unrolled:

        def assemble(*values: Any) -> Any:
            band = summed(size * width, [(v, *term[1:]) for v, term in zip(values, terms, strict=True)])
            return band.reshape(size, width, -1)

        factors = banded.factor(cases_last(assemble)(*(jnp.asarray(term[0]) for term in terms)))
        return factors, banded.negative_pivots(factors)
    entries = without_derivatives(layout.summed(size * width, terms)).entries
    columns = [list(entries[j * width : j * width + min(width, size - j)]) for j in range(size)]
    pivots = []
    with np.errstate(all="ignore"):
        for j, (pivot, *below) in enumerate(columns):
            inverse, below = over(np.float64(1), pivot), computed_once(below)
            columns[j] = [inverse, *(times(entry, inverse) for entry in below)]
            for k, multiplier in enumerate(columns[j][1:], 1):
                for i, entry in enumerate(below[k - 1 :]):
                    columns[j + k][i] = minus(columns[j + k][i], times(multiplier, entry))
            pivots.append(inverse)
    return columns, size - how_many(Unrolled(pivots) > 0)


def _substituted(layout: Layout, factors: Any, rhs: Vector) -> Vector:
    if not layout.unrolled:
        return cases_last_in_memory(banded.substitute(factors, jnp.asarray(rhs)))
    x = list(rhs.entries)
    with np.errstate(all="ignore"):
        for j, column in enumerate(factors):
            x[j] = computed_once(x[j])
            for k, multiplier in enumerate(column[1:], 1):
                x[j + k] = minus(x[j + k], times(multiplier, x[j]))
        for j, column in reversed(list(enumerate(factors))):
            x[j] = times(x[j], column[0])
            for k, multiplier in enumerate(column[1:], 1):
                x[j] = minus(x[j], times(multiplier, x[j + k]))
            x[j] = computed_once(x[j])
    return Unrolled(x)


def _joined(frame: Frame, bare: Bending, springs: tuple[Spring, Spring] | None = None) -> Jointed:
    joined = jointed(bare, *(springs or springs_of(frame)))
    return (
        joined if frame.layout.unrolled else joined._replace(stiffness=cases_last_in_memory(joined.stiffness))
    )


def with_factors(frame: Frame, bare: Bending, factors: Any) -> System:
    """A system on factors that were found before."""
    return System(bare, _joined(frame, bare), factors, 0)


def factorise(frame: Frame, bare: Bending, springs: tuple[Spring, Spring] | None = None) -> System:
    joined = _joined(frame, bare, springs)
    factors, negative = _factorised(frame.layout, _matrix_terms(frame, joined.stiffness))
    return System(bare, joined, factors, negative + joined.buckled)


def strains(frame: Frame, movement: Vector, places: np.ndarray) -> tuple[Vector, Turns]:
    """Each element's stretch, and the rotations of its nodes from its chord. `places` is [6, elements]."""
    if movement is ZERO:
        return ZERO, _STILL
    layout = frame.layout
    rows = np.arange(layout.elements)
    dx, dy = (layout.summed(len(rows), [(movement, rows, places[[k, k + 3]], [[-1], [1]])]) for k in (0, 1))
    ri, rj = (layout.summed(len(rows), [(movement, rows, places[k], 1)]) for k in (2, 5))
    chord = dy * (frame.cos / frame.length) - dx * (frame.sin / frame.length)
    return frame.cos * dx + frame.sin * dy, Turns(ri - chord, rj - chord, chord)


def end_forces(frame: Frame, compression: Vector, moments: Turns, loads: Actions) -> EndForces:
    shear = (moments.i + moments.j - moments.chord) * (1 / frame.length)
    return EndForces(
        loads.Ni + compression,
        loads.Vi + shear,
        moments.i,
        loads.Nj - compression,
        loads.Vj - shear,
        moments.j,
    )


def on_nodes(frame: Frame, f: EndForces, places: np.ndarray, size: int) -> Vector:
    """The sums of the end forces in global axes."""
    c, s = frame.cos, frame.sin
    parts = c * f.Ni - s * f.Vi, s * f.Ni + c * f.Vi, f.Mi, c * f.Nj - s * f.Vj, s * f.Nj + c * f.Vj, f.Mj
    rows = np.arange(frame.layout.elements)
    return frame.layout.summed(size, [(part, to, rows, 1) for part, to in zip(parts, places, strict=True)])


def respond(
    frame: Frame,
    system: System,
    inside: Actions,
    loads: Loads | None = None,
    differentiable: bool = True,
    guess: Vector | None = None,
) -> Response:
    """The response to the actions `inside` the elements and, if given, to the rest of the `loads`.

    A `guess` of the movement is corrected once, without derivatives; the factors may be a nearby system's.
    """
    layout, stretching = frame.layout, frame.EA / frame.length
    places = layout.unknown[layout.ends]
    nodal, settlement, prestress = (loads.nodal, loads.settlement, loads.prestress) if loads else (ZERO,) * 3

    def internal(movement: Vector) -> Vector:
        stretch, turns = strains(frame, movement, places)
        forces = end_forces(
            frame, -stretching * stretch, system.jointed.stiffness.times(turns), Actions(_STILL)
        )
        return on_nodes(frame, forces, places, layout.size) + _ground(frame) * movement

    settled_stretch, settled = strains(frame, settlement, layout.ends)
    prestress = prestress - stretching * settled_stretch
    held, _ = system.jointed.moments(settled, inside.moments, system.bare)
    rhs = layout.among_unknowns(nodal) - on_nodes(
        frame, end_forces(frame, prestress, held, inside), places, layout.size
    )
    if guess is not None:
        movement = guess + _substituted(layout, system.factors, rhs - internal(guess))
    elif differentiable:
        movement = linear_solve(
            lambda x: _traced(internal(x)),
            _traced(rhs),
            lambda _, b: _traced(_substituted(layout, system.factors, b)),
            symmetric=True,
        )
    else:
        movement = _substituted(layout, system.factors, rhs)
    stretch, turns = strains(frame, movement, places)
    at_nodes = Turns(*(a + b for a, b in zip(turns, settled, strict=True)))
    moments, own = system.jointed.moments(at_nodes, inside.moments, system.bare)
    compression = layout.stored(prestress - stretching * stretch)
    return Response(movement, compression, moments, own, at_nodes.i - own.i, at_nodes.j - own.j)


def _traced(vector: Vector) -> Vector:
    return jax.tree.map(lambda x: jnp.asarray(x, float), vector)


def first_order(frame: Frame, loads: Loads) -> tuple[System, Response, Any]:
    """The elastic system, its response, and whether the frame is a mechanism; all without derivatives."""
    frame, loads = without_derivatives((frame, loads))
    system = factorise(frame, elastic(frame))
    response = respond(frame, system, actions(frame, loads, system.bare, None), loads, differentiable=False)
    return system, response, is_mechanism(frame, system, loads.nodal)


def elastic_response(frame: Frame, loads: Loads, factors: Any, found: Response) -> Response:
    """The response that `first_order` found, given its derivatives. They reuse the factors."""
    arrays, rebuild = split_traced((frame, loads))
    fixed, refix = split_traced(factors)

    @jax.custom_jvp
    def attach(found: Response, arrays: Any, fixed: Any) -> Response:
        return found

    @attach.defjvp
    def differentiate(primals: Any, tangents: Any) -> tuple[Response, Response]:
        def response(arrays: Any) -> Response:
            frame, loads = rebuild(computed_once(arrays))
            bare = elastic(frame)
            system = with_factors(frame, bare, refix(primals[2]))
            return _traced(respond(frame, system, actions(frame, loads, bare, None), loads))

        return attach(*primals), jax.jvp(response, primals[1:2], tangents[1:2])[1]

    return attach(_traced(found), arrays, fixed)


def is_mechanism(frame: Frame, system: System, nodal: Vector) -> Any:
    """Rounding can hide a zero pivot, so one step of inverse iteration measures the softest mode."""
    layout, k = frame.layout, system.jointed.stiffness
    shift = frame.EA / frame.length + (k.ii + k.jj) / (frame.length * frame.length)
    parts = zip((shift, shift, k.ii, shift, shift, k.jj), layout.unknown[layout.ends], strict=True)
    rows = np.arange(layout.elements)
    scale = _ground(frame) + layout.summed(layout.size, [(part, to, rows, 1) for part, to in parts])
    push = sqrt(scale) * layout.scatter(layout.size, seed=0)
    moved = _substituted(layout, system.factors, push)
    stiff = jnp.greater(total(push * moved), _SOFTEST * total(scale * moved * moved))
    return (system.roots_passed > 0) | ~stiff | (how_many(abs(frame.loose * nodal + 0 * frame.loose) > 0) > 0)


def rounding_force(frame: Frame, response: Response) -> Any:
    """An axial force this small may be rounding alone."""
    layout = frame.layout
    rows, places = np.arange(layout.elements), layout.unknown[layout.ends[[0, 1, 3, 4]]]
    travel = layout.summed(layout.elements, [(abs(response.movement), rows, places, 1)])
    return 1e-13 * largest(frame.EA / frame.length * travel + abs(response.compression))
