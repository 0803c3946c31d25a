"""Correlated names, by Nataf's model: each keeps its own law, and follows one of some correlated normals."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from sweep.errors import Unreadable
from sweep.grid.sampling import Law
from sweep.numerics.types import Arrays

_TERMS = 100


class Joint(NamedTuple):
    """All random names together. `mixing` is the Cholesky factor of their normals' correlations."""

    laws: tuple[Law, ...]
    mixing: Float[Arrays, "names names"] | None

    def at(self, u: Float[Arrays, "*cases names"]) -> list[Float[Arrays, "*cases"]]:
        """Each name's value, from independent standard normals."""
        mixed = u if self.mixing is None else u @ self.mixing.T
        return [law.at(mixed[..., column]) for column, law in enumerate(self.laws)]


def mixing_of(
    laws: Mapping[str, Law], stated: Mapping[tuple[str, str], float]
) -> Float[np.ndarray, "names names"]:
    """The `mixing` that gives the variables themselves the `stated` correlations, and other pairs none.

    By Mehler's formula, normals with the correlation r give two variables the correlation Σ a_k b_k r^k,
    where a and b are their coefficients in Hermite's polynomials. It rises with r.
    """
    from scipy.optimize import brentq

    column = {name: at for at, name in enumerate(laws)}
    series = {name: _hermite_series(laws[name]) for name in {name for pair in stated for name in pair}}
    of_variables, of_normals = np.eye(len(laws)), np.eye(len(laws))
    for (one, other), wanted in stated.items():
        reached = np.polynomial.Polynomial(series[one] * series[other])
        if not reached(-1) < wanted < reached(1):
            cause = f"no {one} and {other} with these distributions have the correlation {wanted:g}"
            raise Unreadable(cause, f"Give one between {reached(-1):.3f} and {reached(1):.3f}.")
        pair = [column[one], column[other]], [column[other], column[one]]
        of_variables[pair], of_normals[pair] = wanted, brentq(reached - wanted, -1, 1, xtol=1e-14)
    for matrix, whose in ((of_variables, "their matrix"), (of_normals, "the matrix of Nataf's normals")):
        if np.linalg.eigvalsh(matrix)[0] < 1e-12:
            cause = f"these correlations cannot hold together, since {whose} is not positive definite"
            raise Unreadable(cause, "Weaken them, or add the pairs that are left out, which count as 0.")
    return np.linalg.cholesky(of_normals)


@np.errstate(all="ignore")
def _hermite_series(law: Law) -> Float[np.ndarray, " terms"]:
    """Of the variable less its mean, over its sd. The trapezoidal rule bears a kink better than Gauss's."""
    u = np.linspace(-20, 20, 4001)
    weights = np.exp(-(u**2) / 2)
    weights /= weights.sum()
    values = law.at(u)
    values = values - weights @ values
    norms = np.sqrt([float(math.factorial(k)) for k in range(_TERMS + 1)])
    polynomials = np.polynomial.hermite_e.hermevander(u, _TERMS) / norms
    return (weights * values) @ polynomials / np.sqrt(weights @ values**2)
