"""What a frame's joints add to the tables of one combination."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from sweep.models.frame.mechanics.joints import AtEnds, Joints, used
from sweep.numerics.types import Columns


def add_joints(tables: dict[str, Columns], joints: Joints) -> None:
    """`tables` have the members' end forces, and `flags` and `summary`."""

    def by_end(name: str, sign_at_j: int = 1) -> Float[Array, " ends"]:
        i, j = (jnp.asarray(tables["members"][name + end]) for end in "ij")
        return jnp.stack([i, sign_at_j * j], 1).ravel()

    found = used(joints, AtEnds(by_end("N", -1), by_end("V"), by_end("M")))
    tables.setdefault("connections", {}).update(found.connections)
    tables["summary"]["max_joint_utilisation"] = found.greatest
    tables["flags"] |= found.flags
