"""Pictures of a continuous beam, and the chart of carry-over coefficients."""

import math
from collections.abc import Iterator

import numpy as np

from sweep.description import Drawn, Sketch
from sweep.models.beams import drawing
from sweep.models.beams.inputs import read_loads
from sweep.models.beams.mechanics.stations import entries
from sweep.models.continuous import inputs as reading
from sweep.models.continuous.kernels import carry_over
from sweep.models.continuous.tables import ALONG
from sweep.numerics.precision import precision
from sweep.xla.once import run_once


def draw_beam(drawn: Drawn) -> Iterator[Sketch]:
    inputs = drawn.inputs
    ruler, holds = reading.ruler_of(inputs), reading.holds(inputs)
    with precision():
        loads = read_loads(inputs["loads"], ruler, len(holds))
        variations = reading.variations(inputs, ruler)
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
    yield sketch
    yield from drawing.diagrams(drawn, np.array([ruler.start, *places, ruler.end]), loads, ALONG)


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
