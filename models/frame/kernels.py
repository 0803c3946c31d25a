"""The frame analyses as functions for a caller's own jit, vmap and grad."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from sweep.description import Doubt, Model, Request, Units
from sweep.description.keywords import read_keywords
from sweep.description.trees import map_leaves
from sweep.errors import StudyWarning
from sweep.models.frame.inputs.fields import DIRECTIONS, END_FORCES
from sweep.models.frame.model.description import BUCKLING, STATIC
from sweep.numerics.precision import require_float64
from sweep.numerics.status import Status, first_failure, nan_unless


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


def completed(model: Model, given: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
    """The inputs as `model.evaluate` takes them, and whether their numbers are in range."""
    return read_keywords(model.inputs, given)


def evaluated(
    model: Model, given: Mapping[str, Any], units: Units | None, **columns: Sequence[str]
) -> tuple[dict[str, Any], Any]:
    """The outputs named in `columns`, by table and not yet masked, and the status."""
    require_float64()
    inputs, valid = completed(model, given)
    request = Request({table: frozenset(outputs) for table, outputs in columns.items()}, units)

    nominal = map_leaves(lambda value: math.nan if isinstance(value, jax.Array) else value, inputs)
    faults = list(model.check(nominal, request)) if model.check else []
    if refusals := [fault for fault in faults if not isinstance(fault, Doubt)]:
        raise ValueError("\n".join(map(str, refusals)))
    for doubt in dict.fromkeys(faults):
        warnings.warn(StudyWarning(*doubt), stacklevel=3)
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
