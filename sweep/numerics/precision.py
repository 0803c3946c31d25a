"""No kernel computes in float32 by accident."""

import contextlib
import contextvars
from collections.abc import Iterator

import jax

_single_allowed = contextvars.ContextVar("single_allowed", default=False)


def require_float64() -> None:
    """The first line of every public kernel."""
    if not jax.config.read("jax_enable_x64") and not _single_allowed.get():
        raise RuntimeError(
            "structsweep computes in float64, but JAX's 64-bit mode is off. Call "
            'jax.config.update("jax_enable_x64", True) at start-up, or wrap your outermost call '
            "in `with jax.enable_x64(True):`."
        )


@contextlib.contextmanager
def precision(single: bool = False) -> Iterator[None]:
    """Sets this thread's precision. Sound only outside every JAX transformation."""
    token = _single_allowed.set(single)
    try:
        with jax.enable_x64(not single):
            yield
    finally:
        _single_allowed.reset(token)
