"""A file with a case in each row and a name over each column, as people really save it."""

import functools
import re
from collections.abc import Collection, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

from sweep import limits
from sweep.description import Units
from sweep.errors import Doubt, Fault, StudyError, Unreadable, refusal, refusing_at, shown
from sweep.grid.axes import Listed
from sweep.language.quantities import in_study_units, looks_numeric
from sweep.language.units import read_unit
from sweep.spreadsheets.cell_values import carried_column, marks_of, shown_units, used_column
from sweep.spreadsheets.sheets import Cells, Sheet, mask, matching, sheets_of
from sweep.spreadsheets.stray_rows import first_note, labelled_sums, sums
from sweep.spreadsheets.stray_units import looks_like_unit, units_mentioned
from sweep.spreadsheets.titles import NO_UNIT, Title, find_header, is_unit, titles_of, unit_in

_TOTAL = re.compile(r"(grand )?totals?:?|sum(me)?:?", re.IGNORECASE)
_TAKEN = ("case", "status")  # Columns of every table, and natural titles for a label.


def read_cases(
    name: str, data: bytes, wanted: list[str], units: Units | None, doubts: list[Fault] | None = None
) -> dict[str, Listed]:
    """The columns by name. `wanted` are the names that the study could use. Warnings join `doubts`."""
    sheet, header = find_header(name, sheets_of(name, data), wanted)
    reader = _Reader(name, sheet, header, wanted, units)
    found = reader.read()
    if doubts is not None:
        doubts += reader.doubts(found)
    return found


class _Reader:
    def __init__(self, name: str, sheet: Sheet, header: int, wanted: list[str], units: Units | None) -> None:
        self.sheet, self.units, self.header = sheet, units, header + sheet.first_row
        self.file = f"{name}, sheet {sheet.title!r}" if sheet.title else name
        self.columns = sheet.columns(header)
        row = sheet.top[header]
        self.titles = titles_of(row + [""] * (len(self.columns) - len(row)), wanted)
        count = len(self.columns[0].numbers) if self.columns else 0
        blank = Cells(pa.repeat("", count), np.full(count, np.nan))
        self.columns += [blank] * (len(row) - len(self.columns))
        self.used = [at for at, title in enumerate(self.titles) if title.names]
        self.rows = self.header + 1 + np.arange(count)  # The number of each, as the user sees it.
        self.unit_rows: dict[int, int] = {}  # Where a column's unit stands, if not in the header.
        self.merged = sheet.merged()
        # Text around the table, by its row and column.
        self.remarks = {
            (line + 1, at): text for line in range(header) for at, text in enumerate(sheet.top[line]) if text
        }
        self._keep(np.flatnonzero(self._holds_case(row)))
        if self._starts_with_units():
            self._take_units(int(self.rows[0]), [cells.text[0].as_py() for cells in self.columns])
            self._keep(np.arange(1, len(self.rows)))
        self._take_units_above()
        self._drop_notes()
        self._fill_merged()

    def read(self) -> dict[str, Listed]:
        if not len(self.rows):
            cause = f"no case follows the header in row {self.header}"
            raise refusal(self.file, cause, "Add a row for each.")
        if len(self.titles) > limits.NAMES:
            cause = f"it has {len(self.titles):,} columns, over the limit of {limits.NAMES:,}"
            raise refusal(self.file, cause, "Use fewer.")
        marks = marks_of((self.columns[at] for at in self.used), self.sheet.delimiter)
        found: dict[str, Listed] = {}
        if faults := list(self._totals()) or list(self._gaps()):
            raise StudyError(faults)
        for at, (title, cells) in enumerate(zip(self.titles, self.columns, strict=True)):
            place = functools.partial(self._place, at)
            try:
                if title.names:
                    self._check_title(at, found)
                    found[title.names[0]] = used_column(cells, title.unit, self.units, marks, place)
                elif cells.filled.any():
                    found[self._carried_name(at, found)] = carried_column(cells, marks, place)
            except StudyError as error:
                faults += error.faults
        if faults:
            raise StudyError(faults)
        return found

    def doubts(self, found: dict[str, Listed]) -> Iterator[Doubt]:
        read = {at: found[self.titles[at].names[0]] for at in self.used}
        numbers = {at: each.written for at, each in read.items() if isinstance(each.written, np.ndarray)}
        yield from self._unread_units([at for at in numbers if read[at].dimension is None])
        labels = [cells for at, cells in enumerate(self.columns) if at not in self.used]
        for case in sums(labels, list(numbers.values())):
            cause = "it looks like a total of the rows above, and is computed as a case"
            yield Doubt(f"{self.file}, row {self.rows[case]}", cause, 'Delete it, or start it with "# ".')
        formulas = self.sheet.formulas() if self.sheet.stale else []
        rows = set(self.rows.tolist()) if formulas else set()
        if first := next(((at, row) for row, at in formulas if at in self.used and row in rows), None):
            cause = f"{self.sheet.stale}, so the stored results of its formulas may be out of date"
            remedy = "Open it in a spreadsheet, set calculation to automatic, recalculate, and save it."
            yield Doubt(self._cell(*first), cause, remedy)

    def _unread_units(self, bare: list[int]) -> Iterator[Doubt]:
        """A unit that is near the `bare` columns, which have none, and would change their numbers."""
        near = [(*cell, unit) for cell, text in self.remarks.items() for unit in units_mentioned(text)]
        taken = {title.unit for title in self.titles}
        near = [each for each in near if bare and self.units and each[2] not in taken]
        for at in bare:
            near += [(self.rows[rows[0]], at, unit) for rows, _, unit, _ in shown_units(self.columns[at])]
            words = [(row, text) for (row, c), text in self.remarks.items() if c == at and " " not in text]
            lone = [(row, at, unit_in(text)) for row, text in words if text != "N"]
            near += [each for each in lone if looks_like_unit(each[2])]
            if at + 1 < len(self.columns) and at + 1 not in self.used:
                beside = self.columns[at + 1].text.unique()[:20].to_pylist()
                if all(looks_like_unit(text) and " " not in text for text in beside if text):
                    near += [(self.header, at + 1, unit) for unit in beside if unit[1:] or unit == "m"]
        for row, at, unit in near:
            if not self._is_the_studys(unit):
                names = ", ".join(self.titles[column].names[0] for column in ([at] if at in bare else bare))
                cause = f"it gives {unit}, but the numbers of {names} are taken as they stand"
                remedy = "Put each unit in its column's header, as in load [kN]"
                remedy += "." if self.units else ", and give the study `units`."
                yield Doubt(self._cell(at, row), cause, remedy)
                return

    def _is_the_studys(self, unit: str) -> bool:
        try:
            return in_study_units(1.0, unit, self.units).value == 1
        except Unreadable:
            return False

    def _cell(self, column: int, row: int) -> str:
        title = self.titles[column].text[:40] if column < len(self.titles) else ""
        if not self.sheet.first_row:
            return f"{self.file}, {f'row {row}, ' if row else ''}column {title!r}"
        named = f", column {title!r}" if title else ""
        return f"{self.file}, cell {xl_col_to_name(column)}{row} (row {row}{named})"

    def _place(self, column: int, case: int) -> str:
        return self._cell(column, int(self.rows[case]))

    def _keep(self, rows: np.ndarray) -> None:
        if len(rows) < len(self.rows):
            self.columns, self.rows = [cells.take(rows) for cells in self.columns], self.rows[rows]

    def _holds_case(self, header: list[str]) -> np.ndarray:
        """Not an empty row, a comment, or the header again."""
        filled = np.sum([cells.filled for cells in self.columns], axis=0)
        comment = matching(self.columns[0].text, r"^(#\s|#$|```)")
        if 0 not in self.used:  # A label may start with # too.
            digits = (matching(self.columns[at].text, r"^[-+.]?\d") for at in self.used)
            comment &= ~np.any([*digits, *(~np.isnan(self.columns[at].numbers) for at in self.used)], axis=0)
        again = np.all([mask(pc.equal(self.columns[at].text, header[at])) for at in self.used], axis=0)
        return (filled > 0) & ~comment & ~again

    def _starts_with_units(self) -> bool:
        """A row of units under the names, with numbers under each unit."""
        if len(self.rows) < 2:
            return False
        given = {at: unit_in(self.columns[at].text[0].as_py()) for at in self.used}
        if any(not np.isnan(self.columns[at].numbers[0]) for at in given):
            return False
        units = {at: unit for at, unit in given.items() if unit not in NO_UNIT}
        try:
            for at, unit in units.items():
                below = self.columns[at].text[1].as_py()
                if re.fullmatch(r"[\d.,]+", unit) or (below and not looks_numeric(below)):
                    return False
                read_unit(unit)
        except Unreadable:
            return False
        return any(given.values())

    def _take_units(self, row: int, given: list[str]) -> None:
        for at, (title, cell) in enumerate(zip(self.titles, given, strict=False)):
            if (unit := unit_in(cell)) in (*NO_UNIT, title.unit):
                continue
            if title.unit and title.names:
                if is_unit(unit) and is_unit(title.unit) and read_unit(unit) == read_unit(title.unit):
                    continue
                cause = f"the header gives {title.unit}, not {unit}"
                raise refusal(self._cell(at, row), cause, "Keep one unit.")
            self.titles[at], self.unit_rows[at] = Title(f"{title.text} [{unit}]", title.names, unit), row

    def _take_units_above(self) -> None:
        """The nearest row over the names, if over those that the study uses it has only units."""
        row = max((row for row, _ in self.remarks), default=0)
        given = {at: self.remarks.get((row, at), "") for at in self.used}
        for block in self.merged:
            if row in block.rows:
                text = self.remarks.get((row, block.columns[0]), "")
                given |= {at: text for at in self.used if at in block.columns}
        given = {at: text for at, text in given.items() if not re.fullmatch(r"(?i)units?:?", text)}
        units = {at: unit for at, text in given.items() if (unit := unit_in(text)) not in NO_UNIT}
        if self.units and all(map(looks_like_unit, units.values())) and any(map(is_unit, units.values())):
            self._take_units(row, [units.get(at, "") for at in range(len(self.titles))])
            for at in units:
                self.remarks.pop((row, at), None)

    def _drop_notes(self) -> None:
        first = first_note(self.columns, self.used, self.rows)
        for at, cells in enumerate(self.columns):
            texts = zip(self.rows[first:].tolist(), cells.text[first:].to_pylist(), strict=True)
            self.remarks |= {(row, at): text for row, text in texts if text}
        self._keep(np.arange(first))

    def _fill_merged(self) -> None:
        """A cell merged down over several cases holds for each."""
        sources: dict[int, np.ndarray] = {}
        for block in self.merged:
            first, end = np.searchsorted(self.rows, [block.rows.start, block.rows.stop])
            at = block.columns.start
            if end > first + 1 and self.rows[first] == block.rows.start and at < len(self.columns):
                sources.setdefault(at, np.arange(len(self.rows)))[first:end] = first
        for at, source in sources.items():
            self.columns[at] = self.columns[at].take(source)

    def _totals(self) -> Iterator[Fault]:
        """A load case may be called "total" too, so such a row is neither computed nor dropped unasked."""
        for at, cells in enumerate(self.columns):
            if at not in self.used and _TOTAL.fullmatch(label := cells.text[-1].as_py()):
                remedy = "Delete it; or, if it is a case, give it another label."
                yield Fault(self._place(at, -1), f"the last row, {label!r}, looks like a sum", remedy)

    def _gaps(self) -> Iterator[Fault]:
        """Why the first row that lacks a value does, where there is more to say than that a cell is empty."""
        filled = np.array([self.columns[at].filled for at in self.used])
        if filled.all():
            return
        case = int(np.argmin(filled.all(axis=0)))
        empty, row = self.used[int(np.argmin(filled[:, case]))], int(self.rows[case])
        labels = [cells for at, cells in enumerate(self.columns) if at not in self.used]
        label = next(filter(None, (cells.text[case].as_py() for cells in labels)), "")
        place, skip = self._cell(empty, row), 'delete the row, or start it with "# ".'
        if any(case in labelled_sums(cells) for cells in labels):
            cause = f"the cell is empty, and its row, {shown(label)}, looks like a sum"
            yield Fault(place, cause, f"If so, {skip}")
        elif label and not filled[:, case].any():
            cause = f"the row is empty but for {shown(label)}"
            yield Fault(place, cause, f"Fill it in. If it is a heading or a note, {skip}")
        elif block := next((b for b in self.merged if row in b.rows and empty in b.columns), None):
            yield Fault(place, f"the cell is merged into {block.name}", "Unmerge them, and fill in each.")

    def _check_title(self, column: int, found: Collection[str]) -> None:
        title, place = self.titles[column], self._cell(column, self.header)
        if len(title.names) > 1:
            cause = f"it could be {' or '.join(title.names)}"
            raise refusal(place, cause, "Spell it exactly as one of them.")
        if title.names[0] in found:
            raise refusal(place, f"an earlier column gives {title.names[0]} too", "Keep one of the two.")
        with refusing_at(self._cell(column, self.unit_rows.get(column, self.header))):
            if title.unit:
                in_study_units(1.0, title.unit, self.units)

    def _carried_name(self, column: int, found: Collection[str]) -> str:
        name, cells = self.titles[column].text, self.columns[column]
        if not name and self.sheet.delimiter and not any(title.text for title in self.titles[column:]):
            at = int(np.argmax(cells.filled))
            remedy = 'Name its column, or put a number with a decimal comma in quotes ("1,5").'
            cause = f"{shown(cells.text[at].as_py())} has no name over it"
            raise refusal(self._place(column, at), cause, remedy)
        if name in _TAKEN:
            name = f"cases.{name}"
        return name if name and name not in found else f"{name or 'column'} {xl_col_to_name(column)}"
