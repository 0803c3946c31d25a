"""Whether this process uses the hints, or their plain twins, which are ordinary JAX."""

import importlib
import os
from types import ModuleType

import jax

# Raise this only after `make test` and `make bench` on the newer release.
NEWEST_MEASURED = (0, 12)


def _primitives() -> ModuleType | None:
    if os.environ.get("SWEEP_PLAIN") == "1" or jax.__version_info__[:2] > NEWEST_MEASURED:
        return None
    try:
        return importlib.import_module("sweep.xla.primitives")
    except (ImportError, AttributeError):
        return None


primitives = _primitives()  # None where the plain twins are used.
