import json
import math

import jax
import numpy as np
import pandas as pd
from scipy.special import ellipk

from sweep.models import rebar
from sweep.models.rebar.mechanics.layouts import inertia
from tests.models.rebar.compiled import ENDS, even, paths, smeared
from tests.validation.ledger import DATA, Check, case

FOLDER = DATA / "rebar"
DESIGNS = json.loads((FOLDER / "designs.json").read_text())
SOURCE = "The source thesis's appendix (model-transcribed)"


@case("rebar.buckling", "Exact loads and their slopes", "A 40-digit exact-stiffness solution")
def exact_loads():
    """η from 0 to 1e8, and 1 to 23 ties up to κ = 1e8, with points on both sides of mode crossings."""
    table = pd.read_csv(FOLDER / "exact.csv")
    for (ends, discrete), rows in table.groupby(["ends", table.ties > 0]):
        stiffness, Gamma, slope = rows[["stiffness", "Gamma", "slope"]].to_numpy().T
        ours = even(ends, stiffness, rows.ties.to_numpy()) if discrete else smeared(ends, stiffness)
        name, known = f"{ends}, {'discrete' if discrete else 'smeared'}", np.isfinite(slope)
        yield Check(f"Γ, {name}", Gamma, ours.Gamma, 1e-12, scale=Gamma)
        scale = np.where(slope == 0, 1e-5, slope)[known]
        yield Check(f"slope of Γ, {name}", slope[known], ours.slope[known], 1e-6, scale=scale)


@case("rebar.buckling", "The three Rayleigh-Ritz bases", "The source's bases, recomputed independently")
def ritz_loads():
    """One to fifteen terms. Six general terms overstate Γ by 53 % at η = 1e6."""
    table = pd.read_csv(FOLDER / "ritz.csv")
    for (basis, terms, ends, discrete), rows in table.groupby(["basis", "terms", "ends", table.ties > 0]):
        options = {"ends": ends, "method": f"ritz-{basis}", "terms": terms}

        def load(stiffness, ties, options=options, discrete=discrete):
            if not discrete:
                return rebar.buckling(stiffness, **options).Gamma
            # Up to five ties, the rest of no stiffness, so that all share one program.
            number = np.arange(1, 6)
            positions = jax.numpy.where(number <= ties, number / (ties + 1), 0.9 + number / 100)
            return rebar.buckling(kappa=stiffness * (number <= ties), positions=positions, **options).Gamma

        ours, Gamma = (
            jax.jit(jax.vmap(load))(rows.stiffness.to_numpy(), rows.ties.to_numpy()),
            rows.Gamma.to_numpy(),
        )
        name = f"{basis}, {terms} terms, {'discrete' if discrete else 'smeared'}"
        yield Check(f"Γ, {name}", Gamma, ours, 1e-10, scale=Gamma)


@case("rebar.path", "Post-buckling coefficients", "Closed forms at η = 0, and an independent solution")
def post_buckling():
    """c in Γ/Γc = 1 + ca², at η = 0, 100, 500, 1e4 and 1e5, and the untied bar against Euler's elastica."""
    references = {
        "fixed-fixed": [math.pi**2 / 8, 0.519403, -0.812895, -6.80926, -28.4067],
        "fixed-free": [math.pi**2 / 32, -0.222215, -1.05244, -5.35813, -16.9408],
    }
    for ends, reference in references.items():
        path, _ = paths(ends, [0, 100, 500, 1e4, 1e5], 0.0)
        yield Check(f"c, {ends}", reference, path.post_buckling, 3e-6, scale=np.abs(reference))
        # A quarter wave of length l has P l²/EI = K(m)² and an end deflection of 2 l √m / K(m).
        quarters, load = (1, 1) if ends == "fixed-free" else (4, 2), path.load[0, 1:]
        m = _elastica_parameter(np.sqrt(load) / quarters[0])
        amplitude = quarters[1] * 2 * np.sqrt(m) / ellipk(m) / quarters[0]
        yield Check(f"amplitude on the elastica, {ends}", amplitude, path.amplitude[0, 1:], 1e-6)


def _elastica_parameter(K):
    low, high = np.zeros_like(K), np.ones_like(K)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = np.where(ellipk(middle) < K, (middle, high), (low, middle))
    return low


@jax.jit
def _leg_flexibilities(length, bars):
    """Times EtIt."""
    return rebar.BendingLeg(length, list(bars)).arranged(0.0, 1.0).row.flexibilities(1.0)[1:-1] * inertia(1.0)


@case(
    "rebar.stirrups", "Flexibilities of tie legs", "Symbolic solutions, equal to the source's where printed"
)
def leg_flexibilities():
    """The deflection at every bar, times EtIt, in mm³."""
    for leg in json.loads((FOLDER / "legs.json").read_text()):
        ours = _leg_flexibilities(float(leg["length"]), np.array(leg["bars"], float))
        yield Check(leg["name"], leg["flexibility"], ours, 1e-11)


@case("rebar.stirrups", "The reduced modulus of a round bar", "An independent solution")
def reduced_modulus():
    """For hardening moduli of 0.01, 0.05, 0.1 and 1 times E."""
    ours = jax.jit(rebar.reduced_modulus)(1.0, np.array([0.01, 0.05, 0.1, 1]))
    yield Check("Er/E", [0.036651, 0.141068, 0.239048, 1], ours, 5e-7, scale=1)


def _load(design):
    EI = design["E"] * inertia(design["phi"])
    return (
        design["gamma"] * design["Py"] if design["gamma"] else math.pi**2 * EI / design["euler_spacing"] ** 2
    )


def _unit_tie(design):
    """The stiffness of a tie 1 mm thick, and the power of the diameter by which it grows."""
    legs = design["legs"]
    if "factor" in legs[0]:
        flexibility = rebar.TensionLeg(**legs[0]).arranged(0.0, 1.0).row.flexibilities(1.0)
        return design["Et"] / float(flexibility[0]), 2
    worst = [np.max(_leg_flexibilities(float(leg["length"]), np.array(leg["bars"], float))) for leg in legs]
    return design["Et"] * inertia(1.0) * np.mean(1 / np.array(worst)), 4


def _smeared_results(design, eta):
    unit, power = _unit_tie(design)
    ratio = eta * design["E"] * inertia(design["phi"]) / design["L"] ** 4 / unit
    return [
        (ratio * r["spacing"]) ** (1 / power) if r["spacing"] else r["tie_diameter"] ** power / ratio
        for r in design["results"]
    ]


@case("rebar.restraint", "The source's 52 designs, from its own η", SOURCE)
def printed_designs():
    """With the printed η1 = η/192, our tie stiffnesses give all 159 printed diameters and spacings."""
    for column in dict.fromkeys(design["column"].split(",")[0] for design in DESIGNS):
        designs = [design for design in DESIGNS if design["column"].startswith(column)]
        printed = np.array([result["printed"] for design in designs for result in design["results"]])
        ours = np.concatenate([_smeared_results(design, 192 * design["printed_eta1"]) for design in designs])
        yield Check(f"{column}: {len(designs)} designs", printed, ours, 5e-5, scale=printed)


@case("rebar.restraint", "The same 52 designs, with the exact η", "An independent exact solution")
def exact_designs():
    """The first result of each design, in mm, beside the printed one. The source took η from six Ritz terms,
    so its ties are too thin. These designs still smear the ties, as it did; rebar.stirrups does not."""
    Gamma = np.array([_load(d) * d["L"] ** 2 / (d["E"] * inertia(d["phi"])) for d in DESIGNS])
    etas = {
        ends: jax.jit(jax.vmap(lambda G, ends=ends: rebar.restraint(G, ends).eta))(Gamma) for ends in ENDS
    }
    reference, ours = [], []
    for index, design in enumerate(DESIGNS):
        eta, first = float(etas[design["ends"]][index]), design["results"][0]
        results = _smeared_results(design, eta)
        target = f"γ = {design['gamma']:g}" if design["gamma"] else "Euler load between ties"
        found = f"tie at s = {first['spacing']:g}" if first["spacing"] else f"s for {first['tie_diameter']:g}"
        name = f"{index + 1}. {design['column']}, {design['ends']}, {target}: {found}"
        note = f"The printed stiffness is {192 * design['printed_eta1'] / eta:.1%} of that needed."
        yield Check(name, first["exact"], results[0], 1e-8, printed=first["printed"], note=note)
        reference += [result["exact"] for result in design["results"]]
        ours += results
    yield Check("all 159 results", reference, ours, 1e-8, scale=np.array(reference))


@case("rebar.stirrups", "Those designs on discrete ties", "An independent solution for the endless bar")
def discrete_designs():
    """Every design with fixed ends and one kind of tie. Where no diameter suffices, none is given."""

    def required(layout, phi, E, Et, load, diameter, spacing):
        bar = {"bar_diameter": phi, "bar_modulus": E, "fy": load, "bar_area": 1.0, "target_gamma": 1.0}
        design = rebar.stirrups(layout, tie_modulus=Et, tie_diameter=diameter, spacing=spacing, **bar)
        return design.required_tie_diameter, design.required_spacing

    for power, action in ((4, "bending"), (2, "tension")):
        pairs = [
            (d, r) for d in DESIGNS for r in d["results"] if "discrete" in r and _unit_tie(d)[1] == power
        ]
        # One bar at the middle of a leg of the same stiffness stands for each leg in bending.
        flexibility = np.array([d["Et"] / _unit_tie(d)[0] for d, _ in pairs])
        length = np.cbrt(192 * inertia(1.0) * flexibility) if power == 4 else flexibility * math.pi / 4
        layout = rebar.BendingLeg(length, [length / 2]) if power == 4 else rebar.TensionLeg(length, length**0)
        numbers = [
            (d["phi"], d["E"], d["Et"], _load(d), r["tie_diameter"] or 8, r["spacing"] or 99)
            for d, r in pairs
        ]
        diameters, spacings = jax.jit(jax.vmap(required))(layout, *np.array(numbers).T)
        ours = np.where([r["spacing"] for _, r in pairs], diameters, spacings)
        reference = np.array([r["discrete"] or 0.0 for _, r in pairs])
        # At the Euler spacing itself the stiffness has a square-root cusp, which halves the digits.
        yield Check(f"legs in {action}", reference, np.nan_to_num(ours), 1e-7, scale=np.maximum(reference, 1))
