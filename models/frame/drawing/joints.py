"""A picture of the joint that is used most."""

from collections.abc import Iterator, Sequence

import numpy as np

from sweep.description import MOMENT, Drawn, Inputs, Rows, Sketch
from sweep.models.frame.connections.drawing import joint_sketch
from sweep.models.frame.connections.inputs.eurocode import joint_of
from sweep.models.frame.connections.mechanics.eurocode.parts import COMPONENTS
from sweep.models.frame.inputs.building import connections_of
from sweep.models.frame.inputs.joints import as_seated
from sweep.models.frame.mechanics.joints import Seat


def draw_joint(case: Drawn, frame: Inputs, seats: Sequence[Seat], rows: Rows) -> Iterator[Sketch]:
    """`frame` is the case's inputs, written out, and `rows` its table `connections`."""
    if case.units is None:
        return
    ends = [seat.beam for seat in seats]
    found = {name: np.atleast_2d(column)[:, ends] for name, column in rows.outputs.items()}
    # A joint outside the method has no utilisation, and is the one to look at.
    worst = np.unravel_index(
        np.argmax(np.nan_to_num(found["utilisation"], nan=np.inf)), found["moment"].shape
    )
    seat, own = seats[int(worst[1])], {name: column[worst] for name, column in found.items()}
    member, (read, stops) = frame["members"][seat.beam // 2], as_seated(frame, seat)
    title = f"The joint of {member['name']} at {member['nodes'][seat.beam % 2]}"
    if np.isfinite(own["utilisation"]):
        moments = f"{case.titled('M', MOMENT)} {abs(own['moment']):.4g} of {own['moment_resistance']:.4g}"
        governing = COMPONENTS[int(own["governing"])].replace("_", " ")
        title += f": {moments}; utilisation {own['utilisation']:.3f}, by {governing}"
    yield joint_sketch(joint_of(connections_of(frame)[seat.beam] | read, case.units, stops), case, title)
