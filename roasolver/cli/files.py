"""Writing files so that no result is lost: atomically, under names that fit, and never over each other."""

import os
from collections import defaultdict
from collections.abc import Iterable

from roasolver.cli import stdout
from roasolver.cli.console import Console
from roasolver.cli.long_names import fitted
from roasolver.errors import OutputError, RoaSolverError
from roasolver.formats.write.atomic import real_path, write_atomically


def partial_name(path: str) -> str:
    """Where a table with missing rows goes, so that it neither replaces a whole one nor passes for one."""
    stem, extension = os.path.splitext(path)
    return f"{stem}.partial{extension}"


class Destination:
    """What the output files of all inputs share, so that one input's result never replaces another's."""

    def __init__(self, inputs: list[str], no_clobber: bool) -> None:
        self.no_clobber = no_clobber
        self.owners: dict[str, str] = {}
        """The input of each file that has been written. Both are real paths."""
        self._names_in_folder = _names_in_one_folder(inputs)

    def stem(self, name: str, folder: str | None) -> str:
        """How the paths of an input's outputs begin, in the folder or else beside the input."""
        if folder is None:
            return name
        return os.path.join(folder, self._names_in_folder[name])


def _names_in_one_folder(inputs: list[str]) -> dict[str, str]:
    """Each input's name within an output folder. Inputs of the same name keep the folders that tell them apart."""
    namesakes = defaultdict(list)
    for path in inputs:
        namesakes[os.path.basename(path).casefold()].append(path)
    names = {}
    for paths in namesakes.values():
        absolute_paths = [os.path.splitdrive(os.path.abspath(path))[1] for path in paths]
        common_folder = os.path.commonpath([os.path.dirname(path) for path in absolute_paths])
        for path, absolute_path in zip(paths, absolute_paths, strict=True):
            names[path] = os.path.relpath(absolute_path, common_folder)
    return names


class OutputFiles:
    """The output files of one input."""

    def __init__(self, name: str, destination: Destination, console: Console) -> None:
        self._name = name
        self._console = console
        self._no_clobber = destination.no_clobber
        self._owners = destination.owners
        self._existed: dict[str, bool] = {}
        """Whether each file was there before the first attempt to write it. After a signal, there may be a second."""
        self._replaced: list[str] = []
        self._shortened: list[str] = []

    def check(self, stem: str, ending: str) -> None:
        """Refuse now what `write` would refuse."""
        path = fitted(stem, ending)
        if os.path.isdir(path):
            raise OutputError(f"{self._name}: cannot write {path}: it is a folder")
        owner = self._owners.get(real_path(path))
        if owner not in (None, real_path(self._name)):
            raise OutputError(f"{self._name}: {path} already holds a result of another input; rename one of them")
        is_from_before = owner is None and self._existed.get(path, os.path.lexists(path))
        if is_from_before and self._no_clobber:
            raise OutputError(f"{self._name}: {path} exists, and --no-clobber forbids replacing it")

    def write(self, stem: str, ending: str, pieces: Iterable[str]) -> str | None:
        """Write the file `stem + ending` and return its path, which is shortened if that name is too long.

        A failure is reported and gives None, so that the other files are still written.
        """
        try:
            return self._write(stem, ending, pieces)
        except RoaSolverError as error:
            self._console.error(error)
            return None

    def _write(self, stem: str, ending: str, pieces: Iterable[str]) -> str:
        self.check(stem, ending)
        path = fitted(stem, ending)
        is_first_write = real_path(path) not in self._owners
        existed = self._existed.setdefault(path, os.path.isfile(path))
        write_atomically(path, pieces)
        self._owners[real_path(path)] = real_path(self._name)
        if is_first_write and existed:
            self._replaced.append(path)
        if is_first_write and path != stem + ending:
            self._shortened.append(path)
        return path

    def report(self) -> None:
        """Say in one line each which names were shortened, and which files were replaced."""
        if self._shortened:
            self._console.note(f"{self._name}: shortened a name that was too long, to {first_of(self._shortened)}")
        if self._replaced:
            self._console.note(f"{self._name}: replaced {first_of(self._replaced)}")


def first_of(paths: list[str]) -> str:
    first, *others = paths
    return f"{first} and {len(others)} more file(s)" if others else first


def write_one(path: str, pieces: Iterable[str] | bytes, console: Console) -> None:
    """Write a file that the user named, and say if it replaced one."""
    with stdout.unmuted():  # The name may be /dev/stdout.
        existed = os.path.isfile(path)
        write_atomically(path, pieces)
    if existed:
        console.note(f"replaced {path}")
