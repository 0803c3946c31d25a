"""The dimensions of an expression's terms, with the bare numbers and names that leave each in doubt."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

from sweep.description import NUMBER, Dimension

_MOST_TERMS = 32  # Products of sums multiply out, and a slip shows in the first few.


class Bare(NamedTuple):
    """A number or a name with no unit. It may be a pure factor, or a quantity in the study's units."""

    written: float | str
    power: float = 1


class Term(NamedTuple):
    """A product. `dimension` is that of its `sources`, and takes each `bare` factor as pure."""

    dimension: Dimension = NUMBER
    sources: frozenset[str] = frozenset()
    bare: tuple[Bare, ...] = ()
    has_unit: bool = False  # A source is written with a unit.
    assumed: bool = False  # A source has its dimension only from an input that it feeds.
    opaque: bool = False  # A factor's dimension cannot be known.

    def times(self, other: "Term") -> "Term":
        return Term(
            self.dimension * other.dimension,
            self.sources | other.sources,
            tuple(dict.fromkeys(self.bare + other.bare)),
            self.has_unit or other.has_unit,
            self.assumed or other.assumed,
            self.opaque or other.opaque,
        )

    def to_the(self, power: float) -> "Term":
        bare = tuple(Bare(each.written, each.power * power) for each in self.bare)
        return self._replace(dimension=self.dimension**power, bare=bare)

    @property
    def suits_any(self) -> bool:
        """As a bare number does, or `10 * cos(a)`, or `100 * a / b` with two lengths."""
        plain = bool(self.bare) or not self.sources or (self.assumed and not self.has_unit)
        return self.opaque or (plain and self.dimension.matches(NUMBER))


Terms = tuple[Term, ...]
PURE: Terms = (Term(),)
OPAQUE: Terms = (Term(opaque=True),)


def number(value: float) -> Terms:
    if value == 0 or math.isinf(value):
        return OPAQUE
    return PURE if value == math.pi else (Term(bare=(Bare(value),)),)


def added(terms: Iterable[Term]) -> Terms:
    """A term that suits any dimension takes that of the others."""
    distinct = tuple(dict.fromkeys(terms))
    return (tuple(term for term in distinct if not term.suits_any) or _merged(distinct))[:_MOST_TERMS]


def _merged(terms: Terms) -> Terms:
    if any(term.opaque for term in terms):
        return OPAQUE
    return (Term(bare=tuple(dict.fromkeys(each for term in terms for each in term.bare))),)


def multiplied(left: Terms, right: Terms) -> Terms:
    return tuple(dict.fromkeys(itertools.starmap(Term.times, itertools.product(left, right))))[:_MOST_TERMS]


def raised(terms: Terms, power: float) -> Terms:
    return tuple(term.to_the(power) for term in terms) if power else PURE
