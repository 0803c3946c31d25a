"""The size and dimension of a unit, as engineers spell it.

The trade's units are listed here, since a general library misreads some (`Nm`, `kNm`, `ton`) and is slow to
load. Any other is looked up in pint.
"""

import functools
import math
import re
import unicodedata
from typing import Any, NamedTuple

from sweep.description import ANGLE, FORCE, LENGTH, NUMBER, STRESS, TEMPERATURE, Dimension, Units
from sweep.errors import Unreadable


class Unit(NamedTuple):
    size: float  # In newtons, metres, kelvins and radians.
    dimension: Dimension


_KGF, _LBF, _INCH = 9.80665, 4.4482216152605, 0.0254
_FOOT = 12 * _INCH
_SIZES = {
    FORCE: {"N": 1, "daN": 10, "kN": 1e3, "MN": 1e6, "GN": 1e9, "kgf": _KGF, "tf": 1e3 * _KGF}
    | {"lbf": _LBF, "lb": _LBF, "lbs": _LBF, "kip": 1e3 * _LBF, "kips": 1e3 * _LBF},
    LENGTH: {"mm": 1e-3, "cm": 1e-2, "dm": 0.1, "m": 1, "km": 1e3, "in": _INCH, "ft": _FOOT},
    STRESS: {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9}
    | {"psi": _LBF / _INCH**2, "ksi": 1e3 * _LBF / _INCH**2}
    | {"psf": _LBF / _FOOT**2, "ksf": 1e3 * _LBF / _FOOT**2},
    FORCE / LENGTH: {"plf": _LBF / _FOOT, "klf": 1e3 * _LBF / _FOOT},
    ANGLE: {"rad": 1, "mrad": 1e-3, "deg": math.pi / 180, "°": math.pi / 180},
    # Only differences of temperature occur, so the scales have no offset.
    TEMPERATURE: {"K": 1, "°C": 1, "degC": 1, "°F": 5 / 9, "degF": 5 / 9},
    NUMBER: {"%": 0.01, "‰": 0.001, "1": 1},
}
_TRADE = {name: Unit(size, dimension) for dimension, sizes in _SIZES.items() for name, size in sizes.items()}
# `KN` and `Mpa` mean one thing only; `mN`, `M` and `k` (a kip) do not.
_ANY_CASE = {name.casefold(): name for name in _TRADE if len(name) > 1 and name not in ("MN", "mm")}
_FACTOR = re.compile(r"([*/]?)([^\W\d_]+|°[CF]?|%|‰|1(?!\d))(?:\^?\(?(-?\d(?:\.\d+)?)\)?)?")


def _listed(name: str) -> list[Unit]:
    """One listed unit, or a force run together with a length (`kNm`), or nothing."""
    if unit := _TRADE.get(name) or _TRADE.get(_ANY_CASE.get(name.casefold(), "")):
        return [unit]
    for length in _SIZES[LENGTH]:
        force = _listed(name.removesuffix(length)) if name.endswith(length) and len(name) < 8 else []
        if len(force) == 1 and force[0].dimension == FORCE:
            return [force[0], _TRADE[length]]
    return []


def is_listed(name: str) -> bool:
    return bool(_listed(name))


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _from_pint(name: str) -> Unit:
    import pint

    remedy = "Use units such as kN, m, cm^4, kN*m/rad, MPa, kip or deg."
    unknown = Unreadable(f"unknown unit {name!r}", remedy)
    # Short symbols are where pint surprises: `nm` is a nanometre, `mN` a millinewton, `k` a constant.
    if len(name) < 3 and name not in ("t", "kg", "yd", "μm", "um"):
        raise unknown
    try:
        base = _registry().Quantity(1.0, _registry().Unit(name)).to_base_units()
    except (pint.PintError, ValueError, TypeError, AttributeError):
        raise unknown from None
    powers = dict(base.unit_items())
    force = powers.pop("kilogram", 0)
    if powers.pop("second", 0) != -2 * force:
        remedy = "For a weight use kgf, tf, lbf or kip."
        raise Unreadable(f"{name!r} is not a unit of force or length", remedy)
    length, angle = powers.pop("meter", 0) - force, powers.pop("radian", 0)
    if powers or not (force or length or angle):
        raise unknown
    return Unit(base.magnitude, Dimension(force, length, 0, angle))


@functools.lru_cache(maxsize=1024)
def read_unit(text: str) -> Unit:
    """`kN*m/rad`, `kNm`, `kN.m`, `kip-ft`, `cm4`, `cm²`, `N/(mm^2)`, `1/m`..."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("−", "-").replace("**", "^")
    plain = re.sub(r"\s*([*/^()])\s*", r"\1", plain.strip())
    plain = re.sub(r"\s*[·⋅×]\s*|\s+|[.-](?=[^\W\d])", "*", plain)
    plain = re.sub(r"/\(([^()/]*)\)", lambda group: "/" + group[1].replace("*", "/"), plain)
    size, dimension, at = 1.0, NUMBER, 0
    while at < len(plain):
        factor = _FACTOR.match(plain, at)
        if factor is None or (at and not factor[1]) or len(plain) > 60:
            raise Unreadable(f"cannot read the unit {text!r}", "Write it like kN*m/rad or cm^4.")
        *leading, last = _listed(factor[2]) or [_from_pint(factor[2])]
        sign = -1 if factor[1] == "/" else 1
        for unit, power in [*((unit, sign) for unit in leading), (last, sign * float(factor[3] or 1))]:
            size, dimension = size * unit.size**power, dimension * unit.dimension**power
        at = factor.end()
    return Unit(size, dimension)


def read_units(text: object) -> Units:
    """A study's `units`: a force and a length, in either order."""
    names = re.split(r"[\s,;*/-]+", text.strip()) if isinstance(text, str) else []
    found = {read_unit(name).dimension: name for name in names}
    if len(names) != 2 or set(found) != {FORCE, LENGTH}:
        raise Unreadable(f"{text!r} is not a force and a length", 'Write them like "kN m" or "kip in".')
    force, length = found[FORCE], found[LENGTH]
    return Units(force, length, read_unit(force).size, read_unit(length).size)
