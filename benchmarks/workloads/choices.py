"""Choosing sections: a search among records, beside the plain sweep of the same designs."""

import time

import numpy as np

import sweep
from benchmarks.harness import CONFIGS, Score, agreement, best_time, read_config

PORTAL = read_config(CONFIGS / "portal_front.toml")
TARGETS = np.linspace(1000, 5000, 200)
GROUPS = 8


def series(count, least, most):
    """Sections whose inertia grows as a rolled series' does."""
    areas = np.geomspace(least, most, count)
    return [{"name": f"S{at}", "A": area, "I": 0.45 * area**2.2} for at, area in enumerate(areas.tolist())]


def portals(count):
    sections = {"column": series(count, 30, 120), "beam": series(count, 20, 80)}
    plain = {key: PORTAL[key] for key in ("model", "units", "inputs", "columns")}
    plain |= {"outputs": ["load_factor", "weight"]}
    # The target scales the load, so that each case has designs of its own to evaluate.
    plain["inputs"] = plain["inputs"] | {"loads": [{"node": node, "fy": "=-target"} for node in "BC"]}
    variables = {name: {"choices": records} for name, records in sections.items()}
    optimise = {"minimise": "weight", "subject_to": "load_factor >= 1", "variables": variables}
    return plain | {"sweep": {"target": TARGETS} | sections}, plain | {
        "sweep": {"target": TARGETS},
        "optimise": optimise,
    }


def storeys():
    """Four storeys, each with its own columns and its own beam."""
    nodes = {f"{side}{floor}": [x, 350 * floor] for floor in range(5) for side, x in (("L", 0), ("R", 600))}
    members = []
    for floor in range(1, 5):
        ends = [(f"c{floor}", [f"{side}{floor - 1}", f"{side}{floor}"]) for side in "LR"]
        for group, pair in [*ends, (f"b{floor}", [f"L{floor}", f"R{floor}"])]:
            members.append(
                {"name": "".join(pair), "nodes": pair, "E": 21000, "A": f"={group}.A", "I": f"={group}.I"}
            )
    loads = [{"node": f"L{floor}", "fx": 20, "fy": -200} for floor in range(1, 5)]
    groups = [f"{kind}{floor}" for kind in "cb" for floor in range(1, 5)]
    return {
        "model": "frame.static",
        "units": "kN cm",
        "inputs": {"nodes": nodes, "members": members, "loads": loads, "order": 2}
        | {"supports": {"L0": "fixed", "R0": "fixed"}},
        "optimise": {
            "minimise": " + ".join(f"{700 if name[0] == 'c' else 600} cm * {name}.A" for name in groups),
            "subject_to": "nodes.ux[L4] <= 2.8",
            "variables": {name: {"choices": series(20, 30, 300)} for name in groups},
        },
    }


def measure():
    plain, searched = portals(50)
    table = sweep.run(plain).table()
    least = table[table.load_factor >= 1].groupby("target").weight.min()
    error = agreement(sweep.run(searched).table().objective, least, 1e-12)
    ours, other = (
        best_time(lambda study=study: sweep.run(study)) / len(table) for study in (searched, plain)
    )
    what = "The lightest of 2,500 portals for each of 200 loads, over the plain sweep of them"
    yield Score("Choice", what, ours / other, 1.5, None, True, ours, other, error=error)

    start = time.perf_counter()
    if sweep.run(study := storeys()).counts != {"ok": 1}:
        raise AssertionError("no frame was found")
    first, again = time.perf_counter() - start, best_time(lambda: sweep.run(study), at_least=1)
    what = f"Seconds to choose {GROUPS} groups of 20 sections for a four-storey frame, in second order"
    yield Score("Choice", what, again, ours=again, compile_seconds=first - again)
