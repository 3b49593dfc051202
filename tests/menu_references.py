"""What a menu earns from one buyer with two independent items, and a search for good menus. Only the CDFs are used."""

import itertools

import numpy as np
from scipy import optimize, stats


class Mixture(stats.rv_continuous):
    """`parts` are frozen distributions, drawn with the chances `shares`."""

    def __init__(self, parts=(), shares=(), **keywords):
        self.parts, self.shares = parts, shares
        ends = [part.support() for part in parts]
        super().__init__(**keywords | {"a": min(low for low, _ in ends), "b": max(high for _, high in ends)})

    def _updated_ctor_param(self):
        return super()._updated_ctor_param() | {"parts": self.parts, "shares": self.shares}

    def _cdf(self, x):
        return sum(share * part.cdf(x) for part, share in zip(self.parts, self.shares, strict=True))

    def _pdf(self, x):
        return sum(share * part.pdf(x) for part, share in zip(self.parts, self.shares, strict=True))


def _knots(law, count):
    """Evenly spaced values over each part of the distribution."""
    parts = getattr(law, "parts", [law])
    return np.unique(np.concatenate([np.linspace(*part.ppf([1e-12, 1 - 1e-12]), count) for part in parts]))


class Buyer:
    def __init__(self, laws, costs, strips):
        self.costs, self._second, self._edges = np.array(costs), laws[1], _knots(laws[1], strips)
        self._knots = _knots(laws[0], 10 * strips)
        self._cdf = laws[0].cdf(self._knots)
        self.medians = np.array([law.median() for law in laws])

    def chances(self, menu):
        """Of each (chance, chance, price) row. In each thin strip of the second value, an entry has an interval."""
        menu = np.vstack([menu, np.zeros(3)])
        pairs = [(a, b) for a, b in itertools.combinations(menu, 2) if a[0] == b[0] and a[1] != b[1]]
        edges = np.union1d(self._edges, [(a[2] - b[2]) / (a[1] - b[1]) for a, b in pairs])
        y, masses = (edges[:-1] + edges[1:]) / 2, np.diff(self._second.cdf(edges))
        chances = []
        for place, own in enumerate(menu[:-1]):
            low, high = np.full(len(y), -np.inf), np.full(len(y), np.inf)
            for other_place, other in enumerate(menu):
                slope, lead = own[0] - other[0], (own[1] - other[1]) * y - (own[2] - other[2])
                if slope > 0:
                    low = np.maximum(low, -lead / slope)
                elif slope < 0:
                    high = np.minimum(high, -lead / slope)
                else:
                    high[(lead < 0) | ((lead == 0) & (other_place < place))] = -np.inf
            inside = np.interp(high, self._knots, self._cdf) - np.interp(low, self._knots, self._cdf)
            chances.append(masses @ inside.clip(0))
        return np.array(chances)

    def profit(self, menu):
        return self.chances(menu) @ (menu[:, 2] - menu[:, :2] @ self.costs)


def searched_menu(laws, costs, grades, rng):
    """The best of some local searches over menus of two lotteries and the certain entries."""
    buyer = Buyer(laws, costs, strips=400)

    def menu_of(numbers):
        first, second = numbers[:2].clip(0, 1)
        rows = (
            [(1, 0), (0, 1), (first, 1 - first), (1 - second, second)] if grades else [(1, first), (second, 1), (1, 1)]
        )
        return np.column_stack([rows, numbers[2:] * (rows @ scales)])

    scales = np.array(
        [max(law.ppf(0.7), cost + law.ppf(0.7) - law.ppf(0.4)) for law, cost in zip(laws, costs, strict=True)]
    )
    best = None
    for level in (0.6, 0.9):
        start = np.append(rng.uniform(0, 0.5, 2), level + rng.uniform(0, 0.05, 4 if grades else 3))
        found = optimize.minimize(
            lambda numbers: -buyer.profit(menu_of(numbers)),
            start,
            method="Nelder-Mead",
            options={"maxfev": 600, "adaptive": True},
        )
        best = found if best is None or found.fun < best.fun else best
    return menu_of(best.x)


def seeded_laws(seed):
    """Two distributions, their costs, and whether they are grades."""
    rng = np.random.default_rng([seed, 2])
    makers = (
        lambda: stats.uniform(rng.uniform(0, 3), rng.uniform(0.5, 2)),
        lambda: stats.uniform(0, 10 ** rng.uniform(-1.5, 1.5)),
        lambda: stats.beta(*rng.uniform(1, 5, 2)),
        lambda: stats.norm(rng.uniform(0.5, 3), rng.uniform(0.3, 1)),
        lambda: Mixture([stats.norm(1, 0.2), stats.uniform(rng.uniform(1, 4), 1)], rng.dirichlet([2, 2])),
    )
    first = makers[seed % 5]()
    laws = [first, first if rng.random() < 0.25 else makers[rng.choice([seed % 5, rng.integers(5)])]()]
    costs = [rng.uniform(0, 0.8) * max(law.median(), 0) for law in laws] if seed % 3 == 0 else [0, 0]
    return laws, costs, seed % 2 == 1
