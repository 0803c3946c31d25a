"""What `sweep.run` and `sweep.load` return."""

import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from sweep.errors import StudyWarning
from sweep.store.parquet import plain_text
from sweep.store.shelves import Shelf
from sweep.study.check import Study
from sweep.tables.conditions import scan_where
from sweep.tables.loading import stored_study

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go
    import xarray as xr


class Result:
    """The tables of a run. They are built or read only when asked for."""

    def __init__(self, shelf: Shelf, study: Study | None = None) -> None:
        self._shelf, self._given_study = shelf, study

    @functools.cached_property
    def _study(self) -> Study | None:
        return self._given_study or stored_study(self._shelf)

    @property
    def tables(self) -> list[str]:
        return self._shelf.tables

    @property
    def cases(self) -> int:
        """How many cases the study has."""
        return self._shelf.cases

    @property
    def counts(self) -> dict[str, int]:
        """The computed cases by status."""
        return dict(self._shelf.record["counts"])

    @property
    def warnings(self) -> list[StudyWarning]:
        """What was doubted, of the study and of its answer."""
        return [StudyWarning(*doubt) for doubt in self._shelf.doubts]

    @property
    def complete(self) -> bool:
        return self._shelf.record["complete"]

    @property
    def directory(self) -> Path | None:
        return self._shelf.directory

    def units(self, name: str | None = None) -> dict[str, str | None]:
        """The unit of each column: empty for a pure number, None where the study does not tell."""
        return self._shelf.units(name)

    def table(
        self,
        name: str | None = None,
        *,
        columns: Sequence[str] | None = None,
        cases: int | range | None = None,
        where: str | None = None,
    ) -> "pd.DataFrame":
        """A table, by default the first; or only some `columns`, `cases` and rows `where` this holds.

        It is read part by part, so only what is chosen has to fit in memory.
        """
        return _as_frame(pa.concat_tables(self._scan(name, columns, cases, where)))

    def parts(
        self, name: str | None = None, *, columns: Sequence[str] | None = None, where: str | None = None
    ) -> Iterator["pd.DataFrame"]:
        """The same as `table`, a piece at a time."""
        return map(_as_frame, self._scan(name, columns, None, where))

    def to_xarray(self, name: str | None = None) -> "xr.Dataset":
        """A table as a labelled cube, with a dimension per axis and per coordinate."""
        from sweep.tables.cube import as_cube

        return as_cube(self.table(name), self._shelf.columns(name), self._shelf.record["axes"])

    def plot(self, case: int | None = None) -> list["go.Figure"]:
        """The report's pictures as Plotly figures. `case` is drawn; by default the governing one."""
        from sweep.report import figures

        return figures(self._shelf, self._study, case)

    def draw(self, case: int | None = None) -> list["go.Figure"]:
        """Only the model's pictures of one case, as Plotly figures; by default of the governing one."""
        from sweep.report import drawing

        return drawing(self._shelf, self._study, case)

    def _scan(
        self, name: str | None, columns: Sequence[str] | None, cases: int | range | None, where: str | None
    ) -> Iterator[pa.Table]:
        asked = name, [columns] if isinstance(columns, str) else columns, cases
        return scan_where(self._shelf, *asked, where) if where else self._shelf.scan(*asked)

    def __repr__(self) -> str:
        models = ", ".join(model["name"] for model in self._shelf.record["models"])
        state = "" if self.complete else ", unfinished"
        return f"<Result of {models}: {self.cases:,} cases{state}, {self.counts}; tables {self.tables}>"


def _as_frame(rows: pa.Table) -> "pd.DataFrame":
    return plain_text(rows).to_pandas()
