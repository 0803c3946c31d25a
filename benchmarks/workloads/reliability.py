"""Rare: a probability near 1e-7 by importance sampling, and a portal's reliability by plain sampling."""

import itertools
import time

import numpy as np
from scipy import integrate, stats

import sweep
from benchmarks.harness import Score, agreement, best_time, run_time
from benchmarks.peers.portal import critical_load
from benchmarks.studies import portal_sweep

A, B, LEAST = (78_064, 11_710), (0.0104, 0.00156), 146.14  # The benchmark RP28.
SEEDS = 20


def product(a, b):
    return {"g": a * b - LEAST}


def by_quadrature():
    def violated(a):
        return stats.norm.pdf(a, *A) * (stats.norm.cdf if a > 0 else stats.norm.sf)(LEAST / a, *B)

    edges = A[1] * np.arange(-6, 16)
    return sum(integrate.quad(violated, *pair, epsabs=0)[0] for pair in itertools.pairwise(edges))


def rare(seed):
    study = {
        "model": product,
        "sweep": {"a": {"normal": list(A)}, "b": {"normal": list(B)}},
        "sample": {"count": 2**16, "seed": seed},
        "statistics": {"limits": "g >= 0", "method": "importance"},
    }
    return sweep.run(study).table("statistics").iloc[0]


def portal(count):
    study = portal_sweep(2) | {"outputs": ["load_factor"]}
    study["inputs"]["members"][1]["connections"] = ["=R1", "=R2"]
    joint = {"lognormal": [3e5, 1e5]}
    study["sweep"] = {"span": 500, "R1": joint, "R2": joint, "load": {"gumbel": [700, 140]}}
    sample = {"count": count, "correlation": [["R1", "R2", 0.5]]}
    return study | {"sample": sample, "statistics": {"limits": "load_factor >= load"}}


def measure():
    exact, rows = by_quadrature(), [rare(seed) for seed in range(SEEDS)]
    error = agreement([row.value for row in rows], np.full(SEEDS, exact), 0.05)
    width = max(row.high / row.value - 1 for row in rows)
    what = f"A probability of {exact:.3g}: its 95 % interval in percent, the widest of {SEEDS} seeds"
    yield Score("Rare", what, 100 * width, 5, lower_is_better=True, error=error)
    most = int(max(row.evaluations for row in rows))
    yield Score("Rare", "The evaluations for that, searches included", most, 100_000, lower_is_better=True)

    few = sweep.run(portal(1024))
    drawn, ours = few.table(), few.table("statistics").value[0]

    def peer():
        factors = [critical_load(R1, R2) for R1, R2 in zip(drawn.R1, drawn.R2, strict=True)]
        return factors, np.mean(factors < drawn.load.to_numpy())

    (factors, theirs), other = peer(), best_time(peer) / len(drawn)
    error = agreement(drawn.load_factor, factors, 1e-3)
    agreement(ours, theirs, 0.1)  # The peer's mesh error may move a draw across the limit.
    start = time.perf_counter()
    sweep.run(study := portal(2**20))
    compile_seconds, each = time.perf_counter() - start, run_time(study)
    what = "A portal's reliability by sampling in `sweep.run`, against OpenSeesPy in a loop"
    yield Score("Rare", what, other / each, 500, None, False, each, other, compile_seconds, error)
