"""The strips' matrices, turned to the section's axes and gathered into one band."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from sweep.models.folded.mechanics.section import Section, numbers
from sweep.numerics.connectivity import from_far_corner, neighbours_of
from sweep.numerics.elements.element import Element
from sweep.xla.hints import cases_last_in_memory
from sweep.xla.unrolled import terms_by_target

# Which of an Element's six entries stands at each place of its matrix, and with which sign.
_PATTERN = np.array(Element(1, 2, 3, 4, 5, 6).matrix())
ENTRIES, SIGNS = abs(_PATTERN) - 1, np.sign(_PATTERN)


def numbering(section: Section) -> np.ndarray:
    """Each edge's place in the band: by steps along the plates from a far edge, so neighbours stay close."""
    neighbours = neighbours_of(len(section.x), zip(section.first, section.last, strict=True))
    return np.argsort(from_far_corner(neighbours))


def assembled(
    section: Section, order: np.ndarray, stiffness: Any, nodal: Any, on_edges: Any
) -> tuple[Any, Any]:
    """The band and the load vector.

    `stiffness` is [entry of an Element, action, plate], `nodal` [freedom, action, plate] and `on_edges` [x or
    y, edge]. Plane stress is the first action, and bending the second.
    """
    plates = np.arange(len(section.first))
    cos, sin, one = section.cos, section.sin, np.ones(len(plates))
    # An edge's ux, uy, uz and rotation, each in terms of (action, its freedom A or B, factor).
    parts = [[(0, 0, cos), (1, 0, sin)], [(0, 0, sin), (1, 0, -cos)], [(0, 1, one)], [(1, 1, one)]]
    terms = [
        (4 * order[edge] + i, action, 2 * end + freedom, factor)
        for end, edge in enumerate((section.first, section.last))
        for i, part in enumerate(parts)
        for action, freedom, factor in part
    ]
    unknown, action, freedom = (np.array([term[i] for term in terms]) for i in range(3))
    factor = numbers(cos).stack([term[3] for term in terms])

    i, j, plate = np.nonzero((action[:, None] == action)[..., None] & (unknown[:, None] <= unknown))
    column, offset = unknown[i, plate], unknown[j, plate] - unknown[i, plate]
    size, width = 4 * len(order), offset.max() + 1
    sources = np.ravel_multi_index((ENTRIES[freedom[i], freedom[j]], action[i], plate), stiffness.shape)
    weights = SIGNS[freedom[i], freedom[j]] * factor[i, plate] * factor[j, plate]
    band = _gathered(stiffness, sources, weights, column * width + offset, size * width)

    sources = np.ravel_multi_index((freedom[:, None], action[:, None], plates), nodal.shape)
    rhs = _gathered(nodal, sources.ravel(), factor.ravel(), unknown.ravel(), size)
    rhs += jnp.pad(on_edges.T[np.argsort(order)], ((0, 0), (0, 2))).ravel()
    return cases_last_in_memory(band.reshape(size, width)), cases_last_in_memory(rhs)


def _gathered(values: Any, sources: np.ndarray, weights: Any, targets: np.ndarray, size: int) -> Any:
    """Weighted sums by target."""
    flat = cases_last_in_memory(values.ravel())
    return sum(flat[sources[row]] * (weights[row] * (row >= 0)) for row in terms_by_target(targets, size))
