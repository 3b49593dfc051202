"""Parsing TOML, and explaining a syntax error in plain words."""

import re
import sys
from decimal import Decimal

from roasolver.errors import InputError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

BACKSLASH = "between double quotes a backslash starts an escape, so write a path with / or in single quotes"

_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*""")
_CAUSES_BY_MESSAGE = (
    (r"Unescaped|hex value|Escaped character", BACKSLASH),
    (r"overwrite|Duplicate", "a key may be given only once in its table"),
    (r"twice", "each class starts with [[bidders]], in double brackets"),
)
_CAUSES_BY_LINE = (
    (r"[“”‘’„]", "quotation marks must be straight ones"),
    (r"[\"']", "a quotation mark is not closed"),
    (r"^\s*\w+\s*:", "a key is followed by =, not by a colon"),
    (r"=\s*$", "the value must start on the line of its key"),
    (r"\b(?:True|False|TRUE|FALSE)\b", "true and false are written in lower case"),
    (r"=\s*c?\(", "a list goes in square brackets"),
    (r"=[\s\[]*(?!true|false)[^\W\d]|=\s*\.+[/\\]", 'text goes in quotes, like "uniform:0,1"'),
    (r"[0-9]\s*[/~;%]", 'a fraction, a range or a percentage goes in quotes, like "1~5"'),
    (r"(?<![0-9])\.[0-9]|[0-9]\.(?![0-9])", "a decimal point needs a digit on each side, like 0.5"),
    (r"(?<![\w.])0[0-9]", "a number may not start with an extra 0"),
    (r"^[^\[{]*=[^\[{]*,", "a list goes in square brackets, and a number has a decimal point and no commas"),
    (r",\s*}", "no comma may stand before }"),
)
"""The first pattern that matches the line, without its strings and its comment, names the cause."""


def parse_toml(text: str, name: str) -> object:
    text = text.removeprefix("\ufeff").rstrip("\x1a")  # The marks with which Windows may open and end a file.
    text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except RecursionError:
        raise InputError(f"{name}: expected TOML, found lists or tables nested too deeply") from None
    except (ValueError, ArithmeticError) as error:
        place = re.search(r"at line ([0-9]+)|at end of document", str(error))
        if place is None:
            raise InputError(f"{name}: expected TOML: {error}") from None
        faulty_line = int(place[1]) if place[1] else None
        lines = text.rstrip().split("\n")[:faulty_line]
        cause = _cause(str(error), [_STRING_OR_COMMENT.sub("§", line) for line in lines])
        raise InputError(f"{name}: expected TOML: {error}, in {lines[-1].strip()[:80]!r}{cause}") from None


def _cause(message: str, lines: list[str]) -> str:
    """The likely cause of the parser's error `message`, or "" if none is known. The last of `lines` is at fault."""
    causes = [cause for pattern, cause in _CAUSES_BY_MESSAGE if re.search(pattern, message)]
    causes += [cause for pattern, cause in _CAUSES_BY_LINE if re.search(pattern, lines[-1])]
    if _is_left_open("{", "}", lines):
        causes.append("a table in braces must be closed on the line where it starts")
    if "Unclosed array" in message or _is_left_open("[", "]", lines[:-1]):
        causes.append("a list lacks a comma or its closing bracket, on this line or above")
    return f"; {causes[0]}" if causes else ""


def _is_left_open(opening: str, closing: str, lines: list[str]) -> bool:
    text = "".join(lines)
    return text.count(opening) > text.count(closing)
