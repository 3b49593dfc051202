"""A file to which a worker copies its run's finished trials, so that they outlive the run and the worker."""

import contextlib
import os
import pickle
import uuid
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

Entry = TypeVar("Entry")


class Journal(Generic[Entry]):
    """`folder` must be private to the user, because what it holds is unpickled."""

    def __init__(self, folder: str) -> None:
        self._path = os.path.join(folder, uuid.uuid4().hex)

    def record(self, entries: Iterable[Entry]) -> list[Entry]:
        """Write each entry as soon as it is produced, and return them all, even if the disk is full."""
        remaining = iter(entries)
        recorded = []
        with contextlib.suppress(OSError), open(self._path, "wb") as file:
            pickler = pickle.Pickler(file)  # One for all, so the setting that they share is written once.
            for entry in remaining:
                recorded.append(entry)
                pickler.dump(entry)
                file.flush()
        return [*recorded, *remaining]

    def read(self) -> Iterator[Entry]:
        """The entries that were written completely. The file may be missing, or end in the middle of one."""
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), open(self._path, "rb") as file:
            unpickler = pickle.Unpickler(file)
            while True:
                yield unpickler.load()

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            os.remove(self._path)
