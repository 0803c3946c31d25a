"""Small helpers for numbers that may be constant or traced."""

from collections.abc import Hashable, Sequence
from typing import TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from sweep.numerics.types import Arrays, Mask, Reals, Scalar
from sweep.xla.tracing import is_constant

Tree = TypeVar("Tree")
Numbers = TypeVar("Numbers", bound=Reals)


def magnitude(values: Numbers) -> Numbers:
    """`abs`, whose result mypy cannot follow for a number that may be of several types."""
    return abs(values)  # type: ignore[return-value]


def same(a: Scalar, b: Scalar) -> bool:
    """Whether two scalars are known, while tracing, to be equal in every case."""
    return a is b or (is_constant((a, b)) and bool(a == b))


def distinct(trees: Sequence[Tree]) -> tuple[list[Tree], Int[np.ndarray, " trees"]]:
    """The pytrees that are not known, while tracing, to be equal; and each tree's place among them."""
    found: dict[Hashable, tuple[int, Tree]] = {}
    places = []
    for tree in trees:
        leaves, structure = jax.tree.flatten(tree)
        key = structure, *((id(leaf),) if isinstance(leaf, jax.Array) else leaf for leaf in leaves)
        places.append(found.setdefault(key, (len(found), tree))[0])
    return [tree for _, tree in found.values()], np.array(places, int)


def as_ratio(stiffness: Scalar) -> tuple[Scalar, Scalar]:
    """(force, movement) in the ratio of a `stiffness`, both finite even if it is rigid."""
    if isinstance(stiffness, float):
        return (1.0, 0.0) if stiffness == np.inf else (stiffness, 1.0)
    rigid = stiffness == np.inf
    return jnp.where(rigid, 1.0, stiffness), jnp.where(rigid, 0.0, 1.0)


def stack(numbers: Sequence[object] | jax.Array) -> Float[Arrays, "..."]:
    """A nested list of floats and traced scalars as one array; NumPy's if nothing is traced.

    The traced program grows with the distinct traced scalars, not with the length of the list.
    """
    if isinstance(numbers, jax.Array):
        return numbers
    shape, inner = [], cast(object, numbers)
    while isinstance(inner, list | tuple):
        shape.append(len(inner))
        inner = inner[0] if inner else ()
        if shape[-1] == 0:
            break
    leaves = jax.tree.leaves(numbers)
    known = np.array([0.0 if isinstance(leaf, jax.Array) else leaf for leaf in leaves], float).reshape(shape)
    traced = {id(leaf): leaf for leaf in leaves if isinstance(leaf, jax.Array)}
    if not traced:
        return known
    slots = {key: slot for slot, key in enumerate(traced)}
    source = np.array([slots.get(id(leaf), -1) for leaf in leaves]).reshape(shape)
    if len(traced) > 4:
        return jnp.where(source >= 0, jnp.stack(list(traced.values()))[np.maximum(source, 0)], known)
    # A few selects fuse into their consumers, where a gather would not.
    for slot, leaf in enumerate(traced.values()):
        known = jnp.where(source == slot, leaf, known)  # type: ignore[assignment]
    return known


def horner(coefficients: Sequence[Reals], x: Reals) -> Reals:
    """The polynomial c[0] + c[1] x + ..., unrolled so that it vectorises."""
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total


def select(condition: Mask, this: Tree, other: object) -> Tree:
    """`jnp.where` over two pytrees of one structure."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), this, other)


def padded_size(count: int) -> int:
    """The first of 8, 12, 16, 24, 32, ... that holds `count`, so that nearby counts share a program."""
    power = max(8, 1 << (count - 1).bit_length())
    return power * 3 // 4 if 8 < count <= power * 3 // 4 else power
