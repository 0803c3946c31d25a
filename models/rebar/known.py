"""Answers that are known from elsewhere, for `sweep selftest`."""

import numpy as np
from numpy import pi, sqrt

from sweep.description.known import Known

# The stiffness of one central tie at which a clamped bar buckles symmetrically under Γ = 4t².
_CENTRAL_TIE = "=-16 * t**3 * sin(t) / (2 - 2 * cos(t) - t * sin(t))"
# The elliptic integral K of the modulus t, over π/2.
_ELLIPTIC = [1, 1 / 4, 9 / 64, 25 / 256, 1225 / 16384, 3969 / 65536]

BUCKLING = Known(
    "load of a clamped bar on one tie",
    {"inputs": {"ties": 1, "kappa": _CENTRAL_TIE}},
    "Gamma",
    (3.3, 4.3),
    lambda t: 4 * t**2,
)
RESTRAINT = Known(
    "smeared ties that a long bar with a free end needs",
    {"inputs": {"ends": "fixed-free", "Gamma": "=t**2"}},
    "eta",
    (50, 90),
    lambda t: t**4,
)
PATH = Known(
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
)
STIRRUPS = Known(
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
)
