"""Continuous beams by the propagation method: the structure and the public kernels."""

import dataclasses
import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from sweep.models.beams.kernels import BeamResult, beam_result, split_ends
from sweep.models.beams.mechanics.diagram import Diagram, Effect, Structure, Supports
from sweep.models.beams.mechanics.loads import Cut, Loads, columns, reals
from sweep.models.beams.mechanics.stations import FEW_SPANS, running_sum
from sweep.models.continuous.mechanics import diagrams, prismatic, propagation
from sweep.models.continuous.mechanics.geometry import Geometry
from sweep.models.continuous.mechanics.pieces import HAUNCH_RATIOS
from sweep.models.continuous.mechanics.rows import joined
from sweep.numerics.arrays import same
from sweep.numerics.precision import require_float64
from sweep.numerics.status import Status, first_failure, nan_unless

END_KINDS = ("free", "pinned", "fixed")
_FEW_SHARES = 64  # Pairs of a load and a span, beyond which the closed forms are slow to compile.


@jax.tree_util.register_dataclass
@dataclasses.dataclass
class ContinuousBeam(Structure):
    geometry: Geometry
    start: Any
    end: Any
    supports: Any

    @property
    def size(self) -> int:
        variations = self.geometry.variations
        return len(self.geometry.nodes) + (0 if variations is None else 2 * len(variations))

    def solve(self, loads: Loads, cut: Cut | None = None) -> Diagram:
        return diagrams.solve(self.geometry.as_arrays(), loads.as_arrays(), cut)

    def support_forces(self, loads: Loads, solved: Callable[[], Diagram]) -> Supports:
        if self._is_simple() and sum(map(len, loads[:4])) * len(self.supports) <= _FEW_SHARES:
            return prismatic.support_forces(self.geometry, loads)
        return super().support_forces(loads, solved)

    def influence(self, lines: Sequence[tuple[Effect, int]], x: Any, z: Any) -> Sequence[Any]:
        if self._is_simple():
            return prismatic.influence(self.geometry, lines, x, z)
        return super().influence(lines, x, z)

    def is_surely_stable(self) -> bool:
        return self.geometry.variations is None and self.geometry.tips is None and len(self.supports) > 1

    def _is_simple(self) -> bool:
        return isinstance(self.supports, list) and self.is_surely_stable()


def held_stations(span_count: int, ends: Sequence[str]) -> range:
    """Which ends of the spans are supported. A lone span with two free ends keeps a pin: a mechanism."""
    held = range(ends[0] == "free", span_count + (ends[1] != "free"))
    return held or range(1)


def continuous_beam(
    places: Any, lengths: Any, EI: Any, ends: Sequence[str], springs: Any, variations: Any
) -> ContinuousBeam:
    """`lengths` are an overhang, the spans and an overhang, and `places` their ends; `EI` is of the spans.

    A free end turns its span into the overhang.
    """
    if not isinstance(places, list):
        lengths, EI = jnp.asarray(reals(lengths)), jnp.asarray(reals(EI))
    held = held_stations(len(EI), ends)
    nodes, bays = places[held[0] : held[-1] + 3], slice(held[0], held[-1] + 2)
    left, right = ({"free": 0.0, "fixed": math.inf}.get(end, k) for end, k in zip(ends, springs, strict=True))
    geometry = Geometry(nodes, lengths[bays], joined([EI[0]], EI, [EI[-1]])[bays], (left, right), variations)
    first, last = (
        k if end == "free" and not same(k, 0.0) else None for end, k in zip(ends, springs, strict=True)
    )
    if (first is not None or last is not None) and len(EI) >= list(ends).count("free"):
        geometry = geometry._replace(tips=(first, last))
    return ContinuousBeam(geometry, nodes[0], nodes[-1], nodes[1:-1])


def has_sound_variations(variations: Any) -> Any:
    _, _, EI, other_EI, power = variations.T
    graded = (other_EI >= HAUNCH_RATIOS[0] * EI) & (other_EI <= HAUNCH_RATIOS[1] * EI)
    return ((EI > 0) & (jnp.inf > EI) & graded & ((power == 1) | (power == 2))).all()


def is_representable(spans: Any, EI: Any) -> Any:
    """Whether the flexibilities are far enough from 0 and infinity to keep their digits."""
    if isinstance(spans, list) and len(spans) <= FEW_SPANS:  # Scalars vectorise across the cases.
        return functools.reduce(operator.and_, map(is_representable, spans, EI))
    spans, EI = reals(spans), reals(EI)
    return jnp.all((spans**3 > 1e-303 * EI) & (EI > 1e-303) & (EI < 1e303))


def beam(
    spans: Any,
    EI: Any,
    loads: Loads,
    x: ArrayLike | Sequence[float] = (),
    *,
    ends: str = "pinned-pinned",
    overhangs: Any = (0.0, 0.0),
    springs: Any = (0.0, 0.0),
    variations: Any = (),
) -> BeamResult:
    """One continuous beam. Positions run from the left end of the first span.

    EI: one value, or one for each span.
    ends: two of free, pinned and fixed, joined by a hyphen.
    springs: rotational stiffnesses that restrain pinned ends, or free ones, which still deflect.
    variations: rows (from, to, EI at `from`, EI at `to`, power) of steps and haunches. The depth changes as
        that power (1 or 2) of the distance from `from`, which may lie right of `to`.
    """
    require_float64()
    kinds = split_ends(ends, END_KINDS)
    spans = jnp.atleast_1d(reals(spans))
    EI = jnp.broadcast_to(reals(EI), spans.shape)
    overhangs, springs = ([1.0 * value for value in pair] for pair in (overhangs, springs))
    inner, stiffness = (list(values) if len(spans) <= FEW_SPANS else values for values in (spans, EI))
    stations = running_sum(inner)
    places = joined([0.0 - overhangs[0]], stations, [stations[-1] + overhangs[1]])
    table = columns(variations, 5).T if len(variations) else None
    structure = continuous_beam(
        places, joined(overhangs[:1], inner, overhangs[1:]), stiffness, kinds, springs, table
    )

    valid = ((spans > 0) & (EI > 0) & jnp.isfinite(spans + EI)).all() & (
        reals(overhangs + springs) >= 0
    ).all()
    valid &= is_representable(spans, EI)
    if table is not None:
        valid &= has_sound_variations(table) & structure.covers(table[:, :2])
    for kind, overhang in zip(kinds, overhangs, strict=True):
        valid &= (overhang == 0) if kind == "free" else jnp.isfinite(overhang)
    valid &= (reals(loads.rotations)[1:-1] == 0).all()
    return beam_result(structure, loads, x, valid, lambda: structure.solve(loads))


class CarryOver(NamedTuple):
    alpha: Float[Array, "..."]  # NaN unless `status` is OK
    status: Int[Array, "..."]


def carry_over(n: ArrayLike, alpha_prev: ArrayLike) -> CarryOver:
    """The carry-over coefficient of a prismatic span, 1 / (2 + n (2 - alpha_prev)), elementwise.

    `n` is l / EI of the span before it over its own, and `alpha_prev` that span's coefficient.
    """
    require_float64()
    n, alpha_prev = jnp.asarray(n, float), jnp.asarray(alpha_prev, float)
    valid = (n >= 0) & (n < jnp.inf) & (alpha_prev >= 0) & (alpha_prev <= 0.5)
    alpha = propagation.carry_over(1.0, 2.0, (1.0, n * (2 - alpha_prev)))
    return CarryOver(nan_unless(valid, alpha), first_failure((~valid, Status.INVALID_INPUT)))
