"""A study as it is after an engineer has changed its numbers."""

import copy
import json
import re
import warnings

from sweep import StudyError
from sweep.study.check import check_study
from sweep.study.source import read_source

# One in a quantity or a formula, and no power or part of a name.
_NUMBER = re.compile(r"(?<![\w.^\[])(?<!\^ )(?<!\*\*)\d+\.?\d*(?:e\d+)?(?![\w\]])")


def _places(tree, path=()):
    """A variable's choices lay out its search, and a range's step makes a count, so both are left."""
    if isinstance(tree, dict):
        for key in () if tree.keys() & {"choices", "step"} else tree:
            yield from _places(tree[key], (*path, key))
    elif isinstance(tree, list):
        for at, item in enumerate(tree):
            yield from _places(item, (*path, at))
    elif not isinstance(tree, bool):
        yield path


def edited(study, factor=1.002):
    """With each number times `factor`, wherever the study stays sound: so no count changes."""
    study = copy.deepcopy(study)
    sections = {key: study[key] for key in ("inputs", "sweep", "optimise", "statistics") if key in study}
    for *path, last in list(_places(sections)):
        holder = study
        for key in path:
            holder = holder[key]
        old = holder[last]
        if isinstance(old, str):
            holder[last] = _NUMBER.sub(lambda number: f"{float(number[0]) * factor:.12g}", old)
        else:
            holder[last] = old and old * factor
        try:
            with warnings.catch_warnings(action="ignore"):
                sound = holder[last] == old or not check_study(read_source(study)).doubts
        except StudyError:
            sound = False
        if not sound:
            holder[last] = old
    return study


def as_toml(study):
    def inline(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{json.dumps(key)} = {inline(item)}" for key, item in value.items()) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(inline, value)) + "]"
        return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)

    return "".join(f"{key} = {inline(value)}\n" for key, value in study.items())
