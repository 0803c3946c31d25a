"""The first-order reliability method: the most likely point at which a limit is just met."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sweep.analysis.findings import Findings
from sweep.compute.case import STATUS, Answer, Key
from sweep.compute.plan import Plan, program_for
from sweep.compute.stream import solved
from sweep.evaluation.view import STATUS_WORDS, look
from sweep.models.description import NUMBER, Status
from sweep.models.numerics.arrays import select
from sweep.models.numerics.status import first_failure
from sweep.study.questions import Probe, Questions
from sweep.study.sampling import Distribution
from sweep.study.variant import Variant

_MOST_STEPS = 400
_TOLERANCE = 1e-7
_LONGEST_STEP = 2.0  # In standard deviations: a limit's slope says little of what lies further.
_BETA, _POINT = Key("probe", "beta"), Key("probe", "point")


class _Search(NamedTuple):
    u: jax.Array
    margin: jax.Array
    slope: jax.Array
    share: jax.Array  # Of the full step.
    steps: jax.Array
    first_status: jax.Array


def design_point(margin: Callable[[jax.Array], tuple[Any, Any]], size: int) -> tuple[Any, Any, Any]:
    """(β, u, status) for a margin and status of independent standard normals u.

    Hasofer, Lind, Rackwitz and Fiessler's step, halved until a merit function falls or the case is sound.
    """

    def full_step(s: _Search) -> jax.Array:
        return (s.slope @ s.u - s.margin) / (s.slope @ s.slope) * s.slope - s.u

    def settled(s: _Search) -> jax.Array:
        return jnp.linalg.norm(full_step(s)) <= _TOLERANCE * (1 + jnp.linalg.norm(s.u))

    def advance(s: _Search) -> _Search:
        first = s.steps == 0
        direction = jnp.where(first, 0.0, full_step(s))
        u = s.u + s.share * direction * jnp.minimum(1, _LONGEST_STEP / jnp.linalg.norm(direction))
        (value, status), slope = jax.value_and_grad(margin, has_aux=True)(u)
        weight = (2 * jnp.maximum(jnp.linalg.norm(s.u), jnp.linalg.norm(u)) + 1) / jnp.linalg.norm(s.slope)
        falls = (u - s.u) @ (u + s.u) / 2 + weight * (jnp.abs(value) - jnp.abs(s.margin)) <= 1e-13
        taken = first | (falls & (status == Status.OK) & jnp.all(jnp.isfinite(slope)))
        u, value, slope = select(taken, (u, value, slope), s[:3])
        share = jnp.where(taken, jnp.minimum(1, 2 * s.share), s.share / 2)
        return _Search(u, value, slope, share, s.steps + 1, jnp.where(first, status, s.first_status))

    def goes_on(s: _Search) -> jax.Array:
        hopeful = (s.first_status == Status.OK) & (s.share > 1e-9) & (s.steps < _MOST_STEPS)
        return (s.steps == 0) | (hopeful & ~settled(s))

    start = _Search(jnp.zeros(size), jnp.zeros(()), jnp.ones(size), jnp.ones(()), jnp.int32(0), jnp.int32(0))
    end = lax.while_loop(goes_on, advance, start)
    status = first_failure(
        (end.first_status != Status.OK, end.first_status), (~settled(end), Status.NOT_CONVERGED)
    )
    return (end.margin - end.slope @ end.u) / jnp.linalg.norm(end.slope), end.u, status


@dataclass
class _Reliability:
    """The case function of one limit. Its repr is part of its program's key."""

    probe: Probe
    random: dict[str, Distribution]

    def __call__(self, variant: Variant, questions: Questions, values: Mapping[str, Any]) -> Answer:
        def physical(u: jax.Array) -> dict[str, Any]:
            return {name: d.from_standard_normal(u[i]) for i, (name, d) in enumerate(self.random.items())}

        def margin(u: jax.Array) -> tuple[Any, Any]:
            view = look(variant, questions, {**values, **physical(u)})
            return view.margin(self.probe.node), view.status

        beta, u, status = design_point(margin, len(self.random))
        mask = jnp.where(status == Status.OK, 1.0, jnp.nan)
        return Answer(
            {STATUS: status, _BETA: beta * mask, _POINT: jnp.stack(list(physical(u).values())) * mask}, {}
        )


def add_reliability(findings: Findings, plan: Plan, probe: Probe, device: jax.Device) -> None:
    """One search per point of the axes, all in one vmapped call per variant."""
    from scipy.special import ndtr

    study = plan.study
    assert study.design
    random, grid = study.names.random, study.grid
    points = np.arange(0, grid.size, study.design.size)
    questions = replace(study.questions, shown={}, of=[], by=[], probes=[])
    for number, variant in enumerate(study.variants):
        cases = points[grid.variant_of(points) == number]
        names = [name for name in variant.traced if name not in random]
        program = program_for(variant, questions, names, False, _Reliability(probe, random))
        computed = solved(program, [grid.numbers(cases, name) for name in names], len(cases), device)
        for case, code, beta, point in zip(
            cases, *map(computed.by_case, (STATUS, _BETA, _POINT)), strict=True
        ):
            rows: list[tuple[str, Any, Any]] = [
                ("violated", ndtr(-beta), NUMBER),
                ("holds", ndtr(beta), NUMBER),
                ("beta", beta, NUMBER),
            ]
            rows += [
                (f"at_{name}", x, variant.dimension(name)) for name, x in zip(random, point, strict=True)
            ]
            for statistic, value, dimension in rows:
                findings.add(
                    int(case),
                    probe.text,
                    statistic,
                    value,
                    np.nan,
                    np.nan,
                    dimension,
                    "form",
                    0,
                    0,
                    STATUS_WORDS[code],
                )
