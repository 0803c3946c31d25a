"""The models of a frame."""

from sweep.models.frame.model.description import BUCKLING as BUCKLING
from sweep.models.frame.model.description import STATIC as STATIC
