"""The sections of a report, in order. One that fails says so, and spares the others."""

from collections.abc import Callable, Iterable, Iterator

from sweep.errors import StudyError
from sweep.report import findings, listings
from sweep.report.blocks import Block, Chapter, Figure, Notice, prose
from sweep.report.charts import over_axes
from sweep.report.inputs import inputs, method
from sweep.report.optimum import optimum
from sweep.report.profiles import along_coordinates
from sweep.report.samples import over_samples
from sweep.report.structure import drawn_case
from sweep.report.subject import Subject
from sweep.result.run import Run


def sections(run: Run, draw: int | None) -> list[Chapter]:
    subject = Subject(run, draw)
    found = [
        Chapter("Warnings", [Notice(prose(str(doubt))) for doubt in run.doubts]),
        _section("Status", listings.statuses, subject),
        *picture_sections(subject),
        _section("Results", listings.tables, subject),
        _section("Inputs", inputs, subject),
        _section("Method and limits", method, subject),
    ]
    return [section for section in found if section.blocks]


def picture_sections(subject: Subject) -> list[Chapter]:
    drawing = drawing_section(subject)
    pictures = [block for block in drawing.blocks if isinstance(block, Figure)]

    def charts(subject: Subject) -> Iterator[Block]:
        yield from over_axes(subject)
        yield from along_coordinates(subject, pictures)
        yield from over_samples(subject)
        yield from findings.reductions(subject)

    return [
        drawing,
        _section("Optimum", optimum, subject),
        _section("Over the cases", charts, subject),
        _section("Derivatives", findings.tornadoes, subject),
        _section("Sensitivity", findings.sobol_indices, subject),
        _section("Statistics", findings.statistics, subject),
    ]


def drawing_section(subject: Subject) -> Chapter:
    def introduced(subject: Subject) -> Iterator[Block]:
        case, reason = subject.choice
        if subject.run.cases > 1:
            values = subject.described(case)
            yield f"Case {case}, {reason}{': ' if values else ''}{values}."
        yield from drawn_case(subject)

    return _section("The case drawn", introduced, subject)


def _section(title: str, make: Callable[[Subject], Iterable[Block]], subject: Subject) -> Chapter:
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
