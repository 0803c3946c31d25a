"""Beams on a Winkler foundation: the public functions."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from sweep.description import Inputs
from sweep.description.fields import REQUIRED, Either, Field, ListOf, Real
from sweep.models.beams.kernels import BeamResult, Listed, beam_result, split_ends
from sweep.models.beams.mechanics.loads import ListedRows, Loads, reals
from sweep.models.beams.mechanics.stations import entries, running_sum
from sweep.models.winkler.checks import layer_faults, tables_rise
from sweep.models.winkler.inputs import (
    CURVES,
    END_KINDS,
    ENDS,
    FITTED_CURVES,
    LOADS,
    all_supports,
    element_count,
    middle,
)
from sweep.models.winkler.mechanics.contact import solve_tensionless
from sweep.models.winkler.mechanics.critical import critical_load
from sweep.models.winkler.mechanics.influence import coefficients
from sweep.models.winkler.mechanics.layers import Varying, meshed_beam
from sweep.models.winkler.mechanics.mesh import MeshedBeam
from sweep.models.winkler.mechanics.refinement import solve_meshed
from sweep.models.winkler.mechanics.structure import bedded_beam, is_determinate
from sweep.numerics.precision import require_float64
from sweep.numerics.status import Status, nan_unless
from sweep.numerics.types import Arrays, Reals, Scalar, Truth
from sweep.xla.hints import computed_cases_last
from sweep.xla.unrolled import library


class MeshedResult(NamedTuple):
    """A beam that was solved on a mesh. The other fields are those of `BeamResult`.

    mesh_error: an estimate of the mesh's error, as a share of the greatest value of each diagram.
    critical_load: with `critical`, the greatest `axial` under which the beam holds its loads.
    """

    deflection: Float[Array, " x"]
    rotation: Float[Array, " x"]
    moment: Float[Array, " x"]
    shear: Float[Array, " x"]
    moment_left: Float[Array, " x"]
    shear_left: Float[Array, " x"]
    pressure: Float[Array, " x"]
    support_moments: Float[Array, " support"]
    reactions: Float[Array, " support"]
    status: Int[Array, ""]
    mesh_error: Float[Array, ""]
    critical_load: Float[Array, ""] | None


BySegment = Float[Arrays, "#segments"] | Float[Arrays, "#segments 2"] | Sequence[Varying] | Scalar


def beam(
    lengths: Float[Arrays, " segments"] | Listed,
    EI: BySegment,
    k: BySegment,
    loads: Loads,
    x: Float[Arrays, " x"] | Listed = (),
    *,
    ends: str = "free-free",
    supports: Float[Arrays, "supports 3"] | ListedRows = (),
    hinges: Float[Arrays, "hinges 2"] | ListedRows = (),
    tensionless: bool = False,
    GAs: Float[Arrays, "#segments"] | Listed | None = None,
    axial: Scalar | None = None,
    soil: Sequence[Inputs | None] | None = None,
    width: Float[Arrays, "#segments"] | Listed | None = None,
    critical: bool = False,
    elements: int | None = None,
) -> BeamResult | MeshedResult:
    """One beam on a foundation, EI w'''' + N w'' + p(w) = q, with the signs of Teramoto (1981).

    It is solved exactly, unless a pair in `EI` or `k`, or `GAs`, `axial`, `soil` or `critical`, calls for a
    mesh.

    lengths: the lengths of its segments. All positions run from its left end.
    EI: the bending stiffness, as one value or one for each segment. A segment's value may be a pair (start,
        end), between which it is linear.
    k: the soil's force per length per deflection, which may be 0. It is given in the same way as `EI`.
    loads: the loads and the settlements.
    x: the sections at which to give the diagrams.
    ends: two of free, pinned, fixed and guided, joined by a hyphen.
    supports: rows (position, vertical stiffness, rotational stiffness), with stiffnesses from 0 to infinity.
        Supports are numbered from a held left end, through these, to a held right end.
    hinges: rows (position, rotational stiffness).
    tensionless: whether the soil cannot pull, so that the beam may lift off it.
    GAs: the shear stiffness, which may be infinite.
    axial: the compression N.
    soil: for each segment None, or a p-y curve as a study writes it, in numbers. Under a curve `k` must be 0.
    width: the width of the face on the soil, which `soil` needs.
    critical: whether to find the greatest `axial` under which the beam holds its loads.
    elements: the number of elements in the mesh. By default it is 24, plus 4 for each segment, support, hinge
        and load.
    """
    require_float64()
    lengths = jnp.atleast_1d(reals(lengths))
    varies = any(map(_has_pairs, (EI, k)))
    if meshed := varies or critical or any(given is not None for given in (GAs, axial, soil)):
        segments = _segments(lengths, EI=EI, k=k, GAs=GAs, width=width, soil=soil, tensionless=tensionless)
        EI, k = ([middle(segment[key]) for segment in segments] for key in ("EI", "k"))
    EI, k = (jnp.broadcast_to(reals(cast(Reals, values)), lengths.shape) for values in (EI, k))
    stations = entries(running_sum(lengths))
    supports = all_supports(stations[-1], split_ends(ends, END_KINDS), supports)
    structure = bedded_beam(stations, EI, k, supports, hinges)

    springs = jnp.concatenate([structure.vertical, structure.rotational, structure.hinge_stiffness])
    valid = ((lengths > 0) & (EI > 0) & (k >= 0) & jnp.isfinite(lengths + EI + k)).all()
    valid &= (springs >= 0).all()
    valid &= structure.covers(structure.supports) & is_determinate(structure)
    if not meshed:
        solve = functools.partial(solve_tensionless, structure) if tensionless else structure.solve
        return beam_result(structure, loads, x, valid, solve)
    whole = meshed_beam(structure, segments, [segment["k"] for segment in segments], axial, tensionless)
    count = element_count(elements, len(lengths) + len(supports) + len(hinges) + sum(map(len, loads[:4])))
    valid &= _in_range(segments) & (axial is None or jnp.isfinite(axial))
    return _meshed_result(whole, loads, x, valid, count, critical)


def _has_pairs(values: BySegment) -> bool:
    if isinstance(values, list | tuple):
        return any(isinstance(each, list | tuple) or np.ndim(each) for each in values)
    return getattr(values, "ndim", 0) == 2


def _segments(
    lengths: Float[Array, " segments"],
    soil: Sequence[Inputs | None] | None,
    tensionless: bool,
    **given: object,
) -> list[Inputs]:
    """As a study has them."""
    segments: list[dict[str, object]] = [{"length": length} for length in lengths]
    for key, values in given.items():
        listed: list[Any] = list(values) if isinstance(values, list | tuple) or np.ndim(values) else [values]  # type: ignore
        if len(listed) not in (1, len(segments)):
            raise ValueError(f"{key} needs one entry, or one for each of the {len(segments)} segments")
        for segment, value in zip(segments, itertools.cycle(listed)):
            segment[key] = list(value) if isinstance(value, list | tuple) or np.ndim(value) else value
    if soil is not None and (len(soil) != len(segments) or given["width"] is None):
        raise ValueError(f"soil needs `width`, and a curve or None for each of the {len(segments)} segments")
    for segment, layer in zip(segments, soil or (), strict=False):
        segment |= {"soil": _completed(layer)} if layer else {}
    for fault in layer_faults(segments, tensionless):
        raise ValueError(f"{fault.place}: {fault.cause}. {fault.remedy}")
    return list(segments)


def _completed(layer: Inputs) -> Inputs:
    if layer.get("curve") not in CURVES:
        raise ValueError(f"soil: unknown curve {layer.get('curve')!r}. Choose from: {', '.join(CURVES)}.")
    fields = CURVES[layer["curve"]].fields
    whole = {key: field.default for key, field in fields.items()} | dict(layer)
    if whole.keys() != {"curve", *fields} or any(value is REQUIRED for value in whole.values()):
        raise ValueError(f"soil: {layer['curve']} takes {', '.join(fields)}, not {', '.join(layer)}")
    return {key: list(value) if getattr(value, "ndim", 0) else value for key, value in whole.items()}


def _admits(field: Field, value: object) -> Truth:
    match field:
        case Either():
            return _admits(field.options[0], value)
        case ListOf():
            return _admits(field.item, value)
        case Real() if value is not None:
            return jnp.all(field.admits(jnp.asarray(value)))
    return True


def _in_range(segments: Sequence[Inputs]) -> Truth:
    valid = tables_rise(segments)
    fitted = [at for at, each in enumerate(segments) if each.get("soil", {}).get("curve") in FITTED_CURVES]
    for each in segments[: max(fitted, default=0)]:
        valid &= (jnp.asarray(each["k"]) == 0).all()  # Linear soil has no weight to bear on those below.
    for each in segments:
        valid &= (jnp.asarray(each["EI"]) > 0).all() & (jnp.asarray(each["k"]) >= 0).all()
        valid &= each["GAs"] is None or each["GAs"] > 0
        if soil := each.get("soil"):
            valid &= (jnp.asarray(each["k"]) == 0).all() & (each["width"] > 0)
            for key, field in CURVES[soil["curve"]].fields.items():
                valid &= _admits(field, soil[key])
    return valid


def _meshed_result(
    whole: MeshedBeam,
    loads: Loads,
    x: Float[Arrays, " x"] | Listed,
    valid: Truth,
    elements: int,
    critical: bool,
) -> MeshedResult:
    solve = functools.cache(lambda: solve_meshed(whole, loads, elements=elements))
    *values, status = beam_result(whole.plain, loads, x, valid, lambda _: solve())
    load = None
    if critical:
        load, _, found = critical_load(whole, loads.as_arrays(), solve().events.position, 2 * elements)
        status = jnp.where(status == Status.OK, found, status)
    *masked, error, load = nan_unless(status == Status.OK, (*values, solve().detail.error, load))
    return MeshedResult._make([*masked, status, error, load])


class Influence(NamedTuple):
    """Coefficients at [section, load position], without the printed tables' factor of 100.

    eta_phi: the rotation, as k y' / S² under a force and k y' / S³ under a moment.
    eta_p: the soil's reaction, as p L under a force and p L² under a moment.
    eta_M: the bending moment, as M / L under a force and M under a moment.
    eta_V: the shear, as V under a force and V L under a moment.
    """

    eta_phi: Float[Array, "x z"]
    eta_p: Float[Array, "x z"]
    eta_M: Float[Array, "x z"]
    eta_V: Float[Array, "x z"]
    status: Int[Array, ""]


def influence(
    SL: Scalar,
    x: Float[Arrays, " x"] | Listed,
    z: Float[Arrays, " z"] | Listed,
    ends: str = "free-free",
    load: str = "force",
) -> Influence:
    """Rotation, pressure, moment and shear under a unit load, from EI y'''' + k y = q (Teramoto, 1981).

    SL: the relative length, L (k / 4EI)^¼. Outside 1e-6 to 1e6 all values are NaN.
    x: the sections, as fractions of L. At x = z the section is right of the load.
    z: the load's positions, as fractions of L. If an `x` or a `z` is off the beam, all values are NaN.
    ends: two of free, pinned and fixed, joined by a hyphen.
    load: a downward "force" or a clockwise "moment".
    """
    require_float64()
    if ends not in ENDS:
        raise ValueError(f"ends: unknown pair {ends!r}. Choose from: {', '.join(ENDS)}.")
    if load not in LOADS:
        raise ValueError(f"load: unknown load {load!r}. Choose from: {', '.join(LOADS)}.")
    sections, positions = (library(at).asarray(at, float).reshape(-1) for at in (x, z))
    tables, status = coefficients(jnp.asarray(SL, float), sections, positions, ends, load)
    return Influence._make([*computed_cases_last(tables), status])
