"""The wait for a first answer and for an edited one, beside the first release, which `git` provides.

Times of the command are CPU seconds, so two studies are measured at once.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.harness import CONFIGS, Score, agreement, best_time, read_config
from benchmarks.studies import portal_sweep

CORES = 2
RELEASE = "5f359c525a5f48a7a3064c2a6753ebe0c708b82b"
ROOT = CONFIGS.parent
PORTALS = 200


def in_process(tree, cache, *arguments):
    """The CPU seconds and the output of Python with the package of `tree`."""
    environment = os.environ | {
        "SWEEP_CACHE": str(cache),
        "PYTHONPATH": os.pathsep.join([str(tree), str(ROOT)]),
    }
    with subprocess.Popen(
        [sys.executable, "-P", *map(str, arguments)], env=environment, stdout=subprocess.PIPE
    ) as process:
        said = process.stdout.read()
        _, code, usage = os.wait4(process.pid, 0)
    assert code == 0, arguments
    return usage.ru_utime + usage.ru_stime, said


def of_command(config, release):
    """Seconds from an empty cache, then (None for a newer study) and now; and now unchanged, and edited."""
    from benchmarks.edits import as_toml, edited

    study = read_config(config)
    with tempfile.TemporaryDirectory() as folder:

        def run(tree, study, cache="now"):
            path = Path(tempfile.mkdtemp(dir=folder)) / config.name
            path.write_text(as_toml(study), encoding="utf-8")
            return in_process(
                tree, Path(folder, cache), "-m", "sweep", "run", path, "--out", path.with_suffix("")
            )[0]

        released = release / "configs" / config.name
        then = run(release, read_config(released), "then") if released.exists() else None
        first = run(ROOT, study)
        pairs = [(run(ROOT, study), run(ROOT, edited(study, factor))) for factor in (1.002, 1.004)]
    unchanged, changed = map(min, zip(*pairs, strict=True))
    times = then, first, unchanged, changed
    now = f"now {first:.1f} s, again {unchanged:.2f}, edited {changed:.2f}"
    print(f"{config.stem}: {now}" + ("" if then is None else f", then {then:.1f}"))
    return times


def edited_portal(load, cases=PORTALS):
    study = portal_sweep(cases) | {"outputs": ["load_factor"]}
    study["inputs"]["loads"][0]["fy"] *= load
    return study


def in_python(edits):
    """In a fresh process: the seconds of the first call and of the median edit, and the memory held."""
    import psutil

    import sweep

    def timed(study):
        start = time.perf_counter()
        sweep.run(study).table()
        return time.perf_counter() - start

    assert sweep.run  # The imports are not timed, on either side.
    first, warm_up = timed(edited_portal(1.0)), edits // 20
    times = [timed(edited_portal(2 + number / 1000)) for number in range(warm_up)]
    before = psutil.Process().memory_info().rss
    times += [timed(edited_portal(1.001 + number / 1001)) for number in range(edits)]
    return {
        "first": first,
        "edit": sorted(times)[len(times) // 2],
        "memory": [before, psutil.Process().memory_info().rss],
    }


def of_peer():
    """Its error and its seconds for the portals, on one core: a second one only slows its BLAS."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])
    import sweep
    from benchmarks.peers.portal import critical_load

    table = sweep.run(edited_portal(1.0)).table()

    def peer():
        return [critical_load(stiffness, stiffness) for stiffness in table.R]

    return agreement(table.load_factor, peer(), 1e-3), best_time(peer)


def of_python(release):
    import sweep

    now, then = (
        json.loads(in_process(tree, "", __file__, edits)[1]) for tree, edits in ((ROOT, 1000), (release, 3))
    )
    error, theirs = json.loads(in_process(ROOT, "", __file__, "peer")[1])
    what = f"An edited study of {PORTALS} portals in Python"
    yield Score(
        "Edit",
        f"{what}, against OpenSeesPy",
        theirs / now["edit"],
        1,
        ours=now["edit"],
        other=theirs,
        error=error,
    )
    yield Score(
        "Release",
        f"{what}, against the first release",
        then["edit"] / now["edit"],
        ours=now["edit"],
        other=then["edit"],
    )
    before, after = now["memory"]
    yield Score(
        "Edit",
        f"Memory after 1,000 such edits ({after >> 20} MiB), over that before",
        after / before,
        1.05,
        None,
        True,
    )
    many = 16_000
    each = (best_time(lambda: sweep.run(edited_portal(1.0, many)).table()) - now["edit"]) / (many - PORTALS)
    for workload, key, run in (
        ("Edit", "edit", "an edited run"),
        ("First", "first", "a run from an empty cache"),
    ):
        cases = (now[key] - PORTALS * each) / (theirs / PORTALS - each)
        yield Score(workload, f"Portals from which {run} beats OpenSeesPy", cases, ours=now[key])


def measure():
    os.environ["SWEEP_CACHE"] = ""
    command = ["git", "archive", RELEASE, "sweep", "models", "configs"]  # Its benchmarks would hide these.
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(release := Path(folder), filter="data")
        yield from of_python(release)
        configs = sorted(CONFIGS.glob("*.toml"))
        with ThreadPoolExecutor(CORES) as pool:
            times = dict(
                zip(
                    (path.stem for path in configs),
                    pool.map(lambda path: of_command(path, release), configs),
                    strict=True,
                )
            )
    for workload, column, state in (("First", 1, "from an empty cache"), ("Edit", 3, "after an edit")):
        seconds = sorted((each[column], name) for name, each in times.items())
        for which, (own, name) in (("median", seconds[len(seconds) // 2]), ("slowest", seconds[-1])):
            what = f"Seconds of the command {state}: the {which} of {len(seconds)} studies, {name}"
            yield Score(workload, what, own, ours=own)
    worst = max(times, key=lambda name: times[name][3] / times[name][2])
    _, _, unchanged, changed = times[worst]
    what = f"The command after an edit, over the unchanged study: the worst of the gallery, {worst}"
    yield Score("Edit", what, changed / unchanged, 1.3, None, True, changed, unchanged)
    compared = [each for each in times.values() if each[0] is not None]
    totals = [sum(column) for column in zip(*compared, strict=True)]
    what = "The command after an edit, over the gallery, against the first release"
    yield Score("Release", what, totals[0] / totals[3], ours=totals[3], other=totals[0])
    for name, (then, now, *_) in (("the whole gallery", totals), ("bridge_truck", times["bridge_truck"])):
        what = f"The command from an empty cache, over the first release: {name}"
        yield Score("Release", what, now / then, 0.5, None, True, now, then)


if __name__ == "__main__":
    print(json.dumps(of_peer() if sys.argv[1] == "peer" else in_python(int(sys.argv[1]))))
