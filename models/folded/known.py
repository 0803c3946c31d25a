"""Answers that are known from elsewhere, for `sweep selftest`."""

from sweep.description.known import Known

_ROOF = [(0, 2.93), (0, 2.03), (2.6, 0.53), (5.6, 0), (8.6, 0.53), (11.2, 2.03), (11.2, 2.93)]


VLASOV = Known(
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
)
STRIPS = Known(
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
)
