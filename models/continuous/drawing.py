"""Pictures of a continuous beam, and the chart of carry-over coefficients."""

import math
from collections.abc import Iterator

import numpy as np

from sweep.description import LENGTH, MOMENT, Drawn, Sketch
from sweep.errors import first_few
from sweep.models.beams import drawing
from sweep.models.beams.drawing.vehicles import draw_codes
from sweep.models.beams.inputs import read_loads
from sweep.models.beams.mechanics.stations import entries
from sweep.models.combinations.drawing import group_label
from sweep.models.continuous import inputs as reading
from sweep.models.continuous.inputs.tendons import of_type, read_imposed
from sweep.models.continuous.kernels import carry_over
from sweep.models.continuous.mechanics.imposed import Imposed, Parabolas
from sweep.models.continuous.tables import ALONG
from sweep.numerics.precision import precision
from sweep.xla.once import run_once


def draw_beam(drawn: Drawn) -> Iterator[Sketch]:
    inputs = drawn.inputs
    ruler, holds = reading.ruler_of(inputs), reading.holds(inputs)
    with precision():
        loads = read_loads(inputs["loads"], ruler, len(holds))
        variations, tapers = reading.variations(inputs, ruler), reading.tapers(inputs, ruler)
        imposed = read_imposed(inputs, ruler) or Imposed(None, None)
    places = np.asarray(entries(ruler.stations))[list(reading.held(inputs))]
    kinds = [{0.0: "pinned", math.inf: "fixed"}.get(float(turning), "spring") for _, turning in holds]
    ends = zip((ruler.start, ruler.end), inputs["ends"].split("-"), inputs["springs"], strict=True)
    tips = [(at, "guided" if k == math.inf else "spring") for at, end, k in ends if end == "free" and k > 0]
    marks = [*zip(places, kinds, strict=True), *tips]
    sketch = drawing.elevation(drawn, ruler, loads, marks)
    if variations is not None:
        table, s = np.asarray(variations), np.linspace(0.0, 1.0, 13)
        for origin, end, EI, other_EI, power in table:
            depth = np.cbrt(EI) + (np.cbrt(other_EI) - np.cbrt(EI)) * s**power
            soffit = -0.4 * depth / np.cbrt(table[:, 2:4].max())
            along = origin + s * (end - origin)
            sketch.area([origin, *along, end], [0.0, *soffit, 0.0], "other depth", "guide")
    for start, end, EI, other_EI in () if tapers is None else np.asarray(tapers):
        depths = -0.4 * np.array([EI, other_EI]) / np.asarray(tapers)[:, 2:].max()
        sketch.area([start, start, end, end], [0.0, *depths, 0.0], "linear EI", "guide")
    for start, end, *_ in () if imposed.curvatures is None else np.asarray(imposed.curvatures):
        sketch.line([start, end], [-0.05, -0.05], "imposed curvature", "result", dashed=True)
    if inputs["GAs"]:
        values = first_few((f"{value:.4g}" for value in inputs["GAs"]), 6)
        sketch.text(float(ruler.start + ruler.end) / 2, -0.95, f"Shear strain: GAs {values}")
    yield sketch
    yield from draw_codes(drawn, reading.deck_of(inputs))
    nodes = np.array([ruler.start, *places, ruler.end])
    if imposed.tendons is not None:
        tendons = np.asarray(imposed.tendons)
        yield _tendon_profile(drawn, tendons, nodes)
        yield from _prestress_moments(drawn, tendons, nodes)
        # The diagrams jump at the anchors, as they do at forces.
        anchors = [(at, 0.0) for at in np.unique(tendons[:, :2])]
        loads = loads._replace(forces=[*map(tuple, loads.forces), *anchors])
    yield from drawing.diagrams(drawn, nodes, loads, ALONG)


def _tendon_profile(drawn: Drawn, tendons: np.ndarray, nodes: np.ndarray) -> Sketch:
    titles = drawn.titled("x", LENGTH), drawn.titled("eccentricity", LENGTH)
    sketch, s = Sketch("Tendons", *titles, y_down=True, height=260), np.linspace(0.0, 1.0, 25)[:, None]
    ends = nodes[[0, -1]]
    if fibres := drawn.inputs["fibres"]:
        sketch.area(np.repeat(ends, 2), [-fibres[0], fibres[1], fibres[1], -fibres[0]], "section", "guide")
    sketch.line(ends, [0.0, 0.0], "centroid", "guide", dashed=True)
    along, offsets = tendons[:, 0] + s * (tendons[:, 1] - tendons[:, 0]), Parabolas.of(tendons)(s)
    loads = of_type(drawn.inputs, "tendon")
    names = np.array([f"force {load['force']:.6g}{group_label(load['group'])}" for load in loads])
    for name in dict.fromkeys(names):
        pieces = (
            np.pad(v.T[names == name], ((0, 0), (0, 1)), constant_values=np.nan) for v in (along, offsets)
        )
        x, y = map(np.ravel, pieces)
        sketch.series(x, y, name)
    sketch.points(nodes[1:-1], np.zeros(len(nodes) - 2), "supports", "structure", "triangle-up")
    sketch.span(*ends)
    return sketch


def _prestress_moments(drawn: Drawn, tendons: np.ndarray, nodes: np.ndarray) -> Iterator[Sketch]:
    x = drawing.points_along(nodes[0], nodes[-1], np.append(nodes, tendons[:, :2]), 301)
    alone = {"loads": of_type(drawn.inputs, "tendon"), "combinations": {}} | drawing.STILL
    if solved := drawn.solve("sections.primary_moment", "sections.secondary_moment", x=x, **alone):
        primary, secondary = (
            solved["sections"].outputs[f"{part}_moment"] for part in ("primary", "secondary")
        )
        titles = drawn.titled("x", LENGTH), drawn.titled("moment", MOMENT)
        factors = ", unfactored" if drawn.inputs["combinations"] else ""
        sketch = Sketch(f"Moments of the tendons{factors}", *titles, y_down=True, height=320)
        sketch.diagram(x, primary, "primary")
        sketch.diagram(x, secondary, "secondary", "second")
        sketch.line(x, primary + secondary, "their sum", "structure", dashed=True)
        yield sketch


def draw_carry_over(drawn: Drawn) -> Iterator[Sketch]:
    n, previous = drawn.inputs["n"], drawn.inputs["alpha_prev"]
    ratios, curves = np.linspace(0.0, max(4.0, 1.1 * n), 161), np.array([0.0, 0.25, 0.5])
    alphas, here = (
        run_once(carry_over, ratios, curves[:, None]).alpha,
        run_once(carry_over, n, previous).alpha,
    )
    sketch = Sketch("Carry-over coefficient", "n", "alpha")
    for value, alpha in zip(curves, alphas, strict=True):
        sketch.line(ratios, alpha, f"alpha_prev = {value:g}", "series")
    sketch.points([n], [float(here)], "this case", "structure")
    yield sketch
