"""Files of samples, as the usual programs save them: read exactly, or with a message that names the line."""

import itertools
import pickle
import warnings
from fractions import Fraction

import pytest

from roasolver import InputError, limits, read_setting, solve
from roasolver.problem.setting import sample_notes
from tests.random_tables import random_file, random_survey
from tests.samples import THOROUGH

NAMES = '["tea", "cake"]'
BOTH = [[12.5, 30], [20, 18.25], [17, 15]]
TEA = [[12.5], [20], [17]]
DROP, BY_N = 'missing = "drop"', 'weights = "n"'


def write(folder, text, items, keys=""):
    (folder / "data").mkdir(exist_ok=True)
    (folder / "data" / "bids.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    toml = f'items = {items}\n[[bidders]]\ncount = 1\ntypes = "bids.csv"\n{keys}'
    (folder / "data" / "a.toml").write_text(toml, encoding="utf-8")
    return "data/a.toml"


def load(folder, text, items, keys=""):
    """The setting, and all warnings in one string."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        setting = read_setting(write(folder, text, items, keys))
    return setting, "\n".join(str(each.message) for each in caught)


def read(folder, text, items, keys=""):
    setting, warned = load(folder, text, items, keys)
    return setting.values.tolist(), warned


PLAIN = {
    "no heading": ("12.5,30\n20,18.25\n17,15\n", 2, BOTH),
    "padded with spaces": ("12.5 , 30\n20, 18.25\n17 ,15\n", 2, BOTH),
    "pandas": (",cake,who,Tea\n0,30,x,12.5\n1,18.25,y,20\n2,15,z,17\n", NAMES, BOTH),
    "pandas, no names": (",0,1\n0,12.5,30\n1,20,18.25\n2,17,15\n", 2, BOTH),
    "pandas, filtered": (",x,y\n4,12.5,30\n9,20,18.25\n7,17,15\n", 2, BOTH),
    "pandas, saved twice": ("Unnamed: 0,x\n0,12.5\n1,20\n2,17\n", 1, TEA),
    "pandas series": (",0\n0,12.5\n1,20\n2,17\n", 1, TEA),
    "write.csv": ('"","V1","V2"\n"1",12.5,30\n"2",20,18.25\n"3",17,15\n', 2, BOTH),
    "write.csv2": ('"";"cake";"tea"\n"1";30;12,5\n"2";18,25;20\n"3";15;17\n', NAMES, BOTH),
    "write.table": (
        '"big.cake" "n" "tea"\n"7" 30 "a \\"b c" 12.5\n"3" 18.25 NA 20\n"5" 15 "" 17\n',
        '["tea", "big cake"]',
        BOTH,
    ),
    "write.table, one column": ('"x"\n"1" 12.5\n"2" 20\n"3" 17\n', 1, TEA),
    "write.table, commas": ('"x"\n"1",12.5\n"2",20\n"3",17\n', 1, TEA),
    "write.table, no quotes": ("cake tea\n1 30 12.5\n2 18.25 20\n3 15 17\n", NAMES, BOTH),
    "savetxt": ("# cake tea\n3.0e+01 1.25e+01\n1.825e+01 2.0e+01\n1.5e+01 1.7e+01\n", NAMES, BOTH),
    "savetxt, commas": (
        "# 3 bids\n# cake,tea\n30,12.5\n# a remark\n18.25,20\n15,17\n# end of 2024\n",
        NAMES,
        BOTH,
    ),
    "Stata": ("id\ttea\tage\tcake\n1\t12.5\t.\t30\n2\t20\t\t18.25\n3\t17\t40\t15\n", NAMES, BOTH),
    "Excel, German": ("sep=;\nGebote;2024\n\nTee, heiß;Kuchen;\n12,50 €;30 €;\n20 €;18,25 €;\n17;15;\n;;\n", 2, BOTH),
    "Excel, Unicode text": ("a\tb\r\n12,5\t30\r\n20\t18,25\r\n17\t15\r\n".encode("utf-16"), 2, BOTH),
    "Excel, American": ('a,b\n"$1,200 ",-$3.50\n$950,"$1,234,567.00"\n', 2, [[1200, -3.5], [950, 1234567]]),
    "Excel, whole dollars": ('bid\n"$1,200"\n$950\n', 1, [[1200], [950]]),
    "Excel, French": ("Prix max\n1\xa0200,5\n2\u202f500\n3\xa0000\n950\n", 1, [[1200.5], [2500], [3000], [950]]),
    "Excel, Swiss": ("a;b\nCHF 1'200.50;2’500\n7;8\n", 2, [[1200.5, 2500], [7, 8]]),
    "Excel, Indian": ('bid\n"₹1,20,000"\n"₹2,500"\n', 1, [[120000], [2500]]),
    "thousands shown by another cell": ("a;b\n1.200;950,5\n2.500;40\n", 2, [[1200, 950.5], [2500, 40]]),
    "thousands shown by another column": ('tea,stars\n"1,200",4.5\n950,3\n', '["tea"]', [[1200], [950]]),
    "three decimals": ("v\n1.234\n2.500\n", 1, [[1.234], [2.5]]),
    "three decimals, write.csv2": ("a;b\n1,234;2,500\n", 2, [[1.234, 2.5]]),
    "decimal commas under a heading": ("bid\n10,25\n30,5\n", 1, [[10.25], [30.5]]),
    "decimal commas in quotes": ('"10,25"\n"30,5"\n', 1, [[10.25], [30.5]]),
    "decimal commas before a semicolon": ("10,25;\n30,5;\n", 1, [[10.25], [30.5]]),
    "decimal commas among spaces": ("12,5 30\n20 18,25\n17 15\n", 2, BOTH),
    "Qualtrics": (
        'StartDate,Progress,tea,Why\nStart Date,Progress,"What would you pay for 2 cups,\nat most?",Why?\n'
        + ",".join(f'"{{""ImportId"":""QID{each}""}}"' for each in range(4))
        + '\n2024-01-03 10:00,100,12.5,"good,\n\n# 1"\n2024-01-03 10:05,100,20,\n2024-01-04 09:00,80,17,a; b\n',
        '["tea"]',
        TEA,
    ),
    "SurveyMonkey": ("Respondent ID,IP,tea\n,,Open-Ended Response\n11,1.2.3.4,12.5\n12,,20\n19,,17\n", '["tea"]', TEA),
    "ordinals under a title": ("Bids,\n1st bid,2nd bid\n12.5,30\n20,18.25\n17,15\n", 2, BOTH),
    "a title above an empty cell": ('Bids\n""\nv\n12.5\n20\n17\n', 1, TEA),
    "units": ("who,tea,cake\n,EUR,EUR\nA,12.5,30\nB,20,18.25\nC,17,15\n", NAMES, BOTH),
    "units, by position": ("x,y\nEUR,EUR\n12.5,30\n20,18.25\n17,15\n", 2, BOTH),
    "accounting": ("a,b\n $-   , $-   \n $-   , $10.00 \n", 2, [[0, 0], [0, 10]]),
    "accounting, one column": (" $-   \n $-   \n $10.00 \n", 1, [[0], [0], [10]]),
    "accounting, German": ("a;b\n -   € ; 2,50 € \nCHF -;£ –\n", 2, [[0, 2.5], [0, 0]]),
    "two levels": (",wtp,wtp\n,cake,tea\nid,,\n0,30,12.5\n1,18.25,20\n2,15,17\n", NAMES, BOTH),
    "two levels, items first": (",cake,tea\n,max,max\nwho,,\nA,30,12.5\nB,18.25,20\nC,15,17\n", NAMES, BOTH),
    "two levels, pivoted": (",wtp,wtp\nitem,tea,cake\nwho,,\n7,12.5,30\n9,20,18.25\n4,17,15\n", 2, BOTH),
    "two levels with names": ("what,wtp,wtp\nitem,cake,tea\nid,,\n7,30,12.5\n9,18.25,20\n4,15,17\n", NAMES, BOTH),
    "invisible marks and a typeset minus": ("v\n\u200b12\n\u22123\n\x1a", 1, [[12], [-3]]),
    "equal weights": ("tea,weight\n12.5,1\n20,1\n17,1\n", '["tea"]', TEA),
    "words that end like identifiers or counts": ("bid,paid,discount\n7,9,4\n", 3, [[7, 9, 4]]),
    "a full grid of values": ("x,y\n1,1\n1,2\n5,1\n5,2\n9,1\n9,2\n", 2, [[x, y] for x in (1, 5, 9) for y in (1, 2)]),
    "a stray quote": ('tea,size\n12.5,"5 inch\n20,small\n17,large\n', '["tea"]', TEA),
    "ids with a hash": ("id;cake;tea\n# 1;30;12.5\n#x;18.25;20\nz;15;17\n", NAMES, BOTH),
    "only ids with a hash": ("id tea cake\n#1 12.5 30\n#2 20 18.25\n#3 17 15\n", NAMES, BOTH),
    "a hash as a heading": ("#,cake,tea\n1,30,12.5\n2,18.25,20\n3,15,17\n", NAMES, BOTH),
    "case tells items apart": ("a,A\n1,2\n", '["A", "a"]', [[2, 1]]),
    "names that are numbers": ("2024,2023\n1,2\n", '["2023", "2024"]', [[2, 1]]),
    "headings in the items' order": ("wtp_tea,wtp_cake\r\r\n12.5,30\r\r\n20,18.25\r\r\n17,15\r\r\n", NAMES, BOTH),
}


@pytest.mark.parametrize(("text", "items", "expected"), PLAIN.values(), ids=PLAIN)
def test_read_exactly_and_in_silence(folder, text, items, expected):
    assert read(folder, text, items) == (expected, "")


@pytest.mark.parametrize(
    ("text", "items", "line", "key", "expected"),
    [
        ("0,1\n12,30\n", 2, 1, "header = 1", [[12, 30]]),
        ("0,1\n12,30\n", 2, 1, "header = false", [[0, 1], [12, 30]]),
        ("Bids\n0,1\n12,30\n", 2, 2, "header = true", [[12, 30]]),
        ("Bids,\n0,1\n12,30\n", 2, 2, "header = 2", [[12, 30]]),
        ("0\n12\n20\n", 1, 1, "header = true", [[12], [20]]),
        ("2023,2024\n12.5,30\n", 2, 1, "header = 1", [[12.5, 30]]),
        ("who,2020,2024\nA,12,30\n", 2, 1, "header = 1\ncolumns = [2, 3]", [[12, 30]]),
        ("x,count\n12,3\n", 2, 1, "columns = [1, 2]", [[12, 3]]),
        ("x,bidder\n12,197\n", 2, 1, "columns = [1, 2]", [[12, 197]]),
        ("tea,cake,weight\n1,2,70\n3,4,85\n", NAMES, 1, "weights = false", [[1, 2], [3, 4]]),
        ("id,time,x\n7,am,1\n7,pm,2\n", 2, 2, "columns = [1, 3]", [[7, 1], [7, 2]]),
        ("2023 bids,2024 bids\n12,30\n", 2, 1, "header = 1", [[12, 30]]),
        ("bid\n1000 euros\n12\n", 1, 2, "header = 2", [[12]]),
        ("bid\nitem 1\n12\n", 1, 2, "header = 2", [[12]]),
        ('lot\n950\n"1,200"\n', 1, 3, 'decimal = "."', [[950], [1200]]),
        ("lot\n950\n1.200\n", 1, 3, 'decimal = ","', [[950], [1200]]),
        ("a;b\n1.200;950\n", 2, 2, 'decimal = ","', [[1200, 950]]),
        ("1,5;2\n1.024;3\n", 2, 2, 'decimal = ","', [[1.5, 2], [1024, 3]]),
        ("10,20\n30,40\n", 1, 1, 'decimal = ","', [[10.2], [30.4]]),
        ("10,20\n30,40\n", 1, 1, "columns = [2]", [[20], [40]]),
        ("Preis, EUR\n10,20\n30,40\n", 1, 2, 'decimal = ","', [[10.2], [30.4]]),
        ("tea\n0,12\n1,20\n", 1, 2, "columns = [2]", [[12], [20]]),
        ("age bid\n30 200\n45 500\n", 1, 2, "columns = [2]", [[200], [500]]),
        ("1,5\n2,7\n3,4\n", 2, 1, "columns = [1, 2]", [[1, 5], [2, 7], [3, 4]]),
        ("1,5\n2,7\n3,4\n", 1, 1, "columns = 2", [[5], [7], [4]]),
        (",x\n4,12\n9,20\n", 2, 2, "columns = [1, 2]", [[4, 12], [9, 20]]),
        ("n,x,y\n1,5,6\n2,7,8\n3,4,5\n", 2, 2, 'columns = ["x", 3]', [[5, 6], [7, 8], [4, 5]]),
        ("age,x,y\n40,5,6\n", 2, 2, 'columns = ["y", "x"]', [[6, 5]]),
        ("wtp_cake,wtp_tea\n30,2\n", NAMES, 1, "columns = [2, 1]", [[2, 30]]),
        ("Most for cake?,Most for the other?\n30,2\n", NAMES, 1, "columns = [2, 1]", [[2, 30]]),
        ("cakes,teas\n30,2\n", NAMES, 1, "columns = [2, 1]", [[2, 30]]),
        ("# cake,tea\n30 2\n", NAMES, 1, "columns = [2, 1]", [[2, 30]]),
        ("item2,item1\n30,2\n", 2, 1, "columns = [2, 1]", [[2, 30]]),
        ("cake,teas\neuros,euros\n30,2\n", NAMES, 1, 'columns = ["teas", "cake"]', [[2, 30]]),
    ],
)
def test_a_doubt_names_its_line_and_a_key_settles_it(folder, text, items, line, key, expected):
    try:
        _, message = read(folder, text, items)
    except InputError as error:
        message = str(error)
    assert f"bids.csv, line {line}" in message
    assert read(folder, text, items, key) == (expected, "")


@pytest.mark.parametrize(
    ("text", "items", "message", "expected"),
    [
        ("12,30\n20,18\n32,48\n", 2, "line 3: this row was read as a sample, but looks like a total", 3),
        ("v\n1.23\n2.35\n3.46\n7.03\n", 1, "line 5: this row was read as a sample, but looks like a total", 4),
        ("who,v\nA,12\nB,20\nAverage,16\n", 1, "line 4: this row was read as a sample, but looks like a total", 3),
        ("a,b\n1,2\n,\n3,4\n", 2, "line 3: this row was skipped, since its cells are empty", 2),
        ("v\n5\n\n7\n", 1, "line 3: this row was skipped, since its cells are empty", 2),
        ("v\nabout 90 dollars\n20\n", 1, "line 2: this row was skipped", 1),
        ("id,v\n7,no idea\n9,20\n", 1, "line 2: this row was skipped", 1),
        ("a,b\n-,EUR\n1,2\n", 2, "line 2: this row was skipped", 1),
        ("1O5\n20\n", 1, "line 1: this row was skipped", 1),
        ("v\n12\n20\n17\n49\n16.3\n", 1, "line 5: this row was read as a sample, but looks like a total", 5),
        ("x,y,age\n12,,40\n", 2, "line 1: read column(s) 1 ('x'), 3 ('age') as the items, and skipped 2 ('y')", 1),
        ("who,x\nA,\nB,20\n", 1, "line 2: this row was skipped", 1),
        (" -   \n20\n", 1, "line 1: this row was skipped", 1),
        ("90 dollars\n20\n", 1, "line 1: this row was skipped", 1),
        ("A,12,30\nwho,tea,cake\nB,20,18\n", NAMES, "line 1: this row was skipped", 1),
        ("tea,cake,note\n12,5,30,\n", NAMES, "line 2: the row has 4 cells, not 3", 1),
        ("tea cake age\n12 30 40\n20 18 50\n17 60\n", NAMES, "line 4: the row has 2 cells, not 3", 3),
    ],
)
def test_a_doubtful_row_draws_a_warning(folder, text, items, message, expected):
    values, warned = read(folder, text, items)
    assert message in warned
    assert len(values) == expected


@pytest.mark.parametrize(
    ("text", "items", "keys", "message"),
    [
        ("a,b\n", 2, "", "found none"),
        ("", 1, "", "found none"),
        ("0,1,2\n1,3,4\n", 2, "", "expected 2 column(s), one for each item, found 3"),
        (",x\n0,12\n1,20\n", 2, "", "found 1 besides an index"),
        ('"x"\n"1" 12\n"2" 20\n', 2, "", "found 1 besides an index"),
        ("age,v\n40,12 dollars\n", 1, "", "found 2"),
        ("1,2\n3,\n5,6\n", 2, "", "line 2, column 2: expected a number, found an empty cell"),
        ("who,tea,cake\nA,,\nB,1,2\n", NAMES, "", "line 2, column 2: expected a number, found an empty cell"),
        ("a\tb\tc\n1\t\t3\n\t2\t4\n", 3, "", "line 2, column 2"),
        ('v\n5\n7\n""\n', 1, "", "line 4: expected a number, found an empty cell"),
        ("v\n.\n5\n", 1, "", "line 2, column 1"),
        ("NaN,NaN\n1,2\n", 2, "", "line 1, column 1"),
        ("a,b\nlost,lost\n1,x\n1,2\n", 2, "", "line 3, column 2"),
        ("v\n１２\n20\n", 1, "", "line 2, column 1"),
        ('v\n""\n20\n', 1, "", "line 2: expected a number, found an empty cell"),
        ("v\n20\n#12\n", 1, "", "line 3, column 1"),
        ("v\nl2\n20\n", 1, "", "line 2, column 1"),
        ("1,2\n#N/A,4\n", 2, "", "line 2, column 1"),
        ("#####,#####\n1,2\n", 2, "", "line 1, column 1"),
        ("1\n#####\n2\n", 1, "", "line 2, column 1"),
        ("id,tea,cake\n#1,1\nz,3,4\n", NAMES, "", "line 2, column 3"),
        ('# "bids"\n1.5\n30,40\n', 1, "", "line 3: '30,40' is ambiguous"),
        ("v\n40%\n", 1, "", "only weights may be percentages"),
        ("v\n1e200\n", 1, "", "the limit on a value's size"),
        ("tea,cake\n12,5,30\n20,5,18\n", NAMES, "", "line 2: the row has more than"),
        ("cake,tea,tea\n1,2,\n", NAMES, "", "2 column(s) headed 'tea'"),
        ("a,b\n1,2\n", 2, 'columns = ["a", "c"]', "no column(s) headed 'c'"),
        ("a,b\n1,2\n", 1, 'columns = "c"', "no heading above this row has 'c'"),
        ("a,b\n1,2\n", 2, "columns = [1, 3]", "line 2, column 3"),
        ("a,b\n1,2\n", 2, "columns = [0, 1]", "columns[1]: expected an integer of at least 1"),
        ("a,b\n1,2\n", 2, "columns = [1]", "for each of the 2 item(s)"),
        ("a,b\n1,2\n", 2, "header = 0", "header: expected true, false, or the number"),
        ("a,b\n1,2\n", 2, "header = false", "line 1, column 1"),
        ("a;b\n1,5;2\n", 2, 'decimal = "."', "says that the decimal mark is '.'"),
        ("Respondent ID,wtp\n197,$1-5\n386,$6-10\n", 1, "", "found 0 besides an index, identifiers or text"),
        ("x,ResponseId,y\n3,197,4\n5,386,6\n", 3, "", "found 2 besides an index, identifiers or text"),
        ("who,tea,cake\n,EUR,EUR\nA,,\nB,1,2\n", NAMES, "", "line 3, column 2: expected a number, found an empty"),
        ("a,b\n1,NA\n3,4\n,\n,5\n", 2, "", '2 row(s) lack an answer. Fill them in, or give missing = "drop"'),
        ("a,b\n1,NA\n", 2, 'missing = "error"', "line 2, column 2: expected a number, found 'NA'"),
        ("a,b\n1,NA\n,2\n", 2, DROP, "No row has all its answers"),
        ("a,b\n1,2\n#REF!,4\n", 2, DROP, "line 3, column 1: expected a number, found '#REF!'"),
        ("a,b\n1,2\n3,inf\n", 2, DROP, "line 3, column 2: expected a number, found 'inf'"),
        ("a,b\n1,2\n", 2, 'missing = "skip"', "missing: expected 'error' or 'drop'"),
        ("v,n\n1,2\n5,-3\n", 1, BY_N, "line 3, column 2: expected a weight, found '-3': it is negative"),
        ("v,n\n1,2\n5,\n", 1, f"{BY_N}\n{DROP}", "line 3, column 2: expected a weight, found an empty cell"),
        ("v,n\n1,many\n5,2\n", 1, BY_N, "line 2, column 2: expected a weight, found 'many'"),
        ("v,n\n1,0\nNA,2\n", 1, f"{BY_N}\n{DROP}", "weights: expected the weights to have a positive sum"),
        ("v,n\n1,40%\n5,60\n", 1, BY_N, "mix percentages with plain numbers"),
        ("v,count\n1,2\n", 1, BY_N, "line 1: found no column(s) headed 'n'"),
        ("1,2\n", 1, BY_N, "line 1: found no column(s) headed 'n'"),
        ("n,v,n\n1,2,3\n", 1, BY_N, "line 1: found 2 column(s) headed 'n'"),
        ("v,n\n1,2\n", '["v", "n"]', BY_N, "'n' is both an item and the weights"),
        ("v,n\n1,2\n", 1, "weights = 2", "weights: expected a column's heading in quotes"),
        ("v\n1\nNA\n5\n", 1, f"weights = [1, 2]\n{DROP}", "a weight for each of the 3 types"),
        ("a,b\n1,2\n", 2, 'decimal = "comma"', "decimal: expected '.' or ','"),
    ],
)
def test_refused(folder, text, items, keys, message):
    with pytest.raises(InputError, match=r"a\.toml, bidders\[1\]") as caught:
        read(folder, text, items, keys)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("text", "used", "skipped"),
    [
        ("who,x\nA,12.5\nB,20\nC,17\n", "2 ('x')", "1 ('who')"),
        ("x,caseid\n12.5,197\n20,386\n17,74\n", "1 ('x')", "2 ('caseid')"),
        (",Respondent,x,note\n0,197,12.5,a\n1,386,20,\n2,74,17,b\n", "3 ('x')", "1, 2 ('Respondent'), 4 ('note')"),
        (
            '"Timestamp","Most for tea, in $?","Days"\n"2024/01/03 10:00:00 AM","12.5","1;2;3"\n'
            '"2024/01/03 10:05:00 AM","20","2;4;5"\n"2024/01/04 9:00:00 AM","17","1;3;5"\n',
            "2 ('Most for tea, in $?')",
            "1 ('Timestamp'), 3 ('Days')",
        ),
    ],
)
def test_a_choice_by_position_is_reported(folder, text, used, skipped):
    values, warned = read(folder, text, 1)
    assert values == TEA
    assert f"line 1: read column(s) {used} as the items, and skipped {skipped}. " in warned
    assert read(folder, text, 1, f"columns = {used[0]}") == (TEA, "")


@pytest.mark.parametrize(
    ("text", "items"),
    [
        ("respondent,item,wtp\n101,tea,3\n101,cake,4\n102,tea,5\n", NAMES),
        ("id,variable,value\n1,tea,3\n2,tea,5\n1,cake,4\n2,cake,6\n", 2),
        ("id,age,what,wtp\n1,40,Tea,3\n1,40,Cake,4\n2,31,Tea,5\n2,31,Cake,6\n", NAMES),
        ("who,wtp,item\n7,3,tea\n7,4,cake\n9,5,tea\n9,6,cake\n", 2),
        ("id,q,wtp\n7,1,3\n7,2,4\n9,1,5\n9,2,6\n", 2),
        ("product,who,wtp\n1,7,3\n2,7,4\n3,7,8\n1,9,5\n2,9,6\n3,9,2\n", 3),
        ("who,what,wtp\nAnn,tea,3\nAnn,cake,4\nBob,tea,5\nBob,cake,6\n", NAMES),
        ("101,a,3\n101,b,4\n102,a,5\n102,b,6\n103,a,4\n103,b,9\n", 2),
    ],
)
def test_long_format_is_refused(folder, text, items):
    with pytest.raises(InputError, match=r"looks like long format.* Reshape it to one row per person"):
        read(folder, text, items)


@pytest.mark.parametrize(
    "text",
    [
        "favourite,x,y\ntea,3,4\ncake,3,9\ntea,5,6\n",
        "id,day,x,y\n7,Mon,3,4\n7,Tue,3,9\n8,Mon,5,6\n",
        "id,x,y\n7,3,4\n8,3,9\n7,5,6\n",
    ],
)
def test_repeats_alone_are_not_long_format(folder, text):
    assert read(folder, text, NAMES)[0] == [[3, 4], [3, 9], [5, 6]]


@pytest.mark.parametrize(
    ("text", "items", "keys"),
    [
        ("tea,cake,n\n1,1,98\n10,10,2\n", NAMES, BY_N),
        ("x,N,y\n1,98%,1\n10,2%,10\n", 2, BY_N),
        ("n;x;y\n0,98;1;1\n0,02;10;10\n", 2, f"{BY_N}\ncolumns = [2, 3]"),
        ('tea,cake,n\n$1.00,$1.00,"9,800"\n$10.00,$10.00,200\n', NAMES, BY_N),
        ('"tea" "cake" "n"\n"1" 1 1 49\n"2" 10 10 1\n', NAMES, BY_N),
        (",wtp,wtp,n\n,tea,cake,\nid,,,\n0,1,1,49\n1,10,10,1\n", NAMES, BY_N),
        ("tea,cake,n\n1,1,5\n10,10,7\n", NAMES, "weights = [98, 2]"),
    ],
)
def test_weights(folder, text, items, keys):
    """The pair sells to everyone at 2, which beats selling to one in fifty at 20."""
    setting, warned = load(folder, text, items, keys)
    assert (setting.values.tolist(), warned) == ([[1, 1], [10, 10]], "")
    assert setting.probabilities[0] == pytest.approx([0.98, 0.02])
    assert solve(setting, exact=True).revenue == 2


@pytest.mark.parametrize("name", ["count", "Freq", "n", "weight", "sampleWeight", "pweight", "Number of people"])
@pytest.mark.parametrize(("items", "keys"), [('["tea"]', ""), (1, "columns = 1")])
def test_unused_weights_draw_a_warning(folder, name, items, keys):
    _, warned = read(folder, f"tea,{name}\n1,1\n10,2\n", items, keys)
    assert f"line 1: column 2 ({name!r}) looks like weights" in warned
    assert f'Give weights = "{name}"' in warned


@pytest.mark.parametrize(
    ("text", "items", "keys", "count", "revenue"),
    [
        ("id,tea,cake\n1,3,4\n2,,4\n3,5,6\n4,2,\n", NAMES, "", 2, 7),  # Both buy the pair at 7.
        ('v\nNA\n3\n\nNaN\n.\n#N/A\n5\n""\n', 1, "", 6, 3),
        ("v,n\n1,3\nNA,NA\n,50\n8,1\n", 1, BY_N, 2, 2),  # One in four buys at 8.
        ("v\n1\nNA\n8\n", 1, "weights = [3, 50, 1]", 1, 2),
    ],
)
def test_rows_that_lack_an_answer_are_dropped_and_counted(folder, text, items, keys, count, revenue):
    setting, warned = load(folder, text, items, f"{DROP}\n{keys}")
    assert solve(setting, exact=True).revenue == revenue
    assert f"dropped {count} row(s)" in warned
    assert "\n" not in warned


@pytest.mark.parametrize(
    ("text", "items", "weights"),
    [
        ("1,1\n,\n10,10\n", 2, "[98, 50, 2]"),
        ("1,1\n,\n10,10\n", 2, "[98, 2]"),
        ("1,1\n,\n10,10\n", 2, "[98, nan, 2]"),
        ("1,1\n\n10,10\n\n\n", 2, "[98, 50, 2]"),
        (",\n1,1\n10,10\n,\n", 2, "[50, 98, 2, 50]"),
        ("a\tb\n1\t1\n\t\nNA\t3\n10\t10\n", 2, '[98, 50, "", 2]'),
        ("a\tb\n1\t1\n\t\nNA\t3\n10\t10\n", 2, "[98, 50, 2]"),
        ('tea,cake,note\n1,1,"one\n\ntwo"\n,,\n10,10,\n', NAMES, "[98, 50, 2]"),
        ("A title\n\n1,1\n# A remark\n,\n10,10\n", 2, "[98, 50, 2]"),
        ('v\n1\n\n10\n""\n', 1, "[98, 50, 2, 50]"),
    ],
)
def test_a_list_of_weights_may_count_the_blank_rows(folder, text, items, weights):
    setting, _ = load(folder, text, items, f"{DROP}\nweights = {weights}")
    assert setting.values[:, 0].tolist() == [1, 10]
    assert setting.probabilities[0] == pytest.approx([0.98, 0.02])


def test_a_list_of_weights_that_counts_only_some_blank_rows_is_refused(folder):
    with pytest.raises(InputError, match="each of the 2 types, or for each of the 4 rows with the blank ones"):
        load(folder, "1,1\n,\n10,10\n,\n", 2, f"{DROP}\nweights = [98, 50, 2]")


@pytest.mark.parametrize("keys", [BY_N, "columns = 1\nweights = [1, nan]"])
def test_a_sample_with_a_blank_weight_is_refused_and_not_dropped(folder, keys):
    with pytest.raises(InputError, match=r"expected a (weight|number of at least 0), found"):
        load(folder, "v,n\n1,3\n8,\n", 1, f"{DROP}\n{keys}")


@pytest.mark.parametrize(("rows", "mentions_samples"), [(4, False), (3, True)])
def test_an_input_that_is_rectangular_by_mistake_gets_its_own_error(cli, folder, rows, mentions_samples):
    (folder / "input.txt").write_text("1 4 5 0 0\n3 1 1 1 2\n" + "1 2 3 4 6\n" * rows)
    message = cli("input.txt").err
    assert "line 2, token 6: expected the multiplicities of bidder class 1" in message
    assert ("samples" in message) == mentions_samples


def test_a_total_includes_the_dropped_rows(folder):
    assert "line 5: this row was read as a sample, but" in read(folder, "a,b\n1,2\n,5\n3,4\n4,11\n", 2, DROP)[1]


@pytest.mark.parametrize(
    ("text", "values", "probabilities"),
    [
        ('who,tea,cake,note\n,EUR,EUR,\nA,12,30,\nB,20,18,"cheap, and good"\n', [[12, 30], [20, 18]], [0.5, 0.5]),
        ('Respondent ID;"thé ""vert""";count\n197;1,5;3\n386;NA;9\n74;4;1\n', [[1.5], [4]], [0.75, 0.25]),
        (",x,x\n0,12,30\n1,20,18\n", [[12, 30], [20, 18]], [0.5, 0.5]),
        ("3 4 5\n6 7 9\n", [[3, 4, 5], [6, 7, 9]], [0.5, 0.5]),
        ("bid\n12\n20\n", [[12], [20]], [0.5, 0.5]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*dropped 1 row")
def test_samples_given_as_the_input_get_a_toml_file_that_works(cli, folder, text, values, probabilities):
    (folder / "bids.csv").write_text(text, encoding="utf-8")
    run = cli("bids.csv")
    message, toml = run.err.split("\n", 1)
    assert run.code == 1
    assert "bids.csv: this looks like samples, which need a TOML file" in message
    (folder / "bids.toml").write_text(toml, encoding="utf-8")
    setting = read_setting("bids.toml")
    assert (setting.values.tolist(), setting.probabilities.tolist()) == (values, [probabilities])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,item,wtp\n1,tea,3\n1,cake,4\n2,tea,5\n2,cake,6\n", "people in column 1 ('id') and items in column 2"),
        ("item_id,user_id,wtp\n1,7,3\n2,7,4\n1,9,5\n2,9,6\n", "people in column 2 ('user_id') and items in column 1"),
        ("A title\n1,2,1,1,2\n1,2,,,\nD1,,,,\nD1,,,,\n2,x,,,\n3,4,,,\n", "weight 2 of distribution D1"),
        ("b,m,t,r,s\n1,1,2,0,0\n1,1,2,,\n3,x,,,\n", "item 1's value in type class 2"),
    ],
)
def test_other_inputs_get_no_toml_file(cli, folder, text, message):
    (folder / "bids.csv").write_text(text)
    assert message in cli("bids.csv").err


def test_too_many_types_are_refused_before_the_rest_is_read(folder, monkeypatch):
    monkeypatch.setattr(limits, "TYPES", limits.Limit(55, "types after symmetry"))
    grid = "x,y\n" + "".join(f"{x},{y}\n" for x in range(10) for y in range(10))  # It has 55 unordered pairs.
    assert len(read(folder, grid + "9.0,0\nNaN,1\nNaN,1\n", 2, DROP)[0]) == 101
    with pytest.raises(InputError, match="more than the limit of 55 types after symmetry"):
        read(folder, grid + "10,0\n1,oops\n", 2)


def test_verbose_says_what_was_read(cli, folder):
    path = write(folder, ",cake,tea\n0,30,12\n1,18,20\n2,15,17\n", NAMES)
    assert cli(path).err == ""
    err = cli(path, "-v").err
    assert "read 3 sample(s) from data" in err
    assert "bids.csv, lines 2 to 4, column(s) 3 ('tea'), 2 ('cake')" in err
    (note,) = sample_notes(pickle.loads(pickle.dumps(read_setting(path))))
    assert note in err
    assert sample_notes(read_setting("input.txt")) == ()


def test_amounts_stay_exact(folder):
    setting = read_setting(write(folder, "v\n1.200,10 €\n0,30 €\n", 1))
    assert solve(setting, exact=True).revenue == Fraction(12001, 20)


def test_many_samples_that_repeat(folder):
    assert solve(read_setting(write(folder, "1\n3\n3\n" * 34_000, 1))).revenue == pytest.approx(2)


def test_too_many_samples_are_refused_before_they_are_split(folder):
    with pytest.raises(InputError, match="has 20,000,000 cells"):
        read(folder, "1\n" * 2000, 10_000)


@pytest.mark.parametrize("items", [1, 2, 3])
def test_a_file_saved_again_in_any_layout_gives_the_same_values(folder, items):
    values = [row[:items] for row in ([12.5, 1200, 7], [20, 950.25, 0], [17, 40, 3.125])]
    rows = [["tea", "cake", "milk"][:items], *([str(value) for value in row] for row in values)]
    styles = [(",", ".", "{}"), (",", ",", '"{}"'), (";", ",", "{}"), ("\t", ",", "{}"), (" ", ".", '"{}"')]
    encodings = [("utf-8-sig", "\r\n"), ("utf-16-le", "\n"), ("cp1252", "\r")]
    for (separator, mark, cell), (encoding, end), title, margin in itertools.product(
        styles, encodings, ([], ["Café bids in 2024", ""]), ([], [""])
    ):
        lines = [
            separator.join(margin + [cell.format(each.replace(".", mark)) for each in row] + margin) for row in rows
        ]
        data = end.join(title + lines).encode(encoding)
        for named in (items, rows[0]):
            assert read(folder, data, named) == (values, ""), data


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("Q1\n4,97\n3,12\n", [[4, 97], [3, 12]]),
        ("price\n7,200\n3,450\n", [[7, 200], [3, 450]]),
        ("tea\n0;896\n1;698\n", [[0, 896], [1, 698]]),
        ("x|y\n4|74.5|61\n9|54|15\n", [[4, 74.5, 61], [9, 54, 15]]),
    ],
)
def test_a_heading_that_is_one_cell_short_may_mean_a_missing_column(folder, text, values):
    assert "a column may be missing. Give header = 1" in read(folder, text, len(values[0]))[1]
    assert read(folder, text, len(values[0]), "header = 1") == (values, "")
    assert read(folder, "Survey\n4.5,97\n3,12\n", 2) == ([[4.5, 97], [3, 12]], "")


def test_random_tables_are_read_exactly_or_draw_a_message(folder):
    count, silent = 20_000 if THOROUGH else 600, 0
    for seed in range(count):
        data, items, expected = random_file(seed)
        try:
            values, warned = read(folder, data, items)
        except InputError:
            continue
        assert warned or values == expected, (seed, data)
        silent += not warned
    assert silent > count / 2  # Refusing everything would pass the rest.


def test_random_surveys_are_read_exactly_or_draw_a_message(folder):
    count, silent = 2_000 if THOROUGH else 200, 0
    for seed in range(count):
        text, items, keys, values, weights = random_survey(seed)
        try:
            setting, warned = load(folder, text, items, keys)
        except InputError:
            continue
        if not warned:
            assert setting.values.tolist() == values, (seed, text)
            assert setting.probabilities[0] * sum(weights) == pytest.approx(weights), (seed, text)
            silent += 1
    assert silent > count / 5  # Refusing everything would pass the rest.
