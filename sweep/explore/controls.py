"""A *control* is one value of a study that the page can change: a number, or a choice from a list."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from sweep.description import Real, Units
from sweep.errors import Unreadable, shown
from sweep.grid.axes import label
from sweep.language.quantities import looks_numeric, number_and_unit, read_quantity, rounded

KeyPath = tuple[str | int, ...]  # The keys and indices that lead to a value in a study.
Setting = float | str  # A number or the text of its box; for a choice, its index.
Settings = Mapping[str, Setting]  # By the controls' keys.
_LOG_STOPS = 200


@dataclass(frozen=True)
class _Control:
    """key: the name, or the input's place. own: it is one of the study's names, and not of [inputs]."""

    key: str
    path: KeyPath
    start: Setting
    _: KW_ONLY
    own: bool = True
    meaning: str = ""


@dataclass(frozen=True)
class Choice(_Control):
    """`options` are as a study would write them."""

    options: Sequence[object]

    @property
    def labels(self) -> list[str]:
        return list(map(label, self.options))

    def written(self, setting: Setting) -> object:
        if setting not in range(len(self.options)):
            raise Unreadable(f"there is no choice {shown(setting)}", "Reload the page.")
        return self.options[int(setting)]

    def text(self, setting: Setting) -> str:
        return label(self.written(setting))

    def setting_of(self, value: object) -> Setting:
        """From a value as a table holds it."""
        return self.labels.index(label(value))


@dataclass(frozen=True)
class Number(_Control):
    """It is set in `unit`, of which one is `size` in the study's units. The slider rests at `stops`.

    carries_unit: the study writes it with its unit, and so gives the dimension to formulas that use it.
    whole: it is a count.
    by: the names by which to differentiate for it, and the places, as `inputs.place`.
    """

    stops: Sequence[float]
    _: KW_ONLY
    units: Units | None
    unit: str = ""
    size: float = 1.0
    carries_unit: bool = False
    log: bool = False
    whole: bool = False
    words: Mapping[str, float]
    by: Sequence[str] = ()

    def written(self, setting: Setting) -> object:
        if isinstance(setting, str):
            if (word := setting.strip().casefold()) in self.words:
                return word
            if not looks_numeric(setting):
                raise Unreadable(f"{shown(setting)} is not a number", "Give one, with a unit if you like.")
            if not math.isfinite(read_quantity(setting, self.units).value):
                raise Unreadable(f"{shown(setting)} has no meaning here", "Give a number.")
            setting, unit = number_and_unit(setting)
            if unit:
                return f"{setting!r} {unit}"
        plain = int(setting) if float(setting).is_integer() and abs(setting) < 1e15 else float(setting)
        return f"{plain!r} {self.unit}" if self.carries_unit else plain

    def number(self, setting: Setting) -> float:
        """In its own unit."""
        if not isinstance(setting, str):
            return float(setting)
        written = self.written(setting)
        if isinstance(written, str) and written in self.words:
            return self.words[written]
        return float(rounded(read_quantity(written, self.units).value / self.size))

    def text(self, setting: Setting) -> str:
        return (
            str(self.written(setting)) if isinstance(setting, str) else f"{setting:.6g} {self.unit}".strip()
        )

    def setting_of(self, value: object) -> Setting:
        """From a number in the study's units, as a table holds it."""
        number = read_quantity(value, self.units).value
        word = next((word for word, meant in self.words.items() if meant == number), None)
        if word and (number or self.log):
            return word
        return number if self.size == 1 else float(rounded(number / self.size))


Control = Choice | Number


def stops_between(low: float, high: float, log: bool = False, whole: bool = False) -> list[float]:
    """From 50 to 250 round numbers, with both ends."""
    low, high = float(f"{low:.9g}"), float(f"{high:.9g}")
    if not low < high:
        return [low]
    if log:
        inner = np.array([float(f"{each:.3g}") for each in np.geomspace(low, high, _LOG_STOPS + 1)])
    else:
        power = 10.0 ** math.floor(math.log10((high - low) / 50))
        step = next(power * each for each in (5, 2, 1) if (high - low) / (power * each) >= 50 - 1e-9)
        step = max(step, 1) if whole else step
        inner = rounded(np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step)
    return np.unique([low, high, *inner[(low < inner) & (inner < high)]]).tolist()


def range_around(number: float, kind: Real | None, typical: float) -> tuple[float, float, bool]:
    """The ends for a number that the study holds fixed, and whether the scale is logarithmic.

    `typical` is the size of the study's other numbers of that dimension, for one that is zero or infinite.
    """
    size = abs(number) if 0 < abs(number) < math.inf else typical
    if kind and math.inf in kind.words.values():  # A spring matters by decades.
        return (size / 100, size * 100, True) if size else (1.0, 1e9, True)
    if number == 0 or not math.isfinite(number):
        low, high = -(size or 2) / 2, (size or 2) / 2
    else:
        may_vanish = kind and kind.admits(0.0) and not kind.aligned  # As a load may, and a span may not.
        low, high = sorted([0.0 if may_vanish else number / 2, 2 * number])
    if kind:
        hair = (high - low) / 100
        least = kind.at_least if kind.above is None else kind.above + hair
        most = kind.at_most if kind.below is None else kind.below - hair
        low, high = low if least is None else max(low, least), high if most is None else min(high, most)
    return low, high, False
