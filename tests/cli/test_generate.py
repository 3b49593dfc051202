import math

import numpy as np
import pytest

from roasolver import parse_setting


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
