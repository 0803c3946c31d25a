import json

import numpy as np
import pytest

from sweep.models.description import Drawn, Request, Rows
from sweep.models.folded.model import STRIPS
from tests.models.folded.examples import once

BOX = {name: field.default for name, field in STRIPS.inputs.items()} | {
    "edges": [[0, 1.5], [4, 1.5], [3.5, 0], [0.5, 0]],
    "plates": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "thickness": [0.2],
    "spans": [30.0],
    "E": 3e7,
    "expansion": 1e-5,
    "loads": [
        {"plates": [1], "qy": -5.0, "across": "rising"},
        {"plates": [1], "s": 0.5, "qn": 3.0},
        {"edges": [1], "qy": -20.0},
        {"plates": [3], "dT": 1.0},
    ],
}


def solver(model, inputs):
    def solve(*outputs, **changed):
        request = Request({"plates": frozenset(name.partition(".")[2] for name in outputs)})
        return {
            "plates": Rows(once(lambda: model.evaluate(inputs | changed, request).tables["plates"].outputs))
        }

    return solve


def figures(solve):
    return [sketch.figure() for sketch in STRIPS.draw(Drawn(BOX, solve, lambda name, _: name))]


def test_the_pictures_show_a_sagging_girder():
    section, stresses, _, along, deformed = drawn = figures(solver(STRIPS, BOX))
    json.dumps(drawn, allow_nan=False)
    arrows = [note for note in section["layout"]["annotations"] if "arrowhead" in note]
    assert len(arrows) == 5 and all(arrow["ay"] < 0 for arrow in arrows)
    assert "z = 15," in stresses["layout"]["title"]["text"]
    heights = {
        name: [np.mean(t["y"]) for t in stresses["data"] if t["name"] == name]
        for name in ("tension", "compression")
    }
    assert np.mean(heights["tension"]) < np.mean(heights["compression"])
    assert min(along["data"][0]["y"]) < 0 < max(along["data"][2]["y"])
    deck = np.array(deformed["data"][0]["z"])
    assert [trace["type"] for trace in deformed["data"]] == ["surface"] * 4 + ["scatter3d"]
    assert deck[0] == pytest.approx(1.5) and deck[20].max() < 1.4


def test_a_failed_case_still_shows_its_section():
    assert len(figures(lambda *_, **__: None)) == 1
