"""The reference examples (y down, loads by angle and span) in the package's terms."""

import json
import math

import jax
import numpy as np

from sweep.models import folded
from sweep.xla.compiler import Effort, options
from tests.validation.ledger import DATA

EXAMPLES = json.loads((DATA / "folded" / "examples.json").read_text())
E, EXPANSION = 30e6, 1e-5
ENDS = {"S": "pinned", "C": "fixed", "F": "free"}


def example(group, name):
    return next(case for case in EXAMPLES[group] if case["id"] == name)


def section(name):
    data = EXAMPLES["sections"][name]
    return np.column_stack([data["x"], np.negative(data["y"])]), np.array(data["thickness"])


def loads(name, edges, spans):
    widths = np.hypot(*np.diff(edges, axis=0).T)
    return [_load(load, widths, spans) for load in EXAMPLES["loads"][name]]


def _load(data, widths, spans):
    origin, index = sum(spans[: data["span"] - 1]), data["index"]
    start = origin + data.get("z0", 0.0)
    end = start + data["length"] if "length" in data else origin + spans[data["span"] - 1]
    if data.get("along") == "point":
        keys = {"at": start}
    else:
        keys = {
            "start": start,
            "end": None if end == sum(spans) else end,
            "along": data.get("along", "uniform"),
        }
    if data["on"] == "temperature":
        return folded.Load(plates=[index], dT=data["value"], **keys)
    angle = math.radians(data["angle"])
    keys |= {"qx": -data["value"] * math.cos(angle), "qy": -data["value"] * math.sin(angle)}
    if data["on"] == "edge":
        return folded.Load(edges=[index], **keys)
    s = min(data.get("s0", 0.0) / widths[index - 1], 1.0)
    if data.get("across") == "point":
        return folded.Load(plates=[index], s=s, **keys)
    s_end = min(s + data["width"] / widths[index - 1], 1.0) if "width" in data else 1.0
    return folded.Load(plates=[index], s_start=s, s_end=s_end, across=data.get("across", "uniform"), **keys)


def compiled(function):
    """A jitted function that returns NumPy. What runs a few times is not worth optimising."""
    jitted = jax.jit(function, compiler_options=options("cpu", Effort.QUICK))
    return lambda *args: jax.tree.map(np.asarray, jitted(*args))


def once(function):
    return compiled(function)()


def assert_close(ours, expected, share):
    """Within this share of the largest expected value."""
    np.testing.assert_allclose(ours, expected, rtol=0, atol=share * np.abs(expected).max(), equal_nan=False)


def barrel(facets):
    """The edges of the Scordelis-Lo roof."""
    angle = np.radians(np.linspace(-40, 40, facets + 1))
    return 25 * np.column_stack([np.sin(angle), np.cos(angle)])


def on_edges(values):
    """[..., plate, s] with s from 0 to 1, as [..., edge]."""
    return np.concatenate([values[..., 0], values[..., -1:, -1]], -1)
