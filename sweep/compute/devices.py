"""Where chunks run."""

import os

import jax
from jaxtyping import PyTree

from sweep.errors import StudyError, refusal, unknown_name

KINDS = ("auto", "cpu", "gpu")
_THREADS_PER_CARD = 4  # One thread cannot take in results as fast as the bus brings them.
# About two seconds of one core. A card takes that long to start, and longer than a CPU to compile.
_OPERATIONS_THAT_REPAY_A_CARD = 1e11


def find_devices(kind: str) -> list[jax.Device]:
    """All local devices of `kind`. `auto` takes the GPUs if there are any."""
    if kind not in KINDS:
        raise StudyError([unknown_name("device", "device", kind, KINDS)])
    if kind != "cpu":
        try:
            return jax.local_devices(backend="gpu")
        except RuntimeError:
            if kind == "gpu":
                remedy = 'For an NVIDIA GPU, pip install ".[gpu]" or ".[gpu-cuda13]". Or use the CPU.'
                raise refusal("device", "JAX finds no GPU", remedy) from None
    return jax.local_devices(backend="cpu")


def repays_a_card(operations: int) -> bool:
    return operations > _OPERATIONS_THAT_REPAY_A_CARD * cores()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def device_of_each_thread(devices: list[jax.Device]) -> list[jax.Device]:
    """Spare threads keep the processors busy while others wait or write."""
    on_cpu = max(cores() + 2 * (cores() > 1), len(devices))
    count = on_cpu if devices[0].platform == "cpu" else _THREADS_PER_CARD * len(devices)
    return [devices[thread % len(devices)] for thread in range(count)]


def memory_of(device: jax.Device) -> int | None:
    """The bytes of a device that has a memory of its own."""
    return None if device.platform == "cpu" else (device.memory_stats() or {}).get("bytes_limit", 2**30)


def shapes_on(device: jax.Device, arrays: PyTree) -> PyTree[jax.ShapeDtypeStruct]:
    """What a program must know of its arguments to be compiled for `device`."""
    sharding = jax.sharding.make_single_device_sharding(device)
    return jax.tree.map(lambda a: jax.ShapeDtypeStruct(a.shape, a.dtype, sharding=sharding), arrays)
