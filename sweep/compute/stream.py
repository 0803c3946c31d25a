"""One program's cases on one device, chunk after chunk: made, solved and counted there.

While the results of a chunk cross to the host, the next one computes.
"""

import functools
import itertools
import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from sweep.case.answer import Key, Role
from sweep.compute import stages
from sweep.compute.chunking import ONE_CASE, Chunking
from sweep.compute.program import Shapes, blank
from sweep.compute.solver import Solver
from sweep.compute.tally import Tally, Wanted, tally
from sweep.grid.recipes import LookUp
from sweep.grid.subgrid import Share, Walk
from sweep.numerics.precision import precision
from sweep.xla.compiler import Effort, is_out_of_memory

Done = TypeVar("Done")
_PIECES = 8  # Kept cases cross in pieces of a chunk, so that a few of them do not bring it all.
_spare = threading.local()  # A thread's last buffers, for its next part: fresh ones cost page faults.


class Computed(NamedTuple):
    """The results of `cases` cases. Each array is [block, the case's own axes..., case in the block]."""

    cases: int
    arrays: dict[Key, np.ndarray]

    def by_case(self, key: Key) -> np.ndarray:
        """One array as [case, the case's own axes...]."""
        array = self.arrays[key]
        cases_first = np.moveaxis(array, -1, 1) if array.ndim > 2 else array
        return cases_first.reshape(len(array) * array.shape[-1], *array.shape[1:-1])[: self.cases]


class Crossed(NamedTuple):
    """What reached the host of some consecutive cases."""

    every: Computed  # The arrays that are wanted of every case.
    kept: Computed  # Those wanted of the cases that `keep` selects,
    kept_ranks: Int[np.ndarray, " kept"]  # which are these.
    tallies: list[tuple[int, Tally]]  # Of each chunk, with the rank of its first case.


class _Chunk(NamedTuple):
    """A chunk's arrays on its device. Those of the last but one are written over."""

    numbers: list[list[Array]]
    results: list[Array]
    ranks: range = range(0)
    arrays: Mapping[Key, Array] = {}
    tally: Tally | None = None


class Stream:
    """`walks` make the program's names, and `wanted(chunking)` says what to count."""

    def __init__(
        self,
        solver: Solver,
        walks: Sequence[Walk],
        device: jax.Device,
        cases: int,
        every: Sequence[Key],
        kept: Sequence[Key] = (),
        wanted: Callable[[Chunking], Wanted] | None = None,
    ) -> None:
        self.solver, self.walks, self.device, self.wanted = solver, walks, device, wanted
        program = solver.program
        self.shapes = program.signature.arrays | {
            Key(Role.AXIS, name=name): ((), np.dtype(float)) for name in program.names
        }
        self.every, self.kept = list(every), list(kept)
        self.chunking = solver.chunking(device, cases)
        self._ready: _Ready | None = None
        self._lock = threading.Lock()

    def compile(self) -> None:
        self._within_memory(lambda ready: None)

    def run(self, ranks: range, go_on: Callable[[], None] = lambda: None) -> Crossed:
        """`go_on` is called between chunks, and raises to stop."""
        return self._within_memory(lambda ready: ready.run(ranks, go_on))

    def _within_memory(self, work: Callable[["_Ready"], Done]) -> Done:
        while True:
            chunking = self.chunking
            try:
                with precision():
                    with self._lock:
                        if self._ready is None or self._ready.chunking != self.chunking:
                            self._ready = _Ready(self)
                        ready, chunking = self._ready, self.chunking
                    return work(ready)
            except (jax.errors.JaxRuntimeError, ValueError) as error:
                if not is_out_of_memory(error):
                    raise
                if chunking == ONE_CASE:
                    raise MemoryError(f"one case does not fit on {self.device.device_kind}") from error
            with self._lock:
                self.chunking = min(self.chunking, chunking.smaller(), key=lambda each: each.cases)


class _Ready:
    """A stream's programs, compiled for one size of chunk."""

    def __init__(self, stream: Stream) -> None:
        self.chunking = chunking = stream.chunking
        self.solver, self.walks, self.device = solver, walks, device = (
            stream.solver,
            stream.walks,
            stream.device,
        )
        self.program = program = solver.program
        self.constants = jax.device_put(solver.general.constants.astype(program.dtype), device)
        self._stage = functools.partial(stages.compiled, device=device, effort=solver.effort)
        self.shapes, self.every, self.kept = stream.shapes, stream.every, stream.kept
        self.solve = solver.executable(device, chunking)
        self.number_buffers = program.number_buffers(device, chunking)
        span = np.zeros(2, np.int64)
        settings = chunking, program.single
        # A draw or a range's formula must round alike in short runs and in long ones.
        efforts = [solver.effort if isinstance(walk.values, LookUp) else Effort.FULL for walk in walks]
        self.makers = [
            self._stage(stages.numbers_of, settings, (self.number_buffers, walk, span), effort=effort)
            for walk, effort in zip(walks, efforts, strict=True)
        ]
        self.wanted = jax.device_put(stream.wanted(chunking), device) if stream.wanted else None
        if self.wanted:
            read = {key: chunking.array(*self.shapes[key]) for key in self.wanted.keys}
            self.count = self._stage(tally, (chunking,), (self.wanted, read, span))

    def run(self, ranks: range, go_on: Callable[[], None]) -> Crossed:
        chunking = self.chunking
        every = _side_by_side(
            {key: self.shapes[key] for key in self.every},
            chunking.blocks_for(len(ranks)),
            min(chunking.block, len(ranks)),
        )
        kept = [[np.empty((0, *self.shapes[key][0]), self.shapes[key][1]) for key in self.kept]]
        kept_ranks, tallies = [np.empty(0, np.int64)], []
        for chunk in self._chunks(ranks):
            done, blocks = (
                (chunk.ranks.start - ranks.start) // chunking.block,
                chunking.blocks_for(len(chunk.ranks)),
            )
            for key, result in every.items():
                result[done : done + blocks] = np.asarray(chunk.arrays[key])[:blocks, ..., : len(ranks)]
            if chunk.tally:
                totals = jax.tree.map(np.asarray, chunk.tally)
                tallies.append((chunk.ranks.start, totals._replace(kept=None)))
                if self.kept:
                    places = np.flatnonzero(totals.kept)
                    kept += self._chosen(chunk, places)
                    kept_ranks.append(chunk.ranks.start + places)
            go_on()
        rows = {
            key: np.moveaxis(np.concatenate(pieces), 0, -1)[None]
            for key, pieces in zip(self.kept, zip(*kept, strict=True), strict=True)
        }
        chosen = np.concatenate(kept_ranks)
        return Crossed(self._unpadded(len(ranks), every), self._unpadded(len(chosen), rows), chosen, tallies)

    def _unpadded(self, cases: int, arrays: dict[Key, np.ndarray]) -> Computed:
        shapes = {key: shape for key, (shape, _) in self.solver.signature.arrays.items()}
        return Computed(cases, {key: a[:, *map(slice, shapes.get(key, ()))] for key, a in arrays.items()})

    def _chunks(self, ranks: range) -> Iterator[_Chunk]:
        """Each chunk, once the next has been started."""
        idle: list[_Chunk] = vars(_spare).pop("chunks", {}).get(self, [])
        started: list[_Chunk] = []
        for first in ranks[:: self.chunking.cases]:
            own = range(first, min(first + self.chunking.cases, ranks.stop))
            started.append(self._start(own, idle.pop() if idle else self._fresh()))
            if len(started) == 2:
                yield started[0]
                idle.append(started.pop(0))
        yield from started
        if self.number_buffers:
            _spare.chunks = {self: idle + started}

    def _fresh(self) -> _Chunk:
        buffers = [self.number_buffers] * len(self.walks), self.program.buffers(self.device, self.chunking)
        return _Chunk(*blank(buffers, self.device))

    def _start(self, ranks: range, old: _Chunk) -> _Chunk:
        """Returns at once: the device works through its calls in turn."""
        span, reused = np.array([ranks.start, len(ranks)]), bool(self.number_buffers)
        numbers = [
            make(buffers if reused else [], walk, span)
            for make, buffers, walk in zip(self.makers, old.numbers, self.walks, strict=True)
        ]
        blocks = np.int32(self.chunking.blocks_for(len(ranks)))
        results = self.solve(
            [each[-1] for each in numbers], self.constants, blocks, old.results if reused else []
        )
        arrays = dict(zip(self.shapes, [*results, *(each[0] for each in numbers)], strict=True))
        totals = self.wanted and self.count(self.wanted, {key: arrays[key] for key in self.wanted.keys}, span)
        if not reused:
            jax.copy_to_host_async((totals, [arrays[key] for key in self.every]))
        return _Chunk(numbers, results, ranks, arrays, totals)

    def _chosen(self, chunk: _Chunk, places: Int[np.ndarray, " chosen"]) -> Iterator[list[np.ndarray]]:
        arrays, size = [chunk.arrays[key] for key in self.kept], -(-self.chunking.cases // _PIECES)
        for start in range(0, len(places), size):
            own = places[start : start + size]
            padded = np.resize(own, size)
            choose = self._stage(stages.chosen, (self.chunking,), (arrays, padded))
            yield [array[: len(own)].copy() for array in jax.device_get(choose(arrays, padded))]


def solved(
    solver: Solver,
    numbers: Sequence[Float[np.ndarray, " cases"]],
    cases: int,
    device: jax.Device,
    keys: Sequence[Key] = (),
) -> Computed:
    """The `keys`, or all, that `solver` returns for a few cases, whose `numbers` are given name by name."""
    with precision():
        walks = jax.device_put(
            [Walk(LookUp.of(np.asarray(each, float)), Share(cases)) for each in numbers], device
        )
    return Stream(solver, walks, device, cases, keys or list(solver.signature.arrays)).run(range(cases)).every


def _side_by_side(arrays: Shapes, blocks: int, block: int) -> dict[Key, np.ndarray]:
    """Empty result arrays in one allocation, large enough for NumPy to ask for huge pages."""
    shapes = {key: (blocks, *shape, block) for key, (shape, _) in arrays.items()}
    sizes = [-(-math.prod(shapes[key]) * dtype.itemsize // 64) * 64 for key, (_, dtype) in arrays.items()]
    memory, starts = np.empty(sum(sizes), np.uint8), itertools.accumulate(sizes, initial=0)
    return {
        key: np.ndarray(shapes[key], dtype, memory, start)
        for (key, (_, dtype)), start in zip(arrays.items(), starts, strict=False)
    }
