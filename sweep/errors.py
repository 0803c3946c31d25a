"""Refusals and warnings. Each names the place, the cause and the remedy."""

import contextlib
import difflib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

_MOST_SHOWN = 40


class Fault(NamedTuple):
    """One thing wrong with a study. A model gives `place` as a path within its inputs."""

    place: str
    cause: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}. {self.remedy}"


class Doubt(Fault):
    """Something in a study that is probably a mistake. The study runs, with a warning."""


class StudyWarning(UserWarning):
    """The study runs, but is probably not what was meant, or its answer needs a second look."""

    def __init__(self, place: str, cause: str, remedy: str) -> None:
        super().__init__(place, cause, remedy)
        self.place, self.cause, self.remedy = place, cause, remedy

    def __str__(self) -> str:
        return str(Fault(self.place, self.cause, self.remedy))


def unknown_name(place: str, kind: str, name: object, known: Iterable[str]) -> Fault:
    """The fault of a misspelt `kind` (key, node, table...), with the nearest valid name."""
    known = list(known)
    folded = {option.casefold(): option for option in known}
    near = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    listed = ", ".join(known[:24]) + (", ..." if len(known) > 24 else "")
    remedy = f"Choose from: {listed}." if known else "There is none to choose from; remove it."
    guess = f"Did you mean {folded[near[0]]!r}? " if near else ""
    return Fault(place, f"unknown {kind} {name!r}", guess + remedy)


class StudyError(ValueError):
    """A study or a call was refused, with nothing computed. `faults` holds (place, cause, remedy) of each."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(dict.fromkeys(fault for fault in faults if not isinstance(fault, Doubt)))
        super().__init__(self.faults)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:_MOST_SHOWN]]
        if len(self.faults) > _MOST_SHOWN:
            lines.append(f"... and {len(self.faults) - _MOST_SHOWN} more.")
        return "\n".join(lines)


def tell(doubts: Sequence[Doubt], strict: bool = False) -> None:
    """Warns the caller of a public function, or if `strict` refuses."""
    if strict and doubts:
        raise StudyError(Fault(*doubt) for doubt in doubts)
    for doubt in doubts:
        warnings.warn(StudyWarning(*doubt), stacklevel=3)


class Unreadable(Exception):
    """A value cannot be read. Whoever knows where it stands turns this into a fault."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy = cause, remedy

    def at(self, place: str) -> Fault:
        return Fault(place, self.cause, self.remedy)


@contextlib.contextmanager
def noting(faults: list[Fault], place: str) -> Iterator[None]:
    """What cannot be read inside joins `faults`, so that all are reported at once."""
    try:
        yield
    except Unreadable as error:
        faults.append(error.at(place))


def any_refuses(faults: Iterable[Fault]) -> bool:
    return not all(isinstance(fault, Doubt) for fault in faults)


def refusal(place: str, cause: str, remedy: str) -> StudyError:
    return StudyError([Fault(place, cause, remedy)])


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
