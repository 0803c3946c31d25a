"""Python drops a KeyboardInterrupt that lands in a finaliser or a weakref callback, and JAX has many."""

import _thread
import contextlib
import sys
import threading
import time
from collections.abc import Iterator

_AGAIN_SECONDS = 0.05  # By then the callback has returned.


@contextlib.contextmanager
def never_swallowed() -> Iterator[None]:
    """A Ctrl-C that was dropped is raised again."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = sys.unraisablehook

    def again() -> None:
        time.sleep(_AGAIN_SECONDS)
        _thread.interrupt_main()

    def hook(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is KeyboardInterrupt:
            _thread.start_new_thread(again, ())  # `Thread.start` would wait, and be interrupted in here.
        else:
            usual(dropped)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = usual
