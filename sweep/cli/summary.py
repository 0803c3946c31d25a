"""What the command says of a study before it runs, of a run afterwards, and of the self-test."""

import math
import platform
from collections.abc import Iterator

import jax

import sweep
from sweep.compute.plan import Plan
from sweep.description.wording import titled
from sweep.numerics.status import advice_on
from sweep.result import Result
from sweep.selftest import Verdict
from sweep.store.record import advice_of
from sweep.store.shelves import Shelf
from sweep.study.check import Study
from sweep.tables.ranking import ranking, typical_case
from sweep.tables.sizes import in_words, table_sizes
from sweep.xla import release

_MOST_ROWS = 12
_MOST_COLUMNS = 9


def forecast(plan: Plan) -> Iterator[str]:
    study = plan.study
    compilations = _many(len(set(plan.programs)), "compilation")
    verdict = f"can run, with {_many(len(study.doubts), 'warning')}" if study.doubts else "is sound"
    yield f"The study {verdict}: {_many(study.grid.size, 'case')}, {compilations}."
    for table, (rows, size) in table_sizes(plan).items():
        bound = "at most " if study.settings["reduce"] else ""
        yield f"  {table}: {bound}{_many(rows, 'row')}, {in_words(size)} ({size:,} bytes)"
    if not study.questions.keeps_rows:
        yield "  Only the reductions are kept."
    if study.design and (study.settings["statistics"] or {}).get("method") == "importance":
        draws = study.settings["sample"]["count"] * (study.grid.size // study.design.size)
        yield f"  Importance sampling adds {_many(draws, 'draw')} for each limit, after its searches."
    yield from _carried(study.carried)


def summary(result: Result) -> Iterator[str]:
    shelf, record = result._shelf, result._shelf.record
    models, timings = " and ".join(model["name"] for model in record["models"]), record["timings"]
    times = "{run_seconds:.2f} s, after {compile_seconds:.1f} s to compile".format(**timings)
    yield f"{models}: {_many(shelf.cases, 'case')} on {record['device']} in {times}"
    if kept := record.get("resumed_cases"):
        yield f"  {kept:,} of them were in the folder already."
    for word, count in shelf.record["counts"].items():
        yield f"  {word}: {count:,}" + ("" if word == "ok" else f". {advice_on(word)}")
    caveats = advice_of(record)
    for name, count in record["caveats"].items():
        yield f"  {name}: {count:,}. {caveats.get(name, '')}"
    yield from (f"  Note: {model['warning']}" for model in record["models"] if model["warning"])
    yield from _carried(record["carried"])
    if shelf.doubts:
        yield f"  See the {_many(len(shelf.doubts), 'warning')} above. --strict refuses such a study."
    yield from _small_first_table(shelf)
    yield from _rankings(shelf, result._study)
    for table in record["closing_tables"]:
        names = [name for name in shelf.units(table) if name not in ("method", "samples")]
        yield from _rows(shelf, table, names)
    tables = [f"{name}.parquet ({_many(table['rows'], 'row')})" for name, table in record["tables"].items()]
    files = [name for name in record["files"] if not name.startswith("_")]
    yield f"\nIn {shelf.directory}: {', '.join([*tables, *files])}"


def selftest_heading(device: jax.Device) -> str:
    where = f"the CPU ({platform.machine()})" if device.platform == "cpu" else device.device_kind
    versions = f"structsweep {sweep.__version__}, JAX {jax.__version__}, Python {platform.python_version()}"
    hints = "with" if release.primitives else "without"
    return (
        f"Testing on {where} in float64: {versions}, {hints} compiler hints.\n"
        "Each figure is the largest error, as a share of the largest known value."
    )


def selftest_line(verdict: Verdict) -> str:
    errors = ", ".join(
        f"{name} {error:.0e}" + ("" if error <= tolerance else f" (over {tolerance:.0e})")
        for name, (error, tolerance) in verdict.errors.items()
    )
    mark = "ok" if verdict.passed else "MISS"
    return f"{mark:5}{verdict.name:23}{verdict.what}\n{'':28}{verdict.crash or errors}"


def _carried(names: list[str]) -> Iterator[str]:
    if names:
        yield f"  Carried into the results, but used by no input: {', '.join(names)}"


def _small_first_table(shelf: Shelf) -> Iterator[str]:
    """A handful of cases, such as a few optima, is the answer itself."""
    first = shelf.tables[0]
    roles = {c["name"]: c["role"] for c in shelf.columns(first) if "caveat" not in c}
    for name in [name for name in roles if "." in name and roles.get(name.partition(".")[0]) == "optimum"]:
        del roles[name]  # A chosen record's name stands for its keys.
    optimum = [name for name, role in roles.items() if role == "optimum"]
    rows = shelf.record["tables"][first]["rows"]
    is_small = 0 < rows <= _MOST_ROWS and (rows == shelf.cases or len(optimum) < _MOST_COLUMNS)
    if first not in shelf.record["closing_tables"] and is_small:
        names = [name for name, role in roles.items() if role not in ("case", "status")]
        asked = [*optimum, *(c["name"] for c in shelf.columns(first) if c.get("derived"))]
        shown = [name for at, name in enumerate(names) if at < _MOST_COLUMNS or name in asked]
        yield from _rows(shelf, first, [*shown, "status"])
        if len(names) > len(shown):
            yield f"  ... and {_many(len(names) - len(shown), 'more column')}"
    elif optimum and rows:
        axes = [name for name, role in roles.items() if role == "axis"][:_MOST_COLUMNS]
        yield from _optima(shelf, first, [*axes, *optimum, "status"])


def _optima(shelf: Shelf, table: str, names: list[str]) -> Iterator[str]:
    """A line for each of the first cases, however many rows each has."""
    parts = (part for case in range(min(shelf.cases, _MOST_ROWS)) for part in shelf.scan(table, names, case))
    rows = [list(map(_cell, row.values())) for part in parts for row in part.slice(0, 1).to_pylist()]
    yield from _aligned("optimum", _header(shelf, table, names), rows, shelf.cases)


def _rankings(shelf: Shelf, study: Study | None) -> Iterator[str]:
    case = typical_case(shelf)
    for found in ranking(shelf, study, case)[:4] if case is not None else ():
        title = f"{found.of}{found.where} = {found.value:.6g} in case {case}, most influential input first"
        rows = [[name, _cell(elasticity), _cell(slope)] for name, slope, elasticity in found.effects]
        yield from _aligned(title, ["by", "% per %", "derivative"], rows, len(rows))


def _rows(shelf: Shelf, table: str, names: list[str]) -> Iterator[str]:
    rows = list[list[str]]()
    for part in shelf.scan(table, names):
        rows += [list(map(_cell, row.values())) for row in part.slice(0, _MOST_ROWS).to_pylist()]
    yield from _aligned(table, _header(shelf, table, names), rows, shelf.record["tables"][table]["rows"])


def _header(shelf: Shelf, table: str, names: list[str]) -> list[str]:
    return [titled(name, shelf.units(table)[name]) for name in names]


def _aligned(title: str, header: list[str], rows: list[list[str]], total: int) -> Iterator[str]:
    rows = rows[:_MOST_ROWS]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    yield f"\n{title}:"
    for row in (header, *rows):
        yield "  " + "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))
    if total > len(rows):
        yield f"  ... and {total - len(rows):,} more"


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    return f"{value:z.6g}" if isinstance(value, float) else "".join(filter(str.isprintable, str(value)))


def _many(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
