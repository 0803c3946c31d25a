"""A result against one control, or two, with all others as they are in a design."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from sweep.case.keys import STATUS, Key, Role
from sweep.compute import single
from sweep.compute.solver import solver_for
from sweep.description import Sketch
from sweep.description.wording import titled
from sweep.errors import StudyError, first_few
from sweep.explore.controls import Choice, Control, Number, Setting
from sweep.explore.design import Design, Measure, caveats_of, first_table
from sweep.explore.explored import Explored
from sweep.explore.margins import limits_of
from sweep.explore.results import title_of
from sweep.numerics.status import STATUS_WORDS
from sweep.report.blocks import Block, figure_of
from sweep.report.design_space import Margins, Side, meets, surroundings
from sweep.study.check import Study
from sweep.study.questions import Probe

Axes = tuple[tuple[str, tuple[float, ...]], ...]  # Each control's key, and its values in the study's units.
_OPERATIONS = 5e7  # For one chart.
_FEWEST, _MOST = 25, 1_000  # Cases on a curve. A map has up to twice as many, and at least 9 by 9.
_VECTORISED = 256  # Fewer are solved one by one, which compiles sooner.
_MOST_BARS = 12
_LEVEL = 1e-10  # Heights that differ by less than this share are the same.


class Solved(NamedTuple):
    """Each array has an axis for each control, the first last."""

    heights: dict[str, Float[np.ndarray, "*y x"]]
    margins: list[Float[np.ndarray, "*y x"]]
    statuses: np.ndarray
    flags: dict[str, Bool[np.ndarray, "*y x"]]
    inputs: frozenset[str]  # The keys of [inputs], less any points that could not follow the controls.


def is_continuous(control: Control) -> bool:
    return isinstance(control, Number) and not control.whole


def chart(design: Design, pinned: Design | None, measure: Measure, keys: Sequence[str]) -> Iterator[Block]:
    controls = [design.explored.controls[key] for key in dict.fromkeys(keys)]
    title = titled(title_of(design, measure), measure.unit)
    if not all(map(is_continuous, controls)):
        if len(controls) > 1:
            yield "A map needs two real numbers, so this chart has only the first input."
        options, refused = _options(design, controls[0])
        if refused:
            yield f"With the other inputs as they are, the study refuses {first_few(refused, 6)}."
        sketch, solved = _bars(design, measure, controls[0], options, title)
    else:
        sketch, solved = _surroundings(design, pinned, measure, controls, title)  # type: ignore[arg-type]
    yield figure_of(sketch)
    yield from design.explored.not_following(keys)
    for key in sorted(design.study.source.content.get("inputs", {}).keys() - solved.inputs):
        yield f"The points of {key} cannot follow this chart, which takes the model's own instead."
    codes, counts = np.unique(solved.statuses, return_counts=True)
    others = [f"{count:,} {STATUS_WORDS[code]}" for code, count in zip(codes, counts, strict=True) if code]
    others += [f"{flag.sum():,} with the flag {name}" for name, flag in solved.flags.items() if flag.any()]
    yield f"{solved.statuses.size:,} cases{', of which ' * bool(others)}{', '.join(others)}."


def _surroundings(
    design: Design, pinned: Design | None, measure: Measure, controls: list[Number], title: str
) -> tuple[Sketch, Solved]:
    count = min(max(int(_OPERATIONS / design.operations), _FEWEST), _MOST)
    count = _FEWEST if any(_shapes_the_model(design.explored, each.key) for each in controls) else count
    count = count if len(controls) == 1 else max(math.isqrt(2 * count), 9)
    sides = [_side(control, control.number(design.settings[control.key]), count) for control in controls]
    axes = tuple((c.key, tuple(side.values * c.size)) for c, side in zip(controls, sides, strict=True))
    solved = _around(design, axes)
    heights = _levelled(solved.heights[measure.name], design, measure)
    if sides[1:]:
        sketch = surroundings("", sides, heights, title, _labelled(design, solved.margins), "this design")
    else:
        sketch = _curve(design, measure, sides[0], solved, title)
    flagged = functools.reduce(np.logical_or, solved.flags.values(), np.zeros(heights.shape, bool))
    x, y = np.meshgrid(*(side.values for side in sides)) if sides[1:] else (sides[0].values, heights)
    if flagged.any():
        sketch.points(x[flagged], y[flagged], "flagged", "load", size=3)
    if pinned and pinned.explored is design.explored and measure.name in pinned.measures:
        at = [control.number(pinned.settings[control.key]) for control in controls]
        is_elsewhere = _off_the_axes(pinned, axes) != _off_the_axes(design, axes)
        if len(sides) == 1:
            if is_elsewhere:
                sketch.line(x, _around(pinned, axes).heights[measure.name], "pinned", "second", dashed=True)
            at.append(float(pinned.measures[measure.name].value))
        name = "pinned, with other inputs" if is_elsewhere and sides[1:] else "pinned"
        sketch.points(at[0], at[1], name, "second", "diamond")
    return sketch, solved


@functools.cache
def _shapes_the_model(explored: Explored, key: str) -> bool:
    """As a name behind a count does. Then each case of a chart is read and solved apart."""
    control = explored.controls[key]
    assert isinstance(control, Number)
    try:
        axis = np.array(control.stops[-1:]) * control.size
        return explored.axis_name(key) in explored.checked(explored.content({}, {key: axis})).grid.static
    except StudyError:
        return False


def _curve(design: Design, measure: Measure, side: Side, solved: Solved, title: str) -> Sketch:
    """It passes through the design, which lies between the cases that were solved for it."""
    heights, margins = solved.heights[measure.name], solved.margins
    if not (math.isnan(side.marked) or side.marked in side.values):
        at = np.searchsorted(side.values, side.marked)
        side = side._replace(values=np.insert(side.values, at, side.marked))
        heights = np.insert(heights, at, measure.value)
        margins = [
            np.insert(each, at, own.signed) for each, own in zip(margins, design.margins(), strict=True)
        ]
    heights = _levelled(heights, design, measure)
    return surroundings("", [side], heights, title, _labelled(design, margins), "this design")


def _labelled(design: Design, margins: Sequence[Float[np.ndarray, "*y x"]]) -> list[Margins]:
    return [
        Margins(each.text, own, each.is_equality) for each, own in zip(design.limits, margins, strict=True)
    ]


def _levelled(
    heights: Float[np.ndarray, "*y x"], design: Design, measure: Measure
) -> Float[np.ndarray, "*y x"]:
    """A result that does not depend on the input is level. Its round-off would fill the whole chart."""
    found = heights[np.isfinite(heights)]
    if not found.size or np.ptp(found) > max(_LEVEL * abs(found[0]), 10 * design.noise(measure.unit)):
        return heights
    return np.where(np.isfinite(heights), design.cleaned(float(found[0]), measure.unit), heights)


def _side(control: Number, now: float, count: int) -> Side:
    """The slider's range, widened to hold the design."""
    log = control.log and now >= 0 and control.stops[-1] > 0
    is_shown = math.isfinite(now) and (now > 0 or not log)
    ends = [*(stop for stop in control.stops if stop > 0 or not log), *[now] * is_shown]
    values = (np.geomspace if log else np.linspace)(min(ends), max(ends), count)
    return Side(titled(control.key, control.unit), values, log, now if is_shown else math.nan)


class _Option(NamedTuple):
    label: str
    written: object
    is_chosen: bool


def _options(design: Design, control: Control) -> tuple[list[_Option], list[str]]:
    """The choices or the counts that are next to the design's, and the labels of those that are refused."""
    now = design.settings[control.key]
    if isinstance(control, Choice):
        settings = list(range(len(control.options)))
    else:
        now = int(control.number(now))
        settings = sorted({*map(int, control.stops), now})
    first = max(min(settings.index(int(now)) - _MOST_BARS // 2, len(settings) - _MOST_BARS), 0)
    options, refused = [], []
    for setting in settings[first : first + _MOST_BARS]:
        label = control.text(setting)
        try:
            design.explored.checked(design.explored.content(design.settings | {control.key: setting}))
            options.append(_Option(label, control.written(setting), setting == now))
        except StudyError:
            refused.append(label)
    return options, refused


def _bars(
    design: Design, measure: Measure, control: Control, options: Sequence[_Option], title: str
) -> tuple[Sketch, Solved]:
    axis, labels = [each.written for each in options], [each.label for each in options]
    study = design.explored.checked(design.explored.content(design.settings, {control.key: axis}))
    solved = _over(design.explored, study, [control.key], [measure])
    heights, now = solved.heights[measure.name], [each.is_chosen for each in options].index(True)
    met = meets(heights, _labelled(design, solved.margins))
    sketch = Sketch("", title, control.key, height=140 + 22 * len(labels))
    sketch.bars(labels, np.where(met, heights, np.nan), "meets the inequalities" * bool(design.limits))
    if (np.isfinite(heights) & ~met).any():
        sketch.bars(labels, np.where(met, np.nan, heights), "breaks a constraint")
    sketch.layout["barmode"] = "overlay"
    sketch.points(heights[now], [labels[now]], "this design", "structure", "circle-open", 14)
    return sketch, solved


def _around(design: Design, axes: Axes) -> Solved:
    """Every result at once, so that to choose another, or to move along the axes, solves nothing."""
    return _solved(design.explored, _off_the_axes(design, axes), axes, tuple(design.charted))


def _off_the_axes(design: Design, axes: Axes) -> tuple[tuple[str, Setting], ...]:
    return tuple((key, setting) for key, setting in design.settings.items() if key not in dict(axes))


@functools.lru_cache(maxsize=8)
def _solved(
    explored: Explored, settings: tuple[tuple[str, Setting], ...], axes: Axes, measures: tuple[Measure, ...]
) -> Solved:
    varied = {key: np.array(values) for key, values in axes}
    return _over(explored, explored.checked(explored.content(dict(settings), varied)), list(varied), measures)


def _over(explored: Explored, study: Study, keys: Sequence[str], measures: Sequence[Measure]) -> Solved:
    limits = limits_of(explored, study)
    probes = [*(each.probe(study) for each in measures), *(limit.signed for limit in limits)]
    arrays = _probed(study, probes)
    positions = [study.grid.position(np.arange(study.grid.size), explored.axis_name(key)) for key in keys]
    order = np.lexsort(positions).reshape([each.max() + 1 for each in positions[::-1]])
    values = [arrays[Key(Role.PROBE, str(number))][order] for number in range(len(probes))]
    flags: dict[str, Bool[np.ndarray, "*y x"]] = {}
    for key in (key for key in arrays if key.role == Role.CAVEAT):  # Several tables may have one flag.
        flags[key.name] = flags.get(key.name, False) | (arrays[key][order] != 0)
    return Solved(
        {measure.name: heights for measure, heights in zip(measures, values, strict=False)},
        values[len(measures) :],
        arrays[STATUS][order],
        flags,
        frozenset(study.source.content.get("inputs", ())),
    )


def _probed(study: Study, probes: list[Probe]) -> Mapping[Key, np.ndarray]:
    """The probes, flags and status of every case, and none of its rows."""
    questions, grid = study.questions, study.grid
    table, caveats = first_table(study), caveats_of(study)
    needed = [*questions.needed, *((table, name) for name in questions.shown[table])]
    asked = dataclasses.replace(questions, probes=probes, keeps_rows=False, needed=needed, caveats=caveats)
    arrays: dict[Key, np.ndarray] = {}
    for variant, subgrid in zip(study.variants, grid.subgrids, strict=True):
        cases = subgrid.cases(np.arange(variant.cases))
        solver = solver_for(variant, asked, variant.traced, len(cases), few=len(cases) < _VECTORISED)
        computed = single.on_the_cpu(
            solver, [grid.numbers(cases, name) for name in variant.traced], len(cases)
        )
        for key in computed.arrays:
            own = computed.by_case(key)
            arrays.setdefault(key, np.zeros(grid.size, own.dtype))[cases] = own
    return arrays
