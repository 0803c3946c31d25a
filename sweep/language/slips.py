"""Judges two terms that should have one dimension and do not: a refusal, a doubt, or how people write."""

import contextlib
import math
import re
from collections.abc import Callable

from sweep.description import LENGTH, NUMBER, STRESS, Dimension, Units
from sweep.errors import Doubt, Fault, Unreadable
from sweep.language.terms import Bare, Term, Terms
from sweep.language.units import is_listed, read_unit

# The stresses in which design codes write their empirical formulas.
_CODE_STRESSES = [read_unit(unit).size for unit in ("MPa", "psi", "ksi", "kgf/cm^2")]
_FACTOR_NAME = re.compile(
    r"(?i:(\w+_)?(factor|ratio|scale|share|coef|mult|count(?!er)|alpha|beta|psi)\w*)|[fn]\d*"
)
_NO_LENGTH_NAME = re.compile(r"(?i:gamma|γ|mu|nu|eta|chi|c_?p[ei]?)(_\w+|[A-Z\d]\w?)?")
_CONVERSIONS = 1.0936, 1.356, 2.205, 2.54, 3.281, 4.448, 6.895, 9.807, 10, 12, 100, 144, 1000
_MODULUS_FACTORS = 2000, 7500  # Of concrete's E = factor * sqrt(strength) in MPa, over all codes.


def slip(place: str, term: Term, other: Term, units: Units | None, habit: Callable[[], bool]) -> Fault | None:
    """`other` has no sources where it stands for what an input or a function needs.

    `habit` tells whether the study gives other quantities as bare numbers.
    """
    missing, both = other.dimension / term.dimension, term.times(other)
    if missing.matches(NUMBER) or _is_empirical(missing, both, other.dimension, units):
        return None
    has, needs = (each.dimension.in_words() for each in (term, other))
    against = f"and that in {_listed(other)} is {needs}" if other.sources else f"where {needs} is needed"
    cause = f"the term in {_listed(term)} is {has}, {against}"
    correct = f"orrect the formula, or the unit of {_listed(both, 'or')}."
    if not both.bare and not both.assumed:
        return Fault(place, cause, f"C{correct}")
    if units is None or _is_usual(term, other, missing, habit):
        return None
    if not both.bare:
        remedy = f"A name with no unit has the dimension of the input that it feeds. C{correct}"
        return Doubt(place, cause, remedy)
    if _is_fractional(missing):
        remedy = 'In an empirical formula divide by its unit, as in "5000 MPa * sqrt(fck / 1 MPa)".'
        cause += f", so the value depends on the study being in {units.force} and {units.length}"
        return Doubt(place, cause, remedy)
    carriers = term.times(other.to_the(-1)).bare
    written, power = max(carriers, key=lambda each: (isinstance(each.written, str), each.power))
    spelt = written if isinstance(written, str) else f"{written:g}"
    cause += f", unless {spelt} is in {units.label(missing ** (1 / power))}"
    return Doubt(place, cause, f"If it is, write it with its unit. If not, c{correct}")


def foreign_stress_unit(quantity: str, units: Units) -> str | None:
    """The unit of a stress such as "30 MPa", unless it is the study's own."""
    unit = quantity.rpartition(" ")[2].lstrip("0123456789.,")
    if not is_listed(unit.partition("/")[0]) or quantity.lstrip().startswith("="):
        return None
    with contextlib.suppress(Unreadable):
        size, dimension = read_unit(unit)
        if dimension.matches(STRESS) and not math.isclose(units.from_si(size, STRESS), 1):
            return unit
    return None


def certain_dimension(terms: Terms) -> Dimension | None:
    """None if a bare factor may hold a unit, as a density does, or convert one, as 1000 does."""

    def is_factor(bare: Bare) -> bool:
        size = 1 if isinstance(bare.written, str) else max(abs(bare.written), 1 / abs(bare.written))
        return _looks_pure(bare) and not any(math.isclose(size, each, rel_tol=5e-3) for each in _CONVERSIONS)

    if not terms or any(term.opaque or not all(map(is_factor, term.bare)) for term in terms):
        return None
    return terms[0].dimension if all(term.dimension.matches(terms[0].dimension) for term in terms) else None


def _listed(term: Term, word: str = "and") -> str:
    return f" {word} ".join(sorted(term.sources))


def _is_fractional(dimension: Dimension) -> bool:
    return any(1e-9 < power % 1 < 1 - 1e-9 for power in (dimension.force, dimension.length))


def _is_empirical(missing: Dimension, both: Term, wanted: Dimension, units: Units | None) -> bool:
    """`5000 * sqrt(fck)` in MPa, `2 / sqrt(h)` in metres, or `sqrt(200 / d)`."""
    if units is None or not _is_fractional(missing):
        return False
    if missing.matches(STRESS**missing.force):
        stress = units.newtons / units.metres**2
        factor = math.prod(abs(value) ** power for value, power in both.bare if not isinstance(value, str))
        is_modulus = wanted.matches(STRESS) and missing.force == 0.5 and factor > 500
        least, most = _MODULUS_FACTORS
        of_other_units = is_modulus and not least <= factor * (stress / 1e6) ** 0.5 <= most
        return any(math.isclose(stress, size) for size in _CODE_STRESSES) and not of_other_units
    under_the_root = any(each.power % 1 for each in both.bare)
    return not missing.force and bool(both.bare) and (units.metres == 1 or under_the_root)


def _is_usual(term: Term, other: Term, missing: Dimension, habit: Callable[[], bool]) -> bool:
    """Whether a bare number or name is plainly meant as a quantity in the study's units."""
    both = term.times(other)
    if both.bare and not (missing.force or missing.length):
        return True  # A kelvin is the same in every study.
    makes_a_ratio = any(each.power * term.dimension.length < 0 for each in term.bare)
    if makes_a_ratio and not other.sources and other.dimension.matches(NUMBER):
        return True  # As in `atan(rise / 12)`.
    one_length = missing.matches(LENGTH) or missing.matches(LENGTH**-1)
    if not both.has_unit:  # All is in the study's units, and only a slip like `q * L / 8` stands out.
        stands_out = not both.bare or (one_length and all(map(_is_round_divisor, both.bare)))
        return len(both.sources) < 2 or not stands_out
    if _is_fractional(missing):
        return False
    # A number is a modulus or a section's property by its size; a width looks like any factor.
    carriers = term.times(other.to_the(-1)).bare
    names = [each for each in carriers if isinstance(each.written, str) and not _looks_pure(each)]
    names = [each for each in names if missing.force or not _NO_LENGTH_NAME.fullmatch(str(each.written))]
    figures = [each for each in carriers if not isinstance(each.written, str)]
    numbers = [each for each in figures if not (one_length or _looks_pure(each))]
    # Beside names that are lengths, one number may be a length too, as in `0.3 * h^3 / 12`.
    spare = [each.power for each in figures if not _is_round_divisor(each)]
    of_names = sum(each.power for each in names)
    all_lengths = bool(names) and any(missing.matches(LENGTH ** (of_names + more)) for more in (0, *spare))
    meant = all_lengths or any(_is_ordinary(missing ** (1 / each.power)) for each in names + numbers)
    return meant and habit()


def _is_ordinary(dimension: Dimension) -> bool:
    """From a length to a warping constant, or from a unit weight to a bending stiffness."""
    force, length = round(dimension.force, 6), round(dimension.length, 6)
    return (force == 0 and length in range(1, 7)) or (force == 1 and length in range(-3, 3))


def _is_round_divisor(bare: Bare) -> bool:
    """The 12 of a section, the 384 of a deflection, the 250 of its limit."""
    value = bare.written
    return not isinstance(value, str) and bare.power < 0 and 1 <= value <= 1000 and 144_000 % value == 0


def _looks_pure(bare: Bare) -> bool:
    if isinstance(bare.written, str):
        return bool(_FACTOR_NAME.fullmatch(bare.written))
    return 0.1 <= abs(bare.written) <= 10 or _is_round_divisor(bare)
