import io
import re
import sys

import pytest

import sweep
from sweep.cli import main
from sweep.cli.summary import summary
from sweep.compute import program
from sweep.models.registry import BUILT_IN
from tests import toy

STUDY = """
model = "winkler.influence"
[inputs]
x = [0, 0.5]
z = [0, 1]
[sweep]
SL = [1.5, -1]
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "beam.toml").write_text(STUDY)
    return tmp_path / "beam.toml"


def test_run_writes_under_results_counts_failures_and_is_quiet_off_a_terminal(study, capsys):
    assert main(["run", "beam.toml", "--format", "csv,pages", "--no-report"]) == 0
    said = capsys.readouterr()
    assert "2 cases" in said.out
    assert "invalid_input: 1. A value is outside its range" in said.out
    assert said.err == ""
    folder = study.parent / "results" / "beam"
    assert (
        len(sweep.load(folder).table())
        == len((folder / "coefficients.csv").read_text().splitlines()) - 1
        == 8
    )
    first, second = (folder / "coefficients.html").read_text().split("<section>")[1:]
    assert "SL = 1.5" in first
    assert re.search(r"100 eta_phi<td>-312.4660<td>.*\n.*eta_p<td>4.1864<td>", first)
    assert "invalid_input" in second


def test_a_terminal_shows_the_rate_and_the_time_left(monkeypatch):
    from rich.progress import Progress

    from sweep.cli.progress import progress_bar

    class Terminal(io.StringIO):
        def isatty(self):
            return True

    shown = []
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(Progress, "update", lambda *_, description, **__: shown.append(description))
    with progress_bar() as progress:
        for done in (0, 1000, 2000):
            progress(done, 9000)
    assert re.fullmatch(r"2,000 of 9,000 cases, [\d,]+ a second, \d+:\d\d left", shown[-1])


def test_the_summary_ranks_the_derivatives(study, capsys):
    asked = '[derivatives]\nof = "eta_p"\nby = ["SL", "z"]'
    study.write_text(STUDY.replace("z = [0, 1]", "z = 0.1").replace("x = [0, 0.5]", "x = 0") + asked)
    assert main(["run", "beam.toml", "--no-report"]) == 0
    ranked = re.findall(r"^ +(SL|z) +(\S+) +(\S+)$", capsys.readouterr().out, re.MULTILINE)
    row = sweep.load("results/beam").table().iloc[0]
    assert [name for name, _, _ in ranked] == ["z", "SL"]
    assert float(ranked[0][1]) == pytest.approx(row.d_eta_p_d_z * 0.1 / row.eta_p, rel=1e-5)


def test_check_says_cases_and_bytes_and_writes_nothing(study, capsys):
    assert main(["check", "beam.toml"]) == 0
    assert re.search(r"2 cases.*\n.*8 rows.*544 bytes", capsys.readouterr().out)
    assert list(study.parent.iterdir()) == [study]


@pytest.mark.parametrize(
    ("arguments", "text", "said"),
    [
        (["run", "beam.toml"], STUDY.replace("SL", "Sl"), "Did you mean 'SL'"),
        (["run", "beam.toml"], STUDY + "ends = free", "line 8"),
        (["run", "none.toml"], STUDY, "cannot read"),
        (["run", "beam.toml", "--format", "cvs"], STUDY, "Did you mean 'csv'"),
        (["run", "beam.toml", "--workers", "0"], STUDY, "workers"),
        (["run", "beam.toml", "--out", "beam.toml"], STUDY, "this is a file"),
        (["run", "beam.toml", "--colour"], STUDY, "--colour"),
        (["new", "frame.bucling"], STUDY, "Did you mean 'frame.buckling'"),
        (["report", "."], STUDY, "run.json"),
    ],
)
def test_a_mistake_exits_with_2_and_touches_nothing(study, capsys, arguments, text, said):
    study.write_text(text)
    assert main(arguments) == 2
    assert said in capsys.readouterr().err
    assert list(study.parent.iterdir()) == [study]


def test_models_and_new_know_every_model(capsys):
    assert main(["models"]) == 0
    listing = capsys.readouterr().out
    for name in BUILT_IN:
        assert main(["models", name]) == main(["new", name]) == 0
        said = capsys.readouterr().out
        assert name in listing
        assert "Inputs" in said
        assert not re.search(r"\w\.\.\s", said)
        assert f'model = "{name}"' in said


def test_the_cache_spares_tracing_and_survives_damage(study, monkeypatch, tmp_path):
    monkeypatch.setenv("SWEEP_CACHE", str(tmp_path / "cache"))
    traced, trace = [], program.Program.traced
    monkeypatch.setattr(program.Program, "traced", lambda self: traced.append(1) or trace(self))

    def traces_of_a_new_process():
        monkeypatch.setattr(program, "_programs", type(program._programs)())
        traced.clear()
        assert main(["run", "beam.toml", "--overwrite", "--no-report"]) == 0
        assert sweep.load("results/beam").table().eta_p[0] == pytest.approx(4.1864, abs=5e-5)
        return len(traced)

    assert [traces_of_a_new_process(), traces_of_a_new_process()] == [1, 0]
    for entry in (tmp_path / "cache" / "programs").iterdir():
        entry.write_bytes(entry.read_bytes()[:-9])
    assert traces_of_a_new_process() == 1


@pytest.mark.parametrize("cases", [1, 13])
def test_the_summary_of_an_optimisation_has_its_variables_and_objective(tmp_path, cases):
    def bowl(x, a, b, c, d, e, f, g, h, i):
        return {"y": (x - a) ** 2 + b + c + d + e + f + g + h + i}

    names = {"a": [2.5 + n / 10 for n in range(cases)]} | {name: [1.5] for name in "bcdefghi"}
    optimise = {"minimise": "y", "variables": {"x": {"from": 0, "to": 9}}}
    result = sweep.run({"model": bowl, "sweep": names, "optimise": optimise}, tmp_path, report=False)
    lines = list(summary(result))
    at = next(at for at, line in enumerate(lines) if "objective" in line)
    first = dict(zip(lines[at].split(), lines[at + 1].split(), strict=True))
    assert [float(first["x"]), float(first["objective"])] == pytest.approx([2.5, 12], abs=1e-3)


def test_the_summary_counts_the_columns_that_it_leaves_out(tmp_path):
    def multiples(a):
        return {f"times_{n}": n * a for n in range(1, 12)}

    lines = list(summary(sweep.run({"model": multiples, "sweep": {"a": [1.5]}}, tmp_path, report=False)))
    at = lines.index("  ... and 3 more columns")
    first = dict(zip(lines[at - 2].split(), lines[at - 1].split(), strict=True))
    assert (len(first), first["a"], first["times_8"], first["status"]) == (10, "1.5", "12", "ok")


def test_explore_without_its_extra_says_how_to_install_it(study, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "dash", None)
    assert main(["explore", str(study), "--no-browser"]) == 1
    assert '".[explore]"' in capsys.readouterr().err


def test_the_summary_gives_a_chosen_record_by_its_name_alone(tmp_path):
    choices = [{"name": "soft", "k": 1}, {"name": "stiff", "k": 6}]
    optimise = {"minimise": "total", "variables": {"spring": {"choices": choices}}}
    study = toy.study({}, {"springs": [{"name": "a", "k": "=spring.k"}]}, optimise=optimise)
    printed = "\n".join(summary(result := sweep.run(study, tmp_path, report=False)))
    assert "spring.k" in result.table() and "stiff" in printed and "spring.k" not in printed


def test_an_edit_replaces_only_a_short_untouched_run_of_the_same_file(study, capsys):
    folder = study.parent / "results" / "beam"

    def after_edit(SL, *flags, path=study):
        path.write_text(STUDY.replace("1.5", str(SL)))
        return main(["run", str(path), "--format", "csv", "--no-report", *flags])

    assert after_edit(2) == after_edit(2) == 0 and "replaced" not in capsys.readouterr().out
    assert after_edit(3) == 0 and "earlier results in results/beam were replaced" in capsys.readouterr().out
    assert after_edit('"x"') == after_edit(4, "--out", "results/beam") == 2
    (study.parent / "other").mkdir()
    assert after_edit(4, path=study.parent / "other" / "beam.toml") == 2
    record = (folder / "run.json").read_text()
    changes = {
        "notes.txt": "mine",
        "coefficients.csv": "mine",
        "coefficients.parquet/part-00000000.parquet": "mine",
        "run.json": record.replace('"complete": true', '"complete": false'),
        "./run.json": re.sub(r'"run_seconds": [^,]*', '"run_seconds": 60', record),
    }
    for name, content in changes.items():
        path = folder / name
        earlier = path.read_bytes() if path.exists() else None
        path.write_text(content)
        assert after_edit(4) == 2 and path.read_text() == content
        path.unlink() if earlier is None else path.write_bytes(earlier)
    assert sweep.load(folder).table().SL[0] == 3
    assert after_edit(4) == 0 and sweep.load(folder).table().SL[0] == 4
    (folder / "_parts" / "00000000.json").unlink()  # As a kill leaves it: how long it ran is not known.
    assert [after_edit(4), after_edit(4), after_edit(5)] == [0, 0, 2]
