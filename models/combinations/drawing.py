"""Which of a case's combinations to draw."""

from collections.abc import Iterator

import numpy as np

from sweep.description import Inputs, Rows
from sweep.models.combinations.tables import COMBINATION


def group_label(group: str | None) -> str:
    """To follow a load's value."""
    return f" {group}" if group else ""


def worst_combinations(severity: np.ndarray, most: int) -> tuple[list[int], int]:
    """The `most` severe, in their order, and how many have numbers. `severity` has them on its first axis."""
    peaks = np.fmax.reduce(np.reshape(severity, (len(severity), -1)), axis=1)
    solved = np.flatnonzero(~np.isnan(peaks))
    return sorted(solved[np.argsort(-peaks[solved], kind="stable")[:most]].tolist()), len(solved)


def among(shown: int, solved: int, count: int) -> str:
    """What a title must say of the combinations that it leaves out."""
    worst = f", {'the worst' if shown == 1 else f'among the worst {shown}'} of {solved}" * (solved > shown)
    return worst + f", but {count - solved} failed" * (solved < count)


def by_combination(rows: Rows, severity: np.ndarray, most: int) -> Iterator[tuple[str, Inputs]]:
    """The outputs of the `most` severe combinations, each with a label for titles."""
    names = rows.coordinates.get(COMBINATION)
    if names is None:
        yield "", rows.outputs
        return
    worst, solved = worst_combinations(np.asarray(severity), most)
    for at in worst:
        label = f" ({names[at]}{among(len(worst), solved, len(names))})"
        yield label, {key: value[at] for key, value in rows.outputs.items()}
