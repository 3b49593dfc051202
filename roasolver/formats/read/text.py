"""Reading a file's text, in whichever encoding an editor or a spreadsheet saved it."""

import codecs
import os
import re
import sys
from typing import BinaryIO

from roasolver import limits
from roasolver.errors import InputError

STDIN = "-"

UNNAMED = "the input"
"""What messages call an input that comes from no file."""

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
_PROOF_OPENING = re.compile(rb'\W{1,100}"format":\s*"roasolver-proof-')


def display_name(path: str | os.PathLike[str]) -> str:
    """What messages and output files call an input."""
    return "stdin" if path == STDIN else os.fspath(path)


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file, or of standard input for `-`."""
    name = display_name(path)
    try:
        if path == STDIN:
            if sys.stdin is None:
                raise InputError(f"{name}: standard input is closed")
            return decode(_read(sys.stdin.buffer, name), name)
        if "\0" in name:
            raise InputError(f"{name!r} is not the name of a file")
        if os.path.isdir(path):
            raise InputError(f"{name}: this is a folder; name the files in it")
        with open(path, "rb") as file:
            if not _PROOF_OPENING.match(file.peek()):
                limits.FILE_BYTES.check(os.fstat(file.fileno()).st_size, name)
            return decode(_read(file, name), name)
    except FileNotFoundError:
        raise InputError(f"{name}: no such file") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}") from None


def _read(file: BinaryIO, name: str) -> bytes:
    """Read up to the size limit. Proofs have none, since `verify` must read every one that `--exact` can write."""
    data = file.read(limits.FILE_BYTES.maximum + 1)
    if _PROOF_OPENING.match(data):
        return data + file.read()
    if len(data) > limits.FILE_BYTES.maximum:
        raise InputError(f"{name} is longer than the limit of {limits.FILE_BYTES.maximum:,} bytes")
    return data


def decode(data: bytes, name: str) -> str:
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if not _CONTROL.search(text):
            return text
    raise InputError(f"{name}: expected text, found binary data; save it as plain text or CSV")


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    # Digits in unmarked UTF-16 leave every other byte zero.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    # Other legacy code pages differ from Latin-1 only in letters, so their numbers are still read correctly.
    return ["utf-8", "cp1252", "latin-1"]
