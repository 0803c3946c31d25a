"""The warnings that show only once the cases are solved."""

from collections.abc import Collection, Iterator

from sweep.errors import Doubt
from sweep.store.record import Digest, Record, advice_of
from sweep.study.check import Study
from sweep.tables.digest import total


def doubts_of_answers(study: Study, record: Record, digests: Collection[Digest]) -> Iterator[Doubt]:
    if study.questions.optimise:
        # A search is drawn to where a theory stops holding, since nothing there resists it.
        outputs = [pair for table in study.tables.values() for pair in table.outputs.items()]
        doubtful = {name for name, output in outputs if not output.harmless}
        for name, count in record["caveats"].items():
            if name not in doubtful:
                continue
            which = "the optimum carries" if record["cases"] == 1 else f"{count:,} of the optima carry"
            yield Doubt("optimise", f"{which} the flag {name}", advice_of(record).get(name, ""))
    for name, count in total(digests, "undefined").items():
        cause = f"the function's {name} is NaN in {count:,} of the cases that count as ok"
        remedy = "Narrow the axes, or return a `status` other than 0 where it has no answer."
        yield Doubt("model", cause, remedy)
