"""Hints and options are dropped wherever they are not known to help, and no result changes."""

import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from sweep.xla import compiler, hints, release
from sweep.xla.cost import cost_of


def hinted(x):
    row = hints.cases_last_in_memory(hints.computed_once(2 * x) * jnp.arange(3.0))
    fixed = jax.lax.stop_gradient(row)
    doubled = hints.in_one_kernel(lambda: 2 * fixed)
    return hints.reduced_cases_last(jnp.sum, hints.computed_cases_last([row, doubled])[0]) + doubled[1]


@pytest.mark.parametrize("plain", [False, True])
def test_a_hint_and_its_twin_give_the_same(plain, monkeypatch):
    if plain:
        monkeypatch.setattr(release, "primitives", None)
    x = np.linspace(1, 2, 5)
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(hinted)))(x)
    np.testing.assert_array_equal([values, slopes], [10 * x, np.full(5, 6.0)])


def test_only_a_cpu_is_given_the_hints():
    def marks(platform):
        text = jax.jit(jax.vmap(hinted)).trace(np.ones(5)).lower(lowering_platforms=(platform,)).as_text()
        return [mark in text for mark in ("LayoutConstraint", "small_call", "barrier", "divide")]

    assert marks("cpu") == [release.primitives is not None] * 4
    assert marks("cuda") == [False] * 4


@pytest.mark.parametrize(
    ("setting", "before"),
    [
        ("1", ""),
        ("", "jax.__version_info__ = (9, 0, 0)"),
        ("", "sys.modules['jax.experimental.layout'] = None"),
    ],
    ids=["asked for", "unknown release", "failed import"],
)
def test_the_plain_twins_take_over(setting, before):
    code = f"""
import sys, jax, optax
{before}
import sweep, sweep.xla.release
study = {{"model": lambda x: {{"y": (x - 2) ** 2}}, "optimise": {{"minimise": "y"}}}}
study["optimise"]["variables"] = {{"x": {{"from": 0, "to": 5}}}}
print(sweep.xla.release.primitives, round(sweep.run(study).table().x[0], 5))
"""
    environment = os.environ | {"SWEEP_PLAIN": setting}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=environment)
    assert done.stdout.strip() == "None 2.0", done.stderr


@pytest.mark.skipif(release.primitives is None, reason="no option is used")
def test_an_option_that_xla_does_not_know_is_dropped_and_it_knows_those_of_a_gpu(monkeypatch):
    wanted = dict(compiler.ON_GPU)
    monkeypatch.setitem(compiler.ON_GPU, "xla_gpu_no_such_option", True)
    assert compiler.options("gpu", compiler.Effort.FULL) == wanted


def test_the_cost_of_a_program_counts_its_loops_and_what_is_held_at_once():
    def looped(x):
        return jax.lax.scan(lambda y, _: (jnp.sin(jnp.cos(jnp.exp(y))), None), x, length=10)[0]

    # In each turn three results of 100, of which two are held beside the loop's own.
    assert cost_of(jax.make_jaxpr(looped)(np.ones(100)).jaxpr) == (3000, 300, 3)
