"""A row of numbers, such as one for each element, held in whichever way is faster for its length.

A long row is an array, which keeps the program small. A short one is `Unrolled`: scalars with the same
arithmetic, which vectorise across the cases, and in which constants are worked out while tracing and zeros
and ones leave no operation behind. Formulas are written once, for both.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Sequence
from types import ModuleType
from typing import Any, Protocol, TypeAlias, runtime_checkable

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from sweep.xla.hints import Tree, cases_last_in_memory, reduced_cases_last
from sweep.xla.tracing import is_constant

Entry: TypeAlias = jax.Array | np.ndarray | float  # One scalar, traced or constant.


@runtime_checkable
class Vector(Protocol):
    """An array, an `Unrolled`, or ZERO. `Float[Vector, "#elements"]` gives it a length; the # admits ZERO.

    A comparison gives a row of truths, which in NumPy's own types has not all of this arithmetic.
    """

    def __add__(self, other: Any, /) -> Vector: ...
    def __radd__(self, other: Any, /) -> Vector: ...
    def __sub__(self, other: Any, /) -> Vector: ...
    def __rsub__(self, other: Any, /) -> Vector: ...
    def __mul__(self, other: Any, /) -> Vector: ...
    def __rmul__(self, other: Any, /) -> Vector: ...
    def __truediv__(self, other: Any, /) -> Vector: ...
    def __rtruediv__(self, other: Any, /) -> Vector: ...
    def __lt__(self, other: Any, /) -> Any: ...
    def __le__(self, other: Any, /) -> Any: ...
    def __gt__(self, other: Any, /) -> Any: ...
    def __ge__(self, other: Any, /) -> Any: ...
    def __neg__(self) -> Vector: ...
    def __abs__(self) -> Vector: ...
    def __getitem__(self, places: Any, /) -> Vector: ...


Operand: TypeAlias = Vector | float  # A scalar stands for a row of itself.
# Values, the places they go to, the places they come from, and a sign.
Term: TypeAlias = tuple[Vector, np.ndarray, np.ndarray, ArrayLike]


def equals(value: object, number: float) -> bool:
    """Whether a scalar is known, while tracing, to be `number`."""
    return not isinstance(value, jax.Array) and bool(value == number)


def plus(a: Entry, b: Entry) -> Entry:
    return b if equals(a, 0) else a if equals(b, 0) else a + b


def minus(a: Entry, b: Entry) -> Entry:
    return np.float64(0) if a is b else a if equals(b, 0) else -b if equals(a, 0) else a - b


def times(a: Entry, b: Entry) -> Entry:
    if equals(a, 0) or equals(b, 0):
        return np.float64(0)
    return b if equals(a, 1) else a if equals(b, 1) else a * b


def over(a: Entry, b: Entry) -> Entry:
    return a if equals(a, 0) or equals(b, 1) else a / b


@jax.tree_util.register_pytree_node_class
class _Zero:
    """A vector known to be zero, of any length."""

    __array_ufunc__ = None
    dtype, shape = np.dtype(float), (1,)  # Only for annotations to be checked against.

    def _itself(self, *_: object) -> Vector:
        return self

    def _other(self, other: Vector) -> Vector:
        return other

    def _refused(self, other: object) -> Vector:
        return NotImplemented

    __mul__ = __rmul__ = __truediv__ = __neg__ = __abs__ = __getitem__ = _itself
    __add__ = __radd__ = __rsub__ = _other
    __rtruediv__ = __lt__ = __le__ = __gt__ = __ge__ = _refused

    def __sub__(self, other: Vector) -> Vector:
        return -other

    def tree_flatten(self) -> tuple[tuple[()], None]:
        return (), None

    @classmethod
    def tree_unflatten(cls, *_: object) -> Vector:
        return ZERO


ZERO: Vector = _Zero()


def _operator(
    function: Callable[[Entry, Entry], Entry], reflected: bool = False
) -> Callable[[Unrolled, Operand], Unrolled]:
    def method(self: Unrolled, other: Operand) -> Unrolled:
        if other is ZERO:
            return NotImplemented
        return each(function, other, self) if reflected else each(function, self, other)

    return method


@jax.tree_util.register_pytree_node_class
class Unrolled:
    __array_ufunc__ = None
    dtype = np.dtype(float)  # This and `shape` are only for annotations to be checked against.

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.entries = tuple(entries)

    @property
    def shape(self) -> tuple[int]:
        return (len(self.entries),)

    __add__, __radd__ = _operator(plus), _operator(plus, True)
    __sub__, __rsub__ = _operator(minus), _operator(minus, True)
    __mul__, __rmul__ = _operator(times), _operator(times, True)
    __truediv__, __rtruediv__ = _operator(over), _operator(over, True)
    __lt__, __le__ = _operator(operator.lt), _operator(operator.le)
    __gt__, __ge__ = _operator(operator.gt), _operator(operator.ge)
    __and__, __rand__ = _operator(operator.and_), _operator(operator.and_, True)

    def __neg__(self) -> Unrolled:
        return each(operator.neg, self)

    def __abs__(self) -> Unrolled:
        return each(abs, self)

    def __getitem__(self, places: Iterable[int] | slice) -> Unrolled:
        return Unrolled(
            self.entries[places] if isinstance(places, slice) else (self.entries[at] for at in places)
        )

    def tree_flatten(self) -> tuple[tuple[Entry, ...], None]:
        return self.entries, None

    @classmethod
    def tree_unflatten(cls, _: None, entries: Iterable[Entry]) -> Unrolled:
        return cls(entries)


def each(function: Callable[..., Any], *vectors: object) -> Any:
    """An elementwise `function` of vectors and scalars. It may return a tuple."""
    sizes = [len(vector.entries) for vector in vectors if isinstance(vector, Unrolled)]
    with np.errstate(all="ignore"):
        if not sizes:
            return function(*vectors)
        rows = [vector.entries if isinstance(vector, Unrolled) else [vector] * sizes[0] for vector in vectors]
        results = [function(*row) for row in zip(*rows, strict=True)]
    if isinstance(results[0], tuple):
        return tuple(map(Unrolled, zip(*results, strict=True)))
    return Unrolled(results)


def library(*values: object) -> ModuleType:
    """NumPy for constants, so that they stay known while tracing; otherwise JAX's NumPy."""
    return np if is_constant(values) else jnp


def _where(condition: Entry | np.bool_, a: Entry, b: Entry) -> Entry:
    if isinstance(condition, bool | np.bool_) and np.ndim(a) == np.ndim(b) == 0:
        chosen = a if condition else b
        return np.float64(chosen) if isinstance(chosen, float) else chosen
    return library(condition, a, b).where(condition, a, b)


def where(condition: Operand | np.ndarray | np.bool_, a: Operand, b: Operand) -> Vector:
    return each(_where, condition, a, b)


def sqrt(vector: Vector) -> Vector:
    return each(lambda x: library(x).sqrt(x), vector)


def total(vector: Vector) -> Entry:
    if isinstance(vector, Unrolled):
        return functools.reduce(plus, vector.entries)
    if isinstance(vector, jax.Array):
        return reduced_cases_last(jnp.sum, vector)
    return 0.0 if vector is ZERO else dense(vector).sum()


def largest(vector: Vector) -> Entry:
    if isinstance(vector, Unrolled):
        return functools.reduce(lambda a, b: library(a, b).maximum(a, b), vector.entries)
    return reduced_cases_last(jnp.max, vector) if isinstance(vector, jax.Array) else dense(vector).max()


def how_many(condition: Vector) -> Entry:
    return total(where(condition, 1.0, 0.0))


def as_array(vector: Vector, size: int = 0) -> jax.Array:
    """`size` is needed only if the vector may be ZERO."""
    if isinstance(vector, Unrolled):
        return jnp.stack(vector.entries)
    return jnp.zeros(size) if vector is ZERO else jnp.asarray(vector)


def dense(vector: Operand) -> jax.Array | np.ndarray:
    """The array that a row is known to be. Unlike `as_array`, it leaves a constant one NumPy's."""
    assert isinstance(vector, jax.Array | np.ndarray)
    return vector


def entries_of(vector: Vector) -> tuple[Entry, ...]:
    """The scalars of a row that is known to be unrolled."""
    assert isinstance(vector, Unrolled)
    return vector.entries


def without_derivatives(tree: Tree) -> Tree:
    """Without derivatives, and with its constants still known."""
    return jax.tree.map(lambda x: jax.lax.stop_gradient(x) if isinstance(x, jax.Array) else x, tree)


def summed(size: int, terms: Sequence[Term], unrolled: bool = False) -> Vector:
    """The vector with result[to] += sign * values[source], over all terms. Negative places are skipped.

    Arrays may have further axes.
    """
    terms = [term for term in terms if term[0] is not ZERO]
    every = [np.broadcast_arrays(*term[1:]) for term in terms]
    places = [[part[(to >= 0) & (source >= 0)] for part in (to, source, sign)] for to, source, sign in every]
    if unrolled:
        entries: list[Entry] = [np.float64(0)] * size
        for (values, *_), place in zip(terms, places, strict=True):
            for to, source, sign in zip(*place, strict=True):
                entries[to] = (plus if sign > 0 else minus)(entries[to], entries_of(values)[source])
        return Unrolled(entries)
    if not any(len(place[0]) for place in places):
        return np.zeros(size)
    arrays = [dense(term[0]) for term in terms]
    xp = library(arrays)
    pool = xp.concatenate([np.zeros((1, *arrays[0].shape[1:])), *arrays])
    pool = cases_last_in_memory(pool) if xp is jnp and pool.ndim == 1 else pool
    starts = np.cumsum([1] + [len(array) for array in arrays])
    to, source, sign = map(np.concatenate, zip(*places, strict=True))
    source += np.repeat(starts[:-1], [len(place[0]) for place in places])
    rows = terms_by_target(to, size)
    table, signs = np.where(rows < 0, 0, source[rows]).astype(np.int32), np.where(rows < 0, 1.0, sign[rows])
    signs = signs.reshape(signs.shape + (1,) * (pool.ndim - 1))
    if len(table) > 8:
        return (take(pool, table) * signs).sum(0)
    return functools.reduce(operator.add, (take(pool, row) * s for row, s in zip(table, signs, strict=True)))


def take(array: Vector, places: jax.Array | np.ndarray) -> jax.Array | np.ndarray:
    """array[places], for places known to be in range."""
    if not isinstance(array, jax.Array):
        return dense(array)[places]
    return array.at[places].get(mode="promise_in_bounds", wrap_negative_indices=False)


def terms_by_target(targets: np.ndarray, size: int) -> np.ndarray:
    """Column t lists the terms that add to place t, then -1. A gather per row replaces a slow scatter."""
    order = np.argsort(targets, kind="stable")
    rank = np.arange(len(targets)) - np.searchsorted(targets[order], targets[order])
    table = np.full((rank.max() + 1, size), -1)
    table[rank, targets[order]] = order
    return table
