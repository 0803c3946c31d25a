"""The kernels of `continuous` against independent solutions, and their statuses."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import quad

from sweep.models import continuous, winkler
from sweep.models.beams.mechanics.loads import Loads
from sweep.numerics.status import Status
from tests.models.beams.reference import Exact, assert_close, random_loads

RIGID = np.inf


@functools.partial(jax.jit, static_argnames="ends")
def solve(spans, EI, loads, x, overhangs, springs, ends="pinned-pinned"):
    return continuous.beam(spans, EI, loads, x, overhangs=overhangs, springs=springs, ends=ends)


def shifted(loads, by):
    moves = ([by, 0], [by, 0], [by, by, 0, 0], [by, by, 0], 0, 0)
    return Loads(*(table + move for table, move in zip(loads, moves, strict=True)))


def random_beam(seed, count):
    """The arguments of `solve`, and the same beam as segments and supports, measured from its tip."""
    rng = np.random.default_rng(seed)
    spans, EI = rng.integers(8, 40, count) / 4, 1e4 * 10 ** rng.uniform(-1, 1, count)
    overhangs, springs = rng.choice([0.0, 1.5, 2.25], 2), rng.choice([0.0, 4e3, RIGID], 2)
    stations = overhangs[0] + np.concatenate([[0], np.cumsum(spans)])
    length = stations[-1] + overhangs[1]
    loads, x = random_loads(rng, length, count + 1), rng.uniform(0, length, 6)
    loads.rotations[1:-1] = 0
    loads.forces[0, 0], loads.couples[0, 0] = (
        rng.choice([0, stations[1], length]),
        rng.choice([1, *stations[[0, 1, -1]]]),
    )
    supports = np.column_stack(
        [stations, np.full(count + 1, RIGID), [springs[0], *[0] * (count - 1), springs[1]]]
    )
    segments = np.concatenate([[overhangs[0] + spans[0]], spans[1:]]) + np.eye(count)[-1] * overhangs[1]
    ours = [spans, EI, shifted(loads, -overhangs[0]), x - overhangs[0], overhangs, springs]
    return ours, (segments, EI, 0.0, loads, x, supports)


@jax.jit
def solve_on_no_soil(segments, EI, k, loads, x, supports):
    return winkler.beam(segments, EI, k, loads, x, supports=supports)


@pytest.mark.parametrize(("seed", "count"), [(0, 3), (1, 3), (2, 3), (3, 1), (4, 10)])
def test_random_beams(seed, count):
    beam, (segments, EI, k, loads, x, supports) = random_beam(seed, count)
    ours, exact = solve(*beam), Exact(segments, EI, k, loads, supports, digits=30)
    assert_close(ours[:4], exact.at(x), 1e-12)
    assert_close(ours.reactions, exact.reactions, 1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_agrees_with_the_winkler_beam_where_k_is_zero(seed):
    beam, same = random_beam(seed, 3)
    ours, other = solve(*beam), solve_on_no_soil(*same)
    for name in ("deflection", "rotation", "moment", "shear", "support_moments", "reactions"):
        assert_close(getattr(ours, name), getattr(other, name), 1e-12)


@pytest.mark.parametrize(
    ("ends", "spans"), [("fixed-free", [5.0]), ("free-fixed", [5.0]), ("free-pinned", [2.0, 3.0])]
)
def test_a_free_end_has_no_support(ends, spans):
    held = {"fixed-free": [(0, RIGID, RIGID)], "free-fixed": [(5, RIGID, RIGID)]}.get(
        ends, [(2, RIGID, 0), (5, RIGID, 0)]
    )
    rng = np.random.default_rng(1)
    loads, x = random_loads(rng, 5, len(held)), rng.uniform(0, 5, 6)
    ours, exact = (
        solve(spans, 300.0, loads, x, (0, 0), (0, 0), ends),
        Exact(spans, 300.0, 0, loads, held, digits=30),
    )
    assert_close(ours[:4], exact.at(x), 1e-12)
    assert_close(ours.reactions, exact.reactions, 1e-12)


@jax.jit
def clamped(variations):
    loads = Loads(forces=[(2.0, 5.0)], distributed=[(0.0, 10.0, 1.0, 1.0)], curvatures=[(0.0, 10.0, 0.5)])
    return continuous.beam(10.0, 3.0, loads, [0.0, 7.0], ends="fixed-fixed", variations=variations)


@pytest.mark.parametrize(("ratio", "power"), [(125, 1), (125, 2), (1 / 8, 1), (1 / 8, 2), (4, 2)])
def test_haunches_and_steps_by_the_force_method(ratio, power):
    def EI(x):
        return (
            3 * (1 + (np.cbrt(ratio) - 1) * (1 - x / 4) ** power) ** 3 if x < 4 else 5.0 if 6 < x < 9 else 3.0
        )

    def integral(f, end=10):
        return quad(f, 0, end, points=[2, 4, 6, 9], epsabs=1e-13, epsrel=1e-12)[0]

    def loaded(x):
        return -(x**2) / 2 - 5 * max(x - 2, 0)

    matrix = [[integral(lambda x, n=i + j: x**n / EI(x)) for j in (0, 1)] for i in (0, 1)]
    M, V = np.linalg.solve(
        matrix, [-integral(lambda x, n=i: x**n * (loaded(x) / EI(x) + 0.5)) for i in (0, 1)]
    )
    sunk = -integral(lambda x: (7 - x) * ((M + V * x + loaded(x)) / EI(x) + 0.5), 7)
    ours = clamped(np.array([[4, 0, 3, 3 * ratio, power], [6, 9, 5, 5, 1]], float))
    np.testing.assert_allclose([ours.moment[0], ours.shear[0], ours.deflection[1]], [M, V, sunk], rtol=1e-10)


@pytest.mark.parametrize("haunch", [[7, 0, 3, 9, 1], [4, 0, 3, 900, 1], [4, -1, 3, 9, 1], [4, 0, 3, 9, 3]])
def test_overlapping_steep_or_misplaced_haunches_are_invalid(haunch):
    assert clamped(np.array([haunch, [6, 9, 5, 5, 1]], float)).status == Status.INVALID_INPUT


def test_derivatives_by_every_input_match_differences():
    beam, _ = random_beam(1, 3)
    beam[2].forces[0, 0], beam[2].couples[0, 0], beam[4][:], beam[5][:] = 1.3, 2.9, (2.5, 2.5), (0.0, 4e3)
    rng = np.random.default_rng(0)
    step = jax.tree.map(lambda a: a * rng.uniform(-1, 1, a.shape), beam)
    step[5][0] = 1e3

    def measure(beam):
        result = solve(*beam)
        return (1e3 * result.deflection + result.moment + result.shear).sum() + result.reactions @ np.arange(
            4
        )

    values = [measure(jax.tree.map(lambda a, da, h=h: a + h * da, beam, step)) for h in (0.0, 1e-6, 2e-6)]
    gradient = jax.jit(jax.grad(measure))(beam)
    slope = sum(jax.tree.leaves(jax.tree.map(jnp.vdot, gradient, step)))
    np.testing.assert_allclose(slope, (4 * values[1] - 3 * values[0] - values[2]) / 2e-6, rtol=1e-6)


@pytest.mark.parametrize(
    ("argument", "value"), [(0, 0.0), (1, -1.0), (1, np.nan), (3, 99.0), (4, -1.0), (5, -1.0)]
)
def test_bad_numbers_are_invalid(argument, value):
    beam, _ = random_beam(0, 3)
    beam[argument][0] = value
    result = solve(*beam)
    assert result.status == Status.INVALID_INPUT and np.isnan(result.reactions).all()


def test_one_pin_is_a_mechanism_unless_a_spring_holds_it():
    def tip(spring):
        loads = Loads(forces=[(4.0, 1.0)])
        return continuous.beam(4.0, 2.0, loads, 4.0, ends="pinned-free", springs=(spring, 0.0))

    result = jax.jit(jax.vmap(tip))(np.array([0.0, 5.0]))
    assert result.status.tolist() == [Status.MECHANISM, Status.OK]
    np.testing.assert_allclose(result.deflection[:, 0], [np.nan, 4**3 / 6 + 4**2 / 5])


def test_carry_over_has_the_fixed_point_of_equal_spans_and_refuses_what_no_beam_has():
    alpha, status = continuous.carry_over(np.array([1.0, -1.0, 1.0]), np.array([2 - np.sqrt(3), 0.2, 0.6]))
    np.testing.assert_allclose(alpha, [2 - np.sqrt(3), np.nan, np.nan])
    assert status.tolist() == [Status.OK, Status.INVALID_INPUT, Status.INVALID_INPUT]
