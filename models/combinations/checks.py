"""Faults of the groups and the combinations. A number that varies is NaN here."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping

from sweep.description import Fault, Inputs, unknown_name
from sweep.models.combinations import codes
from sweep.models.combinations.inputs import every_combination, groups_in, is_by_code, made_by

MOST_COMBINATIONS = 512


def combination_faults(inputs: Inputs, groups: Mapping[str, str | None]) -> list[Fault]:
    """`groups` has that of each load, by the place where a fault of it belongs."""
    entries = inputs["combinations"]
    known = list(dict.fromkeys(group for group in groups.values() if group is not None))
    faults = [fault for name, entry in entries.items() for fault in _entry_faults(name, entry, known)]
    combined = {group for entry in entries.values() for group in groups_in(entry)}
    for place, group in groups.items() if combined else ():
        if group is None:
            faults.append(Fault(place, "with combinations, a load needs a group", "Give it one."))
        elif group not in combined:
            remedy = "Give it a factor in one; 0 leaves it out."
            faults.append(Fault(place, f"no combination has the group {group!r}", remedy))
    return faults or list(_name_faults(inputs))


def _entry_faults(name: str, entry: Inputs, known: list[str]) -> Iterator[Fault]:
    place = f"combinations.{name}"
    if not groups_in(entry) or next(made_by(name, entry), None) is None:
        yield Fault(place, "it has no loads", "Give a factor for at least one group.")
    listed = f"{place}.actions" if is_by_code(entry) else place
    yield from (unknown_name(listed, "group", g, known) for g in groups_in(entry) if g not in known)
    if is_by_code(entry):
        yield from _code_faults(place, entry, known)


def _code_faults(place: str, entry: Inputs, known: list[str]) -> Iterator[Fault]:
    kinds = entry["actions"]
    for group in (group for group in known if group not in kinds):
        remedy = f'Say what it is; "{codes.ABSENT}" leaves it out.'
        yield Fault(f"{place}.actions", f"the group {group!r} is missing", remedy)
    for group in dict.fromkeys(group for listed in entry["exclusive"] for group in listed):
        if group not in kinds:
            yield unknown_name(f"{place}.exclusive", "group", group, kinds)
        elif kinds[group] in (codes.PERMANENT, "D"):
            yield Fault(f"{place}.exclusive", f"{group!r} always acts", "List only variable loads.")
    for group in (g for g, psi in kinds.items() if not isinstance(psi, str) and psi[2] > psi[1]):
        yield Fault(f"{place}.actions.{group}", "ψ2 is greater than ψ1", "List ψ0, ψ1 and ψ2 in that order.")
    for key in ("gamma_G", "gamma_Q", "xi"):
        if entry.get(key) is not None and key not in codes.PARTIAL_FACTORS.get(entry["rule"], {}):
            yield Fault(f"{place}.{key}", f"the rule {entry['rule']!r} has no such factor", "Remove it.")
    if entry.get("gamma_G") and entry["gamma_G"][0] > entry["gamma_G"][1]:
        yield Fault(f"{place}.gamma_G", "the factor on a load that relieves is the greater", "Swap the two.")


def _name_faults(inputs: Inputs) -> Iterator[Fault]:
    most = max(MOST_COMBINATIONS, len(inputs["combinations"]))  # A kernel's caller may list more.
    names = [name for name, _ in itertools.islice(every_combination(inputs), most + 1)]
    if len(names) > most:
        remedy = "Use fewer pairs or groups, or list under `exclusive` those that never act together."
        yield Fault("combinations", f"they come to more than {most}", remedy)
    for name in (name for name, count in Counter(names).items() if count > 1):
        yield Fault("combinations", f"two come to be named {name!r}", "Rename one, or one of its groups.")
