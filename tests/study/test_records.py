"""Records as an axis, and cases from several tables."""

import jax
import numpy as np
import pandas as pd
import pytest

import sweep
from benchmarks.harness import plan_of
from tests import toy

COILS = [
    {"name": "soft", "k": "2 kN/m", "price": 1.0, "sense": "pull"},
    {"name": "hard", "k": "0.06 kN/cm", "price": 4.0, "sense": "pull"},
    {"name": "back", "k": "3 kN/m", "price": 2.0, "sense": "push"},
]


def coils(records=COILS, inputs=None, **keys):
    return toy.study({"coil": records, "k": "=coil.k"}, inputs, **keys)


def test_an_axis_of_records_is_one_program():
    study = coils(columns={"cost": "=coil.price * total"}, derivatives={"of": "total", "by": "coil.k"})
    assert len(plan_of(study).programs) == 1
    result = sweep.run(study)
    table = result.table()
    assert list(table.coil) == ["soft", "hard", "back"]
    np.testing.assert_allclose(table[["coil.k", "cost"]].T, [[2, 6, 3], [9, 20, 14]])
    np.testing.assert_allclose(table["d_total_d_coil.k"], -12 / np.array([2, 6, 3]) ** 2)
    assert result.units()["coil.k"] == "kN/m"


def test_a_key_may_be_a_word_and_a_record_a_constant():
    assert list(sweep.run(coils(inputs={"sense": "=coil.sense"})).table().total) == [9, 5, -7]
    assert list(sweep.run(coils(COILS[1])).table().total) == [5]


def test_a_name_is_text():
    records = [{"name": "8", "k": 8}, {"name": "10", "k": 10}]
    table = sweep.run(coils(records, columns={"a": "=coil.name == '8'", "b": "=coil.name == 10"})).table()
    assert table[["a", "b"]].values.tolist() == [[1, 0], [0, 1]]


def test_a_function_takes_a_record_by_its_name_or_its_keys():
    function = sweep.function(coils())
    assert function(coil="hard")["total"] == 5
    assert jax.grad(lambda k: function(coil={"k": k})["total"])(2.0) == -3


def test_a_tables_own_output_wins_over_a_key():
    study = toy.study({"line": [{"u": 99, "k": 2}], "k": "=line.k"}, columns={"most": "=max(line.u)"})
    assert sweep.run(study).table().most[0] == 9


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ([COILS[0], {"name": "odd", "k": 1}], "'soft' has the key price, and 'odd' has not"),
        ([COILS[0], COILS[0]], "two records are called 'soft'"),
        ([COILS[0], 3], "3 stands among records"),
        ([{"name": "a", "K": 1}, {"name": "b", "K": 2}], "coil has no key 'k'"),
        ([{"name": "a", "k": 1}, {"name": "b", "k": "stiff"}], r"sweep.coil.1.k"),
    ],
)
def test_refusals(records, message):
    with pytest.raises(sweep.StudyError, match=message):
        sweep.run(coils(records))


def test_tables_cross_and_are_stored_like_files(tmp_path):
    (tmp_path / "forces.csv").write_text("load,force [N]\nlight,6000\nheavy,12000\n")
    frame = pd.DataFrame({"k [kN/m]": [2, 1.125, "rigid"]}, pd.Index(["a", "b", "c"], name="mark"))
    study = toy.study({}, cases=[frame, tmp_path / "forces.csv"])
    del study["inputs"]["force"]
    result = sweep.run(study, tmp_path / "out", report=False)
    table = result.table()
    assert list(zip(table["mark"], table.load, strict=True))[:3] == [
        ("a", "light"),
        ("a", "heavy"),
        ("b", "light"),
    ]
    np.testing.assert_allclose(
        table.total, np.outer(1 / np.array([2, 1.125, np.inf]) + 0.25, [6, 12]).ravel()
    )
    assert dict(result.to_xarray().sizes) == {"row": 3, "row_2": 2}

    next((tmp_path / "out" / "_parts").iterdir()).unlink()
    pd.testing.assert_frame_equal(sweep.run(study, tmp_path / "out", report=False).table(), table)
    frame.iloc[0, 0] = 3
    with pytest.raises(sweep.StudyError, match="another study"):
        sweep.run(study, tmp_path / "out", report=False)


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ([pd.DataFrame({"k": [1]})] * 2, "both DataFrame 1 and DataFrame 2 have this column"),
        (pd.DataFrame({"k": [1, np.nan], "mark": ["a", "b"]}), "DataFrame, row 2, column 'k'"),
        (pd.DataFrame({"k": [1, np.nan, 3]}), "row 2: it is empty"),
        (pd.DataFrame({"k": []}), "no case follows"),
    ],
)
def test_refused_tables(cases, message):
    with pytest.raises(sweep.StudyError, match=message):
        sweep.run(toy.study({}, cases=cases))
