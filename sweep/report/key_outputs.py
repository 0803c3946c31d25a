"""The few outputs that say most, and their values: in one case, in each of a few, or over many."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from sweep.description import Listing
from sweep.description.wording import titled
from sweep.report.blocks import assigned, prose, shown
from sweep.report.folding import pieces
from sweep.report.listings import place_of
from sweep.report.subject import ROUNDING, Extreme, Subject, is_numeric, reals

_MOST_OUTPUTS = 8
_MOST_BESIDE_AN_OPTIMUM = 3
_MOST_NAMES = 3  # Of one cases file, to tell its rows apart.


def ranked(subject: Subject, table: str, names: list[str], asked: set[str | None]) -> list[str]:
    """The optimum, what the study asks about, then the governing output."""
    spans, optimum = subject.spans[table], subject.columns(table, "optimum")
    asked = asked | {c["name"] if c.get("derived") else c.get("of") for c in subject.shelf.columns(table)}

    listed = subject.listed(table)

    def rank(name: str) -> tuple[int, ...]:
        has_twin = f"max_abs_{name[4:]}" in spans
        is_detail = name.rpartition("_")[0] in spans  # Such as where a maximum lies.
        place = listed.index(name) if name in listed else 0
        return name not in optimum, name not in asked, has_twin, not subject.is_kin(name), is_detail, place

    return _without_twin(subject, sorted(names, key=lambda name: (name != "objective", rank(name))))


def _without_twin(subject: Subject, names: list[str]) -> list[str]:
    """An objective that is just one of the other columns goes by that name."""
    twin = next((text for text in subject.objectives[:1] if text in names), "objective")
    return list(dict.fromkeys(twin if name == "objective" else name for name in names))


def key_outputs(subject: Subject) -> list[str]:
    """Of the first table: an optimum's variables and objective, then the study's `outputs` or our choice."""
    table = subject.tables[0]
    spans, optimum = subject.spans[table], subject.columns(table, "optimum")
    outputs = [c["name"] for c in subject.shelf.columns(table) if c["role"] == "output" and "caveat" not in c]
    # Where a peak lies has no worst value over a case's rows.
    outputs = [n for n in outputs if not (n.startswith(("max_", "min_")) and n.rpartition("_")[0] in spans)]
    asked = subject.study.questions.optimise if subject.study else None
    if not (chosen := [name for name in subject.listed(table) if name in outputs]):
        numbers = [name for name in outputs if name in spans]
        numbers = [name for name in numbers if isinstance(spans[name].peak.value, float)] or numbers
        numbers = [name for name in numbers if spans[name].varies] or numbers
        chosen = ranked(subject, table, numbers, {name for _, name in asked.needed} if asked else set())
    if (governing := subject.governing[1]) in chosen[_MOST_OUTPUTS:]:
        chosen = list(dict.fromkeys([governing, *chosen]))
    variables = [name for name in optimum if name.partition(".")[0] not in optimum or "." not in name]
    chosen = chosen[: _MOST_BESIDE_AN_OPTIMUM if optimum else _MOST_OUTPUTS]
    return _without_twin(subject, [*variables, *chosen])


def of_one_case(subject: Subject, notes: Mapping[str, str]) -> Listing:
    """`notes` stand in for the meanings of some outputs."""
    table = subject.tables[0]
    rows, columns = subject.shelf.rows(table, 0), {c["name"]: c for c in subject.shelf.columns(table)}
    lines = []
    for name in key_outputs(subject):
        meaning = notes.get(name) or prose(columns[name].get("meaning", ""))
        value, unit = _value(subject, name, rows), columns[name]["unit"] or ""
        lines.append([name, value, unit, _worst_row(subject, name, rows), meaning])
    return Listing("", ["name", "value", "unit", "where", "meaning"], lines)


def of_each_case(subject: Subject, notes: Mapping[int, Mapping[str, str]]) -> Listing:
    """A row for each case in `notes`, which holds its last cells by their headings."""
    listing = whole = _by_case(subject, notes, outputs := key_outputs(subject))
    needed = {
        *subject.columns(subject.tables[0], "optimum"),
        *subject.objectives,
        subject.governing[1],
        *outputs[:2],
    }
    # The last outputs give way, so that each case stays on one line with its status.
    while len(pieces(listing)) > 1 and (spare := [name for name in outputs if name not in needed]):
        outputs.remove(spare[-1])
        listing = _by_case(subject, notes, outputs)
    return listing if len(pieces(listing)) == 1 else whole


def _by_case(subject: Subject, notes: Mapping[int, Mapping[str, str]], outputs: list[str]) -> Listing:
    table, names = subject.tables[0], _telling_names(subject)
    every, lines = subject.shelf.rows(table, None, ["case", *outputs, "status"]), []
    for case, last in notes.items():
        rows, values = every.filter(every["case"].to_numpy() == case), subject.values(case)
        given = [shown(values.get(name), 40) for name in names]
        lines.append([case, *given, *(_value(subject, name, rows) for name in outputs), *last.values()])
    units = subject.name_units | subject.shelf.units(table)
    header = [titled(name, units.get(name)) for name in (*names, *outputs)]
    governing = subject.governing_case
    stressed = list(notes).index(governing.case) if governing and governing.case in notes else None
    headings = next(iter(notes.values()), {})
    return Listing("", ["case", *header, *headings], lines, 1 + len(names), stressed=stressed)


def over_all_cases(subject: Subject, case: int) -> Listing:
    """The range of each output, beside its value in `case`."""
    table, lines = subject.tables[0], []
    rows = subject.shelf.rows(table, case)
    for name in key_outputs(subject):
        line = [subject.title(table, name), _value(subject, name, rows)]
        ends = range_of(subject, name) if name in subject.spans[table] else []
        for end in ends:
            place = place_of(subject, table, name, end) * subject.spans[table][name].varies
            line += [subject.cleaned(table, name, end.value), place]
        lines.append(line + [""] * (6 - len(line)))
    return Listing("", ["output", f"in case {case}", "least", "where", "greatest", "where"], lines)


def _telling_names(subject: Subject) -> list[str]:
    """Of each axis that varies, its label if it has one, or else its first names."""
    values, names = subject.values(0), []
    for axis in (axis for axis in subject.axes if axis.size > 1):
        labels = [name for name in axis.names if isinstance(values.get(name), str)]
        labels.sort(key=lambda name: name not in subject.record["carried"])
        is_labelled = labels and (axis.kind == "axis" or labels[0] in subject.record["carried"])
        names += labels[:1] if is_labelled else axis.names[:_MOST_NAMES]
    return names


def _value(subject: Subject, name: str, rows: pa.Table) -> object:
    """One cell for a case's rows: their worst, or their range. A case that failed in any row has none."""
    if set(rows["status"].to_pylist()) != {"ok"}:
        return None
    if not is_numeric(rows[name]):
        return ", ".join(map(shown, dict.fromkeys(rows[name].to_pylist())))
    if not (values := [value for value in rows[name].to_pylist() if value is not None and value == value]):
        return None
    low, high = (subject.cleaned(subject.tables[0], name, fold(values)) for fold in (min, max))
    if side := subject.worse_side(name):
        return high if side == "max" else low
    return high if low == high or high - low < ROUNDING * abs(high) else f"{shown(low)} to {shown(high)}"


def _worst_row(subject: Subject, name: str, rows: pa.Table) -> str:
    table, side = subject.tables[0], subject.worse_side(name)
    if not side or not is_numeric(rows[name]):
        return ""
    if np.isnan(values := reals(rows[name])).all() or _value(subject, name, rows) is None:
        return ""
    at = int(np.nanargmax(values if side == "max" else -values))
    place = [] if subject.has_one_value_a_case(table, name) else subject.coordinates(table)
    place += [f"{name}_x"] * (f"{name}_x" in rows.column_names)
    units = {column.removeprefix(f"{name}_"): unit for column, unit in subject.shelf.units(table).items()}
    return assigned({c.removeprefix(f"{name}_"): rows[c][at].as_py() for c in place}, units)


def range_of(subject: Subject, name: str) -> list[Extreme]:
    """The least and the greatest. If a case counts by its worst row, so does the mildest case."""
    table, side = subject.tables[0], subject.worse_side(name)
    least, greatest = subject.spans[table][name]
    if not side or subject.has_one_value_a_case(table, name):
        return [least, greatest]
    sign, mild = 1 if side == "max" else -1, []
    for cases, _, (values,) in subject.per_case(table, [], [(name, side == "max")]):
        if not np.isnan(values).all():
            at = np.nanargmin(sign * values)
            mild.append(Extreme(float(values[at]), int(cases[at]), {}))
    worst = greatest if side == "max" else least
    return [min(mild, key=lambda end: sign * end.value, default=worst), worst][::sign]
