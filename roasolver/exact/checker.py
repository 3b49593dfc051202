"""Check, with no tolerance, a proof that an auction's revenue is optimal: `python checker.py PROOF.json`.

The exit code is 0 if the proof holds, 3 if a condition fails, and 1 if the file is malformed. This file needs nothing
but Python 3.10 or later.

Class b has n[b] bidders, each of type t with probability p[b][t]. Type t values item i at v[t][i]. In class b it wins
the item with probability x[b][t][i], and pays q[b][t]. The item costs the seller c[i]. A *good* can be sold only once:
each item is a good of its own, unless all items are the grades of one good. A *pair* is a class and a type, (b, t).

`check` lists the conditions, and each has a function that states its formula. They suffice by three theorems:

1. Some auction gives these x if and only if no set of pairs wins a good more often than some bidder is in that set
   (Border).
2. It is enough to test the prefixes of one ranking of the pairs (Cai, Daskalakis and Weinberg, arXiv 1112.4572).
3. Whatever the flow, no IR and BIC auction earns more than the sum over goods of the expected highest non-negative
   virtual value (Cai, Devanur and Weinberg, 2016).

By the first two, an auction earns the claimed revenue. By the third, none earns more.
"""

import json
import math
import re
import sys
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from operator import mul
from pathlib import Path

PLAIN_FORMAT = "roasolver-proof-1"
MODEL_FORMAT = "roasolver-proof-2"
PLAIN_KEYS = {"format", "multiplicities", "values", "probabilities", "allocation", "prices", "flow", "revenue"}
MODEL_KEYS = PLAIN_KEYS | {"model", "costs"}

# These limits keep any file from taking for ever to check.
MAX_DIGITS = 50_000  # In a number, in the common denominator of all numbers, and in a power.
MAX_BIDDERS = 10**18  # In one class.
MAX_INTEGER_LENGTH = 99  # Characters of a JSON integer, which is only ever a count or an index.

# A decimal with an optional exponent, and then an optional positive denominator: "3/8", "0.4" or "-1e-30".
NUMBER = re.compile(r"([+-]?[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]{1,3})?)(?:/(0*[1-9][0-9]*))?")

ClassAndType = tuple[int, int]


class RefutedError(Exception):
    """The proof is well formed, but one of its conditions fails. A malformed proof raises `ValueError` instead."""


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise RefutedError(fault)


# Part 1: reading a proof. Nothing here checks the mathematics.


class ParsedProof:
    """The numbers of a proof, under the names used above. Indices count from 0, but from 1 in files and messages.

    `check_cancelled` is called often, here and in the checks, so that the caller can stop the work by raising.
    """

    def __init__(self, document: object, check_cancelled: Callable[[], object] = lambda: None) -> None:
        self.check_cancelled = check_cancelled
        self._numbers_read: dict[str, Fraction] = {}
        self._common_denominator = 1

        if not isinstance(document, dict) or document.get("format") not in (PLAIN_FORMAT, MODEL_FORMAT):
            raise ValueError("unknown format")
        keys = PLAIN_KEYS if document["format"] == PLAIN_FORMAT else MODEL_KEYS
        if set(document) != keys:
            raise ValueError(f"missing or unknown keys {sorted(keys ^ set(document))}")
        model = document.get("model", "additive")
        if model not in ("additive", "grades"):
            raise ValueError("unknown model")

        values = document["values"]
        are_lists = all(isinstance(document[key], list) for key in ("multiplicities", "values", "flow"))
        if not (are_lists and values and isinstance(values[0], list) and values[0]):
            raise ValueError("multiplicities, values and flow must be lists, with an item")
        self.n: list[int] = document["multiplicities"]
        if not all(is_integer_between(n, 0, MAX_BIDDERS) for n in self.n) or sum(self.n) == 0:
            raise ValueError("multiplicities must be JSON integers of at least 0, and not all 0")
        classes, types, items = len(self.n), len(values), len(values[0])

        if not all(is_arc(arc, classes, types) for arc in document["flow"]):
            raise ValueError("a bad arc")
        self.flow = [(b - 1, t - 1, s - 1, self._number(amount)) for b, t, s, amount in document["flow"]]
        self.v = self._matrix(values, types, items)
        self.p = self._matrix(document["probabilities"], classes, types)
        self.x = [self._matrix(table, types, items) for table in list_of(document["allocation"], classes)]
        self.q = self._matrix(document["prices"], classes, types)
        self.revenue = self._number(document["revenue"])
        self.c = self._vector(document.get("costs", ["0"] * items), items)
        self._limit_powers()

        # Each good has a name for messages, and a list of its items.
        if model == "grades":
            self.goods = {"the good": list(range(items))}
        else:
            self.goods = {f"item {i + 1}": [i] for i in range(items)}
        # These are the pairs that some bidder can have.
        self.drawn = [(b, t) for b in range(classes) for t in range(types) if self.n[b] != 0 and self.p[b][t] != 0]

    def _matrix(self, entry: object, rows: int, columns: int) -> list[list[Fraction]]:
        return [self._vector(row, columns) for row in list_of(entry, rows)]

    def _vector(self, entry: object, length: int) -> list[Fraction]:
        return [self._number(each) for each in list_of(entry, length)]

    def _number(self, entry: object) -> Fraction:
        if not isinstance(entry, str):
            raise ValueError('expected a string, like "3/8"')
        if entry not in self._numbers_read:
            self.check_cancelled()
            number = parse_fraction(entry)
            self._common_denominator = math.lcm(self._common_denominator, number.denominator)
            if math.log10(self._common_denominator) > MAX_DIGITS:
                raise ValueError("the common denominator is too long")
            self._numbers_read[entry] = number
        return self._numbers_read[entry]

    def _limit_powers(self) -> None:
        """Refuse a proof if the powers in `presence_of_prefixes`, whose exponents are n[b], would be too long."""
        denominators = [math.lcm(*(p.denominator for p in row)) for row in self.p]
        digits = sum(n * math.log10(denominator) for n, denominator in zip(self.n, denominators, strict=True))
        if digits > MAX_DIGITS:
            raise ValueError(f"so many bidders need over {MAX_DIGITS:,} digits")


def is_integer_between(entry: object, low: int, high: int) -> bool:
    return type(entry) is int and low <= entry <= high  # `isinstance` would also accept true and false.


def is_arc(entry: object, classes: int, types: int) -> bool:
    """Whether the entry has the form [class, from type, to type, amount]."""
    if not isinstance(entry, list) or len(entry) != 4:
        return False
    b, t, s, _ = entry
    return is_integer_between(b, 1, classes) and is_integer_between(t, 1, types) and is_integer_between(s, 1, types)


def list_of(entry: object, length: int) -> list[object]:
    if not isinstance(entry, list) or len(entry) != length:
        raise ValueError(f"expected a list of {length}")
    return entry


def parse_fraction(text: str) -> Fraction:
    match = NUMBER.fullmatch(text)
    if match:
        numerator, denominator = match.groups(default="1")
        if len(numerator) <= MAX_DIGITS and len(denominator) <= MAX_DIGITS:
            # `Decimal` reads a number of any length exactly, whereas `int` refuses over 4,300 digits.
            return Fraction(Decimal(numerator)) / int(Decimal(denominator))
    raise ValueError(f"{text[:40]!r} is not a fraction of at most {MAX_DIGITS:,} digits")


def parse_json_object(members: list[tuple[str, object]]) -> dict[str, object]:
    """Refuse a repeated key, because a person might read one of its values and this program the other."""
    result = dict(members)
    if len(result) != len(members):
        raise ValueError("a key comes twice")
    return result


def parse_json_integer(text: str) -> int | float:
    """A very long integer is slow to read and valid nowhere, so it becomes infinity, which is refused later."""
    return int(text) if len(text) <= MAX_INTEGER_LENGTH else math.inf


# Part 2: the conditions.


def check(proof: ParsedProof) -> None:
    """Raise `RefutedError` at the first condition that fails."""
    check_probabilities(proof)
    check_incentives(proof)
    for name, items in proof.goods.items():
        check_border(proof, name, items)
    check_revenue(proof)
    check_flow(proof)
    check_bound(proof)


def check_probabilities(proof: ParsedProof) -> None:
    """In each class, p[b][t] >= 0 for all t, and sum_t p[b][t] = 1."""
    for b, row in enumerate(proof.p):
        require(min(row) >= 0 and sum(row) == 1, f"probabilities: those of class {b + 1} are not a distribution")


def check_incentives(proof: ParsedProof) -> None:
    """In class b, a type t that reports s has the utility u(t, s) = sum_i v[t][i] x[b][s][i] - q[b][s].

    IR:   u(t, t) >= 0        for all t.
    BIC:  u(t, t) >= u(t, s)  for all t and s.

    Here u(t, s) is the dot product of (v[t], -1) and (x[b][s], q[b][s]). Both tables are scaled to integers, which are
    faster. That multiplies all of a class's utilities by one positive number, so it changes no comparison.
    """
    types = scaled_to_integers([[*values, Fraction(-1)] for values in proof.v])
    for b in range(len(proof.n)):
        menu = scaled_to_integers([[*x, q] for x, q in zip(proof.x[b], proof.q[b], strict=True)])
        truthful = [sum(map(mul, types[t], menu[t])) for t in range(len(types))]
        worst_off = truthful.index(min(truthful))
        require(truthful[worst_off] >= 0, f"IR: in class {b + 1}, type {worst_off + 1} gains by leaving")

        # Reports that get the same menu entry need to be tried only once.
        report_of = {entry: s for s, entry in enumerate(menu)}
        for t, values in enumerate(types):
            proof.check_cancelled()
            best, s = max((sum(map(mul, values, entry)), s) for entry, s in report_of.items())
            require(truthful[t] >= best, f"BIC: in class {b + 1}, type {t + 1} gains by reporting type {s + 1}")


def scaled_to_integers(rows: list[list[Fraction]]) -> list[tuple[int, ...]]:
    """Multiply all the rows by their common denominator."""
    scale = math.lcm(*{each.denominator for row in rows for each in row})
    return [tuple(each.numerator * (scale // each.denominator) for each in row) for row in rows]


def check_border(proof: ParsedProof, name: str, items: list[int]) -> None:
    """A pair wins the good with probability w(b, t), the sum of x[b][t][i] over the good's items.

    Each x[b][t][i] >= 0, each w(b, t) <= 1, and for every prefix S of `shaded_ranking`,

        sum over (b, t) in S of n[b] p[b][t] w(b, t)  <=  presence(S),

    where presence(S) is the probability that at least one bidder's pair is in S.
    """
    wins: dict[ClassAndType, Fraction] = {}
    for b, table in enumerate(proof.x):
        for t, x in enumerate(table):
            wins[b, t] = sum((x[i] for i in items), Fraction(0))
            valid = all(x[i] >= 0 for i in items) and wins[b, t] <= 1
            require(valid, f"Border: in class {b + 1}, type {t + 1} wins {name} with a probability outside [0, 1]")

    sold = Fraction(0)
    for (b, t), presence in presence_of_prefixes(proof, shaded_ranking(proof, wins)):
        sold += proof.n[b] * proof.p[b][t] * wins[b, t]
        require(sold <= presence, f"Border: {name} is oversold to the ranks down to class {b + 1}, type {t + 1}")


def shaded_ranking(proof: ParsedProof, wins: dict[ClassAndType, Fraction]) -> list[ClassAndType]:
    """The ranking of theorem 2: the drawn pairs, in falling order of

    shaded(b, t) = w(b, t) * (the sum of p[b][s] over the types s with w(b, s) <= w(b, t)).
    """
    running_total = [Fraction(0)] * len(proof.n)
    probability_at_most: dict[tuple[int, Fraction], Fraction] = {}
    for b, t in sorted(proof.drawn, key=lambda pair: wins[pair]):
        running_total[b] += proof.p[b][t]
        # Types that tie write to the same key, so the total that remains includes them all.
        probability_at_most[b, wins[b, t]] = running_total[b]
    shaded = {(b, t): wins[b, t] * probability_at_most[b, wins[b, t]] for b, t in proof.drawn}
    return sorted(proof.drawn, key=lambda pair: shaded[pair], reverse=True)


def presence_of_prefixes(proof: ParsedProof, ranking: list[ClassAndType]) -> Iterator[tuple[ClassAndType, Fraction]]:
    """Yield each pair of a ranking, with the probability that some bidder is in the prefix S that ends at it:

    presence(S) = 1 - product_b outside[b] ** n[b],  where outside[b] = 1 - sum of p[b][t] over (b, t) in S.
    """
    outside = [Fraction(1)] * len(proof.n)
    product = Fraction(1)
    for b, t in ranking:
        proof.check_cancelled()
        # Only the factor of class b changes: outside[b] falls by p[b][t].
        # The division is safe, because outside[b] >= p[b][t] > 0.
        product *= (1 - proof.p[b][t] / outside[b]) ** proof.n[b]
        outside[b] -= proof.p[b][t]
        yield (b, t), 1 - product


def check_revenue(proof: ParsedProof) -> None:
    """revenue = sum over (b, t) of n[b] p[b][t] (q[b][t] - sum_i c[i] x[b][t][i])."""
    earned = Fraction(0)
    for b, t in proof.drawn:
        cost = sum(map(mul, proof.c, proof.x[b][t]))
        earned += proof.n[b] * proof.p[b][t] * (proof.q[b][t] - cost)
    require(earned == proof.revenue, "revenue: it is not what the prices earn")


def check_flow(proof: ParsedProof) -> None:
    """In class b, an arc carries f(t, s) >= 0 from type t to type s, which both have a positive probability.

    No type sends more than it has: p[b][t] + sum_s f(s, t) - sum_s f(t, s) >= 0. What it has left goes to a sink.
    """
    left = [list(row) for row in proof.p]
    for b, t, s, amount in proof.flow:
        proof.check_cancelled()
        arc = f"flow: in class {b + 1}, the arc from type {t + 1} to type {s + 1}"
        require(amount >= 0, f"{arc} is negative")
        require(proof.p[b][t] > 0 and proof.p[b][s] > 0, f"{arc} touches a type of probability zero")
        left[b][t] -= amount
        left[b][s] += amount
    for b, row in enumerate(left):
        t = row.index(min(row))
        require(row[t] >= 0, f"flow: in class {b + 1}, type {t + 1} sends more than it has")


def check_bound(proof: ParsedProof) -> None:
    """revenue = the sum over goods of E[max(0, the highest virtual value of any bidder for any item of the good)].

    Rank the pairs by their best virtual value for the good. A pair is the highest one present when some bidder is in
    the prefix that ends at it, and none is in the prefix before. The probability of that is the rise in presence.
    """
    virtual = virtual_values(proof)
    bound = Fraction(0)
    for items in proof.goods.values():
        best = {pair: max(virtual[pair][i] for i in items) for pair in proof.drawn}
        positive = [pair for pair in proof.drawn if best[pair] > 0]
        ranking = sorted(positive, key=lambda pair: best[pair], reverse=True)
        presence_before = Fraction(0)
        for pair, presence in presence_of_prefixes(proof, ranking):
            bound += best[pair] * (presence - presence_before)
            presence_before = presence
    require(bound == proof.revenue, "bound: the flow's bound does not equal the revenue")


def virtual_values(proof: ParsedProof) -> dict[ClassAndType, list[Fraction]]:
    """For each drawn pair (b, s) and each item i, the virtual value is

    v[s][i] - c[i] - rent[b][s][i] / p[b][s],  where rent[b][s][i] = sum_t f(t, s) (v[t][i] - v[s][i]).
    """
    v, c, p = proof.v, proof.c, proof.p
    items = range(len(c))
    rent = [[[Fraction(0)] * len(c) for _ in row] for row in p]
    for b, t, s, amount in proof.flow:
        proof.check_cancelled()
        for i in items:
            if v[t][i] != v[s][i]:  # Most arcs change few values, and skipping the zero terms saves time.
                rent[b][s][i] += amount * (v[t][i] - v[s][i])
    return {(b, s): [v[s][i] - c[i] - rent[b][s][i] / p[b][s] for i in items] for b, s in proof.drawn}


# Part 3: the command.


def verdict(text: str | bytes) -> tuple[int, str]:
    """Check the contents of a proof file, and return the exit code and the reason for it."""
    try:
        document = json.loads(text, object_pairs_hook=parse_json_object, parse_int=parse_json_integer)
        check(ParsedProof(document))
    except (ValueError, RecursionError) as error:
        return 1, f"malformed proof: {error}"
    except RefutedError as error:
        return 3, f"refuted: {error}"
    reason = f"proved: the optimal revenue is {document['revenue']}"
    if "model" in document:
        reason += f" (model {document['model']}, costs {' '.join(document['costs'])})"
    return 0, reason


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_file():
        sys.exit("usage: python checker.py PROOF.json, a file that exists")
    code, reason = verdict(Path(sys.argv[1]).read_bytes())
    print(reason, file=sys.stderr if code == 1 else sys.stdout)
    sys.exit(code)
