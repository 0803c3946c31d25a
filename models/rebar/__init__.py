"""Reinforcing bars restrained by ties: buckling loads, modes and paths, and the ties that a load needs."""

from sweep.models.rebar.design import Stirrups, stirrups
from sweep.models.rebar.kernels import Buckling, Mode, Path, Restraint, buckling, mode, path, restraint
from sweep.models.rebar.mechanics.layouts import BendingLeg, Column, Face, TensionLeg
from sweep.models.rebar.mechanics.modulus import reduced_modulus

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
