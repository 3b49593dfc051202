"""Reading a distribution that a flag or a TOML file gives as text. Nothing in it is evaluated.

It is a family, like `uniform:0,1` or `scipy.gamma:2,scale=3`, or a mixture: `WEIGHT*FAMILY + WEIGHT*FAMILY` and so on.
"""

import difflib
import re

from roasolver.distributions import scipy_families
from roasolver.distributions.families import FAMILIES, named_law
from roasolver.distributions.laws import Law
from roasolver.errors import InputError
from roasolver.formats.read import numerals
from roasolver.formats.read.numerals import TokenError

_MAX_PARTS = 100
"""Each value of a mixture's CDF takes one call for each part, and a table of so many takes a few seconds."""

_JOINING_PLUS = re.compile(r"(?<![:,=/])(?<![0-9.][eE])\+")
"""In text without spaces, a plus that is not the sign of a number or of an exponent."""

_MIXTURE_EXAMPLE = "0.9*uniform:0,1 + 0.1*normal:5,1"


def read_law(text: str) -> Law:
    text = text.replace("−", "-")
    terms = _JOINING_PLUS.split(re.sub(r"\s*([:,=*+])\s*", r"\1", text.strip()))
    joins_families = any(term[:1].isalpha() for term in terms[1:])
    if not (joins_families or "*" in text):
        return _family(text)
    if len(terms) > _MAX_PARTS:
        raise InputError(f"a mixture may have at most {_MAX_PARTS} parts, not {len(terms):,}")
    from roasolver.distributions.mixture import mixed_law

    weights, parts = zip(*map(_weighted, terms), strict=True)
    if len(parts) == 1:  # It could be taken for a multiple of the values.
        raise InputError(f"a mixture needs two parts or more, as in {_MIXTURE_EXAMPLE}, found {text!r}")
    name = " + ".join(f"{weight:.12g}*{part.name}" for weight, part in zip(weights, parts, strict=True))
    return mixed_law(name, parts, weights)


def _weighted(term: str) -> tuple[float, Law]:
    token, star, family = term.partition("*")
    try:
        weight = numerals.number(token, percentage=True) if star else 0.0
    except TokenError:
        weight = 0.0
    if not weight > 0 or "*" in family:
        expected = f"each part of a mixture to be a positive weight times a family, as in {_MIXTURE_EXAMPLE}"
        raise InputError(f"expected {expected}, found {term!r}")
    return weight, _family(family)


def _family(text: str) -> Law:
    name, _, arguments = (part.strip() for part in text.partition(":"))
    tokens = [token.strip() for token in arguments.split(",") if arguments]
    is_scipys = name.startswith(scipy_families.PREFIX)
    if not is_scipys and name not in FAMILIES:
        choices = f"{', '.join(FAMILIES)} or {scipy_families.PREFIX}NAME"
        raise InputError(f"expected one of the families {choices}, found {name!r}{_hint(name)}")
    try:
        return _of_scipy(name, tokens) if is_scipys else named_law(name, list(map(_number, tokens)))
    except TokenError:
        raise InputError(f"expected finite numbers after the colon, found {text!r}") from None


def _of_scipy(name: str, tokens: list[str]) -> Law:
    numbers: list[float] = []
    keywords: dict[str, float] = {}
    shown = []
    for token in tokens:
        key, equals, numeral = (part.strip() for part in token.rpartition("="))
        number = _number(numeral)
        shown.append(f"{key}{equals}{number:.12g}")
        if key in keywords:
            raise InputError(f"in {name}, {key} is given twice")
        if equals:
            keywords[key] = number
        elif keywords:
            raise InputError(f"in {name}, {token} needs a name, since it follows a number that has one")
        else:
            numbers.append(number)
    described = f"{name}:{','.join(shown)}" if shown else name
    return scipy_families.scipy_law(described, name.removeprefix(scipy_families.PREFIX), numbers, keywords)


def _hint(name: str) -> str:
    near = difflib.get_close_matches(name.lower(), FAMILIES, 1)
    if not near and name in scipy_families.family_names():
        near = [scipy_families.PREFIX + name]
    return f"; did you mean {near[0]}?" if near else ""


def _number(token: str) -> float:
    return float(token) if re.fullmatch("[+-]?inf", token) else numerals.number(token)
