"""The workloads of a GPU. With `BENCH_REHEARSAL=1` they run small on the CPU, and record nothing."""

import os

WORKLOADS = ["sweeps", "portal", "gallery"]
REHEARSAL = bool(os.environ.get("BENCH_REHEARSAL"))
DEVICE = "cpu" if REHEARSAL else "gpu"


def scaled(cases):
    return max(cases // 10**4, 64) if REHEARSAL else cases
