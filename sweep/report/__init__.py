"""The report of a run: one HTML file that opens offline, and the same pictures for a notebook."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.report.blocks import Chapter, Figure, Notice
from sweep.report.page import write_page
from sweep.report.sections import drawing_section, picture_sections, sections
from sweep.report.subject import Subject
from sweep.result.loading import open_run
from sweep.result.run import Run
from sweep.store import folder as store
from sweep.store.folder import REPORT

if TYPE_CHECKING:
    import plotly.graph_objects as go


def write_report(draw: int | None, run: Run, path: Path) -> None:
    write_page(path, run.record, sections(run, draw))


def redraw(directory: str | os.PathLike[str], draw: int | None = None) -> Path:
    """Writes the report of a stored run again."""
    folder = Path(directory)
    store.read_record(folder)  # Leaves no lock file in a folder that is not a run's.
    with store.locked(folder):
        run = open_run(folder)
        kept = store.Store(folder, store.read_record(folder))
        content = sections(run, draw)
        kept.add_file(REPORT, lambda path: write_page(path, run.record, content))
    return folder / REPORT


def figures(run: Run, case: int | None = None) -> list["go.Figure"]:
    """Every picture of the report, in its order."""
    return _as_plotly(picture_sections(Subject(run, case)))


def drawing(run: Run, case: int | None = None) -> list["go.Figure"]:
    """Only the model's pictures of one case."""
    return _as_plotly([drawing_section(Subject(run, case))])


def _as_plotly(found: list[Chapter]) -> list["go.Figure"]:
    import plotly.graph_objects as go

    blocks = [block for section in found for block in section.blocks]
    for block in blocks:
        if isinstance(block, Notice):
            warnings.warn(block.text, stacklevel=4)
    # Plotly's Python side would add a look of its own.
    return [go.Figure(b.data, b.layout | {"template": "none"}) for b in blocks if isinstance(b, Figure)]
