"""Chromium, and `sweep explore` open in it: for the benchmarks, the tests and the manual's pictures."""

import contextlib
import re
import shutil
import subprocess
import sys

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
FLAGS = [
    *("--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card, for the 3D picture.
]
LAPTOP = {"width": 1366, "height": 768}


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS) as browser,
    ):
        yield browser


@contextlib.contextmanager
def exploring(study, **options):
    """The command's process, and the address that it prints."""
    command = [sys.executable, "-m", "sweep", "explore", str(study), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process, re.search(r"http://\S+", process.stdout.readline())[0]
        finally:
            process.kill()


def settle(page):
    """Waits until every pane answers the controls."""
    page.wait_for_selector("#ranking .text", state="attached")
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done, 100)))")
    page.wait_for_selector(".stale", state="detached")


def slider(page, key):
    return page.get_by_role("slider", name=f"{key} slider", exact=True)


def box(page, key):
    return page.locator(".boxed").filter(has=page.get_by_text(key, exact=True)).get_by_role("textbox")


def enter(page, key, text):
    box(page, key).fill(str(text))
    box(page, key).press("Enter")
    settle(page)
