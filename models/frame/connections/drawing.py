"""A joint to scale, and a connection's moment-rotation curve among its stiffnesses and class limits."""

from collections.abc import Iterable, Iterator

import numpy as np

from sweep.description import ANGLE, FORCE, LENGTH, MOMENT, Drawn, Sketch
from sweep.description.sketch import Role
from sweep.models.frame.connections.inputs.eurocode import is_eurocode, joint_of
from sweep.models.frame.connections.mechanics.eurocode.layout import Joint, Plate
from sweep.models.frame.connections.mechanics.response import class_limits
from sweep.numerics.types import Reals


def _box(sketch: Sketch, x: tuple[Reals, Reals], y: tuple[Reals, Reals], name: str, role: Role) -> None:
    sketch.area([x[0], x[1], x[1], x[0]], [y[0], y[0], y[1], y[1]], name, role)


def _levels(joint: Joint, plate: Plate, side: int) -> list[float]:
    """Of the top rows or the bottom ones, above the top of the beam."""
    depths = np.asarray(plate.depths)[np.asarray(plate.present)[:, side], side]
    return (depths - joint.beam.depth if side else -depths).tolist()


def _side_view(sketch: Sketch, joint: Joint, start: Reals) -> None:
    """The column's face is at x = 0, and the beam starts at `start`."""
    beam, column, legs = joint.beam, joint.column, np.asarray(joint.flange_weld.leg)
    reach = np.minimum(joint.beyond, 0.35 * beam.depth + (joint.plate.projection if joint.plate else 0))
    height = -beam.depth - reach[1], reach[0]
    _box(sketch, (-column.depth, 0.0), height, "column", "guide")
    for x in (-column.depth, -column.flange):
        _box(sketch, (x, x + column.flange), height, "", "structure")
    along = start, start + 0.7 * beam.depth
    _box(sketch, along, (-beam.depth, 0.0), "beam", "guide")
    for top, leg in zip((0.0, beam.flange - beam.depth), legs, strict=True):
        _box(sketch, along, (top - beam.flange, top), "", "structure")
        for y, away in ((top, leg), (top - beam.flange, -leg)):
            sketch.area([start, start + leg, start], [y, y, y + away], "welds", "load")
        if joint.stiffeners is not None and joint.is_stiffened:
            middle, half = top - beam.flange / 2, joint.stiffeners.thickness / 2
            across = column.flange - column.depth, -column.flange
            _box(sketch, across, (middle - half, middle + half), "stiffeners", "second")


def _plate_views(sketch: Sketch, joint: Joint, plate: Plate) -> None:
    """In the side view, and beside that from the beam."""
    beam, projection, mm = joint.beam, np.asarray(plate.projection), joint.scale.mm
    height, middle = (-beam.depth - projection[1], projection[0]), 0.9 * beam.depth + plate.width / 2
    _box(sketch, (0.0, plate.thickness), height, "end plate", "result")
    _box(sketch, (middle - plate.width / 2, middle + plate.width / 2), height, "", "result")
    for top in (0.0, beam.flange - beam.depth):
        _box(
            sketch,
            (middle - beam.width / 2, middle + beam.width / 2),
            (top - beam.flange, top),
            "",
            "structure",
        )
    _box(sketch, (middle - beam.web / 2, middle + beam.web / 2), (-beam.depth, 0.0), "", "structure")
    d, turn = plate.bolt.diameter, np.linspace(0, 2 * np.pi, 25)
    for y in _levels(joint, plate, 0) + _levels(joint, plate, 1):
        _box(
            sketch,
            (-joint.column.flange - d, plate.thickness + d),
            (y - d / 2, y + d / 2),
            "bolts",
            "structure",
        )
        for x in (middle - plate.gauge / 2, middle + plate.gauge / 2):
            sketch.area(x + d / 2 * np.cos(turn), y + d / 2 * np.sin(turn), "", "structure")
        sketch.text(float(middle + plate.width / 2), y, f"{y / mm:+.0f}", shift=(20, 0))
    sizes = plate.width, height[1] - height[0], plate.thickness, d, plate.gauge
    label = "{:.0f} x {:.0f} x {:.3g}, M{:.3g} at {:.0f} mm".format(*(size / mm for size in sizes))
    sketch.text(float(middle), height[1], label)


def joint_sketch(joint: Joint, drawn: Drawn, title: str, forces: Iterable[float] = ()) -> Sketch:
    """`forces` are those of the top rows."""
    plate, beam, mm = joint.plate, joint.beam, joint.scale.mm
    sketch = Sketch(title, drawn.titled("x", LENGTH), drawn.titled("y", LENGTH), to_scale=True, height=460)
    _side_view(sketch, joint, plate.thickness if plate else 0.0)
    if plate is not None:
        _plate_views(sketch, joint, plate)
    levels = _levels(joint, plate, 0) if plate else [float(-beam.flange / 2)]
    for y, force in zip(levels, (force for force in forces if force > 0), strict=False):
        sketch.text(float(0.4 * beam.depth), y, f"{drawn.titled('F', FORCE)} = {force:.4g}", "load", (0, 0))
    throats = (*np.asarray(joint.flange_weld.throat), joint.web_weld.throat)
    sizes = ("butt" if throat == 0 else f"{throat / mm:.3g} mm" for throat in throats)
    label = "throats: top {}, bottom {}, web {}".format(*sizes)
    sketch.text(float(1.1 * beam.depth), float(-1.3 * beam.depth), label, "load", (24, -8))
    return sketch


def draw(drawn: Drawn) -> Iterator[Sketch]:
    if is_eurocode(given := drawn.inputs["connection"]) and drawn.units:
        solved = drawn.solve("bolt_rows")
        forces = solved["bolt_rows"].outputs["row_force"] if solved else ()
        title = "The joint, and the force of each row at its moment resistance"
        yield joint_sketch(joint_of(given, drawn.units), drawn, title, forces)
    yield from _curve(drawn)


def _curve(drawn: Drawn) -> Iterator[Sketch]:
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
