"""Files as people really save them."""

import json

import pytest

from tests import processes, references
from tests.samples import EXAMPLE, EXAMPLE_REVENUES

TITLED = "Enchères — test\n" + EXAMPLE
SAME_AS_THE_EXAMPLE = {
    "UTF-8": TITLED.encode(),
    "UTF-8 with a mark": EXAMPLE.encode("utf-8-sig"),
    "UTF-16": TITLED.encode("utf-16"),
    "UTF-16 with no mark": EXAMPLE.encode("utf-16-le"),
    "UTF-16, big-endian": ("\ufeff" + EXAMPLE).encode("utf-16-be"),
    "Windows-1252": TITLED.replace("2 3", "2\xa03").replace(";", "˜").encode("cp1252"),
    "CRLF": EXAMPLE.replace("\n", "\r\n"),
    "CR": EXAMPLE.replace("\n", "\r"),
    "tabs": EXAMPLE.replace(" ", "\t"),
    "non-breaking spaces": EXAMPLE.replace(" ", "\xa0"),
    "no final newline": EXAMPLE.rstrip(),
    "empty lines": "\n" + EXAMPLE.replace("\n", "\n \n"),
    "comments": "# 1 2 3 4 5\n" + EXAMPLE.replace("\n", " # 7\n"),
    "a title with numbers": "2 items for 2 or 3 bidders\n" + EXAMPLE,
    "d1": EXAMPLE.lower(),
    "a spaced semicolon": EXAMPLE.replace(";", " ; "),
    "a spaced tilde": EXAMPLE.replace(";", " ~ "),
    "a trailing semicolon": EXAMPLE.replace(";3", ";3;"),
    "a PDF's tilde": EXAMPLE.replace(";", "\u223c"),
    "a small tilde": EXAMPLE.replace(";", "\u02dc"),
    "a PDF's minus": "1 2 1 1 3\n1 2;3\nD1\nD1\n2 3 0\n3 4 \u22121\n",
    "fractions": EXAMPLE.replace("2 3\n3 4", "2/5 3/5\n6/2 4"),
    "percentages": EXAMPLE.replace("2 3\n", "40% 60 %\n"),
    "decimal commas": EXAMPLE.replace("2 3\n", "0,4 0,6\n"),
    "a sheet with commas": '1,2,1,1,2\n1,"2;3",,,\nD1,,,,\n,,,,\n"D1",,,,\n0.4,0.6,,,\n3,4,,,\n,,,,\n',
    "a sheet with semicolons": 'Title;;;;\n1;2;1;1;2\n1;"2;3";;;\nD1;;;;\nD1;;;;\n0,4;0,6;;;\n3;4;;;\n',
    "an unquoted list among semicolons": EXAMPLE.replace(" ", ";"),
    "quoted decimal commas": '1,2,1,1,2\n1,2;3\nD1\nD1\n"0,4","0,6"\n3,4\n',
    "an empty first column": "".join(f",{line}\n" for line in EXAMPLE.replace(" ", ",").splitlines()),
}


def revenues(out):
    return [json.loads(line)["revenue"] for line in out.splitlines()]


@pytest.fixture
def given(cli, folder):
    def run(content, *flags):
        (folder / "some.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        return cli("some.txt", "--json", *flags)

    return run


@pytest.mark.parametrize("name", SAME_AS_THE_EXAMPLE)
def test_an_ordinary_file_gives_the_clean_result(given, name):
    result = given(SAME_AS_THE_EXAMPLE[name])
    assert (result.code, result.err) == (0, "")
    assert revenues(result.out) == pytest.approx(EXAMPLE_REVENUES)


def test_a_pasted_minus_is_a_minus(given):
    assert revenues(given("1 1 2 0 0\n1 1 1\n\u22128 2\n").out) == pytest.approx([1])


def test_a_non_breaking_space_parts_tokens_where_the_row_needs_it(given):
    assert revenues(given(EXAMPLE.replace("3 4", "300\xa0400")).out) == pytest.approx([734.4, 776.064])


def test_a_point_among_spaces_is_a_decimal_point(given):
    assert revenues(given("1 1 1 0 0\n1 1\n1.024\n").out) == pytest.approx([1.024])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (EXAMPLE + "5 6\n7\n", "line 7: ignored 2 row(s) left over"),
        (EXAMPLE.replace("1 2\n", "1 2 9\n", 1), "line 1, token 6: ignored the surplus '9'"),
        (EXAMPLE.replace("2;3", "2;3 4"), "line 2, token 3: ignored the surplus '4'"),
        (EXAMPLE.replace("1 2\n", "1 2 classes, items and so on\n", 1), "line 1, token 6: ignored the surplus"),
    ],
)
def test_what_is_left_over_draws_a_warning(given, content, warning):
    result = given(content)
    assert result.code == 0
    assert warning in result.err
    assert revenues(result.out) == pytest.approx(EXAMPLE_REVENUES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("A title\n" + EXAMPLE.replace("1 2 1 1 2", "1 two 1 1 2"), "line 2, token 2: expected the header's"),
        (EXAMPLE.replace("3 4", "3 1,024"), "write 1024 if the mark groups thousands, or 1.0240 if"),
        ("1;1;2;0;0\n0,5;0,5;1\n1.024;3\n", "'1.024' is ambiguous"),
        ("1,1,3,0,0\n1,1,1,1\n1,,3\n", "found an empty cell"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "found binary data"),
        (EXAMPLE.replace("3 4", "1\xa0000\t2\xa0000"), "'1 000' is ambiguous; write 1000"),
        (EXAMPLE.replace("2;3", "10\u202f000"), "'10 000' is ambiguous; write 10000"),
        ("1,1,2,0,0\n1,1,1\n#DIV/0!,3\n", "found '#DIV/0!'"),
        (b"", "the file is empty"),
        ("n_1,rev,time\n2,7.344,0.1\n", "found a brief table"),
    ],
)
def test_an_ambiguous_or_foreign_file_is_refused(given, content, message):
    result = given(content)
    assert (result.code, result.out, result.err.count("\n")) == (1, "", 1)
    assert "some.txt" in result.err
    assert message in result.err


def test_a_folder_is_refused(cli, folder):
    (folder / "inputs").mkdir()
    result = cli("inputs")
    assert (result.code, result.err) == (1, "roasolver: error: inputs: this is a folder; name the files in it\n")


def test_a_dash_reads_stdin(folder):
    result = processes.run("-", "--json", "-bf", input=EXAMPLE)
    assert revenues(result.stdout) == pytest.approx(EXAMPLE_REVENUES)
    assert (folder / "stdin_solutions.csv").exists()


@pytest.mark.parametrize(("old", "new"), [("", ""), (",", "\t"), (",", ";"), ("1,1,1,1", "1.0,1E+00,1,1")])
def test_a_full_solution_is_an_input(cli, folder, given, old, new):
    cli("input.txt", "-ff")
    result = given((folder / "input.txt_3_solution.csv").read_text().replace(old, new))
    assert (result.err, revenues(result.out)) == ("", pytest.approx(EXAMPLE_REVENUES[1:]))


@processes.posix_only
@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (EXAMPLE.replace("2;3", "1~2000000000"), "trials; the limit is 1,000,000"),
        (EXAMPLE.replace("1 2 1", "2000000000 2 1"), "cells in its tables; the limit is 10,000,000"),
        ("1 30 1 1 40\n1 2\n" + "D1\n" * 30 + "1 " * 40 + "\n" + " ".join(map(str, range(40))), "limit is 100,000"),
    ],
    ids=["trials", "header", "types"],
)
def test_an_oversize_input_is_refused_without_allocating(folder, content, limit):
    (folder / "input.txt").write_text(content)
    result = processes.run("input.txt", prelude=processes.limited("RLIMIT_AS", 3 * 2**30))
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert limit in result.stderr


def test_an_oversize_file_is_refused_unread(cli, folder):
    with open(folder / "input.txt", "ab") as file:
        file.truncate(2**26 + 1)
    assert "bytes; the limit is 67,108,864" in cli("input.txt").err


def test_brief_output_works_where_full_output_is_too_large(given):
    content = "1 40 1 1 2\n1 2\n" + "D1\n" * 40 + "1 1\n1 2\n"
    refused = given(content, "-ff")
    assert (refused.code, refused.out) == (1, "")
    assert "Brief output (-bt or -bf) would work" in refused.err
    assert revenues(given(content).out) == pytest.approx([references.two_valued_revenue(2, 40, 1, 2, 0.5)])
