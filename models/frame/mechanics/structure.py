"""A frame and its loads as vectors: what the mechanics work on."""

from typing import Any, NamedTuple

from sweep.models.frame.mechanics.numbering import Layout
from sweep.xla.unrolled import Vector

RIGID_SUPPORT = 1e100  # A spring that a sweep takes to infinity; it leaves the others' digits untouched.


class Frame(NamedTuple):
    """A value per element, unless noted."""

    layout: Layout
    length: Vector
    cos: Vector
    sin: Vector
    EA: Vector
    EI: Vector
    spring_i: Vector  # From 0 to infinity; the initial stiffness where a curve is followed.
    spring_j: Vector
    support: Vector  # The spring on each freedom.
    loose: Vector  # Per freedom: 1 for the rotation of a node at which every member is pinned, else 0.
    curves: tuple[Any, ...]  # Stacked, to match `layout.followed`.


class Pieces(NamedTuple):
    """The stretches between an element's loads, as [elements, pieces], in local axes. Some may be empty."""

    start: Any
    length: Any
    excess: Any  # Compression at the start, less the element's mean.
    qx: Any
    qy: Any
    fy: Any  # The force and the couple at the start.
    mz: Any


class EndForces(NamedTuple):
    """Actions on an element, in its undeformed axes."""

    Ni: Vector
    Vi: Vector
    Mi: Vector
    Nj: Vector
    Vj: Vector
    Mj: Vector


class Loads(NamedTuple):
    nodal: Vector  # Per freedom.
    settlement: Vector  # Per freedom.
    qy: Vector  # Across each element, over its whole length.
    pieces: Pieces | None  # All the loads inside elements, if any member is irregular.
    clamped: EndForces  # The given fixed-end actions, and those of the axial loads.
    prestress: Vector  # The compression of each element while its ends are held.
