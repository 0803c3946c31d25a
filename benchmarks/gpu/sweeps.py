"""Whole runs through `sweep.run`: against all the CPU's cores, and against the bus."""

import time

import jax

import sweep
from benchmarks.gpu import DEVICE, REHEARSAL, scaled
from benchmarks.harness import Score, agreement, best_time, plan_of, run_time
from benchmarks.studies import reduced_workload, winkler_tables
from sweep.compute.devices import cores

CASES = {"P": 2**28, "T": 2**21, "R": 2**30}


def ten_billion_portals():
    cases, start = scaled(10**10), time.perf_counter()
    result = sweep.run(reduced_workload("P", cases), device=DEVICE)
    seconds = time.perf_counter() - start
    assert result.counts == {"ok": cases}
    ends = sweep.run(reduced_workload("P", 2), device="cpu")
    error = agreement(result.table("extremes").value, ends.table("extremes").value, 1e-9)
    what = "Seconds for 1e10 critical loads, reduced, compiling included"
    compiling = result._shelf.record["timings"]["compile_seconds"]
    return Score("P", what, seconds, 30, None, True, seconds / cases, None, compiling, error)


def against_all_cores(name):
    study = reduced_workload(name, scaled(CASES[name]))
    error = agreement(*(sweep.run(study, device=on).table("extremes").value for on in (DEVICE, "cpu")), 1e-9)
    ours, other = (run_time(study, 1, on) for on in (DEVICE, "cpu"))
    what = f"reduced, against all {cores()} cores of the CPU"
    return Score(name, what, other / ours, 5, None, False, ours, other, None, error)


def against_the_bus():
    """The bus's rate is that of a copy into pinned memory, which nothing can beat."""
    study, card = winkler_tables(scaled(2**22)), jax.devices(DEVICE)[0]
    pinned = jax.sharding.make_single_device_sharding(card, memory_kind=None if REHEARSAL else "pinned_host")
    block = jax.numpy.ones(scaled(2**25), device=card)
    per_byte = (
        best_time(lambda: jax.device_put(block, pinned, may_alias=False).block_until_ready()) / block.nbytes
    )
    ours, bus = run_time(study, device=DEVICE), per_byte * plan_of(study).signatures[0].bytes
    what = f"Tables into memory, as a share of the bus's {1e-9 / per_byte:.3g} GB/s"
    return Score("W", what, bus / ours, 0.5, None, False, ours, bus)


def measure():
    yield ten_billion_portals()
    yield from map(against_all_cores, CASES)
    yield against_the_bus()
