"""Whole elements, put together from the parts that the models use."""

from collections.abc import Sequence

from sweep.numerics.elements.axial import stability_functions
from sweep.numerics.elements.bedded import CutState, particular, shape, stiffness
from sweep.numerics.elements.element import Element
from sweep.numerics.types import Reals


def axial_stiffness(EI: Reals, P: Reals, length: Reals) -> Element:
    """The exact element under a compression P of either sign."""
    single, double = stability_functions(P * length**2 / EI)
    coupling = EI / length**2 * double
    shear = (2 * coupling - P) / length
    half = 0.5 * EI / length
    return Element(shear, coupling, half * (double + single), -shear, coupling, half * (double - single))


def nodal_loads(EI: Reals, k: Reals, length: Reals, q_start: Reals, q_end: Reals) -> list[Reals]:
    """The loads on (w, w') at the start, then the end, that stand for a linear q.

    They are the fixed-end forces reversed: qL/2, qL²/12, qL/2 and -qL²/12 if k = 0 and q is uniform.
    """
    start, end = particular(EI, k, length, q_start, (q_end - q_start) / length)
    forces = _end_forces(stiffness(EI, k, length), (*start[:2], *end[:2]))
    return [forces[0], forces[1], forces[2] - end.shear, forces[3] + end.moment]


def _end_forces(element: Element, displacements: Sequence[Reals]) -> list[Reals]:
    return [sum(entry * u for entry, u in zip(row, displacements, strict=True)) for row in element.matrix()]


def state(
    EI: Reals, k: Reals, length: Reals, displacements: Sequence[Reals], q_start: Reals, q_end: Reals, x: Reals
) -> CutState:
    """The state at `x` from the start, given (w, w') at the start, then the end, and a linear q."""
    held = _end_forces(stiffness(EI, k, length), displacements)
    f = [a - b for a, b in zip(held, nodal_loads(EI, k, length, q_start, q_end), strict=True)]
    start = CutState(displacements[0], displacements[1], f[1], -f[0])
    end = CutState(displacements[2], displacements[3], -f[3], f[2])
    return shape(EI, k, length, start, end, q_start, (q_end - q_start) / length).state(x)
