"""Reading a distribution that a flag or a TOML file gives as `FAMILY:NUMBERS`."""

import difflib
import re

from roasolver.distributions.families import FAMILIES, named_law
from roasolver.distributions.laws import Law
from roasolver.errors import InputError
from roasolver.formats.read import numerals
from roasolver.formats.read.numerals import TokenError


def read_law(text: str) -> Law:
    name, _, numbers = (part.strip() for part in text.replace("−", "-").partition(":"))
    if name not in FAMILIES:
        near = difflib.get_close_matches(name.lower(), FAMILIES, 1)
        hint = f"; did you mean {near[0]}?" if near else ""
        raise InputError(f"expected one of the families {', '.join(FAMILIES)}, found {name!r}{hint}")
    try:
        parsed = [_number(token.strip()) for token in numbers.split(",") if numbers]
    except TokenError:
        raise InputError(f"expected finite numbers after the colon, found {text!r}") from None
    return named_law(name, parsed)


def _number(token: str) -> float:
    return float(token) if re.fullmatch("[+-]?inf", token) else numerals.number(token)
