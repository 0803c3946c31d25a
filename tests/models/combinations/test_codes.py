"""The combinations that pairs and codes stand for, against the standards' sums and published examples."""

import itertools

import numpy as np
import pytest

import sweep
from sweep.description.keywords import read_keywords
from sweep.models.combinations.inputs import COMBINATIONS, every_combination

KINDS = {"G": "permanent", "Q": "offices", "S": "snow", "W": "wind"}


def made(**entries):
    inputs, _ = read_keywords({"combinations": COMBINATIONS}, {"combinations": entries})
    return dict(every_combination(inputs))


def eurocode(rule, actions=KINDS, **more):
    return {"code": "EN 1990", "rule": rule, "actions": actions, **more}


def asce(edition, actions, **more):
    return {"code": f"ASCE 7-{edition}", "rule": "strength", "actions": actions, **more}


def sums(combinations, **effects):
    return {name: sum(f * effects[g] for g, f in factors.items()) for name, factors in combinations.items()}


def test_pairs_cross():
    assert made(u={"G": [0.9, 1.35], "Q": 1.5, "W": [-1, 1]}, code={"code": 2}) == {
        "u: G_1 + W_1": {"G": 0.9, "Q": 1.5, "W": -1},
        "u: G_1 + W_2": {"G": 0.9, "Q": 1.5, "W": 1},
        "u: G_2 + W_1": {"G": 1.35, "Q": 1.5, "W": -1},
        "u: G_2 + W_2": {"G": 1.35, "Q": 1.5, "W": 1},
        "code": {"code": 2},  # A group of that name is no code.
    }


def test_the_floor_beam_of_steel_buildings_in_europe():
    floor, loads = {"G": "permanent", "Q": "offices"}, {"G": 9.8, "Q": 7.5}
    assert max(sums(made(u=eurocode("6.10", floor)), **loads).values()) == pytest.approx(24.48, abs=0.005)
    both = sums(made(u=eurocode("6.10ab", floor)), **loads)
    assert both["u a: G_sup + (Q)"] == pytest.approx(21.11, abs=0.0051)
    assert both["u b: G_sup + Q"] == max(both.values()) == pytest.approx(22.50, abs=0.005)


PSI = np.array([[0.7, 0.5, 0.3], [0.5, 0.2, 0], [0.6, 0.2, 0]]).T  # Of Q, S and W.


@pytest.mark.parametrize(
    ("rule", "equations"),
    [  # The factors on G, on the leading load, and on the others.
        ("6.10", [((1, 1.35), 1.5, 1.5 * PSI[0])]),
        ("6.10ab", [((1, 1.35), 1.5 * PSI[0], 1.5 * PSI[0]), ((1, 0.85 * 1.35), 1.5, 1.5 * PSI[0])]),
        ("equilibrium", [((0.9, 1.1), 1.5, 1.5 * PSI[0])]),
        ("characteristic", [((1,), 1, PSI[0])]),
        ("frequent", [((1,), PSI[1], PSI[2])]),
        ("quasi-permanent", [((1,), PSI[2], PSI[2])]),
    ],
)
def test_the_worst_combination_is_the_eurocodes_sum(rule, equations):
    combinations = made(u=eurocode(rule))
    for G, *variable in np.random.default_rng(0).normal(size=(100, 4)):
        harm = np.maximum(variable, 0)
        expected = max(
            max(G * np.array(on_G)) + others @ harm + max((leading - others) * harm)
            for on_G, leading, others in equations
        )
        found = sums(combinations, G=G, **dict(zip("QSW", variable, strict=True)))
        assert max(found.values()) == pytest.approx(expected, abs=1e-13)


def test_the_groups_of_one_action_lead_together_unless_they_exclude_each_other():
    actions = {"a": "offices", "b": "storage", "left": "wind", "right": "wind", "own": [0.4, 0.3, 0.1]}
    entry = eurocode("6.10", actions | {"blast": "none"}, exclusive=[["left", "right"]], gamma_Q=2)
    combinations = made(u=entry)
    assert combinations["u: a + b + (left) + (own)"] == {"a": 2, "b": 2, "left": 1.2, "own": 0.8}
    assert combinations["u: own + (a) + (b)"] == {"own": 2, "a": 1.4, "b": 2}
    assert not any({"left", "right"} <= each.keys() or "blast" in each for each in combinations.values())


def test_a_published_example_of_asce():
    found = sums(made(u=asce(16, {kind: kind for kind in "DLSW"})), D=0.5, L=0.8, S=0.3, W=-0.4)
    assert max(found.values()) == found["u 2: D + L + S"] == pytest.approx(2.03)
    assert min(found.values()) == found["u 5: D + W"] == pytest.approx(0.05)


@pytest.mark.parametrize(("edition", "snow"), [(16, (0.5, 1.6, 0.2)), (22, (0.3, 1.0, 0.15))])
def test_the_worst_combination_is_asces_sum(edition, snow):
    kinds = ("D", "L", "Lr", "S", "R", "W", "Ev", "Eh")
    combinations, governing = made(u=asce(edition, {kind: kind for kind in kinds})), set()
    for effects in np.random.default_rng(0).normal(size=(400, 8)) ** 3:
        D, (L, Lr, S, R, W, Ev, Eh) = effects[0], np.maximum(effects[1:], 0)
        roof = max(0.5 * Lr, snow[0] * S, 0.5 * R)
        expected = [
            1.4 * D,
            1.2 * D + 1.6 * L + roof,
            1.2 * D + max(1.6 * Lr, snow[1] * S, 1.6 * R) + max(L, 0.5 * W),
            1.2 * D + W + L + roof,
            0.9 * D + W,
            1.2 * D + Ev + Eh + L + snow[2] * S,
            0.9 * D + max(-effects[6], 0) + Eh,
        ]
        found = sums(combinations, **dict(zip(kinds, effects, strict=True)))
        assert max(found.values()) == pytest.approx(max(expected), abs=1e-12)
        governing.add(np.argmax(expected))
    assert len(governing) == 7


def beam(combinations, groups="GQ", **more):
    loads = [{"type": "uniform", "value": 1, "group": group} for group in groups]
    inputs = {"spans": 5, "EI": 1, "loads": loads, "combinations": combinations, **more}
    return {"model": "continuous.beam", "inputs": inputs}


def roof(**more):
    inputs = {"widths": 2, "angles": [1, 0, -1], "thickness": 0.1, "spans": 20, "E": 3e7, "unit_weight": 25}
    return {"model": "folded.vlasov", "inputs": inputs | more}


def footing(combinations):
    inputs = {"segments": {"length": 5, "EI": 1, "k": 1}, "tensionless": True, "combinations": combinations}
    return {"model": "winkler.beam", "inputs": inputs | {"loads": [{"type": "uniform", "value": 1}]}}


BOTH, FLOOR = {"G": 1, "Q": 1}, {"G": "permanent", "Q": "offices"}
MANY = ["".join(pair) for pair in itertools.product("ab", "vwxyz")]
REFUSALS = [
    (beam({"u": {"G": 1}}), "loads.1.group: no combination has the group 'Q'"),
    (beam({"u": BOTH | {"W": 1}}), "combinations.u: unknown group 'W'"),
    (beam({"u": BOTH | {"traffic": 1}}), "combinations.u: unknown group 'traffic'"),
    (beam({"u": BOTH}, lane=3), "lane: no combination has the group 'traffic'"),
    (beam({"u": BOTH | {"traffic": [1, -1]}}, lane=3), "combinations.u: the moving loads have a negative"),
    (beam({"u": {"G": [1, 2, 3], "Q": 1}}), "combinations.u.G: it has 3 items"),
    (beam({"u": {"G": [1, 2]}, "u: G_1": BOTH}), "two come to be named 'u: G_1'"),
    (beam({"u": {group: [0, 1] for group in MANY}}, MANY), "combinations: they come to more than 512"),
    (footing({"u": {"G": 1}}), "loads.0.group: with combinations, a load needs a group"),
    (roof(combinations={"u": {"G": 1}}), "weight_group: with combinations, the self-weight needs a group"),
    (roof(combinations={"u": {"G": 1}}, weight_group="D"), "weight_group: no combination has the group 'D'"),
    (beam({"u": {"code": "EN 1990", "actions": FLOOR}}), "combinations.u.rule: it is missing"),
    (beam({"u": asce(10, {"G": "D", "Q": "L"})}), "combinations.u.code: unknown choice 'ASCE 7-10'"),
    (beam({"u": eurocode("6.10", FLOOR | {"Q": "office"})}), "actions.Q: .* Did you mean 'offices'"),
    (beam({"s": BOTH, "u": eurocode("6.10", {"G": "permanent"})}), "u.actions: the group 'Q' is missing"),
    (beam({"u": eurocode("6.10", FLOOR | {"W": "wind"})}), "u.actions: unknown group 'W'"),
    (beam({"u": eurocode("6.10", FLOOR, exclusive=[["Q", "W"]])}), "u.exclusive: unknown group 'W'"),
    (beam({"u": eurocode("6.10", FLOOR, exclusive=[["Q", "G"]])}), "u.exclusive: 'G' always acts"),
    (beam({"u": eurocode("6.10", FLOOR, xi=0.9)}), "u.xi: the rule '6.10' has no such factor"),
    (
        beam({"u": eurocode("6.10", FLOOR, gamma_G=[1.35, 1])}),
        "u.gamma_G: the factor on a load that relieves",
    ),
    (beam({"u": eurocode("6.10", FLOOR | {"Q": [0.3, 0.5, 0.7]})}), "u.actions.Q: ψ2 is greater than ψ1"),
    (beam({"u": eurocode("quasi-permanent", {"G": "none", "Q": "wind"})}), "combinations.u: it has no loads"),
]


@pytest.mark.parametrize(("study", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_refusals(study, message):
    with pytest.raises(sweep.StudyError, match=message):
        sweep.run(study)
