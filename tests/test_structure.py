"""Imports run one way, the families have one shape, and annotations say something."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

from sweep.models.registry import BUILT_IN

ROOT = Path(__file__).parents[1]
FAMILIES = sorted({folder.partition(".")[0] for folder in BUILT_IN.values()})
# Each may import itself and those before it.
LAYERS = [
    *("errors", "limits", "source_code", "xla", "numerics", "description", "models"),
    *("language", "grid", "spreadsheets", "study", "optimise", "case", "compute", "analysis"),
    *(
        "store",
        "tables",
        "result",
        "pipeline",
        "report",
        "export",
        "explore",
        "api",
        "selftest",
        "cli",
        "__main__",
        "__init__",
    ),
]
ONLY = {
    "models": ("errors", "xla", "numerics", "description", "models"),
    "optimise": ("xla", "numerics", "optimise"),
    "store": ("errors", "store"),
}


def sources():
    """The tree of each module, by its name within `sweep`."""
    engine = [path for path in (ROOT / "sweep").rglob("*.py") if path.relative_to(ROOT).parts[1] != "models"]
    for path in sorted([*engine, *(ROOT / "models").rglob("*.py")]):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("sweep.")
        yield name, ast.parse(path.read_text(encoding="utf-8"))


SOURCES = dict(sources())


def imports_in(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def objection(own, other):
    """Why the module `own` may not import `other`, both named within `sweep`."""
    (package, *inner), (theirs, *their_inner) = own.split("."), other.split(".")
    if LAYERS.index(theirs) > LAYERS.index(package):
        return "it is of a later layer"
    if theirs not in ONLY.get(package, LAYERS):
        return f"{package} imports only {ONLY[package]}"
    if "mechanics" in inner and theirs not in ("xla", "numerics") and "mechanics" not in their_inner:
        return "mechanics import only xla, numerics and mechanics"
    if package == theirs == "models" and their_inner[0] in FAMILIES and their_inner[0] != inner[0]:
        return "no family imports another"
    if package not in ("models", "__init__") and theirs == "models" and their_inner[0] != "registry":
        return "the engine knows models only through the registry"
    if (package, theirs) == ("report", "compute") and their_inner[0] != "single":
        return "the report computes only through compute.single"
    return None


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ("study.names", "compute.plan.Plan"),
        ("store.folder", "description.Model"),
        ("models.frame.mechanics.system", "description.Model"),
        ("models.beams.inputs", "models.winkler.beam"),
        ("cli.summary", "models.frame.static"),
        ("report.charts", "compute.cache"),
    ],
)
def test_each_rule_objects(own, other):
    assert objection(own, other)


def test_imports_keep_the_rules():
    wrong = []
    for own, tree in SOURCES.items():
        at_once = set(imports_in(tree.body))
        for module in imports_in(ast.walk(tree)):
            top, _, other = module.partition(".")
            drawing = own == "result" and other.startswith("report.") and module not in at_once
            if top == "sweep" and other and not drawing and (why := objection(own, other)):
                wrong.append(f"{own} imports {module}: {why}")
            if own.startswith(ONLY["models"]) and top in ("pandas", "pyarrow", "plotly", "scipy"):
                wrong.append(f"{own} imports {module}: a model knows no files, and solves with JAX")
    assert not wrong, "\n".join(wrong)


def test_only_one_package_leans_on_what_jax_may_change():
    unstable = re.compile(r"jax(\.| import )(extend|interpreters|experimental|core|_src)\b|\bxla_[a-z]")
    assert {own.split(".")[0] for own, tree in SOURCES.items() if unstable.search(ast.unparse(tree))} == {
        "xla"
    }


@pytest.mark.parametrize("folder", ["beams", *dict.fromkeys(BUILT_IN.values())])
def test_every_family_has_one_shape(folder):
    shape = {"__init__", "kernels", "inputs", "checks", "tables", "model", "drawing", "mechanics"}
    inside = {
        name.removeprefix(f"models.{folder}.") for name in SOURCES if name.startswith(f"models.{folder}.")
    }
    own = {part for name in inside if f"{folder}.{(part := name.split('.')[0])}" not in BUILT_IN.values()}
    assert own == shape | (set() if folder == "beams" else {"known"})


def test_few_annotations_are_any():
    nodes = [node for tree in SOURCES.values() for node in ast.walk(tree)]
    found = [
        each for node in nodes for key in ("annotation", "returns") if (each := getattr(node, key, None))
    ]
    assert sum(bool(re.search(r"\bAny\b", ast.unparse(each))) for each in found) < 0.15 * len(found)
    assert not [node for node in nodes if isinstance(node, ast.Assign) and ast.unparse(node.value) == "Any"]


def test_the_mechanics_hold_no_record_of_any():
    bodies = (tree.body for own, tree in SOURCES.items() if ".mechanics." in own)
    records = [node for body in bodies for node in body if isinstance(node, ast.ClassDef)]
    fields = [
        ast.unparse(field) for each in records for field in each.body if isinstance(field, ast.AnnAssign)
    ]
    assert fields and [field for field in fields if "Any" in field] == []


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.long
def test_shapes_hold_while_the_models_are_traced(family):
    done = subprocess.run(
        [sys.executable, "-m", "tests.checked_shapes", family], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0 and family in done.stdout, done.stderr[-3000:]
