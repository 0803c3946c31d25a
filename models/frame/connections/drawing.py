"""A connection's moment-rotation curve, among its stiffnesses and the limits of its class."""

from collections.abc import Iterator

import numpy as np

from sweep.description import ANGLE, MOMENT, Drawn, Sketch
from sweep.description.sketch import Role
from sweep.models.frame.connections.mechanics.response import class_limits


def draw(drawn: Drawn) -> Iterator[Sketch]:
    given, beam = drawn.inputs["connection"], drawn.inputs["beam"]
    end = max(np.max(np.abs(drawn.inputs["rotations"])), given["rotation"] or 0) or 0.03
    rotations = end * np.linspace(0, 1, 161) ** 2
    if (tables := drawn.solve("summary", "curve", rotations=rotations.tolist())) is None:
        return
    summary, moments = tables["summary"].outputs, tables["curve"].outputs["moment"]
    title = f"Moment against rotation: {given['type'].replace('_', ' ')}"
    sketch = Sketch(title, drawn.titled("rotation", ANGLE), drawn.titled("moment", MOMENT))

    def ray(slope: float, name: str, role: Role) -> None:
        reach = min(end, 1.1 * moments[-1] / slope) if slope > 0 else end
        sketch.line([0, reach], [0, slope * reach], name, role, dashed=True)

    if beam is not None:
        for limit, name in zip(class_limits(beam["braced"]), ("pinned below", "rigid above"), strict=True):
            ray(limit * beam["E"] * beam["I"] / beam["span"], f"{name} {limit:g} EI/L", "series")
    sketch.line(rotations, moments, "curve", "structure")
    ray(float(summary["initial_stiffness"]), "initial stiffness", "guide")
    if summary["stiffness"] != summary["initial_stiffness"]:
        ray(float(summary["stiffness"]), "stiffness used", "second")
    if given["rotation"] is not None:
        sketch.points([given["rotation"]], [summary["moment"]], "given rotation", "second")
    yield sketch
