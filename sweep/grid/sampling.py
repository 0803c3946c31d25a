"""The distributions of random names: how they are written, and their values at given probabilities.

Each is a standard variable, shifted and scaled, or the exponential of one. A probability p goes with its
complement q, and the smaller is used, since 1 - p has no digits left in the upper tail.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import jax.scipy.special
import numpy as np
from jaxtyping import Float

from sweep.description import Dimension
from sweep.errors import Unreadable
from sweep.language.quantities import Quantity
from sweep.numerics.types import Arrays
from sweep.xla.rounding import product

DISTRIBUTIONS = {
    "uniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "gumbel": ("mean", "sd"),
    "weibull": ("mean", "sd"),
    "triangular": ("low", "mode", "high"),
}
Numbers = Float[Arrays, "*cases"]
_LOGARITHMIC = ("lognormal", "weibull")
_NORMAL = ("normal", "lognormal")
_RAREST = 1e-300  # A tail ends here, 37 standard deviations out, so that every value is finite.
_WEIBULL_SPREADS = 1e-4, 1e3  # Of sd / mean. Below them, rounding hides the shape.


class Cut(NamedTuple):
    """The ends of a truncation, and the probabilities below, between and above them."""

    low: float
    high: float
    below: float
    inside: float
    above: float


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Law:
    """A variable, or its logarithm, is `location` + `spread` times a standard one of its `kind`."""

    kind: str = field(metadata={"static": True})
    location: float
    spread: float
    mode: float | None = None  # Of a standard triangular variable, which lies between 0 and 1.
    cut: Cut | None = None

    def quantile(self, p: Numbers) -> Numbers:
        """The value that has the probability `p` below it."""
        if self.kind in _NORMAL and not self.cut:
            return self._scaled(_libraries(p)[1].ndtri(p))
        return self._between(p, 1 - p)

    def at(self, u: Numbers) -> Numbers:
        """The value that is as rare as `u` is for a standard normal. By NumPy, if `u` is NumPy's."""
        if self.kind in _NORMAL and not self.cut:
            return self._scaled(u)
        special = _libraries(u)[1]
        return self._between(special.ndtr(u), special.ndtr(-u))

    def _between(self, p: Numbers, q: Numbers) -> Numbers:
        if not (cut := self.cut):
            return self._scaled(self._standard(p, q))
        standard = self._standard(cut.below + product(p, cut.inside), cut.above + product(q, cut.inside))
        return _libraries(p)[0].clip(self._scaled(standard), cut.low, cut.high)

    def _standard(self, p: Numbers, q: Numbers) -> Numbers:
        if self.kind == "uniform":
            return p
        (xp, special), lower = _libraries(p), p < q
        # Both branches of a `where` get this one, so that neither has an infinite slope.
        tail = xp.maximum(xp.where(lower, p, q), _RAREST)
        if self.kind in _NORMAL:
            return xp.where(lower, 1.0, -1.0) * special.ndtri(tail)
        if self.kind == "gumbel":
            return -xp.log(-xp.where(lower, xp.log(tail), xp.log1p(-tail)))
        if self.kind == "weibull":
            return xp.log(-xp.where(lower, xp.log1p(-tail), xp.log(tail)))
        assert self.mode is not None
        rising = xp.where(lower, p < self.mode, q > 1 - self.mode)
        from_end = xp.sqrt(xp.where(rising, p * self.mode, q * (1 - self.mode)))
        return xp.where(rising, from_end, 1 - from_end)

    def _scaled(self, standard: Numbers) -> Numbers:
        value = self.location + product(standard, self.spread)
        return _libraries(standard)[0].exp(value) if self.kind in _LOGARITHMIC else value


def _libraries(numbers: Numbers) -> tuple[ModuleType, ModuleType]:
    if isinstance(numbers, jax.Array):
        return jnp, jax.scipy.special
    from scipy import special

    return np, special


class Distribution(NamedTuple):
    law: Law
    dimension: Dimension | None


def read_distribution(raw: Mapping[str, object], number: Callable[[object], Quantity]) -> Distribution:
    kind = next(key for key in raw if key in DISTRIBUTIONS)
    form = f"{kind} = [{', '.join(DISTRIBUTIONS[kind])}]"
    for key in (key for key in raw if key not in (kind, "within")):
        remedy = f"Write {{ {form} }}, with within = [low, high] if it is truncated."
        raise Unreadable(f"{key!r} cannot stand beside {kind!r}", remedy)
    given, within, count = raw[kind], raw.get("within", []), len(DISTRIBUTIONS[kind])
    if not isinstance(given, list) or len(given) != count:
        cause = f"a {kind} distribution takes {'two' if count == 2 else 'three'} numbers"
        raise Unreadable(cause, f"Write {{ {form} }}.")
    if not isinstance(within, list) or len(within) != 2 * ("within" in raw):
        raise Unreadable("`within` takes two numbers", "Write within = [low, high]; one may be inf or -inf.")
    quantities = [number(each) for each in (*given, *within)]
    dimensions = [quantity.dimension for quantity in quantities if quantity.dimension]
    if not all(dimension.matches(dimensions[0]) for dimension in dimensions):
        raise Unreadable("its numbers differ in dimension", "Give all the same kind of unit.")
    numbers = [quantity.value for quantity in quantities]
    if not all(abs(each) < 1e150 for each in numbers[:count]):
        raise Unreadable("its numbers are not finite", "Give finite numbers.")
    law = (_bounded if kind in ("uniform", "triangular") else _of_moments)(kind, numbers[:count])
    return Distribution(_truncated(law, *numbers[count:]) if within else law, next(iter(dimensions), None))


def _bounded(kind: str, numbers: list[float]) -> Law:
    low, *mode, high = numbers
    order = f"Give [{', '.join(DISTRIBUTIONS[kind])}], low first."
    if not low < high:
        raise Unreadable(f"the interval from {low:g} to {high:g} is empty", order)
    if mode and not low <= mode[0] <= high:
        raise Unreadable(f"the mode {mode[0]:g} is not between {low:g} and {high:g}", order)
    return Law(kind, low, high - low, (mode[0] - low) / (high - low) if mode else None)


def _of_moments(kind: str, numbers: list[float]) -> Law:
    mean, sd = numbers
    if not sd > 0:
        raise Unreadable(f"the standard deviation is {sd:g}", "Give a positive one, or a constant instead.")
    if kind == "normal":
        return Law(kind, mean, sd)
    if kind == "gumbel":
        scale = sd * math.sqrt(6) / math.pi
        return Law(kind, mean - np.euler_gamma * scale, scale)
    if not mean > sd * 1e-100:
        raise Unreadable(f"a {kind} variable cannot have the mean {mean:g}", "Give a positive mean.")
    growth = math.log1p((sd / mean) ** 2)  # The logarithm of the mean square over the squared mean.
    if kind == "lognormal":
        return Law(kind, math.log(mean) - growth / 2, math.sqrt(growth))
    from scipy.optimize import brentq
    from scipy.special import gammaln

    least, most = _WEIBULL_SPREADS
    if not least <= sd / mean <= most:
        remedy = f"Give one from {least:g} to {most:g} times the mean, or choose lognormal."
        raise Unreadable(f"the standard deviation is {sd / mean:.3g} times the mean", remedy)
    # The spread of the logarithm is one over Weibull's shape.
    spread = brentq(lambda s: gammaln(1 + 2 * s) - 2 * gammaln(1 + s) - growth, 0, 20, xtol=1e-18)
    return Law(kind, math.log(mean) - float(gammaln(1 + spread)), spread)


@np.errstate(all="ignore")
def _truncated(law: Law, low: float, high: float) -> Law:
    from scipy import stats

    if not low < high:
        raise Unreadable(f"`within` from {low:g} to {high:g} is empty", "Give [low, high], low first.")
    others = {"uniform": stats.uniform, "gumbel": stats.gumbel_r, "weibull": stats.gumbel_l}
    standard = others.get(law.kind, stats.norm) if law.mode is None else stats.triang(law.mode)
    ends = np.log(np.maximum([low, high], 0)) if law.kind in _LOGARITHMIC else np.array([low, high])
    ends = (ends - law.location) / law.spread
    (below, to_high), (from_low, above) = standard.cdf(ends).tolist(), standard.sf(ends).tolist()
    inside = to_high - below if below < above else from_low - above
    if not inside > 1e-200:
        cause = f"the {law.kind} distribution has no probability from {low:g} to {high:g}"
        raise Unreadable(cause, "Widen `within`, or move the distribution.")
    return replace(law, cut=Cut(low, high, below, inside, above))
