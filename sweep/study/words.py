"""Finds a word in a condition that its name never is, which would make the condition false in silence."""

from collections.abc import Iterator

from sweep.description.fields import stiffness_word
from sweep.errors import Doubt, Fault, choose_from
from sweep.language.expressions import compared_words
from sweep.study.questions import Questions
from sweep.study.references import word_of
from sweep.study.variant import Variant


def stray_words(variants: list[Variant], questions: Questions) -> Iterator[Fault]:
    """A word that the model does not know is refused. Any other may only be missing from this axis."""
    for place, _, node in questions.expressions():
        for reference, word in compared_words(node):
            name = reference.name
            if reference.table is not None:
                continue
            taken = [word_of(variant, name) for variant in variants]
            if word in taken or all(each is None for each in taken) or stiffness_word(word):
                continue
            spelt = dict.fromkeys(each for each in taken if isinstance(each, str))
            remedy = choose_from(word, spelt) if spelt else f"Write {name} or not {name}."
            choices = {choice for variant in variants for choice in variant.choices.get(name, ())}
            kind = Fault if choices and word not in choices else Doubt
            yield kind(place, f"{name} is never {word!r}", remedy)
