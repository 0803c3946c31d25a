"""Roots with implicit derivatives. A search is never differentiated: that gives zero, silently."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax

from sweep.numerics.types import Index, Mask, Reals


def implicit(residual: Callable[[Reals], Reals], root: Reals) -> Reals:
    """`root` of an elementwise `residual`, found by any means, given the derivatives of the true root.

    The derivatives are by whatever `residual` closes over. A slope of zero gives an infinite one.
    """
    found = lax.stop_gradient(root)
    return lax.custom_root(residual, found, lambda _, x: x, lambda linear, y: y / linear(jnp.ones_like(y)))


def newton(residual: Callable[[Reals], Reals], start: Reals, steps: int) -> Reals:
    """The root of an elementwise `residual`, from a `start` that is known to converge in `steps`."""

    def step(_: Index, x: Reals) -> Reals:
        value, slope = jax.jvp(residual, (x,), (jnp.ones_like(x),))
        return lax.stop_gradient(x - value / slope)

    return implicit(residual, lax.fori_loop(0, steps, step, lax.stop_gradient(start)))


def bisect(is_below: Callable[[Reals], Mask], low: Reals, high: Reals, steps: int) -> tuple[Reals, Reals]:
    """Narrows [low, high], elementwise, around the point where `is_below` turns false."""

    def halve(_: Index, bracket: tuple[Reals, Reals]) -> tuple[Reals, Reals]:
        low, high = bracket
        middle = 0.5 * (low + high)
        below = is_below(middle)
        return jnp.where(below, middle, low), jnp.where(below, high, middle)

    start = lax.stop_gradient(tuple(jnp.broadcast_arrays(1.0 * low, 1.0 * high)))
    return lax.fori_loop(0, steps, halve, start)


def bracketed_root(residual: Callable[[Reals], Reals], low: Reals, high: Reals, steps: int) -> Reals:
    """The root of an elementwise `residual` that changes sign once in [low, high].

    Takes `steps` Newton steps, each replaced by a bisection if it leaves the bracket.
    """
    low, high = lax.stop_gradient(tuple(jnp.broadcast_arrays(1.0 * low, 1.0 * high)))
    rising = residual(high) > residual(low)

    def step(_: Index, state: tuple[Reals, Reals, Reals]) -> tuple[Reals, Reals, Reals]:
        low, high, x = state
        value, slope = lax.stop_gradient(jax.jvp(residual, (x,), (jnp.ones_like(x),)))
        below = (value < 0) == rising
        low, high = jnp.where(below, x, low), jnp.where(below, high, x)
        newton = jnp.where(value == 0, x, x - value / slope)
        return low, high, jnp.where((newton >= low) & (newton <= high), newton, 0.5 * (low + high))

    return implicit(residual, lax.fori_loop(0, steps, step, (low, high, 0.5 * (low + high)))[2])
