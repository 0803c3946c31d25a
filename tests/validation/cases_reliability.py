import warnings

import jax.numpy as jnp
import numpy as np

import sweep
from tests.validation.ledger import Check, case

RECOMPUTED = "β and the design point by an independent recomputation"
BENCHMARKS = "otbenchmark of OpenTURNS, with problems from TNO's RPrepo"


def solved(margin, names, correlation=()):
    """The rows of FORM and of importance sampling, by statistic."""

    def rows(method, **sample):
        asked = {"limits": "g >= 0", "method": method}
        sample = sample | ({"correlation": list(correlation)} if correlation else {})
        study = {"model": margin, "sweep": names, "statistics": asked} | (
            {"sample": sample} if sample else {}
        )
        return sweep.run(study).table("statistics").set_index("statistic")

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*too curved", sweep.StudyWarning)
        form = rows("form")
    return form, rows("importance", count=2**16)


def index(form, beta, tolerance=5.1e-6):
    return Check("β", beta, form.value["beta"], tolerance, scale=1)


def design_point(form, values, tolerance=2e-5):
    ours = form.value.filter(like="at_")[: len(values)]
    return Check("design point", values, ours, tolerance, scale=np.abs(values))


def probability(sampled, reference, tolerance=0.015, **remarks):
    ours = sampled.value["violated"]
    return Check(
        "probability, by importance sampling", reference, ours, tolerance, np.abs(reference), **remarks
    )


@case("reliability", "An axial bar", f"{BENCHMARKS}; {RECOMPUTED}")
def axial_bar():
    """R − F / (100 π), with R lognormal and F normal. Here and below, a difference in β is absolute, and
    importance sampling takes 65,536 draws."""
    names = {"R": {"lognormal": [300, 30]}, "F": {"normal": [75_000, 5000]}}
    form, sampled = solved(lambda R, F: {"g": R - F / (100 * np.pi)}, names)
    yield from (
        index(form, 1.88105),
        design_point(form, [254.629, 79_994.0]),
        probability(sampled, 0.0291982),
    )


@case("reliability", "A frame's mechanism, RP8", f"{BENCHMARKS}; {RECOMPUTED}")
def mechanism():
    """x1 + 2 x2 + 2 x3 + x4 − 5 x5 − 5 x6, of six lognormals."""

    def margin(x1, x2, x3, x4, x5, x6):
        return {"g": x1 + 2 * x2 + 2 * x3 + x4 - 5 * x5 - 5 * x6}

    moments = [[120, 12]] * 4 + [[50, 10], [40, 8]]
    form, sampled = solved(margin, {f"x{i}": {"lognormal": each} for i, each in enumerate(moments, 1)})
    yield index(form, 3.21164)
    yield design_point(form, [115.196, 111.399, 111.399, 115.196, 80.234, 54.964])
    yield probability(sampled, 7.908e-4)


@case("reliability", "A shaft, RP14", f"{BENCHMARKS}; inputs after Du and Sudjianto (2004); {RECOMPUTED}")
def shaft():
    """S − 32 √(F² L² / 16 + T²) / (π D³), with S uniform, F Gumbel and the others normal."""

    def margin(S, D, F, L, T):
        return {"g": S - 32 * jnp.sqrt(F**2 * L**2 / 16 + T**2) / (np.pi * D**3)}

    names = {"S": {"uniform": [70, 80]}, "D": {"normal": [39, 0.1]}, "F": {"gumbel": [1500, 350]}}
    form, sampled = solved(margin, names | {"L": {"normal": [400, 0.1]}, "T": {"normal": [250_000, 35_000]}})
    yield index(form, 3.19455)
    yield design_point(form, [72.170, 38.985, 3049.2, 400.000, 288_559])
    yield probability(sampled, 7.7285e-4)


@case("reliability", "A product, RP28", f"{BENCHMARKS}; the probability by quadrature; {RECOMPUTED}")
def product():
    """x1 x2 − 146.14, of two normals. It has two design points with a saddle between them. FORM's sum over
    both is a third too low, and is flagged."""
    names = {"x1": {"normal": [78_064, 11_710]}, "x2": {"normal": [0.0104, 0.00156]}}
    form, sampled = solved(lambda x1, x2: {"g": x1 * x2 - 146.14}, names)
    yield from (index(form, 5.33312), design_point(form, [18_378, 0.00795], 1e-3))
    yield Check(
        "design points; FORM's flag", [2, 1], [form.design_points["beta"], form.contradicted["beta"]], 0
    )
    yield probability(sampled, 1.4533e-7, printed=1.46e-7)


@case(
    "reliability",
    "Three correlated variables",
    "Pystra's introduction and tests for β; the rest by an independent recomputation",
)
def three_variables():
    """c − x2 / (1000 x3) − (x1 / (200 x3))², of a lognormal, a normal and a uniform variable, for c = 1 and
    1.7. The reference probabilities are sampled, with standard errors of 0.1 and 0.2 %."""

    def margin(c, x1, x2, x3):
        return {"g": c - x2 / (1000 * x3) - (x1 / (200 * x3)) ** 2}

    names = {"c": [1.0, 1.7], "x1": {"lognormal": [500, 100]}, "x2": {"normal": [2000, 400]}}
    names["x3"] = {"uniform": [5 - 0.75**0.5, 5 + 0.75**0.5]}
    form, sampled = solved(margin, names, [["x1", "x2", 0.3], ["x1", "x3", 0.2], ["x2", "x3", 0.2]])
    yield index(form, [1.753976, 3.7347], 1e-4)
    yield design_point(form, [631.46, 2310.25, 4.5171])
    yield probability(sampled, [0.03297, 6.06e-5])


@case(
    "reliability",
    "A short column",
    "Dakota's reference output, after Kuschel and Rackwitz (1997); the design point and the probability by "
    "an independent recomputation",
)
def short_column():
    """1 − 4 M / (b h² Y) − (P / (b h Y))², with h = 25, Y lognormal, and P and M correlated normals. The
    least area with β = 2.5 is interpolated between two widths, at that depth."""

    def margin(b, P, M, Y):
        return {"g": 1 - 4 * M / (b * 25**2 * Y) - (P / (b * 25 * Y)) ** 2}

    names = {"b": [8.668876, 8.6], "P": {"normal": [500, 100]}, "M": {"normal": [2000, 400]}}
    form, sampled = solved(margin, names | {"Y": {"lognormal": [5, 0.5]}}, [["P", "M", 0.5]])
    given = form[form.b > 8.65]
    yield from (index(given, 2.500265, 1e-5), design_point(given, [690.35, 2582.71, 4.2784]))
    yield probability(sampled[sampled.b > 8.65], 5.955e-3)
    yield Check(
        "least area", 216.7, 25 * np.interp(2.5, form.value["beta"][::-1], form.b["beta"][::-1]), 2.4e-4
    )
