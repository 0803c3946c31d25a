"""The studies of the workloads W, P, T and R, which the CPU and the GPU share."""

import tomllib

from benchmarks.harness import CONFIGS


def winkler_tables(count):
    return {"model": "winkler.influence", "sweep": {"SL": {"from": 1.5, "to": 8.0, "count": count}}}


def portal_sweep(cases):
    study = tomllib.loads((CONFIGS / "portal_buckling.toml").read_text(encoding="utf-8"))
    del study["derivatives"]
    study["sweep"]["R"]["count"] = cases
    return study


def storeys_and_bays(storeys, bays=3, R="=R"):
    """A taller frame carries less on each floor, so that it stays about as far from buckling."""
    share = min(1, 20 / storeys) ** 2.4
    return {
        "storeys": storeys,
        "bays": bays,
        "height": 350,
        "span": 600,
        "E": 21000,
        "columns": {"A": 218, "I": 79890},
        "beams": {"A": 84.5, "I": 23130},
        "connections": R,
        "base": "fixed",
        "loads": {"fx": 10 * share, "fy": -150 * share},
    }


def tall_frame(inputs, cases=8192):
    return {
        "model": "frame.static",
        "units": "kN cm",
        "tables": ["nodes"],
        "outputs": ["ux"],
        "inputs": inputs | {"order": 2},
        "sweep": {"R": {"from": 2e6, "to": 5e7, "count": cases, "scale": "log"}},
    }


def smeared(count):
    return {
        "model": "rebar.buckling",
        "sweep": {"eta": {"from": 1, "to": 1e6, "count": count, "scale": "log"}},
    }


def reduced_workload(name, cases):
    """P, T or R, with only the extremes of its answer kept."""
    study, output = {
        "P": (portal_sweep(cases), "load_factor"),
        "T": (tall_frame({"grid": storeys_and_bays(20)}, cases), "ux"),
        "R": (smeared(cases), "Gamma"),
    }[name]
    return study | {"reduce": {"extremes": [output]}}
