"""From a study's segments to a `MeshedBeam`: depths, effective stresses and each layer's curve."""

import itertools
from collections.abc import Mapping, Sequence

import jax
import jax.numpy as jnp

from sweep.models.beams.mechanics.loads import reals
from sweep.models.winkler.mechanics.mesh import MeshedBeam
from sweep.models.winkler.mechanics.resistance import Clay, Curve, Ground, Linear, Plastic, Polygon, Sand
from sweep.models.winkler.mechanics.structure import BeddedBeam
from sweep.numerics.types import Scalar

Varying = Scalar | Sequence[Scalar]  # One value, or those at the start and at the end of a segment.


def linear(value: Varying) -> Linear:
    return Linear(*value) if isinstance(value, list | tuple) else Linear(value, value)  # type: ignore[arg-type]


def _curve(soil: Mapping, points: int) -> Curve:
    match soil["curve"]:
        case "api_sand":
            return Sand.of(soil["phi"], soil["modulus"], float(soil["cyclic"]))
        case "soft_clay":
            return Clay(linear(soil["c"]), soil["eps50"], soil["J"], float(soil["cyclic"]))
        case "elastic_plastic":
            return Plastic(linear(soil["k"]), linear(soil["resistance"]))
    y, p = ((*soil[key], *[soil[key][-1]] * (points - len(soil[key]))) for key in "yp")
    return Polygon(y, p)


def _stacked(records: Sequence[object]) -> object:
    return jax.tree.map(lambda *leaves: jnp.asarray(reals(list(leaves))), *records)


def _running(gains: Sequence[Scalar]) -> Linear:
    sums = reals([0.0, *itertools.accumulate(gains)])
    return Linear(sums[:-1], sums[1:])


def meshed_beam(
    plain: BeddedBeam,
    segments: Sequence[Mapping],
    k: Sequence[Varying],
    axial: Scalar | None,
    tensionless: bool,
) -> MeshedBeam:
    """A segment has `length`, `EI` and `GAs` (or None), and may have `soil` with `width`."""
    layers = [segment.get("soil") for segment in segments]
    # A segment without a kind of curve borrows sound numbers from one that has it.
    examples = {soil["curve"]: soil for soil in layers if soil}
    points = max((len(soil.get("y", ())) for soil in layers if soil), default=0)
    curves = tuple(
        _stacked([_curve(soil if soil and soil["curve"] == name else example, points) for soil in layers])
        for name, example in examples.items()
    )
    lengths = [segment["length"] for segment in segments]
    buried = itertools.accumulate((soil is not None for soil in layers), max)
    weights = [0.0 if not soil or soil["unit_weight"] is None else soil["unit_weight"] for soil in layers]
    ground = Ground(
        reals(lengths),
        _stacked([linear(each) for each in k]),  # type: ignore[arg-type]
        jnp.full(len(k), 0.0 if tensionless else 1.0),
        curves,  # type: ignore[arg-type]
        reals([float(list(examples).index(soil["curve"])) if soil else -1.0 for soil in layers]),
        _running([length if below else 0.0 for length, below in zip(lengths, buried, strict=True)]),
        _running([weight * length for weight, length in zip(weights, lengths, strict=True)]),
        reals([segment["width"] if soil else 1.0 for segment, soil in zip(segments, layers, strict=True)]),
    )
    EI = _stacked([linear(segment["EI"]) for segment in segments])
    shear = reals([0.0 if segment["GAs"] is None else 1 / segment["GAs"] for segment in segments])
    return MeshedBeam(plain, *jax.tree.map(jnp.asarray, (EI, shear, axial, ground)), tensionless)  # type: ignore[call-arg]
