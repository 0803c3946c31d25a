"""R: the exact load of a bar on smeared ties, with η swept; and the scaling of discrete ties."""

import numpy as np
from numpy.polynomial import Legendre
from scipy.linalg import eigh

import sweep
from benchmarks.harness import Score, agreement, best_time, kernel_time
from benchmarks.studies import smeared

TOLERANCE = 1e-6
MOST_TERMS = 60


def discrete(ties):
    axis = {"from": 10.0 * ties**2, "to": 10.0 * ties**3, "count": 512, "scale": "log"}
    return {"model": "rebar.buckling", "inputs": {"ties": ties}, "sweep": {"kappa": axis}}


def ritz_matrices():
    """∫w''w'' and ∫ww of twice-integrated Legendre polynomials, combined so that ∫w'w' is the identity.

    They converge far faster than sines, and any leading block is the matrix of a shorter basis.
    """
    points, weights = np.polynomial.legendre.leggauss(MOST_TERMS + 8)
    basis = [Legendre.basis(k, domain=[0, 1]).integ(2, lbnd=0) for k in range(2, MOST_TERMS + 2)]
    w, slope, curvature = (
        np.sqrt(weights / 2)[:, None] * np.transpose([f.deriv(order)((points + 1) / 2) for f in basis])
        for order in range(3)
    )
    mix = np.linalg.inv(np.linalg.qr(slope, mode="r"))
    return (curvature @ mix).T @ (curvature @ mix), (w @ mix).T @ (w @ mix)


def ritz_load(eta, bending, bed):
    return eigh(bending + eta * bed, eigvals_only=True, driver="ev", overwrite_a=True, check_finite=False)[0]


def shortest_bases(etas):
    """For each η, the least basis that meets the tolerance. The baseline is given this free."""
    bending, bed = ritz_matrices()
    blocks = [(bending[:n, :n].copy(), bed[:n, :n].copy()) for n in range(1, MOST_TERMS + 1)]
    for eta in etas:
        converged = ritz_load(eta, bending, bed)
        yield eta, *next(b for b in blocks if ritz_load(eta, *b) < converged * (1 + 0.99 * TOLERANCE))


def measure():
    ours, compile_seconds = kernel_time(smeared(1_000_000))
    checked = sweep.run(smeared(200)).table()
    cases = list(shortest_bases(checked["eta"]))

    def baseline():
        return [ritz_load(*case) for case in cases]

    error = agreement(checked["Gamma"].to_numpy() / baseline(), np.ones(len(cases)), TOLERANCE)
    other = best_time(baseline) / len(cases)
    times = {"ours": ours, "other": other, "compile_seconds": compile_seconds, "error": error}
    yield Score("R", "Γ on smeared ties, against SciPy's eigh", other / ours, 100, 500, **times)

    (few, _), (many, compile_seconds) = kernel_time(discrete(50)), kernel_time(discrete(500))
    times = {"ours": many, "other": few, "compile_seconds": compile_seconds}
    yield Score("R", "Time for 500 discrete ties, over that for 50", many / few, 12, 10.5, True, **times)
