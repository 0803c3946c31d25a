"""Ctrl-C ends the command even inside a compiled call, where Python runs no handler.

To leave at once is safe: a run's files appear whole or not at all.
"""

import atexit
import contextlib
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator

STOPPED = "Stopped. The finished parts are kept: the same command continues."
_GRACE_SECONDS = 3
_SHOW_CURSOR = "\x1b[?25h\n"  # The progress bar hides it.


@contextlib.contextmanager
def stoppable() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heard, told = socket.socketpair()
    ended = threading.Event()

    def watch() -> None:
        with heard:
            while signals := heard.recv(64):
                if signal.SIGINT in signals and not ended.wait(_GRACE_SECONDS):
                    os.write(2, f"{_SHOW_CURSOR * os.isatty(2)}{STOPPED}\n".encode())
                    os._exit(1)

    told.setblocking(False)
    usual = signal.set_wakeup_fd(told.fileno())  # Written by the system's handler, whatever Python is doing.
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except BaseException:
        atexit.register(_leave_threads)
        raise
    finally:
        ended.set()
        signal.set_wakeup_fd(usual)
        told.close()


def _leave_threads() -> None:
    """Python's shutdown is not safe beside a compiled call that is still running."""
    runner = sys.modules.get("sweep.compute.threads")
    if runner and any(thread.is_alive() for thread in runner.left_behind):
        sys.stdout.flush()
        os._exit(1)
