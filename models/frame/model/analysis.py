"""One case of a frame, from its inputs to its tables, over all its combinations."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sweep.description import STRESS, Inputs, Outcome, Request, Rows
from sweep.description.trees import map_leaves
from sweep.models.combinations.analysis import in_any_combination, of_this_combination, over_combinations
from sweep.models.combinations.codes import Factors
from sweep.models.frame.checks.contacts import has_unjoined
from sweep.models.frame.inputs.building import Built, build, is_upright, numbering_of, tie_elements
from sweep.models.frame.inputs.design import AISC, checked
from sweep.models.frame.inputs.grid import written_out
from sweep.models.frame.inputs.joints import seats_of, with_joints
from sweep.models.frame.inputs.leaning import lean_by_combination
from sweep.models.frame.inputs.loading import are_on_members, loads_of
from sweep.models.frame.inputs.rods import with_rod_weights
from sweep.models.frame.inputs.sections import DENSITY
from sweep.models.frame.inputs.stations import node_order
from sweep.models.frame.mechanics.numbering import Numbering
from sweep.models.frame.mechanics.structure import Frame, Loads
from sweep.models.frame.model import results
from sweep.models.frame.model.design import Design, design_of, softened
from sweep.models.frame.tables import BUCKLING_FLAGS, BUCKLING_TABLES, STATIC_FLAGS, STATIC_TABLES
from sweep.numerics.arrays import stack
from sweep.numerics.status import Status, first_failure
from sweep.numerics.types import Columns
from sweep.xla.tracing import is_traced, known
from sweep.xla.unrolled import total

_FLAGS = frozenset(STATIC_FLAGS | BUCKLING_FLAGS)
_STEELS = 179.9, 220.1  # The range of E, in GPa.


class _Task(NamedTuple):
    """What shapes the compiled program, besides the frame's numbering."""

    analyse: Callable[..., results.Analysed]
    number: int  # The order of a static analysis, or the number of modes.
    columns: tuple[tuple[str, frozenset[str]], ...] = ()


def _analysed(
    task: _Task, frame: Frame, loads: Loads, numbers: tuple, design: Design | None
) -> results.Analysed:
    wants = Request(dict(task.columns)).wants
    analyse = functools.partial(task.analyse, design=design) if design else task.analyse
    tables, status = analyse(frame, loads, *numbers, task.number, wants)
    names = filter(wants, tables)
    return {name: {k: v for k, v in tables[name].items() if wants(name, k)} for name in names}, status


# Called with plain numbers, frames numbered alike share a compilation. Traced, their constants fold instead.
_compiled = jax.jit(_analysed, static_argnums=0)


def _quantities(inputs: Inputs, built: Built, request: Request) -> Columns:
    volume = jnp.asarray(total(built.area * built.drawn_length))
    found: Columns = {"volume": volume} if request.wants("summary", "volume") else {}
    if request.units and request.wants("summary", "mass"):
        E = stack([member["E"] for member in inputs["members"]]) / request.units.from_si(1e9, STRESS)
        is_steel = ((_STEELS[0] <= E) & (_STEELS[1] >= E)).all()
        found["mass"] = jnp.where(is_steel, DENSITY * request.units.metres**3 * volume, jnp.nan)
    return found


def _outcome(
    task: _Task, numbers: tuple, given: Inputs, inputs: Inputs, request: Request, numbering: Numbering
) -> Outcome:
    """`inputs` are the `given` ones written out, and `numbers` the task's own arguments."""
    leans = lean_by_combination(inputs)
    common = None if leans else build(inputs, request.units, numbering)
    columns = {**request.columns, "flags": _FLAGS & frozenset().union(*request.columns.values())}
    if inputs["combinations"]:
        columns["flags"] |= {results.UNCOMPRESSED}
    task = task._replace(columns=tuple(sorted(columns.items())))
    nodes, members = list(inputs["nodes"]), [member["name"] for member in inputs["members"]]
    supported = np.flatnonzero([name in inputs["supports"] for name in nodes])
    along, modes = {"member": members, "x": inputs["points"]}, {"mode": list(range(1, task.number + 1))}
    coordinates: dict[str, dict] = {
        "summary": {},
        "nodes": {"node": nodes},
        "members": {"member": members},
        "reactions": {"node": [nodes[at] for at in supported]},
        "connections": {("member", "end"): [(member, end) for member in members for end in "ij"]},
        "sections": along,
        "checks": {"member": [members[at] for at in checked(inputs)]},
        "modes": modes,
        "shapes": modes | along,
    }

    def under(inputs: Inputs, request: Request, factors: Factors | None) -> Outcome:
        inputs = {**inputs, "imperfection": of_this_combination(leans)} if leans else inputs
        built = common or build(inputs, request.units, numbering)
        if inputs.get("direct_analysis") and inputs["code"] == AISC:
            built = built._replace(frame=softened(built.frame))
        frame, loads, valid = built.frame, loads_of(inputs, built, factors), built.valid
        design = None
        if inputs.get("code") and (request.wants("checks") or request.wants("summary", "max_utilisation")):
            design, in_order = design_of(inputs, request.units, built)
            valid = jnp.logical_and(valid, in_order)
        # Factored loads are traced even where the caller's numbers are plain.
        traced = is_traced((frame, numbers, design, loads if factors is None else inputs))
        tables, status = (_analysed if traced else _compiled)(task, frame, loads, numbers, design)
        flags = tables.pop("flags", {})
        if results.UNCOMPRESSED in flags:
            # Under uplift that is no failure. In every combination, it is likely a wrong sign.
            uncompressed = jnp.asarray(flags.pop(results.UNCOMPRESSED))
            excused = uncompressed & in_any_combination(~uncompressed) & (status == Status.NO_CRITICAL_LOAD)
            status = jnp.where(excused, Status.OK, status)
        if "unjoined_node" in columns["flags"]:
            flags["unjoined_node"] = has_unjoined(given, inputs)
        if request.wants("summary", "volume", "mass"):
            tables["summary"] |= _quantities(inputs, built, request)
        for key, value in tables.get("reactions", {}).items():
            tables["reactions"][key] = jnp.asarray(value)[supported]
        for name, outputs in tables.items():
            sizes = tuple(map(len, coordinates[name].values()))
            outputs |= {key: jnp.broadcast_to(flags[key], sizes) for key in flags if request.wants(name, key)}
        valid = jnp.logical_and(valid, are_on_members(inputs, built))
        valid = valid if inputs["joints"] is None else valid & inputs["joints"].valid
        rows = {name: Rows(outputs, coordinates[name]) for name, outputs in tables.items()}
        return Outcome(rows, first_failure((~valid, Status.INVALID_INPUT), (True, status)))

    return over_combinations(under, STATIC_TABLES | BUCKLING_TABLES, inputs, request)


def settled(nominal: Inputs, _: Request) -> Inputs:
    inputs = written_out(nominal)
    moving = [any(map(math.isnan, point)) for point in inputs["nodes"].values()]
    found = {"tie_elements": tie_elements(inputs), "moving_nodes": moving, "upright": is_upright(inputs)}
    found |= {"node_order": node_order(nominal)}
    return found | ({"seats": seats} if (seats := seats_of(inputs)) else {})


@np.errstate(all="ignore")
def evaluate_static(given: Inputs, request: Request) -> Outcome:
    inputs, order = with_joints(with_rod_weights(written_out(given)), request.units), given["order"]
    critical = request.wants("summary", "load_factor")
    numbering = numbering_of(inputs, critical=critical, bent=order == 2, follow=True)
    numbers = stack(inputs["points"]), inputs["tolerance"], inputs["joints"]
    return _outcome(_Task(results.static, order), numbers, given, inputs, request, numbering)


def _folded(inputs: Inputs, request: Request, numbering: Numbering) -> tuple[Frame, Loads] | None:
    """A small frame again, with the constants that are traced only to be differentiated by as constants."""
    is_plain = all(x is known(x) for x in jax.tree.leaves(inputs))
    if is_plain or inputs["combinations"] or not numbering.unrolled:
        return None
    plain = map_leaves(known, inputs)
    built = build(plain, request.units, numbering)
    return built.frame, loads_of(plain, built, None)


@np.errstate(all="ignore")
def evaluate_buckling(given: Inputs, request: Request) -> Outcome:
    inputs = with_joints(with_rod_weights(written_out(given)), request.units)
    modes = inputs["modes"] if request.wants("modes") or request.wants("shapes") else 1
    shown = modes if modes > 1 or request.wants("shapes") else 0
    numbering = numbering_of(inputs, critical=True, modes=shown)
    numbers = stack(inputs["points"]), _folded(inputs, request, numbering)
    return _outcome(_Task(results.buckling, modes), numbers, given, inputs, request, numbering)
