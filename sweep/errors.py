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


class Stray(Fault):
    """A key that means nothing where it stands, and may belong elsewhere."""


class StudyWarning(UserWarning):
    """The study runs, but is probably not what was meant, or its answer needs a second look."""

    def __init__(self, place: str, cause: str, remedy: str) -> None:
        super().__init__(place, cause, remedy)
        self.place, self.cause, self.remedy = place, cause, remedy

    def __str__(self) -> str:
        return str(Fault(self.place, self.cause, self.remedy))


def nearest_name(name: object, known: Iterable[str]) -> str | None:
    folded = {option.casefold(): option for option in known}
    near = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    return folded[near[0]] if near else None


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """The start of a remedy, or nothing."""
    return f"Did you mean {near!r}? " if (near := nearest_name(name, known)) else ""


def first_few(names: Iterable[str], most: int) -> str:
    """A list for a message, with dots for all after the first `most`."""
    names = list(names)
    return ", ".join(names[:most]) + ", ..." * (len(names) > most)


def choose_from(name: object, known: Iterable[str]) -> str:
    """The remedy for a `name` that is not `known`."""
    known = list(known)
    remedy = f"Choose from: {first_few(known, 24)}." if known else "There is none to choose from; remove it."
    return did_you_mean(name, known) + remedy


def unknown_name(place: str, kind: str, name: object, known: Iterable[str]) -> Fault:
    """The fault of a misspelt `kind` (key, node, table...), with the nearest valid name."""
    return Unreadable.unknown(kind, name, known).at(place)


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

    @classmethod
    def unknown(cls, kind: str, name: object, known: Iterable[str]) -> "Unreadable":
        return cls(f"unknown {kind} {name!r}", choose_from(name, known))

    def at(self, place: str) -> Fault:
        return Fault(place, self.cause, self.remedy)


@contextlib.contextmanager
def noting(faults: list[Fault], place: str) -> Iterator[None]:
    """What cannot be read inside joins `faults`, so that all are reported at once."""
    try:
        yield
    except Unreadable as error:
        faults.append(error.at(place))


@contextlib.contextmanager
def refusing_at(place: str) -> Iterator[None]:
    """What cannot be read inside is refused at once."""
    try:
        yield
    except Unreadable as error:
        raise StudyError([error.at(place)]) from None


def any_refuses(faults: Iterable[Fault]) -> bool:
    return not all(isinstance(fault, Doubt) for fault in faults)


def refusal(place: str, cause: str, remedy: str) -> StudyError:
    return StudyError([Fault(place, cause, remedy)])


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
