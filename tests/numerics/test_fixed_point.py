import jax
import jax.numpy as jnp
import numpy as np

from sweep.numerics.fixed_point import implicit_fixed_point


def root(a, rate=0.5):
    """√a, as the fixed point of a map that contracts by `rate`."""
    return implicit_fixed_point(lambda x, p: x + (1 - p[1]) * (p[0] / x - x) / 2, jnp.sqrt(a), (a, rate))


def test_first_and_second_derivatives_in_both_modes():
    slopes = jax.jit(lambda a: [f(root)(a) for f in (jax.jacfwd, jax.grad, jax.hessian)])(4.0)
    np.testing.assert_allclose(slopes, [1 / 4, 1 / 4, -1 / 32], rtol=1e-10)


def test_a_point_that_barely_attracts_has_no_derivative_rather_than_a_wrong_one():
    assert np.isnan(jax.jit(jax.grad(root))(4.0, 0.9999))
