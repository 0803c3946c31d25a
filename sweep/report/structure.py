"""A model's own pictures of one case."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from typing import Any

import jax
import numpy as np

from sweep.case.answer import STATUS, Key
from sweep.compute import cache
from sweep.compute.plan import program_for
from sweep.compute.stream import solved
from sweep.description import Drawn, Rows
from sweep.numerics.precision import precision
from sweep.numerics.status import ADVICE, STATUS_WORDS, Status
from sweep.report.blocks import Block, Notice, figure_of, titled
from sweep.report.subject import Subject
from sweep.study.catalogue import is_built_in
from sweep.study.check import Study
from sweep.study.questions import Questions
from sweep.study.variant import Variant
from sweep.tables.columns import unit_of


def drawn_case(subject: Subject) -> Iterator[Block]:
    study, case = subject.run.study, subject.case
    if study is None:
        if subject.record.get("registered"):
            yield Notice("The structure is not drawn: this installation cannot read the run's study.")
        return
    if not study.variants[int(study.grid.variant_of(np.array([case]))[0])].model.draw:
        return
    if (found := subject.run.case(case)) is None or any(v is None or v != v for v in found[1].values()):
        yield Notice(f"Case {case} is not drawn: the tables hold no design for it.")
        return
    variant, values = found
    with precision():
        bound = variant.bind(values)
        if not bound.valid:
            yield Notice(f"Case {case} is not drawn. {_failure(Status.INVALID_INPUT)}")
            return
        inputs = _plain(bound.inputs)
        identity = repr(("drawing", variant.model.name, inputs, study.units))
        try:
            # A drawing may compile things of its own, so the finished pictures are cached too.
            make = functools.partial(_pictures, study, variant, values, inputs)
            yield from cache.value(identity if is_built_in(variant.model) else None, make)
        except _Unfinished as error:
            yield from error.args[0]


class _Unfinished(Exception):
    """Carries what was drawn before an error past the cache."""


def _pictures(study: Study, variant: Variant, values: dict[str, float], inputs: Any) -> list[Block]:
    blocks: list[Block] = []

    def solve(*tables: str, **changed: Any) -> Mapping[str, Rows] | None:
        status, rows = _solved(variant, values, tables, changed)
        if status and (notice := Notice(f"Not every result is drawn. {_failure(status)}")) not in blocks:
            blocks.append(notice)
        return None if status else rows

    assert variant.model.draw
    try:
        drawn = Drawn(inputs, solve, lambda name, dimension: titled(name, unit_of(study, dimension)))
        for sketch in variant.model.draw(drawn):
            blocks.append(figure_of(sketch))
    except Exception as error:
        text = f"The drawing stopped ({type(error).__name__}: {error}). The tables are not affected."
        raise _Unfinished([*blocks, Notice(text)]) from error
    return blocks


def _failure(status: int) -> str:
    return f"Its status is {STATUS_WORDS[status]}. {ADVICE[Status(status)]}"


def _solved(
    variant: Variant, values: dict[str, float], asked: tuple[str, ...], changed: dict[str, Any]
) -> tuple[int, dict[str, Rows]]:
    shown: dict[str, list[str]] = {}
    for table, _, output in (text.partition(".") for text in asked):
        usual = [name for name, o in variant.model.tables[table].outputs.items() if not o.on_request]
        shown.setdefault(table, []).extend([output] if output else usual)
    altered = dataclasses.replace(variant, inputs=variant.inputs | _plain(changed))
    program = program_for(altered, Questions(shown), list(values), single=False, alone=True)
    computed = solved(
        program, [np.array([v]) for v in values.values()], 1, jax.local_devices(backend="cpu")[0]
    )
    arrays = {key: computed.by_case(key)[0] for key in program.signature.arrays}
    tables = {}
    for table, axes in program.signature.axes.items():
        coordinates: dict[Any, Any] = {}
        for axis in axes:
            columns = [arrays[Key("coordinate", table, n)] if c is None else c for n, c in axis.items()]
            if len(axis) == 1:
                coordinates[next(iter(axis))] = columns[0]
            else:
                coordinates[tuple(axis)] = list(zip(*columns, strict=True))
        outputs = {key.name: array for key, array in arrays.items() if key[:2] == ("output", table)}
        tables[table] = Rows(outputs, coordinates)
    return int(arrays[STATUS]), tables


def _plain(value: Any) -> Any:
    """Python's own numbers, whose repr is complete."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
