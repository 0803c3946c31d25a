"""The public names of `sweep.description`, for those who add a model."""

from sweep.description import *  # noqa: F403
from sweep.description import __all__ as __all__
