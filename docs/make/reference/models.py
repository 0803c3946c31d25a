"""A page for each model. What several places have in common is written in one, and linked from the others.

A description is read into blocks of rows, which compare by what they say. The home of a block or a row is the
place where it is nested least deeply, and of several such places the first.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from docs.make.reference.markdown import anchor, code, listed, page, prose, sentence, table
from sweep import description as kinds
from sweep.cli.reference import catalogue_entries, column_entries, field_entry
from sweep.description import Field, Model
from sweep.description.fields import catalogues_in

FEWEST_LINKED = 3  # Fewer rows are quicker to read again than to look up.


class Row(NamedTuple):
    name: str
    dimension: str
    meaning: str
    forms: tuple["Form", ...] = ()


class Form(NamedTuple):
    """One kind of table that an input may be or hold. `steps` lead to it from the input, through lists."""

    steps: str
    label: str
    opening: str
    rows: tuple[Row, ...]

    @property
    def content(self) -> tuple[str, tuple[Row, ...]]:
        return self.opening, self.rows


class Block(NamedTuple):
    """Rows under one heading of one model's page."""

    model: str
    heading: str
    form: Form
    path: str = ""
    depth: int = 0

    def inner(self) -> Iterator["Block"]:
        for row in self.form.rows:
            for form in row.forms:
                path = f"{self.path}.{row.name}{form.steps}".lstrip(".")
                heading = ": ".join(filter(None, [code(path), form.label]))
                yield Block(self.model, heading, form, path, self.depth + 1)

    def link(self, text: str, on_page: str) -> str:
        return f"[{text}]({f'{self.model}.md' * (self.model != on_page)}#{anchor(self.heading)})"


def _rows(fields: Mapping[str, Field]) -> tuple[Row, ...]:
    return tuple(Row(*field_entry(name, kind), _forms(kind)) for name, kind in fields.items())


def _forms(kind: Field) -> tuple[Form, ...]:
    """A table with no type is called by its meaning, but only where there are others to tell it from."""
    forms = tuple(dict.fromkeys(_all_forms(kind, "")))
    return forms if len(forms) > 1 or not forms or forms[0].opening else (forms[0]._replace(label=""),)


def _all_forms(kind: Field, steps: str) -> Iterator[Form]:
    match kind:
        case kinds.Record():
            label = re.split("[.:,]", kind.meaning)[0]
            yield Form(steps, label[:1].lower() + label[1:], "", _rows(kind.fields))
        case kinds.Tagged():
            mark = f", with {code(kind.marked_by)}" * (kind.marked_by not in ("", kind.key))
            for word, record in kind.kinds.items():
                opening = f'{prose(sentence(record.meaning))} Write `{kind.key} = "{word}"`.'
                yield Form(steps, word + mark, opening, _rows(record.fields))
        case kinds.ListOf() | kinds.Named():
            yield from _all_forms(kind.item, f"{steps}.*")
        case kinds.Either():
            for option in kind.options:
                yield from _all_forms(option, steps)


def _outermost(model: Model) -> Iterator[Block]:
    yield Block(model.name, "Inputs", Form("", "", "", _rows(model.inputs)))
    for catalogue in catalogues_in(model.inputs.values()):
        rows = tuple(Row(*entry) for entry in catalogue_entries(catalogue))
        yield Block(model.name, f"Catalogue {code(catalogue.key)}", Form("", "", "", rows))
    for name, each in model.tables.items():
        rows = tuple(Row(*entry) for entry in column_entries(each))
        per = listed(map(code, each.coordinates)) if each.coordinates else "case"
        opening = f"{prose(sentence(each.meaning))} There is a row for each {per}."
        yield Block(model.name, f"Table {code(name)}", Form("", "", opening, rows))


class Reference:
    def __init__(self, models: Sequence[Model]) -> None:
        self.block_homes: dict[tuple[str, tuple[Row, ...]], Block] = {}
        self.sources: dict[Block, dict[Row, Block]] = {}  # Where each row of a written block stands in full.
        level = [block for model in models for block in _outermost(model)]
        while level:
            deeper = []
            for block in level:
                if block.depth == 0 or self.block_homes.setdefault(block.form.content, block) is block:
                    self.sources[block] = self._sources_of(block)
                    deeper += block.inner()
            level = deeper

    def _sources_of(self, block: Block) -> dict[Row, Block]:
        """As many rows as possible come from one earlier block, then from a second, and so on."""
        sources = dict.fromkeys(block.form.rows, block)
        while self.sources:
            own = {row for row, source in sources.items() if source is block}
            offers = {other: own.intersection(self._written_in(other)) for other in self.sources}
            best = max(offers, key=lambda other: len(offers[other]))
            if len(offers[best]) < FEWEST_LINKED:
                break
            sources |= dict.fromkeys(offers[best], best)
        return sources

    def _written_in(self, block: Block) -> list[Row]:
        return [row for row, source in self.sources[block].items() if source is block]

    def page_of(self, model: Model) -> str:
        opening = [f"# {model.name}", prose(sentence(model.summary)), prose(model.method)]
        guide = "The index explains [how to read this page](index.md#how-to-read-a-models-page)."
        written = dict.fromkeys(block for outer in _outermost(model) for block in self._with_inner(outer))
        blocks = (text for block in written for text in self._section(block))
        limits = "\n".join(f"- {prose(limit)}" for limit in filter(None, [model.warning, *model.limits]))
        return page([*opening, guide, *blocks, *["## Limits", limits] * bool(limits)])

    def _with_inner(self, block: Block) -> Iterator[Block]:
        yield block
        for inner in block.inner():
            if inner in self.sources:
                yield from self._with_inner(inner)

    def _section(self, block: Block) -> Iterator[str]:
        yield f"{'###' if block.depth else '##'} {block.heading}"
        yield block.form.opening
        yield table(["Name", "Dimension", "Meaning"], self._cells(block))

    def _cells(self, block: Block) -> Iterator[list[str]]:
        borrowed: dict[Block, list[str]] = {}
        for row, source in self.sources[block].items():
            if source != block:
                borrowed.setdefault(source, []).append(code(row.name))
        for row, source in self.sources[block].items():
            if source == block:
                yield [code(row.name), code(row.dimension), prose(row.meaning) + self._keys(row, block.model)]
            elif names := borrowed.pop(source, None):
                where = source.heading + f" of {source.model}" * (source.model != block.model)
                yield [", ".join(dict.fromkeys(names)), "", f"As in {source.link(where, block.model)}."]

    def _keys(self, row: Row, on_page: str) -> str:
        links = [self.block_homes[form.content].link(form.label or "its keys", on_page) for form in row.forms]
        return f" See {listed(dict.fromkeys(links), 'or')}." if links else ""
