"""The models of a bar between its ties."""

from sweep.models.rebar.model.bar import BUCKLING as BUCKLING
from sweep.models.rebar.model.bar import PATH as PATH
from sweep.models.rebar.model.bar import RESTRAINT as RESTRAINT
from sweep.models.rebar.model.stirrups import STIRRUPS as STIRRUPS
