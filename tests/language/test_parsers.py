import contextlib
import copy
import math
import random
import tomllib

import pint
import pytest

from sweep.cli import reference
from sweep.errors import StudyError, Unreadable
from sweep.language import units
from sweep.language.expressions import evaluate
from sweep.language.parser import parse
from sweep.language.quantities import read_quantity
from sweep.models.registry import BUILT_IN
from sweep.study.check import check_study
from sweep.study.source import read_source

KN_CM = units.read_units("kN cm")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("210 GPa", 21000),
        ("210gpa", 21000),
        ("1,5 m", 150),
        ("0,500 m", 50),
        ("1.500 m", 150),
        ("1.234,5 N", 1.2345),
        ("1,234.5 N", 1.2345),
        ("1 234 567 N", 1234.567),
        ("1,234,567 N", 1234.567),
        ("−2,5e3 mm", -250),
        ("3 kNm", 300),
        ("3 KN.m", 300),
        ("3 kN·m/rad", 300),
        ("3 kN m", 300),
        ("5000 Nm", 500),
        ("2 kNm2", 2e4),
        ("1510 cm4", 1510),
        ("2 m²", 2e4),
        ("30 N/(mm^2)", 3),
        ("1 kip-ft", 4.4482216152605 * 30.48),
        ("2 tf", 19.6133),
        ("2 inches", 5.08),
        ("180°", math.pi),
        ("1.2e-5 1/K", 1.2e-5),
        ("1.2e-5 /°C", 1.2e-5),
        ("5 %", 0.05),
        (" Rigid ", math.inf),
    ],
)
def test_quantities(text, value):
    assert read_quantity(text, KN_CM).value == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    "text", ["1,500", "1,500 m", "1.2.3", "1,23,456", "1/2", "3 kg", "3 t", "3 k", "3 mN", "2 s", "2×10 Pa"]
)
def test_what_could_be_misread_is_refused(text):
    with pytest.raises(Unreadable):
        read_quantity(text, KN_CM)


@pytest.mark.parametrize("text", ["1 1/16 in", "3/16 in", "2*10^5 MPa", "10**-3 m", "1e0 / 2 cm"])
def test_a_unit_after_a_fraction_or_a_power_is_refused(text):
    with pytest.raises(Unreadable):
        read_quantity(text, KN_CM)
    with pytest.raises(Unreadable):
        parse(text, KN_CM)


@pytest.mark.parametrize(
    ("text", "value"), [("3/16 * 1 in", 0.47625), ("1/(2 m)", 0.005), ("L/2 m", 0.025), ("8 cm^2/2 cm", 4)]
)
def test_a_quantity_may_still_divide(text, value):
    assert evaluate(parse(text, KN_CM, {"L"}), lambda _: 5.0) == pytest.approx(value, rel=1e-14)


def test_listed_units_have_pints_sizes():
    registry = pint.UnitRegistry()
    spelled = {"in": "inch", "lb": "lbf", "lbs": "lbf", "psf": "lbf/ft**2", "ksf": "kip/ft**2", "°": "deg"}
    spelled |= {"plf": "lbf/ft", "klf": "kip/ft", "%": "percent", "‰": "0.001", "1": "1.0"}
    for name, unit in units._TRADE.items():
        text = (
            f"delta_deg{name[-1]}" if unit.dimension.temperature and name != "K" else spelled.get(name, name)
        )
        assert unit.size == pytest.approx(registry.Quantity(text).to_base_units().magnitude, rel=1e-12), name


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("-2^2 + 2**-1 + 2^3^2", 508.5),
        ("sqrt(abs(-16)) + max(1, L, 2) - min(3, 4)", 6),
        ("sin(30 deg) + atan2(1, 1) / pi", 0.75),
        ("2 m - 5 cm", 195),
        ("2 m-5", 195),
        ("3 kN/m * L", 0.15),
        ("2 m*L", 1000),
        ("1 < L <= 5 and not L == 4", 1),
        ("L > 5 or 3 MPa > 1", 0),
    ],
)
def test_expressions(text, value):
    assert evaluate(parse(text, KN_CM, {"L"}), lambda _: 5.0) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    "text", ["", "1 +", "(1", "2 L", "1,5", "max(1,5, 2)", "sqrt(1, 2)", "3 kN/m", "L; 1"]
)
def test_bad_expressions(text):
    with pytest.raises(Unreadable):
        parse(text, KN_CM, {"L", "m"})


PIECES = [
    *"0123456789..,,  +-*/^()[]<>=_'\"%°²e",
    "kN",
    "m",
    "L",
    "min(",
    "pi",
    "1e999",
    "\0",
    "٣",
    "and",
    "ton",
]


def test_any_text_gives_a_value_or_a_refusal():
    rng, read = random.Random(0), 0
    for _ in range(20_000):
        text = "".join(rng.choices(PIECES, k=rng.randint(1, 7)))
        with contextlib.suppress(Unreadable):
            read += isinstance(read_quantity(text, KN_CM).value, float)
        with contextlib.suppress(Unreadable):
            evaluate(parse(text, KN_CM, {"L"}), lambda _: 2.0)
            read += 1
    assert read > 2000


JUNK = [
    0,
    -1,
    2,
    1.5,
    1e308,
    10**400,
    math.inf,
    math.nan,
    True,
    "",
    "x",
    "=x",
    "=1/0",
    "='a'",
    "2 m",
    "rigid",
]
JUNK += [
    [],
    [[]],
    [0],
    ["a", 1],
    [1, 2, 3],
    {},
    {"a": 1},
    {"from": 0, "to": 1, "count": 3},
    {"uniform": [1, 2]},
]


def places(tree):
    for key in tree.keys() if isinstance(tree, dict) else range(len(tree)) if isinstance(tree, list) else ():
        yield tree, key
        yield from places(tree[key])


@pytest.mark.parametrize("name", BUILT_IN)
def test_any_change_to_a_study_gives_a_study_or_a_study_error(name):
    clean = tomllib.loads(reference.template(reference.model_named(name)))
    rng, refused = random.Random(name), 0
    for _ in range(300):
        study = copy.deepcopy(clean)
        for _ in range(rng.randint(1, 2)):
            holder, key = rng.choice(list(places(study)))
            if rng.random() < 0.15:
                del holder[key]
            else:
                holder[key] = copy.deepcopy(rng.choice([*JUNK, *(f"={n}" for n in clean["sweep"])]))
        try:
            check_study(read_source(study))
        except StudyError as error:
            assert all(fault.cause and fault.remedy for fault in error.faults), study
            refused += 1
    assert 100 < refused < 300
