"""The reference is current, and a reader who follows its links finds every input, column and argument."""

import functools
import re
from typing import NamedTuple

import pytest

from docs.make.reference import FAMILIES, FOLDER, MODELS, pages
from docs.make.reference.kernels import documented, explained, explainer, parameters, short_name
from docs.make.reference.markdown import anchor
from sweep import description as kinds
from sweep.cli.reference import column_entries, field_entry

LINK = re.compile(r"\]\(([\w./]*)#([\w-]+)\)")


@functools.cache
def sections_of(page):
    _, *pieces = re.split(r"^#{2,3} (.*)$", (FOLDER / page).read_text(encoding="utf-8"), flags=re.MULTILINE)
    sections = dict(zip(map(anchor, pieces[::2]), pieces[1::2], strict=True))
    assert len(sections) == len(pieces[::2]), f"two headings of {page} have one anchor"
    return sections


def links_in(text, page):
    return [(other or page, heading) for other, heading in LINK.findall(text)]


def rows_at(page, heading):
    """The page, the dimension and the meaning of each name, as a reader finds them after one link at most."""
    found = {}
    for names, dimension, meaning in re.findall(
        r"^\| (`.*?) \| (.*?) \| (.*) \|$", sections_of(page)[heading], re.M
    ):
        source = rows_at(*links_in(meaning, page)[0]) if meaning.startswith("As in [") else None
        for name in re.findall("`(.*?)`", names):
            found[name] = source[name] if source else (page, dimension.strip("`"), meaning.replace("\\", ""))
    return found


def records_in(kind):
    match kind:
        case kinds.Record():
            return [kind]
        case kinds.Tagged():
            return list(kind.kinds.values())
        case kinds.ListOf() | kinds.Named():
            return records_in(kind.item)
        case kinds.Either():
            return [record for option in kind.options for record in records_in(option)]
    return []


def describes(place, fields):
    rows = rows_at(*place)
    if rows.keys() != fields.keys():
        return False
    for name, kind in fields.items():
        (page, dimension, text), (_, expected_dimension, expected) = rows[name], field_entry(name, kind)
        if dimension != expected_dimension or not text.startswith(expected):
            return False
        for record in records_in(kind):
            if not any(describes(inner, record.fields) for inner in links_in(text, page)):
                return False
    return True


def test_the_pages_are_current():
    written = {path.relative_to(FOLDER).as_posix(): path.read_text("utf-8") for path in FOLDER.rglob("*.md")}
    assert written == pages(), "run `make docs`"


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_no_input_or_column_is_lost(model):
    page = f"{model.name}.md"
    assert describes((page, "inputs"), model.inputs)
    for name, table in model.tables.items():
        found = {column: row[1:] for column, row in rows_at(page, f"table-{name.lower()}").items()}
        assert found == {column: (dimension, text) for column, dimension, text in column_entries(table)}


def test_a_key_that_the_pages_lack_is_noticed():
    inputs = next(model for model in MODELS if model.name == "frame.buckling").inputs
    grid = kinds.Record(
        inputs["grid"].meaning, {**inputs["grid"].fields, "roof": kinds.Flag("")}, default=None
    )
    assert field_entry("grid", grid) == field_entry("grid", inputs["grid"])
    assert not describes(("frame.buckling.md", "inputs"), {**inputs, "grid": grid})


def unexplained(thing):
    return [name for name, each in parameters(thing).items() if not explainer(thing, each)]


@pytest.mark.parametrize("family", FAMILIES, ids=short_name)
def test_docstrings_explain_each_argument_and_field_and_no_other(family):
    for thing in documented(family):
        assert unexplained(thing) == [], thing
        assert explained(thing).keys() <= {"status", *parameters(thing)}, thing


class Strut(NamedTuple):
    """A strut.

    EI, length: its stiffness and its length.
    """

    EI: float
    length: float = 1.0


def test_an_unexplained_argument_is_found():
    def load(EI: float, length: float = 2.0, waves: int = 1):
        """Euler's load in some `waves`. The other arguments are those of `Strut`."""

    assert unexplained(load) == ["length", "waves"]
