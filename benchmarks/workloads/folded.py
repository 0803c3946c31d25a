"""F: the mid-span stresses of configs/roof.toml over the slabs' thickness, and how the strips scale."""

import itertools
import math
import tomllib
from pathlib import Path

import numpy as np

import sweep
from benchmarks.harness import Score, agreement, best_time, kernel_time
from benchmarks.peers.roof import BEAM, SPAN, shell_stresses

ROOF = tomllib.loads((Path(__file__).parents[2] / "configs" / "roof.toml").read_text())
THIN, THICK = 0.08, 0.14
CHECKED = [THIN, 0.1, THICK]
COARSE = {"method": "series", "terms": 3}  # The fewest harmonics within 1 %.
VLASOV_AT_100_MM = [10365.96, 338.60, -2018.32, -1067.87]  # By a separate program.


def study(model, thicknesses, **inputs):
    thickness = [BEAM, "=h", "=h", "=h", "=h", BEAM]
    inputs = ROOF["inputs"] | {"thickness": thickness, "z": [SPAN / 2]} | inputs
    keys = {"model": model, "tables": ["edges"], "outputs": ["sigma_z"], "sweep": {"h": thicknesses}}
    return ROOF | keys | {"inputs": inputs}


def swept(count):
    return {"from": THIN, "to": THICK, "count": count}


def stresses(result):
    """On edges 0 to 3: [case, edge]."""
    return result.table()["sigma_z"].to_numpy().reshape(result.cases, -1)[:, :4]


def coarsest_mesh(reference):
    """The mesh with the fewest elements that is within 1 % of the strips over the sweep."""
    meshes = sorted(itertools.product(range(1, 7), range(2, 9)), key=lambda mesh: (1 + 2 * mesh[0]) * mesh[1])
    for mesh, element in itertools.product(meshes, ("ShellDKGQ", "ASDShellQ4")):
        errors = (
            abs(shell_stresses(h, element, *mesh) - r).max() / r[0]
            for h, r in zip(CHECKED, reference, strict=True)
        )
        if all(error <= 0.01 for error in errors):
            return element, *mesh
    raise AssertionError("no shell mesh comes within 1 % of the strips")


def barrel(facets, terms):
    angle = np.radians(np.linspace(-40, 40, facets + 1))
    edges = (25 * np.column_stack([np.sin(angle), np.cos(angle)])).tolist()
    keys = {
        "edges": edges,
        "thickness": "=h",
        "loads": [],
        "unit_weight": 25,
        "method": "series",
        "terms": terms,
    }
    return study("folded.strips", swept(128), **keys)


def measure():
    # Timed before the runs that check them, which would hide the time to compile.
    vlasov, strips = (
        kernel_time(study("folded.vlasov", swept(32_768))),
        kernel_time(study("folded.strips", swept(2048))),
    )
    reference = stresses(sweep.run(study("folded.strips", CHECKED)))
    mesh = coarsest_mesh(reference)
    shells = [shell_stresses(h, *mesh) for h in CHECKED]
    peer = best_time(lambda: [shell_stresses(h, *mesh) for h in CHECKED]) / len(CHECKED)

    def score(what, timing, first_step, error):
        keys = {"ours": timing[0], "other": peer, "compile_seconds": timing[1], "error": error}
        what = f"Roof stresses by {what}, against OpenSeesPy"
        return Score("F", what, peer / timing[0], first_step, 10 * first_step, **keys)

    by_vlasov = stresses(sweep.run(study("folded.vlasov", CHECKED)))[1]
    yield score("Vlasov's method", vlasov, 1000, agreement(by_vlasov, VLASOV_AT_100_MM, 1e-6))
    yield score("strips, with their defaults", strips, 50, agreement(reference, shells, 0.01))
    timing = kernel_time(study("folded.strips", swept(8192), **COARSE))
    error = agreement(stresses(sweep.run(study("folded.strips", CHECKED, **COARSE))), reference, 0.01)
    yield score("strips, as coarse as the shells (1 %)", timing, 50, error)

    # Linear time gives an exponent of 1, and a dense solve 3. Powers of two would add conflicts in the cache.
    base = kernel_time(barrel(10, 30))[0]
    for name, larger in (("strips, 10 to 80", barrel(80, 30)), ("harmonics, 30 to 240", barrel(10, 240))):
        ours, compiling = kernel_time(larger)
        keys = {"lower_is_better": True, "ours": ours, "other": base, "compile_seconds": compiling}
        yield Score("F", f"Exponent of the strips' time in {name}", math.log(ours / base, 8), 1.2, **keys)
