"""Pictures of a frame: its model and loads, deformed shape, diagrams and buckling modes."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from jaxtyping import Bool, Float
from numpy.typing import ArrayLike

from sweep.description import FORCE, LENGTH, MOMENT, Drawn, Listing, Rows, Sketch
from sweep.description.sketch import Role
from sweep.models.combinations.drawing import by_combination
from sweep.models.frame.drawing.design import draw_design
from sweep.models.frame.drawing.joints import draw_joint
from sweep.models.frame.drawing.loads import draw_loads
from sweep.models.frame.inputs.building import both_connections, rods_of, support_angle, support_springs
from sweep.models.frame.inputs.grid import written_out
from sweep.models.frame.inputs.joints import seats_of
from sweep.models.frame.inputs.stations import offsets_of, stations_of

_LABELLED = 30  # Members, above which names and values would hide the frame.
_FULLY_LABELLED = 12  # Above this, a member shows only its largest value, if that is large.
_MOST_COMBINATIONS = 4
Along: TypeAlias = Float[np.ndarray, "members points"]
Slack: TypeAlias = Bool[np.ndarray, " members"] | None
_SUPPORT_KINDS = {"xyr": "fixed", "xy": "pinned", "y": "roller", "x": "roller"}  # By what is held.


class _Picture:
    """The geometry that every picture of one frame shares."""

    def __init__(self, case: Drawn) -> None:
        self.case, self.frame = case, written_out(case.inputs)
        nodes = self.frame["nodes"]
        self.ends = np.array([[nodes[name] for name in m["nodes"]] for m in self.frame["members"]], float)
        self.chord = self.ends[:, 1] - self.ends[:, 0]
        self.length = np.hypot(*self.chord.T)
        self.left = self.chord[:, ::-1] * [-1, 1] / self.length[:, None]
        self.zones = np.array(list(map(offsets_of, self.frame["members"])), float) / self.length[:, None]
        self.is_rod = np.isin(np.arange(len(self.ends)), rods_of(self.frame))
        self.extent = np.ptp(self.ends.reshape(-1, 2), axis=0)
        self.labelled = len(self.ends) <= _LABELLED
        self.points = np.union1d(np.linspace(0, 1, 41 if self.labelled else 13), self._either_side_of_loads())
        self.axis = self.ends[:, :1] + self.points[:, None] * self.chord[:, None]

    def _either_side_of_loads(self) -> np.ndarray:
        lengths = {m["name"]: length for m, length in zip(self.frame["members"], self.length, strict=True)}
        at = [load["at"] / lengths[load["member"]] for load in self.frame["loads"] if "at" in load]
        at += [x / lengths[m["name"]] for m in self.frame["members"] for x in stations_of(m).values()]
        shares = np.unique(
            [*at, *(abs(end - zone) for row in self.zones for end, zone in enumerate(row) if zone)]
        )
        return np.clip([shares - 1e-6, shares], 0, 1)[:, :_LABELLED]

    def sketch(self, title: str, role: Role = "guide", slack: Slack = None) -> Sketch:
        tallest = 520 if len(self.ends) <= _FULLY_LABELLED else 620  # Two still fit on a printed page.
        height = int(np.clip(700 * self.extent[1] / max(self.extent[0], 1e-300), 420, tallest))
        x, y = (self.case.titled(name, LENGTH) for name in "xy")
        sketch = Sketch(title, x, y, to_scale=True, height=height)
        sketch.line(*_broken(self.ends[~self.is_rod]), role=role)
        if role == "guide":
            _draw_some(sketch, self.ends[self.is_rod], "", role)
        else:
            self._draw_rods(sketch, self.ends, slack, "second")
            self._draw_zones(sketch)
        return sketch

    def _draw_rods(self, sketch: Sketch, lines: np.ndarray, slack: Slack, role: Role) -> None:
        loose = self.is_rod & (slack is not None and slack)
        _draw_some(sketch, lines[self.is_rod & ~loose], "tension-only" * (role == "second"), role)
        _draw_some(sketch, lines[loose], "slack", role, dashed=True)

    def _draw_zones(self, sketch: Sketch) -> None:
        member, end = np.nonzero(self.zones)
        node, side = self.ends[member, end], 0.008 * self.extent.max() * self.left[member]
        face = node + ((1 - 2 * end) * self.zones[member, end])[:, None] * self.chord[member]
        if len(member):
            corners = np.stack([node + side, face + side, face - side, node - side, node + side], 1)
            sketch.area(*_broken(corners), "rigid zone", "structure")

    def displaced(self, title: str, ux: Along, uy: Along, show_scale: bool, slack: Slack) -> Sketch:
        shift = np.stack([ux, uy], -1)
        greatest = np.nanmax(abs(shift), initial=0.0)
        scale = float(f"{0.08 * self.extent.max() / greatest:.2g}") if greatest > 0 else 1.0
        sketch = self.sketch(f"{title}, displacements × {scale:g}" if show_scale else title)
        lines = self.axis + scale * shift
        sketch.line(*_broken(lines[~self.is_rod]))
        self._draw_rods(sketch, lines, slack, "result")
        _draw_supports(sketch, self)
        return sketch

    def diagram(self, title: str, values: Along, side: float, slack: Slack, axial: bool = False) -> Sketch:
        """`values`, drawn to the left of each member times `side`."""
        sketch = self.sketch(title, "structure", slack)
        greatest = np.nanmax(abs(values), initial=0.0)
        scale = side * 0.25 * np.median(self.length) / (greatest or 1.0)
        values = np.nan_to_num(values)
        curve = self.axis + scale * values[..., None] * self.left[:, None]
        outline = np.concatenate([self.ends[:, :1], curve, self.ends[:, 1:], self.ends[:, :1]], 1)
        drawn = ~self.is_rod | (abs(values).max(1) > 1e-6 * greatest)
        pulled = axial & (values.max(1) <= 0) & (values.min(1) < -1e-6 * greatest)
        if (drawn & ~pulled).any():
            sketch.area(*_broken(outline[drawn & ~pulled]))
        if pulled.any():
            sketch.area(*_broken(outline[pulled]), "in tension", "second")
        few = len(values) <= _FULLY_LABELLED
        for row, line, is_pulled, (right, _) in zip(values, curve, pulled, self.chord, strict=True):
            least = 0.02 if few or (is_pulled and self.labelled) else 0.3 if self.labelled else 1 - 1e-9
            # Both extremes of a member, a little inside it so that the labels at a joint stay apart.
            extremes = {row.argmin(), row.argmax()} if few else {abs(row).argmax()}
            for at in extremes if np.ptp(row) > 0.01 * greatest else {len(row) // 2}:
                if abs(row[at]) > least * greatest:
                    place = line[np.clip(at, 3, len(row) - 4) if self.labelled else at]
                    inward = int(np.sign(right)) * (int(at < 3) - int(at > len(row) - 4))
                    text = f"{float(f'{row[at]:.4g}'):.7g}"
                    sketch.text(*_xy(place), text, "second" if is_pulled else "result", (10 * inward, 12))
        return sketch


def _broken(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Many lines as the x and y of one, with gaps."""
    return _xy(np.concatenate([lines, np.full((len(lines), 1, 2), np.nan)], 1).reshape(-1, 2))


def _draw_some(sketch: Sketch, lines: np.ndarray, name: str, role: Role, dashed: bool = False) -> None:
    if len(lines):
        sketch.line(*_broken(lines), name, role, dashed=dashed)


def _xy(points: ArrayLike) -> tuple[Any, Any]:
    x, y = np.transpose(points)
    return x, y


def _draw_connections(sketch: Sketch, picture: _Picture) -> None:
    marks: dict[str, list[np.ndarray]] = {}
    shares = np.where(picture.zones > 0, picture.zones, 0.06) * [1, -1]
    places = picture.ends + shares[..., None] * picture.chord[:, None]
    for member, inside in zip(picture.frame["members"], places, strict=True):
        for connection, point in zip(both_connections(member), inside, strict=True):
            if isinstance(connection, Mapping) or connection < math.inf:
                marks.setdefault("pin" if connection == 0 else "semi-rigid", []).append(point)
    for name, points in marks.items():
        sketch.points(*_xy(points), name, "second", "circle-open" if name == "pin" else "diamond")


def _draw_supports(sketch: Sketch, picture: _Picture) -> None:
    frame = picture.frame
    for name, support in frame["supports"].items():
        springs = support_springs(support)
        held = "".join(name for name, stiffness in zip("xyr", springs, strict=True) if stiffness > 0)
        sprung = any(0 < stiffness < math.inf for stiffness in springs)
        if held:
            kind = "spring" if sprung else _SUPPORT_KINDS.get(held, "guided")
            sketch.support(*_xy(frame["nodes"][name]), kind)
        if (angle := support_angle(support)) is not None:
            track = 0.05 * picture.extent.max() * np.outer([-1, 1], [math.cos(angle), math.sin(angle)])
            sketch.line(*_xy(frame["nodes"][name] + track), "support's ux", "load")
            sketch.text(*_xy(frame["nodes"][name]), f"{math.degrees(angle):.4g}°", shift=(-16, 16))


def _model(picture: _Picture) -> Sketch:
    sketch = picture.sketch("The frame, its connections and its loads", "structure")
    _draw_supports(sketch, picture)
    if inner := [picture.frame["nodes"][name] for m in picture.frame["members"] for name in stations_of(m)]:
        sketch.points(*_xy(inner), "node on a member", "structure")
    _draw_connections(sketch, picture)
    arrows = 5 if len(picture.ends) <= _FULLY_LABELLED else 3 if picture.labelled else 1  # Along a load.
    draw_loads(sketch, picture.case, picture.frame, arrows)
    if picture.labelled:
        for name, point in picture.frame["nodes"].items():
            sketch.text(*_xy(point), name, shift=(13, -12))
    return sketch


def _solve(picture: _Picture, *tables: str) -> Mapping[str, Rows] | None:
    """With the table that tells which members are slack, if any can be."""
    return picture.case.solve(
        *tables, *["members"] * bool(picture.is_rod.any()), points=picture.points.tolist()
    )


def _slack(solved: Mapping[str, Rows], severity: np.ndarray) -> Iterator[Slack]:
    """In each combination that is drawn."""
    if "members" not in solved:
        return itertools.repeat(None)
    return (
        found["slack"] > 0 for _, found in by_combination(solved["members"], severity, _MOST_COMBINATIONS)
    )


def draw_static(case: Drawn) -> Iterator[Sketch | Listing]:
    picture = _Picture(case)
    yield _model(picture)
    designed, seats = bool(case.inputs["code"]), seats_of(picture.frame)
    others = ["checks", "connections"] if designed else ["connections"] if seats else []
    if (solved := _solve(picture, "sections", *others)) is None:
        return
    if designed:
        sketch = picture.sketch("Utilisation, in the worst combination of each member and joint")
        sketch.is_key = True
        _draw_supports(sketch, picture)
        yield from draw_design(case, sketch, picture.frame["members"], picture.ends, solved)
    sections = solved["sections"]
    severity = abs(sections.outputs["moment"])
    worst = by_combination(sections, severity, _MOST_COMBINATIONS)
    for (label, found), slack in zip(worst, _slack(solved, severity), strict=False):
        yield picture.displaced(
            f"Deformed shape{label}", found["ux"], found["uy"], show_scale=True, slack=slack
        )
        title = f"{case.titled('Moment', MOMENT)} on the tension side{label}"
        moments = picture.diagram(title, found["moment"], -1, slack)
        moments.is_key = bool((abs(found["moment"]) == np.nanmax(severity)).any())
        yield moments
        if not label:
            yield picture.diagram(case.titled("Shear", FORCE), found["shear"], 1, slack)
        if not label or slack is not None:
            title = case.titled("Compression", FORCE) + label
            yield picture.diagram(title, found["axial"], 1, slack, axial=True)
    if seats:
        yield from draw_joint(case, picture.frame, seats, solved["connections"])


def draw_buckling(case: Drawn) -> Iterator[Sketch]:
    picture = _Picture(case)
    yield _model(picture)
    if (solved := _solve(picture, "modes", "shapes")) is None:
        return
    severity = -solved["modes"].outputs["load_factor"]
    worst = (by_combination(solved[table], severity, _MOST_COMBINATIONS) for table in ("modes", "shapes"))
    for (label, modes), (_, shapes), slack in zip(*worst, _slack(solved, severity), strict=False):
        for at, factor in enumerate(filter(np.isfinite, modes["load_factor"])):
            title = f"Mode {at + 1}{label}, at a load factor of {factor:.6g}"
            yield picture.displaced(title, shapes["ux"][at], shapes["uy"][at], show_scale=False, slack=slack)
