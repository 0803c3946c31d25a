"""An edit of numbers reuses its program, and gives what a program made for those very numbers gives."""

import copy

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.case.general import generalised
from sweep.compute import program, solver
from sweep.compute.program import Program
from sweep.study.check import check_study
from sweep.study.source import read_source
from sweep.xla.compiler import Effort
from tests.agreement import assert_same_tables, plan_of, specialised

BEAM = {
    "model": "continuous.beam",
    "tables": ["sections"],
    "inputs": {
        "spans": [6.0, "=L"],
        "EI": 2e4,
        "springs": [500.0, 0],
        "x": [1.0, 2.5, 6.0],
        "loads": [{"type": "force", "value": 10.0, "at": 3.0}, {"type": "uniform", "value": "=2.5 * q"}],
    },
    "sweep": {"L": [5.0, 7.0], "q": 2.0},
}
CHART = {"model": "continuous.carry_over", "inputs": {"alpha_prev": 0.3}}


def changed(study, **inputs):
    return study | {"inputs": study["inputs"] | inputs}


@pytest.fixture
def work(monkeypatch):
    """What has been traced and compiled since the list was cleared."""
    done = []
    for name in ("traced", "lowered"):
        method = getattr(Program, name)
        monkeypatch.setattr(Program, name, lambda *given, m=method: done.append(m.__name__) or m(*given))
    return done


def test_random_edits_of_a_beam_agree_with_its_own_program(work):
    random = np.random.default_rng(5)
    sweep.run(BEAM)
    for turn in range(4):
        study = copy.deepcopy(BEAM)
        inputs, first = study["inputs"], random.uniform(4, 8)
        inputs["spans"][0], inputs["EI"] = first, random.uniform(1e4, 1e5)
        inputs["x"] = random.uniform(0, 9, random.integers(2, 9)).tolist()
        inputs["loads"][0]["at"] = [first + 1, first, first - 1, first / 2][
            turn
        ]  # Past the support, and on it.
        inputs["loads"][1]["value"] = f"={random.uniform(-3, 3)} * q + 1"
        inputs["springs"][0] = 0.0 if turn == 3 else random.uniform(1, 1e5)
        study["sweep"] = {"L": random.uniform(5, 9, random.integers(1, 40)).tolist(), "q": random.normal()}
        work.clear()
        ours = sweep.run(study)
        assert bool(work) == (turn == 3)
        if turn % 2:
            assert_same_tables(ours, specialised(study))
        else:
            assert ours.table().x.tolist() == inputs["x"] * ours.cases


def test_expressions_see_neither_padding_nor_unknown_points():
    counted = sweep.run(BEAM | {"reduce": {"counts": ["moment > -1e9"], "extremes": ["sum(x)"]}})
    assert counted.table("extremes").value.tolist() == [9.5, 9.5]
    assert counted.table("counts").rows.tolist() == [6]
    spaced = BEAM | {"inputs": {key: value for key, value in BEAM["inputs"].items() if key != "x"}}
    for study in (BEAM, changed(spaced, spans=[6.0, 5.0]) | {"sweep": {"q": [1, 2]}}):
        with pytest.raises(sweep.StudyError, match=r"unknown x '2\.6'"):
            plan_of(study | {"reduce": {"extremes": ["moment[x=2.6]"]}})


def test_limits_and_bounds_of_an_optimisation_are_arguments(work):
    def best(limit, high):
        variables = {"n": {"from": 0.1, "to": high}}
        return sweep.run(
            CHART | {"optimise": {"maximise": "n", "subject_to": f"alpha >= {limit}", "variables": variables}}
        )

    best(0.2, 9)
    work.clear()
    assert best(0.1, 4).table().n[0] == 4
    limited = best(0.125, 20)
    assert limited.table().n[0] == pytest.approx(6 / 1.7) and not work
    assert limited.table("constraints").constraint.tolist() == ["alpha >= 0.125"]


def test_form_takes_new_distributions_and_limits(work):
    def beta(mean, sd, limit):
        asked = {
            "sweep": {"n": {"normal": [mean, sd]}},
            "statistics": {"method": "form", "limits": [f"alpha >= {limit}"]},
        }
        return sweep.run(CHART | asked).table("statistics").set_index("statistic").value["beta"]

    beta(2, 0.1, 0.17)
    work.clear()
    assert beta(3, 0.2, 0.125) == pytest.approx((6 / 1.7 - 3) / 0.2) and not work


def test_an_axis_of_lists_or_of_ties_compiles_once():
    spans = {"spans": [[6, 5], [7, 8], [9, 4]], "q": 2}
    assert len(set(plan_of(changed(BEAM, spans="=spans") | {"sweep": spans}).programs)) == 1
    curves = [
        {"type": "table", "name": f"joint {M}", "rotations": [0.01, 0.03], "moments": [M, 2 * M]}
        for M in (5, 7)
    ]
    assert len(set(plan_of({"model": "frame.connection", "sweep": {"connection": curves}}).programs)) == 1
    ties = {"model": "rebar.buckling", "inputs": {"kappa": "rigid"}, "sweep": {"ties": [1, 2, 11]}}
    assert len(set(plan_of(ties).programs)) == 1
    assert_same_tables(sweep.run(ties), specialised(ties))


def test_trains_of_one_to_four_axles_share_a_program():
    """On one span, the greatest reaction has the first axle over the support."""
    trains = [{"axles": [10] * count, "spacings": [2] * (count - 1)} for count in (1, 2, 4)]
    study = {"model": "continuous.beam", "tables": ["supports"], "outputs": ["max_reaction"]}
    study |= {"inputs": {"spans": [10], "EI": 1}, "sweep": {"train": trains}}
    assert len(set(plan_of(study).programs)) == 1
    assert sweep.run(study).table().max_reaction.tolist() == pytest.approx([10, 10, 18, 18, 28, 28])


def test_a_frame_keeps_what_it_derives_from_its_numbers():
    """A slender tie under its own weight needs more elements than its loads alone call for."""
    rod = {"name": "rod", "nodes": ["A", "B"], "E": 2e4, "A": 3.0, "I": 0.8}
    inputs = {
        "order": 2,
        "nodes": {"A": [5, 900], "B": [5, 100]},
        "supports": {"A": "fixed"},
        "members": [rod],
    }
    inputs["loads"] = [{"member": "rod", "qy": -0.001}, {"node": "B", "fx": 0.01, "fy": -150}]
    study = {"model": "frame.static", "tables": ["nodes"], "inputs": inputs}
    ours = sweep.run(study)
    assert ours.counts == {"ok": 1}
    assert_same_tables(ours, specialised(study), 1e-10)


def test_points_by_a_name_keep_their_labels():
    inputs = {"spans": ["=L"], "EI": 1, "x": [1, "=L / 2"], "loads": [{"type": "uniform", "value": "=q"}]}
    for L, x in ((6, 3), (8, 4)):
        asked = {"sweep": {"L": L, "q": [1, 2]}, "reduce": {"extremes": [f"sections.moment[x={x}]"]}}
        found = sweep.run(BEAM | {"inputs": inputs} | asked).table("extremes").value
        assert found.tolist() == pytest.approx([L**2 / 8, L**2 / 4])


def test_a_limit_may_be_of_constants_alone():
    asked = {"sweep": {"a": 2, "n": {"normal": [2, 0.1]}}, "sample": {"count": 16}}
    rows = sweep.run(CHART | asked | {"statistics": {"limits": ["a >= 1"]}}).table("statistics")
    assert rows.set_index("statistic").value["holds"] == 1


def test_a_frame_stays_upright_under_derivatives_by_its_nodes():
    nodes = {"A": [0, 0], "B": [0, "=h"], "C": [600, "=h"], "D": [600, 0]}
    members = [
        {"name": name, "nodes": list(name), "E": 2e4, "A": 40, "I": 1500} for name in ("AB", "BC", "CD")
    ]
    inputs = {"nodes": nodes, "supports": {"A": "fixed", "D": "fixed"}, "members": members}
    study = {"model": "frame.buckling", "inputs": inputs | {"loads": [{"node": "B", "fy": -1}]}}
    study |= {
        "sweep": {"h": [300, 400], "k": [300, 500]},
        "derivatives": {"of": ["load_factor"], "by": ["nodes.C"]},
    }

    def is_upright(height):
        checked = check_study(read_source(changed(study, nodes=nodes | {"C": [600, height]})), False)
        return generalised(checked.variants[0], checked.questions).variant.inputs["upright"]

    assert is_upright("=h") and not is_upright("=k")


def test_a_users_function_still_gets_floats():
    def counting(x, a, b):
        return {"y": x * ((a > 1) + (b > 1))}

    assert (
        sweep.run({"model": counting, "inputs": {"a": 2.5, "b": 3.5}, "sweep": {"x": [1.5]}}).table().y[0]
        == 3
    )


def test_the_length_of_the_run_chooses_the_program():
    def chosen(cases):
        (only,) = plan_of(CHART | {"sweep": {"n": {"from": 1, "to": 2, "count": cases}}}).solvers
        return len(only.general.constants), only.effort

    assert [chosen(10), chosen(10**5), chosen(solver.MANY_CASES)] == [
        (1, Effort.QUICK),
        (1, Effort.FULL),
        (0, Effort.FULL),
    ]


def test_the_rows_of_a_cases_file_may_change(tmp_path, work):
    for rows in (3, 30):
        work.clear()
        pd.DataFrame({"n": np.arange(rows) + 1.0}).to_csv(tmp_path / "n.csv", index=False)
        alpha = sweep.run(CHART | {"cases": str(tmp_path / "n.csv")}).table().alpha
    assert not work and alpha.tolist() == pytest.approx(1 / (2 + 1.7 * np.arange(1, 31)))


def test_a_process_keeps_programs_up_to_a_size_and_the_disk_keeps_the_rest(monkeypatch, tmp_path, work):
    monkeypatch.setenv("SWEEP_CACHE", str(tmp_path))
    monkeypatch.setattr(program, "_programs", type(program._programs)())
    monkeypatch.setattr(program, "_KEPT_BYTES", 1)
    studies = [CHART | {"sweep": {"n": [1, 2]}}, changed(CHART, n=2)]
    assert [len(sweep.run(study).table()) for study in studies] == [2, 1]
    assert len(program._programs) == 1
    work.clear()
    assert (
        sweep.run(changed(studies[0], alpha_prev=0.4)).table().alpha[0] == pytest.approx(1 / 3.6) and not work
    )


def test_a_long_search_among_choices_is_compiled_well(monkeypatch):
    def effort(count):
        variables = {"n": {"choices": np.linspace(1, 2, count).tolist()}}
        return (
            plan_of(CHART | {"sweep": {}, "optimise": {"maximise": "alpha", "variables": variables}})
            .solvers[0]
            .effort
        )

    monkeypatch.setattr(solver, "_MANY_DESIGNS", 10**4)  # The model is far lighter than a frame.
    assert (effort(2), effort(2000)) == (Effort.QUICK, Effort.FULL)
