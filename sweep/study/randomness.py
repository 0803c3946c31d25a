"""[sample] and [statistics]: how the random names of a study are drawn, and what is asked of the draws."""

from collections.abc import Mapping
from typing import Any

from sweep import limits
from sweep.description import NUMBER, Count, Label, ListOf, Real, Record, Word
from sweep.errors import Fault
from sweep.grid.designs import METHODS, Design
from sweep.grid.factors import Factor
from sweep.grid.sampling import Draws
from sweep.study.names import Names

SAMPLE = Record(
    "",
    {
        "count": Count("the number of samples", at_least=2, at_most=limits.SAMPLES),
        "method": Word("", METHODS, default="sobol"),
        "seed": Count("", at_most=2**63 - 1, default=0),
    },
    default=None,
)
STATISTICS = Record(
    "",
    {
        "of": ListOf("outputs", Label(""), lone=True, default=[]),
        "percentiles": ListOf("", Real("", NUMBER, above=0, below=100), lone=True, default=None),
        "limits": ListOf("inequalities", Label(""), lone=True, default=[]),
        "method": Word("", ("sampling", "form"), default="sampling"),
    },
    default=None,
)


def read_design(
    content: Mapping[str, object], settings: Mapping[str, Any], names: Names, faults: list[Fault]
) -> Design | None:
    asked = [key for key in ("sample", "sensitivity", "statistics") if key in content]
    if not names.random:
        if asked and not names.broken:
            remedy = "Give one in [sweep] as { normal = [mean, sd] }, lognormal, or uniform."
            faults.append(Fault(asked[0], "no name is random", remedy))
        return None
    if sample := settings["sample"]:
        return Design(**sample, names=len(names.random), crossed="sensitivity" in asked)
    statistics = settings["statistics"]
    form_alone = (
        statistics and statistics["method"] == "form" and not statistics["of"] and asked == ["statistics"]
    )
    if "sample" not in asked and not form_alone:
        faults.append(
            Fault(
                "sample",
                f"{next(iter(names.random))} is random, but [sample] is missing",
                "Add it, with a `count`.",
            )
        )
    return Design("median", 1, 0, len(names.random))


def draws(names: Names, design: Design) -> Factor:
    return {name: Draws(d, design, i) for i, (name, d) in enumerate(names.random.items())}
