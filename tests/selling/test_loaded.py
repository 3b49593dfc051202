"""`read_solution` gives a file's own auction, and certifies it only if `verify` would."""

import pickle
from dataclasses import astuple, replace

import numpy as np
import pytest

from roasolver import InputError, compare, implement, menu, read_solution, save, solve
from tests import checks, samples
from tests.cli.test_verify import saved
from tests.released.saved import VERSION_2
from tests.selling import sales

RELEASED = sorted([*VERSION_2.glob("*_full.csv"), *VERSION_2.parent.glob("version_1/full_*.csv")])


@pytest.mark.parametrize("make", [samples.drawn, samples.with_grades_or_costs])
@pytest.mark.parametrize("seed", samples.seeds(5, 100))
def test_a_saved_solution_comes_back(tmp_path, make, seed):
    solution = solve(make(seed))
    save(solution, tmp_path / "a.csv")
    loaded = pickle.loads(pickle.dumps(read_solution(tmp_path / "a.csv")))
    assert (loaded.certified, loaded.multiplicities) == (True, solution.multiplicities)
    assert (loaded.allocation == solution.allocation).all()
    assert (loaded.prices == solution.prices).all()
    assert loaded.revenue == pytest.approx(solution.revenue)
    assert astuple(compare(loaded)) == pytest.approx(astuple(compare(solution)))
    checks.assert_bound_follows(loaded)
    save(loaded, tmp_path / "b.csv")
    assert (read_solution(tmp_path / "b.csv").prices == solution.prices).all()


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.name)
def test_the_files_of_earlier_releases_load_and_sell(path):
    loaded = read_solution(path)
    assert loaded.certified
    assert menu(loaded)
    assert "<table" in loaded._repr_html_()
    bids = sales.finite_bids(loaded.setting, loaded.multiplicities, sales.SALES, np.random.default_rng(0))
    sales.assert_earns(loaded.setting, sales.sold(loaded, loaded.setting, bids, 0), loaded.revenue, loaded.revenue)


@pytest.mark.parametrize(
    ("text", "residual", "size"),
    [
        (saved(prices="0.6,1.9"), "incentives", 0.1 / 1.25),
        (saved(prices="0.4,2.1"), "incentives", 0.2 / 2.1),
        (saved("0.0,0.9", "0.0,2.7", 2.7), "feasibility", 0.9 / 0.75 - 1),
        (saved("-0.25,0.75", "-0.5,2", 1.5), "feasibility", 0.25),
        (saved(revenue=2.6), "gap", 0.1 / 2.5),
        (saved("0.0,0.75", "0.0,2.25", 2.25), "gap", 0.25 / 2.25),
    ],
)
def test_a_fault_is_measured(tmp_path, text, residual, size):
    (tmp_path / "a.csv").write_text(text)
    loaded = read_solution(tmp_path / "a.csv")
    assert not loaded.certified
    assert getattr(loaded.residuals, residual) == pytest.approx(size)
    assert loaded.upper_bound == pytest.approx(2.5)
    if residual == "feasibility":
        with pytest.raises(InputError, match="oversold or has a negative probability"):
            implement(loaded)


def test_a_type_that_is_listed_twice_earns_its_mean_price(tmp_path):
    """The values are 3, 4 and 4, and the second 4 is ranked above the first."""
    shares, prices = f"{1 / 6},{1 / 2},{5 / 6}", f"{1 / 2},{11 / 6},{19 / 6}"
    (tmp_path / "a.csv").write_text(f"1,1,3\n1,2,3\n1,1,1,2\n3,4,4\n\n\n{11 / 3}\n\n{shares}\n{prices}\n\n0.1\n")
    loaded = read_solution(tmp_path / "a.csv")
    assert loaded.certified
    bids = sales.finite_bids(loaded.setting, (2,), sales.SALES, np.random.default_rng(0))
    sales.assert_earns(loaded.setting, sales.sold(loaded, loaded.setting, bids, 0), 11 / 3, 11 / 3)


def test_the_tolerance_decides(tmp_path):
    (tmp_path / "a.csv").write_text(saved(prices="0.4999,1.9999", revenue=2.4998))
    assert [read_solution(tmp_path / "a.csv", tolerance=each).certified for each in (1e-6, 1e-3)] == [False, True]


def test_unit_demand_loads_but_cannot_sell(tmp_path):
    save(solve(replace(samples.grid(3, 2, 2), model="unit-demand")), tmp_path / "a.csv")
    loaded = read_solution(tmp_path / "a.csv")
    assert loaded.certified
    with pytest.raises(InputError, match="not the lotteries over matchings"):
        implement(loaded)


def test_other_files_are_refused(folder):
    with pytest.raises(InputError, match="expected a CSV as -ff writes it"):
        read_solution("input.txt")
    with pytest.raises(InputError, match="expects a file's name, not int"):
        read_solution(3)
