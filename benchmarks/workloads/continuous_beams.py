"""C and I: a beam of spans 20, L, 25 and 20 with L swept; and how the time grows with the spans."""

import numpy as np
import openseespy.opensees as ops

import sweep
from benchmarks.harness import Score, agreement, best_time, kernel_time

EI, LOAD = 2e6, 10.0
DIVISIONS = 25  # Of each span: 100 load positions, and the far end.
CHECKED = np.linspace(15.0, 40.0, 20)


def study(table, outputs, lengths, **inputs):
    return {
        "model": "continuous.beam",
        "tables": [table],
        "outputs": outputs,
        "inputs": {"spans": [20, "=L", 25, 20], "EI": EI, **inputs},
        "sweep": {"L": lengths},
    }


def supports_study(lengths):
    return study("supports", ["moment", "reaction"], lengths, loads=[{"type": "uniform", "value": LOAD}])


def influence_study(lengths):
    return study("influence", ["moment"], lengths, x=[20], divisions=DIVISIONS)


def peer_beam(L):
    """An element for each span; only the rotations are unknown."""
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    for node, x in enumerate((0.0, 20.0, 20.0 + L, 45.0 + L, 65.0 + L)):
        ops.node(node, x, 0.0)
        ops.fix(node, 1, 1, 0)
    for span in range(4):
        ops.element("elasticBeamColumn", span, span, span + 1, 1.0, EI, 1.0, 1)
    ops.timeSeries("Constant", 1)
    ops.system("BandSPD")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.integrator("LoadControl", 1.0)
    ops.algorithm("Linear")
    ops.analysis("Static")


def peer_supports(L):
    peer_beam(L)
    ops.pattern("Plain", 1, 1)
    ops.eleLoad("-ele", 0, 1, 2, 3, "-type", "-beamUniform", -LOAD)
    ops.analyze(1)
    a, b, c, d = (ops.eleForce(span) for span in range(4))
    return [-a[2], a[5], b[5], c[5], d[5]], [a[1], a[4] + b[1], b[4] + c[1], c[4] + d[1], d[4]]


def peer_influence(L):
    """The model is built once, then solved for each position."""
    peer_beam(L)
    line = []
    for position in range(4 * DIVISIONS):
        span, step = divmod(position, DIVISIONS)
        ops.pattern("Plain", 1, 1)
        ops.eleLoad("-ele", span, "-type", "-beamPoint", -1.0, step / DIVISIONS)
        ops.analyze(1)
        line.append(ops.eleForce(0, 6))
        ops.remove("loadPattern", 1)
    return line


def supports_error():
    table = sweep.run(supports_study(CHECKED.tolist())).table()
    moments, reactions = zip(*(peer_supports(L) for L in CHECKED.tolist()), strict=True)
    return max(
        agreement(table.moment, np.ravel(moments), 1e-10),
        agreement(table.reaction, np.ravel(reactions), 1e-10),
    )


def influence_error():
    lines = sweep.run(influence_study(CHECKED.tolist())).table().moment.to_numpy().reshape(len(CHECKED), -1)
    return agreement(lines[:, :-1], [peer_influence(L) for L in CHECKED.tolist()], 1e-10)


def score(name, what, make_study, peer, error, first_step, goal):
    # Timed before it is checked, which would leave nothing to compile. A wrong answer still raises.
    ours, compile_seconds = kernel_time(make_study({"from": 15, "to": 40, "count": 100_000}))
    other = best_time(lambda: [peer(L) for L in CHECKED.tolist()]) / len(CHECKED)
    return Score(name, what, other / ours, first_step, goal, False, ours, other, compile_seconds, error())


def time_per_span(count):
    """Every span has its own load, and the summary's true extremes are found."""
    loads = [{"type": "uniform", "span": span + 1, "value": LOAD + span % 3} for span in range(count)]
    many = study("summary", ["max_moment", "min_moment", "max_reaction"], {"from": 15, "to": 40, "count": 64})
    many["inputs"] = {"spans": [20, "=L"] * (count // 2), "EI": EI, "loads": loads}
    seconds, compile_seconds = kernel_time(many)
    return seconds / count, compile_seconds


def measure():
    what = "Support moments and reactions of four spans, against OpenSeesPy"
    yield score("C", what, supports_study, peer_supports, supports_error, 500, 2000)
    what = "A 100-point influence line of four spans, against OpenSeesPy"
    yield score("I", what, influence_study, peer_influence, influence_error, 1500, 5000)

    (few, _), (many, compile_seconds) = time_per_span(10), time_per_span(1000)
    what = "Time per span of a summary at 1,000 spans, over that at 10"
    yield Score("C", what, many / few, 2.0, 1.0, True, many, few, compile_seconds)
