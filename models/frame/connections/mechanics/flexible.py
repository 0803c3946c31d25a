"""Curves fitted to tests of web connections. The fits hold in kN and cm.

Each function takes `kN` and `cm`, those two units in the caller's, and returns a curve and its validity.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np

from sweep.models.frame.connections.mechanics.curves import Curve, PowerLaw, RambergOsgood, all_positive

# Richard's reference moments in kN cm, for A325 bolts: [bolt diameter, plate thickness, bolt count].
_DIAMETERS = (1.9, 2.2)
_THICKNESSES = (0.63, 0.8, 0.95, 1.25)
_COUNTS = (3, 5, 7, 9)
_MOMENTS = np.array(
    [
        [
            [1355, 4042, 8084, 13481],
            [1648, 4934, 9879, 16462],
            [2258, 6774, 13549, 22559],
            [2258, 6707, 13413, 22356],
        ],
        [
            [1558, 4742, 9439, 15728],
            [1908, 5713, 11426, 19036],
            [2642, 7926, 15852, 26420],
            [2631, 7881, 15773, 26285],
        ],
    ],
    float,
)
# In cm: the tested plates, widened to take in 6 mm and half an inch.
SINGLE_PLATE_THICKNESS = (0.599, 1.301)


def _ang_morris(K: Any, a: float, b: float, n: float, moment_unit: float) -> Curve:
    """θ = aKM (1 + (bKM)^(n-1))."""
    return RambergOsgood(moment_unit / (a * K), moment_unit / (b * K), n)


def single_angle(depth: Any, thickness: Any, gauge: Any, kN: float, cm: float) -> tuple[Curve, Any]:
    K = (depth / cm) ** -2.09 * (thickness / cm) ** -1.64 * (gauge / cm) ** 2.06
    return _ang_morris(K, 1.321e-4, 1.283e-2, 3.93, kN * cm), all_positive(depth, thickness, gauge)


def double_angle(depth: Any, thickness: Any, gauge: Any, kN: float, cm: float) -> tuple[Curve, Any]:
    K = (depth / cm) ** -2.2 * (thickness / cm) ** 0.08 * (gauge / cm) ** -0.28
    return _ang_morris(K, 5.241e-3, 1.317, 4.94, kN * cm), all_positive(depth, thickness, gauge)


def header_plate(
    depth: Any, thickness: Any, gauge: Any, beam_web: Any, kN: float, cm: float
) -> tuple[Curve, Any]:
    K = (depth / cm) ** -2.41 * (thickness / cm) ** -1.54 * (gauge / cm) ** 2.12 * (beam_web / cm) ** -0.45
    return _ang_morris(K, 2.796e-5, 3.972e-3, 4.32, kN * cm), all_positive(depth, thickness, gauge, beam_web)


def is_untested_plate(bolts: int, bolt_diameter: Any, cm: float) -> Any:
    """Whether a single plate's bolts lie outside the tested ones, which were of 3/4 and 7/8 inch."""
    diameter = bolt_diameter / cm
    return (not _COUNTS[0] <= bolts <= _COUNTS[-1]) | (diameter < 1.899) | (diameter > 2.223)


def single_plate(bolts: int, bolt_diameter: Any, thickness: Any, kN: float, cm: float) -> tuple[Curve, Any]:
    """Richard's curve, from the nearest tested bolt count and diameter, interpolated in the thickness."""
    column = min(max(bolts // 2 - 1, 0), len(_COUNTS) - 1)
    diameter, t = bolt_diameter / cm, thickness / cm
    small, large = (
        jnp.interp(t, np.array([0, *_THICKNESSES]), np.array([0, *moments[:, column]])) / tested
        for moments, tested in zip(_MOMENTS, _DIAMETERS, strict=True)
    )
    per_diameter = jnp.where(diameter <= sum(_DIAMETERS) / 2, small, large)
    reference = per_diameter * diameter * (bolts / _COUNTS[column]) ** 2.1 * kN * cm
    thinnest, thickest = SINGLE_PLATE_THICKNESS
    valid = all_positive(diameter, bolts - 1) & (t >= thinnest) & (t <= thickest)
    return PowerLaw(285 * (bolts - 1) * reference, 285 * 1.1 / 300 * reference, 2 / 3), valid
