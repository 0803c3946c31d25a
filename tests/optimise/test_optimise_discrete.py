"""Discrete and mixed searches on users' functions, against brute force."""

import itertools

import jax.numpy as jnp
import numpy as np

import sweep

PLATES = [0.63, 0.8, 0.95, 1.25, 1.6, 1.9, 2.5, 3.15]
FLOORS = [f"t{i}" for i in range(6)]
SEEDS = np.arange(24.0)


def rugged(a, b, seed, xp=jnp):
    """No slope leads anywhere: only enumeration finds this optimum."""
    return {"cost": xp.sin(997 * a * b + seed) + 0 * xp.log(b - 60), "load": xp.cos(31 * a + b * seed)}


def test_short_lists_give_the_best_of_all_combinations():
    variables = {"a": {"choices": PLATES[::-1]}, "b": {"from": 50, "to": 300, "step": 5}}
    optimise = {"minimise": "cost", "subject_to": "load >= need", "variables": variables}
    found = sweep.run({"model": rugged, "sweep": {"seed": SEEDS, "need": [0.5, 1.5]}, "optimise": optimise})
    table = found.table()
    assert list(table.status) == ["ok", "infeasible"] * len(SEEDS)
    a, b = np.array(list(itertools.product(PLATES, range(65, 301, 5)))).T
    for row in table[table.need == 0.5].itertuples():
        every = rugged(a, b, row.seed, np)
        best = np.argmin(np.where(every["load"] >= 0.5, every["cost"], np.inf))
        assert (row.a, row.b) == (a[best], b[best])
    assert found.table("constraints").multiplier.isna().all()


def storeys(t, seed, xp=jnp):
    """Convex, with a kink wherever the worst storey changes."""
    floor = np.arange(6)
    shear, price = (6 - floor) * (1.2 + xp.sin(seed + 2 * floor)), 1.3 + xp.cos(seed * (floor + 1))
    drifts = shear / t
    return {"cost": (price * t).sum(-1), "drift": drifts.max(-1), "sway": (drifts / t).sum(-1)}


def test_long_lists_give_the_optimum_of_a_convex_problem():
    study = {
        "model": storeys,
        "inputs": {"t": [f"={name}" for name in FLOORS]},
        "sweep": {"seed": SEEDS, "most": [12.0, 1.0]},
        "optimise": {
            "minimise": "cost",
            "subject_to": ["drift <= 6", "sway <= most"],
            "variables": {name: {"choices": PLATES} for name in FLOORS},
        },
    }
    result = sweep.run(study)
    assert list(result.table().status) == ["ok", "infeasible"] * len(SEEDS)
    table = result.table().query("most == 12")
    assert np.isin(table[FLOORS], PLATES).all()
    designs = np.array(list(itertools.product(PLATES, repeat=6)))
    least = []
    for seed in SEEDS:
        every = storeys(designs, seed, np)
        least.append(every["cost"][(every["drift"] <= 6) & (every["sway"] <= 12)].min())
    np.testing.assert_allclose(table.objective, least, rtol=1e-12)
    last = result.table("history").query("most == 12").groupby("case").last()
    np.testing.assert_allclose(last[["objective", "lower_bound"]].T, [least] * 2, rtol=1e-6)


def strut(a, b, c, x, seed, xp=jnp):
    return {
        "profit": -(a + (1.5 + xp.sin(seed)) * b + 2 * c + 3 * x),
        "give": 1 / a + 2 / b + 1 / c**2 + 1 / x,
    }


def test_long_lists_mix_with_a_continuous_variable():
    variables = {name: {"choices": PLATES} for name in "abc"} | {"x": {"from": 0.5, "to": 9}}
    optimise = {"maximise": "profit", "subject_to": "give <= 3.5", "variables": variables}
    table = sweep.run({"model": strut, "sweep": {"seed": SEEDS}, "optimise": optimise}).table()
    a, b, c = np.array(list(itertools.product(PLATES, repeat=3))).T
    left = 3.5 - strut(a, b, c, np.inf, 0, np)["give"]
    a, b, c, x = (part[left >= 1 / 9] for part in (a, b, c, np.maximum(1 / left, 0.5)))
    best = [strut(a, b, c, x, seed, np)["profit"].max() for seed in SEEDS]
    np.testing.assert_allclose(table.objective, best, rtol=1e-7)
    assert np.isin(table[list("abc")], PLATES).all()
