"""The rows of a cases file that are no cases: notes under the table, and sums."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from sweep.spreadsheets.sheets import Cells, matching

_NUMBER = re.compile(r"[+−-]?[.,]?\d[\d.,' ]*\S*")
_PROSE = re.compile(r":$|: |\S+ \S+ [^\W\d]{2}")
_NOTE = re.compile(r"\*|(notes?|notas?|obs|remarks?|sources?|legend|n\.?b)\b", re.IGNORECASE)
_SUM = (
    r"(?i)\b(sub)?tota(l|ls|le|les|is|al|ux)\b|\bs[uo]mm?[aes]?\b|summe|gesamt|Σ|∑|合計|合计|итого"
    r"|\b(average|avg|mean|m[eé]dia|moyenne|mittel(wert)?)\b"
)
_SUBTOTAL = re.compile(r"sub[ -]?totals?\b|grand total|zwischensumme", re.IGNORECASE)
_MOST_SUMS = 200


def first_note(columns: Sequence[Cells], used: Sequence[int], rows: np.ndarray) -> int:
    """Where the notes under the cases begin: after an empty row, or with a word such as "Notes"."""
    first = len(rows)
    for at in range(len(rows) - 1, 0, -1):
        texts = [cells.text[at].as_py() for cells in columns]
        if any(not np.isnan(columns[c].numbers[at]) or _NUMBER.fullmatch(texts[c]) for c in used):
            break
        lead, given = next(filter(None, texts), ""), [texts[c] for c in used]
        if all(given) and not any(map(_PROSE.search, given)):
            break
        is_text = not any(given) or _PROSE.search(lead)
        if is_text and (rows[at] > rows[at - 1] + 1 or _NOTE.match(lead)):
            first = at
    return first


def labelled_sums(labels: Cells) -> list[int]:
    return np.flatnonzero(matching(labels.text, _SUM))[:_MOST_SUMS].tolist()


def sums(labels: Sequence[Cells], numbers: Sequence[np.ndarray]) -> Iterator[int]:
    """A load case may be called "total", and 1, 2, 3 adds up, so neither sign is enough alone."""
    if not numbers:
        return
    named = {row: cells.text[row].as_py() for cells in labels for row in labelled_sums(cells)}
    is_case, start, last = np.ones(len(numbers[0]), bool), 0, len(numbers[0]) - 1
    for row in sorted({*named, last}):
        groups = [np.flatnonzero(is_case[begin:row]) + begin for begin in {0, start}]
        unlabelled = any(cells.filled[:row].all() and not cells.filled[row] for cells in labels)
        # The centre point of a set of trials is a mean too, and so is a "mean" between two bounds.
        means = (row in named or unlabelled) and row > 2
        adding = max(sum(_sums_up(each[row], each[group], means) for each in numbers) for group in groups)
        if row in named:
            found = bool(adding or _SUBTOTAL.match(named[row]))
        else:
            found = adding == len(numbers) and (unlabelled or (row >= 3 and adding >= 3))
        if found:
            is_case[row], start = False, row + 1
            yield row


def _sums_up(value: float, above: np.ndarray, or_mean: bool) -> bool:
    """Whether it is their sum or their mean, as rounded for print."""
    if len(above) < 2 or not value or not np.isfinite(above).all():
        return False
    results = [above.sum(), above.mean()] if or_mean and np.ptp(above) else [above.sum()]
    return bool(np.isclose(value, results, rtol=1e-3, atol=0).any())
