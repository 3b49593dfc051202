"""Loading a saved auction, and checking that it can be run. "A saved auction" in docs/selling.md defines the format."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roasolver import limits
from roasolver.arrays import UNSOLD, Floats, Ints
from roasolver.errors import InputError
from roasolver.estimates.bounds.dominant.auction import (
    AffineMaximiser,
    DominantAuction,
    Lot,
    MatchingAuction,
    MyersonAuction,
)
from roasolver.formats.read.json_kinds import AUCTION_FORMAT, json_kind
from roasolver.selling.ex_post import ExPostRule, Seller
from roasolver.selling.menu_auction import MenuAuction
from roasolver.selling.offers import Offers
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

LOT_RULES: dict[str, type[Lot]] = {
    "myerson": MyersonAuction,
    "affine-maximiser": AffineMaximiser,
    "matching": MatchingAuction,
}

_ANY_LENGTH = None

_MAX_NUMBER = 1e200
"""Prices and scores may be far above the values, but must not overflow when divided by a weight."""


def parse_rule(text: str, name: str) -> ExPostRule:
    document = _Object(_marked_document(text, name), name, "")
    trial = tuple(document.integers("multiplicities", [_ANY_LENGTH], 0, limits.BIDDERS.maximum).tolist())
    present = tuple(count for count in trial if count)
    document.require(bool(present), "multiplicities", "at least one bidder")
    costs = tuple(document.numbers("costs", [_ANY_LENGTH]).tolist())
    document.require(bool(costs), "costs", "one number for each item")
    names = document.take("item_names")
    are_names = isinstance(names, list) and all(isinstance(each, str) for each in names)
    document.require(are_names and len(names) in (0, len(costs)), "item_names", "one name for each item, or none")

    seller: Seller
    if document.has("lots"):
        seller = _dominant_auction(document, present, costs)
    else:
        seller = _menu_auction(document, present, costs)
    document.finish()
    return ExPostRule(trial, seller, tuple(names))


def _marked_document(text: str, name: str) -> dict[str, Any]:
    expected = "expected an auction, as save or `estimate --auction` writes it"
    try:
        document = json.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: {expected}, found {json_kind(text) or f'no valid JSON: {error}'}") from None
    marker = document.get("format") if isinstance(document, dict) else None
    if marker == AUCTION_FORMAT:
        return dict(document)
    if isinstance(marker, str) and re.fullmatch(r"roasolver-auction-\d+", marker):
        raise InputError(f"{name}: this release reads {AUCTION_FORMAT}, and the file is {marker}. Upgrade roasolver")
    raise InputError(f"{name}: {expected}, found {json_kind(text) or 'JSON without its key `format`'}")


def _menu_auction(document: "_Object", present: tuple[int, ...], costs: tuple[float, ...]) -> MenuAuction:
    items = len(costs)
    group = document.integers("group", [items], 0, items - 1)
    document.require(bool(np.bincount(group).all()), "group", "numbers from 0, with none left out")
    one_good = document.flag("one_good")
    menus = tuple(_offers(menu, items, has_rivals=sum(present) > 1) for menu in document.objects("menus"))
    document.require(len(menus) == len(present), "menus", "one menu for each class that has bidders")
    auction = MenuAuction(present, costs, menus, group, one_good)
    ratio = auction.largest_ratio()
    document.require(ratio <= 1 + DEFAULT_TOLERANCE, "menus", f"no oversold item, but one is sold {ratio:.7g} times")
    return auction


def _offers(menu: "_Object", items: int, has_rivals: bool) -> Offers:
    prices = menu.numbers("prices", [_ANY_LENGTH])
    menu.require(len(prices) > 0, "prices", "at least one offer")
    allocation = menu.numbers("allocation", [len(prices), items])
    menu.require(allocation.min() >= 0, "allocation", "no negative probability")
    probabilities = types = None
    if has_rivals or menu.has("probabilities"):
        probabilities = menu.numbers("probabilities", [len(prices)])
        is_distribution = probabilities.min() >= 0 and abs(probabilities.sum() - 1) <= DEFAULT_TOLERANCE
        menu.require(is_distribution, "probabilities", "probabilities that sum to 1")
    if menu.has("types"):
        types = menu.numbers("types", [len(prices), items])
    menu.finish()
    return Offers(allocation, prices, probabilities, types)


def _dominant_auction(document: "_Object", present: tuple[int, ...], costs: tuple[float, ...]) -> DominantAuction:
    lots = tuple(_lot(lot, present, len(costs)) for lot in document.objects("lots"))
    sold = [item for lot in lots for item in lot.items.tolist()]
    document.require(len(set(sold)) == len(sold), "lots", "each item at most once")
    return DominantAuction(present, costs, lots)


def _lot(lot: "_Object", present: tuple[int, ...], all_items: int) -> Lot:
    rule = lot.take("rule")
    lot.require(isinstance(rule, str) and rule in LOT_RULES, "rule", f"one of {', '.join(LOT_RULES)}")
    items = lot.integers("items", [_ANY_LENGTH], 0, all_items - 1)
    lot.require(len(items) > 0, "items", "at least one item")
    found: Lot
    if LOT_RULES[rule] is MyersonAuction:
        found = _myerson_auction(lot, items, len(present))
    elif LOT_RULES[rule] is AffineMaximiser:
        found = _affine_maximiser(lot, items, sum(present))
    else:
        found = MatchingAuction(items, lot.numbers("reserves", [sum(present), len(items)]))
    lot.finish()
    return found


def _myerson_auction(lot: "_Object", items: Ints, classes: int) -> MyersonAuction:
    steps = lot.rising_lists("steps", classes)
    scores = lot.rising_lists("scores", classes)
    for own_steps, own_scores in zip(steps, scores, strict=True):
        is_valid = len(own_scores) == len(own_steps) and bool((own_scores > 0).all())
        lot.require(is_valid, "scores", "a positive score for each step")
    return MyersonAuction(items, steps, scores, lot.flag("sells_favourite"))


def _affine_maximiser(lot: "_Object", items: Ints, bidders: int) -> AffineMaximiser:
    outcomes = lot.integers("outcomes", [_ANY_LENGTH, len(items)], UNSOLD, bidders - 1)
    boosts = lot.numbers("boosts", [_ANY_LENGTH, len(outcomes)])
    weights = lot.numbers("weights", [bidders])
    is_moderate = weights.min() >= 1 / limits.MAX_VALUE and weights.max() <= limits.MAX_VALUE
    lot.require(is_moderate, "weights", f"positive numbers, from {1 / limits.MAX_VALUE:g} to {limits.MAX_VALUE:g}")
    return AffineMaximiser(items, outcomes, boosts, weights, lot.numbers("lowest", [bidders, len(items)]))


class _Object:
    """A JSON object whose keys are taken one by one. A fault names the key, and what was expected of it."""

    def __init__(self, content: dict[str, Any], name: str, path: str) -> None:
        self._left = {key: value for key, value in content.items() if path or key != "format"}
        self._name = name
        self._path = path

    def has(self, key: str) -> bool:
        return key in self._left

    def take(self, key: str) -> Any:
        self.require(self.has(key), key, "this key, which is missing")
        return self._left.pop(key)

    def require(self, holds: bool, key: str, expected: str) -> None:
        if not holds:
            raise InputError(f"{self._name}, key {self._path}{key}: expected {expected}")

    def finish(self) -> None:
        """An unknown key might change the auction, so it is not ignored."""
        for key in self._left:
            self.require(False, key, "no such key")

    def flag(self, key: str) -> bool:
        value = self.take(key)
        self.require(isinstance(value, bool), key, "true or false")
        return bool(value)

    def objects(self, key: str) -> Iterator["_Object"]:
        parts = self.take(key)
        self.require(
            isinstance(parts, list) and all(isinstance(each, dict) for each in parts), key, "a list of objects"
        )
        return (_Object(each, self._name, f"{self._path}{key}[{number}].") for number, each in enumerate(parts))

    def numbers(self, key: str, shape: list[int | None]) -> Floats:
        return self._array(self.take(key), key, shape).astype(np.float64)

    def integers(self, key: str, shape: list[int | None], low: int, high: int) -> Ints:
        array = self._array(self.take(key), key, shape)
        is_valid = (array % 1 == 0) & (array >= low) & (array <= high)
        self.require(bool(is_valid.all()), key, f"whole numbers from {low} to {high}")
        return array.astype(np.int64)

    def rising_lists(self, key: str, count: int) -> tuple[Floats, ...]:
        lists = self.take(key)
        self.require(isinstance(lists, list) and len(lists) == count, key, "a list for each class that has bidders")
        arrays = tuple(self._array(each, key, [_ANY_LENGTH]).astype(np.float64) for each in lists)
        self.require(all((np.diff(each) >= 0).all() for each in arrays), key, "rising numbers")
        return arrays

    def _array(self, value: object, key: str, shape: list[int | None]) -> NDArray[Any]:
        lengths = " × ".join("some" if length is _ANY_LENGTH else str(length) for length in shape)
        expected = f"an array of {lengths} finite numbers"
        try:
            array = np.array(value)
        except ValueError:  # Its rows differ in length.
            array = np.array(None)
        self.require(array.dtype.kind in "if" and array.ndim == len(shape), key, expected)
        has_shape = all(length in (_ANY_LENGTH, found) for length, found in zip(shape, array.shape, strict=True))
        self.require(has_shape and bool((np.abs(array) <= _MAX_NUMBER).all()), key, expected)
        return array
