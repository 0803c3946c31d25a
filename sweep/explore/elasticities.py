"""The controls ranked by what one percent of each does to a result, from exact derivatives.

A maximum has a kink where two places tie for it, as they do in any symmetric structure. A derivative there
is that of one of them, so each input's is taken a hair above the design and a hair below.
"""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from sweep.case.derivatives import jacobian
from sweep.case.keys import Answer, Key, Role
from sweep.case.view import look
from sweep.compute import single
from sweep.compute.solver import solver_for
from sweep.errors import first_few
from sweep.explore.controls import Number
from sweep.explore.design import Design, Measure
from sweep.explore.formulas import InFormula
from sweep.explore.results import title_of
from sweep.numerics.status import Status
from sweep.numerics.types import Scalar
from sweep.report.blocks import Block
from sweep.report.findings import tornado
from sweep.study.check import Study
from sweep.study.inputs import Slot, map_slots
from sweep.study.questions import Questions
from sweep.study.variant import Variant

_SLOPES = Key(Role.PROBE, "slopes")
_MOST_BARS = 12
_NEGLIGIBLE = 1e-9
_HAIR = 1e-5  # As a share of each number.
_KINK = 1e-2  # Two slopes that differ by this share of the greatest elasticity are not one.


class Elasticity(NamedTuple):
    """Percent per percent, as the input's size grows and as it shrinks. They differ only at a kink."""

    up: float
    down: float

    @property
    def size(self) -> float:
        return max(abs(self.up), abs(self.down))


@functools.lru_cache(maxsize=1)
def _differentiable(design: Design) -> tuple[Study, dict[str, Sequence[str]]]:
    """The design with a name for each quantity in a formula; and by what to differentiate for each control.

    The 12 of a section, and the `1 MPa` that takes a unit away, are part of a formula's form.
    """
    explored, settings = design.explored, design.settings
    numbers = {key: control for key, control in explored.controls.items() if isinstance(control, Number)}
    named = {
        key: each.written(settings[key])
        for key, each in numbers.items()
        if isinstance(each, InFormula)
        and each.unit
        and each.start != 1
        and each.path[1] not in explored.limits
    }
    study = explored.checked(explored.content(settings, named)) if named else design.study
    return study, {
        key: [explored.axis_name(key)] if key in named else each.by for key, each in numbers.items()
    }


def elasticities(design: Design, measure: Measure) -> dict[str, Elasticity]:
    """The greatest first. A number that is zero or infinite has no percent."""
    study, targets = _differentiable(design)
    variant, numbers, feeds = study.variants[0], {}, dict[str, list[str]]()
    for key, control in design.explored.controls.items():
        if isinstance(control, Number):
            numbers[key] = control.number(design.settings[key]) * control.size
            own = [
                t for t in targets[key] if variant.is_number(t) or t.removeprefix("inputs.") in variant.slots
            ]
            feeds |= {key: own} if own and 0 < abs(numbers[key]) < math.inf else {}
    if not feeds:
        return {}
    by = list(dict.fromkeys(target for own in feeds.values() for target in own))
    per_share = np.array([[numbers[key] * (target in own) for target in by] for key, own in feeds.items()])
    asked = dataclasses.replace(study.questions, by=by, probes=[measure.probe(study)])
    solver = solver_for(variant, asked, [*design.values, *map(_shift, by)], 1, _slopes, few=True)

    def at(shares: Float[np.ndarray, "cases controls"]) -> Float[np.ndarray, "cases controls"]:
        """Where each control is greater by so many hairs."""
        given = [np.full(len(shares), value) for value in design.values.values()]
        computed = single.on_the_cpu(solver, [*given, *(_HAIR * shares @ per_share).T], len(shares))
        slopes = computed.by_case(_SLOPES)[:, None]
        return (np.where(per_share != 0, slopes, 0.0) * per_share).sum(-1) / float(measure.value)

    # One step of all at once, in no pattern, shows whether there is a kink to look for.
    step = np.random.default_rng(0).uniform(-1, 1, len(feeds))
    here, ahead, behind = at(np.outer([0, 1, -1], step))
    least = _KINK * np.max(abs(here), initial=0.0, where=np.isfinite(here)) + _NEGLIGIBLE
    up = down = here
    if not np.all(abs(ahead - behind) < least):
        sides = (np.diag(at(sign * np.eye(len(feeds)))) for sign in (1, -1))
        up, down = (np.where(np.isnan(side), here, side) for side in sides)
        is_smooth = (abs(up - down) < least) & (abs(up - here) < least)
        up, down = np.where(is_smooth, here, up), np.where(is_smooth, here, down)
    found = dict(zip(feeds, map(Elasticity, up.tolist(), down.tolist()), strict=True))
    return dict(sorted(found.items(), key=lambda item: -np.nan_to_num(item[1].size)))


def ranking(design: Design, measure: Measure) -> Iterator[Block]:
    name, value = title_of(design, measure), design.cleaned(float(measure.value), measure.unit)
    if not 0 < abs(value) < math.inf:
        yield f"{name} is {'zero' if value == 0 else 'no finite number'} here, so it has no percent."
        return
    found = elasticities(design, measure)
    ranked = [(key, each) for key, each in found.items() if _NEGLIGIBLE < each.size < math.inf]
    if drawn := dict(ranked[:_MOST_BARS]):
        kinked = [key for key, each in drawn.items() if not math.isclose(*each, rel_tol=_KINK, abs_tol=1e-6)]
        falls = [-each.down for each in drawn.values()] if kinked else []
        of = f"the size of {name}" if value < 0 else name
        yield tornado("", of, {key: each.up for key, each in drawn.items()}, falls)
        if kinked:
            yield f"{name} has a kink here, so a rise and a fall of {first_few(kinked, 4)} act differently."
    study, targets = _differentiable(design)
    if shaping := [key for key in found if study.variants[0].scope.structural.intersection(targets[key])]:
        yield f"A count or a range of points that follows from {first_few(shaping, 4)} is held as it is."
    yield from design.explored.not_following(found)
    if ranked[_MOST_BARS:]:
        yield f"{len(ranked) - _MOST_BARS} more inputs matter less."
    if undefined := [key for key, each in found.items() if not math.isfinite(each.size)]:
        yield f"There is no derivative here by {', '.join(undefined)}."
    elif not ranked:
        yield f"A small change of any input leaves {name} as it is."


def _shift(target: str) -> str:
    return f"shift of {target}"


def _slopes(variant: Variant, questions: Questions, values: Mapping[str, Scalar]) -> Answer:
    def apart(slot: Slot) -> Slot:
        """A place may be spelt as a record's key is, and `bind` would then nudge only the key."""
        is_name = "." in slot.place and variant.is_number(slot.place)
        return dataclasses.replace(slot, place=f"inputs.{slot.place}") if is_name else slot

    variant = dataclasses.replace(variant, inputs=map_slots(apart, variant.inputs))
    targets = [by if by in variant.slots else by.removeprefix("inputs.") for by in questions.by]

    def probed(nudges: list[Array]) -> tuple[dict[Key, Array], Array]:
        view = look(variant, questions, values, dict(zip(targets, nudges, strict=True)))
        return {_SLOPES: view.value(questions.probes[0].node).astype(float).reshape(())}, view.status

    slopes, status = jacobian(probed, [jnp.asarray(values[_shift(by)]) for by in questions.by])
    return Answer({_SLOPES: jnp.where(status == Status.OK, jnp.stack(slopes[_SLOPES]), jnp.nan)}, {})
