"""A page for the kernels of each family, from their signatures and docstrings.

A docstring explains an argument or a field in a line `name: meaning`, whose further lines are indented. It
may leave the rest to another function or class of its module, with "are those of `name`".
"""

import inspect
import re
import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from types import ModuleType, NoneType, UnionType
from typing import Union, get_args, get_origin

import jax
import numpy as np
from jaxtyping import AbstractArray

from docs.make.reference.markdown import anchor, code, listed, page, prose, sentence, table

ENTRY = re.compile(r"^(\w+(?:, \w+)*): (.*(?:\n +.*)*)\n?", re.MULTILINE)
REFERRAL = re.compile(r"The\s+other\s+\w+\s+are\s+those\s+of\s+`(\w+)`\.")
STATUS = "0 if the case was solved, and otherwise its [status code](../../studies.md#tables)."
NOUNS = {float: "number", int: "whole number", bool: "true or false", str: "text", NoneType: "`None`"}
NOUNS |= {list: "list", jax.Array: "array", np.ndarray: "array", object: "as in a study"}


def parameters(thing: object) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(thing).parameters


def explained(thing: object) -> dict[str, str]:
    """The meanings that its own docstring gives."""
    entries = ENTRY.findall(inspect.getdoc(thing))
    meanings = {name: " ".join(text.split()) for names, text in entries for name in names.split(", ")}
    return {"status": STATUS} | {name: prose(_capitalised(text)) for name, text in meanings.items()}


def _capitalised(text: str) -> str:
    """A symbol that opens a sentence keeps its case."""
    return sentence(text) if re.match(r"(a|[a-z-]{2,})\b[ ,.]", text) else text


def referred_to(thing: object) -> object | None:
    found = REFERRAL.search(inspect.getdoc(thing))
    return getattr(sys.modules[thing.__module__], found[1]) if found else None


def explainer(thing: object, wanted: inspect.Parameter) -> object | None:
    """Whose docstring explains it. Another's counts only for the same name, shape and default."""
    own = parameters(thing).get(wanted.name)
    if own is None or str(own.replace(kind=wanted.kind)) != str(wanted):
        return None
    if wanted.name in explained(thing):
        return thing
    return (other := referred_to(thing)) and explainer(other, wanted)


def _is_record(kind: object) -> bool:
    return inspect.isclass(kind) and hasattr(kind, "_fields")


def _options(annotation: object) -> tuple[object, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


def documented(family: ModuleType) -> list[object]:
    """Its public functions, then its public classes and those that the functions return."""
    public = [getattr(family, name) for name in family.__all__]
    functions = [each for each in public if not _is_record(each)]
    results = [kind for each in functions for kind in _options(inspect.signature(each).return_annotation)]
    return list(dict.fromkeys([*functions, *filter(_is_record, public + results)]))


def short_name(family: ModuleType) -> str:
    return family.__name__.rpartition(".")[2]


class Kernels:
    def __init__(self, families: Sequence[ModuleType]) -> None:
        self.homes = {each: family for family in reversed(families) for each in documented(family)}

    def page_of(self, family: ModuleType) -> str:
        name = short_name(family)
        guide = "The index explains [how to read this page](../index.md#how-to-read-a-kernels-page)."
        opening = [f"# Kernels: {name}", family.__doc__, f"Import them from `{family.__name__}`. {guide}"]
        own = (each for each in documented(family) if self.homes[each] is family)
        return page([*opening, *(text for each in own for text in self._section(each, family))])

    def link(self, thing: object, on_page: ModuleType | None) -> str:
        home = self.homes[thing]
        file = "" if home is on_page else f"{'kernels/' * (on_page is None)}{short_name(home)}.md"
        return f"[{code(thing.__name__)}]({file}#{anchor(_heading(thing))})"

    def _section(self, thing: object, family: ModuleType) -> Iterator[str]:
        yield f"## {_heading(thing)}"
        if not _is_record(thing):
            yield f"```text\n{_signature(thing)}\n```"
        for paragraph in ENTRY.sub("\n", REFERRAL.sub("", inspect.getdoc(thing))).split("\n\n"):
            yield prose(" ".join(paragraph.split()))
        head = ["Field" if _is_record(thing) else "Argument", "Type and shape", "Default", "Meaning"]
        rows = list(self._rows(thing, family))
        shown = [column for column in range(len(head)) if any(row[column] for row in rows)]
        yield table([head[column] for column in shown], ([row[column] for column in shown] for row in rows))
        if not _is_record(thing):
            yield f"It returns {self._shape(inspect.signature(thing).return_annotation, family)}."

    def _rows(self, thing: object, family: ModuleType) -> Iterator[list[str]]:
        meanings, alike = explained(thing), {}
        for name, each in parameters(thing).items():
            if name in meanings:
                default = "" if each.default is each.empty else code(repr(each.default).replace("'", '"'))
                cells = self._shape(each.annotation, family), default, meanings[name]
            else:
                cells = "", "", f"As in {self.link(explainer(thing, each), family)}."
            alike.setdefault(cells, []).append(code("**" * (each.kind is each.VAR_KEYWORD) + name))
        return ([", ".join(names), *cells] for cells, names in alike.items())

    def _shape(self, annotation: object, family: ModuleType) -> str:
        options = _options(annotation)
        if complex in options:  # JAX's `ArrayLike`, which lists every kind of number.
            options = [option for option in options if option not in (bool, int)]
        nouns = (self._noun(option, family) for option in options)
        return listed(dict.fromkeys(filter(None, nouns)), "or")

    def _noun(self, kind: object, family: ModuleType) -> str:
        if get_origin(kind) is Sequence:
            items = [self.link(item, family) for item in _options(get_args(kind)[0]) if item in self.homes]
            return f"list of {listed(items, 'or')}" if items else "list"
        if inspect.isclass(kind) and issubclass(kind, AbstractArray):
            axes = ", ".join(axis.lstrip("_") or "any" for axis in kind.dim_str.split())
            noun = {"Float": float, "Int": int, "Bool": bool}[kind.dtype.__name__]
            return f"array `[{axes}]`" + " of true or false" * (noun is bool) if axes else NOUNS[noun]
        # What is left out, such as NumPy's scalars, is another spelling of something that is listed.
        return self.link(kind, family) if kind in self.homes else NOUNS.get(kind, "")


def _heading(thing: object) -> str:
    return f"{'Class' if _is_record(thing) else 'Function'} {code(thing.__name__)}"


def _signature(function: object) -> str:
    bare = [each.replace(annotation=each.empty) for each in parameters(function).values()]
    text = f"{function.__name__}{inspect.Signature(bare)}".replace("'", '"')
    return textwrap.fill(text, 88, subsequent_indent="    ", break_on_hyphens=False)
