"""A user's own JAX function of keywords, described as a model."""

import functools
import inspect
import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from sweep import description as kinds
from sweep.description import Field, Inputs, Model, Outcome, Output, Request, Rows, Table
from sweep.description.dimensions import ANY_DIMENSION
from sweep.description.fields import REQUIRED, STIFFNESS_WORDS
from sweep.errors import Unreadable, refusal
from sweep.numerics.arrays import stack
from sweep.numerics.precision import precision
from sweep.numerics.status import Status
from sweep.study.variant import Variant

_INDICES = ("i", "j", "k", "l")


class OwnFunction(Model):
    """In a built-in model NaN marks an output that does not apply. Here it is more likely an accident."""


def _anything(depth: int, default: Any = REQUIRED) -> Field:
    real = kinds.Real("", ANY_DIMENSION)
    options = [kinds.Flag(""), real, kinds.Label(""), replace(real, words=STIFFNESS_WORDS)]
    if depth:
        options += [kinds.ListOf("", _anything(depth - 1)), kinds.Named("", _anything(depth - 1))]
    return kinds.Either("", options, default=default)


def _parameters(function: Callable[..., Any], offered: Iterable[str]) -> dict[str, inspect.Parameter]:
    try:
        parameters = dict(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        raise Unreadable("its arguments cannot be listed", "Wrap it in a def with named arguments.") from None
    named = {n: p for n, p in parameters.items() if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return {name: inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in offered} | named
    return named


def count_guesses(whole_numbers: list[str]) -> Iterator[frozenset[str]]:
    """Which arguments to pass as Python integers: none, unless the function cannot be traced that way."""
    yield frozenset()
    yield from (frozenset([name]) for name in whole_numbers)
    yield from map(frozenset, itertools.islice(itertools.combinations(whole_numbers, 2), 28))
    if len(whole_numbers) > 2:
        yield frozenset(whole_numbers)


def describe(function: Callable[..., Any], offered: tuple[str, ...], counts: frozenset[str]) -> Model:
    """A model that lacks only its outputs. `offered` names are passed to a function that takes `**names`."""
    # An object that cannot be hashed may change, so it is traced anew.
    return (_described if isinstance(function, Hashable) else _described.__wrapped__)(
        function, offered, counts
    )


@functools.lru_cache(maxsize=64)
def _described(function: Callable[..., Any], offered: tuple[str, ...], counts: frozenset[str]) -> Model:
    fields: dict[str, Field] = {}
    for name, parameter in _parameters(function, offered).items():
        default = REQUIRED if parameter.default is parameter.empty else None
        if name in counts or parameter.annotation in (int, "int"):
            fields[name] = kinds.Count("", at_least=-(2**31), at_most=2**31, default=default)
        else:
            fields[name] = _anything(3, default)

    def evaluate(inputs: Inputs, request: Request) -> Outcome:
        return _outcome(
            function(**{key: _as_array(value) for key, value in inputs.items() if value is not None})
        )

    summary = (inspect.getdoc(function) or "A function of the user's").splitlines()[0]
    return OwnFunction(getattr(function, "__name__", "function"), summary, fields, {}, evaluate)


def with_outputs(model: Model, variants: list[Variant]) -> Model:
    """The model with the table that tracing its function shows. What the function raises passes through."""
    found: dict[str, None] = {}
    rank = 0

    def trace(variant: Variant, values: dict[str, Any]) -> None:
        nonlocal rank
        rows = model.evaluate(variant.bind(values).inputs, Request({})).tables["summary"]
        found.update(dict.fromkeys(rows.outputs))
        rank = max(rank, len(rows.coordinates))

    with precision():
        for variant in variants:
            jax.eval_shape(functools.partial(trace, variant), dict.fromkeys(variant.traced, np.float64(1)))
    return _tabled(model, tuple(found), rank)


@functools.lru_cache(maxsize=64)
def _tabled(model: Model, outputs: tuple[str, ...], rank: int) -> Model:
    columns = {name: Output("", ANY_DIMENSION) for name in outputs}
    indices = {name: Output("Position in an array, from 0") for name in _INDICES[:rank]}
    return replace(model, tables={"summary": Table("What the function returns", columns, indices)})


def _as_array(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_array(item) for key, item in value.items()}
    if not isinstance(value, list):
        return value
    items = [_as_array(item) for item in value]
    numeric = all(isinstance(item, float | jax.Array) for item in items)
    return jnp.asarray(stack(value)) if numeric and len({jnp.shape(item) for item in items}) == 1 else items


def _outcome(returned: Any) -> Outcome:
    if hasattr(returned, "_asdict"):
        returned = returned._asdict()
    if not isinstance(returned, Mapping) or not returned.keys() - {"status"}:
        cause = f"the function returns {type(returned).__name__}, not a dict of outputs"
        raise refusal("model", cause, 'Return them by name, as in {"deflection": w}.')
    outputs = {str(name): jnp.asarray(value) for name, value in returned.items()}
    status = outputs.pop("status", jnp.int32(Status.OK))
    shapes = {name: value.shape for name, value in outputs.items() if value.shape}
    shape = next(iter(shapes.values()), ())
    if len(set(shapes.values())) > 1 or len(shape) > len(_INDICES):
        raise refusal(
            "model", f"the outputs {shapes} make no table", "Return scalars, and arrays of one shape."
        )
    if status.shape or status.dtype.kind not in "iu" or any(v.dtype.kind == "c" for v in outputs.values()):
        raise refusal("model", "an output is complex, or `status` is not one integer", "Return real outputs.")
    status = jnp.where((status >= 0) & (status <= max(Status)), status, Status.INVALID_INPUT)
    if reals := [value for value in outputs.values() if value.dtype.kind == "f"]:
        nothing = functools.reduce(jnp.logical_and, (jnp.isnan(value).all() for value in reals))
        status = jnp.where(nothing & (status == Status.OK), Status.INVALID_INPUT, status)
    rows = Rows(
        {name: jnp.broadcast_to(value, shape) for name, value in outputs.items()},
        {name: range(size) for name, size in zip(_INDICES, shape, strict=False)},
    )
    return Outcome({"summary": rows}, status)
