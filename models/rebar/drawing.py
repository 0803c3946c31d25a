"""Pictures of a bar of unit length: its mode between its ties, its design chart and its path."""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

from sweep.description import Drawn, Inputs, Sketch
from sweep.models.rebar import kernels
from sweep.xla.compiler import Effort, options


def run_once(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compiled with no effort, since compiling well takes far longer than one picture's work."""
    return jax.jit(function, compiler_options=options(jax.default_backend(), Effort.QUICK))


def mode_sketch(
    title: str, label: str, x: Any, w: Any, free: bool, ties: Any = (), missing: Any = False
) -> Sketch:
    sketch = Sketch(title, label, "deflection / greatest")
    sketch.line([0, x[-1]], [0, 0], "bar", "structure")
    ties = np.asarray(ties, float)
    present = ties[~np.broadcast_to(missing, ties.shape)]
    if len(present):
        moved, gap = np.interp(present, x, w), np.full_like(present, np.nan)
        sketch.line(np.c_[present, present, gap].ravel(), np.c_[0 * moved, moved, gap].ravel(), role="guide")
        sketch.points(present, moved, "ties", "second", "square")
    sketch.line(x, w, "mode")
    fixed = [0] if free else [0, x[-1]]
    sketch.support(fixed, [0] * len(fixed), "fixed")
    return sketch


def _tie_positions(inputs: Inputs) -> Any:
    if not inputs["ties"]:
        return np.asarray(inputs["positions"] or ())
    overhang = 1 / (inputs["ties"] + 1) if inputs["overhang"] is None else inputs["overhang"]
    return np.arange(1, inputs["ties"] + 1) * (1 - overhang) / inputs["ties"]


def _chart(inputs: Inputs, eta: float, Gamma: float) -> Sketch:
    """The case beside the exact curves of smeared ties."""
    sketch = Sketch("Design chart", "tie stiffness η", "critical load Γ", log_x=True, log_y=True)
    placed = 0 < eta < np.inf
    etas = np.geomspace(min(1.0, eta), max(1e8, eta), 241) if placed else np.geomspace(1, 1e8, 241)
    for ends in ("fixed-fixed", "fixed-free"):
        loads = run_once(jax.vmap(lambda eta, ends=ends: kernels.buckling(eta, ends).Gamma))(etas)
        role: Any = "result" if ends == inputs["ends"] else "guide"
        sketch.line(etas, loads, f"smeared, {ends}", role)
    if placed:
        sketch.points([eta], [Gamma], "this case", "load")
    return sketch


def draw_buckling(drawn: Drawn) -> Iterator[Sketch]:
    inputs, ties = drawn.inputs, _tie_positions(drawn.inputs)
    x = np.linspace(0, 1, max(601, 8 * len(ties)))
    if (tables := drawn.solve("summary", "mode", x=x.tolist())) is None:
        return
    Gamma, w = float(tables["summary"].outputs["Gamma"]), tables["mode"].outputs["deflection"]
    kappa = np.asarray(0.0 if inputs["kappa"] is None else inputs["kappa"])
    free = inputs["ends"] == "fixed-free"
    yield mode_sketch(f"Buckling mode at Γ = {Gamma:.6g}", "x / L", x, w, free, ties, kappa == 0)
    yield _chart(
        inputs, inputs["eta"] or (float(kappa.mean()) * (len(ties) + 1) if len(ties) else 0.0), Gamma
    )


def draw_restraint(drawn: Drawn) -> Iterator[Sketch]:
    if (tables := drawn.solve("summary")) is None:
        return
    inputs, found, ties = drawn.inputs, tables["summary"].outputs, _tie_positions(drawn.inputs)
    shares = np.asarray(inputs["shares"] or 1.0)
    stiffness = {"kappa": found["kappa"] * shares} if len(ties) else {"eta": found["eta"]}
    bar = {key: inputs[key] for key in ("ends", "ties", "positions", "overhang", "method", "terms")}
    x = np.linspace(0, 1, max(601, 8 * len(ties)))
    mode = run_once(lambda: kernels.mode(x, **stiffness, **bar))()
    if mode.status == 0:
        title, free = "Buckling mode at the stiffness required", inputs["ends"] == "fixed-free"
        yield mode_sketch(title, "x / L", x, np.asarray(mode.deflection), free, ties, shares == 0)
    yield _chart(inputs, float(found["eta"]), inputs["Gamma"])


def draw_path(drawn: Drawn) -> Iterator[Sketch]:
    if (tables := drawn.solve("summary", "path")) is None:
        return
    summary, path = tables["summary"].outputs, tables["path"].outputs
    amplitude, load, stable = path["amplitude"], path["load"], np.asarray(path["stable"], bool)
    critical, end = float(summary["Gamma"]), np.nanmax(amplitude)
    if np.isfinite(summary["peak_Gamma"]):
        at = np.argmin(stable)
        amplitude = np.insert(amplitude, at, summary["peak_amplitude"])
        load, stable = np.insert(load, at, summary["peak_Gamma"]), np.insert(stable, at, True)
    sketch = Sketch("Equilibrium path", "added deflection / L", "load Γ")
    sketch.line([0, end], [critical, critical], "critical load", "guide")
    if drawn.inputs["imperfection"] == 0:
        sketch.line([0, 0], [0, critical], "stable")
    sketch.line(amplitude, np.where(stable, load, np.nan), "stable")
    if not stable.all():
        falling = ~stable | np.append(~stable[1:], False)
        sketch.line(amplitude, np.where(falling, load, np.nan), "unstable", "second", dashed=True)
        sketch.points([summary["peak_amplitude"]], [summary["peak_Gamma"]], "peak", "load")
    yield sketch
