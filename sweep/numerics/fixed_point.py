"""Fixed points with implicit derivatives. The iteration that finds one is never differentiated."""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from sweep.numerics.linear import linear_solve
from sweep.numerics.types import Index, Truth
from sweep.xla.tracing import split_traced

Point = TypeVar("Point")
Parameters = TypeVar("Parameters")
_MOST_TERMS = 1000


def _geometric_series(apply: Callable[[Point], Point], first: Point) -> Point:
    """first + apply(first) + apply(apply(first)) + ..., or NaN if that does not settle."""

    def unsettled(state: tuple[Index, Point, Point]) -> Truth:
        count, term, total = state
        pairs = zip(jax.tree.leaves(term), jax.tree.leaves(total), strict=True)
        large = [jnp.max(abs(last)) > 1e-11 * jnp.max(abs(whole)) for last, whole in pairs]
        return jnp.any(jnp.stack(large)) & (count < _MOST_TERMS)

    def add_term(state: tuple[Index, Point, Point]) -> tuple[Index, Point, Point]:
        term = apply(state[1])
        return state[0] + 1, term, jax.tree.map(jnp.add, state[2], term)

    start: tuple[Index, Point, Point] = 0, first, first
    count, _, total = lax.while_loop(unsettled, add_term, start)
    return jax.tree.map(lambda leaf: jnp.where(count < _MOST_TERMS, leaf, jnp.nan), total)


def implicit_fixed_point(
    step: Callable[[Point, Parameters], Point], found: Point, parameters: Parameters
) -> Point:
    """`found`, an attracting fixed point of `step(x, parameters)`, given its derivatives by `parameters`.

    `step` must close over nothing traced. It is traced only if a derivative is asked for.
    """
    arrays, rebuild = split_traced(parameters)

    @jax.custom_jvp
    def attach(found: Point, arrays: list[Array]) -> Point:
        return found

    @attach.defjvp
    def differentiate(
        primals: tuple[Point, list[Array]], tangents: tuple[Point, list[Array]]
    ) -> tuple[Point, Point]:
        point = attach(*primals)
        _, linear = jax.linearize(lambda x, arrays: step(x, rebuild(arrays)), point, primals[1])
        still_point, still_arrays = jax.tree.map(jnp.zeros_like, (point, primals[1]))

        def residual(x: Point) -> Point:
            return jax.tree.map(jnp.subtract, x, linear(x, still_arrays))

        def solve(operator: Callable[[Point], Point], rhs: Point) -> Point:
            return _geometric_series(lambda x: jax.tree.map(jnp.subtract, x, operator(x)), rhs)

        return point, linear_solve(residual, linear(still_point, tangents[1]), solve)

    return attach(lax.stop_gradient(found), arrays)
