"""An optimum of one or two variables among its neighbours, with the limits that hold it in place."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from sweep.compute import single
from sweep.description import Sketch
from sweep.language.expressions import Node, evaluate
from sweep.numerics.precision import precision
from sweep.report.blocks import Block, figure_of, shown
from sweep.report.subject import Subject
from sweep.study.optimisation import Variable

_POINTS = {1: 120, 2: 28}  # Along each variable.
_MOST_LIMITS = 8


class Side(NamedTuple):
    """One axis of a picture, with its rising values and the one that is marked."""

    title: str
    values: Float[np.ndarray, " values"]
    log: bool
    marked: float


class Margins(NamedTuple):
    """Of a constraint, at each point of a picture; negative where it fails."""

    text: str
    values: Float[np.ndarray, "*y x"]
    is_equality: bool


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
    best, pairs = [values[name] for name in names], zip(asked.constraints, margins, strict=True)
    limits = [Margins(each.text, own, each.equality) for each, own in pairs]
    axes = [
        Side(title(v.name), side, v.log, at) for v, side, at in zip(asked.variables, sides, best, strict=True)
    ]
    heading = "The objective around the optimum" + "; shading marks what a constraint forbids" * (
        len(axes) > 1
    )
    sketch = surroundings(heading, axes, objective, title("objective"), limits, "optimum")
    for variable, axis in zip(asked.variables, ("xaxis", "yaxis"), strict=False):
        if 0 < len(variable.choices) <= 20:
            sketch.layout[axis]["tickvals"] = list(variable.choices)
    yield figure_of(sketch)


def meets(heights: Float[np.ndarray, "*y x"], limits: Sequence[Margins]) -> Bool[np.ndarray, "*y x"]:
    """Where there is a result, and every inequality holds."""
    return np.all([~np.isnan(heights), *(each.values >= 0 for each in limits if not each.is_equality)], 0)


def _on_a_map(limits: Sequence[Margins]) -> list[Margins]:
    """Those that fail somewhere. Only a few are named, but what the others forbid must be shaded too."""
    broken = [each for each in limits if (each.values < 0).any()]
    rest = [each.values for each in broken[_MOST_LIMITS - 1 :] if not each.is_equality]
    if len(rest) < 2:
        return broken[:_MOST_LIMITS]
    return [*broken[: _MOST_LIMITS - 1], Margins(f"{len(rest)} more limits", np.min(rest, axis=0), False)]


def surroundings(
    heading: str,
    sides: Sequence[Side],
    heights: Float[np.ndarray, "*y x"],
    title: str,
    limits: Sequence[Margins],
    point: str,
) -> Sketch:
    """A curve along one side, or a map over two, with a ring called `point`."""
    x, *others = sides
    if others:
        (y,) = others
        sketch = Sketch(heading, x.title, y.title, log_x=x.log, log_y=y.log, height=460)
        sketch.contours(x.values, y.values, heights, title)
        for text, margins, is_equality in _on_a_map(limits):
            sketch.limit(x.values, y.values, margins, shown(text, 60), shaded=not is_equality)
        sketch.ring(x.marked, y.marked, point)
        return sketch
    sketch = Sketch(heading, x.title, title, log_x=x.log)
    met, is_limited = meets(heights, limits), not all(each.is_equality for each in limits)
    if not met[np.isfinite(heights)].all():
        sketch.line(x.values, heights, "breaks a constraint", "guide", dashed=True)
    sketch.line(x.values, np.where(met, heights, np.nan), "meets the inequalities" * is_limited)
    if x.marked in x.values:
        sketch.ring(x.marked, heights[np.searchsorted(x.values, x.marked)], point)
    return sketch
