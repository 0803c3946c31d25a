"""sin z / z and its companion as polynomials in z², for |z²| up to π²: no root, no 0/0 and no branch."""

import math
from typing import Any

import jax

from sweep.numerics.arrays import horner

_SINC = [(-1) ** n / math.factorial(2 * n + 1) for n in range(14)]
_BULGE = [(-1) ** n * (2 * n + 2) / math.factorial(2 * n + 3) for n in range(14)]


@jax.jit
def sinc(z2: Any) -> Any:
    return horner(_SINC, z2)


@jax.jit
def bulge(z2: Any) -> Any:
    """(sin z - z cos z) / z³."""
    return horner(_BULGE, z2)
