"""`sweep.run`, `sweep.load` and `sweep.function`."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sweep.case.function import as_function
from sweep.compute.interrupts import never_swallowed
from sweep.compute.plan import Plan
from sweep.errors import refusal, tell
from sweep.export import writers
from sweep.pipeline import Place, Progress, run_in_memory, run_to_disk
from sweep.result import Result
from sweep.study.check import check_study
from sweep.study.source import read_source
from sweep.tables.loading import open_run

StudyLike = str | os.PathLike[str] | Mapping[str, Any]


def run(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    formats: str | Sequence[str] = (),
    report: bool = True,
    draw: int | None = None,
    overwrite: bool = False,
    device: str = "auto",
    workers: int | None = None,
    scheduler: object = None,
    progress: Progress | None = None,
    strict: bool = False,
) -> Result:
    """Runs a study, given as the path of a TOML file or as a dict. A bad one raises `StudyError`.

    out: a folder for the results, which a later call continues. With None, nothing is written.
    formats: "csv", "xlsx" or "pages", written beside Parquet, with those that the study lists.
    report, draw: whether to write report.html, and which case it draws (by default the governing one).
    overwrite: replace the folder's earlier run. Only what a run wrote is removed.
    device: "cpu", "gpu", or "auto" for the GPUs if there are any and the study is large enough to repay them.
    workers, scheduler: start a local Dask cluster, or use one by its address or its client.
    progress: called with the cases done and their total.
    strict: raise `StudyError` in place of any `StudyWarning`.
    """
    if workers is not None and (scheduler is not None or workers < 1):
        raise refusal(
            "workers",
            "it is below 1, or given with a scheduler",
            "Give a positive number, or a scheduler alone.",
        )
    if out is None and formats:
        raise refusal("formats", "there is no folder to write them in", "Give `out` too.")
    with never_swallowed():
        checked = check_study(read_source(study))
        if draw is not None and not 0 <= draw < checked.grid.size:
            raise refusal("draw", f"there is no case {draw}", f"Give one from 0 to {checked.grid.size - 1}.")
        plan = Plan(checked)
        tell(checked.doubts, strict)
        place = Place(device, workers, scheduler).suited_to(plan)
        told = progress or (lambda done, cases: None)
        if out is None:
            done = run_in_memory(plan, place, told)
        else:
            done = run_to_disk(plan, place, Path(out), overwrite, told, writers(plan, formats, report, draw))
    tell([doubt for doubt in done.doubts if doubt not in checked.doubts], strict)
    return Result(done, checked)


def load(directory: str | os.PathLike[str]) -> Result:
    """A stored run. No table is read until it is asked for. An unfinished run warns."""
    stored = open_run(Path(directory))
    if not stored.record["complete"]:
        done = f"{sum(stored.record['counts'].values()):,} of {stored.cases:,} cases"
        warnings.warn(f"{directory} is unfinished, with {done}. Run its study again.", stacklevel=2)
    return Result(stored)


def function(study: StudyLike) -> Callable[..., dict[str, Any]]:
    """The study as a pure JAX function of one case, for your own jit, vmap and grad.

    It takes the varying names as keywords, and any constant of `[sweep]` that is to change. Counts and words
    must be Python values. It returns the first table's outputs by name, the others' as `table.output`,
    and an integer `status`. JAX's 64-bit mode must be on.
    """
    checked = check_study(read_source(study))
    tell(checked.doubts)
    return as_function(checked)
