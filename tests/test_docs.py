"""Every example in the manual, and every config, runs; and the manual shows what they really give."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import sweep
from benchmarks.edits import edited
from benchmarks.harness import plan_of, read_config
from docs.make.examples import README, ROOT, TUTORIAL, steps
from docs.make.gallery import page as gallery
from docs.make.pictures import IMAGES, PICTURES
from sweep.cli import main
from tests.validation import page
from tests.validation.ledger import all_cases

CONFIGS = sorted((ROOT / "configs").glob("*.toml"))
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = [
    pytest.param(language, code, id=f"{path.stem}-{number}")
    for path in PAGES
    for number, (language, code) in enumerate(
        re.findall(
            r"^```(python|toml)\n(.*?)^```", path.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
        )
    )
    if language == "python" or path not in (README, TUTORIAL)  # Their studies are run by their commands.
]


@pytest.mark.parametrize(("language", "code"), EXAMPLES)
def test_example(language, code, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    if language == "python":
        exec(compile(code, "example", "exec"), {"__name__": "example"})
    else:
        assert sweep.run(tomllib.loads(code)).counts["ok"]


@pytest.mark.parametrize(
    "path", [README, pytest.param(TUTORIAL, marks=pytest.mark.long)], ids=lambda p: p.stem
)
def test_commands_print_what_the_page_shows(path, tmp_path, monkeypatch, capsys):
    def steady(text):
        """Without the times, and without the report, whose drawings would compile too."""
        return re.sub(r" on cpu in .* to compile|, report.html", "", text).replace("\\", "/")

    monkeypatch.chdir(tmp_path)
    shown = list(steps(path))
    assert shown
    for step in shown:
        Path(step.arguments[1]).write_text(step.study, encoding="utf-8")
        main([*step.arguments, "--no-report", "--device", "cpu"])
        printed = capsys.readouterr()
        assert step.printed and steady(step.printed) in steady(printed.err + printed.out)


def test_the_tutorials_hand_check():
    P, B, L, k, EI = 1200, 1.5, 4, 40e3 * 1.5, 30e6 * 1.5 * 0.6**3 / 12
    x = (k / (4 * EI)) ** 0.25 * L
    moment = P * L / (4 * x) * (np.cosh(x) - np.cos(x)) / (np.sinh(x) + np.sin(x))
    bearing = P * x / (2 * B * L) * (np.cosh(x) + np.cos(x) + 2) / (np.sinh(x) + np.sin(x))
    text = TUTORIAL.read_text(encoding="utf-8")
    for figure in (f"{x / L:.6f} per metre", f"λL = {x:.6f}", f"= {moment:.2f} kN·m", f"= {bearing:.2f} kPa"):
        assert figure in text
    assert re.search(rf"{moment:.6g} +{bearing:.6g} +ok", next(steps(TUTORIAL)).printed)


def test_the_gallery_has_every_config():
    text = gallery.PAGE.read_text(encoding="utf-8")
    assert sorted(entry.config for entry in gallery.ENTRIES.values()) == CONFIGS
    assert [path.name for path in CONFIGS if f"sweep run configs/{path.name}" not in text] == []


def test_make_docs_makes_every_picture():
    assert sorted(path.stem for path in IMAGES.iterdir()) == sorted(PICTURES)


@pytest.mark.long
def test_the_site_builds_and_asks_nothing_of_other_hosts(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    html = (tmp_path / "jobs" / "steel_roof.html").read_text(encoding="utf-8")
    assert 'href="../source/configs/steel_roof.toml.html"' in html
    assert "buckling_factor" in (tmp_path / "source/configs/steel_roof.toml.html").read_text(encoding="utf-8")
    assert re.findall(r'<(?:link|script|img)\b[^>]*"(?:https?:)?//[^>]*', html) == []
    assert list(tmp_path.rglob("*.py")) == []


@pytest.mark.gallery
@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.stem)
def test_config(config):
    result = sweep.run(config)
    assert result.counts["ok"]
    # A gallery may show designs that cannot be built, but never a solver that gave up.
    assert result.counts.keys().isdisjoint({"not_converged", "invalid_input", "mechanism"})
    assert all(len(result.table(name)) for name in result.tables)
    entry = gallery.section(gallery.ENTRIES[config.stem], result)
    assert entry in gallery.PAGE.read_text(encoding="utf-8"), "run `make docs`"

    study = read_config(config)
    before, after = (plan_of(each).programs for each in (study, edited(study)))
    assert before == after


def test_generated_pages_are_current():
    validation = page.PAGE.read_text(encoding="utf-8")
    assert [case.title for case in all_cases() if f"### {case.title}\n" not in validation] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\(([^)#\s]+)[^)]*\)", path.read_text(encoding="utf-8"))
    assert [link for link in links if "://" not in link and not (path.parent / link).exists()] == []
