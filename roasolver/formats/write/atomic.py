"""Writing a file whole or not at all."""

import contextlib
import itertools
import os
import shutil
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from roasolver.errors import OutputError


def write_atomically(path: str, pieces: Iterable[str] | bytes) -> None:
    """Write the file. Whatever goes wrong, it ends up with either its old content or all of the new content."""
    chunks = [pieces] if isinstance(pieces, bytes) else (piece.encode() for piece in pieces)
    try:
        if is_device(path):
            with open(path, "wb") as device:
                device.writelines(chunks)
            return
        target = real_path(path)
        with _scratch_file(os.path.dirname(target)) as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
            file.close()
            if _is_read_only(target):
                kept = _keep_beside(file.name, target)
                raise OutputError(f"cannot replace {path}: it is read-only; the result is kept in {kept}")
            with contextlib.suppress(OSError):  # There may be no old file, or no modes on this file system.
                shutil.copymode(target, file.name)
            try:
                os.replace(file.name, target)
            except PermissionError as error:  # On Windows, another program has the target open.
                kept = _keep_beside(file.name, target)
                raise OutputError(
                    f"cannot replace {path}: {error.strerror} (is it open in another program?); "
                    f"the result is kept in {kept}"
                ) from None
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror}") from None


def check_writable(path: str, create_folder: bool = False) -> None:
    """Try to create a file in the folder of `path`, because permission bits alone do not show whether that works."""
    folder = os.path.dirname(path) or os.curdir
    if os.path.isdir(path):
        raise OutputError(f"cannot write {path}: it is a folder")
    if is_device(path):
        return
    try:
        if create_folder:
            os.makedirs(folder, exist_ok=True)
        with _scratch_file(folder):
            pass
    except OSError as error:
        reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise OutputError(f"cannot write in the folder {folder}: {reason}") from None


def real_path(path: str) -> str:
    """The absolute path, with its links followed where the system can. Windows may fail to for a long path."""
    try:
        return os.path.realpath(path)
    except OSError:
        return os.path.abspath(path)


def is_device(path: str) -> bool:
    """Whether the path is something like /dev/null or a pipe, which must be written to and not replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _is_read_only(path: str) -> bool:
    """A rename ignores the old file's permissions. Its mode counts even for root, whom `os.access` never refuses."""
    return os.path.isfile(path) and not (os.access(path, os.W_OK) and os.stat(path).st_mode & 0o222)


@contextlib.contextmanager
def _scratch_file(folder: str) -> Iterator[BinaryIO]:
    """A new file with the usual permissions, removed afterwards unless it has been renamed."""
    path = os.path.join(folder, f".roasolver-{os.urandom(8).hex()}.tmp")
    try:
        with open(path, "xb") as file:
            yield file
    finally:
        try:  # noqa: SIM105  A signal could come on entering `suppress`, and leave the file behind.
            os.remove(path)
        except OSError:
            pass


def _keep_beside(scratch: str, target: str) -> str:
    """Keep the scratch file's content under an unused name beside the target, and return that name."""
    stem, extension = os.path.splitext(target)
    names = (f"{stem}.new{number if number > 1 else ''}{extension}" for number in itertools.count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    try:
        os.rename(scratch, kept)
    except OSError:  # That name is too long, or it is the scratch file that is held open, as by a virus scanner.
        kept = os.path.join(os.path.dirname(target), f"roasolver-{os.urandom(8).hex()}{extension}")
        shutil.copyfile(scratch, kept)
    return kept
