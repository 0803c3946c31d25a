"""An entry of the gallery is a function that is named after its config.

Its docstring is the question. It returns the answer, with every number taken from the run.
"""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from docs.make.examples import ROOT
from docs.make.figures import View
from sweep import Result

Answer = Callable[[Result], str]


class Entry(NamedTuple):
    title: str
    view: View
    answer: Answer

    @property
    def name(self) -> str:
        return self.answer.__name__

    @property
    def config(self) -> Path:
        return ROOT / "configs" / f"{self.name}.toml"

    @property
    def question(self) -> str:
        return " ".join(inspect.getdoc(self.answer).split())


class Group:
    def __init__(self, title: str) -> None:
        self.title, self.entries = title, list[Entry]()

    def entry(self, title: str, *rows: str, case: int | None = None) -> Callable[[Answer], Answer]:
        """`rows` and `case` choose its picture, as in `View`."""

        def add(answer: Answer) -> Answer:
            self.entries.append(Entry(title, View(list(rows), case), answer))
            return answer

        return add


def rows(run: Result, table: str | None = None, **values: float | str) -> pd.DataFrame:
    """The rows in which the named columns have these values."""
    found = run.table(table)
    for name, value in values.items():
        found = found[found[name] == value if isinstance(value, str) else np.isclose(found[name], value)]
    if found.empty:
        raise LookupError(f"No row has {values}.")
    return found


def row(run: Result, table: str | None = None, **values: float | str) -> pd.Series:
    (only,) = (each for _, each in rows(run, table, **values).iterrows())
    return only


def listed(values: pd.Series, style: str) -> str:
    *others, last = (format(value, style) for value in values)
    return f"{', '.join(others)} and {last}"


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"
