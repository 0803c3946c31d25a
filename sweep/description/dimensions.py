"""Physical dimensions, and the pair of units that a study works in."""

from __future__ import annotations

import math
from dataclasses import dataclass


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

    def _powers(self) -> tuple[float, ...]:
        return self.force, self.length, self.temperature, self.angle


NUMBER = Dimension()
FORCE = Dimension(force=1)
LENGTH = Dimension(length=1)
TEMPERATURE = Dimension(temperature=1)
ANGLE = Dimension(angle=1)
AREA = LENGTH**2
MOMENT = FORCE * LENGTH
STRESS = FORCE / AREA


@dataclass(frozen=True)
class Units:
    """The study's units of force and length, with their sizes in newtons and metres."""

    force: str
    length: str
    newtons: float
    metres: float

    def from_si(self, value: float, dimension: Dimension) -> float:
        """`value`, given in newtons and metres, in these units: 5 mm is `from_si(5e-3, LENGTH)`."""
        return value / (self.newtons**dimension.force * self.metres**dimension.length)

    def label(self, dimension: Dimension) -> str:
        return dimension.spelled(self.force, self.length)


ANY_DIMENSION = Dimension(force=math.nan)  # The arguments of a user's function declare none.
