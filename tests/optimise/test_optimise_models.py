"""Optima of each model family: the stated ones, and seeded problems against brute force or SLSQP."""

import functools
import tomllib
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy.optimize import minimize

import sweep

CONFIGS = Path(__file__).parents[2] / "configs"


def config(name):
    return tomllib.loads((CONFIGS / f"{name}.toml").read_text())


def seeded(seed, low, high, count=3):
    return np.random.default_rng(seed).uniform(low, high, count).tolist()


def unoptimised(study):
    """The same model as a function, of its variables too."""
    plain = {key: value for key, value in study.items() if key != "optimise"}
    variables = {name: [1.0] for name in study["optimise"]["variables"]}
    return sweep.function(plain | {"sweep": study["sweep"] | variables})


def by_slsqp(study, sides, row):
    """The least objective for a row's case. `sides(names and outputs)` gives it, then each utilisation."""
    function, bounds = study["function"], study["optimise"]["variables"]
    given = {name: row[name] for name, values in study["sweep"].items() if isinstance(values, list)}

    @functools.cache
    def logarithms(*point):
        names = given | dict(zip(bounds, np.exp(point), strict=True))
        return np.log(np.hstack(sides(names | jax.tree.map(np.asarray, function(**names)))))

    ends = np.log([[bound["from"], bound["to"]] for bound in bounds.values()])
    limits = {"type": "ineq", "fun": lambda x: -logarithms(*x)[1:]}
    found = minimize(
        lambda x: logarithms(*x)[0],
        ends.mean(axis=1),
        method="SLSQP",
        bounds=ends,
        constraints=limits,
        tol=1e-10,
    )
    assert found.success
    return np.exp(found.fun)


@pytest.mark.long
def test_connection_design_has_its_stated_optima():
    result = sweep.run(CONFIGS / "connection_design.toml")
    table = result.table()
    assert list(table.status) == ["ok"] * 4 + ["infeasible"]
    np.testing.assert_allclose(table.objective, [167297.0, 359105.5, 736998.2, 1897537, np.nan], rtol=1e-6)
    np.testing.assert_allclose(table.R1, table.R2, rtol=1e-4)
    assert (table.load_factor >= table.target * (1 - 1e-9))[:4].all()
    assert list(result.table("constraints").active) == [True] * 4 + [False]


def test_stirrup_design_has_its_stated_optimum():
    (row,) = sweep.run(CONFIGS / "stirrup_design.toml").table().itertuples()
    assert (row.tie_diameter, row.spacing, row.tie_volume) == pytest.approx((10, 84.4528, 185.997), rel=1e-6)


def test_stirrup_table_is_the_best_of_a_plain_sweep():
    study = config("stirrup_table")
    study["sweep"] = {"bar_diameter": seeded(1, 14, 32, 4), "side": [*seeded(2, 200, 380), 480]}
    table = sweep.run(study).table().set_index(["bar_diameter", "side"])
    variables = study.pop("optimise")["variables"]
    study["sweep"] |= {"tie_diameter": variables["tie_diameter"]["choices"], "spacing": variables["spacing"]}
    feasible = (
        sweep.run(study)
        .table()
        .query("gamma >= 1 and code_utilisation <= 1 and spacing - tie_diameter >= 40")
    )
    least = feasible.groupby(["bar_diameter", "side"]).tie_kg_per_m.min().reindex(table.index)
    assert 0 < least.isna().sum() < 8
    assert list(table.status) == ["infeasible" if missing else "ok" for missing in least.isna()]
    np.testing.assert_allclose(table.objective, least, rtol=1e-12)


@pytest.mark.long
def test_a_braced_portal_is_cheapest_where_its_two_modes_cross():
    """More bracing raises the sway mode, and is all but wasted once the symmetric mode is the lower."""
    study = config("connection_design")
    study["inputs"]["supports"] |= {"B": {"ux": "=brace / 2"}, "C": {"ux": "=brace / 2"}}
    study["sweep"] = {"target": seeded(3, 4840, 4950), "R1": "=R", "R2": "=R"}
    study["optimise"] |= {"minimise": "R + 200 * brace"}
    study["optimise"]["variables"] = {
        "R": {"from": 1e3, "to": 1e9, "scale": "log"},
        "brace": {"from": 0.1, "to": 1e4, "scale": "log"},
    }
    table = sweep.run(study).table()
    del study["sweep"]["target"]
    function = unoptimised(study)
    load = jax.jit(jax.vmap(lambda R, brace: function(R=R, brace=brace)["load_factor"]))

    target, ends = np.repeat(table.target.to_numpy(), 9), np.tile([1e4, 1e7], (3, 1))
    for _ in range(12):  # Zooms in on R, and finds the least brace for each by halving.
        R = np.geomspace(*ends.T, 9, axis=1)
        low, high = np.full(27, 0.1), np.full(27, 1e9)
        for _ in range(36):
            middle = np.sqrt(low * high)
            low, high = np.where(load(R.ravel(), middle) >= target, [low, middle], [middle, high])
        costs = R + 200 * high.reshape(R.shape)
        ends = np.take_along_axis(R, np.clip(costs.argmin(axis=1)[:, None] + [-1, 1], 0, 8), axis=1)
    np.testing.assert_allclose(table.objective, costs.min(axis=1), rtol=1e-6)
    found = load(np.repeat(table.R.to_numpy(), 9), np.outer(table.brace, np.linspace(0.96, 1.04, 9)).ravel())
    slopes = np.diff(found.reshape(3, 9))
    assert (slopes[:, 4] < 0.01 * slopes[:, 3]).all()


FOOTING = {
    "model": "winkler.beam",
    "units": "kN m",
    "tables": ["sections"],
    "outputs": ["pressure", "moment"],
    "inputs": {
        "segments": [{"length": "=length", "EI": "=2.5e6 * 1.2 * depth^3", "k": 4e4}],
        "ends": "free-free",
        "x": ["=length / 2"],
        "loads": [{"type": "force", "at": "=length / 2", "value": "=force"}],
    },
    "sweep": {"force": seeded(4, 600, 1200)},
    "optimise": {
        "minimise": "length * depth",
        "subject_to": ["pressure <= 200", "moment / (0.2 * depth^2) <= 8 MPa"],
        "variables": {"length": {"from": 1, "to": 12}, "depth": {"from": 0.2, "to": 2}},
    },
}
GIRDER = {
    "model": "continuous.beam",
    "units": "kN m",
    "tables": ["supports"],
    "outputs": ["supports.moment", "supports.reaction"],
    "inputs": {
        "spans": ["=first", "=middle", "=40 - first - middle"],
        "EI": [4e4, "=EI_middle", 5e4],
        "ends": "fixed-pinned",
        "loads": [{"type": "uniform", "value": 10}, {"type": "force", "span": 2, "at": 4, "value": "=force"}],
    },
    "sweep": {"force": seeded(5, 10, 60), "EI_middle": 9e4},
    "optimise": {
        "maximise": "middle",
        "subject_to": ["supports.moment >= -260", "supports.reaction <= 200"],
        # Part of this box leaves the last span no length.
        "variables": {"first": {"from": 5, "to": 25}, "middle": {"from": 8, "to": 30}},
    },
}
ROOF = {
    "model": "folded.vlasov",
    "units": "kN m",
    "tables": ["edges"],
    "outputs": ["sigma_z", "M"],
    "inputs": {
        "edges": [[0, 0], [0, "=depth"], [3, "=depth + 1.8"], [6, "=depth"], [6, 0]],
        "thickness": [0.15, "=h", "=h", 0.15],
        "spans": [16],
        "method": "series",
        "terms": 5,
        "E": "30 GPa",
        "unit_weight": 25,
        "z": [8],
        "loads": [{"plates": [2, 3], "qy": "=-snow"}],
    },
    "sweep": {"snow": seeded(6, 1, 3)},
    "optimise": {
        "minimise": "0.3 * depth + 7 * h",
        "subject_to": ["-4 MPa <= edges.sigma_z <= 4 MPa", "6 * abs(edges.M[edge=2]) / h^2 <= 3 MPa"],
        "variables": {"depth": {"from": 0.4, "to": 3}, "h": {"from": 0.05, "to": 0.3}},
    },
}


@pytest.mark.parametrize(
    ("study", "sides"),
    [
        (
            FOOTING,
            lambda v: (
                v["length"] * v["depth"],
                v["pressure"] / 200,
                v["moment"] / v["depth"] ** 2 / 1600,
            ),
        ),
        (
            GIRDER,
            lambda v: (1 / v["middle"], np.exp(-v["moment"] / 260 - 1), np.exp(v["reaction"] / 200 - 1)),
        ),
        (
            ROOF,
            lambda v: (
                0.3 * v["depth"] + 7 * v["h"],
                np.exp(abs(v["sigma_z"].ravel()) / 4000 - 1),
                abs(v["M"].ravel()[2]) / v["h"] ** 2 / 500,
            ),
        ),
    ],
    ids=["winkler", "continuous", "folded"],
)
@pytest.mark.long
def test_seeded_optima_agree_with_slsqp(study, sides):
    result = sweep.run(study)
    table = result.table().groupby("case").first()
    assert result.counts == {"ok": 3}
    assert result.table("constraints").groupby("case").active.any().all()
    peer = study | {"function": unoptimised(study)}
    least = np.array([by_slsqp(peer, sides, row) for _, row in table.iterrows()])
    np.testing.assert_allclose(
        table.objective, 1 / least if "maximise" in study["optimise"] else least, rtol=1e-6
    )
