"""O: configs/connection_design.toml for 1,000 targets, against SLSQP on OpenSeesPy by differences."""

import time
import tomllib
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import sweep
from benchmarks.harness import Score, agreement, best_time, run_time
from benchmarks.peers.portal import critical_load

DESIGN = tomllib.loads((Path(__file__).parents[2] / "configs" / "connection_design.toml").read_text())
# The peer's load is 0.05 % high. Towards the rigid frame its optimum drifts: by 0.52 % at 1400.
TARGETS = np.linspace(800, 1350, 1000)
SOFTEST, STIFFEST, MIDDLE = np.log([1e3, 1e9, 1e6])
EVERY = 37  # The peer takes each 37th target, both ends included.


def by_slsqp(target):
    """Scaled as an expert would: all in logarithms, from one start, and with a loose tolerance."""
    found = minimize(
        lambda x: np.logaddexp(*x),
        [MIDDLE, MIDDLE],
        jac=lambda x: np.exp(x - np.logaddexp(*x)),
        method="SLSQP",
        bounds=[(SOFTEST, STIFFEST)] * 2,
        constraints={"type": "ineq", "fun": lambda x: np.log(critical_load(*np.exp(x)) / target)},
        options={"ftol": 1e-6, "eps": 1e-6},
    )
    if not found.success:
        raise AssertionError(f"SLSQP failed at {target}: {found.message}")
    return np.exp(found.fun)


def measure():
    sampled = TARGETS[::EVERY]
    theirs = np.array([by_slsqp(target) for target in sampled])
    other = best_time(lambda: [by_slsqp(target) for target in sampled]) / len(sampled)
    study = DESIGN | {"sweep": {"target": TARGETS}}
    start = time.perf_counter()
    result = sweep.run(study)
    compile_seconds = time.perf_counter() - start
    if result.counts != {"ok": len(TARGETS)}:
        raise AssertionError(f"some optimisations failed: {result.counts}")
    error = agreement(result.table()["objective"].to_numpy()[::EVERY] / theirs, np.ones(len(sampled)), 0.005)
    ours, what = (
        run_time(study),
        "A connection design by `sweep.run` from four starts, against SLSQP from one",
    )
    yield Score(
        "O", what, other / ours, 100, ours=ours, other=other, compile_seconds=compile_seconds, error=error
    )
