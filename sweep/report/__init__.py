"""The report of a run: one HTML file that opens offline, and the same pictures for a notebook."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.report.blocks import Chapter, Figure, Notice
from sweep.report.chapters import chapters, drawing_chapter, picture_chapters
from sweep.report.page import write_page
from sweep.report.subject import Subject
from sweep.store.folder import REPORT, read_record
from sweep.store.shelves import OnDisk, Shelf
from sweep.study.check import Study
from sweep.tables.loading import reopened, stored_study

if TYPE_CHECKING:
    import plotly.graph_objects as go


def write_report(study: Study, draw: int | None, shelf: Shelf, path: Path) -> None:
    write_page(path, shelf.record, chapters(Subject(shelf, study, draw)))


def redraw(directory: str | os.PathLike[str], draw: int | None = None) -> Path:
    """Writes the report of a stored run again."""
    folder = Path(directory)
    with reopened(folder) as shelf:
        content = chapters(Subject(shelf, stored_study(shelf), draw))
        # An unfinished run's record is stored as it was, not as it is shown.
        stored = OnDisk(folder, read_record(folder))
        stored.add_file(REPORT, lambda path: write_page(path, shelf.record, content))
    return folder / REPORT


def figures(shelf: Shelf, study: Study | None, case: int | None = None) -> list["go.Figure"]:
    """Every picture of the report, in its order."""
    return _as_plotly(picture_chapters(Subject(shelf, study, case)))


def drawing(shelf: Shelf, study: Study | None, case: int | None = None) -> list["go.Figure"]:
    """Only the model's pictures of one case."""
    return _as_plotly([drawing_chapter(Subject(shelf, study, case))])


def _as_plotly(found: list[Chapter]) -> list["go.Figure"]:
    import plotly.graph_objects as go

    blocks = [block for chapter in found for block in chapter.blocks]
    for block in blocks:
        if isinstance(block, Notice):
            warnings.warn(block.text, stacklevel=4)
    # Plotly's Python side would add a look of its own.
    return [go.Figure(b.data, b.layout | {"template": "none"}) for b in blocks if isinstance(b, Figure)]
