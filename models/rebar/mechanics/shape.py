"""The buckling mode at a known critical load, by inverse iteration."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from sweep.models.rebar.mechanics import smeared
from sweep.models.rebar.mechanics.bar import Bar
from sweep.models.rebar.mechanics.mesh import Field, Mesh, Vector
from sweep.numerics import banded
from sweep.numerics.first_order import change
from sweep.numerics.types import Index, Scalar

_SHIFT = 1e-8


class Shape(NamedTuple):
    """The unknowns of a mode whose greatest deflection is 1, where that is, and whether it converged."""

    u: Vector
    crest: Float[Array, ""]
    converged: Bool[Array, ""]


def stiff_spring(Gamma: Scalar) -> Scalar:
    """A spring at the crest that holds the mode, yet costs few digits."""
    return lax.stop_gradient(100 * Gamma**1.5)


def _crest(mesh: Mesh, u: Vector, free: bool) -> Float[Array, ""]:
    """Where |w| is greatest; of equal crests, the first."""
    x = lax.stop_gradient(jnp.append(mesh.points.ravel(), mesh.nodes[-1]))
    w, slope, curve = mesh.at(lax.stop_gradient(u), x)
    # A parabola's top, so that the choice between near-equal crests does not hang on the sample points.
    step = -slope / curve
    near = (w * curve < 0) & (abs(step) < jnp.max(mesh.lengths) / 8) & (x + step < 1)
    best = jnp.argmax(jnp.abs(jnp.where(near, w + slope * step / 2, w)) * (1 - 1e-6 * x))
    at_tip = free & (best == len(x) - 1) & ~near[-1]

    def newton(_: Index, x: Array) -> Array:
        _, slope, curve = mesh.at(u, x)
        return x - jnp.where(at_tip, 0.0, slope) / jnp.where(at_tip, 1.0, curve)

    return lax.fori_loop(0, 3, newton, x[best])


def buckled_shape(bar: Bar, mesh: Mesh, Gamma: Scalar) -> Shape:
    """Its first derivatives are exact. At a double root of discrete ties it is some mix of the two modes."""
    fixed = lax.stop_gradient(mesh)
    rest = jnp.zeros_like(fixed.springs)
    band = fixed.tangent(rest, rest, lax.stop_gradient(Gamma) * (1 - _SHIFT))
    factors = banded.factor(band)

    def iterate(_: Index, state: tuple[Vector, Field, Array]) -> tuple[Vector, Field, Array]:
        old_slope = state[1]
        u = banded.substitute(factors, fixed.work(1, old_slope))
        slope = fixed.fields(u)[1]
        norm = jnp.sqrt(fixed.integral(slope**2)) * jnp.sign(fixed.integral(slope * old_slope))
        return u / norm, slope / norm, 1 / norm

    def every_wave(x: Field) -> Field:
        return jnp.exp(x) * jnp.cos(200 * x**2) + x

    start = every_wave(fixed.points)
    if bar.ties is None and not bar.free:
        start -= smeared.parity(bar.eta) * every_wave(1 - fixed.points)
    u, _, distance = lax.fori_loop(0, 5, iterate, (rest, start, jnp.zeros(())))

    # The change that keeps u a mode, found with its largest deflection held.
    _, spring = fixed.gauge(fixed.points.ravel()[jnp.argmax(jnp.abs(fixed.fields(u)[0]))])
    w, slope, curve = mesh.fields(u)
    forces = mesh.work(0, mesh.eta * w) - mesh.work(1, Gamma * slope) + mesh.work(2, curve) + mesh.springs * u
    u -= banded.solve(band + stiff_spring(Gamma) * spring, jnp.asarray(change(forces)))

    crest = _crest(mesh, u, bar.free)
    # The mesh's own critical load lies `distance` above the shift, and must agree with the exact one.
    converged = (jnp.abs(distance) < 1e-4 * Gamma) & fixed.resolves(u)
    return Shape(u / mesh.at(u, crest)[0], crest, converged)


def post_buckling_coefficient(mesh: Mesh, shape: Shape, Gamma: Scalar) -> Scalar:
    """c in Γ/Γc = 1 + c a², where a is the greatest deflection over the length."""
    _, slope, curve = mesh.fields(shape.u)
    return mesh.integral(2 * (curve * slope) ** 2 / Gamma - slope**4 / 2) / mesh.integral(slope**2)
