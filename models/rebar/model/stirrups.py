"""The model `rebar.stirrups`."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from sweep.description import (
    AREA,
    FORCE,
    LENGTH,
    NUMBER,
    STRESS,
    Count,
    Either,
    Flag,
    Inputs,
    Label,
    ListOf,
    Model,
    Outcome,
    Output,
    Real,
    Record,
    Request,
    Rows,
    Status,
    Table,
    Tagged,
    Units,
    Word,
)
from sweep.models.rebar import design, stirrups_drawing
from sweep.models.rebar.inputs import FACES, bar_modulus, check, face_of, layout_of
from sweep.models.rebar.mechanics import codes, layouts
from sweep.models.rebar.mechanics.discrete import MAX_TIES
from sweep.models.rebar.model.bar import ENDS_FIELD, NOT_MODELLED
from sweep.numerics.peaks import larger
from sweep.numerics.status import first_failure

_STEEL_DENSITY = 7850.0  # kg/m³
_MAX_BARS = 60
_NOT_CHECKED = (
    "Not checked: strength, cover, the column's least size, the gaps between bars, least tie spacings, "
    "hooks, seismic and confinement rules and, with `leg`, the area of bars."
)


def _size(meaning: str, **options: Any) -> Real:
    return Real(meaning, LENGTH, above=0, **options)


def _face(side: str) -> Record:
    fraction = Real("From 0 at one corner bar to 1 at the other.", NUMBER, above=0, below=1)
    bars = Either(
        "The bars of one face.",
        (
            Count("How many, evenly spaced, with the two corner bars.", at_least=2, at_most=_MAX_BARS),
            ListOf("Where the inner bars are.", fraction, at_most=_MAX_BARS - 2),
        ),
        default=2,
    )
    cross_ties = Either(
        "The inner bars that a cross-tie joins to the opposite face.",
        (
            Word("None of them, every second one, or all.", ("none", "alternate", "all")),
            ListOf("Their numbers.", Count("From 0 at the first corner.", at_most=_MAX_BARS)),
        ),
        default="none",
    )
    return Record(
        f"The two faces as long as the {side}.", {"bars": bars, "cross_ties": cross_ties}, default={}
    )


_NAME = Label("What tables call it, where it is an axis.", default=None)
_YOUNG = Real("Young's modulus.", STRESS, above=0)
_HARDENING = Real("The slope of the stress-strain curve after yield.", STRESS, above=0)
_INPUTS = {
    "bar_diameter": _size("The diameter of a longitudinal bar."),
    "bar_area": Real(
        "Its area, if not that of a circle; only for the yield load.", AREA, above=0, default=None
    ),
    "fy": Real("Its yield stress.", STRESS, above=0),
    "bar_modulus": Either(
        "Its modulus in bending. A bar that is to reach yield needs the reduced or the tangent one.",
        (
            Real("The value to use.", STRESS, above=0),
            Tagged(
                "The theory to use.",
                "kind",
                {
                    "elastic": Record("Holds only below yield.", {"E": _YOUNG}),
                    "reduced": Record(
                        "The upper estimate after yield.", {"E": _YOUNG, "hardening": _HARDENING}
                    ),
                    "tangent": Record(
                        "The cautious estimate after yield.",
                        {"E": Real("Not used.", STRESS, above=0, default=None), "hardening": _HARDENING},
                    ),
                },
            ),
        ),
    ),
    "tie_modulus": Real("The modulus of the ties.", STRESS, above=0),
    "tie_diameter": _size("The diameter of the ties. Leave it out to have it found.", default=None),
    "spacing": _size("Between ties, centre to centre. Leave it out to have it found.", default=None),
    "target_gamma": Real("The critical load wanted, over the yield load.", NUMBER, above=0, default=None),
    "length": _size("The length of the bar; endless if left out.", default=None),
    "ends": ENDS_FIELD,
    "overhang": Real(
        "From the last tie to a free end; by default one spacing.", LENGTH, at_least=0, default=None
    ),
    "leg": Tagged(
        "The leg of a tie that holds the bar.",
        "action",
        {
            "bending": Record(
                "A leg fixed at both ends, with bars along it.",
                {
                    "name": _NAME,
                    "length": _size("Its span."),
                    "bars": ListOf(
                        "Where its bars are.",
                        _size("From one end."),
                        at_least=1,
                        at_most=_MAX_BARS,
                        lone=True,
                    ),
                },
            ),
            "tension": Record(
                "A leg that the bar stretches: K = factor Et At / length.",
                {
                    "name": _NAME,
                    "length": _size("Its length."),
                    "factor": Real("Legs per bar.", NUMBER, above=0, default=1),
                },
            ),
        },
        default=None,
    ),
    "column": Record(
        "In place of `leg`: a rectangular column with a hoop and cross-ties.",
        {
            "name": _NAME,
            "width": _size("One side."),
            "depth": _size("The other side."),
            "cover": Real("Concrete outside the hoop.", LENGTH, at_least=0),
            "along_width": _face("width"),
            "along_depth": _face("depth"),
            "hook": Real("The length of each hook, in tie diameters.", NUMBER, at_least=0, default=0),
            "axial_load": Real(
                "The design load, for the least steel of NBR 6118 and EN 1992-1-1.",
                FORCE,
                at_least=0,
                default=None,
            ),
        },
        default=None,
    ),
    "code": Word("The code whose detailing limits are reported.", tuple(codes.CODES), default=None),
    "least_side": _size("With `leg` and `code`: the least side of the column.", default=None),
    "near_joint": Flag("The ties are next to a beam or slab, for EN 1992-1-1.", default=False),
}

_SUMMARY = {
    "critical_load": Output("The buckling load of the bar that is held least.", FORCE),
    "gamma": Output("The critical load over the yield load."),
    "tie_stiffness": Output("K, of one tie at that bar.", FORCE / LENGTH),
    "euler_spacing": Output(
        "π√(EI/P) at the target load, or else the yield load. No wider ties bring a long bar to it.", LENGTH
    ),
    "tie_volume": Output("The volume of tie steel per length of bar.", AREA),
    "tie_kg_per_m": Output("That steel in kg per metre, if the study has units."),
    "modulus": Output("The bar's modulus as used.", STRESS),
    "required_spacing": Output("The spacing at which these ties reach the target.", LENGTH),
    "required_tie_diameter": Output("The diameter at which this spacing reaches the target.", LENGTH),
    "out_of_reach": Output(
        "A required value is empty, because none reaches the target.",
        caveat="The bar buckles between ties, or beyond the last one. Close them up.",
    ),
    "beyond_yield": Output(
        "The modulus is an elastic one, and the load is above yield.",
        caveat="The bar yields first, and then buckles sooner. Use the reduced or the tangent modulus.",
    ),
    "governing_face": Output("The face of a column that has the bar held least.", words=FACES),
    "governing_bar": Output("That bar: from 0 at the face's first corner, or along a leg's `bars`."),
    "steel_ratio": Output("A column's area of bars over its gross area."),
    "spacing_utilisation": Output("The spacing over the code's limit."),
    "diameter_utilisation": Output("The code's least tie diameter over the actual one."),
    "restraint_utilisation": Output("The worst bar's distance from a corner or cross-tie, over the limit."),
    "bar_utilisation": Output("NBR 6118 and EN 1992-1-1: the bar's diameter against its limits."),
    "min_steel_utilisation": Output("The code's least area of a column's bars over the actual one."),
    "max_steel_utilisation": Output("The area of a column's bars, doubled at a splice, over the limit."),
    "code_utilisation": Output(
        "The greatest of these utilisations, but for `max_steel_utilisation` under EN 1992-1-1, whose 4 % "
        f"may be waived: check that one yourself. {_NOT_CHECKED}"
    ),
}
_PASSED_ON = (
    *("bar_diameter", "bar_area", "fy", "tie_modulus", "tie_diameter", "spacing", "target_gamma"),
    *("length", "ends", "overhang"),
)


def _is_elastic(inputs: Inputs, units: Units | None) -> Any:
    given = inputs["bar_modulus"]
    if isinstance(given, dict):
        return given["kind"] == "elastic"
    # Without units, only the yield strain can tell.
    return given > (250 * inputs["fy"] if units is None else units.from_si(150e9, STRESS))


def _detailing(inputs: Inputs, units: Units, row: layouts.Row, tie: Any, spacing: Any) -> dict[str, Any]:
    mm, column = units.from_si(1e-3, LENGTH), inputs["column"]
    side = jnp.minimum(column["width"], column["depth"]) if column else inputs["least_side"]
    detail = codes.Detail(
        bar=inputs["bar_diameter"] / mm,
        tie=tie / mm,
        spacing=spacing / mm,
        least_side=side / mm,
        fy=inputs["fy"] / units.from_si(1e6, STRESS),
        row=row._replace(positions=row.positions / mm),
        lapped=inputs["ends"] == "fixed-free",
        near_joint=inputs["near_joint"],
    )
    found = codes.CODES[inputs["code"]](detail)._asdict() | {"bar": codes.bar_size(inputs["code"], detail)}
    return {f"{name}_utilisation": value for name, value in found.items() if value is not None}


def _steel(inputs: Inputs, column: layouts.Column) -> tuple[Any, dict[str, Any]]:
    one_bar = layouts.area(inputs["bar_diameter"]) if inputs["bar_area"] is None else inputs["bar_area"]
    steel, concrete, load = (
        column.bar_count * one_bar,
        column.width * column.depth,
        inputs["column"]["axial_load"],
    )
    if inputs["code"] is None:
        return steel / concrete, {}
    lapped = inputs["ends"] == "fixed-free"
    least, most = codes.steel_ratios(
        inputs["code"], steel, concrete, 0.0 if load is None else load, inputs["fy"], lapped
    )
    return steel / concrete, {"min_steel_utilisation": least, "max_steel_utilisation": most}


def _bar_names(inputs: Inputs) -> list[tuple[str, int]]:
    if inputs["column"]:
        counts = {face: len(face_of(inputs["column"][face]).fractions) for face in FACES}
        return [(face, bar) for face, count in counts.items() for bar in range(count)]
    return [("leg", bar) for bar in range(len(inputs["leg"].get("bars", [0])))]


def _evaluate(inputs: Inputs, request: Request) -> Outcome:
    layout, units, target = layout_of(inputs), request.units, inputs["target_gamma"]
    modulus, valid = bar_modulus(inputs["bar_modulus"])
    result = design.stirrups(layout, bar_modulus=modulus, **{key: inputs[key] for key in _PASSED_ON})
    summary = {name: getattr(result, name) for name in design.Stirrups._fields[:5]} | {"modulus": modulus}
    loaded = result.gamma if target is None else jnp.maximum(result.gamma, target)
    summary["beyond_yield"] = _is_elastic(inputs, units) & (loaded > 1 + 1e-9)
    if target is not None:
        required = {name: getattr(result, name) for name in ("required_spacing", "required_tie_diameter")}
        summary |= required | {
            "out_of_reach": jnp.isnan(sum(required.values())) & (result.status == Status.OK)
        }
    if units is not None:
        summary["tie_kg_per_m"] = result.tie_volume * units.metres**2 * _STEEL_DENSITY

    row = layout.arranged(inputs["bar_diameter"], result.tie_diameter).row
    names = _bar_names(inputs)
    # The ends of a leg in bending are not bars.
    real = slice(1, -1) if isinstance(layout, layouts.BendingLeg) else slice(None)
    positions, flexibilities = (
        row.positions[real],
        result.flexibilities[real],
    )
    # Of mirror images, the first.
    governing = jnp.argmax(flexibilities >= jnp.max(flexibilities) * (1 - 1e-9))
    summary["governing_bar"] = jnp.asarray([bar for _, bar in names])[governing]

    limits: dict[str, Any] = {}
    if isinstance(layout, layouts.Column):
        summary["governing_face"] = jnp.asarray(np.array([FACES.index(face) for face, _ in names]))[governing]
        summary["steel_ratio"], limits = _steel(inputs, layout)
    if inputs["code"] is not None and units is not None:
        limits |= _detailing(inputs, units, row, result.tie_diameter, result.spacing)
        waived = "max_steel_utilisation" if inputs["code"] == "EN 1992-1-1" else None
        binding = (value for name, value in limits.items() if name != waived)
        summary |= limits | {"code_utilisation": larger(*binding)}

    tables = {"summary": Rows(summary)}
    if request.wants("bars"):
        tables["bars"] = Rows(
            {"position": positions, "stiffness": 1 / flexibilities}, {("face", "bar"): names}
        )
    return Outcome(
        tables, first_failure((jnp.logical_not(valid), Status.INVALID_INPUT), (True, result.status))
    )


STIRRUPS = Model(
    "rebar.stirrups",
    "The buckling load of a column's bars on their ties, and the ties that reach a target.",
    _INPUTS,
    {
        "summary": Table("The bar that is held least.", _SUMMARY),
        "bars": Table(
            "How well each bar is held.",
            {
                "position": Output("From the leg's end, or the face's first corner bar.", LENGTH),
                "stiffness": Output("K, of one tie at this bar, with every bar pushing.", FORCE / LENGTH),
            },
            {"face": Output("The column's face, or `leg`."), "bar": Output("From 0.")},
        ),
    },
    _evaluate,
    method="Exact buckling on discrete ties, so buckling between two ties is covered. A tie's stiffness is "
    "that of its leg with every bar pushing outward alike.",
    limits=(
        *NOT_MODELLED,
        "A leg in bending is taken as fixed at corners and cross-ties.",
        "The bar is straight: see rebar.path for what an imperfection costs.",
        "The code limits were not checked against the standards themselves.",
        _NOT_CHECKED,
        f"A finite bar has at most {MAX_TIES} ties.",
    ),
    check=check,
    draw=stirrups_drawing.draw,
    governing=("min", "gamma"),
    block=64,
)
