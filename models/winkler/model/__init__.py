"""The models of a beam on soil."""

from sweep.models.winkler.model.beam import BEAM as BEAM
from sweep.models.winkler.model.influence import INFLUENCE as INFLUENCE
