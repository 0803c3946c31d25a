import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sample
from SALib.test_functions import Ishigami
from scipy import stats

import sweep
from sweep.compute.plan import Plan
from sweep.grid.designs import METHODS, Design
from sweep.grid.recipes import on_host
from tests import toy


def added(a, b, c):
    return {"y": a + b + c}


def sampled(method, count=4096, seed=3):
    names = {"a": {"uniform": [1, 3]}, "b": {"normal": [5, 2]}, "c": {"lognormal": [10, 3]}}
    return {"model": added, "sweep": names, "sample": {"method": method, "count": count, "seed": seed}}


@pytest.mark.parametrize("method", METHODS)
def test_draws_follow_their_distributions_and_their_seed_whatever_the_parts(method, monkeypatch):
    rows = sweep.run(sampled(method)).table()
    shape = np.sqrt(np.log(1.09))
    laws = {"a": stats.uniform(1, 2), "b": stats.norm(5, 2), "c": stats.lognorm(shape, scale=10 / 1.09**0.5)}
    assert all(stats.kstest(rows[name], law.cdf).pvalue > 0.01 for name, law in laws.items())
    assert np.abs(rows[list(laws)].corr() - np.eye(3)).to_numpy().max() < 0.05
    assert not rows.equals(sweep.run(sampled(method, seed=4)).table())
    monkeypatch.setattr(Plan, "part_size", lambda *_: 37)
    pd.testing.assert_frame_equal(sweep.run(sampled(method)).table(), rows, check_exact=True)


def test_sobol_points_are_scipys():
    ours = [
        on_host(Design("sobol", 2**17, 5, 2).probabilities(column), np.arange(2**17)) for column in range(2)
    ]
    assert_allclose(np.transpose(ours), stats.qmc.Sobol(2, rng=5).random(2**17), rtol=0, atol=2**-30)


@pytest.mark.parametrize("count", [2, 7, 1000])
def test_a_latin_hypercube_has_one_point_in_each_stratum(count):
    points = on_host(Design("lhs", count, 0, 2).probabilities(1), np.arange(count))
    assert sorted((points * count).astype(int)) == list(range(count))


def test_every_point_of_the_axes_reuses_the_draws():
    rows = toy.table({"k": {"uniform": [1, 2]}, "force": [1, 2]}, sample={"count": 16})
    assert rows.force.tolist() == [1] * 16 + [2] * 16
    assert rows.k[:16].tolist() == rows.k[16:].tolist()


def test_ishigami_indices_agree_with_salib_and_the_closed_form():
    def ishigami(x1, x2, x3):
        return {
            "y": jnp.sin(x1) + 7 * jnp.sin(x2) ** 2 + 0.1 * x3**4 * jnp.sin(x1),
            "flat": 0.1 * (x1 + 9 - x1),
        }

    names = dict.fromkeys(["x1", "x2", "x3"], {"uniform": ["=-pi", "=pi"]})  # noqa: RUF024
    study = {
        "model": ishigami,
        "sweep": names,
        "sample": {"count": 8192},
        "sensitivity": {"of": ["y", "flat"]},
    }
    rows = sweep.run(study).table("sensitivity")
    ours, flat = rows[rows.output == "y"], rows[rows.output == "flat"]
    problem = {"num_vars": 3, "names": list(names), "bounds": [[-np.pi, np.pi]] * 3}
    points = salib_sample.sample(problem, 8192, calc_second_order=False, seed=1)
    theirs = salib_analysis.analyze(problem, Ishigami.evaluate(points), calc_second_order=False, seed=1)
    exact = {"first_order": [0.3139, 0.4424, 0], "total": [0.5576, 0.4424, 0.2437]}
    for column, key in (("first_order", "S1"), ("total", "ST")):
        assert_allclose(ours[column], theirs[key], atol=0.01)
        assert_allclose(ours[column], exact[column], atol=0.005)
        assert_allclose(ours[f"{column}_high"] - ours[column], theirs[f"{key}_conf"], rtol=0.3)
    assert flat.total.isna().all()


def test_failed_cases_are_counted_in_every_analysis():
    names = {"k": {"uniform": [1, 2]}, "force": {"uniform": [-1, 9]}}
    asked = {"sensitivity": {"of": "total"}, "statistics": {"of": "total", "limits": "total < 1000"}}
    result = sweep.run(toy.study(names, sample={"count": 1024}, **asked))
    indices, summary = result.table("sensitivity"), result.table("statistics").set_index("statistic")
    assert indices.failed.tolist() == [result.counts["invalid_input"]] * 2
    assert indices.samples[0] == pytest.approx(0.81 * 1024, rel=0.02)
    assert 0.8 < indices.first_order[1] < 1
    assert summary.failed["mean"] == (result.table().status[:1024] != "ok").sum()
    assert summary.value["violated"] == 0
    assert 0.1 < summary.high["violated"] < 0.13  # Each failed case might have passed the limit.
    assert summary.low["p5"] == -np.inf


def test_percentiles_and_probabilities_of_a_normal_sum():
    names = {"c": [0, 10], "a": {"normal": [1, 3]}, "b": {"normal": [2, 4]}}
    asked = {"of": ["y"], "percentiles": [2.5, 90], "limits": ["y <= c + 8"]}
    study = {"model": added, "sweep": names, "sample": {"count": 2**14}, "statistics": asked}
    rows = sweep.run(study).table("statistics")
    law = stats.norm(13, 5)
    exact = [13, 5, *law.ppf([0.025, 0.9]), law.sf(18), law.cdf(18)]
    rows = rows[rows.c == 10]
    assert rows.statistic.tolist() == ["mean", "sd", "p2.5", "p90", "violated", "holds"]
    assert_allclose(rows.value, exact, rtol=0.01)
    assert ((rows.low < exact) & (rows.high > exact) & (rows.high - rows.low < 0.5)).all()


def test_form_is_exact_for_lognormal_resistance_and_load():
    def margin(R, S, factor):
        return {"reserve": factor * R - S}

    names = {"factor": [0.3, 1, 3], "R": {"lognormal": [200, 20]}, "S": {"lognormal": [80, 16]}}
    study = {"model": margin, "sweep": names, "statistics": {"limits": "reserve > 0", "method": "form"}}
    rows = sweep.run(study).table("statistics").pivot(index="factor", columns="statistic", values="value")
    beta = np.log(rows.index * 200 / 80 * np.sqrt(1.04 / 1.01)) / np.sqrt(np.log(1.01 * 1.04))
    assert_allclose(rows.beta, beta, rtol=1e-8)
    assert_allclose(rows.violated, stats.norm.sf(beta), rtol=1e-6)
    assert_allclose(rows.index * rows.at_R, rows.at_S, rtol=1e-5)
    assert rows.violated[3] < 1e-19


def test_form_says_when_it_finds_no_design_point():
    asked = {"limits": ["total < 99", "total < 14"], "method": "form"}
    rows = sweep.run(toy.study({"k": {"uniform": [1, 2]}}, statistics=asked)).table("statistics")
    rows = rows[rows.statistic == "violated"]
    assert rows.status.tolist() == ["not_converged", "ok"]
    assert_allclose(rows.value, [np.nan, 12 / 11 - 1], rtol=1e-7)


NAMES = {"k": {"from": -2, "to": 400, "step": 1}, "sense": ["pull", "push"]}


def test_reductions_equal_those_of_the_full_tables():
    tables = ["summary", "springs"]
    full = sweep.run(toy.study(NAMES, tables=tables))
    summary, springs = full.table(), full.table("springs")
    asked = {
        "extremes": ["total", "springs.stretch[a]"],
        "counts": ["springs.stretch > 2", "status != 'ok' and sense == 'push'"],
        "histograms": [{"of": "total", "from": "-400 cm", "to": 4, "bins": 4}],
    }
    result = sweep.run(toy.study(NAMES, tables=tables, reduce=asked))
    assert result.tables == ["extremes", "counts", "histograms"]
    assert result.counts == full.counts
    extremes = result.table()
    assert extremes.value.tolist() == [-15, 15, -12, 12]
    assert extremes.case[:2].tolist() == [summary.total.idxmin(), summary.total.idxmax()]
    assert extremes[["k", "sense"]][:2].to_numpy().tolist() == [[1, "push"], [1, "pull"]]
    large = springs[springs.stretch > 2]
    counts = result.table("counts")[["cases", "rows"]].to_numpy().tolist()
    assert counts == [[large.case.nunique(), len(large)], [3, 3]]
    inside = np.histogram(summary.total.dropna(), 4, (-4, 4))[0]
    assert result.table("histograms")["count"].tolist() == [11, *inside, 11]


def test_a_filter_keeps_rows_and_their_cases_in_other_tables():
    keep = "springs.stretch > 3.5 or status == 'mechanism'"
    result = sweep.run(toy.study(NAMES, tables=["summary", "springs"], reduce={"keep": keep}))
    assert result.table().k.tolist() == [0, 0, 1, 2, 3]
    assert result.table("springs").spring.tolist() == ["a", "b", "a", "b", "a", "a", "a"]


def test_an_endless_output_has_percentiles():
    study = {
        "model": lambda x: {"y": jnp.where(x > 0.9, jnp.inf, x)},
        "sweep": {"x": {"uniform": [0, 1]}},
        "sample": {"count": 1024},
        "statistics": {"of": "y"},
    }
    found = sweep.run(study).table("statistics").set_index("statistic").value
    assert found.to_dict() == pytest.approx(
        {"mean": np.inf, "sd": np.inf, "p5": 0.05, "p50": 0.5, "p95": np.inf}, abs=2e-3
    )
