"""Loads as the user gives them, and as arrays: a few profiles along the span, each with a pattern across."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from sweep.models.folded.mechanics.section import Section, numbers
from sweep.models.folded.mechanics.steps import Steps
from sweep.numerics.arrays import stack
from sweep.xla.tracing import is_constant

# The share of the load's value at the start and at the end of its extent.
SHAPES = {"uniform": (1.0, 1.0), "rising": (0.0, 1.0), "falling": (1.0, 0.0)}
ROUNDING = 1e-9  # A position may pass the end of the structure by this share of its length.


class Load(NamedTuple):
    """A load on `plates` (counted from 1) or on `edges` (from 0).

    qx, qy and qn act along x, y and the plate's normal. They are per area on a plate and per length on an
    edge; `at` concentrates the load at one z, and `s` at one fraction of the width, each removing a length.
    Otherwise it spreads from `start` to `end` (None: the far end) with the shape `along`, and over the
    fractions `s_start` to `s_end` with the shape `across`. `projected` takes qy per horizontal and qx per
    vertical extent. `dT` is the temperature of the face on the normal's side less that of the other.
    """

    plates: Sequence[int] = ()
    edges: Sequence[int] = ()
    qx: Any = 0.0
    qy: Any = 0.0
    qn: Any = 0.0
    dT: Any = 0.0
    at: Any = None
    start: Any = 0.0
    end: Any = None
    along: str = "uniform"
    s: Any = None
    s_start: Any = 0.0
    s_end: Any = 1.0
    across: str = "uniform"
    projected: bool = False


class Spread(NamedTuple):
    """One component of the loads on plates: `uniform` [profile, plate] and `steps` [profile, plate, step]."""

    uniform: Any
    steps: Steps

    def integral(self, order: int, plates: Any, s: Any, probe: Any) -> Any:
        """The repeated integral across `plates` up to the distances s [plate, point], for each profile."""
        whole = self.uniform[:, plates, None] * s**order / (1, 1, 2, 6, 24)[order]
        return whole + self.steps.pick(slice(None), plates, None).integral(order, s, probe)

    def total(self, order: int, width: Any) -> Any:
        """The same over the full width of every plate: [profile, plate]."""
        return self.integral(order, slice(None), width[:, None], 2 * width[:, None])[..., 0]


class Pattern(NamedTuple):
    """What acts on the section where a profile is 1. The first axis of every array is the profile."""

    edge_x: Any
    edge_y: Any
    tangential: Spread
    normal: Spread
    curvature: Any  # What the temperature would give a free plate.


class Loading(NamedTuple):
    profiles: Steps  # [profile, step]
    pattern: Pattern
    cuts: list[Any]  # The distinct z at which loads start or end, but for the structure's own ends.
    whole: bool  # The only profile is uniform over the whole length.
    concentrated: bool  # Some load acts at one z.
    valid: Any


def loading_of(
    loads: Sequence[Load], section: Section, length: Any, unit_weight: Any, expansion: Any
) -> Loading:
    _refuse_malformed(loads, section, expansion)
    weighs = not _is_zero(unit_weight) or not loads
    keys = [_profile_key(load) for load in [*loads, *[Load()] * weighs]]
    examples = dict(zip(keys, [*loads, Load()], strict=False))
    member = np.array([[key == other for other in examples] for key in keys], float)

    plate_count, edge_count = len(section.first), len(section.x)
    edge_x = edge_y = np.zeros((len(examples), edge_count))
    tangential = normal = curvature = np.zeros((len(examples), plate_count))
    partial = []
    for load, profile in zip(loads, member[:, :, None], strict=False):
        if len(load.edges):
            on = profile * np.bincount(load.edges, minlength=edge_count)
            edge_x, edge_y = edge_x + on * load.qx, edge_y + on * load.qy
            continue
        on = profile * np.bincount(np.subtract(load.plates, 1), minlength=plate_count)
        if not _is_zero(load.dT):
            curvature = curvature + on * (expansion * load.dT / section.thickness)
        along_e, along_n = _components(load, section)
        if _is_full_width(load):
            tangential, normal = tangential + on * along_e, normal + on * along_n
        else:
            partial.append((load, on, along_e, along_n))
    if not _is_zero(unit_weight):
        weight = member[-1, :, None] * (unit_weight * section.thickness)
        tangential, normal = tangential - weight * section.sin, normal + weight * section.cos

    steps_e, steps_n = _steps_across(partial, section, len(examples))
    rows = [_two_steps(load.at, load.start, _end(load, length), load.along) for load in examples.values()]
    places = [z for load in loads for z in (load.at, load.start, load.end)]
    return Loading(
        Steps(*(stack([[step[part] for step in row] for row in rows]) for part in range(4))),
        Pattern(edge_x, edge_y, Spread(tangential, steps_e), Spread(normal, steps_n), curvature),
        cuts=list({_identity(z): z for z in places if z is not None and not _is_zero(z)}.values()),
        whole=list(examples) == [_profile_key(Load())],
        concentrated=any(load.at is not None for load in loads),
        valid=jnp.all(jnp.array([True, *(_fits(load, length) for load in loads)])),
    )


def resultants(pattern: Pattern, section: Section) -> tuple[Any, Any, Any]:
    """The force along x and y and the anticlockwise moment about the origin, per profile."""
    along_e, along_n = (part.total(1, section.width) for part in (pattern.tangential, pattern.normal))
    fx, fy = to_global(along_e, along_n, section.cos, section.sin)
    # The second integral is the normal load's anticlockwise moment about the plate's last edge.
    moment = (
        section.x[section.last] * fy - section.y[section.last] * fx + pattern.normal.total(2, section.width)
    )
    on_edges = pattern.edge_x, pattern.edge_y, section.x * pattern.edge_y - section.y * pattern.edge_x
    fx, fy, moment = (a.sum(-1) + b.sum(-1) for a, b in zip((fx, fy, moment), on_edges, strict=True))
    return fx, fy, moment


def to_global(along_e: Any, along_n: Any, cos: Any, sin: Any) -> tuple[Any, Any]:
    """A plate's components as x and y. The map is its own inverse."""
    return along_e * cos + along_n * sin, along_e * sin - along_n * cos


def _refuse_malformed(loads: Sequence[Load], section: Section, expansion: Any) -> None:
    """For a kernel's caller; a study has been checked before."""
    plates, edges = range(1, len(section.first) + 1), range(len(section.x))
    for number, load in enumerate(loads):
        named = bool(len(load.plates)) != bool(len(load.edges))
        if not (named and set(load.plates) <= set(plates) and set(load.edges) <= set(edges)):
            raise ValueError(
                f"load {number}: name plates from 1 to {plates[-1]}, or edges from 0 to {edges[-1]}."
            )
        if len(load.edges) and not (_is_zero(load.qn) and _is_zero(load.dT)):
            raise ValueError(f"load {number}: an edge has no normal and no faces. Use qx and qy.")
        if not _is_zero(load.dT) and (expansion is None or not _is_full_width(load) or load.at is not None):
            raise ValueError(
                f"load {number}: dT needs `expansion`, a length and the full width of its plates."
            )


def _is_full_width(load: Load) -> bool:
    return load.s is None and load.across == "uniform" and _is_zero(load.s_start) and _is_zero(load.s_end - 1)


def _is_zero(value: Any) -> bool:
    return is_constant(value) and value == 0


def _end(load: Load, length: Any) -> Any:
    return length if load.end is None else load.end


def _identity(value: Any) -> Any:
    return value if is_constant(value) else ("traced", id(value))


def _profile_key(load: Load) -> tuple[Any, ...]:
    return load.along, *map(_identity, (load.at, load.start, load.end))


def _components(load: Load, section: Section) -> tuple[Any, Any]:
    qx, qy = load.qx, load.qy
    if load.projected:
        qx, qy = qx * abs(section.sin), qy * abs(section.cos)
    along_e, along_n = to_global(qx, qy, section.cos, section.sin)
    return along_e, along_n + load.qn


def _two_steps(at: Any, start: Any, end: Any, shape: str) -> list[tuple[Any, ...]]:
    """The steps of a unit load."""
    if at is not None:
        return [(at, 1.0, 0.0, 0.0), (at, 0.0, 0.0, 0.0)]
    first, last = SHAPES[shape]
    slope = numbers(start, end).divide(last - first, end - start) if first != last else 0.0
    return [(start, 0.0, first, slope), (end, 0.0, -last, -slope)]


def _steps_across(partial: list[Any], section: Section, profiles: int) -> tuple[Steps, Steps]:
    """The tangential and normal steps. Loads on different plates share slots, so the arrays stay short."""
    width = section.width[:, None]
    used = np.zeros(len(width), int)
    placed = []
    for load, on, along_e, along_n in partial:
        loaded = on.any(0)
        steps = _two_steps(load.s, load.s_start, load.s_end, load.across)
        for at, force, jump, slope in steps[: 2 if load.s is None else 1]:
            placed.append(
                (used.copy(), loaded, on, at * width, (force, jump, slope / width), along_e, along_n)
            )
            used += loaded

    zero = np.zeros((profiles, len(width), used.max()))
    position, sizes = zero, [[zero] * 3, [zero] * 3]
    for slot, loaded, on, at, unit, *components in placed:
        here = (slot[:, None] == np.arange(used.max())) & loaded[:, None]
        position = position + here * at
        for size, component in zip(sizes, components, strict=True):
            size[:] = [
                old + (on * component)[..., None] * here * new for old, new in zip(size, unit, strict=True)
            ]
    return Steps(position, *sizes[0]), Steps(position, *sizes[1])


def _fits(load: Load, length: Any) -> Any:
    reach = (1 + ROUNDING) * length
    if load.at is None:
        along = (load.start >= 0) & (load.start < _end(load, length)) & (_end(load, length) <= reach)
    else:
        along = (load.at >= 0) & (load.at <= reach)
    if load.s is None:
        return along & (load.s_start >= 0) & (load.s_start < load.s_end) & (load.s_end <= 1)
    return along & (load.s >= 0) & (load.s <= 1)
