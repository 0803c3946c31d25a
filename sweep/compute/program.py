"""A function of one case, compiled once to run over chunks of one shape, whatever the number of cases."""

import collections
import math
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jax import Array, ShapeDtypeStruct, lax
from jax.stages import Compiled, Lowered, Traced
from jaxtyping import Float, Int, PyTree

from sweep.case.keys import Answer, Key, Role
from sweep.compute import chunking, devices
from sweep.compute.chunking import ONE_CASE, Chunking, over_blocks
from sweep.numerics.precision import precision
from sweep.xla import cache, compiler
from sweep.xla.compiler import Effort
from sweep.xla.cost import Cost, cost_of
from sweep.xla.hints import laid_out_in_order
from sweep.xla.tracing import collector_paused

Shapes = dict[Key, tuple[tuple[int, ...], np.dtype]]
Constants = Float[Array, " constants"]
_KEPT_BYTES = 2**29
_BYTES_A_STEP = 1500  # Of a traced program, and as many again of each executable.


class Signature(NamedTuple):
    """What a case returns, and roughly what it costs."""

    arrays: Shapes
    axes: dict[str, list[dict[str, np.ndarray | None]]]
    cost: Cost = Cost(0, 0, 0)

    @property
    def bytes(self) -> int:
        return sum(math.prod(shape) * dtype.itemsize for shape, dtype in self.arrays.values())

    def shape(self, table: str) -> tuple[int, ...]:
        return next(shape for key, (shape, _) in self.arrays.items() if key[:2] == (Role.OUTPUT, table))


class Program:
    """`case` maps a number for each of `names`, and so many `constants`, to an `Answer`.

    block: how many cases a CPU vectorises together, or None to judge that from their operations.
    identity: if any, keys the cache on disk.
    slow: a case takes so long that a chunk is one block.
    """

    def __init__(
        self,
        case: Callable[[Mapping[str, Float[Array, ""]], Constants], Answer],
        names: Sequence[str],
        constants: int,
        block: int | None,
        *,
        single: bool = False,
        slow: bool = False,
        identity: str | None = None,
    ) -> None:
        self.names, self.single, self.identity = list(names), single, identity
        self.dtype = np.dtype(np.float32 if single else np.float64)
        self._constants, self._block, self._slow = ShapeDtypeStruct((constants,), self.dtype), block, slow
        self._executables: dict[tuple[jax.Device, Chunking, Effort], Compiled] = {}
        self._lock = threading.RLock()

        def flat(numbers: Sequence[Float[Array, ""]], constants: Constants) -> list[Array]:
            arrays, axes = case(dict(zip(self.names, numbers, strict=True)), constants)
            self._returned = Signature({key: (a.shape, np.dtype(a.dtype)) for key, a in arrays.items()}, axes)
            return list(arrays.values())

        def trace() -> Signature:
            cost = cost_of(self.traced().jaxpr.jaxpr)
            return self._returned._replace(cost=cost)

        self._flat = jax.jit(flat)
        self.signature = cache.value(identity, trace)

    @property
    def bytes(self) -> int:
        """Roughly, what it holds of the memory."""
        return _BYTES_A_STEP * self.signature.cost.steps * (1 + len(self._executables))

    def traced(self) -> Traced:
        with precision(self.single), collector_paused():
            return self._flat.trace([ShapeDtypeStruct((), self.dtype)] * len(self.names), self._constants)

    def text(self) -> str:
        """What one case computes, in the same words whichever device runs it."""
        with precision(self.single):
            # The lowered text has no labels.
            return repr(self.signature) + self.traced().lower(lowering_platforms=("cpu",)).as_text()

    def chunking(self, device: jax.Device, cases: int) -> Chunking:
        """For a run that gives it at most `cases` at a time."""
        memory, signature = devices.memory_of(device), self.signature
        if not self.names and cases > 1:  # It is solved once a chunk, and repeated.
            return chunking.for_cpu(chunking.usual_block(1), signature.bytes, slow=True)
        if not self.names:
            return ONE_CASE
        case_bytes = signature.bytes + 8 * len(self.names)
        if memory is None:
            block = self._block or chunking.usual_block(signature.cost.operations)
            block = chunking.affordable(block, 8 * signature.cost.numbers, cases)
            return chunking.for_cpu(block, case_bytes, self._slow)
        return chunking.for_card(case_bytes, 8 * signature.cost.numbers, cases, memory)

    def buffers(self, device: jax.Device, chunking: Chunking) -> list[ShapeDtypeStruct]:
        """An earlier call's results, which a CPU writes over. A card's allocator reuses memory itself."""
        arrays = self.signature.arrays.values() if devices.memory_of(device) is None else ()
        return [chunking.array(shape, dtype) for shape, dtype in arrays]

    def number_buffers(self, device: jax.Device, chunking: Chunking) -> list[ShapeDtypeStruct]:
        """The same for the numbers of one name."""
        dtypes = dict.fromkeys([np.dtype(float), self.dtype]) if devices.memory_of(device) is None else ()
        return [chunking.array((), dtype) for dtype in dtypes]

    def executable(self, device: jax.Device, chunking: Chunking, effort: Effort) -> Compiled:
        """It takes each name's numbers as [blocks, block], constants, a count of blocks, and `buffers`."""
        with self._lock:
            if (key := (device, chunking, effort)) not in self._executables:
                identity = self.identity and f"{self.identity} {chunking} {effort}"
                self._executables[key] = cache.executable(identity, device, lambda: self._compile(*key))
            return self._executables[key]

    def lowered(self, device: jax.Device, chunking: Chunking) -> Lowered:
        def chunk(
            numbers: list[Array], constants: Constants, blocks: Int[Array, ""], buffers: list[Array]
        ) -> list[Array]:
            def block(i: Int[Array, ""]) -> list[Array]:
                own = [lax.dynamic_index_in_dim(each, i, keepdims=False) for each in numbers]
                if chunking.block == 1:  # Vectorising would trace it all once more.
                    return [array[..., None] for array in self._flat([each[0] for each in own], constants)]
                arrays = jax.vmap(self._flat, (0, None), -1, axis_size=chunking.block)(own, constants)
                # With the cases last, in memory too, the loops that write the outputs vectorise.
                return [laid_out_in_order(array) for array in arrays]

            return over_blocks(chunking, block, blocks, buffers)

        numbers = [chunking.array((), self.dtype)] * len(self.names)
        arguments = numbers, self._constants, ShapeDtypeStruct((), np.int32), self.buffers(device, chunking)
        with precision(self.single), collector_paused():
            jitted = jax.jit(chunk, keep_unused=True, donate_argnums=3)
            return jitted.lower(*devices.shapes_on(device, arguments))

    def _compile(self, device: jax.Device, chunking: Chunking, effort: Effort) -> Compiled:
        return self.lowered(device, chunking).compile(compiler.options(device.platform, effort))


def blank(shapes: PyTree[ShapeDtypeStruct], device: jax.Device) -> PyTree[Array]:
    zeros = jax.tree.map(lambda each: np.zeros(each.shape, each.dtype), shapes)
    return jax.device_put(zeros, device, may_alias=False)


_programs: collections.OrderedDict[Hashable, Program] = collections.OrderedDict()
_programs_lock, _tracing_lock = threading.Lock(), threading.RLock()


def remembered(key: Hashable, make: Callable[[], Program]) -> Program:
    """The program of this process for `key`, so that running a study again compiles nothing."""
    if found := _recalled(key):  # It need not wait while another is traced.
        return found
    with _tracing_lock:
        made = _recalled(key) or make()
        with _programs_lock:
            _programs[key] = made
            held = sum(program.bytes for program in _programs.values())
            while held > _KEPT_BYTES and len(_programs) > 1:
                held -= _programs.popitem(last=False)[1].bytes
        return made


def _recalled(key: Hashable) -> Program | None:
    with _programs_lock:
        if key in _programs:
            _programs.move_to_end(key)
        return _programs.get(key)
