"""Joint densities whose optimal revenues can be derived: narrow peaks, wide boxes and correlation, in up to four items.

Most have values `size × direction`, with the direction independent of the size. A seller who is told the direction can
only gain, and then faces a single value, the size. Myerson's auction on the size is the same for every direction, so
it is optimal for the seller who is told nothing too. The size is the bundle's value for one additive buyer, and the
favourite's value for any number of bidders with grades.
"""

import math

import numpy as np
from scipy import stats

from roasolver import Setting


def best_price_revenue(survival, high):
    prices = np.linspace(0, high, 1_000_001)
    return (prices * survival(prices)).max()


def regular_revenue(law, bidders, cost=0.0):
    """The second-highest value or the reserve price, whichever is higher, less the cost."""
    values = np.linspace(law.ppf(1e-12), law.isf(1e-12), 1_000_001)
    survival = law.sf(values)
    reserve = np.argmax((values - cost) * survival)
    two_above = stats.binom.sf(1, bidders, survival[reserve:])
    area = ((two_above[1:] + two_above[:-1]) / 2) @ np.diff(values[reserve:])
    return (values[reserve] - cost) * stats.binom.sf(0, bidders, survival[reserve]) + area


def along_rays(sizes, shares, concentration, items, high):
    """The bundle's value is a mixture of `sizes`, and its division among the items is Dirichlet's distribution."""

    def density(*values):
        size = sum(values)
        evenness = math.prod(items * value / size for value in values) ** (concentration - 1)
        of_size = sum(share * law.pdf(size) for law, share in zip(sizes, shares, strict=True))
        return of_size * evenness / size ** (items - 1)

    def survival(prices):
        return sum(share * law.sf(prices) for law, share in zip(sizes, shares, strict=True))

    truth = best_price_revenue(survival, max(law.isf(1e-6) for law in sizes))
    return Setting.from_density(on_arrays(density), [(0, high)] * items, 1, points=2), truth


def on_arrays(density):
    """SciPy is slow on single numbers, so they are refused."""

    def wrapped(*values):
        if not np.ndim(values[0]):
            raise TypeError
        return density(*values)

    return wrapped


def exponential_items(rng, items):
    """The bundle is optimal for items with one exponential distribution."""
    mean = 10 ** rng.uniform(-2, 2)
    box = [(0, mean * 10 ** rng.uniform(1.5, 5)) for _ in range(items)]
    setting = Setting.from_density(lambda *values: np.exp(-sum(values) / mean), box, 1, points=2)
    return setting, best_price_revenue(stats.gamma(items, scale=mean).sf, 10 * mean)


def small_square(rng, items):
    """Two items uniform on [0, side], which need a menu of both separate prices and the bundle."""
    side = 10 ** rng.uniform(-1, 1)
    box = [(-side * rng.uniform(0, 3), side * 10 ** rng.uniform(0.3, 3)) for _ in range(2)]
    setting = Setting.from_density(lambda x, y: (x > 0) & (x < side) & (y > 0) & (y < side), box, 1, points=2)
    return setting, side * (12 + 2 * 2**0.5) / 27


def moving_together(rng, items):
    """The items' values are nearly equal, and have a long tail."""
    size = stats.lognorm(rng.uniform(0.3, 1), scale=10 ** rng.uniform(-1, 1))
    return along_rays([size], [1], 10 ** rng.uniform(1, 3), items, size.isf(1e-12) * rng.uniform(1, 10))


def moving_apart(rng, items):
    """The bundle's value is nearly certain, so one item is worth much only if the others are not."""
    mean = 10 ** rng.uniform(-1, 1)
    size = stats.norm(mean, mean * 10 ** rng.uniform(-2.5, -1))
    return along_rays([size], [1], rng.uniform(1, 4), items, mean * rng.uniform(2, 30))


def narrow_peak(rng, items):
    mean = 10 ** rng.uniform(-1, 2)
    width = 10 ** rng.uniform(-2, -1.3)
    return along_rays([stats.norm(mean, mean * width)], [1], 1 / width**2, items, mean * rng.uniform(1.5, 4))


def rare_peak(rng, items):
    """A few buyers have far higher values, and may bring most of the revenue."""
    far = 10 ** rng.uniform(1, 2.5)
    share = rng.uniform(0.5, 4) / far
    sizes = [stats.gamma(items + 1, scale=0.5), stats.norm(far, far * 0.03)]
    return along_rays(sizes, [1 - share, share], rng.uniform(20, 100), items, far * rng.uniform(1.5, 4))


def grades(rng, items):
    """The other grades are uniform below the favourite."""
    size = stats.gamma(rng.uniform(items, 30), scale=10 ** rng.uniform(-1, 1))
    bidders = int(rng.choice([1, 2, 5, 100]))

    def density(*values):
        favourite = np.max(values, axis=0)
        return size.pdf(favourite) / favourite ** (items - 1)

    box = [(0, size.isf(1e-14) * 10 ** rng.uniform(0, 2))] * items
    setting = Setting.from_density(on_arrays(density), box, bidders, points=2, model="grades")
    return setting, regular_revenue(size, bidders)


def one_item_worth_its_cost(rng, items):
    """The other items are independent of the first, and cost more than they can be worth."""
    first = stats.norm(10, 10 ** rng.uniform(-1.5, 0.3))
    bidders = int(rng.choice([1, 2, 3, 20]))
    cost = rng.uniform(0, 8)
    box = [(-20, 10 ** rng.uniform(1.6, 3))] + [(0, 1)] * (items - 1)
    density = on_arrays(lambda x, *others: first.pdf(x) * sum(others))
    setting = Setting.from_density(density, box, bidders, points=2, costs=[cost] + [2] * (items - 1))
    return setting, regular_revenue(first, bidders, cost)


KINDS = (
    exponential_items,
    small_square,
    moving_together,
    moving_apart,
    narrow_peak,
    rare_peak,
    grades,
    one_item_worth_its_cost,
)


def seeded(seed):
    """A setting and its optimal revenue. Every 24 seeds have each kind with two, three and four items."""
    return KINDS[seed % len(KINDS)](np.random.default_rng(seed), items=2 + seed % 3)
