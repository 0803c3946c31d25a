"""Writes docs/gallery.md from a run of every config: `python -m docs.make.gallery.page`."""

import textwrap
from collections.abc import Callable
from pathlib import Path

import sweep
from docs.make.examples import ROOT
from docs.make.gallery import bars, beams, foundations, frames, roofs
from docs.make.gallery.entries import Entry

PAGE = ROOT / "docs" / "gallery.md"
GROUPS = [foundations.FOOTINGS, foundations.PILES, beams.BEAMS, frames.FRAMES, frames.DESIGNS]
GROUPS += [bars.BARS, roofs.ROOFS]
ENTRIES = {entry.name: entry for group in GROUPS for entry in group.entries}
INTRODUCTION = """# Gallery

These are all the studies in [configs/](../configs). Each runs as it is from the root of a clone, and is
meant to be changed. Without a clone, save its text, and any CSV file that it names. The pictures are
figures of each study's [report](report.md), and `make docs` takes them and the answers from real runs.
"""


def section(entry: Entry, run: sweep.Result) -> str:
    file = f"{entry.name}.toml"
    links = f"Read the study, [{file}](../configs/{file})"
    if (ROOT / "docs" / "jobs" / f"{entry.name}.md").exists():
        links += f", and [the worked job](jobs/{entry.name}.md)"
    draw = "" if entry.view.case is None else f" --draw {entry.view.case}"
    paragraphs = [
        f"### {entry.title}",
        textwrap.fill(f"{entry.question} {entry.answer(run)}", 120, break_on_hyphens=False),
        f"![{entry.title}](images/{entry.name}.png)",
        f"{links}.",
        f"```bash\nsweep run configs/{file}{draw}\n```\n",
    ]
    return "\n\n".join(paragraphs)


def text(run: Callable[[Path], sweep.Result]) -> str:
    parts = [INTRODUCTION, "".join(f"- {_link(group.title)}\n" for group in GROUPS)]
    for group in GROUPS:
        parts += [f"## {group.title}\n", *(section(entry, run(entry.config)) for entry in group.entries)]
    return "\n".join(parts)


def _link(heading: str) -> str:
    return f"[{heading}](#{heading.lower().replace(' ', '-')})"


if __name__ == "__main__":
    PAGE.write_text(text(sweep.run), encoding="utf-8")
