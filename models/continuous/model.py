"""`continuous.beam` and `continuous.carry_over` as the engine sees them."""

import functools

import jax.numpy as jnp
import numpy as np

from sweep.description import Inputs, Model, Outcome, Request, Rows
from sweep.models.beams import inputs as shared
from sweep.models.beams.checks import all_placed
from sweep.models.beams.inputs import vehicles
from sweep.models.beams.mechanics.diagram import Effect
from sweep.models.beams.mechanics.layout import LEFT, RIGHT
from sweep.models.beams.mechanics.loads import reals, total_load
from sweep.models.beams.mechanics.stations import FEW_SPANS
from sweep.models.beams.model import Tabulator, with_flags
from sweep.models.combinations.analysis import over_combinations
from sweep.models.combinations.codes import Factors
from sweep.models.combinations.inputs import block_for
from sweep.models.continuous import checks
from sweep.models.continuous import inputs as reading
from sweep.models.continuous.drawing import draw_beam, draw_carry_over
from sweep.models.continuous.kernels import carry_over
from sweep.models.continuous.mechanics.imposed import prestress, secondary_moment
from sweep.models.continuous.mechanics.structure import ContinuousBeam, is_representable
from sweep.models.continuous.tables import (
    ALONG,
    BEAM_TABLES,
    CARRY_OVER_TABLES,
    OUT_OF_RANGE,
    PRESTRESS,
    PRIMARY,
    PRIMARY_BOUNDS,
)
from sweep.numerics.arrays import same
from sweep.numerics.types import Reals, Truth
from sweep.xla.tracing import is_constant


def _evaluate_beam(inputs: Inputs, request: Request, factors: Factors | None) -> Outcome:
    ruler, held = reading.ruler_of(inputs), reading.held(inputs)
    structure = reading.structure_of(inputs, ruler, factors)
    loads = shared.read_loads(inputs["loads"], ruler, len(held), factors)
    bays = slice(held[0], held[-1] + 2)  # A free end has no overhang: its span is one.
    pattern = None
    if inputs["pattern"]:
        spans = reading.per_span(inputs, "pattern")
        pattern = [spans[0], *spans, spans[-1]][bays]
    traffic, nodes = shared.read_traffic(inputs, pattern, factors), structure.geometry.nodes
    if traffic and (coded := vehicles.read_codes(inputs, request.units, structure, reading.deck_of(inputs))):
        traffic = traffic._replace(vehicles=traffic.vehicles + coded)
    parts = [bay for bay, length in enumerate(reading.bay_lengths(inputs)[bays]) if not same(length, 0.0)]
    solve = structure.solve_permanent
    jumps = any(load["type"] in ("force", "couple", "train", "tendon") for load in inputs["loads"])
    tabulator = Tabulator(inputs, request, structure, loads, traffic, ALONG, nodes, parts, solve, jumps)

    valid = all_placed(checks.placements(inputs, ruler), ruler)
    valid &= is_representable(inputs["spans"], reading.per_span(inputs, "EI"), ruler.end - ruler.start)
    for _, value in checks.unused_restraints(inputs):
        valid &= np.True_ if is_constant(value) else value == 0
    for sound in checks.soundness(inputs, structure):
        valid &= sound
    own = {"spans": _spans(tabulator, held)} if request.wants("spans") else {}
    own |= _prestress(tabulator, structure)
    if request.wants("summary", "support_pulls"):
        high, low = tabulator.reaction_extremes
        # One combination may lift what the others weigh down.
        rests = factors is not None or total_load(loads) > 0
        own["summary"] = Rows({"support_pulls": (low < -1e-8 * abs(high)) & rests})
    if not vehicles.coded(inputs):
        return tabulator.outcome(valid, own)
    outcome = tabulator.outcome(valid & ~jnp.asarray(vehicles.is_too_narrow(inputs, request.units)), own)
    beyond = vehicles.is_beyond_code(inputs, request.units, reading.deck_of(inputs))
    return outcome._replace(
        tables={name: _flagged(name, rows, beyond) for name, rows in outcome.tables.items()}
    )


def _flagged(table: str, rows: Rows, beyond: Truth) -> Rows:
    return with_flags(rows, {OUT_OF_RANGE: beyond}) if OUT_OF_RANGE in BEAM_TABLES[table].outputs else rows


def _prestress(tabulator: Tabulator, beam: ContinuousBeam) -> dict[str, Rows]:
    """The secondary moment is what the tendons alone cause, less their primary one."""
    if beam.imposed is None or beam.imposed.tendons is None:
        return {}
    alone, wants, tables = functools.cache(beam.solve_tendons), tabulator.request.wants, {}
    primary_at = functools.partial(prestress, beam.imposed.tendons, beam.start, beam.end)
    for table in ("sections", "supports"):
        if wants(table, *PRESTRESS):
            x = tabulator.x if table == "sections" else reals(beam.supports)
            outputs = dict(zip(PRIMARY, primary_at(x, RIGHT), strict=True))
            if wants(table, "secondary_moment"):
                total, primary = alone().at(x)[Effect.MOMENT], outputs["primary_moment"]
                outputs["secondary_moment"] = secondary_moment(beam.imposed.tendons, total, primary)
            tables[table] = Rows(outputs)
    if wants("envelope", *PRIMARY_BOUNDS):
        sides = zip(PRIMARY, primary_at(tabulator.x, LEFT), primary_at(tabulator.x, RIGHT), strict=True)
        bounds: dict[str, Reals] = {}
        for name, left, right in sides:
            bounds |= {f"max_{name}": jnp.maximum(left, right), f"min_{name}": jnp.minimum(left, right)}
        tables["envelope"] = Rows(bounds)
    return tables


def _spans(tabulator: Tabulator, held: range) -> Rows:
    diagram, numbers = tabulator.diagram, {"span": list(held[1:])}
    if diagram.detail is None:
        return Rows(dict.fromkeys(BEAM_TABLES["spans"].outputs, np.zeros(0)), numbers)
    (Gl, F, Gr), leftward, rightward, A, B, own_left, own_right = diagram.detail
    left, right = diagram.both_sides(reals(tabulator.structure.supports))
    outputs = {
        "alpha_leftward": leftward,
        "alpha_rightward": rightward,
        "flexibility_left": Gl,
        "flexibility_right": Gr,
        "flexibility_far": F,
        "stiffness_left": 1 / (Gl - rightward * F),
        "stiffness_right": 1 / (Gr - leftward * F),
        "load_term_left": A / F,
        "load_term_right": B / F,
        "own_moment_left": own_left,
        "own_moment_right": own_right,
        "shear_start": right[Effect.SHEAR][:-1],
        "shear_end": left[Effect.SHEAR][1:],
    }
    return Rows(outputs, numbers)


def _block(inputs: Inputs, request: Request) -> int:
    if shared.traffic_keys(inputs):
        return 1
    varied = len(inputs["haunches"]) + len(inputs["steps"])
    plain = not inputs["GAs"] and not any(load["type"] in ("tendon", "curvature") for load in inputs["loads"])
    if plain and not varied and len(inputs["spans"]) <= FEW_SPANS:
        closed_forms = {"supports": 2048, "influence": 512}
        return min(closed_forms.get(table, 64) for table in BEAM_TABLES if request.wants(table))
    size = len(inputs["spans"]) + 4 * varied
    return 32 if size <= 64 else 8 if size <= 400 else 4


BEAM = Model(
    "continuous.beam",
    "A continuous beam on unyielding supports: diagrams, influence lines and envelopes under moving loads.",
    reading.BEAM_INPUTS,
    BEAM_TABLES,
    functools.partial(over_combinations, _evaluate_beam, BEAM_TABLES),
    method="The propagation (carry-over) method of Souza and Antunes (2001), with exact diagrams.",
    limits=(
        "Linear elastic bending, in first order. Shear strain counts only with `GAs`.",
        "A tendon's force is given, after losses, and the supports let the beam shorten under it.",
        "Supports pull as well as push: `support_pulls` flags a negative reaction.",
        "A train has no impact factor, and every axle on the beam counts, also one that relieves.",
        "A code's vehicle is not shared among girders, and its rules are not checked against the standard.",
    ),
    check=checks.check,
    draw=draw_beam,
    governing=("max", "max_abs_moment"),
    block=functools.partial(block_for, _block),
    settled=shared.padded_train,
)


def _evaluate_carry_over(inputs: Inputs, _: Request) -> Outcome:
    alpha, status = carry_over(inputs["n"], inputs["alpha_prev"])
    return Outcome({"coefficients": Rows({"alpha": alpha})}, status)


CARRY_OVER = Model(
    "continuous.carry_over",
    "The carry-over coefficient of a prismatic span, from that of the span before it.",
    reading.CARRY_OVER_INPUTS,
    CARRY_OVER_TABLES,
    _evaluate_carry_over,
    method="alpha = 1 / (2 + n (2 - alpha_prev)), after Souza and Antunes (2001).",
    limits=("Prismatic spans. The table `spans` of `continuous.beam` has the coefficients of any others.",),
    draw=draw_carry_over,
    block=4096,
)
