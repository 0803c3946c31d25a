"""Parts on a Dask cluster. A worker gets the study once, then ranges of case numbers."""

import concurrent.futures
import contextlib
import errno
import itertools
import logging
import os
import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from sweep.compute.devices import find_devices
from sweep.compute.plan import Batch, Plan
from sweep.errors import refusal
from sweep.source_code import code_digest
from sweep.study.check import check_study
from sweep.study.source import Source

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_SECONDS = 15
_WAIT_SECONDS = 60  # For a worker, unless SWEEP_WAIT says otherwise.
_QUIET_SECONDS = 3  # A worker that restarts is not worth a word.
_POLL_SECONDS = 0.5
Packed = TypeVar("Packed")
_held: dict[str, Plan] = {}  # In a worker: the plan of the run that it last served.
_holding = threading.Lock()
_turns = itertools.count()


def on_cluster(
    plan: Plan,
    parts: Mapping[int, range],
    pack: Callable[[Plan, list[Batch]], Packed],
    device: str,
    workers: int | None,
    scheduler: object,
) -> Generator[tuple[int, Packed], None, None]:
    """`pack(plan, batches)` of each part, as they arrive. Dask repeats the tasks of a worker that dies."""
    with connected(workers, scheduler) as client, _in_plain_words(client):
        import cloudpickle

        run = uuid.uuid4().hex
        # A task's result, unlike scattered data, can be made again when its worker is lost.
        source = client.submit(pickle.loads, cloudpickle.dumps(plan.study.source), pure=False)
        waiting, running = iter(parts.items()), set[Any]()
        threads, arrived, patience = _Threads(client), threading.Event(), _CONNECT_SECONDS

        def top_up() -> None:
            room = 2 * max(threads.count(), 1) - len(running)
            for number, cases in itertools.islice(waiting, max(room, 0)):
                arguments = source, run, code_digest(), number, cases.start, cases.stop, pack, device
                running.add(future := client.submit(_work, *arguments, key=f"part-{run}-{number}"))
                future.add_done_callback(lambda _: arrived.set())

        top_up()
        while running:
            arrived.wait(_POLL_SECONDS)
            arrived.clear()
            for future in [future for future in running if future.done()]:
                try:
                    done = future.result(timeout=patience)
                except TimeoutError:  # Its worker has just died, or the network is slow.
                    patience *= 2
                    break
                running.remove(future)
                future.release()
                top_up()
                yield done
            top_up()


class _Threads:
    """Counts the workers' threads, and does not wait for ever for the first."""

    def __init__(self, client: "Client") -> None:
        self.client, self.last_seen, self.told = client, time.monotonic(), False
        try:
            self.most_seconds = float(os.environ.get("SWEEP_WAIT") or _WAIT_SECONDS)
        except ValueError:
            raise refusal(
                "SWEEP_WAIT", "it is not a number", "Give the seconds to wait for a worker."
            ) from None

    def count(self) -> int:
        if self.client.status != "running":
            raise ConnectionError
        if count := sum(self.client.nthreads(callback_timeout=_WAIT_SECONDS).values()):
            self.last_seen, self.told = time.monotonic(), False
        waited = 0 if count else time.monotonic() - self.last_seen
        if waited > self.most_seconds:
            remedy = "Start one, or set SWEEP_WAIT to more seconds. Any finished parts are kept."
            raise refusal("scheduler", f"it has had no worker for {self.most_seconds:g} s", remedy)
        if waited > min(_QUIET_SECONDS, self.most_seconds / 4) and not self.told:
            self.told = True
            warnings.warn(
                f"The scheduler has no worker. Waiting up to {self.most_seconds:g} s for one.", stacklevel=2
            )
        return count


@contextlib.contextmanager
def _in_plain_words(client: "Client") -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
    except KilledWorker as error:
        cause = "each worker that took one of the parts died, perhaps for lack of memory"
        raise ChildProcessError(errno.ECHILD, cause, "workers") from error
    except Exception as error:
        # Dask has no one error for this.
        lost = isinstance(error, ConnectionError | TimeoutError | concurrent.futures.CancelledError)
        if lost or client.status != "running" or isinstance(error, CommClosedError):
            raise ConnectionError(errno.ECONNRESET, "it has stopped answering", "scheduler") from error
        raise


@contextlib.contextmanager
def _unlogged() -> Iterator[None]:
    """Dask logs a traceback for each connection that it loses, even if it then recovers."""
    levels = {
        logger: logger.level for logger in map(logging.getLogger, ("distributed", "distributed.client"))
    }
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _work(
    source: Source,
    run: str,
    code: str,
    number: int,
    start: int,
    stop: int,
    pack: Callable[[Plan, list[Batch]], Packed],
    device: str,
) -> tuple[int, Packed]:
    if code != code_digest():
        raise refusal(
            "scheduler", "a worker has another version of structsweep", "Install the same one everywhere."
        )
    with _holding:
        if run not in _held:
            _held.clear()
            _held[run] = Plan(check_study(source))
        plan = _held[run]
    devices = find_devices(device)
    return number, pack(plan, plan.compute(range(start, stop), devices[next(_turns) % len(devices)]))


@contextlib.contextmanager
def connected(workers: int | None, scheduler: object) -> Iterator["Client"]:
    """A client of the user's, of the scheduler at an address, or of a new cluster on loopback."""
    try:
        import dask
        import distributed
    except ImportError:
        raise refusal(
            "workers", "Dask is not installed", 'Install the extra: pip install ".[cluster]".'
        ) from None
    if isinstance(scheduler, distributed.Client):
        yield scheduler
    elif scheduler is not None:
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            remedy = "Check the address (tcp://host:port) and that the scheduler runs."
            raise refusal("scheduler", f"cannot connect to {scheduler!r}", remedy) from error
        with _unlogged(), client:
            yield client
    else:
        # Forking hangs once JAX has run.
        settings = {
            "distributed.worker.multiprocessing-method": "spawn",
            "distributed.scheduler.allowed-failures": 10,
        }
        options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
        loopback_only = {
            "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
            "worker_dashboard_address": None,
        }
        with (
            dask.config.set(settings),
            _unlogged(),
            distributed.LocalCluster(
                n_workers=workers, threads_per_worker=1, **options, **loopback_only
            ) as cluster,
            distributed.Client(cluster, set_as_default=False) as client,
        ):
            yield client
