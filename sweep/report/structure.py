"""A model's own pictures of one case."""

from collections.abc import Iterator, Mapping

import numpy as np

from sweep.compute import single
from sweep.description import Dimension, Drawn, Inputs, Listing, Rows
from sweep.description.trees import as_plain
from sweep.description.wording import titled
from sweep.numerics.precision import precision
from sweep.numerics.status import ADVICE, STATUS_WORDS, Status
from sweep.report.blocks import Block, Notice, figure_of
from sweep.report.subject import Subject
from sweep.study.check import Study
from sweep.study.variant import Variant
from sweep.tables.columns import unit_of


def drawn_case(subject: Subject) -> Iterator[Block]:
    study, case = subject.study, subject.case
    if study is None:
        if subject.record.get("registered"):
            yield Notice("The structure is not drawn: this installation cannot read the run's study.")
        return
    if not study.variant_of(case).model.draw:
        return
    if (found := subject.numbers(case)) is None or any(v is None or v != v for v in found[1].values()):
        yield Notice(f"Case {case} is not drawn: the tables hold no design for it.")
        return
    yield from pictures_of(study, *found, f"Case {case}")


def pictures_of(study: Study, variant: Variant, values: dict[str, float], called: str) -> list[Block]:
    with precision():
        bound = variant.bind(values)
        if not bound.valid:
            return [Notice(f"{called} is not drawn. {_failure(Status.INVALID_INPUT)}")]
        return _pictures(study, variant, values, as_plain(bound.inputs))


def _pictures(study: Study, variant: Variant, values: dict[str, float], inputs: Inputs) -> list[Block]:
    blocks: list[Block] = []

    def as_written(key: str, value: object) -> object:
        """Records that a drawing picks from a list keep their formulas, or each edit would compile again."""
        records, written = inputs[key], variant.inputs[key]
        if not (isinstance(value, list) and isinstance(records, list) and isinstance(written, list)):
            return value
        formulas = {id(a): b for a, b in zip(records, written, strict=False) if isinstance(a, dict)}
        return [formulas.get(id(item), item) for item in value]

    def solve(*tables: str, **changed: object) -> Mapping[str, Rows] | None:
        changed = {key: as_written(key, value) for key, value in changed.items()}
        status, rows = single.tables_of(variant, study.questions, values, tables, changed)
        if status and (notice := Notice(f"Not every result is drawn. {_failure(status)}")) not in blocks:
            blocks.append(notice)
        return None if status and not any(map(_has_numbers, rows.values())) else rows

    def with_unit(name: str, dimension: Dimension) -> str:
        return titled(name, unit_of(study, dimension))

    assert variant.model.draw
    try:
        asked = study.questions.request(study.units)
        drawn = Drawn(inputs, solve, with_unit, study.units, variant.scope.catalogues, asked)
        for shown in variant.model.draw(drawn):
            blocks.append(shown if isinstance(shown, Listing) else figure_of(shown))
    except Exception as error:
        text = f"The drawing stopped ({type(error).__name__}: {error}). The tables are not affected."
        blocks.append(Notice(text))
    return blocks


def _has_numbers(rows: Rows) -> bool:
    """Whether some rows of a failed case have a status of their own, and are sound."""
    return any(values.dtype.kind == "f" and not np.isnan(values).all() for values in rows.outputs.values())


def _failure(status: int) -> str:
    return f"Its status is {STATUS_WORDS[status]}. {ADVICE[Status(status)]}"
