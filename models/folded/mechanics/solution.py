"""What both methods are given, and what both hand back."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from sweep.models.folded.mechanics.loads import Loading, resultants
from sweep.models.folded.mechanics.section import Section

Fields = dict[str, Any]


class Problem(NamedTuple):
    section: Section
    spans: Any
    ends: tuple[str, str]
    E: Any
    poisson: Any
    loading: Loading
    series: bool  # Sum `terms` terms and no more, rather than solve along the span in closed form.
    terms: int
    estimate: bool = False  # Solve what an estimate of the error needs too.


class Solution(NamedTuple):
    """`fields(z, plates, s)` gives arrays [z, plate, point] at the fractions s [plate, point] of `plates`.

    `coarser` gives the same from half the terms, where that serves to estimate the error. `flags` mark
    a case that is past a limit of the method.
    """

    fields: Callable[[Any, np.ndarray, Any], Fields]
    reactions: Callable[[], Fields]
    status: Any
    coarser: Callable[[Any, np.ndarray, Any], Fields] | None = None
    flags: Mapping[str, Any] = MappingProxyType({})


def reactions_from(problem: Problem, reaction: Any, moment: Any) -> Fields:
    """The whole section's reactions, from those [profile, support] of a plain beam under each profile."""
    fx, fy, torque = resultants(problem.loading.pattern, problem.section)
    return {
        "Rx": -fx @ reaction,
        "Ry": -fy @ reaction,
        "torque": -torque @ reaction,
        "Mx": -fy @ moment,
        "My": -fx @ moment,
    }
