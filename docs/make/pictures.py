"""Writes docs/images/ from real runs in Chromium: `python -m docs.make.pictures [NAME ...]`.

A name is that of a picture without `.png`. With none, all are made.
"""

import io
import shutil
import sys
import tempfile
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

import sweep
from docs.make.examples import README, ROOT, TUTORIAL, steps
from docs.make.figures import View, draw
from docs.make.gallery.page import ENTRIES

IMAGES = ROOT / "docs" / "images"
SCALE = 1.5  # Device pixels to one of the page: sharp on a dense screen, and still small.


def of_example(source: Path, step: int, view: View, page: Page) -> None:
    draw(page, sweep.run(tomllib.loads(list(steps(source))[step].study)), view)


def of_config(name: str, page: Page) -> None:
    draw(page, sweep.run(ENTRIES[name].config), ENTRIES[name].view)


def of_report(page: Page) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sweep.run(ENTRIES["combined_footing"].config, Path(folder) / "run")
        page.set_viewport_size({"width": 1300, "height": 1000})
        page.goto((Path(folder) / "run" / "report.html").as_uri())
        page.wait_for_selector("body[data-drawn]")


# Each leaves a page as its picture shows it. Of a screen, the picture is what the window holds.
SCREENSHOTS: dict[str, Callable[[Page], None]] = {"report": of_report}
FIGURES: dict[str, Callable[[Page], None]] = {
    "readme": partial(of_example, README, 0, View(["^Mode 1 & load_factor against"], case=2, height=290)),
    "tutorial_case": partial(of_example, TUTORIAL, 0, View(["^Beam", "^Pressure & ^Moment"])),
    "tutorial_sweep": partial(of_example, TUTORIAL, 3, View(["bearing against"])),
    "tutorial_optimum": partial(of_example, TUTORIAL, 5, View(["around the optimum"])),
    **{name: partial(of_config, name) for name in ENTRIES},
}
PICTURES = FIGURES | SCREENSHOTS


def make(names: list[str]) -> None:
    with sync_playwright() as playwright:
        # The flag gives WebGL without a graphics card, for the roofs in 3D.
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--enable-unsafe-swiftshader"]
        )
        for name in names:
            with browser.new_page(device_scale_factor=SCALE) as page:
                page.set_default_timeout(300_000)
                PICTURES[name](page)
                save(page.screenshot(full_page=name in FIGURES), IMAGES / f"{name}.png")


def save(screenshot: bytes, path: Path) -> None:
    image = Image.open(io.BytesIO(screenshot)).convert("RGB")
    image.quantize(dither=Image.Dither.NONE).save(path, optimize=True)
    print(f"Wrote {path.relative_to(ROOT)}, {path.stat().st_size / 1000:.0f} kB", flush=True)


if __name__ == "__main__":
    if unknown := [name for name in sys.argv[1:] if name not in PICTURES]:
        sys.exit(f"No picture is called {', '.join(unknown)}. There are: {', '.join(PICTURES)}.")
    make(sys.argv[1:] or list(PICTURES))
