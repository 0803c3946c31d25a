"""The values that a varying name takes, each found from its index so that no range is ever held whole."""

import functools
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.description import Dimension
from sweep.description.fields import RANGE_KEYS, stiffness_word
from sweep.errors import Fault, Unreadable, shown
from sweep.grid.recipes import TABLE_SIZE, LookUp, Recipe, Spacing, on_host
from sweep.language.quantities import Quantity


class Values:
    """What a varying name can be. This base stands for a real that is given later, such as a variable."""

    size = 1
    dimension: Dimension | None = None
    words: frozenset[str] = frozenset()  # The stiffness words among the values.
    not_numeric: Fault | None = None  # Why the values are not all numbers.
    log = False

    def numbers(self, index: np.ndarray) -> np.ndarray:
        raise TypeError("these values have no index")

    @functools.cached_property
    def recipe(self) -> Recipe:
        return LookUp.of(self.numbers(np.arange(self.size)).astype(float))


@dataclass(eq=False)
class Range(Values):
    """Evenly spaced values, or evenly spaced logarithms, ends included."""

    start: float
    end: float
    size: int
    log: bool = False
    dimension: Dimension | None = None

    def numbers(self, index: np.ndarray) -> np.ndarray:
        return self._all[index] if self.size <= TABLE_SIZE else on_host(self.recipe, index)

    @functools.cached_property
    def recipe(self) -> Recipe:
        return LookUp.of(self._all) if self.size <= TABLE_SIZE else self._spacing

    @functools.cached_property
    def _spacing(self) -> Spacing:
        return Spacing.of(float(self.start), float(self.end), self.size, self.log)

    @functools.cached_property
    def _all(self) -> np.ndarray:
        return np.asarray(self._spacing.at(np.arange(self.size)))


class Listed(Values):
    """Values written one by one: a list in [sweep], or a column of a cases file.

    `read` turns one into a number, and `place` says where it stands.
    """

    def __init__(
        self,
        written: Sequence[Any] | np.ndarray,
        read: Callable[[Any], Quantity],
        place: Callable[[int], str],
        dimension: Dimension | None = None,
    ) -> None:
        self.written, self.place, self.size, self.dimension = written, place, len(written), dimension
        if isinstance(written, np.ndarray):
            self._numbers = written
            return
        levels, codes = self.levels
        numbers = np.empty(len(levels))
        for code, raw in enumerate(levels):
            try:
                numbers[code], found = read(raw)
                if found is not None and not found.matches(self.dimension or found):
                    cause = f"{shown(raw)} has another dimension than the values before it"
                    raise Unreadable(cause, "Correct it.")
            except Unreadable as error:
                self.not_numeric = error.at(place(int(np.argmax(codes == code))))
                return
            self.dimension = self.dimension or found
        self.words = frozenset(filter(None, map(stiffness_word, levels)))
        self._numbers = numbers[codes]

    def numbers(self, index: np.ndarray) -> np.ndarray:
        return self._numbers[index]

    @functools.cached_property
    def levels(self) -> tuple[list[Any], np.ndarray]:
        """The distinct values in their first order, and which of them each entry is."""
        written = self.written
        if isinstance(written, np.ndarray):  # A count reads as 2 in a message, not as 2.0.
            written = [int(v) if abs(v) < 2**53 and v == int(v) else v for v in written.tolist()]
        seen: dict[str, tuple[int, Any]] = {}
        codes = [seen.setdefault(repr(raw), (len(seen), raw))[0] for raw in written]
        return [raw for _, raw in seen.values()], np.array(codes, np.intp)


def name_of(raw: object) -> str:
    """The `name` of a table, or nothing."""
    name = raw.get("name") if isinstance(raw, dict) else None
    return str(name) if isinstance(name, str | int | float) else ""


def label(raw: object) -> str:
    """How a table shows a value that is not a number."""
    if name := name_of(raw):
        return name
    return raw if isinstance(raw, str) else json.dumps(raw, default=str, ensure_ascii=False)


def read_range(raw: dict[str, Any], number: Callable[[Any], Quantity], most: int) -> Range:
    """`{from, to, step}` or `{from, to, count, scale}`."""
    for key in raw.keys() - set(RANGE_KEYS):
        raise Unreadable.unknown("key", key, RANGE_KEYS)
    if not {"from", "to"} <= raw.keys() or ("step" in raw) == ("count" in raw):
        raise Unreadable("the range is not complete", "Give `from`, `to`, and either `step` or `count`.")
    scale = raw.get("scale", "linear")
    if scale not in ("linear", "log"):
        raise Unreadable.unknown("scale", scale, ("linear", "log"))
    given = [number(raw[key]) for key in ("from", "to", "step") if key in raw]
    dimensions = [quantity.dimension for quantity in given if quantity.dimension is not None]
    if not all(dimension.matches(dimensions[0]) for dimension in dimensions):
        raise Unreadable("the range mixes dimensions", "Give `from`, `to` and `step` the same kind of unit.")
    start, end, *step = (quantity.value for quantity in given)
    if not all(abs(value) < 1e150 for value in (start, end, *step)):
        raise Unreadable("a range needs finite ends", 'List the values instead, as in [1e3, 1e6, "rigid"].')
    if scale == "log" and (step or not start * end > 0):
        raise Unreadable("a log range needs a `count` and ends of one sign, neither zero", "Correct them.")
    size = _steps(start, end, step[0]) + 1 if step else number(raw["count"]).value
    if size > most:
        raise Unreadable(f"the range has {size:,.0f} values, over the limit of {most:,}", "Use fewer.")
    if not (size >= (1 if start == end else 2) and float(size).is_integer()):
        raise Unreadable(f"a count of {size:g} cannot hold both ends", "Give a whole number, 2 or more.")
    return Range(start, end, int(size), scale == "log", dimensions[0] if dimensions else None)


def _steps(start: float, end: float, step: float) -> float:
    steps = (end - start) / step if step else -1.0
    if steps < 0:
        raise Unreadable(f"a step of {step:g} never leads from {start:g} to {end:g}", "Correct the step.")
    if steps < 1e15 and abs(steps - round(steps)) > 1e-9 + 1e-13 * max(abs(start), abs(end)) / abs(step):
        near = f"{start + math.floor(steps) * step:.12g} or {start + math.ceil(steps) * step:.12g}"
        cause = f"steps of {step:g} from {start:g} miss the end, {end:g}"
        raise Unreadable(cause, f"End at {near}, or use `count`.")
    return float(np.rint(steps))
