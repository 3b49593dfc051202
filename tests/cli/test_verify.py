"""`verify` and `implement`, on saved auctions for two bidders who value one item at 2 or 3."""

import json

import numpy as np
import pytest

from tests import processes, references, samples


def saved(allocation="0.25,0.75", prices="0.5,2.0", revenue=2.5):
    return f"1,1,2\n1,2\n0.5,0.5,2\n2.0,3.0\n\n\n{revenue}\n\n{allocation}\n{prices}\n\n1.0E-4\n"


def verdicts(out):
    return dict(line.split(maxsplit=1) for line in out.splitlines()[1:])


def test_an_optimal_auction_passes(cli, folder):
    (folder / "a.csv").write_bytes(saved().replace("\n", "\r\n").encode())
    result = cli("verify", "a.csv")
    assert (result.code, result.err) == (0, "")
    assert verdicts(result.out) == dict.fromkeys(["IR", "BIC", "feasible", "revenue", "optimal"], "yes")


@pytest.mark.parametrize(
    ("text", "check", "verdict"),
    [
        (saved(prices="0.6,1.9"), "IR", "type 1 (values 2) gains 0.1 by leaving"),
        (saved(prices="0.4,2.1"), "BIC", "type 2 (values 3) gains 0.2 by reporting type 1 (values 2)"),
        (
            saved("0.0,0.9", "0.0,2.7", 2.7),
            "feasible",
            "item 1 is oversold: the set {class 1 types 2} wins it with probability 0.9, but is present with "
            "probability 0.75",
        ),
        (saved("-0.25,0.75", "-0.5,2", 1.5), "feasible", "type 1 of class 1 gets item 1 with probability -0.25"),
        (saved(revenue=2.6), "revenue", "the file states 2.6, but its prices earn 2.5"),
        (saved("0.0,0.75", "0.0,2.25", 2.25), "optimal", "it earns 2.25, but an auction can earn 2.5"),
    ],
)
def test_a_fault_is_named(cli, folder, text, check, verdict):
    (folder / "a.csv").write_text(text)
    result = cli("verify", "a.csv")
    found = verdicts(result.out)
    assert result.code == 3
    assert verdict in found.pop(check)
    assert {key for key, answer in found.items() if answer != "yes"} <= {"optimal"}


def test_a_huge_negative_value_excuses_nothing(cli, folder):
    (folder / "a.csv").write_text("1,1,3\n1,2,3\n0.4,0.4,0.2,2\n3,4,-1e20\n\n\n0\n\n0,0,0\n0,0,0\n\n0.1\n")
    result = cli("verify", "a.csv")
    # The virtual values are 2 and 4, so the optimum is 4 · 0.64 + 2 · 0.32.
    assert (result.code, verdicts(result.out)["optimal"]) == (3, "NO: it earns 0, but an auction can earn 3.2")


@pytest.mark.parametrize("command", ["verify", "implement"])
@pytest.mark.parametrize("text", [samples.EXAMPLE, saved()[:-10], saved(prices="0.5,NaN"), "n_1,rev,time\n2,1,1\n"])
def test_an_unreadable_file(cli, folder, command, text):
    (folder / "a.csv").write_text(text)
    result = cli(command, "a.csv")
    assert (result.code, result.out, result.err.count("\n")) == (1, "", 1)


@pytest.mark.parametrize(
    "text",
    [
        samples.EXAMPLE,
        samples.grid_text(20, 2),
        "3 2 3 0 0\n1 2 0 0~1\n0 1 1 1\n1 2 0 1000000\n1 4 -2\n3 1 5",
        "1 2 1 1 4\n1 1;200\nD1\nD1\n0.8 0.19 0.009999 0.000001\n1 5 100 1e6",
    ],
    ids=["example", "grid", "classes", "heavy"],
)
def test_our_own_solutions_pass(cli, folder, text):
    (folder / "input.txt").write_text(text)
    assert cli("input.txt", "-ff").code == 0
    assert cli("verify", *folder.glob("*_solution.csv")).code == 0


def test_a_proof_may_be_longer_than_any_other_file(cli, folder):
    assert cli("input.txt", "--exact", "-ff").code == 0
    proof = (folder / "input.txt_2_proof.json").read_text().replace('"revenue"', " " * 2**26 + '"revenue"')
    (folder / "long.json").write_text(proof)
    (folder / "other.json").write_text(proof.replace("roasolver", "another"))
    assert "proved: the optimal revenue is 918/125" in cli("verify", "long.json").out  # The thesis's 7.344.
    assert "proved: the optimal revenue is 918/125" in processes.run("verify", "-", input=proof).stdout
    assert "bytes; the limit is 67,108,864" in cli("verify", "other.json").err


@pytest.mark.skipif(not samples.THOROUGH, reason="takes a minute and a half")
def test_a_very_long_proof_that_we_write_is_one_that_we_check(cli, folder):
    (folder / "crowd.txt").write_text("500 1 2 0 0\n" + "9 1 39\n" * 500 + "100 101\n")
    assert cli("crowd.txt", "--exact", "-ff").code == 0
    (proof,) = folder.glob("*_proof.json")
    assert proof.stat().st_size > 2**26
    assert cli("verify", proof).code == 0


def test_implement_prints_the_priority_rule(cli, folder):
    (folder / "a.csv").write_text(saved())
    assert json.loads(cli("implement", "a.csv").out) == {"items": [[{"probability": 1, "ranking": [[1, 2], [1, 1]]}]]}


def test_implement_mixes_rankings(cli, folder):
    (folder / "a.csv").write_text(saved("0.2,0.6"))
    (lottery,) = json.loads(cli("implement", "a.csv").out)["items"]
    branches = [(each["probability"], np.array(each["ranking"]) - 1) for each in lottery]
    assert references.induced_shares(branches, np.array([[0.5, 0.5]]), [2])[0] == pytest.approx([0.2, 0.6])


def test_implement_refuses_an_oversold_item(cli, folder):
    (folder / "a.csv").write_text(saved("0.0,0.9"))
    result = cli("implement", "a.csv")
    assert result.code == 1
    assert "item 1 is oversold" in result.err
