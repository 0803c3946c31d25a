"""Every combination of the discrete variables, from every start of the continuous ones."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sweep.case.problem import marks
from sweep.optimise.local import IDLE, Found, Job, best_of
from sweep.study.optimisation import Optimisation
from sweep.xla.lanes import Mapped, joined, lane


def enumerate_all(optimisation: Optimisation, solve: Mapped, starts: Any) -> tuple[Found, Any]:
    """The best design, and the history of the search that found it. `starts` are points in the unit cube."""
    variables, width = optimisation.variables, optimisation.lanes
    count = optimisation.combinations * len(starts)
    discrete = np.array([bool(variable.choices) for variable in variables])

    def best_from(first: Any) -> tuple[Found, Any]:
        numbers = first + np.arange(width)
        rest, start = divmod(numbers, len(starts))
        columns = []
        for variable in reversed(variables):
            rest, index = divmod(rest, len(variable.choices) or 1)
            columns.append(jnp.asarray(marks(variable))[index] if variable.choices else np.zeros(width))
        low = jnp.stack(columns[::-1], -1)
        high, points = jnp.where(discrete, low, 1.0), jnp.where(discrete, low, starts[start])
        results = solve(Job(low, high, points, jnp.where(numbers < count, start, IDLE)))
        return lane(results, best_of(results[0]))

    def improved(number: Any, best: tuple[Found, Any]) -> tuple[Found, Any]:
        both = joined(best, best_from(number * width))
        return lane(both, jnp.where(number == 0, 1, best_of(both[0])))

    if count <= width:
        return best_from(0)
    nothing = jax.tree.map(jnp.zeros_like, solve.shapes)
    return lax.fori_loop(0, math.ceil(count / width), improved, nothing)
