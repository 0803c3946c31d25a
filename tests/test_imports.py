"""Importing costs and changes nothing that it need not, and offers what the manual names."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sweep

ROOT = Path(__file__).parents[1]
FAMILIES = ["continuous", "folded", "frame", "rebar", "winkler"]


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
