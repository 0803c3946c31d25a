"""T: the second-order sway of a frame of 20 storeys, with the stiffness of its connections swept."""

import jax
import numpy as np

import sweep
from benchmarks.harness import Score, agreement, best_time, kernel_time, long_plan_of, run_time
from benchmarks.peers import frame_loops
from benchmarks.peers.tall_frame import top_sway
from benchmarks.studies import storeys_and_bays, tall_frame
from sweep.description.keywords import read_keywords
from sweep.models.frame.inputs.grid import written_out
from sweep.models.frame.model import STATIC


def listed(storeys):
    return written_out(
        read_keywords(STATIC.inputs, {"grid": storeys_and_bays(storeys, R=1.0), "order": 2})[0]
    )


def shuffled(storeys):
    """The same frame member by member, with its nodes in a random order."""
    frame = listed(storeys)
    order = np.random.default_rng(0).permutation(list(frame["nodes"])).tolist()
    members = [
        m | {"connections": "=R" if m["name"].startswith("beam") else "rigid"} for m in frame["members"]
    ]
    loads = [load for load in frame["loads"] if "node" in load]
    nodes = {name: frame["nodes"][name] for name in order}
    return {"nodes": nodes, "supports": frame["supports"], "members": members, "loads": loads}


def working_bytes(written):
    """XLA's scratch memory for each case of a block."""
    (solver,), cpu = long_plan_of(written).solvers, jax.devices("cpu")[0]
    chunking = solver.chunking(cpu, 1)
    return solver.executable(cpu, chunking).memory_analysis().temp_size_in_bytes / chunking.block


def measure():
    tall = {"grid": storeys_and_bays(20)}
    _, portal_compile = kernel_time(tall_frame({"grid": storeys_and_bays(1, bays=1)}))
    ours, compile_seconds = kernel_time(tall_frame(tall))
    table = sweep.run(tall_frame(tall, 96)).table()
    R, sways = table.R.to_numpy()[::84].copy(), table.ux.to_numpy().reshape(96, 84)

    def peer():
        return [top_sway(stiffness) for stiffness in R[::19]]

    error, theirs = agreement(sways[::19, 80], peer(), 2e-3), best_time(peer) / len(R[::19])
    times = {"ours": ours, "other": theirs, "compile_seconds": compile_seconds, "error": error}
    yield Score("T", "Second-order sway of 20 storeys, against OpenSeesPy", theirs / ours, 25, 100, **times)

    whole = run_time(tall_frame(tall))
    yield Score("T", "`sweep.run` in memory, over the kernel", whole / ours, 1.5, 1.1, True, whole, ours)
    what = "Compile time of 20 storeys, over a portal's"
    yield Score("T", what, compile_seconds / portal_compile, 10, lower_is_better=True)

    higher = tall_frame(shuffled(200), 96)
    assert (sweep.run(higher).table().status == "ok").all()
    slower = kernel_time(higher)[0]
    what = "per storey at 200 storeys listed in a random order, over that at 20"
    yield Score("T", f"Time {what}", slower / ours / 10, 2, 1, True, slower, ours)
    yield Score(
        "T", f"Memory {what}", working_bytes(higher) / working_bytes(tall_frame(tall)) / 10, 1.5, 1, True
    )

    arrays = frame_loops.arrays(listed(20), "beam")
    error = agreement(sways[:, 4:], frame_loops.displacements(R, *arrays)[:, ::3], 1e-8)
    loop = best_time(lambda: frame_loops.displacements(R, *arrays)) / len(R)
    yield Score(
        "T",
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
