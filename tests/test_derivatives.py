"""Every model's derivatives, over seeded random structures: forward against reverse against differences.

A model joins with a function in STRUCTURES. Each number that it draws through `real` is differentiated by.
Each structure compiles for seconds, so the suite tries one. `pytest --seeds 20` tries more.
"""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental import checkify

import sweep
from sweep.models.registry import BUILT_IN
from sweep.xla import release

STEP = 1e-6


class Draw:
    def __init__(self, seed):
        self.random, self.numbers = np.random.default_rng(seed), {}

    def real(self, low, high):
        name = f"n{len(self.numbers)}"
        self.numbers[name] = self.random.uniform(low, high)
        return f"={name}"

    def count(self, low, high):
        return int(self.random.integers(low, high + 1))

    def one_of(self, *options):
        return options[self.count(0, len(options) - 1)]


def influence(d):
    ends = f"{d.one_of('free', 'pinned', 'fixed')}-{d.one_of('free', 'pinned', 'fixed')}"
    points = {"x": [0.2, d.real(0.5, 0.6)], "z": [d.real(0.3, 0.4), 0.9]}
    return ["coefficients"], {
        "SL": d.real(0.5, 8),
        "ends": ends,
        "load": d.one_of("force", "moment"),
        **points,
    }


def beam_on_soil(d):
    segments = [
        {"length": d.real(2.5, 4), "EI": d.real(1e5, 5e5), "k": d.real(1e4, 8e4)}
        for _ in range(d.count(2, 3))
    ]
    loads = [
        {"type": "force", "at": d.real(0.5, 2), "value": d.real(300, 900)},
        {"type": "couple", "at": d.real(3, 4.5), "value": d.real(-90, 90)},
        {"type": "uniform", "value": d.real(10, 30)},
    ]
    inputs = {"segments": segments, "loads": loads, "ends": d.one_of("free-free", "free-pinned")}
    return ["summary", "sections"], inputs | {"x": [0.3, 2.2, 4.8], "tensionless": d.one_of(False, True)}


def continuous_beam(d):
    spans = [d.real(5, 9) for _ in range(d.count(2, 4))]
    loads = [
        {"type": "uniform", "value": d.real(5, 15)},
        {"type": "force", "span": 2, "at": d.real(1, 4), "value": d.real(20, 60)},
    ]
    ends = f"{d.one_of('pinned', 'fixed')}-{d.one_of('pinned', 'fixed')}"
    inputs = {"spans": spans, "EI": [d.real(2e4, 6e4) for _ in spans], "ends": ends, "loads": loads}
    return ["summary", "supports", "sections"], inputs | {"x": [2, 9.5]}


def carry_over(d):
    return ["coefficients"], {"n": d.real(0.3, 3), "alpha_prev": d.real(0.1, 0.4)}


def roof(d, spans):
    heights = [0, 0.9, 2.4, 2.9, 2.2, 0.8, 0.1][: d.count(6, 7)]
    edges = [[d.real(2 * i, 2 * i + 0.5), d.real(y + 0.05, y + 0.2)] for i, y in enumerate(heights)]
    loads = [
        {"plates": [2, 3], "qy": d.real(-3, -1)},
        {"edges": [1], "qx": d.real(0.5, 1), "from": d.real(1, 3), "to": d.real(8, 11)},
    ]
    inputs = {"edges": edges, "thickness": [d.real(0.08, 0.15) for _ in edges[1:]], "spans": spans, "E": 3e7}
    return ["edges", "reactions"], inputs | {"loads": loads, "unit_weight": d.real(20, 25), "z": [4, 7]}


def vlasov(d):
    tables, inputs = roof(d, [d.real(12, 20) for _ in range(d.count(2, 3))])
    return tables, inputs | {"ends": d.one_of("pinned-pinned", "fixed-pinned", "pinned-free"), "z": [4, 22]}


def strips(d):
    tables, inputs = roof(d, [d.real(12, 20)])
    return tables, inputs | {"poisson": d.real(0.1, 0.3), "terms": 4, "method": "series"}


def frame(d):
    bays = d.count(1, 2)
    nodes = {f"A{i}": [500 * i, 0] for i in range(bays + 1)}
    nodes |= {f"B{i}": [d.real(500 * i + 5, 500 * i + 30), d.real(350, 420)] for i in range(bays + 1)}

    def member(*ends, **keys):
        section = {"E": 21000, "A": d.real(30, 60), "I": d.real(2000, 5000)}
        return {"name": "".join(ends), "nodes": list(ends), **section, **keys}

    members = [member(f"A{i}", f"B{i}") for i in range(bays + 1)]
    members += [member(f"B{i}", f"B{i + 1}", connections=[d.real(2e5, 2e6), "rigid"]) for i in range(bays)]
    loads = [{"node": f"B{i}", "fx": d.real(1, 5), "fy": d.real(-200, -100)} for i in range(bays + 1)]
    spread, point = {"qy": d.real(-0.3, -0.1)}, {"at": d.real(100, 300), "fy": d.real(-60, -30)}
    loads += [{"member": "B0B1"} | d.one_of(spread, point)]
    supports = {f"A{i}": d.one_of("fixed", "pinned") for i in range(bays + 1)}
    return {"nodes": nodes, "members": members, "loads": loads, "supports": supports}


def static_frame(d):
    return ["nodes", "members", "reactions"], frame(d) | {"order": 2, "tolerance": 1e-12}


def buckling_frame(d):
    return ["summary"], frame(d)


def connection(d):
    plate = {"depth": d.real(20, 30), "thickness": d.real(0.7, 1.2), "gauge": d.real(9, 12)}
    kind = d.one_of({"type": "header_plate", "beam_web": 0.63}, {"type": "double_angle"})
    return ["summary"], {"connection": plate | kind | {"use": "secant", "rotation": d.real(0.005, 0.02)}}


def ties(d):
    positions = [
        d.real(low + 0.03, high - 0.03) for low, high in itertools.pairwise(np.linspace(0.1, 0.9, 4))
    ]
    return {"positions": positions, "ends": d.one_of("fixed-fixed", "fixed-free")}


def bar(d):
    return ["summary"], ties(d) | {"kappa": [d.real(100, 900) for _ in range(3)]}


def restraint(d):
    return ["summary"], ties(d) | {"Gamma": d.real(14, 16), "ends": "fixed-free"}


def path(d):
    return ["path"], {
        "eta": d.real(100, 600),
        "imperfection": d.real(1e-3, 4e-3),
        "steps": 8,
        "max_slope": 0.3,
    }


def stirrups(d):
    leg = {"action": "bending", "length": d.real(200, 260), "bars": [d.real(60, 80), d.real(120, 150)]}
    bars = {"bar_diameter": d.real(16, 25), "fy": 500, "bar_modulus": d.real(2e4, 4e4), "tie_modulus": 2e5}
    return ["summary"], bars | {"leg": leg, "tie_diameter": d.real(6, 10), "spacing": d.real(70, 120)}


STRUCTURES = {
    "winkler.influence": influence,
    "winkler.beam": beam_on_soil,
    "continuous.beam": continuous_beam,
    "continuous.carry_over": carry_over,
    "folded.vlasov": vlasov,
    "folded.strips": strips,
    "frame.static": static_frame,
    "frame.buckling": buckling_frame,
    "frame.connection": connection,
    "rebar.buckling": bar,
    "rebar.restraint": restraint,
    "rebar.path": path,
    "rebar.stirrups": stirrups,
}


def drawn(name, seed):
    """A function from relative changes of the numbers to (all real outputs, status); and how many numbers."""
    draw = Draw(seed)
    tables, inputs = STRUCTURES[name](draw)
    units = {"units": "kN cm"} if name.startswith("frame") else {}
    used = {key: x for key, x in draw.numbers.items() if f"'={key}'" in repr(inputs)}
    function = sweep.function({"model": name, "tables": tables, "inputs": inputs, "sweep": used} | units)

    def outputs(changes):
        found = function({key: x * (1 + changes[i]) for i, (key, x) in enumerate(used.items())})
        return {key: value for key, value in found.items() if value.dtype.kind == "f"}, found["status"]

    return outputs, len(used)


@pytest.mark.parametrize("name", BUILT_IN)
def test_forward_reverse_and_differences_agree(name, seed):
    outputs, count = drawn(name, seed)
    random = np.random.default_rng(seed)
    direction = random.uniform(-1, 1, count)

    @jax.jit
    def both(changes, weights):
        values, linear, status = jax.linearize(outputs, changes, has_aux=True)
        return values, linear(direction), jax.linear_transpose(linear, changes)(weights)[0], status

    nothing = jax.tree.map(lambda shape: np.zeros(shape.shape), jax.eval_shape(outputs, np.zeros(count))[0])
    values, forward, _, status = jax.device_get(both(np.zeros(count), nothing))
    assert status == 0
    sizes = {key: np.max(np.abs(np.nan_to_num(v, posinf=0, neginf=0))) for key, v in values.items()}
    # An output that is zero but for rounding has no derivative to compare.
    judged = [key for key, size in sizes.items() if size > 1e-9]
    above, below = (jax.device_get(both(sign * STEP * direction, nothing)[0]) for sign in (1, -1))
    weights, product = dict(nothing), 0.0
    for key in judged:
        finite = np.isfinite(values[key])
        differences = (above[key][finite] - below[key][finite]) / (2 * STEP)
        np.testing.assert_allclose(forward[key][finite], differences, 1e-4, 1e-5 * sizes[key], err_msg=key)
        weights[key] = finite * random.uniform(0.5, 1.5, finite.shape) / sizes[key]
        product += np.sum(weights[key][finite] * forward[key][finite])
    assert judged and product
    assert both(np.zeros(count), weights)[2] @ direction == pytest.approx(product, rel=1e-7)


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.long
def test_no_index_is_out_of_bounds(name, seed, monkeypatch):
    """JAX clamps such an index when it reads, and drops it in reverse mode."""
    monkeypatch.setattr(release, "primitives", None)  # checkify cannot see into the package's own operations.
    outputs, count = drawn(name, seed)
    error, _ = jax.jit(checkify.checkify(outputs, checkify.index_checks))(jnp.zeros(count))
    assert error.get() is None
