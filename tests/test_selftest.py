import pytest

from sweep import selftest
from sweep.cli import main
from sweep.models.continuous import known as answers
from sweep.models.registry import BUILT_IN


@pytest.mark.gallery
@pytest.mark.parametrize("name", {**BUILT_IN, **selftest.CHECKS})
def test_passes_on_the_cpu(name):
    verdict = selftest.verdict_on(name, "cpu")
    assert verdict.passed and verdict.errors, verdict


def test_the_command_says_where_it_ran_and_fails_on_a_miss(monkeypatch, capsys):
    name = "continuous.carry_over"
    monkeypatch.setattr(selftest, "CHECKS", {name: selftest.CHECKS[name]})
    assert main(["selftest", "--device", "cpu"]) == 0
    assert "on the CPU" in capsys.readouterr().out

    known = answers.CARRY_OVER
    # Right in every value, and wrong in its slope.
    monkeypatch.setattr(
        answers, "CARRY_OVER", known._replace(formula=lambda t: known.formula(t) + 1e-3j * t.imag)
    )
    assert main(["selftest", "--device", "cpu"]) == 1
    said = capsys.readouterr()
    assert "MISS" in said.out and said.out.count("(over ") == 2 and name in said.err

    monkeypatch.setattr(answers, "CARRY_OVER", known._replace(output="absent"))
    assert main(["selftest", "--device", "cpu"]) == 1
    assert "absent" in capsys.readouterr().out
