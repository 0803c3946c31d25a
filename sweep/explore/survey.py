"""Gives a study its controls: where each starts, and over what range it moves."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np

from sweep.description import Count, Either, Field, Flag, Label, Points, Real, Word
from sweep.description.fields import catalogue_of, stiffness_word
from sweep.description.trees import leaves
from sweep.description.walk import folded
from sweep.errors import Unreadable
from sweep.explore.controls import Choice, Control, KeyPath, Number, Setting, range_around, stops_between
from sweep.explore.formulas import Formula
from sweep.explore.written import Reading, leaves_at, readings
from sweep.grid.axes import Listed, Range, Values
from sweep.language.expressions import Node, evaluate
from sweep.language.quantities import looks_numeric, number_and_unit, read_quantity, rounded
from sweep.numerics.precision import precision
from sweep.study.check import Study
from sweep.study.optimisation import Variable
from sweep.study.scope import is_formula
from sweep.study.variant import mentions
from sweep.tables.columns import name_dimension, unit_of

Kind = TypeVar("Kind", bound=Field)
_TAIL = 1e-3  # A random name's slider leaves out this share at each end.
MOST_OPTIONS = 2_000


class Survey:
    def __init__(self, study: Study) -> None:
        self.study, self.content, self.readings = study, study.source.content, readings(study)
        self.starts: dict[str, float] = {}  # Of the varying names, in the study's units.
        self.typical: dict[str | None, float] = {}  # The greatest fixed number in each unit.
        variant = study.variants[0]
        for slot in variant.written:
            unit, size = unit_of(study, slot.kind.dimension), abs(variant.scope.nominal(slot.formula))
            if size < math.inf:
                self.typical[unit] = max(size, self.typical.get(unit, 0.0))

    def controls(self) -> list[Control]:
        """The variables, the other names that vary, the constants, and then [inputs]."""
        asked = self.study.questions.optimise
        varying = [*self._models(), *self._varying()]
        variables = map(self._variable, asked.variables if asked else ())
        fixed = (self._fixed(path, raw) for path, raw in self._written() if not is_formula(raw))
        return [*variables, *varying, *filter(None, fixed)]

    def formulas(self) -> Iterator[Formula]:
        """Those of [sweep] and [inputs], unless they give a count."""
        for path, raw in self._written():
            reading = self.readings.get(path, Reading())
            if is_formula(raw) and (path[0] == "sweep" or reading.places) and not _is_count(path, reading):
                yield Formula(self._key(path), path, raw)

    def detached(self, controls: Mapping[str, Control]) -> dict[str, set[str]]:
        """The ranges and random names that the file derives from other names, each with all of those."""
        names, written = self.study.names, self.content.get("sweep", {})

        def behind(raw: object) -> set[str]:
            found = set[str]()
            while new := {name for name in names.fixed.keys() - found if mentions(raw, name)}:
                found, raw = found | new, [names.fixed[name] for name in new]
            return found

        numbers = (name for name in (*names.axes, *names.random) if isinstance(controls[name], Number))
        return {name: found for name in numbers if (found := behind(written[name]))}

    def _written(self) -> Iterator[tuple[KeyPath, object]]:
        for name, raw in self.study.names.fixed.items():
            yield from leaves_at(raw, ("sweep", name))
        yield from leaves_at(self.content.get("inputs", {}), ("inputs",))

    def _models(self) -> Iterator[Control]:
        if isinstance(given := self.content["model"], list):
            yield Choice("model", ("model",), 0, given)

    def _varying(self) -> Iterator[Control]:
        names, written = self.study.names, self.content.get("sweep", {})
        for name, column in (each for table in names.tables for each in table.items()):
            if name not in self.study.carried:
                yield self._among(name, column, 0, column.written[:1])
        for name, values in names.axes.items():
            yield self._among(
                name, values, 0 if values.not_numeric else (values.size - 1) // 2, written[name]
            )
        for name, (law, _) in names.random.items():
            low, middle, high = law.quantile(np.array([_TAIL, 0.5, 1 - _TAIL])).tolist()
            low, middle, high = (self._short(x, 4, written[name]) for x in (low, middle, high))
            yield self._ranging(name, middle, [low, high], False, written[name])

    def _among(self, name: str, values: Values, at: int, written: object) -> Control:
        if isinstance(values, Listed) and values.not_numeric:
            options = self._with_other_words(name, values.levels[0][:MOST_OPTIONS])
            return Choice(name, ("sweep", name), int(values.levels[1][at]), options)
        if isinstance(written, list) and any(map(is_formula, written)):  # Each follows what it names.
            return Choice(name, ("sweep", name), at, written)
        is_range = isinstance(values, Range)
        numbers = values.numbers(np.array([0, values.size - 1]) if is_range else np.arange(values.size))
        ends = numbers[np.isfinite(numbers) & ((numbers != 0) | (not values.words))]
        log = values.log or (not is_range and len(ends) > 1 and bool(0 < 100 * ends.min() <= ends.max()))
        start = float(values.numbers(np.array([at]))[0])
        if is_range and not math.isclose(self._short(start, 7, written), start, rel_tol=1e-13):
            start = float(np.clip(self._short(start, 3, written), ends.min(), ends.max()))
        return self._ranging(name, start, ends, log, written)

    def _short(self, number: float, digits: int, written: object) -> float:
        """Rounded in the unit that it is written in: a round angle in radians is none in degrees."""
        size = self._size(_unit_in(written))
        return float(f"{number / size:.{digits}g}") * size

    def _size(self, unit: str) -> float:
        return read_quantity(f"1 {unit}", self.study.units).value if unit else 1.0

    def _with_other_words(self, name: str, listed: list[object]) -> list[object]:
        words = self._words(self.readings.get(("sweep", name), Reading()))
        return [*listed, *(word for word in words if folded(word) not in map(folded, listed))]

    def _variable(self, variable: Variable) -> Control:
        name, written = variable.name, self.content["optimise"]["variables"][variable.name]
        start = None if variable.start is None else self._at_start(variable.start)
        if variable.listed:
            listed = self.study.names.choices[name]
            return self._among(name, listed, (listed.size - 1) // 2 if start is None else int(start), written)
        if choices := variable.choices:
            start = choices[(len(choices) - 1) // 2] if start is None else start
            return self._ranging(name, start, choices, variable.log, written, only_these=True)
        low, high = self._at_start(variable.low), self._at_start(variable.high)
        middle = self._short(math.sqrt(abs(low * high)) if variable.log else (low + high) / 2, 6, written)
        return self._ranging(name, middle if start is None else start, [low, high], variable.log, written)

    def _at_start(self, node: Node) -> float:
        """A bound may depend on names that vary. Where it is on the key of a record, the first serves."""
        variant, grid = self.study.variants[0], self.study.grid
        first = {n: float(grid.numbers(np.zeros(1, int), n)[0]) for n in variant.traced if n in grid.columns}
        with precision():
            named = variant.bind(dict.fromkeys(variant.traced, math.nan) | first | self.starts).named
            return float(evaluate(node, lambda reference: named(reference.name)))

    def _ranging(
        self,
        name: str,
        start: float,
        among: Sequence[float] | np.ndarray,
        log: bool,
        written: object,
        only_these: bool = False,
    ) -> Number:
        """The numbers are in the study's units."""
        self.starts[name] = start
        varying = self.study.grid.columns.get(name)
        unit = _unit_in(written) or (varying and unit_of(self.study, varying.dimension)) or ""
        return self._number(("sweep", name), start, unit, np.unique(among), log, only_these)

    def _fixed(self, path: KeyPath, raw: object) -> Control | None:
        reading = self.readings.get(path, Reading())
        real, meaning = _first(reading, Real), _meaning(reading)
        if not reading.kinds and (path[0] == "inputs" or (path[-1] == "name" and len(path) > 2)):
            return None
        if isinstance(raw, bool) or _first(reading, Flag):
            options: list[object] = [False, True]
            start = int(folded(raw) in ("true", "yes", "1"))
        elif real and folded(raw) in real.words:
            return self._number(path, real.words[folded(raw)], "")
        elif looks_numeric(raw) and not _first(reading, Word, Label):
            try:
                return self._number(path, read_quantity(raw, self.study.units).value, _unit_in(raw))
            except Unreadable:  # A record's label that starts with a digit.
                return None
        elif len(options := self._words(reading) or self._entries(path, reading)) > 1:
            if folded(raw) not in map(folded, options):
                options.insert(0, raw)
            start = list(map(folded, options)).index(folded(raw))
        else:
            return None
        return Choice(self._key(path), path, start, options, own=path[0] == "sweep", meaning=meaning)

    def _words(self, reading: Reading) -> list[object]:
        if not _first(reading, Word):
            return []
        widest = reading.kinds[0]
        kinds = [*(widest.options if isinstance(widest, Either) else ()), *reading.kinds]
        return list(dict.fromkeys(word for kind in kinds if isinstance(kind, Word) for word in kind.choices))

    def _entries(self, path: KeyPath, reading: Reading) -> list[object]:
        """The whole catalogue in which the text is looked up."""
        names = self.study.names
        catalogue = next(filter(None, map(catalogue_of, reading.kinds[-1:])), None)
        if len(path) == 2 and path[0] == "sweep" and path[1] in names.parts:
            catalogue = names.entries.knowing(names.keys_read[str(path[1])])
        return list(names.entries.catalogue(catalogue.key).entries) if catalogue else []

    def _key(self, path: KeyPath) -> str:
        if path[0] == "sweep":
            return ".".join(map(str, path[1:]))
        place = next(iter(self.readings[path].places))
        return f"inputs.{place}" if place in self.study.variants[0].scope else place

    def _number(
        self,
        path: KeyPath,
        start: float,
        unit: str,
        among: np.ndarray | None = None,
        log: bool = False,
        only_these: bool = False,
    ) -> Number:
        """`unit` is the one that the study writes it in, if any."""
        study, key, reading = self.study, self._key(path), self.readings.get(path, Reading())
        kind = _first(reading, Real)
        whole = _is_count(path, reading)
        dimension = kind.dimension if kind else name_dimension(study, key)
        usual = "" if whole else unit_of(study, dimension) or ""
        size = self._size(unit)
        if among is not None and len(among) > 1:
            low, high = among[0], among[-1]
        elif whole:
            count = _first(reading, Count) or Count("", at_least=2)
            low, high = count.at_least, min(max(2 * start, 4), count.at_most)
        else:
            low, high, log = range_around(start, kind, self.typical.get(usual, 0.0))
        low, high, number = rounded(np.array([low, high, start]) / size).tolist()
        stops = (
            rounded(among / size)
            if only_these and among is not None
            else stops_between(low, high, log, whole)
        )
        words = dict(kind.words) if kind else {"pinned": 0.0, "rigid": math.inf}
        worded = [word for word, value in words.items() if value == start and (start or log)]
        setting: Setting = worded[0] if worded else number
        is_name = path[0] == "sweep" and (len(path) == 2 or study.variants[0].is_number(key))
        places = [f"inputs.{place}" for place in reading.places] if len(path) > 2 or not is_name else []
        return Number(
            key,
            path,
            setting,
            np.union1d(stops, [number] * (not isinstance(setting, str))).tolist(),
            own=path[0] == "sweep",
            meaning=_meaning(reading),
            units=study.units,
            unit=unit or usual,
            size=size,
            carries_unit=bool(unit),
            log=log,
            whole=whole,
            words=words,
            by=[] if whole or isinstance(kind, Points) else [key] * is_name + places,
        )


def _first(reading: Reading, *types: type[Kind]) -> Kind | None:
    return next((kind for kind in reading.kinds if isinstance(kind, types)), None)


def _is_count(path: KeyPath, reading: Reading) -> bool:
    return bool(_first(reading, Count)) or (isinstance(_first(reading, Real), Points) and path[-1] == "count")


def _meaning(reading: Reading) -> str:
    return next((kind.meaning for kind in reading.kinds if kind.meaning), "")


def _unit_in(written: object) -> str:
    """The first unit that is written after a number."""
    texts = (leaf for leaf in leaves(written) if isinstance(leaf, str) and looks_numeric(leaf))
    return next(filter(None, (number_and_unit(text)[1] for text in texts if not stiffness_word(text))), "")
