"""Beams on a Winkler foundation."""

from sweep.models.beams.mechanics.loads import Loads
from sweep.models.winkler.kernels import beam
from sweep.models.winkler.mechanics.influence import influence

__all__ = ["Loads", "beam", "influence"]
