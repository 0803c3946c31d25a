"""What combinations add to a model's tables."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from sweep.description import Output, Table

COMBINATION = "combination"
_COORDINATE = {COMBINATION: Output("The load combination, if the study has any.")}
_FACTORS = Table(
    "What each combination is made of, if the study has any.",
    {"factor": Output("The factor on the group's loads.")},
    _COORDINATE | {"group": Output("The group.")},
)


def with_combinations(tables: Mapping[str, Table], unloaded: Collection[str] = ()) -> dict[str, Table]:
    """Every table gets a row for each combination, but for those that no load changes."""
    return {
        name: table if name in unloaded else replace(table, coordinates={**_COORDINATE, **table.coordinates})
        for name, table in tables.items()
    } | {"factors": _FACTORS}
