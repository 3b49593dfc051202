"""Keeping libraries off standard output. During a command, file descriptor 1 leads there only while we write.

Some print whatever they are told, as SuperLU does when it runs out of memory. Workers inherit the null device.
"""

import contextlib
import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from functools import cache

_STDOUT = 1

_kept: list[int] = []
"""While descriptor 1 is muted, a copy of what it was."""


@contextlib.contextmanager
def muted() -> Iterator[None]:
    """The descriptor is the whole process's, so a command on another thread than the main one leaves it alone."""
    if threading.current_thread() is threading.main_thread():
        _mute()
    try:
        yield
    finally:
        _unmute()


@contextlib.contextmanager
def unmuted() -> Iterator[None]:
    """What is written meanwhile must be flushed meanwhile."""
    was_muted = _unmute()
    try:
        yield
    finally:
        if was_muted:
            _mute(flush=False)  # After an interrupt, a pipe that nobody drains would block the flush for ever.


def silence(descriptor: int) -> None:
    with open(os.devnull, "wb") as null:
        os.dup2(null.fileno(), descriptor)


def _mute(flush: bool = True) -> None:
    if flush:
        _flush()
    with contextlib.suppress(OSError):  # The descriptor may be closed.
        _kept.append(os.dup(_STDOUT))
        silence(_STDOUT)


def _unmute() -> bool:
    if not _kept or threading.current_thread() is not threading.main_thread():
        return False
    _flush()
    os.dup2(_kept[-1], _STDOUT)
    os.close(_kept.pop())
    return True


def _flush() -> None:
    """Text that waits in Python's buffer or in C's goes where the descriptor leads now."""
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    with contextlib.suppress(OSError):  # A statically linked Python loads no library.
        _c_library().fflush(None)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
