"""The checks of one combination's members, as the table `checks` and a part of the summary."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sweep.description import Inputs, Units
from sweep.models.frame.inputs.building import Built
from sweep.models.frame.inputs.design import EUROCODE, checked, free_nodes, rules_of, steel_of
from sweep.models.frame.mechanics import diagrams, slack
from sweep.models.frame.mechanics.design import aisc, conditions, eurocode
from sweep.models.frame.mechanics.design.segments import (
    Demand,
    Forces,
    Steel,
    Verdict,
    at_greatest,
    demand_of,
    governing,
    sample_points,
)
from sweep.models.frame.mechanics.structure import Frame, Loads, PerElement
from sweep.models.frame.tables.design import CLAUSES, NOT_COVERED
from sweep.numerics.arrays import stack
from sweep.numerics.peaks import larger, peak
from sweep.numerics.types import Arrays, Columns, Mask, Scalar, Truth
from sweep.xla.unrolled import as_array, take

_DIRECT_STIFFNESS = 0.8


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Form:
    """What of a design shapes the program."""

    lateral_buckling: str
    direct: bool
    shapes: tuple[int, ...]  # The checked members that have an I section.
    rods: tuple[int, ...]  # And those that carry only tension, and are known by their area.
    own_lengths: tuple[int, ...]  # Members with a `buckling_length`.


class Design(NamedTuple):
    form: _Form
    rules: eurocode.Rules | None  # None under AISC 360.
    steel: Steel | None
    yield_forces: Float[Arrays, " rods"]
    imperfection: Scalar


def design_of(inputs: Inputs, units: Units | None, built: Built) -> tuple[Design, Truth]:
    """With whether its numbers are valid."""
    members, rows = inputs["members"], checked(inputs)
    shapes = tuple(at for at in rows if members[at]["section"])
    rods = tuple(at for at in rows if at not in shapes)
    own_lengths = tuple(at for at, member in enumerate(members) if member.get("buckling_length") is not None)
    form = _Form(
        inputs["lateral_buckling"] or "rolled", bool(inputs["direct_analysis"]), shapes, rods, own_lengths
    )
    rules = rules_of(inputs, units) if units and inputs["code"] == EUROCODE else None
    steel: Steel | None = None
    valid: Truth = True
    if shapes:
        lengths = take(as_array(built.drawn_length), np.array(shapes))
        steel, valid = steel_of([members[at] for at in shapes], lengths, free_nodes(inputs))
    forces = stack([members[at]["A"] * members[at]["fy"] for at in rods])
    return Design(form, rules, steel, forces, inputs["imperfection"]), valid


def softened(frame: Frame) -> Frame:
    """For AISC's direct analysis."""
    keys = "EA", "EI", "spring_i", "spring_j"
    softer = {key: _DIRECT_STIFFNESS * getattr(frame, key) for key in keys}
    return frame._replace(**softer, shearing=frame.shearing * (1 / _DIRECT_STIFFNESS))


def _forces(found: diagrams.Ordinates, rows: np.ndarray) -> Forces:
    return Forces(*(x[rows] for x in jnp.broadcast_arrays(found.axial, found.shear, found.moment)))


def _demand(
    frame: Frame, inside: diagrams.Interior, peaks: diagrams.Candidates | None, steel: Steel, rows: np.ndarray
) -> Demand:
    numbering, points = frame.numbering, sample_points(steel)
    # The members that are not checked are sampled as the first that is.
    own = np.zeros(len(numbering.members), int)
    own[rows] = np.arange(len(rows))
    found = diagrams.sections(numbering, inside, take(points.reshape(len(rows), -1), own))
    sampled = Forces(*(x.reshape(points.shape) for x in _forces(found, rows)))
    notable, shares = diagrams.notable(numbering, inside, peaks)
    return demand_of(steel, sampled, _forces(notable, rows), shares[rows])


def _rows(verdict: Verdict, demand: Demand) -> Columns:
    """Each member's row, from its worst segment."""
    of_section, of_member = (
        governing(ratios, CLAUSES)[0] for ratios in (verdict.of_section, verdict.of_member)
    )
    utilisation, clause = governing(verdict.of_section | verdict.of_member, CLAUSES)
    N_Ed = jnp.where(demand.compression > 0, demand.compression, -demand.tension)
    numbers = {"N_Ed": N_Ed, "V_Ed": demand.shear, "M_Ed": demand.moment} | verdict.numbers
    local = of_section >= utilisation * (1 - 1e-9)
    numbers |= {key: jnp.where(local, value, numbers[key]) for key, value in verdict.at_section.items()}
    numbers, clause = at_greatest(utilisation, (numbers, clause), 1)
    parts = {"utilisation": utilisation, "section_utilisation": of_section, "buckling_utilisation": of_member}
    numbers |= {key: peak(jnp.asarray(value), 1) for key, value in parts.items()}
    covered = jnp.asarray(verdict.covered)[:, 0]
    row: Columns = {
        key: value if key.endswith("_Ed") else jnp.where(covered, value, jnp.nan)
        for key, value in numbers.items()
    }
    clause = jnp.where(covered, clause, CLAUSES.index(NOT_COVERED))
    return {**row, "governing": clause, "section_class": verdict.section_class[:, 0], "not_covered": ~covered}


def _rod_rows(frame: Frame, inside: diagrams.Interior, design: Design) -> Columns:
    axial = diagrams.extremes(frame.numbering, inside, diagrams.candidates(inside, ["axial"]))["axial"]
    least = take(axial[0], np.array(design.form.rods))
    N_Rd = design.yield_forces * (1 / design.rules.gamma_M0 if design.rules else aisc.PHI)
    used, count = jnp.abs(least) / N_Rd, len(design.form.rods)
    clause = np.full(count, CLAUSES.index((eurocode if design.rules else aisc).TENSION))
    row: Columns = {
        "utilisation": used,
        "section_utilisation": used,
        "governing": clause,
        "N_Ed": least,
        "N_Rd": N_Rd,
    }
    return row | {"section_class": np.ones(count, int), "not_covered": np.zeros(count, bool)}


def _merged(shapes: Columns, rods: Columns, form: _Form) -> Columns:
    """In the order of the members. A rod has no flags, and NaN for what it lacks."""
    if not (shapes and rods):
        return shapes or rods

    def both(key: str) -> Arrays:
        lacking = np.full(len(form.rods), False if jnp.result_type(shapes[key]).kind == "b" else np.nan)
        return take(
            jnp.concatenate([shapes[key], rods.get(key, lacking)]), np.argsort(form.shapes + form.rods)
        )

    return {key: both(key) for key in shapes}


def add_checks(
    tables: dict[str, Columns],
    frame: Frame,
    loads: Loads,
    inside: diagrams.Interior,
    peaks: diagrams.Candidates | None,
    compression: PerElement,
    design: Design,
    order: int,
) -> None:
    """`frame` is as it resists buckling. The summary has any joints' utilisation already."""
    form, steel, rules, shapes = design.form, design.steel, design.rules, {}
    amplified: Truth = False
    yielding: Truth = False
    if steel is not None:
        demand = _demand(frame, inside, peaks, steel, np.array(form.shapes))
        if rules:
            shapes = _rows(eurocode.verdict(steel, demand, rules, form.lateral_buckling), demand)
            shapes["thick_flange"] = jnp.asarray(eurocode.is_thick(steel.section, rules))[:, 0]
        else:
            shapes = _rows(aisc.verdict(steel, demand), demand)
            amplified = (order == 1 or frame.numbering.method != "exact") and aisc.is_amplified(steel, demand)
            yielding = form.direct and aisc.needs_tau(steel, demand, design.imperfection)
    rows = _merged(shapes, _rod_rows(frame, inside, design) if form.rods else {}, form)

    unreduced, margin = not (rules or form.direct), 10 if rules else 11
    sways = (order == 1 or unreduced) and (
        conditions.sways_below(frame, compression, margin)
        | slack.gives_way(frame, loads, compression, margin)
    )
    flags: dict[str, Mask] = {"needs_second_order": (order == 1 and sways) | amplified}
    if not rules:
        lengths_serve = conditions.are_all_columns(frame, form.own_lengths)
        flags["needs_reduced_stiffness"] = (unreduced and sways & ~lengths_serve) | yielding
    summary = tables["summary"]
    summary |= flags | {
        key: jnp.any(jnp.asarray(rows[key])) for key in ("not_covered", "thick_flange") if key in rows
    }
    summary["max_utilisation"] = larger(
        peak(jnp.asarray(rows["utilisation"])), jnp.asarray(summary.get("max_joint_utilisation", 0.0))
    )
    tables["checks"] = rows | {
        key: jnp.broadcast_to(flag, len(form.shapes + form.rods)) for key, flag in flags.items()
    }
