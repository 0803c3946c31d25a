"""`python -m benchmarks [WORKLOAD ...]`: measures, records in results/, and rewrites the docs' tables.

Where JAX finds a GPU it measures that, unless `JAX_PLATFORMS=cpu`.
"""

import dataclasses
import datetime
import hashlib
import importlib
import json
import os
import platform
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import sweep
from benchmarks import gpu, scoreboard

HERE = Path(__file__).parent
PACKAGES = ["jax", "numpy", "scipy", "pyarrow"]
PEERS = ["numba", "openseespy", "pycba"]


def measure_here(folder, name, path):
    """In a child that has imported nothing heavy yet, so that every thread pool sees the pinning."""
    if folder == "workloads" and hasattr(os, "sched_setaffinity"):
        wanted = 2 if "\nCORES = 2" in (HERE / "workloads" / f"{name}.py").read_text(encoding="utf-8") else 1
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:wanted])
    import jax

    jax.config.update("jax_enable_x64", True)
    scores = []
    for score in importlib.import_module(f"benchmarks.{folder}.{name}").measure():
        scores.append(dataclasses.asdict(score))
        print(scoreboard.row(scores[-1]), scoreboard.against_targets(scores[-1]), flush=True)
    Path(path).write_text(
        json.dumps({"device": jax.devices()[0].device_kind, "scores": scores}, default=float)
    )


def processor():
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    name = next(
        (line.partition(":")[2].strip() for line in lines if "model name" in line), platform.processor()
    )
    return name + (" with AVX-512" if any("avx512f" in line for line in lines) else "")


def has_gpu():
    """Asked of a child, since JAX holds most of a card's memory once it has looked."""
    code = "import jax; print(jax.default_backend())"
    return (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "gpu"
    )


def main(only):
    on_gpu = gpu.REHEARSAL or has_gpu()
    names = gpu.WORKLOADS if on_gpu else sorted(path.stem for path in (HERE / "workloads").glob("[!_]*.py"))
    if metadata.version("jax") != scoreboard.oldest_jax():  # The first release runs on no other.
        names = [name for name in names if name != "waiting"]
    if unknown := set(only) - set(names):
        sys.exit(f"unknown workload {', '.join(unknown)}; choose from {', '.join(names)}")
    # Settings that would slow the other side, its BLAS or its imports, are dropped.
    environment = {
        key: value
        for key, value in os.environ.items()
        if not key.startswith(("OPENBLAS_", "PYTHONDONTWRITEBYTECODE"))
    } | {"SWEEP_CACHE": ""}  # Compile times are from an empty cache.
    machine = {"date": str(datetime.date.today()), "processor": processor(), "cores": os.cpu_count()}
    versions = {"python": platform.python_version(), "structsweep": sweep.__version__}
    versions |= {name: metadata.version(name) for name in PACKAGES + PEERS * (not on_gpu)}
    is_recorded = not gpu.REHEARSAL and not os.environ.get("BENCH_CPU_TIME")
    # A whole run is long, so the day's measurements are kept, and ONLY replaces or completes them.
    digest = hashlib.sha256(repr([machine, versions, on_gpu, is_recorded]).encode()).hexdigest()[:12]
    paths = {name: HERE.parent / "build" / "benchmarks" / digest / f"{name}.json" for name in names}
    failed = []
    for name in only or names:
        paths[name].parent.mkdir(parents=True, exist_ok=True)
        paths[name].unlink(missing_ok=True)
        child = ["--child", "gpu" if on_gpu else "workloads", name, paths[name]]
        if subprocess.run([sys.executable, "-m", "benchmarks", *child], env=environment).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"failed, so nothing is recorded: {', '.join(failed)}")
    if is_recorded and all(path.exists() for path in paths.values()):
        measured = [json.loads(path.read_text()) for path in paths.values()]
        scores = [score for each in measured for score in each["scores"]]
        record = {**machine, "device": measured[0]["device"], "versions": versions, "scores": scores}
        (scoreboard.publish_card if on_gpu else scoreboard.publish)(record)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        measure_here(*sys.argv[2:])
    else:
        main(sys.argv[1:])
