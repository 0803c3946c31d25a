import pytest

import sweep
from sweep.compute.program import Program
from tests import toy

K = {"k": [1, 2]}
RANDOM = {"k": {"uniform": [1, 2]}}
SAMPLE = {"sample": {"count": 8}}
SPRINGS = [{"name": "a", "k": "=k"}]


def nested(depth):
    return [nested(depth - 1)] if depth else 1


@pytest.fixture(autouse=True)
def nothing_is_computed(monkeypatch):
    monkeypatch.setattr(Program, "executable", lambda *_: pytest.fail("a refused study was compiled"))


@pytest.mark.parametrize(
    ("study", "said"),
    [
        ({}, "model: it is missing"),
        ({"model": "winkler.influense"}, "Did you mean 'winkler.influence'"),
        (toy.study(K, table=["line"]), "table: unknown key 'table'. Did you mean 'tables'"),
        (toy.study(K, tables=["lines"]), "Did you mean 'line'"),
        (toy.study(K, units="kN"), "not a force and a length"),
        (toy.study(K, {"sense": "pul"}), "inputs.sense: unknown choice 'pul'. Did you mean 'pull'"),
        (toy.study(K, {"force": -1}), "inputs.force: -1 is out of range. Give a number > 0"),
        (toy.study(K, {"force": True}), "inputs.force: true is not a number"),
        (toy.study(K, {"force": "3 m"}), "is length, where force is needed"),
        (toy.study(K, {"force": "3 ton"}), "not a unit of force"),
        (toy.study(K, {"force": "1,500 kN"}), "ambiguous"),
        (toy.study(K, {"force": "rigid"}), "'rigid' has no meaning here"),
        (toy.study(K, {"force": "2*k"}), "To calculate it, write '=2\\*k'"),
        (toy.study(K, {"force": "=1/0"}), "inf is out of range"),
        (toy.study(K, {"force": "=kk"}), "unknown name 'kk'. Did you mean 'k'"),
        (toy.study(K, {"force": "=__import__('os')"}), "unknown function '__import__'"),
        (toy.study(K, {"force": "=1 kN + 2 m"}), "joins force and length"),
        (toy.study(K, {"copies": 1.5}), "whole number"),
        (
            toy.study(K, {"springs": [{"name": "a", "K": "=k"}]}),
            "springs.a.K: unknown key 'K'. Did you mean 'k'",
        ),
        (toy.study(K, {"springs": SPRINGS * 2}), "inputs.springs: two have one name"),
        (toy.study(K | {"copies": [1, 0]}), "sweep.copies: 0 is out of range \\(where copies = 0\\)"),
        (toy.study(K | {"forse": [1]}), "sweep.forse: nothing uses this name. Did you mean 'force'"),
        (toy.study(K | {"force": [1]}, {"force": 2}), "also given as a name"),
        (toy.study(K | {"case": 1}, {"force": "=case"}), "column of that name"),
        (toy.study({"k": ["2 m", "3 m"]}), "is length, where force/length is needed"),
        (toy.study({"k": [1, "two"]}), "in sweep.k.1 'two' is not a number"),
        (toy.study({"k": "=j", "j": "=2 * k"}), "names define each other"),
        (toy.study({"k": []}), "empty"),
        (toy.study({"k": {"from": 1, "to": 2, "step": 0.3}}), "miss the end, 2. End at 1.9 or 2.2"),
        (toy.study({"k": {"from": 1, "to": 2, "cont": 3}}), "Did you mean 'count'"),
        (toy.study({"k": {"from": 0, "to": 2, "count": 3, "scale": "log"}}), "log range"),
        (toy.study(K, derivatives={"of": "totl", "by": "k"}), "Did you mean 'total'"),
        (toy.study(K, derivatives={"of": "u", "by": "k"}), "Add that table"),
        (toy.study(K, derivatives={"of": "soft", "by": "k"}), "Name a real output"),
        (toy.study(K, derivatives={"of": "total", "by": "copies"}), "no derivative"),
        (toy.study(K, derivatives={"of": "total", "by": "springs.c.k"}), "Did you mean 'springs.[ab].k'"),
        (toy.study(K, outputs=["absent"]), "these inputs give no summary.absent"),
        (toy.study(K, precision="single"), "float32 is not known"),
        (toy.study(RANDOM), "\\[sample\\] is missing"),
        (toy.study(K, **SAMPLE), "no name is random"),
        (toy.study({"k": {"uniform": [2, 1]}}, **SAMPLE), "empty"),
        (toy.study({"k": {"normal": [2, 0]}}, **SAMPLE), "standard deviation"),
        (toy.study({"k": {"lognormal": [-2, 1]}}, **SAMPLE), "positive mean"),
        (toy.study({"k": {"gamma": [2, 1]}}, **SAMPLE), "uniform"),
        (toy.study(RANDOM, {"copies": "=k"}, **SAMPLE), "feeds a count"),
        (toy.study(RANDOM, **SAMPLE, sensitivity={"of": "springs.stretch"}), "has 2 rows"),
        (toy.study(RANDOM, **SAMPLE, sensitivity={"of": "springs.stretch[aa]"}), "Did you mean 'a'"),
        (toy.study(RANDOM, **SAMPLE, statistics={"limits": "total"}), "not an inequality"),
        (toy.study(RANDOM, **SAMPLE, statistics={"limits": "total < 3 kN"}), "joins length and force"),
        (toy.study(K, reduce={"counts": "status == 'okay'"}), "Did you mean 'ok'"),
        (toy.study(K, reduce={"histograms": {"of": "total", "from": 0, "to": "9 kN"}}), "in dimension"),
        ({"model": lambda x: x, "sweep": {"x": [1.5]}}, "not a dict"),
        ({"model": lambda x: {"y": 1 if x > 0 else 2}, "sweep": {"x": [1.5]}}, "jnp.where"),
        # The stated limits.
        (
            toy.study({n: {"from": 1, "to": 2, "count": 10**7} for n in ("k", "force")}),
            "100,000,000,000,000 cases",
        ),
        (toy.study({"k": {"from": 1, "to": 2, "count": 10**12}}), "TB of memory"),
        (toy.study({"k": 1, "copies": {"from": 1, "to": 3000, "step": 1}}), "3,000 variants"),
        (toy.study(K, {"x": nested(30)}), "nests over 24 deep"),
        (toy.study(K, {"x": {"from": 0, "to": 1, "count": 10**6}}), "limit of 100,000"),
        (toy.study(K, {"springs": SPRINGS * 10_001}), "at most 10,000"),
        (toy.study(K, {"force": "=" + "(" * 99 + "1" + ")" * 99}), "nests over 24 deep"),
        (toy.study(K, {"force": "=" + "1+" * 999 + "1"}), "over 400 terms"),
    ],
)
def test_a_fault_is_named(study, said):
    with pytest.raises(sweep.StudyError, match=said):
        sweep.run(study)


def test_a_quantity_needs_the_studys_units():
    with pytest.raises(sweep.StudyError, match="has no `units`"):
        sweep.run({key: value for key, value in toy.study(K, {"force": "3 kN"}).items() if key != "units"})


def test_all_faults_come_at_once_and_no_output_is_touched(tmp_path):
    inputs = {"force": -1, "colour": "red", "springs": SPRINGS * 2}
    study = toy.study(K | {"spare": 1}, inputs, tables=["nope"], derivatives={"of": "x", "by": "y"}, unit="m")
    with pytest.raises(sweep.StudyError) as refused:
        sweep.run(study, tmp_path / "out")
    assert {fault.place for fault in refused.value.faults} == {
        *("unit", "tables", "inputs.force", "inputs.colour", "inputs.springs"),
        *("derivatives.of", "derivatives.by", "sweep.spare"),
    }
    assert not list(tmp_path.iterdir())


def test_a_run_past_the_free_disk_is_refused_at_once(tmp_path):
    study = toy.study({"k": {"from": 1, "to": 2, "count": 10**12}}, {"x": list(range(999))}, tables=["line"])
    with pytest.raises(sweep.StudyError, match=r"needs about .* PB, and the disk has"):
        sweep.run(study, tmp_path / "out")
    assert not list(tmp_path.iterdir())
