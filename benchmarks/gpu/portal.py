"""P beside a hand-written CUDA kernel with a thread for each case, which is the limit. It needs `nvcc`."""

import ctypes
import functools
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import sweep
from benchmarks.gpu import DEVICE, REHEARSAL, scaled
from benchmarks.harness import Score, agreement, kernel_time
from benchmarks.studies import portal_sweep
from sweep.numerics.elements.axial import _ABOVE, _BELOW


def polynomial(name, coefficients):
    nested = functools.reduce(
        lambda inner, c: f"({inner}) * z + {c!r}", coefficients[-2::-1], coefficients[-1]
    )
    return f"__host__ __device__ inline double {name}(double z) {{ return {nested}; }}\n"


def by_hand(R):
    """The critical loads, and the seconds that they took."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stability.h").write_text(polynomial("above", _ABOVE) + polynomial("below", _BELOW))
        built, source = f"{folder}/portal.so", Path(__file__).with_suffix(".cu")
        options = ["-O3", f"-arch={'sm_90' if REHEARSAL else 'native'}", "-shared", "-Xcompiler", "-fPIC"]
        subprocess.run(["nvcc", *options, "-I", folder, source, "-o", built], check=True)
        library = ctypes.CDLL(built)
    library.on_card.restype = ctypes.c_double
    loads, start = np.empty_like(R), time.perf_counter()
    if REHEARSAL:
        library.on_host(loads.ctypes, R.ctypes, len(R))
        return loads, time.perf_counter() - start
    return loads, library.on_card(loads.ctypes, R.ctypes, len(R))


def measure():
    study = portal_sweep(scaled(2**22)) | {"outputs": ["load_factor"]}
    table = sweep.run(study, device=DEVICE).table()
    loads, seconds = by_hand(table.R.to_numpy().copy())
    error, limit = agreement(table.load_factor, loads, 1e-9), seconds / len(loads)
    ours, compile_seconds = kernel_time(study, DEVICE)
    what = "kernel over a hand-written CUDA kernel"
    yield Score("P", what, ours / limit, None, 3, True, ours, limit, compile_seconds, error)
