"""The engine alone: a reduced sweep of a trivial function, beside one jitted program that does the same."""

import jax
import jax.numpy as jnp
from jax import lax

import sweep
from benchmarks.harness import Score, agreement, best_time

SIDE = 8192
REDUCE = {"extremes": ["y"], "counts": ["y > 3"]}


def product(a, b):
    return {"y": a * b}


def reduced(y):
    return y.min(), y.argmin(), y.max(), y.argmax(), (y > 3).sum()


def whole(make):
    return jax.jit(lambda seed: reduced(make(seed, jnp.arange(SIDE)[:, None])))


def by_rows(make):
    """A row at a time stays in the cache."""

    def program(seed):
        least, at_least, most, at_most, counts = lax.map(lambda i: reduced(make(seed, i)), jnp.arange(SIDE))
        low, high = least.argmin(), most.argmax()
        return least[low], low * SIDE + at_least[low], most[high], high * SIDE + at_most[high], counts.sum()

    return jax.jit(program)


def on_grid(start, row):
    return (start + row / (SIDE - 1)) * (start + jnp.arange(SIDE) / (SIDE - 1))


def drawn(start, row):
    """By JAX's own generator, so the draws differ and only their statistics agree."""
    a, b = jax.random.uniform(jax.random.key(row.sum()), (2, row.size, SIDE), minval=start, maxval=start + 1)
    return a * b


def against(what, study, make, tolerance):
    study = {"model": product, "reduce": REDUCE} | study
    result, programs = sweep.run(study), [whole(make), by_rows(make)]
    least, _, most, _, count = programs[1](1.0)
    ours = [*result.table("extremes").value, result.table("counts").rows[0] / SIDE**2]
    error = agreement(ours, [least, most, count / SIDE**2], tolerance)
    time = best_time(lambda: sweep.run(study)) / SIDE**2
    other = min(best_time(lambda p=p: jax.block_until_ready(p(1.0)), 0, 2) for p in programs) / SIDE**2
    what = f"A reduced sweep of a trivial function {what}, over one jitted program"
    return Score("Engine", what, time / other, 1.5, 1, True, time, other, None, error)


def measure():
    axis, draw = {"from": 1, "to": 2, "count": SIDE}, {"uniform": [1, 2]}
    yield against("on a grid", {"sweep": {"a": axis, "b": axis}}, on_grid, 1e-7)
    sampled = {"sweep": {"a": draw, "b": draw}, "sample": {"count": SIDE**2, "method": "random"}}
    yield against("on random samples", sampled, drawn, 1e-3)
