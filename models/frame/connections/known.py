"""Answers that are known from elsewhere, for `sweep selftest`."""

from sweep.description.known import Known

CONNECTION = Known(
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
)
