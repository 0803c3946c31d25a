"""What is counted in each part, so that a summary never has to read the tables."""

import collections
from collections.abc import Iterable
from typing import Any

from sweep.analysis import reductions, statistics
from sweep.compute.plan import Batch, Plan
from sweep.numerics.status import STATUS_WORDS

Digest = dict[str, Any]


def digest_of(plan: Plan, batches: list[Batch]) -> Digest:
    """Cases by status, cases by caveat, and the part's share of the reductions and probabilities."""
    counts: collections.Counter[str] = collections.Counter()
    caveats: collections.Counter[str] = collections.Counter()
    undefined: collections.Counter[str] = collections.Counter()
    for _, tally in (each for batch in batches for each in batch.crossed.tallies):
        counts.update({word: n for word, n in zip(STATUS_WORDS, tally.statuses.tolist(), strict=True) if n})
        caveats.update({name: int(count) for name, count in tally.caveats.items()})
        undefined.update({name: int(count) for name, count in tally.undefined.items()})
    return {
        "counts": dict(counts),
        "caveats": dict(caveats),
        "undefined": dict(undefined),
        "reduced": reductions.of_part(plan, batches),
        "limits": statistics.outcomes_of_part(plan, batches),
    }


def total(digests: Iterable[Digest], key: str) -> dict[str, int]:
    summed: collections.Counter[str] = collections.Counter()
    for digest in digests:
        summed.update(digest[key])
    order = [*STATUS_WORDS, *sorted(summed)]
    return {name: summed[name] for name in order if summed[name]}
