"""Every combination of the discrete variables, from every start of the continuous ones."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from sweep.numerics.types import Arrays, Index
from sweep.optimise.local import IDLE, Found, History, Job, best_of
from sweep.optimise.space import Space
from sweep.xla.lanes import Mapped, joined, lane


def combination(space: Space, numbers: Int[Arrays, " lanes"]) -> Float[Array, "lanes n"]:
    """The points of these combinations, with 0 for a continuous variable."""
    columns = []
    for marks in reversed(space.marks):
        numbers, index = divmod(numbers, len(marks) or 1)
        columns.append(jnp.asarray(marks)[index] if len(marks) else np.zeros(len(numbers)))
    return jnp.stack(columns[::-1], -1)


def enumerate_all(space: Space, solve: Mapped, starts: Float[Array, "starts n"]) -> tuple[Found, History]:
    """The best design, and the history of the search that found it. `starts` are points in the unit cube."""
    width, discrete = space.lanes, space.discrete
    count = math.prod(len(marks) or 1 for marks in space.marks) * len(starts)

    def best_from(first: Index) -> tuple[Found, History]:
        numbers = first + np.arange(width)
        rest, start = divmod(numbers, len(starts))
        low = combination(space, rest)
        high, points = jnp.where(discrete, low, 1.0), jnp.where(discrete, low, starts[start])
        results = solve(Job(low, high, points, jnp.where(numbers < count, start, IDLE)))
        return lane(results, best_of(results[0]))

    def improved(number: Index, best: tuple[Found, History]) -> tuple[Found, History]:
        both = joined(best, best_from(number * width))
        return lane(both, jnp.where(number == 0, 1, best_of(both[0])))

    if count <= width:
        return best_from(0)
    nothing = jax.tree.map(jnp.zeros_like, solve.shapes)
    return lax.fori_loop(0, math.ceil(count / width), improved, nothing)
