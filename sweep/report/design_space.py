"""An optimum of one or two variables among its neighbours, with the limits that hold it in place."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from sweep.compute import single
from sweep.description import Sketch
from sweep.language.expressions import Node, evaluate
from sweep.numerics.precision import precision
from sweep.report.blocks import Block, figure_of, shown
from sweep.report.subject import Subject
from sweep.study.optimisation import Variable

_POINTS = {1: 120, 2: 28}  # Along each variable.
_MOST_LIMITS = 8


def _around(variable: Variable, best: float, count: int, number: Callable[[Node], float]) -> np.ndarray:
    """Between the bounds; on a log scale, no further than a decade from the optimum."""
    low, high = number(variable.low), number(variable.high)
    if variable.log:
        return np.union1d(np.geomspace(max(low, best / 10), min(high, best * 10), count), best)
    return np.union1d(np.linspace(low, high, count), best)


def design_space(subject: Subject) -> Iterator[Block]:
    study, found = subject.study, subject.numbers(subject.case)
    if not (study and found and (asked := study.questions.optimise) and len(asked.variables) in _POINTS):
        return
    if any(variable.listed for variable in asked.variables):
        return  # Nothing lies between its choices.
    variant, values = found
    names = [variable.name for variable in asked.variables]

    def number(node: Node) -> float:
        with precision():
            return float(evaluate(node, lambda reference: variant.bind(values).named(reference.name)))

    sides = [_around(each, values[each.name], _POINTS[len(names)], number) for each in asked.variables]
    grid = dict(zip(names, np.meshgrid(*sides), strict=True))
    shape = grid[names[0]].shape
    if min(shape) == 1:
        return
    designs = {name: np.broadcast_to(grid.get(name, value), shape).ravel() for name, value in values.items()}
    objective, *margins = single.measures_of(variant, study.questions, designs).T.reshape(-1, *shape)
    title = functools.partial(subject.title, subject.tables[0])
    (x, *y), best, logs = sides, [values[name] for name in names], [each.log for each in asked.variables]
    limits = list(zip(asked.constraints, margins, strict=True))
    if y:
        heading = "The objective around the optimum; shading marks what a constraint forbids"
        sketch = Sketch(heading, *map(title, names), log_x=logs[0], log_y=logs[1], height=460)
        sketch.contours(x, y[0], objective, title("objective"))
        for constraint, margin in [each for each in limits if (each[1] < 0).any()][:_MOST_LIMITS]:
            sketch.limit(x, y[0], margin, shown(constraint.text, 60), shaded=not constraint.equality)
        sketch.ring(best[0], best[1], "optimum")
    else:
        sketch = Sketch(
            "The objective around the optimum", title(names[0]), title("objective"), log_x=logs[0]
        )
        met = np.all([x == x, *(margin >= 0 for c, margin in limits if not c.equality)], axis=0)
        sketch.line(x, objective, "breaks a constraint" * (not met.all()), "guide", dashed=True)
        sketch.line(x, np.where(met, objective, np.nan), "meets the inequalities")
        sketch.ring(best[0], objective[np.searchsorted(x, best[0])], "optimum")
    for variable, axis in zip(asked.variables, ("xaxis", "yaxis"), strict=False):
        if 0 < len(variable.choices) <= 20:
            sketch.layout[axis]["tickvals"] = list(variable.choices)
    yield figure_of(sketch)
