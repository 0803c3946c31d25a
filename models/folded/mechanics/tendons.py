"""Tendons in the planes of plates, and the loads that stand for them.

Each anchor spreads its force linearly over the plate's width. The force of the curve, P e'', is solved as if
it were spread evenly over that width, and the stress that carries it there from the tendon is then added.
Slopes are small, and the force is the same all along.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from sweep.models.folded.mechanics.loads import ROUNDING, Loading, Pattern, Spread, Steps
from sweep.models.folded.mechanics.section import STRESSES, CrossSection, PerPlate
from sweep.numerics.arrays import magnitude, stack
from sweep.numerics.types import Arrays, Scalar, Truth

# The parabolas that are 1 at the left, the middle and the right of a span: [power of z / span, parabola].
PARABOLAS = np.array([[1.0, 0.0, 0.0], [-3.0, 4.0, -1.0], [2.0, -4.0, 2.0]])
_LEVEL = 1e-9


class Tendon(NamedTuple):
    """A prestressing tendon in the plane of each of some plates.

    plates: the plates that each hold one, counted from 1.
    force: its tension after losses.
    eccentricity: one number, or those of a parabola at the left, the middle and the right. It counts from the
        plate's middle toward its lower edge, or in a level plate toward its last.
    span: the span at whose ends it is anchored, counted from 1. By default there is one in every span.
    guided: whether the plate holds it all along, as a duct does. `buckling` needs to know.
    """

    plates: Sequence[int]
    force: Scalar
    eccentricity: Scalar | Sequence[Scalar] | Float[Arrays, " 3"] = 0.0
    span: int | None = None
    guided: bool | None = None


class Tendons(NamedTuple):
    """One for each plate and span."""

    plate: Int[np.ndarray, " tendons"]
    span: Int[np.ndarray, " tendons"]
    guided: Bool[np.ndarray, " tendons"]
    force: Float[Arrays, " tendons"]
    offset: Float[Arrays, "tendons 3"]  # From the plate's middle toward its last edge: left, middle, right.

    def valid(self, section: CrossSection) -> Truth:
        inside = reach(self.offset) <= (0.5 + ROUNDING) * section.width[self.plate]
        return jnp.all(inside & (self.force >= 0) & (self.force <= STRESSES))

    def path(self, along: Float[Arrays, "#tendons z"]) -> tuple[Arrays, Arrays, Arrays]:
        """The offset at fractions of the span, and its two derivatives by that fraction."""
        a, b, c = (self.offset @ row[:, None] for row in PARABOLAS)
        return a + along * (b + along * c), b + 2 * c * along, 2 * c

    def by_plate(self, values: Float[Arrays, "tendons n"], spans: int, plates: int) -> Array:
        """Sums [span, n, plate]."""
        return jnp.einsum("tn,ts,tp->snp", values, np.eye(spans)[self.span], np.eye(plates)[self.plate])


def tendons_of(given: Sequence[Tendon], section: CrossSection, spans: int) -> Tendons:
    rows = []
    for tendon in given:
        e = tendon.eccentricity
        points = list(e) if isinstance(e, Sequence) or np.ndim(e) else [e]  # type: ignore[arg-type]
        within = range(1, spans + 1) if tendon.span is None else [tendon.span]
        if not len(tendon.plates) or not set(tendon.plates) <= set(range(1, len(section.first) + 1)):
            raise ValueError(f"tendon: name plates from 1 to {len(section.first)}.")
        if len(points) not in (1, 3) or not 1 <= within[0] <= spans:
            raise ValueError(f"tendon: give one eccentricity or three, and a span from 1 to {spans}.")
        alike = bool(tendon.guided), tendon.force, points * (3 // len(points))
        rows += [(plate - 1, span - 1, *alike) for plate in tendon.plates for span in within]
    plate, span, guided, force, eccentricity = map(list, zip(*rows, strict=True))
    offset = stack(eccentricity) * downward(section)[np.array(plate), None]
    return Tendons(np.array(plate), np.array(span), np.array(guided), stack(force), offset)


def downward(section: CrossSection) -> PerPlate:
    """1 where a positive eccentricity is toward the last edge, and otherwise -1."""
    return 1 - 2.0 * (section.sin > _LEVEL)


def reach(offset: Float[Arrays, "*tendons 3"]) -> Float[Arrays, "*tendons"]:
    """The greatest magnitude along each parabola, which may lie between its three points."""
    xp = np if isinstance(offset, np.ndarray) else jnp
    a, b, c = (offset @ row for row in PARABOLAS)
    vertex = xp.clip(-0.5 * b / xp.where(c == 0, 1.0, c), 0, 1)
    return xp.maximum(magnitude(offset).max(-1), magnitude(a + vertex * (b + vertex * c)))


def in_plane(profiles: Steps, tangential: Float[Arrays, "profiles plates"], section: CrossSection) -> Loading:
    """Loads per area that are even across each plate and lie in its plane."""
    none = Steps(*[np.zeros((*tangential.shape, 0))] * 4)
    on_edges, on_plates = np.zeros((len(tangential), len(section.x))), np.zeros(tangential.shape)
    pattern = Pattern(on_edges, on_edges, Spread(tangential, none), Spread(on_plates, none), on_plates)
    return Loading(profiles, pattern, [], np.full((len(tangential), 2), -1), False, True, True)
