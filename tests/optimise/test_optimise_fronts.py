"""Fronts of two objectives, and the derivatives of an optimum."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import sweep


def rugged(a, b, seed, flip, xp=jnp):
    return {"cost": xp.sin(97 * a * b + seed), "gain": xp.cos(31 * a + b * seed) * (-1 if flip else 1)}


def test_a_discrete_front_is_exact(tmp_path):
    variables = {"a": {"from": 1, "to": 12, "step": 1}, "b": {"from": 1, "to": 9, "step": 1}}
    optimise = {"minimise": ["cost", "-gain"], "subject_to": "a + b <= most"}
    optimise["variables"] = variables | {"flip": {"choices": [False, True]}}
    study = {"model": rugged, "sweep": {"seed": [0.3, 1.7], "most": [15, 1]}, "optimise": optimise}
    front = sweep.run(study, tmp_path).table("front")
    assert list(front[front.most == 1].status) == ["infeasible"] * 2
    for seed, found in front[front.most == 15].groupby("seed"):
        designs = [
            d for d in itertools.product(range(1, 13), range(1, 10), [False, True]) if d[0] + d[1] <= 15
        ]
        every = [rugged(a, b, seed, flip, np) for a, b, flip in designs]
        pairs = {(round(each["cost"], 12), round(-each["gain"], 12)) for each in every}
        best = sorted(p for p in pairs if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in pairs))
        np.testing.assert_allclose(found[["objective_1", "objective_2"]], best, atol=1e-11)
        np.testing.assert_allclose(found.objective_1, np.sin(97 * found.a * found.b + seed), atol=1e-12)
    assert "The designs on the front" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_continuous_front_lies_on_the_known_curve():
    """Zitzler, Deb and Thiele's second problem, which weighted sums cannot trace. `cost` ignores y."""

    def zdt2(x, g, edge):
        return {"cost": -x, "gain": jnp.where(x <= edge, -g * (1 - (x / g) ** 2), jnp.nan)}

    variables = {name: {"from": 0, "to": 1} for name in "xy"}
    study = {"model": zdt2, "optimise": {"maximise": ["cost", "gain"], "points": 6, "variables": variables}}
    with pytest.warns(sweep.StudyWarning, match="points_lost"):
        front = sweep.run(study | {"sweep": {"edge": [2, 0.8], "g": "=1 + y"}}).table("front")
    # The second case has no answer past its edge, where its front ends early.
    assert list(front.points_lost) == list(front.case == 1) and front.case.max() == 1 and "g" not in front
    np.testing.assert_allclose(front.objective_2[:6], np.linspace(-1, 0, 6), atol=1e-5)
    np.testing.assert_allclose(front.objective_2, front.objective_1**2 - 1, atol=1e-6)


def box(x, y, price):
    return {"cost": price * x + y, "size": x * y}


BOX = {
    "model": box,
    "sweep": {"price": [1.0, 0.25, 1 / 16], "need": 4.0, "most": 4.0},
    "optimise": {
        "minimise": "cost",
        "subject_to": ["size >= need", "2 * size >= 2 * need"],
        "variables": {"x": {"from": 0.5, "to": "=most"}, "y": {"from": 0.1, "to": 50, "scale": "log"}},
    },
}


def test_the_optimum_is_followed_along_a_limit_and_on_a_bound():
    """Free, x = sqrt(need / price). It meets its bound at the second price, and rests there at the third."""
    derivatives = {"follow_optimum": True, "of": ["x", "objective", "size"], "by": ["price", "need", "most"]}
    with pytest.warns(sweep.StudyWarning, match="active_set_changes"):
        table = sweep.run(BOX | {"derivatives": derivatives}).table()
    assert list(table.active_set_changes) == [False, True, False]
    expected = {
        "x": [[-1, 0.25, 0], [0, 0, 1]],
        "objective": [[2, 0.5, 0], [4, 0.25, 1 / 16 - 0.25]],
        "size": [[0, 1, 0], [0, 1, 0]],
    }
    for name, slopes in expected.items():
        found = table.loc[[0, 2], [f"d_{name}_d_{by}" for by in derivatives["by"]]]
        np.testing.assert_allclose(found, slopes, atol=2e-6)


def test_a_function_follows_it_in_both_modes():
    function = sweep.function(BOX | {"derivatives": {"follow_optimum": True}})

    def y(price):
        return function(price=price)["y"]

    central = float(y(1.21) - y(1.19)) / 0.02
    assert [float(mode(y)(1.2)) for mode in (jax.grad, jax.jacfwd)] == pytest.approx([central] * 2, rel=1e-3)


def test_an_optimum_is_followed_within_very_wide_bounds():
    optimise = {"minimise": "x + a / x + y", "variables": {"x": {"from": 1e-3, "to": 1e6}}}
    derivatives = {"follow_optimum": True, "of": "x", "by": "a"}
    study = {
        "model": lambda x: {"y": 0 * x},
        "sweep": {"a": 0.01},
        "optimise": optimise,
        "derivatives": derivatives,
    }
    assert sweep.run(study).table().d_x_d_a[0] == pytest.approx(5, rel=1e-3)


def test_a_kink_or_a_second_limit_is_flagged():
    def peaked(x, shift):
        return {"cost": jnp.maximum((x - shift) ** 2, 4 * (x - 1) ** 2)}

    optimise = {
        "minimise": "cost",
        "subject_to": ["x <= a", "x <= 1"],
        "variables": {"x": {"from": -5, "to": 5}},
    }
    derivatives = {"follow_optimum": True, "of": "x", "by": "a"}
    study = {"model": peaked, "sweep": {"shift": [4, -2], "a": [0.5, 1]}, "optimise": optimise}
    with pytest.warns(sweep.StudyWarning, match="active_set_changes"):
        table = sweep.run(study | {"derivatives": derivatives}).table()
    assert list(table.active_set_changes) == [False, True, True, True]
    assert table.d_x_d_a[0] == pytest.approx(1) and table.d_x_d_a[2:].isna().all()
