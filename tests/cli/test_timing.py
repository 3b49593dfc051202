import itertools

from roasolver.cli.timing import random_settings


def test_the_table_is_printed_and_written(cli, folder):
    result = cli("timing", "1;3", "2", "4~5", "2", "table.csv", "--solver", "highs")
    assert (result.code, result.err, result.out) == (0, "", (folder / "table.csv").read_text())
    heading, *rows = (line.split(",") for line in result.out.splitlines())
    assert heading == ["b", "m", "c", "T", "#variables", "#constraints", "socount", "time"]
    assert [" ".join(row[:6]) for row in rows] == ["1 2 4 2 12 36", "1 2 5 2 15 50", "3 2 4 2 36 108", "3 2 5 2 45 150"]
    assert all(float(row[6]) >= 1 and float(row[7]) > 0 for row in rows)


def test_the_seed_fixes_the_trials():
    first, again, other = (next(random_settings((4, 2, 3), seed)) for seed in (7, 7, 8))
    assert (first.values == again.values).all()
    assert (first.values != other.values).all()


def test_multiplicities_run_from_one_to_the_number_of_classes():
    settings = itertools.islice(random_settings((3, 1, 1), 0), 30)
    assert {count for setting in settings for count in next(setting.trials())} == {1, 2, 3}


def test_a_failed_shape_leaves_the_old_table(cli, folder):
    (folder / "table.csv").write_text("old")
    assert cli("timing", 1, "1~2", 2, 1, "table.csv", "--solver", "myerson").code == 1
    assert (folder / "table.csv").read_text() == "old"
    assert (folder / "table.partial.csv").read_text().count("\n") == 2


def test_an_unwritable_file_is_found_first(cli):
    result = cli("timing", 1, 1, 1, 1, "missing/table.csv")
    assert (result.code, result.out) == (1, "")
