"""The eigenfunctions H'''' = λ⁴ H of a continuous beam, and the series of a bedded beam in them.

On each span H is made of sin λz, cos λz, exp(-λz) and exp(-λ(L - z)), which stay bounded for any λ.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from sweep.models.folded.mechanics.loads import Steps
from sweep.models.folded.mechanics.solution import Along, Ends, Spans
from sweep.models.folded.mechanics.spans import Deflection, Kappas, span_at
from sweep.numerics import dense
from sweep.numerics.roots import bisect
from sweep.numerics.types import Arrays, Reals, Scalar

# The derivatives of H that vanish at an end.
_CONDITIONS = {"pinned": (0, 2), "fixed": (0, 1), "free": (2, 3)}


def unit_series(
    kappa: Kappas, profiles: Steps, spans: Spans, ends: Ends, terms: int
) -> Callable[[Along], Deflection]:
    """`Beams.state` of a'''' + κ a = profile, as a series. The profiles that it gives are series too."""
    spans = jnp.asarray(spans)
    rate, shapes = _eigenfunctions(spans, ends, terms)
    supports = jnp.concatenate([jnp.zeros(1), jnp.cumsum(spans)])
    series = jax.vmap(lambda rate, shape: _coefficients(rate, shape, profiles, spans, supports))(rate, shapes)
    flexibility = 1 / (rate**4 + kappa[:, None])

    def state(z: Along) -> Deflection:
        span = span_at(z, supports)
        basis = _basis(rate[:, None], z - supports[span], spans[span])
        H = [(row * shapes[:, span]).sum(-1) * rate[:, None] ** order for order, row in enumerate(basis)]
        return [jnp.einsum("im,mg,mz->igz", flexibility, series, part) for part in H], series.T @ H[0]

    return state


def _basis(rate: Reals, z: Arrays, length: Arrays) -> list[Float[Array, "... 4"]]:
    """The four functions (last axis) and their first three derivatives by λz."""
    sin, cos = jnp.sin(rate * z), jnp.cos(rate * z)
    near, far = jnp.exp(-rate * z), jnp.exp(rate * (z - length))
    rows = (sin, cos, near, far), (cos, -sin, -near, far), (-sin, -cos, near, far), (-cos, sin, -near, far)
    return [jnp.stack(row, -1) for row in rows]


def _conditions(rate: Scalar, spans: Spans, ends: Ends) -> Float[Array, "4*spans 4*spans"]:
    """The square matrix that the multiples of the basis must annul."""
    count = len(spans)
    # Which derivative, of which span, at which of its ends, enters each condition.
    uses = np.zeros((4 * count, 4, count, 2))
    for row, order in enumerate(_CONDITIONS[ends[0]]):
        uses[row, order, 0, 0] = 1
    for row, order in enumerate(_CONDITIONS[ends[1]]):
        uses[row - 2, order, -1, 1] = 1
    for span in range(1, count):
        row = 4 * span - 2
        uses[row, 0, span - 1, 1] = uses[row + 1, 0, span, 0] = 1
        for order in (1, 2):
            uses[row + 1 + order, order, span - 1, 1], uses[row + 1 + order, order, span, 0] = 1, -1
    values = jnp.stack(_basis(rate, spans[:, None] * np.array([0.0, 1.0]), spans[:, None]))
    return jnp.einsum("rose,oseb->rsb", uses, values).reshape(4 * count, 4 * count)


def _roots_below(rate: Reals, spans: Spans, ends: Ends) -> Array:
    """Wittrick and Williams' count, on the rotations at the supports."""
    mu = spans[:, None] * rate
    sin, cos, tanh, sech = jnp.sin(mu), jnp.cos(mu), jnp.tanh(mu), 1 / jnp.cosh(jnp.minimum(mu, 300.0))
    overhang = np.zeros((len(spans), 1), bool)
    overhang[0] |= ends[0] == "free"
    overhang[-1] |= ends[1] == "free"
    short = mu < 0.02  # Here the closed forms cancel, and the span is as good as static.
    clamped = jnp.where(short, 1.0, sech + jnp.where(overhang, cos, -cos))
    near = jnp.where(overhang, tanh * cos - sin, sin - tanh * cos) / clamped
    near = jnp.where(short, jnp.where(overhang, -(mu**3) / 3, 4 / mu), near)
    far = jnp.where(overhang, 0.0, jnp.where(short, 2 / mu, (tanh - sin * sech) / clamped))
    turns = jnp.floor(mu / np.pi)
    passed = (turns % 2 == 0) == (clamped > 0)
    count = (turns + jnp.where(passed, 0, jnp.where(overhang, 1, -1))).sum(0)

    zero = jnp.zeros((1, jnp.size(rate)))
    diagonal = jnp.concatenate([near, zero]) + jnp.concatenate([zero, near])
    turning = np.array([ends[0] == "pinned", *[True] * (len(spans) - 1), ends[1] == "pinned"])

    def eliminate(inverse: Array, row: tuple[Array, Array, Arrays]) -> tuple[Array, Array]:
        entry, link, turns = row
        pivot = entry - link**2 * inverse
        return jnp.where(turns, 1 / pivot, 0.0), (pivot < 0) & turns

    return count + lax.scan(eliminate, zero[0], (diagonal, jnp.concatenate([zero, far]), turning))[1].sum(0)


def _eigenfunctions(spans: Spans, ends: Ends, terms: int) -> tuple[Float[Array, " terms"], Array]:
    """λ of each term, and its multiples of the basis [term, span, 4]."""
    fixed = lax.stop_gradient(spans)
    order = np.arange(1, terms + 1)
    # Clamping every support only raises a root. The odd factor keeps bisection off the exact poles.
    highest = 1.0123 * (order + 1) * np.pi / fixed.max()
    low, high = bisect(lambda rate: _roots_below(rate, fixed, ends) < order, 0 * highest, highest, 40)

    def newton(rate: Scalar, shape: Array, lengths: Spans) -> tuple[Array, Array]:
        matrix, change = jax.jvp(lambda rate: _conditions(rate, fixed, ends), (rate,), (rate,))
        bordered = jnp.block([[matrix, (change @ shape)[:, None]], [shape[None], jnp.zeros((1, 1))]])
        step = dense.solve(bordered, jnp.append(_conditions(rate, lengths, ends) @ shape, 0.0))
        return (1 - step[-1]) * rate, shape - step[:-1]

    def polish(rate: Scalar) -> tuple[Array, Array]:
        # Just off the root, the largest column of the inverse is the eigenfunction.
        inverse = dense.solve(_conditions(rate * (1 + 1e-10), fixed, ends), jnp.eye(4 * len(spans)))
        sizes = jnp.linalg.norm(inverse, axis=0)
        shape = inverse[:, jnp.argmax(sizes)] / sizes.max()
        # A last step from the root itself carries the derivatives by the spans.
        root, shape = newton(*newton(rate, shape, fixed), spans)
        return root, shape.reshape(-1, 4)

    return jax.vmap(polish)(0.5 * (low + high))


def _coefficients(rate: Scalar, shape: Array, profiles: Steps, spans: Spans, supports: Array) -> Array:
    """∫ profile H / ∫ H², for each profile."""

    def H(z: Arrays) -> list[Array]:
        return [(row * shape).sum(-1) for row in _basis(rate, z, spans)]

    start, end = H(0 * spans), H(spans)
    square = rate * spans * (end[0] ** 2 - 2 * end[1] * end[3] + end[2] ** 2)
    square += 3 * (end[0] * end[3] - start[0] * start[3]) - end[1] * end[2] + start[1] * start[2]

    # Each step loads every span from where it acts, or from the span's start, to the span's end.
    steps = profiles.pick(..., None)
    offset = steps.at - supports[:-1]
    home = span_at(steps.at, supports)
    span = np.arange(len(spans))
    begin = jnp.where(span == home, offset, 0.0)
    there = H(begin)

    def antiderivative(z: Arrays, H: list[Array]) -> Array:
        return (steps.jump + steps.slope * (z - offset)) * H[3] / rate - steps.slope * H[2] / rate**2

    work = (span >= home) * (antiderivative(spans, end) - antiderivative(begin, there))
    work += (span == home) * steps.force * there[0]
    return work.sum((1, 2)) * 4 * rate / square.sum()
