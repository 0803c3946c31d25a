"""The beam-column, EI w'''' + P w'' = 0, through its stability functions of x = P L² / EI.

End rotations from the chord give the end moments (EI / L) [[C, S], [S, C]]. With u = √x / 2,
C - S = 2 u cot u and C + S = 2 u² / (1 - u cot u), which are 0/0 at x = 0 and overflow in tension. Both
follow from the tail of Lambert's continued fraction, u cot u = 1 - z / (3 - z / (5 - ...)) with z = u²,
which has neither fault and needs no trigonometry.
"""

import functools
import math

import jax
import jax.numpy as jnp
from numpy.polynomial import Polynomial

from sweep.numerics.arrays import horner, magnitude
from sweep.numerics.types import Reals

CLAMPED = 4 * math.pi**2  # The x at which a bar with both ends clamped first buckles.
_TAUT = -(18.0**2)  # Below this z, coth u is 1 to rounding.
_WAVY = 16.0  # Above this z, the fraction's polynomials start to cancel.


def _convergent(levels: int) -> tuple[list[float], list[float]]:
    """The two polynomials in z of 1 / (5 - z / (7 - ...))."""
    above, below = Polynomial([0.0]), Polynomial([1.0])
    for odd in range(2 * levels + 3, 3, -2):
        above, below = below, odd * below - Polynomial([0.0, 1.0]) * above
    return (above.coef / below.coef[0]).tolist(), (below.coef / below.coef[0]).tolist()


_ABOVE, _BELOW = _convergent(25)


def _tail(z: Reals, any_load: bool) -> Reals:
    """1 / (5 - z / (7 - ...))."""
    taut = z < _TAUT
    u = jnp.sqrt(jnp.maximum(magnitude(z), 1.0))
    near = jnp.clip(z, _TAUT, _WAVY)
    above = jnp.where(taut, 3 - 3 * u - z, horner(_ABOVE, near))
    below = jnp.where(taut, z * (1 - u), horner(_BELOW, near))
    if any_load:
        sine, cosine = jnp.sin(u), jnp.cos(u)
        above = jnp.where(z > _WAVY, (3 - z) * sine - 3 * u * cosine, above)
        below = jnp.where(z > _WAVY, z * (sine - u * cosine), below)
    return above / below


def with_slopes(x: Reals, any_load: bool = True) -> tuple[tuple[Reals, Reals], tuple[Reals, Reals]]:
    """(C - S, C + S) and their derivatives by x, which come from the Riccati equation of the cotangent."""
    z = 0.25 * x
    tail = _tail(z, any_load)
    half_sum = 3 - z * tail
    inverse = 1 / half_sum
    u_cot_u = 1 - z * inverse
    return (2 * u_cot_u, 2 * half_sum), (0.25 * (u_cot_u * inverse - 1), 0.25 * (tail * half_sum - 1))


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def stability_functions(x: Reals, any_load: bool = True) -> tuple[Reals, Reals]:
    """(C - S, C + S): the stiffness in single and in double curvature, 2 and 6 without load.

    `any_load=False` saves a sine and a cosine, and holds for any tension and up to x = 64.
    """
    return with_slopes(x, any_load)[0]


@stability_functions.defjvp
def _stability_jvp(
    any_load: bool, primals: tuple[Reals], tangents: tuple[Reals]
) -> tuple[tuple[Reals, Reals], tuple[Reals, Reals]]:
    values, (single, double) = with_slopes(primals[0], any_load)
    return values, (single * tangents[0], double * tangents[0])


def stumpff(order: int, z2: Reals, terms: int = 17) -> Reals:
    """The beam-column's solutions at z = x √(P / EI), as series in z²: no root, no 0/0 and no branch.

    Order 0 is cos z, order 1 is sin z / z, and c(n) = 1 / n! - z² c(n + 2). 14 terms hold up to |z²| = π².
    """
    return horner([(-1) ** n / math.factorial(2 * n + order) for n in range(terms)], z2)


@jax.jit
def sinc(z2: Reals) -> Reals:
    return stumpff(1, z2, 14)


@jax.jit
def bulge(z2: Reals) -> Reals:
    """(sin z - z cos z) / z³, which is c(2) - c(3)."""
    return horner([(-1) ** n * (2 * n + 2) / math.factorial(2 * n + 3) for n in range(14)], z2)
