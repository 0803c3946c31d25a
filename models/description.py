"""What it takes to add a model: the names that `sweep.description` gathers."""

from sweep.description import *  # noqa: F403

__all__ = [name for name in dir() if name[0].isupper() or name == "unknown_name"]
