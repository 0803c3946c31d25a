"""A load along a line, as a few steps. It describes loads both along the span and across a plate."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

_HAIR = 1e-12


class Steps(NamedTuple):
    """At each position `at` (the last axis) acts a `force`, and the intensity gains `jump` and `slope`."""

    at: Any
    force: Any
    jump: Any
    slope: Any

    def pick(self, *index: Any) -> "Steps":
        """Indexes the leading axes."""
        return jax.tree.map(lambda part: part[index], self)

    def integral(self, order: int, x: Any, probe: Any) -> Any:
        """The intensity (order 0) or its repeated integral up to x, from the steps at or before `probe`."""
        if self.at.shape[-1] == 0:
            return 0.0
        arm = x[..., None] - self.at
        terms = zip((self.force, self.jump, self.slope), range(order - 1, order + 2), strict=True)
        total = sum(size * arm**power / math.factorial(power) for size, power in terms if power >= 0)
        return jnp.where(probe[..., None] >= self.at, total, 0.0).sum(-1)


def just_past(x: Any, length: Any) -> Any:
    """Where to look so that a jump shows its value just past x, or just before the far end."""
    return jnp.minimum(x + _HAIR * length, (1 - _HAIR) * length)
