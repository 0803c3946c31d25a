"""What is wrong with a frame that shows without solving it."""

import math
from collections.abc import Iterator

from sweep.description import Doubt, Fault, Inputs, Request, unknown_name
from sweep.errors import any_refuses, first_few
from sweep.models.frame.checks.contacts import unjoined
from sweep.models.frame.checks.design import design_faults, imperfection_faults
from sweep.models.frame.checks.joints import joint_faults
from sweep.models.frame.checks.loads import group_faults, load_faults
from sweep.models.frame.checks.rods import rod_faults
from sweep.models.frame.checks.stations import station_faults, unplaced
from sweep.models.frame.connections.checks import check_connection, check_i_section
from sweep.models.frame.inputs.building import numbering_of, support_angle, support_springs
from sweep.models.frame.inputs.fields import WIDEST_BAND
from sweep.models.frame.inputs.grid import is_by_column, written_out
from sweep.models.frame.inputs.stations import links
from sweep.numerics.connectivity import levels, neighbours_of


def _grid_sizes(grid: Inputs) -> Iterator[Fault]:
    lists = {
        key: grid[key]
        for key in ("height", "span", "columns", "beams", "connections", "offsets")
        if grid[key]
    }
    for at, load in enumerate(grid["loads"]):
        lists |= {f"loads.{at}.{key}": load[key] for key in ("fx", "fy", "qy")}
    for key, values in lists.items():
        kind = "bays" if key == "span" else "storeys"
        if len(values) not in (1, grid[kind]):
            cause = f"{len(values)} values for {grid[kind]} {kind}"
            yield Fault(f"grid.{key}", cause, "Give one value for all, or one for each.")


def _grid_parts(inputs: Inputs, request: Request) -> Iterator[Fault]:
    grid = inputs["grid"]
    for key in ("columns", "beams"):
        for at, section in enumerate(grid[key]):
            yield from check_i_section(f"grid.{key}.{at}", section) if "depth" in section else ()
    for at, connection in enumerate(grid["connections"]):
        place = f"grid.connections.{at}"
        if is_by_column(connection):
            for key, own in connection.items():
                yield from check_connection(f"{place}.{key}", own, request)
            continue
        yield from check_connection(place, connection, request)
        unbraced = not inputs["members"] and not inputs["supports"]
        if unbraced and grid["bays"] > 1 and isinstance(connection, dict) and connection.get("beta") == 1:
            cause = "the inner joints take beta = 1, but sway turns both of their beams the same way"
            remedy = "Write { exterior = ..., interior = ... }, with beta = 2 in the interior one."
            yield Doubt("grid.connections", cause, remedy)


def _member(member: Inputs, nodes: Inputs, request: Request) -> Iterator[Fault]:
    place = f"members.{member['name']}"
    strays = [name for name in member["nodes"] if name not in nodes]
    yield from (unknown_name(f"{place}.nodes", "node", name, nodes) for name in strays)
    i, j = member["nodes"]
    if not strays and (i == j or math.dist(nodes[i], nodes[j]) == 0):
        yield Fault(f"{place}.nodes", f"{i} and {j} are at the same point", "Give the member a length.")
    given = [key for key in ("A", "I", "section") if member[key] is not None]
    if given == ["section"]:
        yield from check_i_section(f"{place}.section", member["section"])
    elif given != ["A", "I"] and not (given == ["A"] and member["tension_only"]):
        cause = "its section is given twice" if "section" in given else "its section is incomplete"
        yield Fault(place, cause, "Give either `A` and `I`, or `section`.")
    for at, connection in enumerate(member["connections"]):
        yield from check_connection(f"{place}.connections.{at}", connection, request)


def _turned_supports(inputs: Inputs) -> Iterator[Fault]:
    supports = {f"supports.{name}": support for name, support in inputs["supports"].items()}
    for place, support in (
        supports | ({"grid.base": inputs["grid"]["base"]} if inputs["grid"] else {})
    ).items():
        if support_angle(support) is not None and support_springs(support)[:2] == [0, 0]:
            remedy = 'For a roller on that slope, add uy = "rigid".'
            yield Fault(f"{place}.angle", "the support holds neither direction that this turns", remedy)


def _loose_parts(frame: Inputs) -> Iterator[Fault]:
    names = list(frame["nodes"])
    neighbours = neighbours_of(len(names), [link[:2] for link in links(frame)])
    held = [name for name, support in frame["supports"].items() if support_springs(support) != [0, 0, 0]]
    seen = set(levels(neighbours, map(names.index, held)))
    for at, name in enumerate(names):
        if not neighbours[at]:
            yield Fault(f"nodes.{name}", "no member reaches this node", "Join it to the frame, or remove it.")
        elif at not in seen:
            part = levels(neighbours, [at])
            seen.update(part)
            listed = first_few((names[node] for node in part), 8)
            cause = f"the part with nodes {listed} is loose"
            yield Fault(f"nodes.{name}", cause, "Support it, or join it on.")


def check_frame(inputs: Inputs, request: Request) -> list[Fault]:
    grid = inputs["grid"]
    if faults := list(_grid_sizes(grid) if grid else ()):
        return faults
    frame = written_out(inputs)
    if not frame["members"]:
        return [Fault("members", "the frame has no members", "Give `nodes` and `members`, or a `grid`.")]
    if faults := list(unplaced(inputs, frame)):
        return faults
    if grid:
        taken = written_out({**inputs, "nodes": {}})["nodes"].keys() & inputs["nodes"].keys()
        faults += [Fault(f"nodes.{name}", "the grid has this node", "Rename it.") for name in sorted(taken)]
    members: dict[str, Inputs] = {}
    for member in frame["members"]:
        if members.setdefault(member["name"], member) is not member:
            faults.append(Fault(f"members.{member['name']}", "two members have this name", "Rename one."))
    for member in inputs["members"]:
        faults += _member(member, frame["nodes"], request)
    faults += _turned_supports(inputs)
    strays = [name for name in inputs["supports"] if name not in frame["nodes"]]
    faults += [unknown_name(f"supports.{name}", "node", name, frame["nodes"]) for name in strays]
    if all(name in frame["nodes"] for member in inputs["members"] for name in member["nodes"]) and not strays:
        faults += [*_loose_parts(frame), *station_faults(inputs, frame)]
        faults += [*load_faults(inputs, frame, members), *rod_faults(inputs, members)]
        if not faults and (width := numbering_of(frame).width) > WIDEST_BAND:
            cause = f"the frame is so wide that {width} unknowns couple at once, and {WIDEST_BAND} may"
            faults.append(Fault("members", cause, "Analyse it in parts, or join fewer members at one node."))
        faults += design_faults(inputs, frame, request) if not any_refuses(faults) else ()
        faults += unjoined(inputs, frame)
    faults += [*group_faults(inputs), *(_grid_parts(inputs, request) if grid else ())]
    if not any_refuses(faults):
        faults += [*joint_faults(inputs, frame, request.units), *imperfection_faults(inputs)]
    return faults
