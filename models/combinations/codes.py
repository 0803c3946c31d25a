"""The combinations that a design code asks for, each with a label.

Which there are depends on words alone, so a partial factor may be traced. A variable load may be absent, and
every choice of absent ones is a combination of its own: an analysis need not be linear.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from sweep.description import Inputs
from sweep.numerics.types import Scalar

Factors: TypeAlias = dict[str, Scalar]  # By group.
Labelled: TypeAlias = Iterator[tuple[str, Factors]]

PERMANENT, ABSENT = "permanent", "none"
# EN 1990:2002, Table A1.1: the action that a category belongs to, then ψ0, ψ1 and ψ2.
CATEGORIES = {
    "homes": ("imposed", 0.7, 0.5, 0.3),
    "offices": ("imposed", 0.7, 0.5, 0.3),
    "assembly": ("imposed", 0.7, 0.7, 0.6),
    "shops": ("imposed", 0.7, 0.7, 0.6),
    "storage": ("imposed", 1.0, 0.9, 0.8),
    "roofs": ("imposed", 0.0, 0.0, 0.0),
    "snow": ("snow", 0.5, 0.2, 0.0),
    "high_snow": ("snow", 0.7, 0.5, 0.2),
    "wind": ("wind", 0.6, 0.2, 0.0),
}
_IN_FULL = 3  # In place of the index of a ψ.


class _Equation(NamedTuple):
    """Which ψ the leading action takes, if one leads, and which the others."""

    label: str
    leading: int | None
    accompanying: int
    reduced: bool = False  # Whether ξ lowers the permanent loads that do harm.


EQUATIONS = {
    "6.10": [_Equation("", _IN_FULL, 0)],
    "6.10ab": [_Equation(" a", None, 0), _Equation(" b", _IN_FULL, 0, reduced=True)],
    "equilibrium": [_Equation("", _IN_FULL, 0)],
    "characteristic": [_Equation("", _IN_FULL, 0)],
    "frequent": [_Equation("", 1, 2)],
    "quasi-permanent": [_Equation("", None, 2)],
}
# The recommended values. A rule takes only those that it has here.
PARTIAL_FACTORS: dict[str, Inputs] = {
    "6.10": {"gamma_G": [1.0, 1.35], "gamma_Q": 1.5},
    "6.10ab": {"gamma_G": [1.0, 1.35], "gamma_Q": 1.5, "xi": 0.85},
    "equilibrium": {"gamma_G": [0.9, 1.1], "gamma_Q": 1.5},
}

ASCE_LOADS = ("D", "L", "Lr", "S", "R", "W", "Ev", "Eh")
# The factors on snow where it accompanies, where it leads, and in an earthquake.
ASCE_SNOW = {"ASCE 7-16": (0.5, 1.6, 0.2), "ASCE 7-22": (0.3, 1.0, 0.15)}


def _selections(groups: Sequence[str], exclusive: Sequence[Sequence[str]]) -> list[tuple[str, ...]]:
    """Each set of `groups` that can act together, the empty one first."""
    found: list[tuple[str, ...]] = [()]
    for group in groups:
        rivals = {rival for listed in exclusive if group in listed for rival in listed}
        found += [(*others, group) for others in found if rivals.isdisjoint(others)]
    return found


def eurocode(given: Inputs) -> Labelled:
    """EN 1990:2002, 6.4.3.2 and 6.5.3. A label has the accompanying loads in brackets."""
    kinds, recommended = given["actions"], PARTIAL_FACTORS.get(given["rule"], {})
    partial = {key: value if given[key] is None else given[key] for key, value in recommended.items()}
    permanent = [group for group, kind in kinds.items() if kind == PERMANENT]
    variable = {group: kind for group, kind in kinds.items() if kind not in (PERMANENT, ABSENT)}
    for equation in EQUATIONS[given["rule"]]:
        levels: Factors = {"": 1.0}
        if partial:
            low, high = partial["gamma_G"]
            levels = {"_sup": high * partial["xi"] if equation.reduced else high, "_inf": low}
        for terms, factors in _variable_loads(variable, given, equation, partial.get("gamma_Q", 1.0)):
            for marks in itertools.product(levels, repeat=len(permanent)):
                chosen = dict(zip(permanent, marks, strict=True))
                if label := " + ".join([*(group + mark for group, mark in chosen.items()), *terms]):
                    yield f"{equation.label}: {label}", {g: levels[m] for g, m in chosen.items()} | factors


def _variable_loads(
    kinds: Inputs, given: Inputs, equation: _Equation, gamma: Scalar
) -> Iterator[tuple[list[str], Factors]]:
    """The groups of one action lead together. One that gives its own ψ is an action by itself."""
    listed = {group: CATEGORIES[kind] for group, kind in kinds.items() if isinstance(kind, str)}
    action_of = {group: listed[group][0] if group in listed else at for at, group in enumerate(kinds)}
    shares = {**kinds, **{group: row[1:] for group, row in listed.items()}}
    values = {group: [*(gamma * psi for psi in shares[group]), gamma] for group in kinds}
    vanishing = {group for group, row in listed.items() if row[1 + equation.accompanying] == 0}
    for acting in _selections(list(kinds), given["exclusive"]):
        actions = dict.fromkeys(action_of[group] for group in acting if equation.leading is not None)
        for action in actions or [None]:
            leaders = [group for group in acting if action_of[group] == action]
            others = [group for group in acting if group not in leaders]
            if vanishing.isdisjoint(others):  # Or it would repeat the selection without them.
                factors = {group: values[group][equation.leading or 0] for group in leaders}
                factors |= {group: values[group][equation.accompanying] for group in others}
                yield [*leaders, *(f"({group})" for group in others)], factors


def asce(given: Inputs) -> Labelled:
    """ASCE 7, 2.3.1 and 2.3.6. A label starts with the number of the equation."""
    kinds = {group: kind for group, kind in given["actions"].items() if kind != ABSENT}
    beside, leading, seismic = ASCE_SNOW[given["code"]]
    roof: list[dict[str, float]] = [{"Lr": 0.5}, {"S": beside}, {"R": 0.5}]
    # The factor on D, then the terms. Each term is a choice among its entries.
    equations: list[tuple[float, list[list[dict[str, float]]]]] = [
        (1.4, []),
        (1.2, [[{"L": 1.6}], roof]),
        (1.2, [[{"Lr": 1.6}, {"S": leading}, {"R": 1.6}], [{"L": 1.0}, {"W": 0.5}]]),
        (1.2, [[{"W": 1.0, "L": 1.0}], roof]),
        (0.9, [[{"W": 1.0}]]),
    ]
    if {"Ev", "Eh"} & set(kinds.values()):
        equations += [(1.2, [[{"Ev": 1.0, "Eh": 1.0, "L": 1.0, "S": seismic}]])]
        equations += [(0.9, [[{"Ev": -1.0, "Eh": 1.0}]])]
    seen: set[frozenset[tuple[str, Scalar]]] = {frozenset()}
    for number, (on_dead, terms) in enumerate(equations, 1):
        dead: Factors = {group: on_dead for group, kind in kinds.items() if kind == "D"}
        for choice in itertools.product(*terms):
            by_kind = {kind: factor for term in choice for kind, factor in term.items()}
            for acting in _selections(
                [g for g, kind in kinds.items() if kind in by_kind], given["exclusive"]
            ):
                factors = dead | {group: by_kind[kinds[group]] for group in acting}
                if (key := frozenset(factors.items())) not in seen:
                    seen.add(key)
                    yield f" {number}: {' + '.join(factors)}", factors
