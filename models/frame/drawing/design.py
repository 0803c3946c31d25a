"""The frame coloured by utilisation, with the checks of its members and joints written out."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from jaxtyping import Float

from sweep.description import MOMENT, Drawn, Inputs, Listing, Rows, Sketch
from sweep.models.frame.connections.mechanics.eurocode.parts import COMPONENTS
from sweep.models.frame.drawing.worksheet import most_used, rounded, worksheet, worst_rows
from sweep.models.frame.inputs.sections import section_name

_LABELLED = 40  # Members, above which labels would hide the frame.
_INSET = 0.07  # Of its member's length: where a joint is marked.


def _joints(case: Drawn, sketch: Sketch, ends: Float[np.ndarray, "members 2 2"], table: Rows) -> Listing:
    (rows, combinations), labels = worst_rows(table), table.coordinates["member", "end"]
    resists = np.isfinite(table.outputs["moment_resistance"]).reshape(-1, len(rows)).any(0)
    places = ends + np.array([_INSET, -_INSET])[:, None] * (ends[:, 1:] - ends[:, :1])
    rated = np.flatnonzero(resists)
    for at in rated:
        (x, y), used = places.reshape(-1, 2)[at], rows[at]["utilisation"]
        sketch.rated(x, y, used)
        if len(ends) <= _LABELLED:
            inward = int(np.sign(ends[at // 2, :, 0].mean() - x))  # Clear of the joint across the column.
            sketch.text(x, y, f"{used:.2f}", "second", (7 * inward, -16))

    def written(at: int) -> list[object]:
        row = rows[at]
        numbers = (rounded(row.get(key, np.nan)) for key in ("moment", "moment_resistance", "beta"))
        component = COMPONENTS[int(row.get("governing", 0))]
        return [*labels[at], combinations[at], *numbers, component, round(row["utilisation"], 3)]

    moments = (case.titled(key, MOMENT) for key in ("moment", "resistance"))
    header = ["member", "end", "combination", *moments, "beta", "governing", "utilisation"]
    body = [written(rated[at]) for at in most_used([rows[at] for at in rated])]
    return Listing(
        "Each joint in its worst combination", header, body, keys=2, left_out=len(rated) - len(body)
    )


def draw_design(
    case: Drawn,
    sketch: Sketch,
    members: Sequence[Inputs],
    ends: Float[np.ndarray, "members 2 2"],
    solved: Mapping[str, Rows],
) -> Iterator[Sketch | Listing]:
    """`sketch` has the frame's outline, and `solved` the tables `checks` and `connections`."""
    checks, index = solved["checks"], {member["name"]: at for at, member in enumerate(members)}
    sections = {member["name"]: section_name(member["section"], case) for member in members}
    for name, row in zip(checks.coordinates["member"], worst_rows(checks)[0], strict=True):
        x, y = ends[index[name]].T
        sketch.rated(x, y, row["utilisation"])
        if len(members) <= _LABELLED:
            used = "not rated" if np.isnan(row["utilisation"]) else f"{row['utilisation']:.2f}"
            upright = bool(np.ptp(y) > np.ptp(x))
            # Off the middle, so that the labels of crossed braces stay apart.
            at = np.array([0.5, 0.5] if np.ptp(x) * np.ptp(y) == 0 else [0.7, 0.3])
            text = ": ".join(filter(None, [sections[name], used]))
            sketch.text(at @ x, at @ y, text, shift=(48, 0) if upright else (0, 14))
    has_joints = "utilisation" in solved["connections"].outputs
    joints = [_joints(case, sketch, ends, solved["connections"])] if has_joints else []
    yield sketch
    yield from (*worksheet(case, checks, sections), *joints)
