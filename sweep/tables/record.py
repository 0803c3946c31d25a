"""`run.json`: what was run, on what, and what the tables hold."""

import datetime
import math
import platform
from typing import Any

import jax
import numpy as np

import sweep
from sweep.compute.plan import Plan
from sweep.study.check import Study
from sweep.tables.closing import closing_names
from sweep.tables.columns import columns_of
from sweep.tables.rows import table_names

# A change to what is stored takes the next number, and a migration in `store.read_record`. A new key of the
# record needs only its default there.
FORMAT_VERSION = 1
Record = dict[str, Any]


def new_record(plan: Plan, part_size: int, device: str) -> Record:
    study = plan.study
    tables: dict[str, Any] = {
        name: {"columns": [column.described() for column in columns]}
        for name, columns in columns_of(plan).items()
    }
    for name, table in study.tables.items():
        if table.page and name in tables:
            tables[name]["page"] = vars(table.page) | {"factors": dict(table.page.factors)}
    return {
        "format_version": FORMAT_VERSION,
        "name": study.source.name,
        "complete": False,
        "cases": study.grid.size,
        "counts": {},
        "caveats": {},
        "warnings": [doubt._asdict() for doubt in study.doubts],
        "advice": {name: study.tables[t].outputs[name].caveat for t, name in study.questions.caveats},
        "models": [
            {
                "name": m.name,
                "summary": m.summary,
                "method": m.method,
                "limits": list(m.limits),
                "warning": m.warning,
            }
            for m in study.models
        ],
        "units": {"force": study.units.force, "length": study.units.length} if study.units else None,
        "precision": study.settings["precision"],
        "axes": [
            _axis(study, factor, size)
            for factor, size in zip(study.grid.factors, study.grid.shape, strict=True)
        ],
        "carried": study.carried,
        "tables": tables,
        "parts": {
            "size": part_size,
            "count": math.ceil(study.grid.size / part_size),
            "tables": table_names(plan),
        },
        "closing_tables": closing_names(study),
        "files": [],
        "checksums": {},  # Of each of the files, to tell whether it was edited.
        "versions": {
            "structsweep": sweep.__version__,
            "jax": jax.__version__,
            "numpy": np.__version__,
            "python": platform.python_version(),
        },
        "device": device,
        "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "timings": {"compile_seconds": plan.trace_seconds, "run_seconds": 0.0},
    }


def advice_of(record: Record) -> dict[str, str]:
    """What to do about each flag."""
    columns = (column for table in record["tables"].values() for column in table["columns"])
    return record.get("advice", {}) | {c["name"]: c["caveat"] for c in columns if "caveat" in c}


def stored_study(plan: Plan) -> Record:
    """What a run on disk adds: enough to tell it from another, and to read its study again."""
    study = plan.study
    names = [model.name for model in study.models]
    content = study.source.content | {"model": names if "model" in study.grid.columns else names[0]}
    given = study.source.content["model"]
    return {
        "fingerprint": plan.fingerprint,
        "code": plan.code,
        "registered": all(isinstance(each, str) for each in (given if isinstance(given, list) else [given])),
        "study": encoded(content),
        "resolved": encoded(
            {
                "settings": study.settings,
                # Of the first variant, in the study's units; null stands for what varies.
                "inputs": study.variants[0].nominal(),
            }
        ),
    }


def _axis(study: Study, factor: Any, size: int) -> dict[str, Any]:
    kind = (
        "cases" if factor is study.names.rows else "sample" if factor.keys() & study.names.random else "axis"
    )
    return {"kind": kind, "names": list(factor), "size": size, "log": next(iter(factor.values())).log}


def encoded(value: Any) -> Any:
    """As strict JSON, which has neither infinity nor NaN."""
    if isinstance(value, dict):
        return {key: encoded(item) for key, item in value.items()}
    if isinstance(value, list | np.ndarray):
        return [encoded(item) for item in (value.tolist() if isinstance(value, np.ndarray) else value)]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else {"$float": str(value)}
    return value if value is None or isinstance(value, str | int | float) else str(value)


def decoded(value: Any) -> Any:
    if isinstance(value, dict):
        return (
            float(value["$float"])
            if "$float" in value
            else {key: decoded(item) for key, item in value.items()}
        )
    if isinstance(value, list):
        return [math.nan if item is None else decoded(item) for item in value]
    return value
