"""Limits with several design points, saddles and curvature."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import sweep

STANDARD = {"normal": [0, 1]}


def form(function, names, limit="g >= 0"):
    """The row `violated`, with the other statistics beside it."""
    study = {"model": function, "sweep": names, "statistics": {"limits": [limit], "method": "form"}}
    rows = sweep.run(study).table("statistics").set_index("statistic")
    return rows.loc["violated"].to_dict() | rows.value.to_dict()


@pytest.mark.parametrize(("limit", "side"), [("g <= 3", "violated"), ("g >= 3", "holds")])
def test_both_sides_of_a_magnitude_count(limit, side):
    found = form(lambda H: {"g": jnp.abs(H)}, {"H": STANDARD}, limit)
    assert found[side] == pytest.approx(0.0026997961, rel=1e-7)
    assert (found["violated"] + found["holds"], found["design_points"]) == (pytest.approx(1), 2)
    assert not found["contradicted"]


def test_planes_that_overlap_are_not_counted_twice():
    def weakest(a, b):
        return {"g": jnp.minimum(1 - a, 1.2 - 0.6 * a - 0.8 * b)}

    exact = 1 - stats.multivariate_normal.cdf([1, 1.2], cov=[[1, 0.6], [0.6, 1]])
    found = form(weakest, {"a": STANDARD, "b": STANDARD})
    assert (found["violated"], found["beta"]) == (pytest.approx(exact, rel=0.01), pytest.approx(1))


@pytest.mark.long
def test_an_eccentricity_with_no_slope_at_its_median_governs_a_footing():
    study = {
        "model": "winkler.beam",
        "outputs": ["max_pressure"],
        "inputs": {
            "segments": [{"length": 4, "EI": 5e5, "k": 4e4}],
            "loads": [{"type": "force", "value": "=P", "at": "=2 + e"}],
        },
        "sweep": {"P": {"normal": [1000, 50]}, "e": {"normal": [0, 0.15]}},
        "statistics": {"limits": ["max_pressure <= 360"], "method": "form"},
    }
    rows = sweep.run(study).table("statistics").set_index("statistic")
    assert rows.value["beta"] == pytest.approx(2.257, abs=1e-3)
    assert rows.value["violated"] == pytest.approx(0.0233, rel=0.04)  # By sampling.
    assert rows.design_points["beta"] == 2


def test_a_product_leaves_its_saddle_and_is_flagged_for_its_curvature():
    """The benchmark RP28: 1.45e-7 by quadrature, with a saddle at 5.43."""
    names = {"a": {"normal": [78_064, 11_710]}, "b": {"normal": [0.0104, 0.00156]}}
    with pytest.warns(sweep.StudyWarning, match="too curved"):
        found = form(lambda a, b: {"g": a * b - 146.14}, names)
    assert found["beta"] == pytest.approx(5.33312, abs=1e-5)
    assert found["violated"] == pytest.approx(9.65e-8, rel=0.01)
    assert (found["design_points"], found["contradicted"]) == (2, True)


def test_an_ordinary_curvature_is_not_flagged():
    """The benchmark RP8, whose probability is 1.2 times FORM's."""

    def mechanism(a, b, c, d, e, f):
        return {"g": a + 2 * b + 2 * c + d - 5 * e - 5 * f}

    spreads = [[120, 12]] * 4 + [[50, 10], [40, 8]]
    found = form(mechanism, {name: {"lognormal": each} for name, each in zip("abcdef", spreads, strict=True)})
    assert (found["beta"], found["design_points"]) == (pytest.approx(3.21164, abs=1e-5), 1)
    assert found["violated"] == pytest.approx(6.599e-4, rel=1e-3)


@pytest.mark.parametrize("there", [-1.0, np.nan], ids=["violated", "failed"])
def test_a_cliff_that_no_slope_leads_to_is_flagged(there):
    with pytest.warns(sweep.StudyWarning, match="nearer to the medians"):
        found = form(lambda a, b: {"g": jnp.where(b > 3, there, 5 - a)}, {"a": STANDARD, "b": STANDARD})
    assert found["contradicted"]


def test_a_way_to_fail_that_governs_only_far_from_the_medians_counts():
    found = form(lambda x: {"g": jnp.minimum(3 - x, 10 * (3 + x))}, {"x": STANDARD})
    assert (found["violated"], found["design_points"]) == (pytest.approx(0.0026997961, rel=1e-7), 2)

    def utilisation(dead, **wheels):
        return {"u": jnp.maximum(dead / 1000, sum(wheels.values()) / 96)}

    names = {"dead": {"normal": [880, 30]}} | {f"w{i}": {"normal": [10, 3]} for i in range(7)}
    exact = 1 - stats.norm.cdf(4) * stats.norm.cdf(26 / (3 * 7**0.5))
    assert form(utilisation, names, "u <= 1")["violated"] == pytest.approx(exact, rel=0.01)


def test_a_likely_failure_is_checked_by_a_sample():
    """Inside a circle: 0.142, where its nearest plane gives 0.385."""
    with pytest.warns(sweep.StudyWarning, match="too curved"):
        form(lambda x, y: {"g": (x - 1) ** 2 + y**2 - 0.5}, {"x": STANDARD, "y": STANDARD})
