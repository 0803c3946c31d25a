"""Pictures of a tied bar: its section or its leg, its mode between the ties, design charts and its path."""

from collections.abc import Iterator, Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sweep.description import LENGTH, Drawn, Inputs, Sketch
from sweep.description.sketch import Role
from sweep.models.rebar import kernels
from sweep.models.rebar.inputs import layout_of
from sweep.models.rebar.mechanics import layouts
from sweep.models.rebar.mechanics.design import FiniteBar
from sweep.numerics.arrays import padded_size
from sweep.numerics.types import Arrays, Index, Mask, Scalar
from sweep.xla.once import run_once

Curve = Float[Arrays, " x"]
Places = Float[np.ndarray, " ties"]
_TIES_SHOWN = 60


def _mode(title: str, label: str, x: Curve, w: Curve, ends: str, ties: Places, missing: Mask) -> Sketch:
    sketch = Sketch(title, label, "deflection / greatest")
    sketch.line([0, x[-1]], [0, 0], "bar", "structure")
    present = ties[~np.broadcast_to(missing, ties.shape)]
    if len(present):
        moved, gap = np.interp(present, x, w), np.full_like(present, np.nan)
        sketch.line(np.c_[present, present, gap].ravel(), np.c_[0 * moved, moved, gap].ravel(), role="guide")
        sketch.points(present, moved, "ties", "second", "square")
    sketch.line(x, w, "mode")
    fixed = [0] if ends == "fixed-free" else [0, x[-1]]
    sketch.support(fixed, [0] * len(fixed), "fixed")
    return sketch


def _tie_positions(inputs: Inputs) -> Places:
    if not inputs["ties"]:
        return np.asarray(inputs["positions"] or (), float)
    overhang = 1 / (inputs["ties"] + 1) if inputs["overhang"] is None else inputs["overhang"]
    return np.arange(1, inputs["ties"] + 1) * (1 - overhang) / inputs["ties"]


def _smeared_loads(etas: Curve, ends: str) -> Curve:
    return jnp.asarray(jax.vmap(lambda eta: kernels.buckling(eta, ends).Gamma)(etas))


def _smeared_chart(inputs: Inputs, eta: float, Gamma: float) -> Sketch:
    """The case beside the exact curves of smeared ties."""
    sketch = Sketch("Design chart", "tie stiffness η", "critical load Γ", log_x=True, log_y=True)
    placed = 0 < eta < np.inf
    etas = np.geomspace(min(1.0, eta), max(1e8, eta), 241) if placed else np.geomspace(1, 1e8, 241)
    for ends in ("fixed-fixed", "fixed-free"):
        loads = run_once(_smeared_loads, etas, ends)
        sketch.line(etas, loads, f"smeared, {ends}", "result" if ends == inputs["ends"] else "guide")
    if placed:
        sketch.points([eta], [Gamma], "this case", "load")
    return sketch


def draw_buckling(drawn: Drawn) -> Iterator[Sketch]:
    inputs, ties = drawn.inputs, _tie_positions(drawn.inputs)
    x = np.linspace(0, 1, max(601, 8 * len(ties)))
    if (tables := drawn.solve("summary", "mode", x=x.tolist())) is None:
        return
    Gamma, w = float(tables["summary"].outputs["Gamma"]), tables["mode"].outputs["deflection"]
    kappa = np.asarray(0.0 if inputs["kappa"] is None else inputs["kappa"])
    yield _mode(f"Buckling mode at Γ = {Gamma:.6g}", "x / L", x, w, inputs["ends"], ties, kappa == 0)
    eta = inputs["eta"] or (float(kappa.mean()) * (len(ties) + 1) if len(ties) else 0.0)
    yield _smeared_chart(inputs, eta, Gamma)


def draw_restraint(drawn: Drawn) -> Iterator[Sketch]:
    if (tables := drawn.solve("summary")) is None:
        return
    inputs, found, ties = drawn.inputs, tables["summary"].outputs, _tie_positions(drawn.inputs)
    shares = np.asarray(inputs["shares"] or 1.0)
    stiffness = {"kappa": found["kappa"] * shares} if len(ties) else {"eta": found["eta"]}
    bar = {key: inputs[key] for key in ("ends", "ties", "positions", "overhang", "method", "terms")}
    x = np.linspace(0, 1, max(601, 8 * len(ties)))
    mode = run_once(kernels.mode, x, **jax.tree.map(np.asarray, stiffness), **bar)
    if mode.status == 0:
        title = "Buckling mode at the stiffness required"
        yield _mode(title, "x / L", x, mode.deflection, inputs["ends"], ties, shares == 0)
    yield _smeared_chart(inputs, float(found["eta"]), inputs["Gamma"])


def draw_path(drawn: Drawn) -> Iterator[Sketch]:
    if (tables := drawn.solve("summary", "path")) is None:
        return
    summary, path = tables["summary"].outputs, tables["path"].outputs
    amplitude, load, stable = path["amplitude"], path["load"], np.asarray(path["stable"], bool)
    critical, end = float(summary["Gamma"]), np.nanmax(amplitude)
    if np.isfinite(summary["peak_Gamma"]):
        at = np.argmin(stable)
        amplitude = np.insert(amplitude, at, summary["peak_amplitude"])
        load, stable = np.insert(load, at, summary["peak_Gamma"]), np.insert(stable, at, True)
    sketch = Sketch("Equilibrium path", "added deflection / L", "load Γ")
    sketch.line([0, end], [critical, critical], "critical load", "guide")
    if drawn.inputs["imperfection"] == 0:
        sketch.line([0, 0], [0, critical], "stable")
    sketch.line(amplitude, np.where(stable, load, np.nan), "stable")
    if not stable.all():
        falling = ~stable | np.append(~stable[1:], False)
        sketch.line(amplitude, np.where(falling, load, np.nan), "unstable", "second", dashed=True)
        sketch.points([summary["peak_amplitude"]], [summary["peak_Gamma"]], "peak", "load")
    yield sketch


def draw_stirrups(drawn: Drawn) -> Iterator[Sketch]:
    if (tables := drawn.solve("summary", "bars")) is None:
        return
    inputs, summary, bars = drawn.inputs, tables["summary"].outputs, tables["bars"].outputs
    tie, spacing = (float(inputs[key] or summary[f"required_{key}"]) for key in ("tie_diameter", "spacing"))
    layout, modulus = layout_of(inputs), float(summary["modulus"])
    yield _section(drawn, layout, tie, bars) if isinstance(layout, layouts.Column) else _leg(drawn, bars)
    EI = modulus * layouts.inertia(inputs["bar_diameter"])
    yield from _tied_mode(
        drawn, EI, float(summary["tie_stiffness"]), spacing, float(summary["critical_load"])
    )
    if tie > 0:
        yield _spacing_chart(drawn, modulus, tie, spacing, float(summary["gamma"]))


def _bar(sketch: Sketch, x: float, y: float, diameter: float, governs: bool) -> None:
    turn = np.linspace(0, 2 * np.pi, 25)
    outline = x + diameter / 2 * np.cos(turn), y + diameter / 2 * np.sin(turn)
    sketch.area(*outline, "held least" if governs else "bars", "load" if governs else "result")


def _section(drawn: Drawn, column: layouts.Column, tie: float, bars: Mapping[str, np.ndarray]) -> Sketch:
    """The longer side lies along the page."""
    unit, diameter = drawn.titled("", LENGTH), drawn.inputs["bar_diameter"]
    sketch = Sketch("Section", unit, unit, to_scale=True)
    sides, faces = np.array([column.width, column.depth]), (column.along_width, column.along_depth)
    page = slice(None, None, 1 if column.width >= column.depth else -1)
    corners = np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]])
    hoop, inset = column.cover + tie / 2, column.cover + tie + diameter / 2

    def outline(points: np.ndarray | list[list[float]], name: str, role: Role) -> None:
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


def _leg(drawn: Drawn, bars: Mapping[str, np.ndarray]) -> Sketch:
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


def _even_ties(
    EI: Scalar, length: Scalar, free: bool, overhang: Scalar | None, K: Scalar, spacing: Scalar
) -> tuple[Scalar, Scalar, Index, Scalar]:
    ties = FiniteBar(EI, length, free, overhang).ties(K, spacing)
    return ties.first, ties.spacing, ties.number, ties.kappa


def _padded(positions: Places, kappa: float) -> dict[str, Places]:
    """With ties of no stiffness added in the widest gaps, so that a new spacing compiles nothing."""
    places = positions
    while len(places) < padded_size(max(len(positions), 2 * _TIES_SHOWN)):
        marks = np.r_[0.0, places, 1.0]
        widest = np.diff(marks).argmax()
        places = np.insert(places, widest, marks[widest : widest + 2].mean())
    return {"positions": places, "kappa": np.where(np.isin(places, positions), kappa, 0.0)}


def _tied_mode(drawn: Drawn, EI: Scalar, K: float, spacing: float, load: float) -> Iterator[Sketch]:
    """Of an endless or a very long bar, a few waves' length is shown."""
    inputs, free = drawn.inputs, drawn.inputs["ends"] == "fixed-free"
    length = inputs["length"] or np.inf
    title = "Buckling mode"
    if length > 2 * _TIES_SHOWN * spacing:
        length = spacing * min(np.ceil(25 * np.sqrt(EI / load) / spacing), 5 * _TIES_SHOWN)
        title += " of a part of the bar"
    first, gap, number, kappa = run_once(
        _even_ties, float(EI), float(length), free, inputs["overhang"], K, spacing
    )
    positions = first + gap * np.arange(int(number))
    # A tie all but on the fixed end does nothing, and would spoil the mesh.
    positions = np.minimum(positions[positions > 1e-3 * gap], 1.0).round(12)
    x = np.linspace(0, 1, 801)
    mode = run_once(kernels.mode, x, None, inputs["ends"], **_padded(positions, float(kappa)))
    if mode.status == 0:
        label, untied = drawn.titled("along the bar", LENGTH), bool(kappa == 0)
        yield _mode(title, label, x * length, mode.deflection, inputs["ends"], positions * length, untied)


def _gammas(
    inputs: Inputs, modulus: Scalar, diameters: Curve, spacings: Curve
) -> Float[Arrays, "diameter spacing"]:
    kept = ("bar_diameter", "bar_area", "fy", "tie_modulus", "length", "ends", "overhang")
    fixed: Inputs = {key: inputs[key] for key in kept} | {"bar_modulus": modulus}

    def reached(diameter: Scalar, spacing: Scalar) -> Scalar:
        return kernels.stirrups(layout_of(inputs), tie_diameter=diameter, spacing=spacing, **fixed).gamma

    return jnp.asarray(jax.vmap(jax.vmap(reached, (None, 0)), (0, None))(diameters, spacings))


def _spacing_chart(drawn: Drawn, modulus: float, tie: float, spacing: float, gamma: float) -> Sketch:
    layout = "column" if drawn.inputs["column"] else "leg"
    inputs = {**drawn.inputs, layout: drawn.inputs[layout] | {"name": None}}  # A new name compiles nothing.
    diameters, spacings = tie * np.array([0.63, 0.8, 1, 1.25, 1.6]), spacing * np.geomspace(0.25, 3, 80)
    curves = run_once(_gammas, inputs, modulus, diameters, spacings)
    sketch = Sketch("Design chart", drawn.titled("spacing", LENGTH), "critical load / yield load", log_y=True)
    for diameter, curve in zip(diameters, curves, strict=True):
        sketch.line(spacings, curve, drawn.titled(f"tie diameter {diameter:.3g}", LENGTH), "series")
    target = inputs["target_gamma"]
    sketch.line(spacings[[0, -1]], [target or 1] * 2, "target" if target else "yield", "guide", dashed=True)
    sketch.points([spacing], [gamma], "this case", "structure")
    return sketch
