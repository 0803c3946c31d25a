"""Which case governs a run, and which one its report draws."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from sweep.report.subject import Subject


class Choice(NamedTuple):
    case: int
    reason: str
    output: str = ""  # By which it governs, at its "min" or its "max".
    side: str = ""


class Passing(NamedTuple):
    """How many cases have a utilisation over 1, how many lack one in a row, and the most utilised other."""

    over: int
    unknown: int
    tightest: int | None


def rating(subject: "Subject") -> str:
    """The column that tells which cases pass: the study's own, or a design code's. Empty if there is none.

    Every optimum meets its constraints instead.
    """
    if not subject.tables or subject.columns(first := subject.tables[0], "optimum"):
        return ""
    own = (column["name"] for column in subject.shelf.columns(first) if column.get("derived"))
    names = ["utilisation"] * ("utilisation" in own) + ["max_utilisation"]
    return next((name for name in names if name in subject.spans[first]), "")


def passing(subject: "Subject") -> Passing:
    over, unknown, tightest, greatest = 0, 0, None, -np.inf
    rated = [(subject.rating, True)]
    for cases, _, (values,) in subject.per_case(subject.tables[0], [], rated, skip_nan=False):
        over, unknown = over + int(np.count_nonzero(values > 1)), unknown + int(np.isnan(values).sum())
        passed = np.where(values <= 1, values, -np.inf)
        if passed.max() > greatest:
            tightest, greatest = int(cases[passed.argmax()]), passed.max()
    return Passing(over, unknown, tightest)


def default_choice(subject: "Subject") -> Choice:
    """The governing case, unless the axes try designs of which some fail: then the answer is at the limit."""
    if subject.shelf.cases == 1:
        return Choice(0, "the only one")
    if subject.rating and subject.tries_alternatives:
        over, _, tightest = subject.passing
        if over and tightest is not None:
            return Choice(tightest, f"where {subject.rating} is nearest to 1 without passing it")
    return subject.governing_case or Choice(0, "the first")


def governing_case(subject: "Subject") -> Choice | None:
    if likeliest := _likeliest_to_fail(subject):
        return likeliest
    side, output = subject.governing
    for table, spans in subject.spans.items():
        if "objective" in spans and subject.columns(table, "optimum"):  # The most demanding design.
            asked = subject.study.questions.optimise if subject.study else None
            side, output = "min" if asked and asked.maximise else "max", "objective"
        if output in spans:
            return _at((spans[output].least if side == "min" else spans[output].greatest).case, output, side)
    for table, spans in subject.spans.items():
        names = [*subject.listed(table), *subject.columns(table, "optimum", "output")]
        names = [name for name in names if name in spans]
        kin = sorted(filter(subject.is_kin, names), key=lambda name: -abs(spans[name].peak.value))
        for name in sorted([*kin, *names], key=lambda name: not spans[name].varies):
            peak = spans[name].peak
            return _at(peak.case, name, "max" if peak is spans[name].greatest else "min")
    if "extremes" in subject.shelf.tables:
        rows = [row for row in subject.shelf.rows("extremes").to_pylist() if row["case"] is not None]
        rows.sort(key=lambda row: (row["output"] != output, row["extreme"] != (side or "max")))
        for row in rows:
            return _at(row["case"], row["output"], row["extreme"])
    return None


def _likeliest_to_fail(subject: "Subject") -> Choice | None:
    """Without samples, each limit has one probability for each case, in their order."""
    if subject.is_sampled or "statistics" not in subject.shelf.tables:
        return None
    chances: dict[str, list[float]] = {}
    for row in subject.shelf.rows("statistics", None, ["output", "statistic", "value"]).to_pylist():
        if row["statistic"] == "violated":
            chances.setdefault(row["output"], []).append(row["value"])
    whole = np.array([each for each in chances.values() if len(each) == subject.shelf.cases], float)
    if np.isnan(whole).all():
        return None
    return Choice(int(np.nanargmax(whole)) % subject.shelf.cases, "where a violation is likeliest")


def _at(case: int, output: str, side: str) -> Choice:
    return Choice(case, f"where {output} is {'least' if side == 'min' else 'greatest'}", output, side)
