"""Reinforcing bars restrained by ties: buckling loads, modes and paths, and the ties that a load needs."""

from sweep.models.rebar.kernels import (
    Buckling,
    Mode,
    Path,
    Restraint,
    Stirrups,
    buckling,
    mode,
    path,
    restraint,
    stirrups,
)
from sweep.models.rebar.mechanics.design import reduced_modulus
from sweep.models.rebar.mechanics.layouts import BendingLeg, Column, Face, TensionLeg

__all__ = [
    "BendingLeg",
    "Buckling",
    "Column",
    "Face",
    "Mode",
    "Path",
    "Restraint",
    "Stirrups",
    "TensionLeg",
    "buckling",
    "mode",
    "path",
    "reduced_modulus",
    "restraint",
    "stirrups",
]
