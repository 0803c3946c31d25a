"""The curve of any type of connection, and its class."""

from collections.abc import Callable, Mapping
from typing import Any

import jax.numpy as jnp

from sweep.models.frame.connections.mechanics import components, curves, flexible

Builder = Callable[..., tuple[curves.Curve, Any]]

FITTED: Mapping[str, Builder] = {
    "single_angle": flexible.single_angle,
    "double_angle": flexible.double_angle,
    "header_plate": flexible.header_plate,
    "single_plate": flexible.single_plate,
}
_UNIT_FREE: Mapping[str, Builder] = {
    "welded": components.welded,
    "end_plate": components.end_plate,
    "power_law": curves.power_law,
    "ramberg_osgood": curves.ramberg_osgood,
    "table": curves.table,
}
CLASSES = ("pinned", "semi-rigid", "rigid")


def curve_of(
    type: str, dimensions: Mapping[str, Any], units: tuple[float, float] | None
) -> tuple[curves.Curve, Any]:
    """The curve, and whether the dimensions are valid."""
    if type in _UNIT_FREE:
        return _UNIT_FREE[type](**dimensions)
    if units is None:
        raise ValueError(f"a {type} is fitted to tests, so it needs `units`: (1e3, 1e-2) for kN and cm")
    newtons, metres = units
    return FITTED[type](**dimensions, kN=1e3 / newtons, cm=1e-2 / metres)


def class_limits(braced: bool) -> tuple[float, float]:
    """The multiples of its beam's EI/L up to which a connection is pinned, and from which it is rigid."""
    return 0.5, 8 if braced else 25


def stiffness_class(relative_stiffness: Any, braced: bool, beam_over_column: Any = 1.0) -> Any:
    """The index in CLASSES. `beam_over_column` is the ratio of their I/L."""
    pinned, rigid = class_limits(braced)
    holds = braced | (beam_over_column >= 0.1)
    return jnp.where((relative_stiffness >= rigid) & holds, 2, jnp.where(relative_stiffness > pinned, 1, 0))
