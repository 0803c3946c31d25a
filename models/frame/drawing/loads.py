"""The loads in the picture of a frame, with its members' weight, bows and shear stiffness."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from sweep.description import FORCE, LENGTH, MOMENT, Drawn, Inputs, Sketch
from sweep.models.combinations.drawing import group_label
from sweep.models.frame.inputs.fields import DIRECTIONS
from sweep.models.frame.inputs.member_loads import bow_of, heavy_members, sizes_of

_MOST_ARROWS = 400
_FORCE_PIXELS, _SPREAD_PIXELS = 42, 22
_BOW_HEIGHT = 0.06  # Of its member's length, as drawn.
_ACROSS = {"fx": (1, 0), "qx": (1, 0), "plan_qx": (1, 0), "fy": (0, 1), "qy": (0, 1), "plan_qy": (0, 1)}


class _Line(NamedTuple):
    """A member, or a node as one with no length."""

    start: Float[np.ndarray, " 2"]
    chord: Float[np.ndarray, " 2"]

    @property
    def length(self) -> float:
        return math.hypot(*self.chord)

    @property
    def left(self) -> Float[np.ndarray, " 2"]:
        return self.chord[::-1] * [-1, 1] / self.length

    def at(self, distance: float) -> tuple[float, float]:
        x, y = self.start + self.chord * distance / (self.length or 1.0)
        return x, y


def _limits(load: Inputs, line: _Line) -> tuple[float, float]:
    if "qx" not in load:
        return load.get("at", 0.0), load.get("at", 0.0)
    return load["from"] or 0.0, line.length if load["to"] is None else load["to"]


def _sizes(load: Inputs) -> dict[str, tuple[float, float]]:
    return {part: (float(start), float(end)) for part, (start, end) in sizes_of(load).items()}


def _told(start: float, end: float) -> str:
    return f"{start:.4g}" if start == end else f"{start:.4g} to {end:.4g}"


def _arrows(case: Drawn, load: Inputs, line: _Line, count: int) -> Iterator[tuple]:
    """The arguments of `Sketch.arrow`. Those of a linear load grow with it; the middle one has the text."""
    spread = "qx" in load
    shares = np.linspace(0, 1, count + 2)[1:-1] if spread else np.zeros(1)
    for part, ends in _sizes(load).items():
        if part != "qn" and part not in _ACROSS:
            continue
        direction = line.left if part == "qn" else np.array(_ACROSS[part])
        shown = ends if ends[0] * ends[1] < 0 else map(abs, ends)
        text = case.titled(_told(*shown), FORCE / LENGTH if spread else FORCE)
        text += " projected" * part.startswith("plan") + group_label(load["group"])
        # Where a load changes its sign in the middle, the arrow there has no direction.
        sizes = np.interp(shares, (0, 1), ends)
        labelled = len(shares) // 2 if sizes[len(shares) // 2] else 0
        for k, (share, size) in enumerate(zip(shares, sizes, strict=True)):
            scale = 1.0 if ends[0] == ends[1] else 0.3 + 1.5 * abs(size) / max(map(abs, ends))
            pixels = round(_SPREAD_PIXELS * scale) if spread else _FORCE_PIXELS
            place = line.at(np.interp(share, (0, 1), _limits(load, line)))
            if size:
                yield *place, *(np.sign(size) * direction), text * (k == labelled), pixels


def _notes(case: Drawn, load: Inputs) -> Iterator[str]:
    """What has no direction to be drawn in."""
    sizes, group = _sizes(load), group_label(load["group"])
    if "Ni" in load:
        yield "fixed-end actions" + group
    for part, dimension in (("strain", LENGTH**0), ("curvature", LENGTH**-1)):
        if part in sizes:
            yield case.titled(f"{part} {_told(*sizes[part])}", dimension) + group


def _draw_members(
    sketch: Sketch, case: Drawn, frame: Inputs, lines: dict[str, _Line]
) -> dict[str, list[str]]:
    """Draws what weighs and what is bowed, and returns each member's notes."""
    notes: dict[str, list[str]] = {name: [] for name in lines}
    shares = np.linspace(0, 1, 21)[:, None]
    for member in frame["members"]:
        line, own = lines[member["name"]], notes[member["name"]]
        if bow := bow_of(member):
            offsets = np.sign(bow) * _BOW_HEIGHT * line.length * np.sin(np.pi * shares) * line.left
            x, y = (line.start + shares * line.chord + offsets).T
            sketch.line(x, y, "bow, not to scale", "second", dashed=True)
            own.append(case.titled(f"bow {abs(bow):.4g}", LENGTH))
        if (member.get("GAs") or math.inf) < math.inf:
            own.append(case.titled(f"GAs {member['GAs']:.4g}", FORCE))
    if weight := frame["self_weight"]:
        x, y = np.transpose(
            [lines[name].at(0.42 * lines[name].length) for name in sorted(heavy_members(frame))]
        )
        text = case.titled(f"self-weight {weight['unit_weight']:.4g}", FORCE / LENGTH**3)
        sketch.points(x, y, text + group_label(weight["group"]), "load", "triangle-down")
    return notes


def draw_loads(sketch: Sketch, case: Drawn, frame: Inputs, count: int) -> None:
    """`frame` is written out. A spread load has `count` arrows; with only one, members carry no text."""
    nodes = {name: np.array(point, float) for name, point in frame["nodes"].items()}
    pairs = ((member["name"], *member["nodes"]) for member in frame["members"])
    lines = {name: _Line(nodes[i], nodes[j] - nodes[i]) for name, i, j in pairs}
    notes, arrows = _draw_members(sketch, case, frame, lines), list[tuple]()
    for load in frame["loads"]:
        group = group_label(load["group"])
        if "support" in load:
            moved = ", ".join(f"{key} = {load[key]:.4g}" for key in DIRECTIONS if load[key])
            sketch.text(*_Line(nodes[load["support"]], np.zeros(2)).at(0), moved + group, "load", (0, -22))
            continue
        line = lines[load["member"]] if "member" in load else _Line(nodes[load["node"]], np.zeros(2))
        arrows += _arrows(case, load, line, count)
        if "member" in load:
            notes[load["member"]] += _notes(case, load)
        if load.get("mz"):
            text = case.titled(f"{abs(load['mz']):.4g}", MOMENT) + group
            sketch.couple(*line.at(load.get("at", 0.0)), load["mz"] < 0, text)
    for name, texts in notes.items():
        place = lines[name].at(0.5 * lines[name].length)
        for row, text in enumerate(texts if count > 1 else ()):
            beside = 3 * len(text) + 12 if abs(lines[name].left[0]) > 0.7 else 0  # Of a steep member.
            sketch.text(*place, text, "load", (beside, -14 * (row + (1 if beside else 3))))
        if texts and count == 1:
            sketch.points(*place, ", ".join(dict.fromkeys(text.split()[0] for text in texts)), "load", "x")
    if (stride := math.ceil(len(arrows) / _MOST_ARROWS) or 1) > 1:
        sketch.layout["title"]["text"] += f" (one load in {stride})"
    for x, y, right, up, text, pixels in arrows[::stride]:
        sketch.arrow(x, y, right, up, text * (count > 1), pixels)
