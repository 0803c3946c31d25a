"""Serves the page to this machine alone."""

import logging
import signal
import socket
import threading
import webbrowser
from pathlib import Path

import flask
from dash import ALL, ClientsideFunction, Dash, Input, Output
from werkzeug.serving import BaseWSGIServer, make_server

from sweep.errors import StudyError, refusal
from sweep.explore import layout
from sweep.explore.panes import PANES, pane_of, refused
from sweep.explore.watching import Watched
from sweep.report.blocks import Notice
from sweep.report.page import as_html, as_json, plotly_script
from sweep.xla import cache

HOST = "127.0.0.1"
# Nothing comes from another host, no other page may frame this one, and no text can become a script.
_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-eval' {}; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'"
)


def serve(path: Path, port: int, open_browser: bool) -> None:
    """Until Ctrl-C, which ends the process at once."""
    with cache.read_only():
        server = listening(Watched(path), port)
        # Nothing is left to save, and Python cannot shut down beside a thread that compiles.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        print(f"Exploring {path} at {(address := address_of(server))}\nCtrl-C stops it.", flush=True)
        if open_browser:  # A browser in a terminal would not return.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.serve_forever()


def address_of(server: BaseWSGIServer) -> str:
    return f"http://{HOST}:{server.socket.getsockname()[1]}/"


def listening(watched: Watched, port: int = 0) -> BaseWSGIServer:
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    try:
        bound = socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        cause = f"{port} cannot be used ({getattr(error, 'strerror', None) or error})"
        raise refusal("--port", cause, "Give another, or none for a free one.") from None
    with bound:
        return make_server(HOST, port, _app(watched).server, threaded=True, fd=bound.fileno())


def _app(watched: Watched) -> Dash:
    app = Dash(
        __name__,
        assets_folder=str(Path(__file__).with_name("assets")),
        external_scripts=["/plotly.js"],
        title="sweep explore",
        update_title="",
        suppress_callback_exceptions=True,
        add_log_handler=False,
    )
    server: flask.Flask = app.server
    # Another site could lead its own host name here, and then read the study.
    server.config["TRUSTED_HOSTS"] = [HOST]
    app.layout = layout.page()
    _connect(app, watched)
    _route(server, watched)
    policy = _POLICY.format(" ".join(app.csp_hashes()))

    @server.after_request
    def confined(response: flask.Response) -> flask.Response:
        response.headers["Content-Security-Policy"] = policy
        return response

    return app


def _connect(app: Dash, watched: Watched) -> None:
    @app.callback(Output("controls", "children"), Output("study", "data"), Input("version", "data"))
    def built(version: int | None) -> tuple[object, object]:
        version = len(watched.versions) - 1 if version is None else version
        return layout.controls_of(explored := watched.version(version)), layout.described(explored, version)

    def in_script(name: str, *inputs: Input) -> None:
        app.clientside_callback(ClientsideFunction("explore", name), *inputs, prevent_initial_call=True)

    in_script("loaded", Input("study", "data"))
    in_script("moved", *(Input({kind: ALL}, "value") for kind in ("slider", "box", "list", "rows")))
    in_script("chosen", *(Input(name, "value") for name in ("result", "first", "second")))
    in_script("pressed", *(Input(name, "n_clicks") for name in ("pin", "unpin", "optimise", "reset", "save")))


def _route(server: flask.Flask, watched: Watched) -> None:
    """A move does not pass through Dash's callbacks, which would drop every answer during a drag."""

    @server.post(f"/pane/<any({', '.join(PANES)}):name>")
    def pane(name: str) -> flask.Response:
        asked = flask.request.get_json()
        try:
            found = PANES[name](watched.version, asked)
        except StudyError as error:
            found = pane_of(refused(error))
        except Exception as error:
            server.logger.exception("The pane %s failed", name)
            found = pane_of([Notice(f"This could not be computed ({type(error).__name__}: {error}).")])
        return flask.Response(as_json(found), mimetype="application/json")

    @server.get("/news")
    def news() -> dict[str, object]:
        watched.look()
        lead = "The file is refused, so the page keeps the last sound study."
        blocks = [lead, *refused(watched.refusal)] if watched.refusal else []
        return {
            "version": len(watched.versions) - 1,
            "refusal": "".join(map(as_html, blocks)),
            "compiling": cache.is_compiling(),
        }

    @server.get("/plotly.js")
    def plotly() -> flask.Response:
        return flask.Response(plotly_script(), mimetype="text/javascript")
