"""The mechanics: pure JAX functions of one case, which know nothing of the engine."""

import importlib
from types import ModuleType

from sweep.models.registry import BUILT_IN

__all__ = sorted({"description", *(folder.partition(".")[0] for folder in BUILT_IN.values())})


def __getattr__(name: str) -> ModuleType:
    if name in __all__:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
