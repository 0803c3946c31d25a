import dataclasses
import threading

import numpy as np
import pytest

from sweep.explore.server import address_of, listening
from sweep.explore.watching import Watched
from sweep.models import description as d
from tests import toy

# The total stretch is force / k + force / 4.
SPRINGS = """
model = "toy"
units = "kN m"

[inputs]
springs = [{ name = "a", k = "=k" }, { name = "b", k = 4 }]
force = "12 kN"
sense = "pull"

[sweep]
k = { from = 1, to = 7, count = 3 }
"""


def draw(drawn):
    if tables := drawn.solve("summary"):
        sketch = d.Sketch("Stretch", "x", "u")
        name = drawn.inputs["springs"][0]["name"]
        sketch.line([0, 1], np.array([0, 1]) * tables["summary"].outputs["total"], name)
        yield sketch


DRAWN_TOY = dataclasses.replace(toy.TOY, draw=draw)


@pytest.fixture
def springs(tmp_path, monkeypatch):
    """The file of a study of the toy."""
    monkeypatch.setattr("sweep.study.check.find_model", lambda name: DRAWN_TOY)
    (path := tmp_path / "springs.toml").write_text(SPRINGS, encoding="utf-8")
    return path


@pytest.fixture
def served():
    """Serves a study from this process, and returns the address."""
    servers = []

    def serve(path):
        servers.append(server := listening(Watched(path)))
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        return address_of(server)

    yield serve
    for server in servers:
        server.shutdown()
