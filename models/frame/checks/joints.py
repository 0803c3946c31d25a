"""What keeps a joint by EN 1993-1-8 from reading its members, or from fitting them."""

import math
from collections.abc import Iterator, Mapping

from sweep.description import Doubt, Fault, Inputs, Units
from sweep.models.frame.connections.checks.eurocode import misfits
from sweep.models.frame.inputs.building import connections_of, direction
from sweep.models.frame.inputs.grid import is_by_column
from sweep.models.frame.inputs.joints import as_seated, is_askew, seats_of
from sweep.models.frame.inputs.stations import offsets_of, stations_of
from sweep.models.frame.mechanics.joints import Seat

_SIZES = ("depth", "width", "flange", "web")
_LONGEST_ZONE = 0.6  # Of the column's depth. A little over half leaves room for a plate.


def _places(given: Inputs) -> dict[int, str]:
    """Where the study wrote each connection, by its id."""
    lists = {f"members.{member['name']}.connections": member["connections"] for member in given["members"]}
    lists["grid.connections"] = given["grid"]["connections"] if given["grid"] else []
    places: dict[int, str] = {}
    for place, connections in lists.items():
        for at, connection in enumerate(connections):
            each = {f".{key}": own for key, own in connection.items()} if is_by_column(connection) else {}
            places |= {id(own): f"{place}.{at}{key}" for key, own in (each or {"": connection}).items()}
    return places


def _unseated(place: str, frame: Inputs, seat: Seat) -> Iterator[Fault]:
    beam = frame["members"][seat.beam // 2]
    node, columns = beam["nodes"][seat.beam % 2], [direction(frame, end) for end in seat.columns]
    if through := [member["name"] for member in frame["members"] if node in stations_of(member)]:
        cause = f"{node} lies on {through[0]}, and a joint reads only the members that end at its node"
        yield Fault(place, cause, f"Write {through[0]} as two members that meet at {node}.")
    elif not columns:
        remedy = (
            "Let a column end there, rigidly joined (write one that passes as two members), or give this end "
            'another connection, as in [joint, "pinned"].'
        )
        yield Fault(place, f"{beam['name']} meets no column at {node}", remedy)
    elif len(columns) > 2 or (len(columns) == 2 and columns[0][1] * columns[1][1] > 0):
        names = ", ".join(frame["members"][end // 2]["name"] for end in seat.columns)
        yield Fault(place, f"at {node}, any of {names} could be the column", "Pin those that are braces.")
    elif is_askew(*direction(frame, seat.beam)) or any(is_askew(dy, dx) for dx, dy in columns):
        cause = f"at {node}, {beam['name']} or its column slopes by more than 1 in 4"
        yield Fault(place, cause, "These rules are for a level beam on a plumb column. Give a stiffness.")


def _repeated(place: str, value: Inputs, read: Inputs) -> Iterator[Fault]:
    """Of the keys that the members give too."""
    for key, used in read.items():
        if (own := value[key]) is None or own is used:
            continue
        pairs = [(own[size], used[size]) for size in _SIZES] if isinstance(own, Mapping) else [(own, used)]
        remedy = "Leave it out: the joint reads it from the member." + " A plate has `plate_fy`." * (
            key == "fy"
        )
        if any(abs(a - b) > 1e-6 * b for a, b in pairs):
            yield Fault(f"{place}.{key}", "it differs from the member's", remedy)
        elif any(math.isnan(a - b) for a, b in pairs):
            yield Doubt(f"{place}.{key}", "it is not used, since the member has its own", remedy)


def _faults(place: str, frame: Inputs, seat: Seat, value: Inputs, units: Units) -> Iterator[Fault]:
    if faults := list(_unseated(place, frame, seat)):
        yield from faults
        return
    beam, *columns = (frame["members"][end // 2] for end in (seat.beam, *seat.columns))
    read, ends = as_seated(frame, seat)
    for member, key in ((beam, "beam"), *((column, "column") for column in columns)):
        if member["section"] is None and value[key] is None:
            cause = f"{member['name']} has no dimensions for the joint to read"
            faults.append(Fault(place, cause, 'Give it a `section`, such as "IPE 300", in place of A and I.'))
    if read["fy"] is None:
        faults.append(
            Fault(place, "the steel has no yield strength", "Give `fy` to the members or the grid.")
        )
    yield from faults or _repeated(place, value, read)
    if not faults:
        node = beam["nodes"][seat.beam % 2]
        for fault in misfits(place, {**value, **read}, units, ends):
            yield fault._replace(cause=f"at {node}, {fault.cause}")
        if offsets_of(beam)[seat.beam % 2] > _LONGEST_ZONE * read["column"]["depth"]:
            cause = f"at {node}, the rigid zone of {beam['name']} reaches well past the column's flange"
            remedy = (
                "The joint is checked for the moment at the zone's face: give `offsets` of half the column."
            )
            yield Doubt(place, cause, remedy)


def joint_faults(given: Inputs, frame: Inputs, units: Units | None) -> list[Fault]:
    """`frame` is `given` written out. A connection that serves many ends is blamed once for each key."""
    connections, faults = connections_of(frame), dict[str, Fault]()
    if units is not None and (seats := seats_of(frame)):
        places = _places(given)
        for seat in seats:
            value = connections[seat.beam]
            for fault in _faults(places[id(value)], frame, seat, value, units):
                faults.setdefault(fault.place, fault)
    return list(faults.values())
