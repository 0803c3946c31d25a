"""Both beam models as users meet them: inputs, refusals, statuses, and agreement between routes."""

import jax
import numpy as np
import pytest

import sweep
from sweep.compute import program
from sweep.models import continuous, winkler
from tests.models.beams.reference import assert_close

SPANS = {"spans": [6, 4], "EI": 1e4}
SOIL = {"segments": [{"length": 6, "EI": 1e4, "k": 500}, {"length": 4, "EI": 1e4, "k": 0}]}
HAUNCH = {"span": 1, "end": "both", "length": 1, "EI": 4e4}
FORCE = {"type": "force", "at": 1, "value": 1}


def study(inputs, tables=("sections",), outputs=None, **names):
    model = "continuous.beam" if "spans" in inputs else "winkler.beam"
    return {"model": model, "tables": list(tables), "inputs": inputs, "sweep": names} | (
        {"outputs": outputs} if outputs else {}
    )


@pytest.mark.parametrize("beam", [SPANS, SOIL], ids=["continuous", "winkler"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"loads": [FORCE | {"at": 10.01, "name": "crane"}]},
            "loads.crane.at: 10.01 is off the beam, which runs from 0 to 10",
        ),
        ({"loads": [{"type": "uniform", "from": -1, "value": 1}]}, "loads.0.from: -1 is off the beam"),
        (
            {"loads": [{"type": "uniform", "from": 3, "to": 2, "value": 1}]},
            "loads.0.to: 2 is off the part of the beam after",
        ),
        (
            {"loads": [{"type": "settlement", "support": 3, "value": 1}]},
            "loads.0.support: there is no support 3",
        ),
        (
            {"loads": [{"type": "rotation", "support": 0, "value": 1}], "ends": "pinned-fixed"},
            "its rotation does nothing",
        ),
        ({"x": [5, 11]}, "x: 11 is off the beam"),
        ({"train": {"axles": [1, 2, 3], "spacings": [1]}}, "train.spacings: 3 axles have 2 gaps, not 1"),
    ],
)
def test_shared_refusals(beam, change, message):
    with pytest.raises(sweep.StudyError, match=message):
        sweep.run(study(beam | change))


@pytest.mark.parametrize(
    ("inputs", "table", "message"),
    [
        (SPANS, "envelope", "needs a load that moves"),
        (SPANS | {"EI": [1, 2, 3]}, "summary", "EI: 3 values for 2 spans"),
        (SPANS | {"pattern": [1, 2, 3]}, "summary", "pattern: 3 values for 2 spans"),
        (SPANS | {"loads": [FORCE | {"span": 3}]}, "summary", "there is no span 3"),
        (
            SPANS | {"loads": [FORCE | {"span": 2, "at": 5}]},
            "summary",
            "5 is off span 2, which runs from 0 to 4",
        ),
        (SPANS | {"ends": "free-fixed", "overhangs": [1, 0]}, "summary", "already an overhang"),
        (
            SPANS
            | {"ends": "free-fixed", "columns": [{"end": "left", "EI": 1, "height": 3, "far_end": "fixed"}]},
            "summary",
            "a column there would support it",
        ),
        (SPANS | {"ends": "free-fixed", "springs": [0, 9]}, "summary", "springs.1: the right end is fixed"),
        (
            SPANS | {"haunches": [HAUNCH | {"length": 4}]},
            "summary",
            "overlaps the haunch at the span's other end",
        ),
        (
            SPANS | {"haunches": [HAUNCH], "steps": [{"from": 5.5, "EI": 1}]},
            "summary",
            "steps.0: it overlaps haunches.0",
        ),
        (SPANS | {"haunches": [HAUNCH | {"EI": 1e7}]}, "summary", "1000 times the span's EI"),
        (SPANS | {"spans": [1] * 51, "lane": 1}, "summary", "limited to 50 spans"),
        (
            SPANS | {"spans": [1] * 50, "train": {"axles": [1] * 99, "spacings": [1] * 98}},
            "summary",
            "98 axles at most",
        ),
        (SPANS | {"spans": [1] * 200}, "influence", "List fewer sections"),
        (SOIL | {"loads": [FORCE | {"segment": 3}]}, "summary", "there is no segment 3"),
        (SOIL | {"supports": [{"at": 12}]}, "summary", "supports.0.at: 12 is off the beam"),
        (SOIL | {"supports": [{"at": 0}], "ends": "pinned-free"}, "summary", "both rigid"),
        (SOIL | {"hinges": [{"at": 10}]}, "summary", "joins nothing"),
        (SOIL | {"tensionless": True}, "influence", "`influence` rests on superposition"),
        (SOIL | {"tensionless": True, "lane": 1}, "summary", "`lane` rests on superposition"),
        (SOIL | {"tensionless": True, "loads": [FORCE] * 200}, "summary", "limited to 200"),
    ],
)
def test_refusals(inputs, table, message):
    with pytest.raises(sweep.StudyError, match=message):
        sweep.run(study(inputs, [table]))


def test_a_load_that_leaves_the_beam_or_its_span_fails_only_its_case():
    inputs = SPANS | {"spans": ["=l", 4], "loads": [FORCE | {"span": 1, "at": 5}, FORCE | {"at": "=p"}]}
    cases = sweep.run(study(inputs, ["supports"], l=[4, 6], p=[10, 10.5])).table().groupby("case").first()
    assert cases.status.tolist() == ["invalid_input", "invalid_input", "ok", "invalid_input"]


@pytest.mark.parametrize("inputs", [SPANS | {"ends": "free-free"}, SPANS | {"spans": 5, "ends": "free-free"}])
def test_a_loose_beam_is_a_mechanism(inputs):
    assert sweep.run(study(inputs | {"loads": [FORCE]}, ["supports"])).table().status.tolist() == [
        "mechanism"
    ]


def test_positions_that_differ_by_rounding_are_the_same_place():
    inputs = {
        "spans": [0.1, 0.2],
        "EI": 1,
        "loads": [FORCE | {"at": 0.3}, FORCE | {"at": "=0.1 * 1.5"}],
        "x": [0.15, 0.3],
    }
    table = sweep.run(study(inputs)).table()
    np.testing.assert_allclose(table.shear_left - table.shear, 1)


def test_columns_restrain_an_end_like_their_springs():
    """With the far end pinned and the near one on a spring R, its moment is -(ql²/8) / (1 + 3EI/Rl)."""
    columns = [
        {"end": "right", "EI": 900, "height": 3, "far_end": kind} for kind in ("pinned", "fixed", "storey")
    ]
    inputs = {
        "spans": 8,
        "EI": 1e4,
        "columns": columns,
        "springs": [0, 100],
        "loads": [{"type": "uniform", "value": 2}],
    }
    result = sweep.run(study(inputs, ["supports", "spans"]))
    R = 100 + 13 * 300
    np.testing.assert_allclose(result.table("supports").moment[1], -16 / (1 + 3e4 / (8 * R)))
    stiffness = result.table("spans").loc[0, ["stiffness_left", "stiffness_right"]].to_list()
    np.testing.assert_allclose(stiffness, [4e4 / 8 - (2e4 / 8) ** 2 / (4e4 / 8 + R), 3e4 / 8])


def test_a_standing_train_drops_the_axles_beyond_the_beam():
    train = {"type": "train", "at": "=p", "axles": [1, 2, 4], "spacings": [3, 3], "direction": "backward"}
    table = sweep.run(study({"spans": 10, "EI": 1, "loads": [train]}, ["supports"], p=[-4, 1, 7])).table()
    np.testing.assert_allclose(table.reaction[1::2], [4 * 0.2, 0.1 + 2 * 0.4 + 4 * 0.7, 0.7 + 2])


def test_pattern_loading_gives_the_textbook_coefficients():
    inputs = {"spans": [1, 1, 1], "EI": 1, "pattern": ["=a", 1, 1], "x": [1, 1.5]}
    table = sweep.run(study(inputs, ["envelope"], ["max_moment", "min_moment"], a=[1, 0])).table()
    expected = [[1 / 60, -7 / 60], [0.075, -0.05], [1 / 60, -0.05], [0.075, -0.025]]
    np.testing.assert_allclose(table[["max_moment", "min_moment"]], expected)


def test_the_influence_lines_of_both_models_agree_on_random_beams():
    """Sections and forces stand on the tips, on the supports and between them. Overhangs may vanish."""
    places = ["=-a", 0, "=l / 3", "=l", "=l + 1", "=l + 4", "=l + 4 + b"]
    spans = {
        "spans": ["=l", 4],
        "EI": ["=D", 2],
        "overhangs": ["=a", "=b"],
        "springs": [0, "=R"],
        "x": places,
        "z": places,
    }
    shifted = [f"=a + ({str(place).lstrip('=')})" for place in places]
    segments = [{"length": "=a + l", "EI": "=D", "k": 0}, {"length": "=4 + b", "EI": 2, "k": 0}]
    supports = [{"at": shifted[1]}, {"at": shifted[3]}, {"at": shifted[5], "rotational": "=R"}]
    soil = {"segments": segments, "supports": supports, "x": shifted, "z": shifted}
    stepped = spans | {"EI": 2, "steps": [{"to": "=l", "EI": "=D"}]}
    names = {"l": 1.0, "D": 1.0, "a": 1.0, "b": 1.0, "R": 1.0}
    closed, *others = (
        sweep.function(study(inputs, ["influence"], **names)) for inputs in (spans, soil, stepped)
    )
    rng = np.random.default_rng(0)
    for number in range(12):
        v = dict(zip(names, rng.uniform(0.5, 6, 5) * [1, 1, number % 2, number % 3, number % 4], strict=True))
        for other in others:
            for name in ("deflection", "rotation", "moment", "shear", "shear_left", "reaction"):
                assert_close(other(v)[name].ravel(), closed(v)[name].ravel(), 1e-12)


@pytest.mark.parametrize(
    "ends", ["free-free", "pinned-free", "free-fixed", "pinned-pinned", "pinned-fixed", "fixed-fixed"]
)
def test_winkler_beam_agrees_with_winkler_influence(ends, on_springs):
    rng = np.random.default_rng(len(ends))
    holds = {"free": (0.0, 0.0), "pinned": (np.inf, 0.0), "fixed": (np.inf, np.inf)}
    springs = dict(
        zip(("v0", "r0", "v1", "r1"), np.ravel([holds[end] for end in ends.split("-")]), strict=True)
    )
    for SL in (0.01, 1000.0, *10 ** rng.uniform(-0.5, 1.5, 3)):
        L, EI = rng.uniform(1, 30), 10 ** rng.uniform(2, 6)
        S, k = SL / L, 4 * EI * (SL / L) ** 4
        ours, other = (
            on_springs(springs, L=L, EI=EI, k=k),
            winkler.influence(SL, FRACTIONS, FRACTIONS, ends=ends),
        )
        scaled = [ours["rotation"] * k / S**2, ours["pressure"] * L, ours["moment"] / L, ours["shear"]]
        assert_close(
            np.reshape(scaled, (4, -1)),
            np.reshape([other.eta_phi, other.eta_p, other.eta_M, other.eta_V], (4, -1)),
            1e-11,
        )


FRACTIONS = np.array([0, 0.001, 0.3, 0.301, 0.8, 1])


@pytest.fixture(scope="module")
def on_springs():
    places = [f"={fraction} * L" for fraction in FRACTIONS]
    supports = [{"at": at, "vertical": f"=v{i}", "rotational": f"=r{i}"} for i, at in enumerate((0, "=L"))]
    inputs = {
        "segments": {"length": "=L", "EI": "=EI", "k": "=k"},
        "supports": supports,
        "x": places,
        "z": places,
    }
    return sweep.function(
        study(inputs, ["influence"], **dict.fromkeys(("L", "EI", "k", "v0", "r0", "v1", "r1"), 1.0))
    )


def test_soil_inputs_and_the_tables_of_a_pile():
    bar = {"length": 20, "EI": 2e5, "width": 0.5}
    segments = [bar | {"soil_modulus": 3e4, "poisson": 0.25}, bar | {"subgrade_modulus": 4e4}]
    inputs = {"segments": segments, "ends": "guided-free", "loads": [FORCE | {"at": 0}]}
    result = sweep.run(study(inputs, ["segments", "supports", "contact"]))
    k = 0.65 * 3e4 / 0.9375 * (3e4 * 0.5**4 / 2e5) ** (1 / 12)
    S = (k / 8e5) ** 0.25
    np.testing.assert_allclose(result.table("segments")[["k", "SL"]], [[k, 20 * S], [2e4, 20 * 0.025**0.25]])
    head = result.table("supports").loc[0, ["deflection", "reaction_couple", "moment"]].to_list()
    np.testing.assert_allclose(head, [S / k, 0.5 / S, 0.5 / S], rtol=1e-5)
    np.testing.assert_array_equal(result.table("contact")[["start", "end"]], [[0, 40], [np.nan, np.nan]])


@pytest.mark.parametrize("model", ["continuous", "winkler"])
def test_the_summary_holds_the_true_extremes(model):
    """No section exceeds them, and a fine grid comes as close as its spacing allows."""
    loads = [
        {"type": "linear", "from": "=a", "to": "=a + 5", "values": ["=q", 3]},
        {"type": "couple", "at": 2, "value": "=q"},
        {"type": "force", "at": 6, "value": 10},
    ]
    soil = {"segments": [{"length": 10, "EI": 1, "k": "=s**4"}], "supports": [{"at": 6}]}
    inputs = (soil if model == "winkler" else SPANS | {"EI": ["=s", 1]}) | {
        "loads": loads,
        "x": {"from": 0, "to": 10, "count": 5001},
    }
    function = sweep.function(study(inputs, ["summary", "sections"], a=1.0, q=1.0, s=1.0))
    rng = np.random.default_rng(0)
    for _ in range(10):
        found = function(a=rng.integers(0, 2500) / 500, q=rng.normal(0, 4), s=10 ** rng.uniform(-1, 1))
        for name in ("deflection", "rotation", "moment", "shear"):
            sampled = np.array(
                [found[f"sections.{name}"], found.get(f"sections.{name}_left", found[f"sections.{name}"])]
            )
            beyond = np.array([found[f"max_{name}"] - sampled.max(), sampled.min() - found[f"min_{name}"]])
            assert (beyond > -1e-12 * abs(sampled).max()).all() and (
                beyond < 1e-4 * abs(sampled).max()
            ).all(), name


def test_drawings_show_the_loads_and_each_diagram():
    loads = [
        FORCE,
        {"type": "couple", "at": 3, "value": 2},
        {"type": "settlement", "support": 1, "value": 0.001},
    ]
    figures = sweep.run(study(SPANS | {"loads": loads, "haunches": [HAUNCH], "z": [1]}, ["supports"])).draw(0)
    titles = [figure.layout.title.text for figure in figures]
    assert titles == [
        "Beam and loads",
        "Deflection",
        "Moment",
        "Shear",
        "Influence lines of moment",
        "Influence lines of shear",
    ]
    assert "sinks 0.001" in [note.text for note in figures[0].layout.annotations]
    x, shear = np.array(figures[3].data[0].x), np.array(figures[3].data[0].y)
    np.testing.assert_allclose(np.ptp(shear[abs(x - 1) < 1e-6]), 1)


@pytest.mark.long
def test_a_tendon_is_drawn_alone_and_its_edit_compiles_nothing():
    """A straight tendon over two equal spans has a secondary moment of 1.5 P e at the middle support."""
    programs = []
    for force in (1000, 1200):
        loads = [FORCE, {"type": "tendon", "force": force, "eccentricity": [0.2] * 3}]
        figures = sweep.run(study({"spans": [8, 8], "EI": 1e4, "loads": loads}, ["supports"])).draw(0)
        (moments,) = (each for each in figures if each.layout.title.text == "Moments of the tendons")
        secondary = next(trace.y for trace in moments.data if trace.name == "secondary")
        assert max(secondary) == pytest.approx(1.5 * force * 0.2)
        programs.append(set(program._programs))
    assert programs[1] <= programs[0]


def test_a_rail_on_a_thousand_sleepers():
    """Far from the ends a linear load gives -ql²/12 and ql at a support, which takes a force on it too."""
    loads = [{"type": "linear", "segment": i + 1, "values": [i, i + 1]} for i in range(1000)]
    inputs = {"segments": [{"length": 0.5, "EI": 6e3, "k": 0}] * 1000, "loads": [*loads, FORCE | {"at": 300}]}
    inputs |= {"supports": [{"at": 0.5 * i} for i in range(1001)]}
    table = sweep.run(study(inputs, ["supports"], ["moment", "reaction"])).table()[100:900]
    q = table.support.to_numpy()
    np.testing.assert_allclose([table.moment, table.reaction], [-q / 48, q / 2 + (q == 600)], rtol=1e-12)


def test_the_total_load_of_a_linear_load():
    loads = [{"type": "linear", "from": 1, "to": 9, "values": [2, 7]}, FORCE]
    assert sweep.run(study(SPANS | {"loads": loads}, ["summary"], ["total_load"])).table().total_load[0] == 37


def test_extreme_magnitudes_are_right_or_fail():
    inputs = {"spans": [6, 6], "loads": [{"type": "uniform", "value": "=q"}]}
    outputs = ["max_moment", "max_deflection"]
    table = sweep.run(study(inputs, ["summary"], outputs, q=[12, 1e308], EI=[1e-200, 1e300, 1e308])).table()
    assert table.status.tolist() == ["ok"] * 2 + ["invalid_input"] * 4
    np.testing.assert_allclose(table.max_moment[:2], 9 / 128 * 12 * 36)
    np.testing.assert_allclose((table.max_deflection * table.EI)[:2], 12 * 6**4 / 184.634, 1e-5)
    inputs["loads"] = [{"type": "uniform", "value": 12}]
    assert sweep.run(study(inputs, ["supports"], EI=[1, 1e308])).counts == {"ok": 1, "invalid_input": 1}


def test_overflow_fails_in_the_closed_forms_and_the_kernel():
    inputs = {"spans": ["=L", "=L"], "EI": 1e4, "loads": [{"type": "uniform", "value": "=q"}]}
    table = sweep.run(study(inputs, ["summary"], ["max_reaction"], L=[6, 1e80], q=[12, 1e307])).table()
    assert table.status.tolist() == ["ok"] + ["invalid_input"] * 3
    np.testing.assert_allclose(table.max_reaction[0], 1.25 * 12 * 6)
    inputs = {"spans": ["=L", "=L"], "EI": 1e4, "x": ["=L / 2"], "z": ["=L / 2"]}
    table = sweep.run(study(inputs, ["influence"], ["deflection"], L=[1e80, 1e110])).table()
    assert table.status.tolist() == ["ok", "invalid_input"]
    np.testing.assert_allclose(table.deflection[0], 23 / 1536 * 1e240 / 1e4)
    # Only the deflection overflows.
    cantilever = jax.jit(
        lambda P: continuous.beam(1e3, 1.0, continuous.Loads([(1e3, P)]), 1e3, ends="fixed-free")
    )
    assert [cantilever(P).status for P in (1.0, 1e302)] == [0, 1]


def test_axles_an_overhang_apart_both_count_in_its_shear():
    train = {"axles": [10, 20, 40], "spacings": [2.3, 2.1]}
    inputs = {"spans": [9], "EI": 1e4, "overhangs": [0, "=c"], "train": train, "x": [9]}
    table = sweep.run(study(inputs, ["envelope"], ["max_shear"], c=[4.399, 4.4, 4.401])).table()
    np.testing.assert_allclose(table.max_shear, [60, 70, 70])


def test_a_spring_at_the_tip_of_a_cantilever():
    inputs = {"spans": 500, "EI": 5.817e7, "ends": "fixed-free", "springs": [0, "=k"], "x": 500}
    table = sweep.run(study(inputs | {"loads": [FORCE | {"at": 500}]}, k=[0, 2e5, "rigid"])).table()
    free = 500**3 / (3 * 5.817e7)
    np.testing.assert_allclose(table.deflection, [free, 0.376645, free / 4], 2e-6)


@pytest.mark.parametrize(
    ("spans", "ends"),
    [([10], "free-pinned"), ([6, 4], "free-free"), ([3, 4, 3], "free-free"), ([6, 4], "pinned-free")],
)
def test_springs_at_free_ends_agree_with_the_other_beam_model(spans, ends):
    stations, springs = np.cumsum([0, *spans]), (3e3, 8e3)
    rigid = [ends.startswith("pinned"), *[True] * (len(spans) - 1), ends.endswith("pinned")]
    turning = [springs[0], *[0.0] * (len(spans) - 1), springs[1]]
    supports = [
        (float(at), np.inf if held else 0.0, k) for at, held, k in zip(stations, rigid, turning, strict=True)
    ]
    loads = continuous.Loads(
        [(0.0, 3.0), (8.5, 5.0)], [(1.0, 4.0), (10.0, 2.0)], [(0.5, 9.5, 1.0, 2.0)], [(0.0, 9.0, 1e-3)]
    )
    x, EI = np.linspace(0, 10, 9), [1e4, 2e4, 3e4][: len(spans)]
    ours = jax.jit(lambda: continuous.beam(spans, EI, loads, x, ends=ends, springs=springs))()
    other = jax.jit(lambda: winkler.beam(spans, EI, 0.0, loads, x, supports=supports))()
    for found, expected in zip(ours[:4], other[:4], strict=True):
        np.testing.assert_allclose(found, expected, 0, 1e-10 * abs(expected).max(), equal_nan=False)


def test_a_support_that_pulls_is_flagged():
    """Two equal spans: the far support takes 3/8 of g l, less 1/16 of the lane's load on the other span."""
    inputs = {"spans": [6, 6], "EI": 1, "loads": [{"type": "uniform", "value": "=g"}], "lane": 6}
    table = sweep.run(study(inputs, ["summary"], ["total_load"], g=[0, 0.99, 1.01])).table()
    assert table.support_pulls.tolist() == [False, True, False]


def test_vesics_formula_on_a_short_beam_is_flagged():
    """S is 0.5 here. What counts is the whole beam, not its segments."""
    EI = (0.65 * 1e4 * 1e4 ** (1 / 12) / 0.25) ** (12 / 13)
    segment = {"length": "=L / 2", "EI": EI, "width": 1, "soil_modulus": 1e4, "poisson": 0}
    table = sweep.run(study({"segments": [segment] * 2, "loads": [FORCE], "x": 1}, L=[4.4, 4.6])).table()
    assert table.short_for_vesic.tolist() == [True, False]
