"""The reference of a model, made from its description. The manual's pages have the same entries."""

import json
import textwrap
from collections.abc import Iterator, Mapping

from sweep import description as kinds
from sweep.description import Field, Model, Output, Table
from sweep.description.catalogues import Catalogue
from sweep.description.fields import REQUIRED, catalogues_in
from sweep.description.wording import expected
from sweep.errors import refusing_at
from sweep.models import registry
from sweep.study.catalogue import find_model, model_names

Entry = tuple[str, str, str]  # Name, unit, explanation.


def model_named(name: str) -> Model:
    with refusing_at("model"):
        return find_model(name)


def listing() -> str:
    width = max(map(len, names := sorted(model_names())))
    lines = [f"{name:{width}}  {find_model(name).summary}" for name in names]
    hint = "`sweep models NAME` describes one, and `sweep new NAME` prints a study to start from."
    return "\n".join([*lines, "", hint])


def template(model: Model) -> str:
    """A built-in model's example, or else an outline of the inputs."""
    if model.name in registry.BUILT_IN:
        return registry.example(model.name)
    lines = [f"# {key} =   # {kind.meaning}: {expected(kind)}" for key, kind in model.inputs.items()]
    head = [f"# {model.summary}", f'model = "{model.name}"', 'units = "kN m"', "", "[inputs]"]
    return "\n".join([*head, *lines, ""])


def as_text(model: Model) -> str:
    lines = textwrap.wrap(f"{model.name}: {model.summary.rstrip('.')}. {model.method}", 110)
    for title, entries in sections(model):
        lines += ["", title]
        width = min(max(len(name) for name, _, _ in entries), 28)
        for name, unit, text in entries:
            lead, entry = f"  {name:{width}}  ", f"[{unit}] {text}" if unit else text
            lines += textwrap.wrap(entry, 110, initial_indent=lead, subsequent_indent=" " * (width + 4))
    limits = list(filter(None, [model.warning, *model.limits]))
    lines += ["", "Limits"] * bool(limits)
    lines += [textwrap.fill(limit, 110, initial_indent="  - ", subsequent_indent="    ") for limit in limits]
    return "\n".join(lines)


def sections(model: Model) -> Iterator[tuple[str, list[Entry]]]:
    yield "Inputs", list(_fields(model.inputs, "", {}))
    for catalogue in catalogues_in(model.inputs.values()):
        yield f"Catalogue {catalogue.key}", list(catalogue_entries(catalogue))
    for name, table in model.tables.items():
        yield f"Table {name}: {table.meaning}", column_entries(table)


def column_entries(table: Table) -> list[Entry]:
    entries = [_output(key, coordinate, "Coordinate: ") for key, coordinate in table.coordinates.items()]
    return entries + [_output(key, output, "") for key, output in table.outputs.items()]


def field_entry(name: str, kind: Field) -> Entry:
    default = ""
    if kind.default is not REQUIRED:
        default = "Optional" if kind.default is None else f"Default {json.dumps(kind.default)}"
    form = expected(kind, brief=True)
    units = " or ".join(dict.fromkeys(filter(None, _dimensions(kind))))
    return name, units, _sentences([kind.meaning, form[0].upper() + form[1:], default])


def catalogue_entries(catalogue: Catalogue) -> Iterator[Entry]:
    key, noun = catalogue.key, catalogue.noun
    own = f'A study adds its own with {key} = "file.csv"'
    yield (
        "names",
        "",
        _sentences([catalogue.contents, "Case and spaces do not matter", "They need `units`", own]),
    )
    axis = f'x = {{ {key} = "..." }} takes a series, a range as "first..last", a name, or a list of these'
    yield "axis or variable", "", _sentences([axis, f'Then "=x" is the {noun}, and it has the keys below'])
    by_unit: dict[str, list[str]] = {}
    for name, dimension in catalogue.quantities.items():
        by_unit.setdefault(dimension.spelled() if dimension else "", []).append(f"x.{name}")
    yield from (("keys", unit, _sentences([", ".join(names)])) for unit, names in by_unit.items())


def _output(name: str, output: Output, lead: str) -> Entry:
    on_request = "Only when the study names it" * output.on_request
    words = f"One of: {', '.join(output.words)}" * bool(output.words)
    notes = [lead + output.meaning, words, on_request, output.caveat]
    return name, output.dimension.spelled(), _sentences(notes)


def _fields(fields: Mapping[str, Field], path: str, seen: dict[int, str]) -> Iterator[Entry]:
    for key, kind in fields.items():
        yield field_entry(path + key, kind)
        yield from _inside(kind, path + key, seen)


def _inside(kind: Field, path: str, seen: dict[int, str]) -> Iterator[Entry]:
    # A catalogued record is known by its fields, since its meaning differs with its use.
    same = id(kind.fields if isinstance(kind, kinds.Catalogued) else kind)
    match kind:
        case kinds.Record() | kinds.Tagged() if same in seen:
            yield f"{path}.*", "", f"As {seen[same]}."
        case kinds.Record():
            seen[same] = path
            yield from _fields(kind.fields, f"{path}.", seen)
        case kinds.Tagged():
            seen[same] = path
            for word, record in kind.kinds.items():
                yield f"{path}({word})", "", _sentences([f'{kind.key} = "{word}"', record.meaning])
                yield from _inside(record, f"{path}({word})", seen)
        case kinds.ListOf() | kinds.Named():
            yield from _inside(kind.item, f"{path}.*", seen)
        case kinds.Either():
            for option in kind.options:
                yield from _inside(option, path, seen)


def _dimensions(kind: Field) -> Iterator[str]:
    match kind:
        case kinds.Real():
            yield kind.dimension.spelled()
        case kinds.ListOf() | kinds.Named():
            yield from _dimensions(kind.item)
        case kinds.Either():
            for option in kind.options:
                yield from _dimensions(option)


def _sentences(parts: list[str]) -> str:
    return " ".join(f"{part.rstrip('.')}." for part in parts if part)
