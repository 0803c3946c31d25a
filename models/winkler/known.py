"""Answers that are known from elsewhere, for `sweep selftest`."""

from numpy import cos, cosh, pi, sin, sinh, tanh

from sweep.description.known import Known

INFLUENCE = Known(
    "pressure under a central force (Hetényi)",
    {"inputs": {"SL": "=t", "x": 0.5, "z": 0.5}},
    "eta_p",
    (0.5, 9),
    lambda t: t / 2 * (cosh(t) + cos(t) + 2) / (sinh(t) + sin(t)),
)
BEAM = Known(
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
)
