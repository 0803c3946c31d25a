"""Rayleigh-Ritz solutions in three classical bases. A truncated basis always overstates the critical load."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sweep.numerics import dense
from sweep.numerics.roots import implicit

# Whether each basis has a free end.
BASES = {"ritz-general": False, "ritz-symmetric": False, "ritz-splice": True}
MAX_TERMS = 200


def _basis(name: str, terms: int, x: Any, xp: Any = np) -> tuple[Any, Any, Any]:
    """w, w' and w'' of each term at each x: [x, term]."""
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
def _integrals(name: str, terms: int) -> tuple[Any, Any, Any]:
    """Combinations of the terms for which ∫w'w' is the identity, and their ∫w''w'' and ∫ww."""
    points, weights = np.polynomial.legendre.leggauss(4 * terms + 24)
    w, slope, curvature = (np.sqrt(weights / 2)[:, None] * f for f in _basis(name, terms, (points + 1) / 2))
    mix = np.linalg.inv(np.linalg.qr(slope, mode="r"))
    return mix, (curvature @ mix).T @ (curvature @ mix), (w @ mix).T @ (w @ mix)


def _stiffness(name: str, terms: int, stiffness: Any, positions: Any) -> Any:
    mix, bending, bed = _integrals(name, terms)
    if positions is None:
        return bending + stiffness * bed
    at_ties = _basis(name, terms, positions, jnp)[0] @ mix
    return bending + (at_ties.T * stiffness) @ at_ties


def critical_loads(name: str, terms: int, stiffness: Any, positions: Any = None) -> Any:
    """Every Γ, rising. `stiffness` is η or, with `positions`, the κ of the ties."""
    return jnp.sort(dense.eigh(jnp.asarray(_stiffness(name, terms, stiffness, positions)))[0])


def mode(name: str, terms: int, stiffness: Any, positions: Any, x: Any) -> tuple[Any, Any]:
    """The lowest mode and its slope at `x`, with a greatest deflection of 1."""
    loads, modes = dense.eigh(jnp.asarray(_stiffness(name, terms, stiffness, positions)))
    amplitudes = _integrals(name, terms)[0] @ modes[:, jnp.argmin(loads)]
    grid = np.linspace(0, 1, 2001)
    sampled = _basis(name, terms, grid)[0] @ amplitudes
    amplitudes /= sampled[jnp.argmax(abs(sampled) * (1 - 1e-6 * grid))]
    w, slope, _ = _basis(name, terms, x, jnp)
    return w @ amplitudes, slope @ amplitudes


def required_stiffness(name: str, terms: int, Gamma: Any, shares: Any, positions: Any) -> tuple[Any, Any]:
    """The least multiple of `shares` that gives Γ in this basis, and whether any does."""

    def shortfall(factor: Any) -> Any:
        return Gamma - critical_loads(name, terms, factor * shares, positions)[0]

    # The load is concave in the stiffness, so Newton's steps rise from zero to the root, or without end.
    def newton(state: tuple[Any, Any, Any]) -> tuple[Any, Any, Any]:
        steps, factor, _ = state
        value, slope = lax.stop_gradient(jax.jvp(shortfall, (factor,), (jnp.ones_like(factor),)))
        return steps + 1, jnp.maximum(factor - value / jnp.minimum(slope, -1e-300), 0.0), value

    def bounded(factor: Any) -> Any:
        # Beyond this, rounding in the ties' stiffness would swamp the bar's own.
        return factor * jnp.max(shares) < 1e7 * jnp.maximum(Gamma, 1.0) ** 1.5

    def unsettled(state: tuple[Any, Any, Any]) -> Any:
        steps, factor, value = state
        return (steps < 60) & (value > 1e-9 * Gamma) & bounded(factor)

    _, factor, value = lax.while_loop(unsettled, newton, (0, jnp.zeros(()), jnp.full((), jnp.inf)))
    return jnp.where(factor > 0, implicit(shortfall, factor), 0.0), (value <= 1e-9 * Gamma) & bounded(factor)
