"""Continuous beams by the propagation method: the public functions."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from sweep.description import Units
from sweep.description.kernels import evaluated
from sweep.models.beams.kernels import BeamResult, Listed, beam_result, split_ends
from sweep.models.beams.mechanics.loads import ListedRows, Loads, columns, reals
from sweep.models.beams.mechanics.stations import FEW_SPANS, entries, running_sum
from sweep.models.continuous.inputs import END_KINDS
from sweep.models.continuous.mechanics import propagation, structure
from sweep.models.continuous.mechanics.imposed import Imposed, Misfits
from sweep.models.continuous.mechanics.propagation import joined
from sweep.models.continuous.tables import OUT_OF_RANGE
from sweep.numerics.precision import require_float64
from sweep.numerics.status import Status, first_failure, nan_unless
from sweep.numerics.types import Arrays, Scalar
from sweep.xla.unrolled import Unrolled


def beam(
    spans: Float[Arrays, " spans"] | Listed,
    EI: Float[Arrays, "#spans"] | Listed,
    loads: Loads,
    x: Float[Arrays, " x"] | Listed = (),
    *,
    ends: str = "pinned-pinned",
    overhangs: Float[Arrays, "2"] | Sequence[Scalar] = (0.0, 0.0),
    springs: Float[Arrays, "2"] | Sequence[Scalar] = (0.0, 0.0),
    variations: Float[Arrays, "variations 5"] | ListedRows = (),
    tapers: Float[Arrays, "tapers 4"] | ListedRows = (),
    GAs: Float[Arrays, "#spans"] | Listed | None = None,
    tendons: Float[Arrays, "tendons 6"] | ListedRows = (),
    linear_curvatures: Float[Arrays, "linear_curvatures 4"] | ListedRows = (),
) -> BeamResult:
    """One beam on unyielding supports, (EI w'')'' = q, by the propagation of Souza and Antunes (2001).

    spans: the lengths of the spans. All positions run from the left end of the first.
    EI: the bending stiffness, as one value or one for each span.
    loads: the loads and the settlements.
    x: the sections at which to give the diagrams.
    ends: two of free, pinned and fixed, joined by a hyphen.
    overhangs: the lengths beyond the first and the last support.
    springs: moments per rotation that restrain the two ends if they are pinned or free. A free end still
        deflects.
    variations: rows (from, to, EI at `from`, EI at `to`, power) of steps and haunches. The depth changes as
        that power (1 or 2) of the distance from `from`, which may lie right of `to`.
    tapers: rows (from, to, EI at `from`, EI at `to`) of stretches whose EI is linear.
    GAs: the shear stiffness, as one value or one for each span. It adds shear strain, and the result's
        `rotation` is then that of the cross-section.
    tendons: rows (from, to, force, eccentricity at `from`, midway and at `to`) of parabolas, positive below
        the centroid. Moments and shears are then the concrete's, with the primary and the secondary part.
    linear_curvatures: rows (from, to, sagging curvature at `from`, and at `to`) of imposed curvatures.
    """
    require_float64()
    kinds = split_ends(ends, END_KINDS)
    spans = jnp.atleast_1d(reals(spans))
    EI = jnp.broadcast_to(reals(EI), spans.shape)
    overhangs, springs = ([1.0 * value for value in pair] for pair in (overhangs, springs))
    inner = Unrolled(spans) if len(spans) <= FEW_SPANS else spans
    stations, lengths = running_sum(entries(inner)), entries(joined(overhangs[:1], inner, overhangs[1:]))
    places = joined([0.0 - overhangs[0]], stations, [entries(stations)[-1] + overhangs[1]])
    given = (variations, 5), (tapers, 4), (tendons, 6), (linear_curvatures, 4)
    table, tapered, stressed, curved = (
        columns(rows, width).T if len(rows) else None for rows, width in given
    )
    imposed = None if stressed is None and curved is None else Imposed(stressed, curved)
    GAs = None if GAs is None else jnp.broadcast_to(reals(GAs), spans.shape)
    built = structure.continuous_beam(places, lengths, EI, kinds, springs, table, tapered, GAs, imposed)

    valid = ((spans > 0) & (EI > 0) & jnp.isfinite(spans + EI)).all()
    valid &= (reals(overhangs + springs) >= 0).all()
    valid &= structure.is_representable(spans, EI, built.end - built.start)
    if table is not None:
        valid &= structure.has_sound_variations(table) & built.covers(table[:, :2])
    if tapered is not None:
        valid &= structure.has_sound_tapers(tapered) & built.covers(tapered[:, :2])
    if GAs is not None:
        valid &= ((GAs > 0) & ~structure.too_soft_in_shear(spans, EI, GAs)).all()
    if stressed is not None:
        valid &= Misfits.of(stressed, spans.max(), None).none() & (stressed[:, 2] >= 0).all()
    for rows in (stressed, curved):
        if rows is not None:
            valid &= built.covers(rows[:, :2]) & (rows[:, 0] <= rows[:, 1]).all() & jnp.isfinite(rows).all()
    for kind, overhang in zip(kinds, overhangs, strict=True):
        valid &= (overhang == 0) if kind == "free" else jnp.isfinite(overhang)
    valid &= (reals(loads.rotations)[1:-1] == 0).all()
    return beam_result(built, loads, x, valid, built.solve_permanent)


class Envelope(NamedTuple):
    """The permanent loads plus the worst of the moving ones. The values are NaN unless `status` is OK.

    With `combinations`, those are a first axis.

    max_moment, min_moment: the greatest and the least sagging moment at each of the sections `x`.
    max_shear, min_shear: the greatest and the least shear there.
    max_reaction, min_reaction: the greatest and the least upward reaction of each support.
    vehicle_out_of_range: whether the spans lie outside those for which a code gives its vehicle.
    """

    max_moment: Float[Array, "*combinations x"]
    min_moment: Float[Array, "*combinations x"]
    max_shear: Float[Array, "*combinations x"]
    min_shear: Float[Array, "*combinations x"]
    max_reaction: Float[Array, "*combinations support"]
    min_reaction: Float[Array, "*combinations support"]
    vehicle_out_of_range: Bool[Array, ""]
    status: Int[Array, ""]


def envelope(*, units: Units | Sequence[float] | None = None, **beam: object) -> Envelope:
    """The worst that moving loads do at the sections `x` and at the supports, from exact influence lines.

    units: your units of force and of length, in newtons and metres, such as (1e3, 1) for kN and m. A code's
        vehicle needs them.
    beam: the inputs of the model `continuous.beam` as a study writes them, such as `spans`, `EI`, `x`,
        `vehicle` and `carriageway`. Each real is a scalar, and may be traced.
    """
    from sweep.models.continuous.model import BEAM  # That module imports this one.

    along, held = Envelope._fields[:4], Envelope._fields[4:6]
    tables, status = evaluated(BEAM, beam, units, envelope=along, supports=held)
    values = [*(tables["envelope"][name] for name in along), *(tables["supports"][name] for name in held)]
    beyond = jnp.any(tables["supports"].get(OUT_OF_RANGE, False))
    return Envelope._make([*nan_unless(status == Status.OK, values), beyond, status])


class CarryOver(NamedTuple):
    """A carry-over coefficient for each entry of the arguments.

    alpha: the share of a moment that is carried to the far end. It is NaN unless `status` is OK.
    """

    alpha: Float[Array, "*entries"]
    status: Int[Array, "*entries"]


def carry_over(n: Float[ArrayLike, "*#entries"], alpha_prev: Float[ArrayLike, "*#entries"]) -> CarryOver:
    """A prismatic span's carry-over coefficient, 1 / (2 + n (2 - alpha_prev)), of Souza and Antunes (2001).

    n: the ratio of l / EI in the span before it to its own l / EI.
    alpha_prev: that span's coefficient, from 0 beside a pin to 0.5 beside a clamp. It broadcasts with `n`.
    """
    require_float64()
    n, alpha_prev = jnp.asarray(n, float), jnp.asarray(alpha_prev, float)
    valid = (n >= 0) & (n < jnp.inf) & (alpha_prev >= 0) & (alpha_prev <= 0.5)
    alpha = propagation.carry_over(1.0, 2.0, (1.0, n * (2 - alpha_prev)))
    return CarryOver(nan_unless(valid, jnp.asarray(alpha)), first_failure((~valid, Status.INVALID_INPUT)))
