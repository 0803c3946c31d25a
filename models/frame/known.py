"""Answers that are known from elsewhere, for `sweep selftest`."""

from numpy import tan

from sweep.description.known import Known


def _member(name: str, **keys: object) -> dict[str, object]:
    return {"name": name, "nodes": list(name), "E": 2e4, "A": 40, "I": 1500} | keys


STATIC = Known(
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
)
BUCKLING = Known(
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
)
