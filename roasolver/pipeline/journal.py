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
        """All the entries, each written as soon as it comes. A full disk costs only the copies."""
        coming, recorded = iter(entries), []
        with contextlib.suppress(OSError), open(self._path, "wb") as file:
            pickler = pickle.Pickler(file)  # One for all, so the setting that they share is written once.
            for entry in coming:
                recorded.append(entry)
                pickler.dump(entry)
                file.flush()
        return [*recorded, *coming]

    def read(self) -> Iterator[Entry]:
        """The whole entries. The file may be missing, or end in the middle of one."""
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), open(self._path, "rb") as file:
            unpickler = pickle.Unpickler(file)
            while True:
                yield unpickler.load()

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            os.remove(self._path)
