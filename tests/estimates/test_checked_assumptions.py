"""Where SciPy's CDF runs out of digits or is wrong, an interval still holds the truth, or is not certified."""

import json
import math
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from roasolver import InputError, Setting, compare, estimate, menu, solve
from roasolver.analysis.comparisons import Comparison
from roasolver.clock import NO_LIMIT
from roasolver.distributions.laws import Law
from roasolver.estimates.guard import guarded
from roasolver.estimates.result import Interval
from roasolver.estimates.values.marginals import marginal_of
from roasolver.formats.write import estimates
from tests.continuous_references import only_cdf
from tests.menu_references import Mixture

pytestmark = pytest.mark.filterwarnings("error::scipy.integrate.IntegrationWarning", "ignore:.*misrepresent")


def defined_by(a=0, b=math.inf, **functions):
    def method(function):
        return lambda _, x: function(x)

    methods = {f"_{name}": method(function) for name, function in functions.items()}
    return type("Defined", (stats.rv_continuous,), methods)(a=a, b=b, name="mine")


def estimated(*laws, bidders=1, tolerance=1e-3, **keywords):
    return estimate(Setting.from_distributions(laws, bidders, **keywords), tolerance=tolerance)


def check(found, truth, width=1e-3):
    assert (found.certified, found.reason) == (True, None)
    assert abs(found.estimate - truth) <= found.error <= width * truth


def log_logistic_revenue(power):
    """With Pr[value > x] = 1 / (1 + xᶜ), the best price has xᶜ = 1 / (c − 1)."""
    return (power - 1) ** (1 - 1 / power) / power


LOG_LOGISTIC_CDF = defined_by(cdf=lambda x: x**1.2 / (1 + x**1.2))


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        (stats.mielke(1.2, 1.2), log_logistic_revenue(1.2)),
        (LOG_LOGISTIC_CDF, log_logistic_revenue(1.2)),
        (defined_by(pdf=lambda x: 2 / (1 + x) ** 3), 1 / 4),
        # These take only numbers, and overflow.
        (defined_by(pdf=lambda x: 1 / math.exp(x))(scale=3), 3 / math.e),
        (
            defined_by(a=-math.inf, cdf=np.vectorize(lambda x: 1 / (1 + math.exp(-x)), "d")),
            special.lambertw(1 / math.e).real,
        ),
        # A jump, and a pole.
        (defined_by(b=3, pdf=lambda x: np.where(x < 1, 0.8, 0.1)), 5 / 16),
        (defined_by(b=1, pdf=lambda x: 0.5 / np.sqrt(1 - x)), 2 / 27**0.5),
    ],
)
def test_a_tail_without_digits(law, truth):
    check(estimated(law), truth)


def test_two_bidders_with_a_barely_finite_mean():
    """The revenue is `2 ∫ R′(q) (1 − q) dq` up to the best `q`, where `R(q) = q (1/q − 1)^(1/c)`."""
    share, best = 1 / 1.02, 1 - 1 / 1.02
    area = special.betainc(2 - share, 1 + share, best) * special.beta(2 - share, 1 + share)
    check(estimated(stats.fisk(1.02), bidders=2), 2 * (log_logistic_revenue(1.02) * (1 - best) + area))


@pytest.mark.parametrize(
    "law",
    [
        stats.fisk(0.9),
        defined_by(cdf=lambda x: 1 - (1 + x) ** -0.9),
        # The denominator overflows at 1e26, and the tail shows only beyond the usual values.
        defined_by(pdf=lambda x: 0.9 * (1 + x) ** 10 / (1 + x) ** 11.9),
        Mixture([stats.expon(), stats.lomax(0.9)], [1 - 1e-9, 1e-9]),
    ],
)
def test_an_endless_revenue_is_refused(law):
    with pytest.raises(InputError, match="the revenue has no bound"):
        estimated(law)


@pytest.mark.parametrize(
    ("law", "cost", "truth"),
    [
        # Pr[value > x] is 2 (1 − x)² near 1, and exp(−x² / 2).
        (stats.triang(0.5), 1 - 2**-25, 8 / 27 * 2**-75),
        (stats.rice(0), 9.9, 0.1 * math.exp(-50)),
    ],
)
def test_a_sale_that_is_rarer_than_the_rounding_of_the_cdf(law, cost, truth):
    check(estimated(law, costs=[cost], tolerance=1e-2), truth, 1e-2)


def test_a_sale_beyond_the_end_of_the_table():
    found = estimate(Setting.from_distributions(stats.expon(), 1, costs=[200]), time_limit=0.01)
    assert found.lower_bound <= math.exp(-201) <= found.upper_bound < 1e-35


def test_a_narrow_peak_that_only_the_cdf_shows():
    """The price is just under the peak, and what 1 minus the CDF says there has only four digits."""
    law = Mixture([stats.expon(), stats.norm(1e13, 1e10)], [1 - 1e-12, 1e-12])
    shares = np.linspace(0.99, 1, 100_001)
    check(estimated(law), 10 * (shares * stats.norm(1, 1e-3).sf(shares)).max())


@pytest.mark.parametrize("law", [LOG_LOGISTIC_CDF, stats.fisk(1.2)])
def test_what_is_kept_of_a_table_is_part_of_the_truth(law):
    """The mean is `(π / c) / sin(π / c)`."""
    table = marginal_of(Law("fisk", law, 0, math.inf)).table(0, 3, 1e-2, NO_LIMIT, 10**5)
    kept, left_out = table.without_tails(0, 1e-9)
    true = -np.diff(1 / (1 + kept.edges**1.2))
    assert (kept.probabilities <= true + 1e-13 / (1 + kept.edges[:-1] ** 1.2)).all()
    mean = math.pi / 1.2 / math.sin(math.pi / 1.2)
    assert kept.probabilities @ kept.edges[:-1] <= mean <= kept.probabilities @ kept.edges[1:] + left_out < 1.1 * mean


def test_the_menu_for_two_items_earns_the_lower_bound():
    """Prices fall on the lines of equally likely types, so a fine grid of quantiles gives the revenue."""
    laws = stats.mielke(3, 1.5), stats.expon()
    found, quantiles = estimated(*laws, tolerance=1e-2), (np.arange(1000) + 0.5) / 1000
    values = np.stack(np.meshgrid(*(law.ppf(quantiles) for law in laws)), axis=-1)
    entries = np.array([[*entry.allocation, entry.price] for entry in menu(found)])
    earned = entries[(values @ entries[:, :2].T - entries[:, 2]).argmax(axis=-1), 2].mean()
    assert found.certified
    assert found.lower_bound - 3e-3 <= earned <= found.upper_bound + 3e-3


@pytest.mark.parametrize("low", [1e7, 1e9, 1e11])
def test_a_narrow_range_far_from_zero(low):
    """Separate prices earn `low + 1/4`. No menu earns 1 more, which is the welfare."""
    found = estimated(stats.uniform(low, 1), stats.uniform())
    assert (found.certified, found.converged) == (True, True)
    assert found.lower_bound <= min(low + 1, found.upper_bound)
    assert low + 0.25 <= found.upper_bound


@pytest.mark.parametrize("beside", [[], [stats.uniform(-2, 1)]])
def test_the_cut_tail_of_a_discrete_distribution_is_in_the_error(beside):
    """Pr[value ≥ k] = 2¹⁻ᵏ, and the values are listed up to 40. The best prices are 51 and 52."""
    classes = [[each] for each in (stats.geom(0.5), *beside)]
    found = estimate(Setting.from_distributions(classes, [1] * len(classes), costs=[50]))
    assert found.certified
    assert found.estimate - found.error <= 2.0**-50 <= found.upper_bound < 1e-9


@pytest.mark.parametrize(
    ("law", "reason"),
    [
        (defined_by(cdf=lambda x: -np.expm1(-x), pdf=lambda x: 2 * np.exp(-2 * x)), "disagrees with its density"),
        (defined_by(pdf=lambda x: 0.999 * np.exp(-x)), "integral was found to be 0.999, not 1"),
        (defined_by(b=1, cdf=lambda x: x + 0.1 * np.sin(6 * np.pi * x)), "a CDF that falls"),
        (defined_by(cdf=lambda x: 1 - (1 - 1e-12) * np.exp(-x) - 1e-12 / (1 + x / 1e4)), "ever more slowly"),
        (only_cdf(stats.jf_skew_t(2, 0.6)), "stalls or jumps"),
        (defined_by(cdf=lambda x: np.where(x < 15, -np.expm1(-x), 1)), "stalls or jumps"),
    ],
)
def test_a_distribution_that_cannot_be_trusted(law, reason):
    assert not marginal_of(Law("mine", law, *law.support())).can_be_bounded
    setting = Setting.from_distributions(law, 1)
    found = estimate(setting, tolerance=0.5)
    assert (found.certified, found.lower_bound, found.upper_bound) == (False, None, None)
    assert reason in found.reason
    assert f"not certified, because {found.reason}\n" in "".join(estimates.as_text(found, setting))
    assert json.loads(estimates.as_json(found, setting, {}))["reason"] == found.reason
    assert "reason" not in estimates.as_json(replace(found, reason=None), setting, {})
    with pytest.raises(InputError, match=reason):
        menu(found)


@pytest.mark.parametrize(
    ("lower", "upper", "reason"),
    [
        (2.6, 2.5, "lower bound came out above"),
        (1.0, 1.9, "simple auction earns more"),
        (3.1, 3.2, "above the welfare"),
        (2.0, math.inf, "not a finite number"),
    ],
)
def test_the_guard_takes_the_bounds_from_a_result_that_cannot_be_true(lower, upper, reason):
    found = guarded(Interval.between(lower, upper, (), None), [], Comparison(2, math.nan, 0, 3), 0)
    assert (found.lower_bound, found.upper_bound) == (None, None)
    assert reason in found.reason
    assert found.estimate - found.error <= 2 < 3 <= found.estimate + found.error < math.inf


def test_the_first_tables_obey_the_clock(monkeypatch):
    """Each value of the CDF takes a millisecond on a clock that nothing else moves."""
    seconds = [0.0]

    def slow(values):
        seconds[0] += values.size / 1000
        return values

    setting = Setting.from_distributions(defined_by(b=1, cdf=slow, pdf=np.ones_like, ppf=np.positive), 2)
    monkeypatch.setattr(time, "perf_counter", lambda: seconds[0])
    found = estimate(setting, time_limit=0.1)
    assert found.seconds < 1.5
    check(found, 5 / 12)
    assert compare(found).welfare == pytest.approx(2 / 3, rel=1e-4)


def test_a_grid_of_a_density_alone():
    """Pr[value > x] = 1 / (1 + x)², and a price of 1 earns 1/4."""
    setting = Setting.from_distributions(defined_by(pdf=lambda x: 2 / (1 + x) ** 3), 1, points=200)
    assert solve(setting).revenue == pytest.approx(1 / 4, rel=1e-3)


needs_newer_scipy = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")


def best_price(survival, low, high, cost=0):
    prices = np.linspace(low, high, 2_000_001)
    return ((prices - cost) * survival(prices)).max()


@needs_newer_scipy
@pytest.mark.parametrize("cost", [0, 3.5, 4.2])
def test_a_transformed_truncation_is_not_read_from_scipys_quadrature(cost):
    law = 2 * stats.truncate(stats.Normal(), 0, math.inf)
    check(estimated(law, costs=[cost]), best_price(stats.halfnorm(scale=2).sf, cost, cost + 2, cost))


def test_a_cdf_that_falls_between_the_checked_values_widens_the_interval():
    """The density gives the truth. The CDF is too high by 3e-5 on a stretch that the coarser checks pass over."""
    law = defined_by(b=1, cdf=lambda x: x + 3e-5 * (np.abs(x - 0.50007) < 2e-5), pdf=np.ones_like)()
    table = marginal_of(Law("mine", law, 0, 1)).table(0, 1, 2e-5, NO_LIMIT, 10**6)
    assert 0 < np.abs(table.probabilities - np.diff(table.edges)).max() <= np.min(table.doubts)


def test_a_fall_also_widens_the_interval_of_a_cdf_that_stands_alone():
    """An exponential CDF with a fault such as a failed quadrature makes. Its tail is already in doubt."""
    law = defined_by(cdf=lambda x: 1 - np.exp(-x) - 3e-5 * (np.abs(x - 1.50007) < 2e-5))()
    table = marginal_of(Law("mine", law, 0, math.inf)).table(0, 1, 2e-5, NO_LIMIT, 10**6)
    errors = np.abs(table.probabilities + np.diff(np.exp(-table.edges)))
    assert 1e-5 < errors.max() <= np.min(table.doubts)


@needs_newer_scipy
def test_a_very_rare_peak_is_not_taken_for_noise():
    law = stats.Mixture([stats.Normal(mu=0, sigma=1), stats.Normal(mu=1e15, sigma=1e12)], weights=[1 - 1e-14, 1e-14])
    check(estimated(law), 1e-14 * best_price(stats.norm(1e15, 1e12).sf, 0.99e15, 1e15))


@needs_newer_scipy
@pytest.mark.parametrize("far", [1e17, 1.01e17, 1.02e17])
def test_the_better_of_two_rare_peaks_is_not_cut_off(far):
    """The farther peak earns 0.2% more, which is less than a price loses by missing it by one step of the search."""
    near, weights = 1e14, [0.999e-14, 1.002 / far]
    parts = [stats.Normal(mu=0, sigma=1), *(stats.Normal(mu=mean, sigma=mean / 1e4) for mean in (near, far))]
    law = stats.Mixture(parts, weights=[1 - sum(weights), *weights])
    truth = weights[1] * best_price(stats.norm(far, far / 1e4).sf, 0.999 * far, far)
    check(estimated(law, tolerance=1e-4), truth, 1e-4)


def test_a_tail_is_not_read_from_a_logarithm_that_has_lost_its_digits():
    """A price x earns about x^0.1, without bound. The formula for `logsf` gives minus infinity beyond 1e18."""
    functions = {"cdf": lambda x: 1 - x**-0.9, "sf": lambda x: x**-0.9, "pdf": lambda x: 0.9 * x**-1.9}
    with pytest.raises(InputError, match="no bound"):
        estimated(defined_by(a=1, logsf=lambda x: np.log1p(x**-0.9 - 1), **functions)())


@pytest.mark.parametrize("high", [math.inf, 2e6])
def test_a_pole_does_not_excuse_a_missing_peak(high):
    def density(x):
        return (1 - 1e-5) * stats.beta.pdf(x, 1, 0.3) + 1e-5 * stats.norm.pdf(x, 1e6, 1e3)

    found = estimate(Setting.from_distributions(defined_by(b=high, pdf=density)(), 1), time_limit=1)
    assert found.reason or found.upper_bound >= 1e-5 * best_price(stats.norm(1e6, 1e3).sf, 0.99e6, 1e6)


@pytest.mark.parametrize(("mean", "deviation"), [(50, 0.1), (1000, 1), (20, 0.02)])
def test_a_narrow_far_density_that_stands_alone(mean, deviation):
    normal = stats.norm(mean, deviation)
    check(estimated(defined_by(pdf=normal.pdf)()), best_price(normal.sf, mean - 5 * deviation, mean))


@needs_newer_scipy
def test_a_distribution_that_takes_only_arrays():
    check(estimated(stats.make_distribution(stats.skewnorm)(a=4.0)), best_price(stats.skewnorm(4).sf, 0.7, 0.8))
