"""How a study writes a joint by EN 1993-1-8, and the step from that to its mechanics."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sweep.description import Count, Flag, Inputs, Units, Word
from sweep.description.dimensions import LENGTH, NUMBER, STRESS
from sweep.description.fields import REQUIRED, Field, Real, given_or
from sweep.models.frame.connections.mechanics.curves import Checked, Yielding, all_positive
from sweep.models.frame.connections.mechanics.eurocode import assembly, layout
from sweep.models.frame.connections.mechanics.eurocode.layout import Factors, Joint, Plate, Stiffeners
from sweep.models.frame.connections.mechanics.eurocode.materials import Scale, bolt_of, greatest, least
from sweep.models.frame.connections.mechanics.eurocode.parts import Parts, parts_of
from sweep.models.frame.inputs.sections import I_SECTION, section_of
from sweep.numerics.types import Arrays, Mask, Reals
from sweep.xla.unrolled import library

STANDARD = "EN 1993-1-8"
FROM_MEMBERS = ("E", "fy", "beam", "column")
_FAR = 1e3  # So many depths of the beam away, a column's end is of no account.


def _size(meaning: str, default: object = None) -> Real:
    return Real(meaning, LENGTH, above=0, default=default)


def _distance(meaning: str) -> Real:
    return Real(meaning, LENGTH, at_least=0, default=None)


def _strength(meaning: str) -> Real:
    return Real(meaning, STRESS, above=0, default=None)


def _throat(meaning: str, default: object = None) -> Real:
    return Real(meaning, LENGTH, at_least=0, words={"full": math.inf}, default=default)


def _factor(meaning: str, default: float | None = None) -> Real:
    return Real(meaning, NUMBER, above=0, default=default)


WELDED: dict[str, Field] = {
    "standard": Word("The standard whose rules give the joint.", (STANDARD,)),
    "E": _strength("Young's modulus. In a frame, this and the next four come from the members."),
    "beam": replace(I_SECTION, meaning="The beam's I section.", default=None),
    "column": replace(I_SECTION, meaning="The column's I section.", default=None),
    "fy": _strength("Yield strength of the beam, and by default of the rest."),
    "column_fy": _strength("Yield strength of the column."),
    "plate_fy": _strength("Of the end plate and the stiffeners; by default the lesser of those two."),
    "throat": _throat(
        "Of the fillet welds at the beam's flanges: 0 if butt, or \"full\" to match the beam's strength.",
        REQUIRED,
    ),
    "bottom_throat": _throat("At the bottom flange, if it differs."),
    "web_throat": _throat("At the beam's web, if it differs."),
    "stiffeners": _distance(
        "Thickness of a pair of plates across the column's web, level with each flange of the beam, or 0."
    ),
    "stiffener_width": _size("Of one such plate; by default it reaches the edge of the narrower flange."),
    "column_end": _distance(
        "The column ends this far above the beam. In a frame it counts only where the column stops, by "
        "default level with the plate or the weld."
    ),
    "beta": Real(
        "Shear in the web panel: 1 for one beam, 0 for two with balanced moments, 2 where both turn the "
        "joint the same way. By default 1; a frame finds its own.",
        NUMBER,
        at_least=0,
        at_most=2,
        default=None,
    ),
    "column_stress": Real(
        "Compression along the column's web, at its root. A frame finds its own.", STRESS, default=0
    ),
    "gamma_M0": _factor("Partial factor on yielding; by default the frame's, or 1."),
    "gamma_M1": _factor("Partial factor on buckling; by default the frame's, or 1."),
    "gamma_M2": _factor("Partial factor on bolts and welds.", 1.25),
}
END_PLATE: dict[str, Field] = {
    "thickness": _size("Thickness of the plate.", REQUIRED),
    "bolt_diameter": _size("d, from 12 to 36 mm.", REQUIRED),
    "bolt_grade": Real("4.6, 4.8, 5.6, 5.8, 6.8, 8.8 or 10.9.", NUMBER, above=0),
    "outer": _distance(
        "From the top of the beam to a row above it. Without it, or with 0, the plate is flush."
    ),
    "rows": Count("Rows below the top flange.", at_least=1, at_most=8, default=1),
    "bottom_outer": _distance("From the underside of the beam to a row below it."),
    "bottom_rows": Count("Rows above the bottom flange.", at_least=1, at_most=8, default=1),
    "inner": _size("From a flange's inner face to the first row; by default 1.5 d clear of the weld."),
    "pitch": _size("Between those rows; by default 3.5 d."),
    "gauge": _size("Between the bolts of a row; by default each is 1.25 d clear of the roots and welds."),
    "width": _size("Of the plate; by default the beam's, or the gauge and 3.5 d if that is more."),
    "end_distance": _size("From an outer row to the plate's end; by default 2 d."),
    "overhang": _distance("Of the plate past a flange with no row; by default its thickness past the weld."),
    "bolt_length": _size("Stretched length of a bolt; by default the grip and 1.1 d."),
    "washer": _size("Diameter of a washer or a bolt's head. With it, mode 1 of a T-stub follows method 2."),
    "assume_prying": Flag(
        "If false, bolts that are too long to pry follow that case of Table 6.2.", default=True
    ),
    **WELDED,
}


class Rated(NamedTuple):
    joint: Joint
    parts: Parts
    beta: Reals
    stiffness: assembly.Stiffness
    resistance: assembly.Resistance
    valid: Mask

    @property
    def shear(self) -> Reals:
        """The resistance in hogging."""
        return jnp.broadcast_to(self.parts.shear, self.resistance.moment.shape)[0]

    @property
    def curve(self) -> Checked:
        """In hogging."""
        return Yielding(self.stiffness.initial[0], self.resistance.moment[0]), self.valid


def is_eurocode(value: object) -> bool:
    return isinstance(value, Mapping) and "standard" in value


def _sided(top: Reals | Mask, bottom: Reals | Mask, shape: tuple[int, ...]) -> Arrays:
    xp = library(top, bottom)
    return xp.stack([xp.broadcast_to(top, shape), xp.broadcast_to(bottom, shape)])


def _plate(value: Inputs, joint: Joint) -> Plate:
    beam, column, leg, d = joint.beam, joint.column, joint.flange_weld.leg, value["bolt_diameter"]
    xp, shape = library(joint, value), np.shape(leg)[1:]
    between = greatest(column.web + 2 * column.r, beam.web + 2 * joint.web_weld.leg)
    gauge, pitch = given_or(value["gauge"], between + 2.5 * d), given_or(value["pitch"], 3.5 * d)
    inner = given_or(value["inner"], greatest(*xp.asarray(leg)) + 1.5 * d)
    end = given_or(value["end_distance"], 2 * d)
    projection = xp.broadcast_to(given_or(value["overhang"], value["thickness"] + leg), (2, *shape))
    # The side with fewer rows repeats its last, as one that is absent.
    counts = np.reshape([value["rows"], value["bottom_rows"]], (2, *[1] * len(shape)))
    depths = [beam.flange + inner + np.minimum(k, counts - 1.0) * pitch for k in range(counts.max())]
    present: list[Mask] = [k < counts for k in range(counts.max())]
    outer = None
    if value["outer"] is not None or value["bottom_outer"] is not None:
        outer = _sided(given_or(value["outer"], 0.0), given_or(value["bottom_outer"], 0.0), shape)
        projection = xp.where(outer > 0, outer + end, projection)
        depths, present = [-outer, *depths], [outer > 0, *present]
    return Plate(
        value["thickness"],
        given_or(value["width"], greatest(beam.width, gauge + 3.5 * d)),
        bolt_of(d, value["bolt_grade"], joint.scale),
        given_or(value["bolt_length"], value["thickness"] + column.flange + 1.1 * d),
        value["washer"],
        *(gauge, pitch, inner, outer, end, projection),
        *(xp.stack([xp.broadcast_to(row, (2, *shape)) for row in rows]) for rows in (depths, present)),
    )


def _stiffeners(value: Inputs) -> Stiffeners | None:
    if value["stiffeners"] is None:
        return None
    beam, column = value["beam"], value["column"]
    width = (least(beam["width"], column["width"]) - column["web"]) / 2
    return Stiffeners(value["stiffeners"], given_or(value["stiffener_width"], width))


@np.errstate(all="ignore")
def joint_of(value: Inputs, units: Units, ends: tuple[Mask, Mask] | None = None) -> Joint:
    """`value` has its `FROM_MEMBERS`. `ends` say whether the column stops above the beam, and below it."""
    value = jax.tree.map(lambda x: np.float64(x) if isinstance(x, float) else x, dict(value))
    shape = np.broadcast_shapes(*map(np.shape, jax.tree.leaves((value, ends))))
    xp, scale = library(value, ends), Scale.of(units.newtons, units.metres)
    beam, fy, column_fy = section_of(value["beam"]), value["fy"], given_or(value["column_fy"], value["fy"])
    plate_fy, is_bolted = given_or(value["plate_fy"], least(fy, column_fy)), value["type"] == "end_plate"
    factors = Factors(given_or(value["gamma_M0"], 1.0), given_or(value["gamma_M1"], 1.0), value["gamma_M2"])
    weld_strength = scale.weld_strength(least(fy, plate_fy if is_bolted else column_fy))
    # Two fillets across the force carry √2 a fu / (βw γM2) per length (4.5.3.2).
    full = fy / factors.M0 * factors.M2 / (layout.LEG * weld_strength)
    throats = _sided(value["throat"], given_or(value["bottom_throat"], value["throat"]), shape)
    flange_weld = layout.weld_of(throats, full * beam.flange, scale)
    web_weld = layout.weld_of(given_or(value["web_throat"], value["throat"]), full * beam.web, scale)
    joint = Joint(
        *(value["E"], beam, section_of(value["column"]), fy, column_fy, plate_fy),
        *(flange_weld, web_weld, weld_strength, _stiffeners(value)),
        *(None, _sided(_FAR * beam.depth, _FAR * beam.depth, shape), factors, scale),
    )
    plate = _plate(value, joint) if is_bolted else None
    stops = _sided(*(ends or (value["column_end"] is not None, False)), shape)
    reach = given_or(value["column_end"], flange_weld.leg if plate is None else plate.projection)
    return joint._replace(plate=plate, beyond=xp.where(stops, reach, joint.beyond))


@np.errstate(all="ignore")
def rated(value: Inputs, units: Units, ends: tuple[Mask, Mask] | None = None) -> Rated:
    joint, beta = joint_of(value, units, ends), given_or(value["beta"], 1.0)
    parts = parts_of(joint, value.get("assume_prying", True))
    stiffness = assembly.stiffness_of(parts, beta)
    resistance = assembly.resistance_of(parts, beta, value["column_stress"])
    valid = layout.fits(joint) & all_positive(stiffness.initial[0], stiffness.initial[1], joint.E)
    return Rated(joint, parts, beta, stiffness, resistance, valid)
