"""Derived columns and selectors, on springs whose answers are known."""

import jax.numpy as jnp
import numpy as np
import pytest

import sweep
from sweep.models import description as d
from tests import toy

THREE = {"springs": [{"name": name, "k": k} for name, k in (("top_1", "=k"), ("top_2", 4), ("base", 6))]}


def test_columns_join_the_table_of_their_outputs_with_units_and_derivatives():
    columns = {
        "stiff": "=stiffness > 1.5",
        "stiffness": "=force / total",
        "share": "=springs.stretch / total",
        "first": "=springs.stretch[a]",
        "mm": "=1000 * total",
        "cost": "=price * k",
        "one": "=1 * (total < 7)",
    }
    derivatives = {"of": ["stiffness", "share", "cost"], "by": ["k", "price"]}
    result = sweep.run(toy.study({"k": [2, 4, 0], "price": 3}, columns=columns, derivatives=derivatives))
    summary, springs, k = result.table(), result.table("springs"), np.array([2, 4, np.nan])
    np.testing.assert_allclose(summary.stiffness, 4 * k / (4 + k))
    np.testing.assert_allclose(summary.d_stiffness_d_k, 16 / (4 + k) ** 2)
    np.testing.assert_allclose(summary[["first", "d_cost_d_price"]].T, [12 / k, k])
    np.testing.assert_array_equal(summary.one, [0, 1, np.nan])
    assert list(summary.stiff) == [False, True, False]
    np.testing.assert_allclose(springs.share[:4], [2 / 3, 1 / 3, 0.5, 0.5])
    np.testing.assert_allclose(springs.d_share_d_k[:2], [-1 / 9, 1 / 9])
    # A factor of 1000 may convert the unit, so none is claimed.
    assert [result.units()[name] for name in ("stiffness", "first", "mm")] == ["kN/m", "m", None]


def test_columns_serve_in_constraints_and_statistics():
    columns = {"stiffness": "=force / total", "share": "=springs.stretch / total"}
    optimise = {
        "minimise": "k",
        "subject_to": ["share[a] <= 0.4"],
        "variables": {"k": {"from": 1, "to": 9, "step": 1}},
    }
    assert toy.table({}, columns=columns, optimise=optimise).loc[0, ["k", "stiffness"]].tolist() == [6, 2.4]
    asked = {"sample": {"count": 1024}, "statistics": {"limits": ["stiffness >= 2"]}, "columns": columns}
    found = toy.table({"k": {"uniform": [2, 10]}}, name="statistics", **asked)
    assert found.value[0] == pytest.approx(0.25, abs=2e-3)


def test_a_single_value_stays_one_in_a_table_of_many_rows():
    columns = {"rate": "=k / 1 kN/m", "cost": "=sum(rate * line.u)", "tonnes": "=force / 9.80665"}
    result = sweep.run(toy.study({"k": 2}, columns=columns, tables=["springs"]))
    assert list(result.table().cost) == [18, 18] and result.units()["tonnes"] is None


def test_selectors_take_lists_and_wildcards():
    columns = {
        "tops": "=sum(springs.stretch[top_*])",
        "outer": "=sum(springs.stretch[top_1 | 'base'])",
        "ends": "=sum(line.u[x=1 | 300 cm])",
    }
    row = toy.table({"k": 2}, THREE | {"x": [1, 2, 3]}, columns=columns).iloc[0]
    assert (row.tops, row.outer, row.ends) == pytest.approx((9, 8, 110))


def by_combination(inputs, request):
    """The second combination fails, and leaves a plausible number."""
    moment = inputs["p"] * jnp.array([1.0, 9.0, 3.0])
    rows = d.Rows({"M": moment, "n": jnp.arange(3)}, {"combination": ["a", "b", "c"]})
    codes = jnp.where(moment > 10, d.Status.UNSTABLE, d.Status.OK)
    return d.Outcome({"summary": rows}, d.Statuses("combination", codes))


def test_an_envelope_never_hides_a_failed_row():
    table = d.Table("", {"M": d.Output(""), "n": d.Output("")}, {"combination": d.Output("")})
    model = d.Model("combined", "", {"p": d.Real("", d.NUMBER)}, {"summary": table}, by_combination)
    columns = {"twice": "=2 * M", "worst": "=max(M)", "over": "=worst > 5", "ratio": "=M / M[b]"}
    result = sweep.run({"model": model, "sweep": {"p": [1, 2]}, "columns": columns})
    rows, nan = result.table(), np.nan
    assert result.counts == {"ok": 1, "unstable": 1}
    assert list(rows.status) == ["ok"] * 4 + ["unstable", "ok"]
    assert list(rows.n.isna()) == [False] * 4 + [True, False]
    np.testing.assert_array_equal(rows.twice, [2, 18, 6, 4, nan, 12])
    np.testing.assert_array_equal(rows[["worst", "over"]].T, [[9] * 3 + [nan] * 3, [1] * 3 + [nan] * 3])
    assert rows.ratio[3:].isna().all()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"a": "=a + 1"}, r"columns.a: it refers to itself \(a -> a\)"),
        ({"a": "=b", "b": "=2 * a"}, "refers to itself"),
        ({"a": "=totl"}, "columns.a: unknown name 'totl'"),
        ({"soft": "=total"}, "a column of that name"),
        ({"k": "=total"}, "a column of that name"),
        ({"a": 3}, "not a formula"),
        ({"a": "=total + force"}, "joins"),
        ({"a": "=springs.stretch * line.u"}, "not those of any table"),
        ({"a": "=springs.stretch[top_*]"}, "not those of any table"),
        ({"a": "=sum(springs.stretch[top_1 | bse])"}, "unknown spring 'bse'"),
        ({"a": "=sum(springs.stretch[x*])"}, "unknown row"),
        ({"a": "=max(springs.stretch[top_*] / springs.stretch)"}, "different rows of spring"),
    ],
)
def test_refusals(columns, message):
    with pytest.raises(sweep.StudyError, match=message):
        sweep.run(toy.study({"k": 2}, THREE, columns=columns))


def test_a_column_is_never_dropped_in_silence():
    with pytest.raises(sweep.StudyError, match="belongs to the table 'springs'"):
        sweep.run(toy.study({"k": 2}, columns={"a": "=2 * springs.stretch"}, tables=["summary"]))
