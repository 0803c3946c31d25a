"""The study's optimisation, started from a design, with all that is no variable as the design has it."""

from sweep.compute.plan import Plan
from sweep.description.trees import leaves
from sweep.errors import StudyError
from sweep.explore.controls import Choice, Setting, Settings
from sweep.explore.explored import Content, Explored
from sweep.grid.axes import label
from sweep.pipeline import Place, run_in_memory
from sweep.report.blocks import Block, Notice, prose
from sweep.report.listings import statuses
from sweep.report.optimum import optimum
from sweep.report.subject import Subject
from sweep.study.check import Study


def optimised(explored: Explored, settings: Settings) -> tuple[dict[str, Setting], list[Block]]:
    """The variables at the optimum, or none if there is no optimum; and the report of the search."""
    study = _from_here(explored, explored.start | dict(settings))
    shelf = run_in_memory(Plan(study), Place("cpu"), lambda done, cases: None)
    subject, found = Subject(shelf, study, None), {}
    if list(shelf.record["counts"]) == ["ok"]:
        (row, *_), controls = shelf.rows(None, 0, list(study.names.variables)).to_pylist(), explored.controls
        found = {name: controls[name].setting_of(value) for name, value in row.items()}
    blocks: list[Block] = [Notice(prose(str(doubt))) for doubt in shelf.doubts]
    return found, [*blocks, *(() if found else statuses(subject)), *optimum(subject)]


def _from_here(explored: Explored, settings: Settings) -> Study:
    whole, content = explored.study, explored.content(settings)
    given = whole.source.content
    # The design's own columns stand for the objective and the limits.
    content["optimise"] = explored.optimise_section(content)
    content["columns"] = {name: content["columns"][name] for name in given.get("columns", ())}
    content |= {"outputs": given["outputs"]} if "outputs" in given else {}
    variables = content["optimise"]["variables"]
    for name in variables:
        del content["sweep"][name]
        variables[name] = variables[name] | _start(explored, name, settings[name])
    cases = _with_shared_axes(explored, content)
    try:
        return explored.checked(content, cases)
    except StudyError as error:
        # A start may lie outside its bounds. The search then begins where the study has it begin.
        for name in (
            name for name in variables if any(f.place == f"optimise.variables.{name}" for f in error.faults)
        ):
            variables[name] = given["optimise"]["variables"][name]
        return explored.checked(content, cases)


def _start(explored: Explored, name: str, setting: Setting) -> dict[str, object]:
    control = explored.controls[name]
    written = control.written(setting)
    return {"start": label(written) if isinstance(control, Choice) else written}


def _with_shared_axes(explored: Explored, content: Content) -> tuple[tuple[str, bytes], ...]:
    """Gives back all their values to the names in `for_all`. Returns the cases files that hold some."""
    whole = explored.study
    shared, cases = set(leaves(content["optimise"].get("for_all", []))), []
    for file, table in zip(whole.source.cases, whole.names.tables, strict=True):
        if shared & table.keys():
            cases.append(file)
            content["cases"] = [title for title, _ in cases]
            content["sweep"] = {name: raw for name, raw in content["sweep"].items() if name not in table}
    for name in (name for name in whole.names.axes if name in whole.search.shared):
        content["sweep"][name] = whole.source.content["sweep"][name]
    return tuple(cases)
