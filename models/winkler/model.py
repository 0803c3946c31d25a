"""`winkler.beam` and `winkler.influence` as the engine sees them."""

import functools

import jax.numpy as jnp

from sweep.description import Inputs, Model, Outcome, Request, Rows
from sweep.models.beams import inputs as shared
from sweep.models.beams.checks import all_placed
from sweep.models.beams.mechanics.diagram import Effect
from sweep.models.beams.mechanics.loads import Vector, reals
from sweep.models.beams.mechanics.stations import entries
from sweep.models.beams.model import Tabulator
from sweep.models.combinations.analysis import over_combinations
from sweep.models.combinations.codes import Factors
from sweep.models.combinations.inputs import block_for
from sweep.models.winkler import checks
from sweep.models.winkler import inputs as reading
from sweep.models.winkler.drawing import draw_beam, draw_influence
from sweep.models.winkler.mechanics.contact import bearing, contact_zones, most_zones, solve_tensionless
from sweep.models.winkler.mechanics.influence import coefficients, length_class
from sweep.models.winkler.mechanics.structure import BeddedBeam, bedded_beam, is_determinate
from sweep.models.winkler.tables import ALONG, BEAM_TABLES, INFLUENCE_TABLES
from sweep.numerics.arrays import stack
from sweep.numerics.types import Truth

_SHORTEST_FOR_VESIC = 2.25  # SL of the whole beam.


def _evaluate_beam(inputs: Inputs, request: Request, factors: Factors | None) -> Outcome:
    ruler, segments = reading.ruler_of(inputs), inputs["segments"]
    supports = reading.support_rows(inputs, ruler)
    hinges = [(hinge["at"], hinge["rotational"]) for hinge in inputs["hinges"]]
    EI, k = [segment["EI"] for segment in segments], [reading.bedding(segment) for segment in segments]
    structure = bedded_beam(entries(ruler.stations), EI, k, supports, hinges)
    loads = shared.read_loads(inputs["loads"], ruler, len(supports), factors)
    pattern = None if inputs["pattern"] is None else [inputs["pattern"]] * (len(supports) + 1)
    traffic = shared.read_traffic(inputs, pattern, factors)
    solve = functools.partial(solve_tensionless, structure) if inputs["tensionless"] else structure.solve
    parts = range(len(segments))
    tabulator = Tabulator(inputs, request, structure, loads, traffic, ALONG, ruler.stations, parts, solve)

    valid = all_placed(checks.placements(inputs, ruler), ruler) & is_determinate(structure)
    room = most_zones(structure, loads) if inputs["tensionless"] else len(segments)
    own = {
        "summary": lambda: _summary(tabulator),
        "supports": lambda: _supports(tabulator),
        "segments": lambda: _segments(structure, reals(ruler.lengths)),
        "contact": lambda: _contact(tabulator, room),
    }
    outcome = tabulator.outcome(valid, {name: build() for name, build in own.items() if request.wants(name)})
    if not any("soil_modulus" in segment for segment in segments):
        return outcome
    short = own["segments"]().outputs["SL"].sum() < _SHORTEST_FOR_VESIC
    return outcome._replace(tables={name: _flagged(rows, short) for name, rows in outcome.tables.items()})


def _flagged(rows: Rows, short: Truth) -> Rows:
    flag = jnp.full([len(values) for values in rows.coordinates.values()], short)
    return rows._replace(outputs={**rows.outputs, "short_for_vesic": flag})


def _summary(tabulator: Tabulator) -> Rows:
    diagram = tabulator.diagram
    outputs = {
        "soil_reaction": diagram.detail.push.sum(),
        "contact_length": jnp.where(bearing(diagram), diagram.events.length, 0.0).sum(),
        "contact_zones": contact_zones(diagram, 1)[0],
    }
    if tabulator.request.wants("summary", "soil_pulls"):
        high, low = tabulator.peaks.value[tabulator.summarised.index(Effect.PRESSURE)]
        outputs["soil_pulls"] = low < -1e-8 * abs(high)
    return Rows(outputs)


def _supports(tabulator: Tabulator) -> Rows:
    diagram, places = tabulator.diagram, jnp.asarray(tabulator.structure.supports)
    return Rows({"reaction_couple": diagram.detail.couples, "deflection": diagram.at(places)[0]})


def _segments(structure: BeddedBeam, lengths: Vector) -> Rows:
    soil = structure.k > 0
    S = jnp.where(soil, (jnp.where(soil, structure.k, 1.0) / (4 * structure.EI)) ** 0.25, 0.0)
    return Rows({"k": structure.k, "SL": S * lengths}, {"segment": list(range(1, len(lengths) + 1))})


def _contact(tabulator: Tabulator, room: int) -> Rows:
    _, start, end = contact_zones(tabulator.diagram, room)
    return Rows({"start": start, "end": end}, {"zone": list(range(1, room + 1))})


def _block(inputs: Inputs, _: Request) -> int:
    if shared.traffic_keys(inputs):
        return 1
    size = sum(len(inputs[key]) for key in ("segments", "supports", "hinges", "loads"))
    return 8 if inputs["tensionless"] else 32 if size <= 16 else 8


BEAM = Model(
    "winkler.beam",
    "A beam on elastic soil, supports and hinges: footings, rails and piles, with lift-off and moving loads.",
    reading.BEAM_INPUTS,
    BEAM_TABLES,
    functools.partial(over_combinations, _evaluate_beam, BEAM_TABLES),
    method="Exact elements for EI w'''' + k w = q. Lift-off by Newton's method on the contact's edges.",
    limits=(
        "Linear elastic bending, with no shear strain and no axial force.",
        "The soil is a bed of independent linear springs: it spreads no load and never yields.",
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
