"""The optimum of the drawn case: its variables, its constraints, and how the search got there."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sweep.description import Listing, Sketch
from sweep.description.wording import titled
from sweep.language.expressions import evaluate
from sweep.numerics.precision import precision
from sweep.report.blocks import Block, Notice, figure_of, shown
from sweep.report.design_space import design_space
from sweep.report.listings import first_failures
from sweep.report.subject import Subject, reals
from sweep.study.optimisation import OBJECTIVES, POINTS_LOST

_MOST_CONSTRAINTS = 25
_MOST_POINTS = 40
_AT_BOUND = 1e-6


def optimum(subject: Subject) -> Iterator[Block]:
    if not subject.tables or not (names := subject.columns(subject.tables[0], "optimum")):
        return
    yield from _failures(subject)
    table, case = subject.tables[0], subject.case
    for row in subject.shelf.rows(table, case, [*names, "status"]).slice(0, 1).to_pylist():
        if row["status"] == "ok":
            rows = [[name, row[name], subject.shelf.units(table)[name] or ""] for name in names]
            yield Listing(f"The optimum of case {case}", ["name", "value", "unit"], rows)
            yield from _front(subject) if subject.has_front else design_space(subject)
            yield from _constraints(subject)
    yield from _history(subject)


def _failures(subject: Subject) -> Iterator[Block]:
    if "tightest" not in subject.shelf.units("history"):
        return
    for status, case in first_failures(subject).items():
        for last in subject.shelf.rows("history", case).to_pylist()[-1:]:
            if 0 < last["violation"] < np.inf:
                missed = f"misses {last['tightest']} by {100 * last['violation']:.3g} %"
                yield Notice(f"Case {case} is {status}: the last design of its search {missed}.")


def goal(subject: Subject) -> str:
    asked = subject.content["optimise"]
    verb = "minimises" if "minimise" in asked else "maximises"
    return f"The study {verb} {' and '.join(shown(text, 120) for text in subject.objectives)}."


def tightest_rows(subject: Subject, case: int) -> list[dict[str, Any]]:
    """Of each constraint of an optimum, the row with the least margin; the tightest first."""
    if "constraints" not in subject.shelf.tables:
        return []
    rows = subject.shelf.rows("constraints", case)
    tightest: dict[str, dict[str, Any]] = {}
    for row in rows.take(np.argsort(reals(rows["relative_margin"]), kind="stable")).to_pylist():
        if row["status"] == "ok":
            tightest.setdefault(row["constraint"], row)
    return list(tightest.values())


def bounds_reached(subject: Subject, case: int) -> list[str]:
    """The bounds of its variables on which an optimum lies. They bind as a constraint does."""
    if not (
        subject.study and (asked := subject.study.questions.optimise) and (found := subject.numbers(case))
    ):
        return []
    (variant, values), reached = found, []
    for variable in (each for each in asked.variables if not each.listed and values[each.name] is not None):
        with precision():
            low, high = (
                float(evaluate(node, lambda reference: variant.bind(values).named(reference.name)))
                for node in (variable.low, variable.high)
            )
        for word, bound in (("least", low), ("greatest", high)) if low < high else ():
            near = _AT_BOUND * (bound if variable.log else high - low)
            if abs(values[variable.name] - bound) <= near:
                reached.append(f"{variable.name} at its {word}")
    return reached


def designs_on_front(subject: Subject, case: int, most: int) -> Listing:
    """Both ends, and others evenly between them."""
    names = [name for name in subject.columns("front", "output") if name != POINTS_LOST]
    rows = subject.shelf.rows("front", case, names)
    header = [subject.title("front", name) for name in names[:-2]] + _objective_titles(subject)
    listed = np.unique(np.linspace(0, rows.num_rows - 1, min(rows.num_rows, most)).round().astype(int))
    cells = [list(row.values()) for row in rows.take(listed).to_pylist()]
    some = f": {len(cells)} of {rows.num_rows:,}, from end to end" * (len(cells) < rows.num_rows)
    return Listing(f"The designs on the front{some}", header, cells)


def _objective_titles(subject: Subject) -> list[str]:
    units = subject.shelf.units("front")
    return [titled(text, units[name]) for text, name in zip(subject.objectives, OBJECTIVES, strict=True)]


def _front(subject: Subject) -> Iterator[Block]:
    rows, titles = subject.shelf.rows("front", subject.case, OBJECTIVES), _objective_titles(subject)
    sketch = Sketch(
        f"The front of case {subject.case}: no design beats one of these in both objectives", *titles
    )
    x, y = (reals(rows[name]) for name in OBJECTIVES)
    sketch.line(x, y, role="guide", dashed=True)
    sketch.points(x, y, size=7)
    yield figure_of(sketch)
    yield designs_on_front(subject, subject.case, _MOST_POINTS)


def _constraints(subject: Subject) -> Iterator[Block]:
    if "constraints" not in subject.shelf.tables:
        return
    every = subject.shelf.rows("constraints", subject.case)
    tightest = every.take(np.argsort(reals(every["relative_margin"]), kind="stable")[:_MOST_CONSTRAINTS])
    rows = tightest.to_pylist()
    # The search stops a hair inside a limit.
    margins = [(0.0, 0.0) if row["active"] else (row["margin"], 100 * row["relative_margin"]) for row in rows]
    if len(rows) > 1:
        labels = [shown(row["constraint"], 50) + f" [{row['row']}]" * bool(row["row"]) for row in rows]
        labels = [f"{at}. {label}" for at, label in enumerate(labels, 1)]
        sketch = Sketch("Constraints, the tightest first", "margin [%]", height=130 + 24 * len(rows))
        sketch.bars(labels, [share for _, share in margins])
        for at in (at for at, row in enumerate(rows) if row["active"]):
            sketch.text(0, at, "active", "load", (22, 0))
        yield figure_of(sketch)
    header = ["constraint", "row", "active", "margin", "margin [%]", "objective gained per unit yielded"]
    cells = [
        [row["constraint"], row["row"], row["active"], *margin, shown(row["multiplier"]).strip("–")]
        for row, margin in zip(rows, margins, strict=True)
    ]
    yield Listing("Constraints", header, cells, left_out=every.num_rows - len(rows))


def _history(subject: Subject) -> Iterator[Block]:
    rows = subject.shelf.rows("history", subject.case, ["iteration", "objective", "violation"])
    step, objective, violation = map(reals, rows.columns)
    if len(np.unique(objective)) > 1:
        log_y = 0 < 100 * np.nanmin(objective, initial=np.inf) < np.nanmax(objective, initial=0)
        label = subject.title("history", "objective")
        sketch = Sketch("The search", "iteration", label, log_y=log_y, height=280)
        sketch.line(step, objective, role="guide")
        sketch.layout["xaxis"]["dtick"] = 1 if step.max() < 10 else None
        met = violation <= 0
        sketch.points(step[met], objective[met], "meets the constraints", size=6)
        sketch.points(step[~met], objective[~met], "does not", "load", "x", size=6)
        yield figure_of(sketch)
