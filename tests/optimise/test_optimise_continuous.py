"""Continuous searches on users' functions, against closed forms and SciPy's SLSQP."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import sweep
from sweep.models.description import Status
from sweep.optimise import quadratic

VARIABLES = ["x", "y", "z"]
SLACK = -1.0


def lowest_eigenvalue(a, b, coupling):
    return (a + b) / 2 - jnp.sqrt((a - b) ** 2 / 4 + coupling**2 + 1e-300)


# Each gives a cost, and two excesses to keep at or below zero, for x, y and z between 0.1 and 4.
PROBLEMS = {
    "smooth": lambda x, y, z, p: (x + p * y + 4 * z, 1 / x + 1 / y + 1 / z - 3, SLACK),
    "valley": lambda x, y, z, p: (100 * (y - x**2) ** 2 + (x - p) ** 2 + (z - y) ** 2, SLACK, SLACK),
    "on_bounds": lambda x, y, z, p: (x - p * y + (z - 1) ** 2, SLACK, SLACK),
    "kinked_cost": lambda x, y, z, p: (
        1 + jnp.maximum(x * y, p / x) + abs(y - z) + (z - 2) ** 2,
        SLACK,
        SLACK,
    ),
    "crossing_modes": lambda x, y, z, p: (x + y + z, p - jnp.minimum(x * z, y**2), SLACK),
    "double_eigenvalue": lambda x, y, z, p: (x + y + 0.2 * z, p - lowest_eigenvalue(x, y, z - 2), SLACK),
    "mostly_unstable": lambda x, y, z, p: (x + y + z, 1 / jnp.sqrt(x * y * z - 30) - 1 / p, SLACK),
    "nan_slope_at_bound": lambda x, y, z, p: (p + jnp.sqrt(x - 0.1) * 0 + x + y + z, SLACK, SLACK),
    "two_valleys": lambda x, y, z, p: (p + ((x - 2) * (x - 3.5)) ** 2 - 0.2 * x + y + z, SLACK, SLACK),
    "no_limit": lambda x, y, z, p: (x + y + z, x - jnp.inf, p - y),
    "limit_on_bound": lambda x, y, z, p: (x + y + z, 4 - x, p - y),
    "flat_beyond_limit": lambda x, y, z, p: (x + y + z, -jnp.tanh(200 * (x - p)), SLACK),
    "apart": lambda x, y, z, p: (z, (x - 1) ** 2 + (y - 1) ** 2 - 0.25, (x - 3) ** 2 + (y - p) ** 2 - 0.25),
    "out_of_reach": lambda x, y, z, p: (x + y + z, 4.000001 - x, SLACK),
    "never_answers": lambda x, y, z, p: (x + jnp.nan, SLACK, SLACK),
    "cliff": lambda x, y, z, p: (jnp.where(x > p, x + y + z, jnp.nan), SLACK, SLACK),
}
P = np.linspace(1.1, 1.9, 9).tolist()  # Enough for the cases to be batched.


def zoo(which, x, y, z, p):
    """One program for all the problems, which therefore share their batch."""

    def packed(problem):
        return lambda *given: jnp.stack([jnp.asarray(part, float) for part in problem(*given)])

    parts = jax.lax.switch(which.astype(int), [packed(each) for each in PROBLEMS.values()], x, y, z, p)
    return {"cost": parts[0], "first": parts[1], "second": parts[2]}


def zoo_study(which, p):
    return {
        "model": zoo,
        "sweep": {"which": which, "p": p, "product": "=x * y"},
        "optimise": {
            "minimise": "cost + 0 * product",
            "subject_to": ["first <= 0", "second <= 0"],
            "variables": {name: {"from": 0.1, "to": 4} for name in VARIABLES},
        },
    }


@functools.cache
def zoo_run():
    return sweep.run(zoo_study([float(i) for i in range(len(PROBLEMS))], P))


def rows(problem, table=None):
    found = zoo_run().table(table)
    return found[found.which == list(PROBLEMS).index(problem)]


def kinked_cost_optimum(p):
    """With x = √(p / y) and y = z, which holds the kinks, one variable is left."""
    y = minimize(lambda y: math.sqrt(p * y[0]) + (y[0] - 2) ** 2, [2.0], tol=1e-12).x[0]
    return math.sqrt(p / y), y, y


OPTIMA = {
    "smooth": lambda p: (3 + math.sqrt(p)) / 3 / np.sqrt([1, p, 4]),
    "valley": lambda p: (p, p**2, p**2),
    "on_bounds": lambda p: (0.1, 4, 1),
    "kinked_cost": kinked_cost_optimum,
    "crossing_modes": lambda p: (math.sqrt(p),) * 3,
    "double_eigenvalue": lambda p: (p, p, 2),
    "mostly_unstable": lambda p: ((30 + p**2) ** (1 / 3),) * 3,
    "nan_slope_at_bound": lambda p: (0.1, 0.1, 0.1),
    "two_valleys": lambda p: (np.roots([4, -33, 88.5, -77.2]).real.max(), 0.1, 0.1),
    "no_limit": lambda p: (0.1, p, 0.1),
    "limit_on_bound": lambda p: (4, p, 0.1),
    "flat_beyond_limit": lambda p: (p, 0.1, 0.1),
}


@pytest.mark.parametrize("problem", OPTIMA)
def test_optimum_is_the_closed_form(problem):
    found, expected = rows(problem), np.array([OPTIMA[problem](p) for p in P])
    assert list(found.status) == ["ok"] * len(P)
    with np.errstate(invalid="ignore"):
        costs = [PROBLEMS[problem](*point, p)[0] for point, p in zip(expected, P, strict=True)]
    np.testing.assert_allclose(found.objective, costs, rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(found[VARIABLES], expected, rtol=1e-3)
    assert (found[["first", "second"]] <= 0).all(axis=None)


def test_a_variable_on_its_bound_is_exactly_there():
    assert rows("on_bounds")[["x", "y"]].to_numpy().tolist() == [[0.1, 4.0]] * len(P)


@pytest.mark.parametrize(
    ("problem", "status"),
    [
        ("apart", "infeasible"),
        ("out_of_reach", "infeasible"),
        ("never_answers", "infeasible"),
        ("cliff", "not_converged"),
    ],
)
def test_a_failure_shows_no_design(problem, status):
    found = rows(problem)
    assert list(found.status) == [status] * len(P)
    assert found[[*VARIABLES, "product", "objective", "cost"]].isna().all(axis=None)
    assert rows(problem, "constraints").margin.isna().all()


def test_history_says_what_could_not_be_met():
    last = rows("out_of_reach", "history").groupby("case").last()
    assert list(last.tightest) == ["first <= 0"] * len(P)
    assert list(last.x) == [4.0] * len(P)
    assert (last.violation > 0).all()


def test_history_ends_at_the_optimum():
    history = rows("smooth", "history")
    assert history.notna().all(axis=None)
    assert history.groupby("case").size().min() > 3
    columns = ["objective", *VARIABLES]
    np.testing.assert_allclose(history.groupby("case")[columns].last(), rows("smooth")[columns], rtol=1e-14)


def test_multiplier_is_the_price_of_the_active_limit():
    """The least cost under 1/x + 1/y + 1/z <= b is (3 + √p)² / b."""
    table = rows("smooth", "constraints")
    assert list(table.active) == [True, False] * len(P)
    prices = [[(3 + math.sqrt(p)) ** 2 / 9, 0] for p in P]
    np.testing.assert_allclose(table.multiplier, np.ravel(prices), rtol=1e-5)
    np.testing.assert_allclose(table.margin, [0, 1] * len(P), atol=1e-9)


def test_a_case_does_not_depend_on_its_neighbours():
    among_its_like = sweep.run(zoo_study([float(list(PROBLEMS).index("kinked_cost"))], P * 20)).table()
    np.testing.assert_array_equal(among_its_like[VARIABLES][: len(P)], rows("kinked_cost")[VARIABLES])


def tank(a, b, c, d):
    """Hock and Schittkowski's problem 71, with the limits as rows of a table."""
    x = jnp.stack([a, b, c, d])
    return {"gain": -(a * d * (a + b + c) + c), "product": x.prod(), "square": x**2}


def tank_study(**settings):
    return {
        "model": tank,
        "sweep": {"total": [38.0, 40.0, 44.0], "top": [5.0, 0.5]},
        "optimise": {
            "maximise": "gain[0]",
            "subject_to": ["product[0] >= 25", "sum(square) - total == 0", "1.21 <= square <= 22"],
            "variables": {
                "a": {"from": 1, "to": "=top", "start": 1},
                "b": {"from": 1, "to": 5, "start": 5},
                "c": {"from": 1, "to": 5, "start": 5, "scale": "log"},
                "d": {"from": 1, "to": 5, "start": 1},
            },
            **settings,
        },
    }


def tank_by_slsqp(total):
    limits = [
        {"type": "ineq", "fun": lambda x: x.prod() - 25},
        {"type": "eq", "fun": lambda x: x @ x - total},
    ]
    bounds = [(1.1, math.sqrt(22))] * 4
    cost = lambda x: x[0] * x[3] * x[:3].sum() + x[2]  # noqa: E731
    return minimize(cost, [1.1, 4.6, 4, 1.4], method="SLSQP", bounds=bounds, constraints=limits, tol=1e-12)


@functools.cache
def tank_run():
    return sweep.run(tank_study())


def test_equality_chain_and_rows_agree_with_slsqp():
    found = tank_run().table().query("i == 0 and top == 5")
    peers = [tank_by_slsqp(total) for total in found.total]
    np.testing.assert_allclose(found.objective, [-peer.fun for peer in peers], rtol=1e-7)
    np.testing.assert_allclose(found[list("abcd")], [peer.x for peer in peers], rtol=1e-5)
    np.testing.assert_allclose((found[list("abcd")] ** 2).sum(axis=1), found.total, rtol=1e-9)


def test_each_row_is_a_constraint_with_its_own_price():
    table = tank_run().table("constraints").query("total == 40 and top == 5")
    assert list(table.row) == ["", "", *[f"i = {i}" for i in range(4)] * 2]
    assert list(table.constraint[table.active]) == [
        "product[0] >= 25",
        "sum(square) - total == 0",
        "1.21 <= square <= 22 (1)",
        "1.21 <= square <= 22 (2)",
    ]
    gain = (tank_by_slsqp(39.99).fun - tank_by_slsqp(40.01).fun) / 0.02
    assert table.multiplier.iloc[1] == pytest.approx(gain, rel=1e-4)


def test_bounds_that_are_empty_in_one_case_fail_that_case():
    assert set(tank_run().table().query("top < 1").status) == {"invalid_input"}


def test_a_stored_run_resumes(tmp_path):
    study = tank_study()
    whole = sweep.run(study, out=tmp_path, report=False)
    expected = {name: whole.table(name) for name in whole.tables}
    parts = sorted((tmp_path / "summary.parquet").glob("*.parquet"))
    assert len(parts) > 1
    kept = parts[0].stat().st_mtime_ns
    parts[-1].unlink()
    resumed = sweep.run(study, out=tmp_path, report=False)
    assert parts[0].stat().st_mtime_ns == kept
    assert list(expected) == ["summary", "constraints", "history"]
    for name, table in expected.items():
        pd.testing.assert_frame_equal(resumed.table(name), table)


def bar(area, load):
    return {"stress": load / area, "status": jnp.where(load > 0, Status.OK, Status.INVALID_INPUT)}


BAR = {
    "model": bar,
    "sweep": {"load": [1.0]},
    "derivatives": {"of": "stress", "by": "load"},
    "optimise": {
        "minimise": "area",
        "subject_to": "stress <= 2",
        "variables": {"area": {"from": 1, "to": 1e6, "scale": "log", "start": 10}},
        "starts": 1,
        "iterations": 8,
    },
}


@pytest.mark.filterwarnings("ignore:.*variables held fixed")
def test_the_study_as_a_function_works_under_the_callers_transformations():
    function = sweep.function(BAR)

    def with_slope(load):
        return jax.grad(
            lambda load: (lambda found: (found["stress"], found))(function(load=load)), has_aux=True
        )(load)

    slopes, found = jax.jit(jax.vmap(with_slope))(jnp.array([18.0, 24.0, 1e6, -1.0]))
    # The third case is too far from its start for eight iterations.
    assert found["status"].tolist() == [Status.OK, Status.OK, Status.NOT_CONVERGED, Status.INVALID_INPUT]
    np.testing.assert_allclose(found["area"], [9, 12, np.nan, np.nan], rtol=1e-7)
    # Derivatives hold the design fixed.
    np.testing.assert_allclose(found["d_stress_d_load"], [1 / 9, 1 / 12, np.nan, np.nan], rtol=1e-7)
    np.testing.assert_allclose(slopes[:2], [1 / 9, 1 / 12], rtol=1e-7)


@pytest.mark.filterwarnings("ignore:.*variables held fixed")
def test_a_search_lowers_for_cuda():
    traced = jax.jit(jax.vmap(lambda load: sweep.function(BAR)(load=load))).trace(jnp.ones(8))
    assert "callback" not in traced.lower(lowering_platforms=("cuda",)).as_text()


def test_steps_meet_the_conditions_of_their_subproblem():
    random, count, n = np.random.default_rng(0), 300, 4
    factors = random.normal(size=(count, n, n))
    curvature = factors @ factors.swapaxes(1, 2) + 0.01 * np.eye(n)
    gradients = random.normal(size=(count, 4, 3, n))
    gradients[::3, 2] = gradients[::3, 1]  # Repeated rows make degenerate vertices.
    levels = 0.3 * random.normal(size=(count, 4, 1)) * [[0], [1], [1], [1]] - random.random((count, 4, 3)) * [
        0,
        1,
        1,
    ]
    levels[::3, 2] = levels[::3, 1]
    low, high = (sign * random.choice([0, 0.5, 1, 1], (count, n)) for sign in (-1, 1))
    move, rise, violation, multipliers = jax.jit(jax.vmap(quadratic.solve))(
        curvature, levels, gradients, low, high
    )

    heights = levels + np.einsum("cfkn,cn->cfk", gradients, move)
    heights -= np.where(np.arange(4) == 0, rise[:, None], violation[:, None])[..., None]
    scale = np.asarray(multipliers).sum(axis=(1, 2))
    slope = np.einsum("cij,cj->ci", curvature, move) + np.einsum("cfk,cfkn->cn", multipliers, gradients)
    assert 20 < (violation > 0).sum() < count - 20
    assert heights.max() < 1e-10
    assert abs(heights[multipliers > 0]).max() < 1e-10
    np.testing.assert_allclose(multipliers[:, 0].sum(axis=1), 1, rtol=1e-4)
    np.testing.assert_allclose(scale[violation > 0], quadratic.PRICE, rtol=1e-6)
    np.testing.assert_allclose(np.clip(move - slope / scale[:, None], low, high), move, atol=1e-9)
