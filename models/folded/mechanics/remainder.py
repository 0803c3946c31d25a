"""The weights that sum a sine series along one span, with its remainder in closed form.

Past the last harmonic solved, a response per unit load is a smooth function of the wavenumber k. It is
solved at a few k and interpolated by the functions a² / (k² + a²), whose series have a known sum: the
deflection of a taut string on an elastic bed. So jumps in the load leave no ripples.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from sweep.models.folded.mechanics.loads import Steps, just_past
from sweep.models.folded.mechanics.solution import Along
from sweep.numerics.trig import sincos
from sweep.numerics.types import Arrays, Scalar

# The wavenumbers solved, and the values of a, as multiples of the wavenumber at which the remainder starts.
# They were chosen by least squares, to sum powers of k from the -4th up to a constant (for sines, up to k),
# and smooth steps between them.
NODES = np.array([1.0, 1.33, 2.25, 4.21, 8.61, 19.1, 45.8, 123.0, 593.0, 2470.0])
_SINE_POLES = np.array([0.0335, 0.701, 2.63, 5.16, 12.2, 26.3, 58.3, 201.0, 1680.0])
_COSINE_POLES = np.array([0.0268, 0.0669, 1.56, 3.6, 7.35, 15.6, 35.5, 65.0, 196.0, 1670.0])

Orders = Int[np.ndarray, " harmonics"]
ByZ = Float[Arrays, "_rows z"]


def _sine_functions(k: np.ndarray) -> np.ndarray:
    """a² / (k² + a²) for each a, then a constant: [function, k]."""
    return np.vstack([1 / (1 + (k / _SINE_POLES[:, None]) ** 2), np.ones(len(k))])


def _cosine_functions(k: np.ndarray) -> np.ndarray:
    """k a / (k² + a²), which the string's slope sums."""
    ratio = k / _COSINE_POLES[:, None]
    return ratio / (1 + ratio**2)


class Harmonics(NamedTuple):
    """The whole numbers of half waves that are solved one by one, and the spacing between them."""

    orders: Orders
    spacing: int

    @property
    def start(self) -> float:
        """Where the remainder starts: midway to the first harmonic left out."""
        return self.orders[-1] + 0.5 * self.spacing


def coefficients(profiles: Steps, orders: Orders, length: Scalar) -> Float[Array, "harmonics profiles"]:
    """The sine series of each profile."""
    k = (orders * np.pi / length)[:, None, None]
    sin, cos = sincos(k * profiles.at)
    return 2 / length * ((profiles.force - profiles.slope / k**2) * sin + profiles.jump / k * cos).sum(-1)


def waves(orders: Orders, length: Scalar, z: Along) -> tuple[Float[Array, "harmonics z"], ...]:
    """sin kz and cos kz."""
    return tuple(map(jnp.asarray, sincos((orders * np.pi)[:, None] * (z / length))))


def remainder_weights(profiles: Steps, solved: Harmonics, length: Scalar, z: Along) -> tuple[ByZ, ByZ]:
    """What multiplies each node's response to each profile, for sines and cosines: [node x profile, z]."""
    a = np.append(_SINE_POLES, _COSINE_POLES) * solved.start * np.pi / length
    probe = just_past(z, length)
    deflection, slope = _string(profiles, a[:, None, None], length, z, probe)
    intensity = jnp.where((z > 0) & (z < length), profiles.pick(slice(None), None).integral(0, z, probe), 0.0)
    series = coefficients(profiles, solved.orders, length)[:, :, None]

    def weights(functions: Callable[[np.ndarray], np.ndarray], whole_sums: Array, wave: ByZ) -> ByZ:
        left = whole_sums - jnp.tensordot(functions(solved.orders / solved.start), series * wave[:, None], 1)
        return jnp.tensordot(np.linalg.inv(functions(NODES)), left, 1).reshape(-1, len(z))

    sin, cos = waves(solved.orders, length, z)
    sine_sums = jnp.concatenate([deflection[: len(_SINE_POLES)], intensity[None]])
    cosine_sums = slope[len(_SINE_POLES) :]
    return weights(_sine_functions, sine_sums, sin), weights(_cosine_functions, cosine_sums, cos)


def _string(profiles: Steps, a: Arrays, length: Scalar, z: Along, probe: Along) -> tuple[Array, Array]:
    """y and y'/a where y - y''/a² is the profile and y vanishes at both ends: [a, profile, z]."""
    ends = jnp.stack([0 * length, length])
    steps = profiles.pick(slice(None), None)
    # The ends are looked at from outside, so that a load on a diaphragm has the derivative of one inside.
    behind = jnp.concatenate([probe, jnp.stack([-length, 2 * length])])[:, None] >= steps.at
    side = jnp.where(behind, 1.0, -1.0)
    x = jnp.concatenate([z, ends])[:, None] - steps.at
    rate = a[..., None]
    local = 0.5 * (steps.force * rate - side * steps.jump + steps.slope / rate) * jnp.exp(-rate * side * x)
    y = (local + behind * (steps.jump + steps.slope * x)).sum(-1)
    slope = (behind * steps.slope / rate - side * local).sum(-1)

    across = jnp.exp(-a * length)
    first, last = y[..., -2:-1], y[..., -1:]
    from_first = (first - across * last) / (1 - across**2) * jnp.exp(-a * z)
    from_last = (last - across * first) / (1 - across**2) * jnp.exp(-a * (length - z))
    return y[..., :-2] - from_first - from_last, slope[..., :-2] + from_first - from_last
