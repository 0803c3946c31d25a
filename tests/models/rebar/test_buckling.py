import jax
import numpy as np
import pytest

from sweep.models import rebar
from sweep.models.description import Status
from sweep.models.rebar.mechanics import endless
from tests.models.rebar.compiled import ENDS, batched, even, smeared
from tests.models.rebar.independent import finite_elements

PI = np.pi


@pytest.mark.parametrize("ends", ENDS)
def test_the_load_is_concave_and_rises_with_the_stiffness(ends):
    """A jump to another root, anywhere from 0 to 1e10, would break this."""
    eta = np.r_[0, np.geomspace(1e-10, 1e10, 500)]
    Gamma, slope, _, status = smeared(ends, eta)
    assert not status.any()
    rise, slack = np.diff(Gamma), 1e-14 * Gamma[1:]
    assert np.all(rise <= slope[:-1] * np.diff(eta) * (1 + 1e-8) + slack)
    assert np.all(rise >= slope[1:] * np.diff(eta) * (1 - 1e-8) - slack)


def test_a_crossing_is_flagged_and_has_a_one_sided_slope():
    m = np.arange(1, 60)
    Gamma, slope, double_root, _ = smeared("fixed-fixed", (m * (m + 2)) ** 2 * PI**4)
    np.testing.assert_allclose(Gamma, (m**2 + (m + 2) ** 2) * PI**2, rtol=1e-14)
    assert double_root.all()
    assert np.isclose(slope[0], [0.05629, 0.02026], atol=1e-5).any()
    assert not smeared("fixed-fixed", [0, 876, 877]).double_root.any()


def test_a_crossing_of_discrete_ties_keeps_its_digits():
    """With one central tie, the symmetric mode rises to meet the antisymmetric one, where tan u = u."""
    u = 4.493409457909064
    kappa = 16 * u**3 / (u - 2 * np.tan(u / 2))
    near = even("fixed-fixed", kappa * np.array([1 - 1e-5, 1, 1 + 1e-5]), 1)
    np.testing.assert_allclose(near.Gamma[1:], 4 * u**2, rtol=1e-13)
    assert near.double_root.tolist() == [False, True, False]
    assert near.slope[2] - 1e-9 <= near.slope[1] <= near.slope[0]


def test_many_ties_tend_to_the_smeared_and_the_endless_bar():
    soft = even("fixed-fixed", 1e6 / 2001, 2000).Gamma
    np.testing.assert_allclose(soft, smeared("fixed-fixed", 1e6).Gamma, rtol=1e-8)
    u = np.array([0.5, 1.5, 2.5, 3.0, 3.14])
    kappa = 2 * u**2 * (1 - np.cos(u)) / (1 + np.sqrt(np.sin(u) / u)) ** 2
    np.testing.assert_allclose(jax.jit(endless.critical_u)(kappa), u, rtol=1e-13)
    above = even("fixed-fixed", kappa * 2000**3, 1999).Gamma / (2000 * u) ** 2 - 1
    assert np.all((above > 0) & (above < 1e-4))


@pytest.mark.parametrize("ends", ENDS)
def test_limits_and_bad_values_share_a_batch(ends):
    Gamma, slope, _, status = even(ends, [0, 1e30, np.inf, -1, np.nan, 10], [3, 3, 3, 3, 3, 10**9])
    assert Gamma[0] == pytest.approx(smeared(ends, 0).Gamma[0], rel=1e-13)
    assert Gamma[1] == pytest.approx(Gamma[2], rel=1e-13)
    assert slope[2] == 0
    assert status.tolist() == [Status.OK] * 3 + [Status.INVALID_INPUT] * 3
    assert np.isnan(Gamma[3:]).all()
    assert smeared(ends, [-1, np.inf, np.nan]).status.tolist() == [Status.INVALID_INPUT] * 3


def uneven_layouts(free):
    rng = np.random.default_rng(4)
    positions = np.cumsum(rng.uniform(0.3, 1, (8, 8)), axis=1)
    positions, kappa = positions[:, :7] / positions[:, 7:], 10 ** rng.uniform(1, 5.5, (8, 7))
    kappa[0], kappa[1, 3], kappa[2, ::2] = np.inf, 0, np.inf
    # Two missing ties far apart give two local modes at nearly one load.
    positions[3], kappa[3] = np.arange(1, 8) / 8, [1e6, 0, 1e6, 1e6, 1e6, 0, 1e6]
    positions[4, -1] = 1.0 if free else 0.98
    return positions, kappa


@pytest.mark.parametrize("ends", ENDS)
def test_uneven_ties_agree_with_finite_elements(ends):
    free = ends == "fixed-free"
    positions, kappa = uneven_layouts(free)
    load = jax.value_and_grad(
        lambda at, kappa: rebar.buckling(ends=ends, kappa=kappa, positions=at).Gamma, (0, 1)
    )
    load = jax.jit(jax.vmap(load))
    Gamma, (by_position, by_kappa) = load(positions, kappa)
    coarse, fine = (
        np.array(
            [finite_elements(*ties, free, per_span=n)[0][0] for ties in zip(positions, kappa, strict=True)]
        )
        for n in (6, 12)
    )
    np.testing.assert_allclose(Gamma, fine + (fine - coarse) / 15, rtol=1e-6)

    shift = 1e-7 * np.random.default_rng(5).normal(size=positions.shape) * (positions < 1)
    difference = (
        load(positions + shift, kappa * (1 + shift))[0] - load(positions - shift, kappa * (1 - shift))[0]
    )
    predicted = np.sum((by_position + by_kappa * np.nan_to_num(kappa, posinf=0)) * shift, axis=1)
    np.testing.assert_allclose(difference / 2, predicted, rtol=1e-5)

    # Two ties a hair apart act as one of twice the stiffness, however short the span between them.
    positions[:, 2], merged = positions[:, 1] + 1e-13, kappa.copy()
    kappa[:, 1:3], merged[:, 1:3] = 500, [1000, 0]
    np.testing.assert_allclose(load(positions, kappa)[0], load(positions, merged)[0], rtol=1e-10)
    assert np.isnan(load(positions[:, ::-1], kappa)[0]).all()


def test_a_tie_at_the_tip_props_the_bar_and_shapes_its_mode():
    positions, kappa = [0.3, 0.55, 1.0], np.array([400.0, 0, np.inf])
    _, nodes, expected = finite_elements(positions, kappa, free=True)
    x = np.r_[nodes, np.linspace(0, 1, 2001)]
    mode = jax.jit(
        jax.vmap(lambda k: rebar.mode(x, ends="fixed-free", kappa=k, positions=positions).deflection)
    )
    ours, propped = mode(np.array([kappa, [0, 0, np.inf]]))
    peak = np.argmax(abs(expected))
    np.testing.assert_allclose(ours[: len(nodes)], expected * ours[peak] / expected[peak], atol=1e-6)
    assert ours.max() == pytest.approx(1, abs=1e-5)
    u = 4.493409457909064
    shape = np.sin(u * x) - u * x + u * (1 - np.cos(u * x))
    np.testing.assert_allclose(propped, shape * propped[peak] / shape[peak], atol=1e-8)


def test_smeared_modes_and_their_derivatives_follow_the_closed_form():
    eta, y = np.array([0.1, 500, 1000, 1e4, 1e6, 1e8]), np.linspace(-0.5, 0.5, 401)
    mode = jax.jit(jax.vmap(lambda e: jax.jvp(lambda e: rebar.mode(y + 0.5, e).deflection, (e,), (e,))))
    ours, rates = mode(eta)
    Gamma = smeared("fixed-fixed", eta).Gamma
    for k, wave in enumerate([np.cos, np.cos, np.sin, np.cos, np.sin, np.cos]):
        p, q = np.sqrt((Gamma[k] + np.array([1, -1]) * np.sqrt(Gamma[k] ** 2 - 4 * eta[k])) / 2)
        shape = wave(p * y) * wave(q / 2) - wave(q * y) * wave(p / 2)
        crest = np.argmax(ours[k])
        np.testing.assert_allclose(ours[k], shape * ours[k, crest] / shape[crest], atol=1e-6)
        assert ours[k, crest] == pytest.approx(1, abs=1e-3) and crest <= 200
    difference = (mode(eta * (1 + 1e-4))[0] - mode(eta * (1 - 1e-4))[0]) / 2e-4
    np.testing.assert_allclose(rates[1:5], difference[1:5], atol=1e-4)
    assert np.isnan(mode(eta * 1e9)[0][-1]).all()


@pytest.mark.parametrize("ends", ENDS)
def test_restraint_inverts_smeared_buckling(ends):
    eta = np.r_[np.geomspace(1e-3, 1e9, 60), 9 * PI**4 * (1 + 1e-6)]
    Gamma, slope, _, _ = smeared(ends, eta)
    inverse = jax.jit(jax.vmap(jax.value_and_grad(lambda G: rebar.restraint(G, ends).eta)))
    found, rate = inverse(np.r_[Gamma, 1.0])
    np.testing.assert_allclose(found, [*eta, 0], rtol=1e-9)
    np.testing.assert_allclose(rate, [*1 / slope, 0], rtol=1e-9)


def test_restraint_of_discrete_ties_or_none_that_suffices():
    @batched(8)
    def inverse(ends, Gamma, ties):
        def kappa(Gamma):
            result = rebar.restraint(Gamma, ends, ties=ties.astype(int))
            return result.kappa, result

        return jax.grad(kappa, has_aux=True)(Gamma)

    kappa, ties = np.array([10, 3e3, 1e6, 1e4]), np.array([1, 5, 11, 23])
    Gamma, slope, _, _ = even("fixed-fixed", kappa, ties)
    rate, found = inverse("fixed-fixed", [*Gamma, 39, 80.77, -1], [*ties, 1, 1, 1])
    np.testing.assert_allclose(found.kappa, [*kappa, 0, np.nan, np.nan], rtol=1e-9)
    np.testing.assert_allclose(found.eta[:4], kappa * (ties + 1), rtol=1e-9)
    np.testing.assert_allclose(rate[:5], [*1 / slope, 0], rtol=1e-7)
    assert found.status[4:].tolist() == [Status.OK, Status.INFEASIBLE, Status.INVALID_INPUT]


def test_ritz_restraint_gives_the_sources_chart_and_knows_its_limit():
    chart = jax.jit(jax.vmap(lambda G: rebar.restraint(G, method="ritz-general").eta))
    Gamma1, eta1 = np.array([1, 18.39078559, 279.0564901]), np.array([0, 149.1022614, 10197.12437])
    np.testing.assert_allclose(chart(Gamma1 * 64 / PI), 192 * eta1, rtol=1e-8)
    one_tie = jax.jit(jax.vmap(lambda G: rebar.restraint(G, ties=1, method="ritz-general", terms=15)))
    found = one_tie(np.array([59.566337580, 81]))
    assert found.kappa[0] == pytest.approx(100, rel=1e-8)
    assert found.status.tolist() == [Status.OK, Status.INFEASIBLE]


def test_a_long_ritz_series_converges_on_the_exact_load_and_mode():
    options = {"ends": "fixed-free", "method": "ritz-splice", "terms": 200}
    _, nodes, expected = finite_elements([], 0, free=True, eta=1e4, per_span=100)
    Gamma, mode = jax.jit(lambda e: (rebar.buckling(e, **options).Gamma, rebar.mode(nodes, e, **options)))(
        1e4
    )
    assert 0 < Gamma / smeared("fixed-free", 1e4).Gamma[0] - 1 < 1e-9
    np.testing.assert_allclose(mode.deflection, expected / expected[-1], atol=1e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"eta": 1, "ties": 3},
        {"kappa": 1},
        {"kappa": 1, "ties": 3, "overhang": 0.1},
        {"eta": 1, "ends": "free-free"},
        {"eta": 1, "method": "ritz-splice"},
    ],
)
def test_a_wrong_call_is_refused(arguments):
    with pytest.raises(ValueError):
        rebar.buckling(**arguments)
