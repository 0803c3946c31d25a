"""The columns of `frame.static` and `frame.buckling`."""

from dataclasses import replace

from sweep.description import ANGLE, FORCE, LENGTH, MOMENT, Output, Table
from sweep.description.dimensions import Kilograms
from sweep.description.model import extreme_outputs
from sweep.models.combinations.tables import with_combinations
from sweep.models.frame.connections.mechanics.eurocode.parts import COMPONENTS
from sweep.models.frame.connections.tables import JOINT_FLAGS
from sweep.models.frame.tables.design import CHECKS, DESIGN_SUMMARY

_NODE = {"node": Output("The node.")}
_MEMBER = {"member": Output("The member.")}
_POINT = _MEMBER | {"x": Output("Distance from end i, as a share of the member's length.")}
_MODE = {"mode": Output("The mode, from 1.")}

_VOLUME = Output("The members' areas times their lengths.", LENGTH**3)
_MASS = Output(
    "At 7850 kg/m³, given `units`. NaN unless every E is a steel's, from 180 to 220 GPa.",
    Kilograms(),
    added_later=True,
)
_SLACK = Output(
    "Whether the member is slack. Only a frame with `tension_only` members has this.", added_later=True
)
_LOAD_FACTOR = "The factor on all the loads at which the frame buckles elastically."
_DOUBLE_ROOT = Output(
    "Another mode has the same load, to one part in a million.",
    caveat="Two modes share the critical load, so its derivatives are one-sided.",
    harmless=True,
)
_SNAP_THROUGH = Output(
    "Before the frame buckles, a part snaps, or flattening adds over 15 % to the forces that drive its mode.",
    caveat="The critical load is too high: the frame may snap through first. Steepen or stiffen it, or use a "
    "large-displacement analysis.",
)
_MAY_SLACKEN = Output(
    "Leaning by 1/200, the frame lets a rod go slack and buckles below 0.9 times `load_factor`. Only a frame "
    "with `tension_only` members has this.",
    caveat="The critical load is too high: it counts a rod that is barely taut, or only pre-tensioned. "
    "Leave out the pre-tension, or brace the frame both ways.",
    added_later=True,
)
_UNJOINED = Output(
    "Coordinates that vary put a node on a member, or on another node, to which it is not joined.",
    caveat="No force passes where they touch. Give the node as { on = MEMBER, at = DISTANCE }.",
)
STATIC_FLAGS = {
    "beyond_method": Output(
        "An approximate `method` is used past its range of axial force.",
        caveat='A member is too heavily compressed for this method. Use method = "exact".',
    ),
    "past_buckling": Output(
        "In first order, a member or the whole frame is past its elastic buckling load.",
        caveat="The frame cannot carry these forces. Make a brace that goes slack `tension_only`, or stiffen "
        "what buckles: `frame.buckling` shows it.",
    ),
    "large_displacement": Output(
        "A member's slope is over 0.1, or the large-displacement terms would change it by over 5 %.",
        caveat="The displacements are too large for this theory. Stiffen the frame, or use a "
        "large-displacement analysis.",
    ),
    "unjoined_node": _UNJOINED,
    **JOINT_FLAGS,
    "joint_past_elastic": Output(
        "A joint with its initial stiffness carries over two thirds of its moment resistance.",
        caveat='It is softer than was assumed. Give it use = "half" or "curve".',
    ),
    "joint_yielded": Output(
        "A joint that follows its curve has reached the level part, and turns as a hinge.",
        caveat="Whether it can turn so far without breaking is not checked. Strengthen it, or check by 6.4.",
    ),
    "joint_reversed": Output(
        "A joint sags, and is then under 0.8 times as stiff as in hogging, for which it was analysed.",
        caveat="The frame is softer than was assumed. Give the end plate like rows at its top and bottom.",
    ),
}
BUCKLING_FLAGS = {"snap_through": _SNAP_THROUGH, "unjoined_node": _UNJOINED, "rod_may_slacken": _MAY_SLACKEN}
_RESPONSES = {
    "ux": Output("displacement to the right", LENGTH),
    "uy": Output("displacement upward", LENGTH),
    "axial": Output("compression", FORCE),
    "shear": Output("shear, the slope of the moment", FORCE),
    "moment": Output("sagging moment", MOMENT),
}


def _flagged(flags: dict[str, Output], tables: dict[str, Table]) -> dict[str, Table]:
    """Flags qualify a whole analysis, so they stand beside every table of it."""
    return {name: replace(table, outputs={**table.outputs, **flags}) for name, table in tables.items()}


_SUMMARY = {
    "max_drift": Output("Greatest sway over height of any member steeper than 45°, from node to node."),
    "volume": _VOLUME,
    "mass": _MASS,
    **extreme_outputs(_RESPONSES, "anywhere"),
    "max_joint_utilisation": Output(
        "The greatest in `connections`, if any has a resistance.", added_later=True
    ),
    "beyond_method": STATIC_FLAGS["beyond_method"],
    "load_factor": Output(_LOAD_FACTOR, on_request=True),
    "snap_through": _SNAP_THROUGH,
    "rod_may_slacken": _MAY_SLACKEN,
    **DESIGN_SUMMARY,
}
_NODES = {
    "ux": Output("Displacement to the right.", LENGTH),
    "uy": Output("Displacement upward.", LENGTH),
    "rz": Output("Anticlockwise rotation; NaN where every member is pinned.", ANGLE),
}
_MEMBERS = {
    "Ni": Output("Force along the member at end i; positive in compression.", FORCE),
    "Vi": Output("Force across the member at end i.", FORCE),
    "Mi": Output("Anticlockwise moment at end i.", MOMENT),
    "Nj": Output("Force along the member at end j; negative in compression.", FORCE),
    "Vj": Output("Force across the member at end j.", FORCE),
    "Mj": Output("Anticlockwise moment at end j.", MOMENT),
    **extreme_outputs({"moment": _RESPONSES["moment"]}, "in the member", magnitude=False),
    "slack": _SLACK,
}
_REACTIONS = {
    "fx": Output("Force to the right.", FORCE),
    "fy": Output("Force upward.", FORCE),
    "mz": Output("Anticlockwise moment.", MOMENT),
}
_SECTIONS = {
    "axial": Output("Axial force, positive in compression.", FORCE),
    "shear": Output("The slope of the moment: the shear across the deformed axis.", FORCE),
    "moment": Output("Positive where it stretches the right side, looking from i to j.", MOMENT),
    "ux": Output("Displacement to the right.", LENGTH),
    "uy": Output("Displacement upward.", LENGTH),
    "rotation": Output("Anticlockwise rotation.", ANGLE),
    "deflection": Output("Displacement to the left, looking from i to j.", LENGTH),
    "shear_left": Output("The shear just before the point.", FORCE),
    "moment_left": Output("The moment just before the point.", MOMENT),
}
_CONNECTIONS = {
    "moment": Output("Anticlockwise on the member.", MOMENT),
    "rotation": Output("Of the node, less that of the member's end.", ANGLE),
    "end_rotation": Output("Of the member's end, anticlockwise.", ANGLE),
    "utilisation": Output("Demand over resistance; NaN for an end that has no resistance.", added_later=True),
    "moment_resistance": Output("In the sense of the moment, with this β and the column's stress.", MOMENT),
    "beta": Output(
        "β of that resistance: the moment on the web panel over the joint's own, up to 2.", added_later=True
    ),
    "governing": Output("The component behind the utilisation.", words=COMPONENTS),
}
_ENDS = "Actions on the members' ends, in their undeformed axes, and the extreme moments between."
_STATIC_TABLES = {
    "summary": Table("Extremes over the whole frame, between the nodes too.", _SUMMARY),
    "nodes": Table("Displacements of the nodes.", _NODES, _NODE),
    "members": Table(_ENDS, _MEMBERS, _MEMBER),
    "reactions": Table("Actions of the supports on the frame.", _REACTIONS, _NODE),
    "sections": Table("Inside the members at `points`, just past any load there.", _SECTIONS, _POINT),
    "connections": Table("Both ends of every member.", _CONNECTIONS, _MEMBER | {"end": Output("i or j.")}),
    "checks": Table("Each member against the `code`.", CHECKS, _MEMBER),
}
STATIC_TABLES = with_combinations(_flagged(STATIC_FLAGS, _STATIC_TABLES))

_BUCKLING_MEMBERS = {
    "axial": Output("Greatest compression along the member, under the given loads.", FORCE),
    "critical_axial": Output("The same at the critical load.", FORCE),
    "K": Output("Effective length over length; NaN without compression."),
    "slack": _SLACK,
}
_MODES = {"load_factor": Output(_LOAD_FACTOR), "double_root": _DOUBLE_ROOT}
_SHAPES = {
    "ux": Output("Displacement to the right, in the mode's own scale."),
    "uy": Output("Displacement upward, in the mode's own scale."),
    "rotation": Output("Anticlockwise rotation, per unit of displacement.", ANGLE / LENGTH),
}
_BUCKLING_TABLES = {
    "summary": Table("The lowest critical load.", _MODES | {"volume": _VOLUME, "mass": _MASS}),
    "members": Table("Axial forces and effective lengths, in the lowest mode.", _BUCKLING_MEMBERS, _MEMBER),
    "modes": Table("The lowest `modes` critical loads; a double root is listed twice.", _MODES, _MODE),
    "shapes": Table(
        "The modes at `points`, scaled to a greatest displacement of about 1.", _SHAPES, _MODE | _POINT
    ),
}
BUCKLING_TABLES = with_combinations(_flagged(BUCKLING_FLAGS, _BUCKLING_TABLES))
