"""The arrays that a case returns, and their names."""

import enum
from typing import NamedTuple

import jax
import numpy as np

from sweep.case.selectors import Axis


class Role(enum.StrEnum):
    """What an array is to the tables. `run.json` keeps these words."""

    CASE = enum.auto()
    STATUS = enum.auto()
    AXIS = enum.auto()  # A varying name.
    NAME = enum.auto()  # One that a formula derives from them.
    OPTIMUM = enum.auto()
    COORDINATE = enum.auto()
    OUTPUT = enum.auto()
    DERIVATIVE = enum.auto()
    ELASTICITY = enum.auto()
    CAVEAT = enum.auto()  # A flag that is counted, though no row holds it.
    UNDEFINED = enum.auto()  # Whether an output of a user's function is NaN.
    PROBE = enum.auto()
    KEEP = enum.auto()  # The rows of a table that are wanted.


class Key(NamedTuple):
    """Names one array that a case returns."""

    role: Role
    table: str = ""
    name: str = ""
    by: str = ""

    @property
    def column(self) -> str:
        spellings = {
            Role.DERIVATIVE: f"d_{self.name}_d_{self.by}",
            Role.ELASTICITY: f"e_{self.name}_by_{self.by}",
        }
        return spellings.get(self.role, self.name or self.role.value)


STATUS = Key(Role.STATUS)


class Answer(NamedTuple):
    arrays: dict[Key, jax.Array]
    axes: dict[str, list[dict[str, np.ndarray | None]]]  # None stands for a coordinate among the arrays.


def moving_coordinates(table: str, axes: list[Axis]) -> dict[Key, jax.Array]:
    columns = {name: column for axis in axes for name, column in axis.items()}
    return {Key(Role.COORDINATE, table, name): c for name, c in columns.items() if isinstance(c, jax.Array)}


def as_coordinate(axis: Axis) -> tuple[str | tuple[str, ...], object]:
    if len(axis) == 1:
        return next(iter(axis.items()))
    return tuple(axis), list(zip(*axis.values(), strict=True))
