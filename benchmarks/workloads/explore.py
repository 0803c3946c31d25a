"""The wait for `sweep explore` to repaint after a key moves a slider, by the clock of a real browser."""

import statistics
import time

from benchmarks.browser import LAPTOP, chromium, exploring, settle, slider
from benchmarks.harness import CONFIGS, Score

CORES = 2
MOVES = 15
# The study, the control that moves, and the milliseconds allowed.
MOVED = [
    ("portal_buckling", "R", 150),
    ("footing", "loads.0.at", 150),
    ("stirrup_design", "spacing", 150),
    ("bridge_truck", "side", 500),
    ("prestressed_bridge", "ratio", 500),
]
# From the next key to the frame that shows the design in the window, and to the one with all else drawn too.
STOPWATCH = """() => { window.timed = new Promise((done) => addEventListener("keydown", ({ timeStamp }) => {
    let design;
    const watcher = new MutationObserver(() => {
        const elapsed = performance.now() - timeStamp;
        if (!document.querySelector("#design.stale")) design ??= elapsed;
        if (!document.querySelector(".stale")) watcher.disconnect(), done([design, elapsed]);
    });
    for (const pane of document.querySelectorAll(".pane, .plots > div"))
        watcher.observe(pane, { attributeFilter: ["class"] });
}, { once: true, capture: true })) }"""


def moves(page, key):
    """The milliseconds of each, to a design that has not been solved before."""
    times, seen = [], {page.inner_text("#design .text")}
    slider(page, key).focus()
    for _ in range(MOVES):
        page.evaluate(STOPWATCH)
        page.keyboard.press("ArrowLeft")
        times.append(page.evaluate("window.timed"))
        text = page.inner_text("#design .text")
        assert "Status: ok" in text and text not in seen, text
        seen.add(text)
        page.wait_for_timeout(100)
    return times


def measure():
    with chromium() as browser:
        for name, key, allowed in MOVED:
            start = time.perf_counter()
            with (
                exploring(CONFIGS / f"{name}.toml") as (_, address),
                browser.new_page(viewport=LAPTOP) as page,
            ):
                page.set_default_timeout(600_000)
                page.goto(address)
                page.wait_for_selector("#design .text")
                first = time.perf_counter() - start
                settle(page)
                whole = time.perf_counter() - start
                design, everything = zip(*moves(page, key), strict=True)
            for times, what, limit, compiling in (
                (design, "the results and the pictures in view", allowed, first),
                (everything, "the whole page", None, whole),
            ):
                median = statistics.median(times)
                text = f"{name}: milliseconds to repaint {what} (at most {max(times):.0f})"
                yield Score(
                    "Explore", text, median, limit, None, True, median / 1e3, compile_seconds=compiling
                )
