"""Tangent planes kept from nearby points, so that a step sees both sides of a kink.

Each function has its own. Plane 0 touches it at the centre, the design that the search stands on. A smooth
function seldom has another, since a new plane replaces one that it resembles.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from sweep.numerics.types import Mask
from sweep.optimise.space import ByFunction, ByPlane, Flag, Point
from sweep.xla.hints import cases_last_in_memory
from sweep.xla.lanes import greatest, least_at, marked, materialised, total

_ABSENT = -1e100
_MOST_NUMBERS = 10_000  # Constraints of very many rows, each of them smooth as a rule, get fewer planes.


class Bundle(NamedTuple):
    levels: ByPlane  # Of each plane at the centre.
    gradients: Float[Array, "function plane n"]
    offsets: Float[Array, "function plane n"]  # From the centre to where each plane touches.


class Trial(NamedTuple):
    move: Point  # From the centre.
    values: ByFunction
    gradients: Float[Array, "function n"]


def empty(functions: int, n: int) -> Bundle:
    """As many as n + 1 sides meet in a kink, and a new plane needs a place too."""
    shape = functions, max(min(n + 2, _MOST_NUMBERS // (functions * n)), 2)
    return Bundle(jnp.full(shape, _ABSENT), jnp.zeros((*shape, n)), jnp.zeros((*shape, n)))


def emptied(bundle: Bundle, condition: Flag) -> Bundle:
    return bundle._replace(levels=jnp.where(condition, _ABSENT, bundle.levels))


def drops(bundle: Bundle) -> ByPlane:
    """How far below the centre's value each plane is taken to pass.

    No function need be convex, so a plane from afar is lowered: it can neither cut the centre off nor make
    it look like an optimum.
    """
    turn = total(abs(bundle.gradients - bundle.gradients[:, :1]))
    # Both norms grow with the number of variables.
    remoteness = 0.1 * min(1, 4 / bundle.offsets.shape[-1]) ** 2 * turn * total(bundle.offsets**2)
    return jnp.maximum(abs(bundle.levels[:, :1] - bundle.levels), remoteness)


def twins(bundle: Bundle, multipliers: ByPlane, trial: Trial) -> Bool[Array, "function plane"]:
    """For each function, the plane in use that most resembles the trial's; the centre's if none is in use."""
    turn = total(abs(bundle.gradients - trial.gradients[:, None]))
    return marked(materialised(least_at(jnp.where(multipliers > 0, turn, jnp.inf))[1]), multipliers.shape[1])


def secant(
    bundle: Bundle, twin: Bool[Array, "function plane"], factors: ByFunction, trial: Trial
) -> tuple[Point, Point, Flag]:
    """A move, the change of the Lagrangian's gradient over it, and whether it seems to cross no kink.

    Each gradient is compared with its twin's, since the jump across a kink is no curvature.
    """
    level, gradient, offset = materialised(
        [total(twin.reshape(twin.shape + (1,) * (part.ndim - 2)) * part, 1) for part in bundle]
    )
    changes, spans = factors[:, None] * (trial.gradients - gradient), trial.move - offset
    # Along a parabola, a tangent's error is half the change of slope times the distance.
    errors = factors * (trial.values - level - total(gradient * trial.move))
    turns = total(changes * spans)
    smooth = total(abs(errors - 0.5 * turns)) <= 0.2 * total(abs(turns)) + 1e-13
    parts = total(abs(changes)) + 1e-300
    return materialised((total(parts[:, None] * spans, 0) / total(parts), total(changes, 0), smooth))


def extended(
    bundle: Bundle, multipliers: ByPlane, twin: Bool[Array, "function plane"], trial: Trial, accepted: Flag
) -> Bundle:
    """With the planes of the trial, which becomes the centre if it is `accepted`."""
    move, values, gradients = trial
    is_centre = np.arange(multipliers.shape[1]) == 0
    levels = bundle.levels + jnp.where(accepted, total(bundle.gradients * move), 0.0)
    offsets = bundle.offsets - jnp.where(accepted, move, 0.0)
    turn = total(abs(bundle.gradients - gradients[:, None]))
    concave = levels - values[:, None] > 0.05 * turn * greatest(abs(offsets))
    replaced = twin & (turn <= 0.2 * total(abs(gradients))[:, None])
    levels = materialised(jnp.where(accepted & (concave | replaced), _ABSENT, levels))
    # The place to fill: an empty one, else that of the furthest idle plane, else that of the least used.
    present = levels > _ABSENT / 2
    worth = jnp.where(present, jnp.where(multipliers > 0, multipliers, -total(offsets**2)), -jnp.inf)
    place = jnp.where(~accepted | present[:, 0], 1 + least_at(worth[:, 1:])[1], -1)
    spare = marked(materialised(place), len(is_centre))

    def placed(
        old: Float[Array, "..."], new: Float[Array, "..."], spare: Mask, is_centre: Mask
    ) -> Float[Array, "..."]:
        displaced = jnp.where(accepted, old[:, :1], new)
        return jnp.where(accepted & is_centre, new, jnp.where(spare, displaced, old))

    level = materialised(values - jnp.where(accepted, 0.0, total(gradients * move)))
    levels = placed(levels, level[:, None], spare, is_centre)
    gradients = placed(bundle.gradients, gradients[:, None], spare[..., None], is_centre[:, None])
    offsets = placed(offsets, jnp.where(accepted, 0.0, move), spare[..., None], is_centre[:, None])
    return cases_last_in_memory(Bundle(levels, gradients, offsets))
