"""Imports run one way, and importing costs and changes nothing that it need not."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sweep

ROOT = Path(__file__).parents[1]
FAMILIES = ["continuous", "folded", "frame", "rebar", "winkler"]
# Each layer may import itself and those before it.
LAYERS = [
    ["xla"],
    ["models.numerics"],
    ["models.description"],
    ["models.beams"],
    [f"models.{family}" for family in FAMILIES],
    ["models.registry", "models.known_values"],
    ["errors"],
    ["limits"],
    ["study"],
    ["evaluation"],
    ["optimise"],
    ["compute"],
    ["analysis"],
    ["results"],
    ["running"],
    ["report"],
    ["export"],
    ["result"],
    ["api"],
    ["selftest"],
    ["cli"],
    ["__main__"],
]
RANK = {package: rank for rank, layer in enumerate(LAYERS) for package in layer}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def package_of(module):
    parts = module.split(".")
    return ".".join(parts[:2]) if parts[0] == "models" else parts[0]


def sources():
    engine = [p for p in (ROOT / "sweep").rglob("*.py") if p.relative_to(ROOT).parts[1] != "models"]
    for path in [*engine, *(ROOT / "models").rglob("*.py")]:
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("sweep.")
        if module not in ("__init__", "models.__init__"):
            yield path, package_of(module)


def test_imports_run_one_way():
    wrong = []
    for path, own in sources():
        for module in imports_of(path):
            other = package_of(module.removeprefix("sweep.")) if module.startswith("sweep.") else own
            if other not in (own, "models") and RANK[other] >= RANK[own]:
                wrong.append(f"{path.name} in {own} imports {module}")
            if own.startswith("models") and module.split(".")[0] in ("pandas", "pyarrow", "plotly", "scipy"):
                wrong.append(f"{path.name} in {own} imports {module}")
            if not own.startswith("models") and other.removeprefix("models.") in [*FAMILIES, "beams"]:
                wrong.append(f"{path.name}: the engine imports {module}")
    assert not wrong, "\n".join(wrong)


def test_only_one_package_leans_on_what_jax_may_change():
    unstable = re.compile(r"jax\.(extend|interpreters|experimental|core|_src)|\bxla_[a-z]")
    leaning = {own for path, own in sources() if unstable.search(path.read_text(encoding="utf-8"))}
    assert leaning == {"xla"}


def test_the_public_surface_is_the_documented_one():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    names = [f"sweep.{name}" for name in sweep.__all__]
    names += [f"{family}.{name}" for family in FAMILIES for name in getattr(sweep.models, family).__all__]
    assert [name for name in names if name not in manual] == []


def fresh_python(code, folder):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_help_imports_neither_jax_nor_pandas(tmp_path):
    code = "import sys, sweep.cli; sweep.cli.main(['--help']); print({'jax', 'pandas'} & set(sys.modules))"
    assert fresh_python(code, tmp_path).strip().endswith("set()")


def test_a_fresh_process_keeps_its_precision_and_gets_float64(tmp_path):
    (tmp_path / "models.py").write_text("raise SystemExit('the user\\'s own models.py was imported')")
    code = """
import sys, jax, sweep.models.winkler
assert not {"pandas", "pyarrow", "sweep.study"} & set(sys.modules)
try:
    sweep.models.winkler.influence(3.0, 0.0, 0.0)
except RuntimeError as error:
    print("jax_enable_x64" in str(error))
study = {"model": "winkler.influence", "inputs": {"x": 0, "z": 0}, "sweep": {"SL": [0.001, 3, 800]}}
print(*sweep.run(study).table().eta_p, jax.numpy.ones(1).dtype)
"""
    told, *pressures, dtype = fresh_python(code, tmp_path).split()
    assert (told, dtype) == ("True", "float32")
    assert np.array(pressures, float) == pytest.approx([4, 6.039370, 1600], rel=1e-7)
