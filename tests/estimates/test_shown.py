"""The menus and the pictures of estimates."""

import json
import pickle
import re

import numpy as np
import pytest
from scipy import stats

from roasolver import InputError, Setting, estimate, menu, plot
from tests.brackets import UNIT, as_rows, one_buyer, setting_of
from tests.menu_references import Buyer

pytestmark = pytest.mark.filterwarnings("ignore:.*misrepresent")

UNIT_DEMAND = 'items = 2\nmodel = "grades"\n[[bidders]]\ncount = 1\nvalues = "uniform:1.2,2.2"'


def test_the_lottery_of_unit_demand_is_printed_and_drawn(cli, folder):
    """Pavlov (2011) shows that two lotteries stand beside the two grades here."""
    (folder / "a.toml").write_text(UNIT_DEMAND)
    result = cli("estimate", "a.toml", "--menu", "--tolerance", "2e-4", "-o", "a.svg")
    assert (result.code, result.err) == (0, "")
    rows = np.array(re.findall(r"^ +[\d.]+ +([\d.]+) +([\d.]+) +([\d.]+)$", result.out, re.M), dtype=float)[
        :, [1, 2, 0]
    ]
    expected = [(0, 0, 0), (0, 1, 1.524), (0.256, 0.744, 1.4388), (0.744, 0.256, 1.4388), (1, 0, 1.524)]
    assert np.array(sorted(rows.tolist())) == pytest.approx(np.array(expected), abs=0.01)
    lower = float(re.search(r"at least (\S+)", result.out)[1])
    assert 1.366 < lower <= Buyer([stats.uniform(1.2, 1)] * 2, [0, 0], strips=20_000).profit(rows)
    assert "certified: no auction earns more than 1.36" in result.out
    assert (folder / "a.svg").read_text().count("for 1.43") == 2


def test_two_exponential_items_have_a_short_menu(cli):
    flags = "--bidders 1 --values exponential:2 --values exponential:1 --tolerance 1e-3 --menu --json"
    one = json.loads(cli("estimate", *flags.split()).out)
    assert one["certified"]
    assert len(one["menu"]) <= 5
    assert set(one["menu"][0]) == {"class", "allocation", "price", "probability"}
    assert sum(entry["probability"] for entry in one["menu"]) == pytest.approx(1)


def test_several_bidders_get_the_steps_of_myersons_auction(cli):
    """Against one uniform rival, the value v ≥ 1/2 wins with probability v, and pays v² / 2 + 1/8."""
    result = cli("estimate", "--bidders", "1~2", "--values", "uniform:0,1", "--menu", "--json")
    one, two = map(json.loads, result.out.splitlines())
    assert [(entry["allocation"], entry["price"]) for entry in one["menu"]] == [([0], 0), ([1], 0.5)]
    assert two["menu"] is None
    nothing, *steps = two["class_menus"]
    assert (nothing["allocation"], nothing["probability"]) == ([0], pytest.approx(0.5, abs=1e-3))
    prices = [entry["allocation"][0] ** 2 / 2 + 1 / 8 for entry in steps]
    assert [entry["price"] for entry in steps] == pytest.approx(prices, abs=1e-3)


def test_each_class_has_a_menu_and_together_they_earn_the_lower_bound():
    setting = Setting.from_distributions([[UNIT, UNIT]] * 2 + [[UNIT, stats.uniform(0, 2)]], [1, 0, 2], costs=[0.1, 0])
    found = estimate(setting, tolerance=1e-2)
    entries = menu(found)
    assert {entry.bidder_class for entry in entries} == {0, 2}
    counts = found.multiplicities
    profit = sum(
        counts[each.bidder_class] * each.probability * (each.price - 0.1 * each.allocation[0]) for each in entries
    )
    assert found.lower_bound * (1 - 1e-6) <= profit <= found.lower_bound * (1 + 1e-3)


def test_auctions_with_no_menu_to_list_say_why():
    setting = Setting.from_distributions(UNIT, 2, items=2)
    with pytest.raises(InputError, match="Myerson's auction on each item"):
        menu(estimate(setting, tolerance=0.9))
    with pytest.raises(InputError, match="depend on the rivals' bids"):
        menu(estimate(setting, tolerance=0.9, dsic=True))


def test_an_uncertified_menu_earns_its_lower_bound():
    found = estimate(Setting.from_density(lambda x, y: 1 + 0 * x, [(0, 1), (0, 2)], 1), tolerance=1e-2)
    assert not found.certified
    earned = Buyer([UNIT, stats.uniform(0, 2)], [0, 0], strips=20_000).profit(as_rows(menu(found)))
    assert found.lower_bound <= earned <= found.lower_bound * 1.01


def test_pictures_of_estimates():
    two_items = plot(estimate(one_buyer(UNIT, items=2), tolerance=1e-3))
    assert sum("for 0.66" in text.get_text() for text in two_items.axes[0].texts) == 2
    sweep = plot([estimate(Setting.from_distributions(UNIT, 1), bidders) for bidders in (1, 2)])
    assert sweep.axes[0].lines[0].get_ydata() == pytest.approx([1 / 4, 5 / 12], rel=1e-4)
    chart = plot(estimate(one_buyer(UNIT, items=3), tolerance=0.05))
    assert "probability taken" in [axes.get_title("left") for axes in chart.axes]


@pytest.mark.parametrize(("bidders", "tolerance"), [(2, 2e-3), (1000, 1e-2)])
def test_the_floors_auction_is_drawn_even_after_a_pickle(bidders, tolerance):
    """The crowd's floor comes from separate sales. Either way, the highest values nearly always win."""
    found = pickle.loads(pickle.dumps(estimate(setting_of([[UNIT] * 2], [bidders]), tolerance=tolerance)))
    first_item = plot(found).axes[0]
    assert first_item.get_title().startswith("item 1")
    allocation = first_item.collections[0].get_array()
    assert allocation[:, 0].max() < 0.5 < 0.9 < allocation[:, -1].min()


def test_a_price_just_under_a_narrow_range_is_not_printed_above_it(cli, folder):
    (folder / "a.toml").write_text('items = 2\n[[bidders]]\ncount = 1\nvalues = ["normal:5,1e-6", "uniform:0,1"]\n')
    rows = [line.split() for line in cli("estimate", "a.toml", "--menu", "--tolerance", "1e-3").out.splitlines()]
    entries = np.array([row[1:] for row in rows if len(row) == 4 and row[0][0].isdigit()], dtype=float)
    rng = np.random.default_rng(0)
    values = np.column_stack([rng.normal(5, 1e-6, 10**5), rng.random(10**5)])
    utilities = values @ entries[:, 1:].T - entries[:, 0]
    assert np.mean(entries[utilities.argmax(axis=1), 0] * (utilities.max(axis=1) >= 0)) > 5.24


def test_a_buyer_whose_value_is_the_price_buys():
    laws = [stats.rv_discrete(values=([0.1, 0.7], [0.5, 0.5]))(), stats.uniform(0, 0.01)]
    entries = menu(estimate(Setting.from_distributions(laws, 1, model="grades"), tolerance=1e-3))
    assert sum(entry.price * entry.probability for entry in entries) == pytest.approx(0.35, rel=1e-4)
