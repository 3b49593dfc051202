"""Shortening an output's name that is too long for the system, as that of a trial with many classes is."""

import ctypes
import hashlib
import os
import sys

DIGEST_LENGTH = 16  # 64 bits, so two shortened names will not collide.

_USUAL_NAME_MAX = 255
_WINDOWS_PATH_MAX = 259  # Windows allows 260 characters, of which the last ends the string.

_IS_WINDOWS = os.name == "nt"


def fitted(stem: str, ending: str) -> str:
    """`stem + ending`, with the end of a stem that is too long replaced by a digest of all of it."""
    folder, name = os.path.split(stem)
    room = _longest_name(folder or os.curdir) - len(ending)
    room_for_start = room - DIGEST_LENGTH - 1
    if _length(name) <= room or room_for_start < 0:
        return stem + ending
    start = name[:room_for_start]
    while _length(start) > room_for_start:
        start = start[:-1]
    digest = hashlib.sha256(os.fsencode(name)).hexdigest()[:DIGEST_LENGTH]
    return os.path.join(folder, f"{start}~{digest}{ending}")


def _longest_name(folder: str) -> int:
    """The length that a file's name may have in this folder. Windows limits the whole path too."""
    if _IS_WINDOWS and not _allows_long_paths():
        folder_length = _length(os.path.join(os.path.abspath(folder), ""))
        return min(_USUAL_NAME_MAX, _WINDOWS_PATH_MAX - folder_length)
    try:
        return os.pathconf(folder, "PC_NAME_MAX")
    except (AttributeError, OSError):
        return _USUAL_NAME_MAX


def _allows_long_paths() -> bool:
    """Whether Windows has been set to lift its limit on whole paths."""
    if sys.platform != "win32":
        return False
    query = getattr(ctypes.windll.ntdll, "RtlAreLongPathsEnabled", None)
    if query is None:
        return False
    query.restype = ctypes.c_ubyte
    return bool(query())


def _length(name: str) -> int:
    """Windows counts units of UTF-16, and other systems count bytes."""
    if _IS_WINDOWS:
        return len(name.encode("utf-16-le", "surrogatepass")) // 2
    return len(os.fsencode(name))
