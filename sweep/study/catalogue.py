"""Finds a model by its name: among the built-in ones, then among those that installed packages register."""

import functools
from importlib import metadata

from sweep.description import Model
from sweep.errors import Unreadable
from sweep.models import registry
from sweep.models.registry import BUILT_IN

ENTRY_POINTS = "structsweep.models"


def model_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *metadata.entry_points(group=ENTRY_POINTS).names]))


@functools.cache
def find_model(name: str) -> Model:
    if name in BUILT_IN:
        return registry.model(name)
    for entry in metadata.entry_points(group=ENTRY_POINTS, name=name):
        return entry.load()
    raise Unreadable.unknown("model", name, model_names())


def is_built_in(model: Model) -> bool:
    return model.name in BUILT_IN and find_model(model.name) is model
