import jax
import jax.numpy as jnp
import numpy as np
import pytest

from sweep.numerics import roots, small
from sweep.numerics.arrays import stack
from sweep.numerics.trig import sincos
from sweep.xla.hints import cases_last_in_memory


def test_sincos_holds_every_digit():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 20_000) * 10 ** rng.uniform(-3, 8, 20_000)
    values, slopes = jax.jit(lambda x: jax.jvp(sincos, (x,), (jnp.ones_like(x),)))(x)
    np.testing.assert_allclose([*values, *slopes], [np.sin(x), np.cos(x), np.cos(x), -np.sin(x)], 0, 5e-16)


def test_small_solve_pivots():
    matrices = np.random.default_rng(1).normal(size=(50, 4, 4))
    matrices[:, 0, 0] = 0
    rhs = np.arange(4.0)
    ours = jax.jit(jax.vmap(lambda a: jnp.stack(small.solve([list(row) for row in a], list(rhs)))))(matrices)
    np.testing.assert_allclose(ours, np.linalg.solve(matrices, rhs), rtol=1e-9)


def test_a_root_has_the_derivative_of_the_true_root():
    cube_root = jax.jit(jax.value_and_grad(lambda a: roots.bracketed_root(lambda x: x**3 - a, 0.0, 50.0, 30)))
    np.testing.assert_allclose(cube_root(8.0), [2, 1 / 12], rtol=1e-14)


@pytest.mark.parametrize("count", [0, 2, 7])
def test_stack_mixes_constants_and_tracers(count):
    def mixed(x):
        return stack([[x * i if i < count else float(i), np.inf] for i in range(8)])

    expected = [[3 * i if i < count else i, np.inf] for i in range(8)]
    np.testing.assert_array_equal(jax.jit(mixed)(3.0), expected)


def test_stored_changes_no_value_under_any_transformation():
    def gradients(keep):
        return jax.jit(jax.vmap(jax.hessian(lambda x: jnp.sin(keep(jnp.outer(x, x**2))).sum())))

    x = np.random.default_rng(2).normal(size=(5, 3))
    np.testing.assert_allclose(gradients(cases_last_in_memory)(x), gradients(lambda x: x)(x), rtol=1e-13)
