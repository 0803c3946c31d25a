"""Beams on a mesh: p-y curves, axial force, shear strain, and k or EI that vary."""

import math
import re

import jax
import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.models import winkler
from sweep.numerics.status import Status

SAND = {"curve": "api_sand", "phi": "35 deg", "unit_weight": 10, "modulus": 22000}
CLAY = {"curve": "soft_clay", "c": 25, "eps50": 0.02, "unit_weight": 8}
PLASTIC = {"curve": "elastic_plastic", "k": 1e4, "resistance": 100}
PUSH = [{"type": "force", "at": 0, "value": "=H"}]


def layer(soil, **more):
    return {"length": 10, "EI": 1e6, "width": 1, "soil": soil} | more


def study(inputs, **more):
    return {"model": "winkler.beam", "units": "kN m", "inputs": inputs, **more}


@pytest.mark.long
def test_a_mesh_gives_what_exact_elements_do_with_supports_hinges_and_lift_off():
    loads = [
        {"type": "force", "at": 2, "value": "=P"},
        {"type": "couple", "at": 7.5, "value": 60},
        {"type": "linear", "from": 1, "to": 11, "values": [2, 9]},
        {"type": "temperature", "from": 3, "to": 9, "difference": 20, "depth": 0.5, "expansion": 1e-5},
        {"type": "settlement", "support": 0, "value": -0.002},
        {"type": "rotation", "support": 0, "value": 0.001},
    ]
    inputs = {
        "segments": [{"length": 5, "EI": 2e5, "k": 5e4}, {"length": 7, "EI": 1e5, "k": 2e4}],
        "ends": "free-pinned",
        "supports": [{"at": 8, "vertical": "=spring", "rotational": 3e4}],
        "hinges": [{"at": 6, "rotational": "=joint"}],
        "tensionless": True,
        "loads": loads,
    }
    axes = {"P": [40, 900], "spring": [2e4, "rigid"], "joint": [0, 5e4]}
    tables = ["summary", "sections", "supports", "contact"]
    exact, meshed = (
        sweep.run(study(inputs | more, sweep=axes, tables=tables)) for more in ({}, {"axial": 0})
    )
    assert exact.table("summary").contact_length.max() < 11
    assert meshed.table("summary").contact_zones.equals(exact.table("summary").contact_zones)
    for name in tables:
        theirs = (
            exact.table(name)
            .select_dtypes(float)
            .dropna(axis=1, how="all")
            .drop(columns=[*axes], errors="ignore")
        )
        for column, values in theirs.items():
            ours = meshed.table(name)[column]
            np.testing.assert_allclose(ours, values, 0, 3e-4 * abs(values).max() + 1e-9, err_msg=column)


def test_past_the_capacity_is_a_status_for_that_combination_and_just_under_it_is_flagged():
    """A rigid pile in plastic soil turns about L / √2, under (√2 - 1) pu L."""
    shares = {"light": 0.01, "near": 0.998, "past": 1.002, "far": 50, "none": 0}
    loads = [{"type": "force", "at": 0, "value": (2**0.5 - 1) * 1000, "group": "H"}]
    inputs = {"segments": [layer(PLASTIC, EI=1e13, width=0.1)], "loads": loads, "x": [0]}
    inputs["combinations"] = {name: {"H": share} for name, share in shares.items()}
    result = sweep.run(study(inputs, tables=["summary", "sections"]))
    summary, head = result.table("summary"), result.table("sections")
    assert summary.status.tolist() == ["ok", "ok", "soil_fails", "soil_fails", "ok"]
    assert summary.large_deflection.tolist() == [False, True, False, False, False]
    elastic = 4 * 0.01 * loads[0]["value"] / 10 / 100
    np.testing.assert_allclose(head.mobilised, [elastic, 1, np.nan, np.nan, 0], 1e-5)


def test_cyclic_clay_softens_then_fails_and_doubts_are_flagged():
    table = {"curve": "table", "y": [0, 0.01, "=y"], "p": [0, 50, 80]}
    segments = [
        layer(CLAY | {"cyclic": True, "c": "=c", "eps50": "=e"}, width="=D", length="=L"),
        layer(table, length=2),
    ]
    rows = [[100, 100, 1, 0.1], [100, 25, 3, 0.1], [100, 25, 1, 0.005]]
    cases = pd.DataFrame([*rows, *([H, 25, 1, 0.1] for H in range(200, 480, 10))], columns=list("HcDy"))
    # The last has a skin of clay, all of which is beyond the end of its falling branch.
    cases = cases.assign(e=0.02, L=10.0)
    cases.loc[len(cases)] = [55, 25, 1, 0.1, 1e-4, 0.1]
    inputs = {"segments": segments, "loads": PUSH}
    found = sweep.run(study(inputs, cases=cases, outputs=["max_deflection"])).table()
    assert found.status[:3].tolist() == ["ok", "ok", "invalid_input"]
    assert found.outside_curves.tolist() == [True, True] + [False] * 29 + [True]
    assert found.soil_softens.iloc[-1] and found.max_deflection.iloc[-1] > 1e-2
    stages = dict.fromkeys(zip(found.status[3:-1], found.soil_softens[3:-1], strict=True))
    assert list(stages) == [("ok", False), ("ok", True), ("soil_fails", False)]


@pytest.mark.long
def test_derivatives_of_the_kernel_in_both_modes():
    def pile(numbers):
        H, N, phi, length, EI, at = numbers
        soil = [None, SAND | {"phi": phi}]
        loads = winkler.Loads(forces=[(at, H)])
        found = winkler.beam(
            [length, 12],
            [(EI, 4e5), 4e5],
            0,
            loads,
            [0, 4],
            soil=soil,
            width=0.8,
            axial=N,
            GAs=2e6,
            elements=100,
        )
        return jax.numpy.array([found.deflection[0], found.moment[1]])

    numbers = np.array([300, 1500, 0.6, 1.5, 2e5, 0.4])
    forward, reverse = jax.jit(lambda x: (jax.jacfwd(pile)(x), jax.jacrev(pile)(x)))(numbers)
    beyond = numbers * [1, 1, 2, 1, 1, 1], numbers * [1, 100, 1, 1, 1, 1]
    values = jax.jit(jax.vmap(pile))(np.vstack([numbers, *beyond]))
    np.testing.assert_allclose(forward, reverse, 1e-9)
    # Elasticities, by central differences of a separate solver: the midpoint rule on a fixed mesh of 2,400
    # cells. The kernel's own differences would not do for the smallest, since its mesh moves between them.
    expected = [
        [1.67726, 0.070348, -1.67808, 1.03064, -2.2945e-3, -0.168146],
        [1.30728, 0.062211, -0.73841, 0.54001, -1.5653e-4, -0.145800],
    ]
    np.testing.assert_allclose(values[0], [0.040628, -872.88], 1e-4)
    errors = abs(forward * numbers / values[0][:, None] / np.array(expected) - 1)
    # A length also slides the nodes through the soil, so its derivative has that of the mesh's error.
    assert (errors < np.array([1, 1, 1, 10, 1, 1]) * 1e-4).all(), errors
    assert np.isnan(values[1:]).all()


def test_buckling_of_a_pinned_bar_on_soil_and_its_derivative():
    """N = Pe / (1 + Pe / GAs) + k / a², with Pe = EI a² and a = m π / L, at the m that gives the least."""

    def bar(k, axial):
        found = winkler.beam(
            10, 1e3, k, winkler.Loads(), ends="pinned-pinned", GAs=1e5, axial=axial, critical=True
        )
        return found.critical_load, found.status

    k, axial = np.array([0, 300, 1e5, 0, 0, 1e5, 99e3, 101e3]), np.array([0, 0, 0, 100, 450, 2.1e4, 0, 0])
    (load, status), slope = jax.jit(jax.vmap(jax.value_and_grad(bar, has_aux=True)))(1.0 * k, 1.0 * axial)
    a2 = (np.arange(1, 40)[:, None] * math.pi / 10) ** 2
    loads = 1e3 * a2 / (1 + a2 / 100) + k[:3] / a2
    np.testing.assert_allclose(load[:3], loads.min(0), 2e-4)
    # The slope is that of the mesh's own load. With 11 half waves the mesh's error grows faster than k,
    # and the soil bears under half of the load, so the slope is several times further off than the load.
    np.testing.assert_allclose(slope[2], (load[7] - load[6]) / 2e3, 2e-5)
    np.testing.assert_allclose(slope[:3], 1 / a2[loads.argmin(0), 0], 1e-3)
    assert status.tolist() == [Status.OK] * 3 + [Status.UNSTABLE] * 3 + [Status.OK] * 2


@pytest.mark.long
def test_collapse_load_of_a_rigid_pile_that_is_pinned_at_its_toe():
    """Where the head has moved r times pu / k, N = k L² (1/2 - 1/(6 r²) - H/(pu L)) / r."""
    inputs = {"segments": [layer(PLASTIC, EI=1e13)], "ends": "free-pinned", "loads": PUSH}
    asked = {"outputs": ["critical_load"], "derivatives": {"of": ["critical_load"], "by": ["H"]}}
    found = sweep.run(study(inputs, sweep={"H": [0, 100, 400]}, **asked)).table()
    spare = 0.5 - np.array([0.1, 0.4])
    r = (2 * spare) ** -0.5
    np.testing.assert_allclose(found.critical_load, [1e6 / 3, *(1e6 * (spare - 1 / (6 * r**2)) / r)], 5e-4)
    np.testing.assert_allclose(found.filter(regex="critical_load.*H").iloc[1:, 0], -1e3 / r, 2e-2)
    assert found.perfect_buckling.tolist() == [True, False, False]


def test_combinations_factor_the_axial_force_by_group_and_doubt_one_without():
    """A cantilever's tip moves H (g tan(a L) / a - L) / N, with g = 1 / (1 - N / GAs) and a² = g N / EI."""
    inputs = {
        "segments": [{"length": 4, "EI": 1e4, "k": 0}],
        "ends": "free-fixed",
        "GAs": 2e4,
        "axial": {"G": 300, "Q": "0.2 MN"},
        "loads": [{"type": "force", "at": 0, "value": 10, "group": "W"}],
        "combinations": {"a": {"G": 1.35, "Q": 1.5, "W": 1}, "b": {"G": 0.9, "W": 1}, "c": {"Q": 8}},
    }
    found = sweep.run(study(inputs, outputs=["max_deflection"]), strict=True).table()
    N = np.array([705, 270])
    g = 1 / (1 - N / 2e4)
    a = np.sqrt(g * N / 1e4)
    np.testing.assert_allclose(found.max_deflection[:2], 10 * (g * np.tan(4 * a) / a - 4) / N, 1e-6)
    assert found.status.tolist() == ["ok", "ok", "unstable"]
    with pytest.raises(sweep.StudyError, match="axial: it has no group"):
        sweep.run(study(inputs | {"axial": 500, "combinations": {"a": {"W": 1}}}), strict=True)


def table(y, p):
    return [layer({"curve": "table", "y": y, "p": p})]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"segments": [layer(SAND | {"phi": 35})]}, "soil.phi"),
        ({"segments": [layer(SAND | {"phi": "45 deg"})]}, '"20 deg" to "40 deg"'),
        (
            {"segments": [layer(SAND)], "axial": {"G": 5, "Q": 5}, "combinations": {"u": {"G": 1}}},
            "axial.Q: no combination has the group",
        ),
        ({"segments": [{"length": 9, "EI": 1, "soil": SAND}]}, "width: it is missing"),
        ({"segments": table([0.02, 0.01], [5, 6])}, "soil.y: the table does not rise"),
        ({"segments": table([0.01, 0.02], [6, 5])}, "soil.p: the table does not rise"),
        ({"segments": table([0, 0.02], [3, 5])}, "no resistance without a deflection"),
        ({"segments": table([0.01], [3, 5])}, "one `p` for each `y`"),
        ({"segments": [layer(PLASTIC), layer(SAND)]}, "segments.0.soil.unit_weight"),
        ({"segments": [{"length": 1, "EI": 1, "k": 5}, layer(CLAY)]}, "the weight of this soil"),
        ({"segments": [layer(SAND)], "tensionless": True}, "soil on both sides"),
        ({"segments": [layer(SAND)], "lane": 9}, "does not hold on p-y curves"),
    ],
)
def test_refusals(inputs, message):
    with pytest.raises(sweep.StudyError, match=re.escape(message)):
        sweep.run(study(inputs))
