"""One element: its bending stiffness under an axial force, its fixed-end actions, and its two springs."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from sweep.models.frame.mechanics import spans
from sweep.models.frame.mechanics.structure import Frame, Loads, PerElement, Pieces, Turns
from sweep.numerics.elements.axial import stability_functions
from sweep.numerics.types import Arrays, Scalar
from sweep.xla.hints import computed_once
from sweep.xla.unrolled import ZERO, Vector, as_array, each, how_many, take, where


class Bending(NamedTuple):
    """The symmetric matrix on `Turns`. Only a varying axial force couples the ends to the chord."""

    ii: PerElement  # Moments per radian.
    ij: PerElement
    jj: PerElement
    ic: PerElement = ZERO
    jc: PerElement = ZERO
    cc: PerElement = ZERO

    def times(self, e: Turns) -> Turns:
        return Turns(
            self.ii * e.i + self.ij * e.j + self.ic * e.chord,
            self.ij * e.i + self.jj * e.j + self.jc * e.chord,
            self.ic * e.i + self.jc * e.j + self.cc * e.chord,
        )


class Axial(NamedTuple):
    """`factor` times: each element's mean compression, and the loads that make it vary."""

    mean: PerElement
    pieces: Pieces | None
    factor: Scalar = 1.0

    def along(self, frame: Frame, elements: np.ndarray, varying: bool) -> tuple[spans.Stretch, Pieces]:
        assert self.pieces is not None
        pieces = jax.tree.map(lambda x: take(x, elements), self.pieces)
        P = self.factor * (take(self.mean, elements)[:, None] + pieces.excess)
        qx = self.factor * pieces.qx if varying else None
        return spans.Stretch(take(frame.EI, elements)[:, None], P, qx, pieces.qy), pieces


def is_column(frame: Frame) -> Vector:
    return abs(frame.sin) > abs(frame.cos) + 1e-9


def load_parameter(frame: Frame, compression: PerElement) -> PerElement:
    """x = P L² / EI."""
    return compression * (frame.length * frame.length / frame.EI)


def elastic(frame: Frame) -> Bending:
    k = frame.EI / frame.length
    return Bending(4 * k, 2 * k, 4 * k)


def replaced(rows: Sequence[PerElement], size: int, at: np.ndarray, values: Sequence[Arrays]) -> list[Array]:
    """Each of `rows`, with its own `values` `at` these elements."""
    pairs = zip((as_array(jnp.zeros(size) + row) for row in rows), values, strict=True)
    return [row.at[at].set(new, unique_indices=True, indices_are_sorted=True) for row, new in pairs]


def uniform_bending(frame: Frame, P: PerElement, method: str) -> Bending:
    """The stiffness under a compression that is constant along each element."""
    k, x, sway = frame.EI / frame.length, computed_once(load_parameter(frame, P)), -P * frame.length
    if method == "chord":
        return elastic(frame)._replace(cc=sway)
    if method == "fictitious_loads":
        return elastic(frame)._replace(cc=where(is_column(frame), sway, 0.0))
    if method == "taylor":
        near, far = k * (4 - x * (2 / 15 + x * (44 / 25000))), k * (2 + x * (1 / 30 + x * (26 / 25000)))
    else:
        single, double = each(lambda x: stability_functions(x, False), x)
        near, far = (0.5 * k) * (double + single), (0.5 * k) * (double - single)
    return Bending(near, far, near, cc=sway)


def bending(frame: Frame, axial: Axial) -> Bending:
    """The stiffness under the axial forces, by the frame's method."""
    numbering = frame.numbering
    uniform = uniform_bending(frame, axial.factor * axial.mean, numbering.method)
    if numbering.method != "exact" or not numbering.varying:
        return uniform
    elements = numbering.elements_of(numbering.varying)
    length, unit = take(frame.length, elements), np.eye(3)[:, :, None]
    moved = unit[0] + unit[2], unit[2] * length, unit[1] + unit[2]
    _, Mi, Vj, Mj = spans.clamped_forces(*axial.along(frame, elements, True), moved, 0.0)
    varying = Mi[0], Mi[1], Mj[1], Mi[2], Mj[2], Mi[2] + Mj[2] + Vj[2] * length
    return Bending(*replaced(uniform, numbering.elements, elements, varying))


class Actions(NamedTuple):
    """What an element's loads put on its clamped ends: moments, and forces besides their balancing pair."""

    moments: Turns = Turns()
    Ni: PerElement = ZERO
    Vi: PerElement = ZERO
    Nj: PerElement = ZERO
    Vj: PerElement = ZERO


def actions(frame: Frame, loads: Loads, k: Bending, axial: Axial | None) -> Actions:
    """The approximate methods keep the first-order actions, as their users do."""
    numbering, L, given = frame.numbering, frame.length, loads.clamped
    axial = axial if numbering.method == "exact" else None
    Vi = Vj = -0.5 * loads.qy * L
    Mj = 0.5 * loads.qy * L * frame.EI / (k.ii + k.ij) if axial else loads.qy * L * L / 12
    Mi = -Mj
    if loads.pieces is not None:
        elements = numbering.elements_of(numbering.irregular)
        mean = np.zeros(numbering.elements)
        on, pieces = (axial or Axial(mean, loads.pieces)).along(frame, elements, bool(numbering.varying))
        on = on if axial else on._replace(P=None, qx=None)
        vi, mi, vj, mj = spans.clamped_forces(on, pieces, (0.0, 0.0, 0.0), 1.0)
        balance = (mi + mj) / take(L, elements)
        exact = vi - balance, mi, vj + balance, mj
        Vi, Mi, Vj, Mj = replaced((Vi, Mi, Vj, Mj), numbering.elements, elements, exact)
    shear = (given.Mi + given.Mj) / L
    moments = Turns(Mi + given.Mi, Mj + given.Mj)
    return Actions(moments, given.Ni, Vi + given.Vi - shear, given.Nj, Vj + given.Vj + shear)


class Spring(NamedTuple):
    """The connection's law as `fixity` (slip) = `give` (M - offset), in which both limits are exact."""

    fixity: PerElement
    give: PerElement
    offset: PerElement = ZERO


def spring(frame: Frame, R: PerElement, offset: PerElement = ZERO) -> Spring:
    rigid = np.inf <= R
    finite = where(rigid, 0.0, R)
    give = 1 / (finite + frame.EI / frame.length)
    return Spring(*computed_once((where(rigid, 1.0, finite * give), where(rigid, 0.0, give))), offset)


class Jointed(NamedTuple):
    """An element in series with its springs, seen from the nodes."""

    stiffness: Bending
    carry: tuple[PerElement, ...]  # End rotations per node rotation, row by row.
    relax: tuple[PerElement, ...]  # Slips per clamped moment: ii, ij, jj.
    offsets: tuple[PerElement, ...]
    buckled: Scalar  # How many modes the elements have passed between still nodes.

    def moments(self, at_nodes: Turns, clamped: Turns, bare: Bending) -> tuple[Turns, Turns]:
        """The moments on the element and its own rotations, given the nodes' rotations from the chord."""
        (uii, uij, uji, ujj), (wii, wij, wjj) = self.carry, self.relax
        mi, mj = clamped.i - self.offsets[0], clamped.j - self.offsets[1]
        slip_i, slip_j = wii * mi + wij * mj, wij * mi + wjj * mj
        sway_i, sway_j = bare.ic * at_nodes.chord, bare.jc * at_nodes.chord
        elastic = self.stiffness.times(at_nodes)
        moments = Turns(
            elastic.i + (uii * mi + uji * mj) + self.offsets[0],
            elastic.j + (uij * mi + ujj * mj) + self.offsets[1],
            elastic.chord + clamped.chord - (bare.ic * slip_i + bare.jc * slip_j),
        )
        return moments, Turns(
            uii * at_nodes.i + uij * at_nodes.j - slip_i - (wii * sway_i + wij * sway_j),
            uji * at_nodes.i + ujj * at_nodes.j - slip_j - (wij * sway_i + wjj * sway_j),
            at_nodes.chord,
        )


def jointed(k: Bending, i: Spring, j: Spring) -> Jointed:
    """Condenses out the rotations of the element's own ends. A pin gives exact zeros."""
    near, far = i.fixity + i.give * k.ii, j.fixity + j.give * k.jj
    determinant = near * far - i.give * j.give * k.ij * k.ij
    inverse = 1 / determinant
    uii, uij = i.fixity * far * inverse, -(i.give * j.fixity * k.ij * inverse)
    uji, ujj = -(j.give * i.fixity * k.ij * inverse), j.fixity * near * inverse
    carry = uii, uij, uji, ujj = computed_once((uii, uij, uji, ujj))
    wii, wij, wjj = i.give * far * inverse, -(i.give * j.give * k.ij * inverse), j.give * near * inverse
    stiffness = Bending(
        k.ii * uii + k.ij * uji,
        i.fixity * j.fixity * k.ij * inverse,
        k.ij * uij + k.jj * ujj,
        k.ic * uii + k.jc * uji,
        k.ic * uij + k.jc * ujj,
        k.cc - (k.ic * (wii * k.ic + 2 * wij * k.jc) + k.jc * wjj * k.jc),
    )
    buckled = how_many(near <= 0) + how_many(determinant * where(near <= 0, -1.0, 1.0) <= 0)
    return Jointed(computed_once(stiffness), carry, (wii, wij, wjj), (i.offset, j.offset), buckled)
