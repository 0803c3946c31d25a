"""Runs tasks on this machine's cores and devices, a few at a time."""

import concurrent.futures
import itertools
import queue
import threading
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

import jax

from sweep.compute.devices import lanes
from sweep.compute.plan import Plan

Done = TypeVar("Done")
Task = Callable[[int, jax.Device, Callable[[], None]], Done]


class _Stopped(Exception):
    pass


def on_threads(
    task: Task[Done], numbers: Iterable[int], devices: list[jax.Device]
) -> Generator[tuple[int, Done], None, None]:
    """`task(number, device, go_on)` for each number, as they finish. XLA and Arrow release the GIL."""
    threads = lanes(devices)
    idle: queue.SimpleQueue[jax.Device] = queue.SimpleQueue()
    for device in threads:
        idle.put(device)
    stop = threading.Event()

    def go_on() -> None:
        if stop.is_set():
            raise _Stopped

    def work(number: int) -> tuple[int, Done]:
        go_on()
        device = idle.get()
        try:
            return number, task(number, device, go_on)
        finally:
            idle.put(device)

    waiting = iter(numbers)
    with concurrent.futures.ThreadPoolExecutor(len(threads)) as pool:
        try:
            running = {pool.submit(work, number) for number in itertools.islice(waiting, len(threads) + 1)}
            while running:
                done, running = concurrent.futures.wait(
                    running, return_when=concurrent.futures.FIRST_COMPLETED
                )
                running |= {pool.submit(work, number) for number in itertools.islice(waiting, len(done))}
                yield from (future.result() for future in done)
        finally:
            stop.set()


def compile_all(plan: Plan, devices: list[jax.Device], part_size: int) -> None:
    """Variants compile side by side, and before the clock of the run starts."""
    pairs = itertools.product(range(len(plan.programs)), devices)
    streams = [plan.stream(variant, device, part_size) for variant, device in pairs]
    for _ in on_threads(lambda i, *_: streams[i].compile(), range(len(streams)), devices):
        pass
