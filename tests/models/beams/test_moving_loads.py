"""Envelopes and extremes against brute force: a unit force put on each point of a fine grid in turn."""

import functools
import itertools

import jax
import numpy as np
import pytest

import sweep
from sweep.models import continuous, winkler
from sweep.models.beams.mechanics.loads import Loads

STEP, LENGTH = 0.05, 20.0
GRID = np.arange(401) * STEP
SECTIONS = [0.0, 2.0, 5.5, 9.0, 13.35, 20.0]
TRAFFIC = {"train": {"axles": ["=front", 50, 80], "spacings": ["=gap", 1.5]}, "lane": "=w", "pattern": "=p"}
PERMANENT = [{"type": "uniform", "value": "=g"}, {"type": "force", "at": 12, "value": 30}]


def on_supports(v, loads):
    haunch = [(9 - v["reach"], 9, v["EI"], 4 * v["EI"], 2)]
    return continuous.beam(
        [9, 8], v["EI"], loads, GRID, ends="fixed-pinned", overhangs=(0, 3), variations=haunch
    )


def on_soil(v, loads):
    supports, hinges = [(9, 2e4, 0)], [(v["reach"] + 11, 0)]
    return winkler.beam([5.5, 14.5], v["EI"], [v["k"], 300], loads, GRID, supports=supports, hinges=hinges)


BEAMS = {
    "continuous.beam": (
        on_supports,
        [0, 9, 17, 20],
        {
            "spans": [9, 8],
            "EI": "=EI",
            "ends": "fixed-pinned",
            "overhangs": [0, 3],
            "haunches": [
                {"span": 1, "end": "right", "length": "=reach", "EI": "=4 * EI", "shape": "parabolic"}
            ],
        },
    ),
    "winkler.beam": (
        on_soil,
        [0, 9, 20],
        {
            "segments": [{"length": 5.5, "EI": "=EI", "k": "=k"}, {"length": 14.5, "EI": "=EI", "k": 300}],
            "supports": [{"at": 9, "vertical": 2e4}],
            "hinges": [{"at": "=reach + 11"}],
        },
    ),
}


# The search of the whole beam is the costly part, and both models share it.
SUMMARISED = {"continuous.beam": ("moment", "shear"), "winkler.beam": ("moment",)}
TRAIN_ALONE = 1


def values(model, seed):
    rng = np.random.default_rng(seed)
    drawn = {
        "front": rng.uniform(20, 100),
        "gap": STEP * rng.integers(20, 80),
        "reach": STEP * rng.integers(30, 80),
    }
    drawn |= {"w": rng.uniform(0, 9), "p": rng.uniform(0, 9), "g": rng.uniform(0, 9), "EI": 2e4}
    drawn |= {"w": 0.0, "p": 0.0} if seed == TRAIN_ALONE else {}
    return drawn | ({"k": 10 ** rng.uniform(3, 5)} if model == "winkler.beam" else {})


@functools.cache
def function(model):
    inputs = BEAMS[model][2] | TRAFFIC | {"loads": PERMANENT, "x": SECTIONS}
    study = {"model": model, "tables": ["summary", "envelope", "supports"], "inputs": inputs}
    outputs = [f"summary.{kind}_{name}" for kind in ("max", "min") for name in SUMMARISED[model]]
    return sweep.function(study | {"outputs": outputs, "sweep": values(model, 0)})


@functools.cache
def ours(model, seed):
    return jax.device_get(function(model)(values(model, seed)))


@functools.cache
def direct(model):
    def solve(v, at, unit):
        forces = [(at, unit), (12.0, 30 * (1 - unit))]
        return BEAMS[model][0](v, Loads(forces, distributed=[(0.0, LENGTH, *[v["g"] * (1 - unit)] * 2)]))

    return jax.jit(jax.vmap(solve, (None, 0, 0)))


@functools.cache
def placed(model, seed):
    """Each response as [x, load]: a force just before and just after each point, then the permanent."""
    at = np.clip(np.append(np.add.outer(GRID, [-1e-8, 1e-8]), 0), 0, LENGTH)
    result = direct(model)(values(model, seed), at, 1.0 * (np.arange(len(at)) < len(at) - 1))
    return {name: np.asarray(array).T for name, array in result._asdict().items()}


def brute_force(model, seed, name, sign):
    v, response = values(model, seed), sign * placed(model, seed)[name]
    line = response[:, :-1].copy()
    line[:, [0, -1]] = 0  # These two are off the beam.
    shifts = 2 * np.round(np.cumsum([0, v["gap"], 1.5]) / STEP).astype(int)
    padded = np.pad(line, ((0, 0), (shifts[-1], shifts[-1])))
    trains = [
        sum(
            weight * np.roll(padded, way * shift, 1)
            for weight, shift in zip((v["front"], 50, 80), shifts, strict=True)
        )
        for way in (1, -1)
    ]
    cells = (line[:, 1:-1:2] + line[:, 2::2]) / 2 * STEP
    limits = np.round(np.array(BEAMS[model][1]) / STEP).astype(int)
    bays = sum(np.maximum(cells[:, a:b].sum(1), 0) for a, b in itertools.pairwise(limits))
    return response[:, -1] + np.max(trains, (0, 2)) + v["w"] * np.maximum(cells, 0).sum(1) + v["p"] * bays


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("model", BEAMS)
@pytest.mark.parametrize(("kind", "sign"), [("max", 1), ("min", -1)])
@pytest.mark.long
def test_envelopes_and_summary(model, seed, kind, sign):
    found, rows = ours(model, seed), np.round(np.array(SECTIONS) / STEP).astype(int)
    assert found["status"] == 0
    for name in ("moment", "shear", "deflection"):
        sides = [side for side in (name, f"{name}_left") if side in placed(model, seed)]
        worst = np.max([brute_force(model, seed, side, sign) for side in sides], 0)
        grid_error = 1e-3 * abs(worst).max()
        inner = (
            slice(1, -1) if name == "shear" else slice(None)
        )  # The grid has no force between a tip and its section.
        np.testing.assert_allclose(
            sign * found[f"envelope.{kind}_{name}"][inner], worst[rows][inner], atol=grid_error
        )
        if name in SUMMARISED[model]:
            np.testing.assert_allclose(sign * found[f"{kind}_{name}"], worst.max(), atol=grid_error)
    reactions = brute_force(model, seed, "reactions", sign)
    np.testing.assert_allclose(
        sign * found[f"supports.{kind}_reaction"], reactions, atol=1e-3 * abs(reactions).max()
    )
    if model == "winkler.beam":
        pressure, deflection = (found[f"envelope.{kind}_{name}"][1] for name in ("pressure", "deflection"))
        np.testing.assert_allclose(pressure, deflection * values(model, seed)["k"])


@pytest.mark.parametrize("model", BEAMS)
def test_the_governing_position_gives_the_extreme_and_its_coincident_value(model):
    v, found = values(model, TRAIN_ALONE), ours(model, TRAIN_ALONE)
    size, offsets = len(placed(model, TRAIN_ALONE)["status"]), np.cumsum([0, v["gap"], 1.5])
    for row, (name, other) in itertools.product(
        (1, 2, 4), (("min_moment", "shear"), ("max_moment", "shear"), ("max_shear", "moment"))
    ):
        position, backward = (found[f"envelope.{name}_{what}"][row] for what in ("position", "direction"))
        at = np.add.outer([-1e-9, 1e-9], position - (1 - 2 * backward) * offsets)
        weights = [v["front"], 50, 80] * ((at >= 0) & (at <= LENGTH))
        result = direct(model)(v, np.resize(np.clip(at, 0, LENGTH), size), 1.0 * (np.arange(size) < 6))
        pairs = [
            np.asarray(getattr(result, key))[:7, round(SECTIONS[row] / STEP)] for key in (name[4:], other)
        ]
        either_side = np.array([(weights * unit[:6].reshape(2, 3)).sum(1) + unit[6] for unit in pairs]).T
        reported = [found[f"envelope.{name}"][row], found[f"envelope.{name}_{other}"][row]]
        assert abs(either_side - reported).max(1).min() < 1e-5, (row, name)


def test_a_lane_load_stops_at_the_fixed_point_and_brings_its_shear():
    """Near the middle of two unit spans the line of moment changes sign in the span, at z² = 5 - 4/x."""
    study = {
        "model": "continuous.beam",
        "tables": ["envelope"],
        "outputs": ["max_moment", "max_moment_shear"],
    }
    found = sweep.run(study | {"inputs": {"spans": [1, 1], "EI": 1, "lane": 1, "x": 0.9}}).table()
    z = np.polynomial.Polynomial([0, 1])
    reaction, start = (1 - z - z * (1 - z**2) / 4).integ(), np.sqrt(5 - 4 / 0.9)
    R, covered = reaction(1) - reaction(start), 0.9 - start
    np.testing.assert_allclose(
        found.loc[0, ["max_moment", "max_moment_shear"]].to_list(),
        [0.9 * R - covered**2 / 2, R - covered],
        rtol=1e-12,
    )


def test_derivatives_of_extremes_and_of_their_places():
    outputs = [
        "max_moment",
        "max_moment_x",
        "min_moment",
        "envelope.max_shear",
        "max_moment_position",
        "max_moment_shear",
        "min_reaction",
    ]
    inputs = {"spans": ["=a", 8], "EI": ["=EI", 1], "overhangs": [0, "=tip"], "x": ["=a / 3", "=a + 7"]}
    inputs |= {"train": {"axles": [30, 50], "spacings": "=gap"}, "lane": 2, "loads": PERMANENT}
    v = {"a": 9.0, "EI": 1.4, "tip": 3.0, "gap": 2.0, "g": 1.0}
    study = {
        "model": "continuous.beam",
        "tables": ["summary", "envelope"],
        "outputs": outputs,
        "inputs": inputs,
        "sweep": v,
    }
    f = sweep.function(study)
    step = dict(zip(v, (0.7, -0.3, 0.4, 0.9, 0.5), strict=True))

    @jax.jit
    def along(h):
        return jax.jvp(lambda h: f({name: v[name] + h * step[name] for name in v}), (h,), (1.0,))

    (_, slopes), (before, _), (after, _) = along(0.0), along(-1e-3), along(1e-3)
    for name in slopes.keys() - {"status", "support_pulls"}:
        np.testing.assert_allclose(
            slopes[name], (after[name] - before[name]) / 2e-3, rtol=2e-5, atol=1e-5, err_msg=name
        )


def test_a_peak_at_a_jump_of_the_envelope_is_reached_and_followed():
    """The span sags most under the heavy axle as the light one, which relieves it, leaves the overhang."""
    inputs = {"spans": 4, "overhangs": [0, 3], "EI": 1}
    inputs |= {"train": {"axles": [2, 10], "spacings": "=gap", "direction": "forward"}}
    study = {"model": "continuous.beam", "outputs": ["max_moment", "max_moment_x"], "inputs": inputs}
    gap = np.array([4.50001, 4.71, 4.9137])
    study |= {"sweep": {"gap": gap.tolist()}, "derivatives": {"of": ["max_moment"], "by": ["gap"]}}
    found, x = sweep.run(study).table(), 7 - gap
    np.testing.assert_allclose([found.max_moment_x, found.max_moment], [x, 2.5 * x * (4 - x)], rtol=1e-9)
    np.testing.assert_allclose(found.d_max_moment_d_gap, 5 * (x - 2), rtol=1e-7)


def test_a_level_top_of_the_envelope_beside_a_jump():
    """Both axles fit on the overhang only within a hair of the support."""
    inputs = {"spans": 10, "EI": 1, "overhangs": [0, 2], "train": {"axles": [100, 50], "spacings": "=gap"}}
    study = {"model": "continuous.beam", "outputs": ["max_shear"], "inputs": inputs}
    table = sweep.run(study | {"sweep": {"gap": [1.5, 1.99, 1.99998, 1.9999999]}}).table()
    np.testing.assert_allclose(table.max_shear, 150, 1e-9)


def test_a_train_of_200_axles():
    """On a simple span the moment peaks with an axle on the section, so those places are all tried."""
    random = np.random.default_rng(0)
    axles, spacings = random.uniform(50, 250, 200), random.uniform(1, 4, 199)
    train = {"axles": axles.tolist(), "spacings": spacings.tolist()}
    inputs = {"spans": 60, "EI": 1, "train": train, "x": 21}
    study = {"model": "continuous.beam", "tables": ["envelope"], "outputs": ["max_moment"], "inputs": inputs}
    offsets = np.cumsum([0, *spacings])
    z = 21 + np.multiply.outer([1, -1], offsets[:, None] - offsets)
    moments = np.maximum(np.minimum(z * 39, 21 * (60 - z)) / 60, 0) @ axles
    assert sweep.run(study).table().max_moment[0] == pytest.approx(moments.max(), rel=1e-10)
