import jax
import jax.numpy as jnp
import numpy as np
import pytest

from sweep.models import folded
from sweep.models.folded import Load
from sweep.numerics.status import Status
from tests.models.folded import polynomial_strips
from tests.models.folded.examples import E, assert_close, compiled, loads, once, section

RESPONSES = ("sigma_z", "sigma_s", "tau", "M", "T", "Mz", "Mzs", "ux", "uy", "uz")
# A cell with a cantilever, its plates drawn in mixed directions.
EDGES = np.array([[0.0, 1.2], [2.2, 1.4], [1.0, 0.0], [3.4, 1.5]])
PLATES = [[0, 1], [2, 1], [2, 0], [3, 1]]
THICKNESS = np.array([0.14, 0.1, 0.12, 0.16])


def test_a_closed_branched_section_agrees_with_polynomial_strips():
    count, length, nu = 40, 9.0, 0.25
    given = [
        Load(plates=[1], qn=3.0, s_start=0.2, s_end=0.7, across="rising"),
        Load(plates=[3], qx=2.0, qy=-1.0, s_start=0.25, across="falling"),
        Load(plates=[2], qx=1.0, qy=4.0, s=0.4),
        Load(plates=[4], qy=-2.0),
        Load(plates=[1], dT=8.0),
    ]
    middles = (np.arange(count) + 0.5) / count
    keys = {"plates": PLATES, "poisson": nu, "expansion": 1e-5, "method": "series", "terms": 1}
    ours = once(lambda: folded.strips(EDGES, THICKNESS, length, E, given, length / 4, middles, **keys))

    def local(plate, force):
        run = EDGES[PLATES[plate][1]] - EDGES[PLATES[plate][0]]
        return np.array([run, [run[1], -run[0]]]) @ force / np.hypot(*run)

    def pressure(plate, s):
        rising, falling = (0.2 < s < 0.7) * (s - 0.2) / 0.5, (s > 0.25) * (1 - s) / 0.75
        return [np.array([0, 3 * rising]), np.zeros(2), local(2, [2, -1]) * falling, local(3, [0, -2])][plate]

    lines, curvature = {(1, 16): local(1, [1, 4])}, [8e-5 / 0.14, 0, 0, 0]
    theirs = polynomial_strips.solve(
        EDGES, PLATES, THICKNESS, E, nu, np.pi / length, count, pressure, lines, curvature
    )
    for name, amplitude in theirs.items():
        assert_close(getattr(ours, name)[0], amplitude * 4 / np.pi * np.sqrt(0.5), 2e-3)


@pytest.mark.parametrize("width", [0.05, 40.0])
def test_a_flat_slab_without_poissons_ratio_is_a_beam(width):
    length, h, q, at = 6.0, 0.2, 5.0, 2.0
    z = np.linspace(0, length, 13)
    given = [Load(plates=[1], qn=q, along="rising"), Load(plates=[1], qn=q, at=at)]
    r = once(lambda: folded.strips([[0, 0], [width, 0]], h, length, E, given, z, 0.3))
    first = q * length / 6 + q * (1 - at / length)
    assert_close(r.Mz[:, 0, 0], first * z - q * z**3 / (6 * length) - q * np.maximum(z - at, 0), 1e-4)
    assert_close(r.Ry / width, [first, q * length / 2 + q - first], 1e-12)


def test_the_defaults_are_within_half_a_percent_of_a_long_plain_series():
    edges, thickness = section("billington")
    given = [
        *loads("billington", edges, [21.3]),
        Load(plates=[2], qy=-3.0, start=4.0, end=9.0, along="rising", s_start=0.2, s_end=0.7),
        Load(edges=[4], qx=1.0, qy=-2.0, start=10.0),
    ]
    inputs = (
        edges,
        thickness,
        21.3,
        E,
        given,
        [0, 0.3, 2, 4.5, 8.7, 9.3, 10.3, 15, 21.3],
        np.linspace(0, 1, 5),
    )
    default = once(lambda: folded.strips(*inputs, poisson=0.2))
    plain = once(lambda: folded.strips(*inputs, poisson=0.2, method="series", terms=5000))
    for name in RESPONSES:
        assert_close(getattr(default, name), getattr(plain, name), 5e-3 if name == "T" else 1e-3)


def test_splitting_a_plate_changes_nothing_until_rounding_is_reported():
    @compiled
    def roof(cut):
        edges = jnp.array([[0, 0], [cut, 0.5 * cut], [2, 1], [4, 0]])
        return folded.strips(edges, 0.1, 15.0, E, [], 5.0, [0, 0.5, 1], poisson=0.2, unit_weight=25.0)

    whole = roof(1.0)
    for cut in (0.05, 1.7):
        for name in RESPONSES:
            assert_close(getattr(roof(cut), name)[:, 2], getattr(whole, name)[:, 2], 1e-6)
    assert [roof(cut).status for cut in (1e-6, 0.0)] == [Status.NOT_CONVERGED, Status.INVALID_INPUT]
    assert np.isnan(roof(1e-6).uy).all()


def test_reciprocity_and_derivatives():
    def deflections(x):
        """At each of two points, under x[5] at the first and 1 - x[5] at the second."""
        edges = jnp.asarray(EDGES).at[2, 0].set(x[0])
        given = [Load(plates=[1], qn=x[5], at=x[3], s=x[4]), Load(plates=[4], qn=1 - x[5], at=6.0, s=0.5)]
        keys = {"plates": PLATES, "poisson": 0.2, "terms": 6}
        w = folded.strips(edges, THICKNESS * x[1], x[2], E, given, [x[3], 6.0], [x[4], 0.5], **keys).w
        return jnp.stack([w[0, 0, 0], w[1, 3, 1]])

    x, value = np.array([1.0, 1.0, 9.0, 2.5, 0.3, 1.0]), compiled(deflections)
    assert value(x)[1] == pytest.approx(value(x * [1, 1, 1, 1, 1, 0])[0], rel=1e-4)
    differences = [(value(x + step) - value(x - step))[1] / 2e-5 for step in 1e-5 * np.eye(6)]
    gradient = compiled(jax.grad(lambda x: deflections(x)[1]))
    np.testing.assert_allclose(gradient(x), differences, rtol=1e-4)

    on_the_diaphragm, step = x * [1, 1, 1, 0, 1, 1], 1e-5 * np.eye(6)[3]
    inward = (value(on_the_diaphragm + 2 * step) - value(on_the_diaphragm + step))[1] / 1e-5
    assert gradient(on_the_diaphragm)[3] == pytest.approx(inward, rel=1e-3)


def test_the_remainder_holds_away_from_a_point_load_and_under_temperature():
    """Their harmonics do not decay, so no plain series can serve as the reference."""
    edges, thickness = section("billington")

    def solver(terms):
        def roof(force, dT):
            given = [Load(plates=[4], s=0.3, at=8.0, qy=force), Load(plates=range(1, 7), dT=dT)]
            keys = {"poisson": 0.2, "expansion": 1e-5, "terms": terms}
            return folded.strips(edges, thickness, 21.3, E, given, [0.3, 5, 7.5, 10.65], [0, 0.3, 1], **keys)

        return compiled(roof)

    default, many = solver(32), solver(400)
    for sizes in ((-20.0, 0.0), (0.0, -10.0)):
        for name in RESPONSES:
            assert_close(getattr(default(*sizes), name), getattr(many(*sizes), name), 5e-3)
