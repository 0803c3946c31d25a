"""The beam on its foundation, and its influence lines."""

from collections.abc import Iterator

import numpy as np

from sweep.description import Drawn, Sketch

_TITLES = {"eta_p": "soil pressure", "eta_M": "moment", "eta_V": "shear", "eta_phi": "rotation"}
_MOST_SECTIONS = 6


def draw(case: Drawn) -> Iterator[Sketch]:
    asked = sorted(set(case.inputs["x"]))
    sections = asked[:: -(-len(asked) // _MOST_SECTIONS)]
    # A position just past each section shows the far side of its jump.
    positions = np.unique(np.clip([*np.linspace(0, 1, 201), *sections, *np.add(sections, 1e-9)], 0, 1))
    yield _beam(case)
    tables = case.solve("coefficients", x=sections, z=positions.tolist())
    for output, title in _TITLES.items() if tables else ():
        assert tables is not None
        sketch = Sketch(f"Influence lines of {title}", "load position z / L", output, height=320)
        for x, line in zip(sections, tables["coefficients"].outputs[output], strict=True):
            sketch.line(positions, line, f"x / L = {x:g}", "series")
        yield sketch


def _beam(case: Drawn) -> Sketch:
    sketch = Sketch(f"The beam, SL = {case.inputs['SL']:g}", "x / L", to_scale=True, hide_y=True, height=240)
    sketch.area([0, 1, 1, 0], [0, 0, -0.05, -0.05], "foundation", "guide")
    sketch.line([0, 1], [0, 0], "beam", "structure")
    for x, end in enumerate(case.inputs["ends"].split("-")):
        if end != "free":
            sketch.support(x, 0, end)
    z = case.inputs["z"][len(case.inputs["z"]) // 2]
    if case.inputs["load"] == "force":
        sketch.arrow(z, 0, 0, -1, "1 at z")
    else:
        sketch.couple(z, 0, clockwise=True, text="1 at z")
    return sketch
