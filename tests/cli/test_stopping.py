"""No run waits for ever, and Ctrl-C always stops one."""

import signal
import subprocess
import sys
import time
import weakref

import distributed
import pytest

import sweep
from sweep.cli import main
from sweep.compute import cluster

STUDY = 'model = "winkler.influence"\n[inputs]\nx = 0.5\nz = 0.3\n[sweep]\nSL = [1.5, 2]'
# Takes the place of a function, and makes a compiled call that never returns.
ENDLESS = """
import signal, sys, jax, sweep, sweep.api
from sweep.cli import main
from sweep.compute.plan import Plan
signal.signal(signal.SIGINT, signal.default_int_handler)
def endless(*_):
    call = jax.jit(lambda x: jax.lax.while_loop(lambda v: v > 0, lambda v: v + 1, x)).lower(1.0).compile()
    print(flush=True)
    float(call(1.0))
def compiling(*_):
    print(flush=True)
    for size in range(1, 10**6):
        jax.jit(jax.numpy.cumsum).lower(jax.ShapeDtypeStruct([size], "float32")).compile()
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "beam.toml").write_text(STUDY)
    return str(tmp_path / "beam.toml")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("Plan.compute = endless; sys.exit(main())", "Stopped."),
        ("Plan.compute = compiling; sys.exit(main())", "Stopped."),
        ("sweep.api.Plan = endless; sys.exit(main())", "Stopped."),
        ("Plan.compute = endless; sweep.run(sys.argv[2])", "KeyboardInterrupt"),
    ],
    ids=["in a lane", "while compiling", "in the main thread", "from Python"],
)
def test_ctrl_c_stops_a_compiled_call_that_never_returns(study, tmp_path, code, said):
    command = [sys.executable, "-c", ENDLESS + code, "run", study, "--out", tmp_path / "out"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30)[1].splitlines()[-1].startswith(said)
            assert process.returncode in (1, -signal.SIGINT)
        finally:
            process.kill()


def test_a_ctrl_c_that_lands_in_a_weakref_callback_is_not_lost():
    def interrupted(_):
        raise KeyboardInterrupt

    def progress(done, cases):
        doomed = {done}
        watching = weakref.ref(doomed, interrupted)
        del doomed
        for _ in range(500):
            time.sleep(0.01)
        pytest.fail(f"The run went on after {watching}")

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            sweep.run({"model": lambda x: {"y": x}, "sweep": {"x": [1.5]}}, progress=progress)
    finally:
        signal.signal(signal.SIGINT, usual)


@pytest.fixture
def idle_cluster():
    loopback = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=0, dashboard_address=None, **loopback) as started:
        yield started


def test_a_scheduler_without_workers_is_waited_for_and_given_up(
    study, tmp_path, idle_cluster, monkeypatch, capsys
):
    monkeypatch.setenv("SWEEP_WAIT", "2")
    assert (
        main(["run", study, "--out", str(tmp_path / "out"), "--scheduler", idle_cluster.scheduler_address])
        == 2
    )
    said = capsys.readouterr().err
    assert "Waiting up to 2 s" in said and "no worker for 2 s" in said


def test_a_scheduler_that_goes_away_is_named(study, tmp_path, idle_cluster, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    count = cluster._Threads.count
    monkeypatch.setattr(cluster._Threads, "count", lambda self: (count(self), idle_cluster.close())[0])
    assert (
        main(["run", study, "--out", str(tmp_path / "out"), "--scheduler", idle_cluster.scheduler_address])
        == 1
    )
    said = capsys.readouterr().err
    assert said.splitlines()[-1].startswith("scheduler: it has stopped answering") and "Traceback" not in said


def test_a_part_that_kills_every_worker_is_named(study, tmp_path, idle_cluster, monkeypatch, capsys):
    def killed(*_, **__):
        raise distributed.KilledWorker("part", None, 3)

    monkeypatch.setattr(distributed.Future, "done", lambda _: True)
    monkeypatch.setattr(distributed.Future, "result", killed)
    assert (
        main(["run", study, "--out", str(tmp_path / "out"), "--scheduler", idle_cluster.scheduler_address])
        == 1
    )
    assert capsys.readouterr().err.splitlines()[-1].startswith("workers: each worker")
