"""The model of one case with the derivatives that a study asks for."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from sweep.case.derivatives import jacobian
from sweep.case.keys import Key, Role, as_coordinate, moving_coordinates
from sweep.case.selectors import Axis
from sweep.case.view import View, axes_of, look
from sweep.description import Rows
from sweep.errors import refusal
from sweep.numerics.types import Reals, Scalar
from sweep.study.questions import ACTIVE_SET_CHANGES, OPTIMUM, Questions, targets
from sweep.study.variant import Variant

if TYPE_CHECKING:
    from sweep.case.optimum import Optimum

_DRIFT = OPTIMUM, ""


class Evaluated(NamedTuple):
    view: View
    design: dict[str, Array]  # The optimum's variables, if any.
    names: Mapping[str, Scalar]  # With those.
    slopes: dict[Key, Array]


def evaluated(
    variant: Variant, questions: Questions, values: Mapping[str, Scalar], optimum: "Optimum | None"
) -> Evaluated:
    by = list(dict.fromkeys(target for pattern in questions.by for target in targets(variant, pattern)))
    following, first = None, next(iter(questions.shown), "")
    if optimum and questions.follow_optimum:
        from sweep.case.following import Following

        following = Following(optimum)
    seen: list[View] = []
    labels: dict[str, list[Axis]] = {}

    def with_design(design: Mapping[str, Array]) -> dict[str, Scalar]:
        return {**values, **{name: value for name, value in design.items() if name in variant.scope.varying}}

    def outputs(nudges: list[Any]) -> tuple[dict[tuple[str, str], Any], Any]:
        nudged = dict(zip(by, nudges, strict=True))
        design, drift = (
            following.at(values, nudged) if following else (optimum.variables if optimum else {}, None)
        )
        seen.append(view := look(variant, questions, with_design(design), nudged))
        tables = {table: dict(rows.outputs) for table, rows in view.tables.items()}
        if optimum and by and (OPTIMUM, "objective") in questions.of:
            measures, _ = optimum.problem.measured(with_design(design), nudged, view)
            design = design | {"objective": optimum.sign * measures.values[0]}
        held = tables | {OPTIMUM: design}
        chosen = {(t, o): jnp.asarray(held[t][o]) for t, o in questions.of if o in held.get(t, ())}
        for (_, name), value in chosen.items():
            if not jnp.issubdtype(value.dtype, jnp.floating):
                raise refusal("derivatives.of", f"{name} is a count, a word or a flag", "Name a real output.")
        # Only arrays can leave a transformation; labels go round it.
        labels.update({table: axes_of(rows) for table, rows in view.tables.items()} if by else {})
        moving = {k: c for table, axes in labels.items() for k, c in moving_coordinates(table, axes).items()}
        return chosen | ({_DRIFT: drift} if following else {}), (held, moving, view.status, view.codes)

    found: dict[tuple[str, str], list[Array]] = {}
    if by:
        found, (held, moving, status, codes) = jacobian(outputs, [jnp.zeros(()) for _ in by])
        view = seen[0].of_tables({})
        for table, rows in seen[0].tables.items():
            axes = [
                {n: moving.get(Key(Role.COORDINATE, table, n), c) for n, c in a.items()}
                for a in labels[table]
            ]
            view.tables[table] = Rows(
                {name: held[table][name] for name in rows.outputs}, dict(map(as_coordinate, axes))
            )
        view.status, view.codes, view.bound = status, codes, variant.bind(with_design(held[OPTIMUM]))
    else:
        held, view = outputs([])[1][0], seen[0]
    if following and first in view.tables:
        rows = view.tables[first]
        flag = {ACTIVE_SET_CHANGES: following.changes(found.get(_DRIFT, []))}
        view.tables[first] = rows._replace(outputs={**rows.outputs, **flag})
    slopes = {}
    for table, name in (pair for pair in questions.of if pair in found):
        value, shown_in = held[table][name], first if table == OPTIMUM else table
        for target, slope in zip(by, found[table, name], strict=True):
            slope = jnp.where(jnp.isnan(value), jnp.nan, slope)
            slopes[Key(Role.DERIVATIVE, shown_in, name, target)] = slope
            if questions.elasticities:
                at = view.bound.named(target) if variant.is_number(target) else view.bound.placed[target]
                slopes[Key(Role.ELASTICITY, shown_in, name, target)] = elasticity(slope, at, value)
    design = {name: held[OPTIMUM][name] for name in optimum.variables} if optimum else {}
    return Evaluated(view, design, with_design(design), slopes)


def elasticity(slope: Reals, by: Reals, of: Reals) -> jax.Array:
    """Percent per percent. A rigid spring has none to give, and an output of zero has no percent."""
    change = slope * jnp.where(jnp.abs(by) == math.inf, 0.0, by)
    return jnp.where(of == 0, jnp.nan, change / jnp.where(of == 0, 1.0, of))
