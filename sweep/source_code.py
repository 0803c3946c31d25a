"""Digests of this installation's code, which tell its programs and its results from another's."""

import functools
import hashlib
import re
from importlib import resources
from pathlib import Path

_PRESENTING = ("cli", "explore", "export", "report")  # Packages that make no table of a run.
# A docstring, a comment, or else (group 1) a string, inside which neither can start.
_REMARK = re.compile(
    rb'^ *"{3}(?s:.*?)"{3}|#.*|("{3}(?s:.*?)"{3}|"(?:\\.|[^"\\\n])*"|' rb"'(?:\\.|[^'\\\n])*')", re.MULTILINE
)


def _sources() -> dict[Path, str]:
    """Each file of the package, with the part that it belongs to."""
    engine, models = Path(__file__).parent, Path(str(resources.files("sweep.models")))
    parts = {path: path.relative_to(engine).parts[0] for path in sorted(engine.rglob("*.py"))}
    own = {path: part for path, part in parts.items() if part != "models"}
    return own | dict.fromkeys(sorted(models.rglob("*.py")), "models")


def bare_code(source: bytes) -> bytes:
    """Without comments, docstrings and empty lines. Parsing it would add a second to every run."""
    lines = map(bytes.rstrip, _REMARK.sub(rb"\1", source).splitlines())
    return b"\n".join(filter(None, lines))


@functools.cache
def code_digest() -> str:
    """Changes with any code that could change a run's tables."""
    computing = (path for path, part in _sources().items() if part not in _PRESENTING)
    return hashlib.sha256(b"\n".join(bare_code(path.read_bytes()) for path in computing)).hexdigest()


def whole_digest() -> str:
    """Changes with any edit."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in _sources())).hexdigest()
