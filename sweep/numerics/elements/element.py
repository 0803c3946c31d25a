"""The stiffness of a prismatic bar in bending, whichever equation it came from."""

from typing import Any, NamedTuple


class Element(NamedTuple):
    """The six distinct entries of the matrix on (w, w') at the start, then at the end.

    With P = k = 0 they are EI/L³ times 12, 6L, 4L², -12, 6L and 2L². Entries may be arrays of elements.
    """

    shear: Any
    coupling: Any
    moment: Any
    far_shear: Any
    far_coupling: Any
    far_moment: Any

    def matrix(self) -> list[list[Any]]:
        a, b, c, d, e, f = self
        return [[a, b, d, e], [b, c, -e, f], [d, -e, a, -b], [e, f, -b, c]]
