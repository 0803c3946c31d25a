import jax
import numpy as np
import pytest

import sweep
from sweep.models import rebar
from sweep.models.description import Status
from sweep.models.rebar.mechanics import codes
from sweep.models.rebar.mechanics.layouts import Row, area, inertia
from tests.models.rebar.compiled import even

BAR = {"bar_diameter": 20, "fy": 500, "bar_modulus": 27400, "tie_modulus": 210000}
LEG = {"action": "bending", "length": 200, "bars": [100]}
COLUMN = {"width": 250, "depth": 1100, "cover": 30, "along_depth": {"bars": 11, "cross_ties": [3, 5, 7]}}
EI = 27400 * inertia(20)


def run(axes=None, units="N mm", tables=("summary",), **inputs):
    study = {"model": "rebar.stirrups", "units": units, "tables": list(tables), "inputs": BAR | inputs}
    return sweep.run(study | {"sweep": axes or {}})


def test_the_ties_required_reach_the_target_and_no_ties_beat_the_euler_spacing():
    axes = {"tie_diameter": [8, 10, 25, -1], "spacing": [84.452788234, 130]}
    table = run(axes, leg=LEG, target_gamma=1).table().set_index(["tie_diameter", "spacing"])
    best, wide = table.loc[10, 84.452788234], table.loc[25, 130]
    assert [best.gamma, best.required_tie_diameter, best.required_spacing] == pytest.approx(
        [1, 10, 84.452788234]
    )
    assert best.tie_volume == pytest.approx(185.997, abs=1e-3)
    assert best.tie_kg_per_m == pytest.approx(185.997e-6 * 7850, rel=1e-5)
    assert best.tie_stiffness == pytest.approx(192 * 210000 * inertia(10) / 200**3)
    assert wide.critical_load == pytest.approx(np.pi**2 * EI / 130**2)
    assert wide.required_spacing == pytest.approx(wide.euler_spacing)
    assert np.isnan(wide.required_tie_diameter) and wide.out_of_reach and not best.out_of_reach
    assert not best.beyond_yield
    assert list(table.loc[-1].status) == ["invalid_input"] * 2


def test_a_splice_is_the_bar_on_its_real_ties_whatever_their_number():
    @jax.jit
    @jax.vmap
    def splice(spacing, diameter):
        def gamma(spacing):
            ties = {"tie_diameter": diameter, "spacing": spacing, "target_gamma": 0.5}
            result = rebar.stirrups(
                rebar.BendingLeg(200, [100]), length=1200, ends="fixed-free", **ties, **BAR
            )
            return result.gamma, result

        return jax.grad(gamma, has_aux=True)(spacing)

    spacing, diameter = np.array([30, 100, 100 - 1e-6, 47, 47 + 1e-4, 47 - 1e-4, 1500, 0.1]), np.full(8, 10.0)
    slope, result = jax.tree.map(np.asarray, splice(spacing, diameter))
    kappa = result.tie_stiffness[0] * 1200**3 / EI
    expected = even("fixed-free", kappa, [39, 11]).Gamma * EI / 1200**2
    np.testing.assert_allclose(result.critical_load[:2], expected, rtol=1e-12)
    assert result.gamma[2] == pytest.approx(result.gamma[1], rel=1e-7)
    assert slope[3] == pytest.approx((result.gamma[4] - result.gamma[5]) / 2e-4, rel=1e-6)
    assert result.critical_load[6] == pytest.approx(np.pi**2 / 4 * EI / 1200**2) and slope[6] == 0
    assert result.status[7] == Status.INVALID_INPUT

    assert np.isnan(result.required_tie_diameter[1]) and np.isfinite(slope[1])
    spacing[1], diameter[0] = result.required_spacing[1], result.required_tie_diameter[0]
    np.testing.assert_allclose(splice(spacing, diameter)[1].gamma[:2], 0.5, rtol=1e-10)


def test_a_columns_diameter_is_found_with_its_geometry_in_any_units():
    column = COLUMN | {"hook": 10, "axial_load": "6000 kN"}
    modulus = {"kind": "elastic", "E": "210 GPa"}
    inputs = {"bar_diameter": "16 mm", "fy": "500 MPa", "bar_modulus": modulus, "tie_modulus": "210 GPa"}
    inputs |= {"column": column | {key: f"{column[key]} mm" for key in ("width", "depth", "cover")}}
    axes = {"target_gamma": [0.9, 1.2, 9]}
    result = run(axes, "kip in", ("summary", "bars"), spacing="150 mm", code="NBR 6118", **inputs)
    table = result.table()
    assert list(table.status) == ["ok", "ok", "infeasible"]
    np.testing.assert_allclose(table.gamma[:2], [0.9, 1.2], rtol=1e-10)
    assert list(table.beyond_yield[:2]) == [False, True]

    row, tie = table.iloc[1], table.required_tie_diameter[1] * 25.4
    gap, across = (1100 - 60 - 2 * tie - 16) / 10, 190 - tie
    # The second of two bars on a span of three gaps; its cross-tie carries 2.5 bars, and the corner 2.
    flexibility = (3 * gap) ** 3 / 162 / inertia(tie) + (2 * 7 + 2.5 * 20) / 27 * across / area(tie)
    assert (row.governing_face, row.governing_bar) == ("along_depth", 2)
    assert row.tie_stiffness * 4448.2216152605 / 25.4 == pytest.approx(210000 / flexibility)
    assert result.table("bars").query("case == 1").stiffness.min() == row.tie_stiffness
    steel = 2 * (across + 1040 - tie) + 3 * across + 8 * 10 * tie
    assert row.tie_kg_per_m == pytest.approx(area(tie) * steel / 150 * 7850e-6)

    assert row.steel_ratio == pytest.approx(0.016084954)
    assert row.min_steel_utilisation == pytest.approx(2070 / 4423.3625)
    assert row.max_steel_utilisation == pytest.approx(0.016084954 / 0.08)
    assert row.spacing_utilisation == pytest.approx(150 / (12 * 16))
    assert row.restraint_utilisation == pytest.approx(gap / (20 * tie))
    assert row.code_utilisation == row.spacing_utilisation


def test_a_spacing_left_out_is_found_and_an_elastic_number_is_flagged():
    leg = {"action": "tension", "length": 250, "factor": 2}
    axes = {"bar_modulus": [27400, 210000]}
    inputs = {key: value for key, value in BAR.items() if key != "bar_modulus"}
    study = {
        "model": "rebar.stirrups",
        "inputs": inputs | {"leg": leg, "tie_diameter": 2, "target_gamma": 1.2},
    }
    table = sweep.run(study | {"sweep": axes}).table()
    np.testing.assert_allclose(table.gamma, 1.2)
    np.testing.assert_allclose(table.tie_stiffness, 2 * 210000 * area(2) / 250)
    assert list(table.beyond_yield) == [False, True]


# Spacing, diameter and restraint, worked from the clauses for ties of 8 mm at 120 mm.
@pytest.mark.parametrize(
    ("code", "changes", "expected"),
    [
        ("NBR 6118", {}, (120 / 200, 5 / 8, 100 / 160)),
        ("NBR 6118", {"bar": 8, "fy": 250, "loose": [20, 40, 50]}, (120 / 192, 5 / 8, 3 / 2)),
        ("NBR 6118", {"bar": 40, "least_side": 140}, (120 / 140, 10 / 8, 100 / 160)),
        ("EN 1992-1-1", {"bar": 12, "lapped": True}, (120 / 240, 6 / 8, 100 / 150)),
        ("EN 1992-1-1", {"lapped": True, "loose": [140]}, (120 / 180, 6 / 8, 140 / 150)),
        ("EN 1992-1-1", {"bar": 32, "least_side": 500, "near_joint": True}, (120 / 240, 1, 100 / 150)),
        ("ACI 318", {"bar": 16}, (120 / 256, 9.5 / 8, 184 / 150)),
        ("ACI 318", {"bar": 36, "least_side": 500, "loose": [140, 160]}, (120 / 384, 12.7 / 8, 2)),
    ],
)
def test_code_limits(code, changes, expected):
    detail = {"bar": 20, "tie": 8, "spacing": 120, "least_side": 300, "fy": 500, "lapped": False}
    detail |= {"near_joint": False, "loose": [100]} | changes
    positions = np.array([0.0, *detail.pop("loose"), 300])
    detail = codes.Detail(row=Row(positions, (0, len(positions) - 1), 0.0), **detail)
    found = jax.jit(lambda: codes.CODES[code](detail))()
    assert [found[name] for name in ("spacing", "diameter", "restraint")] == pytest.approx(expected)


def test_a_bar_off_its_leg_or_a_bad_modulus_from_an_axis_is_invalid():
    modulus = {"kind": "reduced", "E": 210000, "hardening": "=Eh"}
    axes = {"at": [100, 250], "Eh": [21000, 3e5]}
    table = run(axes, leg=LEG | {"bars": ["=at"]}, bar_modulus=modulus, tie_diameter=8, spacing=100).table()
    assert list(table.status) == ["ok"] + ["invalid_input"] * 3
    assert table.modulus[0] == pytest.approx(0.239048 * 210000, rel=1e-5)


@pytest.mark.parametrize(
    ("code", "bar", "column", "governing", "expected"),
    [
        # Three bars, at 50, 100 and 150, lie within 20 tie diameters of each corner.
        ("NBR 6118", 16, {"width": 250, "depth": 342, "along_depth": {"bars": 6}}, "restraint", 3 / 2),
        ("NBR 6118", 32, {"width": 200, "depth": 600}, "bar", 32 / 25),
        ("ACI 318", 16, {"width": 600, "depth": 600}, "min_steel", 3600 / 804.2477),
        ("EN 1992-1-1", 12, {"width": 600, "depth": 600}, "min_steel", 720 / 452.3893),
        ("ACI 318", 40, {"width": 200, "depth": 200}, "max_steel", 5026.548 / 3200),
    ],
)
def test_columns_that_a_code_forbids(code, bar, column, governing, expected):
    inputs = {"bar_diameter": bar, "fy": 500, "bar_modulus": 3e4, "tie_modulus": 2e5, "code": code}
    inputs |= {"tie_diameter": 13 if bar == 40 else 8, "spacing": 150, "column": column | {"cover": 30}}
    outputs = [f"{governing}_utilisation", "code_utilisation"]
    study = {"model": "rebar.stirrups", "units": "N mm", "inputs": inputs, "outputs": outputs}
    assert sweep.run(study).table().loc[0, outputs].tolist() == pytest.approx([expected] * 2)


def test_the_eurocodes_greatest_steel_is_reported_apart():
    column = {"width": 250, "depth": 250, "cover": 30}
    row = run(bar_diameter=32, tie_diameter=10, spacing=150, column=column, code="EN 1992-1-1").table().loc[0]
    assert (row.max_steel_utilisation, row.code_utilisation) == pytest.approx((3216.991 / 2500, 8 / 10))
