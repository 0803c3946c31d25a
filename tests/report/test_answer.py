"""What a report opens with. With the toy's springs of k and 4, the total is 12 / k + 3."""

import dataclasses
import re
import shutil
from pathlib import Path

import jax.numpy as jnp
import pytest

import sweep
from sweep.models import description as d
from sweep.report import redraw
from sweep.report.blocks import Figure, Notice
from sweep.report.folding import Fold, folded
from tests import toy
from tests.report.test_report import read, study, titled


def opening(folder):
    """The text of the warnings and the key results."""
    text, _ = read(folder)
    titles = re.findall("<h2>(.*?)</h2>", (folder / "report.html").read_text(encoding="utf-8"))
    text = text.partition("Unfold all")[2]
    assert text.split()[0] in ("Warnings", "Key")
    return text.partition(titles[titles.index("Key results") + 1])[0]


def test_a_few_cases_are_listed_and_the_governing_one_is_named_whichever_is_drawn(tmp_path):
    sweep.run(study({"k": [3, 0, 1]}), tmp_path, draw=0)
    text = opening(tmp_path)
    assert text.index("mechanism 1 case 1") < text.index("Key results")
    assert "Failures apart, the governing case is 2, where total is greatest: k = 1 kN/m." in text
    assert "ok, but soft 1 of 3" in text and "Its status is ok, but soft." in text
    assert "At the other end of its range is case 0: k = 3 kN/m." in text
    assert "case k [kN/m] total [m] status 0 3 7 ok 1 0 – mechanism 2 1 15 ok, but soft" in text
    assert "<tr class=stressed><td class=number>2<" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Case 0, as asked" in read(tmp_path)[0]


def in_rows(inputs, request):
    """Each spring is a row with a status of its own, as a load combination is. One that is too soft fails."""
    rows = toy.evaluate(inputs, request).tables["springs"]
    stretch = rows.outputs["stretch"]
    codes = jnp.where(stretch > 50, d.Status.UNSTABLE, d.Status.OK)
    outputs = {"max_stretch": stretch, "stretch": stretch}
    return d.Outcome({"springs": d.Rows(outputs, rows.coordinates)}, d.Statuses("spring", codes))


STRETCHES = {name: d.Output("", d.LENGTH) for name in ("max_stretch", "stretch")}
ROWS = dataclasses.replace(
    toy.TOY, evaluate=in_rows, tables={"springs": d.Table("", STRETCHES, {"spring": d.Output("")})}
)


def test_a_case_counts_by_its_worst_row_and_has_no_value_if_a_row_failed(tmp_path):
    sweep.run(study({"k": [0.1, 2, 12]}, ROWS), tmp_path / "few")
    assert "0 0.1 – – unstable in 1 of 2 rows 1 2 6 3 to 6 ok 2 12 3 1 to 3 ok" in opening(tmp_path / "few")
    sweep.run(study({"k": {"from": 1, "to": 24, "step": 1}}, ROWS), tmp_path / "many")
    text = opening(tmp_path / "many")
    # No case stretches less than 3 in its worst spring, though one spring stretches only 0.5.
    assert "max_stretch [m] 12 3 case 3: k = 4 kN/m 12 case 0: k = 1 kN/m; spring = a" in text
    assert "stretch [m] 3 to 12 0.5 case 23: k = 24 kN/m; spring = a 12 case 0" in text


def test_a_column_reduced_over_the_rows_is_listed_and_charted_once(tmp_path):
    result = sweep.run(study({"k": [1, 2, 3]}, ROWS, columns={"both": "=sum(stretch[spring=*])"}), tmp_path)
    titles = [figure.layout.title.text for figure in result.plot()]
    assert [title for title in titles if "both" in title] == ["both against k"]
    assert {"Least stretch against k", "Greatest stretch against k"} <= {*titles}
    text, _ = read(tmp_path)
    assert "the same for every spring case k [kN/m] both [m] 0 1 15 1 2 9 2 3 7" in text
    assert "spring max_stretch [m] stretch [m] 0 1 a 12 12 0 1 b 3 3" in text


def test_a_utilisation_draws_the_design_at_the_limit_but_a_failing_row_of_a_schedule(tmp_path):
    rated = {"columns": {"utilisation": "=total / (8 m)"}}
    result = sweep.run(study({"k": [6, 1, 3, 2]}, **rated), tmp_path / "designs")
    text = opening(tmp_path / "designs")
    assert "The governing case is 1, where utilisation is greatest: k = 1 kN/m." in text
    assert "In 2 of 4 cases the utilisation is over 1. Of those that pass, case 2 is nearest" in text
    assert "is nearest to the limit: k = 3 kN/m." in text
    assert result.draw()[0].layout.title.text == "k = 3"
    sweep.run(study({"k": [6, 3]}, columns={"max_utilisation": "=total / (8 m)"}), tmp_path / "safe")
    assert "The max_utilisation is nowhere over 1: at most it is 0.875." in opening(tmp_path / "safe")
    (tmp_path / "cases.csv").write_text("k\n6\n1\n3\n2\n")
    assert titled(sweep.run(study({}, cases=str(tmp_path / "cases.csv"), **rated)).draw(), "k = 1")


def test_a_case_with_no_utilisation_in_one_row_does_not_pass(tmp_path):
    def evaluate(inputs, request):
        """With k = 2 the first member is not covered, and the second has the greatest value under 1."""
        k = inputs["k"]
        values = jnp.stack([jnp.where(k == 2, jnp.nan, 0.1), 1.8 / k])
        return d.Outcome(
            {"summary": d.Rows({"max_utilisation": values}, {"member": ["a", "b"]})}, d.Status.OK
        )

    table = d.Table("", {"max_utilisation": d.Output("")}, {"member": d.Output("")})
    model = d.Model("checked", "", {"k": d.Real("", d.NUMBER)}, {"summary": table}, evaluate)
    sweep.run({"model": model, "sweep": {"k": [1, 2, 3]}}, tmp_path / "some")
    assert "Of those that pass, case 2 is nearest" in opening(tmp_path / "some")
    sweep.run({"model": model, "sweep": {"k": [2, 3]}}, tmp_path / "none")
    text = opening(tmp_path / "none")
    assert "max_utilisation is missing in 1 of 2 cases" in text and "nowhere over 1" not in text


@pytest.mark.parametrize(
    ("most", "expected"),
    [
        (5, r"k 6 kN/m A variable\..* total <= most binds k <= 8 25 % to spare"),
        (
            [5, 12],
            r"what binds 0 5 6 5 total <= most 1 12 2 9 k at its least; total <= most has 25 %",
        ),
    ],
    ids=["one", "several"],
)
def test_an_optimum_opens_with_its_design_and_what_binds(tmp_path, most, expected):
    limits, variables = ["k <= 8", "total <= most"], {"k": {"from": 2, "to": 9}}
    asked = {"minimise": "k", "subject_to": limits, "variables": variables}
    sweep.run(study({"most": most}, toy.TOY, optimise=asked), tmp_path)
    assert "The study minimises k." in (text := opening(tmp_path)) and re.search(expected, text)


def test_statistics_open_with_the_probability_and_of_many_points_with_its_ends(tmp_path):
    names = {"c": {"from": 2, "to": 14, "step": 1}, "a": {"uniform": [0, 16]}}
    asked = {"sample": {"count": 64, "method": "sobol"}, "statistics": {"limits": ["y <= 0"]}}
    sweep.run({"model": lambda a, c: {"y": a - c}, "sweep": names, **asked}, tmp_path)
    ends = r"Key results The probability that .* y <= 0 14 0\.125 \S+ \S+ sampling y <= 0 2 0\.875 "
    assert re.search(ends, opening(tmp_path))


def test_without_samples_the_case_that_is_likeliest_to_fail_governs(tmp_path):
    names, asked = {"c": [1, 3, 2], "a": {"normal": [8, 2]}}, {"limits": ["y >= 0"], "method": "form"}
    sweep.run({"model": lambda a, c: {"y": a - c}, "sweep": names, "statistics": asked}, tmp_path)
    assert "The governing case is 1, where a violation is likeliest: c = 3" in opening(tmp_path)


@pytest.mark.parametrize(
    ("x", "expected"),
    [([0.5], "values at one place, which in case 1 is x = 0.5 m."), ([0.5, 1], "A peak between the rows")],
)
def test_the_opening_says_at_which_places_its_values_hold(tmp_path, x, expected):
    def along(inputs, request):
        return d.Outcome({"sections": d.Rows({"max_y": inputs["force"] * jnp.array(x)}, {"x": jnp.array(x)})})

    table = d.Table("", {"max_y": d.Output("")}, {"x": d.Output("", d.LENGTH)})
    model = dataclasses.replace(toy.TOY, evaluate=along, tables={"sections": table})
    sweep.run(study({"k": 1, "force": [1, 2]}, model), tmp_path)
    assert expected in opening(tmp_path)


@pytest.mark.parametrize("folder", sorted((Path(__file__).parents[1] / "data/stored_runs").glob("format-*")))
def test_a_run_of_every_released_format_has_a_whole_report(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    redraw(tmp_path)
    assert "governing sample is case" in opening(tmp_path) and "not affected" not in read(tmp_path)[0]


def test_long_tables_and_lesser_pictures_fold_but_no_notice_does():
    def picture(title, is_key=False):
        return Figure([], {"title": {"text": title}}, is_key=is_key)

    def outline(*blocks):
        return [len(part.blocks) if isinstance(part, Fold) else part for part in folded(blocks)]

    a, b, c, key, notice = *map(picture, "abc"), picture("key", is_key=True), Notice("Mind.")
    assert outline(a, b, c) == [a, b, c]
    assert outline(a, b, "About c.", c, a, notice) == [a, b, 3, notice]
    assert outline(a, b, c, key, a) == [a, 2, key, a]
    short = d.Listing("", ["x"], [[0]] * 7)
    assert outline(short) == [short] and outline(short, notice, short) == [1, notice, 1]
