"""The built-in models. Each is imported only when it is used.

In its folder, the model "family.name" is `NAME` in model.py and in known.py, and family.name.toml is the
study that `sweep new` prints.
"""

import importlib
from collections.abc import Collection
from importlib import resources

from sweep.description import Model
from sweep.description.catalogues import Catalogue
from sweep.description.known import Known

BUILT_IN = {
    "winkler.influence": "winkler",
    "winkler.beam": "winkler",
    "continuous.beam": "continuous",
    "continuous.carry_over": "continuous",
    "folded.vlasov": "folded",
    "folded.strips": "folded",
    "frame.static": "frame",
    "frame.buckling": "frame",
    "frame.connection": "frame.connections",
    "rebar.buckling": "rebar",
    "rebar.restraint": "rebar",
    "rebar.path": "rebar",
    "rebar.stirrups": "rebar",
}
# By what a study calls each: the module that holds it, under that word in capitals.
CATALOGUES = {"sections": "frame.inputs.sections"}


def catalogue(key: str) -> Catalogue:
    return getattr(importlib.import_module(f"sweep.models.{CATALOGUES[key]}"), key.upper())


def model(name: str) -> Model:
    return getattr(importlib.import_module(f"sweep.models.{BUILT_IN[name]}.model"), _constant(name))


def relatives(names: Collection[str]) -> list[str]:
    """The other models in the folders of these, which cost no further import."""
    folders = {BUILT_IN.get(name) for name in names}
    return [other for other, folder in BUILT_IN.items() if folder in folders and other not in names]


def known(name: str) -> Known:
    return getattr(importlib.import_module(f"sweep.models.{BUILT_IN[name]}.known"), _constant(name))


def example(name: str) -> str:
    return resources.files(f"sweep.models.{BUILT_IN[name]}").joinpath(f"{name}.toml").read_text("utf-8")


def _constant(name: str) -> str:
    return name.partition(".")[2].upper()
