import errno
import json
import shutil
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sweep
from sweep.cli import main
from sweep.compute.plan import Plan
from sweep.source_code import bare_code
from sweep.store import folder as store
from sweep.store import shelves
from tests import toy

STORED = Path(__file__).parents[1] / "data" / "stored_runs"
PLAIN = toy.study(
    {"k": {"from": -1, "to": 200, "step": 1}, "sense": ["pull", "push"]}, tables=["summary", "springs"]
)
SAMPLED = toy.study(
    {"k": {"normal": [2, 1]}, "force": {"uniform": [1, 2]}},
    sample={"count": 128, "method": "lhs"},
    sensitivity={"of": "total"},
    statistics={"of": "total"},
    reduce={"extremes": "total", "keep": "total > 2"},
)


def run(study, out, **options):
    return sweep.run(study, out, report=False, **options)


def assert_same_tables(result, expected):
    assert (result.tables, result.counts, result.complete) == (expected.tables, expected.counts, True)
    for table in expected.tables:
        assert_frame_equal(result.table(table), expected.table(table), check_exact=True)


@pytest.fixture
def computed(monkeypatch):
    """The case ranges that are computed from here on."""
    ranges, compute = [], Plan.compute
    monkeypatch.setattr(
        Plan, "compute", lambda plan, cases, *more: ranges.append(cases) or compute(plan, cases, *more)
    )
    return ranges


def test_a_stored_run_equals_one_in_memory_and_opens_in_pandas(tmp_path):
    run(PLAIN, tmp_path, formats="csv")
    expected = sweep.run(PLAIN)
    assert_same_tables(sweep.load(tmp_path), expected)
    assert_frame_equal(pd.read_parquet(tmp_path / "springs.parquet"), expected.table("springs"))
    assert_frame_equal(pd.read_csv(tmp_path / "springs.csv"), expected.table("springs"), check_dtype=False)
    record = json.loads((tmp_path / "run.json").read_text())
    assert record["format_version"] == 1
    assert record["counts"] == {"ok": 400, "invalid_input": 2, "mechanism": 2}
    assert record["study"]["sweep"] == PLAIN["sweep"]
    assert sweep.load(tmp_path).units("springs")["stretch"] == "m"


def test_chosen_rows_are_read_without_the_other_parts(tmp_path):
    run(PLAIN, tmp_path)
    store.part_path(tmp_path, "summary", 0).unlink()
    assert sweep.load(tmp_path).table(columns=["k"], cases=range(400, 404)).k.tolist() == [199, 199, 200, 200]


@pytest.mark.parametrize("study", [PLAIN, SAMPLED], ids=["plain", "sampled"])
def test_a_run_continues_after_a_full_disk(study, tmp_path, monkeypatch, computed):
    write = store.write_whole

    def filling(path, content, **options):
        if path.name == "part-00000005.parquet":
            path.with_name("_draft-" + path.name).write_bytes(b"half")
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content, **options)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(shelves, "write_whole", filling)
        run(study, tmp_path)
    with pytest.warns(UserWarning, match="unfinished"):
        partial = sweep.load(tmp_path)
    kept = sum(partial.counts.values())
    assert not partial.complete
    assert 0 < kept < partial.cases
    assert len(partial.table()) <= kept
    computed.clear()
    result = run(study, tmp_path)
    assert sum(map(len, computed)) == result.cases - kept
    assert_same_tables(sweep.load(tmp_path), sweep.run(study))


@pytest.mark.parametrize("damage", ["flip", "cut", "remove"])
def test_a_damaged_part_is_noticed_and_alone_computed_again(damage, tmp_path, computed):
    expected = sweep.run(PLAIN)
    run(PLAIN, tmp_path)
    path = store.part_path(tmp_path, "springs", 3)
    content = bytearray(path.read_bytes())
    content[content.index(expected.table("springs", cases=200).stretch.to_numpy()[:1].tobytes())] ^= 1
    path.unlink() if damage == "remove" else path.write_bytes(content if damage == "flip" else content[:99])
    with pytest.raises(sweep.StudyError, match=r"part-00000003.*damaged"):
        sweep.load(tmp_path).table("springs")
    computed.clear()
    assert_same_tables(run(PLAIN, tmp_path), expected)
    assert len(computed) == 1


def test_another_studys_results_are_replaced_only_on_request_and_alone(tmp_path):
    run(PLAIN, tmp_path, formats=["csv"])
    mine = [tmp_path / "notes.csv", tmp_path / "summary.parquet" / "_mine.txt"]
    for path in mine:
        path.write_text("mine")
    other = toy.study({"k": [1, 2]})
    with pytest.raises(sweep.StudyError, match="another study"):
        run(other, tmp_path)
    assert sweep.load(tmp_path).cases == 404
    run(other, tmp_path, overwrite=True)
    assert len(pd.read_parquet(tmp_path / "summary.parquet")) == 2
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    assert not list(tmp_path.glob("springs*"))


def test_other_files_are_never_replaced(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(sweep.StudyError, match="other files"):
        run(PLAIN, tmp_path)
    with pytest.raises(sweep.StudyError, match="no run wrote this"):
        run(PLAIN, tmp_path, overwrite=True, formats="csv")
    assert [path.name for path in tmp_path.iterdir()] == ["summary.csv"]
    run(PLAIN, tmp_path, overwrite=True)
    assert (tmp_path / "summary.csv").read_text() == "mine"


def test_an_edited_function_is_another_study(tmp_path):
    run({"model": lambda x: {"y": 2 * x}, "sweep": {"x": [1.5]}}, tmp_path)
    run({"model": lambda x: {"y": 2 * x}, "sweep": {"x": [1.5]}}, tmp_path)
    with pytest.raises(sweep.StudyError, match="another study"):
        run({"model": lambda x: {"y": 3 * x}, "sweep": {"x": [1.5]}}, tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.long
def test_a_real_run_survives_ctrl_c_and_kill_and_excludes_a_second(tmp_path):
    study = tmp_path / "long.toml"
    axis = "SL = { from = 1, to = 9, count = 3_000_000 }"
    study.write_text(
        f'model = "winkler.influence"\noutputs = "eta_M"\n[inputs]\nx = 0.5\nz = 0.3\n[sweep]\n{axis}'
    )
    out = tmp_path / "out"
    # Each commit is slowed, so that the signal lands in the middle of the run on any machine.
    slowed = "from sweep.store.shelves import OnDisk; commit = OnDisk.commit; "
    slowed += "OnDisk.commit = lambda *given: (time.sleep(0.5), commit(*given))[1]"
    code = f"import signal, sys, time; signal.signal(2, signal.default_int_handler); {slowed}; "
    command = [
        sys.executable,
        "-c",
        code + "from sweep.cli import main; sys.exit(main())",
        "run",
        study,
        "--out",
        out,
    ]
    for stop in (signal.SIGINT, signal.SIGKILL):
        before = len(store.receipts(out))
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            while len(store.receipts(out)) == before:
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.01)
            process.send_signal(signal.SIGSTOP)
            try:
                with pytest.raises(sweep.StudyError, match="another run is writing"):
                    run(study, out)
            finally:
                process.send_signal(stop)
                process.send_signal(signal.SIGCONT)
            said = process.stderr.read()
        assert stop == signal.SIGKILL or (process.returncode == 1 and said.startswith("Stopped."))
        with pytest.warns(UserWarning, match="unfinished"):
            sweep.load(out)
    assert_same_tables(run(study, out), sweep.run(study))


@pytest.mark.parametrize("folder", sorted(STORED.glob("format-*")), ids=lambda folder: folder.name)
def test_runs_of_every_released_format_open_whole(folder):
    result = sweep.load(folder)
    assert result.tables == ["coefficients", "summary", "statistics"]
    for table in result.tables:
        expected = pd.read_csv(folder / f"{table}.csv", dtype={"unit": str}).fillna({"unit": ""})
        assert_frame_equal(result.table(table), expected, check_dtype=False)
    assert result._study.grid.size == result.cases


def test_a_later_format_is_refused(tmp_path):
    shutil.copytree(STORED / "format-1", tmp_path, dirs_exist_ok=True)
    (tmp_path / "run.json").write_text('{"format_version": 2}')
    with pytest.raises(sweep.StudyError, match="Upgrade"):
        sweep.load(tmp_path)


SMALL = toy.study({"k": [1, 2]})


def change_record(folder, **changes):
    shelves.OnDisk(folder, store.read_record(folder) | changes).save()


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("name", ["summary.csv", "results.xlsx"])
def test_an_edited_file_is_never_lost(tmp_path, name, overwrite):
    run(SMALL, tmp_path, formats="csv,xlsx")
    for edit in (b"first", b"second"):
        (tmp_path / name).write_bytes(edit)
        with pytest.warns(UserWarning, match=f"{name} was edited"):
            run(SMALL, tmp_path, formats="csv,xlsx", overwrite=overwrite)
    with warnings.catch_warnings(action="error"):
        run(SMALL, tmp_path, formats="csv,xlsx", overwrite=overwrite)
    assert [path.read_bytes() for path in sorted(tmp_path.glob("*.kept-*"))] == [b"first", b"second"]
    assert pd.read_csv(tmp_path / "summary.csv").total.tolist() == [15, 9]


def test_a_file_of_a_run_without_checksums_is_kept_if_it_differs(tmp_path):
    run(SMALL, tmp_path, formats="csv")
    change_record(tmp_path, checksums={})
    run(SMALL, tmp_path, formats="csv")
    assert not list(tmp_path.glob("*.kept-*"))
    change_record(tmp_path, checksums={})
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.warns(UserWarning, match="may have been edited"):
        run(SMALL, tmp_path, formats="csv")
    assert (tmp_path / "summary.kept-1.csv").read_text() == "mine"


@pytest.mark.parametrize("length", [0, 200])
def test_overwrite_replaces_a_run_whose_record_is_cut_short(tmp_path, length):
    run(PLAIN, tmp_path)
    (tmp_path / "run.json").write_bytes((tmp_path / "run.json").read_bytes()[:length])
    with pytest.raises(sweep.StudyError, match=r"damaged.*--overwrite"):
        run(SMALL, tmp_path)
    run(SMALL, tmp_path, overwrite=True)
    assert pd.read_parquet(tmp_path / "summary.parquet").total.tolist() == [15, 9]
    assert not list(tmp_path.glob("springs*"))


@pytest.mark.parametrize("content", ['{"mine": 1}', "mine"])
def test_overwrite_spares_a_run_json_of_another_program(tmp_path, content):
    (tmp_path / "run.json").write_text(content)
    with pytest.raises(sweep.StudyError, match="not a run's"):
        run(SMALL, tmp_path, overwrite=True)
    assert (tmp_path / "run.json").read_text() == content


@pytest.mark.parametrize("receipts", [True, False])
def test_a_finished_run_of_an_old_release_gains_files_without_computing(tmp_path, computed, receipts):
    shutil.copytree(STORED / "format-1", tmp_path, dirs_exist_ok=True)
    if not receipts:
        shutil.rmtree(tmp_path / "_parts")
    with pytest.warns(UserWarning, match="Another version"):
        result = sweep.run(store.read_record(tmp_path)["study"], tmp_path, formats="xlsx", report=receipts)
    assert not computed and (tmp_path / "report.html").exists() == receipts
    assert len(pd.read_excel(tmp_path / "results.xlsx", "coefficients")) == 32
    assert_same_tables(result, sweep.load(STORED / "format-1"))


def test_a_run_gains_formats_without_its_study(tmp_path):
    run(SMALL, tmp_path)
    assert main(["report", str(tmp_path), "--format", "csv"]) == 0
    assert pd.read_csv(tmp_path / "summary.csv").total.tolist() == [15, 9]
    assert store.read_record(tmp_path)["files"] == ["summary.csv", "report.html"]


@pytest.mark.parametrize("complete", [True, False])
def test_one_table_never_holds_the_parts_of_two_versions(tmp_path, complete):
    run(SMALL, tmp_path)
    change_record(tmp_path, code="another", complete=complete)
    store.part_path(tmp_path, "summary", 0).unlink()
    with pytest.raises(sweep.StudyError, match="another version"):
        run(SMALL, tmp_path)


def test_remarks_are_no_part_of_a_version():
    code = b"def f(x):\n    return x + g(\"#1\", '#2')\n"
    remarked = b'"""It\'s\nnew."""\n\n# A "note\n' + code.replace(b":\n", b':  # Why\n    """What."""\n')
    assert bare_code(remarked) == bare_code(code) == code.rstrip()


@pytest.mark.parametrize("where", ["scratch", "folder"])
def test_a_full_disk_leaves_no_workbook_in_the_record(tmp_path, monkeypatch, where):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr("zipfile.ZipFile.write" if where == "scratch" else "pathlib.Path.write_bytes", full)
        run(SMALL, tmp_path, formats="csv,xlsx")
    record = store.read_record(tmp_path)
    assert record["complete"] and record["files"] == ["summary.csv"] and not list(tmp_path.glob("*.xlsx"))
