"""Keeping libraries off standard output, since some cannot be silenced: SuperLU prints when it runs out of memory.

During a command, file descriptor 1 points to the null device except while we write. Workers inherit the null device.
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
    """Mute stdout during the block. Only the main thread does so, because the whole process shares the descriptor."""
    if threading.current_thread() is threading.main_thread():
        _mute()
    try:
        yield
    finally:
        _unmute()


@contextlib.contextmanager
def unmuted() -> Iterator[None]:
    """Restore stdout during the block, which must flush whatever it writes."""
    was_muted = _unmute()
    try:
        yield
    finally:
        if was_muted:
            _mute(flush=False)  # After an interrupt, a pipe that nobody drains would block the flush for ever.


def is_terminal() -> bool:
    with unmuted():
        return sys.stdout.isatty()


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
    """Flush Python's buffer and C's, so that their text is written before the descriptor is redirected."""
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    with contextlib.suppress(OSError):  # A statically linked Python loads no library.
        _c_library().fflush(None)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
