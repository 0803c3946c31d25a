"""The kinds of input. The engine reads a study against them, and hands the model plain values.

Only a `Real` (or an entry of `Points`) can be traced: it arrives as a Python float where it is the same in
every case, and as a JAX scalar where it varies or is differentiated. All else arrives as a Python value,
and compiles once per value. In a short run, a built-in model gets most constants as JAX scalars too.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from sweep.description.catalogues import Catalogue
from sweep.description.dimensions import Dimension
from sweep.numerics.arrays import magnitude
from sweep.numerics.types import Mask, Reals

REQUIRED: Any = object()
STIFFNESS_WORDS = {"pinned": 0.0, "rigid": math.inf}


@dataclass(frozen=True)
class Field:
    """A `default` is read as if the user had written it; `None` makes the input optional.

    Mark an input `added_later` if released studies may use its name for something of their own. A name
    that such a study uses in an expression then keeps its meaning, and does not feed the input.
    """

    meaning: str
    _: KW_ONLY
    default: Any = REQUIRED
    added_later: bool = False


@dataclass(frozen=True)
class Real(Field):
    """A finite number. Out of range it is refused or, where it varies, gives `invalid_input`.

    aligned: it is a coordinate, and the model needs to see which are equal, as those of a level beam are.
    """

    dimension: Dimension
    _: KW_ONLY
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    words: Mapping[str, float] = field(default_factory=dict)
    aligned: bool = False

    def admits(self, value: Reals) -> Mask:
        """Whether `value`, a float or an array, is in range."""
        inside: Mask = magnitude(value) < math.inf
        if self.above is not None:
            inside &= value > self.above
        if self.at_least is not None:
            inside &= value >= self.at_least
        if self.below is not None:
            inside &= value < self.below
        if self.at_most is not None:
            inside &= value <= self.at_most
        for special in self.words.values():
            inside |= value == special
        return inside


@dataclass(frozen=True)
class Stiffness(Real):
    """A spring, from `"pinned"` (0) to `"rigid"` (infinity). Both limits can occur inside one axis."""

    _: KW_ONLY
    at_least: float | None = 0.0
    words: Mapping[str, float] = field(default_factory=STIFFNESS_WORDS.copy)


@dataclass(frozen=True)
class Points(Real):
    """Positions: one number, a list or a range. They arrive as a list, and are differentiated as one.

    `coordinate` is the one of the tables that lists them, if it has another name. A built-in model may get
    them as one array, with the last point repeated.
    """

    _: KW_ONLY
    coordinate: str = ""


@dataclass(frozen=True)
class Count(Field):
    """A whole number. `at_most` is the stated limit on the model's size."""

    _: KW_ONLY
    at_least: int = 0
    at_most: int = 10_000


@dataclass(frozen=True)
class Flag(Field):
    """True or false."""


@dataclass(frozen=True)
class Word(Field):
    """One of a few words."""

    choices: Sequence[str]


@dataclass(frozen=True)
class Label(Field):
    """A name of the user's choosing. It arrives as text, even if written as a whole number."""


@dataclass(frozen=True)
class Caption(Label):
    """A name that only labels results, so that it is no part of a program. It arrives as a `Text`."""

    class Text(str):
        pass


@dataclass(frozen=True)
class ListOf(Field):
    """A list. With `lone`, one bare item stands for a list of one."""

    item: Field
    _: KW_ONLY
    at_least: int = 0
    at_most: int = 10_000
    lone: bool = False


@dataclass(frozen=True)
class Named(Field):
    """A table from the user's names to items, in the study's order."""

    item: Field
    _: KW_ONLY
    at_most: int = 10_000


@dataclass(frozen=True)
class Record(Field):
    """A table with known keys. It arrives as a dict that has every one of them."""

    fields: Mapping[str, Field]


@dataclass(frozen=True)
class Catalogued(Record):
    """A record of reals, or the name of one in a catalogue. Either way it arrives as a dict of numbers."""

    catalogue: Catalogue


@dataclass(frozen=True)
class Tagged(Field):
    """A record whose word under `key` says which other keys it has. The dict keeps that word.

    marked_by: among the options of an `Either`, it takes just the tables that have this key.
    """

    key: str
    kinds: Mapping[str, Record]
    _: KW_ONLY
    marked_by: str = ""


@dataclass(frozen=True)
class Either(Field):
    """Read as the first option that suits what was written; among records, the best match of keys."""

    options: Sequence[Field]


def given_or(*values: Any) -> Any:
    """The first that is not None, as an optional input is where the study leaves it out."""
    return next((value for value in values if value is not None), None)


def catalogue_of(kind: Field) -> Catalogue | None:
    """The one in which `kind` would look up a text."""
    match kind:
        case Catalogued():
            return kind.catalogue
        case Either():
            return next(filter(None, map(catalogue_of, kind.options)), None)
        case ListOf(lone=True):
            return catalogue_of(kind.item)
    return None


def catalogues_in(fields: Iterable[Field]) -> list[Catalogue]:
    """Those of these fields and of all within them."""
    found = []
    for kind in fields:
        match kind:
            case Catalogued():
                found.append(kind.catalogue)
            case Record(fields=inner) | Tagged(kinds=inner):
                found += catalogues_in(inner.values())
            case ListOf() | Named():
                found += catalogues_in([kind.item])
            case Either():
                found += catalogues_in(kind.options)
    return list(dict.fromkeys(found))


RANGE_KEYS = ("from", "to", "step", "count", "scale")


def is_range(raw: object) -> bool:
    """Whether a table is meant as a range, a misspelt key allowed. A load has `from` and `to` too."""
    if not isinstance(raw, dict) or "type" in raw:
        return False
    return len(raw.keys() & RANGE_KEYS) >= max(1, len(raw) - 1)


def stiffness_word(raw: object) -> str | None:
    word = raw.strip().casefold() if isinstance(raw, str) else None
    return word if word in STIFFNESS_WORDS else None
