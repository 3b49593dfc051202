import numpy as np
import pytest

from roasolver import InputError, Setting, implement, parse_setting, solve
from tests import references, samples

RNG = np.random.default_rng(2)
LARGE = [samples.grid(15, 2, 2), Setting.from_arrays(RNG.random((50, 2)), RNG.random((4, 50)), [1, 2, 1, 3])]


@pytest.mark.parametrize(
    "setting", [*map(samples.small, samples.seeds(40, 500)), *map(samples.drawn, range(10)), *LARGE]
)
def test_the_lottery_induces_the_reduced_form(setting):
    solution = solve(setting)
    counts = np.array(solution.multiplicities)
    drawn = (setting.probabilities > 0) & (counts > 0)[:, None]
    for item, lottery in enumerate(implement(solution).items):
        assert min(each.probability for each in lottery) > 0
        assert sum(each.probability for each in lottery) == pytest.approx(1, abs=1e-12)
        branches = [(each.probability, each.ranking.tolist()) for each in lottery]
        induced = references.induced_shares(branches, setting.probabilities, counts)
        assert induced[drawn] == pytest.approx(solution.allocation[drawn, item], abs=1e-6)


def test_running_the_rule_gives_the_reduced_form_on_average():
    setting = parse_setting("2 2 3 0 0\n1 2 1 2\n3 1 1 1\n1 2 4\n4 2 3")
    solution, rng, runs = solve(setting), np.random.default_rng(0), 6000
    rule, classes = implement(solution), np.array([0, 1, 0])
    seen, won, paid = np.zeros((2, 3, 1)), np.zeros((2, 3, 2)), 0.0
    for _ in range(runs):
        types = np.array([rng.choice(3, p=setting.probabilities[each]) for each in classes])
        sale = rule.run(np.column_stack([classes, types]), rng)
        np.add.at(seen, (classes, types), 1)
        np.add.at(won, (classes, types), sale.winners == np.arange(3)[:, None])
        paid += sale.payments.sum()
    assert (abs(won / seen - solution.allocation) < 4 * 0.5 / np.sqrt(seen)).all()
    assert paid / runs == pytest.approx(solution.revenue, rel=0.03)


def test_a_seed_fixes_the_sale_and_ties_go_both_ways():
    rule = implement(solve(Setting.from_arrays([5], [1], 2)))
    winners = [[rule.run([(0, 0), (0, 0)], seed).winners[0] for seed in range(20)] for _ in range(2)]
    assert winners[0] == winners[1]
    assert set(winners[0]) == {0, 1}


@pytest.mark.parametrize(
    ("reports", "message"),
    [
        ([(0, 0)], "is for"),
        ([(0, 0), (0, 4)], "types from 0 to 3"),
        ([0, 1], "pair"),
        ([(0, 1), (0,)], "pair"),
        ([(0, 0), (0, -1)], "from 0"),
    ],
)
def test_bad_reports(reports, message):
    with pytest.raises(InputError, match=message):
        implement(solve(parse_setting(samples.EXAMPLE), 2)).run(reports, 0)
