import jax
import jax.numpy as jnp
import numpy as np

from sweep.xla.hints import computed_once, in_one_kernel
from sweep.xla.tracing import known, nudged


def test_kept_changes_no_value_and_no_derivative():
    x = np.array([0.1, -np.inf, np.nan, 0.0])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(lambda x: 3 * computed_once(x))))(x)
    np.testing.assert_array_equal([values, slopes], [3 * x, np.full(4, 3.0)])


def test_one_kernel_takes_a_large_batch_and_arguments_that_turn_out_unused_or_constant():
    def function(x, unused):
        one = jnp.cos(0.0)
        result, constant = in_one_kernel(lambda: (jnp.where(jnp.zeros((), bool), unused, one / x), 2.0))
        assert isinstance(constant, float)
        return result

    x = np.linspace(1, 2, 300_000)
    np.testing.assert_array_equal(jax.jit(jax.vmap(function))(x, -x), 1 / x)


def test_a_nudged_constant_stays_known_and_has_its_derivative():
    def square(nudge):
        x = nudged(3.0, nudge)
        assert known(x) == 3.0 and isinstance(known(x), float)
        return x * x

    assert jax.jit(jax.grad(square))(0.0) == 6.0
