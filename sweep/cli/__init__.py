"""The `sweep` command. It imports JAX and pandas only inside the commands that need them."""

import atexit
import errno
import gc
import importlib.util
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import App, CycloptsError, Parameter

import sweep
from sweep.cli.stopping import STOPPED, stoppable

app = App(
    name="sweep",
    help="Classical structural mechanics for many cases at once, with derivatives.",
    version=sweep.__version__,
    default_parameter=Parameter(show_default=False),
)
Switch = Annotated[bool, Parameter(negative=())]
Formats = Annotated[tuple[str, ...], Parameter(negative=())]


@app.command(sort_key=0)
def run(
    study: Path,
    /,
    *,
    out: Path | None = None,
    format: Formats = (),
    no_report: Switch = False,
    draw: int | None = None,
    overwrite: Switch = False,
    device: Literal["auto", "cpu", "gpu"] = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    strict: Switch = False,
) -> None:
    """Run a study, or continue it.

    Parameters
    ----------
    study
        The TOML file.
    out
        The folder for the results; by default results/ and the study's name, where a run of under a minute
        gives way to an edit of its study.
    format
        Files to write beside Parquet, separated by commas: csv, xlsx, pages.
    no_report
        Skip report.html.
    draw
        The case that the report draws; by default the governing one.
    overwrite
        Replace the folder's earlier run. Only what a run wrote is removed.
    device
        Where to compute; auto takes the GPUs if there are any and the study is large.
    workers
        Start a local Dask cluster of this many workers.
    scheduler
        Use the Dask cluster at this address.
    strict
        Make every warning a refusal.
    """
    from sweep.cli.progress import progress_bar
    from sweep.cli.summary import summary

    folder = out or Path("results") / study.stem
    replacing = out is None and not overwrite and _is_edit(study, folder)
    with progress_bar() as progress:
        result = sweep.run(
            study,
            folder,
            formats=format,
            report=not no_report,
            draw=draw,
            overwrite=overwrite or replacing,
            device=device,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            strict=strict,
        )
    if replacing:
        print(f"The study has changed, so its earlier results in {folder} were replaced.")
    print("\n".join(summary(result)))


def _is_edit(study: Path, folder: Path) -> bool:
    """Whether the folder holds a short run of this file as it was before an edit."""
    from sweep.compute.plan import Plan
    from sweep.store.opening import short_run_of
    from sweep.study.check import check_study
    from sweep.study.source import read_source

    source = read_source(study)
    earlier = short_run_of(source.file, folder)
    return earlier is not None and earlier["fingerprint"] != Plan(check_study(source)).fingerprint


@app.command(sort_key=0.5)
def explore(study: Path, /, *, port: int = 0, no_browser: Switch = False) -> int:
    """Open a page with a control for every number of a study.

    Parameters
    ----------
    study
        The TOML file. Saving it reloads the page.
    port
        The port on 127.0.0.1; by default a free one.
    no_browser
        Only print the page's address.
    """
    if not all(map(importlib.util.find_spec, ("dash", "tomlkit"))):
        remedy = 'Install structsweep with its extra `explore`; in a clone, pip install -e ".[explore]".'
        return _fail(f"sweep explore needs Dash and TOML Kit. {remedy}", 1)
    from sweep.explore.server import serve

    serve(study, port, open_browser=not no_browser)
    return 0


@app.command(sort_key=1)
def check(study: Path, /, *, strict: Switch = False) -> None:
    """Check a study, and say how many cases and bytes it makes.

    Parameters
    ----------
    study
        The TOML file.
    strict
        Make every warning a refusal.
    """
    from sweep.cli.summary import forecast
    from sweep.compute.plan import Plan
    from sweep.errors import tell
    from sweep.study.check import check_study
    from sweep.study.source import read_source

    plan = Plan(check_study(read_source(study)))
    tell(plan.study.doubts, strict)
    print("\n".join(forecast(plan)))


@app.command(sort_key=2)
def models(name: str | None = None, /) -> None:
    """List the models, or one model's inputs, units, tables and limits.

    Parameters
    ----------
    name
        A model, such as frame.buckling.
    """
    from sweep.cli import reference

    print(reference.listing() if name is None else reference.as_text(reference.model_named(name)))


@app.command(sort_key=3)
def new(name: str, /) -> None:
    """Print a commented study to start from.

    Parameters
    ----------
    name
        A model, such as frame.buckling.
    """
    from sweep.cli import reference

    print(reference.template(reference.model_named(name)), end="")


@app.command(sort_key=4)
def report(directory: Path, /, *, draw: int | None = None, format: Formats = ()) -> None:
    """Draw the report of a stored run again.

    Parameters
    ----------
    directory
        The run's folder.
    draw
        The case to draw; by default the governing one.
    format
        Files to write too, separated by commas: csv, xlsx, pages.
    """
    from sweep.export import export_stored
    from sweep.report import redraw

    for path in [*(export_stored(directory, format) if format else ()), redraw(directory, draw)]:
        print(f"Wrote {path}")


@app.command(sort_key=5)
def selftest(*, device: Literal["auto", "cpu", "gpu"] = "auto") -> int:
    """Check every model and its derivatives against known values.

    Parameters
    ----------
    device
        Where to compute; auto takes the GPU if there is one.
    """
    from sweep.cli.summary import selftest_heading, selftest_line
    from sweep.compute.devices import find_devices
    from sweep.selftest import CHECKS, verdict_on

    on, missed = find_devices(device)[0], []
    print(selftest_heading(on), flush=True)
    for name in CHECKS:
        verdict = verdict_on(name, on.platform)
        print(selftest_line(verdict), flush=True)
        missed += [verdict.name] * (not verdict.passed)
    if missed:
        remedy = "Do not rely on them here. Try again with SWEEP_PLAIN=1, or with --device cpu."
        return _fail(f"Missed on {on.device_kind}: {', '.join(missed)}. {remedy}", 1)
    print(f"All passed on {on.device_kind}.")
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """0 when done, 2 for a bad study or call, 1 for anything else."""
    atexit.register(gc.freeze)  # Or Python would search every traced program for garbage as it exits.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A Windows pipe cannot take every symbol otherwise.
            stream.reconfigure(encoding="utf-8")
    try:
        command, bound, _ = app.parse_args(arguments, exit_on_error=False, print_error=True)
        with stoppable(), warnings.catch_warnings():
            warnings.filterwarnings("always", category=UserWarning, module="sweep")
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
            return command(*bound.args, **bound.kwargs) or 0
    except CycloptsError:
        return 2
    except KeyboardInterrupt:
        return _fail(STOPPED, 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        cause = f"{error.filename or 'Cannot write'}: {error.strerror or error}."
        remedy = "Free some space" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Put that right"
        return _fail(f"{cause} {remedy}; the finished parts are kept, and the same command continues.", 1)
    except MemoryError:
        return _fail("Out of memory. Ask for fewer points, tables or derivatives in a case.", 1)
    except ValueError as error:
        if not isinstance(error, sweep.StudyError):
            raise
        faults = "1 fault" if len(error.faults) == 1 else f"{len(error.faults)} faults"
        return _fail(f"Refused, with {faults}:\n  " + str(error).replace("\n", "\n  "), 2)


def _fail(message: str, code: int) -> int:
    print(message, file=sys.stderr)
    return code
