"""Pictures of a beam: its loads, diagrams, envelopes and influence lines."""

from collections.abc import Iterator, Sequence

import numpy as np

from sweep.description import FORCE, LENGTH, Drawn, Sketch
from sweep.models.beams.inputs import TRAFFIC_INPUTS, Ruler, traffic_keys
from sweep.models.beams.mechanics.diagram import Effect
from sweep.models.beams.mechanics.loads import Loads, columns
from sweep.models.beams.tables import QUANTITIES, named
from sweep.numerics.types import Scalar

_LABELLED = 12  # More loads than this are drawn without their values.
_STILL = dict.fromkeys(TRAFFIC_INPUTS)  # Takes the moving loads away.


def elevation(drawn: Drawn, ruler: Ruler, loads: Loads, supports: Sequence[tuple[Scalar, str]]) -> Sketch:
    """The beam along y = 0, its supports (position, kind) below and its loads above."""
    start, end = float(ruler.start), float(ruler.end)
    sketch = Sketch("Beam and loads", drawn.titled("x", LENGTH), hide_y=True, height=280)
    sketch.layout["yaxis"] |= {"range": [-1.0, 1.7], "showgrid": False}
    sketch.span(start, end)
    spread = np.asarray(columns(loads.distributed, 4)).T
    for left, right, first, last in spread:
        heights = 0.6 * np.array([first, last]) / (np.abs(spread[:, 2:]).max() or 1.0)
        sketch.area([left, left, right, right], [0.0, *heights, 0.0], role="load")
        if len(spread) <= _LABELLED:
            text = f"{first:.4g}" if first == last else f"{first:.4g} to {last:.4g}"
            sketch.text(left + 0.3 * (right - left), heights @ [0.7, 0.3], text, "load")
    for left, right, _ in np.asarray(columns(loads.curvatures, 3)).T:
        sketch.line([left, right], [-0.08, -0.08], "temperature gradient", "second", dashed=True)
    sketch.line([start, end], [0.0, 0.0], role="structure")
    for kind in dict.fromkeys(kind for _, kind in supports):
        places = [at for at, other in supports if other == kind]
        sketch.support(places, np.full(len(places), 0.0 if kind in ("fixed", "guided") else -0.13), kind)
    forces = np.asarray(columns(loads.forces, 2)).T
    for at, value in forces[forces[:, 1] != 0]:
        sketch.arrow(at, 0.0, 0.0, -value, f"{abs(value):.4g}" if len(forces) <= _LABELLED else "", pixels=70)
    for at, value in np.asarray(columns(loads.couples, 2)).T:
        sketch.couple(at, 0.0, value > 0, f"{abs(value):.4g}")
    for verb, values in (("sinks", loads.settlements), ("turns", loads.rotations)):
        for (at, _), value in zip(supports, values, strict=False):
            if value:
                sketch.text(
                    float(at), -0.55 if verb == "sinks" else -0.75, f"{verb} {value:.4g}", "load", (0, 0)
                )
    _describe_traffic(sketch, drawn, (start + end) / 2)
    return sketch


def _describe_traffic(sketch: Sketch, drawn: Drawn, middle: float) -> None:
    train, lane, pattern = (drawn.inputs[key] for key in TRAFFIC_INPUTS)

    def listed(values: float | list[float]) -> str:
        return ", ".join(f"{value:.4g}" for value in np.atleast_1d(values))

    parts = [f"axles {listed(train['axles'])}"] if train else []
    parts += [f"spaced {listed(train['spacings'])}"] if train and train["spacings"] else []
    uniform = {"lane": lane, "pattern": pattern}
    parts += [f"{key} {listed(value)}" for key, value in uniform.items() if value is not None]
    if parts:
        sketch.text(middle, 1.5, "Moving: " + "; ".join(parts), "load", (0, 0))


def _points(start: float, end: float, marked: np.ndarray, count: int) -> list[float]:
    """Even points, and three at each marked one, so that a jump is drawn upright."""
    around = np.add.outer(marked, np.array([-1e-9, 0.0, 1e-9]) * (end - start)).ravel()
    return np.unique(np.append(np.linspace(start, end, count), np.clip(around, start, end))).tolist()


def _plot(drawn: Drawn, effect: Effect, title: str, per_force: bool = False) -> Sketch:
    dimension = QUANTITIES[effect].dimension / FORCE if per_force else QUANTITIES[effect].dimension
    down = effect in (Effect.DEFLECTION, Effect.MOMENT, Effect.PRESSURE)
    across = drawn.titled("z" if per_force else "x", LENGTH)
    return Sketch(title, across, drawn.titled(named(effect), dimension), y_down=down, height=300)


def diagrams(
    drawn: Drawn, nodes: np.ndarray, loads: Loads, along: Sequence[Effect], linear: bool = True
) -> Iterator[Sketch]:
    """`nodes` are the ends, the supports and all else where a diagram may turn a corner."""
    start, end = float(np.min(nodes)), float(np.max(nodes))
    marked = np.concatenate([nodes, columns(loads.forces, 2)[0], columns(loads.couples, 2)[0]])
    effects = [effect for effect in along if effect != Effect.ROTATION]
    moving = traffic_keys(drawn.inputs)
    x = _points(start, end, marked, min(max(401, 8 * len(marked)), 4001))
    if drawn.inputs["loads"] and (solved := drawn.solve("sections", x=x, **_STILL)):
        values = solved["sections"].outputs
        for effect in effects:
            name = named(effect)
            sketch = _plot(drawn, effect, name.capitalize() + (", permanent loads" if moving else ""))
            sketch.diagram(x, values[name])
            if effect == Effect.PRESSURE and not linear:
                lifted = np.where(values["deflection"] < 0, 0.0, np.nan)
                if np.isfinite(lifted).any():
                    sketch.line(x, lifted, "lifted off", "second")
            yield sketch
    if moving:
        yield from _envelopes(drawn, _points(start, end, marked, 81), effects)
    if linear and (drawn.inputs["z"] or not drawn.inputs["loads"] or drawn.inputs["train"]):
        yield from _influence_lines(drawn, start, end, np.unique(nodes))


def _envelopes(drawn: Drawn, x: list[float], effects: Sequence[Effect]) -> Iterator[Sketch]:
    names = [f"envelope.{kind}_{named(effect)}" for effect in effects for kind in ("max", "min")]
    if solved := drawn.solve(*names, x=x):
        for effect in effects:
            sketch = _plot(drawn, effect, f"Envelope of {named(effect)}")
            sketch.diagram(x, solved["envelope"].outputs[f"max_{named(effect)}"], "greatest")
            sketch.diagram(x, solved["envelope"].outputs[f"min_{named(effect)}"], "least", "second")
            yield sketch


def _influence_lines(drawn: Drawn, start: float, end: float, nodes: np.ndarray) -> Iterator[Sketch]:
    """At the study's sections if they are few, else at the middle and the end of the longest stretch."""
    longest = np.diff(nodes).argmax()
    x = drawn.inputs["x"]
    if not x or len(x) > 6:
        middle = float(nodes[longest : longest + 2].mean())
        x = [middle, *nodes[1:-1][max(longest - 1, 0) :][:1].tolist()]
    z = _points(start, end, np.append(nodes, x), 301)
    if solved := drawn.solve("influence.moment", "influence.shear", x=x, z=z, **_STILL):
        for effect in (Effect.MOMENT, Effect.SHEAR):
            sketch = _plot(drawn, effect, f"Influence lines of {named(effect)}", per_force=True)
            sketch.span(start, end)
            sketch.line([start, end], [0.0, 0.0], role="guide")
            for section, line in zip(x, solved["influence"].outputs[named(effect)], strict=True):
                sketch.series(z, line, f"x = {section:.4g}")
            yield sketch
