"""For each model, a small study whose answer is known from elsewhere. `sweep selftest` runs them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import cos, cosh, pi, sin, sinh, sqrt, tan, tanh


class Known(NamedTuple):
    """`study` has a name `t`, to be swept over `interval`. The last row of `output` is then `formula(t)`."""

    what: str
    study: dict[str, Any]
    output: str
    interval: tuple[float, float]
    formula: Callable[[np.ndarray], np.ndarray]  # Analytic, so that a complex step gives its derivative.
    tolerance: float = 1e-9


def _member(name: str, **keys: Any) -> dict[str, Any]:
    return {"name": name, "nodes": list(name), "E": 2e4, "A": 40, "I": 1500} | keys


# The stiffness of one central tie at which a clamped bar buckles symmetrically under Γ = 4t².
_CENTRAL_TIE = "=-16 * t**3 * sin(t) / (2 - 2 * cos(t) - t * sin(t))"
# The elliptic integral K of the modulus t, over π/2.
_ELLIPTIC = [1, 1 / 4, 9 / 64, 25 / 256, 1225 / 16384, 3969 / 65536]
_ROOF = [(0, 2.93), (0, 2.03), (2.6, 0.53), (5.6, 0), (8.6, 0.53), (11.2, 2.03), (11.2, 2.93)]

KNOWN = {
    "winkler.influence": Known(
        "pressure under a central force (Hetényi)",
        {"inputs": {"SL": "=t", "x": 0.5, "z": 0.5}},
        "eta_p",
        (0.5, 9),
        lambda t: t / 2 * (cosh(t) + cos(t) + 2) / (sinh(t) + sin(t)),
    ),
    "winkler.beam": Known(
        "moment of a long beam that lifts off its soil",
        {
            "inputs": {
                "segments": [{"length": 12, "EI": 1, "k": "=4 * t**4"}],
                "tensionless": True,
                "loads": [{"type": "force", "at": 6, "value": 8}],
            }
        },
        "max_moment",
        (0.5, 1),
        lambda t: 2 / (t * tanh(pi / 2)),
    ),
    "continuous.beam": Known(
        "support moment of two spans (Clapeyron)",
        {"inputs": {"spans": ["=t", 6], "EI": 1e4, "loads": [{"type": "uniform", "value": 8}]}},
        "min_moment",
        (3, 9),
        lambda t: -(t**3 + 6**3) / (t + 6),
    ),
    "continuous.carry_over": Known(
        "carry-over beside a pinned span",
        {"inputs": {"n": "=t", "alpha_prev": 0}},
        "alpha",
        (0.5, 2),
        lambda t: 1 / (2 + 2 * t),
    ),
    "folded.vlasov": Known(
        "sag of Billington's roof at t times its size (a separate program, to 7 digits)",
        {
            "tables": ["edges"],
            "inputs": {
                "edges": [[f"={x} * t", f"={-depth} * t"] for x, depth in _ROOF],
                "thickness": [f"={h} * t" for h in (0.15, 0.1, 0.1, 0.1, 0.1, 0.15)],
                "spans": ["=21.3 * t"],
                "E": 3e7,
                "z": "=10.65 * t",
                "loads": [{"plates": [2, 3, 4, 5], "qy": -3.9}, {"edges": [1, 5], "qy": "=-3.24 * t"}],
            },
        },
        "uy",
        (0.5, 2),
        lambda t: -0.01754344 * t,
        1e-6,
    ),
    "folded.strips": Known(
        "sag of a flat slab, which bends as a beam",
        {
            "tables": ["edges"],
            "inputs": {
                "edges": [[0, 0], [1, 0], [3, 0]],
                "thickness": "=t",
                "spans": [4],
                "E": 3e7,
                "z": 2,
                "loads": [{"plates": [1, 2], "qy": -5}],
            },
        },
        "uy",
        (0.1, 0.3),
        lambda t: -5 * 5 * 4**4 / (384 * 3e7 * t**3 / 12),
        1e-8,
    ),
    "frame.static": Known(
        "second-order sway of a column in four members",
        {
            "tables": ["nodes"],
            "inputs": {
                "order": 2,
                "nodes": {name: [0, 100 * level] for level, name in enumerate("ABCDE")},
                "supports": {"A": "fixed"},
                "members": [_member(name) for name in ("AB", "BC", "CD", "DE")],
                "loads": [{"node": "E", "fx": 1, "fy": "=-3e7 * (t / 400)**2"}],
            },
        },
        "ux",
        (0.4, 1.4),
        lambda t: 400**3 / 3e7 * (tan(t) - t) / t**3,
        1e-8,
    ),
    "frame.buckling": Known(
        "sway load of a pinned portal with springs at its beam",
        {
            # The joints turn by the springs, the beam's bending and the columns' stretching.
            "sweep": {"R": "=1 / (400 / (3e7 * t * tan(t)) - 500 / 18e7 - 4 * 400 / (8e5 * 500**2))"},
            "inputs": {
                "nodes": {"A": [0, 0], "B": [0, 400], "C": [500, 400], "D": [500, 0]},
                "supports": {"A": "pinned", "D": "pinned"},
                "members": [_member("AB"), _member("BC", connections="=R"), _member("DC")],
                "loads": [{"node": "B", "fy": -1}, {"node": "C", "fy": -1}],
            },
        },
        "load_factor",
        (0.5, 1.2),
        lambda t: 3e7 * (t / 400) ** 2,
        1e-8,
    ),
    "frame.connection": Known(
        "secant of a Ramberg-Osgood curve at the moment t",
        {
            "inputs": {
                "connection": {
                    "type": "ramberg_osgood",
                    "initial_stiffness": 1e4,
                    "reference_moment": 50,
                    "exponent": 4,
                    "use": "secant",
                    "rotation": "=t / 1e4 * (1 + (t / 50)**3)",
                }
            }
        },
        "stiffness",
        (20, 90),
        lambda t: 1e4 / (1 + (t / 50) ** 3),
    ),
    "rebar.buckling": Known(
        "load of a clamped bar on one tie",
        {"inputs": {"ties": 1, "kappa": _CENTRAL_TIE}},
        "Gamma",
        (3.3, 4.3),
        lambda t: 4 * t**2,
    ),
    "rebar.restraint": Known(
        "smeared ties that a long bar with a free end needs",
        {"inputs": {"ends": "fixed-free", "Gamma": "=t**2"}},
        "eta",
        (50, 90),
        lambda t: t**4,
    ),
    "rebar.path": Known(
        "load on Euler's elastica",
        {
            "tables": ["path"],
            "sweep": {"K": "=" + " + ".join(f"{c} * t**{2 * n}" for n, c in enumerate(_ELLIPTIC))},
            "inputs": {"eta": 0, "steps": 8, "max_slope": "=2 * t / K"},
        },
        "load",
        (0.08, 0.16),
        lambda t: (2 * pi * np.polynomial.polynomial.polyval(t**2, _ELLIPTIC)) ** 2,
        1e-6,  # The path is solved on polynomial elements.
    ),
    "rebar.stirrups": Known(
        "spacing at which a bar on stiff ties buckles at t times its yield load (Euler)",
        {
            "inputs": {
                "bar_diameter": 20,
                "fy": 500,
                "bar_modulus": 3e4,
                "tie_modulus": 2e5,
                "tie_diameter": 10,
                "leg": {"action": "tension", "length": 200},
                "target_gamma": "=t",
            }
        },
        "required_spacing",
        (0.8, 1.5),
        lambda t: pi * 5 * sqrt(3e4 / (500 * t)),
    ),
}
