"""Pictures of a beam on soil."""

import math
from collections.abc import Iterator

import numpy as np

from sweep.description import Drawn, Sketch
from sweep.models.beams import drawing
from sweep.models.beams.inputs import read_loads
from sweep.models.winkler import inputs as reading
from sweep.models.winkler.beam_fields import ALONG
from sweep.models.winkler.kernels import END_SUPPORTS
from sweep.numerics.precision import precision


def draw_beam(drawn: Drawn) -> Iterator[Sketch]:
    inputs = drawn.inputs
    ruler = reading.ruler_of(inputs)
    supports = reading.support_rows(inputs, ruler)
    with precision():
        loads = read_loads(inputs["loads"], ruler, len(supports))
    kinds = {holds: kind for kind, holds in END_SUPPORTS.items()}
    marks = [(at, kinds.get((vertical, rotational), "spring")) for at, vertical, rotational in supports]
    sketch = drawing.elevation(drawn, 0.0, ruler.end, loads, marks)
    k = np.array([reading.bedding(segment) for segment in inputs["segments"]])
    if k.max() > 0:
        depth = np.repeat(-0.45 * np.sqrt(k / k.max()), 2)
        sketch.diagram(np.repeat(ruler.stations, 2)[1:-1], depth, "soil (deeper is stiffer)", "guide")
    hinges = [hinge["at"] for hinge in inputs["hinges"] if hinge["rotational"] < math.inf]
    if hinges:
        sketch.points(hinges, np.zeros(len(hinges)), "hinge", "second", "circle-open")
    yield sketch
    nodes = np.array([*ruler.stations, *hinges, *(at for at, _ in marks)])
    yield from drawing.diagrams(drawn, nodes, loads, ALONG, linear=not inputs["tensionless"])
