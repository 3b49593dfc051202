"""The entry point: pick the command, and turn whatever ends it into an exit code."""

import atexit
import difflib
import gc
import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence

from roasolver.cli import signals, stdout
from roasolver.cli.arguments import HelpRequested
from roasolver.cli.console import Console, Exit, ReaderGoneError
from roasolver.errors import RoaSolverError
from roasolver.solvers.native import has_running_calls

_COMMANDS = ("estimate", "generate", "implement", "plot", "sell", "timing", "verify")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code. Without `argv`, it assumes that the process ends afterwards."""
    owns_process = argv is None
    if owns_process:
        atexit.register(gc.freeze)  # Collecting the libraries' objects at exit would take a tenth of a small run.
    tokens = list(sys.argv[1:] if argv is None else argv)
    _prepare_streams()
    console = Console()
    command = _take_command(tokens, console)
    with signals.as_interrupts():
        try:
            with stdout.muted():
                _run(command, tokens, console)
            code = int(console.status)
        except KeyboardInterrupt as interrupt:
            code = _report_interrupt(interrupt, console)
            if owns_process:
                signals.ignore_termination()
    if owns_process and has_running_calls():
        os._exit(code)  # All output is flushed, and an ordinary exit would wait for the call, perhaps for minutes.
    return code


def _take_command(tokens: list[str], console: Console) -> str:
    """Remove the command's name from the tokens. Solving, which is all that the thesis's program does, needs none."""
    first = tokens[0] if tokens else ""
    if first in _COMMANDS:
        return tokens.pop(0)
    if first.isalpha() and not os.path.exists(first):
        near = difflib.get_close_matches(first, _COMMANDS, n=1, cutoff=0.75)
        if near:
            console.note(f"{first} is taken for a file; did you mean the command {near[0]}?")
    return "solve"


def _report_interrupt(interrupt: KeyboardInterrupt, console: Console) -> int:
    """Say which signal stopped the command, and return its exit code."""
    cause = interrupt.signal if isinstance(interrupt, signals.Signalled) else signal.SIGINT
    console.note("interrupted" if cause == signal.SIGINT else f"interrupted by {cause.name}")
    return Exit.SIGNALLED + cause


def _run(command: str, tokens: list[str], console: Console) -> None:
    try:
        module = importlib.import_module(f"roasolver.cli.{command}")
        try:
            module.run(tokens, console)
        except HelpRequested as help_text:
            console.print([str(help_text)])
    except SystemExit as request:  # argparse's way to end after bad usage
        console.worsen(Exit(int(request.code or 0)))
    except ReaderGoneError:
        pass
    except RoaSolverError as error:
        console.error(error)
    except MemoryError:
        console.error(RoaSolverError("out of memory"))
    finally:
        signals.raise_if_received()  # A library may have swallowed it, or turned it into another error.


def _prepare_streams() -> None:
    """A closed stream becomes the null device, and a name that a stream cannot encode is escaped."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
