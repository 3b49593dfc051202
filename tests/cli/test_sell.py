"""`roasolver sell`. One item is worth 1 or 4, so it is offered at 4, and a tie is drawn by lot."""

import json

import pytest

ONE_ITEM = "items = 1\n[[bidders]]\ncount = 2\ntypes = [[1], [4]]\n"
NAMED = 'items = ["tea", "rum"]\n[[bidders]]\ncount = 1\ntypes = [[2, 0]]\n[[bidders]]\ncount = 1\ntypes = [[0, 5]]\n'
BIDS = "bid\n4\n1\n1\n1\n1\n4\n"
SALES = [[1, 1, 1, 4, 1], [1, 2, 1, 0, 0], [2, 1, 1, 0, 0], [2, 2, 1, 0, 0], [3, 1, 1, 0, 0], [3, 2, 1, 4, 1]]


@pytest.fixture(autouse=True)
def inputs(folder):
    (folder / "a.toml").write_text(ONE_ITEM)
    (folder / "named.toml").write_text(NAMED)
    (folder / "bids.csv").write_text(BIDS)


def rows(text):
    return [[round(float(cell), 6) for cell in line.split(",")] for line in text.splitlines()[1:]]


@pytest.mark.parametrize("flags", [[], ["--dsic"], ["--deterministic"], ["--bidders", "2", "--solver", "highs"]])
def test_an_input_is_solved_and_sold(cli, flags):
    result = cli("sell", "a.toml", "bids.csv", *flags)
    assert (result.code, result.err) == (0, "")
    assert result.out.startswith("sale,bidder,class,payment,wins_1\n")
    assert rows(result.out) == SALES


def test_a_full_csv_is_sold(cli, folder):
    cli("a.toml", "-ff")
    result = cli("sell", "a.toml_2_solution.csv", "bids.csv", "-o", "sales.csv")
    assert (result.code, result.out, result.err) == (0, "", "")
    assert rows((folder / "sales.csv").read_text()) == SALES


def test_a_csv_that_is_not_optimal_is_sold_with_a_warning(cli, folder):
    (folder / "a.csv").write_text("1,1,2\n1,2\n0.5,0.5,2\n1,4\n\n\n1\n\n0.5,0.5\n0.5,0.5\n\n0.1\n")
    result = cli("sell", "a.csv", "bids.csv")
    assert result.code == 3
    assert "not certified" in result.err
    assert sum(row[3] for row in rows(result.out)) == 3


def test_an_estimate_saves_an_auction_that_sells(cli, folder):
    """Two uniform bidders get the second-price auction with a reserve of a half."""
    assert cli("estimate", "--bidders", 2, "--values", "uniform:0,1", "--auction", "a.json").code == 0
    (folder / "bids.csv").write_text("0.9\n0.7\n0.2\n0.6\n")
    result = cli("sell", "a.json", "bids.csv")
    assert [row[3] for row in rows(result.out)] == pytest.approx([0.7, 0, 0, 0.5], abs=5e-4)


def test_an_estimate_with_no_auction_is_still_printed(cli, folder):
    (folder / "a.toml").write_text('items = 2\nmodel = "grades"\n[[bidders]]\ncount = 2\nvalues = "uniform:0,1"\n')
    result = cli("estimate", "a.toml", "--tolerance", 0.5, "--auction", "a.json")
    assert (result.code, "revenue" in result.out, "no auction" in result.err) == (1, True, True)
    assert not (folder / "a.json").exists()


def test_an_auction_is_saved_for_one_trial_only(cli, folder):
    result = cli("estimate", "--bidders", "1~2", "--values", "uniform:0,1", "--auction", "a.json")
    assert (result.code, result.out) == (1, "")
    assert "--auction saves one trial" in result.err
    assert cli("estimate", "a.toml", "named.toml", "--auction", "a.json").code == 2
    assert not (folder / "a.json").exists()


def test_columns_are_found_by_the_items_names(cli, folder):
    (folder / "bids.csv").write_text("who;rum;tea\nAnn;0;2,5\nBob;5;0\n")
    cli("estimate", "named.toml", "--auction", "a.json")
    for auction in ("named.toml", "a.json"):
        result = cli("sell", auction, "bids.csv")
        assert result.out.startswith("sale,bidder,class,payment,wins_tea,wins_rum\n")
        first, second = rows(result.out)
        assert (first[:5], second[:4], second[5]) == ([1, 1, 1, 2, 1], [1, 2, 2, 5], 1)


def test_flags_take_the_place_of_the_keys_for_samples(cli, folder):
    (folder / "bids.csv").write_text("sale,bid\n1,4\n1,1\n")
    refused = cli("sell", "a.toml", "bids.csv")
    assert refused.code == 1
    assert "(for bids, use --columns)" in refused.err
    for column in ("bid", "2"):
        assert rows(cli("sell", "a.toml", "bids.csv", "--columns", column, "--header", 1).out) == SALES[:2]


def test_a_seed_repeats_the_lotteries(cli, folder):
    (folder / "bids.csv").write_text("4\n" * 60)
    first, second, other = (cli("sell", "a.toml", "bids.csv", "--seed", seed).out for seed in (1, 1, 2))
    assert first == second != other


@pytest.mark.parametrize(
    ("bids", "message"),
    [
        ("4\n1\n4\n", "each sale takes 2 rows, but there are 3"),
        ("bid\n4\nNA\n", "line 3, column 1: expected a number"),
        ("4\nInfinity\n", "line 2, column 1: expected a number"),
        ("", "found none"),
        ("4\n\n1\n4\n\n1\n", "line 2: expected a bid, found a blank row"),
        ("4\n1\n\n4\n1\n4\n1\n", "line 3: expected a bid, found a blank row"),
    ],
)
def test_bad_bids_are_refused(cli, folder, bids, message):
    (folder / "bids.csv").write_text(bids)
    result = cli("sell", "a.toml", "bids.csv")
    assert (result.code, result.out) == (1, "")
    assert message in result.err
    assert "drop" not in result.err


def test_blank_lines_may_part_the_sales(cli, folder):
    (folder / "bids.csv").write_text("bid\n4\n1\n\n1\n1\n\n1\n4\n\n")
    assert rows(cli("sell", "a.toml", "bids.csv").out) == SALES


def test_a_sweep_needs_its_trial_named(cli):
    assert "has 2 trials: name one with --bidders" in cli("sell", "input.txt", "bids.csv").err


def test_the_output_never_replaces_an_input(cli, folder):
    assert cli("sell", "a.toml", "bids.csv", "-o", "./bids.csv").code == 2
    assert (folder / "bids.csv").read_text() == BIDS


def test_a_file_of_another_kind_is_named(cli, folder):
    cli("a.toml", "-ff")
    cli("estimate", "a.toml", "--auction", "auction.json")
    (folder / "rankings.json").write_text(cli("implement", "a.toml_2_solution.csv").out)
    (folder / "lines.json").write_text(cli("a.toml", "--json").out)
    assert json.loads((folder / "auction.json").read_text())["format"] == "roasolver-auction-1"
    for command, message in [
        (["verify", "rankings.json"], "this is the rankings that `implement` prints"),
        (["verify", "auction.json"], "this is a saved auction"),
        (["verify", "lines.json"], "this is the output of --json"),
        (["sell", "rankings.json", "bids.csv"], "found the rankings that `implement` prints"),
    ]:
        result = cli(*command)
        assert (result.code, message in result.err) == (1, True), command
