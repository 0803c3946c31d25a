"""The laws of random names, truncated and correlated."""

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sweep
from sweep.compute.plan import Plan
from sweep.grid.correlation import mixing_of
from sweep.grid.sampling import read_distribution
from sweep.language.quantities import read_quantity
from tests import toy

WEIBULL, GUMBEL = stats.weibull_min(1.7, scale=3), stats.gumbel_r(2, 0.7)
LAWS = [
    ({"gumbel": [GUMBEL.mean(), GUMBEL.std()]}, GUMBEL),
    ({"weibull": [WEIBULL.mean(), WEIBULL.std()]}, WEIBULL),
    ({"triangular": [0, 1, 4]}, stats.triang(0.25, 0, 4)),
    ({"triangular": [0, 4, 4]}, stats.triang(1, 0, 4)),
    ({"normal": [1, 2], "within": [-1, 5]}, stats.truncnorm(-1, 2, 1, 2)),
    ({"normal": [0, 1], "within": [12, np.inf]}, stats.truncnorm(12, np.inf)),
    (
        {"weibull": [WEIBULL.mean(), WEIBULL.std()], "within": [1.5, 6]},
        stats.truncweibull_min(1.7, 0.5, 2, scale=3),
    ),
    ({"uniform": [0, 4], "within": [1, 9]}, stats.uniform(1, 3)),
]


def law(**written):
    return read_distribution(written, lambda raw: read_quantity(raw, None)).law


@pytest.mark.parametrize(("written", "scipys"), LAWS)
def test_values_are_scipys_far_into_both_tails(written, scipys):
    u = np.array([-30, -9, -2.2, -0.3, 0, 0.3, 2.2, 9, 30])
    # SciPy loses the upper tail of these two, but not the lower one of their mirror images.
    mirror = {LAWS[2][1]: stats.triang(0.75, -4, 4), LAWS[5][1]: stats.truncnorm(-np.inf, -12)}.get(scipys)
    tail = stats.norm.sf(abs(u))
    expected = np.where(u < 0, scipys.ppf(tail), -mirror.ppf(tail) if mirror else scipys.isf(tail))
    assert_allclose(law(**written).at(u), expected, rtol=1e-11)


def test_jax_gives_the_same_values_and_their_slopes_in_both_modes():
    laws, u = [law(**LAWS[i][0]) for i in (0, 1, 3, 5)], np.array([-9, -2.2, 0, 0.3, 9.0])

    def values(u):
        return [each.at(u) for each in laws]

    def with_slopes(u):
        return (
            values(u),
            jax.jvp(values, (u,), (u**0,))[1],
            [jax.grad(lambda u, each=each: each.at(u).sum())(u) for each in laws],
        )

    ours, forward, reverse = jax.jit(with_slopes)(u)
    assert_allclose(ours, values(u), rtol=1e-12)
    differences = np.subtract(values(u + 1e-5), values(u - 1e-5)) / 2e-5
    assert_allclose([forward, reverse], [differences] * 2, rtol=1e-7, atol=1e-9)


def test_a_truncated_lognormal_and_gumbel_keep_their_shape_between_the_ends():
    shape, p = np.sqrt(np.log(1.04)), np.array([1e-3, 0.4, 0.999])
    lognormal = stats.lognorm(shape, scale=5 / 1.04**0.5)
    for whole, written in ((lognormal, {"lognormal": [5, 1]}), (GUMBEL, LAWS[0][0])):
        found = whole.sf(law(**written, within=[4, 30]).quantile(p))
        assert_allclose((whole.sf(4) - found) / (whole.sf(4) - whole.sf(30)), p, rtol=1e-9)


def test_natafs_correlations_agree_with_closed_forms():
    def of_normals(one, other, stated):
        return mixing_of({"a": one, "b": other}, {("a", "b"): stated})[1, 0]

    normal, uniform = law(normal=[3, 2]), law(uniform=[1, 2])
    narrow, wide = law(lognormal=[1, 0.5]), law(lognormal=[1, 3])
    assert of_normals(normal, normal, -0.7) == pytest.approx(-0.7, abs=1e-12)
    assert of_normals(normal, wide, 0.3) == pytest.approx(0.3 * 3 / np.sqrt(np.log(10)), abs=1e-12)
    assert of_normals(narrow, wide, 0.5) == pytest.approx(
        np.log(1.75) / np.sqrt(np.log(1.25) * np.log(10)), abs=1e-12
    )
    assert of_normals(uniform, uniform, 0.9) == pytest.approx(2 * np.sin(np.pi * 0.9 / 6), abs=1e-12)


def added(a, b, c, d):
    return {"y": a + b + c + d}


@pytest.mark.parametrize("method", ["sobol", "lhs"])
def test_correlated_draws_have_their_laws_and_their_correlations_whatever_the_parts(method, monkeypatch):
    chosen = dict(zip("abcd", (LAWS[i] for i in (0, 1, 2, 4)), strict=True))
    sample = {"count": 2**14, "method": method, "correlation": [["b", "a", -0.7], ["b", "d", 0.4]]}
    study = {"model": added, "sweep": {name: each[0] for name, each in chosen.items()}, "sample": sample}
    rows = sweep.run(study).table()
    assert all(stats.kstest(rows[name], each[1].cdf).pvalue > 0.01 for name, each in chosen.items())
    stated = [[1, -0.7, 0, 0], [-0.7, 1, 0, 0.4], [0, 0, 1, 0], [0, 0.4, 0, 1]]
    assert_allclose(rows[list(chosen)].corr(), stated, atol=0.003 if method == "sobol" else 0.025)
    monkeypatch.setattr(Plan, "part_size", lambda *_: 1237)
    pd.testing.assert_frame_equal(sweep.run(study).table(), rows, check_exact=True)


SKEWED = {"k": {"lognormal": [1, 2]}, "force": {"lognormal": [1, 2]}, "damping": {"normal": [0, 1]}}
RARE = {"limits": "total < 9", "method": "importance"}


def alone(**written):
    return toy.study({"k": written}, sample={"count": 8})


def correlated(*pairs, **keys):
    return toy.study(SKEWED, sample={"count": 8, "correlation": list(pairs)}, **keys)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (alone(triangular=[1, 2]), r"three numbers\. Write \{ triangular = \[low, mode, high\]"),
        (alone(triangular=[1, 5, 3]), "the mode 5 is not between 1 and 3"),
        (alone(weibull=[-1, 2]), "positive mean"),
        (alone(weibull=[1, 1e-9]), "1e-09 times the mean"),
        (alone(gumbel=[1, 0]), "standard deviation is 0"),
        (alone(gumbel=[1, 2], whithin=[0, 3]), "'whithin' cannot stand beside 'gumbel'"),
        (alone(normal=[1, 2], within=0), "`within` takes two numbers"),
        (alone(normal=[1, 2], within=[3, 2]), "from 3 to 2 is empty"),
        (alone(uniform=[1, 2], within=[3, 4]), "no probability from 3 to 4"),
        (alone(normal=["1 kN/m", 2], within=[0, "2 m"]), "differ in dimension"),
        # The least is (exp(-ln 5) - 1) / 4.
        (correlated(["k", "force", -0.3]), r"correlation -0\.3\. Give one between -0\.200 and 1\.000"),
        (correlated(["k", "force", 1]), "between -1 and 1"),
        (correlated(["k", "forse", 0.1]), "Did you mean 'force'"),
        (correlated(["k", "k", 0.1]), "with itself"),
        (correlated(["k", "force", 0.1], ["force", "k", 0.1]), "twice"),
        (correlated(["k", "force"]), "it has 2 items"),
        (correlated(["k", "force", "high"]), "not a number"),
        (correlated(["k", "force", 0.9], ["k", "damping", 0.6]), "their matrix is not positive definite"),
        (correlated(["k", "force", 0.7], ["k", "damping", 0.5]), "Nataf's normals is not positive definite"),
        (correlated(["k", "force", 0.1], sensitivity={"of": "total"}), "Sobol indices"),
        (toy.study(SKEWED, sample={"correlation": ["k", "force", 0.1]}), "sample.count: it is missing"),
        (toy.study(SKEWED, statistics=RARE), r"\[sample\] is missing"),
        (toy.study(SKEWED, statistics=RARE, sample={"seed": 1}), "sample.count: it is missing"),
        (correlated(statistics={"of": "total", "method": "importance"}), "limits to sample around"),
        (correlated(statistics=RARE, precision="single"), "importance sampling needs float64"),
        (correlated(statistics=RARE, optimise={}), "cannot follow an optimum"),
        (
            correlated(statistics=RARE | {"limits": " or ".join(["k < 1 and k < 2"] * 7)}),
            "over 64 ways to fail",
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_refusal(study, message):
    with pytest.raises(sweep.StudyError, match=message):
        sweep.run(study)
