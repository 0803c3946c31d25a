"""The bedded element against its transfer matrix, evaluated with enough digits to survive e^SL."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest

from sweep.numerics.elements import bedded
from tests.numerics import assembled

EI, LENGTH, Q = 7.0, 3.0, (2.0, -5.0)
ENDS = (0.3, -0.2, 0.1, 0.4)
FRACTIONS = np.array([0.0, 1e-3, 0.3, 0.999, 1.0])


@jax.jit
def element(k):
    matrix = jnp.array(bedded.stiffness(EI, k, LENGTH).matrix())
    inside = assembled.state(EI, k, LENGTH, ENDS, *Q, FRACTIONS * LENGTH)
    return matrix, jnp.array(assembled.nodal_loads(EI, k, LENGTH, *Q)), jnp.array(inside)


def exact_states(k, ends, q, xs):
    """(w, w', M, V) at each x, from q / k plus four complex exponentials fitted to the ends."""
    k = mp.mpf(k) or mp.mpf("1e-30")
    roots = [(k / 4 / EI) ** 0.25 * mp.mpc(a, b) for a in (1, -1) for b in (1, -1)]
    slope = mp.mpf(q[1] - q[0]) / LENGTH

    def waves(x, order):
        return [r**order * mp.exp(r * (x - (LENGTH if r.real > 0 else 0))) for r in roots]

    def level(x, order):
        return [(q[0] + slope * x) / k, slope / k, 0, 0][order]

    places = [(x, order) for x in (0, LENGTH) for order in (0, 1)]
    rhs = [u - level(*place) for u, place in zip(ends, places, strict=True)]
    c = mp.lu_solve(mp.matrix([waves(*place) for place in places]), rhs)
    return np.array(
        [
            [float(factor * (mp.fdot(c, waves(mp.mpf(x), n)).real + level(mp.mpf(x), n))) for x in xs]
            for n, factor in enumerate((1, 1, -EI, -EI))
        ]
    )


def exact_forces(k, ends, q):
    _, _, M, V = exact_states(k, ends, q, [0, LENGTH])
    return np.array([-V[0], M[0], V[1], -M[1]])


@pytest.mark.parametrize("SL", [0.0, 1e-3, 0.7, 1.499, 1.501, 4.0, 30.0, 1000.0])
def test_stiffness_loads_and_inner_state_keep_their_digits(SL):
    k = 4 * EI * (SL / LENGTH) ** 4
    matrix, loads, inside = element(k)
    with mp.workdps(100):
        columns = np.array([exact_forces(k, unit, (0, 0)) for unit in np.eye(4)])
        held = exact_forces(k, np.zeros(4), Q)
        states = exact_states(k, ENDS, Q, FRACTIONS * LENGTH)
    scale = np.sqrt(np.outer(columns.diagonal(), columns.diagonal()))
    assert np.abs((matrix - columns) / scale).max() < 1e-14
    np.testing.assert_allclose(loads, -held, rtol=1e-13)
    assert np.abs((inside - states) / np.abs(states).max(1, keepdims=True)).max() < 1e-12


def test_derivative_by_k_at_zero_is_the_consistent_foundation_matrix():
    slope = jax.jit(jax.jacrev(lambda k: jnp.array(bedded.stiffness(EI, k, LENGTH))))(0.0)
    L = LENGTH
    np.testing.assert_allclose(slope, np.array([156, 22 * L, 4 * L**2, 54, -13 * L, -3 * L**2]) * L / 420)
