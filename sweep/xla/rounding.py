"""Arithmetic that rounds as NumPy's does. XLA would change the last digit, to save an operation."""

from typing import TypeVar

import numpy as np
from jax import Array

Numbers = TypeVar("Numbers", Array, np.ndarray, Array | np.ndarray)


def quotient(numbers: Numbers, by: float) -> Numbers:
    """XLA multiplies by the reciprocal of a divisor that is the same for all."""
    return numbers / (by + 0 * numbers)


def product(numbers: Numbers, by: float | np.ndarray) -> Numbers:
    """XLA fuses a product into the sum that takes it. After this one, it has only an exact sum to fuse."""
    return numbers * by + 0 * numbers
