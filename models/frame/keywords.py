"""A kernel's keywords, read by the rules of a study. Only units and formulas are a study's alone."""

import functools
import math
import operator
from collections.abc import Collection, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from sweep import description as kinds
from sweep.description import Fault, Field, unknown_name
from sweep.description.fields import REQUIRED
from sweep.xla.tracing import is_traced

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def _misfit(kind: Field, value: object) -> float:
    """How badly `value` suits one option of an `Either`."""
    if isinstance(value, Mapping) and isinstance(kind, kinds.Record):
        missing = [
            key for key, field in kind.fields.items() if field.default is REQUIRED and key not in value
        ]
        return len(value.keys() - kind.fields.keys()) + 0.5 * len(missing)
    if isinstance(value, Mapping):
        return 2 * (kind.key not in value) if isinstance(kind, kinds.Tagged) else math.inf
    return 0 if isinstance(kind, kinds.ListOf if _is_list(value) else kinds.Word | kinds.Real) else math.inf


def _unfit(place: str, value: object, wanted: str) -> ValueError:
    return ValueError(str(Fault(place, f"{value!r:.60} does not fit here", f"Give {wanted}.")))


def _text(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def read_word(value: object, known: Collection[str], place: str) -> str:
    """The known word, in whatever case it is written."""
    for word in known:
        if word.casefold() == _text(value).strip().casefold():
            return word
    raise ValueError(str(unknown_name(place, "name", value, known)))


def _number(value: Any, place: str, arrays: bool = False) -> Any:
    truth = isinstance(value, bool) or getattr(value, "dtype", None) == np.bool_
    if not truth and (not _is_list(value) or (arrays and hasattr(value, "ndim"))):
        try:
            return jnp.asarray(value, float) if is_traced(value) or _is_list(value) else float(value)
        except (TypeError, ValueError):
            pass
    raise _unfit(place, value, "a number; a kernel reads no units or formulas")


def read_value(kind: Field, value: Any, place: str, in_range: list[Any], arrays: bool = False) -> Any:
    """`value` as a study would hand it over: defaults filled, words turned to numbers, strays refused.

    With `arrays`, an array may stand for a real.
    """

    def inner(kind: Field, value: Any, key: object) -> Any:
        return read_value(kind, value, f"{place}.{key}".lstrip("."), in_range, arrays)

    if value is REQUIRED:
        raise ValueError(f"{place}: it is missing. Give it ({kind.meaning}).")
    match kind:
        case _ if value is None and kind.default is None:
            return None
        case kinds.Either():
            return read_value(min(kind.options, key=lambda k: _misfit(k, value)), value, place, in_range)
        case kinds.Points():
            if isinstance(value, Mapping):
                if value.keys() != {"from", "to", "count"}:
                    raise _unfit(place, value, "a list, or `from`, `to` and `count`")
                count = inner(kinds.Count("", at_least=2), value["count"], "count")
                low, high = (_number(value[end], f"{place}.{end}") for end in ("from", "to"))
                value = [*(low + (high - low) * k / (count - 1) for k in range(count - 1)), high]
            points = [_number(point, place) for point in (value if _is_list(value) else [value])]
            in_range += map(kind.admits, points)
            return points
        case kinds.Real():
            if kind.words and isinstance(value, str) and value.strip().isalpha():
                value = kind.words[read_word(value, kind.words, place)]
            in_range.append(kind.admits(value := _number(value, place, arrays)))
            return value
        case kinds.Count():
            number = float(_number(value, place))
            if not (kind.at_least <= number <= kind.at_most and abs(number - round(number)) < 1e-9):
                remedy = f"Give a whole number from {kind.at_least} to {kind.at_most}."
                raise ValueError(f"{place}: {value} is out of range. {remedy}")
            return round(number)
        case kinds.Flag():
            return _TRUTH[read_word(value, _TRUTH, place)]
        case kinds.Word():
            return read_word(value, kind.choices, place)
        case kinds.Label():
            if value is None or isinstance(value, bool | Mapping | list):
                raise _unfit(place, value, "a name")
            return _text(value)
        case kinds.ListOf():
            items = list(value) if _is_list(value) else [value]
            if not kind.at_least <= len(items) <= kind.at_most:
                raise ValueError(
                    f"{place}: it has {len(items)} items. Give {kind.at_least} to {kind.at_most}."
                )
            return [inner(kind.item, item, at) for at, item in enumerate(items)]
        case _ if not isinstance(value, Mapping):
            raise _unfit(place, value, f"a dict ({kind.meaning})")
        case kinds.Named():
            return {_text(name): inner(kind.item, item, name) for name, item in value.items()}
        case kinds.Tagged():
            word = inner(kinds.Word("", list(kind.kinds)), value.get(kind.key, REQUIRED), kind.key)
            rest = {key: item for key, item in value.items() if key != kind.key}
            return {kind.key: word} | read_value(kind.kinds[word], rest, place, in_range)
        case kinds.Record():
            for key in (key for key in value if key not in kind.fields):
                raise ValueError(str(unknown_name(place or str(key), "name", key, kind.fields)))
            return {
                key: inner(field, field.default if value.get(key) is None else value[key], key)
                for key, field in kind.fields.items()
            }
    raise TypeError(f"{place}: {kind!r} is no kind of field")


def read_keywords(fields: Mapping[str, Field], given: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
    """Every one of `fields`, and whether their numbers are in range."""
    in_range: list[Any] = []
    inputs = read_value(kinds.Record("", fields), given, "", in_range)
    return inputs, functools.reduce(operator.and_, (ok for ok in in_range if ok is not True), np.True_)
