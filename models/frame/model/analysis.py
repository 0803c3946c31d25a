"""One case of a frame, from its inputs to its tables, over all its combinations."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from sweep.description import Inputs, Outcome, Request, Rows
from sweep.description.trees import map_leaves
from sweep.models.frame.contacts import has_unjoined
from sweep.models.frame.inputs.building import Built, area_and_inertia, build, layout_of
from sweep.models.frame.inputs.grid import written_out
from sweep.models.frame.inputs.loading import are_on_members, loads_of
from sweep.models.frame.mechanics.numbering import Layout
from sweep.models.frame.mechanics.structure import Frame, Loads
from sweep.models.frame.model import results
from sweep.numerics.arrays import stack
from sweep.numerics.status import Status, first_failure
from sweep.xla.tracing import is_traced, known
from sweep.xla.unrolled import total

# These qualify a whole analysis, so they stand beside every table of it.
_STATIC_FLAGS = frozenset({"beyond_method", "past_buckling", "large_displacement", "unjoined_node"})
_BUCKLING_FLAGS = frozenset({"snap_through", "unjoined_node"})


def _over_combinations(
    analyse: Callable[..., Any],
    choice: int,
    columns: Any,
    combined: bool,
    frame: Any,
    loads: Any,
    numbers: Any,
) -> tuple[results.Tables, Any]:
    request = Request(dict(columns))

    def one(loads: Any) -> Any:
        tables, status = analyse(frame, loads, *numbers, choice, request.wants)
        return {
            name: {key: value for key, value in outputs.items() if request.wants(name, key)}
            for name, outputs in tables.items()
            if request.wants(name)
        }, status

    if not combined:
        return one(loads)
    tables, statuses = jax.vmap(lambda loads, _: one(loads))(*loads)
    return tables, statuses[jnp.argmax(statuses != Status.OK)]


# Called with plain numbers, frames of one layout share a compilation. Traced, their constants fold instead.
_compiled = jax.jit(_over_combinations, static_argnums=(0, 1, 2, 3))


def _outcome(
    analyse: Callable[..., Any],
    choice: int,
    numbers: Any,
    given: Inputs,
    inputs: Inputs,
    built: Built,
    request: Request,
) -> Outcome:
    """`inputs` are the `given` ones written out."""
    combinations = inputs["combinations"]
    if combinations:
        groups = {group: None for factors in combinations.values() for group in factors}
        table = {g: stack([factors.get(g, 0.0) for factors in combinations.values()]) for g in groups}
        loads: Any = jax.vmap(functools.partial(loads_of, inputs, built))(table), np.arange(len(combinations))
    else:
        loads = loads_of(inputs, built, None)
    arguments = built.frame, loads, numbers
    shared = _STATIC_FLAGS if analyse is results.static else _BUCKLING_FLAGS
    columns = {**request.columns, "flags": shared & frozenset().union(*request.columns.values())}
    settings = analyse, choice, tuple(sorted(columns.items())), bool(combinations)
    tables, status = (_over_combinations if is_traced(arguments) else _compiled)(*settings, *arguments)
    flags = tables.pop("flags", {})
    if "unjoined_node" in columns["flags"]:
        flags["unjoined_node"] = has_unjoined(given, inputs)

    if request.wants("summary", "volume"):
        areas = built.frame.layout.vector([area_and_inertia(member)[0] for member in inputs["members"]])
        shape = (len(combinations),) if combinations else ()
        tables["summary"]["volume"] = jnp.broadcast_to(total(areas * built.drawn_length), shape)
    nodes, members = list(inputs["nodes"]), [member["name"] for member in inputs["members"]]
    supported = np.flatnonzero([name in inputs["supports"] for name in nodes])
    if "reactions" in tables:
        tables["reactions"] = {key: value[..., supported] for key, value in tables["reactions"].items()}
    along, modes = {"member": members, "x": inputs["points"]}, {"mode": list(range(1, choice + 1))}
    coordinates: dict[str, Any] = {
        "summary": {},
        "nodes": {"node": nodes},
        "members": {"member": members},
        "reactions": {"node": [nodes[at] for at in supported]},
        "connections": {("member", "end"): [(member, end) for member in members for end in "ij"]},
        "sections": along,
        "modes": modes,
        "shapes": modes | along,
    }
    leading = {"combination": list(combinations)} if combinations else {}
    for name, outputs in tables.items():
        sizes = tuple(map(len, (leading | coordinates[name]).values()))
        for key in (key for key in flags if request.wants(name, key)):
            flag = jnp.asarray(flags[key])
            outputs[key] = jnp.broadcast_to(flag.reshape(flag.shape + (1,) * (len(sizes) - flag.ndim)), sizes)
    valid = jnp.logical_and(built.valid, are_on_members(inputs, built))
    return Outcome(
        {name: Rows(outputs, leading | coordinates[name]) for name, outputs in tables.items()},
        first_failure((~valid, Status.INVALID_INPUT), (True, status)),
    )


def evaluate_static(given: Inputs, request: Request) -> Outcome:
    inputs, order = written_out(given), given["order"]
    critical = request.wants("summary", "load_factor")
    layout = layout_of(inputs, critical=critical, bent=order == 2, follow=True)
    with np.errstate(all="ignore"):
        numbers = stack(inputs["points"]), inputs["tolerance"]
        return _outcome(
            results.static, order, numbers, given, inputs, build(inputs, request.units, layout), request
        )


def _folded(inputs: Inputs, request: Request, layout: Layout) -> tuple[Frame, Loads] | None:
    """A small frame again, with the constants that are traced only to be differentiated by as constants."""
    if not layout.unrolled or inputs["combinations"] or all(x is known(x) for x in jax.tree.leaves(inputs)):
        return None
    plain = map_leaves(known, inputs)
    built = build(plain, request.units, layout)
    return built.frame, loads_of(plain, built, None)


def evaluate_buckling(given: Inputs, request: Request) -> Outcome:
    inputs = written_out(given)
    modes = inputs["modes"] if request.wants("modes") or request.wants("shapes") else 1
    layout = layout_of(inputs, critical=True, modes=modes if modes > 1 or request.wants("shapes") else 0)
    with np.errstate(all="ignore"):
        numbers = stack(inputs["points"]), _folded(inputs, request, layout)
        return _outcome(
            results.buckling, modes, numbers, given, inputs, build(inputs, request.units, layout), request
        )
