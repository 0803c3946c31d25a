import jax
import numpy as np
import pytest

import sweep
from sweep.models import folded
from sweep.models.description import Status
from tests.models.folded.examples import compiled
from tests.validation.cases_roofs import against_shells, under_given_stresses

TUBE = {
    "edges": [[0, 0], [100, 0], [100, 100], [0, 100]],
    "plates": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "thickness": 1,
    "spans": 1000,
    "E": 210000,
}
TENDONS = {"type": "tendon", "plates": [1, 2, 3, 4], "force": 100, "eccentricity": 0}
LOCAL = np.pi**2 * 210000e-4 / 3


def test_tension_is_no_failure_and_a_missed_half_wave_is():
    solve, even = under_given_stresses(), np.ones((4, 2))
    assert solve([1] * 4, 1000, even, [0] * 4) == (np.inf, Status.OK)
    assert solve([1] * 4, 1000, 0 * even, [0] * 4) == (np.inf, Status.OK)
    # The tube bows at 96 with one half-wave, but its walls buckle at 76 with 60, of which there are only 32.
    assert solve([1] * 4, 6000, -even, [0] * 4)[1] == Status.NOT_CONVERGED


@pytest.mark.long
def test_a_study_of_a_prestressed_tube():
    """Guided tendons buckle the walls, and never bow the tube. Each combination has its own factor."""
    inputs = TUBE | {"spans": "=L", "half_waves": 32, "z": [50], "s": [0.5]}
    inputs["loads"] = [TENDONS | {"guided": True, "group": "P"}]
    inputs["combinations"] = {"once": {"P": 1}, "much": {"P": 100}, "none": {"P": 0}}
    study = {"model": "folded.strips", "tables": ["summary", "buckling_mode"], "inputs": inputs}
    study |= {"outputs": ["buckling_factor", "w"], "sweep": {"L": [500]}}
    result = sweep.run(study)
    summary = result.table("summary")
    assert summary.status.tolist() == ["ok"] * 3
    assert summary.may_buckle.tolist()[::2] == [False, False]
    assert summary.buckling_factor[0] > 1.1 * LOCAL  # The tendons also hold the middle of each wall.
    np.testing.assert_allclose(summary.buckling_factor[1:], [summary.buckling_factor[0] / 100, np.inf])
    assert np.isnan(result.table("buckling_mode").w).tolist() == [False] * 8 + [True] * 4


@pytest.mark.long
def test_tendons_that_are_not_guided_buckle_a_tube_as_any_compression_does():
    @compiled
    def factor(span):
        loads = [folded.Tendon([1, 2, 3, 4], 100.0, guided=False)]
        keys = {"plates": TUBE["plates"], "half_waves": 32}
        return folded.buckling(TUBE["edges"], 1.0, span, 210000.0, loads, **keys).factor

    assert factor(1000.0) == pytest.approx(LOCAL, rel=5e-4)
    assert factor(4e4) == pytest.approx(np.pi**2 * 210000 * (100**2 / 6) / 4e4**2, rel=1e-3)


@pytest.mark.long
def test_a_small_stiffener_hides_no_short_wave_and_rounding_is_caught():
    edges = [[0, 0], [50, 0], [100, 0], [100, 100], [0, 100], [50, 2]]
    keys = {"plates": [[0, 1], [1, 2], [2, 3], [3, 4], [4, 0], [1, 5]], "poisson": 0.3, "half_waves": 16}

    @compiled
    def solve(span):
        forces = {(1, 2): 50.0, (3, 4, 5): 200.0, (6,): 2.0}  # A stress of 1.
        loads = [folded.Tendon(plates, force, guided=False) for plates, force in forces.items()]
        return folded.buckling(edges, [1, 1, 2, 2, 2, 1], span, 210000.0, loads, **keys)

    # The thin wall buckles with its stiffener, between the stresses of a hinged and a clamped plate.
    assert 75.92 < solve(500.0).factor < 1.1 * 132.3
    # Here the tube bows at 194, and the wall's waves are shorter than the last term.
    assert solve(4000.0).status == Status.NOT_CONVERGED
    assert solve(3e4).factor == pytest.approx(solve(1e4).factor / 9, rel=2e-3)
    assert solve(4e5).status == Status.NOT_CONVERGED  # Rounding would add 7 %.


@pytest.mark.long
def test_a_long_tube_under_pressure_is_flagged():
    """A ring buckles at 4 D / R³ if the load keeps its direction, and at 3 D / R³ under a fluid."""
    corners = np.pi / 6 * -np.arange(12)  # Clockwise, so that the normals point inward.
    inputs = TUBE | {"edges": (100 * np.column_stack([np.cos(corners), np.sin(corners)])).tolist()}
    inputs |= {"plates": [[k, (k + 1) % 12] for k in range(12)], "spans": "=L", "half_waves": 8}
    inputs["loads"] = [{"plates": list(range(1, 13)), "qn": 1}]
    study = {"model": "folded.strips", "tables": ["summary"], "inputs": inputs, "sweep": {"L": [1e4, 100]}}
    summary = sweep.run(study | {"outputs": ["buckling_factor"]}).table()
    # The polygon's thrust goes with its apothem, and its bending with its perimeter.
    apothem, radius = 100 * np.cos(np.pi / 12), 1200 * np.sin(np.pi / 12) / np.pi
    assert summary.buckling_factor[0] == pytest.approx(4 * 210000 / 12 / (apothem * radius**2), rel=0.005)
    assert summary.pressure_follows.tolist() == [True, False]


@pytest.mark.long
def test_closed_sections_agree_with_shell_elements():
    for check in against_shells(closed=True):
        assert check.worst()[2] <= check.tolerance, check.quantity


@pytest.mark.parametrize("prestressed", [False, pytest.param(True, marks=pytest.mark.long)])
def test_derivatives_in_both_modes(prestressed):
    def factor(x):
        thickness, rise, span, load = x
        loads = [folded.Load(plates=[2], qy=-load)]
        loads += [folded.Tendon([1, 3], 4 * load, [0.0, 0.3 * rise, 0.05], guided=True)] * prestressed
        edges = [[0, 0], [0.1, rise], [0.9, 0.55], [1.1, 0]]
        return folded.buckling(edges, thickness, span, 2e8, loads, poisson=0.3, half_waves=16).factor

    x, direction = np.array([0.004, 0.5, 4.0, 2.0]), np.array([0.004, -0.3, 2.0, 1.0])

    @compiled
    def both(x):
        value, linear = jax.linearize(factor, x)
        return value, linear(direction), jax.linear_transpose(linear, x)(1.0)[0] @ direction

    _, forward, reverse = both(x)
    difference = (both(x + 1e-4 * direction)[0] - both(x - 1e-4 * direction)[0]) / 2e-4
    np.testing.assert_allclose([forward, reverse], difference, rtol=1e-4)


def test_buckling_needs_to_know_whether_a_tendon_is_guided():
    study = {"model": "folded.strips", "outputs": ["buckling_factor"], "inputs": TUBE | {"loads": [TENDONS]}}
    with pytest.raises(sweep.StudyError, match=r"loads\.0\.guided"):
        sweep.run(study)


@pytest.mark.parametrize(
    "asked", [{"outputs": ["buckling_factor"]}, {"reduce": {"counts": ["buckling_factor < 2"]}}]
)
def test_vlasov_says_which_model_has_the_buckling_factor(asked):
    inputs = TUBE | {"plates": [[0, 1], [1, 2], [2, 3]]}
    with pytest.raises(sweep.StudyError, match=r"'buckling_factor'\. It is an output of folded\.strips\."):
        sweep.run({"model": "folded.vlasov", "inputs": inputs} | asked)


def test_thinning_metal_with_no_thought_of_buckling_warns():
    def check(modulus, *limits):
        inputs = TUBE | {"thickness": "=t", "E": modulus, "unit_weight": 1e-4}
        asked = {"minimise": "volume", "variables": {"t": {"from": 1, "to": 5}}}
        asked["subject_to"] = ["max_face_stress <= 20", *limits]
        sweep.function({"model": "folded.strips", "units": "N mm", "inputs": inputs, "optimise": asked})

    with pytest.warns(sweep.StudyWarning, match="does not look at buckling"):
        check("210 GPa")
    check("210 GPa", "buckling_factor >= 2")
    check("30 GPa")
