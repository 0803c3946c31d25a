"""The page's components. assets/explore.js moves them and fills the panes."""

import itertools
from collections.abc import Iterator

from dash import dcc, html
from dash.development.base_component import Component

from sweep.explore.chart import is_continuous
from sweep.explore.controls import Choice, Control, Number
from sweep.explore.explored import Explored
from sweep.explore.formulas import InFormula
from sweep.report.blocks import prose

_MOST_CONTROLS = 400  # A browser builds more too slowly.


def page() -> Component:
    buttons = [
        html.Button("Pin this design", id="pin"),
        html.Button("Unpin", id="unpin", hidden=True),
        html.Button("Optimise from here", id="optimise", hidden=True),
        html.Button("Reset", id="reset"),
        html.Button("Download study", id="save"),
    ]
    choosers = [
        _labelled("Result", dcc.Dropdown([], id="result", clearable=False)),
        _labelled("against", dcc.Dropdown([], id="first", clearable=False)),
        _labelled("and, for a map", dcc.Dropdown([], id="second", placeholder="none")),
    ]
    side = [
        html.H2("What if"),
        html.Div(choosers, className="choosers"),
        html.Div(id="chart", className="pane"),
        html.H2("What matters"),
        html.Div(id="ranking", className="pane"),
    ]
    middle = [html.Div(id=name, className="pane") for name in ("download", "design", "optimum")]
    main = [
        _named("Inputs", html.Section(id="controls")),
        _named("The design", html.Section(middle, id="middle")),
        _named("Charts", html.Section(side, id="side")),
    ]
    header = html.Header([html.H1(id="name"), html.Span(id="busy", role="status"), html.Nav(buttons)])
    stores = [dcc.Store(id="version"), dcc.Store(id="study"), dcc.Download(id="file")]
    return html.Div([header, html.Div(id="refusal", role="alert"), html.Main(main), *stores])


def controls_of(explored: Explored) -> list[Component]:
    listed = list(enumerate(_listed(explored)))
    own = [_control(at, control) for at, control in listed if control.own]
    rows = [
        _labelled(
            title, dcc.Dropdown(_options([row.label for row in rows]), id={"rows": at}, clearable=False)
        )
        for at, (title, rows) in enumerate(explored.rows.items())
    ]
    found: list[Component] = [html.H2("The study's names"), *rows, *own] if rows or own else []
    in_formulas = [(at, control) for at, control in listed if isinstance(control, InFormula)]
    if others := [(at, each) for at, each in listed if not (each.own or isinstance(each, InFormula))]:
        has_own_numbers = any(control.own and isinstance(control, Number) for _, control in listed)
        summary = html.Summary(f"{'Other inputs' if found else 'Inputs'} ({len(others)})")
        found.append(html.Details([summary, *_grouped(others)], open=not has_own_numbers))
    if in_formulas:
        summary = html.Summary(f"Numbers in formulas ({len(in_formulas)})")
        found.append(html.Details([summary, *_under_their_formulas(in_formulas)]))
    if left_out := len(explored.controls) - len(listed):
        found.append(
            html.P(f"{left_out:,} more inputs have no control. Give one a name in [sweep] to move it.")
        )
    return found


def described(explored: Explored, version: int) -> dict[str, object]:
    """What the script needs to know of a study."""
    listed, asked = _listed(explored), explored.study.questions.optimise
    charted = [control for control in listed if control.path != ("model",)]
    varying = {*explored.study.grid.columns, *explored.study.names.variables}
    reals = sorted(filter(is_continuous, charted), key=lambda each: (each.key not in varying, not each.start))
    variables = [each for each in charted if each.key in explored.study.names.variables]
    first_charted = [each for each in variables if is_continuous(each)][:2] or (
        variables or reals or charted
    )[:1]
    return {
        "version": version,
        "name": " · ".join([explored.study.source.name, *(model.name for model in explored.study.models)]),
        "optimises": asked is not None,
        "controls": [
            {"key": each.key, "start": each.start}
            | ({"stops": each.stops, "unit": each.unit, "log": each.log} if isinstance(each, Number) else {})
            for each in listed
        ],
        "rows": [[row.settings for row in rows] for rows in explored.rows.values()],
        "firsts": [each.key for each in charted],
        "seconds": [each.key for each in charted if is_continuous(each)],
        "inputs": [each.key for each in first_charted],
    }


def _listed(explored: Explored) -> list[Control]:
    return list(explored.controls.values())[:_MOST_CONTROLS]


def _grouped(controls: list[tuple[int, Control]]) -> Iterator[Component]:
    for name, group in itertools.groupby(controls, lambda each: each[1].path[1]):
        rows = list(itertools.starmap(_control, group))
        yield from [html.H3(name), *rows] if len(rows) > 1 else rows


def _under_their_formulas(controls: list[tuple[int, InFormula]]) -> Iterator[Component]:
    for formula, group in itertools.groupby(controls, lambda each: each[1].meaning):
        yield from [html.H3(formula), *itertools.starmap(_control, group)]


def _control(at: int, control: Control) -> Component:
    meaning = prose(control.meaning)
    if isinstance(control, Choice):
        options = _options(control.labels)
        choice = dcc.Dropdown(
            options, control.start, id={"list": at}, clearable=False, searchable=len(options) > 8
        )
        return _labelled(control.key, choice, meaning)
    box = dcc.Input(id={"box": at}, type="text", debounce=True, autoComplete="off", spellCheck=False)
    slider = dcc.Input(id={"slider": at}, type="range", min=0, max=len(control.stops) - 1, step=1)
    boxed = html.Label(
        [html.Span(control.key), box, html.Span(control.unit, className="unit")], className="boxed"
    )
    slid = html.Label([html.Span(f"{control.key} slider", className="unseen"), slider], className="slid")
    return html.Div([boxed, slid], className="number", title=meaning)


def _options(labels: list[str]) -> list[dict[str, str | int]]:
    return [{"label": label, "value": at} for at, label in enumerate(labels)]


def _labelled(text: str, component: Component, meaning: str = "") -> Component:
    return _named(
        text, html.Div([html.Span(text), component], className="listed", title=meaning, role="group")
    )


def _named(text: str, component: Component) -> Component:
    """For a screen reader."""
    setattr(component, "aria-label", text)
    return component
