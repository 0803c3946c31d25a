"""The inputs that both methods share, and the step from them to arrays."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sweep.description import ANGLE, FORCE, LENGTH, NUMBER, STRESS, TEMPERATURE, Dimension, Inputs
from sweep.description.fields import Count, Either, Field, Flag, Label, ListOf, Points, Real, Record, Word
from sweep.description.trees import as_plain
from sweep.models.combinations.codes import Factors
from sweep.models.combinations.inputs import COMBINATIONS, GROUP, factored
from sweep.models.folded.mechanics.buckling import DEGREE
from sweep.models.folded.mechanics.loads import SHAPES, Load, loading_of
from sweep.models.folded.mechanics.section import CrossSection, Edges, edges_from, section_of
from sweep.models.folded.mechanics.solution import Along, Shell
from sweep.models.folded.mechanics.tendons import Tendon, tendons_of
from sweep.numerics.arrays import stack
from sweep.numerics.types import Arrays

ENDS = [f"{first}-{last}" for first in ("pinned", "fixed", "free") for last in ("pinned", "fixed", "free")]
METHODS = ("closed_form", "series")
TERMS = 32
MOST_PLATES = 256
_AS_IN_LOAD = {"from": "start", "to": "end", "s_from": "s_start", "s_to": "s_end"}
_AS_IN_LOAD |= {"Fx": "qx", "Fy": "qy", "Fn": "qn"}
_SIZES = ("qx", "qy", "qn", "Fx", "Fy", "Fn", "dT", "force")  # The keys that a load's factor multiplies.


def _fraction(meaning: str, **default: Any) -> Real:
    return Real(meaning, NUMBER, at_least=0, at_most=1, **default)


def _components(letter: str, kind: str, dimension: Dimension, axes: str) -> dict[str, Field]:
    directions = {"x": "to the right", "y": "upward", "n": "along the plate's normal"}
    return {letter + axis: Real(f"{kind}, {directions[axis]}", dimension, default=0.0) for axis in axes}


def _load(meaning: str, *parts: dict[str, Field]) -> Record:
    fields = {key: field for part in parts for key, field in part.items()}
    return Record(meaning, fields | {"name": Label("Its name in paths", default=None)} | GROUP)


_EDGE = Count("An edge, counted from 0", at_most=MOST_PLATES)
_PLATE = Count("A plate, counted from 1", at_least=1, at_most=MOST_PLATES)
_ON_PLATES: dict[str, Field] = {"plates": ListOf("The loaded plates", _PLATE, at_least=1, lone=True)}
_ON_EDGES: dict[str, Field] = {"edges": ListOf("The loaded edges", _EDGE, at_least=1, lone=True)}
_ALONG: dict[str, Field] = {
    "from": Real("The z where it starts", LENGTH, at_least=0, default=0.0),
    "to": Real("The z where it ends; by default the far end", LENGTH, above=0, default=None),
    "along": Word("Its shape along z: rising from zero, or falling to zero", list(SHAPES), default="uniform"),
}
_ACROSS: dict[str, Field] = {
    "s_from": _fraction("Where it starts across the plate, as a fraction of the width", default=0.0),
    "s_to": _fraction("Where it ends across the plate, as a fraction of the width", default=1.0),
    "across": Word("Its shape across the plate", list(SHAPES), default="uniform"),
    "projected": Flag("Take qy per horizontal and qx per vertical extent, as for snow", default=False),
}
_AT_Z: dict[str, Field] = {"at": Real("The z where it acts", LENGTH, at_least=0)}
_AT_S: dict[str, Field] = {"s": _fraction("Where it acts across the plate, as a fraction of the width")}
_PER_LENGTH = _components("q", "Force per length", FORCE / LENGTH, "xyn")
_HEAT: dict[str, Field] = {
    "dT": Real("The face on the normal's side (the underside of a level plate) less the other", TEMPERATURE)
}
_TENDON: dict[str, Field] = {
    "type": Word("Marks the load as a tendon.", ["tendon"]),
    "plates": ListOf("The plates that each hold one", _PLATE, at_least=1, lone=True),
    "force": Real("Its tension after losses", FORCE, at_least=0),
    "eccentricity": ListOf(
        "From the plate's middle toward its lower edge (in a level plate, its last): one number, or a "
        "parabola's [left, middle, right]",
        Real("A distance in the plate's plane", LENGTH),
        at_least=1,
        at_most=3,
        lone=True,
    ),
    "span": Count(
        "The span, from 1, at whose ends it is anchored; by default each", at_least=1, default=None
    ),
    "guided": Flag(
        "Whether the plate holds it all along, as a duct does, so that it resists buckling; needed for "
        "`buckling_factor`",
        default=None,
    ),
}
_LOAD = Either(
    "A load",
    [
        _load("Over an area", _ON_PLATES, _components("q", "Force per area", STRESS, "xyn"), _ALONG, _ACROSS),
        _load("Along edges", _ON_EDGES, _components("q", "Force per length", FORCE / LENGTH, "xy"), _ALONG),
        _load("On a line along plates", _ON_PLATES, _AT_S, _PER_LENGTH, _ALONG),
        _load("On a line across plates", _ON_PLATES, _AT_Z, _PER_LENGTH, _ACROSS),
        _load("At a point of edges", _ON_EDGES, _AT_Z, _components("F", "Force", FORCE, "xy")),
        _load("At a point of plates", _ON_PLATES, _AT_Z, _AT_S, _components("F", "Force", FORCE, "xyn")),
        _load("A temperature difference through plates", _ON_PLATES, _HEAT, _ALONG),
        _load("A tendon in the plane of plates", _TENDON),
    ],
)


def _per_plate(meaning: str, item: Field, **keys: Any) -> ListOf:
    return ListOf(meaning, item, at_least=1, at_most=MOST_PLATES, **keys)


INPUTS: dict[str, Field] = {
    "edges": ListOf(
        "The section's edges, counted from 0; or give `widths` and `angles`",
        ListOf("[x, y], with y up", Real("A coordinate", LENGTH), at_least=2, at_most=2),
        at_least=2,
        at_most=MOST_PLATES + 1,
        default=None,
    ),
    "widths": _per_plate(
        "The width of each plate of a chain that starts at the origin; one number serves all",
        Real("A width", LENGTH, at_least=0),
        lone=True,
        default=None,
    ),
    "angles": _per_plate(
        "The direction of each plate, anticlockwise from the x axis", Real("An angle", ANGLE), default=None
    ),
    "plates": _per_plate(
        "The edges that each plate joins, for a closed or branched section (strips only); by default "
        "plate k joins edges k - 1 and k",
        ListOf("[first edge, last edge]", _EDGE, at_least=2, at_most=2),
        default=None,
    ),
    "thickness": _per_plate(
        "The thickness of each plate; one number serves all", Real("A thickness", LENGTH, above=0), lone=True
    ),
    "spans": ListOf(
        "The lengths between diaphragms, overhangs included; the strips take one",
        Real("A span", LENGTH, above=0),
        at_least=1,
        at_most=50,
        lone=True,
    ),
    "ends": Word(
        "The first and last end; pinned is a diaphragm, the only end that the strips take",
        ENDS,
        default="pinned-pinned",
    ),
    "E": Real("Young's modulus", STRESS, above=0),
    "poisson": Real(
        "Poisson's ratio; Vlasov's theory ignores it and takes 0", NUMBER, above=-1, at_most=0.5, default=0.0
    ),
    "unit_weight": Real(
        "Weight per volume, which adds the self-weight", STRESS / LENGTH, at_least=0, default=0.0
    ),
    "weight_group": Label("The group of the self-weight, for `combinations`", default=None, added_later=True),
    "expansion": Real(
        "The coefficient of thermal expansion, for loads with `dT`", TEMPERATURE**-1, default=None
    ),
    "loads": ListOf("The loads", _LOAD, at_most=200, default=[]),
    "combinations": COMBINATIONS,
    "z": Points(
        "Positions along the whole length, for the tables; by default the tenth points of each span",
        LENGTH,
        at_least=0,
        default=None,
    ),
    "s": Points(
        "Fractions of each plate's width, for the table `plates`",
        NUMBER,
        at_least=0,
        at_most=1,
        default=[0.0, 0.25, 0.5, 0.75, 1.0],
    ),
    "method": Word(
        "How to solve along the span: converged, or as a series of beam eigenfunctions cut at `terms`",
        METHODS,
        default="closed_form",
    ),
    "terms": Count(
        "The terms of a series. In closed form Vlasov needs none, and the strips solve this many harmonics "
        "one by one before they sum the rest",
        at_least=1,
        at_most=5000,
        default=TERMS,
    ),
    "half_waves": Count(
        "For buckling: the most half-waves along the span. By default four to the width of a wide plate, or "
        "128 if the widths or the span vary",
        at_least=8,
        at_most=1024,
        default=None,
        added_later=True,
    ),
    "degree": Count(
        "For buckling: the degree of the polynomial across each plate",
        at_least=5,
        at_most=21,
        default=DEGREE,
        added_later=True,
    ),
}


def edges_of(inputs: Inputs) -> Edges:
    if inputs["edges"] is not None:
        return stack(inputs["edges"])
    return edges_from(stack(inputs["widths"]), stack(inputs["angles"]))


def under(inputs: Inputs, factors: Factors | None) -> Inputs:
    """With the loads and the self-weight of one combination."""
    if factors is None:
        return inputs
    weight = (
        0.0 if inputs["weight_group"] is None else inputs["unit_weight"] * factors[inputs["weight_group"]]
    )
    return {**inputs, "loads": factored(inputs["loads"], _SIZES, factors), "unit_weight": weight}


def loads_of(inputs: Inputs) -> list[Load | Tendon]:
    return [
        (Tendon if "type" in load else Load)(
            **{_AS_IN_LOAD.get(key, key): load[key] for key in load if key not in ("name", "group", "type")}
        )
        for load in inputs["loads"]
    ]


def section_from(inputs: Inputs) -> CrossSection:
    return section_of(edges_of(inputs), as_array(inputs["thickness"]), inputs["plates"])


def shell_of(section: CrossSection, loads: Sequence[Load | Tendon], given: Inputs) -> Shell:
    """`given` holds the other inputs of a study, or the like arguments of a kernel."""
    ends, method, terms = given["ends"], given["method"], given["terms"]
    if ends not in ENDS or method not in METHODS or terms < 1:
        raise ValueError(f"ends must be one of {ENDS}, method one of {METHODS}, and terms at least 1.")
    spans, (first, last), series = as_array(given["spans"]), ends.split("-"), method == "series"
    plain = [load for load in loads if not isinstance(load, Tendon)]
    loading = loading_of(plain, section, spans.sum(), given["unit_weight"], given["expansion"])
    shell = Shell(section, spans, (first, last), given["E"], given["poisson"], loading, series, terms)
    if tendons := [load for load in loads if isinstance(load, Tendon)]:
        loading = loading._replace(concentrated=True)
        return shell._replace(loading=loading, tendons=tendons_of(tendons, section, len(spans)))
    return shell


def stations_of(inputs: Inputs) -> Along:
    if inputs["z"] is not None:
        return stack(inputs["z"])
    count = len(inputs["spans"])
    tenths = np.arange(10 * count + 1)[:, None] / 10
    return np.clip(tenths - np.arange(count), 0, 1) @ stack(inputs["spans"])


def as_array(values: Any) -> Float[Arrays, "n ..."]:
    """A number, a nested list or an array as a real array; NumPy's if nothing is traced."""
    if isinstance(values, jax.Array):
        return jnp.atleast_1d(values) * 1.0
    if any(isinstance(leaf, jax.Array) and leaf.ndim for leaf in jax.tree.leaves(values)):
        return jnp.array(values, float)
    return stack(as_plain(values if isinstance(values, list | tuple) else np.atleast_1d(values)))
