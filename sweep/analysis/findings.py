"""The small tables that analyses make."""

from dataclasses import dataclass, field
from typing import Any

from sweep.errors import Doubt


@dataclass
class Findings:
    """Each row may point to a case, whose varying names the stored table then shows.

    With `of_case` those are all its names; otherwise the row speaks of a point of the axes, and the random
    names are left out. A column named `unit` is given dimensions.
    """

    columns: list[str]
    of_case: bool = False
    cases: list[int | None] = field(default_factory=list)
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    def add(self, case: int | None, *row: Any) -> None:
        """Columns past the end of `row` are left empty."""
        self.cases.append(case)
        self.rows.append(row + (None,) * (len(self.columns) - len(row)))
