from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sweep
from sweep.cli.summary import summary
from sweep.compute.program import Program
from tests import toy


def test_cases_cross_the_axes_in_file_order_whatever_their_kind():
    names = {
        "k": [1, 2, 4],
        "sense": ["pull", "push"],
        "force": [12, 24],
        "copies": [1, 3],
        "doubled": [False],
    }
    rows = toy.table(names)
    expected = pd.MultiIndex.from_product(names.values(), names=names).to_frame(index=False)
    assert list(rows) == ["case", *names, "total", "soft", "count", "status"]
    pd.testing.assert_frame_equal(rows[list(names)], expected.astype({"k": float, "force": float}))
    sign = np.where(rows.sense == "push", -1, 1)
    assert_allclose(rows.total, sign * rows.force * rows.copies * (1 / rows.k + 1 / 4))
    assert rows.case.tolist() == list(range(24))


def test_variants_may_differ_in_their_rows():
    short = [{"name": "z", "k": "=k"}]
    long = [{"name": "z", "k": 1}, {"name": "a", "k": 2}]
    study = toy.study({"k": [3, 4], "springs": [short, long]}, tables=["springs"])
    del study["inputs"]["springs"]
    rows = sweep.run(study).table()
    assert rows.case.tolist() == [0, 1, 1, 2, 3, 3]
    assert rows.spring.tolist() == ["z", "z", "a"] * 2
    assert_allclose(rows.stretch, [4, 12, 6, 3, 12, 6])


def test_a_list_of_models_is_an_axis():
    rows = toy.table({"k": [1, 2]}, model=[toy.TOY, replace(toy.TOY, name="twin")])
    assert rows.model.tolist() == ["toy", "toy", "twin", "twin"]
    assert_allclose(rows.total, [15, 9, 15, 9])


def test_failed_cases_keep_their_rows_and_spare_their_neighbours():
    derivatives = {"of": ["total"], "by": ["k"]}
    result = sweep.run(toy.study({"k": [1, -1, "pinned", "rigid", np.nan]}, derivatives=derivatives))
    rows = result.table()
    assert rows.status.tolist() == ["ok", "invalid_input", "mechanism", "ok", "invalid_input"]
    assert_allclose(rows.total, [15, np.nan, np.nan, 3, np.nan])
    assert_allclose(rows.d_total_d_k, [-12, np.nan, np.nan, 0, np.nan])
    assert_allclose(rows["count"], [2, np.nan, np.nan, 2, np.nan])
    assert rows.soft.tolist() == [True, False, False, False, False]
    assert result.counts == {"ok": 2, "invalid_input": 2, "mechanism": 1}
    assert result._shelf.record["caveats"] == {"soft": 1}


def test_names_may_be_derived_and_carry_units():
    names = {"base": "2 N/mm", "n": {"from": 1, "to": 2, "step": 1}, "k": "=base * n^2", "force": "12000 N"}
    result = sweep.run(toy.study(names))
    assert result.table()[["n", "k", "total"]].to_numpy().tolist() == [[1, 2, 9], [2, 8, 4.5]]
    assert result.units() | {"n": None, "k": "kN/m", "total": "m"} == result.units()


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ({"from": 0, "to": 0.4, "step": 0.1}, [0, 0.1, 0.2, 0.3, 0.4]),
        ({"from": -0.3, "to": 0.1, "count": 5}, [-0.3, -0.2, -0.1, 0, 0.1]),
        ({"from": 1, "to": 0, "count": 4}, [1, 0.666666666666667, 0.333333333333333, 0]),
        (
            {"from": 7.84e3, "to": 7.84e8, "count": 6, "scale": "log"},
            [7840, 78400, 784e3, 784e4, 784e5, 784e6],
        ),
        ({"from": "1 N/mm", "to": "=1 + 2", "step": 1}, [1, 2, 3]),
        (np.array([1, 2]), [1, 2]),
    ],
)
def test_ranges_hold_round_values_and_both_ends(axis, values):
    assert toy.table({"k": axis}).k.tolist() == values


def test_a_swept_coordinate_is_one_column():
    result = sweep.run(toy.study({"k": [1, 2], "x": [1, 2, 3]}, tables=["line", "summary"]))
    rows = result.table("line")
    assert list(rows) == ["case", "k", "x", "u", "status"]
    assert_allclose(rows.u, (12 / rows.k + 3) * rows.x**2)
    assert result.table().x.tolist() == [1, 2, 3] * 2
    assert dict(result.to_xarray("line").sizes) == {"k": 2, "x": 3}


def test_points_may_follow_a_name():
    inputs = {"x": {"from": 0, "to": "=L", "count": 3}}
    result = sweep.run(toy.study({"k": 4, "L": [2, 6]}, inputs, tables=["line"]))
    assert result.table().x.tolist() == [0, 1, 2, 0, 3, 6]
    assert result.to_xarray().u.sel(L=6).values.tolist() == [0, 54, 216]


def test_the_cube_is_labelled():
    result = sweep.run(toy.study({"sense": ["push", "pull"], "k": [3, 1]}, tables=["springs"]))
    cube = result.to_xarray()
    assert cube.stretch.dims == ("sense", "k", "spring")
    assert cube.stretch.sel(sense="push", k=3, spring="a") == -4
    assert cube.stretch.attrs == {"units": "m"}


def test_a_users_name_wins_over_an_output_and_over_a_later_input():
    rows = toy.table({"total": [1, 2], "damping": 2, "k": "=total * damping"})
    assert rows.total.tolist() == [1, 2]
    assert_allclose(rows["summary.total"], [9, 6])


def test_outputs_choose_columns_and_ask_for_costly_ones():
    toy.TRACES.clear()
    rows = toy.table({"k": [7.5]}, outputs=["energy"])
    assert list(rows) == ["case", "k", "soft", "energy", "status"]
    assert toy.TRACES[-1].wants("summary", "energy")
    assert not toy.TRACES[-1].wants("springs")


def test_neither_values_nor_sizes_of_a_real_axis_compile_again(monkeypatch):
    compiled, compile = [], Program._compile
    monkeypatch.setattr(Program, "_compile", lambda *given: compiled.append(given) or compile(*given))
    for count in [*range(1000, 1021), 2, 16_000]:
        rows = toy.table({"k": {"from": 1, "to": count, "count": count}}, {"force": 13})
        assert_allclose(rows.total, 13 / np.arange(1, count + 1) + 13 / 4)
    assert len(compiled) == 1


def test_rows_and_columns_can_be_chosen():
    result = sweep.run(toy.study({"k": {"from": 1, "to": 100, "step": 1}}, tables=["springs"]))
    rows = result.table(
        columns=["stretch", "k"], cases=range(1, 60, 2), where="spring == 'a' and stretch > 150 cm"
    )
    assert rows.to_numpy().tolist() == [[6, 2], [3, 4], [2, 6]]
    assert pd.concat(result.parts(), ignore_index=True).equals(result.table())
    with pytest.raises(sweep.StudyError, match="Did you mean 'stretch'"):
        result.table(columns=["strech"])
    with pytest.raises(sweep.StudyError, match="tables"):
        result.table("line")


def test_derivatives_by_names_constants_paths_and_points():
    by = ["k", "scale", "force", "springs.*.k", "x"]
    derivatives = {"of": ["total", "stretch", "u"], "by": by, "elasticities": True}
    names = {"scale": 2, "k": [1, 3]}
    inputs = {"springs": [{"name": "a", "k": "=k"}, {"name": "b", "k": "=2 * scale"}]}
    result = sweep.run(
        toy.study(names, inputs, tables=["summary", "springs", "line"], derivatives=derivatives)
    )
    rows = result.table()
    assert_allclose(rows.d_total_d_k, -12 / rows.k**2)
    assert_allclose(rows["d_total_d_springs.a.k"], -12 / rows.k**2)
    assert_allclose(rows["d_total_d_springs.b.k"], -12 / 16)
    assert_allclose(rows.d_total_d_scale, -24 / 16)
    assert_allclose(rows.e_total_by_force, 1)
    assert_allclose(rows.e_total_by_k, -12 / rows.k / rows.total)
    assert_allclose(result.table("springs").d_stretch_d_k, [-12, 0, -12 / 9, 0])
    assert_allclose(result.table("line").d_u_d_x, [0, 30, 0, 14])
    assert result.units()["d_total_d_k"] == "m^2/kN"


@pytest.mark.parametrize(
    ("outputs", "inputs", "mode"), [(1, 3, "reverse"), (3, 4, "reverse"), (4, 3, "forward")]
)
def test_the_cheaper_mode_is_taken(outputs, inputs, mode, monkeypatch):
    transposed, transpose = [], jax.linear_transpose
    monkeypatch.setattr(jax, "linear_transpose", lambda *given: transposed.append(1) or transpose(*given))
    weights = np.arange(outputs * inputs).reshape(outputs, inputs)
    study = {"model": lambda v: {"y": weights @ v**2}, "inputs": {"v": [1.0] * inputs}}
    rows = sweep.run(study | {"derivatives": {"of": "y", "by": "v"}}).table()
    assert_allclose(rows.filter(like="d_y"), 2 * weights)
    assert bool(transposed) == (mode == "reverse")


def test_a_function_is_a_model_with_counts_words_flags_and_a_status():
    def series(x, terms, kind, negate=False):
        total = sum((x if kind == "power" else 1 / x) ** n for n in range(terms))
        return {"y": -total if negate else total, "status": jnp.where(x == 1, 5, 0)}

    names = {"terms": [2, 3], "kind": ["power", "inverse"], "x": [1, 2], "negate": [True]}
    rows = sweep.run({"model": series, "sweep": names}).table()
    assert_allclose(rows.y[1::2], [-3, -1.5, -7, -1.75])
    assert rows.status.tolist() == ["not_converged", "ok"] * 4


def test_the_study_as_a_function():
    study = toy.study({"k": [1, 2], "sense": ["pull"], "force": 12}, tables=["summary", "springs"])
    function = sweep.function(study)
    found = jax.jit(jax.vmap(lambda k: function(k=k, sense="push")))(np.array([2.0, -1.0]))
    assert_allclose(found["total"], [-9, np.nan])
    assert_allclose(found["springs.stretch"][0], [-6, -3])
    assert found["status"].tolist() == [0, 1]
    assert jax.grad(lambda force: function(k=2, sense="pull", force=force)["total"])(1.0) == 0.75
    assert np.isnan(jax.grad(lambda k: function(k=k, sense="pull")["total"])(-1.0))
    with pytest.raises(sweep.StudyError, match="sense: it is missing"):
        function(k=1)
    with jax.enable_x64(False), pytest.raises(RuntimeError, match="64-bit"):
        function(k=1, sense="pull")


def test_derivatives_by_an_axis_of_lists_and_numbers():
    asked = {"of": "u", "by": "x", "elasticities": True}
    result = sweep.run(toy.study({"k": 2, "x": [[1, 2], 3]}, tables=["line"], derivatives=asked))
    assert_allclose(result.table().d_u_d_x, [18, 36, 54])
    assert result.units()["d_u_d_x"] == ""


def test_a_name_that_reaches_no_real_input_has_no_derivative():
    with pytest.raises(sweep.StudyError, match="n is not a real number that the model uses"):
        toy.table({"k": 2, "n": 1}, {"copies": "=n + 1"}, derivatives={"of": "total", "by": "n"})


def test_an_axis_that_also_feeds_a_count_keeps_its_unit():
    result = sweep.run(toy.study({"k": [2, 3]}, {"copies": "=ceil(k)"}))
    assert result.units()["k"] == "kN/m"


def test_conditions_know_stiffness_words_and_numbered_labels():
    numbered = {"springs": [{"name": 1, "k": "=k"}, {"name": 2, "k": 4}]}
    study = toy.study({"k": [1, "rigid"]}, numbered, tables=["springs"])
    result = sweep.run(study)
    assert result.table(where="k == 'rigid' and spring == 2").stretch.tolist() == [3]
    kept = sweep.run(study | {"reduce": {"keep": "k == 'rigid' and spring == 2"}})
    assert kept.table().stretch.tolist() == [3]
    for where, said in [("status == 'okay'", "Did you mean 'ok'"), ("k == '1'", "compared with numbers")]:
        with pytest.raises(sweep.StudyError, match=said):
            result.table(where=where)


def test_a_failed_case_has_no_word_and_no_count():
    table = toy.TOY.tables["summary"]
    worded = replace(table.outputs["count"], words=("none", "one", "two"))
    model = replace(toy.TOY, tables={"summary": replace(table, outputs={**table.outputs, "count": worded})})
    study = toy.study({"k": [-1, 2]}) | {"model": model}
    assert sweep.run(study).table(where="count == 'two'").k.tolist() == [2]
    counts = sweep.run(study | {"reduce": {"counts": ["count == 'none'", "count == 'two'"]}}).table("counts")
    assert counts.cases.tolist() == [0, 1]


def test_a_reduced_run_counts_its_caveats(tmp_path):
    study = toy.study({"k": [-0.1, 0.5, 1, 100]}, reduce={"extremes": "total"})
    assert "  soft: 2. Stiffen it." in list(summary(sweep.run(study, tmp_path, report=False)))


def test_a_function_takes_the_end_of_a_stepped_range_and_checks_units():
    points = {"x": {"from": 0, "to": "=L", "step": 1}}
    with jax.enable_x64(True):
        function = sweep.function(toy.study({"k": 2, "L": 2}, points, tables=["line"]))
        assert_allclose(function(L=3, k="0.04 kN/cm")["u"], [0, 6, 24, 54])
        for wrong, said in [("3 m", "where force/length is needed"), ("stiff", "not a number")]:
            with pytest.raises(sweep.StudyError, match=said):
                function(k=wrong)


@pytest.mark.parametrize("cases", [[0, 1], 2, -1])
def test_a_case_that_is_not_there_is_refused(cases):
    with pytest.raises(sweep.StudyError, match="from 0 to 1"):
        sweep.run(toy.study({"k": [1, 2]})).table(cases=cases)


def test_a_callable_object_is_a_model_as_it_now_stands():
    @dataclass
    class Scaled:
        factor: float

        def __call__(self, x):
            return {"y": self.factor * x}

    study = {"model": Scaled(2), "sweep": {"x": [1.5]}}
    assert sweep.run(study).table().y[0] == 3
    study["model"].factor = 4
    assert sweep.run(study).table().y[0] == 6


def test_a_function_with_its_outputs_renamed_is_another_study(tmp_path):
    study = {"model": lambda x: {"least": x, "most": -x}, "sweep": {"x": [1.5]}}
    sweep.run(study, tmp_path, report=False)
    with pytest.raises(sweep.StudyError, match="another study"):
        sweep.run(study | {"model": lambda x: {"most": x, "least": -x}}, tmp_path, report=False)
