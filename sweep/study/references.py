"""Finds the outputs that a study names, alone or inside expressions."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from sweep.description import Dimension, Model, Output, Table
from sweep.description.dimensions import ANY_DIMENSION
from sweep.description.fields import stiffness_word
from sweep.errors import Unreadable
from sweep.language.expressions import Call, Node, Reference, dimension_of
from sweep.language.parser import parse
from sweep.language.quantities import looks_numeric
from sweep.models import registry
from sweep.study.inputs import Slot
from sweep.study.scope import NeedsStatic, is_formula
from sweep.study.variant import Variant

INPUTS = "inputs"  # Stands as the table of a reference to a top-level input.
COLUMNS = "[columns]"  # And of one to a derived column, whose own table shows only once it is traced.
STATUS = Reference("status", "")


class Derived(NamedTuple):
    """A column of [columns]. It goes into the first of `tables` that has the rows for it."""

    node: Node
    tables: tuple[str, ...]
    needed: tuple[tuple[str, str], ...]  # The outputs and columns behind it.


def merged_tables(models: Sequence[Model]) -> dict[str, Table]:
    """The tables that all `models` have, each with the columns of any."""
    tables = {}
    for name, table in models[0].tables.items():
        if all(name in model.tables for model in models):
            outputs = {key: output for model in models for key, output in model.tables[name].outputs.items()}
            coordinates = {key: c for model in models for key, c in model.tables[name].coordinates.items()}
            tables[name] = replace(table, outputs=outputs, coordinates=coordinates)
    return tables


class Resolver:
    """Reads expressions of names and outputs, and notes in `needed` the outputs that they use."""

    def __init__(self, tables: Mapping[str, Table], kept: Sequence[str], variants: Sequence[Variant]) -> None:
        self.tables, self.kept, self.variants = dict(tables), kept, variants
        self.columns: dict[str, Derived] = {}
        self.needed: dict[tuple[str, str], None] = {}

    def apart(self) -> "Resolver":
        """The same, but with its own note of what is needed."""
        other = copy.copy(self)
        other.needed = {}
        return other

    def declare(self, table: str, name: str, output: Output) -> None:
        """Adds an output that the engine makes."""
        self.tables[table] = replace(self.tables[table], outputs={**self.tables[table].outputs, name: output})

    def need_column(self, name: str) -> None:
        self.needed |= dict.fromkeys([*self.columns[name].needed, (COLUMNS, name)])

    def holders(self, text: str) -> list[tuple[str, str]]:
        """(table, output) for `table.output`, or for a bare output in each kept table that holds it."""
        table, _, output = text.strip().rpartition(".")
        if table and table not in self.tables:
            raise Unreadable.unknown("table", table, self.tables)
        holding = [
            name for name in ([table] if table else self.tables) if output in self.tables[name].outputs
        ]
        if not holding:
            known = [key for name in ([table] if table else self.kept) for key in self.tables[name].outputs]
            raise self._unknown("output", output, dict.fromkeys(known))
        if not table and output in self.columns:
            holding = list(self.columns[output].tables)
        if not set(holding) & set(self.kept):
            raise Unreadable(f"{output} is in the table {holding[0]!r}", "Add that table to `tables`.")
        return [(name, output) for name in holding if name in self.kept]

    def expression(self, text: str) -> Node:
        """The tree of `text`, in which only the study's own names are still bare."""
        scope = self.variants[0].scope
        node = self._resolved(parse(text, scope.units, scope))
        self.dimension(node)
        return node

    def dimension(self, node: Node) -> Dimension | None:
        return dimension_of(node, self._dimension)

    def _resolved(self, node: Node) -> Node:
        if isinstance(node, Call):
            return Call(node.function, tuple(map(self._resolved, node.arguments)))
        if not isinstance(node, Reference):
            return node
        if node.bare and node.name in self.variants[0].scope:
            self._define(node.name)
            return node
        if node == Reference("status"):
            return STATUS
        if node.name in self.columns and node.table in (None, *self.columns[node.name].tables):
            self.need_column(node.name)
            return replace(node, table=COLUMNS)
        if node.table is not None and node.table not in self.tables:
            self.variants[0].scope.refuse_parts(node)
            raise Unreadable.unknown("table", node.table, self.tables)
        searched = [node.table] if node.table else [next(iter(self.tables)), self.kept[0]]
        for name in searched:
            table = self.tables[name]
            if node.name in table.outputs or node.name in table.coordinates:
                # A coordinate comes with any output of its table.
                self.needed[name, node.name if node.name in table.outputs else next(iter(table.outputs))] = (
                    None
                )
                return replace(node, table=name)
        if node.bare and all(isinstance(variant.inputs.get(node.name), Slot) for variant in self.variants):
            return Reference(node.name, INPUTS)
        for name, table in self.tables.items():
            if node.name in table.outputs:
                raise Unreadable(f"{node.name} is in the table {name!r}", f"Write {name}.{node.name}.")
        if node.table is None:
            self.variants[0].scope.refuse_parts(node)
            if node.name in self.variants[0].inputs:
                cause = f"{node.name} is an input, and only one that is a single number can stand here"
                raise Unreadable(cause, "Name the value in [sweep], and use that name in both places.")
        known = [
            *self.tables[searched[0]].outputs,
            *(() if node.table else [*self.variants[0].scope, *self.columns]),
        ]
        raise self._unknown("name", node.name, known)

    def _unknown(self, kind: str, name: str, known: Iterable[str]) -> Unreadable:
        """It also names any other model of the family that has this output."""
        error, own = Unreadable.unknown(kind, name, known), {variant.model.name for variant in self.variants}
        if any(name in table.outputs for table in self.tables.values()):
            return error
        holding = [
            other
            for other in registry.relatives(own)
            if any(name in table.outputs for table in registry.model(other).tables.values())
        ]
        hint = f"It is an output of {' and '.join(holding)}. " if holding else ""
        return Unreadable(error.cause, hint + error.remedy)

    def _define(self, name: str) -> None:
        for variant in self.variants:
            written = variant.scope.written(f"={name}")
            if getattr(written, "not_numeric", None):
                raise NeedsStatic(variant.scope.aliases(f"={name}")[-1])
            if word_of(variant, name) is None:
                variant.scope.define(name)

    def _dimension(self, reference: Reference) -> Dimension | None:
        if reference == STATUS:
            return None
        if reference.table == COLUMNS:
            reference = replace(reference, table=self.columns[reference.name].tables[0])
        if reference.table in (None, INPUTS):
            found = self.variants[0].dimension(reference.name)
        else:
            table = self.tables[reference.table or ""]
            found = {**table.coordinates, **table.outputs}[reference.name].dimension
        return None if found is ANY_DIMENSION else found


def word_of(variant: Variant, name: str) -> str | bool | None:
    """The word or flag that `name` stands for, which an expression may compare; None for a number."""
    written = variant.scope.written(f"={name}")
    if isinstance(written, bool):
        return written
    if name.endswith(".name") and isinstance(written, str | int) and name not in variant.scope.formulas:
        return str(written)  # A record may be called "8".
    if not isinstance(written, str) or is_formula(written) or name in variant.scope.formulas:
        return None
    return written if stiffness_word(written) or not looks_numeric(written) else None
