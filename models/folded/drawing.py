"""Pictures of one case: the loaded section, its stresses and moments, and the deformed roof."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from sweep.description import LENGTH, MOMENT, STRESS, Drawn, Sketch
from sweep.description.sketch import Role
from sweep.models.combinations.drawing import by_combination, group_label
from sweep.models.folded.inputs import loads_of, section_from
from sweep.models.folded.mechanics.loads import SHAPES, Load
from sweep.models.folded.mechanics.section import CrossSection
from sweep.models.folded.mechanics.solution import Fields
from sweep.models.folded.mechanics.tendons import Tendon, downward, tendons_of
from sweep.models.folded.tables import wants_buckling
from sweep.numerics.types import Arrays, Index

_MOST_LABELS = 16  # Past this many plates, labels and arrows would hide the section.
_EYE = (3.0, -3.0, 1.8)  # Of the pictures in 3D.

Line = Float[np.ndarray, " _"]
Sheet = Float[np.ndarray, "plates s"]


def draw(drawn: Drawn) -> Iterator[Sketch]:
    inputs = drawn.inputs
    section = section_from(inputs)
    yield _loaded_section(drawn, section)

    supports = np.cumsum([0.0, *inputs["spans"]])
    if tendons := [load for load in loads_of(inputs) if isinstance(load, Tendon)]:
        yield _tendons(drawn, section, supports, tendons)
    per_span = max(8, 40 // len(inputs["spans"]))
    z = np.interp(np.arange(per_span * len(inputs["spans"]) + 1) / per_span, range(len(supports)), supports)
    s = np.linspace(0, 1, 11 if len(section.first) <= _MOST_LABELS else 3)
    wanted = (f"plates.{name}" for name in ("sigma_z", "M", "ux", "uy", "uz"))
    if (solved := drawn.solve(*wanted, z=z.tolist(), s=s.tolist())) is None:
        return
    rows = solved["plates"]
    # Each is drawn in the combination that is worst for it.
    governing = {name: next(by_combination(rows, abs(rows.outputs[name]), 1)) for name in ("sigma_z", "M")}
    for name, dimension in (("sigma_z", STRESS), ("M", MOMENT / LENGTH)):
        label, fields = governing[name]
        worst = np.argmax(abs(fields[name]).max((1, 2)))
        title = f"{drawn.titled(name, dimension)} at z = {z[worst]:.4g}, where it is largest{label}"
        sketch = _outline(drawn, title, section)
        sketch.is_key = name == "sigma_z"
        yield _diagram(sketch, section, s, fields[name][worst], name == "M")
    label, fields = governing["sigma_z"]
    yield _along_the_span(drawn, section, z, supports, fields["sigma_z"], label)
    yield _deformed(drawn, section, z, s, dict(fields), label)
    if wants_buckling(drawn.asked):
        yield from _buckled(drawn, section)


def _points(section: CrossSection, s: Arrays) -> tuple[Sheet, Sheet]:
    """x and y at the fractions s."""
    x, y = (np.outer(c[section.first], 1 - s) + np.outer(c[section.last], s) for c in (section.x, section.y))
    return x, y


def _size(section: CrossSection) -> float:
    return float(np.hypot(np.ptp(section.x), np.ptp(section.y)))


def _outline(drawn: Drawn, title: str, section: CrossSection) -> Sketch:
    sketch = Sketch(title, drawn.titled("x", LENGTH), drawn.titled("y", LENGTH), to_scale=True)
    x, y = _points(section, np.array([0.0, 1.0, np.nan]))
    sketch.line(x.ravel(), y.ravel(), role="structure")
    return sketch


def _loaded_section(drawn: Drawn, section: CrossSection) -> Sketch:
    inputs = drawn.inputs
    spans = " + ".join(f"{span:.4g}" for span in inputs["spans"])
    weight = f", with self-weight{group_label(inputs['weight_group'])}" if inputs["unit_weight"] else ""
    sketch = _outline(drawn, f"Section and loads: {inputs['ends']} over {spans}{weight}", section)
    x, y = _points(section, np.array([0.5]))
    if len(section.first) <= _MOST_LABELS:
        sketch.points(section.x, section.y, role="structure")
        for edge, place in enumerate(zip(section.x, section.y, strict=True)):
            sketch.text(*place, str(edge), "result", (9, -11))
        for plate, thickness in enumerate(section.thickness):
            inward = round(36 * float(section.sin[plate])), round(-16 * float(section.cos[plate]))
            sketch.text(x[plate, 0], y[plate, 0], f"({plate + 1}) {thickness:.3g}", shift=inward)
    for load, given in zip(loads_of(inputs), inputs["loads"], strict=True):
        group = group_label(given.get("group"))
        if isinstance(load, Tendon):
            _draw_tendon(sketch, section, load, group, len(inputs["spans"]))
        else:
            _draw_load(sketch, section, load, group)
    return sketch


def _draw_tendon(sketch: Sketch, section: CrossSection, tendon: Tendon, group: str, spans: int) -> None:
    tendons = tendons_of([tendon], section, spans)
    x, y = (part[tendons.plate, 0] for part in _points(section, np.array([0.5])))
    x, y = (
        x + tendons.offset[:, 1] * section.cos[tendons.plate],
        y + tendons.offset[:, 1] * section.sin[tendons.plate],
    )
    sketch.points(x, y, "tendon at mid-span", "load", "circle-open", 12)
    sketch.text(x[0], y[0], f"{tendon.force:.4g}{group}", "load", (-34, 0))


def _tendons(drawn: Drawn, section: CrossSection, supports: Line, given: list[Tendon]) -> Sketch:
    """Each plate is laid flat, with its lower edge down."""
    tendons, along = tendons_of(given, section, len(supports) - 1), np.linspace(0, 1, 21)
    axes = drawn.titled("z", LENGTH), drawn.titled("eccentricity", LENGTH)
    sketch = Sketch("Tendons in their plates", *axes, y_down=True, height=260)
    eccentricity = tendons.path(along[None])[0] * downward(section)[tendons.plate, None]
    for plate in np.unique(tendons.plate):
        half, own = 0.5 * section.width[plate], np.flatnonzero(tendons.plate == plate)
        sketch.line(supports[[0, -1, -1, 0, 0]], half * np.array([1, 1, -1, -1, 1]), "edges", "guide")
        z = supports[tendons.span[own], None] + np.diff(supports)[tendons.span[own], None] * along
        lines = (np.pad(part, ((0, 0), (0, 1)), constant_values=np.nan) for part in (z, eccentricity[own]))
        lengthwise, across = map(np.ravel, lines)
        sketch.series(lengthwise, across, f"plate {plate + 1}")
    return sketch


def _draw_load(sketch: Sketch, section: CrossSection, load: Load, group: str) -> None:
    where = f" at z = {load.at:.4g}" if load.at is not None else ""
    if load.start or load.end is not None:
        where = f" from z = {load.start:.4g}" + ("" if load.end is None else f" to {load.end:.4g}")
    qx, qy = float(load.qx), float(load.qy)
    for edge in load.edges:
        label = f"{np.hypot(qx, qy):.3g}{group}{where}"
        sketch.arrow(float(section.x[edge]), float(section.y[edge]), qx, qy, label, pixels=56)

    few = len(section.first) <= _MOST_LABELS
    shares = np.array([1 / 6, 0.5, 5 / 6] if few and load.s is None else [0.5])
    s = load.s_start + (load.s_end - load.s_start) * shares if load.s is None else np.array([load.s])
    x, y = _points(section, s)
    plates = np.subtract(load.plates, 1)[:: 1 + len(load.plates) // _MOST_LABELS]
    for plate in plates:
        if load.dT:
            sketch.text(x[plate].mean(), y[plate].mean(), f"dT = {load.dT:.3g}{group}", "load", (0, 64))
            continue
        right, up = qx + float(load.qn * section.sin[plate]), qy - float(load.qn * section.cos[plate])
        for point, height in enumerate(np.interp(shares, (0, 1), SHAPES[load.across])):
            labelled = point == len(shares) // 2 and plate == plates[len(plates) // 2]
            label = f"{np.hypot(right, up):.3g}{group}{where}" if labelled else ""
            sketch.arrow(x[plate, point], y[plate, point], right, up, label, pixels=round(12 + 22 * height))


def _diagram(sketch: Sketch, section: CrossSection, s: Line, values: Sheet, signed_by_side: bool) -> Sketch:
    """Positive values lie on the normal's side, so a moment lies on the face that it stretches."""
    peak = abs(values).max()
    offset = values * (0.1 * _size(section) / (peak or 1.0))
    x, y = _points(section, s)
    sin, cos = section.sin[:, None], section.cos[:, None]
    parts: list[tuple[str, Role, np.ndarray]] = [("on the stretched face", "result", offset)]
    if not signed_by_side:
        parts = [("tension", "second", offset.clip(min=0)), ("compression", "result", offset.clip(max=0))]
    for name, role, part in parts:
        xs, ys = np.hstack([x + part * sin, x[:, ::-1]]), np.hstack([y - part * cos, y[:, ::-1]])
        for plate in np.flatnonzero(abs(part).max(1)):
            sketch.area(xs[plate], ys[plate], name, role)

    labelled: set[tuple[Index, ...]] = {
        np.unravel_index(find(values), values.shape) for find in (np.argmax, np.argmin)
    }
    if len(values) <= _MOST_LABELS:
        labelled |= {(plate, -int(end) % len(s)) for plate, end in zip(*section.edge_places(), strict=True)}
    shown: dict[tuple[float, float], float] = {}
    for at in sorted(labelled, key=lambda at: (-abs(values[at]), at)):
        label = f"{values[at]:.4g}" if abs(values[at]) < 1e4 else f"{values[at]:.0f}"
        place = round(x[at], 9), round(y[at], 9)
        # Plates that meet with nearly the same value share the label of the larger.
        if abs(values[at]) > 1e-3 * peak and abs(values[at] - shown.get(place, np.inf)) > 0.02 * peak:
            sketch.text((x + offset * sin)[at], (y - offset * cos)[at], label, shift=(0, 10))
            shown[place] = values[at]
    return sketch


def _along_the_span(
    drawn: Drawn, section: CrossSection, z: Line, supports: Line, sigma_z: Arrays, label: str
) -> Sketch:
    title = f"Longitudinal stress along the edges{label}"
    sketch = Sketch(title, drawn.titled("z", LENGTH), drawn.titled("sigma_z", STRESS))
    plates, ends = section.edge_places()
    for edge in np.unique(np.linspace(0, len(plates) - 1, 8).round().astype(int)):
        sketch.line(z, sigma_z[:, plates[edge], -int(ends[edge])], f"edge {edge}", "series")
    first, last = drawn.inputs["ends"].split("-")
    for at, kind in zip(supports, [first, *["pinned"] * (len(supports) - 2), last], strict=True):
        if kind != "free":
            sketch.support(at, 0.0, kind)
    return sketch


def _deformed(drawn: Drawn, section: CrossSection, z: Line, s: Line, fields: Fields, label: str) -> Sketch:
    largest = np.sqrt(fields["ux"] ** 2 + fields["uy"] ** 2).max()
    scale = float(f"{0.08 * _size(section) / largest:.1g}") if largest else 1.0
    x, y = _points(section, s)
    ux, uy, uz = (scale * fields[name] for name in ("ux", "uy", "uz"))
    title = f"Deformed shape{label}, displacements times {scale:g}"
    legend = drawn.titled("sigma_z", STRESS) + ", tension positive"
    return _in_space(title, np.stack([x + ux, z[:, None, None] + uz, y + uy]), fields["sigma_z"], legend)


def _buckled(drawn: Drawn, section: CrossSection) -> Iterator[Sketch]:
    """The mode of the combination that buckles first."""
    length = drawn.inputs["spans"][0]
    z, s = np.linspace(0, length, 241), np.linspace(0, 1, 11 if len(section.first) <= _MOST_LABELS else 3)
    if (
        solved := drawn.solve("summary.buckling_factor", "buckling_mode", z=z.tolist(), s=s.tolist())
    ) is None:
        return
    factor = np.atleast_1d(solved["summary"].outputs["buckling_factor"])
    if not np.isfinite(factor).any():
        return
    label, mode = next(by_combination(solved["buckling_mode"], 1 / factor, 1))
    ux, uy = (0.04 * _size(section) * mode[name] for name in ("ux", "uy"))
    worst, (x, y) = np.argmax(np.hypot(ux, uy).max((1, 2))), _points(section, s)
    title = f"Buckling at {np.nanmin(factor):.4g} times the loads{label}"
    sketch = _outline(drawn, f"{title}: the mode at z = {z[worst]:.4g}", section)
    moved = (
        np.pad(part, ((0, 0), (0, 1)), constant_values=np.nan) for part in (x + ux[worst], y + uy[worst])
    )
    right, up = map(np.ravel, moved)
    sketch.line(right, up, "mode")
    sketch.is_key = True
    yield sketch

    yield _in_space(title, np.stack([x + ux, z[:, None, None] + 0 * ux, y + uy]), mode["w"], "w")


def _in_space(title: str, points: Float[np.ndarray, "3 z plates s"], colour: Arrays, legend: str) -> Sketch:
    """The points are x, z and y, so that y is up. Each plate is outlined, since its colour is pale near 0."""
    sketch, rims = Sketch(title, height=460), []
    for plate, own in zip(np.moveaxis(points, 2, 0), np.moveaxis(np.asarray(colour), 1, 0), strict=True):
        across, along, up = plate
        sketch.surface(across, along, up, own, legend)
        sketch.traces[-1]["lighting"] = {"ambient": 0.9, "diffuse": 0.2, "specular": 0}
        sides = [plate[:, :, 0], plate[:, :, -1]] * (colour.shape[1] <= _MOST_LABELS)
        rims += [
            np.pad(rim, ((0, 0), (0, 1)), constant_values=np.nan)
            for rim in (plate[:, 0], plate[:, -1], *sides)
        ]
    x, y, z = ([None if np.isnan(at) else at for at in part] for part in np.hstack(rims).tolist())
    style = {"mode": "lines", "line": {"color": "#24292f", "width": 3}, "hoverinfo": "skip"}
    sketch.traces.append(
        {"type": "scatter3d", "name": "", "showlegend": False, "x": x, "y": y, "z": z} | style
    )
    sketch.layout["scene"] |= _view_of(points.reshape(3, -1))
    sketch.layout["margin"] |= {"l": 10, "b": 10}
    return sketch


def _view_of(points: Float[np.ndarray, "3 points"]) -> dict[str, object]:
    """A parallel view that fills the picture. Plotly shows 2 units from top to bottom."""
    right = np.cross([0, 0, 1], _EYE)
    page = np.stack([each / np.linalg.norm(each) for each in (right, np.cross(_EYE, right))])
    low, high = points.min(1), points.max(1)
    reach = abs(page @ (points - (low + high)[:, None] / 2)).max(1)
    sizes = (high - low) * min(np.array([1.5, 1.0]) / reach)
    return {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", sizes.clip(min=1e-3).tolist(), strict=True)),
        "camera": {"eye": dict(zip("xyz", _EYE, strict=True)), "projection": {"type": "orthographic"}},
    }
