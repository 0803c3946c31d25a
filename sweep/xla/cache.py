"""The cache of compiled programs on disk. A hit skips tracing too, which JAX's own cache cannot."""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import jax
import jaxlib
import numpy as np
import platformdirs
from jax.stages import Compiled

from sweep.source_code import whole_digest
from sweep.xla import compiler

Value = TypeVar("Value")
_MOST_BYTES = 2**30
_under_way: list[None] = []  # An item for each program that is being traced or compiled.
_may_write = True


def is_compiling() -> bool:
    return bool(_under_way)


@contextlib.contextmanager
def read_only() -> Iterator[None]:
    """No thread writes to the cache meanwhile, not even the time of an entry's last use."""
    global _may_write
    _may_write = False
    try:
        yield
    finally:
        _may_write = True


@functools.cache
def _opened(chosen: str, to_write: bool) -> Path | None:
    with contextlib.suppress(OSError, RuntimeError):
        folder = Path(chosen).expanduser() / "programs"
        if to_write:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            _trim(folder)
        return folder
    return None


def value(identity: str | None, make: Callable[[], Value]) -> Value:
    return _cached(identity, make, pickle.dumps, pickle.loads)


def executable(identity: str | None, device: jax.Device, compile: Callable[[], Compiled]) -> Compiled:
    return _cached(
        identity and f"{identity} {device!r} {device.device_kind}",
        compile,
        compiler.as_bytes,
        lambda content: compiler.from_bytes(content, device),
    )


def _cached(
    identity: str | None,
    make: Callable[[], Value],
    as_bytes: Callable[[Value], bytes],
    from_bytes: Callable[[bytes], Value],
) -> Value:
    chosen = os.environ.get("SWEEP_CACHE", platformdirs.user_cache_dir("structsweep", appauthor=False))
    may_write = _may_write
    if identity is None or not chosen or (folder := _opened(chosen, may_write)) is None:
        return _made(make)
    path = folder / hashlib.sha256(f"{_environment()} {identity}".encode()).hexdigest()
    # The cache only saves time: whatever is wrong with it, compile instead.
    with contextlib.suppress(Exception):
        content = path.read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            if may_write:
                path.touch()
            return from_bytes(content[32:])
    made = _made(make)
    if not may_write:
        return made
    with contextlib.suppress(Exception):
        content = as_bytes(made)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    return made


def _made(make: Callable[[], Value]) -> Value:
    _under_way.append(None)
    try:
        return make()
    finally:
        _under_way.pop()


@functools.cache
def _environment() -> str:
    # Machine code suits one kind of processor, and a home folder may be shared by several.
    processor = platform.machine(), platform.node(), np._core._multiarray_umath.__cpu_features__  # type: ignore[attr-defined]
    flags = sorted(
        (key, text) for key, text in os.environ.items() if key.startswith(("XLA_", "JAX_", "SWEEP_PLAIN"))
    )
    source = whole_digest()
    return repr((source, sys.version, jax.__version__, jaxlib.__version__, np.__version__, processor, flags))


def _trim(folder: Path) -> None:
    """Drops the entries used longest ago."""
    entries = sorted(
        ((entry.stat(), entry.path) for entry in os.scandir(folder)), key=lambda e: -e[0].st_mtime
    )
    total = 0
    for stat, path in entries:
        total += stat.st_size
        if total > _MOST_BYTES:
            os.remove(path)
