"""What a model shows of a case. A picture is built as Plotly's plain data, so that it imports nothing."""

import html
import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from jaxtyping import ArrayLike

Values = ArrayLike | Sequence[object]  # One or many, numbers or labels.
Role = Literal["structure", "guide", "load", "result", "second", "series"]

# A "series" takes the next colour of the palette, for families of curves.
_COLOURS = {
    "structure": "#24292f",
    "guide": "#9aa4af",
    "load": "#c2410c",
    "result": "#1f5fbf",
    "second": "#b4236b",
}
_PALETTE = ["#1f5fbf", "#c2410c", "#15803d", "#b4236b", "#7c3aed", "#0e7490", "#a16207", "#57606a"]
# Light enough throughout for black labels.
_HEIGHTS = [[0, "#fffbe0"], [0.35, "#bfe5b8"], [0.7, "#62bcc9"], [1, "#4f86d0"]]
_SIGNED = [[0, _COLOURS["result"]], [0.5, "#d4d7db"], [1, _COLOURS["second"]]]  # Zero shows against white.
# The greatest ratio of each, its name and its colour.
_RATINGS = (
    (0.5, "up to 0.5", "#6baed6"),
    (0.8, "0.5 to 0.8", "#2e9e6b"),
    (1 + 1e-9, "0.8 to 1", "#e8a013"),
    (math.inf, "over 1: fails", "#c81e1e"),
)
_HALO = {"bgcolor": "rgba(255, 255, 255, 0.85)", "borderpad": 0}
_LEGEND_WIDTH = 120  # Characters.
_NUMBERS: dict[str, Any] = {"exponentformat": "e", "minexponent": 5}
_CAMERA = {"eye": {"x": 1.15, "y": 0.85, "z": 0.7}}
_SUPPORTS = {
    "fixed": "square",
    "pinned": "triangle-up",
    "roller": "circle",
    "guided": "square-open",
    "spring": "hourglass-open",
}


def plain(text: object) -> str:
    """Plotly reads tags in its labels; a user's text must stay text."""
    return html.escape(str(text), quote=False)


def _values(values: Values) -> list[Any]:
    array = np.atleast_1d(np.asarray(values))
    if array.dtype.kind in "OUS":
        return [plain(value) for value in array]
    return np.where(np.isfinite(array), array, None).tolist()  # type: ignore[call-overload]


class Listing(NamedTuple):
    """A table. If it is too wide for the page it is split, and its first `keys` columns are repeated."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    keys: int = 1
    left_out: int = 0
    stressed: int | None = None  # A row that stands out.


class Sketch:
    """A titled plot. NaN breaks a line. `to_scale` draws a structure: equal scales and no grid.

    If a model sets `is_key` on some of its sketches, a report folds away all but those and the first.
    """

    def __init__(
        self,
        title: str,
        x: str = "",
        y: str = "",
        *,
        to_scale: bool = False,
        log_x: bool = False,
        log_y: bool = False,
        y_down: bool = False,
        hide_y: bool = False,
        height: int = 380,
    ) -> None:
        self.title, self.is_key = title, False
        self._series = 0
        self.traces: list[dict[str, Any]] = []
        axis = {"showgrid": not to_scale, "gridcolor": "#e8ebee", "zeroline": False, "automargin": True}
        axis |= _NUMBERS | {"linecolor": _COLOURS["guide"], "ticks": "outside"}
        y_title = {"text": plain(y), "standoff": 10}
        self.layout: dict[str, Any] = {
            "title": {"text": plain(title), "x": 0.01, "font": {"size": 15}},
            "xaxis": axis | {"title": {"text": plain(x)}} | ({"type": "log"} if log_x else {}),
            "yaxis": axis | {"title": y_title} | ({"type": "log"} if log_y else {}),
            "height": height,
            "margin": {"l": 76, "r": 24, "t": 44, "b": 48},
            # Underneath, so that stacked diagrams keep one scale along x.
            "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"},
            "plot_bgcolor": "white",
            "colorway": _PALETTE,
            "font": {"family": "system-ui, sans-serif", "size": 12},
            "separators": ".\u2009",  # To half the world, 10,000 is ten.
            "annotations": [],
        }
        if to_scale:
            self.layout["yaxis"] |= {"scaleanchor": "x"}
        if y_down:
            self.layout["yaxis"] |= {"autorange": "reversed"}
        if hide_y:
            self.layout["yaxis"] |= {"visible": False}

    def line(
        self, x: Values, y: Values, name: str = "", role: Role = "result", *, dashed: bool = False
    ) -> None:
        width = {"structure": 3, "guide": 1}.get(role, 2)
        style = {"color": self._colour(role), "width": width, "dash": "dash" if dashed else "solid"}
        self._add("scatter", name, x=_values(x), y=_values(y), mode="lines", line=style)

    def rated(self, x: Values, y: Values, ratio: float) -> None:
        """A thick line, or one point, in the colour of its demand over its resistance."""
        bands = (band[1:] for band in _RATINGS if ratio <= band[0])
        name, colour = next(bands, ("not rated", _COLOURS["guide"]))
        style: dict[str, Any] = {"mode": "lines", "line": {"color": colour, "width": 7}}
        if np.size(x) == 1:  # type: ignore[arg-type]
            style = {"mode": "markers", "marker": {"color": colour, "size": 13, "line": {"width": 1.5}}}
        rank = sum(not ratio <= band[0] for band in _RATINGS)
        self._add("scatter", name, x=_values(x), y=_values(y), legendrank=rank, **style)

    def area(self, x: Values, y: Values, name: str = "", role: Role = "result") -> None:
        """A filled polygon."""
        colour = _COLOURS.get(role, _COLOURS["result"])
        fill = "rgba({}, {}, {}, 0.18)".format(*bytes.fromhex(colour[1:]))
        style = {"fill": "toself", "fillcolor": fill, "line": {"color": colour, "width": 1.5}}
        xs, ys = _values(x), _values(y)
        if None not in xs:  # Plotly closes the fill, but not the outline.
            xs, ys = xs + xs[:1], ys + ys[:1]
        self._add("scatter", name, x=xs, y=ys, mode="lines", **style)

    def diagram(
        self, x: Any, y: Any, name: str = "", role: Role = "result", signs: Sequence[int] = (1, -1)
    ) -> None:
        """A curve filled down to y = 0. Unless it is a guide, its extremes of these signs are labelled."""
        self.area([x[0], *x, x[-1]], [0.0, *y, 0.0], name, role)
        self.span(x[0], x[-1])
        values, axis = np.nan_to_num(np.asarray(y, float)), self.layout["yaxis"]
        upward = -1 if axis.get("autorange") == "reversed" else 1
        for sign in signs if role != "guide" else ():
            if sign * values[at := np.argmax(sign * values)] > 0.01 * abs(values).max():
                text = f"{values[at]:.0f}" if 1e4 <= abs(values[at]) < 1e7 else f"{values[at]:.4g}"
                self.text(x[at], values[at], text, role, (0, 9 * sign * upward))
                clear = values[at] + 0.14 * sign * np.ptp([0, *values])  # Or the label would lie on the axis.
                axis.setdefault("autorangeoptions", {"include": []})["include"].append(float(clear))

    def span(self, start: float, end: float) -> None:
        """Fixes the range of x, so that pictures of one member line up."""
        margin = 0.03 * (end - start)
        self.layout["xaxis"]["range"] = _values([start - margin, end + margin])

    def series(
        self,
        x: Values,
        y: Values,
        name: str = "",
        *,
        joined: bool = True,
        marked: bool = False,
        family: Sequence[str] = (),
    ) -> None:
        """One of a family of curves. Past the palette's end they are dashed.

        `family` names all its curves, where several pictures each show some. Each then keeps its style.
        """
        if name in family and len(family) <= 2 * len(_PALETTE):
            self._series = family.index(name)
        turn, colour = self._next_series()
        present = np.pad(np.isfinite(np.asarray(y, float)), 1)
        alone = present[1:-1] & ~present[:-2] & ~present[2:]  # A line cannot show these.
        mode = "+".join(["lines"] * joined + ["markers"] * bool(marked or not joined or alone.any()))
        line = {"color": colour, "width": 2, "dash": "dash" if turn else "solid"}
        marker = {"color": colour, "size": 6, "symbol": "diamond" if turn else "circle"}
        self._add("scatter", name, x=_values(x), y=_values(y), mode=mode, line=line, marker=marker)

    def points(
        self,
        x: Values,
        y: Values,
        name: str = "",
        role: Role = "result",
        symbol: str = "circle",
        size: int = 9,
    ) -> None:
        outline = {"width": 1.5 * ("open" in symbol)}
        marker = {"color": self._colour(role), "symbol": symbol, "size": size, "line": outline}
        self._add("scatter", name, x=_values(x), y=_values(y), mode="markers", marker=marker)

    def ring(self, x: float, y: float, name: str = "") -> None:
        """Marks one point, even on the plot's edge."""
        self.points(x, y, name, "structure", "circle-open", 14)
        self.traces[-1]["cliponaxis"] = False

    def support(self, x: Values, y: Values, kind: str) -> None:
        """Supports of one kind: fixed, pinned, roller, guided or spring. The legend names them."""
        marker = {"color": "#57606a", "symbol": _SUPPORTS[kind], "size": 15}
        self._add("scatter", kind, x=_values(x), y=_values(y), mode="markers", marker=marker)

    def text(
        self, x: float, y: float, text: str, role: Role = "structure", shift: Sequence[int] = (0, 12)
    ) -> None:
        """A label, moved by `shift` pixels to the right and up."""
        self._annotate(x, y, text, role, showarrow=False, xshift=shift[0], yshift=shift[1], **_HALO)

    def arrow(self, x: float, y: float, right: float, up: float, text: str = "", pixels: int = 42) -> None:
        """A force that points at (x, y) along the direction (right, up) of the page.

        Arrows that coincide become one, with all their texts.
        """
        scale = pixels / (math.hypot(right, up) or 1.0)
        tail: dict[str, Any] = {"ax": float(-right * scale), "ay": float(up * scale)}
        # The text ends at the tail, and so stays clear of the structure.
        if abs(right) > abs(up):
            tail["xanchor"] = "right" if right > 0 else "left"
        else:
            tail["yanchor"] = "bottom" if up < 0 else "top"
        self._annotate(x, y, text, "load", arrowhead=2, arrowcolor=_COLOURS["load"], arrowwidth=1.5, **tail)
        *earlier, new = self.layout["annotations"]
        for old in (old for old in earlier if old | {"text": new["text"]} == new):
            old["text"] = "<br>".join(filter(None, [old["text"], new["text"]]))
            self.layout["annotations"].pop()

    def couple(self, x: float, y: float, clockwise: bool, text: str = "") -> None:
        font = {"size": 26, "color": _COLOURS["load"]}
        self._annotate(x, y, "↻" if clockwise else "↺", "load", showarrow=False, font=font)
        self.text(x, y, text, "load", (0, -28))

    def contours(self, x: Any, y: Any, z: Any, name: str) -> None:
        """A map of z[y, x]."""
        bar = {"title": {"text": plain(name), "side": "right"}} | _NUMBERS
        style = {"colorscale": _HEIGHTS, "colorbar": bar, "contours": {"showlabels": True}}
        for axis, values in (("xaxis", x), ("yaxis", y)):
            ends = [min(values), max(values)] if len(values) else [1, 1]
            self.layout[axis]["range"] = _values(np.log10(ends) if self._is_log(axis) else ends)
        self._add("contour", "", x=_values(x), y=_values(y), z=_values(z), **style, connectgaps=False)

    def limit(self, x: Values, y: Values, margin: Values, name: str, shaded: bool = True) -> None:
        """On a map, the line where margin[y, x] is 0. It shades what is negative."""
        self._series = self._series or 1  # The first colour is too near the map's.
        colour = self._colour("series")
        contours = {"type": "constraint", "operation": ">=" if shaded else "=", "value": 0}
        style = {"contours": contours, "line": {"color": colour, "width": 2.5}, "hoverinfo": "skip"}
        style |= {"fillcolor": "rgba(90, 90, 90, 0.35)"} if shaded else {}
        self._add("contour", name, x=_values(x), y=_values(y), z=_values(margin), **style)

    def bars(self, labels: Any, values: Any, name: str = "", interval: tuple[Any, Any] | None = None) -> None:
        """Level bars, the first on top, with an optional (low, high) interval each."""
        self._add("bar", name, y=_values(labels), x=_values(values), orientation="h")
        self.layout["yaxis"] |= {"type": "category", "autorange": "reversed", "showgrid": False}
        if interval is not None:
            minus, plus = np.subtract(values, interval[0]), np.subtract(interval[1], values)
            self.traces[-1]["error_x"] = {"array": _values(plus), "arrayminus": _values(minus)}

    def surface(self, x: Values, y: Values, z: Values, colour: Values, name: str) -> None:
        """A patch in 3D, z up, from grids of one shape. All patches share a colour scale."""
        grids = {"x": _values(x), "y": _values(y), "z": _values(z), "surfacecolor": _values(colour)}
        self._add("surface", "", coloraxis="coloraxis", **grids)
        bar = {"title": {"text": plain(name), "side": "right"}} | _NUMBERS
        self.layout["coloraxis"] = {"colorscale": _SIGNED, "cmid": 0, "colorbar": bar}
        hidden = {f"{axis}axis": {"visible": False} for axis in "xyz"}
        self.layout["scene"] = {"aspectmode": "data", "camera": _CAMERA} | hidden
        self.layout["xaxis"]["visible"] = self.layout["yaxis"]["visible"] = False

    def figure(self) -> dict[str, Any]:
        """The legend adds to the height, and takes none from the plot."""
        widths = [len(trace["name"]) + 8 for trace in self.traces if trace["showlegend"]]
        in_one_line = not widths or sum(widths) <= _LEGEND_WIDTH
        lines = bool(widths) if in_one_line else math.ceil(len(widths) / max(_LEGEND_WIDTH // max(widths), 1))
        if "scaleanchor" in self.layout["yaxis"]:
            self._keep_clear_of_the_edges()
        for letter in "xy":
            if self._is_log(f"{letter}axis"):
                self._tick_in_full(letter)
        return {"data": self.traces, "layout": self.layout | {"height": self.layout["height"] + 20 * lines}}

    def _keep_clear_of_the_edges(self) -> None:
        """Plotly leaves no room beside lines, so that an outline would lie on the axis."""
        x = np.array([value for trace in self.traces for value in trace["x"]], float)
        if np.isfinite(x).any():
            low, high = np.nanmin(x), np.nanmax(x)
            ends = [low - 0.03 * (high - low), high + 0.03 * (high - low)]
            self.layout["xaxis"]["autorangeoptions"] = {"include": _values(ends)}

    def _tick_in_full(self, letter: str) -> None:
        """Between decades Plotly writes lone digits, and 2 is then misread for 0.2."""
        values = np.array([value for trace in self.traces for value in trace[letter]], float)
        decades = np.ptp(np.log10(values[values > 0])) if (values > 0).any() else 0
        ticks = {"dtick": "D2"} if 0.8 < decades < 3 else {"dtick": 1} if 3 <= decades < 9 else {}
        self.layout[f"{letter}axis"] |= {"minorloglabels": "complete"} | ticks

    def _next_series(self) -> tuple[int, str]:
        turn, at = divmod(self._series, len(_PALETTE))
        self._series += 1
        return turn, _PALETTE[at]

    def _colour(self, role: Role) -> str:
        return _COLOURS.get(role) or self._next_series()[1]

    def _add(self, kind: str, name: str, **trace: object) -> None:
        new = bool(name) and all(other["name"] != plain(name) for other in self.traces)
        self.traces.append({"type": kind, "name": plain(name), "showlegend": new, **trace})

    def _is_log(self, axis: str) -> bool:
        return self.layout[axis].get("type") == "log"

    def _annotate(self, x: float, y: float, text: str, role: Role, **style: object) -> None:
        # Plotly places annotations on a log axis by their exponent.
        x = math.log10(x) if self._is_log("xaxis") else float(x)
        y = math.log10(y) if self._is_log("yaxis") else float(y)
        font = {"color": _COLOURS.get(role), "size": 11}
        self.layout["annotations"].append({"x": x, "y": y, "text": plain(text), "font": font} | style)
