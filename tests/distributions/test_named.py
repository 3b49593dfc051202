"""SciPy's families by name, mixtures, and discrete items given as dictionaries."""

import json
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from scipy.stats._distr_params import distcont

from roasolver import InputError, Setting, estimate, parse_setting, solve
from roasolver.formats.read.distributions import read_law

pytestmark = pytest.mark.filterwarnings("ignore:.*misrepresent", "error::RuntimeWarning")


def setting_of(values, bidders=1, top="items = 1"):
    return parse_setting(f'{top}\n[[bidders]]\ncount = {bidders}\nvalues = "{values}"')


def best_price(survival, low, high):
    prices = np.linspace(low, high, 400_001)
    return (prices * survival(prices)).max()


def test_every_continuous_family_has_its_name():
    for name, shapes in distcont:
        law = read_law(f"scipy.{name}:{''.join(f'{float(shape)!r},' for shape in shapes)}scale=2")
        assert (law.whole.dist.name, law.low, law.high) == (name, *getattr(stats, name)(*shapes, scale=2).support())


@pytest.mark.parametrize(
    ("values", "truth"),
    [
        # With Pr[value > x] = (1 + x) e⁻ˣ, the best price is the golden ratio.
        *(
            (values, 3 * (2 + 5**0.5) * math.exp(-(1 + 5**0.5) / 2))
            for values in ("scipy.gamma:2,scale=3", "scipy.gamma:2,0,3", " scipy.gamma : scale = +3e+0 , a = 4/2")
        ),
        ("scipy.expon", 1 / math.e),
        ("scipy.uniform:-5,10,low=0,high=1", 1 / 4),
        # The price is 3, or 1/2 if the higher part is rare.
        ("1*uniform:0,1 + 1*uniform:3,4", 3 / 2),
        ("99%*uniform:0,1+1e+0%*scipy.uniform:3", 1 / 4 / 0.99),
        ("0.999999*exponential:1 + 1e-6*normal:1e7,1", 1e-6 * best_price(stats.norm(1e7).sf, 1e7 - 9, 1e7)),
        (
            "2*normal:0,1,1,inf + 1*pareto:3,1,2",
            best_price(lambda x: (2 * stats.truncnorm(1, np.inf).sf(x) + stats.truncpareto(3, 2).sf(x)) / 3, 1, 2),
        ),
        # The first part's tail is 1 minus its CDF, and the second has a pole.
        (
            "1/2*scipy.mielke:3,1.5 + 1/2*beta:0.5,1",
            best_price(lambda x: (stats.mielke(3, 1.5).sf(x) + stats.beta(0.5, 1).sf(x)) / 2, 0, 10),
        ),
    ],
)
def test_the_best_price_is_certified(values, truth):
    found = estimate(pickle.loads(pickle.dumps(setting_of(values))))
    assert (found.certified, found.converged) == (True, True)
    assert found.lower_bound <= truth * (1 + 1e-9)
    assert truth <= found.upper_bound


def test_a_mixture_of_halves_is_the_whole():
    halves = "1*uniform:0,0.5 + 1*uniform:0.5,1"
    found = estimate(setting_of(halves, top="items = 2"), tolerance=1e-2)
    assert found.certified
    assert found.lower_bound <= (12 + 2 * 2**0.5) / 27 <= found.upper_bound
    assert setting_of(halves, top="items = 1\npoints = 4").probabilities[0] == pytest.approx([1 / 4] * 4)


@pytest.mark.parametrize("heavy", ["1e-9*pareto:0.5,1", "1e-60*pareto:0.5,1"])
def test_a_rare_part_with_an_endless_revenue_is_refused(heavy):
    with pytest.raises(InputError, match="the revenue has no bound"):
        estimate(setting_of(f"1*exponential:1 + {heavy}"))


def test_a_rare_part_with_an_infinite_mean_rules_out_a_ceiling():
    found = estimate(setting_of("1*exponential:1 + 1e-60*equal-revenue:1", top="items = 2"), tolerance=0.9)
    assert found.upper_bound is None


def test_a_part_that_cannot_be_trusted_spoils_the_certificate():
    found = estimate(setting_of("1*uniform:0,1 + 1*scipy.gamma:0.01"), tolerance=0.5)
    assert not found.certified
    assert "'scipy.gamma:0.01' has a" in found.reason


def test_the_flags_take_them_too(cli):
    result = cli("estimate", "--bidders", "1", "--values", "1*scipy.uniform + 1*scipy.uniform:3", "--json")
    assert json.loads(result.out)["estimate"] == pytest.approx(1.5, rel=1e-4)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ("scipy.gama:2", "no continuous family 'gama'; did you mean scipy.gamma"),
        ("gamma:2", "did you mean scipy.gamma"),
        ("scipy.poisson:2", "is discrete"),
        ("scipy.describe", "no continuous family"),
        ("scipy.__class__", "no continuous family"),
        ("scipy.gamma", "a is missing"),
        ("scipy.gamma:-1", "out of range"),
        ("scipy.norm:0,inf", "out of range"),
        ("scipy.gamma:1,2,3,4", "found 4 numbers"),
        ("scipy.gamma:1,a=2", "a is given twice"),
        ("scipy.gamma:a=1,a=2", "a is given twice"),
        ("scipy.gamma:scale=1,2", "2 needs a name"),
        ("scipy.gamma:1,rate=2", "found rate="),
        ("scipy.gamma:1,high=-1", "keeps no values"),
        ("scipy.gamma:print(1)", "expected finite numbers"),
        ("scipy.norm:1,scale=1e300", "must be within"),
        ("uniform:0,1 + uniform:1,2", "a positive weight times a family"),
        ("1*uniform:0,1 +", "a positive weight times a family"),
        ("0*uniform:0,1 + 1*uniform:1,2", "a positive weight times a family"),
        ("2*3*uniform:0,1", "a positive weight times a family"),
        ("2*uniform:0,1", "two parts or more"),
        ("1*equal-revenue:1,9 + 1*uniform:0,1", "puts probability on one value"),
        ("+".join(["1*uniform:0,1"] * 101), "at most 100 parts"),
    ],
)
def test_a_mistake_is_named(values, message):
    with pytest.raises(InputError, match=message):
        setting_of(values)


def test_discrete_items_that_differ():
    """One item is worth 1 or 2, and the other 1 or 3."""
    setting = Setting.from_distributions([{1: 1, 2: 1}, {1: 0.5, 3: 0.5}], 1)
    assert setting.values.tolist() == [[1, 1], [1, 3], [2, 1], [2, 3]]
    listed = Setting.from_arrays(setting.values, None, 1)
    assert solve(setting, exact=True).revenue == solve(listed, exact=True).revenue
    thirds = Setting.from_distributions({0: 2, Fraction(1, 7): 1}, 1)
    assert solve(thirds, exact=True).revenue == Fraction(1, 21)


@pytest.mark.parametrize("given", [{}, {1: -1, 2: 2}, {1: 0}, {"a": 1}, {math.nan: 1}, {1: [1, 2]}])
def test_a_dictionary_needs_values_and_weights(given):
    with pytest.raises(InputError, match=r"values|weights"):
        Setting.from_distributions([given], 1)
