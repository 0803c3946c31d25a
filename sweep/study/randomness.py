"""[sample] and [statistics]: how the random names of a study are drawn, and what is asked of the draws."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from jaxtyping import Float

from sweep import limits
from sweep.description import NUMBER, Count, Label, ListOf, Real, Record, Word
from sweep.errors import Fault, Unreadable, noting
from sweep.grid.correlation import mixing_of
from sweep.grid.designs import METHODS, Design
from sweep.grid.draws import Draws
from sweep.grid.factors import Factor
from sweep.grid.sampling import DISTRIBUTIONS
from sweep.language.expressions import Call, Node, inequalities
from sweep.language.parser import parse
from sweep.language.quantities import read_number
from sweep.language.units import read_units
from sweep.study.names import Names

_PAIR = ListOf("two random names and their correlation", Label(""), at_least=3, at_most=3)
SAMPLE = Record(
    "",
    {
        "count": Count("the number of samples", at_least=2, at_most=limits.SAMPLES, default=None),
        "method": Word("", METHODS, default="sobol"),
        "seed": Count("", at_most=2**63 - 1, default=0),
        "correlation": ListOf("", _PAIR, lone=True, default=[]),
    },
    default=None,
)
STATISTICS = Record(
    "",
    {
        "of": ListOf("outputs", Label(""), lone=True, default=[]),
        "percentiles": ListOf("", Real("", NUMBER, above=0, below=100), lone=True, default=None),
        "limits": ListOf("inequalities", Label(""), lone=True, default=[]),
        "method": Word("", ("sampling", "form", "importance"), default="sampling"),
    },
    default=None,
)
_MOST_WAYS = 64


def read_design(
    content: Mapping[str, object], settings: Mapping[str, Any], names: Names, faults: list[Fault]
) -> Design | None:
    """The draws that the model's tables hold. They are never shifted: importance sampling makes its own."""
    asked = [key for key in ("sample", "sensitivity", "statistics") if key in content]
    if not names.random:
        if asked and not names.broken:
            remedy = (
                f"Give one in [sweep] as {{ normal = [mean, sd] }}; there are {', '.join(DISTRIBUTIONS)}."
            )
            faults.append(Fault(asked[0], "no name is random", remedy))
        return None
    sample, statistics = settings["sample"] or {}, settings["statistics"] or {}
    method, mixing = statistics.get("method", "sampling"), None
    if method != "sampling":
        faults += _search_faults(content, settings, names)
    with noting(faults, "sample.correlation"):
        mixing = _mixing(sample.get("correlation", []), names)
    if mixing is not None and "sensitivity" in asked:
        cause = "Sobol indices share the variance out among independent names, and these are correlated"
        faults.append(Fault("sensitivity", cause, "Remove it, or `correlation`."))
        mixing = None
    needs_draws = method == "sampling" or statistics["of"] or "sensitivity" in asked
    if not sample.get("count"):
        if "sample" not in asked and (needs_draws or method == "importance"):
            cause = f"{next(iter(names.random))} is random, but [sample] is missing"
            faults.append(Fault("sample", cause, "Add it, with a `count`."))
        elif sample and (needs_draws or method == "importance" or not sample["correlation"]):
            faults.append(Fault("sample.count", "it is missing", "Give the number of samples."))
    elif needs_draws or method == "form" or "reduce" in content:
        drawn = sample["method"], sample["count"], sample["seed"]
        return Design(*drawn, len(names.random), "sensitivity" in asked, mixing)
    return Design("median", 1, 0, len(names.random), mixing=mixing)


def draws(names: Names, design: Design) -> Factor:
    return {name: Draws(d, design, i) for i, (name, d) in enumerate(names.random.items())}


def ways(limit: Node, to_hold: bool) -> list[tuple[Call, ...]]:
    """The sets of inequalities that violate a limit if all of them fail, or that make it hold if all do."""
    assert isinstance(limit, Call)
    if limit.function not in ("and", "or"):
        return [(limit,)]
    first, second = (ways(side, to_hold) for side in limit.arguments)
    either = limit.function == ("or" if to_hold else "and")
    found = first + second if either else [one + other for one in first for other in second]
    if len(found) > _MOST_WAYS:
        cause = f"a limit has over {_MOST_WAYS} ways to {'hold' if to_hold else 'fail'}, each with its search"
        raise Unreadable(cause, 'Split it, or use "sampling".')
    return found


def _search_faults(content: Mapping[str, object], settings: Mapping[str, Any], names: Names) -> list[Fault]:
    """What stands against a search for design points."""
    statistics, faults = settings["statistics"], list[Fault]()
    with noting(faults, "statistics.limits"):
        for limit in _readable(statistics["limits"], names):
            ways(limit, to_hold=False)
            ways(limit, to_hold=True)
    if statistics["method"] != "importance":
        return faults
    if not statistics["limits"]:
        remedy = 'Give the limits to sample around, or remove method = "importance".'
        faults.append(Fault("statistics.limits", "it is missing", remedy))
    if "optimise" in content:
        cause = "the search for design points cannot follow an optimum"
        faults.append(Fault("statistics.method", cause, 'Use "sampling".'))
    if settings["precision"] == "single":
        faults.append(Fault("precision", "importance sampling needs float64", "Remove the key."))
    return faults


def _readable(texts: list[str], names: Names) -> Iterator[Node]:
    """Only their shape matters here. The faults of the others are found with the study's questions."""
    known = {name for _, group in names.groups() for name in group}
    for text in texts:
        with contextlib.suppress(Unreadable):
            if inequalities(limit := parse(text, read_units("N m"), known)):
                yield limit


def _mixing(pairs: list[list[str]], names: Names) -> Float[np.ndarray, "names names"] | None:
    stated: dict[tuple[str, str], float] = {}
    for one, other, written in pairs:
        for name in (one, other):
            if name in names.broken:
                return None
            if name not in names.random:
                raise Unreadable.unknown("random name", name, names.random)
        if one == other:
            raise Unreadable(f"{one} is paired with itself", "Name two random names.")
        if (one, other) in stated or (other, one) in stated:
            raise Unreadable(f"{one} and {other} are paired twice", "Keep one of the two.")
        stated[one, other] = read_number(written)
        if not abs(stated[one, other]) < 1:
            remedy = 'Give one between -1 and 1. Write a name that another decides as a formula, "=...".'
            raise Unreadable(f"{one} and {other} have the correlation {written}", remedy)
    stated = {pair: value for pair, value in stated.items() if value}
    return mixing_of({name: each.law for name, each in names.random.items()}, stated) if stated else None
