"""The frame analyses as functions for a caller's own jit, vmap and grad."""

import functools
import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from sweep.models import description as kinds
from sweep.models.description import Field, Model, Request, Units, unknown_name
from sweep.models.description.fields import REQUIRED
from sweep.models.frame.building import map_inputs
from sweep.models.frame.description import BUCKLING, STATIC
from sweep.models.frame.fields import DIRECTIONS, END_FORCES
from sweep.models.numerics.precision import require_float64
from sweep.models.numerics.status import Status, first_failure, nan_unless
from sweep.xla.tracing import is_traced


class Static(NamedTuple):
    """Rows follow the order of the nodes and members. With `combinations`, those are a leading axis."""

    displacements: Float[Array, "*combinations nodes 3"]  # ux, uy, rz
    end_forces: Float[Array, "*combinations members 6"]  # Ni, Vi, Mi, Nj, Vj, Mj
    reactions: Float[Array, "*combinations supports 3"]  # fx, fy, mz
    connection_rotations: Float[Array, "*combinations members 2"]
    max_drift: Float[Array, "*combinations"]
    status: Int[Array, ""]


class Buckling(NamedTuple):
    load_factor: Float[Array, "*combinations"]
    factors: Float[Array, "*combinations modes"]
    axial: Float[Array, "*combinations members"]  # Compression under the given loads.
    K: Float[Array, "*combinations members"]
    double_root: Bool[Array, "*combinations"]
    status: Int[Array, ""]


def _misfit(kind: Field, value: Any) -> float:
    """How badly `value` suits one option of an `Either`."""
    if isinstance(value, Mapping) and isinstance(kind, kinds.Record):
        missing = [
            key for key, field in kind.fields.items() if field.default is REQUIRED and key not in value
        ]
        return len(value.keys() - kind.fields.keys()) + 0.5 * len(missing)
    suited = (
        kinds.Tagged
        if isinstance(value, Mapping)
        else kinds.ListOf
        if _is_list(value)
        else kinds.Word | kinds.Real
    )
    return 0 if isinstance(kind, suited) else math.inf


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def _completed(kind: Field, value: Any, place: str, in_range: list[Any]) -> Any:
    """`value` as a study would hand it over: defaults filled, words turned to numbers, strays refused."""

    def inner(kind: Field, value: Any, key: Any) -> Any:
        return _completed(kind, value, f"{place}.{key}".lstrip("."), in_range)

    def one_of(word: Any, known: Any) -> Any:
        if word not in known:
            raise ValueError(str(unknown_name(place, "name", word, known)))
        return word

    if value is REQUIRED:
        raise ValueError(f"{place}: it is missing. Give it ({kind.meaning}).")
    match kind:
        case _ if value is None and kind.default is None:
            return None
        case kinds.Either():
            return _completed(min(kind.options, key=lambda k: _misfit(k, value)), value, place, in_range)
        case kinds.Points() if _is_list(value):
            return [inner(kind, point, at) for at, point in enumerate(value)]
        case kinds.Real():
            value = kind.words[one_of(value, kind.words)] if isinstance(value, str) else value
            value = jnp.asarray(value, float) if is_traced(value) else float(value)
            in_range.append(kind.admits(value))
            return value
        case kinds.Word():
            return one_of(value, kind.choices)
        case kinds.Label():
            return str(value)
        case kinds.Count() if not kind.at_least <= operator.index(value) <= kind.at_most:
            raise ValueError(f"{place}: {value} is out of range. Give {kind.at_least} to {kind.at_most}.")
        case kinds.ListOf():
            items = list(value) if _is_list(value) else [value]
            if not kind.at_least <= len(items) <= kind.at_most:
                raise ValueError(
                    f"{place}: it has {len(items)} items. Give {kind.at_least} to {kind.at_most}."
                )
            return [inner(kind.item, item, at) for at, item in enumerate(items)]
        case kinds.Named():
            return {str(name): inner(kind.item, item, name) for name, item in value.items()}
        case kinds.Tagged():
            word, rest = (
                one_of(value.get(kind.key), kind.kinds),
                {k: v for k, v in value.items() if k != kind.key},
            )
            return {kind.key: word} | _completed(kind.kinds[word], rest, place, in_range)
        case kinds.Record():
            given = {one_of(key, kind.fields): item for key, item in value.items()}
            return {
                key: inner(field, given.get(key, field.default), key) for key, field in kind.fields.items()
            }
    return value


def completed(model: Model, given: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
    """The inputs as `model.evaluate` takes them, and whether their numbers are in range."""
    in_range: list[Any] = []
    inputs = _completed(kinds.Record("", model.inputs), given, "", in_range)
    return inputs, functools.reduce(operator.and_, (ok for ok in in_range if ok is not True), np.True_)


def evaluated(
    model: Model, given: Mapping[str, Any], units: Units | None, **columns: Sequence[str]
) -> tuple[dict[str, Any], Any]:
    """The outputs named in `columns`, by table and not yet masked, and the status."""
    require_float64()
    inputs, valid = completed(model, given)
    request = Request({table: frozenset(outputs) for table, outputs in columns.items()}, units)

    nominal = map_inputs(lambda value: math.nan if isinstance(value, jax.Array) else value, inputs)
    if model.check and (faults := list(model.check(nominal, request))):
        raise ValueError("\n".join(map(str, faults)))
    tables, status = model.evaluate(inputs, request)
    status = first_failure((~valid, Status.INVALID_INPUT), (True, status))
    return {name: rows.outputs for name, rows in tables.items()}, status


def _side_by_side(table: Mapping[str, Any], names: Any) -> Any:
    return jnp.stack([table[name] for name in names], -1)


def static(*, order: int, units: Units | None = None, **frame: Any) -> Static:
    """The response of a frame in first or second `order`.

    The keywords are the inputs of `frame.static`, nested as in a study, in any consistent units; any real
    number may be traced. `units` is needed only by connections that were fitted to tests.
    """
    forces = ("fx", "fy", "mz")
    tables, status = evaluated(
        STATIC,
        frame | {"order": order},
        units,
        summary=["max_drift"],
        nodes=DIRECTIONS,
        members=list(END_FORCES),
        reactions=forces,
        connections=["rotation"],
    )
    rotations = tables["connections"]["rotation"]
    values = (
        _side_by_side(tables["nodes"], DIRECTIONS),
        _side_by_side(tables["members"], END_FORCES),
        _side_by_side(tables["reactions"], forces),
        rotations.reshape(*rotations.shape[:-1], -1, 2),
        tables["summary"]["max_drift"],
    )
    return Static(*nan_unless(status == Status.OK, values), status)


def buckling(*, units: Units | None = None, **frame: Any) -> Buckling:
    """The lowest critical load factors of a frame, from the inputs of `frame.buckling`, given as to `static`.

    The factors have first derivatives; their second derivatives are NaN.
    """
    tables, status = evaluated(
        BUCKLING, frame, units, modes=["load_factor", "double_root"], members=["axial", "K"]
    )
    factors, ok = tables["modes"]["load_factor"], status == Status.OK
    values = factors[..., 0], factors, tables["members"]["axial"], tables["members"]["K"]
    return Buckling(*nan_unless(ok, values), tables["modes"]["double_root"][..., 0] & ok, status)
