"""Influence coefficients of a finite beam on a Winkler foundation, from its Green's function.

Two solutions g meet the left end's conditions and two solutions f the right end's. Right of the load the
deflection is f(x)ᵀ C g(z), and left of it f(z)ᵀ C g(x), with one 2 x 2 matrix C per beam. So a table costs
functions of its sections and load positions, and only a few products per cell.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from sweep.numerics.elements.krylov import damped_krylov, krylov_derivative
from sweep.numerics.status import Status, first_failure, nan_unless
from sweep.numerics.types import Arrays, Reals, Scalar
from sweep.xla.hints import cases_last_in_memory, computed_once
from sweep.xla.tracing import is_constant

# Which of Krylov's functions, started at an end, meet its conditions.
BASIS = {"free": (0, 1), "pinned": (1, 3), "fixed": (2, 3)}
SHORTEST, LONGEST = 1e-6, 1e6
_LONGEST_IN_SINGLE = 100  # The waves' phase, SL x, loses digits as the beam grows.
LENGTH_CLASSES = ["short", "moderately short", "moderately long", "long"]
_CLASS_LIMITS = (0.80, 2.25, 5.0)

Coefficient = Float[Array, "x z"]


def length_class(SL: Scalar) -> Int[Array, ""]:
    """An index into LENGTH_CLASSES."""
    return jnp.sum(jnp.asarray(SL) >= jnp.array(_CLASS_LIMITS))


def coefficients(
    SL: Float[Array, ""], x: Float[Arrays, " x"], z: Float[Arrays, " z"], ends: str, load: str
) -> tuple[list[Coefficient], Int[Array, ""]]:
    """Those of the rotation, the pressure, the moment and the shear, and the status."""
    left, right = (BASIS[end] for end in ends.split("-"))
    on_beam = ((x >= 0) & (x <= 1)).all() & ((z >= 0) & (z <= 1)).all()
    longest = LONGEST if SL.dtype == jnp.float64 else _LONGEST_IN_SINGLE
    valid = on_beam & (SL >= SHORTEST) & (longest >= SL)
    by_load = int(load == "moment")  # A couple is the derivative of a force by its position.
    past_load = x[:, None] >= z
    offset = (x[:, None] - z) * (2 * past_load - 1)

    at_x, beyond_x, at_z, beyond_z = _at_distinct(
        lambda at: damped_krylov(SL * at, cases_last_in_memory), x, 1 - x, z, 1 - z
    )
    # What damping took out of f, C and g. Each coefficient has its own, so XLA stores no table of them.
    scale = SL**by_load
    factors = computed_once([scale * SL, jnp.ones_like(SL), -0.25 * scale / SL, -0.25 * scale])
    (decays,) = _at_distinct(lambda at: [jnp.exp(-SL * at) * factor for factor in factors], offset)
    at_end = computed_once(damped_krylov(SL, computed_once))
    C = computed_once(nan_unless(valid, _coupling(at_end, left, right)))
    g = [krylov_derivative(at_z, j, by_load) for j in left]
    f = [(-1) ** by_load * krylov_derivative(beyond_z, i, by_load) for i in right]
    of_f = cases_last_in_memory([C[i][0] * g[0] + C[i][1] * g[1] for i in range(2)])
    of_g = cases_last_in_memory([C[0][j] * f[0] + C[1][j] * f[1] for j in range(2)])

    def coefficient(order: int) -> Coefficient:
        def side(functions: list[Reals], basis: tuple[int, int], weights: list[Reals]) -> Reals:
            first, second = (jnp.asarray(krylov_derivative(functions, i, order))[:, None] for i in basis)
            return first * weights[0] + second * weights[1]

        past, before = (-1) ** order * side(beyond_x, right, of_f), side(at_x, left, of_g)
        return jnp.where(past_load, past, before) * decays[order]

    eta_p, eta_phi, eta_M, eta_V = map(coefficient, range(4))
    return [eta_phi, eta_p, eta_M, eta_V], first_failure((~valid, Status.INVALID_INPUT))


def _at_distinct(functions: Callable[[Arrays], list[Reals]], *points: Arrays) -> list[list[Reals]]:
    """`functions` of each array of `points`. Where the points are known, a repeated one is worked once."""
    if not is_constant(points):
        return [cases_last_in_memory(functions(each)) for each in points]
    ordered = np.sort(np.concatenate([each.ravel() for each in points]))
    # 1 - 0.7 is 0.3 but for rounding.
    distinct = ordered[~(np.diff(ordered, prepend=-np.inf) <= 8 * np.spacing(ordered))]
    values = [jnp.asarray(each) for each in cases_last_in_memory(functions(distinct))]
    places = (np.searchsorted(distinct, each, "right") - 1 for each in points)
    return [[v.at[at].get(mode="promise_in_bounds") for v in values] for at in places]


def _coupling(at_end: list[Reals], left: tuple[int, int], right: tuple[int, int]) -> list[list[Reals]]:
    """C = 4 W⁻ᵀ, where W = f'''g - f''g' + f'g'' - fg''' is the same all along the beam."""
    (a, b), (c, d) = ([-krylov_derivative(at_end, i, 3 - j) for j in left] for i in right)
    scale = 4 / (a * d - b * c)
    return [[d * scale, -c * scale], [-b * scale, a * scale]]
