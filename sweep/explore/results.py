"""What the page says and draws of a design, beside the one that is pinned."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator

import numpy as np

from sweep.case.keys import Key, Role
from sweep.case.view import axes_of, length
from sweep.description import Listing, Sketch
from sweep.description.wording import titled
from sweep.errors import Fault, Unreadable, first_few
from sweep.explore.controls import Number
from sweep.explore.design import UTILISATIONS, Design, Measure
from sweep.explore.margins import BROKEN, HAIR
from sweep.numerics.status import ADVICE, STATUS_WORDS, Status
from sweep.report.blocks import Block, Figure, Notice, prose
from sweep.report.folding import Fold
from sweep.report.structure import pictures_of
from sweep.study.scope import Scope, is_formula
from sweep.tables.columns import name_dimension, unit_of

_KEY_RESULTS = 6
_MOST_ROWS = 12


def results(design: Design, pinned: Design | None) -> Iterator[Block | Fold]:
    yield from _notices(design)
    measures = list(design.measures.values())
    first = {each.output for each in measures[:_KEY_RESULTS]}  # A greatest never stands without its least.
    yield _measures(design, pinned, [each for each in measures if each.output in first], explained=False)
    if design.limits:
        yield _limits(design, pinned)
    if shared := [key for key in design.explored.controls if key in design.explored.study.search.shared]:
        names = first_few(shared, 4)
        yield f"These results hold for the present {names}. The optimisation covers all their values."
    if pinned:
        yield _differences(design, pinned)
    rest = [_measures(design, pinned, measures, explained=True), *_rows(design), *_derived(design)]
    yield Fold("All results", "", [*rest, *(each for each in pictures(design) if isinstance(each, Listing))])


@functools.lru_cache(maxsize=4)
def pictures(design: Design) -> list[Block]:
    if not design.variant.model.draw:
        return []
    return pictures_of(design.study, design.variant, design.values, "The design")


def figures(design: Design, pinned: Design | None) -> list[Figure]:
    own = [each for each in pictures(design) if isinstance(each, Figure)]
    earlier = [each for each in pictures(pinned) if isinstance(each, Figure)] if pinned else []
    alike = {_subject(figure): figure for figure in earlier}
    return [_overlaid(figure, alike.get(_subject(figure))) for figure in own]


def _subject(figure: Figure) -> tuple[str, ...]:
    return tuple(
        part["title"]["text"] for part in (figure.layout, figure.layout["xaxis"], figure.layout["yaxis"])
    )


def _overlaid(figure: Figure, pinned: Figure | None) -> Figure:
    """Only a plot with a scale of its own can hold two designs: a frame's diagrams are scaled to fit."""
    y_axis = figure.layout["yaxis"]
    if pinned is None or "scaleanchor" in y_axis or y_axis.get("visible") is False:
        return figure
    behind = Sketch("")
    for trace in (trace for trace in pinned.data if trace.get("mode") == "lines"):
        behind.line(np.array(trace["x"], float), np.array(trace["y"], float), "pinned", "guide", dashed=True)
    for trace in behind.traces:
        trace["showlegend"] = False
    return figure._replace(data=[*behind.traces, *figure.data])


def _notices(design: Design) -> Iterator[Block]:
    if design.status != Status.OK:
        yield Notice(f"Status: {STATUS_WORDS[design.status]}. {ADVICE[design.status]}")
    else:
        yield "Status: ok, but flagged." if design.flags else "Status: ok."
    if broken := [each.limit.text for each in design.margins() if each.verdict == BROKEN]:
        yield Notice(f"This design does not meet {', nor '.join(broken)}.")
    used = (each for each in design.charted if each.output in UTILISATIONS)
    for name in dict.fromkeys(each.output for each in used if float(each.value) > 1 + HAIR):
        yield Notice(f"The {name} is over 1.")
    yield from map(Notice, _out_of_bounds(design))
    yield from (Notice(prose(f"Flag {name}: {advice}")) for name, advice in design.flags.items())
    yield from (Notice(prose(f"Warning: {doubt}")) for doubt in _doubts(design))
    moved = [key for key, start in design.explored.start.items() if design.settings[key] != start]
    yield from map(Notice, design.explored.not_following(moved))
    if idle := _in_vain(design, moved):
        yield Notice(f"No result here depends on {', '.join(idle)}.")
    if warning := design.variant.model.warning:
        yield Notice(prose(warning))
    if design.status == Status.OK:
        yield from (each for each in pictures(design) if isinstance(each, Notice))


def _out_of_bounds(design: Design) -> Iterator[str]:
    """A bound such as `"=12 * d"` is a limit too, and moves while the variable's slider stays."""
    explored, own = design.explored, design.variant.scope
    scope = Scope(own.fixed, own.varying, own.units)  # To read a formula changes a scope.
    for name, given in explored.study.source.content.get("optimise", {}).get("variables", {}).items():
        if isinstance(control := explored.controls[name], Number) and {"from", "to"} <= given.keys():
            now, ends = control.number(design.settings[name]), (given["from"], given["to"])
            try:
                low, high = sorted(scope.nominal(scope.node(end)) / control.size for end in ends)
            except Unreadable:  # The key of a record that only this bound reads is no name of a design.
                continue
            if now < low - 1e-9 * abs(low) or now > high + 1e-9 * abs(high):
                yield f"{name} is outside its bounds, which are {low:.6g} and {control.text(high)}."


def _doubts(design: Design) -> list[Fault]:
    """The design's, and those of the study that a design cannot raise: on its cases file."""
    lasting = [each for each in design.explored.study.doubts if each.place.startswith("cases")]
    return [*design.study.doubts, *lasting]


def _in_vain(design: Design, moved: list[str]) -> list[str]:
    """Such as the mean of a random name, which has a control of its own, or a variable's bound."""
    paths = {key: design.explored.controls[key].path for key in moved}
    return [
        key for key, path in paths.items() if path[0] == "sweep" and path[1] not in design.study.names.used
    ]


def title_of(design: Design, measure: Measure) -> str:
    """An objective goes by its text."""
    explored, name = design.explored, measure.output
    text = explored.aim_or_limit(design.study.source.content, name) if name in explored.objectives else name
    return dataclasses.replace(measure, output=text).name


def _value(design: Design, measure: Measure) -> float | str:
    return measure.value if isinstance(measure.value, str) else design.cleaned(measure.value, measure.unit)


def _counterpart(design: Design, measure: Measure, pinned: Design) -> Measure | None:
    """A name may mean something else in another model or an edited file, but not once a number is moved."""
    if (other := pinned.measures.get(measure.name)) is None:
        return None
    is_same_column = pinned.explored is design.explored and measure.output in design.study.questions.columns
    is_alike = (other.unit, other.described.meaning) == (measure.unit, measure.described.meaning)
    return other if is_same_column or is_alike else None


def _measures(design: Design, pinned: Design | None, measures: list[Measure], explained: bool) -> Listing:
    rows = []
    for measure in measures:
        now = _value(design, measure)
        row: list[object] = [title_of(design, measure), now, measure.unit]
        if pinned:
            then = _value(pinned, other) if (other := _counterpart(design, measure, pinned)) else None
            is_ratio = isinstance(now, float) and isinstance(then, float) and then
            row += [then, float(f"{100 * (now / then - 1):.3g}") if is_ratio else None]  # type: ignore[operator]
        rows.append(row + [prose(measure.described.meaning)] * explained)
    header = ["result", "value", "unit", *["pinned", "change [%]"] * bool(pinned), *["meaning"] * explained]
    return Listing("", header, rows)


def _limits(design: Design, pinned: Design | None) -> Listing:
    then = {each.limit.as_written: each.percent for each in pinned.margins()} if pinned else {}
    rows = [
        [each.limit.text, each.in_words, each.percent, *[then.get(each.limit.as_written)] * bool(pinned)]
        for each in design.margins()
    ]
    return Listing("", ["limit", "verdict", "margin [% of larger side]", *["pinned"] * bool(pinned)], rows)


def _differences(design: Design, pinned: Design) -> str:
    now, then = (
        {key: control.text(each.settings[key]) for key, control in each.explored.controls.items()}
        for each in (design, pinned)
    )
    moved = [f"{key} = {text}" for key, text in then.items() if now.get(key) != text]
    said = (
        f"The pinned design has {', '.join(moved)}." if moved else "The pinned design has the same settings."
    )
    said += " It comes from the file as it was before." * (pinned.explored is not design.explored)
    return said + f" Its status is {STATUS_WORDS[pinned.status]}." * (pinned.status != Status.OK)


def _rows(design: Design) -> Iterator[Listing]:
    """The first table with its rows as columns, if they are few."""
    rows = design.tables[design.table]
    axes = axes_of(rows)
    places = list(itertools.product(*(range(length(axis)) for axis in axes)))
    if not 1 < len(places) <= _MOST_ROWS:
        return
    header = [
        ", ".join(
            _coordinate(name, axis[name][at]) for axis, at in zip(axes, place, strict=True) for name in axis
        )
        for place in places
    ]
    reals = {m.output: m.unit for m in design.measures.values() if m.reduction or (m.is_picked and m.unit)}
    cells = [[titled(name, unit), *rows.outputs[name].ravel().tolist()] for name, unit in reals.items()]
    if (codes := design.arrays.get(Key(Role.STATUS, design.table))) is not None:
        cells.append(["status", *(STATUS_WORDS[code] for code in codes.flat)])
    yield Listing(f"Table {design.table}", ["", *header], cells)


def _coordinate(name: str, value: object) -> str:
    return value if isinstance(value, str) else f"{name} {value:g}"


def _derived(design: Design) -> Iterator[Listing]:
    scope = design.variant.scope
    names = [name for name, raw in scope.fixed.items() if is_formula(raw) and name in scope.formulas]
    rows = [
        [
            name,
            float(scope.nominal(scope.formulas[name])),
            unit_of(design.study, name_dimension(design.study, name)) or "",
            scope.fixed[name],
        ]
        for name in names
    ]
    if rows:
        yield Listing("Names that follow from others", ["name", "value", "unit", "formula"], rows)
