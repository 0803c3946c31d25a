"""Whom the server answers, what the command leaves behind, and that every study has a page."""

import os
import signal
import socket
import urllib.error
import urllib.request
from pathlib import Path

import psutil
import pytest

from benchmarks.browser import LAPTOP, enter, exploring, settle
from benchmarks.harness import CONFIGS
from sweep.cli import main
from sweep.explore import layout
from sweep.explore.explored import Explored

TEMPLATES = [path for path in (CONFIGS.parent / "models").glob("*/*.toml") if "model =" in path.read_text()]


def status_of(address, **request):
    try:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(urllib.request.Request(address, **request)) as response:
            return response.status
    except urllib.error.HTTPError as error:
        return error.code


def test_it_answers_only_to_its_own_host_name(served, springs):
    address = served(springs)
    for path in ("", "news", "_dash-layout", "assets/explore.js"):
        assert status_of(address + path) == 200
        for host in ("example.test", "127.0.0.1.example.test", "localhost"):
            assert status_of(address + path, headers={"Host": host}) == 400
    # Only such a request can another site's form send.
    assert status_of(f"{address}pane/design", data=b"{}", headers={"Content-Type": "text/plain"}) == 415


def test_a_faulty_study_and_a_busy_port_are_refused(springs, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["explore", str(springs), "--no-browser", "--port", str(taken.getsockname()[1])]) == 2
    assert "--port" in capsys.readouterr().err
    springs.write_text(springs.read_text().replace("12 kN", "12 m"))
    assert main(["explore", str(springs), "--no-browser"]) == 2
    assert "inputs.force" in capsys.readouterr().err


@pytest.mark.parametrize("path", sorted([*CONFIGS.glob("*.toml"), *TEMPLATES]), ids=lambda path: path.stem)
def test_every_study_has_controls_and_a_sound_first_design(path):
    explored = Explored(path)
    assert layout.controls_of(explored) and layout.described(explored, 0)["inputs"]
    assert explored.checked(explored.content({})).grid.size == 1


@pytest.mark.long
def test_the_command_listens_on_one_address_and_writes_nothing(browser, tmp_path):
    study = tmp_path / "portal.toml"
    study.write_bytes((CONFIGS / "portal_buckling.toml").read_bytes())
    folders = dict.fromkeys(["HOME", "TMPDIR", "XDG_CACHE_HOME", "SWEEP_CACHE"], str(tmp_path))
    environment = os.environ | folders | {"PYTHONPATH": str(Path(__file__).parents[2])}
    with (
        exploring(study, cwd=tmp_path, env=environment) as (process, address),
        browser.new_page(viewport=LAPTOP) as page,
    ):
        connections = psutil.Process(process.pid).net_connections()
        assert [each.laddr.ip for each in connections] == ["127.0.0.1"]
        page.set_default_timeout(300_000)
        page.goto(address)
        settle(page)
        before = page.inner_text("#design .text")
        enter(page, "R", "rigid")
        assert "Status: ok" in page.inner_text("#design .text") != before
        assert page.locator("#design .gtitle").last.text_content().startswith("Mode 1")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == -signal.SIGINT
        page.get_by_text("sweep explore has stopped").wait_for()
    assert list(tmp_path.iterdir()) == [study]
