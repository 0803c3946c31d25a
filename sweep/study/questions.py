"""What a study asks of each case: tables, derivatives, and the responses that analyses need."""

import enum
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from sweep import limits
from sweep.description import Dimension, Output, Request, Units
from sweep.errors import Doubt, Fault, Unreadable, any_refuses, noting, unknown_name
from sweep.language.expressions import Call, Node, inequalities, is_condition
from sweep.language.quantities import read_quantity, rounded
from sweep.study.optimisation import Optimisation
from sweep.study.optimise_section import read_optimisation
from sweep.study.references import COLUMNS, Derived, Resolver
from sweep.study.search import Search
from sweep.study.variant import Variant

OPTIMUM = "[optimum]"  # Stands as the table of its objective and its variables, in `Questions.of`.
ACTIVE_SET_CHANGES = "active_set_changes"
_CHANGES = Output(
    "The optimum is where a limit starts or stops governing, or on a kink.",
    caveat="Its derivatives hold on one side only, or are NaN. Sweep the name to see both sides.",
)


class Use(enum.StrEnum):
    RESPONSE = enum.auto()  # One value a case, for statistics and Sobol indices.
    LIMIT = enum.auto()
    EXTREMES = enum.auto()
    COUNT = enum.auto()
    HISTOGRAM = enum.auto()
    KEEP = enum.auto()


class Probe(NamedTuple):
    """An expression that is evaluated in every case, and what is kept of its rows."""

    use: Use
    text: str
    node: Node
    place: str
    dimension: Dimension | None = None
    bins: tuple[float, float, int] | None = None

    @property
    def edges(self) -> Float[np.ndarray, " edges"]:
        """Of a histogram's bins. They are rounded as a range is, so that 0.3 falls in the bin from 0.3."""
        assert self.bins
        low, high, bins = self.bins
        edges, magnitude = np.linspace(low, high, bins + 1), max(abs(low), abs(high))
        if (high - low) / bins > 1e-12 * magnitude:
            edges[1:-1] = rounded(edges[1:-1], magnitude if low * high < 0 else None)
        return edges

    @property
    def holds_at_zero(self) -> bool:
        """Whether a limit is met by a margin of zero. `View.margin` makes that so for a joined one."""
        return isinstance(self.node, Call) and self.node.function not in ("<", ">")


@dataclass
class Questions:
    """Its repr identifies it, as part of the key of a compiled program."""

    shown: dict[str, list[str]] = field(default_factory=dict)  # The outputs of each table of the result.
    named: dict[tuple[str, str], str] = field(default_factory=dict)  # Outputs that must exist, and who asks.
    needed: list[tuple[str, str]] = field(default_factory=list)  # Outputs that expressions use.
    of: list[tuple[str, str]] = field(default_factory=list)
    by: list[str] = field(default_factory=list)
    elasticities: bool = False
    follow_optimum: bool = False
    columns: dict[str, Derived] = field(default_factory=dict)  # Those in use, each after those that it uses.
    probes: list[Probe] = field(default_factory=list)
    keeps_rows: bool = True
    caveats: list[tuple[str, str]] = field(default_factory=list)  # Counted, though no row holds them.
    optimise: Optimisation | None = None

    def request(self, units: Units | None) -> Request:
        pairs = [
            *self.needed,
            *self.caveats,
            *((t, o) for t, outputs in self.shown.items() for o in outputs if self.keeps_rows),
        ]
        derived = {(table, name) for name, each in self.columns.items() for table in (COLUMNS, *each.tables)}
        # A table that shows only derived columns must still be made.
        tables = dict.fromkeys([t for t, _ in pairs] + [t for c in self.columns.values() for t in c.tables])
        columns = {
            table: frozenset(o for t, o in pairs if t == table and (t, o) not in derived)
            for table in tables
            if table != COLUMNS
        }
        constrained = frozenset(self.optimise.constrained if self.optimise else ())
        return Request(columns, units, constrained - derived)

    def of_search(self) -> "Questions":
        """What a search asks of each design, which is less than the tables need."""
        assert self.optimise
        needed = self.optimise.needed
        return Questions(
            needed=needed, columns={n: c for n, c in self.columns.items() if (COLUMNS, n) in needed}
        )

    def expressions(self) -> list[tuple[str, str, Node]]:
        """The place, the text and the tree of each."""
        probed = [(probe.place, probe.text, probe.node) for probe in self.probes]
        derived = [(f"columns.{name}", "", column.node) for name, column in self.columns.items()]
        return derived + probed + (self.optimise.expressions() if self.optimise else [])

    def using(self, *uses: Use) -> dict[int, Probe]:
        return {number: probe for number, probe in enumerate(self.probes) if probe.use in uses}


def targets(variant: Variant, pattern: str) -> list[str]:
    """The name, or the places of real inputs, that one entry of `by` selects in this variant."""
    if variant.is_number(pattern):
        return [] if pattern in variant.static and pattern in variant.scope.structural else [pattern]
    path = re.sub(r"\[(.*?)\]", r".\1", pattern).removeprefix("inputs.")
    wanted = re.compile(re.escape(path).replace(r"\*", "[^.]*") + r"(\..*)?")
    # A name that feeds its input as a list or a table is reached through that input.
    return [place for place in variant.slots if wanted.fullmatch(place)]


class QuestionReader:
    def __init__(self, resolver: Resolver, settings: dict[str, Any]) -> None:
        self.resolver, self.settings = resolver, settings
        self.questions = Questions()
        self.faults: list[Fault] = []

    def read(self, optimise: dict[str, Any] | None, search: Search) -> Questions:
        if (self.settings["derivatives"] or {}).get("follow_optimum"):
            self.questions.follow_optimum = True
            self.resolver.declare(self.resolver.kept[0], ACTIVE_SET_CHANGES, _CHANGES)
            if optimise is None:
                remedy = "Add [optimise], or remove the key."
                self.faults.append(Fault("derivatives.follow_optimum", "there is no optimum", remedy))
        self._tables()
        self._analyses()
        self._reductions()
        if optimise is not None:
            self.questions.optimise, faults = read_optimisation(optimise, self.resolver, search)
            self.faults += faults
            if self.questions.optimise and self.questions.optimise.second and not self.questions.keeps_rows:
                self.faults.append(
                    Fault("reduce", "it keeps no rows for the front", "Add `keep`, or remove it.")
                )
        self._derivatives(search, optimise is not None)
        self._columns()
        self.questions.needed = list(self.resolver.needed)
        outputs = [pair for pair in self.questions.needed if pair[0] != COLUMNS]
        # A costly output that an expression names has been paid for, so the table shows it.
        for table, output in outputs:
            if self.resolver.tables[table].outputs[output].on_request:
                self._show(table, output)
        if not self.questions.keeps_rows or optimise is not None:
            self.questions.caveats = [
                (table, name)
                for table in dict(outputs)
                if not (self.questions.keeps_rows and table in self.questions.shown)
                for name, output in self.resolver.tables[table].outputs.items()
                if output.caveat and not output.on_request
            ]
        return self.questions

    def _columns(self) -> None:
        resolver, questions = self.resolver, self.questions
        for name, column in resolver.columns.items():
            if questions.keeps_rows and any(name in questions.shown.get(t, ()) for t in column.tables):
                resolver.need_column(name)
        for name, column in resolver.columns.items():
            if (COLUMNS, name) in resolver.needed:
                questions.columns[name] = column
            elif not set(column.tables) & set(resolver.kept):
                cause = f"it belongs to the table {column.tables[0]!r}, and nothing uses it"
                self.faults.append(Fault(f"columns.{name}", cause, "Add that table to `tables`."))
        # Only one of its tables will hold it.
        questions.named = {
            (table, name): place
            for (table, name), place in questions.named.items()
            if name not in resolver.columns or table not in resolver.columns[name].tables
        }

    def _show(self, table: str, output: str) -> None:
        if table in self.questions.shown:
            wanted = {*self.questions.shown[table], output}
            self.questions.shown[table] = [
                name for name in self.resolver.tables[table].outputs if name in wanted
            ]

    def _tables(self) -> None:
        for text in self.settings["outputs"] or ():
            with noting(self.faults, "outputs"):
                self.questions.named |= dict.fromkeys(self.resolver.holders(text), "outputs")
        for table in self.resolver.kept:
            outputs = self.resolver.tables[table].outputs
            chosen = [name for name in outputs if (table, name) in self.questions.named]
            # A caveat qualifies the numbers beside it, so it cannot be left out.
            usual = [name for name, o in outputs.items() if not o.on_request and (o.caveat or not chosen)]
            self.questions.shown[table] = [name for name in outputs if name in chosen or name in usual]

    def _derivatives(self, search: Search, optimised: bool) -> None:
        if not (asked := self.settings["derivatives"]):
            return
        follows, optimise = self.questions.follow_optimum, self.questions.optimise
        if optimised and not optimise and follows:
            return  # The optimum could not be read.
        for key in ("of", "by"):
            if not asked[key] and (asked["of"] or asked["by"] or not follows):
                remedy = "Name outputs in `of`, and names or inputs in `by`."
                self.faults.append(Fault(f"derivatives.{key}", "it is missing", remedy))
        for text in asked["of"]:
            if optimise and text.strip() in optimise.reals:
                if not follows:
                    cause = f"{text} belongs to the optimum, which is held fixed"
                    self.faults.append(Fault("derivatives.of", cause, "Add follow_optimum = true."))
                self.questions.of += [(OPTIMUM, text.strip())]
                continue
            with noting(self.faults, "derivatives.of"):
                for pair in self.resolver.holders(text):
                    self.questions.named[pair] = "derivatives.of"
                    self.questions.of += [pair] * (pair not in self.questions.of)
                    self._show(*pair)
        for name in asked["by"] if follows else ():
            if name in search.shared or (optimise and name in optimise.dimensions):
                cause = f"the optimum is not a function of {name}"
                self.faults.append(Fault("derivatives.by", cause, "Name what the search takes as given."))
        if optimise and not follows:
            cause = (
                "they are taken with the optimum's variables held fixed, so they are not the optimum's own"
            )
            remedy = "To see how the optimum moves, add follow_optimum = true."
            self.faults.append(Doubt("derivatives", cause, remedy))
        self.questions.by, self.questions.elasticities = asked["by"], asked["elasticities"]
        variants = [variant for variant in self.resolver.variants if variant.intact]
        nodes = [column.node for column in self.resolver.columns.values()]
        nodes += optimise.nodes() if optimise and follows else []
        used = [v.feeding.union(v.slots, *map(v.scope.behind, nodes)) for v in variants]
        found = {
            pattern: {
                t for v, own in zip(variants, used, strict=True) for t in targets(v, pattern) if t in own
            }
            for pattern in asked["by"]
        }
        for pattern in (pattern for pattern, matched in found.items() if variants and not matched):
            first = variants[0]
            if any_refuses(first.faults) and first.is_number(pattern):
                continue  # The input that uses it may be the one that could not be read.
            if pattern in first.scope or pattern in first.inputs:
                cause = f"{pattern} is not a real number that the model uses"
                self.faults.append(
                    Fault("derivatives.by", cause, "Counts, words and absent inputs have no derivative.")
                )
            else:
                known = dict.fromkeys([*first.scope, *first.slots])
                self.faults.append(unknown_name("derivatives.by", "name or input", pattern, known))
        if (
            columns := len(set().union(*found.values())) * len(self.questions.of)
        ) > limits.DERIVATIVE_COLUMNS:
            cause = f"they make {columns:,} columns, over the limit of {limits.DERIVATIVE_COLUMNS:,}"
            self.faults.append(Fault("derivatives", cause, "Narrow `of` or `by`."))

    def _probe(self, use: Use, text: str, place: str, bins: tuple[float, float, int] | None = None) -> None:
        with noting(self.faults, place):
            node = self.resolver.expression(text)
            if use == Use.LIMIT and not inequalities(node):
                remedy = 'Write it like "load_factor >= 600", and join several with `and` or `or`.'
                raise Unreadable(f"{text!r} is not an inequality", remedy)
            if use in (Use.COUNT, Use.KEEP) and isinstance(node, Call) and not is_condition(node):
                raise Unreadable(f"{text!r} is not a condition", 'Write it like "load_factor < 600".')
            self.questions.probes.append(Probe(use, text, node, place, self.resolver.dimension(node), bins))

    def _analyses(self) -> None:
        for section in ("sensitivity", "statistics"):
            for text in dict.fromkeys((self.settings[section] or {}).get("of", ())):
                self._probe(Use.RESPONSE, text, f"{section}.of")
        if statistics := self.settings["statistics"]:
            for text in statistics["limits"]:
                self._probe(Use.LIMIT, text, "statistics.limits")
            if not statistics["of"] and (statistics["percentiles"] or not statistics["limits"]):
                self.faults.append(
                    Fault("statistics.of", "it is missing", "Name the outputs, or give only `limits`.")
                )

    def _reductions(self) -> None:
        if not (asked := self.settings["reduce"]):
            return
        if not any(asked.values()):
            self.faults.append(Fault("reduce", "it is empty", "Give extremes, counts, histograms or keep."))
        for text in asked["extremes"]:
            self._probe(Use.EXTREMES, text, "reduce.extremes")
        for text in asked["counts"]:
            self._probe(Use.COUNT, text, "reduce.counts")
        for histogram in asked["histograms"]:
            with noting(self.faults, "reduce.histograms"):
                units = self.resolver.variants[0].scope.units
                ends = [read_quantity(histogram[key], units) for key in ("from", "to")]
                low, high = (end.value for end in ends)
                needed = self.resolver.dimension(self.resolver.expression(histogram["of"]))
                if needed and not all(needed.matches(end.dimension or needed) for end in ends):
                    raise Unreadable(
                        f"the bins and {histogram['of']} differ in dimension", "Correct the unit."
                    )
                if not -1e150 < low < high < 1e150:
                    raise Unreadable(
                        f"the bins from {low:g} to {high:g} are empty", "Give finite ends, `from` the lower."
                    )
                self._probe(
                    Use.HISTOGRAM, histogram["of"], "reduce.histograms", (low, high, histogram["bins"])
                )
        if asked["keep"] is not None:
            self._probe(Use.KEEP, asked["keep"], "reduce.keep")
        self.questions.keeps_rows = asked["keep"] is not None
        if (self.settings["derivatives"] or {}).get("of") and not self.questions.keeps_rows:
            self.faults.append(
                Fault("derivatives", "[reduce] keeps no rows to hold them", "Add `keep`, or remove one.")
            )
