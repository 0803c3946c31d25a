"""A doubly symmetric I section from its plates."""

from sweep.numerics.types import Mask, Reals


def i_section(depth: Reals, width: Reals, flange: Reals, web: Reals) -> tuple[Reals, Reals]:
    """The area and the second moment of area."""
    clear = depth - 2 * flange
    return 2 * width * flange + clear * web, (width * depth**3 - (width - web) * clear**3) / 12


def is_i_section(depth: Reals, width: Reals, flange: Reals, web: Reals) -> Mask:
    """Whether plates of these sizes make an I."""
    return (flange > 0) & (web > 0) & (depth > 2 * flange) & (width >= web)
