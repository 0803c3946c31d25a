"""What a workload needs: a clock, the engine's bare kernel, and a row of the scoreboard.

A module in `workloads/` has `measure()`, which yields `Score`s. It runs in its own process, on one core
unless it sets `CORES`.
"""

import os
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

CONFIGS = Path(__file__).parents[1] / "configs"

# CPU time is for tuning on a busy machine; records use the wall clock.
_clock = time.process_time if os.environ.get("BENCH_CPU_TIME") else time.perf_counter


@dataclass
class Score:
    """One ratio. Times are seconds per case; `error` is the measured disagreement of the two sides."""

    workload: str
    what: str
    ratio: float
    first_step: float | None = None
    goal: float | None = None
    lower_is_better: bool = False
    ours: float | None = None
    other: float | None = None
    compile_seconds: float | None = None
    error: float | None = None


def read_config(path):
    """As a dict that runs from any folder."""
    study = tomllib.loads(path.read_text(encoding="utf-8"))
    if isinstance(cases := study.get("cases"), str):
        return study | {"cases": str(CONFIGS / cases)}
    return study | ({"cases": [str(CONFIGS / each) for each in cases]} if cases else {})


def best_time(call, seconds=3.0, at_least=3):
    """The least time of repeated calls, after one to warm up."""
    call()
    times, deadline = [], time.perf_counter() + seconds
    while len(times) < at_least or time.perf_counter() < deadline:
        start = _clock()
        call()
        times.append(_clock() - start)
    return min(times)


def agreement(ours, theirs, tolerance):
    """The largest difference as a share of the largest value. No time is reported for a wrong answer."""
    import numpy as np

    error = float(np.abs(np.asarray(ours) - np.asarray(theirs)).max() / np.abs(theirs).max())
    if not error <= tolerance:
        raise AssertionError(f"the two sides differ by {error:.3g}, more than {tolerance:g}")
    return error


def plan_of(study):
    from sweep.compute.plan import Plan
    from sweep.study.check import check_study
    from sweep.study.source import read_source

    return Plan(check_study(read_source(study)))


def long_plan_of(study):
    """With the programs that it would get if it had a million cases."""
    with mock.patch.multiple("sweep.compute.solver", MANY_CASES=0, FEW_CASES=0):
        return plan_of(study)


def bare_kernel(study, device):
    """A call of the model's compiled program alone, on cases from all over the study; and how many."""
    import jax
    import numpy as np

    from sweep.compute.program import blank

    plan = long_plan_of(study)
    (solver,), grid, on = plan.solvers, plan.study.grid, jax.devices(device)[0]
    program, chunking = solver.program, solver.chunking(on, grid.size)
    solve, constants = solver.executable(on, chunking), jax.device_put(solver.general.constants, on)
    count = min(grid.size, max(4 * chunking.cases, 4096 if chunking.block >= 256 else 0))
    cases, chunks = np.linspace(0, grid.size - 1, count).astype(np.int64), []
    for start in range(0, count, chunking.cases):
        own = cases[start : start + chunking.cases]
        numbers = [
            grid.numbers(np.resize(own, chunking.cases), name).reshape(chunking) for name in program.names
        ]
        chunks.append(jax.device_put((numbers, np.int32(chunking.blocks_for(len(own)))), on))
    buffers = blank(program.buffers(on, chunking), on)

    def call():
        nonlocal buffers
        for numbers, blocks in chunks:
            results = solve(numbers, constants, blocks, buffers)
            buffers = buffers and results
        jax.block_until_ready(results)

    return call, count


def kernel_time(study, device="cpu"):
    """(Seconds per case, seconds to trace and compile) of the very program that a long `sweep.run` calls."""
    start = _clock()
    call, cases = bare_kernel(study, device)
    compile_seconds = _clock() - start
    return best_time(call) / cases, compile_seconds


def run_time(study, at_least=3, device="cpu"):
    """Seconds per case of `sweep.run` in memory, once compiled."""
    import sweep

    return (
        best_time(lambda: sweep.run(study, device=device), at_least=at_least) / plan_of(study).study.grid.size
    )
