"""Writes docs/reference.md: `python -m tests.reference_page`."""

from pathlib import Path

from sweep.cli.reference import model_named, sections
from sweep.description import Model
from sweep.models.registry import BUILT_IN

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
INTRODUCTION = """# Inputs and tables of every model

`make docs` writes this page from the models' descriptions; `sweep models NAME` prints the same. In a path,
`*` is any item of a list or any name, and `(word)` one type of item.
"""


def text():
    names = sorted(BUILT_IN)
    contents = "".join(f"- [{name}](#{name.replace('.', '')})\n" for name in names)
    return "\n".join([INTRODUCTION, contents, *(as_markdown(model_named(name)) for name in names)])


def as_markdown(model: Model) -> str:
    lines = [f"## {model.name}", "", f"{model.summary.rstrip('.')}. {model.method}".strip()]
    for title, entries in sections(model):
        lines += ["", f"**{title}**", "", "| Name | Dimension | Meaning |", "|---|---|---|"]
        for name, unit, text in entries:
            cells = f"`{name}`", f"`{unit}`" if unit else "", text.replace("|", r"\|")
            lines.append("| " + " | ".join(cells) + " |")
    limits = [f"- {limit}" for limit in filter(None, [model.warning, *model.limits])]
    return "\n".join([*lines, *(["", "**Limits**", "", *limits] if limits else []), ""])


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
