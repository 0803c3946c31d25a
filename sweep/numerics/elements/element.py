"""The stiffness of a prismatic bar in bending, whichever equation it came from."""

from typing import NamedTuple

from sweep.numerics.types import Reals


class Element(NamedTuple):
    """The six distinct entries of the matrix on (w, w') at the start, then at the end.

    With P = k = 0 they are EI/L³ times 12, 6L, 4L², -12, 6L and 2L². Entries may be arrays of elements.
    """

    shear: Reals
    coupling: Reals
    moment: Reals
    far_shear: Reals
    far_coupling: Reals
    far_moment: Reals

    def matrix(self) -> list[list[Reals]]:
        a, b, c, d, e, f = self
        return [[a, b, d, e], [b, c, -e, f], [d, -e, a, -b], [e, f, -b, c]]
