"""Finite strips on one span between diaphragms: an exact strip for each plate, a band for each harmonic.

An edge has four freedoms: ux, uy and the clockwise rotation over k, which follow sin kz, and uz, which
follows cos kz.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from sweep.models.folded.mechanics import exact_strip
from sweep.models.folded.mechanics.anchors import anchored, constant_term, pressed
from sweep.models.folded.mechanics.loads import Steps, just_past, to_global
from sweep.models.folded.mechanics.remainder import NODES, Harmonics, coefficients, remainder_weights, waves
from sweep.models.folded.mechanics.section import CrossSection, Plates
from sweep.models.folded.mechanics.solution import (
    Across,
    Along,
    Fields,
    Shell,
    Solution,
    beside_tendons,
    reactions_from,
)
from sweep.numerics import banded
from sweep.numerics.connectivity import from_far_corner, neighbours_of
from sweep.numerics.elements.element import Element
from sweep.numerics.status import Status, first_failure
from sweep.numerics.types import Arrays, Reals, Scalar
from sweep.xla.hints import cases_last_in_memory
from sweep.xla.unrolled import library, terms_by_target

_COSINES = ("tau", "shear_flow", "Mzs", "uz")
_MOST_ROUNDING = 1e-3
_INSET = 1e-8  # Of the span.
_BENDING = np.array([[0.0], [1.0]])  # Picks the second action.
# Which of an Element's six entries stands at each place of its matrix, and with which sign.
_PATTERN = np.array(Element(1, 2, 3, 4, 5, 6).matrix())
_ENTRIES, _SIGNS = abs(_PATTERN) - 1, np.sign(_PATTERN)


class _Loads(NamedTuple):
    """The loads of one wavenumber, tangential then normal on the first axis."""

    uniform: Float[Array, "2 plates"]
    steps: Steps
    restraint: Float[Arrays, " plates"]  # The moment that would hold the heated plate flat.
    anchors: Float[Array, "2 plates"] | None

    def potential(self, k: Scalar, plates: Plates | slice, s: Arrays, probe: Arrays) -> list[Reals]:
        at = slice(None), plates, None
        return exact_strip.loaded(self.uniform[at], self.steps.pick(*at), k, s, probe)


class _Wave(NamedTuple):
    """One solved wavenumber."""

    k: Scalar
    loads: _Loads
    amplitudes: Float[Array, "4 2 plates"]  # Of each shape, for each action.
    rounding: Float[Array, ""]  # Its share of the strain energy.


def solve_strips(shell: Shell) -> Solution:
    solution = _solve_loads(shell)
    return (
        solution if shell.tendons is None else solution.plus(solve_tendons(shell)).plus(beside_tendons(shell))
    )


def solve_tendons(shell: Shell) -> Solution:
    """Under them alone, but for the stress `beside_tendons`."""
    assert shell.tendons is not None
    shell = anchored(shell, shell.tendons)
    solution = _solve_loads(shell)
    length, coarser = shell.spans[0], solution.coarser

    def inside(z: Along) -> Along:
        """On a diaphragm itself the sines vanish, and would hide the stress under an anchor."""
        return z + _INSET * length * (1.0 * (z <= 0) - 1.0 * (z >= length))

    balanced = solution._replace(
        fields=lambda z, *across: solution.fields(inside(z), *across),
        coarser=(lambda z, *across: coarser(inside(z), *across)) if coarser else None,
        # The tendons balance themselves: the anchors take what their curves would put on the diaphragms.
        reactions=lambda: dict.fromkeys(solution.reactions(), np.zeros(2)),
    )
    return balanced.plus(constant_term(shell))


def _solve_loads(shell: Shell) -> Solution:
    length, profiles = shell.spans[0], shell.loading.profiles
    spacing = 2 if shell.loading.whole else 1  # A symmetric load has no even harmonics.
    solved = Harmonics(np.arange(1, shell.terms + 1, spacing), spacing)
    halved = Harmonics(solved.orders[: len(solved.orders) // 2], spacing)

    # The rows to solve: each harmonic under all the loads, then each node of a remainder under each profile.
    orders, mix = solved.orders, coefficients(profiles, solved.orders, length)
    remainders = [] if shell.series else [solved, halved][: 2 if shell.estimate and len(halved.orders) else 1]
    for chosen in remainders:
        orders = np.concatenate([orders, np.repeat(NODES * chosen.start, len(profiles.at))])
        mix = jnp.vstack([mix, np.tile(np.eye(len(profiles.at)), (len(NODES), 1))])
    wave = jax.vmap(lambda k, mix: _solve_wave(shell, k, mix))(orders * np.pi / length, mix)

    def summed(chosen: Harmonics, z: Along, plates: Plates, s: Across) -> Fields:
        left_out = len(solved.orders) - len(chosen.orders)
        rows = [jnp.pad(jnp.stack(waves(chosen.orders, length, z)), ((0, 0), (0, left_out), (0, 0)))]
        unused = jnp.zeros((2, len(NODES) * len(profiles.at), len(z)))
        for other in remainders:
            rows += [jnp.stack(remainder_weights(profiles, other, length, z)) if other is chosen else unused]
        sin, cos = jnp.concatenate(rows, 1)
        each = jax.vmap(lambda one: _inside(shell, one, plates, s))(wave)
        return {name: jnp.tensordot(cos if name in _COSINES else sin, each[name], (0, 0)) for name in each}

    def reactions() -> Fields:
        end = length * np.ones(1)
        total, about_the_end = (profiles.integral(order, end, 2 * end) for order in (1, 2))
        both = jnp.stack([about_the_end / length, total - about_the_end / length], 1)
        return reactions_from(shell, both, 0 * both)

    status = first_failure((~(wave.rounding[0] < _MOST_ROUNDING), Status.NOT_CONVERGED))
    coarser = functools.partial(summed, halved) if shell.estimate else None
    return Solution(functools.partial(summed, solved), reactions, status, coarser)


def rigidities(shell: Shell, h: Arrays) -> tuple[Arrays, Arrays]:
    """G h and D."""
    return shell.E * h / (2 * (1 + shell.poisson)), shell.E * h**3 / (12 * (1 - shell.poisson**2))


def _solve_wave(shell: Shell, k: Float[Array, ""], mix: Float[Array, " profiles"]) -> _Wave:
    section, pattern, nu = shell.section, shell.loading.pattern, shell.poisson
    shear_rigidity, D = rigidities(shell, section.thickness)

    def mixed(*parts: Arrays) -> Array:
        """Arrays [profile, ...] side by side, with the profiles in their proportions."""
        together = jnp.stack(parts, -1)
        return jnp.moveaxis((together * mix.reshape(-1, *[1] * (together.ndim - 1))).sum(0), -1, 0)

    # A temperature difference bends like a pressure of k² times its restraining moment.
    restraint = D * (1 + nu) * mixed(pattern.curvature)[0]
    uniform, steps = jax.tree.map(mixed, pattern.tangential, pattern.normal)
    steps = steps._replace(at=pattern.normal.steps.at[:1])
    anchors = None if pattern.anchors is None else mixed(pattern.anchors)[0]
    loads = _Loads(cases_last_in_memory(uniform + _BENDING * k * k * restraint), steps, restraint, anchors)

    # Each plate's two edges, looked at from outside so that a line load on an edge is the plate's.
    s, outward = section.width[:, None] * np.array([0.0, 1.0]), np.array([-1.0, 1.0])
    phi = [part + 0 * s for part in loads.potential(k, slice(None), s, s + outward * section.width[:, None])]
    action = exact_strip.actions(nu, 2)
    force, moment = action.forces(phi)
    moment += (_BENDING * k * k * restraint)[..., None]
    freedoms = action.freedoms(phi)
    if anchors is not None:
        by, in_plane = (
            pressed(anchors, k, nu, 0.5 * outward * section.width[:, None]),
            1 - _BENDING[..., None],
        )
        freedoms = freedoms[0] + in_plane * by.v, freedoms[1] + in_plane * by.u
        force, moment = force + in_plane * k * by.across, moment + in_plane * k * by.shear
    own, carried = (
        cases_last_in_memory(jnp.stack([part[..., end] for end in (0, 1) for part in pair]))
        for pair in (freedoms, (outward * force, outward * moment))
    )

    strip = exact_strip.strip(exact_strip.actions(nu, 1), 0.5 * k * section.width)
    unit = cases_last_in_memory(jnp.stack(strip.stiffness()))
    held = sum(_SIGNS[:, j, None, None] * unit[_ENTRIES[:, j]] * own[j] for j in range(4))
    scale = cases_last_in_memory(jnp.where(_BENDING, D * k**3, shear_rigidity * k))
    order = numbering(section)
    on_edges = mixed(pattern.edge_x, pattern.edge_y)
    band, rhs = assembled(section, order, scale * unit, (held - carried) / k, on_edges)
    solution = cases_last_in_memory(banded.solve(band, rhs))

    unknowns = 4 * order[np.array([section.first, section.last])] + np.arange(4)[:, None, None]
    ux, uy, uz, turn = solution[unknowns]
    moved = jnp.array([to_global(ux, uy, section.cos, section.sin), (uz, turn)]).transpose(2, 0, 1, 3)
    amplitudes = strip.amplitudes(list(cases_last_in_memory(scale * k * moved.reshape(own.shape) - own)))
    # What rounding in the stiffness may do to the strain energy, as a share of it.
    noise, energy = (band[:, 0] * solution**2).sum(), (rhs * solution).sum()
    rounding = jnp.finfo(band.dtype).eps * noise / jnp.where(noise == 0, 1.0, abs(energy))
    return _Wave(k, loads, cases_last_in_memory(jnp.stack(amplitudes)), rounding)


def _inside(shell: Shell, wave: _Wave, plates: Plates, xi: Across) -> Fields:
    section, nu, k = shell.section, shell.poisson, wave.k
    d, h = section.width[plates, None], section.thickness[plates, None]
    s, probe = xi * d, just_past(xi, 1.0) * d
    free = exact_strip.unloaded(list(wave.amplitudes[:, :, plates, None]), 0.5 * k * d, k * (s - 0.5 * d))
    endless = wave.loads.potential(k, plates, s, probe)
    phi = cases_last_in_memory([a + b for a, b in zip(free, endless, strict=True)])
    plane, bent = ([part[action] for part in phi] for action in (0, 1))

    shear_rigidity, D = rigidities(shell, h)
    by = None if wave.loads.anchors is None else pressed(wave.loads.anchors[:, plates], k, nu, s - 0.5 * d)
    v = (plane[0] - 0.5 * (1 - nu) * plane[2]) / (shear_rigidity * k * k)
    if by is not None:
        v += by.v / (shear_rigidity * k * k)
    w = bent[0] / (D * k**4)
    ux, uy = to_global(v, w, section.cos[plates, None], section.sin[plates, None])
    shear_flow, restraint = (plane[0] + nu * plane[2]) / k, wave.loads.restraint[plates, None]
    fields = {
        "sigma_z": -(plane[1] + nu * plane[3]) / (k * h),
        "sigma_s": ((2 + nu) * plane[1] - plane[3]) / (k * h),
        "tau": shear_flow / h,
        "shear_flow": shear_flow,
        "M": (nu * bent[0] - bent[2]) / k**2 - restraint,
        "T": (bent[1] - bent[3]) / k,
        "Mz": (bent[0] - nu * bent[2]) / k**2 - restraint,
        "Mzs": (nu - 1) * bent[1] / k**2,
        "ux": ux,
        "uy": uy,
        "uz": 0.5 * (1 + nu) * plane[1] / (shear_rigidity * k * k),
        "v": v,
        "w": w,
    }
    if by is not None:
        more = {
            "sigma_z": by.along / h,
            "sigma_s": by.across / h,
            "tau": by.shear / h,
            "shear_flow": by.shear,
        }
        more["uz"] = by.u / (shear_rigidity * k * k)
        fields |= {name: fields[name] + values for name, values in more.items()}
    return fields


def numbering(section: CrossSection) -> np.ndarray:
    """Each edge's place in the band: by steps along the plates from a far edge, so neighbours stay close."""
    neighbours = neighbours_of(len(section.x), np.c_[section.first, section.last].tolist())
    return np.argsort(from_far_corner(neighbours))


def assembled(
    section: CrossSection, order: np.ndarray, stiffness: Array, nodal: Array, on_edges: Array
) -> tuple[banded.Band, banded.Vector]:
    """The band and the load vector: the strips' own, turned to the section's axes and gathered.

    `stiffness` is [entry of an Element, action, plate], `nodal` [freedom, action, plate] and `on_edges` [x or
    y, edge]. Plane stress is the first action, and bending the second.
    """
    plates = np.arange(len(section.first))
    cos, sin, one = section.cos, section.sin, np.ones(len(plates))
    # An edge's ux, uy, uz and rotation, each in terms of (action, its freedom A or B, factor).
    parts: list[list[tuple[int, int, Arrays]]]
    parts = [[(0, 0, cos), (1, 0, sin)], [(0, 0, sin), (1, 0, -cos)], [(0, 1, one)], [(1, 1, one)]]
    terms = [
        (4 * order[edge] + i, action, 2 * end + freedom, factor)
        for end, edge in enumerate((section.first, section.last))
        for i, part in enumerate(parts)
        for action, freedom, factor in part
    ]
    unknown, action, freedom = (np.array([term[i] for term in terms]) for i in range(3))
    factor = library(cos).stack([term[3] for term in terms])

    i, j, plate = np.nonzero((action[:, None] == action)[..., None] & (unknown[:, None] <= unknown))
    column, offset = unknown[i, plate], unknown[j, plate] - unknown[i, plate]
    size, width = 4 * len(order), int(offset.max()) + 1
    sources = np.ravel_multi_index((_ENTRIES[freedom[i], freedom[j]], action[i], plate), stiffness.shape)
    weights = _SIGNS[freedom[i], freedom[j]] * factor[i, plate] * factor[j, plate]
    band = _gathered(stiffness, sources, weights, column * width + offset, size * width)

    sources = np.ravel_multi_index((freedom[:, None], action[:, None], plates), nodal.shape)
    rhs = _gathered(nodal, sources.ravel(), factor.ravel(), unknown.ravel(), size)
    rhs += jnp.pad(on_edges.T[np.argsort(order)], ((0, 0), (0, 2))).ravel()
    return cases_last_in_memory(band.reshape(size, width)), cases_last_in_memory(rhs)


def _gathered(values: Array, sources: np.ndarray, weights: Arrays, targets: np.ndarray, size: int) -> Array:
    """Weighted sums by target."""
    flat = cases_last_in_memory(values.ravel())
    rows = terms_by_target(targets, size)
    return jnp.asarray(sum(flat[sources[row]] * (weights[row] * (row >= 0)) for row in rows))
