"""Pictures of a beam: its loads, diagrams, envelopes and influence lines."""

from collections.abc import Iterator, Sequence

import numpy as np

from sweep.description import FORCE, LENGTH, Drawn, Rows, Sketch
from sweep.models.beams.drawing.vehicles import draw_trains, mark_governing, names_of
from sweep.models.beams.inputs import TRAFFIC, TRAFFIC_INPUTS, Ruler, read_loads, traffic_keys
from sweep.models.beams.mechanics.diagram import Effect
from sweep.models.beams.mechanics.loads import Loads, columns
from sweep.models.beams.tables import QUANTITIES, named
from sweep.models.combinations.drawing import among, group_label, worst_combinations
from sweep.models.combinations.tables import COMBINATION
from sweep.numerics.precision import precision
from sweep.numerics.types import Scalar

_LABELLED = 12  # More loads than this are drawn without their values.
STILL = dict.fromkeys(TRAFFIC_INPUTS)  # Takes the moving loads away.
_MOST_COMBINATIONS = 6
_LINE_PIXELS = 15


def elevation(drawn: Drawn, ruler: Ruler, loads: Loads, supports: Sequence[tuple[Scalar, str]]) -> Sketch:
    """The beam along y = 0, its supports (position, kind) below and its loads above."""
    start, end = float(ruler.start), float(ruler.end)
    sketch = Sketch("Beam and loads", drawn.titled("x", LENGTH), hide_y=True, height=280)
    sketch.layout["yaxis"] |= {"range": [-1.0, 1.7], "showgrid": False}
    sketch.span(start, end)
    listed = drawn.inputs["loads"]
    groups = list(dict.fromkeys(load["group"] for load in listed))
    for turn, group in enumerate(groups):
        with precision():
            own = read_loads([load for load in listed if load["group"] == group], ruler, len(supports))
        _draw_loads(sketch, own, loads, group_label(group), 0.3 + 0.6 * turn / len(groups))
        for verb, values, y in (("sinks", own.settlements, -0.55), ("turns", own.rotations, -0.75)):
            for (at, _), value in zip(supports, values, strict=False):
                if value:
                    text = f"{verb} {value:.4g}{group_label(group)}"
                    sketch.text(float(at), y, text, "load", (0, -7 * turn))
    sketch.line([start, end], [0.0, 0.0], role="structure")
    for kind in dict.fromkeys(kind for _, kind in supports):
        places = [at for at, other in supports if other == kind]
        sketch.support(places, np.full(len(places), 0.0 if kind in ("fixed", "guided") else -0.13), kind)
    _describe_traffic(sketch, drawn, (start + end) / 2)
    # The labels of forces at one place stand one above another, and the plot has room for three.
    lines = max((note["text"].count("<br>") + 1 for note in sketch.layout["annotations"]), default=0)
    sketch.layout["margin"]["t"] += (more := _LINE_PIXELS * max(lines - 3, 0))
    sketch.layout["height"] += more
    return sketch


def _draw_loads(sketch: Sketch, own: Loads, every: Loads, group: str, share: float) -> None:
    """One group's, to the scale of `every` load. A label stands at this `share` of a spread load."""
    tallest = np.abs(columns(every.distributed, 4)[2:]).max(initial=0.0) or 1.0
    for left, right, first, last in np.asarray(columns(own.distributed, 4)).T:
        heights = 0.6 * np.array([first, last]) / float(tallest)
        sketch.area([left, left, right, right], [0.0, *heights, 0.0], role="load")
        if len(every.distributed) <= _LABELLED:
            text = f"{first:.4g}" if first == last else f"{first:.4g} to {last:.4g}"
            sketch.text(left + share * (right - left), heights @ [1 - share, share], text + group, "load")
    for left, right, _ in np.asarray(columns(own.curvatures, 3)).T:
        sketch.line([left, right], [-0.08, -0.08], f"temperature gradient{group}", "second", dashed=True)
    forces = np.asarray(columns(own.forces, 2)).T
    for at, value in forces[forces[:, 1] != 0]:
        text = f"{abs(value):.4g}{group}" if len(every.forces) <= _LABELLED else ""
        sketch.arrow(at, 0.0, 0.0, -value, text, pixels=70 if value > 0 else 38)  # There is less room below.
    for at, value in np.asarray(columns(own.couples, 2)).T:
        sketch.couple(at, 0.0, value > 0, f"{abs(value):.4g}{group}")


def _describe_traffic(sketch: Sketch, drawn: Drawn, middle: float) -> None:
    train, lane, pattern, vehicles = (drawn.inputs[key] for key in TRAFFIC_INPUTS)

    def listed(values: float | list[float]) -> str:
        return ", ".join(f"{value:.4g}" for value in np.atleast_1d(values))

    parts = [f"axles {listed(train['axles'])}"] if train else []
    parts += [" or ".join(names_of(drawn.inputs))] if vehicles else []
    parts += [f"spaced {listed(train['spacings'])}"] if train and train["spacings"] else []
    uniform = {"lane": lane, "pattern": pattern}
    parts += [f"{key} {listed(value)}" for key, value in uniform.items() if value is not None]
    if parts:
        lead = f"Moving ({TRAFFIC}): " if drawn.inputs["combinations"] else "Moving: "
        sketch.text(middle, 1.5, lead + "; ".join(parts), "load", (0, 0))


def points_along(start: float, end: float, marked: np.ndarray, count: int) -> list[float]:
    """Even points, and three at each marked one, so that a jump is drawn upright."""
    around = np.add.outer(marked, np.array([-1e-9, 0.0, 1e-9]) * (end - start)).ravel()
    return np.unique(np.append(np.linspace(start, end, count), np.clip(around, start, end))).tolist()


def _plot(drawn: Drawn, effect: Effect, title: str, per_force: bool = False) -> Sketch:
    dimension = QUANTITIES[effect].dimension / FORCE if per_force else QUANTITIES[effect].dimension
    down = effect in (Effect.DEFLECTION, Effect.MOMENT, Effect.PRESSURE)
    across = drawn.titled("z" if per_force else "x", LENGTH)
    sketch = Sketch(title, across, drawn.titled(named(effect), dimension), y_down=down, height=300)
    sketch.is_key = effect in (Effect.MOMENT, Effect.PRESSURE) and not per_force
    return sketch


def _combined(drawn: Drawn, effect: Effect, title: str, x: list[float], rows: Rows, *keys: str) -> Sketch:
    """The worst combinations, and unless one failed, the bounds of all. `keys` name the curves of each."""
    names, curves = rows.coordinates[COMBINATION], np.stack([rows.outputs[key] for key in keys], 1)
    worst, solved = worst_combinations(abs(curves), _MOST_COMBINATIONS)
    sketch = _plot(drawn, effect, f"{title}, by combination{among(len(worst), solved, len(names))}")
    if solved == len(names):
        sketch.diagram(x, curves.max((0, 1)), "greatest of all", signs=[1])
        sketch.diagram(x, curves.min((0, 1)), "least of all", "second", signs=[-1])
    sketch.span(x[0], x[-1])
    for at in worst:
        broken = np.pad(curves[at], ((0, 0), (0, 1)), constant_values=np.nan).ravel()
        sketch.series([*x, np.nan] * len(keys), broken, names[at], family=list(names))
    return sketch


def diagrams(
    drawn: Drawn, nodes: np.ndarray, loads: Loads, along: Sequence[Effect], linear: bool = True
) -> Iterator[Sketch]:
    """`nodes` are the ends, the supports and all else where a diagram may turn a corner."""
    start, end = float(np.min(nodes)), float(np.max(nodes))
    marked = np.concatenate([nodes, columns(loads.forces, 2)[0], columns(loads.couples, 2)[0]])
    effects = [effect for effect in along if effect != Effect.ROTATION]
    moving = traffic_keys(drawn.inputs)
    yield from draw_trains(drawn)
    x = points_along(start, end, marked, min(max(401, 8 * len(marked)), 4001))
    if drawn.inputs["loads"] and (solved := drawn.solve("sections", x=x, **STILL)):
        values = solved["sections"].outputs
        for effect in effects:
            name = named(effect)
            title = name.capitalize() + (", permanent loads" if moving else "")
            if drawn.inputs["combinations"]:
                sketch = _combined(drawn, effect, title, x, solved["sections"], name)
            else:
                sketch = _plot(drawn, effect, title)
                sketch.diagram(x, values[name])
                lifted = np.where(values["deflection"] < 0, 0.0, np.nan)
                if effect == Effect.PRESSURE and not linear and np.isfinite(lifted).any():
                    sketch.line(x, lifted, "lifted off", "second")
            sketch.is_key &= not moving  # Then the envelopes say more.
            yield sketch
    if moving:
        yield from _envelopes(drawn, points_along(start, end, marked, 81), effects)
    if linear and (drawn.inputs["z"] or not drawn.inputs["loads"] or {"train", "vehicle"} & {*moving}):
        yield from _influence_lines(drawn, start, end, np.unique(nodes))


def _envelopes(drawn: Drawn, x: list[float], effects: Sequence[Effect]) -> Iterator[Sketch]:
    names = [f"envelope.{kind}_{named(effect)}" for effect in effects for kind in ("max", "min")]
    marked = drawn.inputs["vehicle"] and not drawn.inputs["combinations"]
    if solved := drawn.solve(*names, *(f"{name}_governing" for name in names if marked), x=x):
        for effect in effects:
            title, high, low = (f"{lead}{named(effect)}" for lead in ("Envelope of ", "max_", "min_"))
            if drawn.inputs["combinations"]:
                yield _combined(drawn, effect, title, x, solved["envelope"], high, low)
                continue
            sketch = _plot(drawn, effect, title)
            sketch.diagram(x, solved["envelope"].outputs[high], "greatest", signs=[1])
            sketch.diagram(x, solved["envelope"].outputs[low], "least", "second", signs=[-1])
            if marked:
                mark_governing(sketch, drawn.inputs, x, solved["envelope"].outputs, (high, low))
            yield sketch


def _influence_lines(drawn: Drawn, start: float, end: float, nodes: np.ndarray) -> Iterator[Sketch]:
    """At the study's sections if they are few, else at the middle and the end of the longest stretch."""
    longest = np.diff(nodes).argmax()
    x = drawn.inputs["x"]
    if not x or len(x) > 6:
        middle = float(nodes[longest : longest + 2].mean())
        x = [middle, *nodes[1:-1][max(longest - 1, 0) :][:1].tolist()]
    z = points_along(start, end, np.append(nodes, x), 301)
    if solved := drawn.solve("influence.moment", "influence.shear", x=x, z=z, **STILL):
        for effect in (Effect.MOMENT, Effect.SHEAR):
            sketch = _plot(drawn, effect, f"Influence lines of {named(effect)}", per_force=True)
            sketch.span(start, end)
            sketch.line([start, end], [0.0, 0.0], role="guide")
            for section, line in zip(x, solved["influence"].outputs[named(effect)], strict=True):
                sketch.series(z, line, f"x = {section:.4g}")
            yield sketch
