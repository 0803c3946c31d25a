"""A study as a JAX function of its names."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, PyTree

from sweep.case.answer import answer
from sweep.case.keys import Key, Role
from sweep.description.dimensions import ANY_DIMENSION, wrong_dimension
from sweep.errors import Fault, StudyError, refusal, refusing_at, unknown_name
from sweep.grid.axes import Listed, label
from sweep.language.quantities import read_quantity
from sweep.numerics.precision import require_float64
from sweep.study.check import Study, check_study
from sweep.study.source import plain
from sweep.study.variant import Variant
from sweep.xla.tracing import is_traced

_NOT_OF_ONE_CASE = ("cases", "sample", "sensitivity", "statistics", "reduce", "precision")


def as_function(study: Study) -> Callable[..., dict[str, Array]]:
    records = [name for name in study.names.parts if name in study.grid.columns]
    required = [name for name in study.grid.columns if name not in (*study.carried, *records)]
    structural = {*study.grid.static}.union(*(variant.scope.structural for variant in study.variants))
    structural |= {name for name in study.names.parts if isinstance(study.names.fixed.get(name), str)}
    known = [*study.grid.columns, *study.names.fixed, *study.names.implied]
    narrowed: dict[str, Callable[..., PyTree]] = {}

    def function(given: dict[str, Any] | None = None, /, **names: Any) -> dict[str, Any]:
        require_float64()
        names = {**(given or {}), **names}
        for name in (name for name in records if name in names):
            names = _parts(study, name, names.pop(name)) | names
        faults = [unknown_name(name, "name", name, known) for name in names if name not in known]
        faults += [
            Fault(name, "it is missing", "Pass each name that varies.")
            for name in required
            if name not in names
        ]
        if faults:
            raise StudyError(faults)
        static = {
            name: _python_value(name, names[name]) for name in known if name in names and name in structural
        }
        traced = {
            name: _real(study, name, names[name])
            for name in names
            if name not in static and name not in study.carried
        }
        key = repr((static, sorted(traced)))
        if key not in narrowed:
            narrowed[key] = jax.jit(functools.partial(_outputs, *_one_variant(study, static, list(traced))))
        return narrowed[key](traced)

    return function


def _parts(study: Study, name: str, record: object) -> dict[str, object]:
    """Of a record, given as a dict or by its name."""
    axis, parts = study.grid.columns[name], study.names.parts[name]
    assert isinstance(axis, Listed)
    if parts.look_up and not isinstance(record, Mapping):
        with refusing_at(name):
            record = {**parts.look_up(str(record)), "name": str(record)}
    by_name = {label(each): each for each in axis.levels[0]}
    if not isinstance(record, Mapping) and str(record) not in by_name:
        raise StudyError([unknown_name(name, "record", record, by_name)])
    keys = record if isinstance(record, Mapping) else by_name[str(record)]
    given = {f"{name}.{key}": value for key, value in keys.items()}
    return {part: value for part, value in given.items() if part in parts.varying or part in parts.fixed}


def _python_value(name: str, value: object) -> object:
    if is_traced(value):
        raise refusal(
            name, "it feeds a count, a word or a list, so it cannot be traced", "Pass a Python value."
        )
    return plain(value, name, 0)


def _real(study: Study, name: str, value: object) -> jax.Array:
    with refusing_at(name):
        number = jnp.asarray(
            _quantity(study, name, value) if isinstance(value, str | dict | None) else value, float
        )
    if number.ndim:
        raise refusal(
            name, f"it has the shape {number.shape}, and the function takes one case", "Use jax.vmap."
        )
    return number


def _quantity(study: Study, name: str, text: object) -> float:
    value, found = read_quantity(text, study.units)
    for needed in (variant.dimension(name) for variant in study.variants):
        if found and needed and needed is not ANY_DIMENSION and not found.matches(needed):
            raise wrong_dimension(repr(text), found, needed)
    return value


def _one_variant(study: Study, static: dict[str, object], traced: list[str]) -> tuple[Study, Variant]:
    """The study again, with each name that was passed as a constant, or else as an axis of one value.

    The axes in `for_all` keep their values, for which the design is made.
    """
    source, shared = study.source, study.search.shared
    content = {key: value for key, value in source.content.items() if key not in _NOT_OF_ONE_CASE}
    if "model" not in shared:
        # The model is the described one, so that a user's function keeps its counts.
        chosen = str(static.pop("model", study.models[0].name))
        content["model"] = {model.name: model for model in study.models}.get(chosen, chosen)
    split = [parts for name, parts in study.names.parts.items() if name in study.grid.columns.keys() - shared]
    names = (
        study.names.fixed
        | {name: raw for parts in split for name, raw in parts.fixed.items()}
        | {name: [value] if isinstance(value, list | dict) else value for name, value in static.items()}
        | {name: [1.0] for name in traced}
    )
    content["sweep"] = {name: raw for name, raw in names.items() if name not in shared}
    content["sweep"] |= {name: raw for name, raw in source.content.get("sweep", {}).items() if name in shared}
    tables = zip(source.cases, study.names.tables, strict=True)
    cases = tuple(given for given, table in tables if table.keys() <= shared)
    narrow = check_study(replace(source, content=content, cases=cases), every_name_used=False)
    own = {name: value for name, value in static.items() if name in shared}
    for variant in narrow.variants:
        if all(variant.static.get(name) == value for name, value in own.items()):
            return narrow, variant
    raise refusal(", ".join(own), "the design is not made for this value", "Pass one that the study lists.")


def _outputs(study: Study, variant: Variant, values: dict[str, Array]) -> dict[str, Array]:
    first = next(iter(study.questions.shown))
    arrays = answer(variant, study.questions, values).arrays

    def is_bare(key: Key) -> bool:
        return not key.table or (key.table == first and key.role != Role.STATUS)

    return {
        ("" if is_bare(key) else f"{key.table}.") + key.column: array
        for key, array in arrays.items()
        if key.role not in (Role.NAME, Role.COORDINATE, Role.CAVEAT, Role.UNDEFINED)
    }
