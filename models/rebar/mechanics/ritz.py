"""Rayleigh-Ritz solutions in three classical bases. A truncated basis always overstates the critical load."""

import functools
from types import ModuleType

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from sweep.numerics import dense
from sweep.numerics.roots import implicit
from sweep.numerics.status import Status, first_failure
from sweep.numerics.types import Arrays, Index, Reals, Scalar, Truth

# Whether each basis has a free end.
BASES = {"ritz-general": False, "ritz-symmetric": False, "ritz-splice": True}
MAX_TERMS = 200
_GREATEST_LOAD = 1e150  # The eigensolver squares its entries.
_WIDEST_SPREAD = 1e10  # Every load carries the rounding of the greatest: here, 2e-6 of the least.

Springs = tuple[
    Reals, Float[Arrays, " ties"] | None
]  # η alone, or the κ of discrete ties and their positions.
Search = tuple[Index, Scalar, Scalar]  # The steps taken, the factor, and the shortfall before the last step.
Curve = Float[Arrays, " x"]


def _basis(name: str, terms: int, x: Curve, xp: ModuleType = np) -> tuple[Float[Arrays, "x terms"], ...]:
    """w, w' and w'' of each term at each x."""
    i, x = np.arange(1, terms + 1), x[:, None]
    if name == "ritz-general":
        k, square, cube = i * np.pi, 2 + (-1.0) ** i, 1 + (-1.0) ** i
        return (
            xp.sin(k * x) + k * (-x + square * x**2 - cube * x**3),
            k * (xp.cos(k * x) - 1 + 2 * square * x - 3 * cube * x**2),
            k * (-k * xp.sin(k * x) + 2 * square - 6 * cube * x),
        )
    k = 2 * i * np.pi if name == "ritz-symmetric" else (i - 0.5) * np.pi
    return 1 - xp.cos(k * x), k * xp.sin(k * x), k * k * xp.cos(k * x)


@functools.cache
def _integrals(name: str, terms: int) -> tuple[Float[np.ndarray, "terms terms"], ...]:
    """Combinations of the terms for which ∫w'w' is the identity, and their ∫w''w'' and ∫ww."""
    points, weights = np.polynomial.legendre.leggauss(4 * terms + 24)
    w, slope, curvature = (np.sqrt(weights / 2)[:, None] * f for f in _basis(name, terms, (points + 1) / 2))
    mix = np.linalg.inv(np.linalg.qr(slope, mode="r"))
    return mix, (curvature @ mix).T @ (curvature @ mix), (w @ mix).T @ (w @ mix)


def _stiffness(name: str, terms: int, springs: Springs) -> Float[Arrays, "terms terms"]:
    (mix, bending, bed), (stiffness, positions) = _integrals(name, terms), springs
    if positions is None:
        return bending + stiffness * bed
    at_ties = _basis(name, terms, positions, jnp)[0] @ mix
    return bending + (at_ties.T * stiffness) @ at_ties


def untied_load(name: str, terms: int) -> float:
    return np.linalg.eigvalsh(_integrals(name, terms)[1])[0]


def critical_loads(name: str, terms: int, springs: Springs) -> Float[Array, " terms"]:
    """Every Γ, rising."""
    return jnp.sort(dense.eigh(jnp.asarray(_stiffness(name, terms, springs)))[0])


def status_of(loads: Float[Array, " terms"]) -> Index:
    """Whether the least of these critical loads, and its mode, can be trusted."""
    overflowed, swamped = ~jnp.all(abs(loads) < _GREATEST_LOAD), loads.max() > _WIDEST_SPREAD * loads.min()
    return first_failure((overflowed, Status.INVALID_INPUT), (swamped, Status.ILL_CONDITIONED))


def mode(name: str, terms: int, springs: Springs, x: Curve) -> tuple[Array, Array, Index]:
    """The lowest mode and its slope at `x`, with a greatest deflection of 1, and their status."""
    loads, modes = dense.eigh(jnp.asarray(_stiffness(name, terms, springs)))
    amplitudes = _integrals(name, terms)[0] @ modes[:, jnp.argmin(loads)]
    grid = np.linspace(0, 1, 2001)
    sampled = _basis(name, terms, grid)[0] @ amplitudes
    amplitudes /= sampled[jnp.argmax(abs(sampled) * (1 - 1e-6 * grid))]
    w, slope, _ = _basis(name, terms, x, jnp)
    return jnp.matmul(w, amplitudes), jnp.matmul(slope, amplitudes), status_of(loads)


def required_stiffness(name: str, terms: int, Gamma: Scalar, springs: Springs) -> tuple[Scalar, Index]:
    """The least multiple of these springs' stiffness that gives Γ in this basis, and its status."""
    shares, positions = springs

    def shortfall(factor: Scalar) -> Scalar:
        return Gamma - critical_loads(name, terms, (factor * shares, positions))[0]

    # The load is concave in the stiffness, so Newton's steps rise from zero to the root, or without end.
    def newton(state: Search) -> Search:
        steps, factor, _ = state
        value, slope = lax.stop_gradient(jax.jvp(shortfall, (factor,), (jnp.ones_like(factor),)))
        return steps + 1, jnp.maximum(factor - value / jnp.minimum(slope, -1e-300), 0.0), value

    def bounded(factor: Scalar) -> Truth:
        # Beyond this, rounding in the ties' stiffness would swamp the bar's own.
        return factor * jnp.max(shares) < 1e7 * jnp.maximum(Gamma, 1.0) ** 1.5

    def unsettled(state: Search) -> Truth:
        steps, factor, value = state
        return (steps < 60) & (value > 1e-9 * Gamma) & bounded(factor)

    start: Search = 0, jnp.zeros(()), jnp.full((), jnp.inf)
    _, factor, value = lax.while_loop(unsettled, newton, start)
    status = first_failure(
        (Gamma >= _GREATEST_LOAD, Status.INVALID_INPUT),
        (~jnp.logical_and(value <= 1e-9 * Gamma, bounded(factor)), Status.INFEASIBLE),
        (True, status_of(critical_loads(name, terms, (factor * shares, positions)))),
    )
    return jnp.where(factor > 0, implicit(shortfall, factor), 0.0), status
