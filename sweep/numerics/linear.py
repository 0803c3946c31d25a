"""A linear solve over any tree of arrays, whose derivatives are further solves."""

from collections.abc import Callable
from typing import TypeVar

import jax
from jax import lax
from jax.flatten_util import ravel_pytree

Tree = TypeVar("Tree")
Linear = Callable[[Tree], Tree]


def linear_solve(
    apply: Linear[Tree], rhs: Tree, solve: Callable[[Linear[Tree], Tree], Tree], symmetric: bool = False
) -> Tree:
    """The x for which `apply(x) == rhs`. `solve(apply, rhs)` finds it, and is never differentiated.

    In reverse mode `solve` is given the transposed map, unless that is known to be the same.
    """
    # JAX cannot transpose a solve in which only some arrays have a derivative, so they travel as one.
    whole, split = ravel_pytree(rhs)

    def join(tree: Tree) -> jax.Array:
        return ravel_pytree(tree)[0]

    def solve_whole(operator: Linear[jax.Array], b: jax.Array) -> jax.Array:
        return join(solve(lambda x: split(operator(join(x))), split(b)))

    return split(
        lax.custom_linear_solve(lambda x: join(apply(split(x))), whole, solve_whole, solve_whole, symmetric)
    )
