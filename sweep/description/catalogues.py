"""Records that have standard names, as "IPE 300" stands for five lengths.

A name is read as its letters, which are its *series*, and its numbers, which are its *size*. So case,
spaces, dashes and the place of the letters do not matter.
"""

import difflib
import functools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

from sweep.description.dimensions import NUMBER, Dimension, Units
from sweep.errors import Fault, Unreadable, first_few, shown

Entry = Mapping[str, float]  # In newtons and metres.
_NEAR = 0.7  # A size that is out by a factor of two is no slip of the pen.
_RANGE = re.compile(r"\.{2,}|…")
OWN = "own"  # Selects the rows of the study's own table.


class _Name(NamedTuple):
    series: str
    size: tuple[float, ...]


def parsed(text: str) -> _Name:
    plain = re.sub(r"(?<=\d)\s*X\s*(?=\d)", " ", unicodedata.normalize("NFKC", text).upper())
    size = tuple(float(number.replace(",", ".")) for number in re.findall(r"\d+(?:[.,]\d+)?", plain))
    return _Name("".join(re.findall(r"[^\W\d_]", plain)), size)


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The entries that a `Catalogued` field knows by name.

    key: what a study calls it, in an axis, `{ key = "..." }`, and above its own table.
    noun, contents: one entry and all of them, for messages.
    rows: the entries by name. It is called when the first is needed.
    inputs: the keys that the field takes, which every entry has once it is `completed`.
    required: those of them that a row must give.
    quantities: the dimension of each key that a study may read. One with None is never converted.
    completed: an entry with all that follows from its row.
    titles: other titles for the inputs in a study's own table.
    faults: of a row of that table, whose places are filled in later.
    own: the names in that table.
    """

    key: str
    noun: str
    contents: str
    _: KW_ONLY
    rows: Callable[[], Mapping[str, Entry]] = field(repr=False)
    inputs: Sequence[str]
    required: Sequence[str]
    quantities: Mapping[str, Dimension | None]
    completed: Callable[[Entry], Entry] = field(repr=False)
    titles: Mapping[str, str]
    faults: Callable[[Entry], Iterable[Fault]] = field(repr=False)
    own: Sequence[str] = ()

    @functools.cached_property
    def entries(self) -> Mapping[str, Entry]:
        return self.rows()

    @functools.cached_property
    def _names(self) -> dict[_Name, str]:
        return dict(sorted({parsed(name): name for name in self.entries}.items()))

    def name(self, text: str) -> str:
        """The catalogue's own spelling."""
        is_range = _RANGE.search(text)
        if not is_range and (name := self._names.get(parsed(text))) is not None:
            return name
        if several := self.selection(text) if is_range else self._starting(parsed(text)):
            axis = f'x = {{ {self.key} = "{text}" }}'
            remedy = f'Name one, such as {several[0]!r}. To try each, write {axis} in [sweep], and "=x" here.'
            raise Unreadable(
                f"{shown(text)} is a {'range' if is_range else 'series'}, not one {self.noun}", remedy
            )
        raise self._unknown(text, parsed(text))

    def numbers(self, text: str, units: Units | None) -> dict[str, float]:
        """All that is known of an entry, in `units`."""
        entry = self.completed(self.entries[self.name(text)])
        if units is None:
            cause = f"the {self.noun} {text!r} has its sizes in units, and no `units` are given"
            raise Unreadable(cause, 'Give them: a study as units = "kN m", a kernel as units=(1e3, 1.0).')

        def converted(value: float, dimension: Dimension | None) -> float:
            return value if dimension is None else float(f"{units.from_si(value, dimension):.15g}")

        return {key: converted(entry[key], size) for key, size in self.quantities.items() if key in entry}

    def selection(self, text: str) -> list[str]:
        """A name, a series (`IPE`, `W14`) or a range (`HEB 160..340`), from the smallest size."""
        if text.strip().casefold() == OWN:
            if not self.own:
                remedy = f'Give it at the top of the study, as {self.key} = "file.csv".'
                raise Unreadable(f"the study has no table of its own {self.key}", remedy)
            return list(self.own)
        first, *rest = _RANGE.split(text, maxsplit=1)
        low = parsed(first)
        if not rest:
            return [self._names[low]] if low in self._names else self._within(text, low)
        high = parsed(rest[0])
        if not re.match(r"\s*[^\W\d_]", rest[0]):  # It takes from the first end what it leaves out.
            series = low.series if low.series.endswith(high.series) else low.series + high.series
            kept = max(len(low.size) - len(high.size), 0) if high.size else 0
            low, high = _Name(series, low.size), _Name(series, low.size[:kept] + high.size)
        if low.series != high.series:
            raise Unreadable(f"{shown(text)} spans two series", "List a range for each.")
        names = self._starting(_Name(low.series, ()))
        start, end = self._within(_spelt(low), low)[0], self._within(_spelt(high), high)[-1]
        if names.index(start) > names.index(end):
            raise Unreadable(f"{shown(text)} runs backwards", "Put the smaller size first.")
        return names[names.index(start) : names.index(end) + 1]

    def name_of(self, given: Mapping[str, object], units: Units | None) -> str:
        """The entry that has these inputs, or nothing. The study's own come first."""
        if units is None:
            return ""

        def agrees(name: str) -> bool:
            numbers = self.numbers(name, units)
            # What its row leaves out follows by default, and so may be left out here.
            keys = [key for key in self.inputs if given.get(key) is not None or self.entries[name].get(key)]
            return all(_is_close(given.get(key), numbers[key]) for key in keys)

        first = self.required[0]
        size = units.from_si(1.0, self.quantities[first] or NUMBER)
        alike = (
            n for n in (*self.own, *self.entries) if _is_close(given[first], self.entries[n][first] * size)
        )
        return next(filter(agrees, alike), "")

    def _starting(self, start: _Name) -> list[str]:
        return [
            name
            for (series, size), name in self._names.items()
            if series == start.series and size[: len(start.size)] == start.size
        ]

    def _within(self, text: str, start: _Name) -> list[str]:
        if not (names := self._starting(start)):
            raise self._unknown(text, start)
        return names

    def _unknown(self, text: str, asked: _Name) -> Unreadable:
        def distance(known: _Name) -> float:
            return sum(
                abs(math.log1p(a) - math.log1p(b)) for a, b in zip(known.size, asked.size, strict=False)
            )

        every = dict.fromkeys(known.series for known in self._names)
        alike = [asked.series] if asked.series in every else difflib.get_close_matches(asked.series, every, 3)
        near: list[str] = []
        for series in sorted(alike):
            ranked = sorted((known for known in self._names if known.series == series), key=distance)
            count = 2 if series == asked.series else 1
            near += [
                self._names[known] if asked.size else series
                for known in sorted(ranked[:count])
                if distance(known) < _NEAR
            ]
        guess = f"Did you mean {' or '.join(map(repr, near))}? " if near else ""
        if near and len(asked.size) > max(len(parsed(name).size) for name in near):
            guess += "A range has two dots between its ends. "
        own = f'Others can be given in a table, as {self.key} = "file.csv" at the top of a study.'
        if self.own:
            listed = first_few(self.own, 12)
            own = f"""The study's own are {listed}; an axis takes them all as "{OWN}"."""
        return Unreadable(f"unknown {self.noun} {shown(text)}", f"{guess}Built in are {self.contents}. {own}")


def _is_close(given: object, number: float) -> bool:
    return isinstance(given, int | float) and math.isclose(given, number, rel_tol=1e-9)


def _spelt(name: _Name) -> str:
    return f"{name.series} {'x'.join(f'{number:g}' for number in name.size)}".strip()


Catalogues = Mapping[str, Catalogue]  # By their keys: those that a study has added its own rows to.
AS_BUILT_IN: Catalogues = {}
