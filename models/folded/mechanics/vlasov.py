"""Vlasov's method: the loads on each mode, the modes along the spans, and what follows inside the plates."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sweep.models.folded.mechanics.distortion import (
    RIGID,
    Links,
    Modes,
    flexibility,
    links_of,
    modes_of,
    product,
)
from sweep.models.folded.mechanics.loads import Steps, just_past, to_global
from sweep.models.folded.mechanics.section import PerPlate, Plates
from sweep.models.folded.mechanics.series import unit_series
from sweep.models.folded.mechanics.solution import (
    Across,
    Along,
    Fields,
    Shell,
    Solution,
    beside_tendons,
    reactions_from,
)
from sweep.models.folded.mechanics.spans import span_at, supports_of, unit_beams
from sweep.models.folded.mechanics.tendons import PARABOLAS, Tendons, in_plane
from sweep.numerics.status import Status, first_failure
from sweep.numerics.types import Arrays, Truth
from sweep.xla.hints import cases_last_in_memory
from sweep.xla.unrolled import library

_OUTPUTS = ("sigma_z", "sigma_s", "tau", "shear_flow", "M", "T", "ux", "uy", "uz", "v", "w")
_SHORTEST_SPAN = 4  # Widths of the widest plate.
_COPLANAR = np.cos(np.radians(0.5))

OnEdges = Float[Arrays, "rows edges"]  # A row for each z, or for each profile.


class _EdgeStates(NamedTuple):
    """The state of every edge. Displacements are E times the true ones."""

    warping: list[OnEdges]  # W and four derivatives along z
    moment: OnEdges
    ux: OnEdges
    uy: OnEdges
    intensity: Float[Arrays, "rows profiles"]


class _Anchors(NamedTuple):
    """Each span has three profiles of the tendons' moment: the parabolas through its ends and middle."""

    thrust: OnEdges  # The force that a tendon in the middle of its plate would put on each edge.
    unit: Float[Arrays, "4 profiles spans"]  # What a unit parabola puts on the ends of the spans.


def solve_vlasov(shell: Shell) -> Solution:
    section, spans, ends = shell.section, shell.spans, shell.ends
    supported = "fixed" in ends or len(spans) + 1 - ends.count("free") >= 2
    if len(section.first) < RIGID or not supported:
        return _mechanism(len(spans))
    links = links_of(section)
    modes = modes_of(section, links)
    solution = _solve_loads(shell, links, modes)
    if shell.tendons is None:
        return solution
    prestressed, anchors = _anchored(shell, shell.tendons)
    solution = solution.plus(_solve_loads(prestressed, links, modes, anchors))
    return solution.plus(_shortening(shell, anchors)).plus(beside_tendons(shell))


def _solve_loads(shell: Shell, links: Links, modes: Modes, anchors: _Anchors | None = None) -> Solution:
    section, loading, spans, ends = shell.section, shell.loading, shell.spans, shell.ends
    flexible = flexibility(section)

    work = _work(shell, links)
    outer = jnp.pad(work[:, -2:-1], ((0, 0), (1, len(section.x) - 2)))
    outer += jnp.pad(work[:, -1:], ((0, 0), (len(section.x) - 2, 1)))
    # The kinks with no moment at the inner edges: from the loads on each plate, and from the two cantilevers.
    free_kinks = cases_last_in_memory(_load_kinks(shell) + _moment_kinks(flexible, outer))
    relaxed = product(free_kinks[:, 2:-2], modes.moment)
    load = product(work[:, :-2], modes.motion)
    if anchors is not None:
        load += product(anchors.thrust, modes.warping)
    static = load[:, RIGID:] + relaxed
    on_distortions = jnp.where(modes.local, 0.0, modes.kappa * static)
    load = cases_last_in_memory(jnp.hstack([load[:, :RIGID], on_distortions]))

    kappa = cases_last_in_memory(jnp.pad(modes.kappa, (1, 0)))
    beam = np.array([0] * RIGID + list(range(1, len(kappa))))
    # The step that ends a load at the far end acts on nothing.
    profiles = loading.profiles.pick(..., slice(1 if loading.whole else 2))
    beams = unit_beams(kappa[:1] if shell.series else kappa, profiles, spans, ends, anchors and anchors.unit)
    along = unit_series(kappa, profiles, spans, ends, shell.terms) if shell.series else beams.state

    def fields(z: Along, plates: Plates, s: Across) -> Fields:
        unit, intensity = along(z)
        unit.append(intensity - kappa[:, None, None] * unit[0])
        a = [cases_last_in_memory((part[beam] * load.T[..., None]).sum(1).T) for part in unit]
        following = product(intensity.T, jnp.where(modes.local, static, 0.0))
        amplitude = a[0] + jnp.pad(following, ((0, 0), (RIGID, 0)))
        inner = product(amplitude[:, RIGID:] - product(intensity.T, relaxed), modes.moment.T)
        inner = jnp.pad(inner, ((0, 0), (2, 2)))
        kinks = _moment_kinks(flexible, inner) + product(intensity.T, free_kinks)
        motion = jnp.hstack([product(amplitude, modes.motion.T), kinks[:, 1:2], kinks[:, -2:-1]])
        edges = _EdgeStates(
            [product(part, modes.warping.T) for part in a],
            inner + product(intensity.T, outer),
            product(motion, links.ux.T),
            product(motion, links.uy.T),
            intensity.T,
        )
        return _inside(shell, edges, plates, s)

    def reactions() -> Fields:
        more = None if anchors is None else _on_rigid_motions(shell, links, anchors.thrust)
        return reactions_from(shell, beams.reaction[0], beams.moment[0], more)

    return Solution(
        fields,
        reactions,
        first_failure((modes.mechanism, Status.MECHANISM)),
        flags={"shallow_fold": modes.shallow, "short_span": _is_short(shell)},
    )


def _anchored(shell: Shell, tendons: Tendons) -> tuple[Shell, _Anchors]:
    """Under the tendons alone. A mode's load is -(P W)'', where W is its warping at the tendon."""
    section, count = shell.section, len(shell.spans)
    force, moment = (
        tendons.by_plate(tendons.force[:, None] * arm, count, len(section.first)).reshape(3 * count, -1)
        for arm in (np.ones(3), tendons.offset)
    )
    span, supports = np.repeat(np.arange(count), 3), supports_of(shell.spans)
    (a, b, c), length = np.tile(PARABOLAS, count), shell.spans[span]
    at, nothing = supports[np.stack([span, span + 1], 1)], np.zeros((len(span), 2))
    profiles = Steps(at, nothing, (2 * c / length**2)[:, None] * np.array([-1.0, 1.0]), nothing)
    unit = jnp.stack([-b / length, a, (b + 2 * c) / length, -(a + b + c)])[..., None] * np.eye(count)[span]
    loading = in_plane(profiles, -moment / section.width, section)
    return shell._replace(loading=loading), _Anchors(_onto_edges(0.5 * force, 0.5 * force), unit)


def _on_rigid_motions(shell: Shell, links: Links, thrust: OnEdges) -> Float[Arrays, "3 profiles"]:
    """The thrust's work on the warping of two translations, and of a rotation about the origin."""
    section, warping = shell.section, links.warping[:, :RIGID]
    mean = section.area @ (0.5 * (warping[:-1] + warping[1:])) / section.area.sum()
    fx, fy, torque = (thrust @ (warping - mean)).T
    return jnp.stack([fx, fy, torque + section.x.mean() * fy - section.y.mean() * fx])


def _shortening(shell: Shell, anchors: _Anchors) -> Solution:
    """The even part of the prestress. Two fixed ends hold the length, and so take its mean."""
    spans, supports, (first, last) = shell.spans, supports_of(shell.spans), shell.ends
    stress = -anchors.thrust[::3].sum(1) / shell.section.area.sum()
    if first == last == "fixed":
        stress -= stress @ spans / spans.sum()
    moved = supports_of(stress * spans) / shell.E
    mean = 0.5 * (moved[:-1] + moved[1:]) @ spans / spans.sum()
    moved -= 0.0 if first == "fixed" else moved[-1] if last == "fixed" else mean

    def fields(z: Along, _: Plates, __: Across) -> Fields:
        span = span_at(z, supports)
        uz = moved[span] + stress[span] * (z - jnp.asarray(supports)[span]) / shell.E
        return {"sigma_z": stress[span, None, None], "uz": uz[:, None, None]}

    return Solution(fields, dict, Status.OK)


def _is_short(shell: Shell) -> Truth:
    """Coplanar neighbours count as one plate, and a span with a free end as twice its length."""
    section, lengths = shell.section, np.ones(len(shell.spans))
    for span, end in zip((0, -1), shell.ends, strict=True):
        lengths[span] += end == "free"
    xp = library(section.cos)
    folds = section.cos[1:] * section.cos[:-1] + section.sin[1:] * section.sin[:-1] < _COPLANAR
    flat = xp.concatenate([np.zeros(1), xp.cumsum(folds)])
    widest = ((flat[:, None] == flat) * section.width).sum(1).max()
    return (lengths * shell.spans).max() < _SHORTEST_SPAN * widest


def _mechanism(spans: int) -> Solution:
    """Too few plates to resist a twist, or too few supports."""
    return Solution(
        lambda z, _, s: dict.fromkeys(_OUTPUTS, jnp.full((len(z), *s.shape), jnp.nan)),
        lambda: dict.fromkeys(("Rx", "Ry", "torque", "Mx", "My"), jnp.full(spans + 1, jnp.nan)),
        jnp.int32(Status.MECHANISM),
        flags=dict.fromkeys(("shallow_fold", "short_span"), np.False_),
    )


def _onto_edges(first: Float[Arrays, "rows plates"], last: Float[Arrays, "rows plates"]) -> OnEdges:
    """What the plates put on their first and last edges, summed by edge."""
    return jnp.pad(first, ((0, 0), (0, 1))) + jnp.pad(last, ((0, 0), (1, 0)))


def _work(shell: Shell, links: Links) -> Float[Arrays, "profiles motions"]:
    """Of each profile on each motion. Rigid links pass their loads to their edges by the lever rule."""
    section, pattern = shell.section, shell.loading.pattern
    share = pattern.normal.total(2, section.width) / section.width
    first = to_global(pattern.tangential.total(1, section.width), share, section.cos, section.sin)
    last = to_global(0.0, pattern.normal.total(1, section.width) - share, section.cos, section.sin)
    fx, fy = pattern.edge_x + _onto_edges(first[0], last[0]), pattern.edge_y + _onto_edges(first[1], last[1])
    return product(fx, links.ux) + product(fy, links.uy)


def _moment_kinks(flexible: PerPlate, moment: OnEdges) -> OnEdges:
    first, last = moment[:, :-1], moment[:, 1:]
    return _onto_edges(flexible * (2 * first + last), flexible * (first + 2 * last))


def _load_kinks(shell: Shell) -> OnEdges:
    """Under each profile, with every plate simply supported on its edges."""
    section, pattern = shell.section, shell.loading.pattern
    d, softness = section.width, 12 / section.thickness**3
    second, third, fourth = (pattern.normal.total(order, d) for order in (2, 3, 4))
    heat = 0.5 * shell.E * pattern.curvature * d
    first = softness * (second * d / 6 - fourth / d)
    return _onto_edges(first + heat, softness * (second * d / 2 - third) - first + heat)


def _inside(shell: Shell, edges: _EdgeStates, plates: Plates, xi: Across) -> Fields:
    section, pattern, E = shell.section, shell.loading.pattern, shell.E
    d, h = section.width[plates, None], section.thickness[plates, None]
    cos, sin = section.cos[plates, None], section.sin[plates, None]
    s, probe = xi * d, just_past(xi, 1.0) * d

    def first(values: OnEdges) -> Arrays:
        return values[:, plates, None]

    def last(values: OnEdges) -> Arrays:
        return values[:, plates + 1, None]

    def linear(values: OnEdges) -> Arrays:
        return first(values) * (1 - xi) + last(values) * xi

    def acting(values: Arrays) -> Arrays:
        """[profile, ...] to [z, ...]."""
        return product(edges.intensity, values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    def before(values: Arrays) -> OnEdges:
        """The sum over the plates before each edge."""
        return product(values, np.tri(len(section.x), len(section.first), -1).T)

    def flow(stress_rate: OnEdges) -> OnEdges:
        return before(-0.5 * section.area * (stress_rate[:, :-1] + stress_rate[:, 1:]))

    W = edges.warping
    shear_flow = first(flow(W[3])) - 0.5 * d * h * (first(W[3]) * xi * (2 - xi) + last(W[3]) * xi**2)

    # The force across a cut balances the loads and the growth of the shear flow since the free edge.
    growth = flow(W[4])
    grown = section.width * (growth[:, :-1] - section.area * (2 * W[4][:, :-1] + W[4][:, 1:]) / 6)
    along_e, along_n = (acting(part.total(1, section.width)) for part in (pattern.tangential, pattern.normal))
    fx, fy = to_global(along_e + grown, along_n, section.cos, section.sin)
    edge_x, edge_y = acting(pattern.edge_x), acting(pattern.edge_y)
    cut_x, cut_y = before(fx + edge_x[:, :-1]) + edge_x, before(fy + edge_y[:, :-1]) + edge_y
    normal_force = (
        -(first(cut_x) * cos + first(cut_y) * sin)
        - acting(pattern.tangential.integral(1, plates, s, probe))
        - s * (first(growth) - d * h * xi * (first(W[4]) * (3 - xi) + last(W[4]) * xi) / 6)
    )

    def load(order: int) -> Arrays:
        return acting(pattern.normal.integral(order, plates, s, probe))

    def full_load(order: int) -> Arrays:
        return first(acting(pattern.normal.total(order, section.width)))

    start = first(edges.moment)
    shear = (last(edges.moment) - start + full_load(2)) / d
    sag = 0.5 * start * s * (d - s) + shear * s * (d * d - s * s) / 6 - xi * full_load(4) + load(4)
    sag = 12 / h**3 * sag + 0.5 * E * first(acting(pattern.curvature)) * s * (d - s)
    ux, uy = (linear(edges.ux) + sag * sin) / E, (linear(edges.uy) - sag * cos) / E
    v, w = to_global(ux, uy, cos, sin)
    return {
        "sigma_z": linear(W[2]),
        "sigma_s": normal_force / h,
        "tau": shear_flow / h,
        "shear_flow": shear_flow,
        "M": start + shear * s - load(2),
        "T": shear - load(1),
        "ux": ux,
        "uy": uy,
        "uz": linear(W[1]) / E,
        "v": v,
        "w": w,
    }
