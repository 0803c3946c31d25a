"""One channel for doubts: Python, the command, the report and the stored run."""

import json
import pickle
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest

import sweep
from sweep.cli import main
from sweep.models.description import Doubt
from tests import toy

HELD_FIXED = """
model = "continuous.carry_over"
sweep = { alpha_prev = [0.1] }
derivatives = { of = ["alpha"], by = ["alpha_prev"] }
optimise = { maximise = "alpha", variables = { n = { choices = [1, 2] } } }
"""


def doubting(inputs, request):
    if inputs["copies"] > 1:
        yield Doubt("copies", "there are <many>", "Use one.")


def test_a_models_doubt_reaches_python_the_report_and_the_stored_run(tmp_path):
    study = toy.study({"k": [1, 2], "copies": [1, 2]}) | {"model": replace(toy.TOY, check=doubting)}
    with pytest.warns(sweep.StudyWarning) as caught:
        result = sweep.run(study, tmp_path)
    (warned,) = caught
    text = "inputs.copies: there are <many> (where copies = 2). Use one."
    assert str(warned.message) == str(pickle.loads(pickle.dumps(warned.message))) == text
    assert warned.filename == __file__ and result.counts == {"ok": 4}
    assert [(w.place, w.remedy) for w in sweep.load(tmp_path).warnings] == [("inputs.copies", "Use one.")]
    assert json.loads((tmp_path / "run.json").read_text())["warnings"][0]["place"] == "inputs.copies"
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("<h2>") == page.index("<h2>Warnings") and "there are &lt;many&gt;" in page
    with pytest.warns(sweep.StudyWarning):
        sweep.function(study)

    with pytest.raises(sweep.StudyError, match="there are <many>"):
        sweep.run(study, tmp_path / "strict", strict=True)
    assert not (tmp_path / "strict").exists()
    with pytest.raises(sweep.StudyError) as refused:
        sweep.run(study | {"tables": ["absent"]})
    assert [fault.place for fault in refused.value.faults] == ["tables"]


@pytest.mark.parametrize("command", [["check"], ["run", "--no-report"]])
def test_the_command_warns_that_derivatives_hold_the_design_fixed(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.toml").write_text(HELD_FIXED)
    assert main([*command, "study.toml", "--strict"]) == 2
    assert "Refused" in capsys.readouterr().err
    assert main([*command, "study.toml"]) == 0
    said = capsys.readouterr()
    assert said.err.startswith("Warning: derivatives: ") and "held fixed" in said.err
    assert "1 warning" in said.out


@pytest.mark.parametrize("tables", [["summary"], ["springs"]])
def test_an_optimum_that_carries_a_flag_warns(tables):
    def softest(most):
        asked = {
            "minimise": "k",
            "subject_to": [f"summary.total <= {most}"],
            "variables": {"k": {"choices": [1, 2]}},
        }
        return sweep.run(toy.study({}, tables=tables, optimise=asked))

    assert softest(10).warnings == []
    with pytest.warns(sweep.StudyWarning, match="the optimum carries the flag soft. Stiffen it"):
        assert softest(20).table().k[0] == 1


def test_a_function_fails_where_all_its_outputs_are_nan_and_warns_where_some_are():
    names = {"a": [-1.0, 4.0]}
    result = sweep.run({"model": lambda a: {"y": jnp.sqrt(a), "large": a > 1}, "sweep": names})
    assert result.table().status.tolist() == ["invalid_input", "ok"]
    study = {"model": lambda a: {"y": jnp.sqrt(a), "z": a}, "sweep": names}
    with pytest.warns(sweep.StudyWarning, match="y is NaN in 1 of the cases"):
        np.testing.assert_array_equal(sweep.run(study).table()[["y", "z"]], [[np.nan, -1], [2, 4]])
    with pytest.raises(sweep.StudyError, match="y is NaN"):
        sweep.run(study | {"reduce": {"extremes": ["y"]}}, strict=True)
