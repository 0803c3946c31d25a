"""P: the critical load of a portal frame, with the stiffness of its connections swept."""

import sweep
from benchmarks.harness import Score, agreement, best_time, kernel_time, run_time
from benchmarks.peers import frame_loops
from benchmarks.peers.portal import critical_load
from benchmarks.studies import portal_sweep
from sweep.description.keywords import read_keywords
from sweep.models.frame.model import BUCKLING


def study(cases=2**20):
    return portal_sweep(cases) | {"outputs": ["load_factor"]}


def _loop_arrays():
    inputs = study()["inputs"]
    inputs["nodes"] |= {"C": [500, 400], "D": [500, 0]}
    inputs["members"][1] |= {"E": 21000, "connections": "rigid"}
    return frame_loops.arrays(read_keywords(BUCKLING.inputs, inputs)[0], "beam")


def measure():
    ours, compile_seconds = kernel_time(study())
    table = sweep.run(study(4096)).table()
    R, factors = table.R.to_numpy(), table.load_factor.to_numpy()
    few = R[::256]

    def peer():
        return [critical_load(stiffness, stiffness) for stiffness in few]

    error, theirs = agreement(factors[::256], peer(), 1e-3), best_time(peer) / len(few)
    times = {"ours": ours, "other": theirs, "compile_seconds": compile_seconds, "error": error}
    yield Score("P", "A portal's critical load, against OpenSeesPy", theirs / ours, 500, 2000, **times)

    whole = run_time(study())
    yield Score("P", "`sweep.run` in memory, over the kernel", whole / ours, 1.5, 1.1, True, whole, ours)

    derivatives = {"derivatives": {"of": ["load_factor"], "by": ["nodes", "members", "loads"]}}
    (both, compile_seconds), alone = kernel_time(study() | derivatives), kernel_time(study())[0]
    slopes = sweep.run(study(4096) | derivatives).table().filter(like="d_load_factor")
    # The load factor is proportional to all stiffnesses together.
    scaled = 21000 * slopes.filter(regex=r"\.E$").sum(axis=1) + R * slopes.filter(like="beam.conn").sum(
        axis=1
    )
    error = agreement(scaled, factors, 1e-7)
    what = f"The load with its {slopes.shape[1]} derivatives by all inputs, over the load alone"
    yield Score("P", what, both / alone, 2, 1.3, True, both, alone, compile_seconds, error)

    arrays = _loop_arrays()
    error = agreement(factors, frame_loops.critical_loads(R.copy(), *arrays), 1e-9)
    loop = best_time(lambda: frame_loops.critical_loads(R.copy(), *arrays)) / len(R)
    yield Score(
        "P",
        "The kernel, against a Numba loop of the same algorithm",
        loop / ours,
        None,
        1,
        False,
        ours,
        loop,
        None,
        error,
    )
