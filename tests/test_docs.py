"""Every example in the manual, and every config, runs."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest

import sweep
from benchmarks.edits import edited
from benchmarks.harness import plan_of, read_config
from tests.validation import page
from tests.validation.ledger import all_cases

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = [
    pytest.param(language, code, id=f"{path.stem}-{number}")
    for path in PAGES
    for number, (language, code) in enumerate(
        re.findall(
            r"^```(python|toml)\n(.*?)^```", path.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
        )
    )
]


@pytest.mark.parametrize(("language", "code"), EXAMPLES)
def test_example(language, code, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    if language == "python":
        exec(compile(code, "example", "exec"), {"__name__": "example"})
    else:
        assert sweep.run(tomllib.loads(code)).counts["ok"]


@pytest.mark.gallery
@pytest.mark.parametrize("config", sorted((ROOT / "configs").glob("*.toml")), ids=lambda path: path.stem)
def test_config(config):
    result = sweep.run(config)
    assert result.counts["ok"]
    # A gallery may show designs that cannot be built, but never a solver that gave up.
    assert result.counts.keys().isdisjoint({"not_converged", "invalid_input", "mechanism"})
    assert all(len(result.table(name)) for name in result.tables)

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
