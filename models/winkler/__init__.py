"""Beams on a Winkler foundation."""

from sweep.models.beams.mechanics.loads import Loads
from sweep.models.winkler.kernels import beam, influence

__all__ = ["Loads", "beam", "influence"]
