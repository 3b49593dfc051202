"""How a distribution computes its CDF, and what it is made of, are read from the object."""

import numpy as np
import pytest
import scipy
from scipy import integrate, stats
from scipy.stats._distr_params import distcont

from roasolver import Setting, estimate
from roasolver.distributions.scipy_objects import is_by_quadrature, name_of

pytestmark = pytest.mark.filterwarnings("ignore:.*misrepresent")


def area(x):
    return integrate.quad(lambda value: 2 * value, 0, x)[0]


class Triangle(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * x


class Formula(Triangle):
    def _cdf(self, x):
        return x**2


class Helped(Triangle):
    def _cdf(self, x):
        return np.vectorize(area)(x)


class ByMethod(Triangle):
    def _area(self, x):
        return scipy.integrate.quad(self._pdf, 0, x)[0]

    def _cdf(self, x):
        return np.array([self._area(each) for each in np.ravel(x)])


class NoDensity(stats.rv_continuous):
    def _cdf(self, x):
        return np.vectorize(area)(x)


def test_a_users_own_integral_is_recognised():
    kinds = (Triangle, Helped, ByMethod, Formula, NoDensity)
    assert [is_by_quadrature(kind(a=0, b=1)()) for kind in kinds] == [True, True, True, False, False]


def test_scipys_families_are_told_apart_as_watching_them_would(monkeypatch):
    from scipy.integrate import _quadpack_py

    class IntegratedError(Exception):
        pass

    def refuse(*_, **__):
        raise IntegratedError

    laws = [getattr(stats, name)(*shapes) for name, shapes in distcont]
    told = {law.dist.name for law in laws if is_by_quadrature(law)}
    monkeypatch.setattr(_quadpack_py, "_quad", refuse)
    watched = set()
    for law in laws:
        low, high = np.clip(law.support(), -1, 1e3)
        try:
            law.cdf(min(low + 1.3, (low + high) / 2))
        except IntegratedError:
            watched.add(law.dist.name)
    assert "geninvgauss" in watched
    assert told == watched


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs SciPy 1.15")
def test_a_converted_family_is_recognised():
    assert is_by_quadrature(stats.make_distribution(stats.geninvgauss)(p=2.3, b=1.5) + 1)
    assert not is_by_quadrature(stats.make_distribution(stats.gamma)(a=2.0) + 1)


@pytest.mark.parametrize("bins", [2_000, 50_000])
def test_a_fine_histogram_keeps_its_certificate(bins):
    """Within a bin a price's revenue is a parabola, so the best price is at an edge or at a parabola's top."""
    counts, edges = np.histogram(np.random.default_rng(0).lognormal(0, 0.5, 100_000), bins)
    law = stats.rv_histogram((counts, edges), density=False)(loc=1, scale=2)
    lows = 1 + 2 * edges[:-1]
    tops = (lows + law.sf(lows) / law.pdf(lows + 1e-9).clip(1e-30)) / 2
    prices = np.append(lows, tops)
    found = estimate(Setting.from_distributions(law, 1))
    assert (found.certified, found.converged) == (True, True)
    assert found.lower_bound <= (prices * law.sf(prices)).max() <= found.upper_bound


def test_messages_name_a_distribution_as_it_was_written():
    laws = stats.gamma(2, scale=3), stats.rv_histogram(([1, 2], [0, 1, 2]))(), Triangle(a=0, b=1)
    assert list(map(name_of, laws)) == ["gamma(2, scale=3)", "rv_histogram with 2 bins", "Triangle"]
