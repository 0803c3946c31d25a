"""Every model, its derivatives and the engine's own work, on one device, against what is known."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from sweep import api
from sweep.compute.devices import find_devices
from sweep.models import registry
from sweep.numerics.precision import precision
from sweep.xla import compiler

Errors = dict[str, tuple[float, float]]  # Shares of the largest known value, each with its tolerance.
_POINTS = 37
_STEP = 1e-30
_DERIVATIVE_SLACK = 10  # A derivative may miss by so many times the value's tolerance.


class Verdict(NamedTuple):
    name: str
    what: str
    errors: Errors
    crash: str = ""

    @property
    def passed(self) -> bool:
        return not self.crash and all(error <= tolerance for error, tolerance in self.errors.values())


def _error(ours: ArrayLike, known: ArrayLike) -> float:
    if np.shape(ours) != np.shape(known):
        return np.inf
    return float(np.max(np.abs(np.subtract(ours, known))) / np.max(np.abs(known)))


def _model(name: str, device: str) -> Errors:
    known, on = registry.known(name), find_devices(device)[0]
    t = np.linspace(*known.interval, _POINTS)
    names = {"t": t} | known.study.get("sweep", {})
    study = known.study | {"model": name, "outputs": [known.output], "sweep": names}
    values = api.run(study, device=device).table()[known.output].to_numpy().reshape(_POINTS, -1)[:, -1]
    function = api.function(study)

    def output(t: Float[Array, ""]) -> Float[Array, ""]:
        return function(t=t)[known.output].ravel()[-1]

    options = compiler.options(on.platform, compiler.Effort.QUICK)
    with precision():
        both = jax.vmap(lambda t: (jax.jacfwd(output)(t), jax.grad(output)(t)))
        forward, reverse = jax.device_get(jax.jit(both, compiler_options=options)(jax.device_put(t, on)))
    slopes, slack = known.formula(t + 1j * _STEP).imag / _STEP, _DERIVATIVE_SLACK * known.tolerance
    return {
        "value": (_error(values, known.formula(t)), known.tolerance),
        "forward": (_error(forward, slopes), slack),
        "reverse": (_error(reverse, slopes), slack),
    }


def _reductions(device: str) -> Errors:
    axes = {"a": {"from": 1, "to": 10**5, "step": 1}, "b": list(range(1, 11))}
    histogram = {"of": "y", "from": 0, "to": 7e5, "bins": 7}
    reduce = {"extremes": ["y"], "counts": ["y > 1e5"], "histograms": [histogram], "keep": "y < 50"}
    study = {"model": lambda a, b: {"y": jnp.abs(a - 7e4) * b}, "sweep": axes, "reduce": reduce}
    result = api.run(study, device=device)
    y = np.outer(np.abs(np.arange(1, 10**5 + 1) - 7e4), np.arange(1, 11)).ravel()
    pairs = {
        "extremes": (result.table("extremes")[["value", "case"]], [[0, y.argmin()], [y.max(), y.argmax()]]),
        "counts": (result.table("counts")["cases"], [np.sum(y > 1e5)]),
        "bins": (result.table("histograms")["count"], [0, *np.histogram(y, 7, (0, 7e5))[0], 0]),
        "kept": (result.table()["y"], y[y < 50]),
    }
    return {name: (_error(ours.to_numpy(), np.array(known)), 0.0) for name, (ours, known) in pairs.items()}


def _sampling(device: str) -> Errors:
    from scipy.stats import norm, qmc

    def draws(method: str, distribution: str) -> np.ndarray:
        sample = {"count": 4096, "method": method, "seed": 7}
        study = {"model": lambda x: {"y": x}, "sweep": {"x": {distribution: [0, 1]}}, "sample": sample}
        return api.run(study, device=device).table()["y"].to_numpy()

    points = qmc.Sobol(1, bits=30, rng=7).random(4096)[:, 0] + 0.5**31
    return {
        "sobol": (_error(draws("sobol", "normal"), norm.ppf(points)), 1e-13),
        "lhs": (_error(np.sort(np.floor(4096 * draws("lhs", "uniform"))), np.arange(4096)), 0.0),
    }


def _optimisation(device: str) -> Errors:
    a, bounds = np.linspace(1, 3, _POINTS), {"from": -2, "to": 2}
    nearest = {"minimise": "away", "subject_to": ["radius <= 1"], "variables": {"x": bounds, "y": bounds}}
    study = {
        "model": lambda a, x, y: {"away": (x - a) ** 2 + (y - 1) ** 2, "radius": x**2 + y**2},
        "sweep": {"a": a},
        "optimise": nearest,
    }
    found = api.run(study, device=device).table()["away"].to_numpy()
    return {"value": (_error(found, (np.hypot(a, 1) - 1) ** 2), 1e-6)}


CHECKS: dict[str, tuple[str, Callable[[str], Errors]]] = {
    **{name: (registry.known(name).what, functools.partial(_model, name)) for name in registry.BUILT_IN},
    "reductions": ("a million cases, reduced and filtered (NumPy)", _reductions),
    "sampling": ("Sobol points (SciPy), and the strata of a Latin hypercube", _sampling),
    "optimisation": ("the nearest point of a disc", _optimisation),
}


def verdict_on(name: str, device: str) -> Verdict:
    """`device` is "cpu" or "gpu". A crash is a miss, and does not stop the other checks."""
    what, check = CHECKS[name]
    try:
        return Verdict(name, what, check(device))
    except Exception as error:
        return Verdict(name, what, {}, f"{type(error).__name__}: {error}")
