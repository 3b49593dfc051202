import math
import re

import numpy as np
import pytest

from roasolver import parse_setting, solve


def phi(x):
    return (1 + math.erf(x / math.sqrt(2))) / 2


@pytest.fixture
def generate(cli):
    def run(line):
        result = cli("generate", *line.split())
        assert (result.code, result.err) == (0, "")
        return result.out

    return run


def test_the_uniform_grid(generate):
    out = generate("--items 2 --bidders 1~5;9 --values uniform:0,1 --points 4")
    assert out == "1 2 1 1 4\n1 1~5;9\nD1\nD1\n1 1 1 1\n0.125 0.375 0.625 0.875\n"


@pytest.mark.parametrize(
    ("family", "low", "high", "cdf"),
    [
        ("exponential:2,0,3", 0, 3, lambda x: 1 - math.exp(-2 * x)),
        ("normal:1,2,-2,4", -2, 4, lambda x: phi((x - 1) / 2)),
        ("beta:2,1", 0, 1, lambda x: x**2),
        ("lognormal:0.5,2,1,7", 1, 7, lambda x: phi((math.log(x) - 0.5) / 2)),
        ("equal-revenue:2,8", 2, 8, lambda x: 1 - 2 / x if x < 8 else 1),
    ],
)
def test_each_family(generate, family, low, high, cdf):
    setting = parse_setting(generate(f"--bidders 1 --values {family} --points 6"))
    edges = np.linspace(low, high, 7)
    masses = np.diff(list(map(cdf, edges)))
    assert setting.values[:, 0] == pytest.approx((edges[1:] + edges[:-1]) / 2)
    assert setting.probabilities[0] == pytest.approx(masses / masses.sum())


def test_geometric_cells_rounded_down_keep_equal_revenue(generate):
    out = generate("--bidders 1 --values equal-revenue:1,16 --points 4 --spacing geometric --round down")
    assert out.splitlines()[-2:] == ["0.5 0.25 0.125 0.125", "1 2 4 8"]


def test_a_family_for_each_item(generate):
    setting = parse_setting(generate("--bidders 2 --values uniform:0,4 --values uniform:2,6 --points 2"))
    assert setting.values.tolist() == [[1, 3], [1, 5], [3, 3], [3, 5]]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--values cauchy:0,1", "expected one of the families"),
        ("--values normal:0,1,2", "normal:MEAN,SD[,LOW,HIGH]"),
        ("--values normal:0,-1,0,1", "SD must be positive"),
        ("--values uniform:1,0", "LOW must be below HIGH"),
        ("--values uniform:0,inf", "finite numbers"),
        ("--values beta:2,3,0,10", "must lie in [0, 1]"),
        ("--values exponential:1,-3,-2", "no probability between -3 and -2"),
        ("--values uniform:0,1 --spacing geometric", "need a positive LOW"),
        ("--values uniform:0,1 --values uniform:0,2 --items 3", "once for each of the 3 items"),
    ],
)
def test_bad_usage(cli, flags, message):
    result = cli("generate", "--bidders", 1, "--points", 3, *flags.split())
    assert (result.code, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize(
    ("family", "cdf"),
    [
        ("pareto:2,1,4", lambda x: -(x**-2)),
        ("power-law:3,1,4", lambda x: -((1 + x) ** -2)),
        ("exponential:1,800,803", lambda x: -math.exp(800 - x)),
        ("normal:0,1,-30.1,-30", lambda x: math.erfc(-x / math.sqrt(2))),
        ("normal:0,1e20,0,1", lambda x: x),
    ],
)
def test_power_laws_and_remote_intervals(generate, family, cdf):
    setting = parse_setting(generate(f"--bidders 1 --values {family} --points 4"))
    masses = np.diff(list(map(cdf, np.linspace(*map(float, family.split(",")[-2:]), 5))))
    assert setting.probabilities[0] == pytest.approx(masses / masses.sum(), rel=1e-6)


@pytest.mark.parametrize(
    ("family", "revenue"),
    [("exponential:1", 1 / math.e), ("equal-revenue:1", 1), ("power-law:3", 0.25), ("exponential:1,800,inf", 800)],
)
def test_unbounded_tails(generate, family, revenue):
    setting = parse_setting(generate(f"--bidders 1 --values {family} --points 100"))
    assert solve(setting).revenue == pytest.approx(revenue, rel=0.02)


def test_rounding_up_and_points_for_each_item(generate):
    setting = parse_setting(generate("--bidders 1 --values uniform:6,12 --points 3,2 --round up"))
    assert setting.values.tolist() == [[x, y] for x in (8, 10, 12) for y in (9, 12)]


def test_a_second_points_wins_with_a_warning(cli, generate):
    result = cli("generate", "--bidders", 1, "--values", "uniform:0,1", "--points", 24, "--points", 6)
    assert (result.code, result.out) == (0, generate("--bidders 1 --values uniform:0,1 --points 6"))
    assert "--points 24,6" in result.err


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        ("equal-revenue:1,1000 --points 40", "96% of the probability moves to the one value 13.49"),
        ("equal-revenue:1,100 --points 14 --spacing geometric --round up", "on the grid, and 1 in truth"),
        ("lognormal:0,2,0,1000 --points 40 --round down", "moves to the one value 0"),
        ("normal:500,1,0,1000 --points 6", "values typically move by 8"),
        ("exponential:1,0,1000 --points 100", "moves to the one value 5"),
    ],
)
def test_a_grid_that_misrepresents_is_warned_of_and_the_remedy_works(cli, generate, flags, fault):
    result = cli("generate", "--bidders", 1, "--values", *flags.split())
    assert result.code == 0
    assert parse_setting(result.out).items == 1
    assert fault in result.err
    remedy = re.search(r"Use (--.*), or more points", result.err)[1].replace(" with ", " ")
    generate(f"--bidders 1 --values {flags} {remedy}")


def test_a_grid_can_earn_too_little(generate):
    """Of twenty bidders, the best has the value 0.9, 0.7 or 0.5, whose virtual values are 0.9, 0.5 and 0.1."""
    revenue = solve(parse_setting(generate("--bidders 20 --values uniform:0,1 --points 5"))).revenue
    assert revenue == pytest.approx(0.9 - 0.4 * 0.8**20 - 0.4 * 0.6**20 - 0.1 * 0.4**20)
    assert revenue < 19 / 21


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("input.txt --points 3", "either a file or --points"),
        ("--bidders 1 --values uniform:0,1", "required: --points"),
        ("--bidders 1 --values uniform:0,1 --points 2,3 --items 3", "one for each of the 3"),
        ("--bidders 1 --values power-law:1 --points 2", "C must be above 1"),
    ],
)
def test_flags_that_do_not_go_together(cli, line, message):
    result = cli("generate", *line.split())
    assert (result.code, result.out) == (2, "")
    assert message in result.err
