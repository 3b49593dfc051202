"""The checker on proofs derived here, and on every way to spoil one."""

import ast
import copy
import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from roasolver import solve
from roasolver.exact import checker
from roasolver.exact.answer import solve_exactly
from tests import samples
from tests.references import largest_border_ratio
from tests.samples import seeds

TINY = Fraction(1, 10**30)

MYERSON = {
    "format": "roasolver-proof-1",
    "multiplicities": [2],
    "values": [["2"], ["3"], ["9"]],
    "probabilities": [["1/2", "1/2", "0"]],
    "allocation": [[["1/4"], ["3/4"], ["3/4"]]],
    "prices": [["1/2", "2", "2"]],
    "flow": [[1, 2, 1, "1/2"]],
    "revenue": "5/2",
}
"""Values 2 and 3 have virtual values 1 and 3, so the highest bidder wins: 3 (3/4) + 1 (1/4). Nobody draws 9."""

GRADES = {
    "format": "roasolver-proof-2",
    "model": "grades",
    "costs": ["0", "2"],
    "multiplicities": [1],
    "values": [["2", "5"]],
    "probabilities": [["1"]],
    "allocation": [[["0", "1"]]],
    "prices": [["5"]],
    "flow": [],
    "revenue": "3",
}
"""A known buyer gets the grade with the larger margin."""


def moved(proof, key, place, step):
    proof = copy.deepcopy(proof)
    holder, last = proof, key
    for index in place:
        holder, last = holder[last], index
    holder[last] = str(Fraction(holder[last]) + step)
    return proof


def verdict(proof):
    return checker.verdict(json.dumps(proof))


def test_derived_proofs_pass():
    assert verdict(MYERSON) == (0, "proved: the optimal revenue is 5/2")
    assert verdict(GRADES) == (0, "proved: the optimal revenue is 3 (model grades, costs 0 2)")


@pytest.mark.parametrize(
    ("proof", "condition"),
    [
        (moved(MYERSON, "prices", (0, 0), TINY), "IR"),
        (moved(MYERSON, "prices", (0, 1), TINY), "BIC"),
        (moved(MYERSON, "prices", (0, 2), -TINY), "BIC"),
        (moved(MYERSON, "values", (0, 0), -TINY), "IR"),
        (moved(MYERSON, "values", (1, 0), TINY), "bound"),
        (moved(MYERSON, "probabilities", (0, 0), TINY), "probabilities"),
        (moved(moved(MYERSON, "probabilities", (0, 0), TINY), "probabilities", (0, 2), -TINY), "probabilities"),
        (moved(moved(MYERSON, "allocation", (0, 1, 0), TINY), "allocation", (0, 2, 0), TINY), "Border"),
        (moved(MYERSON, "allocation", (0, 0, 0), -TINY), "IR"),
        (moved(MYERSON, "flow", (0, 3), TINY), "flow"),
        (moved(MYERSON, "flow", (0, 3), -TINY), "bound"),
        (moved(MYERSON, "revenue", (), TINY), "revenue"),
        (moved(MYERSON, "revenue", (), -TINY), "revenue"),
        ({**MYERSON, "flow": [*MYERSON["flow"], [1, 1, 2, str(-TINY)]]}, "flow"),
        ({**MYERSON, "flow": [*MYERSON["flow"], [1, 1, 3, "0"]]}, "flow"),
        ({**MYERSON, "multiplicities": [3]}, "Border"),
        ({**MYERSON, "multiplicities": [1], "revenue": "5/4"}, "bound"),
        (moved(GRADES, "allocation", (0, 0, 0), TINY), "Border"),
        (moved(GRADES, "costs", (1,), TINY), "revenue"),
        ({**GRADES, "allocation": [[["-1", "2"]]]}, "Border"),
        ({**GRADES, "model": "additive"}, "bound"),
    ],
)
def test_the_failing_condition_is_named(proof, condition):
    code, reason = verdict(proof)
    assert (code, reason.split(": ")[1]) == (3, condition)


@pytest.mark.parametrize("seed", seeds(20, 500))
def test_a_tiny_change_to_any_kind_of_entry_is_caught(seed):
    """Each of these changes breaks an equation or a sign, whichever optimal auction the proof holds."""
    proof = solve_exactly(solve(samples.small(seed), solver="highs")).document
    b = next(b for b, count in enumerate(proof["multiplicities"]) if count)
    t = next(t for t, chance in enumerate(proof["probabilities"][b]) if chance != "0")
    changes = [("revenue", (), TINY), ("prices", (b, t), TINY), ("prices", (b, t), -TINY)]
    changes += [("probabilities", (b, t), TINY)]
    for item, chance in enumerate(proof["allocation"][b][t]):
        if chance in ("0", "1"):
            changes.append(("allocation", (b, t, item), TINY if chance == "1" else -TINY))
    for change in changes:
        assert verdict(moved(proof, *change))[0] == 3, change


@pytest.mark.parametrize("seed", seeds(100, 3000))
def test_its_ranking_finds_what_trying_every_set_does(seed):
    rng = np.random.default_rng(seed)
    weights, bidders = rng.integers(0, 3, (2, 3)) + np.eye(3, dtype=int)[:2], rng.integers(1, 3, 2).tolist()
    shares = rng.integers(1, 6, (2, 3)) / rng.choice([8, 16])
    proof = {
        **MYERSON,
        "multiplicities": bidders,
        "values": [["0"]] * 3,
        "probabilities": [[f"{weight}/{sum(row)}" for weight in row] for row in weights.tolist()],
        "allocation": shares[..., None].astype(str).tolist(),
        "prices": [["0"] * 3] * 2,
        "flow": [],
        "revenue": "0",
    }
    oversold = largest_border_ratio(weights / weights.sum(axis=1, keepdims=True), bidders, shares) > 1 + 1e-12
    assert verdict(proof)[0] == (3 if oversold else 0)


MALFORMED = [
    *({**MYERSON, "revenue": each} for each in (2.5, None, "", "5/0", "nan", "5/2 ", "٥", "1e999999999", "9" * 10**6)),
    *({**MYERSON, "multiplicities": each} for each in ([], [0], [-1], [2.0], [True], ["2"], 2, [2, 2], [10**7])),
    *({**MYERSON, "flow": each} for each in ({}, [1], ["abcd"], [[1, 2, 1]], [[1, 0, 1, "1"]], [[2, 1, 1, "1"]])),
    *({**MYERSON, "values": each} for each in ([], [[]], "234", ["2", "3", "9"], [["2"], ["3"], ["9", "9"]])),
    *({key: entry for key, entry in MYERSON.items() if key != missing} for missing in MYERSON),
    {**MYERSON, "prices": [[f"1/1{'0' * 20_000}{k}" for k in (1, 3, 7)]]},
    {**MYERSON, "format": "roasolver-proof-2"},
    {**GRADES, "format": "roasolver-proof-1"},
    {**GRADES, "model": None},
    {**GRADES, "costs": ["0"]},
    [],
]
BAD_TEXTS = ["", "{", "[" * 10**5, json.dumps(MYERSON)[:-1] + ', "revenue": "5/2"}', b"\xff\xfe\xfa"]
BAD_TEXTS.append(json.dumps(MYERSON).replace("[2]", f"[{'9' * 10**6}]"))


@pytest.mark.parametrize("text", [*map(json.dumps, MALFORMED), *BAD_TEXTS], ids=lambda _: "")
def test_what_is_no_proof_is_malformed(text):
    code, reason = checker.verdict(text)
    assert code == 1
    assert len(reason) < 200


@pytest.mark.parametrize(("proof", "code"), [(MYERSON, 0), ({**MYERSON, "revenue": "3"}, 3), ({}, 1)])
def test_it_runs_alone_and_through_verify(cli, folder, proof, code):
    (folder / "checker.py").write_bytes(Path(checker.__file__).read_bytes())
    for name in ("proof.json", "proof.txt"):
        (folder / name).write_text(json.dumps(proof), encoding="utf-8-sig")
        alone = subprocess.run([sys.executable, "-I", "-S", "checker.py", name], capture_output=True, text=True)
        through = cli("verify", name)
        assert alone.returncode == through.code == code
        assert (alone.stdout + alone.stderr).strip() in through.out + through.err


def test_it_imports_only_the_standard_library():
    nodes = list(ast.walk(ast.parse(Path(checker.__file__).read_text(encoding="utf-8"))))
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert "fractions" in names
    assert {name.split(".")[0] for name in names} <= sys.stdlib_module_names
