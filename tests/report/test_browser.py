"""Reports opened from disk in a real browser: every plot renders, with no error and no request."""

import re

import pytest

import sweep
from sweep.models import description as d
from tests import toy

LABEL = "</script><b>=1+1</b><img src=x>"
# What each kind of trace leaves in the page.
MARKS = {
    "scatter": ".scatterlayer path",
    "bar": ".bars path",
    "contour": ".contour path",
    "surface": "canvas",
    "scatter3d": "canvas",
}


@pytest.fixture
def opened(browser, tmp_path):
    """Runs a study and opens its report. Returns the page and the kinds of trace that were drawn."""
    context, errors, requests = browser.new_context(offline=True), [], []

    def open_report(study):
        sweep.run(study, tmp_path / "out")
        page, address = context.new_page(), (tmp_path / "out" / "report.html").as_uri()
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        page.wait_for_selector("body[data-drawn]")
        assert not page.get_by_text("The tables are not affected").count()
        plots = page.evaluate(
            """marks => [...document.querySelectorAll("figure > div")].map(plot =>
                plot.data.map(trace => [trace.type, plot.querySelectorAll(marks[trace.type]).length]))""",
            MARKS,
        )
        assert plots and all(plot and all(marks for _, marks in plot) for plot in plots)
        return page, {kind for plot in plots for kind, _ in plot}

    yield open_report
    context.close()
    # The page itself, and pictures that it makes in memory.
    assert errors == [] and len([url for url in requests if not url.startswith(("blob:", "data:"))]) == 1


@pytest.mark.long
def test_a_roof_renders_in_3d(opened):
    inputs = {"edges": [[0, 0], [0, 1], [2, 2], [4, 1], [4, 0]], "thickness": 0.1, "spans": [12], "E": 3e7}
    inputs["loads"] = [{"plates": [2, 3], "qy": -4}]
    study = {"model": "folded.vlasov", "units": "kN m", "outputs": ["max_abs_sigma_z"], "inputs": inputs}
    page, kinds = opened(study)
    assert kinds == {"scatter", "surface", "scatter3d"}
    assert not page.get_by_text("WebGL is not supported").count()
    page.get_by_text("Unfold all").click()
    page.emulate_media(media="print")
    assert page.locator("figure > img").is_visible()


def test_maps_and_tornadoes_render_and_print(opened):
    names = {
        "k": {"from": 0.1, "to": 1e3, "count": 30, "scale": "log"},
        "force": {"from": -1, "to": 9, "step": 1},
    }
    page, kinds = opened(toy.study(names, derivatives={"of": ["total"], "by": ["k", "force"]}))
    assert kinds == {"contour", "scatter", "bar"}
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 5
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 between its margins.
    assert page.evaluate("document.documentElement.scrollWidth") <= 688


def test_folded_parts_open_by_keyboard_and_on_paper(opened):
    def draw(case):
        for number in range(4):
            sketch = d.Sketch(f"Picture {number}")
            sketch.bars(["a label that needs a wide margin"], [1])
            yield sketch

    model = d.Model(**vars(toy.TOY) | {"draw": draw})
    page, _ = opened(toy.study({"k": list(range(1, 21))}) | {"model": model})
    assert page.locator("nav a").all_text_contents() == page.locator("h2").all_text_contents()
    assert all(page.locator(link.get_attribute("href")).count() == 1 for link in page.locator("nav a").all())
    first, last = (page.locator("#the-case-drawn .bars").nth(at) for at in (0, 3))
    assert not last.is_visible()

    # What is closed at the moment of printing, after the page has prepared for it.
    page.evaluate("addEventListener('beforeprint', () => window.left = folds.filter(f => !f.open).length)")
    page.pdf(format="A4")
    assert page.evaluate("left") == 0 and not page.locator("details[open]").count()

    page.get_by_text("2 more pictures").focus()
    page.keyboard.press("Enter")
    assert last.is_visible()
    assert last.bounding_box() | {"y": 0} == pytest.approx(first.bounding_box() | {"y": 0}, abs=0.1)


def test_samples_and_sobol_indices_render(opened):
    names = {"k": {"uniform": [1, 2]}, "force": {"normal": [12, 1]}}
    _, kinds = opened(toy.study(names, sample={"count": 512}, sensitivity={"of": ["total"]}))
    assert kinds == {"scatter", "bar"}


def test_an_optimum_renders_with_its_constraints(opened):
    variables = {"a": {"from": 0, "to": 3}, "b": {"choices": [1, 2, 3]}}
    asked = {"minimise": "a + b", "subject_to": ["y >= 3", "a <= 2.5"], "variables": variables}
    page, kinds = opened({"model": lambda a, b: {"y": a * b}, "optimise": asked})
    assert kinds == {"contour", "scatter", "bar"}
    assert page.locator(".legendtext").get_by_text("y >= 3").count() == 1


def test_users_text_is_shown_as_text(opened, tmp_path):
    def draw(case):
        sketch = d.Sketch(LABEL, LABEL)
        sketch.line([0, 1], [0, 1], LABEL)
        sketch.text(0.5, 0.5, LABEL)
        yield sketch

    (tmp_path / "cases.csv").write_text(f"mark,k\n{LABEL},1\nb,2\n")
    model = d.Model(**vars(toy.TOY) | {"draw": draw})
    page, _ = opened(toy.study({}, cases=str(tmp_path / "cases.csv")) | {"model": model})
    assert page.locator("b, img").count() == 0
    for place in (".gtitle", ".xtitle", ".legendtext", ".annotation-text", ".ytick text", "td"):
        assert LABEL in page.locator(place).all_text_contents(), place
