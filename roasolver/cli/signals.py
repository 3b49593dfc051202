"""The signals that ask a program to end, made to act like Ctrl-C."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator

ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class Signalled(KeyboardInterrupt):
    """Whatever keeps its work after Ctrl-C keeps it after this too."""

    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)


@contextlib.contextmanager
def as_interrupts() -> Iterator[None]:
    """A signal that is ignored, as under nohup, or that the calling program handles, is left as it is."""
    is_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in ENDINGS if is_main and signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, _interrupt)
        yield
    finally:
        for number in taken:
            if signal.getsignal(number) is _interrupt:
                signal.signal(number, signal.SIG_DFL)


def ignore_endings() -> None:
    """For a process on its way out, so that a second signal does not replace the first one's exit code."""
    for number in ENDINGS:
        signal.signal(number, signal.SIG_IGN)


@contextlib.contextmanager
def held() -> Iterator[None]:
    """Processes started meanwhile inherit the mask, so a signal to the group cannot break into their start-up."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, *ENDINGS])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _interrupt(number: int, _frame: object) -> None:
    """These signals often come in twos, and the second must not break off the saving that the first began."""
    handled = sys.exc_info()[1]
    while handled is not None:
        if isinstance(handled, KeyboardInterrupt):
            return
        handled = handled.__context__
    raise Signalled(number)
