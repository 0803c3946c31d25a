import jax
import numpy as np
from scipy.linalg import expm

from sweep.numerics.elements import bedded
from tests.numerics import assembled, general_element

EI, LENGTH = 2.5, 1.3
SIZE = 24
element = jax.jit(lambda P, k: jax.numpy.array(general_element.stiffness(EI, P, k, LENGTH)))


def assert_same(ours, theirs, tolerance):
    """Against each element's largest entry, since the far entries of a long one vanish."""
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    assert np.max(abs(ours - theirs) / abs(theirs).max(axis=0)) < tolerance


def test_the_axial_form_is_the_general_one_without_a_foundation():
    x = np.r_[-np.geomspace(1e6, 1e-6, 12), 0, 1e-6, 0.01, 1, 9, 20, 35, 50, 70, 100, 300, 1000]
    P = x * EI / LENGTH**2
    assert_same(jax.jit(assembled.axial_stiffness)(EI, P, LENGTH), element(P, np.zeros(SIZE)), 1e-11)


def test_the_bedded_form_is_the_general_one_without_a_load():
    k = 4 * EI * (np.r_[0, np.geomspace(1e-4, 1e3, SIZE - 1)] / LENGTH) ** 4
    assert_same(jax.jit(bedded.stiffness)(EI, k, LENGTH), element(np.zeros(SIZE), k), 1e-12)


def test_it_agrees_with_the_transfer_matrix_and_its_slopes_with_differences():
    rng = np.random.default_rng(0)
    P, k = rng.uniform(-60, 50, SIZE), rng.uniform(0, 900, SIZE)
    P[0], P[1], k[1] = 2 * np.sqrt(k[0] * EI), 0, 0  # The characteristic roots coincide.
    expected = []
    for load, bed in zip(P, k, strict=True):
        # The state is w, w', EI w'' and EI w''' + P w'.
        far = expm(LENGTH * np.array([[0, 1, 0, 0], [0, 0, 1 / EI, 0], [0, -load, 0, 1], [-bed, 0, 0, 0]]))
        near = np.eye(4)
        K = np.array([near[3], -near[2], -far[3], far[2]]) @ np.linalg.inv(np.r_[near[:2], far[:2]])
        expected.append([K[0, 0], K[0, 1], K[1, 1], K[0, 2], K[0, 3], K[1, 3]])
    assert_same(element(P, k), np.transpose(expected), 1e-11)

    by_P, by_k = jax.jit(jax.grad(lambda P, k: element(P, k).sum(), (0, 1)))(P, k)
    step = 1e-4
    np.testing.assert_allclose(
        by_P, (element(P + step, k) - element(P - step, k)).sum(0) / (2 * step), rtol=1e-6
    )
    np.testing.assert_allclose(
        by_k, (element(P, k + step) - element(P, k - step)).sum(0) / (2 * step), rtol=1e-6
    )
