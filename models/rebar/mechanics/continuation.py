"""Equilibrium paths at finite rotations. The deflection at the mode's crest is raised, so a limit point is
an ordinary point, and the peak is where the bar first loses stability under its load."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from sweep.models.rebar.mechanics.mesh import Mesh, Vector
from sweep.models.rebar.mechanics.shape import Shape, stiff_spring
from sweep.numerics import banded
from sweep.numerics.arrays import select
from sweep.numerics.first_order import change
from sweep.numerics.types import Arrays, Index, Scalar, Truth

_NEWTON_STEPS = 12
_HALVINGS = 22
_TOLERANCE = 1e-7  # On a Newton step; the error left is about its square.


class Point(NamedTuple):
    """A point of a path, in terms that stay smooth as the amplitude a vanishes: u/a and Γ (a + a0)/a."""

    amplitude: Float[Array, "*step"]
    shape: Float[Arrays, "*step unknowns"]
    load: Float[Arrays, "*step"] | float
    stable: Bool[Array, "*step"]
    converged: Bool[Array, "*step"]


Pair = tuple[Point, Point]
Iterate = tuple[Index, Vector, Scalar, Array, Array]  # The count, u, Γ, whether stable, and the last move.


class BentBar(NamedTuple):
    """A bar whose stress-free shape is its mode times `imperfection`."""

    mesh: Mesh
    mode: Shape
    critical: Scalar  # Γ of the perfect bar.
    imperfection: Scalar

    @property
    def initial(self) -> Vector:
        return self.imperfection * self.mode.u

    def state(self, point: Point) -> tuple[Vector, Scalar]:
        """The unknowns and Γ."""
        a = point.amplitude
        return a * point.shape, point.load * a / (a + self.imperfection)

    def correction(self, u: Vector, Gamma: Scalar, amplitude: Scalar) -> tuple[Vector, Scalar, Vector, Array]:
        """Newton's step in u and Γ, the response to a force at the crest, and whether the state is stable.

        The Jacobian carries no derivative, so at equilibrium the step's derivatives are the solution's.
        """
        gauge, unit_spring = self.mesh.gauge(self.mode.crest)
        spring = stiff_spring(self.critical)
        resisting, disturbing = self.mesh.forces(u, self.initial)
        gap = amplitude - gauge @ u
        band = lax.stop_gradient(self.mesh.tangent(u, self.initial, Gamma) + spring * unit_spring)
        factors = banded.factor(band)
        reader, per_load = lax.stop_gradient((gauge, disturbing))
        loads = jnp.stack([Gamma * disturbing - resisting + spring * gap * reader, per_load, reader])
        solved = jax.vmap(lambda load: banded.solve(band, load, factors))(loads)
        held, (by_load, response) = solved[0], lax.stop_gradient(solved[1:])
        step = (gap - reader @ held) / (reader @ by_load)
        stable = (banded.negative_pivots(factors) == 0) & (spring * (reader @ response) < 1)
        return held + step * by_load, step, response / (reader @ response), stable

    def settle(self, amplitude: Float[Array, ""], one: Point, other: Point) -> Point:
        """The equilibrium at `amplitude`, from the line through two known points."""
        share = (amplitude - one.amplitude) / (other.amplitude - one.amplitude)
        shape = one.shape + share * (other.shape - one.shape)
        load = one.load + share * (other.load - one.load)

        def newton(state: Iterate) -> Iterate:
            count, u, Gamma, _, _ = state
            du, dGamma, _, stable = self.correction(u, Gamma, amplitude)
            moved = jnp.max(jnp.abs(self.mesh.fields(du)[0])) / amplitude + jnp.abs(dGamma) / self.critical
            return count + 1, u + du, Gamma + dGamma, stable, moved

        no = jnp.bool_(False)
        start: Iterate = 0, *self.state(Point(amplitude, shape, load, no, no)), no, jnp.asarray(jnp.inf)
        _, u, Gamma, stable, moved = lax.while_loop(
            lambda state: (state[0] < _NEWTON_STEPS) & (state[-1] > _TOLERANCE), newton, start
        )
        converged = (moved <= _TOLERANCE) & self.mesh.resolves(u)
        load = Gamma * (amplitude + self.imperfection) / amplitude
        return Point(amplitude, u / amplitude, load, stable & converged, converged)

    def equilibrium(self, point: Point, amplitude: Scalar) -> tuple[Vector, Arrays, Vector]:
        """u and Γ of a settled point, with their derivatives, and its response to a force at the crest."""
        u, Gamma = lax.stop_gradient(self.state(point))
        du, dGamma, response, _ = self.correction(u, Gamma, amplitude)
        return u + change(du), jnp.add(Gamma, change(dGamma)), response


def trace(bar: BentBar, amplitudes: Float[Arrays, " step"]) -> tuple[Point, Point, Array]:
    """The points at rising amplitudes, the last stable point, and whether the path loses stability there.

    Past a point that does not settle, all repeat the last that did. Nothing here carries a derivative.
    """
    bar, amplitudes = lax.stop_gradient((bar, amplitudes))
    yes = jnp.bool_(True)
    origin = Point(jnp.zeros(()), bar.mode.u, bar.critical, yes, yes)

    def advance(state: tuple[Pair, Pair], step: tuple[Truth, Scalar]) -> tuple[tuple[Pair, Pair], Point]:
        """One loop first marches, then halves the bracket of the edge, so that it compiles one solver."""
        ((before, last), (low, high)), (marching, amplitude) = state, step
        amplitude = jnp.where(marching, amplitude, (low.amplitude + high.amplitude) / 2)
        point = bar.settle(amplitude, *select(marching, (before, last), (low, high)))

        stuck = before, last._replace(stable=~yes, converged=~yes)
        last_two = select(point.converged & last.converged, (last, point), stuck)
        reached = select(high.stable, (high, last_two[1]), (low, high))
        beyond = select(point.converged, point, high._replace(amplitude=amplitude))
        halved = select(point.stable, (point, high), (low, beyond))
        return (last_two, select(marching, reached, halved)), last_two[1]

    count = len(amplitudes)
    start = origin._replace(amplitude=-jnp.ones(())), origin
    steps = jnp.arange(count + _HALVINGS) < count, jnp.pad(amplitudes, (0, _HALVINGS))
    (_, (edge, _)), points = lax.scan(advance, (start, start), steps)
    points = jax.tree.map(lambda values: values[:count], points)
    return points, edge, jnp.any(points.converged & ~points.stable)


def peak(bar: BentBar, point: Point) -> tuple[Scalar, Scalar]:
    """Γ and the amplitude at the edge of stability, a limit or a bifurcation, with their derivatives."""

    def load_and_stiffness(amplitude: Scalar) -> tuple[Scalar, Scalar]:
        u, Gamma, response = bar.equilibrium(point, amplitude)
        return Gamma, response @ banded.multiply(bar.mesh.tangent(u, bar.initial, Gamma), response)

    (Gamma, stiffness), slopes = jax.jvp(load_and_stiffness, (point.amplitude,), (jnp.ones(()),))
    rise, softening = lax.stop_gradient(slopes)
    shift = -change(stiffness) / softening
    return Gamma + rise * shift, point.amplitude + shift
