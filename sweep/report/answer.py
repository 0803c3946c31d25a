"""What a report opens with: the answer to the study's question, the key outputs and the governing case."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from sweep.description import Listing
from sweep.report import findings, key_outputs
from sweep.report.blocks import Block, Notice, assigned, shown
from sweep.report.governing import Choice
from sweep.report.listings import all_ok, listed
from sweep.report.optimum import bounds_reached, designs_on_front, goal, tightest_rows
from sweep.report.subject import Subject

_FEW_CASES = 16  # So few are listed one by one.


def answer(subject: Subject) -> Iterator[Block]:
    yield from findings.probabilities(subject)
    yield from _main_causes(subject)
    yield from (listed(subject, table) for table in ("extremes", "counts") if table in subject.shelf.tables)
    optimised = bool(subject.tables and subject.columns(subject.tables[0], "optimum"))
    if text := " ".join(filter(None, [goal(subject) if optimised else "", *_verdict(subject)])):
        yield text
    yield from _overloads(subject)
    if not subject.tables or not subject.record["tables"][subject.tables[0]].get("rows", 1):
        return
    if subject.has_front and subject.shelf.cases == 1 and "ok" in subject.record["counts"]:
        yield designs_on_front(subject, 0, _FEW_CASES)
        yield "The first of them is drawn."
    else:
        yield from _key_outputs(subject, optimised)
    yield from _main_effects(subject)


def _verdict(subject: Subject) -> Iterator[str]:
    is_sampled = subject.is_sampled
    if not is_sampled and (subject.content.get("statistics") or {}).get("method", "sampling") != "sampling":
        yield "The cases themselves have each random name at its median."
    yield all_ok(subject)
    if subject.shelf.cases == 1 or not (governing := subject.governing_case):
        return
    values = subject.described(governing.case)
    # A case that failed may be worse, but has no number to show it.
    which = "Failures apart, the" if subject.record["counts"].keys() - {"ok"} else "The"
    which += " governing sample is case" if is_sampled else " governing case is"
    yield f"{which} {governing.case}, {governing.reason}{': ' if values else ''}{values}."
    if not all_ok(subject) and (state := _state(subject, governing.case)):
        yield f"Its status is {state}."
    yield from _other_end(subject, governing)


def _other_end(subject: Subject, governing: Choice) -> Iterator[str]:
    """Among a few alternatives the best is wanted too. Of many, the table of ranges gives it."""
    name, side = governing.output, governing.side
    if not (2 < subject.shelf.cases <= _FEW_CASES and subject.tries_alternatives and not subject.rating):
        return
    if not subject.tables or name == "objective" or name not in subject.spans[table := subject.tables[0]]:
        return
    if subject.has_one_value_a_case(table, name) or subject.worse_side(name) == side:
        case = key_outputs.range_of(subject, name)[side == "min"].case
        if case != governing.case and subject.spans[table][name].varies:
            yield f"At the other end of its range is case {case}: {subject.described(case)}."


def _state(subject: Subject, case: int) -> str:
    """A case's status and flags; empty if the tables keep no row of it."""
    words, flags = list[str](), dict[str, None]()
    for table in subject.tables:
        caveats = [c["name"] for c in subject.shelf.columns(table) if "caveat" in c]
        caveats = [name for name in caveats if name in subject.record["caveats"]]
        if caveats or not words:
            rows = subject.shelf.rows(table, case, [*caveats, "status"])
            words = words or rows["status"].to_pylist()
            flags |= dict.fromkeys(name for name in caveats if any(rows[name].to_pylist()))
    failed = [word for word in words if word != "ok"]
    status = " and ".join(dict.fromkeys(failed or words))
    status += f" in {len(failed)} of {len(words)} rows" * (0 < len(failed) < len(words))
    return status + f"{', with ' if failed else ', but '}{' and '.join(flags)}" * bool(flags)


def _overloads(subject: Subject) -> Iterator[Block]:
    if not subject.rating:
        return
    found, count = subject.passing, subject.shelf.cases
    if found.unknown and all_ok(subject):  # As for a section that a code's rules do not cover.
        where = f" in {found.unknown:,} of {count:,} cases, which therefore do not count as passed"
        yield Notice(
            f"The {subject.rating} is missing{where if count > 1 else ', so the check is not passed'}."
        )
    if not found.over:
        if (
            all_ok(subject)
            and not found.unknown
            and subject.record["complete"]
            and "reduce" not in subject.content
        ):
            greatest = subject.spans[subject.tables[0]][subject.rating].greatest.value
            yield f"The {subject.rating} is nowhere over 1: at most it is {shown(greatest)}."
        return
    if count == 1:
        yield Notice(f"The {subject.rating} is over 1.")
        return
    text = f"In {found.over:,} of {count:,} cases the {subject.rating} is over 1."
    if found.tightest is not None:
        values = subject.described(found.tightest)
        text += f" Of those that pass, case {found.tightest} is nearest to the limit: {values}."
    yield Notice(text)


def _key_outputs(subject: Subject, optimised: bool) -> Iterator[Block]:
    table, count = subject.tables[0], subject.shelf.cases
    governing = subject.governing_case.case if subject.governing_case else 0
    if count == 1:
        listing = key_outputs.of_one_case(subject, _roles(subject))
    elif count <= _FEW_CASES:
        held = np.unique(subject.shelf.rows(table, None, ["case"])["case"].to_numpy()).tolist()
        listing = key_outputs.of_each_case(subject, {case: _notes(subject, case, optimised) for case in held})
    else:
        listing = key_outputs.over_all_cases(subject, governing)
    if not listing.rows or (not subject.spans[table] and count > _FEW_CASES):
        return
    yield listing
    yield from _about_rows(subject, governing)
    if optimised and not 1 < count <= _FEW_CASES:
        yield from _limits(subject, governing)


def _about_rows(subject: Subject, case: int) -> Iterator[str]:
    """What the key outputs cover. The pictures cover the whole structure, and so may show more."""
    table = subject.tables[0]
    coordinates = subject.coordinates(table)
    rows = subject.shelf.rows(table, case, ["case", *coordinates])
    places = [name for name in coordinates if pa.types.is_floating(rows[name].type)]
    by_row = [n for n in key_outputs.key_outputs(subject) if not subject.has_one_value_a_case(table, n)]
    if by_row:
        governing = subject.governing[1]
        too = f"as is {governing}, " * (governing in by_row and not governing.startswith(("max_", "min_")))
        text = f"A case has a row for each {' and '.join(coordinates)}. A maximum or a minimum is the worst "
        text += f"of those rows, {too}and any other output is given by its range."
        yield text + " A peak between the rows can be higher." * bool(places)
    elif places and rows.num_rows == 1:
        place = assigned(rows.select(places).to_pylist()[0], subject.shelf.units(table))
        yield f"These are the values at one place, which in case {case} is {place}."


def _limits(subject: Subject, case: int) -> Iterator[Listing]:
    lines = [[row["constraint"], row["row"], _margin(row)] for row in tightest_rows(subject, case)]
    lines = lines[:_FEW_CASES] + [[bound, "", "binds"] for bound in bounds_reached(subject, case)]
    lines.sort(key=lambda line: line[-1] != "binds")
    if lines:
        caption = "The constraints" + f" of case {case}" * (subject.shelf.cases > 1) + ", the tightest first"
        yield Listing(caption, ["constraint", "tightest at", "margin"], lines)


def _roles(subject: Subject) -> dict[str, str]:
    optimum = subject.columns(subject.tables[0], "optimum")
    return {name: "The objective." if name == "objective" else "A variable." for name in optimum}


def _notes(subject: Subject, case: int, optimised: bool) -> dict[str, str]:
    notes = {}
    if optimised:
        rows = tightest_rows(subject, case)
        active = [_named(row) for row in rows if row["active"]]
        nearest = [f"{_named(row)} has {_margin(row)}" for row in rows[:1]]
        notes["what binds"] = "; ".join([*bounds_reached(subject, case), *(active or nearest)])
    return notes | {"status": "" if all_ok(subject) else _state(subject, case)}


def _named(row: dict[str, Any]) -> str:
    return shown(row["constraint"], 50) + f" ({row['row']})" * bool(row["row"])


def _margin(row: dict[str, Any]) -> str:
    return "binds" if row["active"] else f"{100 * row['relative_margin']:.3g} % to spare"


def _main_causes(subject: Subject) -> Iterator[str]:
    for output, point, rows in findings.by_total_index(subject):
        shares = zip(rows["name"].to_pylist()[:4], rows["total"].to_pylist(), strict=False)
        if parts := [f"{name} {100 * share:z.0f} %" for name, share in shares if math.isfinite(share)]:
            yield f"The shares of the variance of {output}{point}, with interactions: {', '.join(parts)}."


def _main_effects(subject: Subject) -> Iterator[str]:
    for found in subject.rankings[:2]:
        effects = [effect for effect in found.effects[:3] if math.isfinite(effect.elasticity)]
        if effects:
            where = f"In case {subject.case}, a" if subject.shelf.cases > 1 else "A"
            first, *others = [(effect.by, f"{effect.elasticity:+z.3g} %") for effect in effects]
            text = f"{where} rise of 1 % in {first[0]} changes {found.of}{found.where} by {first[1]}"
            yield text + "".join(f"; in {by}, by {change}" for by, change in others) + "."
