"""The pages of docs/reference/, from the models' descriptions and the kernels' docstrings."""

import inspect
from pathlib import Path

import sweep.models
from docs.make.reference.kernels import Kernels, documented, short_name
from docs.make.reference.markdown import page, prose, sentence, table
from docs.make.reference.models import Reference
from sweep.models import registry

FOLDER = Path(__file__).parents[2] / "reference"
MODELS = [registry.model(name) for name in registry.BUILT_IN]
FAMILIES = [
    getattr(sweep.models, family)
    for family in dict.fromkeys(name.split(".")[0] for name in registry.BUILT_IN)
]

OPENING = """# Reference

These pages list every input and every column of each model, and every argument of each kernel. `make docs`
writes them from the code. `sweep models NAME` prints a model's inputs and columns in the terminal."""

MODEL_GUIDE = """### How to read a model's page

- **Inputs** are the keys of a study's [`[inputs]`](../studies.md). You must give each one that is not marked
  as optional and has no default.
- An input that is itself a table has its keys under a heading that gives its path. In a path, `*` stands for
  any item of a list or any name of your own, so `members.*` is one member. Where a table can take several
  forms, each form has a heading.
- **Dimension** says what a number measures. A plain number is in the study's units of force and length.
- Each **table** of results lists its columns. A *coordinate* tells the rows of one case apart. A column that
  does not apply to a study is left out of its table.
- Whatever several models or tables have in common is written once. Elsewhere a row gives the names, and
  links to that place with the words "As in"."""

KERNEL_OPENING = """## Kernels

A kernel is a model as a plain JAX function of one case, for use in your own code.
[Python and JAX](../python.md#kernels) says what holds for all of them."""

KERNEL_GUIDE = """### How to read a kernel's page

- Numbers are in any consistent units. An argument with no default is required.
- A shape names the axes of an array, so `[tendons, 6]` has a row of six numbers for each tendon. An axis
  marked `#` may have a length of one, and is then repeated. A name marked `*` stands for any number of axes.
- A class is a `NamedTuple`, which a function takes or returns."""


def pages() -> dict[str, str]:
    """The text of each, by its path in the folder."""
    reference, kernels = Reference(MODELS), Kernels(FAMILIES)
    return {
        "index.md": _index(kernels),
        **{f"{model.name}.md": reference.page_of(model) for model in MODELS},
        **{f"kernels/{short_name(family)}.md": kernels.page_of(family) for family in FAMILIES},
    }


def _index(kernels: Kernels) -> str:
    models = ([f"[`{model.name}`]({model.name}.md)", prose(sentence(model.summary))] for model in MODELS)
    families = (
        [
            f"[`{family.__name__}`](kernels/{short_name(family)}.md)",
            ", ".join(kernels.link(each, None) for each in documented(family) if not inspect.isclass(each)),
        ]
        for family in FAMILIES
    )
    model_part = "## Models", table(["Model", "What it finds"], models), MODEL_GUIDE
    return page(
        [OPENING, *model_part, KERNEL_OPENING, table(["Package", "Functions"], families), KERNEL_GUIDE]
    )
