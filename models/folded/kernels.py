"""The two methods as plain JAX functions of one case."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from sweep.description.trees import as_plain
from sweep.models.folded.mechanics.loads import ROUNDING, Load, loading_of
from sweep.models.folded.mechanics.section import section_of
from sweep.models.folded.mechanics.solution import Problem, Solution
from sweep.models.folded.mechanics.strips import solve_strips
from sweep.models.folded.mechanics.vlasov import solve_vlasov
from sweep.numerics.arrays import stack
from sweep.numerics.precision import require_float64
from sweep.numerics.status import Status, first_failure, nan_unless

ENDS = [f"{first}-{last}" for first in ("pinned", "fixed", "free") for last in ("pinned", "fixed", "free")]
METHODS = ("closed_form", "series")
TERMS = 32

Field = Float[Array, "z plate s"]
Support = Float[Array, " support"]


class Response(NamedTuple):
    """As the tables `plates` and `reactions` name them. All is NaN unless `status` is OK.

    Vlasov's theory has no `Mz` or `Mzs`, and gives NaN for them.
    """

    sigma_z: Field
    sigma_s: Field
    tau: Field
    shear_flow: Field
    M: Field
    T: Field
    Mz: Field
    Mzs: Field
    ux: Field
    uy: Field
    uz: Field
    v: Field
    w: Field
    Rx: Support
    Ry: Support
    torque: Support
    Mx: Support
    My: Support
    status: Int[Array, ""]


def vlasov(
    edges: Any,
    thickness: Any,
    spans: Any,
    E: Any,
    loads: Sequence[Load],
    z: Any,
    s: Any = (0.0, 1.0),
    *,
    ends: str = "pinned-pinned",
    unit_weight: Any = 0.0,
    expansion: Any = None,
    method: str = "closed_form",
    terms: int = TERMS,
) -> Response:
    """An open section by Vlasov's theory, at the positions z and the fractions s of every plate.

    `edges` is [edge, (x, y)], and plate k joins edges k - 1 and k. `terms` serves `method="series"`.
    """
    require_float64()
    problem = problem_of(
        edges, loads, thickness, None, spans, ends, E, 0.0, unit_weight, expansion, method, terms
    )
    return _respond(problem, solve_vlasov, z, s)


def strips(
    edges: Any,
    thickness: Any,
    span: Any,
    E: Any,
    loads: Sequence[Load],
    z: Any,
    s: Any = (0.0, 1.0),
    *,
    plates: Sequence[Sequence[int]] | None = None,
    poisson: Any = 0.0,
    unit_weight: Any = 0.0,
    expansion: Any = None,
    method: str = "closed_form",
    terms: int = TERMS,
) -> Response:
    """Any section on two diaphragms by finite strips, at the positions z and the fractions s of every plate.

    `plates` pairs the edges of a closed or branched section. `method="series"` stops after `terms` harmonics.
    """
    require_float64()
    if len(as_array(span)) != 1:
        raise ValueError("span: the strips take one span. Use `vlasov` for several.")
    problem = problem_of(
        edges,
        loads,
        thickness,
        plates,
        span,
        "pinned-pinned",
        E,
        poisson,
        unit_weight,
        expansion,
        method,
        terms,
    )
    return _respond(problem, solve_strips, z, s)


def as_array(values: Any) -> Any:
    """A number, a nested list or an array as a real array; NumPy's if nothing is traced."""
    if isinstance(values, jax.Array):
        return jnp.atleast_1d(values) * 1.0
    if any(isinstance(leaf, jax.Array) and leaf.ndim for leaf in jax.tree.leaves(values)):
        return jnp.array(values, float)
    return stack(as_plain(values if isinstance(values, list | tuple) else np.atleast_1d(values)))


def problem_of(
    edges: Any,
    loads: Sequence[Load],
    thickness: Any,
    plates: Sequence[Sequence[int]] | None,
    spans: Any,
    ends: str,
    E: Any,
    poisson: Any,
    unit_weight: Any,
    expansion: Any,
    method: str,
    terms: int,
) -> Problem:
    if ends not in ENDS or method not in METHODS or terms < 1:
        raise ValueError(f"ends must be one of {ENDS}, method one of {METHODS}, and terms at least 1.")
    section = section_of(as_array(edges), as_array(thickness), plates)
    spans = as_array(spans)
    first, last = ends.split("-")
    loading = loading_of(loads, section, spans.sum(), unit_weight, expansion)
    return Problem(section, spans, (first, last), E, poisson, loading, method == "series", terms)


def status_of(problem: Problem, solution: Solution, z: Any, s: Any) -> Any:
    material = (problem.E > 0) & (problem.poisson > -1) & (problem.poisson <= 0.5)
    places = jnp.all((z >= 0) & (z <= (1 + ROUNDING) * problem.spans.sum())) & jnp.all((s >= 0) & (s <= 1))
    valid = problem.section.valid & jnp.all(problem.spans > 0) & material & problem.loading.valid & places
    return first_failure((~valid, Status.INVALID_INPUT), (solution.status != Status.OK, solution.status))


def across_every_plate(problem: Problem, s: Any) -> tuple[np.ndarray, Any]:
    count = len(problem.section.first)
    return np.arange(count), s * np.ones((count, 1))


def _respond(problem: Problem, solve: Callable[[Problem], Solution], z: Any, s: Any) -> Response:
    z, s = as_array(z), as_array(s)
    solution = solve(problem)
    fields = solution.fields(z, *across_every_plate(problem, s))
    absent = dict.fromkeys(("Mz", "Mzs"), jnp.full_like(fields["M"], jnp.nan))
    status = status_of(problem, solution, z, s)
    return Response(**absent | nan_unless(status == Status.OK, fields | solution.reactions()), status=status)
