"""The ends of the spans or segments, from which a study may measure its positions."""

import itertools
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from sweep.models.beams.mechanics.loads import reals
from sweep.xla.tracing import is_constant

FEW_SPANS = 8  # Up to here each span is a scalar in the traced program; beyond, they are one array.


def running_sum(lengths: Any) -> Any:
    """0 and the end of each length: a list if they are few, else an array."""
    if len(lengths) <= FEW_SPANS:
        return [0.0, *itertools.accumulate(lengths)]
    sums = np if is_constant(lengths) else jnp
    return sums.concatenate([np.zeros(1), sums.cumsum(reals(lengths))])


def pick(values: Any, indices: Sequence[int]) -> Any:
    return reals([values[i] for i in indices]) if isinstance(values, list) else values[np.array(indices, int)]


def divided(nodes: Any, parts: Sequence[int], divisions: int) -> Any:
    """Points that cut each of the `parts` between `nodes` into equal divisions."""
    part = [*np.repeat(parts, divisions), parts[-1]]
    fraction = np.append(np.tile(np.arange(divisions) / divisions, len(parts)), 1.0)
    start = pick(nodes, part)
    return start + fraction * (pick(nodes, [i + 1 for i in part]) - start)
