"""The unit cube in which a search moves. A discrete variable's choices are *marks* along its side."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

Point = Float[Array, " n"]
ByFunction = Float[Array, " function"]  # The objective, then each constraint.
ByPlane = Float[Array, "function plane"]
Flag = Bool[Array, ""]

ON_THE_MARK = 1e-12  # A point this near to a bound or a mark stands for it exactly.


class Space(NamedTuple):
    marks: list[Float[np.ndarray, " _choices"]]  # Of each variable, rising; none if it is continuous.
    lanes: int  # How many searches run side by side.

    @property
    def discrete(self) -> Bool[np.ndarray, " n"]:
        return np.array([len(each) > 0 for each in self.marks])


def nearest(marks: Float[np.ndarray, " choices"], at: Float[Array, "*points"]) -> Int[Array, "*points"]:
    return jnp.sum(at[..., None] > (marks[1:] + marks[:-1]) / 2, axis=-1)
