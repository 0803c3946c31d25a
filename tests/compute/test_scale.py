import os
import subprocess
import sys
import time
import weakref

import distributed
import jax
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import sweep
from sweep.compute.cluster import connected
from sweep.compute.plan import Plan
from tests import toy

BEAM = {
    "model": "winkler.influence",
    "inputs": {"x": 0.5, "z": [0.1, 0.3]},
    "sweep": {"SL": {"normal": [3, 2]}},
    "sample": {"count": 20_000},
    "statistics": {"of": "max(eta_M)"},
}


def test_a_run_to_disk_holds_only_a_few_parts(tmp_path, monkeypatch):
    alive, most, compute = [], [], Plan.compute

    def watched(*arguments):
        batches = compute(*arguments)
        alive.append(weakref.ref(batches[0]))
        most.append(sum(part() is not None for part in alive))
        return batches

    monkeypatch.setattr(Plan, "compute", watched)
    monkeypatch.setattr(Plan, "part_size", lambda *_: 10)
    monkeypatch.setattr("sweep.compute.devices.cores", lambda: 2)
    sweep.run(toy.study({"k": {"from": 1, "to": 500, "step": 1}}), tmp_path, report=False)
    assert len(most) == 50
    assert max(most) <= 4  # One a thread.


def test_asking_for_a_missing_gpu_says_what_to_do():
    if jax.default_backend() == "gpu":
        pytest.skip("this machine has a GPU")
    with pytest.raises(sweep.StudyError, match=r"no GPU.*\[gpu\]"):
        sweep.run(toy.study({"k": [1]}), device="gpu")


def test_chunks_spread_over_several_devices():
    code = """
import numpy as np, sweep
from sweep.compute.program import Program
used, compile = set(), Program._compile
def watched(*arguments):
    compiled = compile(*arguments)
    def call(*arguments):
        arrays = compiled(*arguments)
        used.update(d.id for d in arrays[0].devices())
        return arrays
    return call
Program._compile = watched
rows = sweep.run({"model": lambda x: {"y": x * x}, "sweep": {"x": np.arange(1e6)}}).table()
print(sorted(used), (rows.y == rows.case**2).all())
"""
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "3", "JAX_PLATFORMS": "cpu"}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=environment)
    assert done.stdout.strip() == "[0, 1, 2] True", done.stderr


@pytest.mark.long
def test_a_cluster_gives_the_local_results_and_survives_a_killed_worker(tmp_path):
    local = sweep.run(BEAM)
    with connected(2, None) as client:
        assert all("127.0.0.1" in address for address in [client.scheduler.address, *client.nthreads()])
        by_address = sweep.run(BEAM, tmp_path, scheduler=client.scheduler.address, report=False)

        def doubled(x):
            return {"y": 2 * x}

        pids, killed = client.run(os.getpid), []
        client.register_plugin(dawdling())

        def kill_one(done, cases):
            if done and not killed:
                killed.append(next(iter(pids.values())))
                os.kill(killed[0], 9)

        rows = sweep.run(
            {"model": doubled, "sweep": {"x": np.arange(1e4)}}, scheduler=client, progress=kill_one
        ).table()
        assert killed[0] not in client.run(os.getpid).values()
    for table in local.tables:
        assert_frame_equal(by_address.table(table), local.table(table), check_exact=True)
    assert rows.y.tolist() == list(range(0, 20_000, 2))


def dawdling():
    """Keeps each part busy for a moment, so that the worker dies with work in hand."""

    class Dawdle(distributed.WorkerPlugin):
        def setup(self, worker):
            compute = Plan.compute
            Plan.compute = lambda *arguments: (time.sleep(0.2), compute(*arguments))[1]

    return Dawdle()
