"""`python -m benchmarks.gpu.launches [STUDY ...]`: what a chunk asks of an H100, from the compiled programs.

It needs the extra `gpu` or `gpu-cuda13`, but no card: XLA compiles for a description of one. Nothing is run.
"""

import re
import sys
import tempfile
from pathlib import Path

import jax
from jax.experimental import topologies

from benchmarks import scoreboard
from benchmarks.harness import CONFIGS, long_plan_of
from benchmarks.studies import reduced_workload, winkler_tables
from sweep.compute import devices, stages
from sweep.compute.tally import tally
from sweep.xla import compiler

NAME, MEMORY = "NVIDIA H100 80GB HBM3", 60 * 2**30  # JAX takes three quarters of a card.
CARD = f"""
platform_name: "CUDA" device_description_str: "{NAME}" dnn_version_info {{ major: 9 }}
gpu_device_info {{
  cuda_compute_capability {{ major: 9 }} driver_version: "13.0.0" runtime_version: "13.0.0"
  compile_time_toolkit_version: "13.0.0"
  core_count: 132 fpus_per_core: 128 clock_rate_ghz: 1.98
  threads_per_warp: 32 threads_per_block_limit: 1024 threads_per_core_limit: 2048
  block_dim_limit_x: 2147483647 block_dim_limit_y: 65535 block_dim_limit_z: 65535
  registers_per_block_limit: 65536 registers_per_core_limit: 65536
  shared_memory_per_block: 49152 shared_memory_per_block_optin: 232448 shared_memory_per_core: 233472
  l2_cache_size: 52428800 device_memory_size: 84942979072 memory_bandwidth: 3352320000000
}}"""


def steps_of(lowered):
    """XLA's own list of what the program does, as (depth, kind, the whole line); and its working memory."""
    with tempfile.TemporaryDirectory() as folder:
        compiled = lowered.compile(compiler.options("gpu", compiler.Effort.FULL) | {"xla_dump_to": folder})
        (listing,) = Path(folder).glob("*thunk_sequence_after_thunk_passes.txt")
        found = re.finditer(r"^( *)\d+: k(\w+).*", listing.read_text(), re.MULTILINE)
        return [(len(m[1]), m[2], m[0]) for m in found], compiled.memory_analysis().temp_size_in_bytes


def counted(steps):
    """Launches are what the host issues. It must also steer every loop or branch outside a CUDA graph."""
    counts, graph_depth = dict.fromkeys(("launches", "kernels", "loops", "on_host", "library_calls"), 0), None
    for depth, kind, _ in steps:
        graph_depth = graph_depth if graph_depth is not None and depth > graph_depth else None
        steers = kind in ("While", "Conditional")
        counts["launches"] += graph_depth is None and not steers
        counts["on_host"] += graph_depth is None and steers
        counts["loops"] += kind == "While"
        counts["kernels"] += "Kernel" in kind
        counts["library_calls"] += kind == "CustomCall"
        graph_depth = depth if kind == "CommandBuffer" else graph_depth
    return counts


def of_chunk(study, card):
    """Of the study's largest program, as if it had very many cases: making them, solving and counting."""
    plan, cpu = long_plan_of(study), jax.devices("cpu")[0]
    variant = max(range(len(plan.programs)), key=lambda v: plan.signatures[v].cost.operations)
    stream, span = plan.stream(variant, cpu, 1), jax.ShapeDtypeStruct((2,), "int64")
    chunking = stream.solver.program.chunking(card, 10**12)
    with jax.enable_x64():
        wanted = jax.device_put(stream.wanted(chunking), cpu)
    read = {key: chunking.array(*stream.shapes[key]) for key in wanted.keys}
    steps, memory = steps_of(stream.solver.program.lowered(card, chunking))
    for walk in stream.walks:
        steps += steps_of(stages.lowered(stages.numbers_of, (chunking, False), ([], walk, span), card))[0]
    steps += steps_of(stages.lowered(tally, (chunking,), (wanted, read, span), card))[0]
    return {"cases": chunking.cases, **counted(steps), "megabytes": -(-memory // 10**6)}


def main(only):
    jax.config.update("jax_platforms", "cpu")
    (card,) = topologies.get_topology_desc(platform="cuda", target_config=CARD, topology="1x1x1").devices
    devices.memory_of = lambda device: MEMORY if device is card else None
    studies = {"W": winkler_tables(2**20)} | {name: reduced_workload(name, 10**10) for name in "PTR"}
    studies |= {path.stem: path for path in sorted(CONFIGS.glob("*.toml"))}
    rows = {}
    for name in only or studies:
        rows[name] = of_chunk(studies[name], card)
        print(name, rows[name], flush=True)
    if not only:
        scoreboard.publish_launches({"card": NAME, "jax": jax.__version__, "studies": rows})


if __name__ == "__main__":
    main(sys.argv[1:])
