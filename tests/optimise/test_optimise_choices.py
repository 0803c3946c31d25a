"""Records, words and flags as choices, and one design for all cases, against brute force and closed forms."""

import itertools

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import sweep
from tests import toy

RANDOM = np.random.default_rng(0)
AREAS = RANDOM.permutation(np.geomspace(1, 12, 20))
INERTIAS = AREAS**2 * RANDOM.uniform(0.6, 1.4, 20)
SECTIONS = [{"name": f"S{i}", "A": a, "I": b} for i, (a, b) in enumerate(zip(AREAS, INERTIAS, strict=True))]


def frame(A, I, seed, xp=jnp):
    group = np.arange(A.shape[-1])
    length, shear = 1.5 + xp.sin(seed + 2 * group), 2 + xp.cos(seed * (group + 1))
    return {"mass": (length * A).sum(-1), "sway": (shear / I).sum(-1), "stress": (shear / A).max(-1)}


def sized(groups, seeds):
    names = [f"g{i}" for i in range(groups)]
    study = {
        "model": frame,
        "inputs": {key: [f"={name}.{key}" for name in names] for key in "AI"},
        "sweep": {"seed": seeds},
        "optimise": {
            "minimise": "mass",
            "subject_to": [f"sway <= {groups / 10}", "stress <= 0.8"],
            "variables": {name: {"choices": SECTIONS} for name in names},
        },
    }
    table = sweep.run(study).table()
    return table, np.array([[int(label[1:]) for label in table[name]] for name in names]).T


def masses(choices, seed):
    every = frame(AREAS[choices], INERTIAS[choices], seed, np)
    met = (every["sway"] <= choices.shape[-1] / 10) & (every["stress"] <= 0.8)
    return np.where(met, every["mass"], np.inf)


def least_mass(groups, seed):
    """Exact, since mass and sway are sums: keep the partial designs that no other beats in both."""
    group = np.arange(groups)
    sums = np.zeros((1, 2))
    for length, shear in zip(1.5 + np.sin(seed + 2 * group), 2 + np.cos(seed * (group + 1)), strict=True):
        own = np.stack([length * AREAS, shear / INERTIAS], -1)[shear / AREAS <= 0.8]
        sums = (sums[:, None] + own).reshape(-1, 2)
        sums = sums[np.argsort(sums[:, 0])]
        sums = sums[sums[:, 1] <= np.minimum.accumulate(sums[:, 1])]
    return sums[sums[:, 1] <= groups / 10, 0].min()


def test_a_few_groups_give_the_best_of_all():
    table, chosen = sized(3, [0.0, 1.0, 2.0])
    every = np.array(list(itertools.product(range(20), repeat=3)))
    for seed, design in zip(table.seed, chosen, strict=True):
        assert list(design) == list(every[np.argmin(masses(every, seed))])
    np.testing.assert_array_equal(table["g1.A"], AREAS[chosen[:, 1]])


def test_eight_groups_give_a_design_that_no_two_exchanges_improve():
    table, chosen = sized(8, np.arange(6.0))
    for row, design in zip(table.itertuples(), chosen, strict=True):
        assert row.objective == pytest.approx(masses(design, row.seed), rel=1e-12)
        for pair in itertools.combinations(range(8), 2):
            others = np.tile(design, (400, 1))
            others[:, pair] = list(itertools.product(range(20), repeat=2))
            assert masses(others, row.seed).min() >= row.objective * (1 - 1e-7)
        assert row.objective <= 1.01 * least_mass(8, row.seed)


def test_words_flags_counts_and_whole_records_are_chosen():
    springs = [{"name": "a", "k": "=coil.k"}, {"name": "b", "k": 4}]
    variables = {
        "coil": {
            "choices": [
                {"name": n, "k": k, "copies": c} for n, k, c in [("x", 2, 1), ("y", 6, 2), ("z", 3, 1)]
            ]
        },
        "sense": {"choices": ["pull", "push"]},
        "doubled": {"choices": [False, True]},
    }
    optimise = {"minimise": "abs(total - target)", "variables": variables}
    study = toy.study(
        {"target": [-10, 3.4, 9.1]}, {"springs": springs, "copies": "=coil.copies"}, optimise=optimise
    )
    table = sweep.run(study).table()
    assert table[["coil", "sense", "doubled", "total"]].values.tolist() == [
        ["y", "push", "false", -10],
        ["z", "pull", "true", 3.5],
        ["x", "pull", "false", 9],
    ]


def test_a_record_is_chosen_whole_beside_a_continuous_variable():
    def tie(steel, area):
        return {"cost": steel["price"] * area, "strength": steel["fy"] * area}

    steels = [{"name": "S235", "fy": 235, "price": 1.0}, {"name": "S355", "fy": 355, "price": 1.2}]
    variables = {"steel": {"choices": steels}, "area": {"from": 1, "to": 9}}
    optimise = {"minimise": "cost", "subject_to": "strength >= load", "variables": variables}
    table = sweep.run({"model": tie, "sweep": {"load": [100, 710, 9e3]}, "optimise": optimise}).table()
    assert list(table.steel[:2]) == ["S235", "S355"] and pd.isna(table.steel[2])
    np.testing.assert_allclose(table.area, [1, 2, np.nan], rtol=1e-7)


def footing(B, load, soil, wet):
    pressure = load / B**2
    return {"use": pressure / soil["bearing"] * (2 if wet else 1), "cost": soil["dig"] * B}


def test_one_design_serves_all_values_of_some_axes():
    soils = [{"name": "sand", "bearing": 200, "dig": 3}, {"name": "clay", "bearing": 100, "dig": 1}]
    optimise = {"minimise": "cost", "subject_to": "use <= 1", "for_all": ["soil", "wet"]}
    study = {
        "model": footing,
        "sweep": {"soil": soils, "load": [200, 800], "wet": [False, True]},
        "optimise": optimise | {"variables": {"B": {"from": 1, "to": 9}}},
    }
    result = sweep.run(study)
    table, limits = result.table(), result.table("constraints")
    np.testing.assert_allclose(table.B, np.sqrt(table.load / 50), rtol=1e-7)
    np.testing.assert_allclose(table.objective, 3 * table.B)
    np.testing.assert_allclose(table.use, [0.25, 0.5] * 2 + [0.5, 1] * 2, rtol=1e-6)
    assert set(limits.row[limits.active]) == {"soil = clay, wet = true"}


def test_a_design_that_fails_for_one_value_is_none():
    optimise = {"maximise": "total", "for_all": "gap", "variables": {"size": {"choices": [1, 2, 3]}}}
    study = toy.study({"gap": [0, 1], "k": "=size - gap"}, {"force": 6}, optimise=optimise)
    table = sweep.run(study).table()
    assert table[["size", "objective", "total"]].values.tolist() == [[2, 4.5, 4.5], [2, 4.5, 7.5]]
    assert sweep.function(study)(gap=1.0)["size"] == 2


def test_a_built_in_model_chooses_words_for_all_loads_and_follows_an_edit():
    def lightest(loads):
        inputs = {
            "spans": [6],
            "loads": [{"type": "uniform", "span": 1, "value": "=q"}],
            "x": [3],
            "EI": "=bar.EI",
        }
        bars = [{"name": f"b{EI}", "EI": EI * 1e3} for EI in (2, 4, 8, 16, 32)]
        variables = {"bar": {"choices": bars}, "ends": {"choices": ["pinned-pinned", "fixed-fixed"]}}
        optimise = {"minimise": "bar.EI", "subject_to": "sections.deflection <= 0.01", "for_all": "q"}
        study = {"model": "continuous.beam", "inputs": inputs, "sweep": {"q": loads}, "tables": ["sections"]}
        result = sweep.run(study | {"optimise": optimise | {"variables": variables}})
        return *result.table().loc[0, ["bar", "ends"]], result.table("constraints").row[1]

    # The deflection is q L^4 / (384 EI), so EI must reach 337.5 q.
    assert lightest([10, 20]) == ("b8", "fixed-fixed", "q = 20")
    assert lightest([5, 11]) == ("b4", "fixed-fixed", "q = 11")


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"for_all": "gaps"}, "unknown axis 'gaps'"),
        ({"for_all": "gap", "variables": {"k": {"from": "=gap", "to": 9}}}, "is in `for_all`"),
        ({"variables": {"k": {"choices": [{"a": 1}, {"b": 1}]}}}, "same keys"),
        (
            {"variables": {"k": {"choices": [1]}, "sense": {"choices": ["pull", "pul"]}}},
            "unknown choice 'pul'",
        ),
        ({"variables": {"k": {"choices": [1]}, "copies": {"from": 1, "to": 40, "step": 1}}}, "40 forms"),
        ({"minimise": ["total", "k", "gap"]}, "at most 2"),
        ({"points": 5}, "no front"),
        (
            {
                "minimise": ["total * gap", "point"],
                "variables": {"point": {"choices": [1, 2]}, "k": {"choices": [1]}},
            },
            "`front` has a column",
        ),
        (
            {
                "subject_to": "sense == 'pull'",
                "variables": {"k": {"choices": [1]}, "sense": {"choices": ["pull", "push"]}},
            },
            "compares words",
        ),
    ],
)
def test_refusals(changed, message):
    optimise = {"minimise": "total * gap", "variables": {"k": {"from": 1, "to": 9}}} | changed
    with pytest.raises(sweep.StudyError, match=message):
        sweep.run(toy.study({"gap": [1, 2]}, optimise=optimise))


def test_a_front_is_refused_where_no_rows_are_kept():
    optimise = {"minimise": ["total * gap", "k"], "variables": {"k": {"choices": [1, 2]}}}
    with pytest.raises(sweep.StudyError, match="no rows for the front"):
        sweep.run(toy.study({"gap": [1, 2]}, optimise=optimise, reduce={"extremes": ["total"]}))
