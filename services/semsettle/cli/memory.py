"""Running out of memory as a plain error, even inside Polars, whose Rust prints a message and aborts."""

import ctypes
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr

OUT_OF_MEMORY = "out of memory: split the file into smaller ones, or ask for fewer days"

_RUSTS_MESSAGE = b"memory allocation of"
_STDERR = 2
_MOST_HELD = 1 << 20


@contextmanager
def aborts_explained() -> Iterator[None]:
    """What native code prints is held back until the end. If it aborts, that shows whether memory was why."""
    stream = sys.__stderr__
    if sys.platform != "linux" or stream is None or stream is not sys.stderr:
        yield
        return
    held, shown, first = os.memfd_create("stderr"), os.dup(_STDERR), threading.Lock()

    def release() -> None:
        os.dup2(shown, _STDERR)
        if printed := os.pread(held, _MOST_HELD, 0):
            os.write(_STDERR, printed)

    def aborting(number: int) -> None:
        with first:
            if _RUSTS_MESSAGE in os.pread(held, 4096, 0):
                os.write(shown, f"error: {OUT_OF_MEMORY}\n".encode())
                os._exit(2)
            release()
            install(number, None)
            signal.raise_signal(number)

    # A handler from `signal.signal` runs later, in the main thread, and an abort does not wait for that.
    handler, install = ctypes.CFUNCTYPE(None, ctypes.c_int)(aborting), ctypes.CDLL(None).signal
    install(signal.SIGABRT, handler)
    os.dup2(held, _STDERR)
    try:
        with (
            open(shown, "w", 1, stream.encoding, stream.errors, closefd=False) as ours,
            redirect_stderr(ours),
        ):
            yield
    finally:
        install(signal.SIGABRT, None)
        release()
