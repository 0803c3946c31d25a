"""Refusals and warnings. Each names the place, the cause and the remedy."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator, Sequence

from sweep.models.description import Doubt, Fault
from sweep.models.description.model import StudyWarning as StudyWarning

_MOST_SHOWN = 40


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
