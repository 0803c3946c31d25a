"""`continuous.beam` and `continuous.carry_over` as the engine sees them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from sweep.description import NUMBER, Inputs, Model, Outcome, Output, Real, Request, Rows, Table
from sweep.models.beams import inputs as shared
from sweep.models.beams.mechanics.diagram import Diagram, Effect
from sweep.models.beams.mechanics.loads import reals, total_load
from sweep.models.beams.mechanics.stations import FEW_SPANS, divided
from sweep.models.beams.model import Tabulator
from sweep.models.continuous import inputs as reading
from sweep.models.continuous.drawing import draw_beam, draw_carry_over
from sweep.models.continuous.fields import ALONG, INPUTS, TABLES
from sweep.models.continuous.kernels import ContinuousBeam, carry_over, has_sound_variations, is_representable
from sweep.xla.tracing import is_constant


def _evaluate(inputs: Inputs, request: Request) -> Outcome:
    ruler, held = reading.ruler_of(inputs), reading.held(inputs)
    structure = reading.structure_of(inputs, ruler)
    loads = shared.read_loads(inputs["loads"], ruler, len(held))
    pattern = None
    if inputs["pattern"]:
        spans = reading.per_span(inputs, "pattern")
        pattern = [spans[0], *spans, spans[-1]][held[0] : held[-1] + 2]
    traffic = shared.read_traffic(inputs, pattern)
    x, z = (_points(inputs, key, structure) for key in ("x", "z"))
    tabulator = Tabulator(structure, loads, traffic, ALONG, x, z, request, lambda: structure.solve(loads))

    valid = shared.all_placed(reading.placements(inputs, ruler), ruler)
    valid &= is_representable(inputs["spans"], reading.per_span(inputs, "EI"))
    for _, value in reading.unused_restraints(inputs):
        valid &= np.True_ if is_constant(value) else value == 0
    if structure.geometry.variations is not None:
        valid &= has_sound_variations(structure.geometry.variations)
    own = {"spans": _spans(structure, tabulator.diagram, held)} if request.wants("spans") else {}
    if request.wants("summary", "support_pulls"):
        high, low = tabulator.reaction_extremes
        own["summary"] = Rows({"support_pulls": (low < -1e-8 * abs(high)) & (total_load(loads) > 0)})
    return tabulator.outcome(valid, own)


def _points(inputs: Inputs, key: str, structure: ContinuousBeam) -> Callable[[], Any]:
    lengths = [inputs["overhangs"][0], *inputs["spans"], inputs["overhangs"][1]]
    held = reading.held(inputs)
    bays = [bay for bay, l in enumerate(lengths[held[0] : held[-1] + 2]) if not (is_constant(l) and l == 0)]
    nodes = structure.geometry.nodes
    return functools.cache(
        lambda: reals(inputs[key]) if inputs[key] else divided(nodes, bays, inputs["divisions"])
    )


def _spans(structure: ContinuousBeam, diagram: Diagram, held: range) -> Rows:
    numbers = {"span": list(held[1:])}
    if diagram.detail is None:
        return Rows(dict.fromkeys(TABLES["spans"].outputs, np.zeros(0)), numbers)
    (Gl, F, Gr), leftward, rightward, A, B, own_left, own_right = diagram.detail
    left, right = diagram.both_sides(reals(structure.supports))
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
    if any(inputs[key] is not None for key in shared.TRAFFIC_INPUTS):
        return 1
    varied = len(inputs["haunches"]) + len(inputs["steps"])
    if not varied and len(inputs["spans"]) <= FEW_SPANS:
        closed_forms = {"supports": 2048, "influence": 512}
        return min(closed_forms.get(table, 64) for table in TABLES if request.wants(table))
    size = len(inputs["spans"]) + 4 * varied
    return 32 if size <= 64 else 8 if size <= 400 else 4


BEAM = Model(
    "continuous.beam",
    "A continuous beam on unyielding supports: diagrams, influence lines and envelopes under moving loads.",
    INPUTS,
    TABLES,
    _evaluate,
    method="The propagation (carry-over) method of Souza and Antunes (2001), with exact diagrams.",
    limits=(
        "Linear elastic bending, with no shear strain and no axial force.",
        "Supports pull as well as push: `support_pulls` flags a negative reaction.",
        "Moving loads are static and unfactored, and every axle on the beam counts, also one that relieves.",
    ),
    check=reading.check,
    draw=draw_beam,
    governing=("max", "max_abs_moment"),
    block=_block,
)


def _evaluate_carry_over(inputs: Inputs, _: Request) -> Outcome:
    alpha, status = carry_over(inputs["n"], inputs["alpha_prev"])
    return Outcome({"coefficients": Rows({"alpha": alpha})}, status)


CARRY_OVER = Model(
    "continuous.carry_over",
    "The carry-over coefficient of a prismatic span, from that of the span before it.",
    {
        "n": Real("l / EI of the span before, over this span's.", NUMBER, at_least=0),
        "alpha_prev": Real(
            "The coefficient of the span before: 0 from a pin, 0.5 from a clamp.",
            NUMBER,
            at_least=0,
            at_most=0.5,
        ),
    },
    {
        "coefficients": Table(
            "The classical table.", {"alpha": Output("The share of a moment carried to the far end.")}
        )
    },
    _evaluate_carry_over,
    method="alpha = 1 / (2 + n (2 - alpha_prev)), after Souza and Antunes (2001).",
    limits=("Prismatic spans. The table `spans` of `continuous.beam` has the coefficients of any others.",),
    draw=draw_carry_over,
    block=4096,
)
