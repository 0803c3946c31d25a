"""Loads as the user gives them, and as arrays: a few profiles along the span, each with a pattern across."""

import math
import operator
from collections.abc import Sequence
from types import EllipsisType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from sweep.models.folded.mechanics.section import STRESSES, CrossSection, PerPlate, Plates, within
from sweep.numerics.arrays import magnitude, stack
from sweep.numerics.types import Arrays, Reals, Scalar, Truth
from sweep.xla.tracing import is_constant
from sweep.xla.unrolled import equals, library

# The share of the load's value at the start and at the end of its extent.
SHAPES = {"uniform": (1.0, 1.0), "rising": (0.0, 1.0), "falling": (1.0, 0.0)}
ROUNDING = 1e-9  # A position may pass the end of the structure by this share of its length.
_HAIR = 1e-12

OnPlates = Float[Arrays, "profiles plates"]


class Load(NamedTuple):
    """A load on plates or on edges.

    Its components are per area on a plate and per length on an edge. Each of `at` and `s` removes a length
    from that, so that with both a load on a plate is a force.

    plates: the loaded plates, counted from 1.
    edges: the loaded edges, counted from 0.
    qx, qy, qn: the components along x, along y and along the plate's normal.
    dT: the temperature of the face on the normal's side less that of the other.
    at: the one z at which the load is concentrated.
    start: the z at which a spread load starts.
    end: the z at which it ends, by default the far end.
    along: its shape along z, which is "uniform", "rising" from zero or "falling" to zero.
    s: the one fraction of the width at which the load is concentrated.
    s_start: the fraction of the width at which a spread load starts.
    s_end: the fraction at which it ends.
    across: its shape across the plate, in the same words as `along`.
    projected: whether qy is per horizontal extent and qx per vertical extent.
    """

    plates: Sequence[int] = ()
    edges: Sequence[int] = ()
    qx: Scalar = 0.0
    qy: Scalar = 0.0
    qn: Scalar = 0.0
    dT: Scalar = 0.0
    at: Scalar | None = None
    start: Scalar = 0.0
    end: Scalar | None = None
    along: str = "uniform"
    s: Scalar | None = None
    s_start: Scalar = 0.0
    s_end: Scalar = 1.0
    across: str = "uniform"
    projected: bool = False


# A load on part of a width, where it acts, and its tangential and normal components.
_Partial = tuple[Load, Float[np.ndarray, "profiles plates"], PerPlate, PerPlate]


class Steps(NamedTuple):
    """A load along a line: at each `at` acts a `force`, and the intensity gains `jump` and `slope`."""

    at: Float[Arrays, "*#lines steps"]
    force: Float[Arrays, "*#lines steps"]
    jump: Float[Arrays, "*#lines steps"]
    slope: Float[Arrays, "*#lines steps"]

    def pick(self, *index: Plates | slice | EllipsisType | None) -> "Steps":
        """Indexes the leading axes."""
        return jax.tree.map(lambda part: part[index], self)

    def integral(self, order: int, x: Arrays, probe: Arrays) -> Reals:
        """The intensity (order 0) or its repeated integral up to x, from the steps at or before `probe`."""
        if self.at.shape[-1] == 0:
            return 0.0
        arm = x[..., None] - self.at
        terms = zip((self.force, self.jump, self.slope), range(order - 1, order + 2), strict=True)
        total = sum(size * arm**power / math.factorial(power) for size, power in terms if power >= 0)
        return jnp.where(probe[..., None] >= self.at, total, 0.0).sum(-1)


def just_past(x: Reals, length: Scalar) -> Array:
    """Where to look so that a jump shows its value just past x, or just before the far end."""
    return jnp.minimum(x + _HAIR * length, (1 - _HAIR) * length)


class Spread(NamedTuple):
    """One component of the loads on plates, per area. Its `steps` are [profile, plate, step]."""

    uniform: OnPlates
    steps: Steps

    def integral(self, order: int, plates: Plates | slice, s: Arrays, probe: Arrays) -> Arrays:
        """The repeated integral across `plates` up to the distances s [plate, point], for each profile."""
        whole = self.uniform[:, plates, None] * s**order / (1, 1, 2, 6, 24)[order]
        return whole + self.steps.pick(slice(None), plates, None).integral(order, s, probe)

    def total(self, order: int, width: PerPlate) -> OnPlates:
        """The same over the full width of every plate."""
        return self.integral(order, slice(None), width[:, None], 2 * width[:, None])[..., 0]


class Pattern(NamedTuple):
    """What acts on the section where a profile is 1."""

    edge_x: Float[Arrays, "profiles edges"]  # Force per length.
    edge_y: Float[Arrays, "profiles edges"]
    tangential: Spread
    normal: Spread
    curvature: OnPlates  # Per length: what the temperature would give a free plate.
    anchors: Float[Arrays, "profiles 2 plates"] | None = None  # For the strips; see `anchors`.


class Loading(NamedTuple):
    profiles: Steps  # [profile, step]
    pattern: Pattern
    cuts: list[Scalar]  # The distinct z at which loads start or end, but for the structure's own ends.
    cut_of_step: Int[np.ndarray, "profiles 2"]  # Its place in `cuts`, or -1.
    whole: bool  # The only profile is uniform over the whole length.
    concentrated: bool  # Some load acts at one z.
    valid: Truth


def loading_of(
    loads: Sequence[Load],
    section: CrossSection,
    length: Scalar,
    unit_weight: Scalar,
    expansion: Scalar | None,
) -> Loading:
    _refuse_malformed(loads, section, expansion)
    weighs = not equals(unit_weight, 0) or not loads
    keys = [_profile_key(load) for load in [*loads, *[Load()] * weighs]]
    examples = dict(zip(keys, [*loads, Load()], strict=False))
    member = np.array([[key == other for other in examples] for key in keys], float)

    plate_count, edge_count = len(section.first), len(section.x)
    edge_x = edge_y = np.zeros((len(examples), edge_count))
    tangential = normal = curvature = np.zeros((len(examples), plate_count))
    partial, per_degree = [], 0.0 if expansion is None else expansion
    for load, profile in zip(loads, member[:, :, None], strict=False):
        if len(load.edges):
            on = profile * np.bincount(load.edges, minlength=edge_count)
            edge_x, edge_y = edge_x + on * load.qx, edge_y + on * load.qy
            continue
        on = profile * np.bincount(np.subtract(load.plates, 1), minlength=plate_count)
        if not equals(load.dT, 0):
            curvature = curvature + on * (per_degree * load.dT / section.thickness)
        along_e, along_n = _components(load, section)
        if _is_full_width(load):
            tangential, normal = tangential + on * along_e, normal + on * along_n
        else:
            partial.append((load, on, along_e, along_n))
    if not equals(unit_weight, 0):
        weight = member[-1, :, None] * (unit_weight * section.thickness)
        tangential, normal = tangential - weight * section.sin, normal + weight * section.cos

    steps_e, steps_n = _steps_across(partial, section, len(examples))
    rows = [_two_steps(load.at, load.start, _end(load, length), load.along) for load in examples.values()]
    places = [z for load in loads for z in (load.at, load.start, load.end)]
    cuts = {_identity(z): z for z in places if z is not None and not equals(z, 0)}
    number = {key: place for place, key in enumerate(cuts)}
    sizes = [size for load in loads for size in (load.qx, load.qy, load.qn, load.dT * per_degree)]
    greatest = magnitude(stack([unit_weight, *sizes])).max()
    in_range = (greatest == 0) | within(greatest, STRESSES)
    return Loading(
        Steps(*(stack([[step[part] for step in row] for row in rows]) for part in range(4))),
        Pattern(edge_x, edge_y, Spread(tangential, steps_e), Spread(normal, steps_n), curvature),
        cuts=list(cuts.values()),
        cut_of_step=np.array([[number.get(_identity(step[0]), -1) for step in row] for row in rows]),
        whole=list(examples) == [_profile_key(Load())],
        concentrated=any(load.at is not None for load in loads),
        valid=jnp.all(jnp.array([in_range, *(_fits(load, length) for load in loads)])),
    )


def resultants(pattern: Pattern, section: CrossSection) -> tuple[Float[Arrays, " profiles"], ...]:
    """The force along x and y and the anticlockwise moment about the origin, per profile."""
    along_e, along_n = (part.total(1, section.width) for part in (pattern.tangential, pattern.normal))
    fx, fy = to_global(along_e, along_n, section.cos, section.sin)
    # The second integral is the normal load's anticlockwise moment about the plate's last edge.
    x, y = section.x[section.last], section.y[section.last]
    moment = x * fy - y * fx + pattern.normal.total(2, section.width)
    on_edges = pattern.edge_x, pattern.edge_y, section.x * pattern.edge_y - section.y * pattern.edge_x
    fx, fy, moment = (a.sum(-1) + b.sum(-1) for a, b in zip((fx, fy, moment), on_edges, strict=True))
    return fx, fy, moment


def to_global(along_e: Reals, along_n: Reals, cos: Arrays, sin: Arrays) -> tuple[Arrays, Arrays]:
    """A plate's components as x and y. The map is its own inverse."""
    return along_e * cos + along_n * sin, along_e * sin - along_n * cos


def _refuse_malformed(loads: Sequence[Load], section: CrossSection, expansion: Scalar | None) -> None:
    """For a kernel's caller; a study has been checked before."""
    plates, edges = range(1, len(section.first) + 1), range(len(section.x))
    for number, load in enumerate(loads):
        named = bool(len(load.plates)) != bool(len(load.edges))
        if not (named and set(load.plates) <= set(plates) and set(load.edges) <= set(edges)):
            fault = f"name plates from 1 to {plates[-1]}, or edges from 0 to {edges[-1]}"
        elif len(load.edges) and not (equals(load.qn, 0) and equals(load.dT, 0)):
            fault = "an edge has no normal and no faces. Use qx and qy"
        elif not equals(load.dT, 0) and (
            expansion is None or not _is_full_width(load) or load.at is not None
        ):
            fault = "dT needs `expansion`, a length and the full width of its plates"
        else:
            continue
        raise ValueError(f"load {number}: {fault}.")


def _is_full_width(load: Load) -> bool:
    edge_to_edge = equals(load.s_start, 0) and equals(load.s_end, 1)
    return load.s is None and load.across == "uniform" and edge_to_edge


def _end(load: Load, length: Scalar) -> Scalar:
    return length if load.end is None else load.end


def _identity(value: Scalar | None) -> object:
    """A key that two numbers share only if they are equal in every case."""
    return value if is_constant(value) else ("traced", id(value))


def _profile_key(load: Load) -> tuple[object, ...]:
    return load.along, *map(_identity, (load.at, load.start, load.end))


def _components(load: Load, section: CrossSection) -> tuple[PerPlate, PerPlate]:
    qx, qy = load.qx, load.qy
    if load.projected:
        qx, qy = qx * magnitude(section.sin), qy * magnitude(section.cos)
    along_e, along_n = to_global(qx, qy, section.cos, section.sin)
    return along_e, along_n + load.qn


def _two_steps(at: Scalar | None, start: Scalar, end: Scalar, shape: str) -> list[tuple[Scalar, ...]]:
    """The steps of a unit load."""
    if at is not None:
        return [(at, 1.0, 0.0, 0.0), (at, 0.0, 0.0, 0.0)]
    first, last = SHAPES[shape]
    slope = library(start, end).divide(last - first, end - start) if first != last else 0.0
    return [(start, 0.0, first, slope), (end, 0.0, -last, -slope)]


def _steps_across(partial: list[_Partial], section: CrossSection, profiles: int) -> tuple[Steps, Steps]:
    """The tangential and normal steps. Loads on different plates share slots, so the arrays stay short."""
    width = section.width[:, None]
    used = np.zeros(len(width), int)
    slots = np.max(sum(on.any(0) * (2 if load.s is None else 1) for load, on, *_ in partial))
    position = np.zeros((profiles, len(width), slots))
    sizes = [[position] * 3, [position] * 3]
    for load, on, *components in partial:
        loaded, steps = np.asarray(on.any(0)), _two_steps(load.s, load.s_start, load.s_end, load.across)
        for at, force, jump, slope in steps[: 2 if load.s is None else 1]:
            here = (used[:, None] == np.arange(slots)) & loaded[:, None]
            position, unit = position + here * (at * width), (force, jump, slope / width)
            for size, component in zip(sizes, components, strict=True):
                added = ((on * component)[..., None] * here * part for part in unit)
                size[:] = map(operator.add, size, added)
            used += loaded
    return Steps(position, *sizes[0]), Steps(position, *sizes[1])


def _fits(load: Load, length: Scalar) -> Truth:
    reach = (1 + ROUNDING) * length
    # A load that rises or falls needs an extent to divide by.
    start = load.start if load.along == "uniform" else load.start + ROUNDING * length
    s_start = load.s_start if load.across == "uniform" else load.s_start + ROUNDING
    if load.at is None:
        along = (load.start >= 0) & (start < _end(load, length)) & (_end(load, length) <= reach)
    else:
        along = (load.at >= 0) & (load.at <= reach)
    if load.s is None:
        return along & (load.s_start >= 0) & (s_start < load.s_end) & (load.s_end <= 1)
    return along & (load.s >= 0) & (load.s <= 1)
