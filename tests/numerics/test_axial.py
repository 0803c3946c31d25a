import jax
import mpmath
import numpy as np

from sweep.numerics.elements import axial
from tests.numerics import assembled

LOADS = [-1e9, -7e5, -1297, -1295, -900, -98.8, -5, -1e-6, 1e-9, 1e-4, 0.1, 9.87, 20.19, 39, 63, 65, 500, 1e4]


def closed_form(x, which):
    u = mpmath.sqrt(mpmath.mpc(x)) / 2
    return [2 * u * mpmath.cot(u), 2 * u**2 / (1 - u * mpmath.cot(u))][which].real


def test_stability_functions_and_their_slopes_match_the_closed_forms():
    x = np.array(LOADS, float)
    values, slopes = jax.jit(lambda x: jax.jvp(axial.stability_functions, (x,), (np.ones(len(x)),)))(x)
    with mpmath.workdps(60):
        for which in (0, 1):
            exact = [float(closed_form(load, which)) for load in x]
            slope = [float(mpmath.diff(lambda x, k=which: closed_form(x, k), load, h=1e-15)) for load in x]
            np.testing.assert_allclose(values[which], exact, rtol=1e-13, atol=1e-14)
            np.testing.assert_allclose(slopes[which], slope, rtol=1e-11)


def test_unloaded_element_is_the_cubic_one():
    EI, L = 3.0, 2.0
    expected = EI / L**3 * np.array([12, 6 * L, 4 * L**2, -12, 6 * L, 2 * L**2])
    np.testing.assert_allclose(jax.jit(assembled.axial_stiffness)(EI, 0.0, L), expected, rtol=1e-15)
