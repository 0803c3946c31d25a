"""Combinations in each family, against closed forms and against plain studies of loads factored by hand."""

import jax
import numpy as np
import pandas as pd
import pytest

import sweep
from benchmarks.harness import plan_of

FACTORS = {"a": {"G": 1.35, "Q": 1.5, "T": -0.6}, "b": {"G": 0.9, "T": 1.2}}


def assert_as_by_hand(model, inputs, tables, outputs):
    """`inputs(size, group)` writes each load's size by `size(value, group)`."""
    asked = {"model": model, "tables": tables, "outputs": outputs}
    grouped = inputs(lambda value, _: value) | {"combinations": FACTORS}
    together = sweep.run(asked | {"inputs": grouped})
    plain = asked | {"inputs": inputs(lambda value, group: f"={value} * on_{group}")}
    for name, factors in FACTORS.items():
        # As an axis, a zero compiles nothing anew.
        alone = sweep.run(plain | {"sweep": {f"on_{g}": [factors.get(g, 0.0)] for g in "GQT"}})
        assert together.counts == alone.counts == {"ok": 1}
        for table in tables:
            ours, theirs = together.table(table).query(f"combination == '{name}'"), alone.table(table)
            for column in ours.columns.drop(["case", "combination", "status"]):
                expected = theirs[column].to_numpy(float)
                np.testing.assert_allclose(
                    ours[column], expected, 0, 1e-10 * abs(expected).max(), err_msg=column
                )


def test_every_load_of_a_beam_takes_its_factor():
    def inputs(size):
        heat = {"type": "temperature", "depth": 0.5, "expansion": 1e-5}
        loads = [
            {"type": "uniform", "value": size(10, "G"), "group": "G"},
            {"type": "linear", "values": [size(2, "Q"), size(7, "Q")], "span": 2, "group": "Q"},
            {"type": "force", "at": 2, "value": size(30, "Q"), "group": "Q"},
            {"type": "couple", "at": 7, "value": size(12, "G"), "group": "G"},
            {"type": "train", "at": 5, "axles": [size(9, "Q"), size(4, "Q")], "spacings": 1, "group": "Q"},
            heat | {"difference": size(15, "T"), "group": "T"},
            {"type": "settlement", "support": 1, "value": size(0.01, "T"), "group": "T"},
            {"type": "rotation", "support": 0, "value": size(0.002, "G"), "group": "G"},
        ]
        return {"spans": [6, 4], "EI": 2e4, "ends": "fixed-pinned", "loads": loads}

    assert_as_by_hand(
        "continuous.beam", inputs, ["sections", "supports"], ["moment", "deflection", "reaction"]
    )


def test_every_load_of_a_roof_takes_its_factor():
    def inputs(size):
        loads = [
            {"plates": [2], "qy": size(-2, "Q"), "qn": size(1, "Q"), "group": "Q"},
            {"edges": [1], "qx": size(1.5, "G"), "group": "G"},
            {"plates": [2], "s": 0.3, "at": 5, "Fx": size(2, "T"), "Fn": size(3, "T"), "group": "T"},
            {"edges": [2], "at": 5, "Fy": size(-20, "Q"), "group": "Q"},
            {"plates": [3], "dT": size(10, "T"), "group": "T"},
        ]
        section = {"widths": 2, "angles": [1, 0.3, -0.3, -1], "thickness": 0.1, "spans": 20, "E": 3e7}
        weight = {"unit_weight": size(25, "G"), "weight_group": "G"}
        return section | weight | {"expansion": 1e-5, "z": [7], "loads": loads}

    assert_as_by_hand("folded.vlasov", inputs, ["edges", "reactions"], ["sigma_z", "M", "Ry"])


def test_moving_loads_take_the_factor_of_traffic():
    """At midspan M = q L² / 8 + P L / 4, with the shear P / 2 beside the axle."""
    combinations = {"u": {"G": [1, 1.35], "traffic": "=gamma"}, "still": {"G": 1}}
    moving = {"train": {"axles": 100}, "lane": 4, "pattern": 2, "combinations": combinations}
    inputs = {"spans": 10, "EI": 1e5, "x": 5, "loads": [{"type": "uniform", "value": 8, "group": "G"}]}
    result = sweep.run(
        {
            "model": "continuous.beam",
            "tables": ["envelope", "influence", "factors"],
            "outputs": ["max_moment", "min_moment", "max_moment_shear", "moment", "factor"],
            "inputs": inputs | moving | {"z": 5},
            "sweep": {"gamma": [1.5, 0, -1]},
            "derivatives": {"of": ["max_moment"], "by": ["gamma"]},
        }
    )
    rows, nan = result.table("envelope"), np.nan
    assert rows["combination"].tolist() == ["u: G_1", "u: G_2", "still"] * 3
    assert rows["status"].tolist() == ["ok"] * 6 + ["invalid_input", "invalid_input", "ok"]
    dead, gamma = np.tile([100, 135, 100], 3), np.array([1.5, 1.5, 0, 0, 0, 0, nan, nan, 0])
    np.testing.assert_allclose(rows["max_moment"], dead + 325 * gamma, 1e-12)
    np.testing.assert_allclose(rows["min_moment"], dead + 0 * gamma, 1e-12)
    np.testing.assert_allclose(abs(rows["max_moment_shear"]), 50 * gamma, 0, 1e-10)
    np.testing.assert_allclose(rows["d_max_moment_d_gamma"], [325, 325, 0] * 2 + [nan, nan, 0], 0, 1e-10)
    np.testing.assert_allclose(result.table("influence")["moment"], [2.5, 2.5, nan], 1e-12)
    assert result.table("factors", cases=0)["factor"].tolist() == [1, 1.5, 1.35, 1.5, 1, 0]


# So stiff that it is rigid: past e = L / 6 the contact is 3 (L / 2 - e) long, and past L / 2 it overturns.
FOOTING = {
    "model": "winkler.beam",
    "outputs": ["max_pressure", "contact_length", "contact_zones"],
    "inputs": {
        "segments": {"length": "=L", "EI": 1e12, "k": 1e4},
        "tensionless": True,
        "loads": [
            {"type": "force", "at": "=L / 2", "value": 100, "group": "G"},
            {"type": "couple", "at": "=L / 2", "value": 60, "group": "W"},
        ],
        "combinations": {"calm": {"G": 1.35}, "storm": {"G": [0.9, 1.35], "W": 1.5}},
    },
    "sweep": {"L": [1.8, 3, 3.5]},
}


def test_each_combination_has_its_own_contact_and_status():
    reduce = {"keep": "L > 0", "extremes": ["max_pressure"], "counts": ["max_pressure < 2000"]}
    result = sweep.run(FOOTING | {"reduce": reduce})
    rows = result.table("summary")
    assert result.counts == {"ok": 2, "overturned": 1}
    assert rows["status"].tolist() == ["ok", "overturned"] + ["ok"] * 7
    L, P, M = rows["L"], np.tile([135, 90, 135], 3), np.tile([0, 90, 90], 3)
    contact = np.where(2 * M < P * L, np.minimum(3 * (L / 2 - M / P), L), np.nan)
    pressure = np.where(M == 0, P / L, 2 * P / contact)
    np.testing.assert_allclose(rows["contact_length"], contact, 1e-6)
    np.testing.assert_allclose(rows["max_pressure"], pressure, 1e-6)
    assert rows["contact_zones"].isna().tolist() == [False, True] + [False] * 7
    assert 0 not in result.table("extremes")["case"].tolist()
    assert result.table("counts")["cases"].tolist() == [2]


def cantilever(**factors):
    """Its critical load is 1."""
    column = {"nodes": {"A": [0, 0], "B": [0, np.pi / 2]}, "supports": {"A": "fixed"}, "order": 2}
    column["members"] = [{"name": "AB", "nodes": ["A", "B"], "E": 1, "I": 1, "A": 1e6}]
    column["loads"] = [{"node": "B", "fy": "=-P", "group": "G"}, {"node": "B", "fx": 1e-3, "group": "W"}]
    inputs = column | {"combinations": {"u": {"G": [1, 1.5], "W": 1} | factors}}
    return {"model": "frame.static", "outputs": ["max_abs_moment"], "inputs": inputs}


def test_a_failed_combination_shows_in_every_form_of_the_results(tmp_path):
    study = cantilever() | {"sweep": {"P": [0.2, 0.4, 0.8]}, "formats": ["csv", "xlsx"]}
    envelopes = {"worst": "=max(max_abs_moment)", "last": "=max(max_abs_moment[u: G_2])"}
    columns = envelopes | {"twice": "=2 * max_abs_moment"}
    result = sweep.run(study | {"columns": columns, "outputs": ["max_abs_moment", *columns]}, out=tmp_path)
    k = np.sqrt([0.2, 0.3, 0.4, 0.6, 0.8, np.nan])
    moments = 1e-3 * np.tan(k * np.pi / 2) / k
    assert result.counts == {"ok": 2, "unstable": 1}
    (book,) = tmp_path.glob("*.xlsx")
    for rows in (
        sweep.load(tmp_path).table(),
        pd.read_csv(tmp_path / "summary.csv"),
        pd.read_excel(book, "summary"),
    ):
        assert rows["status"].tolist() == ["ok"] * 5 + ["unstable"]
        np.testing.assert_allclose(rows[["max_abs_moment", "twice"]], np.outer(moments, [1, 2]), 1e-8)
        for name in envelopes:
            np.testing.assert_allclose(rows[name], np.repeat(moments[1::2], 2), 1e-8)
    assert result.to_xarray()["status"].sel(P=0.8).values.tolist() == ["ok", "unstable"]

    with pytest.warns(UserWarning, match="Not every result is drawn. Its status is unstable"):
        figures = {figure.layout.title.text: figure for figure in result.plot(2)}
    assert [title for title in figures if title.startswith("Moment")] == [
        "Moment on the tension side (u: G_1, but 1 failed)"
    ]
    curve = figures["Greatest max_abs_moment against P"].data[0]
    np.testing.assert_allclose(np.array(curve.y, float), moments[1::2], 1e-8)


@pytest.mark.parametrize("model", ["frame.static", "frame.buckling"])
def test_uplift_has_an_infinite_load_factor_and_spoils_no_optimum(model):
    study = cantilever() | {"model": model, "outputs": ["load_factor"]}
    study["inputs"]["combinations"]["lift"] = {"G": -1}
    if model == "frame.buckling":
        del study["inputs"]["order"]
    optimise = {
        "maximise": "P",
        "subject_to": "load_factor >= 2",
        "variables": {"P": {"from": 0.1, "to": 0.6}},
    }
    rows = sweep.run(study | {"optimise": optimise}).table()
    np.testing.assert_allclose(rows[["P", "load_factor"]].T, [[1 / 3] * 3, [3, 2, np.inf]], 1e-6)
    function = sweep.function(study | {"sweep": {"P": [0.5]}})
    for mode in (jax.grad, jax.jacfwd):
        assert jax.jit(mode(lambda P: function(P=P)["load_factor"].min()))(0.5) == pytest.approx(-8 / 3)


def test_the_pictures_of_buckling_show_the_least_factor_and_no_mode_under_uplift():
    study = cantilever() | {"model": "frame.buckling", "outputs": ["load_factor"], "sweep": {"P": [0.5]}}
    study["inputs"]["combinations"]["lift"] = {"G": -1}
    del study["inputs"]["order"]
    result = sweep.run(study | {"derivatives": {"of": "load_factor", "by": "P"}})
    titles = [figure.layout.title.text for figure in result.plot(0)]
    assert [title[:15] for title in titles if title.startswith("Mode")] == [
        "Mode 1 (u: G_1)",
        "Mode 1 (u: G_2)",
    ]
    assert "load_factor (combination = u: G_2) = 1.33333 in case 0" in titles


def test_a_sound_combination_has_its_forward_derivative_beside_a_failed_one():
    function = sweep.function(FOOTING)
    assert jax.jacfwd(lambda L: function(L=L)["max_pressure"][0])(1.8) == pytest.approx(-135 / 1.8**2, 1e-5)


def test_a_frame_that_no_combination_compresses_has_no_critical_load():
    study = cantilever() | {"sweep": {"P": [-1]}, "outputs": ["load_factor"]}
    assert sweep.run(study).counts == {"no_critical_load": 1}


def girder(combinations, **asked):
    loads = [{"type": "uniform", "value": 9.8, "group": "G"}, {"type": "uniform", "value": 7.5, "group": "Q"}]
    inputs = {"spans": 7.5, "EI": 1e5, "loads": loads, "combinations": combinations}
    return {
        "model": "continuous.beam",
        "tables": ["supports"],
        "outputs": ["reaction"],
        "inputs": inputs,
    } | asked


def test_a_combination_that_lifts_the_whole_beam_is_flagged():
    study = girder({"down": {"G": 1}, "up": {"G": 1, "Q": -2}}, tables=["summary"], outputs=["support_pulls"])
    assert sweep.run(study).table()["support_pulls"].tolist() == [False, True]


def test_a_column_adds_combinations_only_when_told_to():
    def total(of):
        study = girder({"a": {"G": 1}, "b": {"Q": 1}}, columns={"total": f"=sum({of})"}, outputs=["total"])
        return sweep.run(study).table()["total"][0]

    assert [total("reaction[a]"), total("reaction[combination=*]")] == pytest.approx([73.5, 129.75])
    with pytest.raises(sweep.StudyError, match="the sum of reaction runs over every combination"):
        total("reaction")


def floor(**more):
    return {"u": {"code": "EN 1990", "rule": "6.10ab", "actions": {"G": "permanent", "Q": "offices"}, **more}}


def test_a_codes_factors_are_differentiated_in_both_modes():
    function = sweep.function(girder(floor(gamma_Q="=gamma", xi="=xi"), sweep={"gamma": [1.5], "xi": [0.85]}))

    def worst(numbers):
        return function(gamma=numbers[0], xi=numbers[1])["reaction"].max()

    at = np.array([1.5, 0.85])
    for mode in (jax.jacfwd, jax.grad):
        np.testing.assert_allclose(jax.jit(mode(worst))(at), 3.75 * np.array([7.5, 1.35 * 9.8]), 1e-12)


def test_a_factor_is_optimised_against_every_combination():
    optimise = {"maximise": "gamma", "subject_to": ["supports.reaction <= 91.8"]}
    optimise["variables"] = {"gamma": {"from": 0, "to": 5}}
    result = sweep.run(girder({"u": {"G": [1, 1.35], "Q": "=gamma"}}, optimise=optimise))
    np.testing.assert_allclose(result.table()["gamma"], 1.5, 1e-6)


@pytest.mark.parametrize("title", ["combination", "combinations", "Combination", "Load combination", "group"])
def test_a_label_column_may_still_name_a_combination(title, tmp_path):
    (tmp_path / "cases.csv").write_text(f"{title},q\nservice,2\nultimate,3\n")
    inputs = {"spans": 4, "EI": 1, "loads": [{"type": "uniform", "value": "=q"}]}
    rows = sweep.run(girder({}) | {"inputs": inputs, "cases": str(tmp_path / "cases.csv")}).table()
    assert rows[title].tolist() == ["service"] * 2 + ["ultimate"] * 2
    np.testing.assert_allclose(rows["reaction"], [4, 4, 6, 6], 1e-14)


def test_an_edit_of_a_factor_compiles_nothing():
    before, after = (plan_of(girder(floor(gamma_Q=value) | {"s": {"G": [value, 2]}})) for value in (1.5, 1.6))
    assert before.programs == after.programs


def test_a_program_does_not_grow_with_the_combinations():
    def length(count):
        function = sweep.function(
            girder({f"c{n}": {"G": 1 + n, "Q": "=q"} for n in range(count)}, sweep={"q": [1]})
        )
        return len(jax.make_jaxpr(lambda q: function(q=q))(1.0).eqns)

    assert length(60) == length(2)


def test_a_combination_has_one_style_in_all_diagrams():
    """The greatest moments and the greatest shears belong to other combinations."""
    study = girder({f"g{n}": {"G": n} for n in range(5, 10)} | {f"q{n}": {"Q": n} for n in range(5, 10)})
    study["inputs"]["loads"][1:] = [{"type": "force", "at": 0.1, "value": 50, "group": "Q"}]
    styles = {
        figure.layout.title.text.partition(",")[0]: {
            trace.name: (trace.line.color, trace.line.dash)
            for trace in figure.data
            if trace.name[1:].isdigit()
        }
        for figure in sweep.run(study).draw()
    }
    moment, shear = styles["Moment"], styles["Shear"]
    assert moment.keys() != shear.keys() and moment.keys() & shear.keys()
    assert len({*moment.values(), *shear.values()}) == len(moment | shear)
    assert all(moment[name] == shear[name] for name in moment.keys() & shear.keys())


def test_a_beams_drawing_bounds_its_combinations():
    figures = sweep.run(girder({"u": {"G": [1, 1.35], "Q": 1.5}, "lift": {"Q": -1}})).draw()
    assert {"9.8 G", "7.5 Q"} <= {note.text for note in figures[0].layout.annotations}
    (moment,) = (figure for figure in figures if figure.layout.title.text == "Moment, by combination")
    peaks = {trace.name: max(np.nan_to_num(np.array(trace.y, float)), key=abs) for trace in moment.data}
    loads = {"greatest of all": 24.48, "least of all": -7.5, "u: G_1": 21.05, "u: G_2": 24.48, "lift": -7.5}
    assert peaks == pytest.approx({name: q * 7.5**2 / 8 for name, q in loads.items()})
