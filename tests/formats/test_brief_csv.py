import numpy as np
import pytest

from roasolver import InputError, parse_setting
from roasolver.formats.read.any_result import parse_saved
from tests.samples import EXAMPLE

FORMS = {
    "as written": "n_1,n_2,rev,time\n1,3,2.5,0.1\n2,3,4.25,0.2\n",
    "titles": "Revenue against n_1, 2 classes\n2024\n\nn_1,n_2,rev,time\n1,3,2.5,0.1\n2,3,4.25,0.2\n",
    "reordered": "time,rev,n_2,n_1\n0.1,2.5,3,1\n0.2,4.25,3,2\n",
    "capitals and spaces": '"N_1", N 2 ,Revenue,TIME\n1,3,2.5,0.1\n2,3,4.25,0.2\n',
    "semicolons": "sep=;\nn_1;n_2;rev;time\n1;3;2,5;0,1\n2;3;4,25;0,2\n",
    "added columns": ",my notes,n_1,n_2,rev,more\n0,the first run,1,3,2.5\n1,,2,3,4.25,see above\n",
    "notes named like an estimate's columns": "n_1,n_2,rev,error\n1,3,2.5,none\n2,3,4.25,small\n",
    "tabs": "n_1\tmy notes\tn_2\trev\n1\t\t3\t2.5\n2\ttwo words\t3\t4.25\n",
    "the printed table": "=====\nSummary of file: a.txt\n\n  n_1  n_2  rev\n  1  3  2.5000\n  2  3  4.2500\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_columns_are_known_by_their_headings(form):
    table = parse_saved(FORMS[form], "table")
    assert table.multiplicities.tolist() == [[1, 3], [2, 3]]
    assert table.columns["rev"].tolist() == [2.5, 4.25]
    with pytest.raises(InputError, match="found a brief table"):
        parse_setting(FORMS[form])


def test_the_mark_and_the_later_columns():
    long = f"{'3' + '0' * 5000}/{'2' + '0' * 5000}"
    table = parse_saved(
        "model,n_1,rev,cost_2,cost_1,favourite,dsic,exact\n"
        f"grades,2,1e-07,5,0.9,1,nan,51/16\nGrades,3,2,5,0.9,1,1.5,{long}\ngrades,4,3,5,0.9,1,,\n",
        "table",
    )
    assert (table.model, table.costs) == ("grades", (0.9, 5))
    columns = {
        "rev": [1e-7, 2, 3],
        "favourite": [1, 1, 1],
        "dsic": [np.nan, 1.5, np.nan],
        "exact": [51 / 16, 1.5, np.nan],
    }
    np.testing.assert_equal(table.columns, columns)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n_1,rev,time\n", "no trials"),
        ("n_1,rev,REV\n1,2,3\n", "found 'rev' again"),
        ("n_1,n_3,rev\n1,2,3\n", "expected a column n_2"),
        ("n_1,rev,time\n1,2.5\n", "line 2, token 3: expected a number under 'time'"),
        ("n_1,rev,time\n1,2,5,0,1\n", "did not expect the surplus"),
        ("n_1,rev\n1.5,2\n", "under 'n_1', found '1.5'"),
        ("n_1,rev\n1,nan\n", "must be finite"),
        ("n_1,estimate,error\n1,2,-1\n", "it is negative"),
        ("n_1,estimate,error,certified\n1,2,1,maybe\n", "true or false"),
        ("n_1,estimate,error,incentives\n1,2,1,bayesian\n1,2,1,dominant\n", "one kind of incentives"),
        ("n_1,rev,exact\n1,2,1/0\n", "divides by zero"),
        ("n_1,rev,model\n1,2,other\n", "additive or grades"),
        ("n_1,rev,model\n1,2,grades\n2,3,additive\n", "one model"),
    ],
)
def test_a_bad_table_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_saved(text, "table")


def test_simple_auctions_may_be_fractions_or_missing():
    table = parse_saved("n_1,rev,separate,bundle,welfare\n1,2,7/4,nan,inf\n", "table")
    np.testing.assert_equal(table.columns, {"rev": [2], "separate": [1.75], "bundle": [np.nan], "welfare": [np.nan]})


def test_an_inputs_title_may_speak_of_the_columns():
    assert parse_setting(f"rev against n_1\n{EXAMPLE}").items == 2
