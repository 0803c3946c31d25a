"""The search for a design point: the most likely point at which a limit is just met.

It works on independent standard normals u, one for each random name.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Bool, Float, Int

from sweep.analysis.corners import Parts, Point, blend, faces_of, margins_by_way, widest_way
from sweep.case.keys import Answer, Key, Role
from sweep.case.view import View, look
from sweep.grid.correlation import Joint
from sweep.numerics.arrays import select
from sweep.numerics.status import Status
from sweep.numerics.types import Scalar
from sweep.study.questions import Questions
from sweep.study.variant import Variant

JOINT = "the numbers of the distributions"
_TOLERANCE = 1e-7
_LONGEST_STEP = 2.0  # In standard deviations: a limit's slope says little of what lies further.


class Reached(NamedTuple):
    """Where searches ended. `status` is that of a start."""

    u: Float[np.ndarray, "rows starts names"]
    margin: Float[np.ndarray, "rows starts"]
    slope: Float[np.ndarray, "rows starts names"]
    values: Float[np.ndarray, "rows starts names"]  # Of the random names themselves.
    settled: Bool[np.ndarray, "rows starts"]
    status: Int[np.ndarray, "rows starts"]
    steps: Int[np.ndarray, "rows starts"]
    # A search along one way has these too. Its `margin` and `slope` are those of the faces' blend.
    whole: Float[np.ndarray, "rows starts"]  # The margin of the whole limit.
    normals: Float[np.ndarray, "rows starts parts names"]
    distances: Float[np.ndarray, "rows starts parts"]


class _Seen(NamedTuple):
    """A limit from one point: the plane that a search heads for, and the parts that it stands for."""

    margin: Scalar
    slope: Point
    whole: Scalar
    margins: Parts
    slopes: Float[Array, "parts names"]


class _Search(NamedTuple):
    u: Point
    seen: _Seen
    share: Scalar  # Of the full step.
    steps: Int[Array, ""]
    first_status: Int[Array, ""]


def _searched(
    see: Callable[[Point], tuple[_Seen, Array]],
    miss: Callable[[_Seen, _Seen], Scalar],
    start: Point,
    parts: int,
    most_steps: Scalar,
) -> tuple[_Search, Array]:
    """The end of a search, and whether it settled. Its first step only evaluates `start`.

    Hasofer, Lind, Rackwitz and Fiessler's step, halved until a merit function falls or the case is sound.
    `miss(there, here)` is how far a point is from the limit, in the scales that hold here.
    """

    def full_step(s: _Search) -> Point:
        slope = s.seen.slope
        return (slope @ s.u - s.seen.margin) / (slope @ slope) * slope - s.u

    def settled(s: _Search) -> Array:
        return jnp.linalg.norm(full_step(s)) <= _TOLERANCE * (1 + jnp.linalg.norm(s.u))

    def advance(s: _Search) -> _Search:
        first, here = s.steps == 0, s.seen
        direction = jnp.where(first, 0.0, full_step(s))
        u = s.u + s.share * direction * jnp.minimum(1, _LONGEST_STEP / jnp.linalg.norm(direction))
        there, status = see(u)
        weight = (2 * jnp.maximum(jnp.linalg.norm(s.u), jnp.linalg.norm(u)) + 1) / jnp.linalg.norm(here.slope)
        falls = (u - s.u) @ (u + s.u) / 2 + weight * (miss(there, here) - miss(here, here)) <= 1e-13
        taken = first | (falls & (status == Status.OK) & jnp.all(jnp.isfinite(there.slopes)))
        u, seen = select(taken, (u, there), s[:2])
        share = jnp.where(taken, jnp.minimum(1, 2 * s.share), s.share / 2)
        return _Search(u, seen, share, s.steps + 1, jnp.where(first, status, s.first_status))

    def goes_on(s: _Search) -> Array:
        hopeful = (s.first_status == Status.OK) & (s.share > 1e-9) & (s.steps < most_steps)
        return (s.steps == 0) | (hopeful & ~settled(s))

    zero = jnp.zeros(())
    unseen = _Seen(zero, jnp.ones_like(start), zero, jnp.zeros(parts), jnp.ones((parts, len(start))))
    end = lax.while_loop(goes_on, advance, _Search(start, unseen, jnp.ones(()), jnp.int32(0), jnp.int32(0)))
    return end, settled(end) & (end.first_status == Status.OK)


def _off_the_limit(there: _Seen, here: _Seen) -> Scalar:
    return jnp.abs(there.margin)


def _short_of_the_faces(there: _Seen, here: _Seen) -> Scalar:
    return jnp.maximum(there.margins / jnp.linalg.norm(here.slopes, axis=1), 0).sum()


@dataclass
class LimitSearch:
    """The case function of the questions' one probe, a limit. Its repr is part of its program's key.

    blank: the distributions with every number zero. The numbers come as the constant `JOINT`.
    by_ways: it seeks the nearest point past every part of one way, and not where the whole margin is zero.
    """

    random: list[str]
    blank: Joint
    by_ways: bool

    @property
    def names(self) -> list[str]:
        """What a case needs beside the study's axes."""
        return [*(f"start of {name}" for name in self.random), "most steps", "way to follow"]

    def __call__(self, variant: Variant, questions: Questions, values: Mapping[str, Scalar]) -> Answer:
        joint, limit = ravel_pytree(self.blank)[1](jnp.asarray(values[JOINT])), questions.probes[0].node

        def view_at(u: Point) -> View:
            return look(variant, questions, {**values, **dict(zip(self.random, joint.at(u), strict=True))})

        def margin(u: Point) -> tuple[Scalar, Array]:
            view = view_at(u)
            return view.margin(limit).astype(float), view.status

        def margins(u: Point) -> tuple[Parts, tuple[Parts, Scalar, Array]]:
            view = view_at(u)
            parts = margins_by_way(view, limit)[jnp.asarray(values["way to follow"], np.int32)]
            return parts, (parts, view.margin(limit).astype(float), view.status)

        def see(u: Point) -> tuple[_Seen, Array]:
            if not self.by_ways:
                (whole, status), slope = jax.value_and_grad(margin, has_aux=True)(u)
                return _Seen(whole, slope, whole, whole[None], slope[None]), status
            slopes, (parts, whole, status) = jax.jacrev(margins, has_aux=True)(u)
            faces = faces_of(u, parts, slopes)
            weights = blend(faces)
            slope = -weights @ faces.normals
            return _Seen(weights @ faces.distances + slope @ u, slope, whole, parts, slopes), status

        start = jnp.stack([values[f"start of {name}"] for name in self.random])
        miss, parts = (_short_of_the_faces, widest_way(limit)) if self.by_ways else (_off_the_limit, 1)
        (u, seen, _, steps, status), settled = _searched(see, miss, start, parts, values["most steps"])
        reached = u, seen.margin, seen.slope, jnp.stack(joint.at(u)), settled, status, steps, seen.whole
        arrays = zip(Reached._fields, (*reached, *faces_of(u, seen.margins, seen.slopes)), strict=True)
        return Answer({Key(Role.PROBE, name): jnp.asarray(array) for name, array in arrays}, {})
