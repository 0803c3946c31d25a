import gc
import os

import jax
import pytest

from benchmarks.browser import CHROMIUM, chromium

# Compiling takes nearly all of the suite's time, so it is done plainly. test_contract.py runs each model as
# users get it.
PLAIN = ["backend_optimization_level=0", "cpu_parallel_codegen_split_count=1"]
PLAIN += ["cpu_use_fusion_emitters=false"] * (jax.__version_info__ < (0, 11))  # An unknown flag aborts.
os.environ.setdefault("XLA_FLAGS", " ".join(f"--xla_{flag}" for flag in PLAIN))
os.environ["SWEEP_CACHE"] = ""  # Tests neither read nor fill the user's cache.
gc.set_threshold(100_000, 50, 100)  # Traced programs are millions of objects that live on.
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_traceback_in_locations_limit", 0)  # Under pytest every stack is long.


def pytest_addoption(parser):
    parser.addoption("--seeds", type=int, default=1, help="random structures for each model's derivatives")


def pytest_generate_tests(metafunc):
    if metafunc.module.__name__.endswith("test_derivatives"):
        metafunc.parametrize("seed", range(metafunc.config.getoption("seeds")))


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("no chromium on PATH; install it to test the reports and the page of `sweep explore`")
    with chromium() as launched:
        yield launched
