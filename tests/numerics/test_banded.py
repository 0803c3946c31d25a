import jax
import jax.numpy as jnp
import numpy as np
import pytest

from sweep.numerics import banded


def random_band(rng, size, width):
    band = rng.normal(size=(size, width)) * (np.add.outer(np.arange(size), np.arange(width)) < size)
    band[:, 0] += 6 * rng.choice([-1, 1], size)
    return band


def dense(band):
    lower = sum(jnp.diag(band[: len(band) - k, k], -k) for k in range(min(band.shape)))
    return lower + jnp.tril(lower, -1).T


@pytest.mark.parametrize(("size", "width"), [(1, 1), (11, 4)])
def test_solution_and_inertia_of_indefinite_matrices_under_nested_vmap(size, width):
    rng = np.random.default_rng(0)
    bands, loads = np.array([random_band(rng, size, width) for _ in range(3)]), rng.normal(size=(2, size))

    def analyse(band):
        factors = banded.factor(band)
        solutions = jax.vmap(lambda rhs: banded.solve(band, rhs, factors))(loads)
        return solutions, banded.negative_pivots(factors), dense(band)

    for solutions, count, matrix in zip(*jax.jit(jax.vmap(analyse))(bands), strict=True):
        np.testing.assert_allclose(solutions, np.linalg.solve(matrix, loads.T).T, atol=1e-13)
        assert count == (np.linalg.eigvalsh(matrix) < 0).sum()


@pytest.mark.parametrize("jacobian", [jax.jacfwd, jax.jacrev])
def test_derivatives_match_a_dense_solve(jacobian):
    rng = np.random.default_rng(1)
    band, rhs = random_band(rng, 6, 3), rng.normal(size=6)
    ours = jax.jit(jacobian(banded.solve, (0, 1)))(band, rhs)
    theirs = jax.jit(jacobian(lambda band, rhs: jnp.linalg.solve(dense(band), rhs), (0, 1)))(band, rhs)
    for a, b in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(a, b, atol=1e-13)
