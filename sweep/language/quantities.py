"""Numbers as people write them, with or without a unit."""

import re
from typing import Any, NamedTuple

import numpy as np

from sweep.description import Dimension, Units
from sweep.description.fields import STIFFNESS_WORDS, stiffness_word
from sweep.errors import Unreadable, shown
from sweep.language.units import read_unit

_GAPS = " \u00a0\u202f\u2009'’_"
_NUMBER = re.compile(rf"[+-]?(?:\d|[.,]\d)(?:[\d.,]|[{_GAPS}](?=\d{{3}}))*(?:[eE][+-]?\d+)?", re.ASCII)
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])
ONE_NUMBER = 'Put one number before the unit, as in "0.1875 in", "2e5 MPa" or "=3/16 * 1 in".'


class Quantity(NamedTuple):
    value: float  # In the study's units.
    dimension: Dimension | None = None  # None for a bare number, which suits any input.


def read_number(text: str, decimal: str | None = None) -> float:
    """`1.5`, `1,5`, `1 234,5`, `1,234.5`. `decimal` is the mark in use, where the context shows it."""
    clean = text.strip().replace("−", "-")
    unreadable = Unreadable(f"{shown(text)} is not a number", "Write it like 1234.5 or 1.2e3.")
    if not _NUMBER.fullmatch(clean):
        raise unreadable
    digits, _, exponent = clean.lower().partition("e")
    digits = re.sub(f"[{_GAPS}]", "", digits)
    marks = re.findall("[.,]", digits)
    if decimal is None:
        if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", clean):
            both = f"{digits.replace(',', '.')} or {digits.replace(',', '')}"
            raise Unreadable(f"{clean!r} is ambiguous", f"Write {both}, whichever you mean.")
        only_groups = len(marks) > 1 and len(set(marks)) == 1
        decimal = "." if not marks else {".": ",", ",": "."}[marks[-1]] if only_groups else marks[-1]
    group = "," if decimal == "." else "."
    whole, _, fraction = digits.partition(decimal)
    grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+", whole)
    if (group in whole and not grouped) or (fraction and not fraction.isdigit()):
        raise unreadable
    return float(f"{whole.replace(group, '')}.{fraction}e{exponent or 0}")


def in_study_units(value: Any, unit: str, units: Units | None) -> Quantity:
    """`value`, a float or an array in `unit`, converted."""
    size, dimension = read_unit(unit)
    if dimension.force or dimension.length:
        if units is None:
            raise Unreadable(f"a value is in {unit}, but the study has no `units`", 'Add units = "kN m".')
        size = units.from_si(size, dimension)
    if dimension.angle and size != 1 and not (dimension.force or dimension.length):
        return Quantity(value * size, dimension)  # Rounding would move 90 deg off π/2.
    converted = rounded(np.multiply(value, size))
    return Quantity(converted if np.ndim(value) else float(converted), dimension)  # type: ignore[arg-type]


def is_bare_number(value: object) -> bool:
    """A whole number too long for a float is a label."""
    return type(value) is float or (type(value) is int and abs(value) < 2**53)


def looks_numeric(raw: object) -> bool:
    """Whether `raw` is meant as a number, be it readable or not."""
    if isinstance(raw, str):
        return stiffness_word(raw) is not None or bool(re.match(r"\s*[+−-]?[.,]?\d", raw))
    return isinstance(raw, int | float) and not isinstance(raw, bool)


def read_quantity(raw: object, units: Units | None, decimal: str | None = None) -> Quantity:
    """A number, or text such as `"210 GPa"`, `"1,5 m"` or `"rigid"`."""
    if not looks_numeric(raw):
        remedy = 'Give a number, a quantity ("2.5 m") or "=expression".'
        raise Unreadable(f"{shown(raw)} is not a number", remedy)
    if not isinstance(raw, str):
        try:
            return Quantity(float(raw))  # type: ignore[arg-type]
        except OverflowError:
            raise Unreadable("the number is too large", "Keep it under 1e308.") from None
    if word := stiffness_word(raw):
        return Quantity(STIFFNESS_WORDS[word])
    value, unit = number_and_unit(raw, decimal)
    return in_study_units(value, unit, units) if unit else Quantity(value)


def number_and_unit(raw: str, decimal: str | None = None) -> tuple[float, str]:
    text = raw.strip().replace("−", "-")
    number = _NUMBER.match(text)
    value = read_number(number[0] if number else text, decimal)
    unit = text[number.end() :].strip() if number else ""
    if re.match(r"[*/+-]|\d(?!\s*/)", unit.removeprefix("/")) or re.fullmatch(r"/\s*[\d.]+", unit):
        remedy = ONE_NUMBER if re.search(r"\d\s+[^\W\d]", unit) else f"To calculate it, write {'=' + text!r}."
        raise Unreadable(f"{shown(raw)} is not a number", remedy)
    return value, unit


def rounded(values: Any, magnitude: Any = None) -> np.ndarray:
    """To 15 significant digits (of `magnitude`, if given), so that 3 * 0.1 is 0.3."""
    values = np.asarray(values, float)
    size = np.abs(values if magnitude is None else magnitude)
    with np.errstate(all="ignore"):
        least, most = 14 - np.floor(np.log10([size.max(initial=0.0), size.min(initial=np.inf)]))
        if least == most and 0 <= least <= 22:
            return np.rint(values * _POWERS_OF_TEN[int(least)]) / _POWERS_OF_TEN[int(least)] + 0.0
        places = np.broadcast_to(14 - np.floor(np.log10(size)), values.shape)
        # Powers of ten are exact up to 1e22, and then one operation rounds correctly.
        exact = (places >= 0) & (places <= 22)
        scale = _POWERS_OF_TEN[np.where(exact, places, 0).astype(np.intp)]
        result = np.where(exact, np.rint(values * scale) / scale + 0.0, values)
    rest = ~exact & np.isfinite(places)
    result[rest] = [float(f"{value:.15g}") for value in values[rest]]
    return result
