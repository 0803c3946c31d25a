"""The study's limits, as probes of a design, and how a design stands against each."""

import math
from typing import NamedTuple

from sweep.explore.explored import Explored
from sweep.language.expressions import Call, Literal, Node
from sweep.study.check import Study
from sweep.study.optimise_section import links
from sweep.study.questions import Probe, Use
from sweep.study.references import Resolver
from sweep.tables.columns import unit_of

AT_LIMIT, BROKEN = "at its limit", "fails"
HAIR = 1e-6  # As a share. An optimum's `active` has the same.
_HUGE = 1e300  # Stands for infinity in a quotient.


class Limit(NamedTuple):
    """An equality has no positive margin.

    as_written: its text in the file, before any of its numbers was moved.
    share: the margin over the larger side, on the row where that is least.
    signed: the margin in `unit`. It changes sign at the limit, for a chart to find it by.
    unit: None if `or` joins several limits.
    """

    text: str
    as_written: str
    share: Probe
    signed: Probe
    unit: str | None
    is_equality: bool


class Margin(NamedTuple):
    """Of one design, with the values of its limit's probes."""

    limit: Limit
    share: float
    signed: float

    @property
    def verdict(self) -> str:
        if abs(self.share) <= HAIR or (self.signed == 0 and not self.limit.is_equality):
            return AT_LIMIT
        return "holds" if self.share > 0 else BROKEN if self.share < 0 else "unknown"

    @property
    def percent(self) -> float:
        """NaN where one side is zero, since then any margin is all of the other."""
        if self.verdict == AT_LIMIT:
            return 0.0
        return math.nan if abs(abs(self.share) - 1) < 1e-12 else float(f"{100 * self.share:.3g}")

    @property
    def in_words(self) -> str:
        """The margin itself stands in for a percentage that there is not."""
        if math.isnan(self.percent) and math.isfinite(self.signed) and self.limit.unit is not None:
            return f"{self.verdict} by {abs(self.signed):.3g} {self.limit.unit}".strip()
        return self.verdict


def limits_of(explored: Explored, study: Study) -> list[Limit]:
    def probe(node: Node, use: Use = Use.RESPONSE) -> Probe:
        return Probe(use, "", node, "optimise.subject_to")

    resolver = Resolver(study.tables, list(study.questions.shown), study.variants)
    resolver.columns, found = study.questions.columns, []
    for column, as_written in explored.limits.items():
        node, text = study.questions.columns[column].node, explored.aim_or_limit(study.source.content, column)
        assert isinstance(node, Call)
        for number, link in enumerate(parts := list(links(node.arguments[0])), 1):
            assert isinstance(link, Call)
            is_equality, difference = link.function == "==", Call("-", link.arguments)
            signed = probe(_call("min", difference)) if is_equality else probe(link, Use.LIMIT)
            unit = None if link.function == "or" else unit_of(study, resolver.dimension(difference)) or ""
            part, share = f" ({number})" * (len(parts) > 1), probe(_call("min", _share(link)))
            found.append(Limit(text + part, as_written + part, share, signed, unit, is_equality))
    return found


def _share(limit: Node) -> Node:
    """Row by row, since a weak member's margin is no share of a strong one's capacity."""
    assert isinstance(limit, Call)
    if limit.function in ("and", "or"):
        return _call("min" if limit.function == "and" else "max", *map(_share, limit.arguments))
    low, high = limit.arguments[:: 1 if "<" in limit.function else -1]
    margin = _call("max", _call("min", _call("-", high, low), Literal(_HUGE)), Literal(-_HUGE))
    size = _call("max", _call("abs", low), _call("abs", high), Literal(1 / _HUGE))
    share = _call("/", margin, _call("min", size, Literal(_HUGE)))
    return _call("negative", _call("abs", share)) if limit.function == "==" else share


def _call(function: str, *arguments: Node) -> Call:
    return Call(function, arguments)
