"""One bidder's price lists, one for each profile of its rivals, and the step that improves them all at once."""

from typing import NamedTuple

import numpy as np

from roasolver.arrays import Flags, Floats, Ints
from roasolver.clock import Clock
from roasolver.profiles.crowd import ClassTypes
from roasolver.profiles.deterministic.pricing import highest_prices, tie_widths

MIN_GAIN = 1e-10
"""A step must raise a menu's revenue by this share, so that rounding cannot make the search go round in circles."""


class _Favourites(NamedTuple):
    """Each is (menus, types)."""

    bundle: Ints
    utility: Floats
    payment: Floats
    """Minus infinity if a rival holds a part of the bundle."""


def _favourites(worth: Floats, prices: Floats, is_free: Flags, widths: Floats) -> _Favourites:
    """What each type likes best at (menus, bundles) prices. A tie goes to the dearest bundle that is free."""
    utilities = worth - prices[:, None]
    best_utility = utilities.max(axis=-1)
    is_best = utilities >= (best_utility - widths)[..., None]
    is_offered = np.isfinite(prices)[:, None]
    payments = np.where(is_best & is_free & is_offered, prices[:, None], -np.inf)
    return _Favourites(payments.argmax(axis=-1), best_utility, payments.max(axis=-1))


class PriceLists:
    """One bidder's menus, each at the highest prices that keep its types' choices."""

    def __init__(self, types: ClassTypes, bundles: Floats, is_free: Flags, chosen: Ints, clock: Clock) -> None:
        self.bundles = bundles
        self.is_free = is_free
        """(menus, types, bundles): whether no rival holds any of the bundle in that profile."""
        self.chosen = chosen
        self._probabilities = types.probabilities
        self._worth = types.values @ bundles.T
        self._widths = tie_widths(self._worth)
        self._clock = clock
        self._prices, self.revenues = self._priced(chosen)

    def choices_at_scaled_prices(self, factors: Floats) -> Ints:
        """Multiply each bundle's price by its factor. One that is not on offer starts just too dear for every type."""
        utilities = (self._worth - self._prices[:, None]).max(axis=-1, keepdims=True)
        prices = (self._worth - utilities).max(axis=1).clip(0)
        return _favourites(self._worth, prices * factors, self.is_free, self._widths).bundle

    def shift(self, moved: Flags) -> bool:
        """In each menu, move these bundles' prices by the best amount. Say whether any menu gained."""
        self._clock.check()
        proposal, hoped_for = self._best_shift(moved)
        enough = self.revenues + MIN_GAIN * np.abs(self.revenues)
        menus = np.flatnonzero(hoped_for > enough)
        if not len(menus):
            return False
        prices, revenues = self._priced(proposal[menus])
        has_gained = revenues > enough[menus]
        menus = menus[has_gained]
        self.chosen[menus] = proposal[menus]
        self._prices[menus] = prices[has_gained]
        self.revenues[menus] = revenues[has_gained]
        return bool(has_gained.any())

    def _best_shift(self, moved: Flags) -> tuple[Ints, Floats]:
        """The (menus, types) choices after each menu's best shift, and the (menus,) revenues.

        A type takes its favourite among the moved bundles until the shift passes its threshold. So with the types in
        falling order of their thresholds, the takers come first, and the last one's threshold is the shift.
        """
        prices = self._prices.copy()
        is_none_offered = np.isinf(prices[:, moved]).all(axis=1)
        prices[is_none_offered, moved.argmax()] = 0
        inside = self._favourites_among(moved, prices)
        outside = self._favourites_among(~moved, prices)
        thresholds = inside.utility - outside.utility

        # Among types with one threshold, those that the seller would rather have take the offer come first.
        with np.errstate(invalid="ignore"):
            advantages = inside.payment - outside.payment
        order = np.lexsort((-advantages, -thresholds), axis=-1)
        probabilities = self._probabilities[order]
        shifts = np.take_along_axis(thresholds, order, axis=1)
        paid_inside = probabilities * np.take_along_axis(inside.payment, order, axis=1)
        paid_outside = probabilities * np.take_along_axis(outside.payment, order, axis=1)

        # Column k is for k takers.
        revenues = np.zeros((len(order), order.shape[1] + 1))
        revenues[:, 1:] += np.cumsum(paid_inside, axis=1) + shifts * np.cumsum(probabilities, axis=1)
        revenues[:, :-1] += np.cumsum(paid_outside[:, ::-1], axis=1)[:, ::-1]
        takers = revenues.argmax(axis=1)
        is_taker = np.argsort(order, axis=1) < takers[:, None]
        return np.where(is_taker, inside.bundle, outside.bundle), revenues.max(axis=1)

    def _favourites_among(self, among: Flags, prices: Floats) -> _Favourites:
        found = _favourites(self._worth[:, among], prices[:, among], self.is_free[..., among], self._widths)
        return found._replace(bundle=np.flatnonzero(among)[found.bundle])

    def _priced(self, chosen: Ints) -> tuple[Floats, Floats]:
        prices = highest_prices(self._worth, chosen, self._clock)
        payments = np.take_along_axis(prices, chosen, axis=1)
        return prices, payments @ self._probabilities
