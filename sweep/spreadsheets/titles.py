"""The header of a cases file: which row it is, and the name and the unit in each of its titles."""

import functools
import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from sweep.errors import Unreadable, choose_from, refusal
from sweep.language.units import read_unit
from sweep.spreadsheets.sheets import Sheet

_WITH_UNIT = re.compile(r"(.+?)\s*(?:\[(.*)\]|\((.*)\))|(\w+)(?: / |, ?| in )(.+)")
NO_UNIT = ("", "-", "–", "—")


class Title(NamedTuple):
    """`names` are those of the study that the title could stand for."""

    text: str
    names: list[str]
    unit: str = ""


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name)).casefold()


def _recased(unit: str) -> str:
    """A header all in one letter case: `KN/M^2`, `n/mm2`."""
    if unit.isupper():
        return re.sub(r"M+(?![A-Z])", lambda metres: metres[0].lower(), unit)
    return re.sub(r"\bm?n(?=m*(\b|\d))", lambda newtons: newtons[0].upper(), unit) if unit.islower() else unit


def titles_of(row: list[str], wanted: Collection[str]) -> list[Title]:
    """An exact match wins: beside `k`, a column `K` is not `k`."""
    spelt = []
    for text in (" ".join(cell.split()) for cell in row):
        bare, unit = text.removeprefix("# "), ""
        if bare not in wanted and (parts := _WITH_UNIT.fullmatch(bare)):
            bare, unit = parts[1] or parts[4], (parts[2] or parts[3] or parts[5] or "").strip()
        spelt.append((text, bare, _recased(unit)))
    free: dict[str, list[str]] = {}
    for name in sorted(set(wanted) - {bare for _, bare, _ in spelt}):
        free.setdefault(_folded(name), []).append(name)
    return [
        Title(text, [bare] if bare in wanted else free.get(_folded(bare), []), unit * (unit not in NO_UNIT))
        for text, bare, unit in spelt
    ]


def find_header(name: str, sheets: list[Sheet], wanted: list[str]) -> tuple[Sheet, int]:
    """The row that holds the most of the study's names, in the reading of the file that finds the most."""

    def score(sheet: Sheet, row: int) -> tuple[int, int, int]:
        named = {title.names[0] for title in titles_of(sheet.top[row], wanted) if title.names}
        return len(named), sum(map(bool, sheet.top[row])), -row

    found = []
    for sheet in sheets:
        best = max(range(len(sheet.top)), key=functools.partial(score, sheet), default=None)
        if best is not None and score(sheet, best)[0]:
            found.append((sheet, best))
    if not found:
        rows = [row for sheet in sheets for row in sheet.top if any(row)]
        if not rows:
            raise refusal(name, "the file is empty", "Write a name over each column, and a case in each row.")
        title = next(cell for cell in max(rows, key=lambda row: sum(map(bool, row))) if cell)
        cause = "no row has the name of an input, or one that the study uses, over a column"
        raise refusal(name, cause, choose_from(title[:60], dict.fromkeys(wanted)))
    if found[0][0].title and len(found) > 1:
        found = [each for each in found if each[0].title.strip().casefold() == "cases"] or found
        most = max(score(*each)[0] for each in found)
        if len(rivals := [sheet.title for sheet, row in found if score(sheet, row)[0] == most]) > 1:
            cause = f"the sheets {', '.join(map(repr, rivals))} all look like cases"
            raise refusal(name, cause, 'Name the one to use "cases".')
    sheet, header = max(found, key=lambda each: score(*each))
    if sheet.delimiter == "," and len(sheet.top[header]) == 1:  # One column: a comma is a decimal mark.
        return sheets[-1], header
    return sheet, header


def is_unit(text: str) -> bool:
    try:
        return bool(read_unit(text))
    except Unreadable:
        return False


def unit_in(cell: str) -> str:
    cell = cell.removeprefix("in ")
    return _recased(cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()") else cell)
