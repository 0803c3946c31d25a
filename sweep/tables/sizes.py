"""How much a run will hold, and the refusal of one that cannot fit."""

import math
import shutil
from pathlib import Path

from sweep.compute.plan import Plan
from sweep.errors import refusal
from sweep.study.questions import Use
from sweep.tables.columns import columns_of


def table_sizes(plan: Plan) -> dict[str, tuple[int, int]]:
    """The rows of each table and their bytes in memory, before any filter."""
    sizes = {}
    for table, columns in columns_of(plan).items():
        holding = [
            (v, s) for v, s in zip(plan.study.variants, plan.signatures, strict=True) if table in s.axes
        ]
        rows = sum(variant.cases * math.prod(signature.shape(table)) for variant, signature in holding)
        sizes[table] = rows, rows * sum(max(column.type.bit_width // 8, 1) for column in columns)
    return sizes


def kept_bytes(plan: Plan) -> int:
    """The least that a run holds: its arrays and its varying reals. A filter's share cannot be known."""
    study = plan.study
    responses = 8 * study.grid.size * len(study.questions.using(Use.RESPONSE))
    if study.settings["reduce"]:
        return responses
    each = zip(study.variants, plan.signatures, plan.programs, strict=True)
    return sum(
        variant.cases * (signature.bytes + 8 * (len(program.names) + 1))
        for variant, signature, program in each
    )


def in_words(size: float) -> str:
    power = min(int(math.log(max(size, 1), 1000)), 6)
    return f"{size / 1000**power:.3g} {('B', 'kB', 'MB', 'GB', 'TB', 'PB', 'EB')[power]}"


def refuse_past_memory(needed: int, what: str, remedy: str) -> None:
    if needed > 2**26:
        import psutil

        if needed > (free := psutil.virtual_memory().available):
            raise refusal(
                "study", f"{what} {in_words(needed)} of memory, and {in_words(free)} is free", remedy
            )


def refuse_large_analysis(plan: Plan) -> None:
    if design := plan.study.design:
        needed = 8 * design.size * (len(plan.study.questions.using(Use.RESPONSE)) + 4)
        if plan.study.questions.using(Use.RESPONSE):
            refuse_past_memory(
                needed, "the samples of one point need", "Lower `count`, or use a histogram in [reduce]."
            )


def refuse_past_disk(plan: Plan, folder: Path, files: list[str], share: float) -> None:
    """`share` of the run is still to be written, and then `files`."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    text = sum(2 * size for table, (_, size) in table_sizes(plan).items() if f"{table}.csv" in files)
    needed = share * kept_bytes(plan) + (0 if plan.study.settings["reduce"] else text)
    if needed > (free := shutil.disk_usage(existing).free):
        cause = f"the run needs about {in_words(needed)}, and the disk has {in_words(free)} free"
        raise refusal(str(folder), cause, "Free some space, name fewer `outputs`, or add a [reduce] section.")
