"""Writes docs/images/ from real runs in Chromium: `python -m docs.make.pictures [NAME ...]`.

A name is that of a picture without `.png`. With none, all are made.
"""

import io
import sys
import tempfile
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page

import sweep
from benchmarks.browser import LAPTOP, chromium, enter, exploring, settle
from docs.make.examples import README, ROOT, TUTORIAL, steps
from docs.make.figures import View, draw
from docs.make.gallery.page import ENTRIES

IMAGES = ROOT / "docs" / "images"
SCALE = 1.5  # Device pixels to one of the page: sharp on a dense screen, and still small.


def of_example(source: Path, step: int, view: View, page: Page) -> bytes:
    return draw(page, sweep.run(tomllib.loads(list(steps(source))[step].study)), view)


def of_config(name: str, page: Page) -> bytes:
    return draw(page, sweep.run(ENTRIES[name].config), ENTRIES[name].view)


def of_report(page: Page) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        sweep.run(ENTRIES["combined_footing"].config, Path(folder) / "run")
        page.set_viewport_size({"width": 1300, "height": 1000})
        page.goto((Path(folder) / "run" / "report.html").as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page.screenshot()


def of_explore(page: Page) -> bytes:
    with exploring(ENTRIES["stirrup_design"].config) as (_, address):
        page.set_viewport_size(LAPTOP)
        page.goto(address)
        settle(page)
        page.get_by_role("button", name="Pin this design").click()
        page.get_by_text("Other inputs").click()
        enter(page, "tie_diameter", 10)
        enter(page, "spacing", 80)
        return page.screenshot()


PICTURES: dict[str, Callable[[Page], bytes]] = {
    "readme": partial(of_example, README, 0, View(["^Mode 1 & load_factor against"], 2, 270, 620)),
    "tutorial_case": partial(of_example, TUTORIAL, 0, View(["^Beam", "^Pressure & ^Moment"])),
    "tutorial_sweep": partial(of_example, TUTORIAL, 3, View(["bearing against"])),
    "tutorial_optimum": partial(of_example, TUTORIAL, 5, View(["around the optimum"])),
    **{name: partial(of_config, name) for name in ENTRIES},
    "report": of_report,
    "explore": of_explore,
}


def make(names: list[str]) -> None:
    with chromium() as browser:
        for name in names:
            with browser.new_page(device_scale_factor=SCALE) as page:
                page.set_default_timeout(300_000)
                save(PICTURES[name](page), IMAGES / f"{name}.png")


def save(screenshot: bytes, path: Path) -> None:
    image = Image.open(io.BytesIO(screenshot)).convert("RGB")
    image.quantize(dither=Image.Dither.NONE).save(path, optimize=True)
    print(f"Wrote {path.relative_to(ROOT)}, {path.stat().st_size / 1000:.0f} kB", flush=True)


if __name__ == "__main__":
    if unknown := [name for name in sys.argv[1:] if name not in PICTURES]:
        sys.exit(f"No picture is called {', '.join(unknown)}. There are: {', '.join(PICTURES)}.")
    make(sys.argv[1:] or list(PICTURES))
