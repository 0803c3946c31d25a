"""`folded.vlasov` and `folded.strips` as models."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from sweep.description import Inputs, Model, Outcome, Request, Rows
from sweep.models.combinations.analysis import over_combinations
from sweep.models.combinations.codes import Factors
from sweep.models.combinations.inputs import block_for
from sweep.models.folded import inputs as reading
from sweep.models.folded.checks import check_strips, check_vlasov
from sweep.models.folded.drawing import draw
from sweep.models.folded.inputs import INPUTS, MOST_PLATES, loads_of, section_from, shell_of, stations_of
from sweep.models.folded.mechanics import extremes
from sweep.models.folded.mechanics.buckling import Buckled, buckle, harmonics_for
from sweep.models.folded.mechanics.loads import Load, loading_of
from sweep.models.folded.mechanics.solution import Fields, Shell, Solution
from sweep.models.folded.mechanics.strips import solve_strips
from sweep.models.folded.mechanics.vlasov import solve_vlasov
from sweep.models.folded.tables import ERRORS, STRIPS_TABLES, TOLERANCE, VLASOV_TABLES, wants_buckling
from sweep.numerics.arrays import stack
from sweep.numerics.status import Status
from sweep.numerics.types import Arrays, Columns, Mask, Reals
from sweep.xla.unrolled import equals

_PEAKS = ("max_abs_", "max_", "min_")
_JUDGED_BY = {"shear_flow": ("tau",), "v": ("ux", "uy")}  # These have no estimate of their own.
_MOST_BY_PRESSURE = 0.02


def _evaluate(
    solve: Callable[[Shell], Solution], inputs: Inputs, request: Request, factors: Factors | None
) -> Outcome:
    inputs = reading.under(inputs, factors)
    estimate = any(request.wants(table, *ERRORS) for table in ("summary", "edges", "plates"))
    shell = shell_of(section_from(inputs), loads_of(inputs), inputs)._replace(estimate=estimate)
    solution = solve(shell)
    z, s = stations_of(inputs), stack(inputs["s"])

    def rows(table: str, outputs: Mapping[str, Reals | Mask], **coordinates: Arrays | range) -> Rows:
        return Rows({name: outputs[name] for name in outputs if request.wants(table, name)}, coordinates)

    tables, buckled = {}, None
    if wants_buckling(request):
        buckled = buckle(shell, _half_waves(inputs), inputs["degree"])
    if request.wants("summary"):
        summary = _summary(shell, solution, solve, request)
        tables["summary"] = rows("summary", summary | (_stability(inputs, shell, buckled) if buckled else {}))
    if request.wants("edges"):
        plates, ends = shell.section.edge_places()
        fields = _flagged(shell, solution, request.columns["edges"], z, plates, ends[:, None])
        fields = {name: values[..., 0] for name, values in fields.items()}
        tables["edges"] = rows("edges", fields, z=z, edge=range(len(plates)))
    if request.wants("plates"):
        plates, fractions = shell.section.across(s)
        fields = _flagged(shell, solution, request.columns["plates"], z, plates, fractions)
        tables["plates"] = rows("plates", fields, z=z, plate=plates + 1, s=s)
    if request.wants("reactions"):
        tables["reactions"] = rows("reactions", solution.reactions(), support=range(len(shell.spans) + 1))
    status = shell.status(solution, z, s)
    if buckled is None:
        return Outcome(tables, status)
    if request.wants("buckling_mode"):
        numbers = np.arange(len(shell.section.first)) + 1
        tables["buckling_mode"] = rows("buckling_mode", buckled.shape(z, s), z=z, plate=numbers, s=s)
    return Outcome(tables, jnp.where(status == Status.OK, buckled.status, status))


def _half_waves(inputs: Inputs) -> int:
    return inputs["half_waves"] or harmonics_for(section_from(inputs), inputs["spans"][0])


def _settled(inputs: Inputs, request: Request) -> Inputs:
    return {"half_waves": _half_waves(inputs)} if wants_buckling(request) else {}


def _stability(inputs: Inputs, shell: Shell, buckled: Buckled) -> Columns:
    found = {"buckling_factor": buckled.factor, "buckling_error": buckled.error}
    # An optimum may lie on a limit of 1.
    found["may_buckle"] = buckled.factor < 1 - 1e-6
    plain = (load for load in loads_of(inputs) if isinstance(load, Load))
    pressures = [p._replace(qx=0.0, qy=0.0) for p in plain if not equals(p.qn, 0)]
    if not pressures:
        return found | {"pressure_follows": np.False_}
    loading = loading_of(pressures, shell.section, shell.spans[0], 0.0, inputs["expansion"])
    return {**found, "pressure_follows": buckled.by_pressure(loading) > _MOST_BY_PRESSURE}


def _flagged(shell: Shell, solution: Solution, columns: frozenset[str], *places: Any) -> Fields:
    """The responses at `places`, with the caveats on those among `columns`."""
    fields = solution.fields(*places)
    flags = {"concentrated": shell.loading.concentrated, **solution.flags}
    if solution.coarser and "unconverged" in columns:
        errors = extremes.estimated_errors(fields, solution.coarser(*places), shell.section.thickness)
        judges = {judge for name in columns & set(fields) for judge in _JUDGED_BY.get(name, (name,))}
        worst = jnp.stack([errors[name] for name in sorted(judges or errors)]).max()
        flags["unconverged"] = worst > TOLERANCE
    return fields | {name: jnp.full(fields["M"].shape, flag) for name, flag in flags.items()}


def _summary(
    shell: Shell, solution: Solution, solve: Callable[[Shell], Solution], request: Request
) -> Columns:
    volume, concentrated = shell.section.area.sum() * shell.spans.sum(), np.bool_(shell.loading.concentrated)
    summary = {"volume": volume, "concentrated": concentrated, **solution.flags}
    if request.columns["summary"] <= set(summary):
        return summary
    samples = extremes.samples_of(shell, solution, solve)
    grid, fields = samples[0]
    if wanted := [name for name in fields if request.wants("summary", *(peak + name for peak in _PEAKS))]:
        summary |= extremes.of_fields(samples, wanted)
    summary["may_buckle"] = extremes.may_buckle(shell, grid, fields["sigma_z"])
    if request.wants("summary", "max_face_stress"):
        summary["max_face_stress"] = extremes.greatest_face_stress(samples, shell.section.thickness)
    if solution.coarser:
        errors = extremes.estimated_errors(fields, solution.coarser(*grid.places()), shell.section.thickness)
        error = jnp.stack(list(errors.values())).max()
        summary |= {f"error_{name}": value for name, value in errors.items()}
        summary |= {"error": error, "unconverged": error > TOLERANCE}
    return summary


def _block(cases: int, inputs: Inputs, request: Request) -> int:
    """`cases` suit six plates under one profile of load; a larger problem, or a summary, gets fewer."""
    plates = len(inputs["plates"] or inputs["angles"] or inputs["edges"])
    partial = sum(load.get("to") is not None or "at" in load for load in inputs["loads"])
    size = max(1, plates / 7) ** 0.7 * (len(inputs["spans"]) + partial) * max(1, inputs["terms"] / 32)
    size *= 4 if request.wants("summary") else 1
    return max(1, cases >> int(np.log2(size)))


def _strips_block(inputs: Inputs, request: Request) -> int:
    """The harmonics already fill the vector registers, and many cases of them overflow the cache."""
    if wants_buckling(request):
        return 1
    return min(_block(16, inputs, request), max(1, 128 // inputs["terms"]))


_NOT_MODELLED = (
    "Plates are thin, elastic, isotropic and rigidly joined; diaphragms are rigid in their plane and let the "
    "section warp. Long edges are unsupported.",
    "Not modelled: longitudinal loads, uniform temperature and cracking.",
    "A tendon has one force all along, and its anchors spread that over the width of its plate.",
)

VLASOV = Model(
    "folded.vlasov",
    "An open folded-plate section over any spans, by Vlasov's theory",
    INPUTS,
    VLASOV_TABLES,
    functools.partial(over_combinations, functools.partial(_evaluate, solve_vlasov), VLASOV_TABLES),
    method="Each plate is a beam in its own plane and a one-way slab across it. The section splits into "
    "three rigid modes and its distortions, and each is solved exactly along the spans as a beam on an "
    "elastic bed.",
    limits=(
        "No twisting or longitudinal moment in the plates, no shear strain in them, and Poisson's ratio 0.",
        f"One open chain of 3 to {MOST_PLATES} plates. A flat, V or L section twists freely: a mechanism.",
        "At a support, M is that of a frame on rigid edges; a real diaphragm brings it to zero.",
        "No buckling: folded.strips has `buckling_factor`.",
        *_NOT_MODELLED,
    ),
    warning="Vlasov's theory neglects twisting and shear strain: on ordinary roofs it misses finite strips "
    "by 1 % to 60 %, to either side. Check a design with folded.strips.",
    check=check_vlasov,
    draw=draw,
    governing=("max", "max_abs_sigma_z"),
    block=functools.partial(block_for, functools.partial(_block, 128)),
)

STRIPS = Model(
    "folded.strips",
    "An open, closed or branched folded-plate section on two diaphragms, by finite strips",
    INPUTS,
    STRIPS_TABLES,
    functools.partial(over_combinations, functools.partial(_evaluate, solve_strips), STRIPS_TABLES),
    method="Plane stress and Kirchhoff bending, as a sine series along the span. Each plate is one strip "
    "with the exact shape across its width, so there is no mesh. The remainder of the series is summed in "
    "closed form, and the summary estimates the error.",
    limits=(
        f"One span between diaphragms, and up to {MOST_PLATES} plates.",
        "A plate so narrow that rounding spoils the solution gives the status not_converged.",
        "Buckling is the elastic bifurcation of perfect plates, under loads that keep their direction. If "
        "its mode needs more `half_waves` or a higher `degree`, the status is not_converged.",
        *_NOT_MODELLED,
    ),
    check=check_strips,
    draw=draw,
    governing=("max", "max_abs_sigma_z"),
    block=functools.partial(block_for, _strips_block),
    settled=_settled,
)
