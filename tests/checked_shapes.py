"""`python -m tests.checked_shapes [FAMILY ...]` traces studies while beartype holds the annotations.

It needs a process of its own, since the checks are put in as the modules are imported. Nothing is compiled.
"""

import sys
import tomllib
import typing
from pathlib import Path

import beartype
import jax
import jaxtyping

# An int will do for a float.
check = beartype.beartype(conf=beartype.BeartypeConf(is_pep484_tower=True))
CHECKED = ("sweep.models", "sweep.numerics")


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
    models = list(map(registry.model, names))
    check_records()
    studies = [*(tomllib.loads(registry.example(name)) for name in names)]
    studies += sorted((Path(__file__).parents[1] / "configs").glob("*.toml"))
    for study in map(check_study, map(read_source, studies)):
        if study.models[0] in models and not study.questions.optimise:
            study.variants = study.variants[:: max(len(study.variants) - 1, 1)]  # The first and the last.
            print(study.source.name, study.models[0].name, Plan(study).operations, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
