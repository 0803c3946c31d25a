"""The greatest and least of each response over the whole structure.

Supports and the ends of loads cut the structure into patches on which every response is smooth. Each patch is
sampled on a grid, and its best point is then improved on a quartic through its neighbours.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from sweep.models.folded.mechanics.section import PerPlate, Plates
from sweep.models.folded.mechanics.solution import Across, Along, Fields, Shell
from sweep.models.folded.mechanics.spans import supports_of
from sweep.numerics import peaks
from sweep.numerics.arrays import horner
from sweep.numerics.peaks import larger, peak
from sweep.numerics.types import Arrays, Reals
from sweep.xla.hints import cases_last_in_memory
from sweep.xla.tracing import is_constant

_ALONG, _ACROSS = 33, 9
_INSET = 1e-10  # A patch keeps this share of the whole away from the jumps that bound it.
_QUARTIC = np.linalg.inv(np.vander(np.arange(-2.0, 3.0), increasing=True))


class Grid(NamedTuple):
    z: Float[Array, "patches_along along"]
    s: Float[Array, "plates patches_across across"]  # Fractions of the width.

    def places(self) -> tuple[Along, Plates, Across]:
        """The arguments of `Solution.fields`."""
        return self.z.reshape(-1), np.arange(len(self.s)), self.s.reshape(len(self.s), -1)


def grid_of(shell: Shell) -> Grid:
    supports, loading = supports_of(shell.spans), shell.loading
    if loading.whole:
        cuts = supports
    elif is_constant((supports, loading.profiles.at)):
        cuts = np.unique(np.append(supports, np.minimum(loading.profiles.at, supports[-1])))
    else:
        of_loads = (jnp.minimum(at, supports[-1])[None] for at in loading.cuts)
        cuts = jnp.sort(jnp.concatenate([supports, *of_loads]))
    if shell.series:  # Enough to follow the ripples of the last term.
        along = np.linspace(0, 1, int(np.clip(4 * shell.terms, _ALONG - 1, 512)) + 1)
    else:  # Crowded toward the ends, where the disturbances are.
        along = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, _ALONG))

    width = shell.section.width[:, None]
    sides = jnp.hstack([0 * width, jnp.sort(loading.pattern.normal.steps.at[0] / width), width / width])
    return Grid(_points(cuts, along), _points(sides, np.linspace(0, 1, _ACROSS)))


def _points(cuts: Arrays, fractions: np.ndarray) -> Array:
    whole = cuts[..., -1:, None]
    start = jnp.minimum(cuts[..., :-1, None] + _INSET * whole, (1 - _INSET) * whole)
    end = jnp.maximum(start, cuts[..., 1:, None] - _INSET * whole)
    return start + (end - start) * fractions


def of_fields(grid: Grid, fields: Fields) -> dict[str, Reals]:
    """`max_`, `min_` and `max_abs_` of each field."""
    plates, pieces, across = grid.s.shape
    values = jnp.stack(list(fields.values())).reshape(len(fields), *grid.z.shape, plates * pieces, across)
    patches = values.transpose(0, 1, 3, 2, 4).reshape(-1, grid.z.shape[1], across)
    greatest, least = peak(jax.vmap(_peaks, out_axes=1)(patches).reshape(2, len(fields), -1), 2)
    result: dict[str, Reals] = {}
    for name, high, low in zip(fields, greatest, least, strict=True):
        result |= peaks.extremes(name, high, -low)
    return result


def greatest_face_stress(grid: Grid, fields: Fields, thickness: PerPlate) -> Array:
    """By von Mises. Its square on each face is smooth, so that is what is interpolated."""
    squares = {}
    for face, sign in (("near", 1), ("far", -1)):
        along, across, shear = (
            fields[stress] + sign * 6 / thickness[:, None] ** 2 * fields.get(moment, 0.0)
            for stress, moment in (("sigma_z", "Mz"), ("sigma_s", "M"), ("tau", "Mzs"))
        )
        squares[face] = along**2 - along * across + across**2 + 3 * shear**2
    found = of_fields(grid, squares)
    square = larger(found["max_near"], found["max_far"])
    return jnp.where(square == 0, 0.0, jnp.sqrt(jnp.where(square == 0, 1.0, square)))


def may_buckle(shell: Shell, grid: Grid, sigma_z: Float[Arrays, "z plates s"]) -> Array:
    """Whether the mean compression of some plate passes that which buckles it between two hinged edges."""
    stockiness = shell.section.thickness / shell.section.width
    critical = np.pi**2 * shell.E / (3 * (1 - shell.poisson**2)) * stockiness**2
    return (-jnp.trapezoid(sigma_z, grid.places()[2][None]) > critical).any()


def _peaks(patch: Float[Array, "z s"]) -> Float[Arrays, " 2"]:
    """The greatest value of a patch, and its least negated."""
    along, across = patch.shape
    columns = [lax.stop_gradient(patch[:, j]) for j in range(across)]
    highest, lowest = (functools.reduce(pick, columns) for pick in (jnp.maximum, jnp.minimum))
    row = _argmax(jnp.stack([highest, -lowest]))
    top = jnp.clip(row - 2, 0, along - 5)
    rows = jax.vmap(lambda first: lax.dynamic_slice_in_dim(patch, first, 5))(top.astype(int))
    rows = cases_last_in_memory((rows * np.array([1.0, -1.0])[:, None, None]).swapaxes(0, 1))
    ridge = cases_last_in_memory(_summit(rows, (row - top - 2)[:, None]))

    column = _argmax(ridge)
    left = jnp.clip(column - 2, 0, across - 5)
    near = sum(jnp.where(left == j, ridge.T[j : j + 5], 0.0) for j in range(across - 4))
    return _summit(cases_last_in_memory(jnp.asarray(near)), column - left - 2)


def _argmax(values: Float[Array, "... n"]) -> Float[Array, "..."]:
    """argmax along the last axis, as a real number: XLA's own does not vectorise."""
    values = cases_last_in_memory(lax.stop_gradient(values))
    index = np.arange(values.shape[-1], dtype=float)
    top = values.max(-1, keepdims=True)
    return cases_last_in_memory(jnp.where(values >= top - 1e-13 * abs(top), index, 0.0).max(-1))


def _summit(values: Float[Array, "5 ..."], start: Array) -> Float[Array, "..."]:
    """The greatest value, within one spacing of `start`, of the quartic through five values at -2 to 2."""
    weights = _QUARTIC.reshape(5, 5, *[1] * (values.ndim - 1))
    terms = [weights[:, i] * values[i] for i in range(5)]
    quartic = list(cases_last_in_memory(sum(terms[1:], terms[0])))
    slope = [power * lax.stop_gradient(c) for power, c in enumerate(quartic)][1:]
    bend = [power * c for power, c in enumerate(slope)][1:]
    low, high = jnp.maximum(start - 1, -2.0), jnp.minimum(start + 1, 2.0)
    # Half a spacing inside, since the crowded points make every end of a patch look level.
    x = jnp.clip(start, -1.5, 1.5)
    for _ in range(3):
        curvature = horner(bend, x)
        x = jnp.clip(x - jnp.where(curvature < 0, horner(slope, x) / curvature, 0.0), low, high)
    return jnp.asarray(larger(horner(quartic, x), horner(quartic, start)))


def estimated_errors(fine: Fields, coarse: Fields, thicknesses: PerPlate) -> Fields:
    """The change in each field from the coarser solution, as a share of its peak.

    A field that is nothing beside others of its kind is measured against a thousandth of theirs.
    """
    thickness = jnp.min(thicknesses)
    kinds = {"sigma_z": 1.0, "sigma_s": 1.0, "tau": 1.0, "T": 1 / thickness}
    kinds |= dict.fromkeys(("M", "Mz", "Mzs"), 6 / thickness**2)
    stresses = len(kinds)
    kinds |= dict.fromkeys(("ux", "uy", "uz", "w"), 1.0)
    as_stress = jnp.array(list(kinds.values()))
    peaks = as_stress * jnp.stack([jnp.abs(fine[name]).max() for name in kinds])
    largest = jnp.where(np.arange(len(kinds)) < stresses, peaks[:stresses].max(), peaks[stresses:].max())
    scales = jnp.where(largest > 0, jnp.maximum(peaks, 1e-3 * largest), 1.0) / as_stress
    return {name: jnp.abs(fine[name] - coarse[name]).max() / scales[at] for at, name in enumerate(kinds)}
