"""The numbers of `sweep explore`, against closed forms. No server and no browser take part."""

import html
import math
import re

import jax.numpy as jnp
import numpy as np
import pytest
import tomlkit

import sweep
from sweep.compute import solver
from sweep.description.own_words import OwnWords
from sweep.explore import chart
from sweep.explore.design import Design
from sweep.explore.elasticities import elasticities
from sweep.explore.explored import Explored
from sweep.explore.panes import PANES
from sweep.models import description as d
from sweep.study import check
from tests import toy


class Trucks(OwnWords):
    def given(self, inputs):
        return [inputs["truck"], "lane"]


def two_combinations(inputs, request):
    """The second combination has the greater moment, nearer the start."""
    load, soil = inputs["load"], inputs["soil"]
    outputs = {
        "max_moment": jnp.array([1.0, 2.0]) * load,
        "max_moment_x": jnp.array([5.0, 3.0]),
        "max_moment_governing": jnp.array([1, 0]),
        "settlement": jnp.array([1.0, -4.0]) * load / (1 + soil),
    }
    return d.Outcome({"summary": d.Rows(outputs, {"combination": ["light", "heavy"]})}, d.Status.OK)


COMBINED = d.Model(
    "combined",
    "",
    {
        "load": d.Real("", d.FORCE),
        "soil": d.Stiffness("", d.FORCE / d.LENGTH, words={"rigid": math.inf}, default=0),
        "truck": d.Label("", default="own"),
    },
    {
        "summary": d.Table(
            "",
            {
                "max_moment": d.Output("", d.MOMENT),
                "max_moment_x": d.Output("", d.LENGTH),
                "max_moment_governing": d.Output("", words=Trucks(["truck", "lane"])),
                "settlement": d.Output("", d.LENGTH),
            },
            {"combination": d.Output("")},
        )
    },
    two_combinations,
)


@pytest.fixture
def explore(tmp_path, monkeypatch):
    """The toy study, whose total is 12 / k + 3. It gets general programs, as a built-in model does."""
    monkeypatch.setattr(check, "find_model", {"toy": toy.TOY, "combined": COMBINED}.get)
    monkeypatch.setattr(solver, "is_built_in", lambda model: True)

    def explored(names, inputs=None, model="toy", **keys):
        content = toy.study(names, inputs, **keys) | {"model": model}
        if model != "toy":
            content["inputs"] = inputs
        (path := tmp_path / "study.toml").write_text(tomlkit.dumps(content), encoding="utf-8")
        return Explored(path)

    return explored


def pane(name, explored, settings=None, inputs=(), result=None, pinned=None):
    asked = {"version": 0, "settings": settings or {}, "result": result, "inputs": list(inputs)}
    pinned = None if pinned is None else {"version": 0, "settings": pinned}
    return PANES[name](lambda version: explored, asked | {"pinned": pinned})


def rows(found):
    """The cells of each row of a pane's tables, by the first, which counts where it first appears."""
    lines = [re.findall(r"<t[dh]\b[^>]*>([^<\n]*)", row) for row in found["html"].split("<tr")[1:]]
    cells = [list(map(html.unescape, row)) for row in lines]
    return {first: rest for first, *rest in reversed(cells)}


def traces(found):
    (figure,) = found["figures"]
    return {trace["name"]: trace for trace in figure["data"]}


def limited(*limits, objective="k"):
    return {"minimise": objective, "subject_to": list(limits), "variables": {"k": {"from": 1, "to": 7}}}


@pytest.mark.parametrize("setting", [0.006, "0.006", "0,006", "6 kN/m", "6000 N/m"])
def test_a_control_is_set_in_the_unit_that_the_study_writes(explore, setting):
    found = pane("design", explore({"k": "0.002 kN/mm"}), {"k": setting})
    assert rows(found)["total"] == ["5", "m"]
    assert found["numbers"] == ({"k": 0.006} if isinstance(setting, str) else {})


def test_each_control_changes_the_input_that_it_names(explore):
    explored = explore({"alias": "=first", "first": 2, "k": "=alias"}, {"copies": 1})
    settings = {"first": 3, "springs.b.k": 6, "force": 18, "copies": 2}
    assert explored.controls.keys() == settings.keys()
    assert Design(explored, settings).measures["total"].value == pytest.approx(2 * (18 / 3 + 18 / 6))


@pytest.mark.parametrize(
    ("angle", "start"),
    [({"from": "30 deg", "to": "50 deg", "count": 5}, 40), ({"normal": ["35 deg", "1 deg"]}, 35)],
)
def test_an_angle_starts_round_in_its_own_unit(explore, angle, start):
    sample = {"sample": {"count": 4}} if "normal" in angle else {}
    control = explore({"angle": angle, "k": "=tan(angle)"}, **sample).controls["angle"]
    assert (control.start, control.unit) == (start, "deg")


def test_a_name_behind_a_count_is_a_count(explore):
    controls = explore({"k": 2, "bays": 3, "size": 4}, {"copies": "=bays + 1", "force": "=size + 1"}).controls
    assert controls["bays"].stops == [1, 2, 3, 4, 5, 6]
    assert not controls["size"].whole


def test_a_row_of_a_cases_file_is_set_in_the_units_of_the_study(explore, tmp_path):
    (tmp_path / "rows.csv").write_text("mark,k [N/m],force [MN]\nA,2000,0.012\nB,3000,0.024\n")
    explored = explore({}, {"force": "=force"}, cases="rows.csv")
    assert explored.rows["rows.csv"] == [("A", {"k": 2, "force": 12}), ("B", {"k": 3, "force": 24})]


def test_a_control_that_no_result_depends_on_says_so(explore):
    explored = explore({"mean": 2, "k": {"normal": ["=mean", 0.1]}}, sample={"count": 4})
    assert "No result here depends on mean" in pane("design", explored, {"mean": 3})["html"]
    assert "depends on" not in pane("design", explored, {"k": 3})["html"]


def test_a_pinned_design_is_compared(explore):
    found = pane("design", explore({"k": 2}), {"k": 4}, pinned={"k": 6})
    assert rows(found)["total"] == ["6", "m", "5", "20"]
    assert "The pinned design has k = 6 kN/m" in found["html"]


def test_several_rows_give_their_worst_and_what_belongs_to_it(explore):
    columns = {"min_width": "=max_moment / 10"}  # The least that will do, so its greatest governs.
    explored = explore({}, {"load": 10, "truck": "tandem"}, "combined", columns=columns)
    assert {name: each.value for name, each in Design(explored, {}).measures.items()} == {
        "max(max_moment)": 20,
        "max_moment_x": 3,
        "max_moment_governing": "tandem",
        "max(settlement)": 10,
        "min(settlement)": -40,
        "max(min_width)": 2,
        "min(min_width)": 1,
    }
    assert "max_moment_x" not in [each["value"] for each in pane("design", explored)["results"]]


def test_a_greatest_is_not_shown_without_its_least(explore):
    columns = {"a": "=load", "b": "=2 * load"}
    outputs = ["max_moment", "max_moment_x", "max_moment_governing", "a", "b", "settlement"]
    found = pane("design", explore({}, {"load": 10}, "combined", columns=columns, outputs=outputs))
    assert "min(settlement)" in found["html"].partition("All results")[0]


def test_margins(explore):
    """With k = 4, each spring stretches by 3 m."""
    expected = {
        "total <= 8": ["holds", "25"],
        "total <= 6": ["at its limit", "0"],
        "total == 8": ["fails", "-25"],
        "total >= 0": ["holds by 6 m", "–"],
        "line.u <= 0.75 + 100 * (1 - line.x)": ["fails", "-87.5"],  # The other row's sides are greater.
        "line.u <= 8 / line.x": ["holds", "25"],  # The other row has no limit.
    }
    either, chain = "total <= 3 or force <= 48", "3 <= total <= 4"
    keys = {"optimise": limited(*expected, chain), "statistics": {"limits": [either]}, "sample": {"count": 4}}
    found = pane("design", explore({"force": {"normal": [12, 1]}}, **keys))
    expected |= {either: ["holds", "75"], f"{chain} (1)": ["holds", "50"], f"{chain} (2)": ["fails", "-33.3"]}
    assert {text: rows(found)[text] for text in expected} == expected
    assert "does not meet total == 8, nor line.u" in found["html"]


def test_a_failed_design_has_no_results_and_no_verdict(explore):
    found = pane("design", explore({}, optimise=limited("total <= 8")), {"k": "pinned"})
    assert "Status: mechanism" in found["html"]
    assert (rows(found)["total"], rows(found)["total <= 8"]) == (["–", "m"], ["unknown", "–"])


def test_an_objective_that_is_a_name_is_the_first_result(explore):
    found = pane("design", explore({"cost": "=3 * k"}, optimise=limited("total <= 8", objective="cost")))
    assert found["results"][0]["label"] == "cost"
    assert rows(found)["cost"][0] == "12"


def test_a_flag_of_a_table_that_only_a_limit_reads_is_shown(explore):
    explored = explore({}, tables=["springs"], optimise=limited("summary.total <= 20"))
    assert Design(explored, {"k": 1}).flags == {"soft": "Stiffen it."}
    assert Design(explored, {"k": 4}).flags == {}


def test_a_curve_is_in_the_unit_of_its_control(explore):
    variables = {"variables": {"k": {"from": "1000 N/m", "to": "7000 N/m"}}}
    explored = explore({}, optimise=limited("total <= 7") | variables)
    found = traces(pane("chart", explored, {"k": 6000}, ["k"], "total", pinned={"force": 24}))
    x, y = (np.array(found["meets the inequalities"][key], float) for key in "xy")
    assert (x[0], x[-1]) == (1000, 7000)
    np.testing.assert_allclose(y, np.where(x >= 3000, 12_000 / x + 3, np.nan))
    np.testing.assert_allclose([found["this design"][key][0] for key in "xy"], [6000, 5])
    assert found["flagged"]["x"] == x[12_000 / x + 3 > 10].tolist()
    assert (found["pinned"]["x"], found["pinned"]["y"]) == ([4000], [12])


def test_a_logarithmic_curve_leaves_out_zero(explore):
    explored = explore({}, {"load": 10, "soil": 0}, "combined")
    (curve,) = pane("chart", explored, {}, ["soil"], "min(settlement)")["figures"][0]["data"]
    np.testing.assert_allclose(curve["y"], -40 / (1 + np.array(curve["x"])))


def test_a_map_has_its_first_input_across_and_shades_every_limit(explore):
    limits = [f"total <= {most}" for most in range(15, 5, -1)]
    found = pane("chart", explore({}, optimise=limited(*limits)), {}, ["force", "k"], "total")
    heights, *shades = (each for each in found["figures"][0]["data"] if "z" in each)
    force, k = np.meshgrid(heights["x"], heights["y"])
    assert (force.max(), k.max()) == (24, 7)
    np.testing.assert_allclose(heights["z"], force / k + force / 4, rtol=1e-5)
    np.testing.assert_allclose(
        np.min([each["z"] for each in shades], 0), 6 - force / k - force / 4, atol=1e-4
    )


def elasticities_of(explored, result="total"):
    design = Design(explored, {})
    return elasticities(design, design.measures[result])


def test_elasticities_follow_units_and_formulas(explore):
    """The total is 4 d² / (2 kN/m) + 4 d² / (4 kN/m)."""
    found = elasticities_of(explore({"k": "2000 N/m", "d": "2000 mm"}, {"force": "=4 kN/m^2 * d^2"}))
    assert list(found) == ["d", "the 4 kN/m^2 of force", "k", "springs.b.k"]
    np.testing.assert_allclose(list(found.values()), np.outer([2, 1, -2 / 3, -1 / 3], [1, 1]), rtol=1e-12)


def test_the_key_of_a_record_acts_both_in_it_and_where_it_is_read(explore):
    names = {"first": {"name": "a", "k": 2}}
    found = elasticities_of(explore(names, {"springs": ["=first"], "force": "=first.k^3"}))
    assert found["first.k"].up == pytest.approx(3 - 1)


def test_a_kink_has_an_elasticity_on_each_side(explore):
    """To stiffen one of two equal springs leaves the greater stretch as it is, and to soften one does not."""
    explored = explore({"k": 4}, tables=["springs"])
    found = pane("ranking", explored, result="max(stretch)")
    bars = {name: dict(zip(each["y"], each["x"], strict=True)) for name, each in traces(found).items()}
    assert bars["input × 1.01"] == pytest.approx({"force": 1, "k": 0, "springs.b.k": 0}, abs=1e-4)
    assert bars["input × 0.99"] == pytest.approx({"force": -1, "k": 1, "springs.b.k": 1}, abs=1e-4)
    assert "has a kink" in found["html"]
    assert "has a kink" not in pane("ranking", explored, {"k": 3}, result="max(stretch)")["html"]


def test_the_optimum_keeps_the_other_settings_and_covers_all_shared_values(explore):
    """The greater force needs 24 / k + 24 / 8 <= 9."""
    variables = {"for_all": ["force"], "variables": {"k": {"from": "1000 N/m", "to": "9000 N/m"}}}
    explored = explore({"force": [12, 24]}, optimise=limited("total <= 9") | variables)
    assert pane("optimum", explored, {"springs.b.k": 8})["settings"] == {"k": pytest.approx(4000, rel=1e-6)}
    assert "hold for the present force" in pane("design", explored)["html"]


def test_the_download_gives_the_same_numbers_from_another_folder(explore, tmp_path):
    (tmp_path / "rows.csv").write_text("force,sense\n12,pull\n24,push\n")
    explored = explore({}, {"force": "=force"}, cases="rows.csv", optimise=limited("total >= -9"))
    settings = explored.rows["rows.csv"][1].settings | {"k": "6000 N/m"}
    (elsewhere := tmp_path / "elsewhere").mkdir()
    (elsewhere / "design.toml").write_text(pane("download", explored, settings)["content"], encoding="utf-8")
    (row,) = sweep.run(elsewhere / "design.toml").table().to_dict("records")
    assert (row["total"], row["holds_1"]) == (pytest.approx(-10), 0)


def test_limits_are_judged_where_the_outputs_are_only_derived_columns(explore):
    keys = {"outputs": ["use"], "columns": {"use": "=total / 8 m"}, "optimise": limited("use <= 1")}
    assert rows(pane("design", explore({}, **keys)))["use <= 1"] == ["holds", "25"]


def test_the_first_objective_is_the_first_result(explore):
    found = pane("design", explore({}, optimise=limited("total <= 8", objective=["total", "2 * k"])))
    assert [each["label"] for each in found["results"][:2]] == ["total", "2 * k"]


def test_round_off_is_not_drawn_as_a_curve(explore):
    explored = explore({"k": 2}, columns={"same": "=(total - 3) * k / 7"})
    curve = pane("chart", explored, {}, ["k"], "same")["figures"][0]["data"][0]
    assert list(set(curve["y"])) == [pytest.approx(12 / 7)]


def test_bars_leave_out_a_choice_that_is_refused(explore):
    found = pane("chart", explore({"k": 2, "n": 2}, {"copies": "=n - 1"}), {}, ["n"], "total")
    bars, ring = found["figures"][0]["data"]
    assert (bars["y"], bars["x"], ring["y"]) == (["2", "3", "4"], [9, 18, 27], ["2"])
    assert "the study refuses 1." in found["html"]


def test_limits_that_and_joins_may_cover_different_rows(explore):
    springs = [{"name": name, "k": "=k"} for name in "abcd"]
    first, second = "springs.stretch[a|b] <= 4", "springs.stretch[c|d] <= 1.5"
    found = rows(pane("design", explore({}, {"springs": springs}, optimise=limited(f"{first} and {second}"))))
    assert (found[first], found[second]) == (["holds", "25"], ["fails", "-50"])


def test_a_variable_that_a_moving_bound_has_passed_is_noticed(explore):
    variables = {"variables": {"k": {"from": "=force / 4", "to": 9}}}
    explored = explore({"force": 12}, optimise=limited("total <= 60") | variables)
    assert "outside its bounds, which are 8 and 9 kN/m" in pane("design", explored, {"force": 32})["html"]
    assert "outside" not in pane("design", explored, {"force": 24})["html"]


def test_what_the_statistics_are_of_comes_first(explore):
    keys = {"sample": {"count": 4}, "statistics": {"of": ["max(springs.stretch)", "energy"]}}
    found = pane("design", explore({"k": {"normal": [2, 0.1]}}, **keys))
    assert [rows(found)[each["label"]][0] for each in found["results"][:3]] == ["6", "54", "9"]


def test_an_aim_is_listed_once_and_says_which_row_it_is(explore):
    found = pane("design", explore({}, optimise=limited(objective="energy")))
    assert found["results"][0]["label"] == "energy"
    assert [each["label"] for each in found["results"]].count("energy") == 1
    sampled = {"sample": {"count": 4}, "statistics": {"of": ["2 * settlement"]}}
    explored = explore({"P": {"normal": [10, 1]}}, {"load": "=P"}, "combined", **sampled)
    found = rows(pane("design", explored))
    assert [found[f"{side}(2 * settlement)"][0] for side in ("max", "min")] == ["20", "-80"]


def test_each_number_of_a_formula_has_a_control_but_no_exponent_or_count(explore):
    names = {"d": 2, "k": "=3 kN/m^3 * d^2 - 8 kN/m"}
    explored = explore(names, {"force": "=2*d*2", "copies": "=3 - 2"}, columns={"use": "=total / 8 m"})
    in_formulas = {key: (c.start, c.unit) for key, c in explored.controls.items() if key.startswith("the ")}
    assert in_formulas == {
        "the 3 kN/m^3 of k": (3, "kN/m^3"),
        "the 8 kN/m of k": (8, "kN/m"),
        "the 2 of force": (2, ""),
        "the 2 of force (2)": (2, ""),
        "the 8 m of use": (8, "m"),
    }
    settings = dict(zip(in_formulas, [1, -2, "2", 6, "5000 mm"], strict=True))
    found = Design(explored, settings).measures
    assert (found["total"].value, found["use"].value) == pytest.approx((24 / 6 + 24 / 4, 2))
    (row,) = sweep.run(tomlkit.loads(explored.as_toml(settings)).unwrap()).table().to_dict("records")
    assert row["use"] == pytest.approx(2)


def test_a_quantity_in_a_formula_is_charted_and_ranked(explore):
    """The total is 4 d² / (2 kN/m) + 4 d² / (4 kN/m), with d in metres."""
    explored, key = explore({"k": 2}, {"force": "=8 kN/m^2 * (2000 mm)^2 / 2"}), "the 2000 mm of force"
    curve, ring, *_ = pane("chart", explored, {key: 3001}, [key], "total")["figures"][0]["data"]
    np.testing.assert_allclose(curve["y"], 3 * (np.array(curve["x"]) / 1000) ** 2)
    np.testing.assert_allclose([ring["x"], ring["y"]], [[3001], [3 * 3.001**2]])
    found = {key: each.up for key, each in elasticities_of(explored).items()}
    assert found == pytest.approx({key: 2, "the 8 kN/m^2 of force": 1, "k": -2 / 3, "springs.b.k": -1 / 3})


def test_a_moved_limit_or_price_is_judged_and_optimised(explore):
    """The cost, k + price × total, is least at k = √(12 price), unless 12 / k + 3 is then over its limit."""
    explored = explore({}, optimise=limited("total ≤ 8 and k >= 1", objective="k + 3 * total"))
    limit, price = "the 8 of limit 1", "the 3 of objective 1"
    found = rows(pane("design", explored, {limit: 12, price: 2}, pinned={}))
    assert found["total <= 12"] == ["holds", "50", "25"]
    assert found["k + 2 * total"][::2] == ["16", "22"]
    assert pane("optimum", explored, {price: 0.75})["settings"] == {"k": pytest.approx(3, rel=1e-4)}
    assert pane("optimum", explored, {price: 0.75, limit: 5})["settings"] == {"k": pytest.approx(6, rel=1e-5)}


def test_a_move_along_a_chart_solves_no_case_of_it_again(explore, monkeypatch):
    explored, solved = explore({"k": 2}), []
    monkeypatch.setattr(chart, "_over", lambda *given, over=chart._over: solved.append(1) or over(*given))
    for settings, count in ({}, 1), ({"k": 3}, 1), ({"k": 3, "force": 24}, 2), ({"k": 300, "force": 24}, 3):
        curve, ring, *_ = pane("chart", explored, settings, ["k"], "total")["figures"][0]["data"]
        force, k = settings.get("force", 12), settings.get("k", 2)
        assert (len(solved), ring["x"]) == (count, [k])
        np.testing.assert_allclose(curve["y"], force / np.array(curve["x"]) + force / 4)


def test_a_utilisation_comes_first_and_is_noticed_over_one(explore):
    explored = explore({"k": 2}, columns={"a": "=total", "utilisation": "=total / 18 m"})
    for k, is_over in (0.8, False), (0.79, True):
        assert ("The utilisation is over 1." in pane("design", explored, {"k": k})["html"]) == is_over
    found = pane("design", explored)
    assert (found["results"][0]["label"], rows(found)["utilisation"][0]) == ("utilisation", "0.5")


def test_a_typed_unit_is_converted_before_it_enters_a_formula(explore):
    """There `kN / m` would divide by the name m."""
    explored, key = explore({"m": 3, "k": "=m * 2 N/mm / 1"}), "the 2 N/mm of k"
    for typed in ("4 kN / m", "4000 N/m", "0.004 kN/mm"):
        assert Design(explored, {key: typed}).measures["total"].value == pytest.approx(12 / 12 + 3)
    with pytest.raises(sweep.StudyError, match="is force, where force/length is needed"):
        Design(explored, {key: "4 kN"})
    with pytest.raises(sweep.StudyError, match="gives this number no unit"):
        Design(explored, {"the 1 of k": "4 mm"})


def test_a_column_and_an_input_of_one_name_keep_their_own_controls(explore):
    explored = explore({"k": 4}, {"force": "=2 * 6 kN"}, columns={"force": "=2 * 6 kN"})
    found = Design(explored, {"the 6 kN of force": 12, "the 6 kN of force (2)": 1}).measures
    assert (found["total"].value, found["force"].value) == (12, 2)


def test_a_listed_formula_follows_its_names_and_a_range_says_that_it_does_not(explore):
    names = {"h": 2, "k": "=h", "g": "=6 * h"}
    listed = explore(names | {"force": ["=g", "=2 * g"]})
    assert Design(listed, {"h": 4, "force": 1}).measures["total"].value == 48 / 4 + 48 / 4
    assert "does not follow" not in pane("design", listed, {"h": 4})["html"]
    ranged = explore(names | {"force": {"from": "=g", "to": "=2 * g", "count": 3}})
    said = "force keeps its control's value, and does not follow h"
    assert said not in pane("design", ranged, {"force": 20})["html"]
    assert all(said in pane(name, ranged, {"h": 4}, ["h"])["html"] for name in ("design", "chart", "ranking"))


def test_a_moved_factor_keeps_its_columns_unit_and_its_pinned_value(explore):
    explored = explore({"k": 4}, columns={"factored": "=1.5 * total"})
    found = pane("design", explored, {"the 1.5 of factored": 1.35}, pinned={})
    assert rows(found)["factored"] == ["8.1", "m", "9", "-10"]


def test_a_number_that_only_carries_a_unit_is_not_ranked(explore):
    found = elasticities_of(explore({"k": 2}, {"force": "=12 kN * sqrt(k / 1 kN/m)"}))
    assert found.keys() == {"k", "springs.b.k", "the 12 kN of force"}


def test_a_number_that_sets_a_count_has_a_short_chart_and_a_note_in_the_ranking(explore):
    explored = explore({"k": 2.5}, {"copies": "=ceil(k / 100)"})
    assert "follows from k is held as it is" in pane("ranking", explored)["html"]
    assert "25 cases" in pane("chart", explored, {}, ["k"])["html"]
    assert "1,000 cases" in pane("chart", explored, {}, ["force"])["html"]


def test_a_formula_in_a_record_that_is_used_whole_has_controls(explore):
    explored = explore({"first": {"name": "a", "k": "=3 kN/m * 2"}}, {"springs": ["=first"]})
    assert Design(explored, {"the 2 of first.k": 4}).measures["total"].value == 1
    assert elasticities_of(explored)["the 3 kN/m of first.k"].up == pytest.approx(-1)


def test_a_chart_says_when_it_takes_other_points_than_the_design(tmp_path):
    inputs = {"spans": ["=L"], "EI": 1e5, "loads": [{"type": "uniform", "value": 8}]}
    inputs["x"] = {"from": 0, "to": "=L", "step": 1}
    study = {"model": "continuous.beam", "tables": ["supports"], "inputs": inputs, "sweep": {"L": 4}}
    (path := tmp_path / "beam.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    explored = Explored(path)
    assert "The points of x cannot follow" in pane("chart", explored, {}, ["L"])["html"]
    assert "cannot follow" not in pane("chart", explored, {}, ["EI"])["html"]
