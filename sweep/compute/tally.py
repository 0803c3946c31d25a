"""What is counted where a chunk is computed, so that only the totals cross to the host."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, Shaped

from sweep.case.answer import STATUS, Key, Role
from sweep.compute.chunking import Chunking
from sweep.compute.stages import Span
from sweep.grid.recipes import divided
from sweep.numerics.status import Status
from sweep.study.check import Study
from sweep.study.questions import Use

Rows = Shaped[Array, "blocks rows block"]
Cases = Shaped[Array, "blocks 1 block"]
_NONE = np.iinfo(np.int32).max
_SPREAD = 32  # Neighbouring cases count into separate cells, or each would wait for the last.


class Tally(NamedTuple):
    """The totals of one chunk. Those of a probe are under its number."""

    statuses: Int[Array, " statuses"]
    caveats: dict[str, Int[Array, ""]]
    undefined: dict[str, Int[Array, ""]]  # Sound cases in which an output of a user's function is NaN.
    extremes: dict[str, Float[Array, "2 2"]]  # (value, rank) of the least, and of the negated greatest.
    counts: dict[str, Int[Array, " 3"]]  # Cases with any row that holds, those rows, and all rows.
    histograms: dict[str, Int[Array, " bins"]]
    limits: dict[str, Int[Array, "points 3"]]  # Violated, held and failed, from the first case's point on.
    kept: Bool[Array, "blocks block"] | None  # The cases with a row that `keep` selects.


def _static() -> tuple[()]:
    return field(default=(), metadata={"static": True})


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Wanted:
    """What a study wants counted. A *point* is one crossing of the axes, with all its `samples`."""

    edges: dict[str, Float[np.ndarray, " edges"]]
    samples: int
    independent: int  # The first so many samples. Saltelli's other matrices repeat their values.
    points: int = field(metadata={"static": True})  # The most that a chunk can touch.
    caveats: tuple[Key, ...] = _static()
    undefined: tuple[Key, ...] = _static()
    extremes: tuple[str, ...] = _static()
    counts: tuple[str, ...] = _static()
    limits: tuple[tuple[str, bool], ...] = _static()  # With whether a margin of zero holds.
    keep: tuple[Key, ...] = _static()

    @staticmethod
    def of(study: Study, keys: Sequence[Key], chunking: Chunking) -> "Wanted":
        """For a program that returns `keys`."""
        using, design = study.questions.using, study.design
        tables = study.tables | (study.questions.optimise.tables if study.questions.optimise else {})
        outputs = (key for key in keys if key.role in (Role.OUTPUT, Role.CAVEAT))
        limits = study.sampled_limits
        return Wanted(
            {str(number): probe.edges for number, probe in using(Use.HISTOGRAM).items()},
            design.size if design else 1,
            design.count if design else 1,
            1 << (chunking.cases // design.size + 1).bit_length() if design and limits else 0,
            tuple(key for key in outputs if tables[key.table].outputs[key.name].caveat),
            tuple(key for key in keys if key.role == Role.UNDEFINED),
            tuple(map(str, using(Use.EXTREMES))),
            tuple(map(str, using(Use.COUNT))),
            tuple((str(number), probe.holds_at_zero) for number, probe in limits.items()),
            tuple(key for key in keys if key.role == Role.KEEP and using(Use.KEEP)),
        )

    @property
    def keys(self) -> list[Key]:
        """The arrays that are read."""
        probes = [*self.edges, *self.extremes, *self.counts, *dict(self.limits)]
        return [
            STATUS,
            *self.caveats,
            *self.undefined,
            *self.keep,
            *(Key(Role.PROBE, number) for number in probes),
        ]


def tally(chunking: Chunking, wanted: Wanted, arrays: Mapping[Key, Array], span: Span) -> Tally:
    """Past the chunk's last case the arrays hold anything."""
    rows = {key: array.reshape(chunking.blocks, -1, chunking.block) for key, array in arrays.items()}
    place = jnp.arange(chunking.cases, dtype=np.int32).reshape(chunking.blocks, 1, chunking.block)
    real = place < span[1].astype(np.int32)

    def in_any_row(keys: Sequence[Key]) -> Cases:
        return real & functools.reduce(jnp.logical_or, (rows[key].any(1, keepdims=True) for key in keys))

    def least(values: Rows) -> Float[Array, " 2"]:
        value = jnp.where(real & (values == values), values, np.inf).min()
        first = jnp.where(real & (values == value), place, _NONE).min()
        return jnp.where(first == _NONE, np.nan, jnp.stack([value.astype(float), 1.0 * (span[0] + first)]))

    def count(key: Key) -> Int[Array, " 3"]:
        return jnp.stack(
            [_how_many(in_any_row([key])), _how_many(real & rows[key]), span[1] * rows[key].shape[1]]
        )

    def by_point(margin: Cases, holds_at_zero: bool) -> Int[Array, "points 3"]:
        point, sample = divided(span[0] % wanted.samples + place, wanted.samples)
        outcome = jnp.where(jnp.isnan(margin), 2, margin >= 0 if holds_at_zero else margin > 0)
        counted = real & (sample < wanted.independent)
        return _counted(3 * point + outcome, counted, 3 * wanted.points).reshape(-1, 3)

    probes = {key.table: values for key, values in rows.items() if key.role == Role.PROBE}
    flags = {
        key.name: [other for other in wanted.caveats if other.name == key.name] for key in wanted.caveats
    }
    return Tally(
        _statuses(rows[STATUS], real, span[1]),
        {name: _how_many(in_any_row(keys)) for name, keys in flags.items()},
        {key.name: _how_many(in_any_row([key])) for key in wanted.undefined},
        {number: jnp.stack([least(probes[number]), least(-probes[number])]) for number in wanted.extremes},
        {number: count(Key(Role.PROBE, number)) for number in wanted.counts},
        {
            number: _histogram(probes[number], real, jnp.asarray(edges))
            for number, edges in wanted.edges.items()
        },
        {number: by_point(probes[number], at_zero) for number, at_zero in wanted.limits},
        in_any_row(wanted.keep)[:, 0] if wanted.keep else None,
    )


def _statuses(status: Cases, real: Cases, cases: Int[Array, ""]) -> Int[Array, " statuses"]:
    """In most chunks no case fails, which is quicker to see than to count."""
    return lax.cond(
        jnp.where(real, status, 0).max() > 0,
        lambda: _counted(status, real, len(Status)),
        lambda: cases * (np.arange(len(Status)) == Status.OK),
    )


def _how_many(flags: Rows) -> Int[Array, ""]:
    return flags.sum(dtype=np.int32)


def _counted(codes: Rows, counts: Rows, size: int) -> Int[Array, " size"]:
    """How often each code below `size` occurs where `counts`."""
    spread = _SPREAD if size <= 4096 else 1
    cells = jnp.where(counts, codes.astype(np.int32), size) * spread
    cells += jnp.arange(codes.shape[-1], dtype=np.int32) & (spread - 1)
    totals = jnp.zeros((size + 1) * spread, np.int32)
    totals = totals.at[cells.ravel()].add(1, mode="promise_in_bounds", wrap_negative_indices=False)
    return totals.reshape(-1, spread)[:size].sum(1)


def _histogram(values: Rows, real: Cases, edges: Float[Array, " edges"]) -> Int[Array, " bins"]:
    """With one more bin below and one above. A bin holds its lower edge, and the last one its upper too."""
    bins, low, high, values = len(edges) - 1, edges[0], edges[-1], values.astype(float)
    near = jnp.clip(jnp.nan_to_num((values - low) * (bins / (high - low))), 0, bins - 1).astype(np.int32)
    # Rounding may have put a value on the wrong side of an edge.
    inside = near - (values < edges[near]) + ((values >= edges[near + 1]) & (near < bins - 1))
    codes = jnp.where(values < low, 0, jnp.where(values > high, bins + 1, inside + 1))
    return _counted(codes, real & (values == values), bins + 2)
