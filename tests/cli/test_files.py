"""No result is lost."""

import errno
import io
import os
from pathlib import Path

import pytest

from roasolver.pipeline import runner
from tests import processes
from tests.samples import EXAMPLE


def names(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_namesakes_keep_apart_in_the_output_folder(cli, folder):
    for name in ("a", "b"):
        (folder / name).mkdir()
        (folder / name / "same.txt").write_text(EXAMPLE)
    result = cli("a/same.txt", "b/same.txt", "input.txt", "-bf", "--output-dir", "out/new")
    assert (result.code, result.err) == (0, "")
    assert names(folder / "out/new") == [
        "a/same.txt_solutions.csv",
        "b/same.txt_solutions.csv",
        "input.txt_solutions.csv",
    ]


def test_two_inputs_whose_results_share_a_name(cli, folder):
    (folder / "x").write_text("2 1 1 0 0\n1 1\n1 2\n5\n")
    (folder / "x_1").write_text("1 1 1 0 0\n1 2\n7\n")
    result = cli("x", "x_1", "-ff")
    assert result.code == 1
    assert "already holds a result of another input" in result.err
    assert (folder / "x_1_2_solution.csv").read_text().startswith("2,1,1\n")


@pytest.mark.parametrize("flags", [[], ["--output-dir", "out"]], ids=str)
def test_a_second_run_on_a_whole_folder_skips_the_outputs_of_the_first(cli, folder, flags):
    (folder / "many_1").write_text("200 1 1 0 0\n" + "1 1\n" * 200 + "5\n")
    flags = ["-ff", "-bf", "--latex", "--export-lp", "models", "--json", *flags]
    first = cli(*names(folder), *flags)
    written = names(folder)
    second = cli(*written, *flags)
    assert (second.code, names(folder)) == (0, written)
    assert second.out.count("\n") == first.out.count("\n") == 3
    assert f"and {len(written) - 3} more file(s), as the output of another input\n" in second.err


def test_a_solution_is_solved_unless_its_own_input_is_listed(cli, folder):
    cli("input.txt", "-ff")
    (folder / "input.txt_3_solution.csv").rename("input.txt_solution.csv")
    for paths, trials in ((["input.txt_2_solution.csv"], 1), (["input.txt", "input.txt_solution.csv"], 3)):
        result = cli(*paths, "--json")
        assert (result.err, result.out.count("\n")) == ("", trials)


def test_a_replacement_is_reported_in_one_line(cli):
    assert cli("input.txt", "-ff", "-bf").err == ""
    result = cli("input.txt", "-ff", "-bf")
    assert (result.code, result.err) == (
        0,
        "roasolver: input.txt: replaced input.txt_2_solution.csv and 2 more file(s)\n",
    )


@pytest.mark.parametrize("old", ["input.txt_3_solution.csv", "input.txt_solutions.csv", "input.txt_3.lp"])
def test_no_clobber_refuses_before_solving(cli, folder, old):
    (folder / old).write_text("old")
    result = cli("input.txt", "-ff", "-bf", "--export-lp", ".", "--no-clobber", "--json")
    assert (result.code, result.out) == (1, "")
    assert f"{old} exists, and --no-clobber forbids" in result.err
    assert (names(folder), (folder / old).read_text()) == (["input.txt", old], "old")


def test_an_unwritable_folder_is_found_before_solving(cli):
    result = cli("input.txt", "-bf", "--json", "--output-dir", "input.txt/below")
    assert (result.code, result.out) == (1, "")
    assert "cannot write in the folder" in result.err


@processes.posix_only
def test_a_write_that_fails_halfway_leaves_the_old_file_whole(folder):
    """A limit on the size of files fails a write as a full disk does."""
    (folder / "input.txt_2_solution.csv").write_text("old")
    result = processes.run("input.txt", "-ff", "-bt", prelude=processes.limited("RLIMIT_FSIZE", 50))
    assert result.returncode == 1
    assert "cannot write input.txt_2_solution.csv: File too large" in result.stderr
    assert "7.7606" in result.stdout
    assert (folder / "input.txt_2_solution.csv").read_text() == "old"
    assert names(folder) == ["input.txt", "input.txt_2_solution.csv"]


def test_long_names_are_shortened_and_stay_unique(cli, folder):
    (folder / "input.txt").write_text("2000 1 1 0 0\n" + "1 1\n" * 1999 + "1 1~2\n5\n")
    result = cli("input.txt", "-ff")
    assert (result.code, len(names(folder))) == (0, 3)
    assert "shortened a name that was too long" in result.err
    assert all(name in result.out for name in names(folder))


def test_windows_limits_the_whole_path(cli, folder, monkeypatch):
    monkeypatch.setattr("roasolver.cli.long_names._IS_WINDOWS", True)
    monkeypatch.setattr("roasolver.cli.long_names._allows_long_paths", lambda: False)
    (folder / "input.txt").write_text("100 1 1 0 0\n" + "1 1\n" * 99 + "1 1~2\n5\n")
    assert cli("input.txt", "-ff", "--output-dir", "é" * 40).code == 0
    assert [len(str(path)) for path in folder.glob("*/*.csv")] == [259, 259]


def test_a_path_that_cannot_be_resolved_is_still_written(cli, folder, monkeypatch):
    def refuse(_path):
        raise OSError(errno.EINVAL, "More data available")

    with monkeypatch.context() as patch:
        patch.setattr(os.path, "realpath", refuse)
        result = cli("input.txt", "-bf", "--solver", "highs")
    assert (result.code, names(folder)) == (0, ["input.txt", "input.txt_solutions.csv"])


def test_a_failed_trial_leaves_the_others_and_the_old_table(cli, folder, monkeypatch):
    (folder / "input.txt_solutions.csv").write_text("old")
    real = runner.TrialRunner.solve
    monkeypatch.setattr(
        runner.TrialRunner, "solve", lambda self, trial, clock: real(self, trial, clock) if trial != (2,) else 1 / 0
    )
    result = cli("input.txt", "-bt", "-bf")
    assert (result.code, [row[:2] for row in result.table]) == (1, [["3", "7.7606"]])
    assert "input.txt, trial n = 2: the solver failed" in result.err
    assert (folder / "input.txt_solutions.csv").read_text() == "old"
    assert (folder / "input.txt_solutions.partial.csv").read_text().count("\n") == 2


@processes.posix_only
@pytest.mark.parametrize("flags", [[], ["-bf"]])
def test_a_closed_pipe_is_quiet_and_files_are_still_written(folder, flags):
    with processes.started("input.txt", "-ft", *flags) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)
    assert (folder / "input.txt_solutions.csv").exists() == bool(flags)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
def test_a_full_stdout_is_an_error(folder):
    result = processes.run("input.txt", prelude="import os; os.dup2(os.open('/dev/full', os.O_WRONLY), 1)")
    assert result.returncode == 1
    assert result.stderr == "roasolver: error: cannot write to standard output: No space left on device\n"


def test_a_result_whose_target_is_held_open_gets_another_name(cli, folder, monkeypatch):
    def refuse(_source, _target):
        raise PermissionError(errno.EACCES, "Access is denied")

    for name in ("input.txt_solutions.csv", "input.txt_solutions.new.csv"):
        (folder / name).write_text("old")
    monkeypatch.setattr(os, "replace", refuse)
    result = cli("input.txt", "-bf")
    kept = folder / "input.txt_solutions.new2.csv"
    assert result.code == 1
    assert f"Access is denied (is it open in another program?); the result is kept in {kept}\n" in result.err
    assert kept.read_text().startswith("n_1,rev,time\n2,7.34")
    assert [path.read_text() for path in folder.glob("*.csv") if path != kept] == ["old", "old"]

    monkeypatch.setattr(os, "rename", refuse)
    assert Path(cli("input.txt", "-bf").err.split("kept in ")[1].strip()).read_text().count("\n") == 3
    assert not list(folder.glob(".*"))


def test_a_pipe_closed_on_windows_is_quiet_too(cli, folder, monkeypatch):
    class ClosedPipe(io.StringIO):
        def write(self, _text):
            raise OSError(errno.EINVAL, "Invalid argument")

    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", ClosedPipe())
        result = cli("input.txt", "-ft", "-bf")
    assert (result.code, result.err) == (0, "")
    assert (folder / "input.txt_solutions.csv").exists()


def test_a_read_only_result_is_not_replaced(cli, folder):
    old, kept = folder / "input.txt_solutions.csv", folder / "input.txt_solutions.new.csv"
    old.write_text("old")
    old.chmod(0o444)
    result = cli("input.txt", "-bf")
    assert (result.code, old.read_text()) == (1, "old")
    assert result.err == f"roasolver: error: cannot replace {old.name}: it is read-only; the result is kept in {kept}\n"
    assert kept.read_text().startswith("n_1,rev,time\n2,7.34")
    assert not list(folder.glob(".*"))
