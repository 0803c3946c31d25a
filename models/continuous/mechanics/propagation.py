"""The propagation (carry-over) method. Span i joins supports i - 1 and i.

Under end moments Ml and Mr a span turns by A + Gl Ml + F Mr at its left end, clockwise, and by
B + F Ml + Gr Mr at its right end, anticlockwise.
"""

from typing import Any, NamedTuple

from sweep.models.continuous.mechanics.rows import accumulate, each, joined, raised
from sweep.numerics.arrays import as_ratio
from sweep.numerics.elements.bedded import CutState


class Factors(NamedTuple):
    """The form factors of each span; l/3EI, l/6EI and l/3EI if it is prismatic."""

    Gl: Any
    F: Any
    Gr: Any


class Propagated(NamedTuple):
    """For each span: its carry-over coefficients, load terms, and end moments under its own loads alone."""

    factors: Factors
    leftward: Any
    rightward: Any
    A: Any
    B: Any
    own_left: Any
    own_right: Any


class Bays(NamedTuple):
    """The state at the start of each bay (an overhang, the spans, an overhang), and the reactions.

    `moments` are those over the supports, on the side of the spans.
    """

    starts: CutState
    moments: Any
    overhang_moments: tuple[Any, Any]
    reactions: Any
    spans: Propagated | None


def carry_over(F: Any, near: Any, restraint: tuple[Any, Any]) -> Any:
    """The share of a moment that a span carries to an end that gives by `turn` under `moment`."""
    moment, turn = restraint
    return F * moment / (near * moment + turn)


def _coefficients(spring: Any, near: Any, F: Any, far: Any, reverse: bool) -> Any:
    def step(restraint: tuple[Any, Any], near: Any, F: Any, far: Any) -> tuple[Any, Any]:
        alpha = carry_over(F, near, restraint)
        return (1.0, far - alpha * F), alpha

    return accumulate(step, as_ratio(spring), near, F, far, reverse=reverse)


def propagate(factors: Factors, A: Any, B: Any, springs: tuple[Any, Any]) -> tuple[Any, Propagated]:
    """The moments over the supports. Each sweep carries the sum of all spans behind it, in linear time."""
    Gl, F, Gr = factors
    leftward = _coefficients(springs[0], Gl, F, Gr, reverse=False)
    rightward = _coefficients(springs[1], Gr, F, Gl, reverse=True)

    def own_moments(leftward: Any, rightward: Any, F: Any, A: Any, B: Any) -> tuple[Any, Any]:
        gain = -1 / (F * (1 - leftward * rightward))
        return gain * leftward * (A - rightward * B), gain * rightward * (B - leftward * A)

    def carry(moment: Any, alpha: Any, own: Any) -> tuple[Any, Any]:
        return (own - alpha * moment,) * 2

    own_left, own_right = each(own_moments, leftward, rightward, F, A, B)
    from_right = joined([], accumulate(carry, 0.0, leftward, own_left, reverse=True), [0.0])
    from_left = joined([0.0], accumulate(carry, 0.0, rightward, own_right), [])
    (moments,) = each(lambda a, b: (a + b,), from_left, from_right)
    return moments, Propagated(factors, leftward, rightward, A, B, own_left, own_right)


def solve_bays(
    lengths: Any, factors: Factors, loaded: CutState, springs: tuple[Any, Any], settlements: Any, turns: Any
) -> Bays:
    """`loaded` is the state that each bay's loads alone would build up at its end, from rest at its start.

    `turns` are the rotations imposed on the clamps or springs of the two ends.
    """
    left, right = (CutState(*(row[bay] for row in loaded)) for bay in (0, -1))
    hanging = (left.moment, right.shear * lengths[-1] - right.moment)
    if len(lengths) == 2:
        # One support: its spring takes what the two overhangs leave unbalanced.
        moment, turn = as_ratio(springs[0] + springs[1])
        last_rotation = turns[0] + (hanging[0] - hanging[1]) * turn / moment
        over_supports = rotations = moments = shears = lengths[:0]
        spans = None
    else:
        inner = CutState(*(row[1:-1] for row in loaded))
        terms = (lengths[1:-1], *factors[1:], *inner[:3], settlements[:-1], settlements[1:])
        A, B, per_length = each(_load_terms, *terms)
        # An overhang is a couple on the end of the next span; the spring there takes only the rest.
        Gl, F, Gr = factors
        terms_A = raised(A, Gl[0] * hanging[0] - turns[0], F[-1] * hanging[1])
        terms_B = raised(B, F[0] * hanging[0], Gr[-1] * hanging[1] + turns[1])
        over_supports, spans = propagate(factors, terms_A, terms_B, springs)
        over_supports = raised(over_supports, *hanging)
        moments = over_supports[:-1]
        rotations, shears = each(_span_start, A, Gl, F, per_length, inner.moment, moments, over_supports[1:])
        last_rotation = -(B[-1] + F[-1] * over_supports[-2] + Gr[-1] * over_supports[-1])

    rotations = joined([], rotations, [last_rotation])
    tip_rotation = rotations[0] - left.rotation
    tip = settlements[0] - left.deflection - tip_rotation * lengths[0]
    shears = joined([0.0], shears, [-right.shear])
    moments = joined([0.0], moments, [hanging[1]])
    starts = CutState(joined([tip], settlements, []), joined([tip_rotation], rotations, []), moments, shears)
    (reactions,) = each(lambda a, b, load: (b - a - load,), shears[:-1], shears[1:], loaded.shear[:-1])
    return Bays(starts, over_supports, hanging, reactions, spans)


def _load_terms(l: Any, F: Any, Gr: Any, w: Any, phi: Any, M: Any, left: Any, right: Any) -> tuple[Any, ...]:
    """A and B: the span rests on its settled supports, and the moment built up at its right end is let go."""
    per_length = 1 / l
    chord = (right - left - w) * per_length
    return chord - F * M, -chord - phi - Gr * M, per_length


def _span_start(A: Any, Gl: Any, F: Any, per_length: Any, built: Any, Ml: Any, Mr: Any) -> tuple[Any, Any]:
    return A + Gl * Ml + F * Mr, (Mr - Ml - built) * per_length
