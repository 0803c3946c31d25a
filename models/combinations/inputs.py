"""The input `combinations`, and the step from it to each combination's factors."""

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

from sweep.description import NUMBER, Inputs, Request
from sweep.description.fields import Either, Field, Label, ListOf, Named, Real, Record, Tagged, Word
from sweep.description.trees import map_leaves
from sweep.models.combinations import codes
from sweep.models.combinations.codes import Factors, Labelled
from sweep.numerics.types import Scalar
from sweep.xla.tracing import is_constant

GROUP: dict[str, Field] = {"group": Label("The load's group, for `combinations`.", default=None)}

_FACTOR = Real("A factor.", NUMBER)
_FACTORS = Named(
    "The factors; a group left out has none.",
    Either("A factor, or two to try.", (_FACTOR, ListOf("Both are tried.", _FACTOR, at_least=2, at_most=2))),
)
_PARTIAL = Real("A partial factor.", NUMBER, at_least=0)
_PSI = ListOf("ψ0, ψ1 and ψ2.", Real("A share.", NUMBER, at_least=0, at_most=1), at_least=3, at_most=3)
_CATEGORY = Word(
    "The kind of action, which sets its factors.", (codes.PERMANENT, *codes.CATEGORIES, codes.ABSENT)
)
_MOST_ACTIONS = 16
_EXCLUSIVE = ListOf(
    "Lists of groups that never act together, such as the wind from either side.",
    ListOf("At most one of these acts.", Label("A group."), at_least=2, at_most=_MOST_ACTIONS),
    at_most=64,
    default=[],
)
_EUROCODE = Record(
    "Those of EN 1990:2002 for buildings.",
    {
        "rule": Word("6.10ab is both 6.10a and 6.10b.", tuple(codes.EQUATIONS)),
        "actions": Named(
            "What each group is, or its ψ0, ψ1 and ψ2.",
            Either("An action.", (_CATEGORY, _PSI)),
            at_most=_MOST_ACTIONS,
        ),
        "exclusive": _EXCLUSIVE,
        "gamma_G": ListOf(
            "On a permanent load that relieves, and on one that does harm: by default 1 and 1.35, or for "
            "equilibrium 0.9 and 1.1.",
            _PARTIAL,
            at_least=2,
            at_most=2,
            default=None,
        ),
        "gamma_Q": replace(_PARTIAL, meaning="On the variable loads; by default 1.5.", default=None),
        "xi": Real("Of 6.10b; by default 0.85.", NUMBER, above=0, at_most=1, default=None),
    },
)
_ASCE = Record(
    "Those of ASCE 7.",
    {
        "rule": Word("Strength design, 2.3.", ("strength",)),
        "actions": Named(
            "The symbol of each group.",
            Word("A load.", (*codes.ASCE_LOADS, codes.ABSENT)),
            at_most=_MOST_ACTIONS,
        ),
        "exclusive": _EXCLUSIVE,
    },
)
_BY_CODE = Tagged("Those of a code.", "code", {"EN 1990": _EUROCODE} | dict.fromkeys(codes.ASCE_SNOW, _ASCE))
COMBINATIONS = Named(
    "Each combination's factors by group, or a `code` that makes several. Without any, all loads act "
    "together.",
    Either("A combination.", (_FACTORS, _BY_CODE)),
    at_most=64,
    default={},
    added_later=True,
)


def is_by_code(entry: Inputs) -> bool:
    return isinstance(entry.get("code"), str)


def groups_in(entry: Inputs) -> list[str]:
    return list(entry["actions"] if is_by_code(entry) else entry)


def made_by(name: str, entry: Inputs) -> Labelled:
    """The combinations that one entry stands for. Their names hold no number that an edit could change."""
    make = _each_of_the_pairs
    if is_by_code(entry):
        make = codes.asce if entry["code"] in codes.ASCE_SNOW else codes.eurocode
    return ((name + label, factors) for label, factors in make(entry))


def _each_of_the_pairs(given: Inputs) -> Labelled:
    pairs = [group for group, factor in given.items() if isinstance(factor, list)]
    for sides in itertools.product((0, 1), repeat=len(pairs)):
        chosen = dict(zip(pairs, sides, strict=True))
        label = " + ".join(f"{group}_{side + 1}" for group, side in chosen.items())
        yield label and f": {label}", {**given, **{group: given[group][at] for group, at in chosen.items()}}


def every_combination(inputs: Inputs) -> Iterator[tuple[str, Factors]]:
    return (made for name, entry in inputs["combinations"].items() for made in made_by(name, entry))


def block_for(analyses: Callable[[Inputs, Request], int], inputs: Inputs, request: Request) -> int:
    """The cases of a block that holds so many `analyses`: a case's combinations run side by side."""
    return max(1, analyses(inputs, request) // max(1, sum(1 for _ in every_combination(inputs))))


def factored(loads: Sequence[Inputs], sizes: Collection[str], factors: Factors | None) -> Sequence[Inputs]:
    """With the keys `sizes` of each load times its group's factor. A constant zero stays constant."""
    if factors is None:
        return loads

    def scaled(load: Inputs) -> Inputs:
        def times(size: Scalar) -> Scalar:
            return size if is_constant(size) and size == 0 else size * factors[load["group"]]

        return {key: map_leaves(times, value) if key in sizes else value for key, value in load.items()}

    return list(map(scaled, loads))
