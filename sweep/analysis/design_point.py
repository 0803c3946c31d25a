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
from jaxtyping import Array, Bool, Float, Int

from sweep.case.answer import Answer, Key, Role
from sweep.case.view import look
from sweep.grid.sampling import from_standard_normal
from sweep.numerics.arrays import select
from sweep.numerics.status import Status
from sweep.numerics.types import Scalar
from sweep.study.questions import Questions
from sweep.study.variant import Variant

Point = Float[Array, " names"]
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


class _Search(NamedTuple):
    u: jax.Array
    margin: jax.Array
    slope: jax.Array
    share: jax.Array  # Of the full step.
    steps: jax.Array
    first_status: jax.Array


def _searched(
    margin: Callable[[Point], tuple[Scalar, Array]], start: Point, most_steps: Scalar
) -> tuple[_Search, Array]:
    """The end of a search, and whether it settled. Its first step only evaluates `start`.

    Hasofer, Lind, Rackwitz and Fiessler's step, halved until a merit function falls or the case is sound.
    """

    def full_step(s: _Search) -> jax.Array:
        return (s.slope @ s.u - s.margin) / (s.slope @ s.slope) * s.slope - s.u

    def settled(s: _Search) -> jax.Array:
        return jnp.linalg.norm(full_step(s)) <= _TOLERANCE * (1 + jnp.linalg.norm(s.u))

    def advance(s: _Search) -> _Search:
        first = s.steps == 0
        direction = jnp.where(first, 0.0, full_step(s))
        u = s.u + s.share * direction * jnp.minimum(1, _LONGEST_STEP / jnp.linalg.norm(direction))
        (value, status), slope = jax.value_and_grad(margin, has_aux=True)(u)
        weight = (2 * jnp.maximum(jnp.linalg.norm(s.u), jnp.linalg.norm(u)) + 1) / jnp.linalg.norm(s.slope)
        falls = (u - s.u) @ (u + s.u) / 2 + weight * (jnp.abs(value) - jnp.abs(s.margin)) <= 1e-13
        taken = first | (falls & (status == Status.OK) & jnp.all(jnp.isfinite(slope)))
        u, value, slope = select(taken, (u, value, slope), s[:3])
        share = jnp.where(taken, jnp.minimum(1, 2 * s.share), s.share / 2)
        return _Search(u, value, slope, share, s.steps + 1, jnp.where(first, status, s.first_status))

    def goes_on(s: _Search) -> jax.Array:
        hopeful = (s.first_status == Status.OK) & (s.share > 1e-9) & (s.steps < most_steps)
        return (s.steps == 0) | (hopeful & ~settled(s))

    first = _Search(start, jnp.zeros(()), jnp.ones_like(start), jnp.ones(()), jnp.int32(0), jnp.int32(0))
    end = lax.while_loop(goes_on, advance, first)
    return end, settled(end) & (end.first_status == Status.OK)


@dataclass
class LimitSearch:
    """The case function of the questions' one probe, a limit. Its repr is part of its program's key."""

    random: dict[str, str]  # Each random name's kind of distribution.

    @property
    def names(self) -> list[str]:
        """What a case needs beside the study's axes: each u at the start, the distributions, and a count."""
        moments = (f"{number} of {name}" for name in self.random for number in ("location", "spread"))
        return [*(f"start of {name}" for name in self.random), *moments, "most steps"]

    def __call__(self, variant: Variant, questions: Questions, values: Mapping[str, Scalar]) -> Answer:
        def physical(u: Point) -> dict[str, Scalar]:
            return {
                name: from_standard_normal(
                    kind, values[f"location of {name}"], values[f"spread of {name}"], u[i]
                )
                for i, (name, kind) in enumerate(self.random.items())
            }

        def margin(u: Point) -> tuple[Scalar, Array]:
            view = look(variant, questions, {**values, **physical(u)})
            return view.margin(questions.probes[0].node), view.status

        start = jnp.stack([values[f"start of {name}"] for name in self.random])
        end, settled = _searched(margin, start, values["most steps"])
        there = jnp.stack(list(physical(end.u).values()))
        reached = end.u, end.margin, end.slope, there, settled, end.first_status
        return Answer(
            {Key(Role.PROBE, name): array for name, array in zip(Reached._fields, reached, strict=True)}, {}
        )
