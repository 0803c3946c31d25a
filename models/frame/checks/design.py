"""What is wrong with the checks that a study asks for, or with the analysis that they rest on."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from sweep.description import Doubt, Fault, Inputs, Request, unknown_name
from sweep.errors import first_few
from sweep.models.combinations.inputs import every_combination
from sweep.models.frame.inputs.building import direction, member_ends, support_angle, support_springs
from sweep.models.frame.inputs.design import AISC, EUROCODE, OPTIONS, free_nodes
from sweep.models.frame.inputs.leaning import fitting_keys
from sweep.models.frame.inputs.stations import links, stations_of

_FREE, _TWICE = "is free", ": twice its own, or more"
_MOST_NODES = 400  # A larger frame is taken to sway.
_STRAIGHT = 0.05  # The sine of a kink that holds nothing.


def imperfection_faults(inputs: Inputs) -> Iterator[Fault]:
    if not isinstance(given := inputs["imperfection"], Mapping) or not given:
        return
    if not inputs["combinations"]:
        yield Fault("imperfection", "it is by combination, and there are none", "Give one number.")
        return
    used = {key for keys in fitting_keys(inputs).values() for key in keys}
    known = dict.fromkeys([*inputs["combinations"], *dict(every_combination(inputs))])
    yield from (unknown_name(f"imperfection.{k}", "combination", k, known) for k in given if k not in used)


def _can_sway(frame: Inputs) -> bool:
    """Whether a push on its columns would need bending: the same frame with pins could not carry it."""
    points, ends = np.array(list(frame["nodes"].values()), float), np.array(member_ends(frame))
    run, rise = abs(points[ends[:, 1]] - points[ends[:, 0]]).T
    columns = ends[~(rise <= run) & (rise != 0)]
    if not len(columns) or len(points) > _MOST_NODES:
        return bool(len(columns))
    ends = np.array([*ends, *(link[:2] for link in links(frame))])
    random = np.random.default_rng(0)
    size = np.nanmax(abs(points), initial=0.0) or 1.0
    points = np.where(np.isnan(points), random.uniform(1, 2, points.shape), points / size)
    bars = np.zeros((len(ends), *points.shape))
    for sign, end in zip((-1, 1), ends.T, strict=True):
        bars[np.arange(len(ends)), end] = sign * (points[ends[:, 1]] - points[ends[:, 0]])
    holds = list(bars)
    for at, name in enumerate(frame["nodes"]):
        support = frame["supports"].get(name, ())
        turn = np.nan_to_num(support_angle(support) or 0.0, nan=0.5)
        axes = [math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]
        springs = zip(axes, support_springs(support), strict=False)
        holds += [np.outer(np.arange(len(points)) == at, axis) for axis, spring in springs if spring != 0]
    push = np.zeros(points.shape)
    push[columns, 0] = random.uniform(1, 2, columns.shape)
    equations = np.reshape(holds, (len(holds), -1)).T
    return bool(
        abs(equations @ np.linalg.lstsq(equations, push.ravel(), 1e-9)[0] - push.ravel()).max() > 1e-6
    )


def _are_in_line(a: np.ndarray, b: np.ndarray) -> bool:
    """A side that varies is NaN."""
    are_square = ((a == 0) & (b == 0)).any()
    return are_square or abs(a[0] * b[1] - a[1] * b[0]) <= _STRAIGHT * math.hypot(*a) * math.hypot(*b)


def _unheld_nodes(frame: Inputs) -> dict[str, str]:
    """The nodes that cannot be taken to restrain a member, and why."""
    meeting: dict[str, list[np.ndarray]] = {}
    for end, name in enumerate(name for member in frame["members"] for name in member["nodes"]):
        meeting.setdefault(name, []).append(np.array(direction(frame, end)))
    held = {*frame["supports"], *(name for m in frame["members"] for name in stations_of(m))}
    found = dict.fromkeys(free_nodes(frame), _FREE)
    for name, chords in meeting.items():
        if name not in held and len(chords) == 2 and _are_in_line(*chords):
            found[name] = "only joins it to the next in line"
    return found


def _bracing(place: str, member: Inputs, length: float, code: str) -> Iterator[Fault]:
    restraints = member.get("restraints")
    if restraints is not None and member.get("unbraced") is not None:
        yield Fault(place, "it has both `unbraced` and `restraints`", "Keep one.")
    if isinstance(restraints, list) and any(b <= a for a, b in pairwise([*restraints, length])):
        remedy = f"Give rising distances from end i, below {length:g}."
        yield Fault(f"{place}.restraints", "they do not lie in order between its ends", remedy)
    if member.get("destabilising") and code == AISC:
        remedy = "Remove it, and give a longer `unbraced`."
        yield Fault(f"{place}.destabilising", "AISC 360 has no rule for the height of a load", remedy)


def _members(inputs: Inputs, frame: Inputs) -> Iterator[Fault]:
    listed, unheld = {member["name"] for member in inputs["members"]}, _unheld_nodes(frame)
    opaque = {load["member"] for load in frame["loads"] if "Ni" in load}
    unchecked = []
    for at, member in enumerate(frame["members"]):
        name, own = member["name"], member["name"] in listed
        place = f"members.{name}" if own else "grid"
        if member["fy"] is None and member["section"]:
            yield Fault(
                f"{place}.fy", "the checks need the yield strength", 'Give it, such as fy = "355 MPa".'
            )
        elif member["fy"] is None:
            unchecked.append(name)
        elif not (member["section"] or member.get("tension_only")):
            yield Fault(place, "`A` and `I` are too little for a check", "Give a section, or remove `fy`.")
        elif name in opaque:
            yield Fault(place, f"fixed-end actions hide the diagrams of {name}", "Give the loads themselves.")
        elif not member.get("tension_only"):
            bracing = place if own else f"grid.{name.partition('_')[0]}_bracing"
            yield from _bracing(bracing, member, math.hypot(*direction(frame, 2 * at)), inputs["code"])
            loose = [node for node in member["nodes"] if node in unheld]
            is_free = any(unheld[node] == _FREE for node in loose)
            lateral = member.get("unbraced") is not None or (
                member.get("restraints") is not None and not is_free
            )
            if loose and not (lateral and member.get("buckling_length") is not None):
                cause = f"its checks take both ends as restrained, but node {loose[0]} {unheld[loose[0]]}"
                yield Doubt(
                    place,
                    cause,
                    "Give its effective lengths, `unbraced` and `buckling_length`" + _TWICE * is_free + ".",
                )
    if len(unchecked) == len(frame["members"]):
        yield Fault("code", "no member can be checked", "Give the members a `section` and `fy`.")
    elif unchecked:
        names = first_few(unchecked, 6)
        cause = f"{names} will not be checked, nor count in `max_utilisation`"
        yield Doubt("members", cause, "Give each a `section` and `fy`, or check it elsewhere.")


def design_faults(inputs: Inputs, frame: Inputs, request: Request) -> Iterator[Fault]:
    """`frame` is the `inputs` written out."""
    code = inputs.get("code")
    for owner, options in OPTIONS.items():
        for key in (key for key in options if inputs.get(key) is not None and owner != code):
            yield (Doubt if code else Fault)(
                key, f"only {owner} uses it", f'Give code = "{owner}", or remove it.'
            )
    if code is None:
        if request.wants("checks"):
            yield Fault("code", "the table `checks` needs one", f"Give one of: {', '.join(OPTIONS)}.")
        return
    if code == EUROCODE and request.units is None:
        yield Fault("code", f"{code} has limits in MPa and mm", 'Give the study its units, such as "kN m".')
    yield from dict.fromkeys(_members(inputs, frame))
    given = inputs["imperfection"]
    bare = (
        [name for name, keys in fitting_keys(inputs).items() if not keys]
        if isinstance(given, Mapping)
        else []
    )
    if bare and _can_sway(frame):
        cause = f"the frame can sway, and the combination {bare[0]!r} has none"
        yield Doubt("imperfection", cause, "Give each combination one, even if it is 0.")
    elif (given == {} or (isinstance(given, float) and given == 0)) and _can_sway(frame):
        usual = "up to 0.005 (5.3.2)" if code == EUROCODE else "0.002 (C2.2)"
        remedy = (
            f'Give `imperfection`, {usual}. If the loads hold it, or the code excuses it, give "omitted".'
        )
        yield Doubt("imperfection", f"the frame can sway, and {code} asks for an imperfection", remedy)
