"""A continuous beam as numbers: its bays, which are an overhang, the spans and another overhang."""

from typing import Any, NamedTuple

import jax.numpy as jnp

from sweep.models.beams.mechanics.loads import Loads, reals


class Geometry(NamedTuple):
    """`nodes` are the ends of the bays. They, `lengths` and `EI` are all lists or all arrays (see `rows`).

    springs: the rotational stiffness of the first and the last support, from 0 to infinity.
    variations: None, or rows (from, to, EI at `from`, EI at `to`, power) of stretches with another
        section. The depth, a cube root of EI, changes as that power (1 or 2) of the distance from `from`,
        which may lie right of `to`.
    tips: None, or the rotational stiffness of the spring at each free end; None at an end without one.
    """

    nodes: Any
    lengths: Any
    EI: Any
    springs: tuple[Any, Any]
    variations: Any = None
    tips: tuple[Any, Any] | None = None

    def movements(self, loads: Loads) -> tuple[Any, tuple[Any, Any]]:
        """The settlement of each support, and the rotations imposed on the first and the last."""
        still = [0.0] * (len(self.nodes) - 2)
        settlements = loads.settlements if len(loads.settlements) else still
        rotations = loads.rotations if len(loads.rotations) else still
        listed = isinstance(self.nodes, list)
        return list(settlements) if listed else reals(settlements), (rotations[0], rotations[-1])

    def as_arrays(self) -> "Geometry":
        nodes, lengths, EI = (jnp.asarray(reals(values)) for values in self[:3])
        return self._replace(nodes=nodes, lengths=lengths, EI=EI)
