"""The record of a whole benchmark run, and the tables in the docs that are made from it."""

import json
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
RESULTS, PAGE, GPU_PAGE = ROOT / "results", ROOT / "docs" / "performance.md", ROOT / "docs" / "gpu.md"
# The workloads in each table of the page. The record also has "Release", and every row's targets.
TABLES = {
    "models": ["W", "P", "T", "C", "I", "R", "F", "PY", "V"],
    "design": ["O", "Choice", "Steel", "Rare"],
    "waiting": ["First", "Edit", "Start"],
    "exploring": ["Explore"],
    "engine": ["Engine", "Disk", "Scale"],
}
HEADER = ["", "What", "Figure", "Ours", "Other side", "Compile", "Difference"]
HEADLINES = {
    "W": "An 11 x 11 table of Winkler influence coefficients",
    "P": "The critical load of a semi-rigid portal",
    "T": "Second-order sway of a 20-storey frame",
    "C": "Support moments and reactions of a four-span beam",
    "I": "A 100-point influence line of that beam",
    "R": "The buckling load of a bar on ties (against SciPy)",
    "F": "Edge stresses of a folded-plate roof",
}


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if seconds >= 0.9995 * size or unit == "ns":
            return f"{figure(seconds / size)} {unit}"


def figure(value):
    return f"{float(f'{value:.3g}'):,.10g}"


def against_targets(score):
    """For the console. The manual gives only what was measured."""
    verdicts = []
    for name, limit in (("required", score["first_step"]), ("goal", score["goal"])):
        if limit is not None:
            met = score["ratio"] <= limit if score["lower_is_better"] else score["ratio"] >= limit
            verdicts.append(f"{name} {limit:,g}: {'met' if met else 'MISSED'}")
    return "; ".join(verdicts)


def row(score):
    times = [
        "" if score[key] is None else duration(score[key]) for key in ("ours", "other", "compile_seconds")
    ]
    error = "" if score["error"] is None else f"{score['error']:.0e}"
    return "| " + " | ".join([score["workload"], score["what"], figure(score["ratio"]), *times, error]) + " |"


def table(header, rows):
    return "\n".join(["| " + " | ".join(header) + " |", "|---" * len(header) + "|", *rows])


def machine(record):
    versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
    where = f"{record['processor']}, {record['cores']} cores, device `{record['device']}`"
    return f"Measured on {record['date']}: {where}; {versions}."


def whole_table(record):
    return f"{machine(record)}\n\n{table(HEADER, map(row, record['scores']))}"


def headlines(record):
    firsts = {score["workload"]: score for score in reversed(record["scores"])}
    rows = [
        f"| {title} | {duration(firsts[name]['ours'])} | {figure(firsts[name]['ratio'])} |"
        for name, title in HEADLINES.items()
    ]
    return table(["One case, on one core", "Time", "Times faster than OpenSeesPy"], rows)


def break_even(record):
    edited, first = (score for score in record["scores"] if score["what"].startswith("Portals from which"))
    cold = f"{figure(first['ratio'])} portals from an empty cache ({duration(first['ours'])})"
    warm = f"{edited['ratio']:.0f} after an edit ({duration(edited['ours'])})"
    return f"With compiling, `sweep.run` overtakes OpenSeesPy at {cold},\nand at {warm}."


def save(name, record):
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / name).write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


def rewrite(path, marker, text):
    before, _, after = re.split(f"<!-- /?{marker} -->", path.read_text(encoding="utf-8"))
    path.write_text(f"{before}<!-- {marker} -->\n{text}\n<!-- /{marker} -->{after}", encoding="utf-8")


def oldest_jax():
    return re.search(r'"jax>=([\d.]+)"', (ROOT / "pyproject.toml").read_text(encoding="utf-8"))[1]


def publish(record):
    """The oldest JAX gives the scoreboard. A newer one is recorded beside it."""
    if record["versions"]["jax"] == oldest_jax():
        save("benchmarks.json", record)
        rewrite(PAGE, "machine", machine(record))
        for marker, workloads in TABLES.items():
            rows = [row(each) for name in workloads for each in record["scores"] if each["workload"] == name]
            rewrite(PAGE, marker, table(HEADER, rows))
        rewrite(ROOT / "README.md", "scoreboard", headlines(record))
        rewrite(ROOT / "README.md", "waiting", break_even(record))
    else:
        save("benchmarks-newest-jax.json", record)
        rewrite(PAGE, "newest", f"{machine(record)}\n\n{headlines(record)}")


def publish_card(record):
    """Each kind of card has a record of its own."""
    save(f"benchmarks-gpu-{re.sub('[^a-z0-9]+', '-', record['device'].lower())}.json", record)
    records = [json.loads(path.read_bytes()) for path in sorted(RESULTS.glob("benchmarks-gpu-*.json"))]
    rewrite(GPU_PAGE, "cards", "\n\n".join(map(whole_table, records)))


def publish_launches(record):
    header = ["Study", "Cases", "Launches", "Kernels", "Loops", "Round trips", "Library calls", "Memory, MB"]
    rows = [
        f"| {name} | " + " | ".join(f"{count:,}" for count in counts.values()) + " |"
        for name, counts in record["studies"].items()
    ]
    heading = f"Compiled by JAX {record['jax']} for the {record['card']}, and not run."
    rewrite(GPU_PAGE, "launches", f"{heading}\n\n{table(header, rows)}")
