"""The controls ranked by what one percent of each does to a result, from exact derivatives."""

import dataclasses
import math
from collections.abc import Iterator, Mapping

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from sweep.case.derivatives import jacobian
from sweep.case.keys import Answer, Key, Role
from sweep.case.view import look
from sweep.compute import single
from sweep.compute.solver import solver_for
from sweep.explore.controls import Number
from sweep.explore.design import Design, Measure
from sweep.explore.results import title_of
from sweep.numerics.types import Scalar
from sweep.report.blocks import Block
from sweep.report.findings import tornado
from sweep.study.questions import Questions
from sweep.study.variant import Variant

_SLOPES = Key(Role.PROBE, "slopes")
_MOST_BARS = 12
_NEGLIGIBLE = 1e-9


def elasticities(design: Design, measure: Measure) -> dict[str, float]:
    """Percent per percent, the greatest first. A number that is zero or infinite has no percent."""
    controls = [each for each in design.explored.controls.values() if isinstance(each, Number)]
    numbers = {each.key: each.number(design.settings[each.key]) * each.size for each in controls}
    variant = design.variant
    targets = {
        each.key: [by for by in each.by if by in variant.slots or variant.is_number(by)]
        for each in controls
        if 0 < abs(numbers[each.key]) < math.inf
    }
    by = list(dict.fromkeys(by for own in targets.values() for by in own))
    if not by:
        return {}
    asked = dataclasses.replace(design.study.questions, by=by, probes=[measure.probe(design.study)])
    solver = solver_for(variant, asked, list(design.values), 1, _slopes, few=True)
    slopes = dict(zip(by, single.arrays_of(solver, design.values)[_SLOPES].tolist(), strict=True))
    scale = 1 / float(measure.value)
    found = {
        key: sum(map(slopes.__getitem__, own)) * numbers[key] * scale for key, own in targets.items() if own
    }
    return dict(sorted(found.items(), key=lambda item: -np.nan_to_num(abs(item[1]))))


def ranking(design: Design, measure: Measure) -> Iterator[Block]:
    name, value = title_of(design, measure), float(measure.value)
    if not 0 < abs(value) < math.inf:
        yield f"{name} is {'zero' if value == 0 else 'no finite number'} here, so it has no percent."
        return
    found = elasticities(design, measure)
    if ranked := [(key, each) for key, each in found.items() if _NEGLIGIBLE < abs(each) < math.inf]:
        yield tornado("", name, dict(ranked[:_MOST_BARS]))
    if ranked[_MOST_BARS:]:
        yield f"{len(ranked) - _MOST_BARS} more inputs matter less."
    if undefined := [key for key, each in found.items() if not math.isfinite(each)]:
        yield f"There is no derivative here by {', '.join(undefined)}."
    elif not ranked:
        yield f"A small change of any input leaves {name} as it is."


def _slopes(variant: Variant, questions: Questions, values: Mapping[str, Scalar]) -> Answer:
    def probed(nudges: list[Array]) -> tuple[dict[Key, Array], None]:
        view = look(variant, questions, values, dict(zip(questions.by, nudges, strict=True)))
        return {_SLOPES: view.value(questions.probes[0].node).astype(float).reshape(())}, None

    slopes, _ = jacobian(probed, [jnp.zeros(()) for _ in questions.by])
    return Answer({_SLOPES: jnp.stack(slopes[_SLOPES])}, {})
