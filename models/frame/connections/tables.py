"""The columns of `frame.connection`."""

from sweep.description import ANGLE, MOMENT, Output, Table
from sweep.models.frame.connections.inputs import ROTATIONAL_STIFFNESS
from sweep.models.frame.connections.mechanics.response import CLASSES

_AT_A_ROTATION = {
    "moment": Output("M at the rotation.", MOMENT),
    "secant_stiffness": Output("M/θ at the rotation.", ROTATIONAL_STIFFNESS),
    "tangent_stiffness": Output("dM/dθ at the rotation.", ROTATIONAL_STIFFNESS),
}
_SUMMARY = {
    "stiffness": Output("The one that `use` names; without it, the initial.", ROTATIONAL_STIFFNESS),
    "initial_stiffness": Output("The slope of the curve at the origin.", ROTATIONAL_STIFFNESS),
    **_AT_A_ROTATION,
    "relative_stiffness": Output("The initial stiffness over the beam's EI/L."),
    "classification": Output("By the limits of EN 1993-1-8.", words=CLASSES),
    "rigid_unconfirmed": Output(
        "Classed rigid in an unbraced frame, whose columns are not given.",
        caveat="That holds only if the beams' I/L is at least 0.1 of the columns' in every "
        "storey. Give `beam.column`.",
    ),
    "beyond_tests": Output(
        "A single plate has other than 3 to 9 bolts of 19 to 22 mm.",
        caveat="The curve is extrapolated from the tests. Confirm it, or give it as a table.",
    ),
}
_ROTATION = {"rotation": Output("θ, beam against column.", ANGLE)}
TABLES = {
    "summary": Table("The stiffnesses and the class.", _SUMMARY),
    "curve": Table("The moment-rotation curve.", _AT_A_ROTATION, _ROTATION),
}
