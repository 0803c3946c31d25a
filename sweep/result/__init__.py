"""What `sweep.run` and `sweep.load` return."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from sweep.errors import StudyWarning
from sweep.result.run import Run, plain_text

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Result:
    """The tables of a run. They are built or read only when asked for."""

    def __init__(self, run: Run) -> None:
        self._run = run

    @property
    def tables(self) -> list[str]:
        return self._run.tables

    @property
    def cases(self) -> int:
        """How many cases the study has."""
        return self._run.cases

    @property
    def counts(self) -> dict[str, int]:
        """The computed cases by status."""
        return self._run.counts

    @property
    def warnings(self) -> list[StudyWarning]:
        """What was doubted, of the study and of its answer."""
        return [StudyWarning(*doubt) for doubt in self._run.doubts]

    @property
    def complete(self) -> bool:
        return self._run.complete

    @property
    def directory(self) -> Path | None:
        return self._run.directory

    def units(self, name: str | None = None) -> dict[str, str | None]:
        """The unit of each column: empty for a pure number, None where the study does not tell."""
        return self._run.units(name)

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
        return _as_frame(pa.concat_tables(self._run.scan(name, columns, cases, where)))

    def parts(
        self, name: str | None = None, *, columns: Sequence[str] | None = None, where: str | None = None
    ) -> Iterator["pd.DataFrame"]:
        """The same as `table`, a piece at a time."""
        return map(_as_frame, self._run.scan(name, columns, None, where))

    def to_xarray(self, name: str | None = None) -> "xr.Dataset":
        """A table as a labelled cube, with a dimension per axis and per coordinate."""
        from sweep.result.cube import as_cube

        return as_cube(self.table(name), self._run.columns(name), self._run.record["axes"])

    def plot(self, case: int | None = None) -> list[Any]:
        """The report's pictures as Plotly figures. `case` is drawn; by default the governing one."""
        from sweep.report import figures

        return figures(self._run, case)

    def draw(self, case: int | None = None) -> list[Any]:
        """Only the model's pictures of one case, as Plotly figures; by default of the governing one."""
        from sweep.report import drawing

        return drawing(self._run, case)

    def __repr__(self) -> str:
        models = ", ".join(model["name"] for model in self._run.record["models"])
        state = "" if self.complete else ", unfinished"
        return f"<Result of {models}: {self.cases:,} cases{state}, {self.counts}; tables {self.tables}>"


def _as_frame(rows: pa.Table) -> "pd.DataFrame":
    return plain_text(rows).to_pandas()
