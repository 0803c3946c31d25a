"""Checks of members against the codes' formulas worked by hand, and what a study is told."""

import warnings

import jax
import numpy as np
import pytest

import sweep
from sweep.description import Request
from sweep.description.keywords import read_keywords
from sweep.errors import Doubt
from sweep.models.frame import kernels
from sweep.models.frame.model import STATIC
from tests.models.frame.steel import KIP_IN, KN_M, aisc, eurocode, member, row_of

# From the tables, in kN and m.
HEB_200 = {"A": 78.08e-4, "Wpl": 642.5e-6, "Av": 24.83e-4, "hw": 0.170, "tw": 0.009, "flanges": 60e-4}
HEA_300 = {"A": 112.5e-4, "Wel": 1260e-6, "iy": 0.1274, "iz": 0.0749}


def close(value, tolerance=1e-3):
    return pytest.approx(value, rel=tolerance)


def test_each_clause_of_the_cross_section_governs_in_turn():
    A, Wpl, Av, hw, tw, flanges = HEB_200.values()
    Npl, Mpl, Vpl = A * 235e3, Wpl * 235e3, Av * 235e3 / 3**0.5
    V, rho = 0.75 * Vpl, 0.25
    sheared, Av_left = (Wpl - rho * hw**2 * tw / 4) * 235e3, A - rho * hw * tw
    expected = {
        "6.2.3": ({"N": -900}, 900 / Npl),
        "6.2.4": ({"N": 900}, 900 / Npl),
        "6.2.5": ({"M": (90, 90)}, 90 / Mpl),
        "6.2.6": ({"M": (10, 10 + 0.1 * V)}, 0.75),
        "6.2.8": ({"M": (130, 130 - 0.1 * V)}, 130 / sheared),
        "6.2.9": ({"N": -900, "M": (70, 70)}, 70 / (Mpl * (1 - 900 / Npl) / (1 - (1 - flanges / A) / 2))),
        "6.2.10": (
            {"N": -900, "M": (70, 70 - 0.1 * V)},
            70 / (sheared * (1 - 900 / (Av_left * 235e3)) / (1 - (1 - flanges / Av_left) / 2)),
        ),
    }
    for clause, (loads, utilisation) in expected.items():
        row = eurocode("HEB 200", 0.1, 235, **loads)
        assert (row["governing"], row["utilisation"]) == (clause, close(utilisation))
    assert eurocode("HEB 200", 0.1, 235, N=-1.2 * Npl, M=(1, 1))["utilisation"] == close(1.2 + 1 / Mpl)


def chi(slenderness, alpha):
    phi = 0.5 * (1 + alpha * (slenderness - 0.2) + slenderness**2)
    return 1 / (phi + (phi**2 - slenderness**2) ** 0.5)


def test_class_3_takes_the_elastic_modulus_and_its_own_interaction_factors():
    A, Wel, iy, iz = HEA_300.values()
    row = eurocode("HEA 300", 6, 355, N=800, M=(150, 0))
    ly, lz = (6 / i / (np.pi * (210e3 / 355) ** 0.5) for i in (iy, iz))
    ny, nz = 800 / (chi(ly, 0.34) * A * 355e3), 800 / (chi(lz, 0.49) * A * 355e3)
    assert (row["section_class"], row["M_Rd"]) == (3, close(Wel * 355e3))
    assert row["section_utilisation"] == close(800 / (A * 355e3) + 150 / (Wel * 355e3))
    assert row["k_yy"] == close(0.6 * (1 + 0.6 * ly * ny))
    assert row["utilisation"] == close(nz + (1 - 0.05 * min(lz, 1) * nz / 0.35) * 150 / row["Mb"])


@pytest.mark.parametrize(
    ("section", "MPa", "loads"),
    [
        ("IPE 600", 355, {"N": 200}),  # Class 4 in compression, however light.
        ("IPE 600", 355, {"N": 2500, "M": (150, 150)}),
        ("HEA 1000", 355, {"q": 50}),  # Its web buckles in shear.
        ("HEB 200", 690, {"q": 5}),
    ],
)
def test_what_the_eurocode_rules_do_not_cover_has_a_flag_and_no_utilisation(section, MPa, loads):
    row = eurocode(section, 3, MPa, **loads)
    assert row["not_covered"] and row["governing"] == "not covered"
    assert np.isnan([row["utilisation"], row["Mb"], row["section_utilisation"]]).all()


def test_a_beam_with_a_little_compression_is_covered():
    assert eurocode("IPE 600", 3, 355, N=200, M=(500, 500))["section_class"] == 1
    light, heavy = (aisc("W18x50", 140, N=N, M=(2000, 2000)) for N in (10, 100))
    assert (light["governing"], heavy["not_covered"], heavy["section_class"]) == ("H1-1b", True, 4)
    assert light["utilisation"] == close(10 / light["Nb_z"] / 2 + 2000 / light["Mb"], 1e-12)


def test_aisc_elastic_ranges_against_the_manuals_tables():
    """W18x50 at 35 ft under a uniform load is example F.1-3's beam without its middle brace."""
    row = aisc("W18x50", 420, q=0.05)
    u = 420 / 1.98
    Fcr = 1.136 * np.pi**2 * 29000 / u**2 * (1 + 0.078 * 1.24 / (88.9 * 17.4) * u**2) ** 0.5
    assert (row["governing"], row["Mb"]) == ("F2", close(0.9 * Fcr * 88.9, 5e-3))
    assert row["Nb_z"] < 0.9 * 0.877 * np.pi**2 * 29000 * 40.2 / 420**2
    assert aisc("W14x99", 60, M=(3000, 3000))["governing"] == "F3"
    assert aisc("W14x99", 480, N=500, M=(500, 500))["needs_second_order"]
    assert not aisc("W14x99", 480, N=500)["needs_second_order"]


def test_restraints_and_unbraced_lengths():
    loads = {"M": (-80, 40), "q": 12}
    halves = eurocode("IPE 300", 8, 235, **loads, restraints=[3.0])
    at_3 = -80 + 120 * 3 / 8 + 12 * 3 * 5 / 2
    alone = eurocode("IPE 300", 5, 235, M=(at_3, 40), q=12)
    assert [halves[key] for key in ("utilisation", "C1", "M_Ed")] == close(
        [alone[key] for key in ("utilisation", "C1", "M_Ed")], 1e-9
    )
    anywhere, own, held = (eurocode("IPE 300", 8, 235, **loads, unbraced=Lb) for Lb in (5.0, 8.0, 0.0))
    assert (anywhere["C1"], anywhere["M_Ed"]) == (1, close(max(80, alone["M_Ed"]), 1e-9))
    assert own["utilisation"] == close(eurocode("IPE 300", 8, 235, **loads)["utilisation"], 1e-12)
    assert (held["governing"], held["Mcr"], held["chi_z"]) == ("6.2.5", np.inf, 1)


def test_no_gain_is_taken_from_a_diagram_between_points_that_are_not_braced():
    cantilever = member("IPE 300", 3, 235e3, q=5, unbraced=3, buckling_length=6) | {
        "supports": {"i": "fixed"}
    }
    assert row_of(cantilever)["C1"] == 1
    whole, halves = (eurocode("HEB 200", 12, 355, N=300, M=(50, -50), buckling_length=L) for L in (12.0, 6.0))
    assert (whole["Cm_y"], halves["Cm_y"]) == (0.4, 1)
    held = eurocode("IPE 300", 6, 235, q=20, unbraced=0.0, options={"gamma_M1": 1.1})
    assert (held["governing"], held["utilisation"]) == ("6.2.5", close(90 / (628.4 * 0.235)))


@pytest.mark.long
def test_the_utilisation_follows_a_load_that_stands_on_a_sample():
    def utilisation(a):
        inputs = member("IPE 300", 8, 235e3, loads=[{"member": "m", "at": a, "fy": -50}], unbraced=0)
        return kernels.evaluated(STATIC, inputs, KN_M, checks=["utilisation"])[0]["checks"]["utilisation"][0]

    assert float(jax.jit(jax.jacfwd(utilisation))(2.0)) == close(50 * (1 - 2 * 2 / 8) / (628.4 * 0.235))


def test_the_other_two_methods_of_lateral_buckling():
    rolled, general, modified = (
        eurocode("IPE 500", 3.8, 355, M=(444, 0), options={"lateral_buckling": method})
        for method in ("rolled", "general", "modified")
    )
    slenderness = rolled["lambda_LT"]
    f = 1 - 0.5 * (1 - 1 / 1.33) * (1 - 2 * (slenderness - 0.8) ** 2)
    assert general["chi_LT"] == close(chi(slenderness, 0.34))
    assert modified["chi_LT"] == close(rolled["chi_LT"] / f)


def test_a_thick_flange_and_a_column_past_half_its_yield_load_are_flagged():
    assert [eurocode(name, 3, 355, q=5)["thick_flange"] for name in ("HEM 400", "W14x257")] == [False, True]
    rows = (aisc("W14x99", 60, N=N, options={"direct_analysis": True}) for N in (700, 760))
    assert [row["needs_reduced_stiffness"] for row in rows] == [False, True]


def test_aisc_asks_for_reduced_stiffness_where_a_column_sways_under_eleven_times_its_load():
    """By the terms P / L alone, a flagpole sways at 3 EI / L²."""

    def flagged(share, options=(), **keys):
        pole = member("W14x99", 180, 50, E=29000, options={"code": "AISC 360-16", **dict(options)}, **keys)
        pole |= {"nodes": {"i": [0, 0], "j": [0, 180]}, "supports": {"i": "fixed"}}
        pole["loads"] = [{"node": "j", "fy": -share * 3 * 29000 * 1110 / 180**2 / 11}]
        with warnings.catch_warnings(action="ignore", category=sweep.StudyWarning):
            tables, status = kernels.evaluated(STATIC, pole, KIP_IN, checks=["needs_reduced_stiffness"])
        assert status == 0
        return tables["checks"]["needs_reduced_stiffness"].item()

    assert [flagged(share) for share in (0.98, 1.02)] == [False, True]
    assert not flagged(1.02, buckling_length=360)
    assert not flagged(1.02, {"direct_analysis": True})


def test_a_load_on_the_top_flange_lowers_the_critical_moment():
    """IPE 300 by the three-factor formula, with the tabulated C1 = 1.127 and C2 = 0.454."""
    Pz, z = np.pi**2 * 210e6 * 603.8e-8 / 36, 0.454 * 0.15
    expected = 1.127 * Pz * ((125.9e-9 / 603.8e-8 + 81e6 * 20.12e-8 / Pz + z**2) ** 0.5 - z)
    assert eurocode("IPE 300", 6, 235, q=10, destabilising=True)["Mcr"] == close(expected, 4e-3)


@pytest.mark.long
def test_the_utilisation_does_not_depend_on_units_and_has_derivatives():
    in_mm = member("IPE 300", 6e3, 235, N=6e4, M=(-4e7, 1e7), q=5, E=210e3)
    expected = eurocode("IPE 300", 6, 235, N=60, M=(-40, 10), q=5)["utilisation"]
    assert row_of(in_mm, (1.0, 1e-3))["utilisation"] == close(expected, 1e-10)

    def utilisation(x):
        section = {"depth": x[0], "width": 0.16, "flange": 0.0107, "web": 0.0071, "fillet": 0.015}
        inputs = member(section, x[1], x[2], N=x[3], M=(-40.0, x[4]), q=5.0)
        return kernels.evaluated(STATIC, inputs, KN_M, checks=["utilisation"])[0]["checks"]["utilisation"][0]

    point = np.array([0.3, 6, 235e3, 60, 10])
    both = jax.jit(lambda x: (*jax.value_and_grad(utilisation)(x), jax.jvp(utilisation, (x,), (point,))[1]))
    differences = [
        float(both(point + step)[0] - both(point - step)[0]) / 2e-6 for step in np.diag(1e-6 * point)
    ]
    _, reverse, forward = both(point)
    assert np.array(reverse) * point == close(differences, 1e-6) and float(forward) == close(
        sum(differences), 1e-6
    )


def portal(**changes):
    grid = {
        "storeys": 1,
        "bays": 1,
        "height": 4,
        "span": 6,
        "E": "210 GPa",
        "fy": "355 MPa",
        "base": "pinned",
    }
    grid |= {"columns": "HEB 200", "beams": "IPE 300", "loads": {"fx": 5, "fy": "=-P", "group": "G"}}
    inputs = {"order": 1, "code": "EN 1993-1-1", "imperfection": 0.005, "combinations": {"u": {"G": 1}}}
    study = {"model": "frame.static", "units": "kN m", "sweep": {"P": [20, 200]}}
    return study | {"inputs": {k: v for k, v in (inputs | {"grid": grid} | changes).items() if v is not None}}


@pytest.mark.long
def test_a_study_with_rods_leans_by_combination_and_flags_first_order(tmp_path):
    rod = {"name": "rod", "nodes": ["A0", "B1"], "E": "210 GPa", "A": "3 cm^2", "fy": "235 MPa"}
    study = portal(
        members=[rod | {"tension_only": True}],
        combinations={
            "taut": {"G": 1},
            "leans": {"G": 1},
            "pushed": {"G": 1, "W": -0.2},
            "slack": {"G": 1, "W": 1},
        },
        imperfection={"*": 0.0, "leans": 0.01},
        loads=[{"node": "B1", "fx": -20, "group": "W"}],
    )
    result = sweep.run(
        study | {"tables": ["summary", "checks"], "outputs": ["max_utilisation", "mass"]},
        out=tmp_path / "run",
    )
    checks = result.table("checks").set_index(["P", "combination", "member"])
    summary = result.table().set_index(["P", "combination"])
    assert summary.max_utilisation.to_dict() == checks.utilisation.groupby(level=[0, 1]).max().to_dict()
    assert summary.mass.to_numpy() == close(8 * 61.3 + 6 * 42.2 + 52**0.5 * 2.355, 2e-3)
    rods = checks.xs("rod", level="member").loc[200]
    assert (
        rods.utilisation.to_numpy() == close(-rods.N_Ed.to_numpy() / 70.5) and rods.utilisation["slack"] == 0
    )
    assert rods.N_Ed["leans"] == close(rods.N_Ed["pushed"], 0.01)  # Both by 0.01 of 400 kN.
    assert summary.needs_second_order.to_dict() == {key: key == (200, "slack") for key in summary.index}
    report = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert (
        "governing check, by EN 1993-1-1" in report
        and "up to 0.5" in report
        and "stopped" not in report[:9999]
    )


def told(inputs, units=KN_M, tables=()):
    """The places of the faults, with a question mark after a doubt's."""
    read = read_keywords(STATIC.inputs, inputs, units=units)[0]
    faults = STATIC.check(read, Request(dict.fromkeys(tables, frozenset("x")), units))
    return [fault.place + "?" * isinstance(fault, Doubt) for fault in faults]


GRID = {"storeys": 2, "bays": 1, "height": 4, "span": 6, "E": 2e8, "fy": 3e5, "base": "pinned"}
SWAYING = {"order": 2, "code": "AISC 360-16", "grid": GRID | {"columns": "HEB 200", "beams": "IPE 300"}}
BRACES = [
    {"name": f"x{k}", "nodes": [f"A{k}", f"B{k + 1}"], "E": 2e8, "fy": 3e5, "section": "HEA 100"}
    for k in (0, 1)
]
BEAM = member("IPE 300", 6, 3e5)
COMBINED = {
    "combinations": {"to_right": {"G": [1, 1.35]}, "still": {"G": 1}},
    "loads": [{"node": "A1", "fx": 1, "group": "G"}],
}
BY_AREA = {"section": None, "A": 1, "I": 1}


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        (BEAM, []),
        (SWAYING | COMBINED | {"imperfection": {"*_right": 0.002}}, ["imperfection?"]),
        (SWAYING | COMBINED | {"imperfection": {"*_right": 0.002, "still": 0}}, []),
        (SWAYING, ["imperfection?"]),
        (SWAYING | {"members": BRACES[:1]}, ["imperfection?"]),
        (SWAYING | {"members": BRACES}, []),
        (SWAYING | {"imperfection": "omitted"}, []),
        (SWAYING | {"imperfection": {"u": 0.002}}, ["imperfection"]),
        (SWAYING | {"members": [BRACES[0], BRACES[1] | BY_AREA | {"fy": None}]}, ["members?"]),
        (SWAYING | {"members": [BRACES[0], BRACES[1] | BY_AREA]}, ["members.x1"]),
        (member("IPE 300", 6, None), ["members.m.fy"]),
        (member("IPE 300", 6, 3e5, restraints=[4, 2]), ["members.m.restraints"]),
        (member("IPE 300", 6, 3e5, restraints=1, unbraced=3), ["members.m"]),
        (member("IPE 300", 6, 3e5, loads=[{"member": "m", "Mi": 1}]), ["members.m"]),
        (BEAM | {"supports": {"i": "fixed"}}, ["members.m?"]),
        (BEAM | {"code": "AISC 360-16", "gamma_M1": 1.1}, ["gamma_M1?"]),
        (BEAM | {"code": None, "gamma_M1": 1.1}, ["gamma_M1"]),
    ],
)
def test_faults_and_doubts(inputs, expected):
    assert told(inputs) == expected


def test_checks_need_a_code_and_the_eurocode_needs_units():
    assert told(BEAM | {"code": None}, tables=["checks"]) == ["code"]
    assert told(member({"depth": 0.3, "width": 0.15, "flange": 0.01, "web": 0.007}, 6, 3e5), None) == ["code"]


def test_a_studys_own_mass_keeps_its_meaning(tmp_path):
    (tmp_path / "cases.csv").write_text("Mass,P\n3,10\n5,10\n")
    study = portal(code=None) | {"sweep": {}, "cases": str(tmp_path / "cases.csv"), "outputs": ["volume"]}
    assert len(sweep.run(study | {"reduce": {"keep": "mass < 4"}}).table()) == 1
    own = sweep.run(
        portal(code=None) | {"outputs": ["volume", "mass"], "columns": {"mass": "=8e3 * volume"}}
    ).table()
    assert own.mass.to_numpy() == close(8e3 * own.volume.to_numpy(), 1e-12)


def test_a_direct_analysis_leaves_a_free_expansion_as_it_is():
    options = {"code": "AISC 360-16", "direct_analysis": True}
    inputs = member("W18x50", 200, 50, E=29000, loads=[{"member": "m", "strain": 1e-3}], options=options)
    tables, _ = kernels.evaluated(STATIC, inputs, KIP_IN, nodes=["ux"])
    assert tables["nodes"]["ux"][1] == close(0.2, 1e-9)
