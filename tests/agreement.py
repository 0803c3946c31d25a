"""A study read, planned, or run by a general and by a specialised program."""

import re

import numpy as np
import pytest

import sweep
from sweep.compute import solver
from sweep.compute.plan import Plan
from sweep.study.check import check_study
from sweep.study.source import read_source


def plan_of(study):
    return Plan(check_study(read_source(study)))


def specialised(study):
    """As if it were a long run."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solver, "MANY_CASES", 0)
        patch.setattr(solver, "FEW_CASES", 0)
        return sweep.run(study)


def assert_same_tables(ours, theirs, share=1e-12):
    """Reals agree within this share of their column's peak, or of 1 if that is less.

    A flat peak shows its place only to the root of rounding, and so the derivatives that are taken there.
    """
    assert ours.tables == theirs.tables
    for name in ours.tables:
        one, other = ours.table(name), theirs.table(name)
        assert list(one) == list(other)
        for column in one:
            if one[column].dtype.kind == "f":
                peak = np.abs(other[column][np.isfinite(other[column])].to_numpy()).max(initial=1)
                own = 1e-7 if re.fullmatch(r"[de]_(max|min)_.*|(max|min)_.*_x", column) else share
                np.testing.assert_allclose(one[column], other[column], 0, own * peak, err_msg=column)
            else:
                assert one[column].equals(other[column]), column
