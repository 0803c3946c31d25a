"""The page in Chromium, on springs in series."""

import threading
import tomllib

import pytest
import tomlkit
from playwright.sync_api import expect

import sweep
from benchmarks.browser import LAPTOP, box, enter, settle, slider
from sweep.xla import cache

WAIT = 120_000  # Milliseconds, for a busy machine.
expect.set_options(timeout=WAIT)
MARKUP = "</script><img src=x onerror=alert(1)><b>bold</b>"
OPTIMISED = """
[optimise]
minimise = "k"
subject_to = ["total <= 0.5 * force"]
variables.k = { from = 1, to = 9, start = 8 }
"""


@pytest.fixture
def opened(browser, served):
    """Opens a study. Nothing may go wrong in the script, and no other host may be asked."""
    errors, requests, addresses = [], [], []

    def open_page(path, viewport=LAPTOP):
        page = context.new_page()
        page.set_viewport_size(viewport)
        page.set_default_timeout(WAIT)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        addresses.append(served(path))
        page.goto(addresses[-1])
        settle(page)
        return page

    with browser.new_context() as context:
        yield open_page
    assert errors == []
    assert [url for url in requests if not url.startswith((*addresses, "blob:", "data:"))] == []


def total(page):
    """The cells of the key result."""
    return page.locator("#design tr").filter(has_text="total").first.locator("td")


def traces(page, pane):
    return page.evaluate(f"document.querySelector('#{pane} .plots > div').data")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def choose(page, group, option):
    page.get_by_role("group", name=group, exact=True).get_by_role("button").first.click()
    page.get_by_role("option", name=option, exact=True).click()
    settle(page)


def edit(path, old, new):
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def test_a_move_redraws_the_design_and_its_charts(opened, springs):
    page = opened(springs)
    expect(total(page)).to_have_text(["total", "6", "m"])
    assert not box(page, "force").is_visible()  # The study's own names come first.

    slider(page, "k").press("Home")
    settle(page)
    expect(box(page, "k")).to_have_value("1")
    expect(total(page).nth(1)).to_have_text("15")
    expect(page.locator("#design .notice")).to_have_text("Flag soft: Stiffen it.")
    assert traces(page, "design")[0]["y"] == [0, 15]
    curve = traces(page, "chart")[0]
    assert curve["y"] == pytest.approx([12 / k + 3 for k in curve["x"]], rel=1e-4)
    bars = traces(page, "ranking")[0]
    assert dict(zip(bars["y"], bars["x"], strict=True)) == pytest.approx(
        {"force": 1, "k": -0.8, "springs.b.k": -0.2}
    )

    page.get_by_text("Other inputs").click()
    enter(page, "force", "6000 N")
    expect(total(page).nth(1)).to_have_text("7.5")
    choose(page, "sense", "push")
    expect(total(page).nth(1)).to_have_text("-7.5")
    choose(page, "and, for a map", "force")
    assert traces(page, "chart")[0]["type"] == "contour"

    enter(page, "force", "6 m")
    expect(page.locator("#design .notice").first).to_contain_text("is length, where force is needed")
    assert page.locator("#design td, #design .plots > div").count() == 0  # No number of the last design.
    press(page, "Reset")
    expect(total(page).nth(1)).to_have_text("6")


def test_by_keyboard_a_design_is_pinned_optimised_and_downloaded(opened, springs, tmp_path):
    edit(springs, "[sweep]\nk = { from = 1, to = 7, count = 3 }", OPTIMISED)
    edit(springs, "0.5 * force", "6 m")
    page = opened(springs, {"width": 768, "height": 1024})
    expect(page.locator("#chart .ytitle")).to_have_text("total [m]")  # Not the objective, k, against itself.

    def tab_to(target):
        for _ in range(40):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        pytest.fail(f"Tab does not reach {target}")

    for name in ("Pin this design", "Optimise from here"):
        tab_to(page.get_by_role("button", name=name))
        page.keyboard.press("Enter")
    expect(box(page, "k")).to_have_value("4")
    expect(total(page)).to_have_text(["total", "6", "m", "4.5", "33.3"])
    expect(page.locator("#design")).to_contain_text("at its limit")

    tab_to(slider(page, "k"))
    page.keyboard.press("Home")
    expect(page.locator("#design")).to_contain_text("This design does not meet total <= 6 m.")
    expect(page.locator("#optimum")).to_have_text("")  # It belongs to other settings.
    assert page.evaluate("document.documentElement.scrollWidth") <= 768

    tab_to(page.get_by_text("Numbers in formulas (1)"))
    page.keyboard.press("Enter")
    tab_to(slider(page, "the 6 m of limit 1"))
    page.keyboard.press("End")
    expect(page.locator("#design")).to_contain_text("This design does not meet total <= 12 m.")

    tab_to(page.get_by_role("button", name="Download study"))
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert download.value.suggested_filename == "springs_design.toml"
    study = tomllib.loads(download.value.path().read_text(encoding="utf-8"))
    assert sweep.run(study).table().total.tolist() == [15]


def test_saving_reloads_and_a_faulty_file_keeps_the_last_design(opened, springs):
    page = opened(springs)
    enter(page, "k", 2)
    edit(springs, '"12 kN"', '"12 kN')
    expect(page.get_by_role("alert")).to_contain_text("line 7")
    expect(total(page).nth(1)).to_have_text("9")
    enter(page, "k", 3)
    expect(total(page).nth(1)).to_have_text("7")

    edit(springs, '"12 kN', '"16 kN"')
    expect(total(page).nth(1)).to_have_text("8")
    expect(page.get_by_role("alert", include_hidden=True)).to_have_text("")
    slider(page, "k").press("Home")  # The new controls move too.
    expect(total(page).nth(1)).to_have_text("20")


def test_rows_of_a_cases_file_set_the_controls_and_text_stays_text(opened, springs):
    springs.with_name("rows.csv").write_text(f"mark,k\n{MARKUP},4\nsecond,6\n", encoding="utf-8")
    edit(springs, "[sweep]\nk = { from = 1, to = 7, count = 3 }", "")
    edit(springs, "[inputs]", 'cases = "rows.csv"\n[inputs]')
    edit(springs, '"a"', f'"{MARKUP}"')
    page = opened(springs)
    expect(page.locator("#controls")).to_contain_text(MARKUP)
    expect(page.locator("#design .legendtext")).to_have_text(MARKUP)
    choose(page, "rows.csv", "second")
    expect(total(page).nth(1)).to_have_text("5")

    enter(page, "k", MARKUP)
    expect(page.locator("#design")).to_contain_text("</script><img")
    edit(springs, '"pull"', f'"{MARKUP}"')
    expect(page.get_by_role("alert")).to_contain_text("</script><img")
    assert page.locator("img, b").count() == 0


def test_the_page_says_when_it_compiles_and_stays_usable(opened, springs):
    page, done = opened(springs), threading.Event()
    compiling = threading.Thread(target=cache._made, args=[done.wait])
    compiling.start()
    try:
        expect(page.get_by_role("status")).to_contain_text("Compiling")
        enter(page, "k", 2)
        expect(total(page).nth(1)).to_have_text("9")
    finally:
        done.set()
    expect(page.get_by_role("status")).to_have_text("")


def test_no_label_of_forces_at_one_place_is_cut_off(opened, tmp_path):
    loads = [{"type": "force", "at": 4, "value": 100, "group": group} for group in "GQSWTA"]
    inputs = {"spans": [6], "EI": 1e5, "loads": loads, "combinations": {"all": dict.fromkeys("GQSWTA", 1)}}
    study = {"model": "continuous.beam", "tables": ["supports"], "inputs": inputs}
    (path := tmp_path / "beam.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    picture = opened(path).locator("#design .plots > div").first
    label = picture.locator(".annotation-text")
    expect(label).to_have_text("".join(f"100 {group}" for group in "GQSWTA"))
    assert label.bounding_box()["y"] >= picture.bounding_box()["y"]
