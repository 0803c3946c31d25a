"""The inextensible bar at finite rotations, on elements of degree 9. It serves for shapes and paths.

With sin θ = w' + w0' along the arc, the energy is ∫ ½(θ' - θ0')² + ½ηw² - Γ(cos θ0 - cos θ), plus ½κw² at
each tie. An element's unknowns are w and w' at its start, six bubbles, then w and w' at its end.
"""

from types import ModuleType
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int
from numpy.polynomial import Legendre, Polynomial

from sweep.models.rebar.mechanics.bar import Bar
from sweep.numerics.first_order import one_without_a_slope
from sweep.numerics.types import Arrays, Scalar, Truth

_STRIDE, _LOCAL = 8, 10
_ELEMENTS = 32  # Three radians of the mode an element at η = 1e8.
_RIGID = 1e40
_AT_TIP = 1e-6
_HERMITE = [[1, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1]]

Vector = Float[Arrays, " unknowns"]
Band = Float[Arrays, "unknowns 10"]
Field = Float[Arrays, "elements 12"]  # At the Gauss points.


def _shape_functions() -> Float[np.ndarray, "3 10 10"]:
    """Each function and two derivatives by ξ, as polynomials in t = 2ξ - 1: [order, power, local]."""
    cubics = [Polynomial(c)(Polynomial([0.5, 0.5])) for c in _HERMITE]
    bubbles = [Legendre.basis(k).convert(kind=Polynomial).integ(2, lbnd=-1) / 4 for k in range(2, _STRIDE)]
    table = np.zeros((3, _LOCAL, _LOCAL))
    for local, function in enumerate([*cubics[:2], *bubbles, *cubics[2:]]):
        for order in range(3):
            coefficients = function.deriv(order).coef * 2**order
            table[order, : len(coefficients), local] = coefficients
    return table


_SHAPES = _shape_functions()
_GAUSS, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_AT_GAUSS = np.vander(_GAUSS, _LOCAL, increasing=True) @ _SHAPES
_IS_SLOPE = np.isin(np.arange(_LOCAL), (1, _STRIDE + 1))
_BELOW = np.arange(_LOCAL)[:, None] + np.arange(_LOCAL)


def _products(p: Float[Arrays, "*at 10"], q: Float[Arrays, "*at 10"], xp: ModuleType = np) -> Arrays:
    """p[..., j] q[..., j + k] at [..., j, k], the layout of a band."""
    return p[..., None] * xp.where(_BELOW < _LOCAL, q[..., np.minimum(_BELOW, _LOCAL - 1)], 0.0)


_PAIRS = np.concatenate(
    [
        *(_products(at, at) for at in _AT_GAUSS),
        _products(_AT_GAUSS[1], _AT_GAUSS[2]) + _products(_AT_GAUSS[2], _AT_GAUSS[1]),
    ]
)


def _assemble(local: Float[Arrays, "elements 10 ..."]) -> Float[Array, "unknowns ..."]:
    """Sums [element, local, ...] into [unknown, ...]."""
    rest = [(0, 0)] * (local.ndim - 2)
    own = jnp.pad(local[:, :_STRIDE], [(0, 1), (0, 0), *rest])
    shared = jnp.pad(local[:, _STRIDE:], [(1, 0), (0, 2 * _STRIDE - _LOCAL), *rest])
    return (own + shared).reshape(-1, *local.shape[2:])[: _STRIDE * len(local) + 2]


class Mesh(NamedTuple):
    nodes: Float[Array, " nodes"]
    eta: Scalar
    springs: Vector  # On each unknown. The ends' are rigid.

    @property
    def lengths(self) -> Float[Array, "elements 1"]:
        return jnp.diff(self.nodes)[:, None]

    @property
    def points(self) -> Field:
        return self.nodes[:-1, None] + self.lengths * (_GAUSS + 1) / 2

    def _local(self, u: Vector) -> Float[Array, "elements 10"]:
        rows = jnp.pad(u, (0, _STRIDE - 2)).reshape(-1, _STRIDE)
        return jnp.concatenate([rows[:-1], rows[1:, :2]], axis=1) * self._scales()

    def _scales(self) -> Float[Array, "elements 10"]:
        return jnp.where(_IS_SLOPE, self.lengths, 1.0)

    def fields(self, u: Vector) -> list[Field]:
        """w, w' and w'' at `points`."""
        local = self._local(u)
        return [local @ at.T / self.lengths**order for order, at in enumerate(_AT_GAUSS)]

    def integral(self, field: Field) -> Scalar:
        return jnp.sum(field * self.lengths * _WEIGHTS / 2)

    def work(self, order: int, field: Field) -> Vector:
        """The forces that do the work of `field` on this derivative of w."""
        weighted = field * _WEIGHTS / 2 * self.lengths ** (1 - order)
        return _assemble(weighted @ _AT_GAUSS[order] * self._scales())

    def _locate(self, x: Float[Array, "*x"]) -> tuple[Int[Array, "*x"], Float[Array, "*x 10"]]:
        element = jnp.sum(x[..., None] > self.nodes[1:-1], axis=-1)
        t = 2 * (x - self.nodes[element]) / self.lengths[element, 0] - 1
        return element, jnp.stack([t**power for power in range(_LOCAL)], axis=-1)

    def at(self, u: Vector, x: Float[Array, "*x"]) -> list[Float[Array, "*x"]]:
        """w, w' and w'' at any x."""
        element, powers = self._locate(x)
        local, h = self._local(u)[element], self.lengths[element, 0]
        return [jnp.sum(powers @ table * local, axis=-1) / h**order for order, table in enumerate(_SHAPES)]

    def gauge(self, x: Float[Array, ""]) -> tuple[Vector, Band]:
        """The vector that reads w at x, and the band of a unit spring there."""
        element, powers = self._locate(x)
        inside = jnp.arange(len(self.nodes) - 1)[:, None] == element
        local = inside * (powers @ _SHAPES[0]) * self._scales()
        return _assemble(local), _assemble(_products(local, local, jnp))

    def resolves(self, u: Vector) -> Truth:
        """Whether the last bubble is a small share of the curvature. Loads err by less than its square."""
        last = self._local(u)[:, _STRIDE - 1] / self.lengths[:, 0] ** 2
        return jnp.max(jnp.abs(last)) < 0.02 * jnp.max(jnp.abs(self.fields(u)[2]))

    def _bent(self, u: Vector, initial: Vector) -> tuple[Field, ...]:
        """The added w, sin θ, its derivative, sec θ and the change of curvature."""
        w, slope, curve = self.fields(u)
        _, slope0, curve0 = self.fields(initial)
        sine, rate = slope + slope0, curve + curve0
        secant = lax.rsqrt(1 - sine**2)
        return w, sine, rate, secant, rate * secant - curve0 * lax.rsqrt(1 - slope0**2)

    def forces(self, u: Vector, initial: Vector) -> tuple[Vector, Vector]:
        """The resisting forces, and the disturbing ones under Γ = 1."""
        w, sine, rate, secant, bend = self._bent(u, initial)
        bending = self.work(1, bend * rate * sine * secant**3) + self.work(2, bend * secant)
        return bending + self.work(0, self.eta * w) + self.springs * u, self.work(1, sine * secant)

    def shortening(self, u: Vector, initial: Vector) -> Scalar:
        slope, slope0 = self.fields(u)[1], self.fields(initial)[1]
        cosines = jnp.sqrt(1 - slope0**2) + jnp.sqrt(1 - (slope + slope0) ** 2)
        return self.integral(slope * (slope + 2 * slope0) / cosines)

    def tangent(self, u: Vector, initial: Vector, Gamma: Scalar) -> Band:
        """The band of the energy's second derivatives."""
        _, sine, rate, secant, bend = self._bent(u, initial)
        first, second = sine * secant**3, secant**3 * (1 + 3 * (sine * secant) ** 2)
        by_slope = (rate * first) ** 2 + bend * rate * second - Gamma * secant**3
        h = self.lengths
        terms = self.eta * h, by_slope / h, secant**2 / h**3, (rate * secant + bend) * first / h**2
        weighted = jnp.concatenate([term * _WEIGHTS / 2 for term in terms], axis=1)
        local = jnp.tensordot(weighted, _PAIRS, 1) * _products(self._scales(), self._scales(), jnp)
        return _assemble(local) + self.springs[:, None] * (np.arange(_LOCAL) == 0)


def _stations(bar: Bar) -> tuple[Float[Array, " stations"], Float[Array, " stations"]]:
    """The two ends with the ties between them, and the spring at each."""
    kappa, positions = (0.0, jnp.zeros(0)) if bar.ties is None else (bar.ties.kappa, bar.ties.positions)
    stations = jnp.concatenate([jnp.zeros(1), positions, jnp.ones(1)])
    springs = jnp.pad(jnp.broadcast_to(jnp.where(kappa < _RIGID, kappa, _RIGID), positions.shape), 1)
    if not bar.free or bar.ties is None:
        return stations, springs
    # A tie at the tip leaves no span beyond it, so the span before it is halved instead.
    at_tip = positions[-1] > 1 - _AT_TIP
    tip = one_without_a_slope(jnp.where(at_tip, positions[-1], 1.0))
    halved = jnp.concatenate([stations[:-2], jnp.stack([(stations[-3] + tip) / 2, tip])])
    moved = jnp.concatenate([springs[:-2], springs[:-3:-1]])
    return jnp.where(at_tip, halved, stations), jnp.where(at_tip, moved, springs)


def mesh_of(bar: Bar) -> Mesh:
    """A node at each tie, and the same number of elements in each span."""
    stations, springs = _stations(bar)
    pieces = -(-_ELEMENTS // (len(stations) - 1))
    nodes = stations[:-1, None] + jnp.diff(stations)[:, None] * np.arange(pieces) / pieces
    held = np.zeros(_STRIDE * nodes.size + 2)
    held[[0, 1] if bar.free else [0, 1, -2, -1]] = _RIGID
    tied = jnp.pad(springs[:, None], ((0, 0), (0, _STRIDE * pieces - 1))).ravel()[: len(held)]
    return Mesh(jnp.append(nodes.ravel(), stations[-1]), bar.eta, held + tied)
