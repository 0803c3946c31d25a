"""Two cores over one, and a hundred million cases. Each run is a process of its own, for its peak memory."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time

import sweep
from benchmarks.harness import Score, agreement, run_time
from benchmarks.studies import portal_sweep

CORES = 2


def child(task, cases, cores):
    command = [sys.executable, "-m", __spec__.name, task, str(cases)]
    pinned = sorted(os.sched_getaffinity(0))[:cores]
    done = subprocess.run(
        command, check=True, stdout=subprocess.PIPE, preexec_fn=lambda: os.sched_setaffinity(0, pinned)
    )
    return json.loads(done.stdout)


def to_disk(cases):
    with tempfile.TemporaryDirectory() as folder:
        sweep.run(portal_sweep(2))
        start = time.perf_counter()
        result = sweep.run(portal_sweep(cases), folder)
        seconds = time.perf_counter() - start
        assert result.counts == {"ok": cases}
        ends = [result.table(cases=case).load_factor[0] for case in (0, cases - 1)]
        agreement(ends, sweep.run(portal_sweep(2)).table().load_factor, 1e-12)
    return {"seconds": seconds, "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss}


def measure():
    one, two = (child("memory", 2**23, cores) for cores in (1, 2))
    yield Score("Scale", "P in memory on two cores, against one", one / two, 1.6, 1.9, ours=two, other=one)
    small, large = (child("disk", cases, 2) for cases in (10**7, 10**8))
    what = f"Peak memory of P to disk with its report: 1e8 cases ({large['peak'] / 1024:.0f} MiB) over 1e7"
    yield Score("Scale", what, large["peak"] / small["peak"], 1.2, 1.0, True)
    times = large["seconds"], small["seconds"]
    yield Score(
        "Scale", "Time of those 1e8 cases, over that of 1e7", times[0] / times[1], None, None, True, *times
    )


if __name__ == "__main__":
    count = int(sys.argv[2])
    print(
        json.dumps(run_time(portal_sweep(count), at_least=8) if sys.argv[1] == "memory" else to_disk(count))
    )
