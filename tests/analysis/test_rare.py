"""Joined limits, and importance sampling."""

import shutil

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import sweep
from benchmarks.harness import plan_of
from sweep.cli.summary import forecast, summary
from tests import toy

STANDARD = {"normal": [0, 1]}
NAMES = {"a": STANDARD, "b": STANDARD}
beyond = stats.norm.sf


def study(model, names, limits, method="importance", count=2**13, **asked):
    sample = {"sample": {"count": count}} if method == "importance" else {}
    return {
        "model": model,
        "sweep": names,
        "statistics": {"limits": limits, "method": method} | asked,
    } | sample


def rows_of(study, statistic="violated"):
    rows = sweep.run(study).table("statistics")
    return rows[rows.statistic == statistic].reset_index()


def both_beyond(one, other, correlation):
    def density(x):
        return stats.norm.pdf(x) * beyond((other - correlation * x) / np.sqrt(1 - correlation**2))

    return integrate.quad(density, one, one + 12, epsabs=0)[0]


def unlike(a, b):
    """Standard normals with the correlation 0.6, in very different units."""
    return {"tiny": 1e-9 * a, "huge": 1e9 * (0.6 * a + 0.8 * b)}


@pytest.mark.parametrize(("method", "tolerance"), [("form", 0.005), ("importance", 0.03)])
@pytest.mark.parametrize("word", ["and", "or"])
def test_two_planes_of_very_different_scales(word, method, tolerance):
    """With the medians on either side of each plane."""
    names = {"s": [-3.0, 1.0, 4.0], "t": [-2.5, 4.2]} | NAMES
    asked = study(unlike, names, f"tiny <= 1e-9 * s {word} huge < 1e9 * t", method)
    rows = sweep.run(asked).table("statistics")
    violated, holds = (rows[rows.statistic == each] for each in ("violated", "holds"))
    sign = 1 if word == "or" else -1
    corner = np.array([both_beyond(sign * s, sign * t, 0.6) for s, t in zip(holds.s, holds.t, strict=True)])
    assert_allclose([violated.value, holds.value], [corner, 1 - corner][::sign], rtol=tolerance)
    assert not rows.contradicted.any()
    if (method, word) == ("form", "or"):
        last = rows.set_index("statistic").value[-5:]
        assert_allclose(last[["beta", "at_a", "at_b"]], [np.hypot(4, 2.25), 4, 2.25], rtol=1e-7)


def test_nested_parts_with_one_that_is_not_random():
    names = {"gate": [0, 1]} | NAMES
    limit = "(a <= 3 or b <= 2) and (a >= -4 or gate >= 1) and (b >= -4.5 or b <= -4.6)"
    rows = rows_of(study(unlike, names, limit, "form"))
    band = beyond(4.5) - beyond(4.6)
    assert_allclose(rows.value, beyond(3) * beyond(2) + band + np.array([beyond(4), 0]), rtol=0.005)
    assert rows.design_points.tolist() == [3, 2]


def test_or_is_violated_only_where_one_row_fails_both_parts():
    """The springs stretch by force / 2 and force / 4: one fails below 9, the other above 12."""
    limit = "springs.stretch <= 3 or springs.stretch >= 4.5"
    asked = {"limits": limit, "method": "form"}
    rows = rows_of(toy.study({"k": 2, "force": {"normal": [10.5, 0.4]}}, statistics=asked))
    assert rows.value[0] == pytest.approx(2 * beyond(3.75), rel=1e-6)


def curved(a, b):
    return {"bowl": 3 - a - 0.16 * b**2, "corner": jnp.maximum(3 - a, 2 - b)}


@pytest.mark.parametrize(
    ("limit", "exact"),
    [
        (
            "bowl >= 0 and a >= -5",
            integrate.quad(lambda b: stats.norm.pdf(b) * beyond(3 - 0.16 * b**2), -9, 9)[0],
        ),
        ("corner >= 0 and a >= -4", beyond(3) * beyond(2) + beyond(4)),
    ],
    ids=["curved", "a corner inside one part"],
)
def test_what_form_cannot_give_is_flagged_and_sampled(limit, exact):
    with pytest.warns(sweep.StudyWarning, match="too curved|nearer"):
        assert rows_of(study(curved, NAMES, limit, "form")).contradicted[0]
    found = rows_of(study(curved, NAMES, limit)).iloc[0]
    assert found.low < exact < found.high < 1.3 * exact


def summed(a, b):
    return {"y": (a + b) / np.sqrt(2)}


def test_the_interval_covers_the_truth_as_often_as_it_says():
    asked = study(summed, NAMES, "abs(y) <= 5")
    found = pd.concat(
        rows_of(asked | {"sample": {"count": 1000, "method": "random", "seed": seed}}) for seed in range(40)
    )
    errors = np.log(found.value / (2 * beyond(5))) / np.log(found.high / found.value) * 1.96
    assert abs(errors.mean()) < 3 / np.sqrt(40) and 0.75 < errors.std() < 1.25
    assert set(found.design_points) == {2} and found.evaluations.between(1250, 1500).all()
    with pytest.warns(sweep.StudyWarning, match="too few draws"):
        assert rows_of(asked | {"sample": {"count": 64}}).contradicted[0]


def test_failed_draws_are_counted_and_widen_the_interval():
    def collapsing(a, b, edge):
        return {"y": a, "status": jnp.where(a > edge, 3, 0)}

    with pytest.warns(sweep.StudyWarning, match="where the model fails.* at 1 of 2 points"):
        rows = rows_of(study(collapsing, {"edge": [4.2, 6.0]} | NAMES, "y <= 4"))
    assert_allclose(rows.value, beyond(4) - beyond(rows.edge), rtol=0.01)
    assert (rows.high > beyond(4)).all() and (rows.high < 1.1 * beyond(4)).all()
    assert (rows.failed > 0).all() and (rows.failed + rows.samples == 2**13).all()


def test_variants_plain_statistics_and_a_stored_run(tmp_path):
    """The total is 12 / k + 3, or half of it."""
    names = {"doubled": [False, True], "k": {"lognormal": [4, 1]}}
    asked = {"of": "total", "limits": ["total <= 11", "total >= 0"]}
    plain = sweep.run(toy.study(names, sample={"count": 1024}, statistics=asked))
    rare = toy.study(names, sample={"count": 1024}, statistics=asked | {"method": "importance"})
    result = sweep.run(rare, out=tmp_path / "run")
    rows, spread = result.table("statistics"), plain.table("statistics").query("output == 'total'")
    pd.testing.assert_frame_equal(result.table(), plain.table())
    assert rows[rows.output == "total"].value.tolist() == spread.value.tolist()
    exact = stats.lognorm(np.sqrt(np.log(17 / 16)), scale=4 / np.sqrt(17 / 16)).cdf([12 / 8, 12 / 19])
    violated = rows[rows.statistic == "violated"]
    assert_allclose(violated.value, [exact[0], np.nan, exact[1], np.nan], rtol=0.03)
    assert violated.status.tolist() == ["ok", "not_converged"] * 2

    assert "evaluations" in "".join(summary(result))
    assert "adds 2,048 draws" in "".join(forecast(plan_of(rare)))
    assert "weighted draws" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    shutil.rmtree(tmp_path / "run" / "statistics.parquet")
    pd.testing.assert_frame_equal(sweep.run(rare, out=tmp_path / "run").table("statistics"), rows)


def test_more_ways_to_fail_than_first_starts():
    def worst(**loads):
        return {"y": abs(jnp.stack(list(loads.values()))).max()}

    found = rows_of(study(worst, {f"x{i}": STANDARD for i in range(15)}, "y <= 4.5")).iloc[0]
    assert found.design_points == 30 and found.low < 30 * beyond(4.5) < found.high < 1.06 * found.value
