"""Physical dimensions, and the pair of units that a study works in."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sweep.errors import Unreadable, refusal, shown


@dataclass(frozen=True)
class Dimension:
    """Powers of the base quantities; `FORCE * LENGTH**2` is a bending stiffness."""

    force: float = 0
    length: float = 0
    temperature: float = 0
    angle: float = 0

    def __mul__(self, other: Dimension) -> Dimension:
        return Dimension(*(a + b for a, b in zip(self._powers(), other._powers(), strict=True)))

    def __truediv__(self, other: Dimension) -> Dimension:
        return self * other**-1

    def __pow__(self, power: float) -> Dimension:
        return Dimension(*(a * power for a in self._powers()))

    def matches(self, other: Dimension) -> bool:
        """A radian is a pure number, so kN*m is a fair unit for a rotational stiffness."""
        return all(abs(power) < 1e-9 for power in (self / other)._powers()[:3])

    def spelled(self, force: str = "force", length: str = "length") -> str:
        """As a unit, such as `kN/cm^2`; empty for a pure number."""
        parts = list(zip((force, length, "K", "rad"), self._powers(), strict=True))
        above = [name if p == 1 else f"{name}^{p:g}" for name, p in parts if p > 0]
        below = [name if p == -1 else f"{name}^{-p:g}" for name, p in parts if p < 0]
        return "/".join(["*".join(above) or "1", *below]) if above or below else ""

    def in_words(self) -> str:
        """For a message."""
        return self.spelled() or "a pure number"

    def _powers(self) -> tuple[float, ...]:
        return self.force, self.length, self.temperature, self.angle


class Kilograms(Dimension):
    """Kilograms times this. In a formula they are a pure number, so only a column's unit shows them."""

    def spelled(self, force: str = "force", length: str = "length") -> str:
        rest = super().spelled(force, length)
        return f"kg{rest[1:]}" if rest[:1] in ("", "1") else f"kg*{rest}"


NUMBER = Dimension()
FORCE = Dimension(force=1)
LENGTH = Dimension(length=1)
TEMPERATURE = Dimension(temperature=1)
ANGLE = Dimension(angle=1)
AREA = LENGTH**2
MOMENT = FORCE * LENGTH
STRESS = FORCE / AREA


def wrong_dimension(subject: str, found: Dimension, needed: Dimension) -> Unreadable:
    cause = f"{subject} is {found.in_words()}, where {needed.in_words()} is needed"
    return Unreadable(cause, "Correct its unit.")


@dataclass(frozen=True)
class Units:
    """The study's units of force and length, with their sizes in newtons and metres."""

    force: str
    length: str
    newtons: float
    metres: float

    @staticmethod
    def of(given: Units | Sequence[Any] | None) -> Units | None:
        """A kernel's caller may give only the two sizes, as (1e3, 0.01) for kN and cm."""
        if given is None or isinstance(given, Units):
            return given
        if isinstance(given, str) or len(given) != 2:
            remedy = "Give the units of force and length in newtons and metres, as (1e3, 0.01) for kN and cm."
            raise refusal("units", f"{shown(given)} is not two numbers", remedy)
        return Units("force", "length", *given)

    def from_si(self, value: float, dimension: Dimension) -> float:
        """`value`, given in newtons and metres, in these units: 5 mm is `from_si(5e-3, LENGTH)`."""
        return value / (self.newtons**dimension.force * self.metres**dimension.length)

    def label(self, dimension: Dimension) -> str:
        return dimension.spelled(self.force, self.length)


ANY_DIMENSION = Dimension(force=math.nan)  # The arguments of a user's function declare none.
