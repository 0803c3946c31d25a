"""Pictures of a tied bar: the section or the leg, the mode between the ties, and the design chart."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from sweep.description import LENGTH, Drawn, Inputs, Sketch
from sweep.models.rebar import design, kernels
from sweep.models.rebar.drawing import mode_sketch, run_once
from sweep.models.rebar.inputs import layout_of
from sweep.models.rebar.mechanics import layouts

_TIES_SHOWN = 60


def _bar(sketch: Sketch, x: float, y: float, diameter: float, governs: bool) -> None:
    turn = np.linspace(0, 2 * np.pi, 25)
    outline = x + diameter / 2 * np.cos(turn), y + diameter / 2 * np.sin(turn)
    sketch.area(*outline, "held least" if governs else "bars", "load" if governs else "result")


def _section(drawn: Drawn, column: layouts.Column, tie: float, bars: Any) -> Sketch:
    """The longer side lies along the page."""
    unit, diameter = drawn.titled("", LENGTH), drawn.inputs["bar_diameter"]
    sketch = Sketch("Section", unit, unit, to_scale=True)
    sides, faces = np.array([column.width, column.depth]), (column.along_width, column.along_depth)
    page = slice(None, None, 1 if column.width >= column.depth else -1)
    corners = np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]])
    hoop, inset = column.cover + tie / 2, column.cover + tie + diameter / 2

    def outline(points: Any, name: str, role: Any) -> None:
        x, y = points[page]
        sketch.line(x, y, name, role)

    outline(corners * sides[:, None], "concrete", "guide")
    outline(hoop + corners * (sides[:, None] - 2 * hoop), "ties", "structure")

    governs = np.isclose(bars["stiffness"], np.min(bars["stiffness"]), rtol=1e-9, atol=0)
    split = [len(column.along_width.fractions)]
    centres: dict[tuple[float, ...], bool] = {}
    rows = zip(faces, np.split(bars["position"] + inset, split), np.split(governs, split), strict=True)
    for axis, (face, positions, worst) in enumerate(rows):
        order, across = slice(None, None, 1 - 2 * axis), sides[1 - axis]
        for bar in face.cross_ties:
            outline([[positions[bar]] * 2, [hoop, across - hoop]][order], "ties", "structure")
        for along, is_worst in zip(positions, worst, strict=True):
            for level in (inset, across - inset):
                centre = tuple(np.round([along, level], 9)[order][page])
                centres[centre] = centres.get(centre, False) or is_worst
    for (x, y), is_worst in centres.items():
        _bar(sketch, x, y, diameter, is_worst)
    return sketch


def _leg(drawn: Drawn, bars: Any) -> Sketch:
    leg, diameter = drawn.inputs["leg"], drawn.inputs["bar_diameter"]
    title = f"Tie leg in {leg['action']}"
    sketch = Sketch(title, drawn.titled("along the leg", LENGTH), to_scale=True, hide_y=True, height=260)
    sketch.line([0, leg["length"]], [0, 0], "tie", "structure")
    if leg["action"] == "tension":
        sketch.support([0], [0], "pinned")
        _bar(sketch, leg["length"] - diameter / 2, 0, diameter, True)
        sketch.arrow(leg["length"] - diameter, 0, 1, 0)
        return sketch
    sketch.support([0, leg["length"]], [0, 0], "fixed")
    for at, stiffness in zip(bars["position"], bars["stiffness"], strict=True):
        _bar(sketch, at, -diameter / 2, diameter, stiffness <= np.min(bars["stiffness"]) * (1 + 1e-9))
        sketch.arrow(at, -diameter, 0, 1)
    return sketch


def _mode(drawn: Drawn, EI: float, K: float, spacing: float, load: float) -> Iterator[Sketch]:
    """Of an endless or a very long bar, a few waves' length is shown."""
    inputs, free = drawn.inputs, drawn.inputs["ends"] == "fixed-free"
    length = inputs["length"] or np.inf
    title = "Buckling mode"
    if length > 2 * _TIES_SHOWN * spacing:
        length = spacing * min(np.ceil(25 * np.sqrt(EI / load) / spacing), 5 * _TIES_SHOWN)
        title += " of a part of the bar"
    ties = design.FiniteBar(EI, length, free, inputs["overhang"]).ties(K, spacing)
    positions = float(ties.first) + float(ties.spacing) * np.arange(int(ties.count))
    # A tie all but on the fixed end does nothing, and would spoil the mesh.
    positions = np.minimum(positions[positions > 1e-3 * float(ties.spacing)], 1.0).round(12)
    x = np.linspace(0, 1, 801)
    mode = run_once(lambda: kernels.mode(x, None, inputs["ends"], kappa=ties.kappa, positions=positions))()
    if mode.status == 0:
        label, untied = drawn.titled("along the bar", LENGTH), bool(ties.kappa == 0)
        yield mode_sketch(
            title, label, x * length, np.asarray(mode.deflection), free, positions * length, untied
        )


def _chart(drawn: Drawn, modulus: float, tie: float, spacing: float, gamma: float) -> Sketch:
    inputs: Inputs = drawn.inputs
    kept = ("bar_diameter", "bar_area", "fy", "tie_modulus", "length", "ends", "overhang")
    fixed: dict[str, Any] = {key: inputs[key] for key in kept} | {"bar_modulus": modulus}

    def reached(diameter: Any, spacing: Any) -> Any:
        return design.stirrups(layout_of(inputs), tie_diameter=diameter, spacing=spacing, **fixed).gamma

    diameters, spacings = tie * np.array([0.63, 0.8, 1, 1.25, 1.6]), spacing * np.geomspace(0.25, 3, 80)
    curves = run_once(jax.vmap(jax.vmap(reached, (None, 0)), (0, None)))(diameters, spacings)
    sketch = Sketch("Design chart", drawn.titled("spacing", LENGTH), "critical load / yield load", log_y=True)
    for diameter, curve in zip(diameters, curves, strict=True):
        sketch.line(spacings, curve, drawn.titled(f"tie diameter {diameter:.3g}", LENGTH), "series")
    target = inputs["target_gamma"]
    sketch.line(spacings[[0, -1]], [target or 1] * 2, "target" if target else "yield", "guide", dashed=True)
    sketch.points([spacing], [gamma], "this case", "structure")
    return sketch


def draw(drawn: Drawn) -> Iterator[Sketch]:
    if (tables := drawn.solve("summary", "bars")) is None:
        return
    inputs, summary, bars = drawn.inputs, tables["summary"].outputs, tables["bars"].outputs
    tie, spacing = (float(inputs[key] or summary[f"required_{key}"]) for key in ("tie_diameter", "spacing"))
    layout, modulus = layout_of(inputs), float(summary["modulus"])
    yield _section(drawn, layout, tie, bars) if isinstance(layout, layouts.Column) else _leg(drawn, bars)
    EI = modulus * layouts.inertia(inputs["bar_diameter"])
    yield from _mode(drawn, EI, float(summary["tie_stiffness"]), spacing, float(summary["critical_load"]))
    if tie > 0:
        yield _chart(drawn, modulus, tie, spacing, float(summary["gamma"]))
