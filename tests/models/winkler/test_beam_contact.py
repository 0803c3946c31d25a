"""Soil that cannot pull. An answer is right if an independent solution on its contact obeys the contact."""

import functools
import itertools

import jax
import numpy as np
import pytest

import sweep
from sweep.models.beams.mechanics.loads import Loads
from sweep.numerics.status import Status
from tests.models.beams.reference import Exact, assert_close

X = np.linspace(0.05, 9.95, 12)
CASE = {
    "SL": 12.0,
    "a": 2.0,
    "b": 7.5,
    "P": 100.0,
    "Q": 60.0,
    "C": 15.0,
    "q": 0.4,
    "joint": np.inf,
    "prop": 0.0,
}


@functools.cache
def footing():
    loads = [
        {"type": "force", "at": "=a", "value": "=P"},
        {"type": "force", "at": "=b", "value": "=Q"},
        {"type": "couple", "at": 3, "value": "=C"},
        {"type": "uniform", "value": "=q"},
    ]
    inputs = {
        "segments": [{"length": 10, "EI": 1e4, "k": "=4 * SL**4"}],
        "loads": loads,
        "x": X.tolist(),
        "tensionless": True,
    }
    inputs |= {"hinges": [{"at": 5, "rotational": "=joint"}], "supports": [{"at": 9, "vertical": "=prop"}]}
    outputs = [
        "deflection",
        "rotation",
        "moment",
        "shear",
        "start",
        "end",
        "contact_length",
        "contact_zones",
        "soil_reaction",
    ]
    study = {"model": "winkler.beam", "tables": ["summary", "sections", "contact"], "outputs": outputs}
    return sweep.function(study | {"inputs": inputs, "sweep": CASE | {"joint": 1.0}})


@pytest.mark.parametrize(
    ("change", "zones"),
    [
        ({}, 2),
        ({"q": 0.0}, 2),
        ({"SL": 2.0, "b": 1.0}, 1),
        ({"q": 30.0, "SL": 3.0}, 1),
        ({"joint": 0.0}, 2),
        ({"prop": np.inf, "b": 10.0}, 2),
        ({"SL": 40.0, "q": 0.0, "Q": -5.0}, 1),
        ({"SL": 30.0, "q": 4.0, "C": 0.0}, 3),
    ],
)
def test_the_contact_is_the_true_one(change, zones):
    v = CASE | change
    ours = footing()(v)
    assert ours["status"] == Status.OK and ours["contact_zones"] == zones
    edges = np.stack([ours["contact.start"], ours["contact.end"]], 1)
    assert np.isnan(edges[zones:]).all()
    lengths = np.diff([0, *edges[:zones].ravel(), 10])
    k = np.resize([0, 4 * v["SL"] ** 4], len(lengths))[lengths > 0]
    loads = Loads([(v["a"], v["P"]), (v["b"], v["Q"])], [(3, v["C"])], [(0, 10, v["q"], v["q"])])
    exact = Exact(lengths[lengths > 0], 1e4, k, loads, [(9, v["prop"], 0)], [(5, v["joint"])], digits=40)
    assert_close(
        [ours[f"sections.{name}"] for name in ("deflection", "rotation", "moment", "shear")],
        exact.at(X),
        1e-10,
    )

    inner = edges[(edges > 0) & (edges < 10)]
    w = exact.at([*X, *inner])[0]
    touching = ((X[:, None] > edges[:, 0]) & (X[:, None] < edges[:, 1])).any(1)
    assert (touching == (w[: len(X)] > 0)).all() and (abs(w[len(X) :]) < 1e-10 * abs(w).max()).all()
    np.testing.assert_allclose(ours["contact_length"], lengths[1::2].sum())
    np.testing.assert_allclose(ours["soil_reaction"] + exact.reactions[0], v["P"] + v["Q"] + 10 * v["q"])


@pytest.mark.parametrize("seed", range(25))
def test_a_free_footing_overturns_just_when_the_resultant_leaves_it(seed):
    rng = np.random.default_rng(seed)
    v = CASE | {
        "SL": 10 ** rng.uniform(0, 1.7),
        "a": rng.uniform(0, 10),
        "Q": rng.uniform(-130, 30),
        "C": rng.normal(0, 100),
    }
    weight = v["P"] + v["Q"] + 10 * v["q"]
    stands = weight > 0 and 0 < (v["P"] * v["a"] + v["Q"] * v["b"] + v["C"] + 50 * v["q"]) / weight < 10
    assert footing()(v)["status"] == (Status.OK if stands else Status.OVERTURNED)


def test_no_soil_is_a_mechanism_and_no_load_is_at_rest():
    assert footing()(CASE | {"SL": 0.0})["status"] == Status.MECHANISM
    rest = footing()(CASE | dict.fromkeys("PQCq", 0.0))
    assert rest["status"] == Status.OK and not np.any(rest["sections.deflection"])


def test_the_edges_of_the_contact_have_derivatives():
    step = {name: 0.1 * (i + 1) * (-1) ** i for i, name in enumerate(("SL", "a", "b", "P", "C", "q"))}

    def along(h):
        return footing()(CASE | {name: CASE[name] + h * step[name] for name in step})

    slopes, before, after = jax.jvp(along, (0.0,), (1.0,))[1], along(-1e-5), along(1e-5)
    for name in ("sections.moment", "contact_length", "contact.end"):
        difference = np.nan_to_num(np.atleast_1d(after[name] - before[name])) / 2e-5
        assert_close(np.nan_to_num(np.atleast_1d(slopes[name])), difference, 1e-6)


@pytest.mark.parametrize(("weight", "status"), [(0.0, Status.OVERTURNED), (1e-3, Status.OK)])
def test_an_unloaded_hinged_part_is_loose_unless_it_has_weight(weight, status):
    for SL, a in itertools.product([1.0, 4.0, 12.0, 20.0], [0.5, 1.0, 1.5, 2.0, 3.0, 4.0]):
        change = {"SL": SL, "a": a, "Q": 0.0, "C": 0.0, "q": weight, "joint": 0.0}
        assert footing()(CASE | change)["status"] == status, change


@pytest.mark.long
def test_a_light_hinged_part_settles_beside_a_heavy_one():
    """The values are from multiple shooting on a grid of 0.01."""
    inputs = {
        "segments": [{"length": 6, "EI": 1e5, "k": "=k"}, {"length": 6, "EI": 4e4, "k": 1e4}],
        "hinges": [{"at": 1}, {"at": 7.8}],
        "loads": [{"type": "force", "value": 200, "at": 10.5}, {"type": "uniform", "value": "=q", "to": 7}],
        "tensionless": True,
    }
    study = {"model": "winkler.beam", "tables": ["summary", "contact"], "inputs": inputs}
    beam = sweep.function(study | {"outputs": ["max_moment", "start", "end"], "sweep": {"k": 1e6, "q": 0.01}})
    ours = beam(k=1e6, q=0.01)
    found = [ours["max_moment"], *ours["contact.start"][:2], *ours["contact.end"][:2]]
    np.testing.assert_allclose(found, [82.338, 0.644, 7.880, 1.008, 12], atol=5e-3)
    assert beam(k=1e5, q=0.03)["status"] == Status.OK
    assert beam(k=1e6, q=-0.01)["status"] == Status.OVERTURNED
