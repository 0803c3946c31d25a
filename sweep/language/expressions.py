"""Expressions as trees, and their values. `parser` makes them; no text ever reaches `eval`."""

import functools
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from sweep.description import Dimension
from sweep.description.fields import stiffness_word
from sweep.errors import Unreadable
from sweep.language.quantities import read_quantity, rounded
from sweep.numerics.peaks import larger, peak


@dataclass(frozen=True)
class Literal:
    value: float | str
    dimension: Dimension | None = None


@dataclass(frozen=True)
class Reference:
    """A name, or an output as `table.name[keys]`. A key is (coordinate or None, label)."""

    name: str
    table: str | None = None
    keys: tuple[tuple[str | None, str], ...] = ()

    @property
    def bare(self) -> bool:
        return self.table is None and not self.keys


@dataclass(frozen=True)
class Constant(Reference):
    """A number or a list of points that a general program takes as an argument. It has been checked."""

    MARK: ClassVar[str] = "#"  # Starts its name, as it can no name of a study.


Numbers = tuple[float, ...] | Constant  # A list of them, or what stands for it in a general program.


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple["Node", ...]


Node = Literal | Reference | Call

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_OPERATORS = {
    "+": "add",
    "-": "subtract",
    "*": "multiply",
    "/": "divide",
    "^": "power",
    "negative": "negative",
    "<": "less",
    "<=": "less_equal",
    ">": "greater",
    ">=": "greater_equal",
    "and": "logical_and",
    "or": "logical_or",
    "not": "logical_not",
}
_UNARY = ("sqrt", "abs", "sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "log10", "floor", "ceil")
# The least and most arguments. With one argument, min, max and sum run over a table's rows.
FUNCTIONS = dict.fromkeys(_UNARY, (1, 1)) | {"atan2": (2, 2), "min": (1, 99), "max": (1, 99), "sum": (1, 1)}


def evaluate(node: Node, look_up: Callable[[Reference], Any]) -> Any:
    """The value of `node`: a Python float where all is constant, else a NumPy or a JAX array."""
    if isinstance(node, Literal):
        return node.value
    if isinstance(node, Reference):
        return look_up(node)
    value = _apply(node.function, [evaluate(argument, look_up) for argument in node.arguments])
    return float(value) if isinstance(value, np.generic | bool) else value


def _comparable(value: Any, other: Any) -> Any:
    """`value` as `other` would hold it: a stiffness is a number, and a node called 1 is text."""
    kind = "f" if isinstance(other, float) else getattr(getattr(other, "dtype", None), "kind", None)
    if isinstance(value, str) and kind in ("b", "i", "u", "f"):
        if stiffness_word(value):
            return read_quantity(value, None).value
        if not isinstance(other, float):  # An axis may mix words with numbers.
            raise Unreadable(f"{value!r} is compared with numbers", "Write a number, without quotes.")
    is_text = kind in ("O", "U") or (isinstance(other, str) and not stiffness_word(other))
    return f"{value:.15g}" if isinstance(value, float) and is_text else value


def _apply(function: str, values: list[Any]) -> Any:
    if function in ("==", "!="):
        return (operator.eq if function == "==" else operator.ne)(*map(_comparable, values, values[::-1]))
    if not all(
        isinstance(v, int | float) or getattr(v, "dtype", np.dtype(str)).kind in "biuf" for v in values
    ):
        raise Unreadable(f"{function!r} is applied to text", "Compare text with == or !=.")
    xp: Any = jnp if any(isinstance(value, jax.Array) for value in values) else np
    if function == "between":
        start, end, share = values
        if xp is np and not np.ndim(start) + np.ndim(end):
            return rounded(start * (1 - share) + end * share, None if start * end >= 0 else end - start)[()]
        return end * share if isinstance(start, float) and start == 0 else start + (end - start) * share
    if function == "^" and xp is jnp and isinstance(values[1], float) and abs(values[1]) in range(65):
        return (1.0 * values[0]) ** int(values[1])  # Products are faster, and smooth at zero.
    if function in ("+", "-", "negative", "sum"):
        values = [1.0 * v if getattr(v, "dtype", None) == np.bool_ else v for v in values]
    if function in ("min", "max") and xp is jnp:
        sign = 1.0 if function == "max" else -1.0
        signed = [sign * value for value in values]
        return sign * (larger(*signed) if len(signed) > 1 else peak(signed[0].ravel()))
    with np.errstate(all="ignore"):
        if function in ("min", "max") and len(values) > 1:
            return functools.reduce(getattr(xp, function + "imum"), values)
        return getattr(xp, _OPERATORS.get(function, function))(*values)


def references(node: Node) -> Iterator[Reference]:
    if isinstance(node, Reference):
        yield node
    elif isinstance(node, Call):
        for argument in node.arguments:
            yield from references(argument)


def is_reduction(node: Node) -> bool:
    """Whether it makes one value of a table's rows."""
    return isinstance(node, Call) and node.function in ("min", "max", "sum") and len(node.arguments) == 1


def reduced(node: Node) -> Iterator[Node]:
    """The argument of each reduction."""
    if isinstance(node, Call):
        yield from node.arguments * is_reduction(node)
        for argument in node.arguments:
            yield from reduced(argument)


def unreduced(node: Node) -> Iterator[Reference]:
    """The references that meet row by row: those outside every reduction."""
    if isinstance(node, Reference):
        yield node
    elif isinstance(node, Call) and not is_reduction(node):
        for argument in node.arguments:
            yield from unreduced(argument)


def compared_words(node: Node) -> Iterator[tuple[Reference, str]]:
    """Each `name == 'word'` or `name != 'word'`, either way round."""
    if isinstance(node, Call):
        if node.function in ("==", "!="):
            for one, other in (node.arguments, node.arguments[::-1]):
                if isinstance(one, Reference) and isinstance(other, Literal) and isinstance(other.value, str):
                    yield one, other.value
        for argument in node.arguments:
            yield from compared_words(argument)


def is_condition(node: Node) -> bool:
    return isinstance(node, Call) and node.function in (*COMPARISONS, "and", "or", "not")


def inequalities(limit: Node) -> list[Call]:
    """Those that `and` and `or` join in a limit. None at all if anything else is joined."""
    if not isinstance(limit, Call):
        return []
    if limit.function in ("and", "or"):
        sides = list(map(inequalities, limit.arguments))
        return [each for side in sides for each in side] if all(sides) else []
    return [limit] if limit.function in ("<", "<=", ">", ">=") else []


def dimension_of(node: Node, known: Callable[[Reference], Dimension | None]) -> Dimension | None:
    """The dimension, where it is certain; a bare number may stand for any. Refuses a sum of unlike ones."""
    if isinstance(node, Literal):
        return node.dimension
    if isinstance(node, Reference):
        return known(node)
    parts = [dimension_of(argument, known) for argument in node.arguments]
    certain = [part for part in parts if part is not None]
    if node.function in ("+", "-", "negative", "abs", "min", "max", "sum", *COMPARISONS):
        for other in certain[1:]:
            if not other.matches(certain[0]):
                unlike = " and ".join(part.in_words() for part in (certain[0], other))
                raise Unreadable(f"{node.function!r} joins {unlike}", "Give both sides the same dimension.")
        return certain[0] if certain and node.function not in COMPARISONS else None
    if node.function in ("*", "/") and len(certain) == 2:
        return certain[0] * certain[1] if node.function == "*" else certain[0] / certain[1]
    return None
