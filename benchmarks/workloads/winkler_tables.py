"""W: one 11 x 11 table of four influence coefficients, SL swept from 1.5 to 8."""

import os
import subprocess
import sys

import jax
import numpy as np

import sweep
from benchmarks.harness import Score, agreement, best_time, kernel_time, run_time
from benchmarks.peers import winkler as peers
from benchmarks.studies import winkler_tables
from sweep.models import winkler

COEFFICIENTS = ["eta_phi", "eta_p", "eta_M", "eta_V"]


def own_vmap_time():
    """Of the public function under a caller's own transformations, with nothing of the engine."""
    tables = jax.jit(jax.vmap(lambda SL: winkler.influence(SL, peers.TENTHS, peers.TENTHS)))
    SL = jax.numpy.linspace(1.5, 8, 1024)
    return best_time(lambda: jax.block_until_ready(tables(SL))) / len(SL)


def in_fresh_process(flags):
    """Memory that earlier work has freed would spare the caller's outputs their page faults."""
    environment = os.environ | {"XLA_FLAGS": flags, "JAX_ENABLE_X64": "1"}
    command = [sys.executable, "-m", __spec__.name]
    return float(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def measure():
    kernel, compile_seconds = kernel_time(winkler_tables(2**16))
    ours = (
        sweep.run(winkler_tables(14))
        .table()[COEFFICIENTS]
        .to_numpy()
        .reshape(14, 11, 11, 4)
        .transpose(0, 3, 1, 2)
    )
    few, many = np.linspace(1.5, 8, 14), np.linspace(1.5, 8, 256)

    def error(theirs, tolerance):
        return max(agreement(ours[i, c], theirs[i][c], tolerance) for i in range(14) for c in range(4))

    def against(what, time, error=None, **targets):
        return Score("W", what, time / kernel, ours=kernel, other=time, error=error, **targets)

    found = error([peers.opensees_table(SL) for SL in few], 2e-3)
    peer = best_time(lambda: [peers.opensees_table(SL) for SL in few]) / len(few)
    yield against(
        "The kernel, against OpenSeesPy",
        peer,
        found,
        first_step=1000,
        goal=4000,
        compile_seconds=compile_seconds,
    )
    whole = run_time(winkler_tables(2**16))
    yield Score(
        "W", "`sweep.run` in memory, against OpenSeesPy", peer / whole, 300, 1000, ours=whole, other=peer
    )

    for what, flags in (("", ""), (", held to AVX2", "--xla_cpu_max_isa=AVX2")):
        own = in_fresh_process(flags)
        what = f"`winkler.influence` in a caller's `jit(vmap(...))` of 1,024 cases{what}, against OpenSeesPy"
        yield Score("W", what, peer / own, 1000, ours=own, other=peer)

    found = error(peers.numpy_tables(few), 1e-10)
    yield against(
        "The kernel, against batched NumPy",
        best_time(lambda: peers.numpy_tables(many)) / len(many),
        found,
        first_step=3,
    )
    tables = np.empty((len(many), 4, 11, 11))
    peers.numba_tables(few, peers.TENTHS, tables)
    found = error(tables, 1e-10)
    loop = best_time(lambda: peers.numba_tables(many, peers.TENTHS, tables)) / len(many)
    yield against("The kernel, against a Numba loop", loop, found, goal=1)
    write = best_time(lambda: tables.fill(1.5)) / len(many)
    yield Score(
        "W",
        "The kernel, over only writing its output",
        kernel / write,
        lower_is_better=True,
        ours=kernel,
        other=write,
    )


if __name__ == "__main__":
    print(own_vmap_time())
