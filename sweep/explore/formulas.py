"""Gives a control to each number inside a formula, such as the 35 GPa of `"=35 GPa * I"`."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.description.dimensions import wrong_dimension
from sweep.errors import Unreadable, shown
from sweep.explore.controls import KeyPath, Number, Setting, range_around, stops_between
from sweep.language.parser import split_at_numbers
from sweep.language.quantities import number_and_unit, read_quantity
from sweep.study.scope import Scope


class Formula(NamedTuple):
    """`text` stands at `path`, as `frame.format(text)`."""

    name: str
    path: KeyPath
    text: str
    frame: str = "={}"


@dataclass(frozen=True, kw_only=True)
class InFormula(Number):
    """It is `pieces[piece]`. The pieces join to the text of its formula."""

    frame: str
    pieces: tuple[str, ...]
    piece: int

    def in_place(self, setting: Setting) -> str:
        """In its own unit, since a formula could read part of a typed one as a name."""
        if setting == self.start:
            return self.pieces[self.piece]
        found, needed = (read_quantity(self.written(s), self.units).dimension for s in (setting, self.start))
        if found and not needed:
            raise Unreadable("its formula gives this number no unit", "Type the number alone.")
        if found and needed and not found.matches(needed):
            raise wrong_dimension(shown(setting), found, needed)
        text = str(self.written(self.number(setting)))
        return f"({text})" if text.startswith("-") else text


def numbers_in(formulas: Iterable[Formula], scope: Scope) -> dict[str, InFormula]:
    """By keys that show where each stands, as `the 35 GPa of EI` does."""
    found: dict[str, InFormula] = {}
    for formula in formulas:
        try:
            pieces = tuple(split_at_numbers(formula.text, scope.units, scope))
        except Unreadable:  # The key of a record that nothing reads.
            continue
        for at in range(1, len(pieces), 2):
            keys = (f"the {pieces[at]} of {formula.name}" + f" ({n})" * (n > 1) for n in itertools.count(1))
            key = next(key for key in keys if key not in found)
            number, unit = number_and_unit(pieces[at], ".")
            low, high, _ = range_around(number, None, 0.0)
            found[key] = InFormula(
                key,
                formula.path,
                number,
                np.union1d(stops_between(low, high), number).tolist(),
                own=False,
                meaning=f"{formula.name}: {''.join(pieces)}",
                units=scope.units,
                unit=unit,
                size=read_quantity(f"1 {unit}", scope.units).value,
                carries_unit=bool(unit),
                words={},
                frame=formula.frame,
                pieces=pieces,
                piece=at,
            )
    return found


def rewritten(texts: Iterable[tuple[InFormula, str]]) -> Iterator[tuple[KeyPath, str]]:
    """Each formula, with the given text for each of its numbers."""
    formulas: dict[tuple[KeyPath, str], list[str]] = {}
    for control, text in texts:
        formulas.setdefault((control.path, control.frame), list(control.pieces))[control.piece] = text
    return ((path, frame.format("".join(pieces))) for (path, frame), pieces in formulas.items())
