"""`winkler.beam` and `winkler.influence` as the engine sees them."""

import dataclasses
import functools

import jax.numpy as jnp

from sweep.description import Inputs, Model, Outcome, Request, Rows
from sweep.models.beams import inputs as shared
from sweep.models.beams.checks import all_placed
from sweep.models.beams.mechanics.diagram import Diagram, Effect
from sweep.models.beams.mechanics.loads import Vector, reals
from sweep.models.beams.mechanics.stations import entries
from sweep.models.beams.model import Tabulator, with_flags
from sweep.models.combinations.analysis import over_combinations
from sweep.models.combinations.codes import Factors
from sweep.models.combinations.inputs import block_for
from sweep.models.winkler import checks
from sweep.models.winkler import inputs as reading
from sweep.models.winkler.drawing import draw_beam, draw_influence
from sweep.models.winkler.mechanics.contact import bearing, contact_zones, most_zones, solve_tensionless
from sweep.models.winkler.mechanics.critical import Critical, critical_load
from sweep.models.winkler.mechanics.influence import coefficients, length_class
from sweep.models.winkler.mechanics.layers import meshed_beam
from sweep.models.winkler.mechanics.quintics import split_at_contact
from sweep.models.winkler.mechanics.refinement import solve_meshed
from sweep.models.winkler.mechanics.resistance import Ground
from sweep.models.winkler.mechanics.structure import BeddedBeam, bedded_beam, is_determinate
from sweep.models.winkler.model.meshed import MeshedTabulator, meshed_flags
from sweep.models.winkler.tables import ALONG, BEAM_TABLES, INFLUENCE_TABLES
from sweep.numerics.arrays import stack
from sweep.numerics.status import Status

_SHORTEST_FOR_VESIC = 2.25  # SL of the whole beam.


def _evaluate_beam(inputs: Inputs, request: Request, factors: Factors | None) -> Outcome:
    if any(each.get("soil", {}).get("curve") in reading.FITTED_CURVES for each in inputs["segments"]):
        # These are curves of a pile, which has soil behind it too.
        summary = request.columns.get("summary", frozenset()) - {"soil_pulls"}
        request = dataclasses.replace(request, columns={**request.columns, "summary": summary})
    ruler, segments = reading.ruler_of(inputs), reading.segments_of(inputs)
    supports = reading.support_rows(inputs, ruler)
    hinges = [(hinge["at"], hinge["rotational"]) for hinge in inputs["hinges"]]
    EI, k = [segment["EI"] for segment in segments], [reading.bedding(segment) for segment in segments]
    mid_EI, mid_k = ([reading.middle(value) for value in values] for values in (EI, k))
    structure = bedded_beam(entries(ruler.stations), mid_EI, mid_k, supports, hinges)
    loads = shared.read_loads(inputs["loads"], ruler, len(supports), factors)
    pattern = None if inputs["pattern"] is None else [inputs["pattern"]] * (len(supports) + 1)
    traffic = shared.read_traffic(inputs, pattern, factors)

    meshed, critical = bool(reading.beyond_exact(inputs)), request.wants("summary", "critical_load")
    elements = reading.element_count(inputs["elements"], _size(inputs))
    if meshed or critical:
        axial = reading.axial_force(inputs, factors)
        beam = meshed_beam(structure, segments, k, axial, inputs["tensionless"])
    solve = functools.partial(solve_tensionless, structure) if inputs["tensionless"] else structure.solve
    if meshed:
        solve = functools.partial(solve_meshed, beam, elements=elements)
    parts, kind = range(len(segments)), MeshedTabulator if meshed else Tabulator
    tabulator = kind(inputs, request, structure, loads, traffic, ALONG, ruler.stations, parts, solve)

    valid = all_placed(checks.placements(inputs, ruler), ruler) & is_determinate(structure)
    room = most_zones(structure, loads) if inputs["tensionless"] else len(segments)
    own = {
        "summary": lambda: _summary(tabulator),
        "supports": lambda: _supports(tabulator),
        "segments": lambda: _segments(structure, reals(ruler.lengths), beam.ground if meshed else None),
        "contact": lambda: _contact(tabulator, room),
    }
    if isinstance(tabulator, MeshedTabulator) and beam.ground.curves:
        valid &= checks.tables_rise(segments)
        own["sections"] = lambda: Rows({"mobilised": tabulator.mobilised()})
    outcome = tabulator.outcome(valid, {name: build() for name, build in own.items() if request.wants(name)})
    flags = meshed_flags(inputs, request, tabulator.diagram) if meshed else {}
    if any("soil_modulus" in segment for segment in segments):
        flags["short_for_vesic"] = own["segments"]().outputs["SL"].sum() < _SHORTEST_FOR_VESIC
    if critical:
        found = critical_load(beam, loads.as_arrays(), tabulator.diagram.events.position, 2 * elements)
        outcome = _with_critical(outcome, found)
        flags |= {} if beam.is_linear else {"perfect_buckling": found.branches}
    return outcome._replace(tables={name: with_flags(rows, flags) for name, rows in outcome.tables.items()})


def _size(inputs: Inputs) -> int:
    return sum(len(inputs[key]) for key in ("segments", "supports", "hinges", "loads"))


def _with_critical(outcome: Outcome, found: Critical) -> Outcome:
    summary = Rows({**outcome.tables["summary"].outputs, "critical_load": found.load})
    status = jnp.where(outcome.status == Status.OK, found.status, outcome.status)
    return Outcome({**outcome.tables, "summary": summary}, status)


def _by_contact(tabulator: Tabulator) -> Diagram:
    """The diagram, with pieces that each bear on soil or do not."""
    if isinstance(tabulator, MeshedTabulator):
        return split_at_contact(tabulator.diagram, tabulator.inputs["tensionless"])
    return tabulator.diagram


def _summary(tabulator: Tabulator) -> Rows:
    diagram = _by_contact(tabulator)
    outputs = {
        "soil_reaction": diagram.detail.push.sum(),
        "contact_length": jnp.where(bearing(diagram), diagram.events.length, 0.0).sum(),
        "contact_zones": contact_zones(diagram, 1)[0],
    }
    if tabulator.request.wants("summary", "soil_pulls"):
        high, low = tabulator.peaks.value[tabulator.summarised.index(Effect.PRESSURE)]
        outputs["soil_pulls"] = low < -1e-8 * abs(high)
    if isinstance(tabulator, MeshedTabulator):
        outputs["mesh_error"] = tabulator.diagram.detail.error
    return Rows(outputs)


def _supports(tabulator: Tabulator) -> Rows:
    diagram, places = tabulator.diagram, jnp.asarray(tabulator.structure.supports)
    return Rows({"reaction_couple": diagram.detail.couples, "deflection": diagram.at(places)[0]})


def _segments(structure: BeddedBeam, lengths: Vector, ground: Ground | None) -> Rows:
    k = structure.k if ground is None else ground.tangent(jnp.zeros(len(lengths)), lengths / 2)[1]
    soil = k > 0
    S = jnp.where(soil, (jnp.where(soil, k, 1.0) / (4 * structure.EI)) ** 0.25, 0.0)
    return Rows({"k": k, "SL": S * lengths}, {"segment": list(range(1, len(lengths) + 1))})


def _contact(tabulator: Tabulator, room: int) -> Rows:
    _, start, end = contact_zones(_by_contact(tabulator), room)
    return Rows({"start": start, "end": end}, {"zone": list(range(1, room + 1))})


def _block(inputs: Inputs, request: Request) -> int:
    if shared.traffic_keys(inputs) or request.wants("summary", "critical_load"):
        return 1
    return 8 if inputs["tensionless"] else 32 if _size(inputs) <= 16 else 8


BEAM = Model(
    "winkler.beam",
    "A beam on elastic soil, supports and hinges: footings, rails and piles, with lift-off and moving loads.",
    reading.BEAM_INPUTS,
    BEAM_TABLES,
    functools.partial(over_combinations, _evaluate_beam, BEAM_TABLES),
    method="Exact elements for EI w'''' + k w = q. Lift-off by Newton's method on the contact's edges. "
    "With p-y curves, axial force, shear strain, or a varying k or EI: Newton's method on an adaptive mesh.",
    limits=(
        "The beam is linear elastic: it neither cracks nor yields. The axial force is the same all along.",
        "The soil is a bed of independent springs: it spreads no load, and yields only on p-y curves.",
        "P-y curves are for single piles in level ground, and were not checked against API RP 2A itself.",
        "Moving loads have no impact factor, and every axle on the beam counts, also one that relieves.",
    ),
    check=checks.check,
    draw=draw_beam,
    governing=("max", "max_abs_moment"),
    block=functools.partial(block_for, _block),
    settled=shared.padded_train,
)


def _evaluate_influence(inputs: Inputs, _: Request) -> Outcome:
    x, z = stack(inputs["x"]), stack(inputs["z"])
    values, status = coefficients(jnp.asarray(inputs["SL"], float), x, z, inputs["ends"], inputs["load"])
    outputs = dict(zip(INFLUENCE_TABLES["coefficients"].outputs, values, strict=True))
    summary = Rows({"length_class": length_class(inputs["SL"])})
    return Outcome({"coefficients": Rows(outputs, {"x": x, "z": z}), "summary": summary}, status)


INFLUENCE = Model(
    "winkler.influence",
    "Influence coefficients of a finite beam on an elastic foundation",
    reading.INFLUENCE_INPUTS,
    INFLUENCE_TABLES,
    _evaluate_influence,
    method="The closed-form Green's function of EI y'''' + k y = q, in damped Krylov functions.",
    limits=(
        "The beam is prismatic and has no shear strain; the subgrade modulus is constant.",
        "The soil pulls as well as it pushes. For lift-off use winkler.beam.",
    ),
    draw=draw_influence,
    governing=("max", "eta_p"),
    block=512,
    single_error=2e-4,
)
