"""A small study whose answer is known from elsewhere. `sweep selftest` runs one for each built-in model."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Known(NamedTuple):
    """`study` has a name `t`, to be swept over `interval`. The last row of `output` is then `formula(t)`."""

    what: str
    study: dict[str, Any]
    output: str
    interval: tuple[float, float]
    formula: Callable[[np.ndarray], np.ndarray]  # Analytic, so that a complex step gives its derivative.
    tolerance: float = 1e-9
