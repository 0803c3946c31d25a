"""Gives a control to each number inside a formula, such as the 35 GPa of `"=35 GPa * I"`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.errors import Unreadable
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
        if setting == self.start:
            return self.pieces[self.piece]
        text = str(self.written(setting))
        # A sign or a new unit must not join what stands beside it.
        is_alike = not text.startswith("-") and number_and_unit(text)[1] == self.unit
        return text if is_alike else f"({text})"


def numbers_in(formulas: Iterable[Formula], scope: Scope) -> dict[str, InFormula]:
    """By keys that show where each stands, as `35 GPa in EI` does."""
    found: dict[str, InFormula] = {}
    for formula in formulas:
        try:
            pieces = tuple(split_at_numbers(formula.text, scope.units, scope))
        except Unreadable:  # The key of a record that nothing reads.
            continue
        for at in range(1, len(pieces), 2):
            count = pieces[1 : at + 1 : 2].count(pieces[at])
            key = f"{pieces[at]} in {formula.name}" + f" ({count})" * (count > 1)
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
