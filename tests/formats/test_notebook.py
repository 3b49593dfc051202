from xml.etree import ElementTree

import numpy as np
import pytest

from roasolver import Setting, parse_setting, solve
from tests import samples

NAMED = """items = ["<script>", "a & b"]
costs = [1, 5]
[[bidders]]
name = "</td>"
count = 1
types = [[4, 5], [1, 6]]
weights = [3, 1]
"""


def tables(shown):
    """Each table's rows of text. Parsing fails on a name that is not escaped."""
    page = ElementTree.fromstring(shown._repr_html_())
    return [[[cell.text for cell in row] for row in table.iter("tr")] for table in page]


@pytest.mark.parametrize("seed", range(8))
def test_a_setting_shows_its_first_types(seed):
    setting = samples.drawn(seed)
    expected = np.hstack([setting.values, setting.probabilities.T])[:12]
    assert np.array(tables(setting)[-1][1:], dtype=float) == pytest.approx(expected, rel=1e-5)


def test_names_are_escaped_and_prices_include_the_costs():
    setting = parse_setting(NAMED, "<b>.toml")
    assert tables(setting)[-1][0] == ["value of <script>", "value of a & b", "probability in </td>"]
    summary, types = tables(solve(setting))
    assert dict(zip(*summary, strict=True))["profit"] == "2.5"
    assert types[2] == ["</td>", "0.25", "1", "6", "0", "1", "6"]


def test_an_exact_solution_shows_too():
    summary, _ = tables(solve(parse_setting(samples.EXAMPLE), 2, exact=True))
    assert dict(zip(*summary, strict=True))["revenue"] == "7.344"


def test_tables_stay_small_whatever_the_setting():
    many_items = Setting.from_iid([1, 2], [1, 1], items=200, bidders=range(1, 10_000))
    many_classes = Setting.from_arrays([1, 2], np.ones((5_000, 2)), [1] * 5_000)
    for shown in (many_items, many_classes, solve(many_items, 1), solve(many_classes)):
        assert len(str(tables(shown))) < 3_000
    assert "10^18 or more" in tables(many_items)[0][1]
