"""What is wrong with a frame's loads that shows without solving it."""

import math
from collections.abc import Iterator

from sweep.description import Fault, Inputs, unknown_name
from sweep.errors import first_few
from sweep.models.combinations.checks import combination_faults
from sweep.models.frame.inputs.building import support_angle, support_springs
from sweep.models.frame.inputs.fields import DIRECTIONS
from sweep.models.frame.inputs.member_loads import listed, matching, named


def _strays(place: str, given: str | list[str], members: Inputs) -> Iterator[Fault]:
    for pattern in (pattern for pattern in listed(given) if not matching(pattern, members)):
        if "*" in pattern or "?" in pattern:
            some = first_few(members, 8)
            yield Fault(place, f"no member fits {pattern!r}", f"The members are {some}.")
        else:
            yield unknown_name(place, "member", pattern, members)


def _on_members(place: str, load: Inputs, nodes: Inputs, members: Inputs) -> Iterator[Fault]:
    yield from _strays(f"{place}.member", load["member"], members)
    for name in named(load["member"], members):
        length = math.dist(*(nodes[node] for node in members[name]["nodes"]))
        for key in ("at", "from", "to"):
            if load.get(key) is not None and load[key] > length * (1 + 1e-9):
                cause = f"{load[key]:g} is past the end of {name}"
                yield Fault(f"{place}.{key}", cause, f"Give a distance from end i, up to {length:.10g}.")
    if load.get("per") == "plan" and load["qn"] is not None:
        cause = "`qn` is always per length of member"
        yield Fault(f"{place}.per", cause, "Give `qn` as a load of its own, without `per`.")
    if load.get("from") is not None and load["to"] is not None and load["to"] < load["from"]:
        yield Fault(f"{place}.to", "the load stops before it starts", "Swap `from` and `to`.")


def _on_node(place: str, load: Inputs, frame: Inputs) -> Iterator[Fault]:
    key, known = ("node", frame["nodes"]) if "node" in load else ("support", frame["supports"])
    if load[key] not in known:
        yield unknown_name(f"{place}.{key}", key, load[key], known)
    elif key == "support":
        support = known[load["support"]]
        for key, spring in zip(DIRECTIONS, support_springs(support), strict=True):
            # A turned support takes up the part of the ground's movement that it holds.
            if spring == 0 and load[key] != 0 and (key == "rz" or support_angle(support) is None):
                cause = f"the support at {load['support']} leaves {key} free"
                yield Fault(f"{place}.{key}", cause, "Hold that direction, or remove the settlement.")


def _beyond_method(method: str, members: Inputs) -> Iterator[Fault]:
    for key, what in (("bow", "bow"), ("GAs", "shear strain")) if method != "exact" else ():
        for name in [name for name, member in members.items() if member.get(key) is not None][:1]:
            cause = f"the method {method!r} knows no {what}, and {name} has `{key}`"
            yield Fault("method", cause, f'Use method = "exact", or leave out `{key}`.')


def load_faults(inputs: Inputs, frame: Inputs, members: Inputs) -> Iterator[Fault]:
    """`frame` is `inputs` written out, and `members` are its members by name."""
    for at, load in enumerate(inputs["loads"]):
        if "member" in load:
            yield from _on_members(f"loads.{at}", load, frame["nodes"], members)
        else:
            yield from _on_node(f"loads.{at}", load, frame)
    if (weight := inputs["self_weight"]) and weight["members"] is not None:
        yield from _strays("self_weight.members", weight["members"], members)
    yield from _beyond_method(inputs["method"], members)


def group_faults(inputs: Inputs) -> list[Fault]:
    lists = {"loads": inputs["loads"], "grid.loads": inputs["grid"]["loads"] if inputs["grid"] else []}
    groups = {f"{key}.{at}.group": load["group"] for key in lists for at, load in enumerate(lists[key])}
    if inputs["self_weight"]:
        groups["self_weight.group"] = inputs["self_weight"]["group"]
    return combination_faults(inputs, groups)
