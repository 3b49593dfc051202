"""Check, with no tolerance, a proof that an auction's revenue is optimal: `python checker.py PROOF.json`.

Exit code 0: it holds. 3: the condition named fails. 1: the file is malformed. Needs only Python 3.10.

Class b has n[b] bidders, of type t with probability p[b][t]. Type t values item i at v[t][i], wins it with probability
x[b][t][i], and pays q[b][t]. Each item is a good of its own, unless all are the grades of one. Three theorems are used:
1. Some auction gives these x exactly when no set of types wins a good more often than it is present (Border).
2. It is enough to try the prefixes of one ranking (Cai, Daskalakis and Weinberg, arXiv 1112.4572).
3. Whatever the flow, no IR and BIC auction earns more than the sum over goods of the expected highest non-negative
   virtual value (Cai, Devanur and Weinberg, 2016).
"""

import json
import math
import re
import sys
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise
from operator import mul
from pathlib import Path
from typing import Any

PLAIN, WITH_MODEL = "roasolver-proof-1", "roasolver-proof-2"
KEYS = {"format", "multiplicities", "values", "probabilities", "allocation", "prices", "flow", "revenue"}
MAX_DIGITS = 50_000  # Of a number, of the common denominator and of a power, so that no file takes for ever.
NUMBER = re.compile(r"([+-]?[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]{1,3})?)(?:/(0*[1-9][0-9]*))?")


class RefutedError(Exception):
    """A condition fails. What is no proof at all raises `ValueError`."""


def require(holds: object, fault: str, error: type[Exception] = RefutedError) -> None:
    if not holds:
        raise error(fault)


def whole(rows: list[list[Fraction]]) -> list[tuple[int, ...]]:
    """The rows times their common denominator, because integers are faster."""
    scale = math.lcm(*{each.denominator for row in rows for each in row})
    return [tuple(each.numerator * (scale // each.denominator) for each in row) for row in rows]


class Claim:
    def __init__(self, proof: Any, pause: Callable[[], object] = lambda: None) -> None:
        """Check only the form. `pause` is called often, and may raise to stop the work."""
        self.pause, self.common, self.number = pause, 1, cache(self.fraction)
        require(type(proof) is dict and proof.get("format") in (PLAIN, WITH_MODEL), "unknown format", ValueError)
        keys = KEYS if proof["format"] == PLAIN else KEYS | {"model", "costs"}
        require(set(proof) == keys, f"missing or unknown keys {sorted(keys ^ set(proof))}", ValueError)
        self.n, values, flow, model = proof["multiplicities"], proof["values"], proof["flow"], proof.get("model")
        require("model" not in proof or model in ("additive", "grades"), "unknown model", ValueError)
        lists = all(type(each) is list for each in (self.n, values, flow)) and values and type(values[0]) is list
        require(lists and values[0], "multiplicities, values and flow must be lists, with an item", ValueError)
        counts = all(type(n) is int and 0 <= n <= 10**18 for n in self.n)
        require(counts and any(self.n), "multiplicities must be JSON integers of at least 0, and not all 0", ValueError)
        classes, types, items = len(self.n), len(values), len(values[0])
        for arc in flow:
            ends = type(arc) is list and len(arc) == 4 and zip(arc, (classes, types, types), strict=False)
            require(ends and all(type(k) is int and 1 <= k <= most for k, most in ends), "a bad arc", ValueError)
        self.flow = [(b - 1, t - 1, s - 1, self.table(amount)) for b, t, s, amount in flow]
        self.v, self.p = self.table(values, types, items), self.table(proof["probabilities"], classes, types)
        self.x = self.table(proof["allocation"], classes, types, items)
        self.q, self.revenue = self.table(proof["prices"], classes, types), self.table(proof["revenue"])
        self.costs = self.table(proof.get("costs", ["0"] * items), items)
        self.goods = (
            {"the good": [*range(items)]} if model == "grades" else {f"item {i + 1}": [i] for i in range(items)}
        )
        self.drawn = [(b, t) for b in range(classes) for t in range(types) if self.n[b] and self.p[b][t]]
        digits = sum(n * math.log10(math.lcm(*(k.denominator for k in self.p[b]))) for b, n in enumerate(self.n))
        require(digits <= MAX_DIGITS, f"so many bidders need over {MAX_DIGITS:,} digits", ValueError)

    def table(self, entry: Any, *shape: int) -> Any:
        fits = type(entry) is list and len(entry) == shape[0] if shape else type(entry) is str
        require(fits, f"expected a list of {shape[0]}" if shape else 'expected a string, like "3/8"', ValueError)
        return [self.table(each, *shape[1:]) for each in entry] if shape else self.number(entry)

    def fraction(self, text: str) -> Fraction:
        self.pause()
        match = NUMBER.fullmatch(text)
        if not match or max(map(len, match.groups(""))) > MAX_DIGITS:
            raise ValueError(f"{text[:40]!r} is not a fraction of at most {MAX_DIGITS:,} digits")
        result = Fraction(Decimal(match[1])) / int(Decimal(match[2] or 1))  # Unlike int, Decimal reads any length.
        self.common = math.lcm(self.common, result.denominator)
        require(math.log10(self.common) <= MAX_DIGITS, "the common denominator is too long", ValueError)
        return result

    def check(self) -> None:
        """Raise `RefutedError` at the first condition that fails."""
        for b, row in enumerate(self.p):
            require(min(row) >= 0 and sum(row) == 1, f"probabilities: those of class {b + 1} are not a distribution")
        self.check_incentives()
        for name, good in self.goods.items():
            self.check_border(name, good)
        profits = {(b, t): self.q[b][t] - sum(map(mul, self.costs, self.x[b][t])) for b, t in self.drawn}
        earned = sum(self.n[b] * self.p[b][t] * profit for (b, t), profit in profits.items())
        require(earned == self.revenue, "revenue: it is not what the prices earn")
        virtual, bound = self.virtual_values(), Fraction(0)
        for good in self.goods.values():
            best = {pair: max([Fraction(0), *(virtual[pair][i] for i in good)]) for pair in self.drawn}
            ranking = sorted(filter(best.get, best), key=best.__getitem__, reverse=True)
            steps = zip(ranking, pairwise([Fraction(0), *self.presence(ranking)]), strict=True)
            bound += sum(best[pair] * (after - before) for pair, (before, after) in steps)
        require(bound == self.revenue, "bound: the flow's bound does not equal the revenue")

    def check_incentives(self) -> None:
        types = whole([[*values, Fraction(-1)] for values in self.v])
        for b in range(len(self.n)):
            menu = whole([[*x, q] for x, q in zip(self.x[b], self.q[b], strict=True)])
            offers = {entry: s for s, entry in enumerate(menu)}
            utilities = [sum(map(mul, values, entry)) for values, entry in zip(types, menu, strict=True)]
            t = utilities.index(min(utilities))
            require(utilities[t] >= 0, f"IR: in class {b + 1}, type {t + 1} gains by leaving")
            for t, values in enumerate(types):
                self.pause()
                best, s = max((sum(map(mul, values, entry)), s) for entry, s in offers.items())
                require(best <= utilities[t], f"BIC: in class {b + 1}, type {t + 1} gains by reporting type {s + 1}")

    def check_border(self, name: str, good: list[int]) -> None:
        wins = {(b, t): sum(x[i] for i in good) for b, row in enumerate(self.x) for t, x in enumerate(row)}
        for b, t in wins:
            valid = wins[b, t] <= 1 and all(self.x[b][t][i] >= 0 for i in good)
            require(valid, f"Border: in class {b + 1}, type {t + 1} wins {name} with a probability outside [0, 1]")
        below, at_most = [Fraction(0)] * len(self.n), {}
        for b, t in sorted(self.drawn, key=wins.__getitem__):
            at_most[b, wins[b, t]] = below[b] = below[b] + self.p[b][t]
        ranking = sorted(self.drawn, key=lambda pair: wins[pair] * at_most[pair[0], wins[pair]], reverse=True)
        sales = accumulate(self.n[b] * self.p[b][t] * wins[b, t] for b, t in ranking)
        for (b, t), sold, present in zip(ranking, sales, self.presence(ranking), strict=True):
            require(sold <= present, f"Border: {name} is oversold to the ranks down to class {b + 1}, type {t + 1}")

    def presence(self, ranking: list[tuple[int, int]]) -> Iterator[Fraction]:
        """For each prefix of a ranking of (class, type) pairs, the chance that some bidder is in it."""
        outside, nobody = [Fraction(1)] * len(self.n), Fraction(1)
        for b, t in ranking:
            self.pause()
            nobody *= (1 - self.p[b][t] / outside[b]) ** self.n[b]
            outside[b] -= self.p[b][t]
            yield 1 - nobody

    def virtual_values(self) -> dict[tuple[int, int], list[Fraction]]:
        """Each type takes in its probability, and may send no more than it has. The rest goes to a sink."""
        left, items = [list(row) for row in self.p], range(len(self.costs))
        weighted = [[[p * (self.v[t][i] - self.costs[i]) for i in items] for t, p in enumerate(row)] for row in self.p]
        for b, t, s, amount in self.flow:
            self.pause()
            arc = f"flow: in class {b + 1}, the arc from type {t + 1} to type {s + 1}"
            require(amount >= 0, f"{arc} is negative")
            require(self.p[b][t] and self.p[b][s], f"{arc} touches a type of probability zero")
            left[b][t] -= amount
            left[b][s] += amount
            for i in (i for i in items if self.v[t][i] != self.v[s][i]):
                weighted[b][s][i] -= amount * (self.v[t][i] - self.v[s][i])
        for b, row in enumerate(left):
            require(min(row) >= 0, f"flow: in class {b + 1}, type {row.index(min(row)) + 1} sends more than it has")
        return {(b, t): [each / self.p[b][t] for each in weighted[b][t]] for b, t in self.drawn}


def verdict(text: str | bytes) -> tuple[int, str]:
    """The exit code for a file's contents, and the reason."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(dict(pairs)) == len(pairs), "a key comes twice", ValueError)
        return dict(pairs)

    try:
        proof = json.loads(text, object_pairs_hook=unique, parse_int=lambda n: int(n) if len(n) < 100 else math.inf)
        Claim(proof).check()
    except (ValueError, RecursionError) as error:
        return 1, f"malformed proof: {error}"
    except RefutedError as error:
        return 3, f"refuted: {error}"
    model = f" (model {proof['model']}, costs {' '.join(proof['costs'])})" if "model" in proof else ""
    return 0, f"proved: the optimal revenue is {proof['revenue']}{model}"


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_file():
        sys.exit("usage: python checker.py PROOF.json, a file that exists")
    code, reason = verdict(Path(sys.argv[1]).read_bytes())
    print(reason, file=sys.stderr if code == 1 else sys.stdout)
    sys.exit(code)
