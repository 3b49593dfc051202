"""Pictures of auctions and of revenues. Call `load_matplotlib` before importing a module of this package."""

import contextlib
import importlib
import os
import sys

from roasolver.errors import OutputError


def load_matplotlib() -> None:
    """Import matplotlib, or raise an `OutputError` that says what is wrong.

    Its import fails when `MPLBACKEND` names a backend that is not installed, as in a shell that a notebook started.
    Pictures need no backend, so the variable is hidden during the import, and applied afterwards if it is valid.
    """
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        matplotlib = importlib.import_module("matplotlib")
        importlib.import_module("matplotlib.figure")
    except ImportError as error:
        raise OutputError(f'plot needs matplotlib: install the extra, as in pip install ".[plot]" ({error})') from None
    except Exception as error:  # An unreadable matplotlibrc, no folder for its cache, or a build for another NumPy.
        raise OutputError(f"plot needs matplotlib, which failed to start: {type(error).__name__}: {error}") from None
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
