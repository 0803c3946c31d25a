"""The modes of an open section under Vlasov's hypotheses.

The section moves as a chain of rigid links: two translations, a rotation, and a kink at each inner edge.
With no shear strain each motion fixes the warping W, and σz = W''. The kinks θ meet

    C θ'''' + M = work of the loads,        θ = Th M + tp,

where C comes from the warping and Th from transverse bending. Nothing divides by a fold's angle, so
neighbours may be coplanar. Displacements here are E times the true ones.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from sweep.models.folded.mechanics.section import CrossSection, PerPlate
from sweep.numerics import dense
from sweep.numerics.dense import Matrix, Vector
from sweep.numerics.types import Arrays, Scalar, Truth
from sweep.xla.hints import cases_last_in_memory
from sweep.xla.unrolled import library

RIGID = 3
_NO_STIFFNESS = 1e-13  # Of the section's size, for a rigid motion that does not warp it.

_GAP = 2e-8

Eigen = tuple[Vector, Matrix]


class Links(NamedTuple):
    """Under each motion: the rigid ones, then the kinks at edges 2 to n - 2, then those at 1 and n - 1."""

    ux: Float[Arrays, "edges motions"]
    uy: Float[Arrays, "edges motions"]
    warping: Float[Arrays, "edges motions"]


class Modes(NamedTuple):
    """The three rigid modes, then the distortions, each a beam a'''' + κ a = load.

    A `local` distortion dies out within a plate's thickness, as at a fold between coplanar plates, so it
    follows its load. Its κ means nothing.
    """

    kappa: Float[Array, " distortions"]  # Per length⁴.
    local: Bool[Array, " distortions"]
    moment: Float[Array, "distortions distortions"]  # At the edges 2 to n - 2.
    warping: Float[Arrays, "edges modes"]
    motion: Float[Arrays, "motions modes"]  # Less the two outer kinks.
    mechanism: Truth
    shallow: Truth  # Whether a fold is too flat for the theory.


@jax.jit
def product(a: Float[Arrays, "i k"], b: Float[Arrays, "k j"]) -> Float[Arrays, "i j"]:
    """a @ b. Under vmap, XLA's batched product of small matrices is far slower than this sum."""
    if a.shape[1] > 12 or a.shape[1] == 0:
        return a @ b
    terms = [a[:, k, None] * b[k] for k in range(a.shape[1])]
    return cases_last_in_memory(sum(terms[1:], terms[0]))


def links_of(section: CrossSection) -> Links:
    xp = library(section.x)
    plates = len(section.first)
    x, y = section.x - section.x.mean(), section.y - section.y.mean()
    edge, hinge = np.arange(plates + 1)[:, None], np.array([*range(2, plates - 1), 1, plates - 1])
    # Each kink turns the shorter side of the chain, clockwise where that side comes first.
    turn = np.where(2 * hinge <= plates, 1.0 * (edge < hinge), -1.0 * (edge > hinge))
    one = np.ones(plates + 1)
    ux = xp.column_stack([one, 0 * one, -y, turn * (y[:, None] - y[hinge])])
    uy = xp.column_stack([0 * one, one, x, turn * (x[hinge] - x[:, None])])
    slide = ux[:-1] * xp.diff(x)[:, None] + uy[:-1] * xp.diff(y)[:, None]
    return Links(ux, uy, -np.tri(plates + 1, plates, -1) @ slide)


def flexibility(section: CrossSection) -> PerPlate:
    """The kink at one end of each plate under a unit moment at the other; twice as much at the same end."""
    return 2 * section.width / section.thickness**3


def modes_of(section: CrossSection, links: Links) -> Modes:
    plates = len(section.first)
    area = cases_last_in_memory(section.area)[:, None]

    def weighted(warping: Arrays) -> Array:
        """The forces on the edges that stand for a stress of this shape."""
        first, last = area * (2 * warping[:-1] + warping[1:]), area * (warping[:-1] + 2 * warping[1:])
        return cases_last_in_memory(jnp.pad(first, ((0, 1), (0, 0))) + jnp.pad(last, ((1, 0), (0, 0)))) / 6

    # Gram and Schmidt: free each motion of axial force, and of the rigid motions before it.
    warping = jnp.column_stack([np.ones(plates + 1), links.warping[:, :-2]])
    motion: Arrays = np.eye(plates + 1)[1:]
    norms = []
    for r in range(RIGID + 1):
        dots = product(weighted(warping[:, r : r + 1]).T, warping)[0]
        share = jnp.where(np.arange(plates + 1) > r, dots / dots[r], 0.0)
        warping, motion = cases_last_in_memory(
            (warping - warping[:, r, None] * share, motion - motion[:, r, None] * share)
        )
        norms.append(dots[r])
    size = section.width.sum() ** 2
    least = _NO_STIFFNESS * norms[0] * size
    mechanism = ~((norms[1] > least) & (norms[2] > least) & (norms[3] > least * size))
    # A nearly flat, V or L section warps less than its plates' own thickness does, which the theory neglects.
    shallow = norms[3] < (section.area**3).sum() / 36
    scale = cases_last_in_memory(1 / jnp.sqrt(jnp.stack(norms[1:])))
    rigid = warping[:, 1 : RIGID + 1] * scale, motion[:, 1 : RIGID + 1] * scale
    if plates == RIGID:
        return Modes(jnp.zeros(0), jnp.zeros(0, bool), jnp.zeros((0, 0)), *rigid, mechanism, shallow)

    diagonal, below = _cholesky(flexibility(section))

    def times_factor(columns: Arrays) -> Array:
        return cases_last_in_memory(columns * diagonal + jnp.pad(columns[:, 1:], ((0, 0), (0, 1))) * below)

    warping, motion = times_factor(warping[:, RIGID + 1 :]), times_factor(motion[:, RIGID + 1 :])
    matrix = product(weighted(warping).T, warping)
    floor = jnp.maximum(0.25 * jnp.min(section.thickness) ** 4, 1e-14 * jnp.trace(matrix))
    inertia, vectors = cases_last_in_memory(eigh(matrix, floor))
    local = inertia <= floor
    moment = _back_substituted(diagonal, below, vectors)
    # Each inner edge's share of a mode's bending energy weighs the width of the two plates there.
    shares = moment**2 * diagonal[:, None] ** 2
    widths = 0.5 * (section.width[1:-2] + section.width[2:-1])
    width = (shares * widths[:, None]).sum(0) / shares.sum(0)
    # A distortion that dies out within its plates' width strains them in shear.
    shallow |= (~local & (4 * inertia < width**4)).any()
    kappa = cases_last_in_memory(1 / jnp.where(local, 1.0, inertia))
    warping = cases_last_in_memory(jnp.hstack([rigid[0], product(warping, vectors)]))
    motion = cases_last_in_memory(jnp.hstack([rigid[1], product(motion, vectors)]))
    return Modes(kappa, local, moment, warping, motion, mechanism, shallow)


def _cholesky(flexible: PerPlate) -> tuple[Array, ...]:
    """The diagonal of L and the entries just below it, where L Lᵀ = Th."""

    def step(above: Array, pair: tuple[Arrays, Arrays]) -> tuple[Array, tuple[Array, Array]]:
        diagonal = jnp.sqrt(2 * (pair[0] + pair[1]) - above**2)
        below = jnp.divide(pair[1], diagonal)
        return below, (diagonal, below)

    pairs = flexible[1:-2], flexible[2:-1]
    return cases_last_in_memory(lax.scan(step, jnp.asarray(0.0), pairs, unroll=len(flexible) <= 8)[1])


def _back_substituted(diagonal: Vector, below: Vector, vectors: Matrix) -> Matrix:
    def step(after: Array, row: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        solved = (row[2] - row[1] * after) / row[0]
        return solved, solved

    rows, unroll = (diagonal, below, vectors), len(vectors) <= 5
    return cases_last_in_memory(lax.scan(step, 0 * vectors[0], rows, reverse=True, unroll=unroll)[1])


@jax.custom_jvp
def eigh(matrix: Matrix, floor: Scalar) -> Eigen:
    """Eigenvalues and eigenvectors (in columns), fit for building a smooth function of the matrix.

    Eigenvalues within 2e-8 of each other are parted by as much. The vectors then turn fast but finitely,
    and the derivative of any sum over modes becomes the divided difference that it should be. The caller
    must treat alike all modes whose eigenvalue is at most `floor`: their mixing is left out.
    """
    values, vectors = dense.eigh(matrix)
    close = abs(values[:, None] - values) < _GAP * abs(values)
    twins = jnp.where(close & np.tri(len(matrix), k=-1, dtype=bool), 1.0, 0.0).sum(1)
    return values * (1 + 2 * _GAP * twins), vectors


@eigh.defjvp
def _eigh_jvp(primals: tuple[Matrix, Scalar], tangents: tuple[Matrix, Scalar]) -> tuple[Eigen, Eigen]:
    (_, floor), (change, _) = primals, tangents
    values, vectors = eigh(*primals)
    change = vectors.T @ (0.5 * (change + change.T)) @ vectors
    gap = values - values[:, None]
    mixes = (gap != 0) & (jnp.maximum(values, values[:, None]) > floor)
    turn = jnp.where(mixes, 1 / jnp.where(mixes, gap, 1.0), 0.0) * change
    return (values, vectors), (jnp.diagonal(change), vectors @ turn)
