"""Moment-rotation curves, each odd in the rotation.

A curve is known by its secant M(θ)/θ, which is elementwise in θ and has finite derivatives at θ = 0.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from sweep.numerics.roots import newton

_EUROCODE_EXPONENT = 2.7


def _log_size(x: Any) -> tuple[Any, Any]:
    """Whether x is other than zero, and log |x| where it is."""
    moved = x != 0
    return moved, jnp.log(jnp.abs(jnp.where(moved, x, 1.0)))


class Linear(NamedTuple):
    initial: Any

    def secant(self, rotation: Any) -> Any:
        return self.initial * jnp.ones_like(rotation)


class PowerLaw(NamedTuple):
    """M = Rθ / (1 + |Rθ/Mu|^n)^(1/n), which levels off at Mu."""

    initial: Any
    ultimate_moment: Any
    exponent: Any

    def secant(self, rotation: Any) -> Any:
        moved, log_x = _log_size(self.initial * rotation / self.ultimate_moment)
        softening = jnp.logaddexp(0.0, self.exponent * log_x) / self.exponent
        return self.initial * jnp.where(moved, jnp.exp(-softening), 1.0)


class RambergOsgood(NamedTuple):
    """θ = (M/R) (1 + |M/M0|^(n-1)), with n > 1."""

    initial: Any
    reference_moment: Any
    exponent: Any

    def secant(self, rotation: Any) -> Any:
        # The secant over R is the root r of r + r^n x^(n-1) = 1, with x = |Rθ/M0|.
        moved, log_x = _log_size(self.initial * rotation / self.reference_moment)
        n, shift = self.exponent, (self.exponent - 1) * log_x

        def residual(log_r: Any) -> Any:
            return jnp.logaddexp(log_r, n * log_r + shift)

        # The residual is convex and the start is above the root, so Newton's steps cannot overshoot.
        log_r = newton(residual, jnp.minimum(0.0, -shift / n), 8)
        return self.initial * jnp.where(moved, jnp.exp(log_r), 1.0)


class Yielding(NamedTuple):
    """EN 1993-1-8: linear to 2/3 of the resistance, then a secant of R / (1.5 M/MRd)^2.7, then level."""

    initial: Any
    resistance: Any

    def secant(self, rotation: Any) -> Any:
        x = jnp.maximum(1.5 * self.initial * jnp.abs(rotation) / self.resistance, 1.0)
        return self.initial * jnp.minimum(x ** (1 / (1 + _EUROCODE_EXPONENT)), 1.5) / x


class Tabulated(NamedTuple):
    """Straight lines from the origin through the points, and level beyond the last."""

    rotations: Any
    moments: Any

    @property
    def initial(self) -> Any:
        return self.moments[0] / self.rotations[0]

    def secant(self, rotation: Any) -> Any:
        size = jnp.abs(rotation)
        size = jnp.where(size < self.rotations[0], self.rotations[0], size)
        starts, ends = self.rotations[:-1], self.rotations[1:]
        along = size[..., None]
        covered = jnp.where(
            along < starts, 0.0, jnp.where(along < ends, (along - starts) / (ends - starts), 1.0)
        )
        return (self.moments[0] + jnp.sum(covered * jnp.diff(self.moments), axis=-1)) / size


Curve = Linear | PowerLaw | RambergOsgood | Yielding | Tabulated


def tangent(curve: Curve, rotation: Any) -> Any:
    """dM/dθ."""
    rotation = jnp.asarray(rotation, float)
    return jax.jvp(lambda at: at * curve.secant(at), (rotation,), (jnp.ones_like(rotation),))[1]


def all_positive(*sizes: Any) -> Any:
    valid: Any = True
    for size in sizes:
        valid = valid & (size > 0) & (size < float("inf"))
    return valid


def power_law(initial_stiffness: Any, ultimate_moment: Any, exponent: Any) -> tuple[Curve, Any]:
    curve = PowerLaw(initial_stiffness, ultimate_moment, exponent)
    return curve, all_positive(*curve)


def ramberg_osgood(initial_stiffness: Any, reference_moment: Any, exponent: Any) -> tuple[Curve, Any]:
    curve = RambergOsgood(initial_stiffness, reference_moment, exponent)
    return curve, all_positive(*curve) & (exponent > 1)


def table(points: Any) -> tuple[Curve, Any]:
    """`points` are (rotation, moment) pairs, after the origin."""
    rotations, moments = jnp.asarray(points, float).T
    rising = jnp.all(jnp.diff(rotations) > 0) & jnp.all(jnp.diff(moments) >= 0)
    return Tabulated(rotations, moments), rising & all_positive(rotations[0], moments[0], moments[-1])
