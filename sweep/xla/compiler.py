"""The compiler's options, and compiled programs as bytes."""

import contextlib
import enum
import functools
import pickle
from typing import Any

import jax
import numpy as np
from jax.stages import Compiled

from sweep.xla import release

Options = dict[str, Any]  # JAX declares only words and flags, but takes numbers too.


class Effort(enum.Enum):
    QUICK = enum.auto()  # For a program that runs a few times: compiling it well would take far longer.
    FULL = enum.auto()


ON_CPU: dict[Effort, Options] = {
    Effort.QUICK: {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 0},
    Effort.FULL: {"xla_cpu_prefer_vector_width": 512},
}
# A command buffer is a CUDA graph: the card runs all its kernels from one launch. With loops and branches
# inside it, the host is not asked at each turn whether to go on.
ON_GPU: Options = {
    "xla_gpu_enable_command_buffer": "FUSION,CUBLAS,CUBLASLT,CUSTOM_CALL,CONDITIONAL,WHILE",
    "xla_gpu_graph_min_graph_size": 1,
    # These turn a loop's slices into copies whose offsets the host works out, so the loop leaves the graph.
    "xla_disable_hlo_passes": "dynamic-slice-annotator,dynamic-slice-copy-fusion-async-wrapper",
}


def options(platform: str, effort: Effort) -> Options:
    """Those that this release of XLA knows."""
    if not release.primitives:
        return {}
    wanted = ON_CPU[effort] if platform == "cpu" else ON_GPU
    return {name: value for name, value in wanted.items() if _is_known(name, value)}


@functools.cache
def _is_known(name: str, value: bool | int | str) -> bool:
    argument = jax.ShapeDtypeStruct(
        (), np.int32, sharding=jax.sharding.make_single_device_sharding(jax.local_devices(backend="cpu")[0])
    )
    with contextlib.suppress(jax.errors.JaxRuntimeError):
        jax.jit(lambda x: x).lower(argument).compile(Options({name: value}))
        return True
    return False


def is_out_of_memory(error: Exception) -> bool:
    """XLA has no error of its own for this."""
    return any(words in str(error) for words in ("RESOURCE_EXHAUSTED", "ut of memory"))


def as_bytes(compiled: Compiled) -> bytes:
    from jax.experimental.serialize_executable import serialize

    return pickle.dumps(("lapack_" in (compiled.as_text() or ""), serialize(compiled)))


def from_bytes(content: bytes, device: jax.Device) -> Compiled:
    from jax.experimental.serialize_executable import deserialize_and_load

    calls_lapack, (code, inputs, outputs) = pickle.loads(content)
    if calls_lapack:  # JAX loads LAPACK only when it lowers a call to it.
        jax.jit(jax.lax.linalg.cholesky).lower(np.eye(2, dtype=np.float32))
    return deserialize_and_load(code, inputs, outputs, device.client, [device])
