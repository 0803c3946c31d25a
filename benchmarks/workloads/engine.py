"""Around the kernels, on one core: writing to disk, and starting the command."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import sweep
from benchmarks.harness import CONFIGS, Score, best_time, kernel_time
from benchmarks.studies import portal_sweep
from sweep.store.parquet import parquet_options

CASES = 2**22


def to_disk(folder):
    study = portal_sweep(CASES)
    kernel, _ = kernel_time(study)
    parts = list(sweep.run(study)._shelf.scan())

    def run():
        sweep.run(study, folder / "run", report=False, overwrite=True)

    def bare_write():
        # The same columns in the same parts with the same options; pyarrow's defaults are slower.
        for number, part in enumerate(parts):
            pq.write_table(part, folder / f"{number}.parquet", **parquet_options(part, []))

    ours, floor = best_time(run) / CASES, kernel + best_time(bare_write) / CASES
    assert (
        sweep.load(folder / "run")
        .table(columns=["load_factor"])
        .equals(pa.concat_tables(parts).select(["load_factor"]).to_pandas())
    )
    return Score(
        "Disk",
        "P to disk, over its kernel and a bare pyarrow write",
        ours / floor,
        1.5,
        1.1,
        True,
        ours,
        floor,
    )


def start(folder):
    environment = os.environ | {"SWEEP_CACHE": str(folder / "cache")}

    def timed(*arguments):
        command = [sys.executable, *arguments]
        return best_time(
            lambda: subprocess.run(command, env=environment, cwd=folder, check=True, capture_output=True),
            at_least=5,
        )

    imports = timed("-c", "import jax, pandas")
    for name in ("winkler_tables", "portal_buckling"):
        ours = timed("-m", "sweep", "run", CONFIGS / f"{name}.toml", "--overwrite")
        what = f"`sweep run` of {name}.toml with its report and a warm cache, over importing JAX and pandas"
        yield Score("Start", what, ours / imports, 3, 1.5, True, ours, imports)


def measure():
    folder = Path(tempfile.mkdtemp())
    try:
        yield to_disk(folder)
        yield from start(folder)
    finally:
        shutil.rmtree(folder)
