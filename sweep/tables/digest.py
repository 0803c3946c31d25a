"""The digest of a part, from the tallies of its chunks."""

import collections
from collections.abc import Iterable
from typing import Literal

from sweep.analysis import reductions, statistics
from sweep.compute.plan import Batch, Plan
from sweep.numerics.status import STATUS_WORDS
from sweep.store.record import Digest


def digest_of(plan: Plan, batches: list[Batch]) -> Digest:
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


def total(digests: Iterable[Digest], key: Literal["counts", "caveats", "undefined"]) -> dict[str, int]:
    summed: collections.Counter[str] = collections.Counter()
    for digest in digests:
        summed.update(digest[key])
    order = [*STATUS_WORDS, *sorted(summed)]
    return {name: summed[name] for name in order if summed[name]}
