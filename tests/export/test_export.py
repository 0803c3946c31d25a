"""Workbooks and CSV files, read back by other libraries."""

import csv
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sweep
from sweep.export import workbook
from tests import toy

LABELS = ["=1+1", "<b>", "@home", "https://example.org", "007", "<r>x & y</r>"]


def exported(tmp_path, study, formats="xlsx"):
    result = sweep.run(study, tmp_path / "out", formats=formats, report=False)
    return result, openpyxl.load_workbook(tmp_path / "out" / "results.xlsx")


def cells(sheet):
    return [list(row) for row in sheet.iter_rows(values_only=True)]


def test_each_table_is_a_sheet_with_units_in_its_header(tmp_path):
    result, book = exported(tmp_path, toy.study({"k": [1, 0, 3, math.inf]}, tables=["summary", "springs"]))
    assert book.sheetnames == ["summary", "springs", "about"]
    assert cells(book["summary"]) == [
        ["case", "k [kN/m]", "total [m]", "soft", "count", "status"],
        [0, 1, 15, True, 2, "ok"],
        [1, 0, None, False, None, "mechanism"],
        [2, 3, 7, False, 2, "ok"],
        [3, "inf", 3, False, 2, "ok"],
    ]
    springs = pd.read_excel(tmp_path / "out" / "results.xlsx", "springs")
    np.testing.assert_allclose(springs["stretch [m]"], result.table("springs")["stretch"], rtol=1e-15)
    assert any(row[:2] == ["mechanism", 1] and "support" in row[2] for row in cells(book["about"]))


def test_two_axes_make_a_design_table_for_each_value_of_a_third(tmp_path):
    names = {"force": [4, 8], "sense": ["pull", "push"], "k": [0, 1, 2]}
    _, book = exported(tmp_path, toy.study(names, outputs=["total"]))
    rows = cells(book["summary pivot"])
    assert rows[:5] == [
        ["total [m], sense = pull", None, None],
        ["k [kN/m] ↓   force [kN] →", 4, 8],
        [0, "mechanism", "mechanism"],
        [1, 5, 10],
        [2, 3, 6],
    ]
    assert rows[6][0] == "total [m], sense = push" and rows[10] == [2, -3, -6]


def test_influence_coefficients_are_pivoted_as_they_are_printed(tmp_path):
    study = {
        "model": "winkler.influence",
        "inputs": {"x": [0, 0.5], "z": [0, 0.5, 1]},
        "sweep": {"SL": [1.5, 2]},
    }
    study["inputs"] |= {"ends": "free-free", "load": "force"}
    _, book = exported(tmp_path, study)
    rows = cells(book["coefficients pivot"])
    assert rows[0][0] == "SL = 1.5" and rows[1][2:] == [0, 0.5, 1]
    assert next(row[2] for row in rows if row[1] == "eta_p") == pytest.approx(4.1864, abs=5e-5)


def test_labels_stay_text(tmp_path):
    with (tmp_path / "cases.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["=mark", "k"], *([label, 1] for label in LABELS)])
    _, book = exported(tmp_path, toy.study({}, cases=str(tmp_path / "cases.csv")), "csv,xlsx")
    column = book["summary"]["B"]
    assert [cell.value for cell in column] == ["=mark", *LABELS]
    assert {cell.data_type for cell in column} == {"s"} and not any(cell.hyperlink for cell in column)
    with (tmp_path / "out" / "summary.csv").open(newline="") as file:
        assert [row[1] for row in csv.reader(file)][:4] == ["'=mark", "'=1+1", "<b>", "'@home"]


def test_too_many_rows_are_refused_before_anything_is_computed(tmp_path):
    study = toy.study({"k": {"from": 1, "to": 2, "count": 2**19}}, tables=["springs"])
    with pytest.raises(
        sweep.StudyError, match="springs has 1,048,576 rows, and an Excel sheet holds 1,048,575"
    ):
        sweep.run(study, tmp_path / "out", formats="xlsx")
    assert not (tmp_path / "out").exists()


def test_too_many_columns_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_COLUMNS", 5)
    with pytest.raises(sweep.StudyError, match="6 columns"):
        sweep.run(toy.study({"k": [1, 2]}), tmp_path / "out", formats="xlsx")


def test_the_rows_that_a_filter_keeps_are_counted_afterwards(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 4)
    names = {"k": [1, 2, 3, 4, 6]}
    _, book = exported(tmp_path, toy.study(names, reduce={"keep": "total > 6.5"}))
    assert book["summary"].max_row == 4
    with pytest.raises(sweep.StudyError, match="4 rows"):
        sweep.run(toy.study(names, reduce={"keep": "total > 5.5"}), tmp_path / "more", formats="xlsx")
    assert len(sweep.load(tmp_path / "more").table()) == 4
    assert not list((tmp_path / "more").glob("*.xlsx"))


def test_a_pivot_that_does_not_fit_is_left_out_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 6)
    _, book = exported(tmp_path, toy.study({"force": [4, 8], "k": [1, 2]}))
    assert book.sheetnames == ["summary", "about"]
    assert any(row[0] == "note" for row in cells(book["about"]))


@pytest.mark.parametrize(("title", "label"), [("mark", "Pórtico"), ("Posição", "P1"), ("mark", "P1")])
def test_a_csv_has_a_byte_order_mark_unless_it_is_ascii(tmp_path, title, label):
    (tmp_path / "cases.csv").write_text(f"{title},k\n" + "a,1\n" * 99 + f"{label},2", encoding="utf-8")
    sweep.run(toy.study({}, cases=tmp_path / "cases.csv"), tmp_path / "out", formats="csv", report=False)
    path = tmp_path / "out" / "summary.csv"
    assert path.read_bytes().startswith(b'"case"' if (title + label).isascii() else b'\xef\xbb\xbf"case"')
    assert pd.read_csv(path)[["case", title]].iloc[-1].tolist() == [99, label]
