"""Pictures of a beam on soil, and of the influence lines of a uniform one."""

import math
from collections.abc import Iterator

import numpy as np

from sweep.description import Drawn, Sketch
from sweep.models.beams import drawing
from sweep.models.beams.inputs import read_loads
from sweep.models.beams.mechanics.stations import entries
from sweep.models.winkler import inputs as reading
from sweep.models.winkler.tables import ALONG
from sweep.numerics.precision import precision

_TITLES = {"eta_p": "soil pressure", "eta_M": "moment", "eta_V": "shear", "eta_phi": "rotation"}
_MOST_SECTIONS = 6


def draw_beam(drawn: Drawn) -> Iterator[Sketch]:
    inputs = drawn.inputs
    ruler = reading.ruler_of(inputs)
    stations = np.asarray(entries(ruler.stations))
    supports = np.array(reading.support_rows(inputs, ruler)).tolist()
    with precision():
        loads = read_loads(inputs["loads"], ruler, len(supports))
    kinds = {holds: kind for kind, holds in reading.END_SUPPORTS.items()}
    marks = [(at, kinds.get((vertical, rotational), "spring")) for at, vertical, rotational in supports]
    sketch = drawing.elevation(drawn, ruler, loads, marks)
    k = np.array([reading.bedding(segment) for segment in inputs["segments"]])
    if k.max() > 0:
        depth = np.repeat(-0.45 * np.sqrt(k / k.max()), 2)
        sketch.diagram(np.repeat(stations, 2)[1:-1], depth, "soil (deeper is stiffer)", "guide")
    hinges = [hinge["at"] for hinge in inputs["hinges"] if hinge["rotational"] < math.inf]
    if hinges:
        sketch.points(hinges, np.zeros(len(hinges)), "hinge", "second", "circle-open")
    yield sketch
    nodes = np.array([*stations, *hinges, *(at for at, _ in marks)])
    yield from drawing.diagrams(drawn, nodes, loads, ALONG, linear=not inputs["tensionless"])


def draw_influence(drawn: Drawn) -> Iterator[Sketch]:
    asked = sorted(set(drawn.inputs["x"]))
    sections = asked[:: -(-len(asked) // _MOST_SECTIONS)]
    # A position just past each section shows the far side of its jump.
    positions = np.unique(np.clip([*np.linspace(0, 1, 201), *sections, *np.add(sections, 1e-9)], 0, 1))
    yield _uniform_beam(drawn)
    if tables := drawn.solve("coefficients", x=sections, z=positions.tolist()):
        for output, title in _TITLES.items():
            sketch = Sketch(f"Influence lines of {title}", "load position z / L", output, height=320)
            for x, line in zip(sections, tables["coefficients"].outputs[output], strict=True):
                sketch.line(positions, line, f"x / L = {x:g}", "series")
            yield sketch


def _uniform_beam(drawn: Drawn) -> Sketch:
    title = f"The beam, SL = {drawn.inputs['SL']:g}"
    sketch = Sketch(title, "x / L", to_scale=True, hide_y=True, height=240)
    sketch.area([0, 1, 1, 0], [0, 0, -0.05, -0.05], "foundation", "guide")
    sketch.line([0, 1], [0, 0], "beam", "structure")
    for x, end in enumerate(drawn.inputs["ends"].split("-")):
        if end != "free":
            sketch.support(x, 0, end)
    z = drawn.inputs["z"][len(drawn.inputs["z"]) // 2]
    if drawn.inputs["load"] == "force":
        sketch.arrow(z, 0, 0, -1, "1 at z")
    else:
        sketch.couple(z, 0, clockwise=True, text="1 at z")
    return sketch
