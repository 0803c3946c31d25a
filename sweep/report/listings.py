"""The run in figures: counts by status, the drawn case's rows, and the extremes."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from sweep.description import Listing
from sweep.numerics.status import advice_on
from sweep.report.blocks import Block, Notice, assigned, prose, shown
from sweep.report.subject import Extreme, Subject
from sweep.source_code import code_digest
from sweep.store.record import advice_of

_ROLES = ("optimum", "coordinate", "output", "finding", "status")
_MOST_ROWS = 40
_MOST_COLUMNS = 60
_MOST_TURNED = 6  # So few rows of a wide table read better as columns.


def listed(subject: Subject, table: str, case: int | None = None, only: pa.Table | None = None) -> Listing:
    """The first rows of a table, of one case of it, or of `only` some."""
    of_every_case = subject.columns(table, "case", "axis", "coordinate")
    keys = of_every_case if case is None else subject.coordinates(table)
    return _listing(subject, table, keys, subject.columns(table, *_ROLES), case, only)


def _listing(
    subject: Subject, table: str, keys: list[str], others: list[str], case: int | None, only: pa.Table | None
) -> Listing:
    names = list(dict.fromkeys([*keys, *others]))
    names = names if len(names) <= _MOST_COLUMNS else [*names[: _MOST_COLUMNS - 1], names[-1]]
    rows, count = list[list[object]](), 0
    for part in subject.shelf.scan(table, names, case) if only is None else [only.select(names)]:
        taken = part.slice(0, _MOST_ROWS - len(rows)).to_pylist()
        rows += [[subject.cleaned(table, name, value) for name, value in row.items()] for row in taken]
        count += part.num_rows
    if names[-1] == "status" and len(names) > 1 and all(row[-1] == "ok" for row in rows):
        names, rows = names[:-1], [row[:-1] for row in rows]
    header = [subject.title(table, name) for name in names]
    if len(rows) == 1 and table in subject.tables:
        meanings = {c["name"]: prose(c.get("meaning", "")) for c in subject.shelf.columns(table)}
        units = subject.shelf.units(table)
        lines = [[n, value, units[n] or "", meanings[n]] for n, value in zip(names, rows[0], strict=True)]
        return Listing(f"Table {table}", ["name", "value", "unit", "meaning"], lines)
    if len(rows) <= _MOST_TURNED and len(names) > 8 and table in subject.tables:
        header, *turned = ([title, *cells] for title, *cells in zip(header, *rows, strict=True))
        return Listing(f"Table {table}", list(map(shown, header)), turned)
    repeated = len(keys) + 2 * (table in subject.record["closing_tables"])
    return Listing(f"Table {table}", header, rows, min(repeated, 4), count - len(rows))


def statuses(subject: Subject) -> Iterator[Block]:
    record = subject.record
    done = sum(record["counts"].values())
    if not record["complete"]:
        held = f"it holds {done:,} of {record['cases']:,} cases"
        yield Notice(f"The run is unfinished: {held}. Run its study again to continue.")
    if record.get("code", code_digest()) != code_digest():
        yield Notice("Another version of structsweep computed the tables. This one drew the structure.")
    yield from (Notice(text) for text in dict.fromkeys(m["warning"] for m in record["models"]) if text)
    if keep := subject.content.get("reduce", {}).get("keep"):
        kept = f"The tables keep only the rows where {keep}."
        yield Notice(f"{kept} The charts and the case drawn come from those.")
    first = {word: f"case {case}" for word, case in first_failures(subject).items()}
    rows = [[word, f"{n:,}", first.get(word, ""), advice_on(word)] for word, n in record["counts"].items()]
    caveats = advice_of(record)
    rows += [
        [f"ok, but {name}", f"{count:,} of {done:,}", "", prose(caveats.get(name, ""))]
        for name, count in record["caveats"].items()
    ]
    yield all_ok(subject) or Listing("", ["status", "cases", "first", "what to do"], rows)


def all_ok(subject: Subject) -> str:
    """A sentence if no case failed or has a flag, and otherwise nothing."""
    counts = subject.record["counts"]
    if list(counts) != ["ok"] or subject.record["caveats"]:
        return ""
    # Not "ok", which an engineer would read as a check that is passed.
    few = {1: "The case was solved.", 2: "Both cases were solved."}
    return few.get(subject.shelf.cases, f"All {counts['ok']:,} cases were solved.")


def first_failures(subject: Subject) -> dict[str, int]:
    wanted, firsts = set(subject.record["counts"]) - {"ok"}, dict[str, int]()
    if not wanted or not subject.tables:
        return firsts
    for rows in subject.shelf.scan(subject.tables[0], ["case", "status"]):
        for word in wanted.intersection(rows["status"].unique().to_pylist()) - firsts.keys():
            at = int(np.argmax(rows["status"].cast("string").to_numpy() == word))
            firsts[word] = rows["case"][at].as_py()
        if len(firsts) == len(wanted):
            break
    return firsts


def tables(subject: Subject) -> Iterator[Block]:
    """Small tables whole, and of the others the drawn case if it is short."""
    sizes = {table: subject.record["tables"][table].get("rows", np.inf) for table in subject.tables}
    for table, size in sizes.items():
        if subject.shelf.cases > 1 and size <= _MOST_ROWS and table == subject.tables[0]:
            yield from _without_repeats(subject, table, None)
        elif (own := _without_repeats(subject, table, subject.case))[-1].rows and not own[-1].left_out:
            of_case = f", case {subject.case}" * (subject.shelf.cases > 1)
            yield from (each._replace(caption=each.caption + of_case) for each in own)
            if subject.shelf.cases == 1:
                continue
        if size > _MOST_ROWS or table != subject.tables[0]:
            yield from _extremes(subject, table)


def _without_repeats(subject: Subject, table: str, case: int | None) -> list[Listing]:
    """What has one value a case is listed once, apart from the rows that would each repeat it."""
    outputs, coordinates = subject.columns(table, "optimum", "output"), subject.coordinates(table)
    once = [name for name in outputs if subject.has_one_value_a_case(table, name)]
    if not once or subject.has_one_row_a_case(table):
        return [listed(subject, table, case)]
    keys = [] if case is not None else subject.columns(table, "case", "axis", "coordinate")
    keys = [name for name in keys if name not in coordinates]
    rows = subject.shelf.rows(table, case)
    sound = rows.filter(rows["status"].cast("string").to_numpy() == "ok")
    firsts = sound.take(np.unique(sound["case"].to_numpy(), return_index=True)[1])
    apart = _listing(subject, table, keys, once, case, firsts)
    others = [name for name in subject.columns(table, *_ROLES) if name not in once]
    rest = _listing(subject, table, [*keys, *coordinates], others, case, rows)
    apart = apart._replace(caption=f"{apart.caption}, the same for every {' and '.join(coordinates)}")
    flags = {c["name"] for c in subject.shelf.columns(table) if "caveat" in c}
    says_more = not all_ok(subject) or {*others} - {*coordinates, *flags, "status"}
    return [apart] * bool(apart.rows) + [rest] * bool(says_more or not apart.rows)


def place_of(subject: Subject, table: str, name: str, extreme: Extreme) -> str:
    """The case and the row that give an extreme of the output `name`."""
    values = subject.described(extreme.case) if len(subject.varying) <= 3 else ""
    case = f"case {extreme.case}: {values}".rstrip(": ") if subject.shelf.cases > 1 else ""
    row = {} if subject.has_one_value_a_case(table, name) else extreme.coordinates
    return "; ".join(filter(None, [case, assigned(row, subject.shelf.units(table))]))


def _extremes(subject: Subject, table: str) -> Iterator[Listing]:
    spans = subject.spans[table]
    names = [name for name in subject.columns(table, "optimum", "output") if name in spans]
    rows = [[subject.title(table, name)] for name in names[:_MOST_COLUMNS]]
    for row, name in zip(rows, names, strict=False):
        for extreme in spans[name]:
            place = place_of(subject, table, name, extreme) * spans[name].varies
            row += [subject.cleaned(table, name, extreme.value), place]
    if rows:
        caption = f"Extremes among the rows of the table {table}"
        caption += ", without those that failed" * bool(subject.record["counts"].keys() - {"ok"})
        header = ["output", "least", "where", "greatest", "where"]
        yield Listing(caption, header, rows, left_out=len(names) - len(rows))
