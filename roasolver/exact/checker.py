"""Check, with no tolerance, a proof that an auction's revenue is optimal: `python checker.py PROOF.json`.

Exit code 0: it holds. 3: the condition named fails. 1: the file is malformed. Needs only Python 3.10.

Class b has n[b] bidders, of type t with probability p[b][t]. Type t values item i at v[t][i], wins it with
probability x[b][t][i], and pays q[b][t]. The seller bears cost[i]. Each item is a good of its own, unless all are the
grades of one good. The proof rests on three theorems:

1. Border: some auction gives these x exactly when no set of types wins a good more often than it is present.
2. Cai, Daskalakis and Weinberg (arXiv 1112.4572): it is enough to try the prefixes of one ranking.
3. Cai, Devanur and Weinberg (2016): whatever the flow, no IR and BIC auction earns more than the sum over goods of
   the expected highest non-negative virtual value.
"""

import json
import math
import re
import sys
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import accumulate
from operator import mul
from typing import Any

PLAIN, WITH_MODEL = "roasolver-proof-1", "roasolver-proof-2"
KEYS = {"format", "multiplicities", "values", "probabilities", "allocation", "prices", "flow", "revenue"}
MOST_DIGITS = 50_000  # Of a number, of the common denominator and of a power, so that no file takes for ever.
NUMBER = re.compile(r"([+-]?[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]{1,3})?)(?:/([0-9]+))?")


class MalformedError(ValueError):
    """It is not a proof."""


class RefutedError(Exception):
    """A condition of the proof fails."""


def require(holds: object, fault: str, error: type[Exception] = RefutedError) -> None:
    if not holds:
        raise error(fault)


class Claim:
    """A proof's numbers. Making one checks only their form. `pause` is called often, and may raise to stop."""

    def __init__(self, proof: Any, pause: Callable[[], object] = lambda: None) -> None:
        self.pause, self.common, self.number = pause, 1, cache(self._number)
        known = isinstance(proof, dict) and proof.get("format") in (PLAIN, WITH_MODEL)
        require(known, f"expected an object whose format is {PLAIN} or {WITH_MODEL}", MalformedError)
        keys = KEYS if proof["format"] == PLAIN else KEYS | {"model", "costs"}
        require(set(proof) == keys, f"missing or unknown keys: {sorted(keys ^ set(proof))}", MalformedError)
        self.model = proof.get("model", "additive")
        require(self.model in ("additive", "grades"), "the model must be additive or grades", MalformedError)
        try:
            classes, types, items = len(proof["multiplicities"]), len(proof["values"]), len(proof["values"][0])
            self.n = [self.count(each, 0, 10**18) for each in proof["multiplicities"]]
            self.flow = [
                (self.count(b, 1, classes) - 1, self.count(t, 1, types) - 1, self.count(s, 1, types) - 1, self.table(a))
                for b, t, s, a in proof["flow"]
            ]
        except (TypeError, LookupError, ValueError) as error:
            raise MalformedError(f"bad multiplicities, values or flow: {error}") from None
        require(items and any(self.n) and type(proof["flow"]) is list, "no item, bidder or flow list", MalformedError)
        self.v, self.p = self.table(proof["values"], types, items), self.table(proof["probabilities"], classes, types)
        self.x = self.table(proof["allocation"], classes, types, items)
        self.q, self.revenue = self.table(proof["prices"], classes, types), self.table(proof["revenue"])
        self.cost = self.table(proof.get("costs", ["0"] * items), items)
        self.goods = [range(items)] if self.model == "grades" else [range(i, i + 1) for i in range(items)]
        self.drawn = [(b, t) for b in range(classes) for t in range(types) if self.n[b] and self.p[b][t]]
        digits = sum(n * math.log10(denominator([p])) for n, p in zip(self.n, self.p, strict=True))
        require(digits <= MOST_DIGITS, f"so many bidders need over {MOST_DIGITS:,} digits", MalformedError)

    def count(self, entry: Any, least: int, most: int) -> int:
        require(type(entry) is int and least <= entry <= most, f"expected an integer from {least} to {most}", TypeError)
        return int(entry)

    def table(self, entry: Any, *shape: int) -> Any:
        if not shape:
            require(type(entry) is str, 'every number but the counts must be a string, like "3/8"', MalformedError)
            return self.number(entry)
        require(type(entry) is list and len(entry) == shape[0], f"expected a list of {shape[0]}", MalformedError)
        return [self.table(each, *shape[1:]) for each in entry]

    def _number(self, text: str) -> Fraction:
        self.pause()
        match = NUMBER.fullmatch(text)
        if not match or max(map(len, match.groups(""))) > MOST_DIGITS or not Decimal(match[2] or 1):
            raise MalformedError(f"{text[:40]!r} is not a fraction of at most {MOST_DIGITS:,} digits")
        result = Fraction(Decimal(match[1])) / int(Decimal(match[2] or 1))  # Unlike int, Decimal reads any length.
        self.common = math.lcm(self.common, result.denominator)
        require(math.log10(self.common) <= MOST_DIGITS, "the common denominator is too long", MalformedError)
        return result


def denominator(rows: list[list[Fraction]]) -> int:
    return math.lcm(*{each.denominator for row in rows for each in row})


def whole(rows: list[list[Fraction]]) -> list[tuple[int, ...]]:
    """The rows times one positive number, as integers, which are faster."""
    scale = denominator(rows)
    return [tuple(each.numerator * (scale // each.denominator) for each in row) for row in rows]


def presence(c: Claim, ranking: list[tuple[int, int]]) -> Iterator[Fraction]:
    """For each prefix of a ranking of (class, type) pairs, the chance that some bidder is in it."""
    outside, nobody = [Fraction(1)] * len(c.n), Fraction(1)
    for b, t in ranking:
        c.pause()
        nobody *= (1 - c.p[b][t] / outside[b]) ** c.n[b]
        outside[b] -= c.p[b][t]
        yield 1 - nobody


def check_incentives(c: Claim) -> None:
    types = whole([[*values, Fraction(-1)] for values in c.v])
    for b in range(len(c.n)):
        menu = whole([[*x, q] for x, q in zip(c.x[b], c.q[b], strict=True)])
        offers = {entry: s for s, entry in enumerate(menu)}
        utilities = [sum(map(mul, values, entry)) for values, entry in zip(types, menu, strict=True)]
        for t, utility in enumerate(utilities):
            require(utility >= 0, f"IR: in class {b + 1}, type {t + 1} gains by leaving")
        for t, values in enumerate(types):
            c.pause()
            best, s = max((sum(map(mul, values, entry)), s) for entry, s in offers.items())
            require(best <= utilities[t], f"BIC: in class {b + 1}, type {t + 1} gains by reporting type {s + 1}")


def check_border(c: Claim, good: range) -> None:
    name = "the good" if c.model == "grades" else f"item {good[0] + 1}"
    wins = {(b, t): sum(x[i] for i in good) for b, row in enumerate(c.x) for t, x in enumerate(row)}
    for (b, t), chance in wins.items():
        valid = chance <= 1 and all(c.x[b][t][i] >= 0 for i in good)
        require(valid, f"Border: in class {b + 1}, type {t + 1} wins {name} with a probability outside [0, 1]")
    below, at_most = [Fraction(0)] * len(c.n), {}
    for b, t in sorted(c.drawn, key=wins.__getitem__):
        at_most[b, wins[b, t]] = below[b] = below[b] + c.p[b][t]
    ranking = sorted(c.drawn, key=lambda pair: wins[pair] * at_most[pair[0], wins[pair]], reverse=True)
    sales = accumulate(c.n[b] * c.p[b][t] * wins[b, t] for b, t in ranking)
    for (b, t), sold, present in zip(ranking, sales, presence(c, ranking), strict=True):
        require(sold <= present, f"Border: {name} is oversold to the types ranked down to class {b + 1}, type {t + 1}")


def virtual_values(c: Claim) -> dict[tuple[int, int], list[Fraction]]:
    """Each type takes in its probability, and may send no more than it has. The rest goes to a sink."""
    left = [list(row) for row in c.p]
    rents = [[[Fraction(0)] * len(c.cost) for _ in row] for row in c.p]
    for b, t, s, amount in c.flow:
        c.pause()
        arc = f"flow: in class {b + 1}, the arc from type {t + 1} to type {s + 1}"
        require(amount >= 0, f"{arc} is negative")
        require(c.p[b][t] and c.p[b][s], f"{arc} touches a type of probability zero")
        left[b][t] -= amount
        left[b][s] += amount
        for i in range(len(c.cost)):
            if c.v[t][i] != c.v[s][i]:
                rents[b][s][i] += amount * (c.v[t][i] - c.v[s][i])
    for b, row in enumerate(left):
        require(min(row) >= 0, f"flow: in class {b + 1}, type {row.index(min(row)) + 1} sends more than it has")
    return {(b, t): [c.v[t][i] - k - rents[b][t][i] / c.p[b][t] for i, k in enumerate(c.cost)] for b, t in c.drawn}


def expected_highest(c: Claim, scores: dict[tuple[int, int], Fraction]) -> Fraction:
    ranking = sorted((pair for pair in scores if scores[pair] > 0), key=scores.__getitem__, reverse=True)
    chances = [Fraction(0), *presence(c, ranking)]
    return sum((scores[pair] * (chances[k + 1] - chances[k]) for k, pair in enumerate(ranking)), Fraction(0))


def check(c: Claim) -> None:
    """Raise `RefutedError` at the first condition that fails."""
    for b, row in enumerate(c.p):
        require(min(row) >= 0 and sum(row) == 1, f"probabilities: those of class {b + 1} are not a distribution")
    check_incentives(c)
    for good in c.goods:
        check_border(c, good)
    earned = sum(c.n[b] * c.p[b][t] * (c.q[b][t] - sum(map(mul, c.cost, c.x[b][t]))) for b, t in c.drawn)
    require(earned == c.revenue, "revenue: it is not what the prices earn")
    virtual = virtual_values(c)
    bound = sum(
        expected_highest(c, {pair: max(virtual[pair][i] for i in good) for pair in virtual}) for good in c.goods
    )
    require(bound == c.revenue, "bound: the flow's bound does not equal the revenue")


def parse(text: str | bytes) -> Any:
    """JSON, in which no key comes twice and no count is absurdly long."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(dict(pairs)) == len(pairs), "a key comes twice", MalformedError)
        return dict(pairs)

    try:
        return json.loads(text, object_pairs_hook=unique, parse_int=lambda n: int(n) if len(n) < 100 else math.inf)
    except (ValueError, RecursionError) as error:
        raise MalformedError(f"not valid JSON: {error}") from None


def conclusion(proof: dict[str, Any]) -> str:
    model = f" (model {proof['model']}, costs {' '.join(proof['costs'])})" if "model" in proof else ""
    return f"proved: the optimal revenue is {proof['revenue']}{model}"


def main(arguments: list[str]) -> int:
    try:
        require(len(arguments) == 1, "usage: python checker.py PROOF.json", OSError)
        with open(arguments[0], "rb") as file:
            proof = parse(file.read())
        check(Claim(proof))
    except (OSError, MalformedError) as error:
        print(f"malformed: {error}", file=sys.stderr)
        return 1
    except RefutedError as error:
        print(f"refuted: {error}")
        return 3
    print(conclusion(proof))
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
