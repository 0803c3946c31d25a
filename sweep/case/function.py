"""A study as a JAX function of its names."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, PyTree

from sweep.case.answer import Key, Role, answer
from sweep.description.dimensions import ANY_DIMENSION
from sweep.errors import Fault, StudyError, Unreadable, refusal, refusing_at, unknown_name
from sweep.language.quantities import read_quantity
from sweep.numerics.precision import require_float64
from sweep.study.check import Study, check_study
from sweep.study.source import plain
from sweep.xla.tracing import is_traced

_NOT_OF_ONE_CASE = ("cases", "sample", "sensitivity", "statistics", "reduce", "precision")


def as_function(study: Study) -> Callable[..., dict[str, Array]]:
    required = [name for name in study.grid.columns if name not in study.carried]
    structural = {*study.grid.static}.union(*(variant.scope.structural for variant in study.variants))
    known = [*study.grid.columns, *study.names.fixed]
    narrowed: dict[str, Callable[..., PyTree]] = {}

    def function(given: dict[str, Any] | None = None, /, **names: Any) -> dict[str, Any]:
        require_float64()
        names = {**(given or {}), **names}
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
            narrowed[key] = jax.jit(functools.partial(_outputs, _one_variant(study, static, list(traced))))
        return narrowed[key](traced)

    return function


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
            has, needs = (d.spelled() or "a pure number" for d in (found, needed))
            raise Unreadable(f"{text!r} is {has}, where {needs} is needed", "Correct its unit.")
    return value


def _one_variant(study: Study, static: dict[str, object], traced: list[str]) -> Study:
    """The study again, with each name that was passed as a constant, or else as an axis of one value."""
    content = {key: value for key, value in study.source.content.items() if key not in _NOT_OF_ONE_CASE}
    # The model is the described one, so that a user's function keeps its counts.
    chosen = str(static.pop("model", study.models[0].name))
    content["model"] = {model.name: model for model in study.models}.get(chosen, chosen)
    names = (
        study.names.fixed
        | {name: [value] if isinstance(value, list | dict) else value for name, value in static.items()}
        | {name: [1.0] for name in traced}
    )
    content["sweep"] = names
    return check_study(replace(study.source, content=content, cases_bytes=None), every_name_used=False)


def _outputs(study: Study, values: dict[str, Array]) -> dict[str, Array]:
    first = next(iter(study.questions.shown))
    arrays = answer(study.variants[0], study.questions, values).arrays

    def is_bare(key: Key) -> bool:
        return not key.table or (key.table == first and key.role != Role.STATUS)

    return {
        ("" if is_bare(key) else f"{key.table}.") + key.column: array
        for key, array in arrays.items()
        if key.role not in (Role.NAME, Role.COORDINATE, Role.CAVEAT, Role.UNDEFINED)
    }
