"""Curves fitted to tests of web connections. The fits hold in kN and cm.

Each function takes `kN` and `cm`, those two units in the caller's, and returns a curve and its validity.
"""

import jax.numpy as jnp
import numpy as np

from sweep.models.frame.connections.mechanics.curves import Checked, PowerLaw, RambergOsgood, all_positive
from sweep.numerics.types import Mask, Reals, Scalar

# Richard's reference moments in kN cm, for A325 bolts, by bolt count: [bolt diameter, plate thickness].
_DIAMETERS = (1.9, 2.2)
_THICKNESSES = (0.63, 0.8, 0.95, 1.25)
_MOMENTS = {
    3: [[1355, 1648, 2258, 2258], [1558, 1908, 2642, 2631]],
    5: [[4042, 4934, 6774, 6707], [4742, 5713, 7926, 7881]],
    7: [[8084, 9879, 13549, 13413], [9439, 11426, 15852, 15773]],
    9: [[13481, 16462, 22559, 22356], [15728, 19036, 26420, 26285]],
}
# In cm: the tested plates, widened to take in 6 mm and half an inch.
SINGLE_PLATE_THICKNESS = (0.599, 1.301)


def _ang_morris(K: Reals, a: float, b: float, n: float, moment_unit: Scalar) -> RambergOsgood:
    """θ = aKM (1 + (bKM)^(n-1))."""
    return RambergOsgood(moment_unit / (a * K), moment_unit / (b * K), n)


def single_angle(depth: Reals, thickness: Reals, gauge: Reals, kN: Scalar, cm: Scalar) -> Checked:
    K = (depth / cm) ** -2.09 * (thickness / cm) ** -1.64 * (gauge / cm) ** 2.06
    return _ang_morris(K, 1.321e-4, 1.283e-2, 3.93, kN * cm), all_positive(depth, thickness, gauge)


def double_angle(depth: Reals, thickness: Reals, gauge: Reals, kN: Scalar, cm: Scalar) -> Checked:
    K = (depth / cm) ** -2.2 * (thickness / cm) ** 0.08 * (gauge / cm) ** -0.28
    return _ang_morris(K, 5.241e-3, 1.317, 4.94, kN * cm), all_positive(depth, thickness, gauge)


def header_plate(
    depth: Reals, thickness: Reals, gauge: Reals, beam_web: Reals, kN: Scalar, cm: Scalar
) -> Checked:
    K = (depth / cm) ** -2.41 * (thickness / cm) ** -1.54 * (gauge / cm) ** 2.12 * (beam_web / cm) ** -0.45
    return _ang_morris(K, 2.796e-5, 3.972e-3, 4.32, kN * cm), all_positive(depth, thickness, gauge, beam_web)


def is_untested_plate(bolts: int, bolt_diameter: Reals, cm: float) -> Mask:
    """Whether a single plate's bolts lie outside the tested ones, which were of 3/4 and 7/8 inch."""
    diameter = bolt_diameter / cm
    return (not min(_MOMENTS) <= bolts <= max(_MOMENTS)) | (diameter < 1.899) | (diameter > 2.223)


def single_plate(bolts: int, bolt_diameter: Reals, thickness: Reals, kN: Scalar, cm: Scalar) -> Checked:
    """Richard's curve, from the nearest tested bolt count and diameter, interpolated in the thickness."""
    count = min(max(bolts // 2 * 2 + 1, 3), 9)
    diameter, t = bolt_diameter / cm, thickness / cm
    small, large = (
        jnp.interp(t, np.array([0, *_THICKNESSES]), np.array([0.0, *moments])) / tested
        for moments, tested in zip(_MOMENTS[count], _DIAMETERS, strict=True)
    )
    per_diameter = jnp.where(diameter <= sum(_DIAMETERS) / 2, small, large)
    reference = per_diameter * diameter * (bolts / count) ** 2.1 * kN * cm
    thinnest, thickest = SINGLE_PLATE_THICKNESS
    valid = all_positive(diameter, bolts - 1) & (t >= thinnest) & (t <= thickest)
    return PowerLaw(285 * (bolts - 1) * reference, 285 * 1.1 / 300 * reference, 2 / 3), valid
