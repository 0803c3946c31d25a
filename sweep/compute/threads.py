"""Runs tasks on this machine's cores and devices, a few at a time."""

import atexit
import contextlib
import itertools
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

import jax

from sweep.compute.devices import device_of_each_thread
from sweep.compute.plan import Plan

Done = TypeVar("Done")
Task = Callable[[int, jax.Device, Callable[[], None]], Done]
_POLL_SECONDS = 0.2  # Not every Ctrl-C ends a wait.
_PARTING_SECONDS, _EXIT_SECONDS = 1.0, 5.0
left_behind: list[threading.Thread] = []


class _Stopped(Exception):
    pass


def on_threads(
    task: Task[Done], numbers: Iterable[int], devices: list[jax.Device]
) -> Generator[tuple[int, Done], None, None]:
    """`task(number, device, go_on)` for each number, as they finish. XLA and Arrow release the GIL.

    A compiled call cannot be interrupted, so a thread that does not stop in time is left behind. That is why
    the threads are daemons: Python would wait for those of a pool before it exits.
    """
    asked: queue.SimpleQueue[int | None] = queue.SimpleQueue()
    answers: queue.SimpleQueue[tuple[int, Done] | BaseException] = queue.SimpleQueue()
    stop = threading.Event()

    def go_on() -> None:
        if stop.is_set():
            raise _Stopped

    def work(device: jax.Device) -> None:
        try:
            while (number := asked.get()) is not None:
                go_on()
                answers.put((number, task(number, device, go_on)))
        except BaseException as error:
            answers.put(error)

    def answer() -> tuple[int, Done] | BaseException:
        while True:
            with contextlib.suppress(queue.Empty):
                return answers.get(timeout=_POLL_SECONDS)

    def ask(count: int) -> int:
        for number in (more := list(itertools.islice(waiting, count))):
            asked.put(number)
        return len(more)

    waiting, places = iter(numbers), device_of_each_thread(devices)
    running = ask(len(places) + 1)
    threads = [threading.Thread(target=work, args=[on], daemon=True) for on in places[:running]]
    try:
        for thread in threads:
            thread.start()
        while running:
            if isinstance(done := answer(), BaseException):
                raise done
            running += ask(1) - 1
            yield done
    finally:
        stop.set()
        for _ in threads:
            asked.put(None)
        left_behind[:] = [
            *filter(threading.Thread.is_alive, left_behind),
            *_outlasting(threads, _PARTING_SECONDS),
        ]


def _outlasting(threads: list[threading.Thread], seconds: float) -> list[threading.Thread]:
    deadline = time.monotonic() + seconds
    for thread in filter(threading.Thread.is_alive, threads):
        thread.join(max(deadline - time.monotonic(), 0))
    return [thread for thread in threads if thread.is_alive()]


# A thread that came back from XLA while Python shuts down would abort the process.
atexit.register(_outlasting, left_behind, _EXIT_SECONDS)


def compile_all(plan: Plan, devices: list[jax.Device], part_size: int) -> None:
    """Variants compile side by side, and before the clock of the run starts."""
    pairs = itertools.product(range(len(plan.programs)), devices)
    streams = [plan.stream(variant, device, part_size) for variant, device in pairs]
    for _ in on_threads(lambda i, *_: streams[i].compile(), range(len(streams)), devices):
        pass
