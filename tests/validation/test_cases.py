import re

import numpy as np
import pytest

from tests.validation import page
from tests.validation.ledger import all_cases


def printed_rows(case):
    """The cells of the case's table on the validation page."""
    of_model = page.PAGE.read_text(encoding="utf-8").split(f"\n## {case.model}\n")[1]
    section = re.split(r"\n##+ ", of_model.split(f"### {case.title}\n")[1])[0]
    return [line[2:].split(" | ") for line in section.splitlines() if line.startswith("| ")][1:]


def is_on_page(check, cells):
    """Which entry differs most is a matter of rounding, so the row may show any of them."""
    quantity, count, reference, ours, difference, tolerance = (cell.rstrip(" |") for cell in cells[:6])
    references, values = np.broadcast_arrays(
        np.asarray(check.reference, float), np.asarray(check.ours, float)
    )
    slack = check.tolerance * (np.abs(references).max() if check.scale is None else np.asarray(check.scale))
    shown = np.isclose(references, float(reference), 1e-8, slack) & np.isclose(
        values, float(ours), 1e-8, slack
    )
    same = (quantity.replace(r"\|", "|"), int(count), tolerance) == (
        check.quantity,
        references.size,
        f"{check.tolerance:.2g}",
    )
    return same and shown.any() and float(difference) <= 1.5 * check.tolerance


@pytest.mark.parametrize("case", all_cases(), ids=lambda case: f"{case.model}-{case.checks.__name__}")
def test_agrees_with_reference(case):
    checks = list(case.checks())
    assert checks
    missed = [
        f"{check.quantity}: {ours} against {reference}, off by {difference:.2g} > {check.tolerance:g}"
        for check in checks
        for reference, ours, difference, _ in [check.worst()]
        if not difference <= check.tolerance
    ]
    assert not missed, "\n".join(missed)
    stale = [
        check.quantity
        for check, cells in zip(checks, printed_rows(case), strict=True)
        if not is_on_page(check, cells)
    ]
    assert not stale, "run `make docs`"
