"""One flat strip under one harmonic sin kz, with the exact shape across its width.

In x = k s, bending and plane stress each come from a potential with Φ'''' - 2Φ'' + Φ = load:

    bending        w = Φ / (D k⁴)
    plane stress   v = (Φ - β Φ'') / (G h k²),   u = (1 - β) Φ' / (G h k²),   β = (1 - ν) / 2

So one element serves both, with β = 0 for bending. Its freedoms at an edge are A = Φ - β Φ'' and
B = (1 - β) Φ'. Every array broadcasts, and x runs from -α to α.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from sweep.models.folded.mechanics.loads import Steps
from sweep.numerics.elements.element import Element
from sweep.numerics.types import Arrays, Reals, Scalar

Values = Float[Arrays, "#2 ..."]  # [plane stress, bending] on the first axis.
Pair = tuple[Values, Values]


class Action(NamedTuple):
    """Plane stress and bending, side by side. `cross` is the A-B stiffness that is alike at any width."""

    beta: Values
    cross: Values

    def freedoms(self, potential: list[Arrays]) -> Pair:
        return potential[0] - self.beta * potential[2], (1 - self.beta) * potential[1]

    def forces(self, potential: list[Arrays]) -> Pair:
        """k times the forces that work on A and B, on a cut that faces the last edge."""
        a, b = self.freedoms(potential)
        return self.cross * b + potential[1] - potential[3], self.cross * a + potential[2] - potential[0]


def actions(poisson: Scalar, axes: int) -> Action:
    """Shaped to broadcast against arrays with this many further axes."""
    membrane = np.array([1.0, 0.0]).reshape(2, *[1] * axes)
    return Action(0.5 * (1 - poisson) * membrane, 1 - poisson + (1 + poisson) * membrane)


class Strip(NamedTuple):
    """`even` and `odd` are the reciprocal determinants of the symmetric and antisymmetric shapes."""

    action: Action
    alpha: Float[Arrays, " plates"]  # k times half the width.
    tanh: Float[Array, " plates"]
    even: Values
    odd: Values

    def stiffness(self) -> Element:
        """On (A, B) at the first edge, then at the last."""
        t, even, odd = self.tanh, self.even, self.odd
        near = t * t * even + odd, t * (even + odd) - self.action.cross, even + t * t * odd
        return Element(*near, t * t * even - odd, t * (odd - even), t * t * odd - even)

    def amplitudes(self, ends: list[Values]) -> list[Values]:
        """The multiples of cosh x, x sinh x, sinh x and x cosh x, each over cosh α, that meet `ends`."""
        beta, alpha = self.action.beta, self.alpha
        a0, b0, a1, b1 = ends

        def fit(a: Values, b: Values, c: Reals, s: Reals, reciprocal: Values) -> Pair:
            second = (c * b - s * a) * reciprocal
            value = (a + 2 * beta * second * c) / (1 - beta) - second * alpha * s
            slope = b / (1 - beta) - second * (s + alpha * c)
            return (c * value + s * slope) / (c * c + s * s), second

        even = fit(0.5 * (a1 + a0), 0.5 * (b1 - b0), 1.0, self.tanh, self.even)
        return [*even, *fit(0.5 * (a1 - a0), 0.5 * (b1 + b0), self.tanh, 1.0, self.odd)]


def strip(action: Action, alpha: Arrays) -> Strip:
    less_one = jnp.expm1(-2 * alpha)
    tanh = -less_one / (2 + less_one)
    shared, apart = (1 + action.beta) * tanh, (1 - action.beta) * alpha * (1 - tanh * tanh)
    return Strip(action, alpha, tanh, 1 / (shared + apart), 1 / (shared - apart))


def unloaded(amplitudes: list[Values], alpha: Arrays, x: Arrays) -> list[Values]:
    """Φ and three derivatives of the shape that `amplitudes` give."""
    scale = 1 / (1 + jnp.exp(-2 * alpha))
    rising, falling = jnp.exp(x - alpha) * scale, jnp.exp(-x - alpha) * scale
    c, s = rising + falling, rising - falling
    a, b, e, f = amplitudes
    plain, turned = (a + f * x) * c + (e + b * x) * s, (a + f * x) * s + (e + b * x) * c
    once, twice = b * s + f * c, b * c + f * s
    return [plain, turned + once, plain + 2 * twice, turned + 3 * once]


def loaded(uniform: Values, steps: Steps, k: Scalar, s: Arrays, probe: Arrays) -> list[Reals]:
    """Φ and three derivatives at the distance s, were the plate endless; steps up to `probe` lie behind."""
    if steps.at.shape[-1] == 0:
        return [uniform, 0.0, 0.0, 0.0]
    behind = probe[..., None] >= steps.at
    side = jnp.where(behind, 1.0, -1.0)
    x = k * (s[..., None] - steps.at)
    force, jump, slope = k * steps.force, side * steps.jump, steps.slope / k
    # Each step adds (a + b |x|) exp(-|x|), and every derivative keeps that form.
    a, b = 0.25 * (force - 2 * jump + 3 * slope), 0.25 * (force - jump + slope)
    decay = jnp.exp(-side * x)
    ramp = [steps.jump + slope * x, slope, 0.0, 0.0]
    potential = [
        ((-side) ** order * (a + b * (side * x - order)) * decay + behind * ramp[order]).sum(-1)
        for order in range(4)
    ]
    return [uniform + potential[0], *potential[1:]]
