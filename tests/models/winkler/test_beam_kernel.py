"""The kernel `winkler.beam` against an independent solution, and its statuses."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from sweep.models import winkler
from sweep.models.beams.mechanics.loads import Loads
from sweep.numerics.status import Status
from tests.models.beams.reference import Exact, assert_close, random_loads

RIGID = np.inf


@jax.jit
def solve(lengths, EI, k, loads, supports, hinges, x):
    return winkler.beam(lengths, EI, k, loads, x, supports=supports, hinges=hinges)


def random_beam(seed):
    """Three segments, three supports and a hinge. Some coincide with each other or with an end."""
    rng = np.random.default_rng(seed)
    lengths, EI = rng.uniform(2, 8, 3), 1e4 * 10 ** rng.uniform(-1, 1, 3)
    k = 10 ** rng.uniform(1, 6, 3) * [1, seed % 2, 1]
    stations = np.cumsum(lengths)
    at = [0.0, stations[0], stations[2]] if seed % 3 == 0 else rng.uniform(0, stations[2], 3)
    vertical, rotational = rng.permutation([RIGID, 3e3, 0.0]), rng.permutation([RIGID, 5e3, 0.0])
    hinge = [stations[1] if seed % 4 == 0 else rng.uniform(0, stations[2]), 2e3 * (seed % 5 > 2)]
    supports, x = np.column_stack([at, vertical, rotational]), rng.uniform(0, stations[2], 6)
    return [lengths, EI, k, random_loads(rng, stations[2], 3), supports, np.array([hinge]), x]


def assert_exact(beam, tolerance, digits=60):
    ours, exact = solve(*beam), Exact(*beam[:-1], digits=digits)
    assert ours.status == Status.OK
    assert_close(ours[:4], exact.at(beam[-1]), tolerance)
    assert_close(ours.reactions, exact.reactions, tolerance)


@pytest.mark.parametrize("seed", range(6))
def test_random_beams(seed):
    assert_exact(random_beam(seed), 1e-12)


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9])
def test_a_very_short_element_costs_no_digits(gap):
    beam = random_beam(1)
    beam[4][0, 0] = beam[0][0] + gap
    beam[3].forces[0, 0] = beam[0][0] - gap
    assert_exact(beam, 1e-12)


def test_a_beam_that_floats_on_very_soft_soil():
    beam = random_beam(1)
    beam[2] = 4 * beam[1] * (1e-3 / beam[0]) ** 4
    beam[4][:, 1:], beam[5][0, 1] = 0.0, RIGID
    assert_close(solve(*beam)[:4], Exact(*beam[:-1]).at(beam[-1]), 1e-12)


def test_a_change_of_units_changes_nothing():
    lengths, EI, k, loads, supports, hinges, x = beam = random_beam(2)
    m, N = 1e3, 1e6
    scales = ([m, N], [m, N * m], [m, m, N / m, N / m], [m, m, 1 / m], m, 1)
    scaled = Loads(*(table * scale for table, scale in zip(loads, scales, strict=True)))
    other = solve(
        lengths * m,
        EI * N * m**2,
        k * N / m**2,
        scaled,
        supports * [m, N / m, N * m],
        hinges * [m, N * m],
        x * m,
    )
    assert_close(np.array(other[:4]) / [[m], [1], [N * m], [N]], solve(*beam)[:4], 1e-12)


def test_derivatives_by_every_input_match_differences():
    beam = random_beam(7)
    beam[2][1] = 0.0  # The derivative by k must hold at 0 too.
    rng = np.random.default_rng(0)
    step = jax.tree.map(lambda a: np.where(np.isfinite(a), a, 0.0) * rng.uniform(-1, 1, a.shape), beam)
    step[2][1] = 100.0

    def measure(beam):
        result = solve(*beam)
        return (1e4 * result.deflection + result.moment + result.shear).sum() + result.reactions @ np.arange(
            3
        )

    values = [measure(jax.tree.map(lambda a, da, h=h: a + h * da, beam, step)) for h in (0.0, 1e-6, 2e-6)]
    difference = (4 * values[1] - 3 * values[0] - values[2]) / 2e-6
    gradient = jax.jit(jax.grad(measure))(beam)
    reverse = sum(jax.tree.leaves(jax.tree.map(jnp.vdot, gradient, step)))
    np.testing.assert_allclose(reverse, difference, rtol=1e-6)


def changed(**changes):
    beam = dict(zip(("lengths", "EI", "k", "loads", "supports", "hinges", "x"), random_beam(1), strict=True))
    return solve(*(beam | {name: np.array(value, float) for name, value in changes.items()}).values())


PIN, NOTHING = [RIGID, 0], [0, 0]


@pytest.mark.parametrize(
    ("supports", "hinge", "status"),
    [
        ([[1, *NOTHING], [2, *NOTHING], [3, *NOTHING]], [2.5, RIGID], Status.MECHANISM),
        ([[1, *PIN], [2, *NOTHING], [3, *NOTHING]], [2.5, RIGID], Status.MECHANISM),
        ([[1, 0, RIGID], [2, 0, 5], [3, *NOTHING]], [2.5, RIGID], Status.MECHANISM),
        ([[1, *PIN], [2, *PIN], [3, *PIN]], [4, 0], Status.MECHANISM),
        ([[1, *PIN], [2, *PIN], [3, *PIN]], [3, 0], Status.MECHANISM),
        ([[1, *PIN], [2, *PIN], [3, *PIN]], [2, 0], Status.OK),
        ([[1, *PIN], [2, *PIN], [3, *PIN]], [4, 1e-9], Status.OK),
        ([[1, *PIN], [1, 0, RIGID], [3, *NOTHING]], [4, RIGID], Status.OK),
        ([[1, *PIN], [1, *PIN], [3, *PIN]], [4, RIGID], Status.INVALID_INPUT),
        ([[1, *PIN], [2, *PIN], [99, *PIN]], [4, RIGID], Status.INVALID_INPUT),
        ([[1, *PIN], [2, -1, 0], [3, *PIN]], [4, RIGID], Status.INVALID_INPUT),
        ([[1, *PIN], [2, *PIN], [3, *PIN]], [0, 0], Status.INVALID_INPUT),
    ],
)
def test_statuses_without_soil(supports, hinge, status):
    result = changed(k=[0, 0, 0], supports=supports, hinges=[hinge])
    assert result.status == status
    assert np.isnan(result.moment).all() == (status != Status.OK)


@pytest.mark.parametrize("change", [{"k": [1, -1, 1]}, {"EI": [1, np.nan, 1]}, {"lengths": [1, 1, 1]}])
def test_bad_numbers_and_loads_off_the_beam_are_invalid(change):
    assert changed(**change).status == Status.INVALID_INPUT


def test_misuse_is_explained():
    with pytest.raises(ValueError, match="free, pinned, fixed, guided"):
        winkler.beam(5, 1, 1, Loads(), ends="clamped")
    with pytest.raises(ValueError, match="one value for each of the 2 supports"):
        jax.eval_shape(lambda: winkler.beam(5, 1, 1, Loads(settlements=[1.0]), ends="pinned-pinned"))
