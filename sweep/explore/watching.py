"""Reads a study again whenever it is saved, or a table that it names."""

import threading
from pathlib import Path

from sweep.errors import StudyError, refusal
from sweep.explore.explored import Explored
from sweep.explore.panes import design_of


class Watched:
    """Every sound version of a study is kept, since a pinned design may be of an earlier one.

    refusal: of the file as it is now, while the page goes on with the last sound version.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._reading = path, threading.Lock()
        self.refusal: StudyError | None = None
        self.versions = [Explored(path)]
        self._seen = self._stamps()

    def version(self, number: int) -> Explored:
        if number not in range(len(self.versions)):
            raise refusal("page", "it belongs to an earlier `sweep explore`", "Reload it.")
        return self.versions[number]

    def look(self) -> None:
        """Returns at once if another thread is reading."""
        if not self._reading.acquire(blocking=False):
            return
        try:
            if (stamps := self._stamps()) != self._seen:
                self._seen = stamps
                self._read()
        finally:
            self._reading.release()

    def _stamps(self) -> list[tuple[int, int] | None]:
        # The folder changes when a table that was missing appears in it.
        files = [self.path, *self.versions[-1].files, *[self.path.parent] * bool(self.refusal)]
        return list(map(_stamp, files))

    def _read(self) -> None:
        try:
            explored = Explored(self.path)
            if explored.study.source != self.versions[-1].study.source:
                _trace(explored)
                self.versions.append(explored)
            self.refusal = None
        except StudyError as error:
            self.refusal = error


def _trace(explored: Explored) -> None:
    """Some faults show only then, such as a selector that matches no row."""
    try:
        explored.checked(explored.content({}))
    except StudyError:
        return  # The study is sound, and only the middle of its axes cannot be built.
    design_of(explored, {})


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        return (found := path.stat()).st_mtime_ns, found.st_size
    except OSError:
        return None
