"""The studies that a page builds up, and the commands that it runs on them."""

import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
README, TUTORIAL = ROOT / "README.md", ROOT / "docs" / "tutorial.md"


class Step(NamedTuple):
    study: str
    arguments: list[str]  # Of `sweep`: a command, and the study's file.
    printed: str


def steps(page: Path) -> Iterator[Step]:
    """A step for each `console` block. A `toml` block from `[sweep]` on replaces the end of the study."""
    study = ""
    blocks = re.findall(r"^```(toml|console)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    for language, text in blocks:
        if language == "console":
            command, printed = text.split("\n", 1)
            yield Step(study, shlex.split(command.removeprefix("$ sweep ")), printed)
        elif text.startswith("[sweep]"):
            study = study.partition("[sweep]")[0] + text
        else:
            study = text
