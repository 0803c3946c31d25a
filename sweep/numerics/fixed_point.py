"""Fixed points with implicit derivatives. The iteration that finds one is never differentiated."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from sweep.numerics.linear import linear_solve
from sweep.xla.tracing import split_traced

_MOST_TERMS = 1000


def _geometric_series(apply: Callable[[Any], Any], first: Any) -> Any:
    """first + apply(first) + apply(apply(first)) + ..., or NaN if that does not settle."""

    def unsettled(state: tuple[Any, Any, Any]) -> Any:
        count, term, total = state
        pairs = zip(jax.tree.leaves(term), jax.tree.leaves(total), strict=True)
        large = [jnp.max(abs(last)) > 1e-11 * jnp.max(abs(whole)) for last, whole in pairs]
        return jnp.any(jnp.stack(large)) & (count < _MOST_TERMS)

    def add_term(state: tuple[Any, Any, Any]) -> tuple[Any, Any, Any]:
        term = apply(state[1])
        return state[0] + 1, term, jax.tree.map(jnp.add, state[2], term)

    count, _, total = lax.while_loop(unsettled, add_term, (0, first, first))
    return jax.tree.map(lambda leaf: jnp.where(count < _MOST_TERMS, leaf, jnp.nan), total)


def implicit_fixed_point(step: Callable[[Any, Any], Any], found: Any, parameters: Any) -> Any:
    """`found`, an attracting fixed point of `step(x, parameters)`, given its derivatives by `parameters`.

    `step` must close over nothing traced. It is traced only if a derivative is asked for.
    """
    arrays, rebuild = split_traced(parameters)

    @jax.custom_jvp
    def attach(found: Any, arrays: list[Any]) -> Any:
        return found

    @attach.defjvp
    def differentiate(primals: Any, tangents: Any) -> tuple[Any, Any]:
        point = attach(*primals)
        _, linear = jax.linearize(lambda x, arrays: step(x, rebuild(arrays)), point, primals[1])
        still_point, still_arrays = jax.tree.map(jnp.zeros_like, (point, primals[1]))

        def residual(x: Any) -> Any:
            return jax.tree.map(jnp.subtract, x, linear(x, still_arrays))

        def solve(operator: Callable[[Any], Any], rhs: Any) -> Any:
            return _geometric_series(lambda x: jax.tree.map(jnp.subtract, x, operator(x)), rhs)

        return point, linear_solve(residual, linear(still_point, tangents[1]), solve)

    return attach(lax.stop_gradient(found), arrays)
