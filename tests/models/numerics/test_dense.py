"""The forms that a GPU takes, run on the CPU."""

import jax
import numpy as np
import pytest
from jax.test_util import check_grads

from sweep.models.numerics import dense


def symmetric(size, cases):
    """With eigenvalues over eight decades, two of them equal."""
    random = np.random.default_rng(size)
    values = 10 ** random.uniform(-4, 4, (cases, size))
    values[:, 0] = values[:, -1]
    turn = np.linalg.qr(random.normal(size=(cases, size, size)))[0]
    return turn * values[:, None] @ turn.mT


@pytest.mark.parametrize("size", [2, 6, 7, dense.LARGEST_ROTATED])
def test_rotations_find_lapacks_eigenvalues(size):
    matrices = symmetric(size, 200)
    values, vectors = map(np.asarray, jax.jit(jax.vmap(dense.jacobi))(matrices))
    scale = np.abs(values).max(1)[:, None]
    np.testing.assert_allclose(np.sort(values) / scale, np.linalg.eigvalsh(matrices) / scale, 0, 1e-14)
    residual = (matrices @ vectors - vectors * values[:, None]) / scale[:, None]
    assert np.abs(residual).max() < 1e-14


def test_elimination_exchanges_rows_and_has_both_derivatives():
    random = np.random.default_rng(0)
    matrix, rhs = random.normal(size=(9, 9)) * (1 - np.eye(9)), random.normal(size=(9, 2))
    np.testing.assert_allclose(dense.gauss_jordan(matrix, rhs), np.linalg.solve(matrix, rhs), 1e-11)
    check_grads(jax.jit(dense.gauss_jordan), (matrix, rhs[:, 0]), 1, eps=1e-7)


def test_eigenvalues_have_first_and_second_derivatives():
    matrix = np.random.default_rng(1).normal(size=(4, 4))
    check_grads(jax.jit(lambda m: dense.eigh(m + m.T)[0].min()), (matrix,), 2, eps=1e-6)


@pytest.mark.parametrize(
    ("function", "largest"),
    [(dense.eigh, dense.LARGEST_ROTATED), (lambda m: dense.solve(m, m[0]), dense.LARGEST_ELIMINATED)],
)
def test_a_gpu_calls_no_library_for_a_small_matrix(function, largest):
    def lowered(size):
        traced = jax.jit(jax.vmap(function)).trace(np.zeros((3, size, size)))
        return traced.lower(lowering_platforms=("cuda",)).as_text()

    assert "custom_call" not in lowered(largest)
    assert "custom_call" in lowered(largest + 1)
