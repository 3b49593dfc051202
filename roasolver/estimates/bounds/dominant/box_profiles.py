"""Profiles of boxes, up to the reordering of like bidders and of like items.

A bidder faces a **menu** for each profile of its rivals' boxes, and one such profile stands for all its reorderings.
Within a menu the bidder's own boxes are all listed, because the rivals make the items unlike. A **claim** is one item
in one box of one menu, and a **good** is one item in a whole profile. Each bidder has a claim on each good.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, Ints, blocks, sums
from roasolver.clock import Clock
from roasolver.estimates.bounds.several_bidders.boxes import Boxes
from roasolver.estimates.bounds.several_bidders.items import Items


@dataclass(frozen=True, eq=False)
class RivalMenus:
    """All the menus of one class. Its claims are numbered from `first_claim`, menu by menu."""

    boxes: Boxes
    """Those of one menu. Each item is a group of its own."""
    rival_codes: Ints
    """(menus,): the rivals' profile as a number, rising."""
    probabilities: Floats
    """(menus,), each with its reorderings."""
    first_claim: int

    def __len__(self) -> int:
        return len(self.probabilities)

    @property
    def claims(self) -> slice:
        return slice(self.first_claim, self.first_claim + len(self) * len(self.boxes.box))


class BoxProfiles:
    def __init__(self, items: Items, cuts: Sequence[Sequence[Ints]], clock: Clock) -> None:
        """`cuts` has, for each class and each group of items, the numbers of the edges at which its table is cut."""
        self.items = items
        self._class_of = np.repeat(np.arange(len(cuts)), items.bidders.astype(np.int64))
        classes = []
        for tables, own_cuts in zip(items.tables, cuts, strict=True):
            groups = items.group.tolist()
            item_tables = [tables[group] for group in groups]
            item_cuts = [own_cuts[group] for group in groups]
            classes.append(Boxes(item_tables, item_cuts, np.arange(len(groups))))
        self._cells = np.array([classes[number].counts for number in self._class_of])
        """(bidders, items)"""

        self.menus: list[RivalMenus] = []
        """For each class."""
        for number, boxes in enumerate(classes):
            first_claim = self.menus[-1].claims.stop if self.menus else 0
            rival_codes, probabilities = self._rival_profiles(number, classes)
            self.menus.append(RivalMenus(boxes, rival_codes, probabilities, first_claim))

        on_same_good = np.hstack([self._claims_on_same_good(number, clock) for number in range(len(classes))])
        claim_counts = [each.claims.stop - each.claims.start for each in self.menus]
        own_seat = np.repeat(self._first_seats(), claim_counts)
        self.standard_claim: Ints = on_same_good[own_seat, np.arange(len(own_seat))]
        """(claims,): the claim that stands for all those which differ from this one only by a reordering."""
        firsts, good = np.unique(on_same_good.min(axis=0), return_inverse=True)
        self.goods: Ints = on_same_good[:, firsts]
        """(bidders, goods): each bidder's standard claim."""
        self.good_probabilities = sums(good, self.claim_probabilities(), len(firsts)) / len(self._class_of)
        """(goods,), each with its reorderings."""

    def claim_probabilities(self) -> Floats:
        """(claims,): the expected number of bidders that have each claim, or a reordering of its menu."""
        by_class = []
        for menus, count in zip(self.menus, self.items.bidders, strict=True):
            per_bidder = np.outer(menus.probabilities, menus.boxes.mass)
            by_class.append(count * per_bidder.ravel())
        return np.concatenate(by_class)

    def _first_seats(self) -> Ints:
        return np.flatnonzero(np.diff(self._class_of, prepend=-1))

    def _rivals(self, seat: int) -> Ints:
        return np.delete(np.arange(len(self._class_of)), seat)

    def _decoded(self, seat: int, rival_codes: Ints) -> Ints:
        """(profiles, bidders, items): the levels of the seat's rivals. Its own are 0."""
        cells = self._cells.copy()
        cells[seat] = 1
        radices = cells.T.ravel()
        digits = rival_codes[:, None] // _place_values(radices) % radices
        levels: Ints = digits.reshape(len(rival_codes), *cells.T.shape).transpose(0, 2, 1)
        return levels

    def _rival_profiles(self, number: int, classes: Sequence[Boxes]) -> tuple[Ints, Floats]:
        """The codes and the probabilities of a class's menus."""
        seat = int(self._first_seats()[number])
        rivals = self._rivals(seat)
        profile_count = math.prod(self._cells[rivals].ravel().tolist())
        levels = self._decoded(seat, np.arange(profile_count))
        probabilities = np.ones(len(levels))
        for rival in rivals:
            for item, cells in enumerate(classes[self._class_of[rival]].cells):
                cell_probabilities = np.array([cell.probability for cell in cells])
                probabilities *= cell_probabilities[levels[:, rival, item]]
        standard_codes, _, _ = self._standard_form(levels, seat, np.zeros(len(levels), np.int64))
        codes, menu = np.unique(standard_codes, return_inverse=True)
        return codes, sums(menu, probabilities, len(codes))

    def _claims_on_same_good(self, number: int, clock: Clock) -> Ints:
        """(bidders, claims): for each of the class's claims, every bidder's standard claim on its good."""
        menus = self.menus[number]
        boxes = menus.boxes
        seat = int(self._first_seats()[number])
        item_of_variable = np.empty(len(boxes.box), np.int64)
        item_of_variable[boxes.variable] = np.arange(len(boxes.group))
        found = []
        for some in blocks(len(menus), len(boxes.box)):
            clock.check()
            codes = menus.rival_codes[some]
            levels = self._decoded(seat, codes).repeat(len(boxes.box), axis=0)
            levels[:, seat] = np.tile(boxes.levels[boxes.box], (len(codes), 1))
            item = np.tile(item_of_variable, len(codes))
            found.append([self._standard_claims(levels, bidder, item) for bidder in range(len(self._class_of))])
        return np.hstack(found)

    def _standard_claims(self, levels: Ints, seat: int, item: Ints) -> Ints:
        menus = self.menus[self._class_of[seat]]
        boxes = menus.boxes
        rival_code, own_code, place = self._standard_form(levels, seat, item)
        box_of_code = np.argsort(boxes.levels @ _place_values(boxes.counts))
        menu = np.searchsorted(menus.rival_codes, rival_code)
        variable = boxes.variable[box_of_code[own_code], place]
        claims: Ints = menus.first_claim + menu * len(boxes.box) + variable
        return claims

    def _standard_form(self, levels: Ints, seat: int, item: Ints) -> tuple[Ints, Ints, Ints]:
        """Reorder (profiles, bidders, items) levels to the least code of the rivals, then of the seat, then the item.

        For each order of like rivals, sorting like items finds the least.
        """
        group = self.items.group
        rivals = self._rivals(seat)
        own_cells = self._cells[seat]
        rival_cells = self._cells[rivals].prod(axis=0)
        digit_values = np.array([_place_values(column) for column in self._cells[rivals].T]).T
        keys_per_group = 2 * int((rival_cells * own_cells).max())
        group_offsets = group * keys_per_group
        is_claimed = np.arange(len(group)) == item[:, None]
        own_keys = 2 * levels[:, seat] + is_claimed
        boxes = int(own_cells.prod())

        least = np.full(len(levels), np.iinfo(np.int64).max)
        for order in itertools.permutations(rivals):
            if not np.array_equal(self._class_of[list(order)], self._class_of[rivals]):
                continue
            rival_keys = np.einsum("pri,ri->pi", levels[:, list(order)], digit_values)
            keys = rival_keys * 2 * own_cells + own_keys
            sorted_keys = np.sort(group_offsets + keys, axis=1) - group_offsets
            rival_digits = sorted_keys // (2 * own_cells)
            own_digits = sorted_keys // 2 % own_cells
            is_claimed_place = sorted_keys % 2
            rival_code = rival_digits @ _place_values(rival_cells)
            own_code = own_digits @ _place_values(own_cells)
            place = is_claimed_place @ np.arange(len(group))
            profile_code = rival_code * boxes + own_code
            least = np.minimum(least, profile_code * len(group) + place)
        profile_code, place = np.divmod(least, len(group))
        return profile_code // boxes, profile_code % boxes, place


def _place_values(radices: Ints) -> Ints:
    """Of the digits of a number, the most significant first."""
    values: Ints = np.cumprod(radices[::-1])[::-1] // radices
    return values
