"""What the report holds. test_browser.py checks that it renders."""

import dataclasses
import html
import json
import re
import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pytest

import sweep
from sweep.cli import main
from sweep.models import description as d
from sweep.report import page, redraw
from sweep.report.thinning import BINS, Peaks, thinned
from sweep.store import folder as store
from sweep.store import shelves
from tests import toy


def draw(case):
    sketch = d.Sketch(f"k = {case.inputs['springs'][0]['k']:g}", case.titled("x", d.LENGTH))
    sketch.text(0, 0, case.inputs["springs"][0]["name"])
    yield sketch
    if solved := case.solve("line", "summary.energy", x=np.array([0, 2.0])):
        sketch = d.Sketch(f"energy {solved['summary'].outputs['energy']:g}")
        sketch.line(solved["line"].coordinates["x"], solved["line"].outputs["u"])
        yield sketch


DRAWN = dataclasses.replace(toy.TOY, draw=draw, governing=("max", "total"), limits=["Only springs."])


def study(names, model=DRAWN, **keys):
    return toy.study(names, **keys) | {"model": model}


def titled(figures, start):
    return next(figure for figure in figures if figure.layout.title.text.startswith(start))


def read(folder):
    """The report's text, and its figures."""
    body = (folder / "report.html").read_text(encoding="utf-8").partition("<script>")[0]
    blocks = re.compile(r'<script type="application/json">(.*?)</script>')
    text = html.unescape(re.sub("<[^>]*>", " ", blocks.sub("", body)))
    return " ".join(text.split()), [json.loads(block) for block in blocks.findall(body)]


def test_the_report_tells_status_inputs_and_limits(tmp_path):
    result = sweep.run(study({"k": [3, 0, "1 N/mm", -1]}), tmp_path)
    text, figures = read(tmp_path)
    assert "mechanism 1 case 1 The structure can move without straining" in text
    assert "invalid_input 1 case 3" in text and "soft 1 of 4 Stiffen it." in text
    assert "Case 2, where total is greatest: k = 1 kN/m." in text
    assert "force 12 kN" in text and "k [kN/m] a 1* b 4" in text and "Only springs." in text
    assert "incomplete" not in text
    notebook = [figure.to_dict() for figure in result.plot()]
    assert [f["layout"]["title"] for f in figures] == [f["layout"]["title"] for f in notebook]
    assert figures[2]["data"][0]["y"] == notebook[2]["data"][0]["y"]


def test_the_governing_case_is_drawn_unless_another_is_chosen():
    result = sweep.run(study({"k": [3, 1, 2]}))
    structure, solved = result.draw()
    assert (structure.layout.title.text, structure.layout.xaxis.title.text) == ("k = 1", "x [m]")
    assert (solved.layout.title.text, solved.data[0].x, solved.data[0].y) == ("energy 90", (0, 2), (0, 60))
    traces = len(toy.TRACES)
    assert result.draw(0)[1].data[0].y == (0, 28)
    assert len(toy.TRACES) == traces  # Another case of a real axis compiles nothing.
    for case in (3, -1, 0.5):
        with pytest.raises(sweep.StudyError, match="from 0 to 2"):
            result.plot(case)


def test_a_failed_case_is_drawn_as_far_as_it_can_be():
    result = sweep.run(study({"k": [0, -1]}))
    with pytest.warns(UserWarning, match="status is mechanism"):
        assert len(result.plot()) == 1
    with pytest.warns(UserWarning, match="status is invalid_input"):
        assert result.draw(1) == []


def test_a_broken_drawing_loses_nothing(tmp_path):
    def broken(case):
        yield d.Sketch("first")
        raise ZeroDivisionError("no scale")

    result = sweep.run(study({"k": [1, 2]}, dataclasses.replace(DRAWN, draw=broken)), tmp_path)
    text, figures = read(tmp_path)
    assert "The drawing stopped (ZeroDivisionError: no scale)" in text and result.complete
    assert [figure["layout"]["title"]["text"] for figure in figures] == ["first", "total by k [kN/m]"]


def test_one_axis_gives_a_curve_on_its_own_scale():
    curve = titled(
        sweep.run(study({"k": {"from": 1e-4, "to": 1, "count": 5, "scale": "log"}})).plot(), "total"
    )
    assert (curve.layout.xaxis.type, curve.layout.yaxis.type) == ("log", "log")
    assert curve.layout.xaxis.title.text == "k [kN/m]"
    np.testing.assert_allclose(curve.data[0].y, 12 / np.array(curve.data[0].x) + 3)


def test_two_axes_give_a_family_or_a_map():
    k = [4, 1, 2, *range(5, 13)]
    family = titled(sweep.run(study({"force": [4, 8], "k": k})).plot(), "total")
    assert [trace.name for trace in family.data] == ["force = 4 kN", "force = 8 kN", "drawn case"]
    assert family.data[1].x[:3] == (1, 2, 4) and family.data[1].y[:3] == (10, 6, 4)
    (contours, _) = titled(sweep.run(study({"force": list(range(9, 0, -1)), "k": k})).plot(), "total").data
    assert contours.type == "contour" and contours.x == tuple(sorted(k))
    np.testing.assert_allclose(contours.z, np.outer(contours.y, 1 / np.array(contours.x) + 0.25))


def test_words_and_labels_give_bars(tmp_path):
    (tmp_path / "cases.csv").write_text("mark,k\nA,1\nB,2\nA,3\n")
    (bars,) = titled(sweep.run(study({}, cases=str(tmp_path / "cases.csv"))).plot(), "total").data
    assert (bars.y, bars.x) == (("A (0)", "B (1)", "A (2)"), (15, 9, 7))


def test_a_table_with_rows_is_charted_by_its_extreme_and_along_its_coordinate():
    inputs = {"x": {"from": 0, "to": 2, "count": 9}}
    figures = sweep.run(study({"k": [1, 2, 3]}, inputs=inputs, tables=["line"])).plot()
    assert titled(figures, "Greatest u").data[0].y == (60, 36, 28)
    assert [(t.name, t.y[-1]) for t in titled(figures, "u along x").data][1] == ("k = 2 kN/m", 36)


def test_a_positive_output_of_several_rows_is_charted_from_both_sides():
    figures = sweep.run(study({"k": [1, 2, 6]}, tables=["springs"])).plot()
    assert titled(figures, "Least stretch").data[0].y == (3, 3, 2)
    assert titled(figures, "Greatest stretch").data[0].y == (12, 6, 3)


def test_arrows_that_coincide_share_their_label():
    sketch = d.Sketch("")
    for x, text in ((0, "dead"), (0, ""), (1, "other"), (0, "<snow>")):
        sketch.arrow(x, 0, 0, -1, text)
    assert [each["text"] for each in sketch.figure()["layout"]["annotations"]] == [
        "dead<br>&lt;snow&gt;",
        "other",
    ]


def spiky(a, b=0.0, c=0.0):
    at = a + 1000 * b + c
    return {"y": jnp.sin(a / 50) + 7 * (at == 123_456) - 9 * (at == 200_001)}


@pytest.mark.parametrize(
    "names",
    [
        {"a": {"from": 0, "to": 299_999, "step": 1}},
        {"b": {"from": 0, "to": 299, "step": 1}, "a": {"from": 0, "to": 999, "step": 1}},
        {"c": [0, 0.5], "b": {"from": 0, "to": 299, "step": 1}, "a": {"from": 0, "to": 999, "step": 1}},
    ],
    ids=["curve", "map", "band"],
)
def test_thinning_keeps_a_lone_peak_and_a_lone_trough(tmp_path, names):
    y = sweep.run({"model": spiky, "sweep": names}, tmp_path).table()["y"]
    text, figures = read(tmp_path)
    trace = figures[-1]["data"][0]
    values = np.array(trace.get("z", trace["y"]), float)
    assert (values.min(), values.max()) == (y.min(), y.max()) and y.max() > 6 and y.min() < -8
    assert values.size < 15_000 and f"case {y.idxmax()}" in text
    assert (tmp_path / "report.html").stat().st_size < 6e6


def test_thinning_does_not_depend_on_the_parts_and_shows_failed_stretches():
    x = np.arange(6000.0)
    y = np.where((x >= 100) & (x < 130), np.nan, np.random.default_rng(0).normal(size=6000))
    peaks = Peaks(BINS)
    for part in np.array_split(np.arange(6000), 7)[::-1]:
        peaks.add(part // 10, x[part], y[part])
    kept_x, kept_y = peaks.curve()
    np.testing.assert_array_equal(kept_y, thinned(x, y)[1])
    np.testing.assert_array_equal(kept_y, y[kept_x.astype(int)])
    assert np.isnan(kept_y).sum() == 3


def test_a_picture_too_large_for_the_file_is_left_out(tmp_path):
    def huge(case):
        for size in (300_000, 3):
            sketch = d.Sketch(f"{size} points")
            sketch.line(*np.random.default_rng(0).random((2, size)))
            yield sketch

    sweep.run(study({"k": 1}, dataclasses.replace(DRAWN, draw=huge)), tmp_path)
    text, figures = read(tmp_path)
    assert "“300000 points” is too large" in text and len(figures) == 1
    assert (tmp_path / "report.html").stat().st_size < page.MOST_BYTES


def test_derivatives_give_a_tornado_with_the_widest_bar_on_top():
    asked = {"of": ["total"], "by": ["k", "force"]}
    up, down = titled(sweep.run(study({"k": 1, "force": 12}, derivatives=asked)).plot(), "total = 15").data
    assert up.y == ("force", "k")
    np.testing.assert_allclose([up.x, down.x], [[1, -0.8], [-1, 0.8]])


def test_samples_give_sobol_bars_a_histogram_and_percentiles():
    names = {"c": [1, 2, 3], "a": {"uniform": [0, 1]}, "b": {"uniform": [0, 2]}}
    asked = {"sample": {"count": 512}, "sensitivity": {"of": ["y"]}, "statistics": {"of": ["y"]}}
    result = sweep.run({"model": lambda a, b, c: {"y": a + b + c}, "sweep": names, **asked})
    figures = result.plot()
    first, total = titled(figures, "Sobol indices of y, at c = 3").data
    assert first.y == total.y == ("b", "a") and min(total.error_x.array) > 0
    np.testing.assert_allclose(total.x, [0.8, 0.2], atol=0.02)
    assert sum(figures[0].data[0].y) == 2 * result.cases  # Each bin has two corners.
    assert max(titled(figures, "y against a").data[0].y) == result.table()["y"].max()
    assert figures[-1].data[0].name == "mean"
    np.testing.assert_allclose(figures[-1].data[0].y, [2.5, 3.5, 4.5], atol=0.01)


def test_a_reduced_run_draws_its_extreme_case_and_histogram(tmp_path):
    asked = {"extremes": ["total"], "histograms": [{"of": "total", "from": 0, "to": 10, "bins": 2}]}
    sweep.run(study({"k": [3, 1, 2]}, reduce=asked), tmp_path)
    text, figures = read(tmp_path)
    assert [f["layout"]["title"]["text"] for f in figures] == [
        "k = 1",
        "energy 90",
        "total (0 below, 1 above)",
    ]
    assert "incomplete" not in text


def test_users_text_stays_text(tmp_path):
    evil = "</script><!--<b>=1+1"
    (tmp_path / "cases.csv").write_text(f"<i>,k\n{evil},1\nb,2\n")
    springs = [{"name": evil, "k": "=k"}]
    sweep.run(study({}, inputs={"springs": springs}, cases=str(tmp_path / "cases.csv")), tmp_path / "out")
    text, figures = read(tmp_path / "out")
    assert f"<i> = {evil}" in text
    assert (
        figures[0]["layout"]["annotations"][0]["text"] == figures[2]["data"][0]["y"][0] == html.escape(evil)
    )


def test_the_name_on_each_printed_page_cannot_end_the_style_sheet(tmp_path):
    record = sweep.run(study({"k": 1}))._shelf.record | {"name": '"</style>é'}
    page.write_page(tmp_path / "report.html", record, [])
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    (escapes,) = re.findall(r'@top-left \{ content: "(.*?)";', text)
    assert "".join(chr(int(code, 16)) for code in escapes.split("\\")[1:]) == record["name"]
    assert text.count("</style>") == 1


def test_the_command_draws_a_stored_run_again(tmp_path, capsys):
    folder = tmp_path / "out"
    names = {"n": [1, 2, 3], "alpha_prev": 0.5}
    sweep.run({"model": "continuous.carry_over", "sweep": names}, folder, report=False)
    assert not (folder / "report.html").exists()
    assert main(["report", str(folder), "--draw", "2"]) == 0
    text, figures = read(folder)
    assert "Case 2, as asked: n = 3." in text and len(figures) == 2
    assert store.read_record(folder)["files"] == ["report.html"]
    assert main(["report", str(folder), "--draw", "3"]) == main(["report", str(tmp_path)]) == 2
    with store.locked(folder):
        assert main(["report", str(folder)]) == 2
    assert "another run is writing" in capsys.readouterr().err and read(folder)[0] == text


def test_a_stored_run_of_a_function_is_reported_even_if_unfinished(tmp_path):
    sweep.run({"model": spiky, "sweep": {"a": {"from": 0, "to": 9999, "step": 1}}}, tmp_path, report=False)
    record = store.read_record(tmp_path) | {"complete": False}
    shelves.OnDisk(tmp_path, record).save()
    min((tmp_path / "_parts").iterdir()).unlink()
    redraw(tmp_path)
    text, (curve,) = read(tmp_path)
    assert "The run is unfinished" in text and "incomplete" not in text
    assert min(curve["data"][0]["x"]) >= record["parts"]["size"]
    assert store.read_record(tmp_path) | {"checksums": {}} == record | {"files": ["report.html"]}


def test_writing_a_report_does_not_import_plotly(tmp_path):
    code = (
        "import sys, sweep;"
        "sweep.run({'model': lambda a: {'y': a * a}, 'sweep': {'a': [1.5, 2.5]}}, sys.argv[1]);"
        "sys.exit(any(name in sys.modules for name in ('plotly', 'xlsxwriter', 'openpyxl')))"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True)
    assert len(read(tmp_path)[1]) == 1


def test_an_optimum_is_shown_among_its_neighbours_and_a_failure_is_explained(tmp_path):
    asked = {"minimise": "k", "subject_to": ["total <= most"], "variables": {"k": {"from": 1, "to": 9}}}
    result = sweep.run(study({"most": [7, 5, 4]}, optimise=asked), tmp_path)
    text, _ = read(tmp_path)
    assert "Case 1, where objective is greatest" in text and "k 6 kN/m" in text
    assert re.search(r"Case 2 is infeasible: the last design of its search misses total <= most by \d", text)
    with pytest.warns(UserWarning, match="Case 2 is infeasible"):
        _, met, ring = titled(result.plot(), "The objective around").data
    assert ring.x[0] == pytest.approx(6) and all(
        (y is None) == (x < 6 - 1e-6) for x, y in zip(met.x, met.y, strict=True)
    )
    with pytest.warns(UserWarning, match="no design"):
        assert result.draw(2) == []


def test_a_list_shows_rigid_by_its_name_and_decades_on_a_log_scale():
    (bars,) = titled(sweep.run(study({"k": [1, 2, "rigid"]})).plot(), "total").data
    assert (bars.y, bars.x) == (("1", "2", "rigid"), (15, 9, 3))
    assert titled(sweep.run(study({"k": [1, 10, 100, 1000]})).plot(), "total").layout.xaxis.type == "log"


UNUSUAL = {
    "all failed": ({"k": [-1, -2, -3]}, {"derivatives": {"of": ["total"], "by": ["k"]}}, "invalid_input 3"),
    "no row kept": ({"k": [1, 2, 3]}, {"reduce": {"keep": "total > 99"}}, "keep only the rows where"),
    "only counts": ({"k": [1, 2, 3]}, {"reduce": {"counts": ["total > 8"]}}, "Case 0, the first: k = 1 kN/m"),
    "lists of points": ({"k": 1, "x": [[0, 1], [1, 2, 3], [2]]}, {"tables": ["line"]}, "x = [1, 2, 3]"),
    "many statistics": (
        {"force": list(range(1, 11)), "k": {"uniform": [1, 2]}},
        {"sample": {"count": 16}, "statistics": {"of": ["total"]}},
        "10 total mean",
    ),
}


@pytest.mark.parametrize("name", UNUSUAL)
def test_an_unusual_run_has_a_whole_report(tmp_path, name):
    names, keys, expected = UNUSUAL[name]
    sweep.run(study(names, **keys), tmp_path)
    text, _ = read(tmp_path)
    assert expected in text and "not affected" not in text


def test_an_output_that_ignores_the_axis_gets_no_chart_against_it():
    names = {"b": [1.0, 2.0], "a": [1.0, 2.0, 3.0]}
    figures = sweep.run({"model": lambda a, b: {"y": a * b, "z": 2 * b}, "sweep": names}).plot()
    assert [figure.layout.title.text for figure in figures] == ["y against a"]


def test_rounding_is_not_drawn_as_a_trend():
    rows = {"model": lambda a: {"y": jnp.stack([1 + 1e-15 * a, 0.1 * a])}, "sweep": {"a": [1.0, 2.0, 3.0]}}
    figures = sweep.run(rows).plot()
    assert titled(figures, "Greatest y").layout.yaxis.range == pytest.approx((0.9, 1.1))
    assert titled(figures, "Least y").layout.yaxis.range is None
