"""A study under its controls. Every setting of them is an ordinary study of one case: a *design*."""

import copy
import dataclasses
import functools
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomlkit

from sweep.description import Points
from sweep.description.trees import leaves
from sweep.errors import Doubt, Fault, StudyError, first_few, noting
from sweep.explore.controls import Control, KeyPath, Setting, Settings
from sweep.explore.formulas import Formula, InFormula, numbers_in, rewritten
from sweep.explore.survey import MOST_OPTIONS, Survey
from sweep.grid.axes import Listed, label
from sweep.models.registry import CATALOGUES
from sweep.study.check import Study, check_study
from sweep.study.settings import without_equals
from sweep.study.source import beside, read_source, titles_of

Content = dict[str, Any]  # A study as plain data.
_OF_ONE_CASE = ("model", "units", "tables", "outputs", *CATALOGUES, "inputs", "sweep", "columns")
_EVERY_ROW = "=min({})"  # A limit's column.


class Row(NamedTuple):
    """A row of a cases file, and the settings that it stands for."""

    label: str
    settings: dict[str, Setting]


class Explored:
    """A design keeps the study's objective and limits as derived columns.

    aims: the objectives and what the statistics are of, as written. Some may be results already.
    objectives, limits: the text in the file of each other aim and of each limit, by its column.
    """

    def __init__(self, path: Path) -> None:
        self.folder, self.study = path.absolute().parent, check_study(read_source(path))
        survey, given = Survey(self.study), self.study.source.content
        self.controls = {control.key: control for control in survey.controls()}
        self._base: Content = {key: copy.deepcopy(given[key]) for key in _OF_ONE_CASE if key in given}
        optimise = given.get("optimise", {})
        objectives = _texts(optimise.get("minimise"), optimise.get("maximise"))
        self.aims = _texts(
            objectives, *(given.get(key, {}).get("of") for key in ("statistics", "sensitivity"))
        )
        self.objectives = {
            self._column("objective" if text in objectives else "response", f"={text}"): text
            for text in self.aims
            if not self._is_a_result(text)
        }
        limits = _texts(optimise.get("subject_to"), given.get("statistics", {}).get("limits"))
        parts = dict.fromkeys(part for text in limits for part in _joined_by_and(text))
        self.limits = {self._column("holds", _EVERY_ROW.format(text)): text for text in parts}
        formulas = [*survey.formulas(), *self._in_columns()]
        self.controls |= numbers_in(formulas, self.study.variants[0].scope)
        self._detached = survey.detached(self.controls)

    def not_following(self, keys: Iterable[str]) -> Iterator[str]:
        """A sentence for each name that has a control of its own, where the file derives it from these."""
        paths = {key: self.controls[key].path for key in keys}
        for name, behind in self._detached.items():
            if sources := [key for key, path in paths.items() if path[0] == "sweep" and path[1] in behind]:
                yield f"{name} keeps its control's value, and does not follow {first_few(sources, 4)}."

    def _in_columns(self) -> Iterator[Formula]:
        for column, text in self.study.source.content.get("columns", {}).items():
            yield Formula(column, ("columns", column), text)
        for column, text in self.objectives.items():
            yield Formula(column.replace("_", " "), ("columns", column), text)
        for number, (column, text) in enumerate(self.limits.items(), 1):
            yield Formula(f"limit {number}", ("columns", column), text, _EVERY_ROW)

    def aim_or_limit(self, content: Mapping[str, Any], column: str) -> str:
        """Its text in a design, where its numbers may have been moved."""
        before, after = _EVERY_ROW.split("{}") if column in self.limits else ("=", "")
        return content["columns"][column].removeprefix(before).removesuffix(after)

    def optimise_section(self, content: Content) -> Content:
        """The study's [optimise], with the objective and the limits as that design has them."""
        section = copy.deepcopy(self.study.source.content["optimise"])
        now = {text: self.aim_or_limit(content, column) for column, text in self.objectives.items()}
        for sense in section.keys() & {"minimise", "maximise"}:
            section[sense] = [now.get(text, text) for text in _texts(section[sense])]
        now = {text: self.aim_or_limit(content, column) for column, text in self.limits.items()}
        limits = map(_joined_by_and, _texts(section.get("subject_to")))
        return section | {"subject_to": [" and ".join(now[part] for part in parts) for parts in limits]}

    def _is_a_result(self, text: str) -> bool:
        """Whether a design's first table has it anyway. A name of the study hides an output of that name."""
        table, shown = next(iter(self.study.questions.shown.items()))
        is_output = text in shown and text not in self.study.variants[0].scope
        return is_output and not self.study.tables[table].outputs[text].on_request

    def _column(self, stem: str, formula: str) -> str:
        name = self.unused_name(stem)
        self._base.setdefault("columns", {})[name] = formula
        first, shown = next(iter(self.study.questions.shown.items()))
        if any(text.removeprefix(f"{first}.") in shown for text in _texts(self._base.get("outputs"))):
            self._base["outputs"] = [*_texts(self._base["outputs"]), name]
        return name

    def unused_name(self, stem: str, taken: Iterable[str] = ()) -> str:
        outputs = (name for table in self.study.tables.values() for name in table.outputs)
        used = {*self.study.variants[0].scope, *outputs, *self._base.get("columns", ()), *taken}
        return next(name for at in range(1, len(used) + 2) if (name := f"{stem}_{at}") not in used)

    @property
    def files(self) -> list[Path]:
        """The tables that the study names."""
        content = self.study.source.content
        names = [*titles_of(content), *(content[key] for key, _ in self.study.source.catalogues)]
        return [beside(self.folder, name) for name in names]

    @property
    def start(self) -> dict[str, Setting]:
        return {key: control.start for key, control in self.controls.items()}

    @functools.cached_property
    def rows(self) -> dict[str, list[Row]]:
        """The first rows of each cases file, by its title."""
        found = {}
        for (title, _), table in zip(self.study.source.cases, self.study.names.tables, strict=True):
            worded = [
                values for name, values in table.items() if values.not_numeric or name not in self.controls
            ]
            count = min(next(iter(table.values())).size, MOST_OPTIONS)
            found[title] = [
                Row(
                    ", ".join(label(values.written[at]) for values in worded[:2]) or f"row {at + 1}",
                    {n: _in_row(self.controls[n], own, at) for n, own in table.items() if n in self.controls},
                )
                for at in range(count)
            ]
        return found

    def content(self, settings: Settings, named: Mapping[str, object] = {}) -> Content:
        """The design. Each control in `named` becomes a name, `axis_name`, with that value or axis."""
        content, faults, in_formulas = copy.deepcopy(self._base), list[Fault](), {}
        for key, control in self.controls.items():
            with noting(faults, key):
                if isinstance(control, InFormula):
                    in_formulas[key] = control, control.in_place(settings.get(key, control.start))
                    continue
                raw = control.written(settings.get(key, control.start))
                # A name's list or table would be read as an axis or a distribution.
                _put(
                    content,
                    control.path,
                    [raw] if _is_name(control) and isinstance(raw, list | dict) else raw,
                )
        if faults:
            raise StudyError(faults)
        for key, value in named.items():
            if key in in_formulas:
                in_formulas[key] = in_formulas[key][0], f"({self.axis_name(key)})"
            else:
                _put(content, self.controls[key].path, f"={self.axis_name(key)}")
            _put(content, ("sweep", self.axis_name(key)), value)
        for path, formula in rewritten(in_formulas.values()):
            _put(content, path, formula)
        return content

    def axis_name(self, key: str) -> str:
        is_name = _is_name(self.controls[key])
        return key if is_name else self.unused_name(f"input{list(self.controls).index(key)}")

    def checked(self, content: Content, cases: tuple[tuple[str, bytes], ...] = ()) -> Study:
        """Points that a move has left off the structure give way to the model's own, with a warning."""
        source = dataclasses.replace(self.study.source, content=content, cases=cases)
        try:
            return check_study(source, every_name_used=False)
        except StudyError as error:
            kinds, inputs = self.study.models[0].inputs, content.get("inputs", {})
            points = {
                key for key in inputs if isinstance(kinds.get(key), Points) and kinds[key].default is None
            }
            stray = {key: f for f in error.faults if (key := f"{f.place}..".split(".")[1]) in points}
            if not stray:
                raise
            kept = {key: raw for key, raw in inputs.items() if key not in stray}
            study = self.checked(content | {"inputs": kept}, cases)
            study.doubts += [
                Doubt(f.place, f.cause, "The model's own points are used.") for f in stray.values()
            ]
            return study

    def as_toml(self, settings: Settings) -> str:
        """The design as a study that runs from any folder."""
        study = self.checked(self.content(settings))
        content = dict(study.source.content)
        content["sweep"] = {
            name: raw for name, raw in content.get("sweep", {}).items() if name in study.names.used
        }
        for key, _ in study.source.catalogues:
            content[key] = beside(self.folder, content[key]).as_posix()
        return tomlkit.dumps({key: value for key, value in content.items() if value != {}})


def _in_row(control: Control, values: Listed, row: int) -> Setting:
    value = values.written[row] if values.not_numeric else values.numbers(np.array(row)).item()
    return control.setting_of(value)


def _is_name(control: Control) -> bool:
    return control.path[0] == "sweep" and len(control.path) == 2 and not isinstance(control, InFormula)


def _put(content: Content, path: KeyPath, raw: object) -> None:
    if path[0] == "sweep":
        content.setdefault("sweep", {})
    holder: Any = content
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = raw


def _joined_by_and(limit: str) -> list[str]:
    """One column could not hold both sides if their rows differ."""
    parts = re.split(r"\s+and\s+", limit)
    is_whole = (all(part.count(a) == part.count(b) for a, b in ("()", "[]")) for part in parts)
    return parts if all(is_whole) and not re.search(r"\bor\b|['\"]", limit) else [limit]


def _texts(*written: object) -> list[str]:
    return list(
        dict.fromkeys(str(text).strip() for text in leaves(without_equals(written)) if text is not None)
    )
