"""What both methods are given, and what both hand back."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from sweep.models.folded.mechanics.loads import ROUNDING, Loading, resultants
from sweep.models.folded.mechanics.section import LENGTHS, STRESSES, CrossSection, Plates, within
from sweep.numerics.status import Status, first_failure
from sweep.numerics.types import Arrays, Index, Scalar, Truth

Along = Float[Arrays, " z"]  # Positions along the whole length.
Across = Float[Arrays, "plates s"]  # Fractions of each plate's width.
Spans = Float[Arrays, " spans"]
Ends = tuple[str, str]  # Each is "pinned", "fixed" or "free".
AtSupports = Float[Array, "profiles supports"]
Fields = dict[str, Arrays]


class Shell(NamedTuple):
    section: CrossSection
    spans: Spans
    ends: Ends
    E: Scalar  # A stress.
    poisson: Scalar
    loading: Loading
    series: bool  # Sum `terms` terms and no more, rather than solve along the span in closed form.
    terms: int
    estimate: bool = False  # Solve what an estimate of the error needs too.

    def status(self, solution: "Solution", z: Along, s: Float[Arrays, " s"]) -> Int[Array, ""]:
        material = within(self.E, STRESSES) & (self.poisson > -1) & (self.poisson <= 0.5)
        places = jnp.all((z >= 0) & (z <= (1 + ROUNDING) * self.spans.sum())) & jnp.all((s >= 0) & (s <= 1))
        valid = self.section.valid & within(self.spans, LENGTHS) & material & self.loading.valid & places
        return first_failure((~valid, Status.INVALID_INPUT), (solution.status != Status.OK, solution.status))


class Solution(NamedTuple):
    """`fields(z, plates, s)` gives arrays [z, plates, s].

    `coarser` gives the same from half the terms, where that serves to estimate the error. `flags` mark
    a case that is past a limit of the method.
    """

    fields: Callable[[Along, Plates, Across], Fields]
    reactions: Callable[[], Fields]
    status: Index
    coarser: Callable[[Along, Plates, Across], Fields] | None = None
    flags: Mapping[str, Truth] = MappingProxyType({})


def reactions_from(shell: Shell, reaction: AtSupports, moment: AtSupports) -> Fields:
    """The whole section's reactions, from those of a plain beam under each profile."""
    fx, fy, torque = resultants(shell.loading.pattern, shell.section)
    forces = {"Rx": -fx @ reaction, "Ry": -fy @ reaction, "torque": -torque @ reaction}
    return forces | {"Mx": -fy @ moment, "My": -fx @ moment}
