"""`python -m tests.checked_shapes [FAMILY ...]` traces studies while beartype holds the annotations.

It needs a process of its own, since the checks are put in as the modules are imported. Nothing is compiled.
"""

import functools
import sys
import tomllib
import typing
from pathlib import Path

import beartype
import jax
import jaxtyping
import numpy as np

import sweep

# An int will do for a float.
check = beartype.beartype(conf=beartype.BeartypeConf(is_pep484_tower=True))
CHECKED = ("sweep.models", "sweep.numerics")
EDGES = [[0, 0], [0, 0.9], [2.6, 2.4], [5.6, 2.9], [8.6, 2.4], [11.2, 0.9]]
BAR = {"bar_diameter": 20.0, "fy": 500.0, "bar_modulus": 2e5, "tie_modulus": 2e5, "spacing": 100.0}


def column(one):
    return {
        "nodes": {"A": [0, 0], "B": [0, 400 * one]},
        "supports": {"A": "fixed"},
        "members": [{"name": "AB", "nodes": ["A", "B"], "E": 2e4, "A": 40, "I": 1500}],
        "loads": [{"node": "B", "fx": 1, "fy": -one}],
    }


# Each public kernel, given its family and a traced 1.
KERNELS = {
    "continuous.beam": [lambda f, one: f.beam([10.0, 10 * one], 2e4, f.Loads(forces=[(5.0, 1.0)]))],
    "continuous.carry_over": [lambda f, one: f.carry_over(one * np.ones(3), 0.2)],
    "winkler.beam": [lambda f, one: f.beam(12.0, 2e5, 5e4 * one, f.Loads(forces=[(6.0, 1e3)]), x=[6.0])],
    "winkler.influence": [lambda f, one: f.influence(3 * one, 0.5, [0.2, 0.5], ends="free-free")],
    "folded.vlasov": [lambda f, one: f.vlasov(EDGES, 0.1 * one, [20, 9], 3e7, [f.Load([2], qy=-one)], 5.0)],
    "folded.strips": [lambda f, one: f.strips(EDGES, 0.1 * one, 20, 3e7, [f.Load([2], qy=-one)], 5.0)],
    "rebar.buckling": [
        lambda f, one: f.buckling(kappa=one, ties=3),
        lambda f, one: f.mode([0.2, 0.5], 1e4 * one),
        lambda f, one: f.restraint(100 * one, ties=2),
        lambda f, one: f.path(1e4 * one),
        lambda f, one: f.stirrups(f.BendingLeg(200.0, [100.0]), tie_diameter=8 * one, **BAR),
    ],
    "frame.static": [lambda f, one: f.static(order=2, **column(one))],
    "frame.buckling": [lambda f, one: f.buckling(**column(one))],
    "frame.connection": [lambda f, one: f.connection("table", 0.01 * one, points=[[0.01, 50], [0.03, 80]])],
}


def check_records():
    """A NamedTuple is checked where the package makes it. JAX also makes them, with anything inside."""
    modules = [module for name, module in sys.modules.items() if name.startswith(CHECKED)]
    classes = {each for module in modules for each in vars(module).values() if isinstance(each, type)}
    for record in (
        each for each in classes if hasattr(each, "_fields") and each.__module__.startswith(CHECKED)
    ):
        plain = record.__new__
        plain.__annotations__ = typing.get_type_hints(record, include_extras=True)
        plain.__module__, plain.__qualname__ = record.__module__, record.__name__
        checked = jaxtyping.jaxtyped(plain, typechecker=check)

        def new(cls, /, *fields, _ways=(plain, checked), **named):
            return _ways[sys._getframe(1).f_globals["__name__"].startswith("sweep.")](cls, *fields, **named)

        record.__new__ = staticmethod(new)


def main(families):
    jax.config.update("jax_enable_x64", True)
    jaxtyping.install_import_hook(list(CHECKED), "__main__.check")
    from sweep.compute.plan import Plan
    from sweep.models import registry
    from sweep.study.check import check_study
    from sweep.study.source import read_source

    names = [name for name in registry.BUILT_IN if name.startswith(tuple(families) or "")]
    for name in names:
        registry.model(name)
    check_records()
    for name in names:
        for call in KERNELS.get(name, ()):
            jax.eval_shape(functools.partial(call, getattr(sweep.models, name.partition(".")[0])), 1.0)
    configs = sorted((Path(__file__).parents[1] / "configs").glob("*.toml"))
    for source in map(read_source, [*(tomllib.loads(registry.example(name)) for name in names), *configs]):
        if np.isin(source.content["model"], names).all() and "optimise" not in source.content:
            study = check_study(source)
            study.variants = study.variants[:: max(len(study.variants) - 1, 1)]  # The first and the last.
            print(source.name, study.models[0].name, Plan(study).operations, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
