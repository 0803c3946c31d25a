"""Compares what a user's model returns with what it declares."""

import difflib
from collections.abc import Collection, Iterator

from sweep.description import Model, Outcome, Request
from sweep.errors import Fault


def misspelt(model: Model, request: Request, outcome: Outcome) -> Iterator[Fault]:
    """A model may leave out what it declares, and return more. Both at once, under like names, is a slip."""
    yield from _pairs("table", outcome.tables, model.tables, request.columns)
    for name, rows in outcome.tables.items():
        if table := model.tables.get(name):
            yield from _pairs("output", rows.outputs, table.outputs, request.columns.get(name, ()))


def _pairs(
    kind: str, returned: Collection[str], declared: Collection[str], wanted: Collection[str]
) -> Iterator[Fault]:
    missing = {name.casefold(): name for name in wanted if name in declared and name not in returned}
    for name in (name for name in returned if name not in declared):
        for near in difflib.get_close_matches(str(name).casefold(), missing, n=1, cutoff=0.65):
            cause = f"`evaluate` returns the {kind} {name!r}, and the model declares {missing[near]!r}"
            yield Fault("model", cause, "Spell it the same in both.")
