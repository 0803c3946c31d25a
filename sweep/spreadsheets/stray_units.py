"""Units that stand elsewhere than in a header or a cell's text: in a number format, a title or a note."""

import re

from sweep.language.units import is_listed

_UNLISTED = re.compile(
    r"(?-i:t)|kg|ton(ne)?s?|(milli|centi)?met(er|re)s?|(kilo|mega)?newtons?|inch(es)?|feet|degrees?",
    re.IGNORECASE,
)
_MARK = re.compile(r"(?!m[234]$)[^\W\d](-?\d+|-[A-Z])")  # Node N1; the N-S wall.
_SIGNS = {'"': "in", "'": "ft"}
_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*\]|\[[^]]*\]|[_*].|(General|[Ee][+-]|.)')
_WORD = r"[^\s,;:()\[\]]+"


def looks_like_unit(text: str) -> bool:
    """Stricter than `read_unit`, to which "pcs" are parsecs. A unit that it cannot read may still pass."""
    if _MARK.fullmatch(text):
        return False
    first = re.match(r"(?:1?/)?([^\W\d_²³⁴]+|°|%|‰)", text)
    return bool(first and (is_listed(first[1]) or _UNLISTED.fullmatch(first[1])))


def unit_of_format(number_format: str) -> tuple[float, str, bool]:
    """What Excel multiplies a number by to show it, the unit beside it, and whether that is its own %."""
    before, digits, after = "", "", ""
    for quoted, escaped, currency, code in _FORMAT_PART.findall(number_format):
        if code == ";":
            break
        if code == "%":
            return 100.0, "%", True
        if re.fullmatch(r"[0#?.,]|General|[Ee][+-]", code):
            digits, after = digits + code, ""
        elif digits:
            after += quoted + escaped + currency + code
        else:
            before += quoted + escaped + currency + code
    thousands = len(digits) - len(digits.rstrip(","))
    for text in (after, before):
        unit = text.strip(" \u00a0[]()")
        # "N" before a number counts it, and "K" after a shortened one is a thousand.
        if looks_like_unit(unit := _SIGNS.get(unit, unit)) and unit != "K" and (text is after or unit[1:]):
            return 1000.0**-thousands, unit, False
    return 1.0, "", False


def units_mentioned(text: str) -> list[str]:
    """Those of "Loads in MN", "Load [MN]" or "Units: N, mm"."""
    words = re.findall(rf"(?:\b(?:in|em|en) |[\[(])({_WORD})", text, re.IGNORECASE)
    for listed in re.findall(r"\bunits?\b(.*)", text, re.IGNORECASE):
        words += [word for word in re.findall(_WORD, listed) if word != "in"]
    return [word.rstrip(".") for word in words if looks_like_unit(word)]
