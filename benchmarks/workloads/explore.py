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
    ("bridge_truck", "lane", 500),
    ("prestressed_bridge", "ratio", 500),
]
# Each part has repainted when nothing matches its selector, and whether the time allowed holds for it.
PARTS = [
    ("the results and the pictures in view", "#design.stale", True),
    ("the results and all pictures", "#design.stale, #design .stale", True),
    ("the whole page", ".stale", False),
]
STOPWATCH = """(selectors) => { window.timed = new Promise((done) => addEventListener("keydown", (key) => {
    const times = selectors.map(() => null);
    const watcher = new MutationObserver(() => {
        const elapsed = performance.now() - key.timeStamp;
        selectors.forEach((selector, at) => document.querySelector(selector) || (times[at] ??= elapsed));
        if (!times.includes(null)) watcher.disconnect(), done(times);
    });
    for (const pane of document.querySelectorAll(".pane, .plots > div"))
        watcher.observe(pane, { attributeFilter: ["class"] });
}, { once: true, capture: true })) }"""


def moves(page, key):
    """The milliseconds of each, to a design that has not been solved before."""
    times, seen = [], {page.inner_text("#design .text")}
    page.evaluate("document.querySelectorAll('#controls details').forEach((fold) => fold.open = true)")
    slider(page, key).focus()
    for _ in range(MOVES):
        page.evaluate(STOPWATCH, [selector for _, selector, _ in PARTS])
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
                by_part = zip(*moves(page, key), strict=True)
            for (part, _, is_limited), times, wait in zip(PARTS, by_part, (first, None, whole), strict=True):
                median, limit = statistics.median(times), allowed if is_limited else None
                what = f"{name}, moving {key}: milliseconds to repaint {part} (at most {max(times):,.0f})"
                yield Score("Explore", what, median, limit, lower_is_better=True, compile_seconds=wait)
