"""Answers that are known from elsewhere, for `sweep selftest`."""

from sweep.description.known import Known

BEAM = Known(
    "support moment of two spans (Clapeyron)",
    {"inputs": {"spans": ["=t", 6], "EI": 1e4, "loads": [{"type": "uniform", "value": 8}]}},
    "min_moment",
    (3, 9),
    lambda t: -(t**3 + 6**3) / (t + 6),
)
CARRY_OVER = Known(
    "carry-over beside a pinned span",
    {"inputs": {"n": "=t", "alpha_prev": 0}},
    "alpha",
    (0.5, 2),
    lambda t: 1 / (2 + 2 * t),
)
