"""The chapters of a report, in order. One that fails says so, and spares the others."""

from collections.abc import Callable, Iterable, Iterator

from sweep.errors import StudyError
from sweep.report import findings, listings
from sweep.report.answer import answer
from sweep.report.blocks import Block, Chapter, Figure, Notice, prose
from sweep.report.charts import over_axes
from sweep.report.inputs import inputs, method
from sweep.report.optimum import optimum
from sweep.report.profiles import along_coordinates
from sweep.report.samples import over_samples
from sweep.report.structure import drawn_case
from sweep.report.subject import Subject


def chapters(subject: Subject) -> list[Chapter]:
    found = [
        _chapter("Warnings", _warnings, subject)._replace(folds=False),
        _chapter("Key results", answer, subject)._replace(folds=False),
        *picture_chapters(subject),
        _chapter("Results", listings.tables, subject),
        _chapter("Inputs", inputs, subject),
        _chapter("Method and limits", method, subject),
    ]
    return [chapter for chapter in found if chapter.blocks]


def picture_chapters(subject: Subject) -> list[Chapter]:
    drawing = drawing_chapter(subject)
    pictures = [block for block in drawing.blocks if isinstance(block, Figure)]

    def charts(subject: Subject) -> Iterator[Block]:
        yield from over_axes(subject)
        yield from along_coordinates(subject, pictures)
        yield from over_samples(subject)
        yield from findings.histograms(subject)

    return [
        drawing,
        _chapter("Optimum", optimum, subject),
        _chapter("Over the cases", charts, subject),
        _chapter("Derivatives", findings.tornadoes, subject),
        _chapter("Sensitivity", findings.sobol_indices, subject),
        _chapter("Statistics", findings.statistics, subject),
    ]


def drawing_chapter(subject: Subject) -> Chapter:
    def introduced(subject: Subject) -> Iterator[Block]:
        case, reason = subject.case, subject.choice.reason
        if subject.shelf.cases > 1:
            values = subject.described(case)
            yield f"Case {case}, {reason}{': ' if values else ''}{values}."
        yield from drawn_case(subject)

    return _chapter("The case drawn", introduced, subject)


def _warnings(subject: Subject) -> Iterator[Block]:
    yield from (Notice(prose(str(doubt))) for doubt in subject.shelf.doubts)
    # That all is well is part of the answer.
    yield from (block for block in listings.statuses(subject) if not isinstance(block, str))


def _chapter(title: str, make: Callable[[Subject], Iterable[Block]], subject: Subject) -> Chapter:
    blocks: list[Block] = []
    try:
        for block in make(subject):
            blocks.append(block)
    except StudyError:  # A damaged part: a report without it could hide the governing case.
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        blocks.append(Notice(f"This section is incomplete ({cause}). The tables are not affected."))
    return Chapter(title, blocks)
