"""A whole run: parts computed here or on a cluster, kept in memory or on disk, then the closing tables."""

import functools
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jax

from sweep.compute.devices import find_devices, repays_a_card
from sweep.compute.plan import Plan
from sweep.compute.threads import compile_all, on_threads
from sweep.errors import StudyError
from sweep.result.run import Run
from sweep.store import folder as store
from sweep.store.parquet import as_parquet, packed
from sweep.store.shelves import InMemory, OnDisk, Shelf
from sweep.tables.closing import Closing, closing_tables
from sweep.tables.columns import columns_of
from sweep.tables.digest import Digest, digest_of, total
from sweep.tables.doubts import doubts_of_answers
from sweep.tables.record import Record, new_record, stored_study
from sweep.tables.rows import RESPONSES, rows_of, table_names
from sweep.tables.sizes import kept_bytes, refuse_large_analysis, refuse_past_disk, refuse_past_memory

Progress = Callable[[int, int], None]  # Cases done, of how many.
Finish = Callable[[Plan, list[Any]], Any]  # What a worker makes of a part's batches.


@dataclass
class Place:
    """Where the parts are computed."""

    device: str = "auto"
    workers: int | None = None
    scheduler: Any = None

    @property
    def is_cluster(self) -> bool:
        return self.workers is not None or self.scheduler is not None

    def suited_to(self, plan: Plan) -> "Place":
        small = self.device == "auto" and not repays_a_card(plan.operations)
        return replace(self, device="cpu") if small else self

    @functools.cached_property
    def devices(self) -> list[jax.Device]:
        return find_devices("cpu" if self.is_cluster and self.device == "gpu" else self.device)

    def __str__(self) -> str:
        first = self.devices[0]
        local = f"{len(self.devices)} x {first.device_kind}" if len(self.devices) > 1 else first.device_kind
        return f"dask cluster ({self.device})" if self.is_cluster else local


def part_cases(plan: Plan, size: int, number: int) -> range:
    return range(number * size, min((number + 1) * size, plan.study.grid.size))


def _computed(
    plan: Plan,
    place: Place,
    record: Record,
    numbers: list[int],
    finish: Finish,
    then: Callable[[int, Any], Any],
) -> Iterator[tuple[int, Any]]:
    """`then(number, finish(plan, batches))` of each part. Only `finish` can run on another machine."""
    size, timings = record["parts"]["size"], record["timings"]
    if not numbers:
        return
    if place.is_cluster:
        from sweep.compute.cluster import on_cluster

        parts = {number: part_cases(plan, size, number) for number in numbers}
        finished = on_cluster(plan, parts, finish, place.device, place.workers, place.scheduler)
        results = ((number, then(number, done)) for number, done in finished)
    else:
        start = time.perf_counter()
        compile_all(plan, place.devices, size)
        timings["compile_seconds"] += time.perf_counter() - start

        def task(number: int, device: jax.Device, go_on: Callable[[], None]) -> Any:
            finished = finish(plan, plan.compute(part_cases(plan, size, number), device, go_on))
            go_on()  # A run that has stopped no longer holds its folder.
            return then(number, finished)

        results = finished = on_threads(task, numbers, place.devices)
    start = time.perf_counter()
    try:
        yield from results
    finally:
        finished.close()
        timings["run_seconds"] += time.perf_counter() - start


def _kept(plan: Plan, batches: list[Any]) -> tuple[Any, Digest]:
    """A reduced run lets its arrays go."""
    reduced = (
        {name: rows_of(plan, batches, name) for name in table_names(plan)}
        if plan.study.settings["reduce"]
        else None
    )
    return batches if reduced is None else reduced, digest_of(plan, batches)


def _close(plan: Plan, record: Record, digests: dict[int, Digest], shelf: Shelf, place: Place) -> Closing:
    record["counts"], record["caveats"] = (
        total(digests.values(), "counts"),
        total(digests.values(), "caveats"),
    )
    start = time.perf_counter()
    closing, doubts = closing_tables(plan, digests.values(), shelf.scan(RESPONSES), place.devices[0])
    record["timings"]["run_seconds"] += time.perf_counter() - start
    doubts = [*plan.study.doubts, *doubts, *doubts_of_answers(plan.study, record, digests.values())]
    record["warnings"] = [doubt._asdict() for doubt in dict.fromkeys(doubts)]
    for name, (table, columns) in closing.items():
        record["tables"][name] = {"columns": columns, "rows": table.num_rows}
    return closing


def run_in_memory(plan: Plan, place: Place, progress: Progress) -> Run:
    refuse_past_memory(
        kept_bytes(plan), "the results need", "Give `out` a folder, or add a [reduce] section."
    )
    refuse_large_analysis(plan)
    record = new_record(plan, plan.part_size(place.devices[0]), str(place))
    shelf, digests, done = InMemory(plan, record["parts"]["size"]), {}, 0
    numbers = list(range(record["parts"]["count"]))
    progress(0, record["cases"])
    for number, (shelf.parts[number], digests[number]) in _computed(
        plan, place, record, numbers, _kept, lambda _, kept: kept
    ):
        done += len(part_cases(plan, shelf.part_size, number))
        progress(done, record["cases"])
    shelf.closing = {name: table for name, (table, _) in _close(plan, record, digests, shelf, place).items()}
    record["complete"] = True
    return Run(record, shelf, lambda: plan.study)


def run_to_disk(
    plan: Plan,
    place: Place,
    folder: Path,
    overwrite: bool,
    progress: Progress,
    files: dict[str, Callable[[Run, Path], Any]],
) -> Run:
    """Computes what the folder lacks. `files` are written from the finished tables."""
    refuse_large_analysis(plan)

    admit = functools.partial(refuse_past_disk, plan, folder, list(files))
    fresh = new_record(plan, plan.part_size(place.devices[0]), str(place)) | stored_study(plan)
    cases_file = plan.study.source.cases_bytes
    with store.opened(
        folder, fresh, [*files, *([store.CASES_COPY] if cases_file else [])], overwrite, admit
    ) as kept:
        record = kept.record
        run = Run(record, OnDisk(folder, record, range(record["parts"]["count"])), lambda: plan.study, folder)
        if cases_file:
            kept.add_file(store.CASES_COPY, lambda path: path.write_bytes(cases_file))
        digests = kept.sound_parts()
        if _is_whole(run, digests, plan.code):
            _reuse(plan, kept)
            progress(run.cases, run.cases)
        else:
            store.refuse_other_code(folder, record, plan.code)
            _finish(plan, place, kept, digests, progress)
        for name, write in files.items():
            kept.add_file(name, functools.partial(write, run))
    return run


def _is_whole(run: Run, digests: dict[int, Digest], code: str) -> bool:
    """Parts that lack a sound receipt are computed again if this version can, and else only have to open."""
    record = run.record
    receipted = len(digests) == record["parts"]["count"]
    if not run.complete or (not receipted and record["code"] == code):
        return False
    try:
        for table in record["closing_tables"] if receipted else run.tables:
            for _ in run.scan(table):
                pass
    except StudyError:
        return False
    return True


def _reuse(plan: Plan, kept: store.Store) -> None:
    record = kept.record
    if record["code"] != plan.code:
        cause = f"Another version of structsweep computed the tables in {kept.folder}, and they are kept"
        warnings.warn(f"{cause}. Pass --overwrite (overwrite=True) to compute them again.", stacklevel=4)
    doubts = (doubt._asdict() for doubt in plan.study.doubts)
    record["warnings"] += [doubt for doubt in doubts if doubt not in record["warnings"]]
    record["resumed_cases"] = record["cases"]


def _finish(
    plan: Plan, place: Place, kept: store.Store, digests: dict[int, Digest], progress: Progress
) -> None:
    """Computes the parts that `digests` lack, and then the closing tables."""
    record, size, numbers = kept.record, kept.record["parts"]["size"], range(kept.record["parts"]["count"])
    record["complete"] = False
    kept.save()
    if len(digests) < len(numbers) and not record["device"].endswith(str(place)):
        record["device"] = f"{record['device']}, then {place}" if digests else str(place)
    record["resumed_cases"] = done = sum(len(part_cases(plan, size, number)) for number in digests)
    progress(done, record["cases"])
    missing = [number for number in numbers if number not in digests]
    for number, digests[number] in _computed(plan, place, record, missing, packed, kept.commit):
        done += len(part_cases(plan, size, number))
        progress(done, record["cases"])
    shelf = OnDisk(kept.folder, record, numbers)
    for name, (table, _) in _close(plan, record, digests, shelf, place).items():
        kept.write_part(name, 0, as_parquet(table, []))
    for name in columns_of(plan):
        record["tables"][name]["rows"] = sum(digest["rows"][name] for digest in digests.values())
    record["complete"] = True
    kept.save()
