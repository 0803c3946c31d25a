"""Every study of configs/ on the card and on the CPU. The score is the number that disagree."""

import re

import numpy as np

import sweep
from benchmarks.gpu import DEVICE, REHEARSAL
from benchmarks.harness import CONFIGS, Score

TOLERANCE, OF_AN_OPTIMUM = 1e-9, 1e-6
# A search's path and margins are not its answer, and a flat or twin peak has no one place.
SKIPPED_TABLES = ("history", "constraints")
SKIPPED_COLUMNS = re.compile(r"iterations|evaluations|error(_.*)?|(max|min)_.*_(x|position)")


def differences(ours, theirs):
    """Of each column, as a share of the largest value of its quantity: a `max_` may be rounding alone."""
    for name in (name for name in theirs.tables if name not in SKIPPED_TABLES):
        a, b = ours.table(name), theirs.table(name)
        reals = b.select_dtypes("floating").replace([np.inf, -np.inf], np.nan).abs().max().fillna(0)
        peaks = reals.groupby(lambda column: re.sub("^(max_abs|max|min)_", "", column)).transform("max")
        for column in (column for column in b if not SKIPPED_COLUMNS.fullmatch(column)):
            if a[column].equals(b[column]):
                yield 0.0, f"{name}.{column}"
            elif column in peaks and a[column].isna().equals(b[column].isna()):
                yield (a[column] - b[column]).abs().max() / peaks[column], f"{name}.{column}"
            else:
                yield np.inf, f"{name}.{column}"


def measure():
    paths, errors, missed = sorted(CONFIGS.glob("*.toml"))[:: 9 if REHEARSAL else 1], [], 0
    for path in paths:
        error, column = max(differences(sweep.run(path, device=DEVICE), sweep.run(path, device="cpu")))
        optimises = "[optimise]" in path.read_text(encoding="utf-8")
        errors += [] if optimises else [error]
        missed += not error <= (OF_AN_OPTIMUM if optimises else TOLERANCE)
        print(f"{path.stem}: {error:.0e} in {column}", flush=True)
    what = f"Of {len(paths)} studies, those that differ from the CPU by over 1e-9, or in an optimum by 1e-6"
    yield Score("Gallery", what, missed, 0, None, True, error=max(errors))
