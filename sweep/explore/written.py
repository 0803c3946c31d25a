"""Finds where a study writes each value, and which field of the model reads it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from sweep.description import Count, Either, Field, Points, Tagged
from sweep.explore.controls import KeyPath
from sweep.study.check import Study
from sweep.study.inputs import Reader
from sweep.study.scope import Scope, is_formula
from sweep.study.variant import read_variant


@dataclass
class Reading:
    """The fields that read one value, from the widest, and the places in the inputs that it feeds."""

    kinds: list[Field] = field(default_factory=list)
    places: dict[str, None] = field(default_factory=dict)


@dataclass
class _Open:
    """A value that is being read. Its `path` is None if the study does not write it."""

    kind: Field | None
    raw: object
    place: str
    path: KeyPath | None
    items_read: int = 0


def leaves_at(tree: object, path: KeyPath) -> Iterator[tuple[KeyPath, object]]:
    if isinstance(tree, dict | list):
        for key, item in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves_at(item, (*path, key))
    else:
        yield path, tree


def readings(study: Study) -> dict[KeyPath, Reading]:
    """What stands behind `"=name"` is under the path of that name. The type of a record has no reading."""
    variant, inputs = study.variants[0], study.source.content.get("inputs", {})
    reader = _Follower(variant.scope, inputs)
    read_variant(variant.model, inputs, variant.scope, variant.static, variant.cases, reader)
    return reader.readings


class _Follower(Reader):
    def __init__(self, scope: Scope, inputs: object) -> None:
        super().__init__(scope)
        self.readings: dict[KeyPath, Reading] = {}
        self._open = [_Open(None, inputs, "", ("inputs",))]

    def read(self, kind: Field, raw: object, place: str) -> object:
        outer = self._open[-1]
        path = self._path_in(outer, raw, place)
        if aliases := self.scope.aliases(raw):
            path = ("sweep", aliases[-1])
        if path and not (isinstance(outer.kind, Tagged) and path[-1] == outer.kind.key):
            inside = leaves_at(self.scope.written(raw), path) if isinstance(kind, Points) else [(path, raw)]
            for own, _ in inside:
                reading = self.readings.setdefault(own, Reading())
                reading.kinds.append(kind)
                if not isinstance(kind, Either):
                    reading.places[place + "".join(f".{key}" for key in own[len(path) :])] = None
        if isinstance(kind, Count) and is_formula(formula := self.scope.written(raw)):
            self._count_by(formula)
        self._open.append(_Open(kind, raw, place, path))
        try:
            return super().read(kind, raw, place)
        finally:
            self._open.pop()

    def _count_by(self, formula: str) -> None:
        """The whole numbers behind a count such as `"=bays + 1"` are counts too, unless they are divided."""
        scope = self.scope
        given = {name: scope.fixed.get(name) for name in scope.behind(scope.node(formula))}
        if not any("/" in text for text in (formula, *filter(is_formula, given.values()))):
            for name in (name for name, raw in given.items() if type(raw) is int):
                self.readings.setdefault(("sweep", name), Reading()).kinds.append(Count("", at_least=1))

    def _path_in(self, outer: _Open, raw: object, place: str) -> KeyPath | None:
        if outer.path is None or raw is outer.raw:  # An option of an `Either`, or a list's lone item.
            return outer.path
        holder = self.scope.written(outer.raw)
        if isinstance(holder, list):
            outer.items_read += 1
            return (*outer.path, outer.items_read - 1)
        key = place[len(outer.place) :].removeprefix(".")
        return (*outer.path, key) if isinstance(holder, dict) and key in holder else None
