"""The forms that a GPU takes, run on the CPU."""

import re

import jax
import numpy as np
import pytest
from jax.test_util import check_grads

from sweep.numerics import dense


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


@pytest.mark.parametrize("size", [7, 40])
def test_lapack_never_gets_a_batch(size):
    """A batch can deadlock the threads of a CPU."""

    def both(matrix):
        return dense.eigh(matrix)[0].sum() + dense.solve(matrix, matrix[0] ** 2).sum()

    for function in (both, jax.grad(both), jax.jacfwd(both)):
        traced = jax.jit(jax.vmap(jax.vmap(function))).trace(np.zeros((2, 3, size, size)))
        text = traced.lower(lowering_platforms=("cpu",)).as_text()
        operands = re.findall(r"custom_call @lapack.* : \(tensor<(\w+)xf64>", text)
        assert set(operands) == {f"{size}x{size}"}


def test_a_batch_of_solves_has_both_derivatives():
    random = np.random.default_rng(2)
    matrices, sides = random.normal(size=(3, 20, 20)), random.normal(size=(3, 20, 2))
    solve = jax.jit(jax.vmap(dense.solve))
    np.testing.assert_allclose(solve(matrices, sides), np.linalg.solve(matrices, sides), 1e-9)
    check_grads(solve, (matrices, sides), 1, eps=1e-7)
