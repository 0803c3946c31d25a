"""Finite strips on one span between diaphragms: an exact strip for each plate, a band for each harmonic.

An edge has four freedoms: ux, uy and the clockwise rotation over k, which follow sin kz, and uz, which
follows cos kz.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sweep.models.folded.mechanics import exact_strip
from sweep.models.folded.mechanics.assembly import ENTRIES, SIGNS, assembled, numbering
from sweep.models.folded.mechanics.loads import to_global
from sweep.models.folded.mechanics.remainder import (
    NODES,
    Harmonics,
    coefficients,
    harmonics,
    remainder_weights,
    waves,
)
from sweep.models.folded.mechanics.solution import Fields, Problem, Solution, reactions_from
from sweep.models.folded.mechanics.steps import Steps, just_past
from sweep.numerics import banded
from sweep.numerics.status import Status, first_failure
from sweep.xla.hints import cases_last_in_memory

_COSINES = ("tau", "shear_flow", "Mzs", "uz")
_MOST_ROUNDING = 1e-3
_BENDING = np.array([[0.0], [1.0]])  # Picks the second action.


class _Loads(NamedTuple):
    """The loads of one wavenumber, tangential then normal on the first axis: [action, plate]."""

    uniform: Any
    steps: Steps
    restraint: Any  # [plate]: the moment that would hold the heated plate flat.

    def potential(self, k: Any, plates: Any, s: Any, probe: Any) -> list[Any]:
        return exact_strip.loaded(
            self.uniform[:, plates, None], self.steps.pick(slice(None), plates, None), k, s, probe
        )


class _Wave(NamedTuple):
    """One solved wavenumber. `amplitudes` is [shape, action, plate]."""

    k: Any
    loads: _Loads
    amplitudes: Any
    rounding: Any


def solve_strips(problem: Problem) -> Solution:
    length, profiles = problem.spans[0], problem.loading.profiles
    solved = harmonics(problem.terms, problem.loading.whole)
    halved = solved.first_half()

    # The rows to solve: each harmonic under all the loads, then each node of a remainder under each profile.
    orders, mix = solved.orders, coefficients(profiles, solved.orders, length)
    remainders = (
        [] if problem.series else [solved, halved][: 2 if problem.estimate and len(halved.orders) else 1]
    )
    for chosen in remainders:
        orders = np.concatenate([orders, np.repeat(NODES * chosen.start, len(profiles.at))])
        mix = jnp.vstack([mix, np.tile(np.eye(len(profiles.at)), (len(NODES), 1))])
    wave = jax.vmap(lambda k, mix: _solve_wave(problem, k, mix))(orders * np.pi / length, mix)

    def summed(chosen: Harmonics, z: Any, plates: np.ndarray, s: Any) -> Fields:
        left_out = len(solved.orders) - len(chosen.orders)
        rows = [jnp.pad(jnp.stack(waves(chosen.orders, length, z)), ((0, 0), (0, left_out), (0, 0)))]
        for other in remainders:
            unused = jnp.zeros((2, len(NODES) * len(profiles.at), len(z)))
            rows.append(
                jnp.stack(remainder_weights(profiles, chosen, length, z)) if other is chosen else unused
            )
        sin, cos = jnp.concatenate(rows, 1)
        across = jax.vmap(lambda one: _inside(problem, one, plates, s))(wave)
        return {
            name: jnp.tensordot(cos if name in _COSINES else sin, across[name], (0, 0)) for name in across
        }

    def reactions() -> Fields:
        total, about_the_end = (
            profiles.integral(order, length * np.ones(1), 2 * length * np.ones(1)) for order in (1, 2)
        )
        both = jnp.stack([about_the_end / length, total - about_the_end / length], 1)
        return reactions_from(problem, both, 0 * both)

    status = first_failure((~(wave.rounding[0] < _MOST_ROUNDING), Status.NOT_CONVERGED))
    coarser = functools.partial(summed, halved) if problem.estimate else None
    return Solution(functools.partial(summed, solved), reactions, status, coarser)


def _rigidities(problem: Problem, h: Any) -> tuple[Any, Any]:
    """G h and D."""
    return problem.E * h / (2 * (1 + problem.poisson)), problem.E * h**3 / (12 * (1 - problem.poisson**2))


def _solve_wave(problem: Problem, k: Any, mix: Any) -> _Wave:
    section, pattern, nu = problem.section, problem.loading.pattern, problem.poisson
    shear_rigidity, D = _rigidities(problem, section.thickness)

    def mixed(*parts: Any) -> Any:
        """Arrays [profile, ...] side by side, with the profiles in their proportions."""
        together = jnp.stack(parts, -1)
        return jnp.moveaxis((together * mix.reshape(-1, *[1] * (together.ndim - 1))).sum(0), -1, 0)

    # A temperature difference bends like a pressure of k² times its restraining moment.
    restraint = D * (1 + nu) * mixed(pattern.curvature)[0]
    uniform, steps = jax.tree.map(mixed, pattern.tangential, pattern.normal)
    steps = steps._replace(at=pattern.normal.steps.at[:1])
    loads = _Loads(cases_last_in_memory(uniform + _BENDING * k * k * restraint), steps, restraint)

    # Each plate's two edges, looked at from outside so that a line load on an edge is the plate's.
    s, outward = section.width[:, None] * np.array([0.0, 1.0]), np.array([-1.0, 1.0])
    phi = [part + 0 * s for part in loads.potential(k, slice(None), s, s + outward * section.width[:, None])]
    action = exact_strip.actions(nu, 2)
    force, moment = action.forces(phi)
    moment += (_BENDING * k * k * restraint)[..., None]
    own, carried = (
        cases_last_in_memory(jnp.stack([part[..., end] for end in (0, 1) for part in pair]))
        for pair in (action.freedoms(phi), (outward * force, outward * moment))
    )

    strip = exact_strip.strip(exact_strip.actions(nu, 1), 0.5 * k * section.width)
    unit = cases_last_in_memory(jnp.stack(strip.stiffness()))
    held = sum(SIGNS[:, j, None, None] * unit[ENTRIES[:, j]] * own[j] for j in range(4))
    scale = cases_last_in_memory(jnp.where(_BENDING, D * k**3, shear_rigidity * k))
    order = numbering(section)
    band, rhs = assembled(
        section, order, scale * unit, (held - carried) / k, mixed(pattern.edge_x, pattern.edge_y)
    )
    solution = cases_last_in_memory(banded.solve(band, rhs))

    ux, uy, uz, turn = solution[
        4 * order[np.array([section.first, section.last])] + np.arange(4)[:, None, None]
    ]
    moved = jnp.array([to_global(ux, uy, section.cos, section.sin), (uz, turn)]).transpose(2, 0, 1, 3)
    amplitudes = strip.amplitudes(list(cases_last_in_memory(scale * k * moved.reshape(own.shape) - own)))
    # What rounding in the stiffness may do to the strain energy, as a share of it.
    noise, energy = (band[:, 0] * solution**2).sum(), (rhs * solution).sum()
    rounding = jnp.finfo(band.dtype).eps * noise / jnp.where(noise == 0, 1.0, abs(energy))
    return _Wave(k, loads, cases_last_in_memory(jnp.stack(amplitudes)), rounding)


def _inside(problem: Problem, wave: _Wave, plates: np.ndarray, xi: Any) -> Fields:
    section, nu, k = problem.section, problem.poisson, wave.k
    d, h = section.width[plates, None], section.thickness[plates, None]
    s, probe = xi * d, just_past(xi, 1.0) * d
    free = exact_strip.unloaded(list(wave.amplitudes[:, :, plates, None]), 0.5 * k * d, k * (s - 0.5 * d))
    phi = cases_last_in_memory(
        [a + b for a, b in zip(free, wave.loads.potential(k, plates, s, probe), strict=True)]
    )
    plane, bent = ([part[action] for part in phi] for action in (0, 1))

    shear_rigidity, D = _rigidities(problem, h)
    v = (plane[0] - 0.5 * (1 - nu) * plane[2]) / (shear_rigidity * k * k)
    w = bent[0] / (D * k**4)
    ux, uy = to_global(v, w, section.cos[plates, None], section.sin[plates, None])
    shear_flow, restraint = (plane[0] + nu * plane[2]) / k, wave.loads.restraint[plates, None]
    return {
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
