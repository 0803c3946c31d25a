"""`frame.static` and `frame.buckling` as models."""

from dataclasses import replace

from sweep.description import ANGLE, FORCE, LENGTH, MOMENT, Inputs, Model, Output, Request, Table
from sweep.description.model import extreme_outputs
from sweep.models.frame.checks import check_frame
from sweep.models.frame.drawing import draw_buckling, draw_static
from sweep.models.frame.inputs.fields import BUCKLING_INPUTS, STATIC_INPUTS, WIDEST_BAND
from sweep.models.frame.model.analysis import evaluate_buckling, evaluate_static

_COMBINATION = {"combination": Output("The load combination, if the study has any.")}
_NODE = _COMBINATION | {"node": Output("The node.")}
_MEMBER = _COMBINATION | {"member": Output("The member.")}
_ALONG = {"x": Output("Distance from end i, as a share of the member's length.")}
_MODE = _COMBINATION | {"mode": Output("The mode, from 1.")}

_VOLUME = Output("The members' areas times their lengths.", LENGTH**3)
_LOAD_FACTOR = "The factor on all the loads at which the frame buckles elastically."
_DOUBLE_ROOT = Output(
    "Another mode has the same load, to one part in a million.",
    caveat="Two modes share the critical load, so its derivatives are one-sided.",
    harmless=True,
)
_SNAP_THROUGH = Output(
    "The frame flattens before it buckles, which adds over 15 % to the forces that drive its mode.",
    caveat="The critical load is too high: the frame may snap through first. Steepen or stiffen it, or use a "
    "large-displacement analysis.",
)
_UNJOINED = Output(
    "Coordinates that vary put a node on a member, or on another node, to which it is not joined.",
    caveat="No force passes where they touch. Write the member as two that meet at the node.",
)
_STATIC_FLAGS = {
    "beyond_method": Output(
        "An approximate `method` is used past its range of axial force.",
        caveat='A member is too heavily compressed for this method. Use method = "exact".',
    ),
    "past_buckling": Output(
        "In first order, a member or the whole frame is past its elastic buckling load.",
        caveat="The frame cannot carry these forces. Leave out a brace that goes slack, or stiffen what "
        "buckles: `frame.buckling` shows it.",
    ),
    "large_displacement": Output(
        "A member's slope is over 0.1, or the large-displacement terms would change the slopes by over 5 %.",
        caveat="The displacements are too large for this theory. Stiffen the frame, or use a "
        "large-displacement analysis.",
    ),
    "unjoined_node": _UNJOINED,
}
_BUCKLING_FLAGS = {"snap_through": _SNAP_THROUGH, "unjoined_node": _UNJOINED}
_RESPONSES = {
    "ux": Output("displacement to the right", LENGTH),
    "uy": Output("displacement upward", LENGTH),
    "axial": Output("compression", FORCE),
    "shear": Output("shear, the slope of the moment", FORCE),
    "moment": Output("sagging moment", MOMENT),
}


def _flagged(flags: dict[str, Output], tables: dict[str, Table]) -> dict[str, Table]:
    return {name: replace(table, outputs={**table.outputs, **flags}) for name, table in tables.items()}


def _block(inputs: Inputs, request: Request) -> int:
    """A few scalars a case stay in the cache. XLA stops vectorising a band below about 40 cases."""
    grid = inputs["grid"]
    members = len(inputs["members"]) + (grid["storeys"] * (2 * grid["bays"] + 1) if grid else 0)
    return 256 if members <= 5 else 48 if members <= 2000 else 8


_LIMITS = (
    "Straight, prismatic, elastic members in a plane: no shear strain, yielding or lateral buckling.",
    "Displacements are small, and bending does not shorten a member.",
    f"The band of its equations is at most {WIDEST_BAND} wide: about 65 nodes across the frame's narrow way.",
    "Joints have no size, and a connection is a rotational spring.",
    "A brace carries compression until it buckles, and never goes slack.",
)

STATIC = Model(
    "frame.static",
    "First- or second-order response of a plane frame with semi-rigid connections.",
    STATIC_INPUTS,
    _flagged(
        _STATIC_FLAGS,
        {
            "summary": Table(
                "Extremes over the whole frame, between the nodes too.",
                {
                    "max_drift": Output("Greatest sway over height of any member steeper than 45°."),
                    "volume": _VOLUME,
                    **extreme_outputs(_RESPONSES, "anywhere"),
                    "beyond_method": _STATIC_FLAGS["beyond_method"],
                    "load_factor": Output(_LOAD_FACTOR, on_request=True),
                    "snap_through": _SNAP_THROUGH,
                },
                _COMBINATION,
            ),
            "nodes": Table(
                "Displacements of the nodes.",
                {
                    "ux": Output("To the right.", LENGTH),
                    "uy": Output("Upward.", LENGTH),
                    "rz": Output("Anticlockwise; NaN where every member is pinned.", ANGLE),
                },
                _NODE,
            ),
            "members": Table(
                "Actions on the members' ends, in their undeformed axes, and the extreme moments between.",
                {
                    "Ni": Output("Along the member at end i; positive in compression.", FORCE),
                    "Vi": Output("Across the member at end i.", FORCE),
                    "Mi": Output("Anticlockwise at end i.", MOMENT),
                    "Nj": Output("Along the member at end j; negative in compression.", FORCE),
                    "Vj": Output("Across the member at end j.", FORCE),
                    "Mj": Output("Anticlockwise at end j.", MOMENT),
                    **extreme_outputs({"moment": _RESPONSES["moment"]}, "in the member", magnitude=False),
                },
                _MEMBER,
            ),
            "reactions": Table(
                "Actions of the supports on the frame.",
                {
                    "fx": Output("To the right.", FORCE),
                    "fy": Output("Upward.", FORCE),
                    "mz": Output("Anticlockwise.", MOMENT),
                },
                _NODE,
            ),
            "sections": Table(
                "Inside the members at `points`, just past any load there.",
                {
                    "axial": Output("Compression.", FORCE),
                    "shear": Output("The slope of the moment: the shear across the deformed axis.", FORCE),
                    "moment": Output(
                        "Positive where it stretches the right side, looking from i to j.", MOMENT
                    ),
                    "ux": Output("Displacement to the right.", LENGTH),
                    "uy": Output("Displacement upward.", LENGTH),
                    "rotation": Output("Anticlockwise.", ANGLE),
                    "deflection": Output("Displacement to the left, looking from i to j.", LENGTH),
                    "shear_left": Output("The shear just before the point.", FORCE),
                    "moment_left": Output("The moment just before the point.", MOMENT),
                },
                _MEMBER | _ALONG,
            ),
            "connections": Table(
                "Both ends of every member.",
                {
                    "moment": Output("Anticlockwise on the member.", MOMENT),
                    "rotation": Output("Of the node, less that of the member's end.", ANGLE),
                    "end_rotation": Output("Of the member's end, anticlockwise.", ANGLE),
                },
                _MEMBER | {"end": Output("i or j.")},
            ),
        },
    ),
    evaluate_static,
    method="Exact beam-column elements with their springs condensed out. Axial forces, and the tangents of "
    "nonlinear connections, are iterated to a fixed point, whose stability is checked by counting roots.",
    limits=(
        *_LIMITS,
        "A first-order analysis only flags loads past buckling: name `load_factor` to see the margin.",
        "A nonlinear connection is elastic: it unloads along its curve.",
        "A member with given fixed-end actions has no known diagrams, so they and the extremes are NaN.",
    ),
    check=check_frame,
    draw=draw_static,
    governing=("max", "max_abs_moment"),
    block=_block,
)

BUCKLING = Model(
    "frame.buckling",
    "Elastic critical loads, modes and effective lengths of a plane frame with semi-rigid connections.",
    BUCKLING_INPUTS,
    _flagged(
        _BUCKLING_FLAGS,
        {
            "summary": Table(
                "The lowest critical load.",
                {"load_factor": Output(_LOAD_FACTOR), "double_root": _DOUBLE_ROOT, "volume": _VOLUME},
                _COMBINATION,
            ),
            "members": Table(
                "Axial forces and effective lengths, in the lowest mode.",
                {
                    "axial": Output("Greatest compression along the member, under the given loads.", FORCE),
                    "critical_axial": Output("The same at the critical load.", FORCE),
                    "K": Output("Effective length over length; NaN without compression."),
                },
                _MEMBER,
            ),
            "modes": Table(
                "The lowest `modes` critical loads; a double root is listed twice.",
                {"load_factor": Output(_LOAD_FACTOR), "double_root": _DOUBLE_ROOT},
                _MODE,
            ),
            "shapes": Table(
                "The modes at `points`, scaled to a greatest displacement of about 1.",
                {
                    "ux": Output("To the right."),
                    "uy": Output("Upward."),
                    "rotation": Output("Anticlockwise, per unit of displacement.", ANGLE / LENGTH),
                },
                _MODE | _MEMBER | _ALONG,
            ),
        },
    ),
    evaluate_buckling,
    method="Exact stability functions under the first-order axial forces. Roots are counted (Wittrick and "
    "Williams), so none is missed, and refined by inverse iteration.",
    limits=(
        *_LIMITS,
        "The factor multiplies every load and settlement.",
        "A connection that follows its curve has its initial stiffness here, which is the least safe.",
    ),
    check=check_frame,
    draw=draw_buckling,
    governing=("min", "load_factor"),
    block=_block,
)
