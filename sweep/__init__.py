"""Classical structural mechanics for many cases in one call, with derivatives.

The names in `__all__`, and those in the `__all__` of each package in `sweep.models`, are the public
interface. They are imported on first use, so that importing one model does not load the engine.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sweep import models
    from sweep.api import function, load, run
    from sweep.errors import StudyError, StudyWarning
    from sweep.result import Result

__version__ = "0.1.0"
__all__ = ["Result", "StudyError", "StudyWarning", "function", "load", "models", "run"]

_HOMES = {
    "Result": "sweep.result",
    "StudyError": "sweep.errors",
    "StudyWarning": "sweep.errors",
    "function": "sweep.api",
    "load": "sweep.api",
    "run": "sweep.api",
}


def __getattr__(name: str) -> Any:
    if name == "models":
        return importlib.import_module("sweep.models")
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'sweep' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
