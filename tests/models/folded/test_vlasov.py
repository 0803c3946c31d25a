import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import brentq

from sweep.models import folded
from sweep.models.folded import Load
from sweep.models.folded.mechanics.distortion import eigh, links_of, modes_of
from sweep.models.folded.mechanics.section import section_of
from sweep.numerics.status import Status
from tests.models.folded.examples import E, assert_close, compiled, loads, once, section

RESPONSES = ("sigma_z", "sigma_s", "tau", "M", "T", "ux", "uy", "uz")
SIMPSON = np.array([1, 4, 1]) / 6


@compiled
def three_spans(edges, thickness, spans, forces, modulus):
    """An overhang, a span and a span into a wall, with the sections just either side of each support."""
    length = spans.sum()
    given = [
        Load(plates=[2], qx=forces[0], qy=forces[1], start=0.1 * length, end=0.7 * length, along="rising"),
        Load(plates=[5], qn=forces[2], s_start=0.25, across="falling"),
        Load(edges=[0], qx=forces[3] * length**2, qy=forces[4] * length**2, at=0.0),
        Load(plates=[7], qy=forces[5] * length**2, at=spans[0], s=0.5),
    ]
    z = (jnp.cumsum(spans)[:, None] * np.array([1 - 1e-10, 1])).ravel()
    return folded.vlasov(edges, thickness, spans, modulus, given, z, [0, 0.5, 1], ends="free-fixed")


def random_roof(seed):
    rng = np.random.default_rng(seed)
    angles = rng.uniform(-2.2, 2.2, 7)
    steps = rng.uniform(0.5, 3, (7, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    edges = np.cumsum([rng.normal(size=2), *steps], axis=0)
    forces = rng.normal(size=6) * [1, 1, 1, 0.01, 0.01, 0.01]
    return edges, rng.uniform(0.08, 0.2, 7), rng.uniform([2, 8, 8], [6, 25, 25]), forces


def wrench(point, force):
    return np.array([*force, point[0] * force[1] - point[1] * force[0]])


@pytest.mark.parametrize("seed", range(12))
def test_reactions_and_stresses_balance_the_loads_on_random_sections(seed):
    edges, thickness, spans, f = random_roof(seed)
    r = three_spans(edges, thickness, spans, f, E)
    length, supports, runs = spans.sum(), np.cumsum([0, *spans]), np.diff(edges, axis=0)
    widths = np.hypot(*runs.T)
    on_support = wrench(edges[6] + runs[6] / 2, [0, f[5] * length**2])
    applied = [
        (0.5 * length, wrench(edges[1] + runs[1] / 2, f[:2] * widths[1] * 0.3 * length)),
        (0.5 * length, wrench(edges[4] + runs[4] / 2, f[2] * 0.375 * length * runs[4, ::-1] * [1, -1])),
        (0.0, wrench(edges[0], f[3:5] * length**2)),
        (spans[0], on_support),
    ]
    reactions = np.column_stack([r.Rx, r.Ry, r.torque])
    assert r.status == Status.OK and not reactions[0].any()
    assert_close(reactions.sum(0), -sum(load for _, load in applied), 1e-9)
    about_the_wall = sum(
        (length - z) * load for z, load in [*applied, *zip(supports, reactions, strict=True)]
    )
    assert_close([r.My[-1], r.Mx[-1]], about_the_wall[:2], 1e-9)

    # The plates' own stresses must carry the same: no axial force, the moments, and the jumps in shear.
    points = edges[:-1, None] + runs[:, None] * np.array([0, 0.5, 1])[:, None]
    forces = r.sigma_z[::2] * (widths * thickness)[:, None] * SIMPSON
    assert abs(forces.sum((1, 2))).max() < 1e-9 * abs(forces).max()
    assert_close(-np.einsum("zps,psc->cz", forces, points), [r.My[1:], r.Mx[1:]], 1e-7)
    shear = (r.shear_flow @ SIMPSON) @ [wrench(*plate) for plate in zip(edges, runs, strict=False)]
    carried = [shear[0] - shear[1] - on_support, shear[2] - shear[3], shear[4]]
    assert_close(carried, reactions[1:], 1e-7)


def test_a_change_of_units_only_scales_the_results():
    edges, thickness, spans, forces = random_roof(0)
    metres = three_spans(edges, thickness, spans, forces, E)
    millimetres = three_spans(1e3 * edges, 1e3 * thickness, 1e3 * spans, 1e-3 * forces, 1e-3 * E)
    for name, factor in (("sigma_z", 1e-3), ("sigma_s", 1e-3), ("M", 1e3), ("uy", 1e3), ("torque", 1e6)):
        assert_close(getattr(millimetres, name), factor * getattr(metres, name), 1e-8)


def test_flat_v_shaped_and_invalid_sections_get_their_status():
    edges, thickness, spans, forces = random_roof(1)
    x = np.arange(8.0)
    cases = [
        (np.column_stack([x, 0.3 * x]), thickness, spans, Status.MECHANISM),
        (np.column_stack([x, abs(x - 3)]), thickness, spans, Status.MECHANISM),
        (edges[[0, 1, 2, 2, 4, 5, 6, 7]], thickness, spans, Status.INVALID_INPUT),
        (edges, -thickness, spans, Status.INVALID_INPUT),
        (edges, thickness, spans * [1, -0.1, 1], Status.INVALID_INPUT),
        (edges * np.nan, thickness, spans, Status.INVALID_INPUT),
    ]
    for *inputs, status in cases:
        r = three_spans(*inputs, forces, E)
        assert r.status == status and np.isnan(r.sigma_z).all() and np.isnan(r.Ry).all()


@pytest.mark.parametrize(
    ("plates", "spans", "ends"), [(2, [9], "fixed-fixed"), (6, [9], "pinned-free"), (6, [4, 4], "free-free")]
)
def test_too_few_plates_or_supports_make_a_mechanism(plates, spans, ends):
    edges = section("billington")[0][: plates + 1]
    r = once(lambda: folded.vlasov(edges, 0.1, spans, E, [], 1.0, ends=ends, unit_weight=25.0))
    assert r.status == Status.MECHANISM and np.isnan(r.uy).all()


def test_a_channel_loaded_through_its_shear_centre_bends_as_a_beam():
    b, depth, t, length, q = 0.8, 2.0, 0.1, 20.0, 10.0
    inertia = t * depth**3 / 12 + 2 * b * t * (depth / 2) ** 2
    couple = q * 3 * b**2 / (6 * b + depth) / depth
    edges = [[b, 0], [0, 0], [0, depth], [b, depth]]
    given = [Load(edges=[1], qy=-q, qx=couple), Load(edges=[2], qx=-couple)]
    r = once(lambda: folded.vlasov(edges, t, length, E, given, length / 2))
    assert_close(r.uy, np.full((1, 3, 2), -5 * q * length**4 / (384 * E * inertia)), 1e-11)
    assert_close(r.sigma_z[0], q * length**2 / 8 / inertia * np.array([[1, 1], [1, -1], [-1, -1]]), 1e-11)


def test_self_weight_and_snow_are_the_loads_that_they_stand_for():
    edges, thickness = section("north_light")
    runs = np.diff(edges, axis=0)
    per_area = 25 * thickness + 2 * abs(runs[:, 0]) / np.hypot(*runs.T)
    snow = [Load(plates=range(1, 6), qy=-2.0, projected=True)]
    spelt = [Load(plates=[plate], qy=-q) for plate, q in enumerate(per_area, 1)]
    ours = once(lambda: folded.vlasov(edges, thickness, 18, E, snow, 5, unit_weight=25.0).M)
    assert_close(ours, once(lambda: folded.vlasov(edges, thickness, 18, E, spelt, 5).M), 1e-11)


def test_the_series_reaches_the_closed_form_over_many_spans():
    edges, thickness = section("skew")
    spans, z = [3.0, 13.0, 13.0, 9.0, 0.5], [1.5, 7.0, 12.0, 22.0, 33.0]
    given = [*loads("skew_mixed", edges, [16.0]), Load(plates=[4], qy=-2.0, start=14.0, along="falling")]
    inputs, keys = (edges, thickness, spans, E, given, z), {"ends": "free-free", "expansion": 1e-5}
    closed = once(lambda: folded.vlasov(*inputs, **keys))
    series = once(lambda: folded.vlasov(*inputs, **keys, method="series", terms=600))
    for name, share in (("sigma_z", 2e-4), ("uz", 1e-5), ("v", 1e-6), ("M", 2e-2), ("Ry", 1e-12)):
        assert_close(getattr(series, name), getattr(closed, name), share)


def test_coplanar_neighbours_act_as_one_plate():
    edges, thickness = section("north_light")

    def roof(points, h):
        return folded.vlasov(points, h, 18.0, E, [], [0.0, 4.0], [0, 0.5, 1], unit_weight=25.0)

    # Halve a cantilever and the long plate, then fold the latter a little.
    halved = np.insert(edges, [1, 3], [edges[:2].mean(0), edges[2:4].mean(0)], axis=0)
    split = compiled(
        lambda lift: roof(jnp.asarray(halved).at[4, 1].add(lift), thickness[[0, 0, 1, 2, 2, 3, 4]])
    )
    whole = once(lambda: roof(edges, thickness))
    for lift, share in ((0.0, 1e-10), (1e-8, 1e-6), (1e-5, 1e-3)):
        for name in RESPONSES:
            merged = getattr(whole, name)
            assert_close(getattr(split(lift), name)[:, [2, 5, 6]], merged[:, [1, 3, 4]], share)
            assert_close(getattr(split(lift), name)[:, 4, ::2], merged[:, 2, 1:], share)


def assert_gradient(function, x, step=1e-5):
    """Reverse mode, which transposes forward mode, against central differences."""
    both = compiled(jax.value_and_grad(function))
    differences = [
        (both(x + change)[0] - both(x - change)[0]) / (2 * step) for change in step * np.eye(len(x))
    ]
    np.testing.assert_allclose(both(x)[1], differences, rtol=2e-5, equal_nan=False)


def test_derivatives_where_two_modes_of_the_section_coincide():
    edges = np.array([[-4.0, 0], [-3, 0], [-2, 1], [2, 1], [3, 0], [4, 0]])

    @compiled
    def symmetric_less_antisymmetric(h):
        shape = section_of(edges, jnp.array([0.1, 0.1, h, 0.1, 0.1]))
        modes = modes_of(shape, links_of(shape))
        return jnp.sign(modes.moment[0] * modes.moment[1]) @ modes.kappa / modes.kappa.sum()

    h = brentq(symmetric_less_antisymmetric, 0.1, 0.3, xtol=1e-15)
    assert abs(symmetric_less_antisymmetric(h)) < 1e-7

    def moment(x):
        thickness = [0.1, 0.1 * x[0], h * x[1], 0.1, 0.1]
        points = jnp.asarray(edges).at[1, 0].add(x[2])
        return folded.vlasov(points, thickness, 12.0, E, [Load(plates=[2], qy=-3.0)], 5.0).M[0, 3, 0]

    assert_gradient(moment, np.array([1.0, 1.0, 0.0]))


@pytest.mark.long
def test_derivatives_at_coplanar_folds_and_by_spans_and_load_positions():
    edges = np.array([[0, 0], [0, 1], [1, 1.5], [2, 2], [3, 2.5], [6, 1], [6, 0.0]])

    def deflection(x):
        given = [Load(plates=[2, 5], qy=-3.0, start=x[2], along="falling", s_end=x[3])]
        return folded.vlasov(jnp.asarray(edges).at[2, 1].add(x[0]), 0.1, [x[1], 9], E, given, 6.0).uy[0, 2, 0]

    assert_gradient(deflection, np.array([0.0, 14.0, 2.0, 0.6]))


def test_the_series_has_derivatives_by_the_spans():
    edges, thickness = section("north_light")
    keys = {"ends": "fixed-fixed", "unit_weight": 25.0, "method": "series", "terms": 4}
    # With equal spans, every other root is also a pole of the spans' stiffness.
    assert_gradient(
        lambda x: folded.vlasov(edges, thickness, x, E, [], 5.0, **keys).M[0, 2, 0], np.full(2, 12.0)
    )


@pytest.mark.parametrize("values", [[2, 2, 2], [1, 3, 3, 1e-6, 5], [1, 1, 2, 3, 3, 3, 9]])
def test_a_function_of_a_matrix_with_repeated_eigenvalues(values):
    rng = np.random.default_rng(0)
    turn, change = np.linalg.qr(rng.normal(size=(len(values),) * 2))[0], rng.normal(size=(len(values),) * 2)
    matrix, change = turn * values @ turn.T, change + change.T

    def square(matrix):
        eigenvalues, vectors = eigh(matrix, 0.0)
        return vectors * eigenvalues**2 @ vectors.T

    value, slope = compiled(lambda a, b: jax.jvp(square, (a,), (b,)))(matrix, change)
    assert_close(value, matrix @ matrix, 1e-6)
    assert_close(slope, matrix @ change + change @ matrix, 1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"loads": [Load(plates=[0], qy=1.0)]}, "name plates from 1 to 6"),
        ({"loads": [Load(plates=[1], edges=[1], qy=1.0)]}, "name plates"),
        ({"loads": [Load(edges=[1], qn=1.0)]}, "no normal"),
        ({"loads": [Load(plates=[1], dT=5.0)]}, "needs `expansion`"),
        ({"loads": [], "ends": "pinned"}, "ends must be"),
    ],
)
def test_the_kernel_refuses_a_malformed_call(keys, message):
    with pytest.raises(ValueError, match=message):
        folded.vlasov(*section("billington"), 20.0, E, z=5.0, **keys)


@pytest.mark.parametrize("spans", [[10.0, 15.0], [10.0, 15.0, 8.0, 12.0]])
def test_reverse_derivatives_reach_every_span(spans):
    edges = [[0, 0], [0, 1.2], [1.8, 2.2], [3.8, 2.4], [5.8, 2.2], [7.6, 1.2], [7.6, 0]]

    def stress(thickness):
        return folded.vlasov(edges, thickness, spans, E, [], 18.0, unit_weight=25.0).sigma_z[0, 0, 0]

    both = compiled(jax.value_and_grad(stress))
    difference = (both(0.09001)[0] - both(0.08999)[0]) / 2e-5
    assert both(0.09)[1] == pytest.approx(difference, rel=1e-6)
