"""The three models of a bar of unit length, and `rebar.stirrups` for a real one."""

import jax.numpy as jnp
import numpy as np

from sweep.description import LENGTH, STRESS, Inputs, Model, Outcome, Request, Rows, Status, Units
from sweep.models.rebar import checks, drawing, kernels, tables
from sweep.models.rebar import inputs as fields
from sweep.models.rebar.inputs import FACES, face_of, is_listed, keywords_of, layout_of, modulus_of
from sweep.models.rebar.mechanics import codes, layouts
from sweep.models.rebar.mechanics.bar import is_positive
from sweep.models.rebar.mechanics.discrete import MAX_TIES
from sweep.numerics.arrays import stack
from sweep.numerics.peaks import larger
from sweep.numerics.status import first_failure
from sweep.numerics.types import Scalar, Truth

_FEW_TIES = 64
_STEEL_DENSITY = 7850.0  # kg/m³
_PASSED_ON = ("bar_diameter", "bar_area", "fy", "tie_modulus", "tie_diameter", "spacing", "target_gamma")


def _buckling(inputs: Inputs, request: Request) -> Outcome:
    keywords = keywords_of(inputs)
    Gamma, double_root, status = kernels.buckling(**keywords)
    found = {"summary": Rows({"Gamma": Gamma, "double_root": double_root})}
    if request.wants("mode"):
        x = stack(inputs["x"])
        mode = kernels.mode(x, **keywords)
        found["mode"] = Rows({"deflection": mode.deflection, "slope": mode.slope}, {"x": x})
        status = jnp.where(status == Status.OK, mode.status, status)
    return Outcome(found, status)


def _restraint(inputs: Inputs, request: Request) -> Outcome:
    eta, kappa, status = kernels.restraint(**keywords_of(inputs))
    is_smeared = inputs["ties"] is None and inputs["positions"] is None
    return Outcome({"summary": Rows({"eta": eta} if is_smeared else {"eta": eta, "kappa": kappa})}, status)


def _path(inputs: Inputs, request: Request) -> Outcome:
    path = kernels.path(**keywords_of(inputs))
    values = path._asdict() | {"no_peak": jnp.isnan(path.peak_Gamma) & (path.status == Status.OK)}
    summary, points = ({name: values[name] for name in each.outputs} for each in tables.PATH_TABLES.values())
    steps = {"step": list(range(inputs["steps"] + 1))}
    return Outcome({"summary": Rows(summary), "path": Rows(points, steps)}, path.status)


def _needs_each_tie(inputs: Inputs, request: Request) -> bool:
    return inputs["method"] != "exact" or request.wants("mode")


def _lists_ties(inputs: Inputs) -> bool:
    return any(is_listed(inputs, key) for key in ("positions", "kappa", "shares"))


def _block(inputs: Inputs, request: Request) -> int:
    """A list of ties is an array in every case; even ties are not."""
    return 16 if _needs_each_tie(inputs, request) else 64 if _lists_ties(inputs) else 256


def _counted_ties(nominal: Inputs, request: Request) -> Inputs:
    """A loop over a few even, equal ties takes their count as an argument."""
    is_loop = not (_needs_each_tie(nominal, request) or _lists_ties(nominal))
    return {"ties": float(nominal["ties"])} if is_loop and 0 < (nominal["ties"] or 0) <= _FEW_TIES else {}


def _stirrups(inputs: Inputs, request: Request) -> Outcome:
    layout, units, target = layout_of(inputs), request.units, inputs["target_gamma"]
    modulus, valid = modulus_of(inputs["bar_modulus"])
    given = {key: inputs[key] for key in (*_PASSED_ON, "length", "ends", "overhang")}
    result = kernels.stirrups(layout, bar_modulus=modulus, **given)
    solved = result.status == Status.OK
    summary = {name: getattr(result, name) for name in result._fields[:5]} | {"modulus": modulus}
    loaded = result.gamma if target is None else jnp.maximum(result.gamma, target)
    summary["beyond_yield"] = _is_elastic(inputs, units) & (loaded > 1 + 1e-9)
    if target is not None:
        required = {name: getattr(result, name) for name in ("required_spacing", "required_tie_diameter")}
        summary |= required | {"out_of_reach": jnp.isnan(sum(required.values())) & solved}

    row, names = layout.arranged(inputs["bar_diameter"], result.tie_diameter).row, _bar_names(inputs)
    flexibilities = result.flexibilities[row.real]
    # Of mirror images, the first.
    governing = jnp.argmax(flexibilities >= jnp.max(flexibilities) * (1 - 1e-9))
    summary["governing_bar"] = jnp.asarray([bar for _, bar in names])[governing]

    amounts = {} if units is None else {"tie_kg_per_m": result.tie_volume * units.metres**2 * _STEEL_DENSITY}
    limits: dict[str, Scalar] = {}
    if isinstance(layout, layouts.Column):
        summary["governing_face"] = jnp.asarray(np.array([FACES.index(face) for face, _ in names]))[governing]
        amounts["steel_ratio"], limits = _steel(inputs, layout)
    if inputs["code"] is not None and units is not None:
        limits |= _detailing(inputs, units, row, result)
        waived = "max_steel_utilisation" if inputs["code"] == "EN 1992-1-1" else None
        limits["code_utilisation"] = larger(*(value for name, value in limits.items() if name != waived))

    found = {"summary": Rows(summary | amounts | limits)}
    if request.wants("bars"):
        bars = {"position": row.positions[row.real], "stiffness": 1 / flexibilities}
        found["bars"] = Rows(bars, {("face", "bar"): names})
    invalid = jnp.logical_not(valid) | (solved & _overflowed(amounts | limits, result.tie_diameter > 0))
    return Outcome(found, first_failure((invalid, Status.INVALID_INPUT), (True, result.status)))


def _overflowed(columns: dict[str, Scalar], tied: Truth) -> Truth:
    """With no tie, its weight is 0 and its utilisations infinite. With no loose bar, `restraint` is 0."""
    of_bars = [value for name, value in columns.items() if "steel" in name or name.startswith("bar")]
    of_ties = [value for name, value in columns.items() if name != "restraint_utilisation"]
    return ~jnp.where(tied, is_positive(*of_ties), is_positive(*of_bars))


def _is_elastic(inputs: Inputs, units: Units | None) -> Truth:
    given = inputs["bar_modulus"]
    if isinstance(given, dict):
        return given["kind"] == "elastic"
    # Without units, only the yield strain can tell.
    return given > (250 * inputs["fy"] if units is None else units.from_si(150e9, STRESS))


def _detailing(inputs: Inputs, units: Units, row: layouts.Row, ties: kernels.Stirrups) -> dict[str, Scalar]:
    mm, column = units.from_si(1e-3, LENGTH), inputs["column"]
    side = jnp.minimum(column["width"], column["depth"]) if column else inputs["least_side"]
    detail = codes.Detail(
        bar=inputs["bar_diameter"] / mm,
        tie=ties.tie_diameter / mm,
        spacing=ties.spacing / mm,
        least_side=side / mm,
        fy=inputs["fy"] / units.from_si(1e6, STRESS),
        row=row._replace(positions=row.positions / mm),
        lapped=inputs["ends"] == "fixed-free",
        near_joint=inputs["near_joint"],
    )
    return {f"{name}_utilisation": value for name, value in codes.CODES[inputs["code"]](detail).items()}


def _steel(inputs: Inputs, column: layouts.Column) -> tuple[Scalar, dict[str, Scalar]]:
    """The area of the bars over that of the column, and the utilisations of a code's limits on it."""
    diameter = jnp.asarray(inputs["bar_diameter"])  # A Python float would raise where this overflows.
    one_bar = layouts.area(diameter) if inputs["bar_area"] is None else inputs["bar_area"]
    steel, concrete = column.bar_count * one_bar, jnp.multiply(column.width, column.depth)
    if inputs["code"] is None:
        return steel / concrete, {}
    load, lapped = inputs["column"]["axial_load"], inputs["ends"] == "fixed-free"
    return steel / concrete, codes.steel_limits(inputs["code"], steel, concrete, load, inputs["fy"], lapped)


def _bar_names(inputs: Inputs) -> list[tuple[str, int]]:
    if inputs["column"]:
        counts = {face: len(face_of(inputs["column"][face]).fractions) for face in FACES}
        return [(face, bar) for face, count in counts.items() for bar in range(count)]
    return [("leg", bar) for bar in range(len(inputs["leg"].get("bars", [0])))]


_NOT_MODELLED = (
    "Ties stay elastic and their hooks stay closed.",
    "Ties resist movement both ways: contact with the core, its dilation and the cover are not modelled.",
)
_PATH_LIMITS = ("The bar stays elastic.", "Beyond a bifurcation the path keeps to its first branch.")

BUCKLING = Model(
    "rebar.buckling",
    "The critical load and mode of a bar on smeared or discrete ties.",
    fields.BUCKLING_INPUTS,
    tables.BUCKLING_TABLES,
    _buckling,
    method="The exact solution of w'''' + Γw'' + ηw = 0: in closed form on smeared ties, and by bisection on "
    "stability, with exact spans, on discrete ones.",
    limits=(*_NOT_MODELLED, "Smearing is unsafe for ties more than 0.75 π√(EI/P) apart, and at a free end."),
    check=checks.check_unit_bar,
    draw=drawing.draw_buckling,
    governing=("min", "Gamma"),
    block=_block,
    settled=_counted_ties,
)

RESTRAINT = Model(
    "rebar.restraint",
    "The least tie stiffness at which a bar carries a load.",
    fields.RESTRAINT_INPUTS,
    tables.RESTRAINT_TABLES,
    _restraint,
    method="The inverse of rebar.buckling. A load that buckles the bar between rigid ties is infeasible.",
    limits=BUCKLING.limits,
    check=checks.check_restraint,
    draw=drawing.draw_restraint,
    governing=("max", "eta"),
    block=_block,
    settled=_counted_ties,
)

PATH = Model(
    "rebar.path",
    "The load-deflection path of a perfect or a bent bar on ties, through its peak.",
    fields.PATH_INPUTS,
    tables.PATH_TABLES,
    _path,
    method="The inextensible elastica on elements of degree 9, by Newton's method at rising amplitudes.",
    limits=_NOT_MODELLED + _PATH_LIMITS,
    check=checks.check_unit_bar,
    draw=drawing.draw_path,
    governing=("min", "peak_Gamma"),
    block=8,
)

STIRRUPS = Model(
    "rebar.stirrups",
    "The buckling load of a column's bars on their ties, and the ties that reach a target.",
    fields.STIRRUPS_INPUTS,
    tables.STIRRUPS_TABLES,
    _stirrups,
    method="Exact buckling on discrete ties, so buckling between two ties is covered. A tie's stiffness is "
    "that of its leg with every bar pushing outward alike.",
    limits=(
        *_NOT_MODELLED,
        "A leg in bending is taken as fixed at corners and cross-ties.",
        "The bar is straight: see rebar.path for what an imperfection costs.",
        "The code limits were not checked against the standards themselves.",
        tables.NOT_CHECKED,
        f"A finite bar has at most {MAX_TIES} ties.",
    ),
    check=checks.check_stirrups,
    draw=drawing.draw_stirrups,
    governing=("min", "gamma"),
    block=64,
)
